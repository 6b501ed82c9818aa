"""What happens at the ends of a sweep: a current limit, an unsettled reading, an offset."""

import numpy as np

from vtkit_core import Bools, Floats, Ints
from vtkit_methods.numerics.diagnosis.scatter import CLEAR_OF_NOISE, WELL_CLEAR, Scatter
from vtkit_methods.numerics.rows import Singles, columns, count, first, pick, some, stretch

# Readings at a limit lie within a band of this many standard deviations, or this part of it.
_BAND_SIGMAS, _LEAST_BAND = 4, 1e-3
# A band wider than the first part hides the kink, and one wider than the second the whole limit.
_HIDES_KINK, _HIDES_LIMIT = 0.06, 0.2
# Without the limit, the current would have gone on to rise by this many bands.
_MISSING_RISE = 9
# This share of the run must lie in the band.
_MOSTLY = 0.9
# An end reading that is off by less than this part is left to the fits.
_WILD = 0.03
# The first step of an exponential may be this much steeper than the second.
_STEEPER = 1.3
# A level is more than noise from this many standard errors on.
_LEVEL_CERTAIN = 4


def clamped(x: Floats, seen: Scatter) -> Ints:
    """The index from which each curve sits at a current limit; its length if it never does.

    That is a level run to the end that begins with a kink, or one without any noise. A curve that
    flattens gradually is the transistor's own doing.
    """
    y = seen.y
    points = y.shape[1]
    begin = np.full(len(y), points)
    level = (y[:, -1] + y[:, -2]) / 2
    band = np.maximum(_BAND_SIGMAS * seen.sigma[:, -1], np.float32(_LEAST_BAND))
    longer = (level + (y[:, -3] + y[:, -4]) / 2) / 2
    level = np.where(np.abs(level - longer) < band / 2, longer, level)
    # The last two readings agree, and are as high as any, but for a band's width on each side.
    level_end = (np.abs(y[:, -1] - y[:, -2]) < 2 * band) & (level > 1 - 2.5 * band)
    # A run of under four points shows only after a steep rise.
    level_end &= (y[:, -1] - y[:, -4] < 1.5 * band) | (y[:, -4] - y[:, -5] > 3.5 * band)
    rows = np.flatnonzero(level_end & (band < _HIDES_LIMIT))
    if not rows.size:
        return begin
    x, y, level, band = some(x, rows), y[rows], level[rows], band[rows]
    inside = y > (level - band)[:, None]
    start, before = first(inside), first(y > (level - 4 * band)[:, None]) - 1
    slope = (pick(y, start) - pick(y, before)) / (pick(x, start) - pick(x, before))
    kinked = (before >= 0) & (slope * (x[:, -1] - pick(x, start)) > _MISSING_RISE * band)
    kinked &= (band < _HIDES_KINK) & (count(inside) >= _MOSTLY * (points - start))
    kinked[kinked] = _is_level(y[kinked], start[kinked], band[kinked])
    begin[rows[kinked]] = start[kinked]
    if (still := np.flatnonzero(~kinked & (y[:, -1] == y[:, -2]))).size:
        begin[rows[still]] = _frozen(y[still])
    return begin


def _is_level(y: Singles, start: Ints, band: Singles) -> Bools:
    """Whether the second half of a run is no higher than the quarter before it."""
    length = y.shape[1] - start
    fences = start + np.stack([length // 4, length // 2, length]) - 1
    numbers = np.diff(fences, axis=0)
    earlier, later = np.diff(pick(np.cumsum(y, axis=1, dtype=float), fences), axis=0) / numbers
    by_chance = band * (0.1 + 1.5 / np.sqrt(numbers[0]))
    return np.asarray((length < 8) | (later - earlier < _LEAST_BAND + by_chance))


def _frozen(y: Singles) -> Ints:
    """Where readings start to repeat the last one, if rounding does not make others repeat too."""
    same, strong = y == y[:, -1:], y[:, 1:] > 0.5
    others = count((y[:, 1:] == y[:, :-1]) & strong & ~same[:, 1:])
    found = (count(same) > 3) & (others < (1 - _MOSTLY) / 2 * count(strong & ~same[:, 1:]))
    return np.where(found, first(same), y.shape[1])


def wild_last(x: Floats, seen: Scatter) -> Bools:
    """Whether the last step does more than stall, or go on growing as it did."""
    y, step = columns(seen.y, slice(-3, None)), np.diff(x[:, -3:]).T
    before, last = np.diff(y, axis=0) / step
    highest = 2 * np.abs(before) * np.fmax(np.abs(y[1] / y[0]), 1)
    excess = np.maximum(last - highest, np.minimum(2 * before, 0) - last) * step[-1]
    on = y[1] > np.maximum(CLEAR_OF_NOISE * WELL_CLEAR * seen.floor, _WILD)
    least = np.maximum(WELL_CLEAR * seen.sigma[:, -2], _WILD * np.maximum(y[1], y[2]))
    return np.asarray(on & (excess > least))


def wild_first(x: Floats, seen: Scatter) -> Bools:
    """Whether the first reading was taken before the current had settled.

    It then lies far above the next ones, or far below the exponential through them.
    """
    y, step = columns(seen.y, slice(4)), np.diff(x[:, :4]).T
    own, second, third = np.diff(columns(seen.log, slice(4)), axis=0) / step
    doubt = _WILD + WELL_CLEAR * seen.sigma[:, 1] / np.abs(y[1])
    straight = (seen.weight[:, 0] > WELL_CLEAR) & (second > 0) & (second < 1.05 * third)
    low = straight & ((own - _STEEPER * third) * step[0] > doubt)
    # Leakage may rise towards the off end too, but by no more than the square of its last factor.
    rest = np.abs(y[1:]).max(axis=0) + WELL_CLEAR * seen.sigma[:, 1]
    high = np.abs(y[0]) > np.maximum(2 * rest * np.exp(-2 * np.minimum(second, 0) * step[0]), _WILD)
    return np.asarray(low | high)


def off_level(seen: Scatter) -> tuple[Floats, Floats]:
    """The level on which the off state lies, and how far it may be off, as parts of the top.

    It is 0 where it is within the noise, or is only the tail of the channel current.
    """
    y, points = seen.y, seen.y.shape[1]
    third = max(1, points // 48)
    length, pieces = 3 * third, points // (3 * third)
    sums = np.einsum("ijk->ij", y[:, : pieces * length].reshape(-1, pieces, length))
    parts = stretch(y, sums.argmin(axis=1) * length, length).reshape(-1, 3, third)
    early, middle, late = np.einsum("ijk->ji", parts).astype(float) / third
    level, drift = (early + middle) / 2, np.abs(late - early)
    error = np.hypot(seen.floor, seen.relative * level) / np.sqrt(2 * third)
    flat = (level < 0) | (drift < level / 2 + 2 * _LEVEL_CERTAIN * error)
    real = flat & (np.abs(level) > _LEVEL_CERTAIN * error)
    return level * real, np.minimum(drift, np.abs(level)) * real
