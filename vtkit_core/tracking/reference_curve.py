"""Currents at one gate voltage as shifts of Vt: how far the fresh curve must move to give them."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core.arrays import Floats
from vtkit_core.errors import UsageError
from vtkit_core.extraction import curve_at, extract
from vtkit_core.flags import GRADES, Flag
from vtkit_core.results import to_table
from vtkit_core.tracking.columns import as_text, bias
from vtkit_core.tracking.table import VT_FRESH

OUTSIDE_REFERENCE = Flag(
    "outside_reference",
    "The reference curve does not reach this current or this gate voltage.",
    "Check the sign of Vg, or sweep the fresh device over a wider range.",
    "invalid",
)
FLAT_REFERENCE = Flag(
    "flat_reference",
    "This current lies where the reference curve levels off, so leakage may set the shift.",
    "Read at a gate voltage that turns the device further on.",
)
SHARED_REFERENCE = Flag(
    "shared_reference",
    "Several devices share one reference curve, so their mismatch counts as a shift.",
    "Give each its own --reference-curve, under its name or in its folder.",
)
OTHER_TEMPERATURE = Flag(
    "other_temperature",
    "The reference curve was measured at another temperature, whose effect counts as a shift.",
    "Sweep the fresh device at the temperature of the readings.",
)

_SAME_VDS = 0.05  # of the drain bias
_SAME_TEMPERATURE = 3.0  # K
# Towards its off end, a curve has levelled off where log Id has under this share of its top slope.
_LEVELLED = 1 / 3
_ABOVE_FLOOR = 2.0
_LEAST_POINTS = 5
_NEIGHBOURS = 9  # points over which a scatter is averaged
_SIGMA_PER_MEDIAN = 1.4826  # of the sizes of normal errors


@dataclass(frozen=True)
class _Inverse:
    """The rising part of an n-type curve as Vgs against ln Id, with each point's error in V."""

    logs: Floats
    vgs: Floats
    error: Floats
    floor: float
    sweep: tuple[float, float]


def with_shifts(table: pd.DataFrame, fresh: xr.Dataset | xr.DataTree, over: str) -> pd.DataFrame:
    """The readings of `Id` at `Vg` with `vt`: that of the fresh curve, plus the shift."""
    if "Id" not in table:
        raise UsageError("a reference curve needs readings of the drain current, in a column Id.")
    if "Vg" not in table or table["Vg"].isna().any():
        raise UsageError("the gate voltage of the readings is not known. Give it with --set Vg=.")
    curves = to_table(extract(fresh), internal=True)
    curves = curves[~curves["flags"].str.contains("no_drain_bias|too_few_points")]
    if curves.empty:
        raise UsageError("the reference holds no gate sweep with a drain bias. See vtkit inspect.")
    table = table.assign(vt=np.nan, vt_sigma=np.nan, **{VT_FRESH: 0.0})
    table["flags"], table["polarity"] = as_text(table["flags"]), ""
    setting = [table["device"], table["source"], bias(table, "Vd").round(2)]
    users: dict[tuple[str, int], list[pd.DataFrame]] = {}
    for _, rows in table.groupby(setting, dropna=False):
        curve = _matching_curve(curves, rows)
        users.setdefault((curve["node"], curve["position"]), []).append(rows)
        seen = curve_at(fresh, curve["node"], curve["position"])
        sign, inverse = seen.polarity[0], _invert(seen.vgs[0], seen.id[0], curve["source"])
        vgs, current = sign * bias(rows, "Vg").to_numpy(float), rows["Id"].to_numpy(float)
        # Some instruments log the size of the current, or that into the source.
        logs = np.log(current * np.sign(np.nanmedian(current)))
        shift, sigma = _shifts(inverse, vgs, logs)
        vt = curve["vt"] if curve["valid"] else 0.0
        table.loc[rows.index, ["vt", "vt_sigma"]] = np.column_stack([vt + sign * shift, sigma])
        table.loc[rows.index, [VT_FRESH, "polarity"]] = vt, curve["polarity"]
        is_elsewhere = (rows["T"] - curve["T"]).abs() > _SAME_TEMPERATURE
        _mark(table, rows.index[np.isnan(shift)], OUTSIDE_REFERENCE)
        _mark(table, rows.index[np.isfinite(shift) & (logs < inverse.floor)], FLAT_REFERENCE)
        _mark(table, rows.index[is_elsewhere & (over != "T")], OTHER_TEMPERATURE)
    for rows in map(pd.concat, users.values()):
        if rows["device"].nunique() > 1:
            _mark(table, rows.index, SHARED_REFERENCE)
    return table.drop(columns=["severity", "valid"], errors="ignore")


def _mark(table: pd.DataFrame, rows: pd.Index, flag: Flag) -> None:
    table.loc[rows, "flags"] = (f"{flag.name};" + table.loc[rows, "flags"]).str.rstrip(";")


def _matching_curve(curves: pd.DataFrame, readings: pd.DataFrame) -> pd.Series:
    """The device's own curve, by its name or else its folder, at the bias of the readings."""
    device, source = readings["device"].iloc[0], str(readings["source"].iloc[0])
    if (own := curves["device"] == device).any():
        curves = curves[own]
    shared = curves["source"].map(lambda path: len(os.path.commonprefix([path, source])))  # noqa: RUF071
    curves = curves[curves["device"].isin(curves["device"][shared == shared.max()])]
    if curves["device"].nunique() > 1:
        names = ", ".join(curves["device"].unique()[:5])
        raise UsageError(f"the reference curves are of {names}. Name only that of {device}.")
    vds, wanted = bias(curves, "Vd").abs(), abs(bias(readings, "Vd").median())
    apart = (vds - np.fmin(wanted, np.inf if wanted == wanted else vds.min())).abs()
    differs = apart > _SAME_VDS * vds
    if differs.all() or (differs.any() and np.isnan(wanted)):
        levels = ", ".join(f"{level:g}" for level in vds.round(3).unique())
        given = "an unknown one" if np.isnan(wanted) else f"{wanted:g} V"
        raise UsageError(
            f"the reference has |Vds| = {levels} V, and the readings of {device} have {given}. "
            "They must agree; give that of the readings with --set Vd=."
        )
    curves = curves[~differs].assign(
        heat=(curves["T"] - readings["T"].median()).abs().round(),
        body=bias(curves, "Vb").sub(np.nan_to_num(bias(readings, "Vb").median())).abs().round(2),
        grade=curves["severity"].map(GRADES.index).clip(GRADES.index("warning")),
    )
    order = ["body", "heat", "dose", "stress_time", "repeat", "direction", "grade"]
    return curves.sort_values([n for n in order if n in curves], na_position="first").iloc[0]


def _invert(vgs: Floats, current: Floats, source: str) -> _Inverse:
    from scipy.optimize import isotonic_regression

    # Below its least current, a curve shows leakage or the other carrier.
    start = max(int(np.argmin(np.abs(current))), *np.flatnonzero(current <= 0) + 1, 0)
    gate, logs = vgs[start:], np.log(current[start:])
    blocks = isotonic_regression(logs).blocks if len(logs) else []
    if len(blocks) <= _LEAST_POINTS:
        raise UsageError(
            f"{source}: its current does not rise over {_LEAST_POINTS} points or more."
        )
    # Points that noise has put out of order make one, at their mean.
    at, level = (np.add.reduceat(v, blocks[:-1]) / np.diff(blocks) for v in (gate, logs))
    slope = np.gradient(level, at)
    steep = np.flatnonzero(slope > _LEVELLED * np.sort(slope)[-2])[0]
    noise = _scatter(logs, 4) if len(logs) > _LEAST_POINTS else np.zeros(len(logs))
    error = np.interp(at, gate, noise) / slope
    # A curve whose least current is not its first has a floor, which adds to what lies just above.
    floor = max(level[steep], level[0] + np.log(_ABOVE_FLOOR) if start else -np.inf)
    return _Inverse(level, at, error, floor, (vgs[0], vgs[-1]))


def _scatter(values: Floats, order: int) -> Floats:
    """The local standard deviation about a smooth course, from differences of this order."""
    gain = np.linalg.norm(np.diff(np.eye(order + 1), order))
    sizes = pd.Series(np.pad(np.abs(np.diff(values, order)) / gain, order // 2, mode="edge"))
    typical = sizes.rolling(_NEIGHBOURS, center=True, min_periods=1).median()
    return np.asarray(_SIGMA_PER_MEDIAN * typical)


def _shifts(inverse: _Inverse, vgs: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """The shifts of an n-type device, and their errors: the curve's and the readings' own."""
    from scipy.interpolate import PchipInterpolator

    slack = 0.01 * (inverse.sweep[1] - inverse.sweep[0])  # for read-back voltages
    swept = (vgs > inverse.sweep[0] - slack) & (vgs < inverse.sweep[1] + slack)
    curve = PchipInterpolator(inverse.logs, inverse.vgs, extrapolate=False)
    shift = np.where(swept, vgs - curve(np.where(np.isfinite(logs), logs, np.nan)), np.nan)
    sigma = np.interp(logs, inverse.logs, inverse.error)
    own, known = sigma.copy(), np.isfinite(shift)
    if known.sum() > _NEIGHBOURS:
        own[known] = np.fmax(_scatter(shift[known], 4), own[known])
    return shift, np.where(known, np.hypot(sigma, own), np.nan)
