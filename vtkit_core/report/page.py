"""The sections of the report, put together."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core.errors import warn
from vtkit_core.plots import Look
from vtkit_core.plots.choice import CURVE
from vtkit_core.plots.overview import overview_panels
from vtkit_core.report import tables
from vtkit_core.report.curves import example_curve, flagged_curves
from vtkit_core.report.markup import Html, bullets, element, figure, joined, page
from vtkit_core.report.provenance import provenance_section
from vtkit_core.report.trends import trend_section
from vtkit_core.results import to_table
from vtkit_core.tracking.table import labels_first

_MOST_MESSAGES = 20
_WARNED = "Values with a warning are left out; a row that has no others is marked."


def report_page(
    sweeps: xr.DataTree,
    results: xr.Dataset,
    sheet: pd.DataFrame,
    *,
    title: str,
    command: str,
    inputs: Sequence[Path],
    errors: Sequence[str],
    remarks: Sequence[str],
    over: str | None,
    arguments: Mapping[str, Any],
    look_of: Callable[[pd.DataFrame, str], Look],
) -> str:
    """The HTML.

    `sheet` is the summary. `errors` and `remarks` arose in reading; `over` and `arguments` are for
    `track`. `look_of` says how to draw the results over a condition.
    """
    table, rows = to_table(results), labels_first(to_table(results, internal=True))
    trends, missing = trend_section(sweeps, results, over, arguments, look_of)
    for remark in missing:
        warn(remark)
    summary = [
        element("p", _counts(rows, len(errors))),
        bullets(_first(errors), "errors"),
        tables.summary_tables(sheet),
        *([element("h3", "Flags"), flags] if (flags := tables.flag_table(sheet)) else []),
        bullets(_first([*remarks, *missing]), "warnings"),
        example_curve(sweeps, rows),
    ]
    # The trend over devices draws their spread already.
    overview = figure(overview_panels(rows, over not in (None, "device")), "Overview of devices")
    sections: dict[str, Html] = {
        "Summary": joined(summary),
        "Flagged curves": flagged_curves(sweeps, rows, table.attrs["flags"]),
        "Results": joined(
            [
                tables.results_table(table),
                tables.flag_table(table),
                element("h3", "Thresholds by method and conditions"),
                element("p", _WARNED),
                tables.overview_table(rows),
                overview,
            ]
        ),
        "Trends": trends,
        "Provenance": provenance_section(results, table["source"], command, inputs),
    }
    return page(title, sections)


def _counts(rows: pd.DataFrame, unread: int) -> str:
    valid, warned = np.sum(rows["severity"] != "invalid"), np.sum(rows["severity"] == "warning")
    return (
        f"{_count(len(rows.drop_duplicates(CURVE)), 'curve')} of "
        f"{_count(rows['device'].nunique(), 'device')}, from "
        f"{_count(rows['source'].nunique(), 'file')}. {_count(len(rows), 'result')}: "
        f"{valid - warned:,} without a warning, {warned:,} with one, {len(rows) - valid:,} invalid."
    ) + (f" {_count(unread, 'file')} could not be read:" if unread else "")


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _first(messages: Sequence[str]) -> list[str]:
    more = len(messages) - _MOST_MESSAGES
    return [*messages[:_MOST_MESSAGES], *([f"and {more:,} more."] if more > 0 else [])]
