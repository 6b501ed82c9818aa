"""The hooks that a plugin may implement. Each takes no arguments and returns a list."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from vtkit_core.laws import Law
    from vtkit_core.methods import Check, Method
    from vtkit_core.model_family import ModelFamily
    from vtkit_core.records import Reader, Writer

# A plugin states the version that it was written for as `VTKIT_API_VERSION`; without that, 1.
API_VERSION = 1

hookspec = pluggy.HookspecMarker("vtkit")
hookimpl = pluggy.HookimplMarker("vtkit")


@dataclass(frozen=True)
class Command:
    """A typer command function. A name of two words, "simulate ivth", puts it in a group."""

    name: str
    run: Callable[..., None]
    group_help: str = ""


@hookspec
def vtkit_readers() -> Iterable[Reader]:
    """File formats to read."""
    raise NotImplementedError


@hookspec
def vtkit_writers() -> Iterable[Writer]:
    """File formats that `vtkit convert` writes."""
    raise NotImplementedError


@hookspec
def vtkit_methods() -> Iterable[Method]:
    """Threshold methods."""
    raise NotImplementedError


@hookspec
def vtkit_checks() -> Iterable[Check]:
    """Quality checks that run on every curve before the methods do."""
    raise NotImplementedError


@hookspec
def vtkit_models() -> Iterable[ModelFamily]:
    """Model families to fit and to simulate."""
    raise NotImplementedError


@hookspec
def vtkit_laws() -> Iterable[Law]:
    """Laws that `vtkit track` fits to a series of results."""
    raise NotImplementedError


@hookspec
def vtkit_commands() -> Iterable[Command]:
    """Further commands of `vtkit`."""
    raise NotImplementedError
