"""The size of an old Excel workbook (.xls), which the parser allocates as soon as it opens one."""

import io
import struct
from collections.abc import Iterator

# Types of record, from Microsoft's [MS-XLS]. That of a cell opens with its row and column.
_END, _PASSWORD, _SHEET, _DIMENSIONS, _ROW_OF_NUMBERS = 0x0A, 0x2F, 0x85, 0x200, 0xBD
_CELLS = frozenset({0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, _ROW_OF_NUMBERS})
_HARMLESS_CELLS = 1_000_000


def measure(data: bytes) -> tuple[bytes, int, int]:
    """The workbook, the cells in the rectangles that its sheets span, and those that are filled.

    A large size that a sheet merely declares is struck out, since the parser would reserve it.
    """
    import olefile

    copy = io.BytesIO(data)
    container = olefile.OleFileIO(copy)
    name = next(filter(container.exists, ("Workbook", "Book")), None)
    if name is None:
        return data, 0, 0  # the parser says what else it is
    book = bytearray(container.openstream(name).read())
    starts = []
    for kind, place, _ in _records(book, 0):
        if kind == _PASSWORD:
            return data, 0, 0
        if kind == _SHEET:
            starts.append(struct.unpack_from("<I", book, place)[0])
    original = bytes(book)
    sizes = {start: _sheet(book, start) for start in set(starts)}
    if book != original:
        container.write_stream(name, bytes(book))
        data = copy.getvalue()
    return data, sum(sizes[start][0] for start in starts), sum(n for _, n in sizes.values())


def _sheet(book: bytearray, start: int) -> tuple[int, int]:
    rows = columns = filled = 0
    for kind, place, size in _records(book, start):
        if kind in _CELLS:
            row, column = struct.unpack_from("<HH", book, place)
            count = (size - 6) // 6 if kind == _ROW_OF_NUMBERS else 1
            rows, columns, filled = max(rows, row + 1), max(columns, column + count), filled + count
        elif kind == _DIMENSIONS:
            # Excel 97 and later count rows in four bytes.
            layout = "<IIHH" if size > 10 else "<HHHH"
            top, bottom, left, right = struct.unpack_from(layout, book, place)
            if top > bottom or left > right or bottom * right > _HARMLESS_CELLS:
                struct.pack_into(layout, book, place, 0, 0, 0, 0)
    return rows * columns, filled


def _records(book: bytearray, place: int) -> Iterator[tuple[int, int, int]]:
    """The type, the place of the content and the size of each record, up to the end of a part."""
    while place + 4 <= len(book):
        kind, size = struct.unpack_from("<HH", book, place)
        if kind == _END:
            return
        yield kind, place + 4, size
        place += 4 + size
