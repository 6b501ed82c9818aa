"""A record that is no transistor sweep, as a plain labelled dataset."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vtkit_core.reading.curves.ordering import occurrence
from vtkit_core.reading.grids.codes import combine, determines, encode, firsts
from vtkit_core.reading.meaning.fields import Field, fields_of
from vtkit_core.records import Record
from vtkit_core.vocabulary.headings import label_name


def plain_dataset(record: Record, provenance: Mapping[str, str]) -> xr.Dataset:
    """Each column under its own name, over the stepped columns and the first other one.

    Where they form no grid, the dimension is `point`, and they are coordinates along it.
    """
    columns = _named(fields_of(record))
    size = max(one.values.size for one in columns.values())
    stepped = [name for name, one in columns.items() if one.stepped and one.values.ndim]
    rest = [name for name, one in columns.items() if name not in stepped and one.values.ndim]
    # A parameter that changes along with another is a coordinate, not a dimension of its own.
    places: dict[str, NDArray[Any]] = {}
    for name in stepped:
        codes = encode(columns[name].values)
        if not places or not determines(combine(places.values(), size), codes):
            places[name] = codes
    outer = combine(places.values(), size)
    inner = occurrence(outer) if places else np.arange(size)
    has_axis = len(rest) > 1 and (inner.any() or not places)
    has_axis = has_axis and (not places or determines(inner, encode(columns[rest[0]].values)))
    if has_axis or inner.any() or not places:
        places[rest[0] if has_axis else "point"] = inner
    shape = [int(codes.max()) + 1 for codes in places.values()]
    if np.prod(shape) != size:
        places, shape = {"point": np.arange(size)}, [size]
    flat = np.ravel_multi_index(list(places.values()), shape)
    order = slice(None) if (flat[1:] > flat[:-1]).all() else np.argsort(flat)
    variables = {}
    for name, one in columns.items():
        attributes = {"units": one.unit or "1", "long_name": one.name}
        if name in places:
            variables[name] = xr.Variable(name, one.values[firsts(places[name])], attributes)
        elif one.values.ndim:
            variables[name] = xr.Variable(
                list(places), one.values[order].reshape(shape), attributes
            )
        else:
            variables[name] = xr.Variable((), one.values, attributes)
    axes = {*places, *stepped, *rest[:1] * (len(rest) > 1 and "point" in places and size > 1)}
    axes &= variables.keys()
    axes = axes if len(axes) < len(variables) else set()
    stated = {label_name(name): value for name, value in record.values.items()}
    return xr.Dataset(variables, attrs={**stated, **provenance}).set_coords(sorted(axes))


def _named(fields: list[Field]) -> dict[str, Field]:
    """By names that netCDF accepts, each once. It has no complex numbers, so those come in two."""
    named: dict[str, Field] = {}
    for one in fields:
        parts = {"": one}
        if one.values.dtype.kind == "c":
            parts = {f"_{p}": replace(one, values=getattr(one.values, p)) for p in ("real", "imag")}
        for ending, part in parts.items():
            stem = name = label_name(one.name) + ending
            count = 1
            while name in named or name == "point":
                name = f"{stem}_{(count := count + 1)}"
            named[name] = part
    return named
