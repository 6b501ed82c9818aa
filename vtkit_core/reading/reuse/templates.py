"""A file as the template for others: a header, then runs of rows with the same text between.

A later file that fits it is neither detected nor parsed by its reader. Its rows are read here, and
the reader only `revise`s the earlier record for the lines of the header that differ.
"""

import re
from dataclasses import dataclass, replace
from itertools import compress, groupby
from operator import ne

import numpy as np

from vtkit_core.reading.reuse.rows import STYLES, Rows, read_rows
from vtkit_core.records import Changes, Column, Reader, Record, Reviser
from vtkit_core.source import Source
from vtkit_core.vocabulary import names_things

LARGEST_BYTES = 500_000  # past this, deciding anew costs little beside the parsing
_ENDING = 10  # rows
# A row may open with a tag, as in "DataValue, 0.05, 1E-09".
_ROW = re.compile(rb"([A-Za-z]*+)[ \t,;]*+[-+]?+\.?+\d[-+.\deE \t,;]*+\r?+\n?+")


@dataclass
class Template:
    """`runs` has the number of rows in each run, and the text that follows it.

    Bare rows between spaces show their format only by their `digits`, as ngspice's wrdata does.
    """

    reader: Reader
    suffix: str
    header: list[bytes]
    encoding: str
    runs: list[tuple[int, bytes]]
    rows: Rows
    columns: list[Column]
    revise: Reviser
    digits: bytes

    def record_of(self, data: bytes, *, is_likely: bool = True) -> Record | None:
        """What the reader would make of a file; None if it does not fit.

        Unless that `is_likely` to fit, its header is tried first, which spares parsing the rows.
        """
        *header, rest = data.split(b"\n", len(self.header))
        if len(header) < len(self.header) or header[-1:] != self.header[-1:]:
            return None
        if self.digits and _digits(data) != self.digits:
            return None
        changes = {} if header == self.header else self._changes(header)
        if changes is None or not (is_likely or self.revise(Changes(changes, self.columns))):
            return None
        if not (body := self._body(rest)) or not (arrays := self.rows.read_like(body)):
            return None
        columns = list(self.columns)
        for index, values in enumerate(arrays):
            if values is not columns[index].values:
                columns[index] = replace(columns[index], values=values)
        is_open = not (self.runs[-1][1] or data.endswith(b"\n"))
        last = body.rsplit(b"\n", _ENDING + 1)[-_ENDING - 1 : -1] if is_open else []
        ending = [row.decode().rstrip("\r") for row in last]
        return self.revise(Changes(changes, columns, ending))

    def _changes(self, header: list[bytes]) -> dict[int, str] | None:
        """The lines that differ, as `Source.lines` would have them."""
        changes = {}
        for index in compress(range(len(header)), map(ne, header, self.header)):
            # Other lines could change how the whole file is decoded, or split into lines.
            changes[index] = _plain_line(header[index], self.encoding)
            if not (changes[index] and _plain_line(self.header[index], self.encoding)):
                return None
        return changes

    def _body(self, rest: bytes) -> bytes | None:
        """The rows of all runs as whole lines, if the text between them is the same."""
        pieces, start = [], 0
        for count, text in self.runs:
            stop = rest.find(b"\n" + text, start) + 1 if text else len(rest)
            pieces.append(_closed(rest[start:stop]))
            if len(self.runs) > 1 and pieces[-1].count(b"\n") != count:
                return None
            start = stop + len(text)
        return b"".join(pieces) if start == len(rest) else None


def make_template(source: Source, reader: Reader, record: Record) -> Template | None:
    """The template of a file that gave this one record, if its first columns are plain rows."""
    columns = [column for column in record.columns if isinstance(column, Column)]
    lines = source.data.splitlines(keepends=True)
    if not (reader.revise and columns) or source.data.count(b"\n") + 1 != len(source.lines):
        return None
    tags = [row and row[1] for row in map(_ROW.fullmatch, lines)]
    usual = max(set(tags) - {None}, key=tags.count, default=b"")
    parts = [b""] * (tags[0] == usual)  # text and rows in turns
    for _, run in groupby(zip(tags, lines, strict=True), lambda pair: pair[0] == usual):
        parts.append(b"".join(line for _, line in run))
    header, bodies, between = parts[0], parts[1::2], [*parts[2::2], b""]
    bodies = list(map(_closed, bodies))
    rows = _rows_of(b"".join(bodies), columns)
    if not rows or not (revise := reader.revise(source, record)):
        return None
    runs = [(body.count(b"\n"), text) for body, text in zip(bodies, between, strict=False)]
    encoding = "utf-8" if _is_utf8(source.data) else "ascii"
    own = header.split(b"\n")[:-1]
    digits = b"" if own or rows.style.separator else _digits(source.data)
    return Template(reader, source.path.suffix, own, encoding, runs, rows, columns, revise, digits)


def _rows_of(body: bytes, columns: list[Column]) -> Rows | None:
    """The rows, read in a style that gives exactly the reader's first columns."""
    for rows in filter(None, (read_rows(body, style) for style in STYLES)):
        pairs = list(zip(rows.numbers.items(), columns, strict=False))
        # Among names, 01 is not 1.
        if len(pairs) == len(rows.numbers) > 1 and all(
            np.array_equal(values, column.values)
            and column.status is None
            and not names_things(column.name)
            for (_, values), column in pairs
        ):
            rows.numbers = {index: np.asarray(column.values) for (index, _), column in pairs}
            return rows
    return None


def _digits(data: bytes) -> bytes:
    """The first line, with 0 for each digit."""
    return re.sub(rb"\d", b"0", data[: data.find(b"\n")])


def _closed(body: bytes) -> bytes:
    """Rows with the line end that the last one may lack."""
    if body.endswith(b"\n"):
        return body
    return body + (b"\r\n" if b"\r\n" in body[-200:] else b"\n")


def _plain_line(line: bytes, encoding: str) -> str:
    """The line as text; empty if it holds anything odd."""
    text = line.removesuffix(b"\r").decode(encoding, errors="surrogateescape")
    return text if text.replace("\t", " ").isprintable() and text.count('"') % 2 == 0 else ""


def _is_utf8(data: bytes) -> bool:
    return "\ufffd" not in data.decode(errors="replace")
