"""A polynomial around one feature of ln Id, in a window sized by the feature and the noise."""

from collections.abc import Mapping

import numpy as np

from vtkit_core import Floats
from vtkit_methods.numerics.adaptive import ALLOWANCE
from vtkit_methods.numerics.fits import LocalFit, fit_window
from vtkit_methods.numerics.rows import locate, pick, step_at

# Two terms whose squares sum to more than this are not noise (a chance of 1 in 400).
_SIGNIFICANT = 12.0
_MAY_HIDE = 0.4


def fit_feature(
    x: Floats,
    y: Floats,
    sigma: Floats,
    centre: Floats,
    reach: Floats,
    degree: int,
    correlation: Floats,
) -> LocalFit:
    """Fit around `centre`, with two more terms in reserve for curves that plainly need them.

    `reach` in V is the half-width that suits 1 % noise on 40 points. Bias and noise balance at a
    width that grows as a root of the noise, so a cleaner or denser curve gets a narrower window.
    """
    right = locate(x, centre)
    scatter = np.minimum(pick(sigma, right), pick(sigma, right + 1))
    relative = 100 * scatter * np.sqrt(20 * step_at(x, centre) / reach)
    half = reach * np.clip(relative ** (1 / (degree + 1)), 0.25, 1.2)
    return trimmed(fit_window(x, y, sigma, centre - half, centre + half, degree + 2), correlation)


def trimmed(fit: LocalFit, correlation: Floats) -> LocalFit:
    """The fit with its noise measured, less its last two terms unless they stand out from it."""
    fit = fit.rescaled(correlation)
    needed = (fit.terms[-2:] ** 2).sum(axis=0) > _SIGNIFICANT * fit.scale**2
    needed |= fit.points <= len(fit.terms)  # So few points show the step, and not the noise.
    return fit.with_degree(len(fit.terms) - 1 - 2 * ~needed)


def uncertainty(fit: LocalFit, x: Floats, order: int | Mapping[int, Floats | float] = 0) -> Floats:
    """`LocalFit.sigma` of a `trimmed` fit, with the bias that the window and the step leave.

    Where the reserve was needed, the terms beyond it are taken to add half as much again. Where it
    was not, it may still hide a part of its own noise.
    """
    variance = np.where(fit.used > 0, 1.0, _MAY_HIDE**2) * fit.term_sigma**2
    variance[-2:] += np.maximum(fit.terms[-2:] ** 2 - _SIGNIFICANT * fit.scale**2, 0) / 4
    return np.asarray(ALLOWANCE * np.sqrt((fit.response(x, order) ** 2 * variance).sum(axis=0)))


def highest(fit: LocalFit, low: Floats, high: Floats, order: int, sign: float = 1.0) -> Floats:
    """Where `sign` times that derivative is largest between `low` and `high`."""
    places = low + (high - low) * np.linspace(0, 1, 25)[:, None]
    best = pick(places.T, np.nan_to_num(sign * fit.at(places, order)).argmax(axis=0))
    spacing = (high - low) / 24
    exact = fit.solve(0.0, best, order + 1)
    return np.where(np.abs(exact - best) < spacing, np.clip(exact, low, high), best)
