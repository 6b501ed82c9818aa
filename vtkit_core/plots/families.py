"""The sweeps of one device over each other, coloured by dose, time or temperature."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from vtkit_core.curves import Curves
from vtkit_core.extraction import curve_at
from vtkit_core.laws import Series
from vtkit_core.plots.axes import long_name, plain_ticks, x_scale, y_scale
from vtkit_core.plots.canvas import INK, Panel, add_legend, set_title
from vtkit_core.plots.look import Look
from vtkit_core.tracking.display import plainest_first
from vtkit_core.tracking.grouping import Group
from vtkit_core.tracking.outcome import SeriesTrend

_MOST_CURVES = 30
_MOST_IN_A_LEGEND = 12  # more get a colour bar
_PALEST = 0.92  # of the colour map, whose end is too pale on white paper


def family_panels(
    sweeps: xr.Dataset | xr.DataTree, fits: Sequence[SeriesTrend], most: int, look: Look
) -> tuple[list[Panel | None], int]:
    """A linear and a logarithmic panel for at most `most` series, and how many there are."""
    groups = [fit.group for fit in fits if "position" in fit.group.series.columns]
    if not groups:
        return [], 0
    table = pd.DataFrame([group.labels for group in groups]).drop(columns="method")
    table = plainest_first(table.drop_duplicates())
    # Every device gets its turn before any gets a second.
    turn = table.groupby("device").cumcount().sort_values(kind="stable")
    panels: list[Panel | None] = []
    for group in (groups[index] for index in turn.index[:most]):
        series = group.series
        some = np.unique(np.linspace(0, len(series) - 1, _MOST_CURVES).round().astype(int))
        series = series.take(some)
        curves, annealed = (_curves(sweeps, s) if s else [] for s in (series, series.annealing))
        panels += [
            partial(_overlay, group, series, curves, annealed, look, log) for log in (False, True)
        ]
    return panels, len(table)


def _curves(sweeps: xr.Dataset | xr.DataTree, series: Series) -> list[Curves]:
    places = zip(series.columns["node"], series.columns["position"], strict=True)
    return [curve_at(sweeps, node, position) for node, position in places]


def _overlay(
    group: Group,
    series: Series,
    curves: list[Curves],
    annealed: list[Curves],
    look: Look,
    log: bool,
    axes: Axes,
) -> None:
    inks = colormaps["viridis"](np.linspace(0, _PALEST, len(curves)))
    steps = x_scale(series.x, series.unit, look.x_unit, True)
    scale = y_scale(np.array([curve.id.max() for curve in curves]), "A")
    names = [f"{value:.4g}" for value in steps(series.x)]
    if not series.unit:
        names = [str(name) for name in series.columns[series.over]]
    styles = [(ink, "-") for ink in inks] + [(INK, "--")] * len(annealed[-1:])
    lines = []
    for curve, (ink, style) in zip([*curves, *annealed[-1:]], styles, strict=True):
        y = np.where(curve.id[0] > 0, curve.id[0], np.nan) if log else scale(curve.id[0])
        lines += axes.plot(curve.polarity[0] * curve.vgs[0], y, style, color=ink, lw=1)
    axes.set(xlabel="Vgs (V)", ylabel="|Id| (A)" if log else scale.label("|Id|"))
    axes.set_yscale("log" if log else "linear")
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    labels = {name: v for name, v in group.labels.items() if name not in ("device", "method")}
    set_title(axes, group.labels["device"], labels)
    heading = steps.label(long_name(series.over))
    if len(curves) > _MOST_IN_A_LEGEND:
        ranks = ScalarMappable(Normalize(-0.5, len(curves) - 0.5), ListedColormap(inks))
        ticks = np.linspace(0, len(curves) - 1, 6).round().astype(int)
        bar = axes.figure.colorbar(ranks, ax=axes, label=heading)
        bar.set_ticks(ticks.tolist(), labels=[names[tick] for tick in ticks])
    elif not log:
        add_legend(axes, list(zip(lines, [*names, "annealed"], strict=False)), True, heading)
