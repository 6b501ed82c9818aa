"""Lists and ranges of values, as typed on the command line."""

import numpy as np
import typer

from vtkit_core import Floats, UsageError
from vtkit_core.vocabulary import parse_quantity

_MOST_VALUES = 1_000_000


def values_option(text: str, *names: str) -> object:
    """An option that takes what `parse_values` reads."""
    return typer.Option(*names, metavar="VALUES", help=text)


def parse_values(option: str, text: str, unit: str = "") -> Floats:
    """The distinct values of "50m,1.2" or "0:1.2:25m" (start:stop:step), in the order given."""
    try:
        values = np.concatenate([_one_range(part, unit) for part in text.split(",")])
    except UsageError as error:
        raise UsageError(f"{option} {text}: {error}") from None
    return np.asarray(values[np.sort(np.unique(values, return_index=True)[1])])


def parse_value(option: str, text: str, unit: str = "", *, signed: bool = False) -> float:
    """One value, which must not be negative unless `signed`."""
    values = parse_values(option, text, unit)
    if len(values) > 1 or (values[0] < 0 and not signed):
        raise UsageError(f"{option} {text}: give one value{'' if signed else ', not negative'}.")
    return float(values[0])


def parse_size(text: str) -> tuple[float, float]:
    """The W and L of "10u/0.13u"."""
    lengths = [parse_value("--size", part, "m") for part in text.split("/")]
    if len(lengths) != 2 or not all(0 < length < 1 for length in lengths):
        raise UsageError(f"--size {text}: write it as W/L with units, like 10u/0.13u.")
    return lengths[0], lengths[1]


def _one_range(text: str, unit: str) -> Floats:
    parts = text.split(":")
    if len(parts) == 1:
        return np.array([parse_quantity(text, unit)])
    if len(parts) != 3:
        raise UsageError("write a range as START:STOP:STEP.")
    start, stop, step = (parse_quantity(part, unit) for part in parts)
    if unit == "K":
        step -= parse_quantity("0" + parts[2].lstrip("+-0123456789."), unit)  # 25C is 25 K here
    if step == 0 or abs((stop - start) / step) > _MOST_VALUES:
        raise UsageError("the step is too small for that range.")
    count = int(abs((stop - start) / step) + 1e-9) + 1
    return np.asarray(np.round(start + np.copysign(step, stop - start) * np.arange(count), 12) + 0)
