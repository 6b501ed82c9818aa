"""The transconductance efficiency gm/Id: its peak in weak inversion, and its fall from there."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Bools, Construction, Curves, Floats
from vtkit_methods.numerics import (
    LocalFit,
    axis,
    crossing,
    diagnose,
    fit_window,
    interpolate,
    last,
    locate,
    noise,
    pick,
    smooth,
)
from vtkit_methods.numerics.features import fit_feature, highest, uncertainty
from vtkit_methods.numerics.ladder import SPAN, Ladder, climb
from vtkit_methods.numerics.rows import step_at
from vtkit_methods.numerics.survey import second_channel
from vtkit_methods.threshold.channel import channel_current, jumps_between
from vtkit_methods.threshold.flags import COARSE_STEP, HUMP, LEVEL_NOT_REACHED
from vtkit_methods.threshold.integrity import GLITCH
from vtkit_methods.threshold.weak_flags import (
    NO_WEAK_INVERSION,
    SHORT_WEAK_INVERSION,
    Flags,
    merged,
)

# The knee is where gm/Id has fallen to this part of its peak.
KNEE = 2 / 3
# Depths below the knee, in ln Id. The peak is sought within three decades, so that it does not
# move with the noise floor or the start of the sweep. In the ACM model a peak at depth d falls
# short of the limit by about exp(-d)/2, and each 1 % of that moves Vt by 1.3 mV.
_DEEPEST, _AMPLE, ENOUGH, _LEAST = np.log(1000.0), 4.0, 3.0, 1.8
# Leakage of this share at the peak leaves the peak twice as much too low, and Vt 4 mV too high.
_SPOILED = 0.015
# Sound measured transistors stay below half of this sag of ln(gm/Id).
_SAG = 0.06
# With fewer points from the floor to the knee, a noisy reading may pass for the peak of gm/Id.
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Plateau:
    """The steepest point of ln Id in weak inversion. One value per curve; NaN if there is none.

    x, y, slope  The voltage, ln Id and gm/Id there, all from `fit`.
    hidden       How much higher gm/Id may be where the noise floor hides it.
    depth        How far `y` lies below the knee.
    cut_off      Whether `x` is as low as the noise floor or the sweep allows.
    knee         The voltage of the knee, roughly.
    bend         The voltage over which gm/Id falls from 0.85 to 0.5 of its peak, roughly.
    """

    x: Floats
    y: Floats
    slope: Floats
    fit: LocalFit
    hidden: Floats
    depth: Floats
    cut_off: Bools
    knee: Floats
    bend: Floats
    ladder: Ladder
    flags: Flags

    def line(self, at: Floats) -> Floats:
        """ln Id on the tangent."""
        return self.y + self.slope * (at - self.x)

    def line_sigma(self, at: Floats) -> Floats:
        """The standard uncertainty of `line`."""
        lever = at - self.x
        return np.hypot(uncertainty(self.fit, self.x, {0: 1.0, 1: lever}), self.hidden * lever)

    @property
    def slope_sigma(self) -> Floats:
        """The standard uncertainty of the peak gm/Id, in 1/V."""
        return np.hypot(uncertainty(self.fit, self.x, 1), self.hidden)


@dataclass(frozen=True)
class Fall:
    """Where gm/Id has fallen to a part of its peak.

    `sigma` is the whole uncertainty of `x`, and `from_peak` the share of it that the peak brings.
    """

    x: Floats
    sigma: Floats
    from_peak: Floats
    current: Floats
    flags: Flags
    construction: Construction


def plateau(curves: Curves) -> Plateau:
    """The peak of gm/Id, worked out once per block."""
    return curves.shared(_plateau)


def fit_bend(curves: Curves, centre: Floats, degree: int = 5, reach: float = 1.5) -> LocalFit:
    """A fit of ln Id around a voltage in moderate inversion; `reach` is in units of the bend."""
    width = reach * plateau(curves).bend
    return fit_feature(
        axis(curves), *channel_current(curves), centre, width, degree, diagnose(curves).correlation
    )


def fall(curves: Curves, ratio: Floats) -> Fall:
    """The last voltage at which gm/Id falls through `ratio` times its peak."""
    weak = plateau(curves)
    ladder, level = weak.ladder, ratio * weak.slope
    rough = crossing(ladder.x, -ladder.slope, -level, ladder.slope > 0)
    # The ladder has no slope on its top rungs, where the crossing may yet be.
    rough = np.where(rough > weak.x, rough, np.where(level > 0, ladder.x[:, -SPAN // 2], np.nan))
    fit = fit_bend(curves, rough)
    at = fit.solve(level, rough, 1)
    found = (np.abs(fit.at(at, 1) / level - 1) < 1e-3) & (fit.at(at, 2) < 0)
    at = np.where(found, at, np.nan)
    steepness = -fit.at(at, 2)
    from_peak = ratio * weak.slope_sigma / steepness
    return Fall(
        at,
        np.hypot(uncertainty(fit, at, 1) / steepness, from_peak),
        from_peak,
        np.exp(fit.at(at)),
        merged(weak.flags, {LEVEL_NOT_REACHED: ~found & (level > 0)}),
        Construction(x=at, y=level, level=level, low=weak.x, high=at),
    )


def drain_drop(curves: Curves, at: Floats) -> Floats:
    """Vds/phi_t at one voltage of each sweep. An unknown Vds counts as saturation."""
    drop = interpolate(axis(curves), curves.vds, at) / curves.phi_t
    return np.where(np.isnan(curves.vds[:, -1]), 40.0, drop)


def efficiency(curves: Curves) -> Floats:
    """gm/Id in 1/V at every point that is clear enough of the noise to be worth drawing."""
    fine = smooth(axis(curves), *channel_current(curves))
    return np.where(fine.slope_sigma < 0.1 * np.abs(fine.slope), fine.slope, np.nan)


def _survey(ladder: Ladder, relative: Floats) -> tuple[Floats, Floats, Floats]:
    """A rough peak gm/Id, and ln Id at the knee and at the foot of the steep part."""
    allowed = ladder.doubt < np.clip(3 * relative, 0.05, 0.2)[:, None]
    surely = ladder.slope * (1 - 3 * np.minimum(ladder.doubt, 1))
    rung, within = np.arange(ladder.y.shape[1]), allowed
    for _ in range(3):  # the knee follows from the peak, and the range of the search from the knee
        best = np.where(within, surely, 0).argmax(axis=1)
        height = np.where(pick(within, best), pick(ladder.slope, best), np.nan)
        above = (ladder.slope > 0) & (rung >= best[:, None])
        knee = crossing(ladder.y, -ladder.slope, -KNEE * height, above)
        knee = np.where(np.isnan(knee), ladder.y[:, -1], knee)
        within = allowed & (ladder.y >= knee[:, None] - _DEEPEST)
    steep = allowed & (ladder.slope > 0.7 * height[:, None])
    return height, knee, pick(ladder.y, last(~steep & (rung < best[:, None])) + 1 - SPAN // 2)


def _sags(ladder: Ladder, peak: Floats, knee: Floats) -> Bools:
    """Whether the curve has a hump or a shoulder.

    For one channel, ln(gm/Id) is a concave function of ln Id, all the way from its leakage to its
    series resistance. Where a second channel takes over, it sags below its own chords.
    """
    usable = (ladder.slope > 0) & (ladder.doubt < 0.05)
    usable &= ladder.y > knee[:, None] - 1.5 * _DEEPEST
    height = np.log(np.where(usable, np.minimum(ladder.slope, 1.1 * peak[:, None]), np.nan))
    variance, sags = 2 * ladder.doubt**2, np.zeros(len(peak), dtype=bool)
    for reach in (3, 5, 8, 12):
        low, middle, high = slice(-2 * reach), slice(reach, -reach), slice(2 * reach, None)
        sag = (height[:, low] + height[:, high]) / 2 - height[:, middle]
        error = np.sqrt(variance[:, middle] + (variance[:, low] + variance[:, high]) / 4)
        # Between two readings the slope is constant, and such stairs sag too.
        resolved = ladder.x[:, middle] - ladder.x[:, low] > 1.5 * ladder.step[:, middle]
        sags |= (resolved & (sag > _SAG + 3.5 * error)).any(axis=1)
    return sags


def _leakage(ladder: Ladder, x: Floats, y: Floats, slope: Floats) -> Floats:
    """The most current that shows above the foot of a tangent, as a part of exp(y)."""
    below = ladder.y - y[:, None]
    on_line = slope[:, None] * (ladder.x - x[:, None])
    # The rungs at the very foot have no noise of their own: they take that of the lowest that has.
    own = np.where(np.isfinite(ladder.doubt + ladder.x), ladder.doubt * np.exp(below), np.nan)
    floor = np.fmin.reduce(own, axis=1, keepdims=True)
    excess = np.exp(below) - np.exp(on_line) - 2.5 * np.fmax(own, floor)
    return np.asarray(np.fmax.reduce(np.where(below < -1.5, excess, 0), axis=1))


def _shortfall(depth: Floats, shoulder: Floats) -> Floats:
    """The part of the peak that is missed at `depth` below the knee, if 15 % is at `shoulder`.

    That part dies away exponentially, at a rate that the fall from the shoulder to the knee shows.
    """
    shoulder = np.fmin(np.fmax(shoulder, 1.0), 3.0)
    here, deepest = (0.15 * np.exp(0.85 * (1 - at / shoulder)) for at in (depth, _DEEPEST))
    return np.maximum(here - deepest, 0)


def _plateau(curves: Curves) -> Plateau:
    x, (y, sigma) = axis(curves), channel_current(curves)
    ladder = climb(x, y, sigma)
    height, knee, foot = _survey(ladder, noise(curves).relative)
    width, bottom = 1 / height, np.maximum(knee - _DEEPEST, foot)
    low, edge, top = (ladder.voltage(at) for at in (foot, bottom, np.maximum(knee - 1, bottom)))
    # On a flat plateau a narrow fit would settle on a ripple of noise, so a wide one places it.
    wide = fit_window(x, y, sigma, np.maximum(edge - 2 * width, low), top, 7).rescaled()
    wide = wide.with_degree(np.maximum(last((np.abs(wide.terms) > 3 * wide.scale).T) + 1, 3))
    at = highest(wide, edge, top, 1)
    fit = fit_feature(x, y, sigma, at, 3.5 * width, 4, diagnose(curves).correlation)
    at = highest(fit, np.maximum(edge, at - 0.3 * width), at + 0.3 * width, 1)

    depth = knee - fit.at(at)
    cut_off = (at < edge + 1.5 * width) & (bottom > knee - _DEEPEST)
    found = (depth > _LEAST) & (np.abs(fit.at(at, 1) * width - 1) < 0.5)
    at = np.where(found, at, np.nan)
    slope = fit.at(at, 1)
    start, middle, end = (
        crossing(ladder.x, -ladder.slope, -part * slope, ladder.slope > 0)
        for part in (0.85, KNEE, 0.5)
    )
    middle = np.where(found & np.isnan(middle), ladder.x[:, -1], middle)
    short = depth < np.where(cut_off, _AMPLE, ENOUGH)
    shortfall = np.where(cut_off, _shortfall(depth, knee - interpolate(x, y, start)), 0)
    by_floor = cut_off & (low > x[:, 0] + width)
    hidden = shortfall * slope * by_floor
    short |= shortfall > 2 * _SPOILED
    short |= _leakage(ladder, at, fit.at(at), slope) > _SPOILED
    short |= by_floor & (locate(x, middle) - locate(x, low) < _FEWEST_POINTS)
    flags = {
        NO_WEAK_INVERSION: ~found,
        SHORT_WEAK_INVERSION: found & short,
        HUMP: _sags(ladder, height, knee) | (second_channel(curves) > 0),
        GLITCH: jumps_between(curves, at - width, middle + 2 * width),
        COARSE_STEP: step_at(x, middle) * slope > 3,
    }
    bend = np.fmin(np.fmax(end - start, 2 * width), 6 * width)
    return Plateau(at, fit.at(at), slope, fit, hidden, depth, cut_off, middle, bend, ladder, flags)
