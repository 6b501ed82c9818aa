"""CSV for the millions of rows of a transient.

Turning each number into text in Python would take longer than the simulation. So voltages are
rounded to a nanovolt and looked up, a few digits at a time, as bytes that 0 pads to one width.
"""

import csv
from collections.abc import Callable, Sequence
from functools import cache
from types import SimpleNamespace
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Floats
from vtkit_core.commands import inert
from vtkit_methods.simulation.columns import Coded, Table

Cells = NDArray[np.bytes_]
# The pieces of a column's cells, for some rows. The last piece ends in the separator.
Speller = Callable[[slice], list[Cells]]

_ROWS_AT_A_TIME = 4_000
_MOST_VOLTS = 99


def write_long_csv(tables: Sequence[Table], order: Sequence[str], stream: TextIO) -> None:
    """The tables one below the other, with the columns `order`. Voltages have nine decimals."""
    stream.write(",".join(order) + "\n")
    ends = [","] * (len(order) - 1) + ["\n"]
    for table in tables:
        first = next(iter(table.values()))
        count = len(first.codes if isinstance(first, Coded) else first)
        absent = Coded(np.zeros(count, np.intp), [""])
        spellers = [_speller(table.get(n, absent), end) for n, end in zip(order, ends, strict=True)]
        for start in range(0, count, _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            pieces = np.rec.fromarrays([piece for spell in spellers for piece in spell(rows)])
            stream.write(pieces.tobytes().translate(None, b"\0").decode())


def _speller(column: Floats | Coded, end: str) -> Speller:
    if not isinstance(column, Coded):
        if not (np.abs(column) >= _MOST_VOLTS).any():
            volts = column
            return lambda rows: _nine_decimals(volts[rows], end)
        column = Coded(np.arange(len(column)), column)
    codes, values = column
    if isinstance(values, np.ndarray):
        texts = [repr(value) if value == value else "" for value in values.tolist()]
    else:
        row = csv.writer(SimpleNamespace(write=str), lineterminator="").writerow
        texts = [row([inert(value)]) if value else "" for value in values]
    cells = np.array([(text + end).encode() for text in texts])
    return lambda rows: [cells.take(codes[rows])]


def _nine_decimals(values: Floats, end: str) -> list[Cells]:
    missing = np.isnan(values)
    nanovolts = np.rint(np.where(missing, 0, values) * 1e9).astype(np.int64)
    steps = np.array([np.abs(nanovolts) // 1000**k for k in (3, 2, 1, 0)])
    steps[1:] -= 1000 * steps[:-1]
    steps[0] += (_MOST_VOLTS + 1) * (nanovolts < 0)
    steps[:, missing] = -1
    return [table.take(k) for table, k in zip(_digits(end), steps, strict=True)]


@cache
def _digits(end: str) -> list[Cells]:
    """Whole volts, then three groups of decimals. Entry -1 of each serves a missing value."""
    volts = [f"{sign}{k}." for sign in ("", "-") for k in range(_MOST_VOLTS + 1)]
    groups = [[f"{k:03}{after}" for k in range(1000)] + [after] for after in ("", "", end)]
    return [np.array(table, "S4") for table in ([*volts, ""], *groups)]
