"""A sweep dataset in words."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from vtkit_core import schema
from vtkit_core.flags import KNOWN_FLAGS, Flag
from vtkit_core.reading.grids.codes import is_known
from vtkit_core.records import Status
from vtkit_core.units import format_quantity

_TO_SUPPLY = {"Vd": "50m", "T": "27C", "W": "10u", "L": "1u"}


def extent(tree: xr.DataTree) -> str:
    """ "2 devices on 1 grid"."""
    nodes = [node for _, node in schema.nodes(tree)]
    grids = [node for node in nodes if schema.is_sweep(node)]
    devices = {name for grid in grids for name in grid["device"].values.tolist()}
    parts = [f"{_count(len(devices), 'device')} on {_count(len(grids), 'grid')}"] * bool(grids)
    if plain := len(nodes) - len(grids):
        parts.append(f"{_count(plain, 'set')} of plain signals (no transistor sweep)")
    return ", and ".join(parts)


def sources(tree: xr.DataTree) -> set[Path]:
    """The files that the sweeps came from."""
    columns = [node["source"].values for _, node in schema.nodes(tree) if "source" in node.coords]
    return {Path(name) for values in columns for name in values.flat if name}


def assumed_names(data: xr.DataTree | xr.Dataset) -> list[str]:
    """All that `assumed` names anywhere."""
    columns = [node["assumed"].values for _, node in schema.nodes(data) if "assumed" in node.coords]
    texts = dict.fromkeys(text for values in columns for text in pd.unique(values.ravel()))
    return list(dict.fromkeys(name for text in texts for name in str(text).split(";") if name))


def assumptions(data: xr.DataTree | xr.Dataset) -> list[Flag]:
    """The flags that results from these sweeps will carry."""
    return [KNOWN_FLAGS[name] for name in assumed_names(data) if name in KNOWN_FLAGS]


def describe(node: xr.Dataset) -> Iterator[tuple[str, str]]:
    """A name and a description for each part of a node."""
    is_sweep = schema.is_sweep(node)
    for name in map(str, node.coords):
        if name not in schema.PROVENANCE and not name.endswith("_actual"):
            yield name, _values(node, name) + ", swept" * (name == node.attrs.get("swept"))
    for name in map(str, node.data_vars):
        variable = node[name]
        if name == "status" and is_sweep:
            counts = {mark: np.count_nonzero(variable.values & mark.value) for mark in Status}
            marks = [f"{n} {str(mark.name).lower()}" for mark, n in counts.items() if n]
            yield "status", ", ".join(marks) or "no point is marked"
        else:
            yield name, _span(variable.values, variable.attrs.get("units", ""))


def _values(node: xr.Dataset, name: str) -> str:
    unit = node[name].attrs.get("units", "")
    values = node[name].values.ravel()
    if is_known(values).any() if values.dtype.kind in "fOU" else True:
        levels = pd.unique(values)
        text = _span(values, unit) if len(levels) > 6 else ", ".join(_one(v, unit) for v in levels)
        return text + f"; true values in {name}_actual" * (f"{name}_actual" in node.coords)
    if f"{name}_actual" in node.coords:
        return f"tied or per device: {_span(schema.actual(node, name).values, unit)}"
    return "unknown" + (
        f"; give it with --set {name}={_TO_SUPPLY[name]}" if name in _TO_SUPPLY else ""
    )


def _span(values: NDArray[Any], unit: str) -> str:
    values = values.ravel()
    known = values[is_known(values)] if values.dtype.kind in "fOU" else values
    if not known.size:
        return "empty"
    ends = (known.min(), known.max()) if values.dtype.kind in "fiu" else (known[0], known[-1])
    return f"{_count(known.size, 'value')} from {_one(ends[0], unit)} to {_one(ends[1], unit)}"


def _one(value: Any, unit: str) -> str:
    if isinstance(value, str):
        return value
    if unit in ("V", "A", "m", "Gy"):
        return format_quantity(float(value), unit) or "unknown"
    return f"{value:g} {unit}".removesuffix(" 1").strip()


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
