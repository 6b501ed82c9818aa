"""Linear extrapolation of the square root of the saturation current."""

import numpy as np

from vtkit_core import Curves, Estimate, Floats, Method, Output
from vtkit_core.flags import WRONG_REGION
from vtkit_methods.citations import LOKE
from vtkit_methods.numerics import current_at, noise
from vtkit_methods.numerics.diagnosis import largest
from vtkit_methods.numerics.manual import Smoothing
from vtkit_methods.numerics.search import rungs
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.extrapolation import SMOOTHING, doubts, drain_bias, drawn, tangent
from vtkit_methods.threshold.flags import HIGH_OFF_CURRENT

GAIN_FACTOR = Output("gain_factor", "A/V²", "gain factor µ·Cox·W/L of the whole device")


def sqrt_id(curves: Curves, smoothing: Smoothing = "auto") -> Estimate:
    """The intercept of the tangent to √Id(Vgs) at its steepest point, in V.

    Assumes saturation and the square law Id = β·(Vgs - Vt)²/2, which also gives β. Velocity
    saturation moves the steepest point into moderate inversion and lowers the value.

    Loke et al., "Constant-Current Threshold Voltage Extraction in HSPICE for Nanoscale CMOS Analog
    Design".
    """
    line = tangent(curves, 0.5, smoothing)
    vt = line.intercept
    unsaturated = line.x - vt > 1.5 * drain_bias(curves, line.x)
    # Where the current climbs out of a negative offset, its root is steeper than anywhere else.
    offset = (-rungs(curves).off - 2 * noise(curves).floor) * largest(curves)
    flags = {WRONG_REGION: unsaturated & ~line.at_edge, HIGH_OFF_CURRENT: offset > 0.02 * line.y**2}
    return Estimate(
        vt,
        line.sigma,
        doubts(curves, vt, line.sigma, line) | flags,
        {"gain_factor": 2 * line.slope**2, "id_at_vt": current_at(curves, vt)},
        drawn(line),
    )


def _root(curves: Curves) -> Floats:
    return np.sqrt(np.maximum(curves.id, 0))


METHOD = Method(
    "sqrt_id",
    "Tangent to √Id at its steepest point, in saturation",
    sqrt_id,
    region="saturation",
    needs=("Vd",),
    options=(SMOOTHING,),
    outputs=(GAIN_FACTOR, ID_AT_VT),
    default=True,
    trace=_root,
    trace_label="√Id (√A)",
    reference=LOKE,
)
