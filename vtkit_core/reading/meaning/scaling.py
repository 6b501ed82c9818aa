"""The values of a column in SI units, and labels in vtkit's spelling."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.flags import ASSUMED_UNITS, UNKNOWN_SCALE
from vtkit_core.reading.meaning.fields import Field
from vtkit_core.units import conversion
from vtkit_core.vocabulary import bare_unit, meaning, unit_of
from vtkit_core.vocabulary.headings import is_remark
from vtkit_core.vocabulary.values import TEXT_LABELS, Value, as_text, parse_polarity, parse_value


class Doubt(NamedTuple):
    """A unit had to be assumed: what to tell the user, and the flag for the results."""

    message: str
    flag: str


def in_si_units(quantity: str, one: Field, is_own: bool) -> tuple[NDArray[Any], Doubt | None]:
    """The values, and a doubt if their unit had to be assumed. vtkit's own tables are SI."""
    unit = unit_of(quantity)
    if quantity == "direction":
        return _each(one, lambda text: meaning("direction", str(text)) or text, object), None
    if quantity in TEXT_LABELS:
        return _each(one, parse_polarity if quantity == "polarity" else as_text, object), None
    if unit == "1":
        return one.values, None
    if not one.is_numeric:
        return _each(
            one, lambda v: parse_value(quantity, v, one.unit) if v else np.nan, float
        ), None
    written, doubt = one.unit * (unit not in ("V", "A") or not is_remark(one.unit, unit)), None
    is_trusted = is_own or (one.certain and unit in ("V", "A"))
    if not (written or is_trusted) and (written := bare_unit(quantity, one.values, one.name)):
        example = "mA" if written == "A" else written
        doubt = Doubt(
            f"column {one.name!r} has no unit and is taken to be in {written}. Put the unit in "
            f"its name, or give it as in --map '{quantity}={one.name}[{example}]'",
            (UNKNOWN_SCALE if unit in ("V", "A") else ASSUMED_UNITS).name,
        )
    factor, offset = _conversion(one, written, unit)
    values = one.values.astype(float, copy=False) if quantity[0] != "I" else one.values
    if (factor, offset) != (1.0, 0.0):
        # Dividing by a whole power of ten rounds as if the file had been written in SI units.
        inverse = round(1 / factor)
        values = values.astype(float, copy=False)
        values = values / inverse if np.isclose(inverse * factor, 1) else values * factor
        values = (values + offset).round(10) if offset else values
    values = -values if one.meaning and one.meaning.negated else values
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values, doubt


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
