"""The Y function, Id/√gm."""

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Flag, Floats, Method, Output
from vtkit_methods.citations import CLASSICAL
from vtkit_methods.numerics import axis, current_at, diagnose, locate, pick, smoothed
from vtkit_methods.numerics.diagnosis import largest, scaled, scaled_sigma
from vtkit_methods.numerics.fits import LocalFit, cut, fit_points, window
from vtkit_methods.numerics.peaks import knee, steepest
from vtkit_methods.numerics.rows import step_at, within
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.extrapolation import VD_CORRECTION, doubts, drain_bias, needs_vd
from vtkit_methods.threshold.flags import COARSE_STEP
from vtkit_methods.threshold.max_gm import VD_SUBTRACTED
from vtkit_methods.threshold.sqrt_id import GAIN_FACTOR

NOT_STRAIGHT = Flag(
    "y_not_straight",
    "Id/√gm has no straight part in strong inversion, so Vt depends on the range that is fitted.",
    "Extend the sweep if it ends near threshold; otherwise use max_gm.",
)
# The range starts this many knees above the max_gm intercept, and ends where Id has fallen to
# this part of that tangent: beyond, second-order mobility degradation bends Y upwards.
_STRONG, _FALLEN = 7.5, 0.8
# A bend of Y counts beyond this many standard errors. In knees: the shift that it causes on an
# ideal device, which the fixed range makes part of the definition, and that which gets a warning.
_BEND_CERTAIN, _USUAL_BEND, _NO_STRAIGHT_PART = 2.0, 1.0, 5.0
_BY_RANGE = 0.5
# Slow noise is stronger still at the two lowest orders, on which a straight line rests.
_SLOWEST = 1.4
# An offset of the current moves the intercept by about this many times offset/gm.
_OFFSET_LEVER = 1.0


@np.errstate(all="ignore")
def y_function(curves: Curves, vd_correction: bool = True) -> Estimate:
    """The intercept of the straight part of Y = Id/√gm, minus Vds/2, in V.

    In the linear region Id = β·Vds·u/(1 + θ·u) with u = Vgs - Vt - Vds/2, so Y = √(β·Vds)·u
    whatever the mobility degradation θ, in which series resistance is included. That law is fitted
    to Id itself, which gives the same line without differentiating noise. Second-order degradation
    bends Y and raises the value.

    Cheng, "ratio method".
    """
    line = steepest(curves)
    foot = within(line.intercept, -1e6, line.x)
    scale = np.fmax(current_at(curves, foot) / line.slope, 0.5 * knee(curves))
    vds = drain_bias(curves, line.x)
    low, high = _strong_inversion(curves, foot, _STRONG * scale + np.nan_to_num(vds) / 2)
    fit, theta = _fit_law(curves, low, high)
    law = fit.with_degree(2)
    slope = law.at(law.centre, 1)
    root = law.centre - law.at(law.centre) / slope
    shrink = 1 - theta * root
    intercept, per_current = low + root / shrink, 1 / (slope * shrink**2)
    # A coarse step pulls in points from beyond the range.
    step = step_at(axis(curves), low)
    sigma = per_current * np.hypot(
        law.sigma(root), (fit.at(root) - law.at(root)) * (step / (high - low)) ** 2
    )
    sigma = np.hypot(sigma, _OFFSET_LEVER * diagnose(curves).leakage / line.slope)
    # One more term would move the intercept by this much; other ranges move it by a part of that.
    moved = (np.abs(fit.at(root)) - _BEND_CERTAIN * fit.sigma(root)) * per_current
    sigma = np.hypot(sigma, _BY_RANGE * np.maximum(moved - _USUAL_BEND * scale, 0))
    bent = moved > _NO_STRAIGHT_PART * scale
    gain = largest(curves) / per_current
    half = vd_correction * np.nan_to_num(vds) / 2
    vt = np.where((slope > 0) & (shrink > 0), intercept - half, np.nan)
    middle = (low + high) / 2
    return Estimate(
        vt,
        sigma,
        doubts(curves, vt, sigma)
        | {
            NOT_STRAIGHT: bent | (high - foot < 8 * scale),
            COARSE_STEP: (high - low < 3 * step) | (step > 4 * scale),
        },
        {
            "gain_factor": gain / vds,
            "theta": theta * shrink,
            "id_at_vt": current_at(curves, vt),
            "vd_correction": half,
        },
        Construction(middle, gain**0.5 * (middle - intercept), gain**0.5, low=low, high=high),
    )


def _strong_inversion(curves: Curves, foot: Floats, onset: Floats) -> tuple[Floats, Floats]:
    """The range to fit; it starts `onset` above the foot if the sweep is long enough."""
    x, line = axis(curves), steepest(curves)
    limit = (_FALLEN * line.slope / largest(curves))[:, None] * (x - foot[:, None])
    # Counting the points that have fallen averages over the noise.
    fallen = np.count_nonzero((scaled(curves) < limit) & (x > line.x[:, None]), axis=1)
    edge = pick(x, x.shape[1] - fallen - np.array([[1], [0]])).mean(axis=0)
    high = np.maximum(edge, np.minimum(foot + 2.2 * onset, x[:, -1]))
    return foot + np.minimum(onset, 0.5 * (high - foot)), high


def _fit_law(curves: Curves, low: Floats, high: Floats) -> tuple[LocalFit, Floats]:
    """A cubic of Id against w = u/(1 + θ·u), u = Vgs - low; and the θ that straightens it."""
    x = axis(curves)
    below, above = step_at(x, low), step_at(x, high)
    start, stop = window(x, low - below / 2, high + above / 2, 5)
    inside, xs, ys = cut(start, stop, x, scaled(curves))
    # Where the law is only nearly true, the value depends on the weights. So these do not follow
    # the noise, and the points at the ends count in part.
    rim = np.minimum((xs - low[:, None]) / below[:, None], (high[:, None] - xs) / above[:, None])
    third = locate(x, (2 * low + high) / 3)
    relative = pick(scaled_sigma(curves), third) / pick(scaled(curves), third)
    weight = (
        inside * np.sqrt(np.clip(rim + 0.5, 1e-4, 1)) / relative[:, None] / np.maximum(ys, 1e-6)
    )
    u, ends = xs - low[:, None], pick(x, np.stack([start, stop - 1])) - low
    theta, change = np.zeros((2, len(curves)))
    for _ in range(5):
        theta = within(theta + change, -0.7 / ends[1], 0.7 / np.maximum(-ends[0], ends[1] / 30))
        w = u / np.maximum(1 + theta[:, None] * u, 0.1)
        lowest, highest = ends / (1 + theta * ends)
        fit = fit_points(w, ys, weight, lowest, highest, 3)
        _, slope, bend = fit.with_degree(2).derivatives(fit.centre, 2)
        change = -bend / np.maximum(2 * slope + bend * fit.centre, 0.2 * slope)
    return fit.rescaled(diagnose(curves).correlation ** _SLOWEST), theta


def _y(curves: Curves) -> Floats:
    fine = smoothed(curves)
    clear = fine.slope > 3 * fine.slope_sigma
    return np.where(clear, fine.value / np.sqrt(np.where(clear, fine.slope, 1)), np.nan)


METHOD = Method(
    "y_function",
    "Straight part of Id/√gm; its intercept minus Vds/2",
    y_function,
    region="linear",
    needs=needs_vd,
    options=(VD_CORRECTION,),
    outputs=(
        GAIN_FACTOR,
        Output("theta", "1/V", "mobility degradation, with series resistance"),
        ID_AT_VT,
        VD_SUBTRACTED,
    ),
    trace=_y,
    trace_label="Id/√gm (√(A·V))",
    reference=CLASSICAL,
)
