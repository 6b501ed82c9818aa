"""A first look at each curve: the points at which it climbs through a ladder of currents.

The ladder is the same in any units of volts and for any number of points. A chord between two
rungs spans a good part of the current, so neither noise nor a glitch makes it much steeper.
"""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Curves, Floats, Ints
from vtkit_methods.numerics.diagnosis import scaled, scaled_sigma
from vtkit_methods.numerics.rows import Singles, axis, pick

# ln(on current / rung): close in strong inversion, most of a decade apart in weak inversion.
DEPTHS = np.cumsum(np.minimum(0.16 * 1.22 ** np.arange(18), 1.8))[:, None]
# The rungs that each order of derivative uses; a second difference needs wider steps.
_USED = {1: np.arange(len(DEPTHS)), 2: np.r_[2, 4, 6 : len(DEPTHS)]}


@dataclass(frozen=True)
class Rungs:
    """on, off    The highest current, and the lowest before it, as parts of the largest reading.
    top, foot  The indices of those two.
    below      The index of the point before each rung is reached: (rungs, curves), from the top.
    """

    on: Floats
    off: Floats
    top: Ints
    foot: Ints
    below: Ints


def rungs(curves: Curves) -> Rungs:
    """The ladder of each curve, climbed once per block."""
    return curves.shared(_rungs)


def _rungs(curves: Curves) -> Rungs:
    y = scaled(curves)
    # Pairs of neighbours keep a lone wild reading from passing for the on or the off state.
    flat, pairs = y.ravel(), np.empty_like(y)
    np.maximum(flat[:-1], flat[1:], out=pairs.ravel()[:-1])
    pairs[:, -1] = np.inf
    foot = pairs.argmin(axis=1)
    np.minimum(flat[:-1], flat[1:], out=pairs.ravel()[1:])
    pairs[:, 0] = -np.inf
    top = pairs.argmax(axis=1)
    if (rows := np.flatnonzero(foot >= top)).size:
        before = np.arange(y.shape[1]) <= top[rows, None]
        foot[rows] = np.where(before, y[rows], np.inf).argmin(axis=1)
    on, off = pick(y, top).astype(float), pick(y, foot).astype(float)
    return Rungs(on, off, top, foot, last_below(y, on * np.exp(-DEPTHS), foot, top))


def last_below(y: Singles, levels: Floats, low: Ints, high: Ints) -> Ints:
    """By bisection from `low` to `high`, a point below each level whose successor is not.

    `levels` has the shape (any, curves). It is `low` where no point is below.
    """
    rows, points = y.shape
    offset, single = np.arange(0, rows * points, points), levels.astype(y.dtype)
    narrow = np.min_scalar_type(-2 * points).type  # Short integers halve the time.
    found, limit = np.tile(low.astype(narrow), (len(levels), 1)), high.astype(narrow)
    for power in reversed(range(int((high - low).max(initial=1)).bit_length())):
        trial = np.minimum(found + (1 << power), limit)
        found += (y.take(trial + offset, mode="wrap") < single) * narrow(1 << power)
    return np.asarray(np.minimum(found, high))


@dataclass(frozen=True)
class RoughPeak:
    """The place of a peak, the signal and its slope there, and the distance of the points used."""

    x: Floats
    value: Floats
    slope: Floats
    width: Floats


@np.errstate(all="ignore")
def rough_peak(curves: Curves, order: int, power: float = 1.0) -> RoughPeak:
    """Where the first or second derivative of `scaled`**power is most surely large."""
    ladder = rungs(curves)
    index = np.concatenate([ladder.top[None], ladder.below[_USED[order]]])
    # Where one step passes several rungs, the neighbouring points take their places.
    for rung in range(1, len(index)):
        np.minimum(index[rung], index[rung - 1] - 1, out=index[rung])
    x, y, sigma = (pick(a, index) for a in (axis(curves), scaled(curves), scaled_sigma(curves)))
    if power != 1:
        y, sigma = powered(y, sigma, power)
    width = x[:-1] - x[1:]
    slope, doubt = (y[:-1] - y[1:]) / width, sigma[:-1] / width
    doubt[0] *= 2  # The top reading was chosen for being high.
    if order == 1:
        height, doubt = slope, 2 * doubt
    else:
        span = x[:-2] - x[2:]
        height, doubt = (slope[:-1] - slope[1:]) / span, (doubt[:-1] + doubt[1:]) / span
    height[np.isnan(height) | (y[order - 1 : -1] < 6 * sigma[order - 1 : -1])] = -np.inf
    best = np.fmax(height - 3 * doubt, -np.inf).argmax(axis=0)
    # Caution favours low currents, where the noise is less; so look once at the next rung up.
    here, above = pick((height - doubt / 2).T, np.stack([best, best - 1]))
    best = best - (above > here) + np.arange(order + 1)[:, None]
    xs, ys = pick(x.T, best), pick(y.T, best).astype(float)
    middle = ((xs[0] + xs[1]) / 2, (ys[0] + ys[1]) / 2) if order == 1 else (xs[1], ys[1])
    return RoughPeak(*middle, (ys[0] - ys[-1]) / (xs[0] - xs[-1]), (xs[0] - xs[-1]) / order)


def powered(y: Singles, sigma: Singles, power: float) -> tuple[Singles, Singles]:
    """Readings raised to a power, and their standard deviations."""
    y = np.maximum(y, sigma)
    result = y**power
    return result, sigma * power / y * result
