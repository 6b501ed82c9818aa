"""From measured arrays to blocks of `Curves`: n-type, swept upwards, finite, of equal length."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import flags
from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.curves import Curves
from vtkit_core.extraction.measured import Measured
from vtkit_core.flags import Flag
from vtkit_core.records import Status
from vtkit_core.units import ROOM_TEMPERATURE

# Points in a block: enough to hide the cost of a numpy call, during which a thread holds the
# interpreter lock, and few enough for the memory to be reused without page faults.
BLOCK_POINTS = 1_800_000
FEWEST_POINTS = 5
_WORTH_A_BLOCK = 50  # curves on one grid; fewer gain less by it than the calls for a block cost
_PER_POINT = ("sweep", "vgs", "vds", "vbs", "id", "ig")

Mark = Callable[[Flag, Ints], None]


@dataclass(frozen=True)
class Block:
    """Curves, and the number of each among the curves of the batch."""

    rows: Ints
    curves: Curves

    def take(self, which: Ints | Bools) -> "Block":
        rows = self.rows[which]
        if which.dtype == bool and len(rows) == len(self.rows):
            return self  # which keeps what the methods have already worked out
        return Block(rows, self.curves.take(which))

    def in_families(self, family: Ints, states: Ints | None = None) -> "Block":
        """The block with the families that `family` gives to the curves of the batch."""
        own = None if states is None else states[self.rows]
        return Block(self.rows, replace(self.curves, family=family[self.rows], states=own))


def plan_blocks(part: Measured) -> list[Ints]:
    """The rows of each block. Like curves go together, so that they share a grid and a region."""
    rows = np.flatnonzero(~part.empty & ~part.unbiased)
    vds = part.vds
    source = np.broadcast_to(part.vs[:, 0], len(part))
    frame = (2 * part.polarity + (vds < 0))[rows]
    # Read-back values that differ in the last digits must not scatter the rows.
    order = np.lexsort((np.round(vds[rows], 2), np.round(source[rows], 2), frame))
    alike = np.split(rows[order], np.flatnonzero(np.diff(frame[order])) + 1)
    size = max(1, BLOCK_POINTS // part.id.shape[1])
    return [b for run in alike if len(run) for b in np.array_split(run, -(-len(run) // size))]


def make_blocks(part: Measured, rows: Ints, first: int, family: Ints, mark: Mark) -> list[Block]:
    """Blocks from rows that `plan_blocks` put together; `first` is the number of the part's row 0.

    Curves of any length are returned, also those too short for a method.
    """
    numbers = rows + first
    swapped = bool(part.vds[rows[0]] < 0)
    curves = _mirrored(part, rows, family[numbers], swapped)
    if swapped:
        # A current that flows the usual way says that it is the recorded bias that is wrong.
        usual = curves.polarity * (part.low + part.high)[rows] > 0
        usual &= ~part.flags[flags.ASSUMED_POLARITY][rows]
        mark(flags.BIAS_CONFLICT, numbers[usual])
        mark(flags.SWAPPED_DRAIN_SOURCE, numbers[~usual])
    keep = _finite(curves)
    if keep is not None:
        mark(flags.POINTS_REMOVED, numbers[_has_gap(keep)])
    if part.status is not None:
        status = part.status[rows, :: int(curves.polarity[0])]
        limited = (status & Status.COMPLIANCE) > 0
        mark(flags.COMPLIANCE, numbers[limited.any(axis=1)])
        mark(flags.POINTS_REMOVED, numbers[((status != 0) & ~limited).any(axis=1)])
        keep = (status == 0) if keep is None else keep & (status == 0)
    sweep = _compact(curves.sweep)
    if not (sweep[:, 1:] > sweep[:, :-1]).all():
        before = sweep.shape[1] if keep is None else keep.sum(axis=1)
        curves, keep = _sorted(curves, keep)
        mark(flags.POINTS_REMOVED, numbers[keep.sum(axis=1) < before])
    block = Block(numbers, curves)
    return list(_by_grid(block)) if keep is None else without_points(block, keep)


def _has_gap(keep: Bools) -> Bools:
    """Whether points are missing within the curve. At its ends they only make it shorter."""
    runs: Ints = (keep[:, 1:] & ~keep[:, :-1]).sum(axis=1) + keep[:, 0]
    return runs > 1


def without_points(block: Block, keep: Bools) -> list[Block]:
    """The block's curves with only the points to keep, grouped by how many those are."""
    lengths = keep.sum(axis=1)
    blocks: list[Block] = []
    for length in np.unique(lengths):
        group, kept = block.take(lengths == length), keep[lengths == length]
        if length < keep.shape[1]:
            pack = partial(_packed, keep=kept, shape=(len(kept), length))
            group = Block(group.rows, _with_points(group.curves, pack))
        blocks += _by_grid(group)
    return blocks


def _with_points(curves: Curves, choose: Callable[[Floats], Floats]) -> Curves:
    """The curves with the same choice of points from each of their arrays."""
    arrays = {name: getattr(curves, name) for name in _PER_POINT}
    chosen: dict[str, Any] = {n: choose(a) for n, a in arrays.items() if a is not None}
    return replace(curves, grid=None, **chosen)


def _packed(values: Floats, keep: Bools, shape: tuple[int, int]) -> Floats:
    if values.strides[1] == 0:
        return values[:, : shape[1]]
    return values[keep].reshape(shape)


def _compact(values: Floats) -> Floats:
    """An array without the repeats that broadcasting added."""
    return values[: 1 if values.strides[0] == 0 else None, : 1 if values.strides[1] == 0 else None]


def _rows(values: NDArray[Any], rows: Ints) -> Floats:
    """These rows as floats: a view if they are neighbours."""
    if len(values) > 1:
        adjacent = (np.diff(rows) == 1).all()
        values = values[rows[0] : rows[-1] + 1] if adjacent else values[rows]
    return np.ascontiguousarray(values, dtype=float)


def _voltage(values: Floats, rows: Ints) -> Floats:
    values = _rows(values, rows)
    same = (values == values[0]) | (np.isnan(values) & np.isnan(values[0]))
    return values[:1] if same.all() else values


def _mirrored(part: Measured, rows: Ints, family: Ints, swapped: bool) -> Curves:
    """The curves as those of an n-type device; if `swapped`, with the drain as the source."""
    sign = part.polarity[rows[0]]
    vg, vd, vs, vb = (sign * _voltage(v, rows) + 0.0 for v in (part.vg, part.vd, part.vs, part.vb))
    if swapped:
        vd, vs = vs, vd
    current = _rows(part.id, rows)
    # The on-current decides the sign: files also hold magnitudes, or the current out of the source.
    backwards = (part.low + part.high)[rows] < 0
    if backwards.any():
        current = current * np.where(backwards, -1.0, 1.0)[:, None]
    order = slice(None, None, int(sign))

    def spread(values: Floats) -> Floats:
        return np.broadcast_to(np.ascontiguousarray(values[:, order]), current.shape)

    vgs = spread(vg - vs)
    return Curves(
        sweep=spread(vs - vb) if part.kind == "source" else vgs,
        vgs=vgs,
        vds=spread(vd - vs),
        vbs=spread(vb - vs),
        id=spread(current),
        ig=None if part.ig is None else spread(sign * _rows(part.ig, rows)),
        temperature=np.nan_to_num(part.temperature[rows], nan=ROOM_TEMPERATURE),
        aspect=np.nan_to_num(part.aspect[rows], nan=1.0),
        polarity=part.polarity[rows],
        family=family,
        grid=None,
    )


def _finite(curves: Curves) -> Bools | None:
    """The points that have a current and their voltages, or None if all do."""
    vds = _compact(curves.vds)
    known = np.isnan(vds).all(axis=1, keepdims=True) | (vds >= 0)
    for voltage in (curves.sweep, curves.vgs, curves.vbs):
        known = known & np.isfinite(_compact(voltage))
    if known.all() and np.isfinite(np.einsum("ij->", curves.id)):
        return None
    keep: Bools = known & np.isfinite(curves.id)
    return keep


def _sorted(curves: Curves, keep: Bools | None) -> tuple[Curves, Bools]:
    """Each curve in rising order of its own true voltages, with only the first of any repeats."""
    sweep = curves.sweep if keep is None else np.where(keep, curves.sweep, np.nan)
    order = np.argsort(sweep, axis=1, kind="stable")
    sweep = np.take_along_axis(sweep, order, axis=1)
    ordered = _with_points(curves, lambda values: np.take_along_axis(values, order, axis=1))
    is_new = np.ones(sweep.shape, dtype=bool)
    # Mirroring a p-type curve has reversed the order in which its points were stored.
    later = slice(1, None) if curves.polarity[0] > 0 else slice(-1)
    is_new[:, later] = sweep[:, 1:] != sweep[:, :-1]
    return ordered, is_new & np.isfinite(sweep)


def _by_grid(block: Block) -> Iterator[Block]:
    """The block with `grid` set, in several parts if it holds just a few different grids."""
    sweep = _compact(block.curves.sweep)
    if (sweep == sweep[0]).all():
        yield _on_one_grid(block)
        return
    _, which, counts = np.unique(sweep.sum(axis=1), return_inverse=True, return_counts=True)
    if len(counts) > len(sweep) // _WORTH_A_BLOCK:
        yield block
        return
    for index in range(len(counts)):
        group = block.take(which == index)
        same = (group.curves.sweep == group.curves.sweep[0]).all()
        yield _on_one_grid(group) if same else group


def _on_one_grid(block: Block) -> Block:
    grid = np.ascontiguousarray(block.curves.sweep[0])
    sweep = np.broadcast_to(grid, block.curves.id.shape)
    return Block(block.rows, replace(block.curves, sweep=sweep, grid=grid))
