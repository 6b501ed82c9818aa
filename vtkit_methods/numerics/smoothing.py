"""Id and ln Id with their first two derivatives at every point, smoothed as the noise requires."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vtkit_core import Curves, Floats, Ints
from vtkit_methods.numerics.diagnosis import diagnose
from vtkit_methods.numerics.diagnosis.scatter import CLEAR_OF_NOISE
from vtkit_methods.numerics.fits import LocalFit, fit_points
from vtkit_methods.numerics.rows import axis, some

_DEGREE = 5


@dataclass(frozen=True)
class Smoothed:
    """A signal and its derivatives against the sweep, with standard errors: (curves, points).

    Where nothing is known, the value is NaN and its error infinite. `half_width` is that of the
    window used, in V: errors of points closer than about half of that are strongly correlated.
    """

    value: Floats
    slope: Floats
    curvature: Floats
    value_sigma: Floats
    slope_sigma: Floats
    curvature_sigma: Floats
    half_width: Floats


def signal(curves: Curves, log: bool = False) -> tuple[Floats, Floats]:
    """Id, or ln Id, and the standard deviation of each reading: ready for `fit_window`.

    The logarithm is always finite; in the noise floor its standard deviation is infinite.
    """
    return curves.shared(_signal, log)


def smoothed(curves: Curves, log: bool = False) -> Smoothed:
    """Id with gm and dgm/dVg; or, with `log`, ln Id with gm/Id and its slope.

    Good for finding things and for drawing. The window changes along the curve, so for a last
    digit and its error fit one window around the place found (`fit_window`).
    """
    return curves.shared(_smoothed, log)


def _signal(curves: Curves, log: bool) -> tuple[Floats, Floats]:
    found = diagnose(curves)
    seen = found.scatter
    if not log:
        return found.current, seen.sigma * seen.top[:, None]
    sigma, least = signal(curves)[1], (CLEAR_OF_NOISE * seen.floor * seen.top)[:, None]
    current = np.maximum(found.current, least)
    clear = found.current > least
    # A lone reading that pokes out of the floor is noise too.
    clear[:, 1:-1] &= clear[:, 2:] | clear[:, :-2]
    return np.log(current), np.where(clear, sigma / current, np.inf)


def _smoothed(curves: Curves, log: bool) -> Smoothed:
    return smooth(axis(curves), *signal(curves, log))


def smooth(x: Floats, y: Floats, sigma: Floats) -> Smoothed:
    """Smooth any finite rows `y` of known noise.

    Each point takes a quintic over the widest window in which a cubic would nearly have done, so
    that the bias stays below the noise. Without noise, that is interpolation through five points.
    """
    rows, points = y.shape
    chunk = max(1, 20_000 // points)
    out = np.empty((7, rows, points))
    for begin in range(0, rows, chunk):
        part = slice(begin, begin + chunk)
        xs = np.broadcast_to(some(x, part), y[part].shape)
        out[:, part] = _smooth_chunk(xs, y[part], 1 / sigma[part])
    unknown = np.isinf(sigma) | (out[4] == 0)
    out[:3, unknown], out[3:6, unknown] = np.nan, np.inf
    return Smoothed(*out)


def _smooth_chunk(x: Floats, y: Floats, weight: Floats) -> Floats:
    rows, points = y.shape
    halves = [max(2, points // 500)]
    while 3 * halves[-1] < points / 2:
        halves.append(round(halves[-1] * 1.7))
    out, done = np.zeros((7, rows, points)), np.zeros((rows, points), dtype=bool)
    for half in reversed(halves):
        length, stride = min(2 * half + 1, points), max(1, half // 2)
        begin = (np.arange(points) // stride * stride + stride // 2 - half).clip(0, points - length)
        starts, place = np.unique(begin, return_inverse=True)
        needed = np.logical_or.reduceat(~done, np.searchsorted(place, range(len(starts))), axis=1)
        row, which = np.nonzero(needed)
        xs, ys, ws = (
            sliding_window_view(a, length, axis=1)[row, starts[which]] for a in (x, y, weight)
        )
        fit = fit_points(xs, ys, ws, xs[:, 0], xs[:, -1], _DEGREE)
        free = np.maximum(fit.points - _DEGREE - 1, 1)
        good = ((fit.terms[-2:] ** 2).sum(axis=0) < 12) & (fit.points > 0.7 * length)
        good &= fit.residual < 1.5 * free + 5 * np.sqrt(free)
        number = np.full(needed.shape, -1)
        number[row, which] = np.where(good | (half == halves[0]), np.arange(len(row)), -1)
        now = ~done & (number[:, place] >= 0)
        chosen = number[:, place][now]
        out[:, now] = _evaluate(fit, chosen, x[now])
        done |= now
    return out


def _evaluate(fit: LocalFit, chosen: Ints, x: Floats) -> Floats:
    """The seven fields of `Smoothed` at the voltages `x`, each from the fit with that number."""
    half_width = fit.half_width[chosen]
    t = (x - fit.centre[chosen]) / half_width
    basis, terms = fit.basis[:, :, chosen], fit.terms[:, chosen]
    powers = np.ones((_DEGREE + 1, len(t)))
    powers[1:] = t
    np.cumprod(powers, axis=0, out=powers)
    out = np.empty((7, len(t)))
    for order in range(3):
        response = np.einsum("jkn,kn->jn", basis[:, order:], powers)
        out[order] = np.einsum("jn,jn->n", response, terms)
        out[3 + order] = np.sqrt(np.einsum("jn,jn->n", response, response))
        powers = powers[:-1] * np.arange(order + 1, _DEGREE + 1)[:, None] / half_width
    out[6] = half_width
    return out
