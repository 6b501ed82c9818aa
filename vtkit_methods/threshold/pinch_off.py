"""The pinch-off voltage of each source sweep, from the channel conductance over the current."""

from dataclasses import dataclass, replace

import numpy as np

from vtkit_core import Bools, Check, Curves, Findings, Floats
from vtkit_methods.numerics import axis, crossing, diagnose, interpolate, last, pick
from vtkit_methods.numerics.features import fit_feature, uncertainty
from vtkit_methods.numerics.inversion import charge, threshold_current
from vtkit_methods.numerics.ladder import Ladder, climb
from vtkit_methods.numerics.rows import step_at
from vtkit_methods.threshold.channel import channel_current, jumps_between
from vtkit_methods.threshold.efficiency import efficiency
from vtkit_methods.threshold.flags import COARSE_STEP, NOISE_FLOOR
from vtkit_methods.threshold.integrity import GLITCH, integrity
from vtkit_methods.threshold.weak_flags import NOT_THERMAL, Flags, merged


@dataclass(frozen=True)
class PinchOff:
    """Vp in V against the bulk, with Is in A and the `level` of gch/Id. NaN if not reached.

    `at_end` marks a Vp so near an end of the sweep that it rests on one side only.
    """

    vp: Floats
    sigma: Floats
    i_spec: Floats
    level: Floats
    at_end: Bools
    flags: Flags


def pinch_off(curves: Curves) -> PinchOff:
    """The source voltage at which -d(ln Id)/dVs takes its value for q = 1 at the source."""
    rising, phi_t = mirrored(curves), curves.phi_t
    x, (y, sigma) = axis(rising), channel_current(rising)
    # An unknown Vds is taken to be the phi_t/2 that the method calls for.
    drops = np.where(np.isnan(curves.vds), 0.5, curves.vds / phi_t[:, None])[:, ::-1]
    follows = 1 - (drops[:, -1] - drops[:, 0]) * phi_t / (x[:, -1] - x[:, 0])  # dVd/dVs

    def level_at(voltage: Floats) -> Floats:
        """That is r(Vds)/phi_t if the drain follows the source, as it should."""
        drop = interpolate(x, drops, voltage)
        return np.asarray(2 * (1 - follows * charge(-drop)) / threshold_current(drop) / phi_t)

    ladder = climb(x, y, sigma)
    start = _rough(ladder, level_at(np.broadcast_to(x[:, -1], len(curves))))
    at = start = _rough(ladder, level_at(start))
    fit = fit_feature(x, y, sigma, start, 3.4 * phi_t, 5, diagnose(rising).correlation)
    for _ in range(5):
        level = level_at(at)
        at = at - np.clip((fit.at(at, 1) - level) / fit.at(at, 2), -phi_t / 2, phi_t / 2)
    found = (np.abs(fit.at(at, 1) / level - 1) < 1e-3) & (fit.at(at, 2) < 0)
    found &= np.abs(at - fit.centre) < fit.half_width + phi_t / 4
    doubt = np.minimum(sigma, 1)
    in_noise = found & (interpolate(x, doubt, at) > 0.12)
    at = np.where(found & ~in_noise, at, np.nan)
    error = uncertainty(fit, at, 1) / -fit.at(at, 2)
    # Ten phi_t further on, a channel carries under 0.1 % of this current; 1 % moves Vp by 1.3 mV.
    off = at - 10 * phi_t
    left = np.exp(interpolate(x, y, off) - fit.at(at)) * (1 - 3 * interpolate(x, doubt, off))
    leaks = (off > x[:, 0]) & (left > 0.015)
    flags = {
        COARSE_STEP: found & (step_at(x, at) > 2 * phi_t),
        NOT_THERMAL: _not_thermal(ladder, at, phi_t) | leaks,
        NOISE_FLOOR: in_noise,
        GLITCH: jumps_between(rising, at - fit.half_width, at + fit.half_width),
    }
    faults = rising.shared(integrity).flags
    i_spec = np.exp(fit.at(at)) / threshold_current(interpolate(x, drops, at))
    at_end = np.minimum(start - x[:, 0], x[:, -1] - start) < phi_t
    return PinchOff(-at, error, i_spec, level, at_end, merged(flags, faults))


def conductance_ratio(curves: Curves) -> Floats:
    """gch/Id in 1/V at every point that is clear enough of the noise to be worth drawing."""
    return efficiency(mirrored(curves))[:, ::-1]


def mirrored(curves: Curves) -> Curves:
    """The sweep against -Vs, so that the current rises as it does in a gate sweep."""
    return curves.shared(_mirror)


def _mirror(curves: Curves) -> Curves:
    gate = None if curves.ig is None else curves.ig[:, ::-1]
    return Curves.from_arrays(-curves.sweep[:, ::-1], curves.readings[:, ::-1], ig=gate)


def _rough(ladder: Ladder, level: Floats) -> Floats:
    """Where the ladder's slope last falls through the level, or the end that it is heading for."""
    clear = (ladder.slope > 0) & (ladder.doubt < 0.2)
    inside = crossing(ladder.x, -ladder.slope, -level, clear)
    # The rungs at both ends have no slope. With Vg = Vt and Vs from 0, the place is among them.
    top = pick(ladder.slope, last(clear)) / level
    steepest = np.where(clear, ladder.slope, 0).max(axis=1) / level
    lowest = np.fmin.reduce(ladder.x, axis=1)
    ends = [inside, ladder.x[:, -1], lowest, (lowest + ladder.x[:, -1]) / 2]
    cases = [
        np.isfinite(inside) & (top < 1.1),  # and not a ripple of the noise floor
        (top >= 1) & (top < 1.33),
        (steepest > 0.8) & (steepest < 1),
        (steepest == 0) & np.isfinite(ladder.x[:, -2]),
    ]
    return np.asarray(np.select(cases, ends, np.nan))


def _not_thermal(ladder: Ladder, at: Floats, phi_t: Floats) -> Bools:
    """Whether gch/Id plainly misses 1/phi_t, where the sweep goes deep enough to tell."""
    depth = (at[:, None] - ladder.x) / phi_t[:, None]
    deep = (depth > 3) & (depth < 8) & (ladder.slope > 0) & (ladder.doubt < 0.05)
    ratio, count = ladder.slope * phi_t[:, None], deep.sum(axis=1)
    excess = np.where(deep, ratio - 1.05 - ladder.doubt * 10 / (count[:, None] + 2), 0).sum(axis=1)
    best = np.where(deep, ratio, 0).argmax(axis=1)
    # BSIM, the slowest of the usual models, approaches the limit a little faster than this.
    least = 0.95 - 0.9 * np.exp(-pick(depth, best) / 2) - pick(ladder.doubt, best)
    # A square law runs past the limit and cuts off before it gets that deep.
    cuts_off = (depth > 0) & (depth < 3) & (ratio > 1.1 + 6 * ladder.doubt)
    return np.asarray(
        (excess > 0) | cuts_off.any(axis=1) | ((count > 3) & (pick(ratio, best) < least))
    )


def _integrity(curves: Curves) -> Findings:
    found = mirrored(curves).shared(integrity)
    unusable = None if found.unusable is None else found.unusable[:, ::-1]
    mended = None if found.mended is None else found.mended[:, ::-1]
    return replace(found, unusable=unusable, mended=mended)


CHECK = Check(
    "source_integrity",
    "Unmarked compliance, erratic contact and gate leakage in a source sweep",
    _integrity,
    sweep="source",
)
