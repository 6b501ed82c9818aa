"""What a law returns: its parameters, and the fitted curve with its uncertainty."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vtkit_core.arrays import Floats
from vtkit_core.flags import Flag

Terms = Callable[..., Sequence[ArrayLike]]

_NUDGE = 1e-5  # of a shape parameter, for its derivative


@dataclass(frozen=True)
class Quantity:
    """One parameter, in SI units, with one standard uncertainty and its 95 % interval."""

    name: str
    value: float
    unit: str = ""
    sigma: float = math.nan
    low: float = math.nan
    high: float = math.nan
    flags: tuple[Flag, ...] = ()


@dataclass(frozen=True)
class Trend:
    """A law's answer for one series. The first parameter is the one that pictures show.

    flags    Go on every parameter.
    fit      The curve of Vt against x, if the law is one: vtkit draws and inverts it.
    columns  Further values in V, one per point, for the table of points.
    view     For a law that is no such curve: what to draw instead of Vt against x.
    """

    parameters: Sequence[Quantity]
    flags: Sequence[Flag] = ()
    fit: LawFit | None = None
    columns: Mapping[str, Floats] = field(default_factory=dict)
    view: Sample | Scatter | None = None


@dataclass(frozen=True)
class Sample:
    """Values in `unit`, drawn as a histogram and a normal probability plot."""

    label: str
    values: Floats
    unit: str = "V"


@dataclass(frozen=True)
class Scatter:
    """Points with error bars, and the law as a `line` (x, y), in the units that the labels name."""

    x_label: str
    y_label: str
    x: Floats
    y: Floats
    sigma: Floats
    line: tuple[Floats, Floats] | None = None


@dataclass(frozen=True, eq=False)
class LawFit:
    """A fitted curve. `values` holds the coefficients of the terms, then `shapes` others.

    spread   The square root of the covariance, with each shape parameter as its logarithm.
    factor   Times sigma gives half of the 95 % interval.
    noise    The standard deviation of a typical point, scatter included, in V.
    """

    terms: Terms
    shapes: int
    values: Floats
    spread: Floats
    factor: float
    noise: float
    flags: tuple[Flag, ...]

    def __call__(self, x: ArrayLike) -> Floats:
        """Vt at x."""
        return evaluate(self.terms, self.shapes, self.values, np.atleast_1d(np.asarray(x, float)))

    def sigma(self, x: Floats, origin: float | None = None) -> Floats:
        """The standard uncertainty of the curve at x, or of its rise from `origin` to x."""
        slopes = jacobian(self.terms, self.shapes, self.values, x)
        if origin is not None:
            slopes = slopes - jacobian(self.terms, self.shapes, self.values, np.array([origin]))
        return np.asarray(np.linalg.norm(slopes @ self.spread, axis=1))

    def quantity(
        self, name: str, unit: str, function: Callable[..., Any], *, log: bool = False
    ) -> Quantity:
        """`function(*values)` with its uncertainty. `log` suits a scale, which keeps its sign."""
        value = float(function(*self.values))
        changes = []
        for step in 1e-3 * self.spread.T:
            up, down = (function(*_moved(self.values, s, self.shapes)) for s in (step, -step))
            changes.append((up - down) / 2e-3)
        sigma = float(np.linalg.norm(changes))
        half = self.factor * sigma
        low, high = value - half, value + half
        if log and value:
            ratio = float(np.exp(half / abs(value)))
            low, high = sorted((value / ratio, value * ratio))
        return Quantity(name, value, unit, sigma, low, high)

    def parameter(self, index: int, name: str, unit: str) -> Quantity:
        """One of `values`."""
        is_shape = index >= len(self.values) - self.shapes
        return self.quantity(name, unit, lambda *values: values[index], log=is_shape)

    def trend(self, *derived: Quantity, **units: str) -> Trend:
        """The law's answer: `values` in order, under these names and units, then `derived`."""
        named = [self.parameter(i, name, unit) for i, (name, unit) in enumerate(units.items())]
        return Trend([*named, *derived], self.flags, self)


def design(terms: Sequence[ArrayLike], x: Floats) -> Floats:
    """The terms as the columns of a matrix, with a row for each x."""
    return np.stack(np.broadcast_arrays(x, *terms)[1:], axis=-1).astype(float)


def evaluate(terms: Terms, shapes: int, values: Floats, x: Floats) -> Floats:
    """The curve at x. The last `shapes` of the values are passed to `terms`."""
    coefficients, shape = np.split(values, [len(values) - shapes])
    return np.asarray(design(terms(x, *shape), x) @ coefficients)


def jacobian(terms: Terms, shapes: int, values: Floats, x: Floats) -> Floats:
    """The derivatives of the curve by each coefficient, and by the logarithm of each shape."""
    coefficients, shape = np.split(values, [len(values) - shapes])
    columns = [design(terms(x, *shape), x)]
    for step in _NUDGE * np.eye(shapes):
        up, down = (design(terms(x, *(shape * np.exp(s))), x) for s in (step, -step))
        columns.append((up - down) @ coefficients / (2 * _NUDGE))
    return np.column_stack(columns)


def _moved(values: Floats, step: Floats, shapes: int) -> Floats:
    moved, first = values + step, len(values) - shapes
    moved[first:] = values[first:] * np.exp(step[first:])
    return moved
