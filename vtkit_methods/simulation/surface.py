"""Vt at very many biases, from solutions at few.

A transient visits thousands of biases, but Vt is a smooth function of them. The biases are split
into boxes, and Vt is solved on a Chebyshev grid in each. A box is interpolated only if its series
has converged; otherwise it is split again, and in the end its biases are solved one by one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from vtkit_core import Floats, Ints

TOLERANCE = 1e-4  # V, for the last terms of a series

# Solves rows of (Vds, body voltages...) for the group with that number. With each row come the
# lowest and highest Vt to expect; they are not finite where nothing is known.
Solver = Callable[[list[tuple[int, Floats, Floats]]], list[Floats]]

_VDS_EDGES = np.log([1e-4, 3e-3, 0.03, 0.25])
# The widest spans for 1, 3, 5 and 7 nodes; 9 serve any wider.
_LOG_VDS_SPANS = (1e-6, 0.02, 0.3, 1.0)
_BODY_SPANS = (1e-5, 0.03, 0.5, 1.5)  # V
_MOST_LEVELS = 5


@dataclass
class _Box:
    """`place` is (ln Vds, body voltages...) by rows. With no `nodes`, each is solved directly.

    Along the `steep` axes a larger box has failed, so they get the finest grid however short.
    `expect` gives the range of Vt at some places, from the solutions of that larger box.
    """

    group: int
    rows: Ints
    place: Floats
    nodes: list[Floats]
    steep: frozenset[int] = frozenset()
    expect: Callable[[Floats], Floats] = lambda place: np.full((place.shape[1], 2), np.nan)

    def job(self) -> tuple[int, Floats, Floats]:
        grid = np.meshgrid(*self.nodes, indexing="ij") if self.nodes else self.place
        place = np.reshape(grid, (len(grid), -1))
        return self.group, np.column_stack([np.exp(place[0]), *place[1:]]), self.expect(place)


def evaluate(groups: Sequence[Floats], solve: Solver) -> list[Floats]:
    """Vt for each group's biases, of shape (Vds and body voltages, instants). Vds is positive."""
    results = [np.full(group.shape[1], np.nan) for group in groups]
    boxes: list[_Box] = []
    for number, group in enumerate(groups):
        place = np.vstack([np.log(group[0]), group[1:]])
        boxes += _split(_Box(number, np.arange(group.shape[1]), place, []), 0, _VDS_EDGES)
    for level in range(1, _MOST_LEVELS + 1):
        if not boxes:
            break
        for box in boxes:
            box.nodes = _nodes(box.place, box.steep) if level < _MOST_LEVELS else []
        answers = solve([box.job() for box in boxes])
        pending, boxes = zip(boxes, answers, strict=True), []
        for box, values in pending:
            boxes += _settle(box, values, results[box.group])
    return results


def _nodes(place: Floats, steep: frozenset[int]) -> list[Floats]:
    """The grid for a box, or none if solving its biases directly costs little more."""
    nodes = []
    for axis, (low, high) in enumerate(zip(place.min(axis=1), place.max(axis=1), strict=True)):
        spans = _BODY_SPANS if axis else _LOG_VDS_SPANS
        rank = int(np.searchsorted(spans, high - low))
        count = 1 + 2 * (len(spans) if rank and axis in steep else rank)
        unit = chebpts2(count) if count > 1 else np.zeros(1)
        nodes.append((low + high) / 2 + (high - low) / 2 * unit)
    return nodes if place.shape[1] > 1.5 * np.prod([len(axis) for axis in nodes]) else []


def _settle(box: _Box, values: Floats, result: Floats) -> list[_Box]:
    """Fill in the box's results if its solutions suffice, and otherwise give smaller boxes."""
    if not box.nodes or (values == values[0]).all() or np.isnan(values).all():
        result[box.rows] = values[0] if box.nodes else values
        return []
    values = values.reshape([len(axis) for axis in box.nodes])
    if np.isfinite(values).all():
        series = _series(values)
        errors = [_tail(series, axis) for axis in range(series.ndim)]
        if sum(errors) < TOLERANCE:
            result[box.rows] = _interpolate(series, box.nodes, box.place)
            return []
        axis = int(np.argmax(errors))
        pieces = 2 if errors[axis] < 20 * TOLERANCE else 4
        edges = np.linspace(box.nodes[axis][0], box.nodes[axis][-1], pieces + 1)[1:-1]
        box.expect = partial(_around_series, series, box.nodes, max(2 * sum(errors), 1e-3))
        return list(_split(box, axis, edges))
    # The box holds the edge of what can be reached, where Vt is steep: cut close around it.
    box.expect = partial(_between_corners, values, box.nodes)
    finite = np.isfinite(values)
    changes = [
        np.moveaxis(np.diff(finite, axis=k), k, 0).any(axis=tuple(range(1, finite.ndim)))
        for k in range(finite.ndim)
    ]
    axis = next((k for k, change in enumerate(changes) if change.any()), 0)
    cuts = np.append(changes[axis], False) | np.convolve(np.append(changes[axis], 0), [0, 1, 1])[
        : len(box.nodes[axis])
    ].astype(bool)
    return list(_split(box, axis, box.nodes[axis][cuts] if cuts.any() else box.nodes[axis]))


def _split(box: _Box, axis: int, edges: Floats) -> Iterator[_Box]:
    piece = np.searchsorted(edges, box.place[axis])
    steep = box.steep | {axis} if box.nodes else box.steep
    for number in np.flatnonzero(np.bincount(piece)):
        inside = np.flatnonzero(piece == number)
        place = box.place.take(inside, axis=1)
        yield replace(box, rows=box.rows[inside], place=place, nodes=[], steep=steep)


def _around_series(series: Floats, nodes: list[Floats], margin: float, place: Floats) -> Floats:
    return np.asarray(_interpolate(series, nodes, place)[:, None] + [-margin, margin])


def _between_corners(values: Floats, nodes: list[Floats], place: Floats) -> Floats:
    """The least and the largest value at the corners of the cell that each place lies in."""
    sides = []
    for axis, along in zip(nodes, place, strict=True):
        above = np.searchsorted(axis, along)
        sides.append(np.clip([above - 1, above], 0, len(axis) - 1))
    corners = np.array([values[corner] for corner in product(*sides)])
    return np.column_stack([corners.min(axis=0) - 1e-3, corners.max(axis=0) + 1e-3])


@cache
def _to_series(count: int) -> Floats:
    return np.asarray(np.linalg.inv(chebvander(chebpts2(count), count - 1)), float)


def _series(values: Floats) -> Floats:
    for axis, count in enumerate(values.shape):
        if count > 1:
            values = np.moveaxis(np.tensordot(_to_series(count), values, (1, axis)), 0, axis)
    return values


def _tail(series: Floats, axis: int) -> float:
    """An estimate of the error along an axis. The last term alone might be small by chance."""
    size = np.abs(np.moveaxis(series, axis, 0)).reshape(series.shape[axis], -1).sum(axis=1)
    if len(size) == 1:
        return 0.0
    return float(size[-1] + (size[-2] / 4 if len(size) > 3 else 0.0))


def _interpolate(series: Floats, nodes: list[Floats], place: Floats) -> Floats:
    values = series[..., None]
    for axis, along in zip(nodes, place, strict=True):
        if len(axis) == 1:
            values = values[0]
        else:
            unit = (2 * along - axis[0] - axis[-1]) / (axis[-1] - axis[0])
            values = np.einsum("k...,k...->...", values, _basis(unit, len(axis), values.ndim))
    return values


def _basis(unit: Floats, count: int, dimensions: int) -> Floats:
    basis = np.asarray(chebvander(unit, count - 1), float)
    return basis.T.reshape(count, *[1] * (dimensions - 2), -1)
