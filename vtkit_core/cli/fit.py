"""`vtkit fit`."""

from pathlib import Path
from typing import Annotated

import typer

from vtkit_core.cli.inputs import Inputs, assignments
from vtkit_core.cli.job import GateRange
from vtkit_core.cli.tables import Format, TableOutput
from vtkit_core.errors import UsageError
from vtkit_core.fitting import check_choices, fit
from vtkit_core.models import find_model
from vtkit_core.plots import check_picture, plot_fit
from vtkit_core.progress import progress_bar
from vtkit_core.schema import GLOSSARY


def command(
    inputs: Inputs,
    output: TableOutput,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="The model family; see vtkit plugins.")
    ] = "acm",
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Hold a parameter at this value: theta=0."),
    ] = None,
    share: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="One value for all devices under the same conditions."),
    ] = None,
    decades: Annotated[
        float | None,
        typer.Option(
            help="Weigh relative errors this far below each curve's largest current; 0 weighs "
            "absolute errors.  [default: the model's own]"
        ),
    ] = None,
    vg_range: GateRange = None,
    points: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every point with its fit and residuals."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw data and fit: .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Fit a compact model to each device, using all its drain biases together."""
    from vtkit_core.extraction.gate_range import parse_range, within

    family, fixed = find_model(model), assignments("--fix", fix)
    shared = [name.strip() for names in share or () for name in names.split(",")]
    check_choices(family, fixed, shared)
    per_point = TableOutput(None, points)
    chosen, _ = output.chosen_format, per_point.chosen_format  # refuse a bad suffix before the work
    check_picture(plot)
    named = [path.resolve() for path in (output.path, points, plot) if path]
    if len(set(named)) < len(named):
        raise UsageError("-o, --points and --plot must name different files.")
    ends = None if vg_range is None else parse_range(vg_range)
    sweeps = inputs.load(output.path, points, plot)
    sweeps = within(sweeps, *ends) if ends else sweeps
    with progress_bar("Fitting") as progress:
        result = fit(sweeps, family, fix=fixed, share=shared, decades=decades, progress=progress)
    units = {name: unit for name, (unit, _) in GLOSSARY.items()}
    table = result.parameters
    if chosen == Format.TABLE:
        # For people, what a whole fit has in common stands once, on its first row.
        later = table["parameter"] != table["parameter"].iloc[0]
        table = table.assign(
            sigma=[float(f"{sigma:.2g}") for sigma in table["sigma"]],
            role=table["role"].replace({"fitted": "", "derived": ""}),
            **{name: table[name].mask(later).round(4) for name in ("rms_linear", "rms_log")},
        ).drop(columns="model")
    output.emit(table, units, title=f"{family.name}: {family.description}")
    if points:
        per_point.emit(result.points)
    if plot:
        plot_fit(result.points, plot)
    inputs.finish()
