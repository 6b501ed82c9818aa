"""Load plugins from the `vtkit` entry-point group, so that a broken one harms no other."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

import pluggy

from vtkit_core import declarations, hooks
from vtkit_core.errors import located, warn

if TYPE_CHECKING:
    from vtkit_core.laws import Law
    from vtkit_core.methods import Check, Method
    from vtkit_core.model_family import ModelFamily
    from vtkit_core.records import Reader, Writer

NOT_INSTALLED = "(not installed)"

# For each hook, the module and class of what it must return.
KINDS = {
    "readers": ("records", "Reader"),
    "writers": ("records", "Writer"),
    "methods": ("methods", "Method"),
    "checks": ("methods", "Check"),
    "models": ("models", "ModelFamily"),
    "laws": ("laws", "Law"),
    "commands": ("hooks", "Command"),
}


@dataclass(frozen=True)
class Origin:
    """The entry point and the package that something came from."""

    plugin: str
    package: str
    version: str

    def __str__(self) -> str:
        return f"{self.package} {self.version}"


@dataclass
class Registry:
    """Everything installed, by name. `origins` is keyed by kind and name: ("methods", "max_gm")."""

    readers: dict[str, Reader] = field(default_factory=dict)
    writers: dict[str, Writer] = field(default_factory=dict)
    methods: dict[str, Method] = field(default_factory=dict)
    checks: dict[str, Check] = field(default_factory=dict)
    models: dict[str, ModelFamily] = field(default_factory=dict)
    laws: dict[str, Law] = field(default_factory=dict)
    commands: dict[str, hooks.Command] = field(default_factory=dict)
    origins: dict[tuple[str, str], Origin] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


@cache
def registry() -> Registry:
    """The installed plugins, loaded once."""
    found = Registry()
    points = [(point, point.dist) for point in entry_points(group="vtkit")]
    # Reading a package's metadata is slow, and the built-ins all share one package.
    packages = {dist: (dist.name, dist.version) for dist in {d for _, d in points} if dist}
    listed = [(p, Origin(p.name, *(packages[d] if d else (p.module, "")))) for p, d in points]
    # Built-ins go first, so that no plugin can change what a built-in name means.
    for point, origin in sorted(listed, key=lambda p: (p[1].package != "vtkit", p[1].plugin)):
        try:
            plugin = point.load()
        except (Exception, SystemExit) as error:
            _report(found, origin, f"failed to import ({located(error)})")
        else:
            _register(found, plugin, origin)
    return found


@contextmanager
def using(plugin: object, name: str = "local") -> Iterator[Registry]:
    """Add a plugin that is not installed, for the length of a `with` block."""
    found = registry()
    before = {key: value.copy() for key, value in vars(found).items()}
    try:
        _register(found, plugin, Origin(name, name, NOT_INSTALLED))
        yield found
    finally:
        vars(found).update(before)


def _register(found: Registry, plugin: object, origin: Origin) -> None:
    version = getattr(plugin, "VTKIT_API_VERSION", 1)
    if not isinstance(version, int) or version > hooks.API_VERSION:
        _report(found, origin, f"needs hook API {version}; this vtkit has {hooks.API_VERSION}")
        return
    # A manager per plugin: pluggy abandons a whole hook call when one implementation raises.
    manager = pluggy.PluginManager("vtkit")
    manager.add_hookspecs(hooks)
    try:
        manager.register(plugin, origin.plugin)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        _report(found, origin, f"has a hook that vtkit does not know ({error})")
        return
    for kind in KINDS:
        try:
            items = [item for given in getattr(manager.hook, f"vtkit_{kind}")() for item in given]
        except Exception as error:
            _report(found, origin, f"failed in vtkit_{kind} ({located(error)})")
            continue
        for item in items:
            _add(found, kind, item, origin)
    # A lab's model serves as a method under its name, unless the lab has written that method.
    for name in [name for name in found.models if name not in found.methods]:
        if found.origins["models", name] == origin and origin.package != "vtkit":
            method = import_module("vtkit_core.fitting.method").as_method(found.models[name])
            if method:
                _add(found, "methods", method, origin)


def _add(found: Registry, kind: str, item: Any, origin: Origin) -> None:
    module, class_name = KINDS[kind]
    if not isinstance(item, getattr(import_module(f"vtkit_core.{module}"), class_name)):
        _report(found, origin, f"gave a {type(item).__name__} where a {class_name} belongs")
        return
    name = f"{kind[:-1]} {item.name!r}"
    item, faults = declarations.checked(item)
    if item is None:
        _report(found, origin, f"declares the {name} wrongly: {'; '.join(faults)}")
    elif owner := found.origins.get((kind, item.name)):
        _report(found, origin, f"reuses the {kind[:-1]} name {item.name!r}, which {owner} has")
    else:
        getattr(found, kind)[item.name] = item
        found.origins[kind, item.name] = origin
        if faults:
            found.problems.append(f"in the {name} of {origin}, {'; '.join(faults)}. Correct that.")
            warn(found.problems[-1])


def _report(found: Registry, origin: Origin, problem: str) -> None:
    text = " ".join(problem.split())
    found.problems.append(
        f"plugin {origin.plugin!r} ({origin}) {text}; that part is skipped. "
        f"Update or uninstall {origin.package}."
    )
    warn(found.problems[-1])
