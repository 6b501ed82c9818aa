"""Rows of known quantities in SI units, before they are cut into curves."""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.schema import GLOSSARY
from vtkit_core.vocabulary.headings import label_name
from vtkit_core.vocabulary.terms import DIFFERENCES
from vtkit_core.vocabulary.values import Value

# Past so many rows, passes over the columns cost more than deciding what they mean. Such a table
# gets shortcuts for those passes, and no stencil.
LONG_ROWS = 20_000
_RESULT_NAMES = (
    "method",
    "vt",
    "vt_sigma",
    "flags",
    "valid",
    "severity",
    "curve",
    "node",
    "position",
)


@dataclass
class Table:
    """`columns` have a value per row and `labels` one for all rows. `units` is for other names.

    A table that `is_own` comes from a CSV file that vtkit wrote. `replaced` has what the file said,
    as a single value, of each quantity that the user gave. `from_path` says which values of the
    path were "taken" and which "overruled". `sources` has the column of the record that each of
    `columns` was made from, where its name or a guess decided that. `fixed` has the quantities that
    the columns or their headings state, or that were used to compute one.
    """

    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    labels: dict[str, Value] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    stepped: set[str] = field(default_factory=set)
    part: str = ""
    is_own: bool = False
    replaced: dict[str, Value] = field(default_factory=dict)
    from_path: dict[str, str] = field(default_factory=dict)
    sources: dict[str, NDArray[Any]] = field(default_factory=dict)
    fixed: set[str] = field(default_factory=set)
    assumed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def get(self, name: str) -> Any:
        """The column or the label of this name, or None."""
        return self.columns.get(name, self.labels.get(name))

    def put(self, name: str, values: Any) -> None:
        """Store one value as a label, and several as a column."""
        self.remove(name)
        if np.ndim(values):
            self.columns[name] = values
        else:
            self.labels[name] = (
                values.item() if isinstance(values, np.ndarray | np.generic) else values
            )

    def pass_source(self, old: str, new: str) -> None:
        """Record that the column `new` was made from `old`."""
        if old in self.sources:
            self.sources[new] = self.sources[old]

    def remove(self, name: str) -> Any:
        """Take the column or label out."""
        values = self.get(name)
        self.columns.pop(name, None)
        self.labels.pop(name, None)
        return values


def free_name(written: str, taken: Container[str]) -> str:
    """A name for a column that vtkit does not interpret, which cannot pass for one that it does."""
    name = label_name(written)
    while name in taken or name in GLOSSARY or name in DIFFERENCES or name in _RESULT_NAMES:
        name += "_"
    return f"{name}_" if name.endswith("_actual") else name
