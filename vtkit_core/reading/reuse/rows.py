"""Rows of plain numbers that are written just like those of an earlier file."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vtkit_core.arrays import Floats

_FEWEST_ROWS = 8  # with fewer, a reader may take a row for a heading
_DUMMY = 1e21  # from here on, a number may be an instrument's mark for a failed reading
_ROW_END = b"|"  # a cell that stands for each line end, so that one split finds all cells
_DECIMAL_COMMAS = bytes.maketrans(b",.", b".?")


class Style(NamedTuple):
    """How cells are written. Without a `separator`, white space parts them."""

    separator: bytes | None
    decimal_comma: bool = False


STYLES = (
    *map(Style, (b",", b";", b"\t", None)),
    *(Style(separator, decimal_comma=True) for separator in (b";", b"\t", None)),
)


@dataclass
class Rows:
    """The `cells` of each column, and the `numbers` of those that hold any, by position.

    Any other column repeats one text, such as the tag "DataValue".
    """

    style: Style
    cells: list[list[bytes]]
    numbers: dict[int, Floats]

    def read_like(self, body: bytes) -> list[Floats] | None:
        """The columns of numbers in other rows; None unless those are written in the same way.

        A column that has not changed is given as the same array.
        """
        cells = _columns(body, self.style, len(self.cells))
        if cells is None:
            return None
        found = []
        for index, (own, before) in enumerate(zip(cells, self.cells, strict=True)):
            if index not in self.numbers:
                if own.count(before[0]) < len(own):
                    return None
            elif own == before:
                found.append(self.numbers[index])
            elif (values := _numbers(own)) is not None:
                found.append(values)
            else:
                return None
        return found


def read_rows(body: bytes, style: Style) -> Rows | None:
    """Whole lines as columns, if each holds plain numbers or one text throughout."""
    width = len(_cells(body[: body.find(b"\n") + 1], style))
    cells = _columns(body, style, width)
    if cells is None or cells[-1].count(_ROW_END) < len(cells[-1]):
        return None
    numbers = {i: values for i, own in enumerate(cells) if (values := _numbers(own)) is not None}
    if any(own.count(own[0]) < len(own) for i, own in enumerate(cells) if i not in numbers):
        return None
    return Rows(style, cells, numbers)


def _cells(body: bytes, style: Style) -> list[bytes]:
    """All cells of whole lines, with `_ROW_END` after those of each."""
    body = body.translate(_DECIMAL_COMMAS) if style.decimal_comma else body
    if style.separator is None:
        return body.replace(b"\n", b" %b " % _ROW_END).split()
    return body.replace(b"\n", _ROW_END.center(3, style.separator)).split(style.separator)[:-1]


def _columns(body: bytes, style: Style, width: int) -> list[list[bytes]] | None:
    # Python reads 1_000 as a number, and a lone carriage return is a line end.
    if b"_" in body or (b"\r" in body and body.count(b"\r") != body.count(b"\r\n")):
        return None
    if style.separator is None and b"\t" in body:  # between tabs, a cell may be empty
        return None
    cells, rows = _cells(body, style), body.count(b"\n")
    if len(cells) != rows * width or rows < _FEWEST_ROWS:
        return None
    return [cells[index::width] for index in range(width)]


def _numbers(cells: list[bytes]) -> Floats | None:
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.abs(values).max() < _DUMMY else None
