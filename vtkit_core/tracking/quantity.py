"""A result other than Vt as what is tracked: its rows, and the units of a law's parameters."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from vtkit_core.errors import UsageError
from vtkit_core.flags import GRADES
from vtkit_core.laws import Law, Sample, Series, Trend
from vtkit_core.plugins import registry
from vtkit_core.tracking.columns import label_names
from vtkit_core.tracking.conditions import codes, combine

# Stands for the unit of x while a law runs, so that a V in its units can only be that of Vt.
_UNIT_OF_X = "<x>"


def rows_with(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The rows of the methods that give the quantity; one per curve if no method does alone."""
    if quantity == "vt":
        return table
    gives = pd.to_numeric(table[quantity], errors="coerce").notna()
    if not gives.any():
        raise UsageError(f"no result has a value of {quantity}. vtkit summary says why.")
    table = table[table["method"].isin(table["method"][gives])].reset_index(drop=True)
    of_curves = (output.name for check in registry().checks.values() for output in check.outputs)
    if quantity not in of_curves or table["method"].nunique() < 2:
        return table
    curve = combine((codes(table[name]) for name in ("source", *label_names(table))), len(table))
    grade = table.get("severity", pd.Series("ok", table.index)).map(GRADES.index)
    best = grade.groupby(curve).idxmin().sort_values()
    return table.loc[best].assign(method="").reset_index(drop=True)


def run_law(law: Law, series: Series, options: dict[str, object]) -> Trend:
    """The law's answer, under the name and in the unit of the series' quantity."""
    is_vt = series.quantity == "vt"
    trend = law.run(
        series if is_vt or not series.unit else replace(series, unit=_UNIT_OF_X), **options
    )
    if not isinstance(trend, Trend):
        raise TypeError("it must return a Trend")
    if is_vt:
        return trend
    parameters = [
        replace(
            one,
            name=re.sub("^vt", series.quantity, one.name),
            unit=re.sub(r"^V\b", series.quantity_unit or "1", one.unit)
            .replace(_UNIT_OF_X, series.unit)
            .removeprefix("1" * (one.unit == "V" and not series.quantity_unit)),
        )
        for one in trend.parameters
    ]
    view = trend.view
    if isinstance(view, Sample):
        view = Sample(series.quantity, np.asarray(view.values), series.quantity_unit)
    elif view:
        view = replace(view, y_label=view.y_label.replace(_UNIT_OF_X, series.unit))
    return replace(trend, parameters=parameters, view=view)
