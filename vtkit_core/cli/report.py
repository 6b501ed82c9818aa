"""`vtkit report`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.job import Job
from vtkit_core.cli.summary import LimitOptions, finish
from vtkit_core.cli.tables import command_line
from vtkit_core.cli.track import OVER_HELP, TrendOptions, in_users_unit
from vtkit_core.errors import UsageError
from vtkit_core.output import replacing
from vtkit_core.plots import Look
from vtkit_core.report.warnings_log import collect_warnings


def command(
    job: Job,
    trend: TrendOptions,
    judge: LimitOptions,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The page to write.")
    ] = Path("report.html"),
    over: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"{OVER_HELP} Default: all that vary.")
    ] = None,
    title: Annotated[str, typer.Option(help="The heading.")] = "Threshold voltage report",
) -> None:
    """Write one HTML page: summary, flagged curves, results, trends.

    The page works offline and can be sent by mail. For trends, say which file is of which device
    and temperature, with a --manifest or from their names:

    \b
    vtkit report FOLDER --pattern '{device}_{T}.csv' -o report.html
    """
    from vtkit_core.report.page import report_page
    from vtkit_core.summary import summarize

    if output.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{output}: a report's name must end in .html.")
    if not over and (trend.laws or trend.reference or trend.shift or trend.reading):
        raise UsageError("--law, --reference, --shift and --reading need --over, such as --over T.")
    arguments, limits = trend.arguments(job, over), judge.given(job)
    del arguments["where"]  # It acts on the whole report, before the trends.
    with replacing(output) as temporary:
        with collect_warnings() as remarks:
            sweeps, results = job.run(output)
        results = trend.of(results)
        sheet = summarize(results, limits)
        page = report_page(
            sweeps,
            results,
            sheet,
            title=title,
            command=command_line(),
            inputs=_indirect_inputs(job),
            errors=[str(failure) for failure in job.failures],
            remarks=remarks,
            over=over,
            arguments=arguments,
            look_of=partial(in_users_unit, Look(), job),
        )
        temporary.write_text(page, encoding="utf-8")
    say("note", f"wrote {output}; open it in a browser.")
    finish(job, sheet)


def _indirect_inputs(job: Job) -> list[Path]:
    """What the numbers rest on beside the measurements: settings, and stored datasets."""
    reading = job.read_options()
    stored = [Path(path) for path in job.paths or () if path.lower().endswith(".nc")]
    given = (*stored, job.recipe, reading.manifest, reading.layout)
    return [path for path in given if path and path.is_file()]
