"""Files that have the same heading above plain rows of numbers, parsed without their reader."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.records import Column, Reader, Record
from vtkit_core.vocabulary import names_things

LARGEST_BYTES = 1_000_000  # past this, deciding anew costs little beside the parsing
_FEWEST_ROWS = 8  # with fewer, a reader may take a row for a heading
_DUMMY = 1e21  # from here on, a number may be an instrument's mark for a failed reading
_OF_NUMBERS = b"0123456789+-.eE"
_MARKING_TEXT = b"".join(b"0" if c in _OF_NUMBERS + b",;\t \r\n" else b"x" for c in range(256))
_TO_SPACES = bytes.maketrans(b",;", b"  ")
_WITH_DECIMAL_COMMA = bytes.maketrans(b",;.", b". ?")
_SHAPE = bytes.maketrans(b"123456789-", b"000000000+")


def split_rows(data: bytes) -> tuple[bytes, bytes]:
    """The lines up to the last that holds any text, and the rows of numbers below them."""
    start = data.find(b"\n", data.translate(_MARKING_TEXT).rfind(b"x") + 1) + 1
    return data[:start], data[start:]


@dataclass
class Rows:
    """How the rows below one heading are written, and the record that their reader made of them."""

    reader: Reader
    record: Record
    columns: list[Column]
    translation: bytes
    separators: bytes
    cells: list[list[bytes]] = field(default_factory=list)

    def parse(self, body: bytes) -> list[Floats] | None:
        """The columns of other rows; None unless those are written in just the same way."""
        cells = self._cells(body)
        if cells is None:
            return None
        columns = []
        for index, own in enumerate(cells):
            if self.cells and own == self.cells[index]:
                columns.append(np.asarray(self.columns[index].values))
                continue
            try:
                columns.append(np.fromiter(map(float, own), float, len(own)))
            except ValueError:
                return None
            if not np.abs(columns[-1]).max() < _DUMMY:
                return None
        return columns

    def record_of(self, body: bytes) -> Record | None:
        """What the reader would make of the heading with these rows below it."""
        if (arrays := self.parse(body)) is None:
            return None
        columns = [
            old if new is old.values else replace(old, values=new)
            for old, new in zip(self.columns, arrays, strict=True)
        ]
        return Record(**{**vars(self.record), "columns": columns})

    def _cells(self, body: bytes) -> list[list[bytes]] | None:
        width, cells = len(self.columns), body.translate(self.translation).split()
        rows, rest = divmod(len(cells), width)
        if rest or rows < _FEWEST_ROWS:
            return None
        if not body.endswith(b"\n"):
            # The file may have been cut within its last number.
            if cells[-1].translate(_SHAPE) != cells[-1 - width].translate(_SHAPE):
                return None
            body += self.separators[len(self.separators.rstrip(b"\r\n")) :]
        if _separators(body, self.translation) != self.separators * rows:
            return None
        return [cells[index::width] for index in range(width)]


def learn_rows(reader: Reader, records: list[Record], body: bytes) -> Rows | None:
    """A way to parse rows that gives exactly the reader's columns from these, if there is one."""
    if not reader.plain_rows or len(records) != 1:
        return None
    columns = [c for c in records[0].columns if isinstance(c, Column) and c.status is None]
    if not columns or len(columns) < len(records[0].columns):
        return None
    if any(names_things(column.name) for column in columns):  # there, 01 is not 1
        return None
    for translation in (_TO_SPACES, _WITH_DECIMAL_COMMA):
        first = _separators(body[: body.find(b"\n") + 1], translation)
        rows = Rows(reader, records[0], columns, translation, first)
        parsed = rows.parse(body)
        if parsed and all(map(np.array_equal, parsed, (column.values for column in columns))):
            rows.cells = rows._cells(body) or []
            return rows
    return None


def _separators(body: bytes, translation: bytes) -> bytes:
    """The rows without their numbers. Spaces count only where nothing else parts the cells."""
    of_numbers = _OF_NUMBERS + b"," * (translation is _WITH_DECIMAL_COMMA)
    between = body.translate(None, of_numbers + b" ")
    if between.strip(b"\r\n"):
        return between
    return re.sub(rb"[^ \r\n]++", b"0", body).replace(b" ", b"")
