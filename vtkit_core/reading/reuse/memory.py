"""The layouts that a batch has shown so far."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np

from vtkit_core.reading.meaning.records import Told
from vtkit_core.reading.reuse.rows import LARGEST_BYTES, Rows, learn_rows, split_rows
from vtkit_core.reading.reuse.stencils import (
    MOST_ROWS,
    Split,
    Stencil,
    apply_stencil,
    layout_of,
    make_stencil,
)
from vtkit_core.records import Column, Reader, Record
from vtkit_core.source import Source

_MOST_LAYOUTS = 500
_MOST_STENCILS = 6  # for one layout: up and down, n and p, and a few odd ones


@dataclass
class Memory:
    """A layout is learnt when it comes again, so that a folder of unlike files pays little."""

    headings: dict[Hashable, Rows | None] = field(default_factory=dict)
    stencils: dict[Hashable, list[Stencil]] = field(default_factory=dict)

    def knows_heading(self, source: Source) -> bool:
        """Whether an earlier measurement had the same text above its rows."""
        return bool(self.headings.get(_key_and_rows(source)[0]))

    def recall(self, source: Source, told: Told) -> tuple[Reader, Record, Split] | None:
        """All that a file holds, if it differs from an earlier one only in its readings."""
        key, body = _key_and_rows(source)
        rows = self.headings.get(key)
        if not rows or not (record := rows.record_of(body)):
            return None
        layout, labels = layout_of(record, told)
        for stencil in self.stencils.get(layout, ()):
            if split := apply_stencil(stencil, record, told, labels):
                return rows.reader, record, split
        return None

    def remember(self, source: Source, reader: Reader, records: list[Record]) -> None:
        """Note how a file was parsed."""
        if not reader.plain_rows:
            return
        key, body = _key_and_rows(source)
        if key is None:
            return
        if key in self.headings:
            self.headings[key] = self.headings[key] or learn_rows(reader, records, body)
        else:
            _make_room(self.headings)
            self.headings[key] = None

    def split(self, record: Record, told: Told, anew: Callable[[Record, Told], Split]) -> Split:
        """The tables and bundles of a record: by a stencil that fits, or else made `anew`."""
        columns = list(record.columns)
        if not all(isinstance(c, Column) and np.size(c.values) <= MOST_ROWS for c in columns):
            return anew(record, told)
        layout, labels = layout_of(record, told)
        if layout not in self.stencils:
            _make_room(self.stencils)
            self.stencils[layout] = []
            return anew(record, told)
        known = self.stencils[layout]
        for stencil in known:
            if split := apply_stencil(stencil, record, told, labels):
                return split
        split = anew(record, told)
        if len(known) < _MOST_STENCILS:
            known.append(make_stencil(record, told, labels, split))
        return split


def _key_and_rows(source: Source) -> tuple[Hashable, bytes]:
    """What files with one heading share, and the rows below it. A large file has no key."""
    if len(source.data) > LARGEST_BYTES:
        return None, b""
    heading, body = split_rows(source.data)
    return (source.path.suffix, heading), body


def _make_room(known: dict[Hashable, Rows | None] | dict[Hashable, list[Stencil]]) -> None:
    if len(known) >= _MOST_LAYOUTS:
        del known[next(iter(known))]
