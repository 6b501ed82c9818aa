"""What a trend law declares, gets and returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.flags import Flag
from vtkit_core.laws.regression import (
    CONFIDENCE,
    POOR_FIT,
    UNDETERMINED,
    UNTESTED_LAW,
    Bounds,
    TooFewPoints,
    coverage_factor,
    fit_terms,
)
from vtkit_core.laws.trend import LawFit, Quantity, Sample, Scatter, Terms, Trend
from vtkit_core.methods import Option

__all__ = [
    "CONFIDENCE",
    "EXPOSURES",
    "FROM_ZERO",
    "OPPOSITE_SHIFT",
    "POOR_FIT",
    "UNDETERMINED",
    "UNTESTED_LAW",
    "Law",
    "LawFit",
    "Quantity",
    "Sample",
    "Scatter",
    "Series",
    "TooFewPoints",
    "Trend",
    "coverage_factor",
]

# These start at 0, the fresh state, and only accumulate.
EXPOSURES = ("dose", "stress_time")
# Along these, people look at the shift since the start.
FROM_ZERO = (*EXPOSURES, "time", "recovery_time")

OPPOSITE_SHIFT = Flag(
    "opposite_shift",
    "A device moves the other way: against most of its kind, or to a smaller |Vt| under stress.",
    "Check its contacts, stress bias and fresh measurement; its own fit is reported as it is.",
)


@dataclass(frozen=True, eq=False)
class Series:
    """The valid results of one method under one set of conditions, in order of rising `x`.

    over       The name of x, and `unit` its SI unit. Names (device, wafer) are numbered from 0.
    vt, sigma  Signed, in V, with repeats averaged; `sigma` is NaN where unknown.
    polarity   +1 or -1.
    columns    The other columns of the results table, with a value per point.
    annealing  The annealing steps that belong to a dose series, if there are any.
    quantity   What `vt` and `sigma` hold, in `quantity_unit`, if the user tracks another result.
               A law states its units as for Vt all the same, and vtkit converts them.
    """

    over: str
    unit: str
    x: Floats
    vt: Floats
    sigma: Floats
    polarity: float = 1.0
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    annealing: Series | None = None
    quantity: str = "vt"
    quantity_unit: str = "V"

    def __len__(self) -> int:
        return len(self.x)

    @property
    def scale(self) -> float:
        """What is to these values as a volt is to Vt, for judging whether a difference is small."""
        if self.quantity_unit == "V":
            return 1.0
        return float(np.median(np.abs(self.vt)) or np.abs(self.vt).max() or 1.0)

    @property
    def is_recovery(self) -> bool:
        """Whether the device rests after a stress."""
        phase = self.columns.get("phase", [""])[0]
        return self.over == "recovery_time" or bool(phase == "recovery")

    def fit(self, terms: Terms, shape: Bounds | None = None, *more: Bounds) -> LawFit:
        """Fit Vt as a sum of `terms(x)`, each times a coefficient: `lambda x: [1, x]` is a line.

        With `shape`, the terms are `terms(x, p)`, and the positive parameter p is sought between
        those two bounds; `more` bounds add further ones. No starting guess is needed.
        """
        shapes = [shape, *more] if shape else []
        return fit_terms(self.x, self.vt, self.sigma, terms, shapes, self.scale)

    def take(self, rows: Ints | Bools) -> Series:
        """Some of the points."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(
            self, x=self.x[rows], vt=self.vt[rows], sigma=self.sigma[rows], columns=columns
        )

    def groups(self, *names: str) -> list[Series]:
        """The series split by the values of those of the named columns that it has."""
        keys = [self.columns[name].astype(str) for name in names if name in self.columns]
        rows: dict[tuple[str, ...], list[int]] = {}
        for row, (_, *key) in enumerate(zip(self.x, *keys, strict=True)):
            rows.setdefault(tuple(key), []).append(row)
        return [self.take(np.array(members)) for members in rows.values()]


@dataclass(frozen=True)
class Law:
    """A trend law: `run(series, **options)` gives a `Trend`.

    over     What x may be; anything if empty.
    pools    Columns that do not split this law's series, such as "device" and "T".
    default  Whether to run on a series when the user names no law.
    only_vt  Whether it has no meaning for another quantity, such as the swing.
    """

    name: str
    description: str
    run: Callable[..., Trend]
    over: tuple[str, ...] = ()
    pools: tuple[str, ...] = ()
    options: tuple[Option, ...] = ()
    default: Callable[[Series], bool] | None = None
    only_vt: bool = False
