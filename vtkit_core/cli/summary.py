"""`vtkit summary`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.groups import OptionGroup
from vtkit_core.cli.inputs import assignments
from vtkit_core.cli.job import Job, Selection
from vtkit_core.cli.tables import Format, TableOutput
from vtkit_core.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

_FAILS_A_LIMIT = 3  # the exit status


@dataclass
class LimitOptions(OptionGroup):
    """The options of every command that judges devices."""

    limits: Annotated[
        list[str] | None,
        typer.Option(
            "--limit",
            metavar="COLUMN=LOW:HIGH",
            help="A range that a good device is in: vt_lin=400m:500m, i_off=:1n, "
            "'abs(vt_sat)=0.3:'. The exit status is 3 if a device fails.",
        ),
    ] = None

    def given(self, job: Job) -> dict[str, str]:
        """The recipe's limits, overridden by these. A typing error is found before any reading."""
        from vtkit_core.summary.columns import COLUMNS
        from vtkit_core.summary.limits import parse_limits

        own = assignments("--limit", self.limits)
        if len(own) < len(self.limits or ()):
            raise UsageError("--limit names a column twice. Give both ends at once: LOW:HIGH.")
        limits = {**job.base.limits, **own}
        units = {name: unit for name, (unit, _) in COLUMNS.items()}
        parse_limits({name: text for name, text in limits.items() if name in units}, units)
        return limits


def command(
    job: Job,
    selection: Selection,
    judge: LimitOptions,
    output: TableOutput,
    statistics: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write count, median and spread of like devices."),
    ] = None,
) -> None:
    """One row per transistor: Vt, DIBL, swing, currents, pass or fail.

    The linear and the saturation curve of each transistor are joined, at the body bias nearest
    zero. With --set tox=4n there is mobility too.

    \b
    vtkit summary FOLDER --limit vt_lin=400m:500m -o wafer.xlsx
    """
    from vtkit_core import summary
    from vtkit_core.summary import display

    per_group = TableOutput(None, statistics)
    chosen, _ = output.chosen_format, per_group.chosen_format  # refuse a bad suffix before the work
    if statistics and output.path and statistics.resolve() == output.path.resolve():
        raise UsageError("--statistics and -o name the same file. Give each its own.")
    limits = judge.given(job)
    results = selection.of(job.run(output.path, statistics)[1])
    sheet = summary.summarize(results, limits)
    output.record(results)
    if chosen == Format.TABLE:
        with output.stream() as stream:
            display.write(sheet, stream)
    elif chosen == Format.XLSX:
        _emit_workbook(sheet, output)
    else:
        output.emit(sheet)
    if statistics:
        per_group.record(results)
        per_group.emit(summary.statistics(sheet))
    if limits and (chosen != Format.TABLE or output.path):
        for sentence in display.verdicts(sheet):
            say("note", sentence)
    finish(job, sheet)


def finish(job: Job, sheet: "pd.DataFrame") -> None:
    """Exit with 3 if a device fails a limit, and otherwise with 1 if a file was not read."""
    if "pass" in sheet and not sheet["pass"].all():
        raise typer.Exit(_FAILS_A_LIMIT)
    job.finish()


def _emit_workbook(sheet: "pd.DataFrame", output: TableOutput) -> None:
    from vtkit_core import summary
    from vtkit_core.summary import columns, display

    filled = sheet.loc[:, (sheet.notna() & (sheet != "")).any() | (sheet.columns == "flags")]
    # Pass or fail and the severity are what a reader looks for first.
    leading = [name for name in ("device", "pass", "failed", "severity") if name in filled]
    sheets = {
        "Summary": [filled[[*leading, *(name for name in filled if name not in leading)]]],
        "Like devices": [summary.statistics(sheet)],
    }
    if sheet.attrs["limits"]:
        sheets["Limits"] = [summary.yields(sheet)]
    meanings = [(name, text) for name, (_, text) in columns.COLUMNS.items() if name in filled]
    gaps = display.gaps(sheet)
    output.emit_workbook(
        sheets, notes=[(("Empty", "Why"), gaps), (("Column", "Meaning"), meanings)]
    )
