"""A fitted law read backwards: the x at which it reaches a reading or a shift."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.errors import UsageError
from vtkit_core.flags import Flag
from vtkit_core.laws import FROM_ZERO, LawFit, Quantity, Series
from vtkit_core.tracking.fits import is_empty
from vtkit_core.tracking.outcome import SeriesTrend
from vtkit_core.units import parse_quantity

EXTRAPOLATED = Flag(
    "extrapolated",
    "This lies outside the measured range; its interval holds only if the law holds out there.",
    "Measure closer to it.",
    "note",
)
NEVER_REACHED = Flag(
    "never_reached",
    "The fitted law never reaches this reading or shift.",
    "Check its sign and size against --plot.",
    "invalid",
)
REACHED_TWICE = Flag(
    "reached_twice",
    "The fitted law has this value at two places in the measured range; the first is given.",
    "Fit a range in which Vt moves one way only.",
)
POINTS_DISAGREE = Flag(
    "points_disagree",
    "The measured points reach this value elsewhere than the fitted law does, or not at all.",
    "Use the parameter that ends in _by_points, or a law that follows the points; see --plot.",
)

# The law and the points disagree if they differ by over this many times the noise of a point, and
# their x by more than the law's interval and this share of the way from the first point.
_BEYOND_NOISE, _NOTABLE_SHARE = 3.0, 0.05
_SIGMA_PER_MEDIAN = 1.4826  # of the sizes of normal errors

# Of x: how far the law is from the target, and the standard uncertainty of that.
Gap = Callable[[Floats], tuple[Floats, Floats]]


def with_inverses(
    fits: Sequence[SeriesTrend], shift: float | str | None, reading: float | str | None
) -> list[SeriesTrend]:
    """The fits, with the x of this shift and of this reading among their parameters."""
    if shift is None and reading is None:
        return list(fits)
    if not any(fit.trend.fit or is_empty(fit.trend) for fit in fits):
        raise UsageError("--shift and --reading need a law that is a curve, such as linear.")
    done = []
    for fit in fits:
        series, curve, found = fit.group.series, fit.trend.fit, list(fit.trend.parameters)
        if curve and shift is not None:
            found += at_shift(series, curve, amount(shift, series.quantity_unit, fit.group.start))
        if curve and reading is not None:
            found += at_reading(series, curve, amount(reading, series.quantity_unit))
        done.append(replace(fit, trend=replace(fit.trend, parameters=found)))
    return done


def amount(given: float | str, unit: str, whole: float | None = None) -> float:
    """A value such as "50mV" in this unit; "10%" is of the size of `whole`."""
    if isinstance(given, str) and given.endswith("%") and whole is not None:
        if not whole:
            raise UsageError("the fresh value is 0 or unknown, so give the shift with its unit.")
        return parse_quantity(given[:-1]) / 100 * abs(whole)
    return parse_quantity(given, unit)


def at_reading(series: Series, fit: LawFit, reading: float) -> list[Quantity]:
    """Where Vt equals `reading`, which is taken to be as noisy as the points of the series."""

    def gap(x: Floats) -> tuple[Floats, Floats]:
        return fit(x) - reading, np.hypot(fit.sigma(x), fit.noise)

    return _checked(
        _invert(f"{series.over}_at_reading", series, gap, fit.factor), series, fit, reading
    )


def at_shift(series: Series, fit: LawFit, shift: float) -> list[Quantity]:
    """Where Vt has moved by `shift` from the fresh state, or else from the first point.

    A positive shift is a size, in whichever direction the device moves.
    """
    origin = 0.0 if series.over in FROM_ZERO else float(series.x[0])
    # A logarithm has no value at 0, so its shift counts from the first point.
    has_origin = bool(np.isfinite(fit(origin)[0]))
    start = fit(origin)[0] if has_origin else series.vt[0]
    target = math.copysign(shift, fit(series.x[-1])[0] - start) if shift > 0 else shift

    def gap(x: Floats) -> tuple[Floats, Floats]:
        moved = fit(x) - start
        sigma = fit.sigma(x, origin) if has_origin else np.hypot(fit.sigma(x), fit.noise)
        if fit.shapes:
            # The logarithm of a power law is linear in the exponent, however far it is extended.
            return np.log(moved / target), sigma / np.abs(moved)
        return moved - target, sigma

    found = _invert(f"{series.over}_at_shift", series, gap, fit.factor)
    measured = series.vt[series.x == origin]
    return _checked(found, series, fit, (measured.mean() if len(measured) else start) + target)


def _checked(found: Quantity, series: Series, fit: LawFit, level: float) -> list[Quantity]:
    """The law's answer; if the points reach `level` elsewhere, flagged and followed by theirs."""
    steps, step = np.unique(series.x, return_inverse=True)
    means = np.bincount(step, series.vt) / np.bincount(step)
    steps, means = (values[np.isfinite(fit(steps))] for values in (steps, means))
    residual = means - fit(steps)
    # Differences between neighbours show the noise, but hardly the slow misfit of the law.
    jitter = np.median(np.abs(np.diff(residual, 2))) / math.sqrt(6) if len(steps) > 4 else 0.0
    noise = math.sqrt(2) * np.fmax(_SIGMA_PER_MEDIAN * jitter, np.median(series.sigma))

    def gap(x: Floats) -> Floats:
        """Between two points, the course is the law's, bent so that it passes through both."""
        return fit(x) + np.interp(x, steps, residual) - level

    at = np.flatnonzero(np.diff(np.sign(means - level)))
    crossing = _root(gap, *steps[at[0] : at[0] + 2]) if len(at) else math.nan
    if steps[0] <= found.value <= steps[-1]:
        miss = abs(gap(np.array([found.value]))[0])
    else:
        miss = min(np.max(means - level), np.max(level - means))  # how clearly they cross
    is_near = abs(crossing - found.value) < _NOTABLE_SHARE * abs(found.value - steps[0])
    is_inside = found.low <= crossing <= found.high
    if is_near or is_inside or not miss > max(_BEYOND_NOISE * noise, 1e-6 * np.ptp(means)):
        return [found]
    flagged = replace(found, flags=(*found.flags, POINTS_DISAGREE))
    if not len(at):
        return [flagged]
    low, high = steps[at[0] : at[0] + 2]
    return [flagged, Quantity(f"{found.name}_by_points", crossing, series.unit, low=low, high=high)]


def _invert(name: str, series: Series, gap: Gap, factor: float) -> Quantity:
    """The root, and the range of x over which the confidence band holds the target (Fieller)."""
    grid = _grid(series)
    distance, sigma = gap(grid)
    crossings = np.flatnonzero((distance[:-1] * distance[1:] < 0) | (distance[:-1] == 0))
    if not len(crossings):
        return Quantity(name, math.nan, series.unit, flags=(NEVER_REACHED,))
    first, last = series.x[0], series.x[-1]
    outside = np.maximum(first - grid[crossings + 1], grid[crossings] - last).clip(0)
    index = crossings[np.argmin(outside)]
    value = _root(lambda x: gap(x)[0], grid[index], grid[index + 1])

    def excess(x: Floats) -> Floats:
        away, uncertainty = gap(x)
        return np.abs(away) - factor * uncertainty

    excluded = grid[np.abs(distance) > factor * sigma]
    below, above = excluded[excluded < value], excluded[excluded > value]
    low = _root(excess, below[-1], value) if len(below) else (-math.inf if grid[0] < 0 else 0.0)
    high = _root(excess, value, above[0]) if len(above) else math.inf
    step = 1e-3 * (grid[index + 1] - grid[index])
    around, uncertainty = gap(np.array([value, value + step]))
    error = float(uncertainty[0] * step / np.abs(around[1] - around[0]))
    if math.isnan(error):
        low = high = math.nan
    flags = [REACHED_TWICE] if np.sum(outside == 0) > 1 else []
    flags += [] if first <= value <= last else [EXTRAPOLATED]
    return Quantity(name, value, series.unit, error, low, high, tuple(flags))


def _grid(series: Series) -> Floats:
    first, last = series.x[0], series.x[-1]
    if series.over in FROM_ZERO:
        return np.append(0.0, last * np.geomspace(1e-15, 1e30, 451))
    beyond = (last - first) * np.geomspace(1e-2, 1e3, 100)
    grid = np.concatenate([first - beyond[::-1], np.linspace(first, last, 100), last + beyond])
    return np.append(1e-3 * first, grid[grid > 1e-3 * first]) if series.unit in ("K", "m") else grid


def _root(function: Callable[[Floats], Floats], low: float, high: float) -> float:
    """By repeated subdivision, which copes with the infinite and undefined ends of a band."""
    for _ in range(7):
        # Decades apart, even steps would need many more rounds.
        x = np.geomspace(low, high, 33) if 0 < 10 * low < high else np.linspace(low, high, 33)
        side = np.sign(function(x))
        index = max(int(np.argmax(side != side[0])), 1) if (side != side[0]).any() else len(x) - 1
        low, high = x[index - 1], x[index]
    return (low + high) / 2
