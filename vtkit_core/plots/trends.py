"""Series with their error bars and fitted laws."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vtkit_core.arrays import Floats
from vtkit_core.errors import warn
from vtkit_core.laws import EXPOSURES, POOR_FIT, Sample, Scatter
from vtkit_core.plots.canvas import (
    COLOURS,
    INK,
    Panel,
    add_legend,
    colour,
    prefixed,
    save,
    set_title,
    short,
)
from vtkit_core.plots.overview import FEWEST_FOR_HISTOGRAM, sample_panels, wafer_panels
from vtkit_core.schema import DEVICE_COORDINATES
from vtkit_core.tracking.conditions import alike
from vtkit_core.tracking.display import common_labels, describe, plainest_first, with_error
from vtkit_core.tracking.outcome import Fitted
from vtkit_core.tracking.regression import UNTESTED_LAW

_MOST_PICTURES, _MOST_SERIES = 8, 40


def plot_trends(fits: Sequence[Fitted], path: Path) -> None:
    """Write the first few pictures to a file."""
    panels, shown, count = trend_panels(fits, _MOST_PICTURES)
    if shown < count:
        warn(f"the picture shows {shown} of {count} cases. Choose others with --where or -m.")
    save(panels, path)


def is_worth_drawing(fit: Fitted) -> bool:
    """Not so a handful of values, nor an annealing step, which shows on the dose curves."""
    trend = fit.trend
    if isinstance(trend.view, Sample):
        return len(trend.view.values) >= FEWEST_FOR_HISTOGRAM
    return bool(trend.fit or trend.view or trend.columns)


def trend_panels(fits: Sequence[Fitted], most: int) -> tuple[list[Panel | None], int, int]:
    """The panels of at most `most` cases, how many cases they show, and how many there are.

    A case is one law, method and bias; its devices share a panel.
    """
    drawn = [fit for fit in fits if is_worth_drawing(fit)] or list(fits)
    table = pd.DataFrame([{**fit.group.labels, "law": fit.law} for fit in drawn])
    table["alone"] = [index if fit.trend.view else -1 for index, fit in enumerate(drawn)]
    shared = [name for name in ("device", *DEVICE_COORDINATES) if name != "polarity"]
    shared += ["T"] if drawn[0].group.series.over in EXPOSURES else []
    cases = alike(plainest_first(table), shared, also=("law", "alone"))
    # Every law and polarity gets its turn before any gets a second.
    turns = pd.DataFrame([rows.iloc[0] for rows in cases]).groupby(
        ["law", "polarity"], dropna=False
    )
    order = np.argsort(turns.cumcount().to_numpy(), kind="stable")[:most]
    panels: list[Panel | None] = []
    for rows in (cases[index].sort_index() for index in order):
        new = _case_panels([drawn[index] for index in rows.index], rows)
        panels += [None] * (len(panels) % 2 if len(new) > 1 else 0) + new
    return panels, len(order), len(cases)


def _case_panels(fits: list[Fitted], rows: pd.DataFrame) -> list[Panel | None]:
    labels = common_labels(rows.drop(columns=["law", "alone"]))
    series, view = fits[0].group.series, fits[0].trend.view
    maps = wafer_panels(series.columns, series.vt, labels) if len(fits) == 1 else []
    if isinstance(view, Sample):
        return sample_panels(view, labels) + (maps if view.label == "Vt" else [])
    if isinstance(view, Scatter):
        return [partial(_scatter, fits[0], view, labels)]
    return [partial(_curves, fits, labels), *(maps if series.over in ("x", "y") else [])]


def _scatter(fit: Fitted, view: Scatter, labels: dict[str, Any], axes: Axes) -> None:
    axes.errorbar(view.x, view.y, np.nan_to_num(view.sigma), fmt="o", color=colour(0), ms=4)
    if view.line:
        axes.plot(*view.line, color=INK, lw=1)
    axes.set(xlabel=view.x_label, ylabel=view.y_label)
    set_title(axes, f"{fit.trend.parameters[0].name}: {_headline(fit)}{_remark(fit)}", labels)


def _curves(fits: list[Fitted], labels: dict[str, Any], axes: Axes) -> None:
    heading = f"{fits[0].law} law"
    if fits[0].trend.fit and len(fits) <= len(COLOURS):
        heading += f": {fits[0].trend.parameters[0].name}"
    if len(fits) > _MOST_SERIES:
        heading += f" ({_MOST_SERIES} of {len(fits)} series)"
        fits = sorted(fits, key=lambda fit: not _remark(fit))[:_MOST_SERIES]
    over, unit = fits[0].group.series.over, fits[0].group.series.unit
    x = np.concatenate([fit.group.series.x for fit in fits])
    decades = np.log10(x.max() / x[x > 0].min()) if x.max() > 0 else 0.0
    log = (over in EXPOSURES and decades > 1.5 and fits[0].law != "linear") or over in ("L", "W")
    entries = []
    for index, fit in enumerate(fits):
        handle = _series(axes, fit, colour(index), log, band=len(fits) <= 4)
        own = {name: value for name, value in fit.group.labels.items() if name not in labels}
        name = describe(
            {n: own[n] for n in ("device", "T") if n in own} if own.get("device") else own
        )
        if len(fits) <= len(COLOURS) or _remark(fit):
            parts = filter(None, (short(name, 32), _headline(fit) if fit.trend.fit else ""))
            entries.append((handle, f"{': '.join(parts)}{_remark(fit)}".strip()))
    entries = [entry for entry in entries if entry[1]][: len(COLOURS)]
    if any(fit.group.series.annealing for fit in fits):
        entries.append((axes.plot([], [], "D", color=INK, mfc="white", ms=5)[0], "after annealing"))
    for name, style in zip(fits[0].trend.columns, ("s--", "^:"), strict=False):
        entries.append((axes.plot([], [], style, color=INK, mfc="white", ms=4, lw=1)[0], name))
    axes.set_ylabel("ΔVt (mV)" if over in EXPOSURES else "Vt (mV)")
    axes.set_xlabel(f"{short(over)} ({unit})" if unit in ("K", "V") else short(over))
    if log:
        axes.set_xscale("log")
    if log or unit not in ("K", "V", ""):
        prefixed(axes.xaxis, unit)
    set_title(axes, heading, labels)
    add_legend(axes, entries, above=True)


def _series(axes: Axes, fit: Fitted, ink: str, log: bool, band: bool) -> Any:
    series, curve = fit.group.series, fit.trend.fit
    zero = series.vt[0] if series.over in EXPOSURES else 0.0
    shown = series.x > 0 if log else np.ones(len(series), bool)
    x, error = series.x[shown], 1e3 * np.nan_to_num(series.sigma[shown])
    handle = axes.errorbar(
        x, 1e3 * (series.vt[shown] - zero), error, fmt="o", color=ink, ms=3.5, lw=1
    )
    if steps := series.annealing:
        axes.plot(steps.x, 1e3 * (steps.vt - zero), "D", color=ink, mfc="white", ms=5)
    for values, style in zip(fit.trend.columns.values(), ("s--", "^:"), strict=False):
        axes.plot(x, 1e3 * values[shown], style, color=ink, mfc="white", ms=4, lw=1)
    if curve and len(x):
        along: Floats = (np.geomspace if log else np.linspace)(x[0], x[-1], 100)
        y = 1e3 * (curve(along) - zero)
        poor = POOR_FIT in fit.trend.flags
        untested = UNTESTED_LAW in fit.trend.flags
        axes.plot(along, y, "--" if poor else ":" if untested else "-", color=ink, lw=1)
        if band and not poor and not untested:
            half = 1e3 * curve.factor * curve.sigma(along)
            axes.fill_between(along, y - half, y + half, color=ink, alpha=0.13, lw=0)
    return handle


def _headline(fit: Fitted) -> str:
    first = fit.trend.parameters[0]
    return with_error(first.value, first.sigma, first.unit)


def _remark(fit: Fitted) -> str:
    flags = [*(flag.name for flag in fit.trend.flags), *fit.group.flags]
    shown: list[str] = [
        name for name in ("poor_fit", "undetermined", "opposite_shift") if name in flags
    ]
    if UNTESTED_LAW.name in flags:
        shown.append(f"untested: {len(np.unique(fit.group.series.x))} points")
    return f" ({', '.join(shown)})" if shown else ""
