"""Excel workbooks as rows of text, with their size checked before they are unpacked."""

import io
import re
import zipfile
from datetime import timedelta
from functools import lru_cache
from typing import IO

from vtkit_core import ReadError, VtkitError, check_expansion, check_limit
from vtkit_formats.text import xls
from vtkit_formats.text.splitting import LINE_BREAK

_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ZIP = b"PK\x03\x04"
_REMEDY = "Open it in a spreadsheet program and save it as .xlsx or CSV"
_CELL_BYTES = 100  # what a cell takes in memory, also an empty one between others
_NUMBER_BYTES = 8
_HARMLESS_BYTES = 2e8  # leaves room for a note far below a small table
# The opening tag of a row or a cell; one that closes itself is formatted but holds nothing.
_TAG = re.compile(
    rb"""<(?:\w+:)?(row|c)(?=[\s>/])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,18}))?[^<>]*?(/?)>"""
)


def is_workbook(data: bytes) -> bool:
    """Whether the bytes are in one of the two containers that Excel uses."""
    return data.startswith((_OLE, _ZIP))


def worksheets(data: bytes) -> list[tuple[str, list[list[str]]]]:
    """The name and rows of each sheet. Numbers become text that reads back exactly."""
    from python_calamine import CalamineWorkbook

    try:
        if data.startswith(_ZIP):
            _check_archive(data)
        else:
            data, spanned, filled = xls.measure(data)
            _check_cells(spanned, filled)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found, cells = [], 0
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            _check_cells(cells, cells)
            found.append((name, [_texts([*row]) for row in sheet.to_python(skip_empty_area=False)]))
    except (VtkitError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust parser is no Exception
        raise ReadError(
            f"it is a damaged or truncated workbook, or none ({error})", _REMEDY
        ) from None
    return found


def _texts(row: list[object]) -> list[str]:
    while row and row[-1] == "":
        row.pop()
    return list(map(_text, row))


def _text(cell: object) -> str:
    if isinstance(cell, timedelta):
        return f"{cell.total_seconds()!r} s"
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return LINE_BREAK.join(" ".join(line.split()) for line in str(cell).strip().splitlines())


def _check_archive(data: bytes) -> None:
    """The parser allocates the whole rectangle that a sheet spans, however few cells it has."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(member.filename.lower().endswith("workbook.xml") for member in members):
            raise ReadError(
                "it is a zip archive but no .xlsx workbook",
                "Unpack it, or if it is a spreadsheet save it as .xlsx or CSV",
            )
        unpacked = sum(member.file_size for member in members)
        check_limit("workbook_bytes", unpacked, "the size of the unpacked workbook in bytes")
        spanned = filled = 0
        for member in members:
            with archive.open(member) as stream:
                own = _span(stream)
            spanned, filled = spanned + own[0], filled + own[1]
        _check_cells(spanned, filled)


def _check_cells(spanned: int, filled: int) -> None:
    what = "the rectangle around the workbook's cells"
    check_limit("workbook_bytes", spanned * _CELL_BYTES, f"the memory in bytes that {what} needs")
    remedy = "Delete the stray cells far below or beside the table"
    check_expansion(
        spanned * _CELL_BYTES, filled * _NUMBER_BYTES, what, remedy, harmless=_HARMLESS_BYTES
    )


def _span(stream: IO[bytes]) -> tuple[int, int]:
    """How many cells lie between A1 and the last row and column in use, and how many are filled."""
    row = column = rows = columns = filled = 0
    tail = b""
    while chunk := stream.read(1 << 22):
        text, bracket, rest = (tail + chunk).rpartition(b">")
        tail = rest[-4096:]
        for tag, letters, digits, is_empty in _TAG.findall(text + bracket):
            # A row or cell that gives no position follows the one before it.
            if tag == b"row":
                row, column = int(digits or row + 1), 0
                continue
            column = _column_number(letters) or column + 1
            if not is_empty:
                rows, columns = max(rows, int(digits or row)), max(columns, column)
                filled += 1
    return rows * columns, filled


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number
