"""How the signals of a run behave. A spread of rows is enough to tell, however large the file."""

from functools import cached_property

import numpy as np

from vtkit_core import Floats
from vtkit_formats.circuit import names
from vtkit_formats.circuit.run import Run, Signal

_TABLES, _ROWS = 32, 256
# ASCII files keep five digits, so this much is rounding.
_ROUNDING = 2e-4


class Overview:
    """A run's nodes and sweeps, and its values at the chosen rows: `overview[signal]`."""

    def __init__(self, run: Run) -> None:
        self.run, self.inner = run, run.signals[0]
        counts = np.array(run.counts or [len(self.inner.values)])
        starts, counts = (np.cumsum(counts) - counts)[counts > 0], counts[counts > 0]
        chosen = [starts[t] + _spread(counts[t], _ROWS) for t in _spread(len(counts), _TABLES)]
        self._rows = np.concatenate(chosen)
        self._table = np.repeat(np.arange(len(chosen)), [len(rows) for rows in chosen])
        self._first = np.searchsorted(self._table, self._table)
        self._last = np.searchsorted(self._table, self._table, side="right") - 1
        self._values: dict[Signal, Floats] = {}
        named = {signal: names.node(signal) for signal in run.signals[1:]}
        self.nodes = {signal: name for signal, name in named.items() if name not in ("", "0")}
        self.supplies = {s: name for s in run.signals[1:] if (name := names.supply(s))}
        # HSPICE lists the ground among the nodes exactly when it saves them all.
        self.ground = next((signal for signal, name in named.items() if name == "0"), None)
        self.complete = bool(self.ground) or (
            not run.selected and min(len(self.nodes), len(self.supplies)) > 1
        )

    def __getitem__(self, signal: Signal) -> Floats:
        if signal not in self._values:
            values = signal.values[self._rows]
            self._values[signal] = np.where(np.abs(values) < 1e29, values, 0).astype(float)
        return self._values[signal]

    @cached_property
    def is_circuit(self) -> bool:
        """Whether some node is set by the circuit: one tied to a supply is linear in the sweep."""
        x = self[self.inner]
        span = x[self._last] - x[self._first]
        share = np.divide(x - x[self._first], span, out=np.zeros_like(x), where=span != 0)
        return not all(
            same(v, v[self._first] + share * (v[self._last] - v[self._first]), 10)
            for v in map(self.__getitem__, self.nodes)
        )

    def is_flat(self, values: Floats) -> bool:
        """Whether the values are constant within each table."""
        return same(values, values[self._first])

    def offset(self, values: Floats, sweep: Signal) -> Floats | None:
        """What is left of values that move with a sweep, or against it, after taking it off."""
        if not is_constant(self[sweep]) and np.ptp(self[sweep]) > 0.01 * np.abs(values).max():
            for rest in (values - self[sweep], values + self[sweep]):
                steady = rest[self._first] if sweep is self.inner else rest[:1]
                if np.abs(rest - steady).max() <= _ROUNDING * np.abs(values).max():
                    return rest
        return None

    def followers(self, sweep: Signal) -> list[Signal]:
        """The nodes that a sweep drives."""
        return [node for node in self.nodes if self.offset(self[node], sweep) is not None]

    def shape(self, current: Signal) -> str:
        """Which terminal the inner sweep seems to drive: "Vg", "Vd", "both", or "" if unclear.

        Seen from its low end, a transfer curve starts flat, and an output curve starts from
        nothing at its steepest. With gate and drain joined it starts flat from exactly nothing.
        """
        size = np.abs(self[current])
        rows = self._table == self._table[size.argmax()]
        x, size = self[self.inner][rows], size[rows]
        steps = np.diff(x)
        if self.inner.unit not in ("V", "") or len(x) < 4 or not (steps * steps[0] > 0).all():
            return ""
        if self[current][rows].min() * self[current][rows].max() < -0.01 * size.max() ** 2:
            return "Vd"
        if size[0] > size[-1]:
            size, steps = size[::-1], steps[::-1]
        slopes = np.diff(size) / np.abs(steps)
        if size[-1] < 0.5 * size.max() or size[0] > 0.5 * size.max():
            return ""
        if slopes[0] > 0.7 * slopes.max():
            return "Vd" if size[0] < 1e-3 * size.max() else ""
        return "both" if size[0] < 1e-9 * size[1] and size[2] < 0.01 * size.max() else "Vg"


def _spread(count: int, most: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def same(first: Floats, second: Floats, leeway: float = 1) -> bool:
    """Whether two signals are equal but for rounding."""
    return bool(np.abs(first - second).max() <= leeway * _ROUNDING * np.abs(first).max())


def is_constant(values: Floats) -> bool:
    """Whether a signal has one value throughout."""
    return same(values, values[:1])


def distinct(values: Floats) -> int:
    """How many different values there are, but for rounding."""
    gaps = np.diff(np.sort(values))
    return 1 + int((gaps > _ROUNDING * np.abs(values).max()).sum())
