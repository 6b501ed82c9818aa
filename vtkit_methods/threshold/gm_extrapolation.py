"""Linear extrapolation of the transconductance."""

from vtkit_core import Curves, Estimate, Floats, Method
from vtkit_methods.citations import CLASSICAL
from vtkit_methods.numerics import current_at, smoothed
from vtkit_methods.numerics.manual import Smoothing
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.extrapolation import SMOOTHING, doubts, drawn, resistance_doubt
from vtkit_methods.threshold.second_derivative import bend


def gm_extrapolation(curves: Curves, smoothing: Smoothing = "auto") -> Estimate:
    """The intercept of the tangent to gm(Vgs) at its steepest point, in V.

    Vt = Vgs - gm/(dgm/dVgs) at the peak of dgm/dVgs. For the linear region. It marks the onset of
    moderate inversion, below the other methods, and needs steps finer than the turn-on.

    Cheng, "extrapolation of the Gm-Vg curve from maximum dGm/dVg".
    """
    line = bend(curves, smoothing).tangent
    vt = line.intercept
    flags = doubts(curves, vt, line.sigma, line) | resistance_doubt(curves)
    return Estimate(vt, line.sigma, flags, {"id_at_vt": current_at(curves, vt)}, drawn(line))


def _gm(curves: Curves) -> Floats:
    return smoothed(curves).slope


METHOD = Method(
    "gm_extrapolation",
    "Tangent to gm at its steepest point",
    gm_extrapolation,
    region="linear",
    options=(SMOOTHING,),
    outputs=(ID_AT_VT,),
    trace=_gm,
    trace_label="gm (S)",
    reference=CLASSICAL,
)
