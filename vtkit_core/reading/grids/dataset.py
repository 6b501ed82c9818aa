"""A block of curves as one labelled dataset."""

# xarray's Variable takes type arguments only from xarray 2026.12 on.
# mypy: disable-error-code="type-arg"

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vtkit_core import schema
from vtkit_core.arrays import Floats, Ints, blank_of
from vtkit_core.limits import check_limit
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.grids.codes import combine, determines, encode, firsts, is_known
from vtkit_core.records import Status

_ALWAYS_THERE = (*schema.DIMENSIONS, "W", "L", "m", "polarity", "source", "assumed")


def build_grid(
    curves: Bundle, axis: Floats, actual: Mapping[str, Floats], dims: list[str], tied: list[str]
) -> xr.Dataset:
    """The dataset over `dims` and the axis. `actual` has true values, per curve or per point."""
    labels = dict(curves.labels)
    del labels[curves.swept]
    for name in tied:
        labels[name] = _common_value(labels[name])
    places = {name: _places(labels[name]) for name in dims if _varies(labels[name])}
    is_tied = "Vb" in labels and np.isnan(labels["Vb"]).all() and not np.isnan(actual["Vb"]).all()
    for name in (*schema.DIMENSIONS, *(["Vb"] if is_tied else [])):
        if name != curves.swept and name not in places:
            places[name] = np.zeros(len(curves), dtype=np.intp)
    known = [*schema.DIMENSIONS, *schema.FURTHER_DIMENSIONS]
    order = [name for name in dict.fromkeys([*known, *places]) if name in (*places, curves.swept)]
    places = {name: places[name] for name in order if name in places}
    size = math.prod(int(codes.max()) + 1 for codes in places.values()) * len(axis)
    check_limit("grid_points", size, "the number of points in the grid")

    def variable(name: str, values: NDArray[Any], over: list[str]) -> xr.Variable:
        along = [curves.swept] * (values.ndim == 2)
        placed = xr.Variable([*over, *along], _scatter(values, [places[dim] for dim in over]))
        placed.attrs = schema.attributes(name, curves.units.get(name, ""))
        return placed.transpose(*order, missing_dims="ignore")

    coords: dict[str, xr.Variable] = {}
    coords[curves.swept] = xr.Variable(curves.swept, axis, schema.attributes(curves.swept))
    for name, values in labels.items():
        if name in places or name in schema.DEVICE_COORDINATES:
            over = [name if name in places else "device"]
        else:
            over = _needed_dims(encode(values), places)
        is_default = not is_known(values).any() or (name == "repeat" and not values.any())
        if name in places or name in _ALWAYS_THERE or not is_default:
            whole = values.astype(np.int64) if name == "repeat" and over != ["device"] else values
            coords[name] = variable(name, whole, over)
    for name, values in actual.items():
        nominal = axis if name == curves.swept else labels[name][:, None]
        if not ((values == nominal) | (np.isnan(values) & np.isnan(nominal))).all():
            values = values[:, 0] if values.shape[1] == 1 and name != curves.swept else values
            coords[f"{name}_actual"] = variable(
                f"{name}_actual", values, _needed_dims(encode(values), places)
            )
    data = {
        name: variable(name, values, list(places))
        for name, values in curves.points.items()
        if name not in schema.CURRENTS[1:] or not np.isnan(values).all()
    }
    data["status"].attrs |= {
        "flag_masks": np.array([mark.value for mark in Status], dtype=np.uint8),
        "flag_meanings": " ".join(str(mark.name).lower() for mark in Status),
    }
    ordered = {name: coords[name] for name in (*order, *coords)}
    return xr.Dataset(data, ordered, {"swept": curves.swept})


def _varies(values: NDArray[Any]) -> bool:
    return bool(encode(values).any())


def _common_value(values: Floats) -> Floats:
    """The nominal value of a follower: none, unless it is a temperature that hardly moves."""
    is_steady = np.ptp(values) < 0.01 * values.min() and values.min() > 50
    return np.full(len(values), np.median(values) if is_steady else np.nan)


def _places(values: NDArray[Any]) -> Ints:
    """Positions along a dimension: numbers rise, and text keeps the order in which it came."""
    codes = encode(values)
    levels = values[firsts(codes)]
    if values.dtype.kind == "f" or "reverse" in levels[:2]:
        return np.argsort(np.argsort(levels))[codes]
    return codes


def _needed_dims(codes: Ints, places: Mapping[str, Ints]) -> list[str]:
    """The fewest dimensions that fix these codes."""
    needed = [name for name, place in places.items() if place.any()] if codes.any() else []
    for name in reversed(list(needed)):
        others = [other for other in needed if other != name]
        if determines(combine((places[other] for other in others), len(codes)), codes):
            needed = others
    return needed


def _scatter(values: NDArray[Any], places: list[Ints]) -> NDArray[Any]:
    """An array with an axis for each of `places`, and blanks where there is no curve."""
    shape = [int(codes.max()) + 1 for codes in places]
    flat = np.ravel_multi_index(places, shape) if places else np.zeros(len(values), dtype=np.intp)
    if len(flat) != math.prod(shape) or (flat != np.arange(len(flat))).any():
        blank = blank_of(values.dtype)
        filled = np.full((math.prod(shape), *values.shape[1:]), blank, dtype=values.dtype)
        first = firsts(encode(flat))
        filled[flat[first]] = values[first]
        values = filled
    # Not made contiguous: the probes of a simulation stay where they lie, between one another.
    return np.require(values, requirements="W").reshape((*shape, *values.shape[1:]))
