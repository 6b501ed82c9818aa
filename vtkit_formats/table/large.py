"""The fast path: one large, regular table through the C parser of pandas.

The careful reader works out the layout from the first rows. Whatever does not fit that layout
further down sends the whole file to the careful reader, so both give the same result.
"""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Column, ReadError, Record, Source
from vtkit_core.vocabulary import names_things
from vtkit_formats.table.annotations import fill_down
from vtkit_formats.table.blocks import find_blocks, is_summary
from vtkit_formats.table.parsing import parse_rows
from vtkit_formats.table.records import sheet_records
from vtkit_formats.text.columns import are_counts, as_labels
from vtkit_formats.text.numbers import mask_overflow
from vtkit_formats.text.sheets import Sheet, plain_text, text_sheet
from vtkit_formats.text.splitting import SPACES
from vtkit_formats.text.truncation import ends_cut

LARGE_BYTES = 500_000
_SAMPLE_ROWS = 20
_WORD = 8  # bytes that are compared at once
_IRREGULAR_LABEL = re.compile(r"^(#|!|%|//|'|=\")|\x1b", re.MULTILINE)


def read_large(source: Source) -> Record | None:
    """The table of a large text file, or None if the file needs the careful reader."""
    if len(source.data) < LARGE_BYTES or not source.head:
        return None
    try:
        return _read(source)
    except (ReadError, ValueError, Warning):
        return None


def _read(source: Source) -> Record:
    sample, first = _sample(source)
    (record,) = sheet_records(sample, find_blocks(sample), [], one_of_several=False)
    models = [column for column in record.columns if isinstance(column, Column)]
    data = _utf8(source)
    if len(models) != max(map(len, sample.rows[first:])) or b"\0" in data:
        raise ValueError("the columns are not simply those of the file")
    columns = _parse(data, sample, first, models)
    ending = data[-20000:].decode(errors="replace").splitlines()[1:][-10:]
    if not data[-1:].isspace() and ends_cut(ending, sample.delimiter):
        columns = [values[:-1] for values in columns]
        cut = "the file seems cut short in its last line, which is left out"
        record.warnings = [*record.warnings, cut]
    record.columns = [_filled(*pair) for pair in zip(models, columns, strict=True)]
    return record


def _sample(source: Source) -> tuple[Sheet, int]:
    """The header and the first rows, and the index of the first of those."""
    opening = text_sheet(source.head.rpartition("\n")[0])
    for reach in (2 * _SAMPLE_ROWS, 25 * _SAMPLE_ROWS):
        blocks = find_blocks(replace(opening, lines=opening.lines[:reach]))
        if len(blocks) == 1 and len(blocks[0].data) > _SAMPLE_ROWS:
            first, last = blocks[0].data[0], blocks[0].data[_SAMPLE_ROWS]
            return replace(opening, lines=opening.lines[:last], open_ended=False), first
    raise ValueError("the file does not open with one long table")


def _utf8(source: Source) -> bytes:
    """The file's bytes, decoded and tidied only where pandas could not take them as they are."""
    is_plain = source.data.isascii() and not re.search(rb"\0|\r[^\n]", source.data[:4096])
    return source.data if is_plain else plain_text(source.text).encode()


def _parse(data: bytes, sample: Sheet, first: int, models: list[Column]) -> list[NDArray[Any]]:
    """Numbers as floats, and labels as bytes of a fixed width, which spares an object a cell."""
    rows = sample.rows[first:]
    cells = [[cell for row in rows for cell in row[i : i + 1]] for i in range(len(models))]
    is_text = [np.asarray(c.values).dtype.kind != "f" or names_things(c.name) for c in models]
    numbers = [index for index, text in enumerate(is_text) if not text]
    written = "".join(cell for index in numbers for cell in cells[index])
    if "," in written and "." in written:
        raise ValueError("the commas may group thousands")
    lengths = [max((len(cell.encode()) for cell in column), default=0) for column in cells]
    stream = io.BytesIO(data)
    for _ in range(first):
        stream.readline()

    def attempt(room: int, *, has_gaps: bool) -> list[NDArray[Any]]:
        widths = [_WORD * ((length + room) // _WORD + 1) for length in lengths]
        types = [f"S{width}" if text else "f8" for width, text in zip(widths, is_text, strict=True)]
        columns = parse_rows(
            data,
            stream.tell(),
            types,
            sep=r"\s+" if sample.delimiter == SPACES else sample.delimiter[0],
            decimal="," if "," in written else ".",
            na_filter=has_gaps,
            keep_default_na=False,
            na_values={index: ["", "NaN", "nan"] for index in numbers},
            skipinitialspace=data.find(b" ", stream.tell()) >= 0,  # which takes twice as long
        )
        labels = (column for column in columns if column.dtype.kind == "S")
        if any(c.view(np.uint8)[c.itemsize - 1 :: c.itemsize].any() for c in labels):
            raise ValueError("a label may be longer than the room left for it")
        return columns

    try:
        return attempt(2, has_gaps=False)
    except ValueError:
        columns = attempt(100, has_gaps=True)
    # Between spaces an empty cell shifts the others; "Vd, 0.05" under "device, Vg, Id" is a title.
    filled = np.sum([~np.isnan(columns[index]) for index in numbers], axis=0)
    if filled.min() < (len(numbers) if sample.delimiter == SPACES else 1 + is_text[0]):
        raise ValueError("a row may be a title")
    return columns


def _filled(model: Column, cells: NDArray[Any]) -> Column:
    if cells.dtype.kind == "f":
        values, status = mask_overflow(cells)
        return fill_down(replace(model, values=values, status=status))
    # Labels come in long runs, so only the first of each is looked at.
    changes = np.zeros(len(cells) - 1, dtype=bool)
    for word in cells.view(np.uint64).reshape(len(cells), -1).T:
        changes |= word[1:] != word[:-1]
    starts = np.flatnonzero(np.r_[True, changes])
    labels = [cell.decode().strip() for cell in cells[starts].tolist()]
    text = "\n".join(labels)
    if _IRREGULAR_LABEL.search(text) or text.count("\n") >= len(labels) or is_summary(labels[-1]):
        raise ValueError("a row may be a comment or a sum")
    if np.asarray(model.values).dtype.kind == "f" and are_counts(labels):
        levels: NDArray[Any] = np.array([label or "nan" for label in labels], dtype=float)
    else:
        levels = as_labels(labels)
    column = replace(model, values=np.repeat(levels, np.diff(starts, append=len(cells))))
    return fill_down(column) if "" in labels else column
