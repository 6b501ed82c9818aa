"""The layouts that a batch has shown so far."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from vtkit_core.errors import located, warn
from vtkit_core.reading.meaning.records import Told
from vtkit_core.reading.meaning.tables import LONG_ROWS
from vtkit_core.reading.reuse.stencils import (
    Split,
    Stencil,
    apply_stencil,
    layout_of,
    make_stencil,
)
from vtkit_core.reading.reuse.templates import Template, make_template
from vtkit_core.records import Column, Reader, Record
from vtkit_core.source import Source

Known = tuple[Reader, Record]
_MOST_LAYOUTS = 500
_MOST_STENCILS = 6  # for one layout: up and down, n and p, and a few odd ones
_MOST_TEMPLATES = 12  # each file that fits none is tried against them all
# Making a template takes about as long as reading a file. So many are made on trust, and then one
# more for so many files that fitted.
_ON_TRUST, _FITS_FOR_ANOTHER = 30, 4


@dataclass
class Memory:
    """A layout is learnt when it comes again, so that a folder of unlike files pays little."""

    templates: list[Template] = field(default_factory=list)
    stencils: dict[Hashable, list[Stencil]] = field(default_factory=dict)
    misses: Counter[Hashable] = field(default_factory=Counter)  # by reader and column names
    fits: int = 0
    faulty: set[str] = field(default_factory=set)

    def recall(self, source: Source, suffix: str) -> Known | None:
        """The record of a file that fits the template of an earlier one, and their reader."""
        for place, template in enumerate(self.templates):
            if suffix == template.suffix and template.reader.name not in self.faulty:
                with self._revising(template.reader):
                    if record := template.record_of(source.data, is_likely=not place):
                        self.templates.insert(0, self.templates.pop(place))
                        self.fits += 1
                        return template.reader, record
        return None

    def remember(self, source: Source, reader: Reader, records: list[Record]) -> None:
        """Note how its reader parsed a file that fitted no template."""
        if not reader.revise or reader.name in self.faulty or len(records) != 1:
            return
        kind = (reader.name, *(c.name for c in records[0].columns if isinstance(c, Column)))
        self.misses[kind] += 1
        is_worth_it = 1 < self.misses[kind] < _ON_TRUST + self.fits / _FITS_FOR_ANOTHER
        with self._revising(reader):
            if is_worth_it and (template := make_template(source, reader, records[0])):
                self.templates = [template, *self.templates][:_MOST_TEMPLATES]

    def split(self, record: Record, told: Told, anew: Callable[[Record, Told], Split]) -> Split:
        """The tables and bundles of a record: by a stencil that fits, or else made `anew`."""
        columns = list(record.columns)
        if not all(
            isinstance(c, Column) and np.asarray(c.values).size <= LONG_ROWS for c in columns
        ):
            return anew(record, told)
        layout, labels = layout_of(record, told)
        if layout not in self.stencils:
            if len(self.stencils) >= _MOST_LAYOUTS:
                del self.stencils[next(iter(self.stencils))]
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

    @contextmanager
    def _revising(self, reader: Reader) -> Iterator[None]:
        """A reader whose `revise` fails costs only time: its files are then read in full."""
        try:
            yield
        except Exception as error:
            self.faulty.add(reader.name)
            warn(
                f"the reader {reader.name!r} failed in revise ({located(error)}), so its files are "
                "read in full. Tell its authors."
            )
