"""The fitted laws, and the points that they rest on, as tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vtkit_core.arrays import Floats
from vtkit_core.laws import Quantity, Trend
from vtkit_core.tracking.grouping import Group
from vtkit_core.tracking.points import Points
from vtkit_core.tracking.table import VT_FRESH

_COLUMNS = ("law", "parameter", "value", "sigma", "unit", "flags", "low", "high", "points")


@dataclass(frozen=True, eq=False)
class SeriesTrend:
    """One law on one series."""

    group: Group
    law: str
    trend: Trend

    def flags(self, parameter: Quantity) -> str:
        """Those of the parameter, of the law's fit and of the points, as for a `flags` column."""
        names = [flag.name for flag in (*self.trend.flags, *parameter.flags)]
        return ";".join(dict.fromkeys([*names, *self.group.flags]))


def point_table(points: Points, fits: Sequence[SeriesTrend], order: Sequence[str]) -> pd.DataFrame:
    """The results with their columns in `order`, then the shift and what the laws give for each."""
    table = points.table
    columns: dict[str, Floats] = {}
    for fit in fits:
        for name, values in fit.trend.columns.items():
            columns.setdefault(name, np.full(len(table), np.nan))
            columns[name][fit.group.rows] = values[fit.group.point]
    names = dict.fromkeys(name for name in (*order, *table) if name in table)
    table = table[[name for name in names if name not in ("node", "position")]].assign(**columns)[
        ~points.added
    ]
    if VT_FRESH in table:
        table["vt"] = table["vt"].mask(table.pop(VT_FRESH) == 0)
        table["delta_vt_sigma"] = table["vt_sigma"]
    return table


def parameter_table(fits: Sequence[SeriesTrend]) -> pd.DataFrame:
    """A row per parameter, after the labels of its series."""
    rows = [
        (
            *fit.group.labels.values(),
            *(fit.law, found.name, _number(found.value), found.sigma, found.unit, fit.flags(found)),
            *(found.low, found.high, len(fit.group.series)),
        )
        for fit in fits
        for found in fit.trend.parameters
    ]
    return pd.DataFrame(rows, columns=[*fits[0].group.labels, *_COLUMNS])


def _number(value: float) -> float:
    return float(value) if math.isfinite(value) else math.nan
