"""`vtkit track`."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.groups import OptionGroup
from vtkit_core.cli.inputs import assignments
from vtkit_core.cli.job import Job, Selection
from vtkit_core.cli.tables import Format, TableOutput
from vtkit_core.errors import ReadError, UsageError, unknown_name
from vtkit_core.output import refuse_overwriting
from vtkit_core.plots import Look, check_picture, plot_curves, plot_trends
from vtkit_core.plugins import registry
from vtkit_core.schema import GLOSSARY
from vtkit_core.units import parse_quantity

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_MANY_ROWS = 100
_HEAD_BYTES = 4096
_IN_RAD = re.compile(r"[\d(\[:_] ?[kMG]?rads?(?![a-z])", re.IGNORECASE)
_NO_CURRENTS = (
    "the files hold sweeps, and no currents at a fixed gate voltage. Track their Vt or i_on."
)
OVER_HELP = (
    "What to follow Vt along: T, dose, stress_time, time, Vb, Vd, L, W, a label of your own, or "
    "device for the spread of a population."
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
    quantity: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="What to follow: vt, swing, i_on, i_off, gm_max, hysteresis, mobility, or any "
            "other column of extract or summary.",
        ),
    ] = "vt"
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
        typer.Option(metavar="AMOUNT", help="Give the time, dose or T of this shift: 50mV, 10%."),
    ] = None
    reading: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help="Give the T, dose or time of this Vt: 412mV."),
    ] = None

    def arguments(self, job: Job, over: str | None) -> dict[str, Any]:
        """The keywords of `track`, checked before any reading. Takes law options out of `job`."""
        from vtkit_core.tracking.fits import choose_laws, law_options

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
            "shift": self._amount("--shift", self.shift),
            "reading": self._amount("--reading", self.reading),
            "quantity": self.quantity,
        }

    def _amount(self, option: str, text: str | None) -> str | None:
        """The text, checked if its unit is known before the files are read."""
        try:
            if text is not None and self.quantity == "vt":
                parse_quantity(text.removesuffix("%" * (option == "--shift")), "V")
        except UsageError as error:
            raise UsageError(f"{option}: {error}") from None
        return text


@dataclass
class PlotOptions(OptionGroup):
    """The figures of `track`."""

    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the points and the laws: .png, .svg or .pdf."),
    ] = None
    curves: Annotated[
        Path | None,
        typer.Option("--plot-curves", metavar="FILE", help="Draw the sweeps, coloured by --over."),
    ] = None
    size: Annotated[
        str | None,
        typer.Option(
            "--plot-size", metavar="SIZE", help="For print: column, double, or mm as in 85x60."
        ),
    ] = None
    x_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="Mrad, C, h. Default: the unit that the files suggest."),
    ] = None
    scale: Annotated[
        str | None,
        typer.Option(
            "--plot-scale",
            metavar="SCALE",
            help="linear, logx, logy or loglog. Default: what suits the law and the data.",
        ),
    ] = None
    points_only: Annotated[
        bool, typer.Option("--points-only", help="Draw the points without the laws.")
    ] = False

    def look(self) -> Look:
        """The options, checked."""
        check_picture(self.plot)
        check_picture(self.curves)
        return Look(self.size, self.x_unit, self.scale, self.points_only)


def in_users_unit(look: Look, job: Job, table: "pd.DataFrame", over: str) -> Look:
    """With doses in rad, if that is how the paths, the options or the first files write them."""
    if look.x_unit or over != "dose":
        return look
    sources = [str(source) for source in table["source"].unique()]
    texts = [*sources, *(job.values or ()), job.pattern or ""]
    for path in filter(Path.is_file, [*filter(None, [job.manifest]), *map(Path, sources[:3])]):
        with path.open("rb") as stream:
            texts.append(stream.read(_HEAD_BYTES).decode("latin-1"))
    return replace(look, x_unit="rad") if _IN_RAD.search("\n".join(texts)) else look


def _names(given: list[str] | None) -> list[str]:
    return [name.strip() for item in given or () for name in item.split(",")]


def command(
    job: Job,
    over: Annotated[str, typer.Option(metavar="NAME", help=OVER_HELP)],
    trend: TrendOptions,
    output: TableOutput,
    figures: PlotOptions,
    intervals: Annotated[
        bool,
        typer.Option("--intervals", help="Add the 95 % interval and the points to CSV and JSON."),
    ] = False,
    points: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every result with its shift: .csv, .json, .xlsx."),
    ] = None,
    reference_curve: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="The fresh sweep, through which currents at one gate voltage become shifts.",
        ),
    ] = None,
) -> None:
    """Follow Vt, or another result, over temperature, dose, time, size or devices.

    The files hold sweeps, or one reading per step: a Vt, the gate voltage at a forced current, or a
    current (with --reference-curve). Each device, bias and method gets a fit of its own. Where the
    files do not say which device or temperature they are of, take that from their names:

    \b
    vtkit track FOLDER --pattern '{device}_{T}.csv' --over T
    """
    import xarray as xr

    from vtkit_core.trends import track

    per_point, look = TableOutput(None, points), figures.look()
    chosen, _ = output.chosen_format, per_point.chosen_format  # refuse a bad suffix before the work
    outputs = [path for path in (output.path, points, figures.plot, figures.curves) if path]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise UsageError("two of -o, --points and the plots name the same file. Give each its own.")
    arguments = trend.arguments(job, over)
    sweeps, results = xr.DataTree(), _spots(job, trend, over, bool(reference_curve), outputs)
    if results is None:
        sweeps, results = job.run(*outputs)
        output.record(results)
        per_point.record(results)
    if figures.curves and sweeps.is_empty and sweeps.is_leaf:
        raise UsageError("--plot-curves needs sweeps, and these files hold results or readings.")
    fresh = _fresh_curves(job, reference_curve, outputs) if reference_curve else None
    tracking = track(results, over, reference_curve=fresh, **arguments)
    if chosen == Format.TABLE:
        name = "Vt" if tracking.quantity == "vt" else tracking.quantity
        output.emit(_for_people(tracking.parameters), title=f"{name} over {tracking.over}")
        if len(tracking.parameters) > _MANY_ROWS and not (trend.where or output.path):
            say("note", "for a shorter table, choose with -m and --where, as in --where Vb=0.")
    else:
        extra = [] if intervals or chosen == Format.XLSX else ["low", "high", "points"]
        output.emit(tracking.parameters.drop(columns=extra))
    if points:
        per_point.emit(tracking.points.drop(columns="valid", errors="ignore"))
    if figures.plot or figures.curves:
        look = in_users_unit(look, job, tracking.points, tracking.over)
    if figures.plot:
        plot_trends(tracking.fits, figures.plot, look=look)
    if figures.curves:
        plot_curves(sweeps, tracking.fits, figures.curves, look)
    job.finish()


def _spots(
    job: Job, trend: TrendOptions, over: str, has_curve: bool, outputs: list[Path]
) -> "pd.DataFrame | None":
    """The table of the files' readings; None if they are to be read as sweeps."""
    from vtkit_core.tracking.spot_files import FORCED, SPOT, TABLE, Wanted, read_spots
    from vtkit_core.vocabulary.values import value_name

    if job.base.layout_text is not None:
        return None
    currents = has_curve or trend.quantity.lower() in ("id", "ids")
    wanted = Wanted(
        value_name(over)[0], trend.quantity, (*trend.conditions, *_names(trend.pool)), currents
    )
    table, failures, used = read_spots(job.paths or [], job.with_names(job.read_options()), wanted)
    if table is None:
        if currents or any(
            re.search("--(reference-curve|quantity)", one.cause) for one in failures
        ):
            raise failures[0] if failures else UsageError(_NO_CURRENTS)
        return None
    for output in outputs:
        refuse_overwriting(output, [*used, *filter(None, (job.manifest, job.recipe))])
    job.report(*failures)
    names = [name for name in job.method_names() if name != "all"]
    if table["method"].isin((SPOT, FORCED, TABLE, "")).all():
        if names or job.options or job.vg_range:
            say(
                "note", "these files hold no sweeps, so -m, --option and --vg-range have no effect."
            )
    elif names:
        if missing := [name for name in names if name not in set(table["method"])]:
            raise unknown_name("stored method", missing[0], table["method"].unique())
        table = table[table["method"].isin(names)]
    return table


def _fresh_curves(job: Job, paths: list[str], outputs: list[Path]) -> "xr.DataTree":
    """The reference sweeps. --set and --map are meant for the readings, and may not fit them."""
    from vtkit_core.reading.batch import read_batch
    from vtkit_core.vocabulary.values import parse_values

    given = job.read_options()
    values = {k: v for k, v in parse_values(given.set, "--set").items() if k in ("polarity", "Vs")}
    failures: list[ReadError] = []
    for mapping in (given.map, {}) if given.map else ({},):
        options = replace(given, map=mapping, set=values, pattern=None, manifest=None)
        tree, failures = read_batch(paths, options, outputs=outputs)
        if tree is not None:
            job.report(*failures)
            return tree
    raise failures[0]


def _for_people(parameters: "pd.DataFrame") -> "pd.DataFrame":
    from vtkit_core.tracking.columns import label_names
    from vtkit_core.tracking.display import readable

    table = readable(parameters)
    table.attrs["labels"] = [*label_names(table), "points"]
    return table
