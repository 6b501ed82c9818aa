"""Data flows one way: the siblings import only the core's plugin kit, and the core is in layers."""

import ast
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "vtkit_core": {"vtkit_formats", "vtkit_methods"},
    "vtkit_formats": {"vtkit_methods"},
    "vtkit_methods": {"vtkit_formats"},
}
KIT = ("", ".vocabulary", ".flags", ".analysis", ".commands", ".testing")


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def imports(path):
    """Each module that a file imports, anywhere in it, with each name that it takes from there."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module or "", alias.name) for alias in node.names)


def packages_named(path):
    """What a file imports, also by a name in a string."""
    texts = [
        n.value for n in nodes(path) if isinstance(n, ast.Constant) and isinstance(n.value, str)
    ]
    return {name.partition(".")[0] for name in (*texts, *(module for module, _ in imports(path)))}


@pytest.mark.parametrize("package", FORBIDDEN)
def test_no_package_imports_a_sibling(package):
    found = {path: packages_named(path) for path in (ROOT / package).rglob("*.py")}
    assert any("vtkit_core" in names for names in found.values())
    assert [path for path, names in found.items() if names & FORBIDDEN[package]] == []


@pytest.mark.parametrize("folder", ["vtkit_formats", "vtkit_methods", "docs/examples/plugin"])
def test_plugins_import_only_the_kit(folder):
    public = {("vtkit_core", part[1:]) for part in KIT}
    for module in (import_module(f"vtkit_core{part}") for part in KIT):
        names = getattr(module, "__all__", None) or filter(str.isupper, vars(module))
        assert all(hasattr(module, name) for name in getattr(module, "__all__", ()))
        public |= {(module.__name__, name) for name in ("", *names)}
    used = {
        (module, name)
        for path in (ROOT / folder).rglob("*.py")
        for module, name in imports(path)
        if module.partition(".")[0] == "vtkit_core"
    }
    assert used
    assert used - public == set()


def test_the_core_has_no_import_circle():
    core, uses = ROOT / "vtkit_core", {}
    for path in core.rglob("*.py"):
        part = path.relative_to(core).parts[0].removesuffix(".py")
        for module, name in imports(path):
            package, other, *_ = f"{module}.{name}".split(".")
            if package == "vtkit_core" and other != part:
                uses.setdefault(part, set()).add(other)
    order = list(TopologicalSorter(uses).static_order())
    assert order.index("reading") < order.index("extraction") < order.index("cli")
