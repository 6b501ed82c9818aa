"""The ASCII ("spreadsheet") save of the HP/Agilent 4155 and 4156.

A comment, the range of VAR1, that of VAR2 if there is one, names, units, and numbered rows.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vtkit_core import Column, Reader, ReadError, Record, Source, hookimpl
from vtkit_core.vocabulary import facts_in
from vtkit_formats.table.records import only_table
from vtkit_formats.text.numbers import number
from vtkit_formats.text.sheets import Sheet, opening, sheets
from vtkit_formats.text.sources import Terminal, add_stacked, named, span

_RANGE = re.compile(
    r"(?P<name>[@\w]+) ?= ?(?P<start>[-+.\d].*?) to (?P<stop>[-+.\d].*?)"
    r"(?: (?:in )?(?P<step>log.*?|(?<=in )[-+.\d].*?)(?: steps?)?)?",
    re.IGNORECASE,
)
_RANGE_LINE = re.compile(r"^[^\n=]{1,20}=.{1,40}\bto\b", re.IGNORECASE | re.MULTILINE)
_NAMES_LINE = re.compile(r"""^[ "']*NO\.["']?[ ,;\t]""", re.IGNORECASE | re.MULTILINE)


def detect(source: Source) -> bool:
    start = opening(source)[:4000]
    names = _NAMES_LINE.search(start)
    return bool(names and _RANGE_LINE.search(start, 0, names.start()))


def read(source: Source) -> Iterator[Record]:
    """A record for each save; files joined together hold several."""
    found = False
    for sheet in sheets(source):
        tops = [i for i, row in enumerate(sheet.rows) if row and row[0].upper() == "NO."]
        starts = [0, *(_header_start(sheet, top) for top in tops[1:])]
        for start, top, stop in zip(starts, tops, [*starts[1:], len(sheet.rows)], strict=False):
            found = True
            yield _record(sheet, start, top, stop)
    if not found:
        raise ReadError(
            "it has no row of names that opens with NO., as a 4155/4156 save has",
            "Try --reader table",
        )


def _header_start(sheet: Sheet, top: int) -> int:
    while top and not (sheet.rows[top - 1] and sheet.rows[top - 1][0].isdecimal()):
        top -= 1
    return top


def _record(sheet: Sheet, start: int, top: int, stop: int) -> Record:
    texts = [" ".join(filter(None, row)) for row in sheet.rows[start:top]]
    ranges = [match for text in texts if (match := _RANGE.fullmatch(text))][-2:]
    if len({match["name"].upper() for match in ranges}) == 1:
        ranges = ranges[-1:]  # the other is the user's comment
    columns, warnings = only_table(sheet.part(top, sheet.rows[top:stop]))
    index = np.asarray(columns.pop(0).values)
    if not columns or index.dtype.kind != "f" or not ranges:
        raise ReadError("its header or its numbered rows are damaged", "Save it again")
    terminals = [
        _terminal(match, role) for match, role in zip(ranges, ("swept", "stepped"), strict=False)
    ]
    if len(terminals) > 1 and terminals[1].levels is None:
        raise ReadError(f"the range of {terminals[1].voltage} is unreadable", "Save it again")
    _check_rows(columns, terminals, index)
    warnings += add_stacked(columns, terminals)
    warnings = warnings or _incomplete(terminals, len(index))
    comment = facts_in([text] for text in texts if not _RANGE.fullmatch(text))
    # The comment is often left over from another setup, so it never overrules the data.
    given = {name: value for name, value in comment.values.items() if name[:2] != "Vg"}
    return Record(
        [replace(c, unit="A") if _is_forced_current(c, terminals) else c for c in columns],
        given,
        header=sheet.text(start, top),
        notes=[f"{name} is taken from the comment line" for name in given],
        warnings=[*warnings, *comment.warnings],
        statements=list(comment.statements.values()),
    )


def _terminal(match: re.Match[str], role: str) -> Terminal:
    levels = span(*(number(match[field] or "") for field in ("start", "stop", "step")))
    return Terminal(match["name"], role=role, levels=levels)


def _is_forced_current(column: Column, terminals: list[Terminal]) -> bool:
    return (
        column.name[0] in "Ii"
        and column.unit == "V"
        and column.name in {terminal.voltage for terminal in terminals}
    )


def _check_rows(columns: list[Column], terminals: list[Terminal], index: np.ndarray) -> None:
    """Steps are rebuilt by counting, so a save of part of the list must not be taken for all."""
    swept, *stepped = terminals
    if stepped and not named(columns, stepped[0].voltage) and index[0] > 1:
        raise ReadError(
            f"its rows begin at number {index[0]:.0f}, so {stepped[0].voltage} is not known",
            "Save the whole list",
        )
    if named(columns, swept.voltage) or swept.voltage.startswith("@"):
        return
    if swept.levels is None or len(index) != _declared(terminals):
        raise ReadError(
            f"{swept.voltage} is no column, and its range does not fit the {len(index)} rows",
            f"Add {swept.voltage} to the list on the instrument and save it again",
        )


def _declared(terminals: list[Terminal]) -> int:
    return int(np.prod([0 if t.levels is None else len(t.levels) for t in terminals]))


def _incomplete(terminals: list[Terminal], rows: int) -> list[str]:
    declared = _declared(terminals)
    return [f"it holds {rows} of the {declared} points of its header"] if rows < declared else []


@hookimpl
def vtkit_readers() -> list[Reader]:
    return [Reader("hp4155", "HP/Agilent 4155 and 4156 ASCII saves", detect, read, priority=10)]
