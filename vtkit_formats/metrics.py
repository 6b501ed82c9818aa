"""Metrics ICS and IC/V exports, as text or in a workbook.

Each setup has a SETUP line, CONDITIONS with a paragraph per terminal, DATA, and TEST RESULTS.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vtkit_core import Column, Reader, ReadError, Record, Source, hookimpl
from vtkit_formats.table.records import only_table
from vtkit_formats.text.columns import take_scalars
from vtkit_formats.text.numbers import is_number, number
from vtkit_formats.text.sheets import Sheet, opening, sheets
from vtkit_formats.text.sources import (
    Terminal,
    add_side_by_side,
    fixed,
    ladder,
    span,
)

_SETUP = re.compile(r"""^[ "']*(SETUP ?:|MODE:[ "',;\t]*SWEEP)""", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(
    r"""^[ "']*(ATTRIBUTES ?:|CONDITIONS ?:[\s,;"]*$|DATA ?:.*\d:\d\d)""",
    re.IGNORECASE | re.MULTILINE,
)
_DATA = re.compile(r"""^[ "']*(DATA|ID) ?:""", re.IGNORECASE | re.MULTILINE)
_ENTRY = re.compile(r"([A-Za-z][\w #]*?) ?: *(.*)")
_STRESS = re.compile(r"ACC_?STRESS\d*(\s*[(\[]s[)\]])?", re.IGNORECASE)


@dataclass
class _Setup:
    """Row indices: the header is from `start`, the table from `data`, the results from `end`."""

    name: str
    start: int
    attributes: dict[str, str]
    conditions: list[dict[str, str]] = field(default_factory=list)
    data: int = 0
    end: int = 0
    stop: int = 0


def detect(source: Source) -> bool:
    start = opening(source)
    return bool(_SETUP.search(start) and _SECTION.search(start) and _DATA.search(start))


def read(source: Source) -> Iterator[Record]:
    """A record for each setup. Setups under different attributes are different transistors."""
    setups = [(sheet, setup) for sheet in sheets(source) for setup in _setups(sheet)]
    filled = [(sheet, setup) for sheet, setup in setups if _has_data(sheet, setup)]
    if not filled:
        raise ReadError("it has no setup with a DATA table", "Export it again with its data")
    empty = [f"setup {s.name} has no data" for sheet, s in setups if not _has_data(sheet, s)]
    # The verdict, PASSED or FAILED, can change from one test of a transistor to the next.
    attributes = [
        {key: text for key, text in setup.attributes.items() if not re.match("(?i)pass|fail", text)}
        for _, setup in filled
    ]
    differing = [
        key for key in attributes[0] if len({a.get(key, "") for a in attributes} - {""}) > 1
    ]
    for (sheet, setup), own in zip(filled, attributes, strict=True):
        record = _record(sheet, setup)
        record.part = " ".join(own.get(key, "") for key in differing).strip()
        record.warnings, empty = [*record.warnings, *empty], []
        yield record


def _setups(sheet: Sheet) -> list[_Setup]:
    setups: list[_Setup] = []
    attributes: dict[str, str] = {}
    start = None
    for index, row in enumerate(sheet.rows):
        entry = _ENTRY.fullmatch(" ".join(filter(None, row))) if ":" in "".join(row[:3]) else None
        key, text = (entry[1].upper(), entry[2]) if entry else ("", "")
        if key.startswith("ATTRIBUTE"):
            attributes = {} if key == "ATTRIBUTES" else attributes | {key: text}
            start = index if start is None else start
        elif key == "SETUP" or (key == "CONDITIONS" and (not setups or setups[-1].data)):
            name = re.sub(r"\s+\d+[/.-]\d+[/.-]\d+.*", "", text)
            setups.append(_Setup(name, index if start is None else start, attributes))
            start = None
        elif setups and key == "DATA":
            setups[-1].data = index + 1
        elif setups and key == "TEST RESULTS":
            setups[-1].end = index
        elif setups and key == "ID" and not setups[-1].data:
            setups[-1].conditions.append({key: text})
        elif setups and key and setups[-1].conditions and not setups[-1].data:
            setups[-1].conditions[-1][key] = text
    stops = [*(setup.start for setup in setups[1:]), len(sheet.rows)]
    for setup, stop in zip(setups, stops, strict=False):
        setup.end, setup.stop = setup.end or stop, stop
    return setups


def _has_data(sheet: Sheet, setup: _Setup) -> bool:
    # Not the last line of the file, which may be cut.
    rows = sheet.rows[setup.data : min(setup.end, len(sheet.rows) - sheet.open_ended)]
    return bool(setup.data) and any(is_number(cell) for row in rows for cell in row)


def _record(sheet: Sheet, setup: _Setup) -> Record:
    columns, warnings = only_table(sheet.part(setup.data, sheet.rows[setup.data : setup.end]))
    values = _take_stress_time(columns)
    scalars = take_scalars(columns)
    terminals = [_terminal(condition) for condition in setup.conditions]
    incomplete = add_side_by_side(columns, terminals)
    warnings = warnings or incomplete
    header = [sheet.text(setup.start, setup.data), sheet.text(setup.end, setup.stop), *scalars]
    return Record(columns, values, "\n".join(filter(None, header)), setup.name, warnings=warnings)


def _take_stress_time(columns: list[Column]) -> dict[str, float | str]:
    """Remove the accumulated stress time, which only the first row gives."""
    stress = [column for column in columns if _STRESS.fullmatch(column.name)]
    times = {float(t) for c in stress for t in np.asarray(c.values, float) if np.isfinite(t)}
    if len(times) > 1:  # sweeps stacked in one table, each with its time in its first row
        given = np.asarray(stress[0].values)
        latest = np.maximum.accumulate(np.where(np.isnan(given), 0, np.arange(len(given))))
        if len(stress) > 1:
            raise ReadError("a setup has several stress times side by side", "Export each apart")
        stress[0].values, stress[0].quantity = given[latest], "stress_time"
        return {}
    columns[:] = [column for column in columns if not _STRESS.fullmatch(column.name)] or columns
    return {"stress_time": times.pop()} if times else {}


def _terminal(condition: dict[str, str]) -> Terminal:
    name, mode = condition["ID"], condition.get("MODE", "").upper()
    start, stop, step, points, level = (
        number(condition.get(key, "")) for key in ("START", "STOP", "STEP", "PNTS", "VALUE")
    )
    terminal = Terminal(f"V{name}", f"I{name}", compliance=number(condition.get("COMPLIANCE", "")))
    if mode.startswith(("COM", "GND", "GROUND")):
        terminal.levels = fixed(0.0)
    elif mode.startswith("CONST") or points == 1:
        terminal.levels = fixed(start if level is None else level)
    elif mode in ("SWEEP", "STEP"):
        terminal.role = "swept" if mode == "SWEEP" else "stepped"
        if start is not None and stop is not None and points:
            # STEP is printed rounded; if it does not fit at all, the sweep is not linear.
            exact = (stop - start) / (points - 1)
            is_linear = step is None or abs(abs(step) - abs(exact)) <= 0.01 * abs(exact)
            terminal.levels = ladder(start, exact, points) if is_linear else None
        else:
            terminal.levels = span(start, stop, step)
    return terminal


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "Metrics ICS and IC/V exports, as text or in an Excel workbook"
    return [Reader("metrics", description, detect, read, priority=15)]
