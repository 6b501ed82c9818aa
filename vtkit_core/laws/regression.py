"""Weighted least squares for points that may scatter more than their error bars say.

Each point has the variance sigma² + scatter². The scatter is the least that brings chi² down to the
degrees of freedom (the Paule-Mandel estimate), so points are weighted by `vt_sigma` where that
explains the residuals, and equally where it does not. The fresh state is a point like any other, so
the error that all shifts from it share is accounted for.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.flags import Flag
from vtkit_core.laws.trend import LawFit, Terms, design, evaluate, jacobian

Bounds = tuple[float, float]

CONFIDENCE = 0.95

POOR_FIT = Flag(
    "poor_fit",
    "The fitted function does not describe the data, so its parameters mean little.",
    "Look at it with --plot, and try another law or model, or a narrower range.",
)
UNDETERMINED = Flag(
    "undetermined",
    "The data do not fix the shape of this law, and its intervals cannot be trusted.",
    "Measure over a wider range, or use a simpler law.",
)
UNTESTED_LAW = Flag(
    "untested_law",
    "There are only as many steps as parameters, so any law would fit and sigma may be too small.",
    "Measure at one more value at least.",
    "note",
)

SIGMA_FLOOR = 1e-9  # V; keeps the weights finite
# A law fits poorly if its residuals are beyond chance and also matter: as a share of the range of
# Vt, either large, or smaller but in a clear pattern. Slight curvature is no reason for a flag.
_LARGE_SHARE, _PATTERN_SHARE, _LEAST_MISFIT = 0.07, 0.025, 1e-4
_MOST_ON_A_GRID = 500  # points; more do not help to find the valley
_CHANCE, _PATTERN_CHANCE = 0.005, 1e-4


def coverage_factor(dof: float) -> float:
    """Student's t for the two-sided interval."""
    from scipy.special import stdtrit

    return float(stdtrit(dof, (1 + CONFIDENCE) / 2))


class TooFewPoints(Exception):
    """Raised by a law that the series cannot determine. vtkit flags it `too_few_to_fit`."""


def fit_terms(
    x: Floats, y: Floats, sigma: Floats, terms: Terms, shape: Sequence[Bounds], scale: float
) -> LawFit:
    """See `Series.fit`. `scale` is to y what a volt is to a threshold."""
    count = len(terms(x, *(low for low, _ in shape))) + len(shape)
    if len(np.unique(x)) < count:
        raise TooFewPoints
    known = np.isfinite(sigma)
    # A point without a sigma counts no more than the worst point that has one.
    stated = np.where(known, sigma, sigma[known].max(initial=0.0))
    stated = np.maximum(stated, SIGMA_FLOOR * scale) ** 2
    dof = len(x) - count
    values, residual, variance = _with_scatter(x, y, stated, terms, shape, dof)
    slopes = jacobian(terms, len(shape), values, x)
    spread = _spread(slopes / np.sqrt(variance)[:, None])

    factor = coverage_factor(math.inf)
    flags = [] if len(np.unique(x)) > count else [UNTESTED_LAW]
    if dof:
        # Student's t on the scatter seen, but never tighter than the error bars allow.
        seen = math.sqrt(min(np.sum(residual**2 / variance) / dof, 1.0))
        factor = max(factor, coverage_factor(dof) * seen)
        if _fits_poorly(x, y, residual, stated, variance, slopes, scale):
            flags.append(POOR_FIT)
    elif not known.any():
        spread = spread * np.nan
    if any(
        not low * 1.01 < values[at] < high / 1.01 or np.linalg.norm(spread[at]) > 0.5
        for at, (low, high) in enumerate(shape, -len(shape))
    ):
        flags.append(UNDETERMINED)
    noise = float(np.sqrt(np.median(variance)))
    return LawFit(terms, len(shape), values, spread, factor, noise, tuple(flags))


def _with_scatter(
    x: Floats, y: Floats, stated: Floats, terms: Terms, shape: Sequence[Bounds], dof: int
) -> tuple[Floats, Floats, Floats]:
    """The parameters, the residuals, and each point's variance with the scatter added."""
    variance = stated
    for _ in range(30):
        values = _solve(x, y, variance**-0.5, terms, shape)
        residual = y - evaluate(terms, len(shape), values, x)
        chi2 = np.sum(residual**2 / variance)
        if not dof or chi2 < dof * 1.001:
            break
        # Newton's method on 1/chi², which is nearly linear in the added variance.
        variance = variance + (chi2 - dof) * (chi2 / dof) / np.sum((residual / variance) ** 2)
    return values, residual, variance


def _solve(x: Floats, y: Floats, weight: Floats, terms: Terms, shape: Sequence[Bounds]) -> Floats:
    if not shape:
        return _project(design(terms(x), x), y, weight)[0]
    if len(shape) > 1:
        return _solve_several(x, y, weight, terms, np.log(shape))
    # A grid, refined around its best point, finds the global minimum and cannot fail to converge.
    low, high = np.log(shape[0])
    for _ in range(4):
        grid = np.linspace(low, high, 33)
        misfit = _project(design(terms(x, np.exp(grid)[:, None]), x), y, weight)[1]
        best = int(np.argmin(misfit))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = grid[best]
    if 0 < best < len(grid) - 1:
        before, at, after = misfit[best - 1 : best + 2]
        if before + after > 2 * at:
            found += (grid[1] - grid[0]) * (before - after) / (2 * (before + after - 2 * at))
    coefficients = _project(design(terms(x, np.exp(found)), x), y, weight)[0]
    return np.append(coefficients, np.exp(found))


def _solve_several(x: Floats, y: Floats, weight: Floats, terms: Terms, bounds: Floats) -> Floats:
    """Several shapes form a narrow valley: a coarse grid finds it, and a search follows it."""
    from scipy.optimize import least_squares

    axes = np.meshgrid(*(np.linspace(low, high, 15)[1:-1] for low, high in bounds))
    grid = np.reshape(axes, (len(bounds), -1))
    some = slice(None, None, 1 + len(x) // _MOST_ON_A_GRID)
    stack = design(terms(x[some], *np.exp(grid)[:, :, None]), x[some])
    start = grid[:, np.argmin(_project(stack, y[some], weight[some])[1])]
    size = np.linalg.norm((y - y.mean()) * weight) or 1.0

    def residual(logs: Floats) -> Floats:
        matrix = design(terms(x, *np.exp(logs)), x)
        return np.asarray((matrix @ _project(matrix, y, weight)[0] - y) * weight / size)

    found = np.exp(least_squares(residual, start, bounds=bounds.T, ftol=1e-12, gtol=1e-14).x)
    return np.append(_project(design(terms(x, *found), x), y, weight)[0], found)


def _project(matrix: Floats, y: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The best coefficients and their chi², for a design matrix or a stack of them."""
    weighted = matrix * weight[:, None]
    size = np.linalg.norm(weighted, axis=-2, keepdims=True) + 1e-300
    coefficients = np.linalg.pinv(weighted / size) @ (y * weight) / size[..., 0, :]
    residual = (weighted @ coefficients[..., None])[..., 0] - y * weight
    return coefficients, np.sum(residual**2, axis=-1)


def _spread(weighted: Floats) -> Floats:
    """S with S·Sᵀ the covariance. A direction that the data leave free is huge, never dropped."""
    size = np.linalg.norm(weighted, axis=0) + 1e-100
    _, singular, directions = np.linalg.svd(weighted / size, full_matrices=False)
    return np.asarray(directions.T / np.maximum(singular, 1e-15) / size[:, None])


def _fits_poorly(
    x: Floats,
    y: Floats,
    residual: Floats,
    stated: Floats,
    variance: Floats,
    slopes: Floats,
    scale: float,
) -> bool:
    from scipy.special import chdtrc, fdtrc

    dof = len(x) - slopes.shape[1]
    weight = 1 / variance
    level = np.unique(x, return_inverse=True)[1]
    means = (np.bincount(level, weight * residual) / np.bincount(level, weight))[level]
    replicates = len(x) - level.max() - 1
    if replicates:
        # Several devices at one x differ by themselves, and that is no fault of the law.
        dof -= replicates
        own = np.sum(weight * (residual - means) ** 2) / replicates + 1e-300
        chance = fdtrc(dof, replicates, np.sum(weight * means**2) / dof / own) if dof else 1.0
    else:
        chance = chdtrc(dof, np.sum(residual**2 / stated))
    if not chance < _CHANCE:
        return False
    misfit = math.sqrt(np.average(means**2, weights=weight) * (level.max() + 1) / dof)
    if misfit < max(_PATTERN_SHARE * np.ptp(y), _LEAST_MISFIT * scale):
        return False
    return bool(misfit > _LARGE_SHARE * np.ptp(y)) or _patterned(residual, weight, slopes, level)


def _patterned(residual: Floats, weight: Floats, slopes: Floats, order: Any) -> bool:
    """Whether a slow wave along the series explains the residuals far better than chance would."""
    from scipy.special import fdtrc

    waves = np.cos(np.pi * np.outer((order + 0.5) / (order.max() + 1), [1, 2, 3]))
    dof = len(residual) - slopes.shape[1] - waves.shape[1]
    if dof < 2:
        return False
    left = _project(np.column_stack([slopes, waves]), residual, np.sqrt(weight))[1] + 1e-300
    gain = (np.sum(weight * residual**2) - left) / waves.shape[1]
    return bool(fdtrc(waves.shape[1], dof, gain / (left / dof)) < _PATTERN_CHANCE)
