"""A straight line and a parabola, for any x."""

from vtkit_core import Law, Quantity, Series, Trend

CRYOGENIC = 200.0  # K; below this, Vt(T) flattens visibly


def linear(series: Series) -> Trend:
    """Vt = slope·x + intercept.

    The slope is dVt/dT over temperature and the sensitivity over dose. The intercept is the line
    at x = 0, which over temperature means 0 K.
    """
    return series.fit(lambda x: [x, 1]).trend(slope=_per(series.unit, 1), intercept="V")


def quadratic(series: Series) -> Trend:
    """Vt = vt_centre + slope_centre·(x − centre) + curvature·(x − centre)²/2.

    `centre` is the middle of the measured range, and `curvature` is d²Vt/dx².
    """
    centre = float(series.x[0] + series.x[-1]) / 2
    return series.fit(lambda x: [(x - centre) ** 2 / 2, x - centre, 1]).trend(
        Quantity("centre", centre, series.unit),
        curvature=_per(series.unit, 2),
        slope_centre=_per(series.unit, 1),
        vt_centre="V",
    )


def _per(unit: str, power: int) -> str:
    return f"V/{unit}{'^2' if power == 2 else ''}" if unit else "V"


LINEAR = Law(
    "linear",
    "A straight line: dVt/dT, or the sensitivity to dose",
    linear,
    default=lambda series: series.over in ("T", "time") and not series.is_recovery,
)
QUADRATIC = Law(
    "quadratic",
    "A parabola, for the curvature of a cryogenic range",
    quadratic,
    default=lambda series: series.over == "T" and len(series) > 3 and series.x[0] < CRYOGENIC,
)
