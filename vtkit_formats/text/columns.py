"""Rows of cells into columns of numbers or of labels, with nothing misread on the way."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby, zip_longest

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Column, Floats, ReadError
from vtkit_core.vocabulary import key_of, kind_of, names_things, recognise
from vtkit_formats.text.numbers import Cell, decimal_mark, mask_overflow, parse_cell, unit_scale
from vtkit_formats.text.splitting import LINE_BREAK

Place = Callable[[int], str]  # from the position of a row to "line 12"

# Seat and site labels such as "C 1", "N-1" and "2A", which could pass for readings.
_SEAT = re.compile(r"[A-Za-z][- ]\d+|\d+[ASTVWsmnpfuk]|")
_COUNT = re.compile(r"0|-?[1-9]\d{0,8}|")


def make_columns(
    names: Sequence[str],
    rows: Sequence[Sequence[str]],
    place: Place,
    units: Sequence[str] = (),
    warnings: list[str] | None = None,
) -> list[Column]:
    """A column for each name. A short row ends in empty cells; a long one is refused.

    Given `warnings`, a fault in a column that no threshold rests on costs only that column.
    """
    for position, row in enumerate(rows):
        if len(row) > len(names):
            raise ReadError(
                f"{place(position)} has {len(row)} cells, but there are {len(names)} column names",
                "Name every column; with decimal commas, separate cells by semicolons or tabs",
            )
    texts = list(zip_longest(*rows, fillvalue=""))
    texts += [("",) * len(rows)] * (len(names) - len(texts))

    @cache
    def table_marks() -> set[str]:
        joined = " ".join(" ".join(cells[:500]) for cells in texts)
        if "," not in joined and not re.search(r"\.\d{3}\.", joined):
            return {"."}
        return {decimal_mark(cell) for cells in texts for cell in set(cells[:500])}

    units = [*units, *[""] * len(names)]
    has_current = any((known := recognise(name)) and known.quantity == "Id" for name in names)
    columns = []
    for name, cells, unit in zip(names, texts, units, strict=False):
        try:
            columns.append(_column(name, cells, unit, place, table_marks))
        except ReadError as error:
            if warnings is None or not (has_current and _is_on_the_side(name)):
                raise
            warnings.append(f"{error.cause}, so that column is left out")
            columns.append(Column(name, np.full(len(rows), np.nan), quantity=""))
    return columns


def _is_on_the_side(name: str) -> bool:
    """Whether, beside a drain current, a column is neither a bias nor a condition."""
    known = recognise(name)
    return known.quantity in ("Ig", "Is", "Ib") if known else kind_of(name) != "V"


def take_scalars(columns: list[Column]) -> list[str]:
    """Remove stored results, which fill only the first row, and give them as lines of a header."""
    lines, kept = [], []
    for column in columns:
        values = np.asarray(column.values)
        is_scalar = values.dtype.kind == "f" and values.size > 2 and np.isnan(values[1:]).all()
        if not is_scalar or column.status is not None or _is_measured(column.name):
            kept.append(column)
        elif np.isfinite(values[0]):
            lines.append(f"{column.name} = {float(values[0])!r} {column.unit}".strip())
    columns[:] = kept or columns
    return lines


def as_labels(cells: Sequence[str]) -> NDArray[np.object_]:
    """Cells as labels, in which a no-break space is a space like any other."""
    return np.array(
        [cell.replace("\xa0", " ").replace(LINE_BREAK, " ") for cell in cells], dtype=object
    )


def are_counts(cells: Sequence[str]) -> bool:
    """Whether labels are whole numbers that lose nothing as such, unlike "007" or "1.10"."""
    return all(map(_COUNT.fullmatch, cells))


def _is_measured(name: str) -> bool:
    """Whether a column is a voltage or a current, or is known only by its number."""
    return bool(kind_of(name)) or name.isdecimal()


def _column(
    name: str, cells: Sequence[str], unit: str, place: Place, table_marks: Callable[[], set[str]]
) -> Column:
    joined = "".join(cells)
    if names_things(name) and not are_counts(cells):
        return Column(name, as_labels(cells))
    if "_" not in joined and (plain := _plain_numbers(cells)) is not None:
        if (
            "." in joined
            and "," in table_marks()
            and not any(decimal_mark(cell) == "." for cell in cells)
        ):
            _decimal(name, cells, place, table_marks)
        values, status = mask_overflow(plain)
        return Column(name, values, unit, status)
    distinct = set(cells)
    if all(map(_SEAT.fullmatch, distinct)) and not (_is_measured(name) or key_of(name)[0]):
        return Column(name, as_labels(cells))
    parsed = {text: parse_cell(text) for text in distinct}
    strays = {text for text in distinct if parsed[text] is None}
    if strays and _holds_labels(name, cells, strays):
        return Column(name, as_labels(cells))
    if strays:
        position = next(index for index, cell in enumerate(cells) if cell in strays)
        raise ReadError(
            f"{place(position)} has {cells[position][:40]!r} among the numbers of column {name!r}",
            "Correct that cell or leave it empty",
        )
    if "," in joined and _decimal(name, cells, place, table_marks) == ",":
        parsed = {text: parse_cell(text, ",") for text in distinct}
    return _from_cells(name, cells, {t: cell for t, cell in parsed.items() if cell}, unit, place)


def _plain_numbers(cells: Sequence[str]) -> Floats | None:
    try:
        return np.array([float(cell) if cell else np.nan for cell in cells])
    except ValueError:
        return None


def _holds_labels(name: str, cells: Sequence[str], strays: set[str]) -> bool:
    """A label stays the same along a sweep, whereas a slip of the keyboard stands alone."""
    filled = [cell for cell in cells if cell]
    share = sum(cell in strays for cell in filled) / len(filled)
    if _is_measured(name):
        spoilt_numbers = all(re.match(r"[-+]?[\d.,]+[eE][-+]\d", cell) for cell in strays)
        return share > 0.9 and not spoilt_numbers
    runs = [len(list(run)) for cell, run in groupby(cells) if cell in strays]
    return share > 0.5 or min(runs) > 1


def _decimal(
    name: str, cells: Sequence[str], place: Place, table_marks: Callable[[], set[str]]
) -> str:
    """The decimal mark of a column. 1,234 and 1.234 are read only if other numbers settle it."""
    marks = {cell: decimal_mark(cell) for cell in set(cells)}
    shown = set(marks.values()) & {".", ","} or table_marks() & {".", ","}
    for position, cell in enumerate(cells):
        is_settled = len(shown) == 1 if "," in cell else "." in shown or not shown
        if marks[cell] == "?" and not is_settled:
            raise ReadError(
                f"{place(position)} has {cell!r} in column {name!r}, where the mark may be a "
                "decimal or a thousands separator",
                "Save the numbers with one decimal mark and no thousands separators",
            )
    return "," if shown == {","} else "."


def _from_cells(
    name: str, cells: Sequence[str], parsed: dict[str, Cell], unit: str, place: Place
) -> Column:
    values, units, status = zip(*(parsed[cell] for cell in cells), strict=True)
    named = next((found for found in units if found), "")
    for position, (value, found) in enumerate(zip(values, units, strict=True)):
        # Beside 5 mA, a bare 7 may be milliamperes or amperes. Only zero is safe.
        is_bare = not found and abs(value) > 0 and not cells[position][-1].isalpha()
        if named and ((found and found != named) or (is_bare and _prefixed(parsed))):
            raise ReadError(
                f"{place(position)} has {cells[position]!r} in column {name!r}, whose other "
                f"cells name a unit of {named}",
                "Give every cell of the column its unit",
            )
    if not named and _prefixed(parsed) and _is_measured(name):
        # The cells are scaled already: a prefix in the heading must not be applied as well.
        heading = unit_scale(unit or "".join(re.findall(r"[(\[](\w+)[)\]]$", name)))
        named = heading[0] if heading else ""
    marks = np.array(status, dtype=np.uint8)
    return Column(name, np.array(values), named or unit, marks if marks.any() else None)


def _prefixed(parsed: dict[str, Cell]) -> bool:
    """Whether any cell was scaled by what follows its number."""
    written = {match[0] for text in parsed if (match := re.search(r"[^\d\s.,]+$", text))}
    return any(scale and scale[1:] != (0, 1.0, 0.0) for scale in map(unit_scale, written))
