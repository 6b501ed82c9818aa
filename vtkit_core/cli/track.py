"""`vtkit track`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.inputs import assignments
from vtkit_core.cli.job import Job, Selection
from vtkit_core.cli.tables import Format, TableOutput
from vtkit_core.errors import UsageError
from vtkit_core.plots import check_picture
from vtkit_core.plugins import registry
from vtkit_core.schema import GLOSSARY
from vtkit_core.units import parse_quantity

if TYPE_CHECKING:
    import pandas as pd

_MANY_ROWS = 100
OVER_HELP = (
    "What to follow Vt along: T, dose, stress_time, Vb, Vd, L, W, a label of your own, or device "
    "for the spread of a population."
)


@dataclass
class TrendOptions(Selection):
    """The options of every command that fits laws."""

    laws: Annotated[
        list[str] | None,
        typer.Option(
            "--law",
            metavar="NAME",
            help="A law to fit; vtkit plugins lists them. Default: those that suit --over.",
        ),
    ] = None
    pool: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Fit results together that differ in this label."),
    ] = None
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="DEVICE", help="Subtract the drift of this unstressed device."),
    ] = None
    shift: Annotated[
        str | None,
        typer.Option(metavar="VOLTS", help="Give the time, dose or T of this shift: 50mV."),
    ] = None
    reading: Annotated[
        str | None,
        typer.Option(metavar="VOLTS", help="Give the T, dose or time of this Vt: 412mV."),
    ] = None

    def arguments(self, job: Job, over: str | None) -> dict[str, Any]:
        """The keywords of `track`, checked before any reading. Takes law options out of `job`."""
        from vtkit_core.tracking import choose_laws, law_options

        of_laws = registry().laws.keys() - registry().methods.keys()
        options: dict[str, dict[str, str]] = {}
        for_methods = []
        for key, value in assignments("--option", job.options).items():
            law, _, name = key.partition(".")
            if law in of_laws:
                options.setdefault(law, {})[name] = value
            else:
                for_methods.append(f"{key}={value}")
        job.options = for_methods
        law_options(options)
        # What a label of the user's holds is not known before the files are read.
        choose_laws(_names(self.laws), over if over in GLOSSARY else None)
        return {
            "laws": _names(self.laws),
            "options": options,
            "where": self.conditions,
            "pool": _names(self.pool),
            "reference": self.reference or [],
            "shift": _volts("--shift", self.shift),
            "reading": _volts("--reading", self.reading),
        }


def _names(given: list[str] | None) -> list[str]:
    return [name.strip() for item in given or () for name in item.split(",")]


def _volts(option: str, text: str | None) -> float | None:
    try:
        return None if text is None else parse_quantity(text, "V")
    except UsageError as error:
        raise UsageError(f"{option}: {error}") from None


def command(
    job: Job,
    over: Annotated[str, typer.Option(metavar="NAME", help=OVER_HELP)],
    trend: TrendOptions,
    output: TableOutput,
    intervals: Annotated[
        bool,
        typer.Option("--intervals", help="Add the 95 % interval and the points to CSV and JSON."),
    ] = False,
    points: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every result with its shift: .csv, .json, .xlsx."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the points and the laws: .png, .svg or .pdf."),
    ] = None,
) -> None:
    """Follow Vt over temperature, dose, time, size or devices.

    Each device, bias and method gets a fit of its own. Where the files do not say which device or
    temperature they are of, take that from their names, or from a --manifest:

    \b
    vtkit track FOLDER --pattern '{device}_{T}.csv' --over T
    """
    from vtkit_core.tracking import track

    per_point = TableOutput(None, points)
    chosen, _ = output.chosen_format, per_point.chosen_format  # refuse a bad suffix before the work
    check_picture(plot)
    written = [path.resolve() for path in (output.path, points, plot) if path]
    if len(set(written)) < len(written):
        raise UsageError("two of -o, --points and --plot name the same file. Give each its own.")
    arguments = trend.arguments(job, over)
    results = job.run(output.path, points, plot)[1]
    tracking = track(results, over, **arguments)
    output.record(results)
    per_point.record(results)
    if chosen == Format.TABLE:
        output.emit(_for_people(tracking.parameters), title=f"Vt over {tracking.over}")
        if len(tracking.parameters) > _MANY_ROWS and not (trend.where or output.path):
            say("note", "for a shorter table, choose with -m and --where, as in --where Vb=0.")
    else:
        extra = [] if intervals or chosen == Format.XLSX else ["low", "high", "points"]
        output.emit(tracking.parameters.drop(columns=extra))
    if points:
        per_point.emit(tracking.points.drop(columns="valid"))
    if plot:
        tracking.plot(plot)
    job.finish()


def _for_people(parameters: "pd.DataFrame") -> "pd.DataFrame":
    from vtkit_core.tracking.columns import label_names
    from vtkit_core.tracking.display import readable

    table = readable(parameters)
    table.attrs["labels"] = [*label_names(table), "points"]
    return table
