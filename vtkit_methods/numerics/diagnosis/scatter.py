"""The noise of each curve, estimated from the curve itself."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from vtkit_core import Bools, Floats, Ints
from vtkit_methods.numerics.rows import Singles, columns, count, first, last, pick, some, stretch

# A reading below this many standard deviations has no useful logarithm.
CLEAR_OF_NOISE = 3.0
# From this many on, the noise of the logarithm is Gaussian, so that its outliers can be judged.
WELL_CLEAR = 10.0
# Points on each side that `roughness` compares a point with.
REACH = 2
# Noise gives a roughness of this many standard deviations about once in 100,000 points.
TOO_ROUGH = 4.5

# No curve counts as cleaner than this, which keeps every weight finite.
_LEAST_RELATIVE = 1e-6
_LEAST_FRACTION = 1e-18  # of the largest current
_LEAST_CURRENT, _OVERFLOW = 1e-36, 1e30  # A: what single precision can scale
# The relative noise is measured above this part of the largest current, on this many points.
_TOP_DECADE, _FEWEST_STRONG = 0.1, 5
# A floor above this part of the largest current is too ill known to be taken off the rest.
_HIGH_FLOOR = 0.03
# Taking one estimate of a variance off another may leave no less than this share of it.
_LEAST_SHARE = 1 / 25
# Squares are cut at this many times their median (2.7 sigma), which leaves this share of the mean.
_CUT, _LEFT_BY_CUT = 16, 0.985
# The floor is measured on an eighth of the points, but within these numbers.
_QUIET_POINTS = (7, 200)
# Without repeated readings, a least step above this part of the current is the curve's own.
_FINE_STEP = 1e-3
# Gate noise needs this many points below the top decade, and so much more variance there.
_FEWEST_WEAK, _WEAK_EXCESS = 6, 3.0
# It is measured only on readings of this weight, or an error of the floor would pass for it.
_FAR_ABOVE_FLOOR = 30
# What only weak inversion shows of it is half gone at this part of the largest current.
_FADES_AT = 0.05
# Where the current grows by more than this factor a step, the bend itself adds to the roughness.
_COARSE_RISE = 1.4
# For white noise, neighbouring fourth differences have this correlation.
_NEIGHBOUR_CORRELATION = -0.8
# Slow noise is sought in so many means above this part of the current, where a curve is smooth,
# and in polynomial terms of these orders: the lower ones belong to the transistor.
_BLOCKS, _SMOOTH_FROM, _SLOW_TERMS = 16, 0.25, slice(6, 12)
# A sound curve has detail of its own in those terms, up to this part of the current.
_OWN_DETAIL = 5e-5
# With this many points there, the variance may well be twice its estimate.
_TOO_FEW = 7
# White noise has up to this power in those terms 19 times in 20.
_BY_CHANCE = 2.0
# A slow noise is stronger still at the lower orders, which are those that move Vt.
_AT_LOWER_ORDERS = 2.0


@dataclass(frozen=True)
class Scatter:
    """Readings over their largest magnitude `top` (A), in single precision, with their noise.

    y, log     The scaled readings and the logarithm of their magnitude: (curves, points).
    sigma      The standard deviation of `y`: √(floor² + (relative·y)² + (gate·dy/dV)²), or
               more in weak inversion if that is rougher still.
    weight     y/sigma, the inverse of the standard deviation of `log`; 0 in the noise.
    gate       Noise of the gate voltage or of trapped charge, in V. One value per curve.
    rough      Some point is rougher than the floor and the relative noise explain.
    """

    top: Floats
    y: Singles
    log: Singles
    sigma: Singles
    weight: Singles
    floor: Floats
    relative: Floats
    gate: Floats
    rough: Bools

    def overwrite(self, rows: Ints, other: "Scatter") -> None:
        """Put the curves of `other` in the place of these rows."""
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)


def measure(x: Floats, current: Floats, least_floor: Floats | float = 0.0) -> Scatter:
    """The noise of each row of currents. `least_floor` in A is a doubt known from elsewhere."""
    top, y = _scaled(current)
    log = logarithm(y)
    roughness = roughness_of(x, log)
    floor, relative = _floor_and_relative(y, roughness)
    floor = np.maximum(floor, least_floor / top)
    sigma = _sigma(y, floor, relative)
    weight, gate = y / sigma, np.zeros(len(y))
    rough = count(too_rough(roughness, weight)) > 0
    if (rows := np.flatnonzero(rough)).size and y.shape[1] > _FEWEST_WEAK + 2 * REACH:
        slope = np.gradient(y[rows], axis=1) / np.gradient(some(x, rows), axis=1)
        weak, gate[rows], relative[rows] = _gate_noise(
            y[rows], slope, roughness[rows], weight[rows], relative[rows]
        )
        fading = 1 / (1 + (y[rows] / _FADES_AT) ** 2)
        from_gate = (gate[rows, None] + (weak - gate[rows])[:, None] * fading) * slope
        sigma[rows] = np.hypot(_sigma(y[rows], floor[rows], relative[rows]), from_gate)
        weight[rows] = y[rows] / sigma[rows]
    weight *= weight >= CLEAR_OF_NOISE
    return Scatter(top, y, log, sigma, weight, floor, relative, gate, rough)


def logarithm(y: Singles) -> Singles:
    """The logarithm of the magnitude of scaled readings; finite even for 0."""
    size = np.abs(y)
    size += np.float32(_LEAST_FRACTION)
    return np.log(size, out=size)


def too_rough(roughness: Singles, weight: Singles) -> Bools:
    """The columns of `roughness` that noise does not explain."""
    size = np.abs(roughness)
    size *= weight  # The first of the five points is the noisiest.
    found: Bools = size > TOO_ROUGH
    found &= weight > WELL_CLEAR
    return found


def correlation(x: Floats, seen: Scatter) -> Floats:
    """By what factor slow noise widens an error bar that was worked out for white noise.

    Drift, 1/f noise, hum and small steps hardly show between neighbours, but they do in the means
    of runs of points. An on state of a few points hides them, and even leaves the white noise in
    doubt: it gets a factor for that.
    """
    y, (rows, points) = seen.y, seen.y.shape
    start = count(y < _SMOOTH_FROM)
    if_short = np.sqrt(1 + (_TOO_FEW / np.maximum(points - start, _TOO_FEW / 1.5)) ** 4)
    if points < _BLOCKS:
        return np.asarray(if_short)
    # Where a resistance flattens the curve, its bend fills the first quarter of the on state.
    quarter = start + (points - start) // 4
    start = np.where(pick(y, quarter) > 1.2 * (1 + _SMOOTH_FROM) / 2, quarter, start)
    length = np.maximum((points - start) // _BLOCKS, 1)
    fences = points - length[:, None] * np.arange(_BLOCKS, -1, -1)
    bounds = fences + np.arange(0, rows * points, points)[:, None]
    # A sum also runs on from a row's end to the next row's first fence; it is left unused.
    sums = np.zeros(bounds.shape, dtype=np.float32)
    np.add.reduceat(y.ravel(), bounds.ravel()[:-1], out=sums.ravel()[:-1])
    runs, terms = sums[:, :-1].astype(float), _slow_terms()
    noise = seen.sigma.take(bounds[:, :-1] + length[:, None] // 2, mode="clip")
    shares, slow = (terms**2).sum(axis=1), runs @ terms
    expected = length * (noise**2 @ shares) + _OWN_DETAIL**2 * (runs**2 @ shares)
    power = np.einsum("ij,ij->i", slow, slow) / expected
    # One even grid serves all curves.
    is_even = len(x) == 1 and np.ptp(np.diff(x)) < 0.01 * (x[0, 1] - x[0, 0])
    spans = np.ones((1, rows)) if is_even else np.diff(pick(x, fences.T[:-1]), axis=0)
    even = np.ptp(spans, axis=0) < 0.1 * spans[0]
    excess = _AT_LOWER_ORDERS * np.maximum(power - _BY_CHANCE, 0)
    measured = even & (points - start >= _BLOCKS)
    return np.asarray(np.where(measured, np.sqrt(1 + excess), if_short))


@cache
def _slow_terms() -> Floats:
    polynomials = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, _BLOCKS), _BLOCKS - 1)
    return np.asarray(np.linalg.qr(polynomials)[0][:, _SLOW_TERMS], dtype=float)


def _scaled(current: Floats) -> tuple[Floats, Singles]:
    y = current.astype(np.float32, order="C")
    top = np.maximum(np.abs(pick(current, np.abs(y).argmax(axis=1))), _LEAST_CURRENT)
    if (top < _OVERFLOW).all():
        y *= (1 / top).astype(np.float32)[:, None]
    else:
        y[:] = current / top[:, None]
    return top, y


def _sigma(y: Singles, floor: Floats, relative: Floats) -> Singles:
    variance = y * relative.astype(np.float32)[:, None]
    variance *= variance
    variance += (floor**2).astype(np.float32)[:, None]
    np.sqrt(variance, out=variance)
    return variance


def roughness_of(x: Floats, y: Singles) -> Singles:
    """How far `y` lies from the cubic through four neighbours, scaled to the noise of one reading.

    Column k belongs to point k + REACH, and the spare ones at the end are 0.
    """
    inner = max(x.shape[1] - 2 * REACH, 0)
    steps, total = np.diff(x), np.empty_like(y)
    if inner and len(x) == 1 and np.ptp(steps) < 1e-6 * steps[0, 0]:
        # The fourth difference, along all rows as one; the seams are then blanked.
        flat, out = y.ravel(), total.ravel()
        spare = np.empty_like(out)
        for into in (spare, out, spare, out):
            flat = np.subtract(flat[1:], flat[:-1], out=into[: len(flat) - 1])
        flat *= np.float32(70**-0.5)
        total[:, inner:] = 0
        return total
    parts = [slice(k, k + inner) for k in range(2 * REACH + 1)]
    weights = np.ones((len(parts), len(x), inner))
    for j, own in enumerate(parts):
        for other in parts[:j] + parts[j + 1 :]:
            weights[j] /= x[:, own] - x[:, other]
    unit = (weights / np.sqrt((weights**2).sum(axis=0))).astype(np.float32)
    total[:, :inner] = sum(weight * y[:, part] for weight, part in zip(unit, parts, strict=True))
    total[:, inner:] = 0
    return total


def _floor_and_relative(y: Singles, roughness: Singles) -> tuple[Floats, Floats]:
    """The floor, from where the current is least, and the relative part, from where it is most."""
    if y.shape[1] < _QUIET_POINTS[0]:
        return np.full(len(y), _LEAST_FRACTION), np.full(len(y), _LEAST_RELATIVE)
    inner = y[:, REACH:-REACH]
    strong = (y > _TOP_DECADE)[:, REACH:-REACH]
    number = count(strong)
    if (few := np.flatnonzero(number < _FEWEST_STRONG)).size:
        size = np.abs(inner[few])
        strong[few] = size >= np.sort(size, axis=1)[:, -min(_FEWEST_STRONG, inner.shape[1]), None]
        number[few] = count(strong[few])
    used = slice(strong.any(axis=0).argmax(), inner.shape[1])
    variance = _robust_variance(roughness[:, used] * strong[:, used], number)
    floor = _floor(y, roughness, variance)
    # Over a ramp through the top decade, the mean of 1/y² is 10.
    from_floor = floor**2 / _TOP_DECADE * (floor < _HIGH_FLOOR)
    relative = np.sqrt(_less(variance, from_floor))
    return np.maximum(floor, _LEAST_FRACTION), np.maximum(relative, _LEAST_RELATIVE)


def _less(variance: Floats, explained: Floats) -> Floats:
    return np.maximum(variance - explained, _LEAST_SHARE * variance)


def _robust_variance(values: Singles, number: Ints | int) -> Floats:
    """The mean square of that many values in each row, with the wild ones cut down.

    The rest of the row must be 0. The values are overwritten.
    """
    squares = np.square(values, out=values)
    squares.view(np.int32).sort(axis=1)  # The bits of positive floats sort alike, and faster.
    median = pick(squares, np.full(len(squares), squares.shape[1] - 1 - number // 2))
    np.minimum(squares, _CUT * median[:, None], out=squares)
    return np.asarray(np.einsum("ij->i", squares, dtype=float) / number / _LEFT_BY_CUT)


def _gate_noise(
    y: Singles, slope: Floats, roughness: Singles, weight: Singles, relative: Floats
) -> tuple[Floats, Floats, Floats]:
    """The noise in V that makes weak inversion rougher than the rest.

    Returns that, the part of it that the top decade has room for, and `relative` less that part.
    The remainder belongs to the meter's lower ranges.
    """
    size = y.shape[1] - 2 * REACH - 1
    middle = slice(REACH, REACH + size)
    here, lowest, own = y[:, middle], weight[:, :size], roughness[:, :size]
    # Noise alternates from point to point and the bend of a coarse curve does not.
    coarse = y[:, REACH + 1 : REACH + 1 + size] > _COARSE_RISE * here
    following = roughness[:, 1 : size + 1] / np.float32(_NEIGHBOUR_CORRELATION)
    squares = own * np.where(coarse, following, own)
    steepness = (slope[:, middle] / here) ** 2
    strong = here >= _TOP_DECADE
    weak = ~strong & (np.minimum(lowest, weight[:, middle]) > _FAR_ABOVE_FLOOR)
    number = count(weak)

    def mean(values: Floats | Singles, where: Bools) -> Floats:
        return np.asarray(np.where(where, values, 0).sum(axis=1) / count(where))

    # In units of the noise that is known so far.
    known = weight[:, middle] ** 2
    squares *= known
    most = _CUT * pick(np.sort(np.where(weak, np.abs(squares), np.inf)), number // 2)[:, None]
    excess = mean(np.clip(squares, -most, most), weak)
    above = pick(np.sort(np.where(strong, steepness, np.inf)), count(strong) // 2)
    real = (number >= _FEWEST_WEAK) & (excess > _WEAK_EXCESS) & (mean(steepness, weak) > 2 * above)
    squared = np.where(real, (excess - 1) / mean(steepness * known, weak), 0.0)
    lasting = np.fmin(squared, relative**2 / above)
    left = np.fmax(relative**2 - lasting * above, relative**2 / 4)
    return np.sqrt(squared), np.sqrt(lasting), np.where(real, np.sqrt(left), relative)


def _floor(y: Singles, roughness: Singles, relative_variance: Floats) -> Floats:
    """The scatter, as a fraction of the largest current, in the stretch with the least current."""
    points = y.shape[1]
    length = min(max(points // 8, _QUIET_POINTS[0]), _QUIET_POINTS[1])
    pieces = points // length
    # Signed sums, since the least magnitude would also pick the least noise.
    sums = np.einsum("ijk->ij", y[:, : pieces * length].reshape(-1, pieces, length))
    start = np.abs(sums).argmin(axis=1) * length
    quiet = stretch(y, start, length)
    variance = _robust_variance(np.diff(quiet, 2), length - 2) / 6
    # An exponential tail bends too, but is straight in the logarithm; noise is rough in both.
    rough = stretch(roughness, start, length - 2 * REACH) * quiet[:, REACH:-REACH]
    variance = np.minimum(variance, CLEAR_OF_NOISE**2 * _robust_variance(rough, rough.shape[1]))
    typical = np.sort(quiet * quiet, axis=1)[:, length // 2]
    floor = np.sqrt(_less(variance, np.minimum(relative_variance, WELL_CLEAR**-2) * typical))
    # On a wide sweep even that stretch may hold the turn-on, but noise cannot dwarf the readings.
    opening = np.abs(columns(quiet, slice(min(5, points // 5)))).max(axis=0)
    floor = np.minimum(floor, CLEAR_OF_NOISE * opening)
    still = quiet[:, 1:] == quiet[:, :-1]
    if (rows := np.flatnonzero((count(still) > 2) | (floor == 0))).size:
        floor[rows] = np.maximum(floor[rows], _rounding(y[rows], quiet[rows], still[rows]))
    return np.asarray(floor)


def _rounding(y: Singles, quiet: Singles, still: Bools) -> Floats:
    """The noise of readings that repeat exactly, because they are rounded or cut off at zero."""
    steps = np.abs(np.diff(y))
    least = np.where(steps > 0, steps, 1).min(axis=1)
    # Repeats in the upper half may be a current limit.
    repeats = ((steps == 0) & (y[:, 1:] != 0) & (y[:, 1:] < 0.5)).any(axis=1)
    # Zeros alone may also be those of an ideal law, unless every reading is a whole number of
    # some unit: the first above zero, or a small part of it.
    unit = np.abs(pick(y, first(y != 0)))[:, None] / np.arange(1, 10)
    counts = y[:, None, :] / unit[:, :, None]
    whole = (np.abs(counts - np.round(counts)) < 0.01).all(axis=2) & (unit > _FINE_STEP / 100)
    step = np.where(repeats | (least < _FINE_STEP), least, 0)
    step = np.where(whole.any(axis=1), pick(unit, first(whole)), step)
    # The few readings that move between the repeats are no outliers.
    between = np.arange(still.shape[1]) <= last(still)[:, None]
    flicker = np.sqrt((np.diff(quiet) ** 2 * between).sum(axis=1) / np.maximum(count(between), 1))
    return np.asarray(np.maximum(step / np.sqrt(12), flicker), dtype=float)
