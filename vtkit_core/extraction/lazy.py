"""The batches as a Dask graph: a task for each, and a chunk of every result from each task."""

import sys
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Ints
from vtkit_core.errors import VtkitWarning
from vtkit_core.extraction.batch import Batch, Outcome
from vtkit_core.extraction.collector import variable_types
from vtkit_core.extraction.grid import Grid
from vtkit_core.extraction.plan import Plan
from vtkit_core.extraction.schedule import Share, report

# No method sees these, and they would be most of what is sent to a worker.
_LEFT_BEHIND = ("source", "sha256", "reader", "header")


@dataclass(frozen=True)
class _Piece:
    """Some devices of a grid, without the values of its Dask variables: those are `keys`."""

    grid: Grid
    devices: Ints
    keys: dict[str, Any]
    dims: dict[str, Any]
    coordinates: list[str]

    def filled(self, chunks: Iterator[NDArray[Any]]) -> Grid:
        """The grid with the next of these chunks for each key."""
        given = {name: (self.dims[name], next(chunks)) for name in self.keys}
        return replace(self.grid, data=self.grid.data.assign(given).set_coords(self.coordinates))


@dataclass(frozen=True, eq=False, repr=False)
class _Task:
    """One batch. The plan travels with it, and so do the plugins' functions."""

    plan: Plan
    pieces: list[_Piece]

    def __call__(self, *chunks: NDArray[Any]) -> dict[str, NDArray[Any]]:
        remaining = iter(chunks)
        grids = [piece.filled(remaining) for piece in self.pieces]
        outcome = Batch(grids, [piece.devices for piece in self.pieces], self.plan).run()
        if distributed := sys.modules.get("distributed"):
            # From a worker, only this kind of warning reaches the user.
            report(outcome.problems, lambda text: distributed.warn(text, VtkitWarning))
        else:
            report(outcome.problems)
        return outcome.variables | {"polarity": outcome.polarity}


def run_lazily(grids: Sequence[Grid], batches: list[list[Share]], plan: Plan) -> Outcome:
    """An outcome of Dask arrays. The graph is written out, since `delayed` takes 20 ms a batch."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    shares: dict[int, list[Share]] = {}
    for share in (share for batch in batches for share in batch):
        shares.setdefault(share.grid, []).append(share)
    pieces, inputs = {}, []
    for index, own in shares.items():
        pieces[index], arrays = _cut(grids[index], own)
        inputs += arrays
    work, tasks, sizes = f"extract-{uuid.uuid4().hex}", {}, []
    for number, batch in enumerate(batches):
        task = _Task(plan, [next(pieces[share.grid]) for share in batch])
        tasks[work, number] = (task, *(key for p in task.pieces for key in p.keys.values()))
        sizes.append(sum(len(s.devices) * grids[s.grid].curves_per_device for s in batch))
    graph = HighLevelGraph.from_collections(work, tasks, inputs)

    def result(name: str, kind: Any, *rows: int) -> Any:
        key, first = f"{name}-{work}", (0,) * len(rows)
        layer = {(key, *first, n): (itemgetter(name), (work, n)) for n in range(len(batches))}
        whole = HighLevelGraph({**graph.layers, key: layer}, {**graph.dependencies, key: {work}})
        return da.Array(whole, key, (*((count,) for count in rows), tuple(sizes)), dtype=kind)

    variables = {n: result(n, kind, len(plan.steps)) for n, kind in variable_types(plan).items()}
    return Outcome(variables, result("polarity", "U1"), {})


def _cut(grid: Grid, shares: list[Share]) -> tuple[Iterator[_Piece], list[Any]]:
    """A piece for each share, and the Dask arrays whose chunks they name."""
    order = np.concatenate([np.arange(grid.shape[0])[share.which] for share in shares])
    in_a_row = (np.diff(order) == 1).all()
    grid = replace(grid, data=grid.data.drop_vars(_LEFT_BEHIND, errors="ignore"))
    data = grid.devices(slice(order[0], order[-1] + 1) if in_a_row else order).data
    counts = tuple(len(share.devices) for share in shares)
    lazy = {
        str(name): variable.chunk({d: counts if d == "device" else -1 for d in variable.dims})
        for name, variable in data.variables.items()
        if variable.chunks is not None
    }
    rest = data.drop_vars(list(lazy))

    dims = {name: variable.dims for name, variable in lazy.items()}
    coordinates = [name for name in lazy if name in data.coords]

    def pieces() -> Iterator[_Piece]:
        for number, (share, stop) in enumerate(zip(shares, np.cumsum(counts), strict=True)):
            part = rest.isel(device=slice(stop - counts[number], stop), missing_dims="ignore")
            keys = {
                n: (lazy[n].data.name, *(number * (d == "device") for d in dims[n])) for n in lazy
            }
            yield _Piece(replace(grid, data=part), share.devices, keys, dims, coordinates)

    return pieces(), [variable.data for variable in lazy.values()]
