"""Each method's construction, drawn on the curve that it was made on."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from vtkit_core.arrays import Floats
from vtkit_core.curves import Curves
from vtkit_core.methods import Method
from vtkit_core.plots.canvas import INK, Panel, add_legend, colour, prefixed, set_title
from vtkit_core.plugins import registry
from vtkit_core.tracking.columns import label_names
from vtkit_core.tracking.display import with_error

if TYPE_CHECKING:
    import xarray as xr

_MOST_IN_A_LEGEND = 5  # more would hide the curve
_LARGEST_CURRENT = 1e3  # A
Row = dict[str, Any]


def construction_panels(
    sweeps: xr.Dataset | xr.DataTree, rows: pd.DataFrame, traces: bool = True
) -> list[Panel | None]:
    """For the results of one curve: linear and log current, then each method's own function."""
    from vtkit_core.extraction import curve_at

    results: list[Row] = rows.to_dict("records")
    curve, whole = (
        curve_at(sweeps, results[0]["node"], results[0]["position"], checked=checked)
        for checked in (True, False)
    )
    labels = {name: results[0][name] for name in label_names(rows) if name != "device"}
    panels: list[Panel | None] = [
        partial(_current, curve, whole, results, labels, log) for log in (False, True)
    ]
    if len(results) > _MOST_IN_A_LEGEND:
        panels.append(partial(_comparison, results))
    for index, row in enumerate(results):
        method = registry().methods.get(row["method"])
        if traces and method and method.trace and np.isfinite(row["construction_x"]):
            panels.append(partial(_trace, curve, method, row, colour(index)))
    return panels


def draw_constructions(
    axes: Axes, sweeps: xr.DataTree, rows: pd.DataFrame, methods: Mapping[str, Method]
) -> None:
    """Several curves, each with the construction of its one result, on a user's axes."""
    from vtkit_core.extraction import curve_at

    results: list[Row] = rows.to_dict("records")
    curves = [curve_at(sweeps, row["node"], row["position"]) for row in results]
    used = [methods[row["method"]] for row in results]
    # Methods that draw on different functions share only the current.
    is_traced = len({method.name for method in used}) == 1 and rows["construction_x"].notna().all()
    trace = used[0].trace if is_traced else None
    inks = [colour(index) for index in range(len(results))]
    for curve, ink in zip(curves, inks, strict=True):
        values = np.asarray(trace(curve), float)[0] if trace else curve.id[0]
        shade = ink if len(curves) > 1 else INK
        axes.plot(curve.polarity[0] * curve.sweep[0], values, ".-", color=shade, lw=0.8, ms=3)
    if not trace and rows["construction_level"].notna().all():
        axes.set_yscale("log")
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim(), xlabel="Vgs (V)")
    axes.set_ylabel(
        used[0].trace_label if trace else "Id (A)" if curves[0].polarity[0] > 0 else "−Id (A)"
    )
    for curve, row, method, ink in zip(curves, results, used, inks, strict=True):
        if trace or not method.trace:
            _draw_construction(axes, curve, row, ink, axes.get_yscale() == "log")
        axes.axvline(row["vt"], color=ink, lw=1, label=_outcome(row))
    axes.legend()


def _current(
    curve: Curves, whole: Curves, results: list[Row], labels: Row, log: bool, axes: Axes
) -> None:
    def shown(current: Floats) -> Floats:
        return np.where(current != 0, np.abs(current), np.nan) if log else current

    sign, entries = curve.polarity[0], []
    # An overflow may be written as 1e99, which must not set the view.
    left_out = ~np.isin(whole.sweep[0], curve.sweep[0]) & (np.abs(whole.id[0]) < _LARGEST_CURRENT)
    if left_out.any():
        x, y = sign * whole.sweep[0, left_out], shown(whole.id[0, left_out])
        entries.append((axes.plot(x, y, "x", color="#999999", ms=4)[0], "left out"))
    _draw_curve(axes, curve, shown(curve.id[0]), log)
    axes.set_ylabel("|Id|" if log else "Id" if sign > 0 else "−Id")
    prefixed(axes.yaxis, "A")
    for index, row in enumerate(results):
        method = registry().methods.get(row["method"])
        if method and not method.trace:
            _draw_construction(axes, curve, row, colour(index), log)
        # In a source sweep, Vt is a gate voltage and has no place on this axis.
        at = row["vt"] if _is_gate_sweep(curve) else np.nan
        line = axes.axvline(at, color=colour(index), lw=1, ls="-" if row["valid"] else ":")
        entries += [(line, _outcome(row))] if len(results) <= _MOST_IN_A_LEGEND else []
    if log:
        flags = dict.fromkeys(name for row in results for name in row["flags"].split(";") if name)
        set_title(axes, "Log current", ", ".join(flags))
    else:
        set_title(axes, results[0]["device"], labels)
        add_legend(axes, entries)


def _comparison(results: list[Row], axes: Axes) -> None:
    for index, row in enumerate(results):
        ink, error = colour(index), 1e3 * np.nan_to_num(row["vt_sigma"])
        face = ink if row["valid"] else "white"
        axes.errorbar(1e3 * row["vt"], index, xerr=error, fmt="o", color=ink, mfc=face, ms=4)
        axes.text(
            0.01, index, _outcome(row), transform=axes.get_yaxis_transform(), size=7.5, va="center"
        )
    low, high = axes.get_xlim()
    axes.set(
        xlim=(high - 2.6 * (high - low), high), ylim=(len(results), -1), xlabel="Vt (mV)", yticks=[]
    )
    set_title(axes, "The methods compared")


def _outcome(row: Row) -> str:
    value = with_error(row["vt"], row["vt_sigma"], "V")
    return (
        f"{row['method']}: {value or 'no Vt'}{' (invalid)' if value and not row['valid'] else ''}"
    )


def _trace(curve: Curves, method: Method, row: Row, ink: str, axes: Axes) -> None:
    assert method.trace is not None
    values = np.asarray(method.trace(curve), float)[0]
    _draw_curve(axes, curve, values)
    # A derivative in the noise floor may dwarf the part that matters.
    known, picked = values[np.isfinite(values)], row["construction_y"]
    if len(known) and np.isfinite(picked):
        low, high = np.percentile(known, [15, 85])
        low, high = min(low, picked), max(high, picked)
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, low - (high - low)), min(top, high + (high - low)))
    _draw_construction(axes, curve, row, ink, False)
    if _is_gate_sweep(curve):
        axes.axvline(row["vt"], color=ink, lw=1)
    axes.set_ylabel(method.trace_label)
    set_title(axes, _outcome(row))


def _draw_curve(axes: Axes, curve: Curves, values: Floats, log: bool = False) -> None:
    style = ".-" if len(values) < 300 else "-"
    axes.plot(curve.polarity[0] * curve.sweep[0], values, style, color=INK, lw=0.8, ms=3)
    axes.set_yscale("log" if log else "linear")
    axes.set_xlabel("Vgs (V)" if _is_gate_sweep(curve) else "Vsb (V)")
    # The curve alone sets the view; tangents run out of it.
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())


def _draw_construction(axes: Axes, curve: Curves, row: Row, ink: str, log: bool) -> None:
    x, y, slope, level, low, high = (
        row[f"construction_{part}"] for part in ("x", "y", "slope", "level", "low", "high")
    )
    sign = curve.polarity[0]
    if np.isfinite(low + high):
        axes.axvspan(sign * low, sign * high, color=ink, alpha=0.1, lw=0)
    if np.isfinite(level):
        axes.axhline(level, color=ink, lw=1, ls="--")
    if np.isfinite(x + y + slope) and not log:
        ends = curve.sweep[0, [0, -1]]
        axes.plot(sign * ends, y + slope * (ends - x), "--", color=ink, lw=1.2)
    axes.plot(sign * x, y, "o", color=ink, ms=6, mfc="none", mew=1.5)


def _is_gate_sweep(curve: Curves) -> bool:
    return bool(np.allclose(curve.sweep, curve.vgs, atol=1e-3))
