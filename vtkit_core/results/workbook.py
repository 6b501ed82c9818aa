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
from xlsxwriter.utility import xl_rowcol_to_cell

from vtkit_core.flags import GRADES
from vtkit_core.output import printable
from vtkit_core.results.meanings import flag_counts, meanings_of
from vtkit_core.results.severity import FlagDefinition
from vtkit_core.schema import GLOSSARY

MOST_ROWS = 1_048_576  # of one sheet in Excel; further rows go on a further sheet
_WIDEST = 60  # characters
_COLOURS = {"warning": "#FFF3D6", "invalid": "#FBE3E3"}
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
        self.row = 0

    def append(self, part: pd.DataFrame, units: Mapping[str, str]) -> None:
        if not self.sheets:
            self._begin(part, units)
        columns = [_values(column) for _, column in part.items()]
        for values in zip(*columns, strict=True):
            if self.row == MOST_ROWS - 1:
                self._begin(part, units)
            self.row += 1
            _write_row(self.sheets[-1], self.row, values)
            self.sheets[-1].autofilter(0, 0, self.row, len(values) - 1)

    def _begin(self, part: pd.DataFrame, units: Mapping[str, str]) -> None:
        number = len(self.sheets) + 1
        sheet = self.book.add_worksheet(f"{self.name} {number}" if self.sheets else self.name)
        self.sheets.append(sheet)
        self.row = 0
        headings = []
        for place, (name, column) in enumerate(part.items()):
            unit = units.get(name, GLOSSARY.get(name, ("",))[0])
            headings.append(f"{name} ({unit})" if unit not in ("", "1") else str(name))
            width, style = _layout(column, unit)
            # The button of the filter covers the end of the heading.
            width = max(width, len(headings[-1]) + 4)
            sheet.set_column(place, place, width, self.book.add_format(style))
            if name in ("severity", "pass"):
                self._highlight(sheet, place, _COLOURS if name == "severity" else {})
        _write_row(sheet, 0, headings, self.book.add_format({"bold": True, "bottom": 1}))
        sheet.freeze_panes(1, int(list(part)[:1] == ["device"]))
        sheet.set_landscape()
        sheet.repeat_rows(0)

    def _highlight(self, sheet: Any, place: int, colours: Mapping[str, str]) -> None:
        """Colour the cells with these words, or else those that are FALSE."""
        cell = xl_rowcol_to_cell(1, place)
        tests = {f'={cell}="{word}"': colour for word, colour in colours.items()}
        for test, colour in (
            tests or {f"=AND(ISLOGICAL({cell}),NOT({cell}))": _COLOURS["invalid"]}
        ).items():
            style = self.book.add_format({"bg_color": colour})
            rule = {"type": "formula", "criteria": test, "format": style}
            sheet.conditional_format(1, place, MOST_ROWS - 1, place, rule)


def _values(column: pd.Series) -> list[Any]:
    if column.dtype == np.float32:
        column = column.astype(str).astype(float)  # 0.05, not 0.05000000074505806
    values: list[Any] = column.astype(object).where(column.notna(), None).tolist()
    return values


def _layout(column: pd.Series, unit: str) -> tuple[int, dict[str, str]]:
    """The width of a column in characters, and how its numbers are shown."""
    if column.dtype.kind != "f":
        longest = max(map(len, map(str, column.unique())), default=0)
        return min(round(1.1 * longest) + 2, _WIDEST), {}
    size = column[np.isfinite(column) & (column != 0)].abs()
    if column.name == "yield":
        return 11, {"num_format": "0.0%"}
    if unit.startswith("V") and (size < 1e4).all():
        return 11, {"num_format": "0.00000" if "sigma" in str(column.name) else "0.0000"}
    if not size.between(0.01, 1e5).all():
        return 11, {"num_format": "0.000E+00"}
    return 11, {} if (size == size.round(2)).all() else {"num_format": "0.000"}


def _write_row(sheet: Any, row: int, values: Iterable[Any], style: Any = None) -> None:
    """Each value by its type. The library's own `write` would make formulas and links of text."""
    for place, value in enumerate(values):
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
    for place, width in enumerate((26, 110, 10, 8)):
        sheet.set_column(place, place, width, plain)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    row, bold = 0, book.add_format({"bold": True})
    for heading, lines in sections:
        _write_row(sheet, row, heading, bold)
        for values in lines:
            row += 1
            _write_row(sheet, row, values, plain)
        row += 2
