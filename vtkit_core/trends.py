"""`track`, and what it gives back."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.plots import Look, plot_trends
from vtkit_core.reading.batch import read
from vtkit_core.results.meanings import meanings_of
from vtkit_core.summary import columns as summary_columns
from vtkit_core.summary import summarize
from vtkit_core.tracking.clock import with_time
from vtkit_core.tracking.columns import label_names, select, unit_of
from vtkit_core.tracking.fits import choose_laws, fit_all, law_options
from vtkit_core.tracking.inverse import with_inverses
from vtkit_core.tracking.outcome import SeriesTrend, parameter_table, point_table
from vtkit_core.tracking.points import prepare
from vtkit_core.tracking.quantity import rows_with
from vtkit_core.tracking.reference_curve import with_shifts
from vtkit_core.tracking.table import as_table, labels_first, result_units
from vtkit_core.vocabulary.times import RECORDED_AT
from vtkit_core.vocabulary.values import value_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Tracking:
    """How Vt, or another `quantity`, moves along `over`.

    parameters  A row per fitted parameter, in SI units, with its 95 % interval `low` to `high`.
    points      The rows of `to_table(results)`, with `delta_vt` (or `delta_swing` and so on).
    fits        Each law on each series, for drawing.
    """

    over: str
    parameters: pd.DataFrame
    points: pd.DataFrame = field(repr=False)
    fits: Sequence[SeriesTrend] = field(repr=False)
    quantity: str = "vt"

    def plot(
        self,
        path: str | os.PathLike[str] | Axes | None = None,
        *,
        ax: Axes | None = None,
        size: str | None = None,
        x_unit: str | None = None,
        scale: str | None = None,
        points_only: bool = False,
    ) -> Axes | Figure:
        """Draw the points and the laws, and return `ax`, or else the new figure.

        path    A PNG, SVG or PDF file to write.
        ax      Axes to draw the first case on.
        size    For print: "column", "double", or the width and height in mm, as "85x60".
        x_unit  Such as "Mrad", "C" or "h".
        scale   "linear", "logx", "logy" or "loglog"; by default what suits the law and the data.
        """
        return plot_trends(self.fits, path, ax, Look(size, x_unit, scale, points_only))


def track(
    results: xr.Dataset | pd.DataFrame,
    over: str,
    laws: str | Sequence[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    where: Mapping[str, float | str] | None = None,
    pool: str | Sequence[str] = (),
    reference: str | Sequence[str] = (),
    shift: float | str | None = None,
    reading: float | str | None = None,
    quantity: str = "vt",
    reference_curve: xr.Dataset | xr.DataTree | str | os.PathLike[str] | None = None,
) -> Tracking:
    """Fit laws to Vt along `over`, for every device, bias and method.

    results    From `extract`, or a table of them.
    over       A dimension ("T", "dose", "Vb"), a coordinate of the devices ("L", "wafer"), "time"
               since each device's first timestamp, or "device" for a population.
    laws       Names from `vtkit plugins`; by default those that suit `over`.
    options    By law: {"body_effect": {"phi_f": 0.4}}.
    where      Use only results with these labels: {"Vb": 0, "T": "200K:", "repeat": "last"}.
    pool       Labels that are not to split a series.
    reference  Names or globs of unstressed devices, whose drift is subtracted.
    shift      Also give the x at which Vt has moved this far: 0.05, "50mV" or "10%".
    reading    Also give the x at which Vt has this value.
    quantity   A column of the results or of their summary, to follow in place of Vt.
    reference_curve  The fresh sweep or its file, if `results` is a table of `Id` at a fixed `Vg`.

    Invalid results are left out, with a `VtkitWarning`.
    """
    settings, where = law_options(options or {}), dict(where or {})
    table, quantity = _with_quantity(results, quantity, where)
    stored = table.attrs.get("flags", {})
    units = {name: unit_of(name) for name in table} | result_units() | table.attrs.get("units", {})
    with np.errstate(all="ignore"):
        rows = labels_first(table)
        if "time" in (over, *where):
            rows, units = with_time(rows, units), units | {"time": "s"}
        rows = select(rows.drop(columns=RECORDED_AT, errors="ignore"), where)
        if isinstance(reference_curve, str | os.PathLike):
            reference_curve = read(reference_curve)
        if reference_curve is not None:
            rows = with_shifts(rows, reference_curve, over)
        tracked = quantity, units.get(quantity, "")
        points = prepare(
            rows_with(rows, quantity), over, tracked, _listed(reference), _listed(pool), stored
        )
        fits = fit_all(points, choose_laws(_listed(laws), points.over, quantity), settings)
        fits = with_inverses(fits, shift, reading)
    rows, parameters = point_table(points, fits, list(table)), parameter_table(fits)
    units = {name: unit_of(name) for name in (points.over, *label_names(parameters))} | units
    parameters.attrs["units"] = {name: units[name] for name in label_names(parameters)}
    parameters.attrs["flags"] = meanings_of(parameters, stored)
    rows.attrs = table.attrs | {"units": dict.fromkeys(rows, tracked[1]) | units}
    return Tracking(points.over, parameters, rows, fits, quantity)


def _with_quantity(
    results: xr.Dataset | pd.DataFrame, quantity: str, where: dict[str, float | str]
) -> tuple[pd.DataFrame, str]:
    """The table that has the quantity, and its spelling there. The summary uses up `where`."""
    table = as_table(results)
    own = [name for name in table if pd.api.types.is_numeric_dtype(table[name])]
    own = [name for name in own if name not in (*label_names(labels_first(table)), "valid")]
    derived = [] if isinstance(results, pd.DataFrame) else list(summary_columns.COLUMNS)
    derived = derived[: derived.index("vds_lin")] if derived else []
    names = {name.lower().replace("_", ""): name for name in (*derived, *own)}
    with suppress(UsageError):
        names.setdefault(quantity.lower(), value_name(quantity)[0] * ("Id" in own))
    found = quantity if quantity in table else names.get(quantity.lower().replace("_", ""), "")
    if found in table:
        if found not in own:  # a column of the user's own table, which would pass for a label
            outputs = table.attrs.get("outputs", list(result_units()))
            table.attrs = table.attrs | {"outputs": [*outputs, found, f"{found}_sigma"]}
        return table, found
    if found not in derived:
        raise unknown_name("quantity", quantity, dict.fromkeys([*own, *derived]))
    assert isinstance(results, xr.Dataset)
    sheet = summarize(results, where=where)
    where.clear()
    if sheet[found].isna().all():
        reason = re.search(rf"\b{found}=(\w+)", sheet["missing"].iloc[0])
        known = {name: flag.explanation for name, flag in sheet.attrs["flags"].items()}
        why = (known | summary_columns.REASONS)[reason[1]] if reason else "vtkit summary says why."
        raise UsageError(f"no device has a value of {found}. {why}")
    values = [name for name in (found, f"{found}_sigma") if name in sheet]
    # The sheet leaves an invalid value empty, so a fault elsewhere in the row is only a warning.
    sheet["severity"] = sheet["severity"].replace("invalid", "warning")
    rows = sheet[["source", *sheet.attrs["labels"], *values, "flags", "severity"]]
    rows.attrs = {"outputs": values, "units": sheet.attrs["units"], "flags": sheet.attrs["flags"]}
    return as_table(rows), found


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
