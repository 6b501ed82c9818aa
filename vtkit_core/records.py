"""What a reader gives and what a writer takes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntFlag
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from vtkit_core.source import Source

if TYPE_CHECKING:
    import xarray as xr

    from vtkit_core.vocabulary import Statement


class Status(IntFlag):
    """The instrument's marks on a point: the bits of the `status` variable."""

    COMPLIANCE = 1
    OTHER_COMPLIANCE = 2  # another channel was in compliance
    OVERFLOW = 4
    OSCILLATION = 8
    INVALID = 16  # any other fault


@dataclass
class Column:
    """One column, under the name that the file gives it.

    values    A value per row: floats (NaN where empty; float32 stays float32) or strings. A single
              value is a constant, such as a bias that only the header gives.
    unit      The unit of `values` ("mA", "degC"). Left empty, vtkit takes it from the name
              ("Id (mA)"), and otherwise assumes SI.
    status    A `Status` per row.
    quantity  Only where the reader knows more than the name tells: "Vg", "Id", "T", ...; "-Id"
              where the sign is opposite; "" to keep vtkit from reading anything into the name.
    channel   Columns of one source unit share a channel, so naming its current names its voltage.
    stepped   The column is an outer sweep, and becomes a dimension.
    number    Its place in the file, from 1, where that differs from its place in the record. A
              column with no heading has this number, or its place, as its name.
    """

    name: str
    values: ArrayLike
    unit: str = ""
    status: ArrayLike | None = None
    quantity: str | None = None
    channel: str = ""
    stepped: bool = False
    number: int = 0


@dataclass
class Record:
    """One table of a file, with rows in measured order. Steps may be stacked or side by side.

    values    What the header says, by vtkit's names (`W`, `L`, `m`, `T`, `Vd`, `polarity`,
              `device`, `lot`, `dose`, ...): a number in SI units, or text with its unit ("27C").
    header    The header's text, kept with the data.
    name      The setup, sheet or run, for messages.
    part      Tells the transistors of one file apart: the device is named "<file>:<part>".
    assumed   Names of flags for what the reader had to guess, such as "assumed_terminals".
    notes     How the reader decided, for `vtkit inspect`.
    warnings  What the user must be told, such as an interrupted run.
    plain     If the columns are no transistor sweep, keep them as a plain dataset over the first
              column that is not stepped, instead of refusing the file.
    statements  Where `values` came from the vocabulary: how each was stated, for `vtkit inspect`.
    remark    Like `part`, but free text: if the user names the device, it is only a label.
    converted vtkit wrote the file, so it is skipped in a folder that also holds the originals.
    """

    columns: Sequence[Column] | Mapping[str, ArrayLike]
    values: Mapping[str, float | str] = field(default_factory=dict)
    header: str = ""
    name: str = ""
    part: str = ""
    assumed: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    plain: bool = False
    statements: Iterable[Statement] = ()
    remark: str = ""
    converted: bool = False


@dataclass
class Changes:
    """How a file differs from an earlier one of the same layout.

    lines    The lines above the rows that differ, by their index in `Source.lines`.
    columns  The record's columns with this file's numbers. An unchanged one is the same object.
    ending   If the last row has no line end, and so may be cut short, the last ten rows as text.
    """

    lines: Mapping[int, str]
    columns: list[Column]
    ending: Sequence[str] = ()


Reviser = Callable[[Changes], Record | None]


@dataclass(frozen=True)
class Reader:
    """A file format. `detect` looks at content alone; `read` raises `ReadError` on bad input.

    Readers are asked in order of falling `priority`; a catch-all reader has a negative one.

    `revise` is optional, and speeds up folders. vtkit gives it a file and its one record, if the
    record's first columns are the file's rows of plain numbers. It returns None, or a function
    for later files with the same line above their rows, which vtkit then parses itself. Given
    their `Changes`, that function returns what `read` would, or None to have them read in full.
    """

    name: str
    description: str
    detect: Callable[[Source], bool]
    read: Callable[[Source], Iterable[Record]]
    priority: int = 0
    revise: Callable[[Source, Record], Reviser | None] | None = None


@dataclass(frozen=True)
class Writer:
    """An output format, chosen by suffix. `write` gets a temporary path that vtkit then renames.

    For a format that holds only `one_grid`, each node goes to a numbered file of its own.
    """

    name: str
    description: str
    suffixes: tuple[str, ...]
    write: Callable[[xr.DataTree, Path], None]
    one_grid: bool = False
