"""`vtkit calibrate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.inputs import assignments
from vtkit_core.cli.job import Job
from vtkit_core.cli.tables import Format, TableOutput
from vtkit_core.progress import progress_bar

if TYPE_CHECKING:
    from vtkit_core.recipe import Category, Recipe

# These describe the calibration devices, and would be false for those that the recipe is for.
_OF_ONE_DEVICE = {"W", "L", "m", "device"}


def command(
    job: Job,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL", help="A label that, beside polarity, names the category."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Save a recipe for extract --recipe."),
    ] = None,
    format: Annotated[Format, typer.Option(help="Of the table of categories.")] = Format.TABLE,
) -> None:
    """Find the current per square at which constant_current agrees with max_gm.

    Give linear-region sweeps of several sizes. The recipe keeps the reading options, --option, and
    the methods named with -m (by default, constant_current).
    """
    from vtkit_core.calibration import calibrate, categories
    from vtkit_core.extraction import run_plan
    from vtkit_core.extraction.plan import make_plan
    from vtkit_core.method_options import calibrating
    from vtkit_core.recipe import save_recipe
    from vtkit_core.results import to_table

    recipe = _recipe(job)
    reference = calibrating("reference")
    plan = make_plan(reference, {reference: recipe.options.get(reference, {})})
    with job.placed(job.read(output)) as sweeps, progress_bar("Extracting") as progress:
        found = calibrate(to_table(run_plan(sweeps, plan, progress), internal=True), by or ())
    if output:
        save_recipe(_calibrated(recipe, categories(found)), output)
    TableOutput(format).emit(found)
    say("note", f"apply it with --recipe {output}" if output else "-o FILE.toml saves a recipe.")
    job.finish()


def _recipe(job: Job) -> "Recipe":
    """All that was asked for, checked, without what holds only for the files at hand."""
    from vtkit_core.method_options import calibrating, check_methods, parse_options

    methods = job.method_names() or job.base.methods or [calibrating("level")]
    check_methods(methods)
    options = parse_options(job.base.options)
    for name, values in parse_options(assignments("--option", job.options)).items():
        options[name] = options.get(name, {}) | values
    reading = job.read_options()
    values = {name: value for name, value in reading.set.items() if name not in _OF_ONE_DEVICE}
    reading = replace(reading, set=values, manifest=None)
    return replace(job.base, methods=tuple(methods), options=options, reading=reading)


def _calibrated(recipe: "Recipe", categories: tuple["Category", ...]) -> "Recipe":
    from vtkit_core.method_options import calibrating

    if not {"all", calibrating("level")} & set(recipe.methods):
        recipe = replace(recipe, methods=(*recipe.methods, calibrating("level")))
    return replace(recipe, categories=categories)
