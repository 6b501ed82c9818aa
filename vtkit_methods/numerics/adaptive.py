"""Fit one feature of each curve, over as wide a window as the noise asks and the data allow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from vtkit_core import Bools, Curves, Floats, Ints
from vtkit_methods.numerics.diagnosis import diagnose
from vtkit_methods.numerics.diagnosis.scatter import CLEAR_OF_NOISE
from vtkit_methods.numerics.fits import LocalFit, cut, fit_reduced, window
from vtkit_methods.numerics.rows import Singles, axis, last, locate, pick, some, step_at

SIGNIFICANT = 3.0  # standard errors
# The noise is itself estimated and some bias remains. With this, two sigma cover 95 % in trials.
ALLOWANCE = 1.05
_ROUNDS = 4
_NARROWING = 0.6
# Derivatives against V in terms of those against t, before division by (V - pole)^order.
_CHAIN = ({0: 1}, {1: 1}, {1: -1, 2: 1}, {1: 2, 2: -3, 3: 1}, {1: -6, 2: 11, 3: -6, 4: 1})


@dataclass(frozen=True)
class Trace:
    """Rows to fit. `weight` is 1/sigma, or 0; `begin` is the first point that may be used.

    `correlation` is the factor by which slow noise widens an error bar.
    """

    x: Floats
    y: Singles
    weight: Singles
    begin: Ints
    correlation: Floats

    def above(self, voltage: Floats) -> "Trace":
        """The same without the points below a voltage."""
        return replace(self, begin=np.maximum(self.begin, locate(self.x, voltage)))

    def reach(self, at: Floats, length: Floats) -> Floats:
        """A window's size, up to a factor, that balances noise and bias for a feature that long."""
        weight = np.maximum(pick(self.weight, locate(self.x, at)), CLEAR_OF_NOISE)
        blur = np.sqrt(step_at(self.x, at) / length) / weight
        return np.asarray(np.maximum(blur, 2e-6) ** (1 / 6))


def log_trace(curves: Curves) -> Trace:
    """ln(Id/largest Id), weighted by the noise, from where the current has left the floor."""
    return curves.shared(_log_trace)


def _log_trace(curves: Curves) -> Trace:
    found = diagnose(curves)
    seen = found.scatter
    lost = seen.weight == 0
    lost[:, 1:] &= lost[:, :-1]
    return Trace(axis(curves), seen.log, seen.weight, last(lost) + 1, found.correlation)


@dataclass(frozen=True)
class Feature:
    """A place on each curve, and the fit around it.

    The fit is a polynomial in t = ln(V - pole). With the pole a little below threshold, t is fine
    where a transistor's curve bends sharply and coarse where it does not, so one window can hold
    both. A distant pole gives a plain polynomial.

    at_start, at_end  The place is at that end of the usable points.
    unresolved        The window still holds detail that the fit cannot follow.
    """

    fit: LocalFit
    pole: Floats
    t: Floats
    at_start: Bools
    at_end: Bools
    unresolved: Bools

    @property
    def x(self) -> Floats:
        return self.pole + np.exp(self.t)

    @property
    def span(self) -> tuple[Floats, Floats]:
        """The lowest and the highest voltage fitted."""
        centre, half = self.fit.centre, self.fit.half_width
        return self.pole + np.exp(centre - half), self.pole + np.exp(centre + half)

    def derivatives(self, highest: int) -> list[Floats]:
        """The signal and its derivatives against V there, up to the fourth."""
        in_t = self.fit.derivatives(self.t, highest)
        return [
            sum(c * in_t[k] for k, c in _CHAIN[order].items()) * np.exp(-order * self.t)
            for order in range(highest + 1)
        ]

    def sigma(self, factors: Mapping[int, Floats | float]) -> Floats:
        """The standard uncertainty of a sum of those derivatives, given as {order: factor}.

        Where the series of terms has not died out, its last two stand for the missing ones.
        """
        in_t: dict[int, Floats | float] = {}
        for order, factor in factors.items():
            for k, c in _CHAIN[order].items():
                in_t[k] = in_t.get(k, 0.0) + c * factor * np.exp(-order * self.t)
        fit = self.fit
        response = fit.response(self.t, in_t) ** 2
        tail = np.arange(len(response))[:, None] >= np.maximum(fit.degree - 1, 2)
        missing = (response * tail * fit.terms**2).sum(axis=0) * self.unresolved
        # Where the residuals look like noise, the series is dying out fast.
        missing *= np.where(fit.scale < 1.5, 0.15, 1)
        return np.asarray(ALLOWANCE * np.sqrt(fit.term_sigma**2 * response.sum(axis=0) + missing))

    def overwrite(self, rows: Ints, other: "Feature", which: Bools) -> None:
        """Put some of another feature's curves in the place of these `rows`."""
        self.fit.overwrite(rows, other.fit, which)
        for name in ("pole", "t", "at_start", "at_end", "unresolved"):
            getattr(self, name)[rows] = getattr(other, name)[which]


@dataclass(frozen=True)
class Plan:
    """Where to start, per curve: the window reaches `below` and `above` from `x`, in t.

    `find(fit, rows, t, low, high)` gives the feature's t on the curves with those row numbers,
    from a guess, within `low` to `high` half-widths of the window's centre.
    """

    x: Floats
    pole: Floats
    below: Floats
    above: Floats
    degree: int
    find: Callable[[LocalFit, Ints, Floats, Floats, Floats], Floats]


def fit_feature(trace: Trace, plan: Plan) -> Feature:
    """Fit and find the feature; again where it lay at the rim, and narrower where the fit was poor.

    The degree is fixed, and higher than a transistor's curve needs over the planned window. A
    degree chosen from the data would give a little less scatter, but a bias that no sigma shows.
    """
    rows = np.arange(len(trace.y))
    reach = np.ones(len(rows))
    whole, moved, too_wide = _attempt(trace, plan, rows, plan.pole, plan.x, reach)
    for _ in range(_ROUNDS - 1):
        narrow = too_wide & ~moved
        reach[rows[narrow]] *= _NARROWING
        again = (narrow | moved) & np.isfinite(whole.t[rows])
        rows, narrow = rows[again], narrow[again]
        if not rows.size:
            break
        start = whole.pole[rows], whole.x[rows], reach[rows]
        part, moved, too_wide = _attempt(trace, plan, rows, *start)
        # Detail of the curve dies away in a narrower window. A glitch does not, and weighs more.
        better = ~narrow | (_excess(part.fit) < _excess(whole.fit)[rows] / 4)
        whole.overwrite(rows[better], part, better)
        moved, too_wide = moved & better, too_wide & better
    return whole


def _excess(fit: LocalFit) -> Floats:
    """The sum of squares beyond noise that a fit without its last two terms would leave."""
    free = fit.points - len(fit.terms) + 2
    return np.asarray(fit.residual + fit.terms[-1] ** 2 + fit.terms[-2] ** 2 - free)


def _attempt(
    trace: Trace, plan: Plan, rows: Ints, pole: Floats, guess: Floats, reach: Floats
) -> tuple[Feature, Bools, Bools]:
    """One fit; also whether the feature lies at the window's rim, and whether that is too wide."""
    x, fewest = some(trace.x, rows), plan.degree + 2
    least = fewest + 2 * (reach == 1)  # Spare points show the noise, which is often uneven.
    points = x.shape[1]
    low, high = (
        pole + (guess - pole) * np.exp(side * reach)
        for side in (-plan.below[rows], plan.above[rows])
    )
    start, stop = window(x, low, high, least)
    begin = np.minimum(trace.begin[rows], max(points - 2, 0))
    start = np.maximum(start, begin)
    stop = np.minimum(np.maximum(stop, start + least), points)
    first, final = pick(x, start), pick(x, stop - 1)
    # A window that was widened to hold enough points may have come too near the pole.
    pole = np.minimum(
        pole, np.minimum(first - 1.5 * step_at(x, first), guess - 1e-3 * (final - first))
    )
    ends = np.log(first - pole), np.log(final - pole)
    centre, half_width = (ends[0] + ends[1]) / 2, (ends[1] - ends[0]) / 2
    to_centre, to_reduced = (a.astype(np.float32) for a in (np.exp(-centre), 1 / half_width))

    def windows(part: Ints) -> tuple[Singles, Singles, Singles]:
        arrays = trace.x, trace.y, trace.weight
        inside, xs, ys, weights = cut(start[part], stop[part], *arrays, rows=rows[part])
        xs -= pole[part, None]
        ts = xs.astype(np.float32)
        ts *= to_centre[part, None]
        # The padding may reach the pole, and must stay finite.
        np.log(np.abs(ts, out=ts) + np.float32(1e-30), out=ts)
        ts *= to_reduced[part, None]
        return ts, ys, weights * inside

    fit = fit_reduced(windows, stop - start, centre, half_width, plan.degree)
    fit = fit.rescaled(trace.correlation[rows])
    unresolved = (np.abs(fit.terms[-1]) > SIGNIFICANT * fit.scale) | (fit.scale > 2)
    # Near the rim of a window a polynomial is at its worst: go there only where the sweep ends.
    opens, closes = start == begin, stop == points
    lowest, highest = np.where(opens, -1.0, -0.75), np.where(closes, 1.0, 0.75)
    t = plan.find(fit, rows, np.log(guess - pole), lowest, highest)
    place = (t - fit.centre) / fit.half_width
    at_low, at_high = place < lowest + 1e-6, place > highest - 1e-6
    found = Feature(
        fit, pole, t, at_low & opens, at_high & closes, unresolved | (fit.points < fewest)
    )
    last_terms = fit.terms[-1] ** 2 + fit.terms[-2] ** 2
    converging = (last_terms > 2 * fit.residual) | (np.abs(fit.terms[-1]) > 4.5 * fit.scale)
    too_wide = unresolved & (converging | (fit.scale > 10)) & (stop - start > fewest)
    return found, (at_low & ~opens) | (at_high & ~closes), too_wide


def summit(
    fit: LocalFit, height: Callable[..., Floats], highest: int, low: Floats, high: Floats
) -> Floats:
    """The t at which `height(t, y, dy/dt, ...)` is largest, from `low` to `high` half-widths."""
    grid = np.linspace(-1, 1, 17)[:, None]
    values = height(fit.centre + fit.half_width * grid, *fit.on_grid(grid[:, 0], highest))
    values[(grid < low) | (grid > high) | np.isnan(values)] = -np.inf
    best = grid[values.argmax(axis=0), 0]
    for step in (1 / 8, 1 / 64):
        t = fit.centre + fit.half_width * (best + step * np.array([[-1], [0], [1]]))
        left, middle, right = height(t, *fit.derivatives(t, highest))
        bend = left + right - 2 * middle
        shift = np.where(bend < 0, (left - right) / (2 * bend), 0)
        best = np.minimum(np.maximum(best + step * np.clip(shift, -1, 1), low), high)
    return np.asarray(fit.centre + fit.half_width * best)
