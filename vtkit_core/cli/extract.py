"""`vtkit extract`."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.job import Job, Selection
from vtkit_core.cli.tables import Format, TableOutput
from vtkit_core.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# A table with more rows than this has scrolled off most terminals.
_MANY_ROWS = 40


def command(
    job: Job,
    selection: Selection,
    output: TableOutput,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw each curve with its construction: .png, .svg, .pdf."
        ),
    ] = None,
) -> None:
    """Extract the threshold voltage of every curve.

    -o FILE.nc stores the results, for summary, compare, track and Python.
    """
    stores = output.path is not None and output.path.suffix.lower() == ".nc"
    if stores and output.format:
        raise UsageError(f"{output.path} would be netCDF. Leave out --format, or rename it.")
    chosen = None if stores else output.chosen_format
    if plot and output.path and plot.resolve() == output.path.resolve():
        raise UsageError("--plot and -o name the same file. Give each its own.")
    if plot:
        tree, results = job.run(output.path, plot)
        if tree.is_empty and tree.is_leaf:
            raise UsageError("stored results have no curves to draw. Start from the measurements.")
        results = selection.of(results)
    parts = [results] if plot else selection.of_parts(job.run_in_parts(output.path))
    if output.path and stores:
        from vtkit_core.results.storage import save_results

        save_results(parts, output.path)
    else:
        sizes: list[int] = []
        output.emit_parts(_tables(parts, output, sizes))
        if (
            chosen == Format.TABLE
            and not output.path
            and sys.stdout.isatty()
            and sum(sizes) > _MANY_ROWS
        ):
            say("note", "vtkit summary gives one row per transistor; --where Vbs=0 chooses rows.")
    if plot:
        from vtkit_core.plots import plot_extraction

        plot_extraction(tree, results, plot)
    job.finish()


def _tables(
    parts: Iterable["xr.Dataset"], output: TableOutput, sizes: list[int]
) -> Iterator["pd.DataFrame"]:
    """The rows of each part; their number is appended to `sizes`."""
    for part in parts:  # the reading starts first, and goes on during the imports
        from vtkit_core.results import to_table
        from vtkit_core.results.text import condensed

        table = to_table(part).drop(columns="valid")
        sizes.append(len(table))
        output.record(part)
        yield condensed(table) if output.chosen_format == Format.TABLE else table
