"""Tables as an Excel workbook, with a sheet that explains them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from vtkit_core.flags import GRADES
from vtkit_core.output import printable
from vtkit_core.progress import counted
from vtkit_core.results.meanings import flag_counts, meanings_of
from vtkit_core.results.severity import FlagDefinition
from vtkit_core.schema import GLOSSARY

MOST_ROWS = 1_048_576  # of one sheet in Excel; further rows go on a further sheet
_WIDEST = 60  # characters
_TEXT, _NUMBER = {"align": "left", "indent": 1}, {"align": "right", "indent": 2}
_ABOUT_WIDTHS = (40, 110, 10, 8)
_LINE_HEIGHT = 15  # points
# The style of a cell, by its column and value. It is not a conditional format, since LibreOffice
# 7.4 crashes when it prints one over TRUE and FALSE. It shows a coloured FALSE as 0 unless told.
_MARKS = {
    ("severity", "warning"): {"bg_color": "#FFF3D6"},
    ("severity", "invalid"): {"bg_color": "#FBE3E3"},
    ("pass", False): {"bg_color": "#FBE3E3", "num_format": '"TRUE";"TRUE";"FALSE"'},
}
# A heading, and the rows below it, for the sheet "About".
Section = tuple[Sequence[str], Iterable[Sequence[Any]]]


def write_workbook(
    path: Path,
    sheets: Mapping[str, Iterable[pd.DataFrame]],
    units: Mapping[str, str],
    record: Mapping[str, str],
    notes: Sequence[Section] = (),
) -> None:
    """A sheet for each table, which may come in parts; then "About", with `record` and the flags.

    Values are in SI units at full precision. `record` is read last, so the parts may add to it.
    """
    counts: Counter[str] = Counter()
    meanings: dict[str, FlagDefinition] = {}
    with TemporaryDirectory() as folder:
        # With constant_memory, each row goes to a file in the folder as soon as it is written.
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        try:
            with xlsxwriter.Workbook(path, options) as book:
                for name, parts in sheets.items():
                    table = _Table(book, name)
                    for part in parts:
                        table.append(part, part.attrs.get("units", {}) | dict(units))
                        counts.update(flag_counts(part))
                        meanings |= meanings_of(part)
                    table.finish()
                flags = sorted(meanings.values(), key=lambda flag: -GRADES.index(flag.severity))
                explained = [
                    (f.name, f"{f.explanation} {f.remedy}", f.severity, counts[f.name])
                    for f in flags
                ]
                sections: list[Section] = [(("Made with", ""), record.items())]
                sections += [(("Flag", "Meaning", "Severity", "Rows"), explained)] * bool(flags)
                _about(book, [*sections, *notes])
        except FileCreateError as error:
            raise OSError(str(error)) from error


class _Table:
    """The sheets of one table."""

    def __init__(self, book: Any, name: str) -> None:
        self.book, self.name = book, name
        self.sheets: list[Any] = []
        self.names: list[str] = []
        self.row = 0
        self.styles = {key: book.add_format(_TEXT | mark) for key, mark in _MARKS.items()}

    def append(self, part: pd.DataFrame, units: Mapping[str, str]) -> None:
        if not self.sheets:
            self._begin(part, units)
        columns = [_values(column) for _, column in part.items()]
        marked = [(place, name) for place, name in enumerate(part) if name in ("severity", "pass")]
        for values in counted(zip(*columns, strict=True), len(part), "Writing"):
            if self.row == MOST_ROWS - 1:
                self._begin(part, units)
            self.row += 1
            _write_row(self.sheets[-1], self.row, values)
            for place, name in marked:
                if style := self.styles.get((name, values[place])):
                    _write_cell(self.sheets[-1], self.row, place, values[place], style)

    def _begin(self, part: pd.DataFrame, units: Mapping[str, str]) -> None:
        self.finish()
        number, self.names = len(self.sheets) + 1, list(part)
        sheet = self.book.add_worksheet(f"{self.name} {number}" if self.sheets else self.name)
        self.sheets.append(sheet)
        self.row = 0
        for place, (name, column) in enumerate(part.items()):
            unit = units.get(name, GLOSSARY.get(name, ("",))[0])
            heading = f"{name} ({unit})" if unit not in ("", "1") else str(name)
            width, digits = _layout(column, unit)
            style = _NUMBER if column.dtype.kind in "fiu" else _TEXT
            # The margins keep the filter's button off the heading.
            width = max(width, len(heading)) + 4
            sheet.set_column(place, place, width, self.book.add_format(style | digits))
            bold = self.book.add_format(style | {"bold": True, "bottom": 1})
            _write_cell(sheet, 0, place, heading, bold)
        sheet.freeze_panes(1, int(list(part)[:1] == ["device"]))
        sheet.set_landscape()
        sheet.repeat_rows(0)

    def finish(self) -> None:
        """Give the current sheet its filter, now that its length is known."""
        if self.row:
            self.sheets[-1].autofilter(0, 0, self.row, len(self.names) - 1)


def _values(column: pd.Series) -> list[Any]:
    if column.dtype == np.float32:
        column = column.astype(str).astype(float)  # 0.05, not 0.05000000074505806
    values: list[Any] = column.astype(object).where(column.notna(), None).tolist()
    return values


def _layout(column: pd.Series, unit: str) -> tuple[int, dict[str, str]]:
    """The width of a column in characters, and how its numbers are shown."""
    if column.dtype.kind != "f":
        longest = max(map(len, map(str, column.unique())), default=0)
        return min(round(1.1 * longest), _WIDEST), {}
    size = column[np.isfinite(column) & (column != 0)].abs()
    if column.name == "yield":
        return 10, {"num_format": "0.0%"}
    if unit.startswith("V") and (size < 1e4).all():
        return 10, {"num_format": "0.00000" if "sigma" in str(column.name) else "0.0000"}
    if not size.between(0.1, 1e5).all():
        return 10, {"num_format": "0.000E+00"}
    return 10, {} if (size == size.round(2)).all() else {"num_format": "0.000"}


def _write_row(sheet: Any, row: int, values: Iterable[Any], style: Any = None) -> None:
    for place, value in enumerate(values):
        _write_cell(sheet, row, place, value, style)


def _write_cell(sheet: Any, row: int, place: int, value: Any, style: Any) -> None:
    """By the value's type. The library's own `write` would make formulas and links of text."""
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, place, bool(value), style)
    elif isinstance(value, int | float | np.number):
        if math.isfinite(value):
            sheet.write_number(row, place, value, style)
    elif value:
        text = printable(str(value))
        # The library takes text of the form <r>...</r> for its own markup.
        sheet.write_string(row, place, f"{text} " if text.startswith("<r>") else text, style)


def _about(book: Any, sections: Iterable[Section]) -> None:
    sheet = book.add_worksheet("About")
    plain = book.add_format({"text_wrap": True, "valign": "top"})
    for place, width in enumerate(_ABOUT_WIDTHS):
        sheet.set_column(place, place, width, plain)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    row, bold = 0, book.add_format({"bold": True})
    for heading, lines in sections:
        _write_row(sheet, row, heading, bold)
        for values in lines:
            row += 1
            # Not every program fits a row's height to wrapped text.
            needed = (
                len(str(v)) // (w - 10) + 1 for v, w in zip(values[:2], _ABOUT_WIDTHS, strict=False)
            )
            sheet.set_row(row, _LINE_HEIGHT * max(needed))
            _write_row(sheet, row, values, plain)
        row += 2
