"""Names that a public module offers before their own modules are imported."""

from collections.abc import Callable, Collection, Sequence
from importlib import import_module
from typing import Any


def on_first_use(module: str, names: Collection[str], homes: Sequence[str]) -> Callable[[str], Any]:
    """A module's `__getattr__`, which takes a name from the first of `homes` that has it.

    List the quick ones first: `vtkit --help` loads every plugin, and must not wait for xarray.
    """

    def find(name: str) -> Any:
        for home in homes if name in names else ():
            if hasattr(found := import_module(f"vtkit_core.{home}"), name):
                return getattr(found, name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find
