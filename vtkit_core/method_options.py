"""A method's options: from what the user wrote to the keyword arguments that it is run with."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.methods import Method, Option
from vtkit_core.plugins import registry
from vtkit_core.units import parse_quantity

_TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


def find_method(name: str, own: Iterable[Method] = ()) -> Method:
    """The method of this name, among the caller's `own` and those installed."""
    methods = registry().methods | {method.name: method for method in own}
    if name not in methods:
        raise unknown_name("method", name, [*methods, "all"])
    return methods[name]


def calibrating(role: str) -> str:
    """The name of the installed method that is the "reference" or the "level" of a calibration."""
    return next((m.name for m in registry().methods.values() if m.calibration == role), "")


def check_methods(names: Iterable[str]) -> None:
    """Refuse a name that is neither "all" nor that of an installed method."""
    for name in names:
        if name != "all":
            find_method(name)


def parse_options(
    given: Mapping[str, Any] | None, own: Sequence[Method] = ()
) -> dict[str, dict[str, Any]]:
    """Checked values by method and option, from {"METHOD.NAME": value} or nested mappings."""
    parsed: dict[str, dict[str, Any]] = {}
    for key, value in (given or {}).items():
        inner = value.items() if isinstance(value, Mapping) else None
        for full, one in (
            [(f"{key}.{n}", v) for n, v in inner] if inner is not None else [(key, value)]
        ):
            method, option = _find_option(full, own)
            parsed.setdefault(method.name, {})[option.name] = parse_option(full, option, one)
    return parsed


def _find_option(full: str, own: Sequence[Method]) -> tuple[Method, Option]:
    method_name, dot, name = full.partition(".")
    if not dot:
        methods = registry().methods.values()
        meant = [f"{m.name}.{full}" for m in methods if any(o.name == full for o in m.options)]
        example = meant[0] if meant else "METHOD.OPTION"
        raise UsageError(f"the option {full!r} must name its method, as in {example}.")
    method = find_method(method_name, own)
    options = {option.name: option for option in method.options}
    if not options:
        raise UsageError(f"{full}: the method {method.name} has no options.")
    if name not in options:
        raise unknown_name(f"{method.name} option", name, options)
    return method, options[name]


def parse_option(full: str, option: Option, value: Any) -> float | bool | str | None:
    """The checked value of an option; `full` names it in messages."""
    word = str(value).strip().lower()
    if isinstance(option.default, bool):
        if word not in _TRUTH:
            raise UsageError(f"{full}={value}: write true or false.")
        return _TRUTH[word]
    for known in option.words:
        if known.lower() == word:
            return known
    if value is None:
        return option.default
    words = " or ".join(option.words)
    if option.unit is None:
        raise UsageError(f"{full}={value}: write {words}.")
    try:
        number = parse_quantity(str(value) if isinstance(value, bool) else value, option.unit)
    except (ValueError, TypeError) as error:
        cause = error if isinstance(error, UsageError) else f"{value!r} is not a number."
        raise UsageError(f"{full}: {cause}{f' Or write {words}.' if words else ''}") from None
    if not math.isfinite(number) or not (option.signed or number > 0):
        wanted = "finite number" if option.signed else "positive number, also for a p-type device"
        raise UsageError(f"{full}={value}: give a {wanted}.")
    return number
