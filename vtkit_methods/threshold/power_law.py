"""The threshold of a thin film whose current follows a power of the overdrive."""

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Flag, Floats, Method, Output
from vtkit_methods.numerics import LocalFit, axis, diagnose, fit_window, noise, pick
from vtkit_methods.numerics.rows import count, within
from vtkit_methods.threshold.flags import OUTSIDE_SWEEP

NO_POWER_LAW = Flag(
    "no_power_law",
    "No one power of the overdrive fits the on state, so Vt depends on the range that is fitted.",
    "Extend the sweep, or use constant_current.",
)
EXPONENT = Output("exponent", "", "m in Id = K·(Vgs - Vt)^m")

# The law is fitted above this part of the largest current, to at least so many points.
_FITTED_FROM, _FEWEST = 0.1, 6
# Outside these exponents a curve is limited by a resistance, or is an exponential.
_LOWEST, _HIGHEST = 0.3, 8.0
# The two halves of the range may differ in Vt by this part of the overdrive in its middle.
_AGREEMENT = 0.25


@np.errstate(all="ignore")
def power_law(curves: Curves) -> Estimate:
    """The Vt and m of Id = K·(Vgs - Vt)^m, in V, over the top decade of the current.

    In organic and oxide films the mobility grows with the overdrive, so m exceeds 1 in the linear
    region and 2 in saturation, and a tangent depends on where the sweep ends. m is the exponent
    for which Id^(1/m) is straight, and Vt the intercept of that line. Vds/2 is not taken off.
    The uncertainty includes how far the two halves of the range disagree.
    """
    x, seen, slow = axis(curves), noise(curves), diagnose(curves).correlation
    y = np.maximum(seen.y, seen.sigma).astype(float)
    start = np.minimum(count(y < _FITTED_FROM), x.shape[1] - _FEWEST)
    low, high = pick(x, start), np.broadcast_to(x[:, -1], len(curves))
    exponent = np.full(len(curves), 2.0)
    for _ in range(4):
        power = 1 / exponent[:, None]
        root = y**power
        cubic = fit_window(x, root, power * root / y * seen.sigma, low, high, 3).rescaled(slow)
        fit = cubic.with_degree(2)
        vt, bend = _local_law(fit, fit.centre)
        exponent = within(exponent * bend, _LOWEST / 2, 2 * _HIGHEST)
    value, slope = fit.derivatives(fit.centre, 1)
    lever = value / slope
    sigma = fit.sigma(fit.centre, {0: -1 / slope, 1: lever / slope, 2: -(lever**2) / slope})
    lower, upper = (
        _local_law(cubic, fit.centre + side * fit.half_width / 2)[0] for side in (-1, 1)
    )
    apart = np.abs(upper - lower)
    found = (slope > 0) & (exponent > _LOWEST) & (exponent < _HIGHEST)
    vt = np.where(found, vt, np.nan)
    return Estimate(
        vt,
        np.hypot(sigma, apart / np.sqrt(12)),
        {NO_POWER_LAW: ~found | ~(apart < _AGREEMENT * lever), OUTSIDE_SWEEP: vt < x[:, 0]},
        {"exponent": np.where(found, exponent, np.nan)},
        Construction(x=vt, low=low, high=high),
    )


def _local_law(fit: LocalFit, at: Floats) -> tuple[Floats, Floats]:
    """The threshold and exponent of the power law that has the fit's slope and bend at `at`."""
    value, slope, bend = fit.derivatives(at, 2)
    exponent = 1 / np.maximum(1 - value * bend / slope**2, 1 / _HIGHEST)
    return at - exponent * value / slope, exponent


METHOD = Method(
    "power_law",
    "Vt and exponent of Id = K·(Vgs - Vt)^m, for organic and oxide films",
    power_law,
    outputs=(EXPONENT,),
)
