"""The bytes of Cadence's binary PSF, which HSPICE writes under its own names with .option psf."""

import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from vtkit_core import ReadError, Source, check_limit
from vtkit_formats.circuit import Run, Samples, Signal
from vtkit_formats.hspice.post import sweep_unit

_ITEM, _GROUP, _PADDING, _SECTION, _LIST = 16, 17, 20, 21, 22
_TEXT, _INTEGER, _REAL = 33, 34, 35
_FLOAT64 = 11
_REMEDY = "Simulate again with .option post=1 and without .option psf"


@dataclass
class _Cursor:
    """Big-endian items one after another."""

    data: bytes
    position: int = 4

    def take(self, layout: str) -> Any:
        try:
            (value,) = struct.unpack_from(layout, self.data, self.position)
        except struct.error:
            raise ReadError("this PSF file is cut short or damaged", _REMEDY) from None
        self.position += struct.calcsize(layout)
        return value

    def integer(self) -> int:
        return int(self.take(">I"))

    def text(self) -> str:
        size = self.integer()
        return bytes(self.take(f"{size}s{-size % 4}x")).decode(errors="replace")

    def next_is(self, kind: int) -> bool:
        """Step over the tag of the next item, if it is of this kind."""
        found = self.data[self.position : self.position + 4] == kind.to_bytes(4)
        self.position += 4 * found
        return found

    def section(self) -> int:
        """Enter a section, and its list if it has one; give the offset of the next section."""
        if not self.next_is(_SECTION):
            raise ReadError("this PSF file is cut short or damaged", _REMEDY)
        end = self.integer()
        if self.next_is(_LIST):
            self.integer()
        return end

    def properties(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while kind := next(filter(self.next_is, (_TEXT, _INTEGER, _REAL)), 0):
            name = self.text()
            found[name] = (
                self.text() if kind == _TEXT else self.take(">i" if kind < _REAL else ">d")
            )
        return found


def is_psf(data: bytes) -> bool:
    """Whether the file opens with the header section of a binary PSF file."""
    return data[4:8] == _SECTION.to_bytes(4) and data[20:30] == b"PSFversion"


def read_psf(source: Source) -> Run:
    """One DC or transient sweep of real values."""
    cursor = _Cursor(source.data)
    end = cursor.section()
    header = cursor.properties()
    points, window = header.get("PSF sweep points"), header.get("PSF window size", 0)
    if header.get("PSF sweeps") != 1 or not isinstance(window, int) or window < 0:
        raise ReadError("this PSF file does not hold exactly one sweep", _REMEDY)
    if not isinstance(points, int) or points < 1:
        raise ReadError("this PSF file has no points, so its run was interrupted", _REMEDY)
    cursor.position = end
    units = _types(cursor)
    sweep, _ = _variables(cursor, units)
    traces, groups = _variables(cursor, units)
    if len(sweep) != 1:
        raise ReadError("this PSF file does not hold exactly one sweep", _REMEDY)
    check_limit("declared_count", points * (1 + len(traces)), "the declared number of values")
    cursor.section()
    if window:
        table = _windows(cursor, points, 1 + len(traces), window)
    else:
        table = _points(cursor, points, [1, *groups])
    variables = [(sweep[0][0], sweep_unit(sweep[0][0])), *traces]
    signals = [Signal(name, row, unit) for (name, unit), row in zip(variables, table, strict=True)]
    text = [f"{key}: {value}" for key, value in header.items() if not key.lower().startswith("psf")]
    return Run(signals, header="\n".join(text))


def _types(cursor: _Cursor) -> dict[int, str]:
    """The unit of each type that is a plain float64."""
    end, units = cursor.section(), {}
    while cursor.next_is(_ITEM):
        number, _, array, kind = cursor.integer(), cursor.text(), cursor.integer(), cursor.integer()
        unit = str(cursor.properties().get("units", "")).strip()
        if kind == _FLOAT64 and not array:
            units[number] = unit
    cursor.position = end
    return units


def _variables(cursor: _Cursor, units: dict[int, str]) -> tuple[list[tuple[str, str]], list[int]]:
    """Names with units, and the sizes of the groups in which their values are stored."""
    end = cursor.section()
    variables: list[tuple[str, str]] = []
    groups: list[int] = []
    while True:
        size = 1
        if cursor.next_is(_GROUP):
            _, _, size = cursor.integer(), cursor.text(), cursor.integer()
        before = len(variables)
        while len(variables) < before + size and cursor.next_is(_ITEM):
            _, name, kind = cursor.integer(), cursor.text(), cursor.integer()
            if kind not in units:
                raise ReadError(f"the PSF signal {name!r} is not a real number", _REMEDY)
            cursor.properties()
            variables.append((name, units[kind]))
        if len(variables) == before:
            cursor.position = end
            return variables, groups
        groups.append(len(variables) - before)


def _points(cursor: _Cursor, points: int, groups: list[int]) -> Samples:
    """Point by point, with a tag and a number (8 bytes in all) before each group of values."""
    tags = np.cumsum([0, *(size + 1 for size in groups)])
    table = _doubles(cursor.data, cursor.position, points * int(tags[-1])).reshape(points, -1)
    kinds = table.view(">u4")[:, 2 * tags[:-1]]
    if not np.isin(kinds, (_ITEM, _GROUP)).all():
        raise ReadError("the values of this PSF file are damaged", _REMEDY)
    return np.delete(table, tags[:-1], axis=1).T.astype(np.float64)


def _windows(cursor: _Cursor, points: int, signals: int, window: int) -> Samples:
    """Stretches of points, each holding a window of bytes for every signal."""
    pieces = []
    while points > 0:
        if cursor.next_is(_PADDING):
            padding = cursor.integer()
            cursor.position += padding
        count = cursor.integer() & 0xFFFF if cursor.next_is(_ITEM) else 0
        if not 0 < 8 * count <= window:
            raise ReadError("the values of this PSF file are cut short or damaged", _REMEDY)
        starts = range(cursor.position, cursor.position + signals * window, window)
        pieces.append([_doubles(cursor.data, start, min(count, points)) for start in starts])
        cursor.position = starts[-1] + 8 * count
        points -= count
    return np.concatenate(pieces, axis=1, dtype=np.float64)


def _doubles(data: bytes, start: int, count: int) -> Samples:
    if start + 8 * count > len(data):
        raise ReadError("this PSF file ends before its last point", _REMEDY)
    return np.frombuffer(data, ">f8", count, start)
