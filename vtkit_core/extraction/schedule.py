"""Cutting the grids into batches of devices, and running those on threads or through Dask."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from vtkit_core.arrays import Ints
from vtkit_core.errors import UsageError, warn
from vtkit_core.extraction.batch import Batch, Outcome
from vtkit_core.extraction.collector import variable_types
from vtkit_core.extraction.grid import Grid
from vtkit_core.extraction.plan import Plan
from vtkit_core.limits import usable_cores

# The most points in a batch: what one thread holds in memory at a time.
BATCH_POINTS = 1_700_000
_POINTS_PER_RESULT = 50
_WORTH_THREADS = 250_000  # points
# Each thread takes some 90 MB, and more of them would mostly wait for the interpreter lock.
_MOST_THREADS = 4
# A plan that may be slow is cut into so many batches, of at least so many points, since progress is
# told once a batch. No clock has a say in that, or the last digits would differ between runs.
_STEPS, _FEWEST_POINTS = 32, 10_000

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Share:
    """The devices `which` of grid number `grid`, and their numbers within the batch."""

    grid: int
    which: slice | Ints
    devices: Ints


def split(grids: Sequence[Grid], is_slow: bool = False) -> list[list[Share]]:
    """Batches of up to about `BATCH_POINTS`. All curves of a device are in the same batch."""
    # Pairs of equal batches end together on two threads; but small ones gain nothing by threads.
    total = sum(map(_load, grids))
    size = max(total / math.ceil(total / BATCH_POINTS / 2) / 2, 0.6 * BATCH_POINTS)
    size = min(size, max(total / _STEPS, _FEWEST_POINTS)) if is_slow else size
    if len(grids) == 1:
        grid = grids[0]
        count = grid.shape[0]
        step = math.ceil(size * count / total)
        chunks = grid.data.variables["Id"].chunksizes.get("device")
        edges = np.cumsum([0, *chunks]) if chunks else [*range(0, count, step), count]
        spans = pairwise(edges)
        return [[Share(0, slice(a, b), np.arange(b - a))] for a, b in spans if b > a]
    numbers = device_numbers(grids)
    points = [np.full(len(n), _load(g) // len(n)) for g, n in zip(grids, numbers, strict=True)]
    load = np.bincount(np.concatenate(numbers), np.concatenate(points))
    batch_of = pd.factorize((np.cumsum(load) - load) // size)[0]
    batches: list[list[Share]] = [[] for _ in range(batch_of[-1] + 1)]
    firsts = np.searchsorted(batch_of, np.arange(len(batches)))
    for index, devices in enumerate(numbers):
        order = np.argsort(batch_of[devices], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(batch_of[devices[order]])) + 1):
            batch = batch_of[devices[rows[0]]]
            adjacent = rows[-1] - rows[0] + 1 == len(rows)
            which = slice(rows[0], rows[-1] + 1) if adjacent else rows
            batches[batch].append(Share(index, which, devices[rows] - firsts[batch]))
    return batches


def _load(grid: Grid) -> int:
    """The grid's points. A short curve counts for more, since its results also take memory."""
    return grid.size * max(grid.points, _POINTS_PER_RESULT)


def runs(
    grids: Sequence[Grid], batches: list[list[Share]], curves: float
) -> Iterator[tuple[list[list[Share]], int]]:
    """Consecutive batches that together hold about this many curves, and just how many."""
    start = size = 0
    for stop, shares in enumerate(batches, 1):
        size += sum(len(s.devices) * grids[s.grid].curves_per_device for s in shares)
        if size >= curves or stop == len(batches):
            yield batches[start:stop], size
            start, size = stop, 0


def device_numbers(grids: Sequence[Grid]) -> list[Ints]:
    """For each grid, the numbers of its devices in order of first appearance in any grid."""
    names = [np.atleast_1d(grid.labels()["device"].values).astype(object) for grid in grids]
    numbers = pd.factorize(np.concatenate(names), use_na_sentinel=False)[0]
    return np.split(numbers, np.cumsum([len(part) for part in names])[:-1])


def make_batch(grids: Sequence[Grid], shares: list[Share], plan: Plan) -> Batch:
    pieces = [grids[share.grid].devices(share.which) for share in shares]
    return Batch(pieces, [share.devices for share in shares], plan)


def thread_count() -> int:
    """VTKIT_THREADS, or a thread for each core that this process may use, up to a limit."""
    if setting := os.environ.get("VTKIT_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise UsageError("VTKIT_THREADS must be a whole number, 1 or more.")
        return int(setting)
    return min(usable_cores(), _MOST_THREADS)


def run_here(
    grids: Sequence[Grid], batches: list[list[Share]], plan: Plan, threads: int
) -> Iterator[Outcome]:
    """The outcome of each batch in turn. Only a few batches are in memory at any time."""
    _keep_freed_memory()
    if sum(map(_load, grids)) < _WORTH_THREADS:
        yield from (make_batch(grids, shares, plan).run() for shares in batches)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        # BLAS must not start threads of its own: they gain nothing here, and spin while they wait.
        with threadpool_limits(1):
            if threads == 1 or len(batches) == 1:
                mapper = map if threads == 1 else pool.map
                yield from (make_batch(grids, shares, plan).run(mapper) for shares in batches)
                return
            running: deque[Future[Outcome]] = deque()
            for shares in batches:
                running.append(pool.submit(lambda s: make_batch(grids, s, plan).run(), shares))
                if len(running) > 2 * threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _keep_freed_memory() -> None:
    """Spare each block the page faults of getting back the memory that the last one freed.

    They take a quarter of the time. glibc keeps twice the largest array, up to 32 MiB, that it has
    seen freed. The pages of this one are never touched, so it costs nothing on other systems.
    """
    np.empty(32_000_000, dtype=np.uint8)


def report(problems: dict[str, str], tell: Callable[[str], None] = warn) -> None:
    """Warn of the plugins that failed."""
    for culprit, error in problems.items():
        tell(f"{culprit} failed ({error}); those rows are flagged. Tell its authors.")


def gather(
    outcomes: Iterator[Outcome], size: int, plan: Plan, advance: Callable[[int], None]
) -> Outcome:
    """The outcomes of consecutive batches as one, of `size` curves."""
    shape = (len(plan.steps), size)
    whole = Outcome(
        {name: np.empty(shape, dtype=kind) for name, kind in variable_types(plan).items()},
        np.empty(size, dtype="U1"),
        {},
    )
    done = 0
    for outcome in outcomes:
        span = slice(done, done + len(outcome.polarity))
        for name, values in outcome.variables.items():
            whole.variables[name][:, span] = values
        whole.polarity[span] = outcome.polarity
        whole.problems.update(outcome.problems | whole.problems)
        done = span.stop
        advance(done)
    return whole
