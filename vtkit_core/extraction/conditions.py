"""The labels of curves from any number of grids, and which curves belong together."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from vtkit_core import schema
from vtkit_core.arrays import Bools, Ints
from vtkit_core.extraction.grid import Grid

_WHERE_ABSENT = {"direction": "forward", "repeat": 0}
_DESCRIPTIVE = {"device", *schema.PROVENANCE, *schema.DEVICE_COORDINATES}


def label_columns(
    grids: Sequence[Grid], labels: Sequence[dict[str, xr.Variable]]
) -> dict[str, NDArray[Any]]:
    """Each label for every curve of the grids; empty or NaN where a grid does not have it."""
    columns = {}
    for name in dict.fromkeys(name for known in labels for name in known):
        is_text = any(known[name].dtype.kind in "OUSTM" for known in labels if name in known)
        absent = _WHERE_ABSENT.get(name, "" if is_text else np.nan)
        parts = []
        for grid, known in zip(grids, labels, strict=True):
            variable = known.get(name, xr.Variable((), absent))
            if is_text:
                values = np.asarray(variable.values)
                values = values if values.dtype == object else values.astype(str).astype(object)
                variable = xr.Variable(variable.dims, values)
            parts.append(grid.per_curve(variable))
        columns[name] = np.concatenate(parts)
    return columns


def condition_labels(grid: Grid) -> dict[str, xr.Variable]:
    """The labels that say under which condition a device was measured.

    One that runs along another dimension, such as a name for each Vd, only repeats that dimension.
    """
    return {
        name: label
        for name, label in grid.labels().items()
        if name in grid.dims[1:]
        or (name not in _DESCRIPTIVE and set(label.dims) <= {name, "device"})
    }


def group_numbers(columns: Iterable[NDArray[Any]]) -> Ints:
    """Equal for the rows that agree in every column, NaN being a value like any other."""
    numbers: Any = 0
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(values) + codes)[0]
    return np.asarray(numbers)


def occurrence(numbers: Ints) -> Ints:
    """For each row, how many earlier rows have the same number."""
    order = np.argsort(numbers, kind="stable")
    ordered = numbers[order]
    counts = np.empty_like(order)
    counts[order] = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    return counts


def matches(grids: Sequence[Grid], name: str, value: str | float) -> Bools:
    """Whether each curve has this value of a label."""
    known = [{name: labels[name]} if name in labels else {} for labels in map(Grid.labels, grids)]
    column = label_columns(grids, known).get(name)
    if column is None:
        return np.zeros(sum(grid.size for grid in grids), dtype=bool)
    codes, values = pd.factorize(column, use_na_sentinel=False)
    same: Bools = np.array([_same(known, value) for known in values], dtype=bool)[codes]
    return same


def _same(first: Any, second: Any) -> bool:
    try:
        return bool(np.isclose(float(first), float(second), rtol=1e-6, atol=0))
    except ValueError:
        return str(first) == str(second)


class Conditions:
    """The device, node and nominal conditions of each curve of a batch."""

    def __init__(self, grids: Sequence[Grid], device: Ints, measured: Bools) -> None:
        self.columns = label_columns(grids, [condition_labels(grid) for grid in grids])
        self.columns |= {"device": device, "measured": measured}
        self.node = np.repeat(np.arange(len(grids)), [grid.size for grid in grids])

    def groups(self, ignoring: str, *further: NDArray[Any]) -> Ints:
        """Equal for the curves that differ in nothing but one condition."""
        columns = [column for name, column in self.columns.items() if name != ignoring]
        return group_numbers([*columns, *further])

    def states(self) -> Ints:
        """Equal for all the curves of one device at one source and body bias."""
        return group_numbers(self.columns[n] for n in ("device", "Vs", "Vb") if n in self.columns)

    def occurrence(self) -> Ints:
        """Tells apart curves with the same labels, which different nodes may hold."""
        return occurrence(self.groups(ignoring=""))
