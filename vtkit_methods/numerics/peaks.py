"""The tangent at the steepest point of a curve, and the point where the curve bends most."""

from dataclasses import dataclass, fields

import numpy as np

from vtkit_core import Bools, Curves, Floats, Ints
from vtkit_methods.numerics.adaptive import (
    ALLOWANCE,
    SIGNIFICANT,
    Plan,
    fit_feature,
    log_trace,
    summit,
)
from vtkit_methods.numerics.diagnosis import diagnose, largest, scaled, scaled_sigma
from vtkit_methods.numerics.fits import LocalFit, fit_window
from vtkit_methods.numerics.rows import (
    Singles,
    axis,
    interpolate,
    locate,
    pick,
    some,
    step_at,
    within,
)
from vtkit_methods.numerics.search import RoughPeak, powered, rough_peak

# Vt depends on where the sweep ends if one as long again would move it by this many knees.
_DRIFT = 0.2
# Two chords lie on one line if they differ by under this part of what the next one does. Such a
# line takes the place of a fit that is as much less certain.
_STRAIGHT = 0.05
# With no more points than this in its window, the residuals of a fit may not show a kink.
_COARSE_WINDOW = 16


@dataclass(frozen=True)
class Tangent:
    """A line that touches a curve. One value per curve.

    x, y, slope  The point of contact and the slope there.
    sigma        The standard uncertainty of `intercept`.
    low, high    The part of the sweep that was used.
    at_edge      The peak is beyond an end of the sweep, and where that ends matters.
    coarse       The step is too wide for a fit; the line is a chord between two points.
    """

    x: Floats
    y: Floats
    slope: Floats
    sigma: Floats
    low: Floats
    high: Floats
    at_edge: Bools
    coarse: Bools

    @property
    def intercept(self) -> Floats:
        """Where the line meets the voltage axis; NaN unless it rises."""
        return self.x - self.y / np.where(self.slope > 0, self.slope, np.nan)

    def overwrite(self, rows: Ints, other: "Tangent", where: Bools) -> None:
        """Take over from `other`, which describes the curves `rows`, those marked in `where`."""
        for field in fields(self):
            getattr(self, field.name)[rows[where]] = getattr(other, field.name)[where]


@dataclass(frozen=True)
class Outline:
    """Id**power over its largest value, with its noise, and a rough tangent at its steepest.

    `foot` is that line's intercept. `knee`, the height of the curve there over the slope, is the
    curve's own voltage scale: about kT/q in bulk silicon and volts in a thin film.
    """

    y: Singles
    sigma: Singles
    rough: RoughPeak
    foot: Floats
    knee: Floats


def outline(curves: Curves, power: float = 1.0) -> Outline:
    return curves.shared(_outline, power)


def _outline(curves: Curves, power: float) -> Outline:
    x, y, sigma = axis(curves), scaled(curves), scaled_sigma(curves)
    if power != 1:
        y, sigma = powered(y, sigma, power)
    with np.errstate(all="ignore"):
        rough = rough_peak(curves, 1, power)
        lever = within(rough.value / rough.slope, rough.width / 2, 3 * (x[:, -1] - x[:, 0]))
        foot = rough.x - lever
        knee = within(interpolate(x, y, foot) / rough.slope, 0.01 * lever, 0.4 * lever)
    return Outline(y, sigma, rough, foot, knee)


def knee(curves: Curves) -> Floats:
    """The voltage over which each curve turns on."""
    return outline(curves).knee


def steepest(curves: Curves, power: float = 1.0) -> Tangent:
    """The tangent to Id**power where that is steepest."""
    return curves.shared(_steepest, power)


@np.errstate(all="ignore")
def _steepest(curves: Curves, power: float) -> Tangent:
    x, shape = axis(curves), outline(curves, power)
    tangent, doubtful, unresolved = _fitted_tangent(curves, shape, power)
    if (rows := np.flatnonzero(doubtful | unresolved)).size:
        chord = _chord(some(x, rows), shape, rows)
        apart = np.abs(chord.intercept - tangent.intercept[rows])
        sound = (apart < (chord.high - chord.low) / 2 + 3 * chord.sigma) & (
            tangent.sigma[rows] < 2 * chord.sigma
        )
        straight = chord.sigma < _STRAIGHT * tangent.sigma[rows]
        tangent.overwrite(rows, chord, np.where(doubtful[rows], ~sound, straight))
    flat, long = _stays_steep(x, shape, tangent), x[:, -1] - shape.foot > 10 * shape.knee
    tangent.at_edge[(flat | (tangent.x > x[:, -2])) & ~long] = True
    slow = diagnose(curves).correlation
    if (rows := np.flatnonzero(flat & long)).size:
        ramp, fits = _ramp(some(x, rows), shape.y[rows], shape.sigma[rows], slow[rows])
        tangent.overwrite(rows, ramp, fits | (ramp.sigma < tangent.sigma[rows]))
    # Leakage cannot be told from an offset of the meter, which would have moved the line so far.
    leaked = diagnose(curves).leakage / largest(curves) / tangent.y ** (1 / power)
    tangent.sigma[:] = np.hypot(tangent.sigma, leaked * tangent.y / tangent.slope)
    unit = largest(curves) ** power
    tangent.y[:] *= unit
    tangent.slope[:] *= unit
    return tangent


def _fitted_tangent(curves: Curves, shape: Outline, power: float) -> tuple[Tangent, Bools, Bools]:
    """The tangent from a fit of ln Id; where the points may be too few; where it misses detail."""
    trace, guess = log_trace(curves).above(shape.foot - 3 * shape.knee), shape.rough.x
    pole = shape.foot - 2 * shape.knee
    reach = 3.7 * power**0.25 * trace.reach(guess, guess - pole)
    to_foot = np.log((guess - pole) / (shape.foot - pole))

    def find(fit: LocalFit, rows: Ints, t: Floats, low: Floats, high: Floats) -> Floats:
        return summit(fit, lambda t, u, du: np.exp(power * u - t) * du, 1, low, high)

    found = fit_feature(trace, Plan(guess, pole, np.minimum(reach, to_foot), 1.1 * reach, 6, find))
    u, du, ddu = found.derivatives(2)
    y, lever = np.exp(power * u), 1 / (power * du)
    # How far the intercept would move if the sweep went on for as long again.
    drift = lever * (1 + ddu * lever / du)
    if found.at_end.any():
        drift -= SIGNIFICANT * found.sigma({2: lever**2 / du})
    at_edge = (found.at_start & (found.x < trace.x[:, 1])) | (
        found.at_end & (drift > _DRIFT * shape.knee)
    )
    sigma = found.sigma({1: lever / du})
    doubtful = (found.unresolved & (found.fit.points <= 8)) | ~(sigma < np.inf) | ~(du > 0)
    doubtful |= found.at_start & ~at_edge
    coarse = np.zeros(len(y), dtype=bool)
    tangent = Tangent(found.x, y, y / lever, sigma, *found.span, at_edge, coarse)
    kinked = (found.fit.points <= _COARSE_WINDOW) | (found.fit.scale > 2)
    return tangent, doubtful, found.unresolved & kinked


def _chord(x: Floats, shape: Outline, rows: Ints) -> Tangent:
    """The rough tangent as it is. A chord beside it shows how much the points matter."""
    rough, y = shape.rough, shape.y[rows]
    at, value, slope, width = (a[rows] for a in (rough.x, rough.value, rough.slope, rough.width))
    at_end = at + width > x[:, -1]

    def moved_by(start: Floats) -> Floats:
        y0, y1 = interpolate(x, y, start), interpolate(x, y, start + width)
        return np.abs(start - y0 * width / (y1 - y0) - shape.foot[rows])

    below, above = moved_by(at - 1.5 * width), moved_by(at + 0.5 * width)
    # A straight stretch fixes the line, however the curve bends after it.
    moved = np.where(at_end | (below < _STRAIGHT * above), below, above)
    scatter = pick(shape.sigma[rows], locate(x, at)) * 2**0.5 * value / (slope**2 * width)
    sigma = np.hypot(np.fmin(moved, width) / 2, scatter)
    coarse = value / slope < 2.5 * step_at(x, at)
    at_edge = at_end | (at - width < x[:, 0])
    return Tangent(at, value, slope, sigma, at - width / 2, at + width / 2, at_edge, coarse)


def _stays_steep(x: Floats, shape: Outline, tangent: Tangent) -> Bools:
    """Where the curve never plainly falls away from its tangent, and noise picked the peak."""
    tail = max(2, x.shape[1] // 16)
    far, top = x[:, -tail:].mean(axis=1), np.einsum("ij->i", shape.y[:, -tail:]) / tail
    shortfall = tangent.y + tangent.slope * (far - tangent.x) - top
    tilt = tangent.sigma * tangent.slope / tangent.y * (top - tangent.y)
    doubt = np.hypot(tilt, shape.sigma[:, -1] / tail**0.5)
    flat = (shortfall < SIGNIFICANT * doubt) | (tangent.x > far)
    return np.asarray(flat & (tangent.sigma > 0.01 * shape.knee))


def _ramp(x: Floats, y: Singles, sigma: Singles, correlation: Floats) -> tuple[Tangent, Bools]:
    """The tangent to a long, nearly straight rise; and whether the form used for that fits.

    The end of a flexible fit is too loose for so long a lever. The form y = a + b·s + c/s has just
    the slow approach to a straight line of a device without mobility degradation, and takes a
    term in s² only if the data call for it.
    """
    end, tail = np.broadcast_to(x[:, -1], len(y)), max(2, x.shape[1] // 16)
    third = np.count_nonzero(y < 0.3, axis=1)
    near, rise = pick(x, third), y[:, -tail:].mean(axis=1) - pick(y, third)
    chord = rise / (x[:, -tail:].mean(axis=1) - near)
    foot = near - pick(y, third) / chord
    knee = within(interpolate(x, y, foot) / chord, 0.01 * (end - foot), 0.1 * (end - foot))
    pole, low = foot - 3 * knee, foot + 6 * knee
    s = x - pole[:, None]
    fit = fit_window(x, y * s, np.abs(sigma * s) + 1e-300, low, end, 4, 12).rescaled(correlation)
    called_for = np.abs(fit.terms) > SIGNIFICANT * fit.scale
    fit = fit.with_degree(2 + called_for[3])
    places = low + (end - low) * np.linspace(0, 1, 17)[:, None]
    values = fit.at(places) / (places - pole)
    slopes = (fit.at(places, 1) - values) / (places - pole)
    best = slopes.argmax(axis=0)
    at, value, slope = (pick(a.T, best) for a in (places, values, slopes))
    lever = value / slope
    factors = {
        0: -(1 + lever / (at - pole)) / (slope * (at - pole)),
        1: lever / (slope * (at - pole)),
    }
    omitted = pick((fit.response(at, factors) * fit.terms).T, fit.degree + 1)
    error = ALLOWANCE * np.hypot(fit.sigma(at, factors), 0.6 * omitted)
    error[(fit.scale > 2) | (fit.points < 12)] = np.nan
    drift = lever**2 * (fit.at(at, 2) - 2 * slope) / ((at - pole) * slope)
    at_edge = (best == len(places) - 1) & (drift > _DRIFT * knee + error)
    tangent = Tangent(at, value, slope, error, low, end, at_edge, np.zeros_like(at_edge))
    return tangent, np.isfinite(error) & ~called_for[4]
