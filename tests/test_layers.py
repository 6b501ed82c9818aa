"""Data flows one way: the core imports neither sibling, and the siblings not each other."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "vtkit_core": {"vtkit_formats", "vtkit_methods"},
    "vtkit_formats": {"vtkit_methods"},
    "vtkit_methods": {"vtkit_formats"},
}


def packages_named(path):
    """What a file imports, also by a name in a string."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").partition(".")[0]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value.partition(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports(package):
    found = {path: set(packages_named(path)) for path in (ROOT / package).rglob("*.py")}
    assert any("vtkit_core" in names for names in found.values())
    assert [path for path, names in found.items() if names & FORBIDDEN[package]] == []


@pytest.mark.parametrize(("lower", "higher"), [("laws", "tracking"), ("tracking", "plots")])
def test_laws_lie_below_tracking_and_tracking_below_plots(lower, higher):
    texts = [
        path.read_text(encoding="utf-8") for path in (ROOT / "vtkit_core" / lower).glob("*.py")
    ]
    assert texts
    assert not any(f"vtkit_core.{higher}" in text for text in texts)
