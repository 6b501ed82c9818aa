"""Cut a load line out of a measured Id(Vg, Vd) grid, as Wan and Kerkhoff do to try their scheme."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator

from vtkit_core import Curves, Flag, Floats, flags, warn
from vtkit_core.analysis import SAME_BIAS, Points, families
from vtkit_methods.onchip.circuit import LoadLine
from vtkit_methods.onchip.pairs import Sweep

_FEWEST_GATES = 12

COARSE_GRID = Flag(
    "coarse_grid",
    "The grid has too few drain biases for the load line to be interpolated well.",
    "Step the drain from 0 V to the supply in steps of a tenth of the supply or less.",
)


def cut_lines(
    sweeps: xr.Dataset | xr.DataTree, load: float, supply: float | None, bits: int | None
) -> Iterator[Sweep]:
    """What each device would give with this load. The supply is the largest Vds, unless given."""
    for labels, curves in families(sweeps):
        line, widest = cut_line(curves, load, supply, bits)
        if len(line.vgs) < _FEWEST_GATES:
            warn(f"{labels['device']}: only {len(line.vgs)} gate voltages meet the load line.")
        names = [COARSE_GRID.name] * (widest > 0.126 * line.supply)
        names += [flags.ASSUMED_TEMPERATURE.name] * bool(np.isnan(labels["T"]))
        names += [flags.UNKNOWN_VD.name] * bool(np.isnan(curves[0].vds).any())
        kept = {k: v for k, v in labels.items() if k not in ("flags", "sha256", "Vg")}
        yield Sweep(kept, line, (*names, *filter(None, labels["flags"].split(";"))))


def cut_line(
    curves: Sequence[Curves], load: float, supply: float | None, bits: int | None
) -> tuple[LoadLine, float]:
    """The load line, and the widest step in Vds that had to be bridged."""
    points = Points.from_curves(curves)
    vgs, vds = points.vg - points.vs, np.nan_to_num(points.vd - points.vs)
    supply = supply or max(float(vds.max()), SAME_BIAS)
    # Read-back gate voltages differ a little from curve to curve.
    order = np.argsort(vgs, kind="stable")
    gates, drops, widest = [], [], 0.0
    for same in np.split(order, np.flatnonzero(np.diff(vgs[order]) > 2e-4 * supply) + 1):
        gate = float(vgs[same].mean())
        if -SAME_BIAS < gate < supply + SAME_BIAS and vds[same].max() > 0:
            crossing, gap = _crossing(vds[same], load * points.id[same], supply)
            if np.isfinite(crossing):
                gates.append(gate)
                drops.append(supply - crossing)
                widest = max(widest, gap)
    drop, step = np.array(drops), supply / 2**bits if bits else 0.0
    if step:
        drop = np.round(drop / step) * step
    return LoadLine(np.array(gates), drop, supply, float(points.t.mean()), step, 0.0), widest


def _crossing(vds: Floats, drop: Floats, supply: float) -> tuple[float, float]:
    """The Vds at which R·Id + Vds is the supply, on an output curve that starts from no current."""
    vds, first = np.unique(np.append(0.0, vds), return_index=True)
    excess = np.append(0.0, drop)[first] + vds - supply
    if excess.max() < 0:
        # An off transistor leaves the whole supply across itself, give or take the noise.
        return (vds[-1] - excess[-1] if vds[-1] > supply - SAME_BIAS else np.nan), 0.0
    above = int(np.argmax(excess >= 0))
    roots = PchipInterpolator(vds, excess).solve(extrapolate=False)
    return float(roots[0] if len(roots) else vds[above]), float(vds[above] - vds[above - 1])
