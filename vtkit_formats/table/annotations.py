"""Columns that speak of other columns or rows: units, status marks, and merged cells."""

import re
from dataclasses import replace

import numpy as np

from vtkit_core import Column, Status
from vtkit_core.vocabulary import key_of, kind_of, names_things
from vtkit_formats.text.headings import base_unit
from vtkit_formats.text.numbers import STATUS_LETTERS

_UNIT = re.compile(r"(\w+[ _])?units?", re.IGNORECASE)
_STATUS = re.compile(r"(\w+[ _])?(status|flags?|(in[ _]?)?compliance)", re.IGNORECASE)
_MARKS = {
    **{letter.lower(): bits for letter, bits in STATUS_LETTERS.items()},
    **dict.fromkeys(("", "-", "ok", "normal", "good", "pass", "valid"), 0),
    "compliance": int(Status.COMPLIANCE),
    "overflow": int(Status.OVERFLOW),
    "oscillation": int(Status.OSCILLATION),
}
_ANSWERS = {
    **dict.fromkeys(("", "no", "n", "false", "f", "0.0", "nan"), 0),
    **dict.fromkeys(("yes", "y", "true", "t", "c", "x", "1.0"), int(Status.COMPLIANCE)),
}


def take_letter_columns(names: list[str], rows: list[list[str]]) -> list[list[str]] | None:
    """The rows with each status letter that has no heading put before its number, if any has."""
    width = max(map(len, rows))
    if width <= len(names) and all(names):
        return None
    lettered = [
        place
        for place in range(width)
        if all(len(row) > place and row[place] in STATUS_LETTERS for row in rows)
    ]
    are_unnamed = len(names) >= width - 1 and not any("".join(names[p:][:1]) for p in lettered)
    if not lettered or not (are_unnamed or len(names) in (0, width - len(lettered))):
        return None
    if are_unnamed and len(names) != width - len(lettered):
        names[:] = [name for place, name in enumerate(names) if place not in lettered]
    side = 1 if lettered[-1] == width - 1 else -1  # where the letter of a number stands
    return [
        [
            f"{row[place + side]} {cell}" if place + side in lettered and cell else cell
            for place, cell in enumerate(row)
            if place not in lettered
        ]
        for row in rows
    ]


def take_unit_columns(names: list[str], rows: list[list[str]]) -> list[list[str]]:
    """The rows with the cells of each "unit" column moved to the numbers on their left."""
    for position, name in enumerate(names):
        if not (position and _UNIT.fullmatch(name)):
            continue
        if all(base_unit(cell) for row in rows if (cell := "".join(row[position:][:1]))):
            left = position - 1
            rows = [
                [*row[:left], " ".join(row[left:][:2]) if row[left] else "", "", *row[left + 2 :]]
                if len(row) > left
                else row
                for row in rows
            ]
    return rows


def take_marks(columns: list[Column]) -> None:
    """Turn a column of status letters, or of yes and no under "Compliance", into marks."""
    currents = [column for column in columns if kind_of(column.name) == "A"]
    for position, column in enumerate(columns):
        if not (currents and _STATUS.fullmatch(column.name)):
            continue
        known = _ANSWERS if "compliance" in column.name.lower() else _MARKS
        cells = [str(cell).lower() for cell in np.asarray(column.values).tolist()]
        if not known.keys() >= set(cells):
            continue
        marks = np.array([known[cell] for cell in cells], dtype=np.uint8)
        # Several such columns each speak of the reading on their left.
        is_alone = sum(bool(_STATUS.fullmatch(other.name)) for other in columns) == 1
        for marked in currents if is_alone else columns[max(position - 1, 0) : position]:
            marked.status = marks if marked.status is None else marks | np.asarray(marked.status)
        column.values, column.quantity = np.full(len(cells), np.nan), ""


def fill_down(column: Column) -> Column:
    """Repeat a label or a condition that only the first row of each sweep gives."""
    values = np.asarray(column.values)
    if not (names_things(column.name) or key_of(column.name)[0]):
        return column
    if values.size < 2 or (values[1] == values[1] and values[1] != ""):
        return column
    given = ~np.isnan(values) if values.dtype.kind == "f" else values != ""
    if not given[0] or (given[1:] & given[:-1]).any() or given.mean() > 1 / 3:
        return column
    latest = np.maximum.accumulate(np.where(given, np.arange(len(given)), 0))
    return replace(column, values=values[latest])
