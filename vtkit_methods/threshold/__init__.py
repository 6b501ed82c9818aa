"""The built-in threshold methods, a file for each, and the checks that every curve gets."""

from vtkit_core import Check, Command, Method, hookimpl
from vtkit_methods.threshold import (
    checks,
    constant_current,
    gm_extrapolation,
    max_gm,
    power_law,
    second_derivative,
    sqrt_id,
    transition,
    weak_inversion,
    y_function,
)


@hookimpl
def vtkit_methods() -> list[Method]:
    modules = (
        max_gm,
        sqrt_id,
        constant_current,
        y_function,
        transition,
        second_derivative,
        gm_extrapolation,
    )
    return [*(module.METHOD for module in modules), *weak_inversion.METHODS, power_law.METHOD]


@hookimpl
def vtkit_checks() -> list[Check]:
    return [*checks.CHECKS, *weak_inversion.CHECKS]


@hookimpl
def vtkit_commands() -> list[Command]:
    return list(weak_inversion.COMMANDS)
