"""Bad readings and steps: found, told from the curve's own bends, and mended."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Bools, Floats, Ints
from vtkit_methods.numerics.diagnosis.scatter import (
    REACH,
    WELL_CLEAR,
    Scatter,
    roughness_of,
    too_rough,
)
from vtkit_methods.numerics.rows import Singles, count, running, some

# A defect is judged against a polynomial of this degree through so many points around it.
_WINDOW, _DEGREE = 9, 4
_FREEDOM = _WINDOW - _DEGREE - 2
# A lower degree is quicker, and what it leaves is an upper bound.
_QUICK_DEGREE = 2
# The powers of Id that are tried: weak inversion is smooth in ln Id (0), strong inversion in Id.
_POWERS = (0.0, 0.5, 1.0)
# A roughness below the first is never worth a look. One above the second always is: on a short
# curve, a defect passes for noise in the estimate of the noise.
_SLIGHT, _PLAIN = 0.0008, 0.003
# A defect must lower the sum of squares by this many variances: five standard deviations. Less
# will do where a meter changes range, since there are few such places to try.
_CERTAIN, _CERTAIN_AT_RANGE = 30.0, 12.0
# A defect smaller than this part of the second difference of ln Id needs ever more certainty.
_BEND_SHARE = 0.5
# A last reading has neighbours on one side only, so it must be off by this part at least.
_LEAST_AT_END = 0.01
# A polynomial can follow a power of Id over no more than this factor.
_WIDEST_RANGE = 30
# Meters change range from 1 to 1.2 times a power of ten.
_OVER_RANGE = 1.2
# The noise estimate counts as one degree of freedom for so many points of the curve.
_POINTS_PER_FREEDOM = 20
# Windows that are judged at a time, so that they stay in the cache. Noise can make millions.
_CHUNK = 4000
# A slope may lie this far outside those beside it before the step counts as a jump.
_SLOPE_SLACK = 0.5
# No transistor's current falls to this part from one point to the next.
_COLLAPSE = 0.65
# A jump must be this many standard deviations.
_JUMP_CERTAIN = 10.0


@dataclass(frozen=True)
class Defects:
    """Of shape (curves, points), and zero or false at a sound point.

    bad       The true value of a bad reading less the reading, as a part of the largest current.
    step      ln of the factor by which the readings from this point on are higher than before.
    at_range  That step lies where a meter changes its range.
    """

    bad: Floats
    step: Floats
    at_range: Bools


def suspects(x: Floats, seen: Scatter, rows: Ints) -> Bools:
    """The columns of the roughness that deserve a closer look, in these rows."""
    roughness, weight = roughness_of(some(x, rows), seen.log[rows]), seen.weight[rows]
    size = np.abs(roughness)
    found = too_rough(roughness, weight) | (size > _PLAIN)
    clear = seen.y[rows] > WELL_CLEAR * seen.floor[rows, None]
    return np.asarray(found & clear & (size > _SLIGHT))


def find_defects(x: Floats, seen: Scatter, rows: Ints) -> Defects:
    """The defects of these rows that one bad reading or one step explains, and no bend does."""
    shape = (len(rows), seen.y.shape[1])
    found = Defects(np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=bool))
    row, centre = np.nonzero(suspects(x, seen, rows))
    if not row.size or shape[1] < _WINDOW:
        return found
    every = np.stack([rows[row], centre + REACH])
    kept = np.hstack([chunk[:, _may_be_defect(x, seen, *chunk)] for chunk in _chunks(every)])
    if not kept.size:
        return found
    judged = [(chunk[0], *_judge(x, seen, *chunk)) for chunk in _chunks(kept)]
    curve, at, certainty, amount, is_step, at_range = map(np.concatenate, zip(*judged, strict=True))
    row = rows.searchsorted(curve)
    # One defect makes several suspects: only the best explanation within its reach counts.
    field = np.zeros((shape[0], shape[1] + 4 * REACH))
    np.maximum.at(field, (row, at + 2 * REACH), certainty)
    rivals = field[row, at + np.arange(4 * REACH + 1)[:, None]].max(axis=0)
    wins = (certainty > 0) & (certainty == rivals)
    for values, chosen in ((found.step, wins & is_step), (found.bad, wins & ~is_step)):
        values[row[chosen], at[chosen]] = amount[chosen]
    found.at_range[row[wins], at[wins]] = at_range[wins]
    return found


def _chunks(places: Ints) -> list[Ints]:
    return np.array_split(places, places.shape[1] // _CHUNK + 1, axis=1)


def _windows(
    x: Floats, seen: Scatter, curve: Ints, centre: Ints
) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Around these points, as (points, windows): indices, scaled x, y, its level and its noise."""
    points = seen.y.shape[1]
    index = np.clip(centre - _WINDOW // 2, 0, points - _WINDOW) + np.arange(_WINDOW)[:, None]
    flat = index + points * curve
    y, sigma = seen.y.take(flat), seen.sigma.take(flat)
    volts = x.take(flat if len(x) > 1 else index)
    t = (volts - volts[_WINDOW // 2]) / (volts[-1] - volts[0])
    # The weights must not follow the bad reading itself.
    return index, t, y.astype(float), _median_of_three(y), _median_of_three(sigma)


def _may_be_defect(x: Floats, seen: Scatter, curve: Ints, centre: Ints) -> Bools:
    """Spares `_judge` the windows in which a smooth curve leaves too little to explain."""
    _, t, y, level, sigma = _windows(x, seen, curve, centre)
    value, weight = _raised(y, level, sigma, 0.0)
    left = (_without(_orthonormal(t, weight, _QUICK_DEGREE), value * weight) ** 2).sum(axis=0)
    prior = seen.y.shape[1] / _POINTS_PER_FREEDOM
    near = seen.y[curve, centre + np.array([[-1], [0], [1]])] * seen.top[curve]
    needed = np.where(_at_range(near[:-1], near[1:]).any(axis=0), _CERTAIN_AT_RANGE, _CERTAIN)
    return np.asarray(~(left < needed * prior / (_FREEDOM + prior)))


def _at_range(before: Floats, after: Floats) -> Bools:
    """Whether a meter may change its range between two currents in A."""
    return np.asarray(np.floor(np.log10(after)) > np.floor(np.log10(before / _OVER_RANGE)))


def _judge(
    x: Floats, seen: Scatter, curve: Ints, centre: Ints
) -> tuple[Ints, Floats, Floats, Bools, Bools]:
    """The best explanation of each suspect point of those curves.

    Its place, certainty (0 for none) and amount; whether it is a step, and one at a range change.
    """
    points = seen.y.shape[1]
    index, t, y, level, sigma = _windows(x, seen, curve, centre)
    # Only the suspect itself is tried, and at the end of the sweep the points after it.
    tried = (index == centre) | ((centre == points - 1 - REACH) & (index > centre))
    gaps = (index == centre) | (index == centre + 1)
    trials = [_trial(t, y, level, sigma, power, tried, gaps) for power in _POWERS]
    smooth = np.min([trial[0] for trial in trials], axis=0)
    left, amounts = (np.concatenate([trial[k] for trial in trials]) for k in (1, 2))
    best, each = left.argmin(axis=0), np.arange(len(curve))
    left, amount = left[best, each], amounts[best, each]
    is_step, place = best // _WINDOW % 2 == 1, best % _WINDOW
    at_range = is_step & _at_range(*y[[place - 1, place], each] * seen.top[curve])
    prior = points / _POINTS_PER_FREEDOM
    variance = np.maximum((left + prior) / (_FREEDOM + prior), left / _FREEDOM)
    certainty = (smooth - left) / variance / np.where(at_range, _CERTAIN_AT_RANGE, _CERTAIN)
    # Where a coarse step hardly resolves the bend, a misfit can look like a small defect.
    size = np.abs(np.where(is_step, amount, amount / level[place, each]))
    bend = np.sort(np.abs(np.diff(np.log(level), 2, axis=0)), axis=0)[_WINDOW // 2 - 1]
    certainty /= 1 + (_BEND_SHARE * bend / size) ** 2
    least = np.where(place == _WINDOW - 1, _LEAST_AT_END, 0)
    clear = level.min(axis=0) > WELL_CLEAR * seen.floor[curve]
    real = np.isfinite(amount + left) & (certainty > 1) & clear & (size > least)
    return index[place, each], np.where(real, certainty, 0), amount, is_step, at_range


def _median_of_three(values: Singles) -> Floats:
    padded = np.concatenate([values[1:2], values, values[-2:-1]])
    low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    median = np.minimum(np.maximum(values, low), high)
    median[0] = values[0]
    return np.asarray(median, dtype=float)


def _raised(y: Floats, level: Floats, sigma: Floats, power: float) -> tuple[Floats, Floats]:
    """Id**power, or ln Id for the power 0, and its weights."""
    size = np.maximum(y, sigma / WELL_CLEAR)
    value = y if power == 1 else size**power if power else np.log(size)
    return value, np.maximum(level, sigma) ** (1 - power) / (power or 1) / sigma


def _trial(
    t: Floats, y: Floats, level: Floats, sigma: Floats, power: float, points: Bools, gaps: Bools
) -> tuple[Floats, Floats, Floats]:
    """Fit windows (points, windows) of Id**power with one more term, of each kind in turn.

    Returns the least sum of squares of a curve without a defect; that with a bad reading at each
    of the `points`, followed by that with a step into each of the `gaps`; and their amounts.
    """
    (value, weight), level = _raised(y, level, sigma, power), np.maximum(level, sigma)
    terms, next_term = np.split(_orthonormal(t, weight, _DEGREE + 1), [-1], axis=1)
    residual = _without(terms, value * weight)
    total = (residual**2).sum(axis=0)
    shape = weight * value if power else weight
    # Each new term, from each point onwards: its products with the residual and with the others.
    both = np.concatenate([residual[:, None], terms], axis=1)
    steps = _onwards(both * shape[:, None])
    ramps = _onwards(both * (weight * t)[:, None]) - t[:, None] * _onwards(both * weight[:, None])
    reading = np.maximum(1 - _squares(terms), 1e-12)
    along_step, step = steps[:, 0], _onwards(shape**2) - _squares(steps[:, 1:])
    # A bend too sharp for the polynomial is still no defect: try one more degree, and a corner.
    squares = _onwards((weight * t) ** 2) - 2 * t * _onwards(weight**2 * t)
    squares += t**2 * _onwards(weight**2) - _squares(ramps[:, 1:])
    corners = (ramps[:, 0] ** 2 / squares)[REACH:-REACH]
    bend = np.fmax((next_term[:, 0] * residual).sum(axis=0) ** 2, np.fmax.reduce(corners))
    left = np.concatenate([total - residual**2 / reading, total - along_step**2 / step])
    followed = (level.max(axis=0) / level.min(axis=0)) ** power < _WIDEST_RANGE
    left = np.where(
        np.concatenate([points, gaps]) & followed & np.isfinite(left), np.maximum(left, 0), np.inf
    )
    true, gain = value - residual / reading / weight, along_step / step
    if power:
        amounts = np.maximum(true, 0) ** (1 / power) - y, -np.log1p(-gain) / power
    else:
        amounts = np.exp(true) - y, gain
    return np.maximum(total - bend, 0), left, np.concatenate(amounts)


def _orthonormal(t: Floats, weight: Floats, highest: int) -> Floats:
    """The weighted polynomials up to that degree: (points, terms, windows)."""
    terms = np.empty((len(t), highest + 1, t.shape[1]))
    term = weight
    for degree in range(highest + 1):
        # Three-term recurrence: the term is already orthogonal to all but the last two.
        term = _without(terms[:, max(degree - 2, 0) : degree], term)
        terms[:, degree] = term / np.sqrt(np.einsum("pw,pw->w", term, term))
        term = t * terms[:, degree]
    return terms


def _without(terms: Floats, values: Floats) -> Floats:
    """What these orthonormal terms leave of the values."""
    amounts = np.einsum("ptw,pw->tw", terms, values)
    return np.asarray(values - np.einsum("ptw,tw->pw", terms, amounts))


def _squares(terms: Floats) -> Floats:
    return np.asarray(np.einsum("ptw,ptw->pw", terms, terms))


def _onwards(values: Floats) -> Floats:
    """The sums from each point to the end of its window."""
    return running(np.add, values[::-1])[::-1]


def jumps(x: Floats, seen: Scatter, rows: Ints) -> Singles:
    """By what part of the current these rows jump into each point, beyond noise and slope.

    This is for what `find_defects` cannot explain. A step jumps by as much as its rise lies outside
    what the slopes on both sides allow; so a corner does not, however sharp.
    """
    y, step = seen.y[rows], np.diff(some(x, rows)).astype(np.float32)
    slope = np.diff(y) / step
    low, high = (f(slope[:, :-2], slope[:, 2:]) for f in (np.minimum, np.maximum))
    inner, before, after = slope[:, 1:-1], y[:, 1:-2], y[:, 2:-1]
    above, below = high + _SLOPE_SLACK * np.abs(high), low - _SLOPE_SLACK * np.abs(low)
    excess = np.maximum(inner - above, below - inner) * step[:, 1:-1]
    excess *= excess > _JUMP_CERTAIN * seen.sigma[rows, 2:-1]
    # Frequent jumps pass for noise, but not a collapse after the current has begun to rise.
    rising = before > 2 * np.minimum.accumulate(np.abs(y), axis=1)[:, 1:-2]
    collapse = (before - after) * (rising & (after < _COLLAPSE * before))
    current = np.maximum(before, after)
    clear = current > 3 * _JUMP_CERTAIN * seen.floor[rows, None]
    found = np.zeros_like(y)
    found[:, 2:-1] = np.where(clear, np.maximum(excess, collapse) / current, 0)
    return found


def worth_a_look(x: Floats, seen: Scatter) -> Bools:
    """The curves that may have a defect."""
    found = seen.rough.copy()
    # With many points the noise is well known, and `rough` has already weighed it.
    unsure = (seen.relative > _PLAIN / 2) | (seen.y.shape[1] < 3 * _POINTS_PER_FREEDOM)
    if (rows := np.flatnonzero(unsure & ~found)).size:
        found[rows] = count(suspects(x, seen, rows)) > 0
    return found
