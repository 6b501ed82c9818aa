"""Threshold voltage inside circuit simulations, on ngspice."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vtkit_core import Command, hookimpl
from vtkit_methods.simulation import commands, flags  # noqa: F401 - stored sweeps name a flag

if TYPE_CHECKING:
    from vtkit_methods.simulation.effects import simulate_effects
    from vtkit_methods.simulation.extractor import simulate_extractor
    from vtkit_methods.simulation.ivth import simulate_ivth
    from vtkit_methods.simulation.sweep import simulate_sweep

__all__ = ["simulate_effects", "simulate_extractor", "simulate_ivth", "simulate_sweep"]

_HELP = "Simulate transistors and circuits."


@hookimpl
def vtkit_commands() -> list[Command]:
    functions = (commands.ivth, commands.sweep, commands.effects, commands.extractor)
    return [Command(f"simulate {run.__name__}", run, _HELP) for run in functions]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module(f"{__name__}.{name.removeprefix('simulate_')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
