"""The transition method: a threshold from the integral of the current."""

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Flag, Floats, Ints, Method
from vtkit_methods.citations import CLASSICAL
from vtkit_methods.numerics import LocalFit, axis, current_at, interpolate, noise, pick
from vtkit_methods.numerics.adaptive import Plan, Trace, fit_feature, log_trace, summit
from vtkit_methods.numerics.diagnosis import scaled
from vtkit_methods.numerics.manual import differences
from vtkit_methods.numerics.peaks import outline
from vtkit_methods.numerics.rows import locate, within
from vtkit_methods.numerics.search import rungs
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.extrapolation import doubts, resistance_doubt

NO_PEAK = Flag(
    "no_g1_peak",
    "G1 has no peak within the sweep, as happens without mobility degradation.",
    "Take the value as a lower bound of |Vt|, extend the sweep, or use max_gm.",
)


@np.errstate(all="ignore")
def transition(curves: Curves) -> Estimate:
    """The largest value of G1 = Vgs - (2/Id)·∫Id dVgs, in V.

    For Id proportional to Vgs - Vt, G1 equals Vt; weak inversion lowers it at one end and mobility
    degradation at the other. For the linear region, and Vds/2 is not taken off. The integral starts
    where the current is least. It averages out noise, but it also sums any leakage or offset.

    Cheng, "transition method".
    """
    x, y, shape, logs = axis(curves), scaled(curves), outline(curves), log_trace(curves)
    g1 = np.nan_to_num(_g1(curves), posinf=0, neginf=0)
    above = np.maximum(x - shape.foot[:, None], shape.knee[:, None])
    weight = (logs.weight / above).astype(np.float32)
    # Single precision is enough for the difference from a rough threshold.
    rise = (g1 - shape.foot[:, None]).astype(np.float32)
    trace = Trace(x, rise, weight, logs.begin, logs.correlation).above(shape.foot + shape.knee)
    guess = pick(x, np.where(weight > 0, rise - 4 / weight, -np.inf).argmax(axis=1))
    pole = shape.foot - 2 * shape.knee
    guess = within(guess, shape.foot + 3 * shape.knee, x[:, -1])
    reach = 3.5 * logs.reach(guess, guess - pole)

    def find(fit: LocalFit, rows: Ints, t: Floats, low: Floats, high: Floats) -> Floats:
        return summit(fit, lambda t, g: g, 0, low, high)

    found = fit_feature(trace, Plan(guess, pole, 0.8 * reach, reach, 4, find))
    vt, at = shape.foot + found.derivatives(0)[0], found.x
    # Readings just below the peak enter the integral too, which cancels a part of their noise.
    scatter, current = 0.87 * found.sigma({0: 1.0}), interpolate(x, y, at)
    sigma = np.hypot(scatter, 2 * _area_sigma(curves, at) / current)
    tail = max(1, x.shape[1] // 12)
    fall = vt - g1[:, -tail:].mean(axis=1)
    doubt = np.hypot(scatter, 1 / weight[:, -1] / tail**0.5)
    low, high = found.span
    return Estimate(
        vt,
        sigma,
        doubts(curves, vt, sigma)
        | resistance_doubt(curves)
        | {NO_PEAK: found.at_end | (fall < 1.5 * doubt)},
        {"id_at_vt": current_at(curves, vt)},
        Construction(at, vt, level=vt, low=low, high=high),
    )


def _g1(curves: Curves) -> Floats:
    x, y = axis(curves), scaled(curves).astype(float)
    step = np.diff(x)
    # The trapezoid rule, with the correction for curvature that a coarse step needs.
    pieces = step * (y[:, 1:] + y[:, :-1]) / 2 - step**2 * np.diff(differences(x, y)) / 12
    area = np.zeros_like(y)
    np.cumsum(pieces, axis=1, out=area[:, 1:])
    area -= pick(area, rungs(curves).foot)[:, None]
    return np.asarray(x - 2 * area / y)


def _area_sigma(curves: Curves, at: Floats) -> Floats:
    """The uncertainty of the integral up to `at`: from the floor, the step, and the off current.

    Relative noise adds nothing: a high reading raises the integral and the fitted Id alike.
    """
    x, ladder, shape = axis(curves), rungs(curves), outline(curves)
    step, floor = np.gradient(x, axis=1), noise(curves).floor
    used = (np.arange(x.shape[1]) >= ladder.foot[:, None]) & (x < at[:, None])
    variance = floor**2 * (step**2 * used).sum(axis=1)
    width = pick(step, locate(x, shape.foot))
    from_step = shape.rough.slope * width**2 / 40 * np.minimum(width / shape.knee / 6, 1) ** 2
    off = np.maximum(np.abs(ladder.off) - 2 * floor, 0)
    leakage = off * (np.abs(shape.foot - pick(x, ladder.foot)) + 1.5 * shape.knee)
    return np.asarray(np.sqrt(variance + from_step**2 + leakage**2))


def _drawn(curves: Curves) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(log_trace(curves).weight > 10, _g1(curves), np.nan)


METHOD = Method(
    "transition",
    "Largest value of G1 = Vg - (2/Id)·∫Id dVg",
    transition,
    region="linear",
    outputs=(ID_AT_VT,),
    trace=_drawn,
    trace_label="G1 (V)",
    reference=CLASSICAL,
)
