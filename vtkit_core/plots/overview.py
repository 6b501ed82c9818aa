"""Many devices at a glance: the methods against L, distributions, and wafer maps."""

from collections.abc import Mapping
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from vtkit_core.arrays import Floats
from vtkit_core.laws import Sample
from vtkit_core.plots.axes import y_scale
from vtkit_core.plots.canvas import INK, MARKERS, Panel, add_legend, colour, prefixed, set_title
from vtkit_core.tracking.conditions import alike, transistors
from vtkit_core.tracking.display import common_labels, plainest_first

FEWEST_FOR_HISTOGRAM = 8
_MOST_KINDS = 2


def overview_panels(table: pd.DataFrame, spread: bool = True) -> list[Panel | None]:
    """Those of the overviews that the valid results allow, for the largest groups of them."""
    valid = plainest_first(table[table["valid"]]).reset_index(drop=True)
    panels: list[Panel | None] = []
    if valid.empty:
        return panels
    valid["transistor"] = transistors(valid)
    for rows in _largest(alike(valid, ("device", "L", "m", "method")), "L"):
        panels.append(partial(_against_length, rows))
    for rows in _largest(alike(valid, ("device",)), "transistor") if spread else ():
        labels, vt = common_labels(rows), rows["vt"].to_numpy(float)
        if rows["transistor"].nunique() >= FEWEST_FOR_HISTOGRAM:
            panels += [None] * (len(panels) % 2) + sample_panels(Sample("Vt", vt), labels)
        panels += wafer_panels(rows, vt, labels)
    return panels


def sample_panels(sample: Sample, labels: Mapping[str, Any]) -> list[Panel | None]:
    """A histogram and a normal probability plot."""
    return [partial(_histogram, sample, labels), partial(_probability, sample)]


def wafer_panels(columns: Any, vt: Floats, labels: Mapping[str, Any]) -> list[Panel | None]:
    """A map, if the columns place the devices on more than one die."""
    if "x" not in columns or "y" not in columns:
        return []
    x, y = (pd.to_numeric(np.asarray(columns[name]), errors="coerce") for name in "xy")
    dies = pd.DataFrame({"x": x, "y": y, "vt": vt}).groupby(["x", "y"])["vt"].mean().reset_index()
    return [partial(_wafer_map, dies, labels)] if len(dies) > 1 else []


def _largest(groups: list[pd.DataFrame], name: str) -> list[pd.DataFrame]:
    """The groups with the most values of `name`; one for each polarity before a second."""
    ranked = sorted(groups, key=lambda rows: -rows[name].nunique())
    ranked = [rows for rows in ranked if rows[name].nunique() > 1]
    firsts = {rows["polarity"].iloc[0]: rows for rows in ranked[::-1]}
    return (list(firsts.values()) if len(firsts) > 1 else ranked)[:_MOST_KINDS]


def _against_length(rows: pd.DataFrame, axes: Axes) -> None:
    entries = []
    for index, (method, own) in enumerate(rows.groupby("method", sort=False)):
        mean = own.groupby("L")["vt"].mean()
        axes.plot(mean.index, 1e3 * mean, color=colour(index), lw=1)
        bars = axes.errorbar(
            *(own["L"], 1e3 * own["vt"], 1e3 * own["vt_sigma"].fillna(0)),
            fmt=MARKERS[index % len(MARKERS)],
            color=colour(index),
            ms=4,
        )
        entries.append((bars, str(method)))
    axes.set(xscale="log", xlabel="L", ylabel="Vt (mV)")
    prefixed(axes.xaxis, "m")
    set_title(axes, "Methods against channel length", common_labels(rows))
    add_legend(axes, entries, above=len(entries) <= len(MARKERS))


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else 0.0


def _histogram(sample: Sample, labels: Mapping[str, Any], axes: Axes) -> None:
    scale = y_scale(sample.values, sample.unit)
    values = scale(sample.values)
    bins = int(np.clip(np.sqrt(len(values)) + 1, 5, 60))
    # Equal values, as from a simulation, would give bins of no width.
    margin = max(0.05 - np.ptp(values), 0.0)
    edges = np.linspace(values.min() - margin, values.max() + margin, bins + 1)
    axes.hist(values, list(edges), color=colour(0), alpha=0.75, edgecolor="white")
    mean, spread = values.mean(), _deviation(values)
    if spread > 0.01:
        x = np.linspace(min(edges[0], mean - 3 * spread), max(edges[-1], mean + 3 * spread), 200)
        density = np.exp(-0.5 * ((x - mean) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
        axes.plot(x, density * len(values) * (edges[1] - edges[0]), color=INK, lw=1)
    axes.set(xlabel=scale.label(sample.label), ylabel="count")
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    heading = (
        f"{len(values)} values, mean {mean:.4g} {scale.unit}, deviation {spread:.3g} {scale.unit}"
    )
    set_title(axes, heading, labels)


def _probability(sample: Sample, axes: Axes) -> None:
    scale = y_scale(sample.values, sample.unit)
    values, quantile = np.sort(scale(sample.values)), NormalDist().inv_cdf
    # Blom's plotting positions.
    z = np.array([quantile((rank + 0.625) / (len(values) + 0.25)) for rank in range(len(values))])
    axes.plot(values, z, "o", color=colour(0), ms=3)
    axes.plot(values.mean() + _deviation(values) * z[[0, -1]], z[[0, -1]], color=INK, lw=1)
    shares = (0.01, 0.1, 1, 10, 25, 50, 75, 90, 99, 99.9, 99.99)
    ticks = {quantile(p / 100): f"{p:g}" for p in shares if abs(quantile(p / 100)) < z[-1] + 0.3}
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set(xlabel=scale.label(sample.label), ylabel="cumulative probability (%)")
    set_title(axes, "Normal probability plot")


def _wafer_map(dies: pd.DataFrame, labels: Mapping[str, Any], axes: Axes) -> None:
    centres = dies[["x", "y"]].to_numpy(float)
    steps = [np.diff(np.unique(along)) for along in centres.T]
    pitch = np.array([np.median(step) if len(step) else 1.0 for step in steps])
    corners = 0.47 * pitch * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    tiles = PolyCollection(list(centres[:, None] + corners), array=1e3 * dies["vt"], cmap="viridis")
    axes.add_collection(tiles)
    axes.autoscale_view()
    axes.set(xlabel="x", ylabel="y", aspect=pitch[0] / pitch[1])
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True))
    axes.set_anchor("W")
    axes.figure.colorbar(tiles, ax=axes, label="Vt (mV)", panchor=False)
    set_title(axes, "Wafer map", labels)
