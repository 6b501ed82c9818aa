"""The peak of the second derivative of the drain current."""

from dataclasses import replace

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Floats, Method
from vtkit_methods.citations import CLASSICAL
from vtkit_methods.numerics import axis, current_at, interpolate, peak, smoothed
from vtkit_methods.numerics.bends import Bend, sharpest
from vtkit_methods.numerics.manual import Smoothing, derivatives
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.extrapolation import SMOOTHING, doubts, resistance_doubt
from vtkit_methods.threshold.flags import HUMP


def second_derivative(curves: Curves, smoothing: Smoothing = "auto") -> Estimate:
    """The Vgs at which dgm/dVgs peaks, in V, resolved finer than the step.

    An ideal transistor's gm jumps at threshold, so its slope peaks there. Holds in the linear
    region, and hardly depends on series resistance; but it needs steps finer than the turn-on, and
    of all methods it is the most sensitive to noise.

    Cheng, "second derivative method".
    """
    found = bend(curves, smoothing)
    line = found.tangent
    flags = doubts(curves, line.x, found.sigma, line) | resistance_doubt(curves)
    del flags[HUMP]  # A channel that is already on adds a straight line, which has no bend.
    return Estimate(
        line.x,
        found.sigma,
        flags,
        {"id_at_vt": current_at(curves, line.x)},
        Construction(line.x, line.slope, low=line.low, high=line.high),
    )


def bend(curves: Curves, smoothing: Smoothing) -> Bend:
    """The peak of dgm/dVgs. One found by hand is as uncertain as it is far from the fitted one."""
    fitted = sharpest(curves)
    if smoothing == "auto":
        return fitted
    x, _, gm, slope = derivatives(axis(curves), curves.readings, smoothing)
    at, height, at_edge = peak(x, slope)
    unknown = np.full(len(at), np.nan)
    line = replace(fitted.tangent, x=at, y=interpolate(x, gm, at), slope=height)
    sigma = np.hypot(line.sigma, line.intercept - fitted.tangent.intercept)
    line = replace(line, sigma=sigma, low=unknown, high=unknown, at_edge=at_edge | line.at_edge)
    return Bend(line, np.hypot(fitted.sigma, at - fitted.tangent.x))


def _curvature(curves: Curves) -> Floats:
    return smoothed(curves).curvature


METHOD = Method(
    "second_derivative",
    "Peak of dgm/dVg",
    second_derivative,
    region="linear",
    options=(SMOOTHING,),
    outputs=(ID_AT_VT,),
    trace=_curvature,
    trace_label="dgm/dVg (A/V²)",
    reference=CLASSICAL,
)
