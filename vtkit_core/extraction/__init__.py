"""From a sweep dataset to results: all that is done once for every method.

plan → grid → schedule (batches of devices) → measured → blocks → batch (checks and methods)
→ collector → assemble.
"""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from vtkit_core.errors import in_python
from vtkit_core.extraction import assemble, comparisons, lazy, schedule
from vtkit_core.extraction.grid import Sweeps, find_grids
from vtkit_core.extraction.lookup import curve_at, families
from vtkit_core.extraction.plan import Methods, Plan, make_plan
from vtkit_core.reading.frames import FOR_FRAMES, read_frame
from vtkit_core.recipe import Recipe, load_recipe

__all__ = ["curve_at", "extract", "families"]

# Results (curves times methods) in one part, when they are written out part by part.
PART_ROWS = 100_000
# A part must be long enough to keep all the workers busy.
_MORE_ON_A_CLUSTER = 10


def extract(
    sweeps: Sweeps | pd.DataFrame,
    methods: Methods = None,
    options: Mapping[str, Any] | None = None,
    *,
    recipe: str | os.PathLike[str] | Recipe | None = None,
) -> xr.Dataset:
    """The threshold voltage of every curve.

    sweeps   What `read` gives, one node of it, or any dataset with Id over device, Vg, Vd, Vs, T.
             Or a DataFrame, whose columns are understood as those of a file are: "Id (uA)", "Vd".
    methods  Names, `Method` objects, or "all". By default, the methods that suit each curve.
    options  {"max_gm.smoothing": "none"} or {"max_gm": {"smoothing": "none"}}.
    recipe   A recipe file, or a built-in one such as "jedec". `methods` and `options` win.

    The result has `vt`, `vt_sigma`, `flags`, `valid` and the methods' outputs over (method, device,
    Vd, Vs, T, ...). For several grids, one dimension `curve` is indexed by those same names. If Id
    is a Dask array, so are the results.
    """
    if recipe is not None and not isinstance(recipe, Recipe):
        recipe = load_recipe(Path(recipe))
    if isinstance(sweeps, pd.DataFrame):
        sweeps = in_python(FOR_FRAMES)(read_frame)(sweeps)
    return run_plan(sweeps, make_plan(methods, options, recipe))


def run_plan(sweeps: Sweeps, plan: Plan, progress: schedule.Progress | None = None) -> xr.Dataset:
    """`extract`, for a plan that is already made."""
    return next(_parts(sweeps, plan, progress, math.inf))


def run_in_parts(sweeps: Sweeps, plan: Plan, progress: schedule.Progress) -> Iterator[xr.Dataset]:
    """The results of consecutive devices, so that those of a large lot need little memory."""
    return (part.compute() for part in _parts(sweeps, plan, progress, PART_ROWS))


def _parts(
    sweeps: Sweeps, plan: Plan, progress: schedule.Progress | None, rows: float
) -> Iterator[xr.Dataset]:
    """The results, about `rows` at a time."""
    grids = find_grids(sweeps, plan.sweeps, named=plan.choice != "default")
    plan = plan.for_sweeps({grid.kind for grid in grids})
    plan = replace(plan, comparisons=comparisons.possible_outputs(plan, grids))
    listed = assemble.CurveList(grids, plan) if len(grids) > 1 else None
    is_lazy = any(grid.data.variables["Id"].chunks for grid in grids)
    batches = schedule.split(grids, plan.may_be_slow and not is_lazy)
    # Model fits are loops in Python: threads would only wait for each other.
    threads = 1 if plan.fits_models else schedule.thread_count()
    most = rows / len(plan.steps) * (_MORE_ON_A_CLUSTER if is_lazy else 1)
    first, total = 0, sum(grid.size for grid in grids)

    def advance(done: int) -> None:
        if progress:
            progress(first + done, total)

    for some, size in schedule.runs(grids, batches, most):
        if is_lazy:
            outcome = lazy.run_lazily(grids, some, plan)
        else:
            outcomes = schedule.run_here(grids, some, plan, threads)
            outcome = schedule.gather(outcomes, size, plan, advance)
            schedule.report(outcome.problems)
        if listed:
            yield listed.results(some, outcome)
        else:
            each = grids[0].curves_per_device
            part = grids[0].devices(slice(first // each, (first + size) // each))
            yield assemble.on_one_grid(part, outcome, plan, first)
        advance(size)
        first += size
