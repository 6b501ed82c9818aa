"""Derivatives as other programs take them: plain differences, or a window chosen by hand."""

import numpy as np

from vtkit_core import Floats
from vtkit_methods.numerics.fits import fit_window
from vtkit_methods.numerics.rows import pick

Smoothing = str | float
_MOST_PLACES = 400


def differences(x: Floats, y: Floats) -> Floats:
    """Central differences at the measured points, one-sided at the two ends."""
    index = np.arange(y.shape[1])
    before, after = np.maximum(index - 1, 0), np.minimum(index + 1, index[-1])
    return (y[:, after] - y[:, before]) / (x[:, after] - x[:, before])


def three_point_slopes(x: Floats, y: Floats) -> Floats:
    """The least-squares slope through each point and its two neighbours; 0 at the two ends."""
    xs, ys = ([v[:, :-2], v[:, 1:-1], v[:, 2:]] for v in (x, y))
    offsets = [each - sum(xs) / 3 for each in xs]
    slopes = np.zeros_like(y)
    slopes[:, 1:-1] = sum(map(np.multiply, offsets, ys)) / sum(each**2 for each in offsets)
    return slopes


def steepest_point(x: Floats, y: Floats, smoothing: Smoothing) -> tuple[Floats, ...]:
    """The voltage, value and slope of the tangent, and the voltages of the points beside it.

    Beside the ways of `derivatives`, "three_point" takes least-squares slopes, and "backward" takes
    the parabola through the point that ends the steepest single step and its two neighbours.
    """
    if smoothing == "backward":
        step, value, slope = np.diff(x), y, differences(x, y)
        rises = np.diff(y) / step
        before, after = step[:, :-1], step[:, 1:]
        slope[:, 1:-1] = (after * rises[:, :-1] + before * rises[:, 1:]) / (before + after)
        top = rises.argmax(axis=1) + 1
    else:
        if smoothing == "three_point":
            value, slope = y, three_point_slopes(x, y)
        else:
            x, value, slope, _ = derivatives(x, y, smoothing)
        top = slope.argmax(axis=1)
    return pick(x, top), pick(value, top), pick(slope, top), pick(x, top - 1), pick(x, top + 1)


def derivatives(
    x: Floats, y: Floats, smoothing: Smoothing
) -> tuple[Floats, Floats, Floats, Floats]:
    """Voltages, and the signal with its first two derivatives there.

    `smoothing` is "none", or the full width in V of a moving cubic (a Savitzky-Golay filter that
    also takes uneven steps).
    """
    if isinstance(smoothing, str):
        slope = differences(x, y)
        return x, y, slope, differences(x, slope)
    places = x[:, :: -(-x.shape[1] // _MOST_PLACES)]
    width = np.minimum(smoothing, x[:, -1] - x[:, 0]) * (1 + 1e-9)
    even, columns = np.ones_like(y), []
    for place in np.broadcast_to(places, (len(y), places.shape[1])).T:
        low = np.clip(place - width / 2, x[:, 0], np.maximum(x[:, -1] - width, x[:, 0]))
        columns.append(fit_window(x, y, even, low, low + width, 3, 5).derivatives(place, 2))
    value, slope, bend = np.transpose(columns, (1, 2, 0))
    return places, value, slope, bend
