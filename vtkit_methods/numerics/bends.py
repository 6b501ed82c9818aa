"""The point where a curve bends most."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Curves, Floats, Ints
from vtkit_methods.numerics.adaptive import Plan, fit_feature, log_trace, summit
from vtkit_methods.numerics.diagnosis import largest, scaled
from vtkit_methods.numerics.fits import LocalFit
from vtkit_methods.numerics.peaks import Tangent
from vtkit_methods.numerics.rows import axis, interpolate, step_at, within
from vtkit_methods.numerics.search import rough_peak


@dataclass(frozen=True)
class Bend:
    """The peak of dgm/dV: the tangent to gm there, and the peak's own uncertainty."""

    tangent: Tangent
    sigma: Floats


def sharpest(curves: Curves) -> Bend:
    """Where the second derivative of Id peaks."""
    return curves.shared(_sharpest)


@np.errstate(all="ignore")
def _sharpest(curves: Curves) -> Bend:
    x, y, trace = axis(curves), scaled(curves), log_trace(curves)
    rough = rough_peak(curves, 2)
    level = rough.value
    length = within(level / rough.slope, rough.width / 2, x[:, -1] - x[:, 0])
    reach = 2.3 * trace.reach(rough.x, length)

    def find(fit: LocalFit, rows: Ints, t: Floats, low: Floats, high: Floats) -> Floats:
        return summit(fit, _second_derivative, 2, low, high)

    found = fit_feature(trace, Plan(rough.x, rough.x - 3 * length, reach, reach, 7, find))
    u, a, b, c, d = found.derivatives(4)
    second = b + a * a  # these three are derivatives of Id, over Id
    fourth = d + 4 * a * c + 3 * b * b + 6 * a * a * b + a**4
    # No turn-on is sharper than this; a peak that noise has sharpened would look too certain.
    fourth = np.minimum(np.abs(fourth), a * a * second)
    step = step_at(x, rough.x)
    from_step = 0.04 * step * (step * a) ** 2
    sigma = np.hypot(found.sigma({1: 3 * second, 2: 3 * a, 3: 1.0}) / fourth, from_step)
    sigma = np.minimum(sigma, 3 * length)  # A flat top has no curvature, but it has ends.
    of_line = np.hypot(found.sigma({1: a * a - b, 2: a}) / second**2, from_step / 2)
    # With too few points across the bend, plain differences are all that can be had.
    agrees = (sigma < rough.width) & (np.abs(found.x - rough.x) < 2 * rough.width)
    plain = ~(sigma < np.inf) | ~(second > 0) | ((step > 0.4 * length) & ~agrees)
    bend = -2 * level
    if plain.any():
        bend += sum(interpolate(x, y, rough.x + side * rough.width) for side in (1, -1))
    current = np.where(plain, level, np.exp(u)) * largest(curves)
    at = np.where(plain, rough.x, found.x)
    tangent = Tangent(
        at,
        np.where(plain, rough.slope * largest(curves), current * a),
        np.where(plain, bend / rough.width**2 * largest(curves), current * second),
        np.where(plain, rough.width / 2, of_line),
        *found.span,
        at_edge=(at < x[:, 1] + step / 2) | (at > x[:, -2] - step / 2) | (~plain & found.at_end),
        coarse=np.where(plain, step > 0.8 * length, step * a > 1.5),
    )
    return Bend(tangent, np.where(plain, 0.6 * rough.width, sigma))


def _second_derivative(t: Floats, u: Floats, du: Floats, ddu: Floats) -> Floats:
    return np.exp(u - 2 * t) * (ddu - du + du * du)
