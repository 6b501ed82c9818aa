"""Series with their error bars and fitted laws."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vtkit_core.arrays import Floats
from vtkit_core.laws import FROM_ZERO, POOR_FIT, UNTESTED_LAW, Sample, Scatter
from vtkit_core.plots.axes import Scale, long_name, plain_ticks, x_scale, y_scale
from vtkit_core.plots.canvas import INK, MARKERS, Panel, add_legend, colour, set_title, short
from vtkit_core.plots.look import Look
from vtkit_core.plots.overview import FEWEST_FOR_HISTOGRAM, sample_panels, wafer_panels
from vtkit_core.schema import DEVICE_COORDINATES
from vtkit_core.tracking.conditions import alike
from vtkit_core.tracking.display import common_labels, describe, plainest_first, with_error
from vtkit_core.tracking.outcome import SeriesTrend

# Up to so many series get their 95 % band, their parameter in the legend, and a colour and a name.
_MOST_BANDS, _MOST_HEADLINES, _MOST_NAMED = 4, 5, 12
_MOST_SERIES = 40
_MANY_POINTS = 40  # more are drawn smaller
# The ratio of the largest to the least value from which an exposure, or a current, gets a log axis.
_WIDE_X, _WIDE_Y = 30.0, 5.0
_CROWD, _MISFIT = "#8aa4b8", colour(1)
_COLUMN_STYLES = ("s--", "^:")


def is_worth_drawing(fit: SeriesTrend) -> bool:
    """Not so a handful of values, nor an annealing step, which shows on the dose curves."""
    trend = fit.trend
    if isinstance(trend.view, Sample):
        return len(trend.view.values) >= FEWEST_FOR_HISTOGRAM
    return bool(trend.fit or trend.view or trend.columns)


def trend_panels(
    fits: Sequence[SeriesTrend], most: int, look: Look | None = None
) -> tuple[list[Panel | None], int, int]:
    """The panels of at most `most` cases, how many cases they show, and how many there are.

    A case is one law, method and bias; its devices share a panel.
    """
    drawn = [fit for fit in fits if is_worth_drawing(fit)] or list(fits)
    look = look or Look()
    if look.points_only:  # which are the same under every law
        drawn = list({id(fit.group): fit for fit in drawn[::-1]}.values())[::-1]
    table = pd.DataFrame([{**fit.group.labels, "law": fit.law} for fit in drawn])
    table["alone"] = [index if fit.trend.view else -1 for index, fit in enumerate(drawn)]
    shared = [name for name in ("device", *DEVICE_COORDINATES) if name != "polarity"]
    shared += ["T"] if drawn[0].group.series.over in FROM_ZERO else []
    cases = alike(plainest_first(table), shared, also=("law", "alone"))
    # Every law and polarity gets its turn before any gets a second.
    turns = pd.DataFrame([rows.iloc[0] for rows in cases]).groupby(
        ["law", "polarity"], dropna=False
    )
    order = np.argsort(turns.cumcount().to_numpy(), kind="stable")[:most]
    panels: list[Panel | None] = []
    for rows in (cases[index].sort_index() for index in order):
        new = _case_panels([drawn[index] for index in rows.index], rows, look)
        panels += [None] * (len(panels) % 2 if len(new) > 1 else 0) + new
    return panels, len(order), len(cases)


def _case_panels(fits: list[SeriesTrend], rows: pd.DataFrame, look: Look) -> list[Panel | None]:
    labels = common_labels(rows.drop(columns=["law", "alone"]))
    series, view = fits[0].group.series, fits[0].trend.view
    maps = (
        wafer_panels(series.columns, series.vt, labels)
        if len(fits) == 1 and series.quantity == "vt"
        else []
    )
    if isinstance(view, Sample):
        return sample_panels(view, labels) + (maps if view.label == "Vt" else [])
    if isinstance(view, Scatter):
        return [partial(_scatter, fits[0], view, labels)]
    return [partial(_curves, fits, labels, look), *(maps if series.over in ("x", "y") else [])]


def _scatter(fit: SeriesTrend, view: Scatter, labels: dict[str, Any], axes: Axes) -> None:
    axes.errorbar(view.x, view.y, np.nan_to_num(view.sigma), fmt="o", color=colour(0), ms=4)
    if view.line:
        axes.plot(*view.line, color=INK, lw=1)
    axes.set(xlabel=view.x_label, ylabel=view.y_label)
    set_title(axes, f"{fit.trend.parameters[0].name}: {_headline(fit)}{_remark(fit)}", labels)


def _curves(fits: list[SeriesTrend], labels: dict[str, Any], look: Look, axes: Axes) -> None:
    first, total = fits[0].group.series, len(fits)
    heading = long_name(first.quantity) if look.points_only else f"{fits[0].law} law"
    fits = (
        sorted(fits, key=lambda fit: not _remark(fit))[:_MOST_SERIES]
        if total > _MOST_SERIES
        else fits
    )
    is_shift = first.over in FROM_ZERO and first.quantity == "vt"
    x = np.concatenate([fit.group.series.x for fit in fits])
    y = np.concatenate([fit.group.series.vt - is_shift * fit.group.start for fit in fits])
    log_x, log_y = _logarithmic(fits, x, y, is_shift, look)
    scales = x_scale(x, first.unit, look.x_unit, log_x), y_scale(y, first.quantity_unit)
    axes.set(xscale="log" if log_x else "linear", yscale="log" if log_y else "linear")
    entries: dict[str, Any] = {}
    for index, fit in enumerate(fits):
        remark = "" if look.points_only else _remark(fit)
        if total > _MOST_NAMED:
            count = sum(look.points_only or bool(_remark(other)) == bool(remark) for other in fits)
            ink, text = (
                _MISFIT if remark else _CROWD,
                f"{count} series{' with a flag' * bool(remark)}",
            )
        else:
            has_headline = total <= _MOST_HEADLINES and fit.trend.fit and not look.points_only
            headline = f"{fit.trend.parameters[0].name} {_headline(fit)}" if has_headline else ""
            ink = colour(index)
            text = (": ".join(filter(None, (_name(fit, labels), headline))) + remark).strip()
        marker = MARKERS[index % len(MARKERS) * (total <= _MOST_NAMED)]
        handle = _points(axes, fit, scales, is_shift * fit.group.start, ink, marker)
        if not look.points_only:
            _law(axes, fit, scales, is_shift * fit.group.start, ink, total <= _MOST_BANDS)
        entries[text + " " * index * (total <= _MOST_NAMED and text in entries)] = handle
    entries.pop("", None)
    keys = dict(zip(fits[0].trend.columns, _COLUMN_STYLES, strict=False))
    keys |= {"after annealing": "D"} if any(fit.group.series.annealing for fit in fits) else {}
    keys |= {"fresh": ":"} if log_x and not is_shift and (x == 0).any() else {}
    for name, style in keys.items():
        entries[name] = axes.plot([], [], style, color=INK, mfc="white", ms=4, lw=1)[0]
    name = "Δ" * is_shift + long_name(first.quantity)
    is_resting = first.is_recovery and first.over != "dose"
    axes.set_xlabel(scales[0].label(long_name("recovery_time" if is_resting else first.over)))
    axes.set_ylabel(scales[1].label(f"|{name}|" if log_y and (y < 0).any() else name))
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    set_title(axes, heading + f" ({len(fits)} of {total} series)" * (len(fits) < total), labels)
    add_legend(axes, [(handle, text) for text, handle in entries.items()], above=True)


def _logarithmic(
    fits: list[SeriesTrend], x: Floats, y: Floats, is_shift: bool, look: Look
) -> tuple[bool, bool]:
    """Whether x, and whether y, is best drawn on a logarithmic axis."""
    if look.scale:
        return look.scale in ("logx", "loglog"), look.scale in ("logy", "loglog")
    series, law = fits[0].group.series, "" if look.points_only else fits[0].law
    is_wide = x.max() > 0 and x.max() > _WIDE_X * x[x > 0].min() and series.over in FROM_ZERO
    # A power law is a straight line there, unless the shifts change sign.
    keeps_sign = all(
        abs(np.sign(one.series.vt[one.series.x > 0] - one.start).mean()) == 1
        for one in (fit.group for fit in fits)
    )
    if is_shift and fits[0].law == "power" and keeps_sign:
        return True, True
    is_current = series.quantity_unit == "A" or series.quantity.endswith("_ratio")
    spans = is_current and (y.min() > 0 or y.max() < 0) and abs(y).max() > _WIDE_Y * abs(y).min()
    return bool(is_wide and law != "linear") or series.over in ("L", "W"), bool(spans)


def _name(fit: SeriesTrend, common: dict[str, Any]) -> str:
    own = {name: value for name, value in fit.group.labels.items() if name not in common}
    return short(
        describe({n: own[n] for n in ("device", "T") if n in own} if own.get("device") else own), 32
    )


def _drawn(axes: Axes, y: Floats) -> Floats:
    return np.where(y != 0, np.abs(y), np.nan) if axes.get_yscale() == "log" else y


def _points(
    axes: Axes, fit: SeriesTrend, scales: tuple[Scale, Scale], zero: float, ink: str, marker: str
) -> Any:
    series, (across, up) = fit.group.series, scales
    shown = (series.x > 0) | (axes.get_xscale() == "linear")
    x, y = across(series.x[shown]), _drawn(axes, up(series.vt - zero))
    error = np.nan_to_num(up(series.sigma[shown]))
    size = 2.0 if len(series) > _MANY_POINTS else 3.5
    # On a logarithmic axis, a bar that reaches nearly to 0 must not set the view.
    below = np.fmin(error, 0.7 * y[shown]) if axes.get_yscale() == "log" else error
    bars = np.nan_to_num([below, error])
    handle = axes.errorbar(x, y[shown], bars, fmt=marker, color=ink, ms=size, lw=size / 4)
    for fresh in y[series.x == 0] if not (shown.all() or zero == fit.group.start) else ():
        axes.axhline(fresh, color=ink, ls=":", lw=1)
    if steps := series.annealing:
        axes.plot(
            across(steps.x), _drawn(axes, up(steps.vt - zero)), "D", color=ink, mfc="white", ms=4
        )
    for values, style in zip(fit.trend.columns.values(), _COLUMN_STYLES, strict=False):
        axes.plot(x, up(values[shown]), style, color=ink, mfc="white", ms=4, lw=1)
    return handle


def _law(
    axes: Axes, fit: SeriesTrend, scales: tuple[Scale, Scale], zero: float, ink: str, band: bool
) -> None:
    curve, (across, up), is_log = fit.trend.fit, scales, axes.get_xscale() == "log"
    x = fit.group.series.x[(fit.group.series.x > 0) | (not is_log)]
    if not curve or not len(x):
        return
    along: Floats = (np.geomspace if is_log else np.linspace)(x[0], x[-1], 100)
    y = up(curve(along) - zero)
    poor, untested = POOR_FIT in fit.trend.flags, UNTESTED_LAW in fit.trend.flags
    style = "--" if poor else ":" if untested else "-"
    if axes.get_yscale() == "log":
        # Where the law nears 0 or has the other sign, it would set the view.
        measured = up(fit.group.series.vt - zero)
        y = y * np.sign(measured[-1])
        y = np.where(y > np.abs(measured[measured != 0]).min(initial=np.inf) / 3, y, np.nan)
    axes.plot(across(along), y, style, color=ink, lw=1)
    if band and not poor and not untested:
        half = up(curve.factor * curve.sigma(along))
        low = np.fmax(y - half, y / 3) if axes.get_yscale() == "log" else y - half
        axes.fill_between(across(along), low, y + half, color=ink, alpha=0.13, lw=0)


def _headline(fit: SeriesTrend) -> str:
    first = fit.trend.parameters[0]
    return with_error(first.value, first.sigma, first.unit)


def _remark(fit: SeriesTrend) -> str:
    flags = [*(flag.name for flag in fit.trend.flags), *fit.group.flags]
    shown: list[str] = [
        name for name in ("poor_fit", "undetermined", "opposite_shift") if name in flags
    ]
    if UNTESTED_LAW.name in flags:
        shown.append(f"untested: {len(np.unique(fit.group.series.x))} points")
    return f" ({', '.join(shown)})" if shown else ""
