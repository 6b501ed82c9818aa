"""Look-ups along each row of a (curves, points) array, without a loop over the curves.

A voltage axis `x` may have a single row, which then serves every curve.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Bools, Curves, Floats, Ints

Reals = NDArray[np.floating[Any]]  # of single or double precision
Singles = NDArray[np.float32]


def axis(curves: Curves) -> Floats:
    """The swept voltage: one row if the curves share it, and otherwise one for each."""
    return curves.sweep if curves.grid is None else curves.grid[None]


def some(x: NDArray[Any], rows: Ints | Bools | slice) -> NDArray[Any]:
    """The given rows of `x`; a single shared row stays as it is."""
    return x if len(x) == 1 else x[rows]


def pick(values: NDArray[Any], index: Ints) -> NDArray[Any]:
    """One element of each row, or several for an index of shape (any, curves).

    An index beyond either end gives that end.
    """
    rows, points = values.shape
    if rows == 1:
        return np.asarray(values[0].take(index, mode="clip"))
    index = np.minimum(np.maximum(index, 0), points - 1)
    if values.flags.f_contiguous:
        return np.asarray(values.T.take(index * rows + np.arange(rows)))
    if not values.flags.c_contiguous:
        return np.asarray(values[np.arange(rows), index])
    index += np.arange(0, rows * points, points)
    return np.asarray(values.take(index, mode="wrap"))  # Nothing wraps, but that mode is fastest.


def columns(values: NDArray[Any], which: slice) -> NDArray[Any]:
    """A few columns as (columns, curves): numpy is slow along short rows."""
    return np.ascontiguousarray(values[:, which].T)


def running(combine: np.ufunc, values: NDArray[Any]) -> NDArray[Any]:
    """`combine.accumulate` down a few long rows, in a tenth of the time."""
    totals = values.copy()
    for before, row in pairwise(totals):
        combine(before, row, out=row)
    return totals


def stretch(
    values: NDArray[Any], start: Ints, length: int, rows: Ints | None = None
) -> NDArray[Any]:
    """A copy of `length` consecutive elements from `start` on, of each row or of those given."""
    values = np.ascontiguousarray(values)
    points, size = values.shape[1], values.itemsize
    # Every run of that length, as a view; sliding_window_view takes longer than the copy.
    runs: NDArray[Any] = np.ndarray(
        (values.size - length + 1, length), values.dtype, values, strides=(size, size)
    )
    if len(values) > 1:
        start = start + points * (np.arange(len(values)) if rows is None else rows)
    return runs[start]


def first(mask: Bools) -> Ints:
    """The index of the first true element of each row; the row's length if there is none."""
    index = mask.argmax(axis=1)
    return np.asarray(np.where(mask[:, 0] | (index > 0), index, mask.shape[1]))


def last(mask: Bools) -> Ints:
    """The index of the last true element of each row; -1 if there is none."""
    numbers = np.arange(1, mask.shape[1] + 1, dtype=np.min_scalar_type(mask.shape[1]))
    return np.asarray((mask.view(np.uint8) * numbers).max(axis=1), dtype=np.intp) - 1


def count(mask: Bools) -> Ints:
    """How many elements of each row are true."""
    kind = np.uint8 if mask.shape[1] < 256 else np.uint32  # narrow sums are much the fastest
    return np.asarray(np.einsum("ij->i", mask.view(np.uint8), dtype=kind), dtype=np.intp)


def locate(x: Floats, at: Floats) -> Ints:
    """How many points of each row lie below `at`; none if that is NaN."""
    if len(x) > 1:
        return first(~(x < at[:, None]))
    return np.searchsorted(x[0], np.fmax(at, -np.inf))


def bracket(x: Floats, at: Floats) -> Ints:
    """The indices of the two points around `at`, or of the nearest two: (2, curves)."""
    right = np.minimum(np.maximum(locate(x, at), 1), x.shape[1] - 1)
    return np.stack([right - 1, right])


def interpolate(x: Floats, y: Reals, at: Floats) -> Floats:
    """Each row of `y` at the voltage `at`, along straight lines; the end value beyond an end."""
    pair = bracket(x, at)
    (x0, x1), (y0, y1) = pick(x, pair), pick(y, pair)
    share = np.minimum(np.maximum((at - x0) / (x1 - x0), 0), 1)
    return np.asarray(y0 + (y1 - y0) * share, dtype=float)


def crossing(x: Floats, y: Floats, level: Floats | float, where: Bools | None = None) -> Floats:
    """The voltage at which `y` last rises through `level`, between points; NaN if it never does.

    Only steps with both ends in `where` count. For a falling crossing, negate `y` and `level`.
    """
    excess = y - np.reshape(level, (-1, 1))
    rises = (excess[:, :-1] < 0) & (excess[:, 1:] >= 0)
    if where is not None:
        rises &= where[:, :-1] & where[:, 1:]
    left = last(rises)
    x0, x1, y0, y1 = (pick(a, i) for a in (x, excess) for i in (left, left + 1))
    with np.errstate(all="ignore"):
        return np.where(left >= 0, x0 + (x1 - x0) * y0 / (y0 - y1), np.nan)


def peak(x: Floats, y: Floats, where: Bools | None = None) -> tuple[Floats, Floats, Bools]:
    """The voltage and height of each row's maximum, from a parabola through three points.

    Also whether it lies at an end of the row, or of `where`. NaN if no point is allowed.
    """
    allowed = np.isfinite(y) if where is None else where & np.isfinite(y)
    y = np.where(allowed, y, -np.inf)
    top = y.argmax(axis=1)
    x0, x1, x2, y0, y1, y2 = (pick(a, top + k) for a in (x, y) for k in (-1, 0, 1))
    edge = (top == 0) | (top == y.shape[1] - 1) | np.isinf(y0) | np.isinf(y2)
    with np.errstate(all="ignore"):
        left, right = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
        bend = (right - left) / (x2 - x0)
        slope = left + bend * (x1 - x0)
        curved = ~edge & (bend < 0)
        shift = np.where(curved, -slope / (2 * bend), 0.0)
        height = y1 + np.where(curved, slope * shift / 2, 0.0)
    found = np.isfinite(y1)
    return np.where(found, x1 + shift, np.nan), np.where(found, height, np.nan), edge & found


def step_at(x: Floats, at: Floats) -> Floats:
    """The width of the step that holds the voltage `at`, or of the nearest one."""
    # A hair is added so that rounding cannot decide the side for a voltage that is on a point.
    left, right = pick(x, bracket(x, at + 1e-9 * (x[:, -1] - x[:, 0])))
    return np.asarray(right - left)


def within(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Clipped, with NaN at the low end: a dead curve must still get a window."""
    return np.fmin(np.fmax(values, low), high)
