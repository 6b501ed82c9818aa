"""Tables that stand side by side on one sheet, with an empty column between them."""

from dataclasses import replace
from itertools import pairwise

from vtkit_core.vocabulary import kind_of
from vtkit_formats.text.numbers import is_number
from vtkit_formats.text.sheets import Sheet

_HEADING_ROWS = 40  # from the top, among which the names of each table are looked for


def panels(sheet: Sheet) -> list[Sheet]:
    """A sheet for each table, or the sheet itself if it has one, or the same one several times."""
    top = sheet.rows[:_HEADING_ROWS]
    if not any("" in row[1:] for row in top) or sheet.delimiter == " ":
        return [sheet]
    numeric = {place for row in top for place, cell in enumerate(row) if is_number(cell)}
    starts = [place for place in sorted(numeric) if place - 1 not in numeric]
    # A title may begin in the empty column to the left of its table.
    edges = [0, *(start - 1 for start in starts[1:]), max(map(len, sheet.rows))]
    spans = list(pairwise(edges))
    names = [_names([row[start:stop] for row in top]) for start, stop in spans]
    if not all(names) or len(set(names)) < 2:
        return [sheet]
    first = next(i for i, row in enumerate(top) if sum(map(bool, map(kind_of, row))) > 1)
    # Lines that stand above the first table alone speak of all.
    shared = [index for index in range(first) if len(top[index]) <= spans[1][0]]
    return [_panel(sheet, start, stop, shared) for start, stop in spans]


def _names(rows: list[list[str]]) -> tuple[str, ...]:
    """The first row that opens with a voltage and goes on with something else."""
    for row in rows:
        cells = tuple(filter(None, row))
        if len(cells) > 1 and kind_of(cells[0]) == "V" and not any(map(is_number, cells)):
            return cells
    return ()


def _panel(sheet: Sheet, start: int, stop: int, shared: list[int]) -> Sheet:
    rows = [row if index in shared else row[start:stop] for index, row in enumerate(sheet.rows)]
    rows = [row[: max((n for n, cell in enumerate(row, 1) if cell), default=0)] for row in rows]
    part = replace(sheet, lines=[sheet.delimiter.join(row) for row in rows])
    part.rows = rows
    return part
