"""The voltage at which a curve carries a given current, and the current at a given voltage."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Bools, Curves, Floats, Ints
from vtkit_methods.numerics.adaptive import Plan, fit_feature, log_trace
from vtkit_methods.numerics.diagnosis import diagnose, largest, noise, scaled, scaled_log
from vtkit_methods.numerics.fits import LocalFit
from vtkit_methods.numerics.rows import axis, bracket, pick, within
from vtkit_methods.numerics.search import last_below, rungs


@dataclass(frozen=True)
class Crossing:
    """Where Id rises through a level. One value per curve; NaN where it does not.

    x, sigma     The swept voltage and its standard uncertainty, from noise and step size.
    slope        d ln Id/dV there, in 1/V.
    never_above  The current stays below the level.
    never_below  The current stays above it.
    in_noise     The level is too close to the noise floor, or to a leakage current or offset.
    coarse       The current leaps over the level in one step.
    """

    x: Floats
    sigma: Floats
    slope: Floats
    never_above: Bools
    never_below: Bools
    in_noise: Bools
    coarse: Bools


@np.errstate(all="ignore")
def current_crossing(curves: Curves, level: Floats | float, *, plain: bool = False) -> Crossing:
    """The crossing of `level` (A) on the branch that leads to the on state, fitted in ln Id.

    With `plain` it is the straight line in ln Id between the two points on either side.
    """
    trace, y = log_trace(curves), scaled(curves)
    x, target = trace.x, level / largest(curves)
    log_target = np.log(target)
    ladder = rungs(curves)
    left, halved = last_below(y, np.stack([target, target / 2]), ladder.foot, ladder.top)
    # The highest reading may be the only one above the level, and the lowest the only one below.
    left -= (left == ladder.foot) & (pick(y, left) >= target)
    (x0, x1), (u0, u1), (y0, y1) = (pick(a, np.stack([left, left + 1])) for a in (x, trace.y, y))
    single = target.astype(np.float32)
    crosses = (y0 < single) & (y1 >= single)
    step, rise = x1 - x0, np.maximum(u1 - u0, 1e-9)
    guess = x0 + step * within((log_target - u0) / rise, 0, 1)
    # The distance over which the current halves; noise hardly moves it.
    length = within(guess - pick(x, halved), step, x[:, -1] - x[:, 0] + step)
    reach = 0.7 * trace.reach(guess, length)

    def find(fit: LocalFit, rows: Ints, t: Floats, low: Floats, high: Floats) -> Floats:
        return fit.solve(log_target[rows], t)

    found = fit_feature(trace, Plan(guess, guess - 4 * length, reach, reach, 4, find))
    slope = found.derivatives(1)[1]
    sigma = found.sigma({0: 1 / slope})
    # A fit through few points can swing; the two points on either side still bracket the answer.
    spread = step * 0.3 + np.abs(1 / pick(trace.weight, left + 1) * step / rise)
    sound = (slope > 0) & (np.abs(found.x - guess) < np.where(found.fit.points > 6, length, spread))
    sound &= (sigma < spread) & ~(found.at_start & (trace.begin > 0))
    at = np.where(sound & (not plain), found.x, guess)
    sigma = np.where(sound, np.hypot(sigma, at - found.x), spread)
    missed = np.where(crosses, 0.0, np.nan)
    coarse = crosses & (sigma > 0.1 * step) & (rise > 3)
    floor = noise(curves).floor
    slope = np.where(sound, slope, rise / step)
    # Leakage that may be an offset, and the steps that were taken out, leave the level in doubt.
    seen = diagnose(curves)
    sigma = np.hypot(sigma, np.hypot(seen.leakage / level, seen.gain_doubt) / slope)
    # Where the current climbs from the first point on, its least value is no leakage.
    climbs = (guess - x[:, 0]) * slope < 1.3 * np.log(target / ladder.off) + 0.3
    return Crossing(
        at + missed,
        sigma + missed,
        slope + missed,
        ~crosses & (y1 < target),
        ~crosses & (y1 >= target),
        target < 10 * np.maximum(floor, np.abs(ladder.off) * ~climbs - 2 * floor),
        coarse,
    )


@np.errstate(all="ignore")
def current_at(curves: Curves, voltage: Floats) -> Floats:
    """Id in A at one voltage of each curve, from a cubic in ln Id; NaN outside the sweep."""
    x, logs = axis(curves), scaled_log(curves)
    pair, size = bracket(x, voltage), min(4, x.shape[1])
    near = np.maximum(np.minimum(pair[0] - 1, x.shape[1] - 4), 0) + np.arange(size)[:, None]
    xs, differences = pick(x, near), pick(logs, near).astype(float)
    total, product = differences[0], 1.0
    for order in range(1, size):  # Newton's form
        differences = (differences[1:] - differences[:-1]) / (xs[order:] - xs[:-order])
        product = product * (voltage - xs[order - 1])
        total = total + differences[0] * product
    ends = pick(logs, pair)
    total = within(total, np.minimum(*ends), np.maximum(*ends))
    inside = (voltage >= x[:, 0]) & (voltage <= x[:, -1])
    return np.where(inside, np.exp(total) * largest(curves), np.nan)
