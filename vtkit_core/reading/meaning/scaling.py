"""The values of a column in SI units, and labels in vtkit's spelling."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Floats
from vtkit_core.errors import ReadError, UsageError
from vtkit_core.reading.meaning.fields import Field
from vtkit_core.reading.meaning.steps import DIRECTIONS
from vtkit_core.units import conversion
from vtkit_core.vocabulary.headings import unit_of
from vtkit_core.vocabulary.values import (
    LARGEST_SIZE,
    TEXT_LABELS,
    Value,
    as_text,
    parse_polarity,
    parse_value,
)

# Above these, a bare gate voltage or current is more likely in mV or µA.
_LARGEST_BARE = {"V": 250.0, "A": 2.0}


def in_si_units(quantity: str, one: Field, is_own: bool) -> tuple[NDArray[Any], str]:
    """The values, and a warning if their unit had to be assumed. vtkit's own tables are SI."""
    unit = unit_of(quantity)
    if quantity == "direction":
        return _each(one, lambda text: DIRECTIONS.get(str(text).lower(), text), object), ""
    if quantity in TEXT_LABELS:
        return _each(one, parse_polarity if quantity == "polarity" else as_text, object), ""
    if unit == "1":
        return one.values, ""
    if not one.is_numeric:
        return _each(one, lambda v: parse_value(quantity, v, one.unit) if v else np.nan, float), ""
    written, doubt = one.unit, ""
    if not written and not is_own and (written := _likely_unit(quantity, one)):
        doubt = (
            f"column {one.name!r} has no unit and is taken to be in {written}. Put the unit in "
            f"its name, or give it with --map '{quantity}={one.name}[{written}]'"
        )
    factor, offset = _conversion(one, written, unit)
    values = one.values.astype(float, copy=False) if quantity[0] != "I" else one.values
    if (factor, offset) != (1.0, 0.0):
        # Dividing by a whole power of ten rounds as if the file had been written in SI units.
        inverse = round(1 / factor)
        values = values.astype(float, copy=False)
        values = values / inverse if np.isclose(inverse * factor, 1) else values * factor
        values = (values + offset).round(10) if offset else values
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    return -values if one.meaning and one.meaning.negated else values, doubt


def _conversion(one: Field, written: str, unit: str) -> tuple[float, float]:
    top, _, bottom = written.removeprefix("/").partition("/")
    found = conversion(top, unit) if written else (1.0, 0.0)
    width = conversion(bottom, "m") if bottom and unit == "A" else None
    if not found or (bottom and not width):
        raise ReadError(
            f"column {one.name!r} has the unit {written!r}, which cannot be converted to {unit}",
            f"Correct it, or state the unit with --map '{one.quantity}={one.name}[UNIT]'",
        )
    return (found[0] / width[0], 0.0) if width else found


def _likely_unit(quantity: str, one: Field) -> str:
    """The unit to assume for bare numbers that may not be SI; empty where they surely are."""
    if quantity not in ("T", "W", "L", "dose", "Vg", "Vgs", "Id"):
        return ""
    if (unit := unit_of(quantity)) in _LARGEST_BARE:
        some = np.ravel(one.values)[:: 1 + one.values.size // 997]
        is_large = np.count_nonzero(np.abs(some) > _LARGEST_BARE[unit]) > 0.1 * some.size
        return unit if is_large and not one.certain else ""
    levels: Floats = np.unique(one.values[np.isfinite(one.values)])
    if not levels.any() and (quantity != "T" or not levels.size):
        return ""
    if quantity in ("W", "L"):
        return "um" if levels[-1] >= LARGEST_SIZE / 5 else ""
    if quantity == "dose":
        return "Gy"
    if levels[0] > 0 and levels[-1] > 200:
        return ""
    is_room = ((levels >= 18) & (levels <= 30)).any()
    is_cryogenic = ((levels > 0) & (levels < 18)).any() or 77 in levels.round()
    is_celsius = levels[0] <= 0 or (not is_cryogenic and (is_room or re.search("emp", one.name)))
    return "C" if is_celsius else "K"


def _each(one: Field, convert: Callable[[Any], Value], dtype: type) -> NDArray[Any]:
    """`convert` applied once to each run of equal values."""
    values = one.values.ravel()
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    try:
        converted = {
            value: convert(value) for value in set(values[starts].tolist()) if value == value
        }
    except UsageError as error:
        raise ReadError(f"column {one.name!r}: {error}", "Correct that cell") from None
    levels: NDArray[Any] = np.array(
        [converted.get(value, "") for value in values[starts].tolist()], dtype=dtype
    )
    return np.repeat(levels, np.diff(starts, append=len(values))).reshape(one.values.shape)
