"""Limits on the columns of the summary: pass or fail, yield and Cpk."""

import math
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from vtkit_core.arrays import Bools, Floats
from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.flags import GRADES
from vtkit_core.summary.columns import MOBILITY_UNIT
from vtkit_core.summary.draft import names_where
from vtkit_core.tracking.columns import without_abs
from vtkit_core.tracking.conditions import transistors
from vtkit_core.units import parse_quantity

Bound = float | str | None
Limits = Mapping[str, str | tuple[Bound, Bound]]

_MOBILITY = re.compile(r"(.*?)\s*(c?)m\^?[2²]/\(?V[·* ]?s\)?")
_SQUARE_CENTIMETRE = 1e-4  # m²


class Limit(NamedTuple):
    """The range that a column must lie in, ends included. `name` is the column, or abs(column)."""

    name: str
    low: float
    high: float

    @property
    def column(self) -> str:
        return without_abs(self.name)[0]

    def values(self, sheet: pd.DataFrame) -> Floats:
        """What is held against the range. Severities count from 0 for ok."""
        column = sheet[self.column]
        if self.column == "severity":
            column = column.map(GRADES.index)
        elif column.dtype.kind not in "fiu":
            raise UsageError(f"{self.column} holds text, which has no limits. Use --where for it.")
        values: Floats = column.to_numpy(float)
        return np.abs(values) if without_abs(self.name)[1] else values

    def passes(self, sheet: pd.DataFrame) -> Bools:
        """An empty value does not pass."""
        values = self.values(sheet)
        return (self.low <= values) & (values <= self.high)


def parse_limits(given: Limits, units: Mapping[str, str]) -> list[Limit]:
    """From {"vt_lin": "400m:500m"} or {"vt_lin": (0.4, 0.5)}. `units` names the columns."""
    limits = []
    for name, written in given.items():
        column = without_abs(name)[0]
        if column not in units:
            raise unknown_name("column to limit", column, units)
        ends = written.split(":") if isinstance(written, str) else list(written)
        try:
            if len(ends) != 2 or all(end in ("", None) for end in ends):
                raise UsageError("write it as LOW:HIGH, LOW: or :HIGH, such as vt_lin=400m:500m.")
            low = _bound(ends[0], column, units[column], -math.inf)
            high = _bound(ends[1], column, units[column], math.inf)
            if low > high:
                raise UsageError("the lower limit comes first, also where both are negative.")
        except UsageError as error:
            raise UsageError(f"the limit {name}={written}: {error}") from None
        limits.append(Limit(name, low, high))
    return limits


def _bound(written: Bound, column: str, unit: str, open_end: float) -> float:
    if written is None or not str(written).strip():
        return open_end
    if column == "severity":
        if written not in GRADES:
            raise unknown_name("severity", str(written), GRADES)
        return GRADES.index(str(written))
    if unit == MOBILITY_UNIT and (match := _MOBILITY.fullmatch(str(written))):
        return parse_quantity(match[1]) * (_SQUARE_CENTIMETRE if match[2] else 1.0)
    return parse_quantity(written, unit)


def verdict(sheet: pd.DataFrame, limits: Collection[Limit]) -> dict[str, object]:
    """The columns `pass` and `failed`."""
    failed = names_where({limit.name: ~limit.passes(sheet) for limit in limits})
    return {"pass": failed == "", "failed": failed}


def yields(sheet: pd.DataFrame) -> pd.DataFrame:
    """A row for each limit of the sheet, and a last one, "all", for the limits together.

    A device passes if all its rows do. `warned` counts those that pass with a warning or worse.
    `cpk` is the distance from the mean of all rows to the nearer limit, over three deviations.
    """
    limits, device = sheet.attrs["limits"], transistors(sheet)
    doubtful = np.bincount(device, sheet["severity"].isin(("warning", "invalid"))) > 0

    def counts(passes: Bools) -> dict[str, float]:
        good = np.bincount(device, ~passes) == 0
        return {
            "devices": len(good),
            "passed": good.sum(),
            "warned": (good & doubtful).sum(),
            "yield": good.mean(),
        }

    rows = []
    for limit in limits:
        values = limit.values(sheet)
        low, high = (end if math.isfinite(end) else math.nan for end in limit[1:])
        rows.append(
            {"limit": limit.name, "low": low, "high": high}
            | {"unit": sheet.attrs["units"][limit.column], **counts(limit.passes(sheet))}
            | {"no_value": np.isnan(values).sum(), "cpk": _cpk(values, limit)}
        )
    total = {"limit": "all", "unit": "", **counts(sheet["pass"].to_numpy())}
    return pd.DataFrame([*rows, total])


def _cpk(values: Floats, limit: Limit) -> float:
    values = values[np.isfinite(values)]
    if len(values) < 2 or np.ptp(values) == 0 or limit.column == "severity":
        return math.nan
    mean = values.mean()
    return float(min(limit.high - mean, mean - limit.low) / (3 * values.std(ddof=1)))
