"""The summary while it is being filled in."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vtkit_core.arrays import Bools, Floats
from vtkit_core.flags import GRADES, Flag
from vtkit_core.results.severity import FlagDefinition
from vtkit_core.summary.columns import NOT_FOUND, PARAMETERS, Reason
from vtkit_core.tracking.conditions import codes, combine

Texts = NDArray[np.object_]
# Where a value cannot be had, and why: one reason for all those rows, or a name for each row.
Gap = tuple[Bools, Reason | Flag | Texts]


class Draft:
    """The values of each row, the reason for each that is empty, and the rows' flags."""

    def __init__(self, size: int, meanings: Mapping[str, FlagDefinition]) -> None:
        self.size = size
        self.meanings = dict(meanings)
        self.values: dict[str, Floats] = {}
        self.reasons: dict[str, Texts] = {}
        self._flags: list[Texts] = []

    def put(self, name: str, values: Floats, *gaps: Gap, sigma: Floats | None = None) -> Bools:
        """Enter a column, and return where it has a value. The first gap that applies is named."""
        reasons = np.where(np.isfinite(values), "", NOT_FOUND.name).astype(object)
        for where, why in reversed(gaps):
            reasons = np.where(where, why if isinstance(why, np.ndarray) else why.name, reasons)
            if isinstance(why, Flag):
                self._define(why)
        present: Bools = reasons == ""
        self.values[name], self.reasons[name] = np.where(present, values, np.nan), reasons
        if sigma is not None:
            self.values[f"{name}_sigma"] = np.where(present, sigma, np.nan)
        return present

    def lacks(self, name: str) -> Gap:
        """The gap of a value that rests on this column."""
        return self.reasons[name] != "", self.reasons[name]

    def flag(self, flag: Flag | Texts, where: Bools) -> None:
        """Add a flag, or the flags of some results, to these rows."""
        if isinstance(flag, Flag):
            self._define(flag)
        self._flags.append(np.where(where, flag.name if isinstance(flag, Flag) else flag, ""))

    def remarks(self) -> dict[str, Texts]:
        """The columns `severity`, `flags` and `missing`."""
        flags = per_combination(self._flags, self._gravest_first)
        names = [name for name in PARAMETERS if name in self.reasons]

        def pairs(reasons: Sequence[str]) -> str:
            return ";".join(f"{n}={why}" for n, why in zip(names, reasons, strict=True) if why)

        return {
            "severity": per_combination([flags], lambda row: self.grade(row[0].partition(";")[0])),
            "flags": flags,
            "missing": per_combination([self.reasons[name] for name in names], pairs),
        }

    def grade(self, name: str) -> str:
        """The severity of one flag, and "ok" for none."""
        return self.meanings[name].severity if name else "ok"

    def _gravest_first(self, texts: Sequence[str]) -> str:
        names = {name for text in texts for name in text.split(";") if name}
        return ";".join(sorted(names, key=lambda name: (-GRADES.index(self.grade(name)), name)))

    def _define(self, flag: Flag) -> None:
        definition = FlagDefinition(flag.name, flag.severity, flag.explanation, flag.remedy)
        self.meanings.setdefault(flag.name, definition)


def per_combination(columns: Sequence[NDArray[Any]], text: Callable[[list[Any]], str]) -> Texts:
    """`text` of each row of the columns. It is called once for each distinct row."""
    number = combine((codes(pd.Series(column)) for column in columns), len(columns[0]))
    _, first, inverse = np.unique(number, return_index=True, return_inverse=True)
    texts = np.array([text([column[row] for column in columns]) for row in first], dtype=object)
    return texts[inverse]


def names_where(marks: Mapping[str, Bools]) -> Texts:
    """For each row, the names whose mark is set, separated by semicolons."""
    return per_combination(
        list(marks.values()),
        lambda row: ";".join(name for name, marked in zip(marks, row, strict=True) if marked),
    )
