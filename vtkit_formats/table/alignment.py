"""Putting the cells of each row under their names."""

import re

from vtkit_core import ReadError
from vtkit_formats.text.numbers import is_number, number
from vtkit_formats.text.sheets import Sheet
from vtkit_formats.text.splitting import SPACES

_GAPS = 100  # empty columns that are tried as the edge of a table


def take_margin(rows: list[list[str]], names: list[str]) -> list[list[str]]:
    """Remove and give the notes that stand beside a table, beyond an empty column."""
    if all(all(row) for row in (names, *rows)):
        return []
    used = {position for row in (names, *rows) for position, cell in enumerate(row) if cell}
    for gap in sorted(p + 1 for p in used if p + 1 not in used and 0 < p < max(used))[:_GAPS]:
        margin = [row[gap + 1 :] for row in (names, *rows) if row[gap + 1 :]]
        if sum(all(is_number(cell) for cell in row if cell) for row in margin) < 3:
            rows[:] = [row[:gap] for row in rows]
            del names[gap:]
            return margin
    return []


def lined_up(sheet: Sheet, indices: list[int], rows: list[list[str]], names: list[str]) -> None:
    """Put the cells of `rows` under their `names`, changing both lists in place."""
    if sheet.delimiter == SPACES:
        _place_short_rows(sheet, indices, rows)
    elif min(map(len, rows)) < len(names):
        _check_short_rows(sheet, indices, rows, len(names))
    width = max(map(len, rows))
    named = [name for name in names if name]
    if sheet.delimiter == "\t" and not sheet.name and names[0]:
        # Tabs used for alignment: several stand between two cells.
        is_even = all(sum(map(bool, row)) == len(named) for row in rows)
        if is_even and (width != len(names) or len(named) != len(names)):
            names[:] = named
            rows[:] = [[cell for cell in row if cell] for row in rows]
            return
    if width == len(names) + 1 and _counts_rows(rows):
        names.insert(0, "")
    elif sheet.delimiter == SPACES and width < len(names):
        raise ReadError(
            f"{sheet.place(indices[0])} has {width} cells under {len(names)} column names",
            "Write names without spaces, or separate the cells by commas or tabs",
        )
    elif sheet.name or _has_room(sheet, indices[0], rows, len(names)):
        names += [""] * (width - len(names))  # notes or sums beside the table


def _has_room(sheet: Sheet, first: int, rows: list[list[str]], named: int) -> bool:
    """Whether cells beyond the names are remarks, rather than halves of numbers or shifted ones."""
    beyond = [cell for row in rows for cell in row[named : named + 1] if cell]
    above = next((line for line in reversed(sheet.lines[:first]) if line.strip()), "")
    is_padded = (
        sheet.delimiter != SPACES and above.count(sheet.delimiter) >= max(map(len, rows)) - 1
    )
    return is_padded or not any(map(is_number, beyond))


def _check_short_rows(sheet: Sheet, indices: list[int], rows: list[list[str]], width: int) -> None:
    """A row may end early, but not because a cell was taken out of its middle."""
    for index, before, row in zip(indices[1:], rows, rows[1:], strict=False):
        is_short = 2 < len(row) + 1 == len(before) == width
        if is_short and sheet.lines[index].count(sheet.delimiter) < len(row):
            last, own, right = (number(cell) for cell in (row[-1], *before[-2:]))
            if last and own is not None and right and abs(last - right) < 0.01 * abs(last - own):
                raise ReadError(
                    f"{sheet.place(index)} lacks a cell, and its others seem to have moved left",
                    "Restore the cell, or its delimiter",
                )


def _counts_rows(rows: list[list[str]]) -> bool:
    first = [row[0] for row in rows]
    return any(first == [str(start + n) for n in range(len(rows))] for start in (0, 1))


def _place_short_rows(sheet: Sheet, indices: list[int], rows: list[list[str]]) -> None:
    """With spaces between cells, only its position shows which cell of a row is empty."""
    width = max(map(len, rows))
    full = [i for i, row in zip(indices, rows, strict=True) if len(row) == width]
    for position, (index, row) in enumerate(zip(indices, rows, strict=True)):
        if len(row) == width:
            continue
        line, model = sheet.lines[index], sheet.lines[full[0]]
        if len(line.split(" ")) == len(model.split(" ")) == width:
            rows[position] = line.split(" ")
            continue
        spans = [word.span() for word in re.finditer(r"\S+", model)]
        under = [
            [k for k, (start, end) in enumerate(spans) if start < word.end() and word.start() < end]
            for word in re.finditer(r"\S+", line)
        ]
        cells = {hit[0]: cell for hit, cell in zip(under, row, strict=False) if len(hit) == 1}
        if "  " not in model or len(spans) != width or len(cells) != len(row):
            raise ReadError(
                f"{sheet.place(index)} has {len(row)} cells where {sheet.place(full[0])} has "
                f"{width}, and spaces do not show which is missing",
                "Write NaN in empty cells, or separate the cells by commas or tabs",
            )
        rows[position] = [cells.get(k, "") for k in range(width)]
