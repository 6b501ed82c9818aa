"""Wan and Kerkhoff's on-chip test: a DAC sweeps the gate, and an ADC reads a load resistor.

files → columns (names) → log (with converters and wiring), or grids → threshold (circuit) → pairs.
"""

from vtkit_core import Command, hookimpl

_HELP = "Plan and evaluate a threshold test with an on-chip DAC and ADC."


@hookimpl
def vtkit_commands() -> list[Command]:
    from vtkit_methods.onchip.extract_command import extract
    from vtkit_methods.onchip.plan_command import plan

    return [Command("onchip extract", extract, _HELP), Command("onchip plan", plan, _HELP)]
