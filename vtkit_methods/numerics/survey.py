"""What the ladder of currents shows of a turn-on: its place, its steepness and any hump."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Bools, Curves, Floats
from vtkit_methods.numerics.diagnosis import largest, noise, scaled, scaled_log
from vtkit_methods.numerics.diagnosis.scatter import logarithm
from vtkit_methods.numerics.rows import axis, interpolate, pick, running, within
from vtkit_methods.numerics.search import DEPTHS, rungs

# Slopes in weak inversion are taken from each of these rungs to one most of a decade below it.
_UPPER = np.r_[4, 6 : len(DEPTHS) - 1]
_LOWER = np.searchsorted(DEPTHS[:, 0], DEPTHS[_UPPER, 0] + 1.4)
# A stall is sought on the rungs down to a tenth of the on current. The slope on both sides must be
# this many times as steep, and more by so many standard deviations.
_ON_RUNGS, _STALLED, _STALL_SIGMAS = 8, 1.5, 5
# A second channel is sought from a fifth of the on current down. The swing must fall by this part
# beyond so many standard deviations; that of sound measured curves falls by a quarter as much.
_WEAK_RUNGS, _STEEPENS, _SIGMAS = slice(5, None), 0.04, 3.5
# A shoulder that reaches this part of the current at threshold moves Vt by half a mV or more.
MOVES_VT = 0.02
# Nearer to threshold than this, in V, it is a kink, as where a piecewise model joins its two laws.
_LEAST_LEAD = 0.125


@dataclass(frozen=True)
class Survey:
    """The first five have one value per curve.

    foot         A rough threshold in V: where a chord of the rise meets zero current.
    exponential  The current is still growing exponentially where it is largest.
    e_fold       The gate voltage that a factor of e in the current takes there.
    exponent     The power of the overdrive that the top of the curve follows, roughly.
    swing        The least gate swing, in V per decade; NaN if weak inversion is hidden.
    volts        Where each rung is reached, (rungs, curves); NaN if it is not clear of the floor.
    rise         The rise of ln Id in the step that holds each rung.
    """

    foot: Floats
    exponential: Bools
    e_fold: Floats
    exponent: Floats
    swing: Floats
    volts: Floats
    rise: Floats


def survey(curves: Curves) -> Survey:
    """The survey of each curve, made once per block."""
    return curves.shared(_survey)


@np.errstate(all="ignore")
def _survey(curves: Curves) -> Survey:
    x, ladder = axis(curves), rungs(curves)
    floor, log_on = noise(curves).floor, np.log(ladder.on)
    x0, x1, y0, y1 = (pick(a, ladder.below + k) for a in (x, scaled(curves)) for k in (0, 1))
    u0, u1 = np.maximum(logarithm(y0), np.log(floor)), logarithm(y1).astype(float)
    volts = x0 + (x1 - x0) * within((log_on - DEPTHS - u0) / (u1 - u0), 0, 1)
    # The chord runs from near the off current, or from a fifth of the way up, to half way.
    parts = np.maximum(np.exp(-DEPTHS[[2, 5]]), ladder.off / ladder.on)
    rise = np.where(parts[0] > 1.1 * parts[1], volts[2] - volts[5], np.inf)
    foot = volts[5] - rise * parts[1] / (parts[0] - parts[1])
    # Leakage only adds to the swing, but a current of the other sign would steepen it.
    lowest = np.maximum(25 * floor, np.maximum(3 * ladder.off, -50 * (ladder.off + 2 * floor)))
    clear = log_on - DEPTHS > np.log(lowest)
    # A step up from zero, or from below it, has no slope in the logarithm.
    clear &= y0 > 0
    if curves.vds.strides[1]:
        # A drain that follows the gate steepens it too, until the channel is saturated.
        unsaturated = np.minimum(4 * curves.phi_t, 0.9 * curves.vds[:, -1])
        clear &= ~(pick(curves.vds, ladder.below) < unsaturated)
    volts_clear = np.where(clear, volts, np.nan)
    widths = (volts[_UPPER] - volts_clear[_LOWER]) / (DEPTHS[_LOWER] - DEPTHS[_UPPER])
    least = np.fmin.reduce(widths, axis=0)
    # In strong inversion, each factor of current takes more volts than the one before.
    at_top = (pick(x, ladder.top) - volts[3]) / DEPTHS[3]
    next_down = (volts[3] - volts[6]) / (DEPTHS[6] - DEPTHS[3])
    exponential = at_top < np.where(np.isnan(least), 1.4 * next_down, 1.3 * least)
    # For a power law, the volts that a factor of current takes grow as Id**(1/exponent).
    exponent = DEPTHS[6, 0] / 2 / np.log(np.maximum(at_top / next_down, 1))
    # A lone steepest stretch within 2.5 decades of the on current is not yet weak inversion.
    settled = clear[10] | ((widths < 1.25 * least).sum(axis=0) > 1)
    # Nor is anything within three decades of it, on a curve that rounding ends in zeros.
    settled &= (ladder.off != 0) | clear[11]
    swing = np.where(settled, np.log(10) * least, np.nan)
    return Survey(foot, exponential, at_top, exponent, swing, volts_clear, u1 - u0)


@np.errstate(all="ignore")
def stall(curves: Curves) -> Floats:
    """The lowest voltage at which the rise stalls between two steep stretches; NaN if it does not.

    The gm of one channel has a single peak.
    """
    volts, scatter = survey(curves).volts[:_ON_RUNGS], noise(curves)
    currents = np.exp(-DEPTHS[:_ON_RUNGS])
    slopes = np.diff(currents, axis=0) / np.diff(volts, axis=0)
    slopes[~np.isfinite(slopes)] = 0
    above, below = running(np.maximum, slopes), running(np.maximum, slopes[::-1])[::-1]
    by_noise = _STALL_SIGMAS * (scatter.relative + scatter.floor / currents[1:]) / DEPTHS[0]
    stalls = (slopes > 0) & (np.minimum(above, below) > (_STALLED + by_noise) * slopes)
    return np.asarray(np.fmin.reduce(np.where(stalls, volts[1:], np.nan)))


def second_channel(curves: Curves) -> Floats:
    """The current in A up to which an earlier channel shows; 0 if that is too low to move Vt.

    Once the off current is taken away, the swing of one channel only grows with its current.
    Above the shoulder that an earlier channel makes, it falls again. This is surer than `hump_top`,
    which also responds to the slow turn-on of a film.
    """
    return curves.shared(_second_channel)


@np.errstate(all="ignore")
def _second_channel(curves: Curves) -> Floats:
    ladder, seen = rungs(curves), survey(curves)
    volts, levels = seen.volts[_WEAK_RUNGS], ladder.on * np.exp(-DEPTHS[_WEAK_RUNGS])
    net = levels - np.maximum(ladder.off, 0)
    gaps = np.log(net[:-1] / net[1:])
    swings = (volts[:-1] - volts[1:]) / gaps
    widest = 1 + _SIGMAS * (curves.shared(_doubt)[_WEAK_RUNGS] * levels / net)[1:] / gaps
    shoulders = swings > (1 + _STEEPENS) * widest * running(np.fmin, swings * widest)
    # Deep in weak inversion the swing of one channel does fall a little, with its slope factor.
    top: Floats = (shoulders * levels[:-1]).max(axis=0) * ~seen.exponential
    if top.any():
        # Leakage makes a shoulder too; its flattest stretch, carried on, shows how much it adds.
        ends = np.where(shoulders, swings, 0).argmax(axis=0) + np.array([[0], [1]])
        (x1, x0), (y1, y0) = pick(volts.T, ends), pick(net.T, ends)
        added = np.minimum(top, y0 + (y1 - y0) * (seen.foot - x0) / (x1 - x0))
        top *= seen.foot - x0 > _LEAST_LEAD
        top *= added > MOVES_VT * np.exp(interpolate(axis(curves), scaled_log(curves), seen.foot))
    return top * largest(curves)


def _doubt(curves: Curves) -> Floats:
    """What noise, and straight lines between the points, may do to ln Id at each rung."""
    scatter, rise = noise(curves), survey(curves).rise
    floor = scatter.floor / rungs(curves).on
    return np.asarray(scatter.relative + floor * np.exp(DEPTHS) + 0.01 * rise**2)


@np.errstate(all="ignore")
def hump_top(curves: Curves) -> Floats:
    """The highest current in A at which the subthreshold curve has a shoulder; 0 without one.

    For one channel, with or without leakage, the logarithm of the swing is convex in ln Id. A
    second channel makes it bulge above a chord.
    """
    volts, on = survey(curves).volts, rungs(curves).on * largest(curves)
    gaps, middles = np.diff(DEPTHS, axis=0)[2:], (DEPTHS[3:] + DEPTHS[2:-1]) / 2
    logs = np.log((volts[2:-1] - volts[3:]).astype(np.float32) / gaps.astype(np.float32))
    errors = (curves.shared(_doubt)[3:] / gaps).astype(np.float32)
    bulges = np.zeros(logs.shape, dtype=bool)
    for reach in (1, 2):
        above, here, below = slice(-2 * reach), slice(reach, -reach), slice(2 * reach, None)
        share = (middles[here] - middles[above]) / (middles[below] - middles[above])
        chord = logs[above] + share.astype(np.float32) * (logs[below] - logs[above])
        bulges[here] |= logs[here] - chord > 0.06 + _SIGMAS * (errors[above] + errors[below])
    return np.asarray(on * (bulges * np.exp(-DEPTHS[2:-1])).max(axis=0))
