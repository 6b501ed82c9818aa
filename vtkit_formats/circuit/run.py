"""One analysis as a simulator saved it, before anything is read into its signals."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.floating[Any]]

# Numbers the tables of a file that does not save what its outer sweep stepped.
UNRECORDED_SWEEP = "sweep"


@dataclass(eq=False)
class Signal:
    """A value per row. `unit` is "V", "A", "s", "Hz", "degC", or empty where the file is silent."""

    name: str
    values: Samples
    unit: str = ""


@dataclass
class Run:
    """Tables stacked row by row. `signals[0]` is the inner sweep; `outer` is fixed in a table.

    `counts` is the number of rows of each table; left empty, there is one table. `part` tells
    apart the runs of one file that need not be of the same transistor. `selected` says that
    the file holds only the signals that were asked for, so that a missing node proves nothing.
    """

    signals: list[Signal]
    outer: list[Signal] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    header: str = ""
    name: str = ""
    values: dict[str, float | str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    part: str = ""
    selected: bool = False
