"""Weighted polynomial fits, one per curve, each over its own window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from math import perm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Bools, Floats, Ints
from vtkit_methods.numerics.rows import Reals, count, locate, pick, some, stretch

# Points that are fitted at a time, so that their powers stay in the cache.
_CHUNK = 60_000
# The noise that the weights assume counts as so many residuals.
_WEIGHTS_COUNT_AS = 6.0
# A sum of squares up to so many standard deviations above its mean is taken for white noise.
_BY_CHANCE = 2.0
_SLOW_TERMS = 10


@dataclass(frozen=True)
class LocalFit:
    """Polynomials in (x - centre)/half_width, held as sums of orthonormal terms.

    Term j has the monomial coefficients `basis[j]` and the amplitude `terms[j]`, whose standard
    error is `scale`; so the fit of every lower degree is a partial sum. Curves are the last axis.

    residual  The weighted sum of squares that the highest degree leaves.
    points    How many points were fitted.
    degree    The degree in use, per curve.
    scale     The true noise over the noise that the weights assumed; 1 until `rescaled`.
    term_sigma  The same with slow noise, which the fit partly follows: what error bars use.
    """

    centre: Floats
    half_width: Floats
    basis: Floats
    terms: Floats
    residual: Floats
    points: Ints
    degree: Ints
    scale: Floats
    term_sigma: Floats

    @cached_property
    def used(self) -> Floats:
        """1 for each term up to `degree`, 0 beyond."""
        return (np.arange(len(self.terms))[:, None] <= self.degree).astype(float)

    @cached_property
    def coefficients(self) -> Floats:
        """Monomial coefficients, lowest power first, of shape (powers, curves)."""
        return np.asarray(np.einsum("jn,jkn->kn", self.terms * self.used, self.basis))

    @property
    def misfit(self) -> Floats:
        """Chi-squared per degree of freedom at the degree in use: near 1 for a good fit."""
        left = self.residual + (self.terms**2 * (1 - self.used)).sum(axis=0)
        return np.asarray(left / np.maximum(self.points - self.degree - 1, 1))

    def with_degree(self, degree: Ints | int) -> "LocalFit":
        """The same fit cut down to a lower degree."""
        highest = np.minimum(len(self.terms), np.maximum(self.points, 1)) - 1
        return replace(self, degree=np.minimum(degree, highest))

    def rescaled(self, correlation: Floats | float = 1.0) -> "LocalFit":
        """With the noise measured by the residuals, and by the `correlation` of the diagnosis."""
        prior = _WEIGHTS_COUNT_AS
        free = np.maximum(self.points - len(self.terms), 0)
        seen = self.residual * (free > 0)
        # Residuals that plainly contradict the weights overrule them.
        variance = np.maximum((seen + prior) / (free + prior), (seen - prior) / (free + 0.5))
        # Residuals beyond the noise between neighbours are slow, and sit in the next few terms.
        excess = np.maximum(seen - free - _BY_CHANCE * np.sqrt(2 * free), 0)
        slow = 1 + excess / np.maximum(np.minimum(free, _SLOW_TERMS), 1)
        widest = np.maximum(np.maximum(variance, slow), correlation**2)
        return replace(self, scale=np.sqrt(variance), term_sigma=np.sqrt(widest))

    def overwrite(self, rows: Ints, other: "LocalFit", which: Bools) -> None:
        """Put some of another fit's curves in the place of these `rows`."""
        for field in fields(self):
            getattr(self, field.name)[..., rows] = getattr(other, field.name)[..., which]
        for cached in ("used", "coefficients"):
            vars(self).pop(cached, None)

    def at(self, x: Floats, order: int = 0) -> Floats:
        """The derivative of that order at `x`, of shape (curves,) or (any, curves)."""
        return polynomial(self.coefficients, self._reduced(x), order) / self.half_width**order

    def derivatives(self, x: Floats, highest: int) -> list[Floats]:
        """`at` for every order from 0 to `highest`."""
        t = self._reduced(x)
        return [
            polynomial(self.coefficients, t, k) / self.half_width**k for k in range(highest + 1)
        ]

    def on_grid(self, places: Floats, highest: int) -> list[Floats]:
        """`derivatives` at places given in half-widths from the centre: (places, curves) each."""
        size = len(self.terms)
        powers = np.vander(places, size, increasing=True)
        return [
            (powers[:, : size - k] * _falling(size, k).T)
            @ self.coefficients[k:]
            / self.half_width**k
            for k in range(highest + 1)
        ]

    def sigma(self, x: Floats, order: int | Mapping[int, Floats | float] = 0) -> Floats:
        """The standard error of a derivative at `x`, or of a sum of them given as {order: factor}.

        For Vt = x - y/y', say, that is {0: -1/y', 1: y/y'²}.
        """
        return np.asarray(
            self.term_sigma * np.sqrt((self.response(x, order) ** 2 * self.used).sum(0))
        )

    def response(self, x: Floats, order: int | Mapping[int, Floats | float] = 0) -> Floats:
        """What a unit of each term adds to the quantity that `sigma` describes: (terms, curves)."""
        size = len(self.terms)
        powers = np.ones((size, len(self.centre)))
        t = self._reduced(x)
        for power in range(1, size):
            np.multiply(powers[power - 1], t, out=powers[power])
        gradient = np.zeros_like(powers)
        for k, factor in ({order: 1.0} if isinstance(order, int) else order).items():
            if k < size:
                gradient[k:] += (
                    _falling(size, k) * powers[: size - k] * (factor / self.half_width**k)
                )
        return np.asarray(np.einsum("jkn,kn->jn", self.basis, gradient))

    def solve(self, level: Floats | float, start: Floats, order: int = 0) -> Floats:
        """Where that derivative equals `level`, by Newton's method; never outside the window."""
        coefficients, target = self.coefficients, level * self.half_width**order
        t = self._reduced(start)
        with np.errstate(all="ignore"):
            for _ in range(4):
                excess = polynomial(coefficients, t, order) - target
                step = excess / polynomial(coefficients, t, order + 1)
                t = np.minimum(np.maximum(t - np.minimum(np.maximum(step, -0.3), 0.3), -1), 1)
        return self.centre + self.half_width * t

    def _reduced(self, x: Floats) -> Floats:
        return (x - self.centre) / self.half_width


def polynomial(coefficients: Floats, t: Floats, order: int = 0) -> Floats:
    """A derivative of polynomials (powers, curves) at `t`, by Horner's rule."""
    if order >= len(coefficients):
        return np.asarray(0 * t * coefficients[0])
    if order:
        coefficients = coefficients[order:] * _falling(len(coefficients), order)
    total: Floats = coefficients[-1] + 0 * t
    for coefficient in coefficients[-2::-1]:
        total *= t
        total += coefficient
    return total


@cache
def _falling(size: int, order: int) -> Floats:
    """The factors that differentiating `order` times puts before the powers that remain."""
    return np.array([perm(power, order) for power in range(order, size)], dtype=float)[:, None]


def window(x: Floats, low: Floats, high: Floats, least: Ints | int) -> tuple[Ints, Ints]:
    """The start and stop index of the points from `low` to `high`, widened to `least` points."""
    points = x.shape[1]
    start, stop = locate(x, low), locate(x, np.nextafter(high, np.inf))
    size = np.minimum(np.maximum(stop - start, least), points)
    start = np.minimum(np.maximum(start - (size - (stop - start)) // 2, 0), points - size)
    return start, start + size


def cut(
    start: Ints, stop: Ints, *arrays: NDArray[Any], rows: Ints | None = None
) -> tuple[NDArray[Any], ...]:
    """Each curve's window of each array, padded to one length; first a mask, 0 on the padding.

    With `rows`, the windows belong to those rows of the arrays.
    """
    length = int((stop - start).max(initial=1))
    begin = np.minimum(start, arrays[0].shape[1] - length)
    ramp = (np.arange(2 * length) >= length)[None]
    inside = stretch(ramp, length - (start - begin), length)
    inside ^= stretch(ramp, length - (stop - begin), length)
    return inside, *(stretch(values, begin, length, rows) for values in arrays)


def fit_window(
    x: Floats, y: Floats, sigma: Floats, low: Floats, high: Floats, degree: int, least: int = 0
) -> LocalFit:
    """Fit each row of `y` between the voltages `low` and `high`, weighted by 1/sigma².

    `y` must be finite; an infinite `sigma` leaves a point out. A window is widened to hold at least
    `least` points, and at least degree + 1.
    """
    start, stop = window(x, low, high, max(least, degree + 1))
    inside, xs, ys, sigmas = cut(start, stop, x, y, sigma)
    return fit_points(xs, ys, inside / sigmas, pick(x, start), pick(x, stop - 1), degree)


def fit_points(
    x: Floats, y: Floats, weight: Floats, low: Floats, high: Floats, degree: int
) -> LocalFit:
    """Fit rows that are already cut out. `weight` is 1/sigma, and 0 outside `low` to `high`."""
    centre, half_width = (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)
    t = x - centre[:, None]
    t *= 1 / half_width[:, None]
    lengths = np.full(len(y), y.shape[1])
    return fit_reduced(
        lambda rows: (some(t, rows), y[rows], weight[rows]), lengths, centre, half_width, degree
    )


def fit_reduced(
    windows: Callable[[Ints], tuple[Reals, Reals, Reals]],
    lengths: Ints,
    centre: Floats,
    half_width: Floats,
    degree: int,
) -> LocalFit:
    """`fit_points` for windows of these lengths, which are cut out a few at a time.

    `windows(rows)` gives t = (x - centre)/half_width, y and the weights, in either precision.
    """
    size, number = degree + 1, len(lengths)
    sums, offset = np.empty((number, 3 * size + 1)), np.empty(number)
    points = np.empty(number, dtype=np.intp)
    # Windows of like length go together, so that little of the work is padding.
    order, chunks = np.argsort(lengths), min(lengths.sum() // _CHUNK + 1, number)
    for rows in np.array_split(order, chunks) if number else ():
        t, y, weight = windows(rows)
        # Without its offset, y leaves enough digits in the sums of squares for the residual.
        offset[rows] = level = pick(y, weight.argmax(axis=1))
        sums[rows] = _sums(t, y - level[:, None], weight, size)
        points[rows] = count(weight > 0)
    # An entry of the normal equations depends only on the sum of its two powers.
    power = np.add.outer(np.arange(size), np.arange(size))
    entries = np.column_stack([power + (power > degree), 2 * size + np.arange(size)])
    basis, terms = _orthonormalise(sums.T.copy()[entries])
    residual = np.maximum(sums[:, -1] - (terms**2).sum(axis=0), 0)
    terms[0] += offset * np.sqrt(sums[:, 0])
    highest = np.minimum(np.maximum(points - 1, 0), degree)
    return LocalFit(
        centre, half_width, basis, terms, residual, points, highest, *np.ones((2, number))
    )


def _sums(t: Reals, y: Reals, weight: Reals, size: int) -> Floats:
    """Weighted sums along each row: of each power of t times 1, the highest and y; then of y²."""
    design, t = np.empty((size + 1, *y.shape)), np.asarray(t, dtype=float)
    design[0], design[size] = weight, y
    design[size] *= design[0]
    for power in range(1, size):
        np.multiply(design[power - 1], t, out=design[power])
    stacked = design.transpose(1, 0, 2)
    parts = (stacked[:, :size], 0), (stacked[:, :size], size - 1), (stacked, size)
    return np.concatenate([rows @ design[by, :, :, None] for rows, by in parts], axis=1)[..., 0]


def _orthonormalise(system: Floats) -> tuple[Floats, Floats]:
    """Cholesky elimination of normal equations (size, size + 1, curves), all curves at once.

    A term that the points cannot determine becomes zero.
    """
    size = len(system)
    basis = np.zeros((size, size, system.shape[2]))
    for j in range(size):
        diagonal, above = system[j, j].copy(), system[:j, j]
        system[j, j:] -= np.einsum("in,ikn->kn", above, system[:j, j:])
        basis[j, :j] = -np.einsum("in,ikn->kn", above, basis[:j, :j])
        basis[j, j] = 1
        sound = system[j, j] > 1e-13 * diagonal
        factor = sound / np.sqrt(np.where(sound, system[j, j], 1))
        system[j, j:] *= factor
        basis[j, : j + 1] *= factor
    return basis, system[:, size]
