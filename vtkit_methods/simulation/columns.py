"""Tables as plain arrays: pandas takes longer to load than many a circuit takes to simulate."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vtkit_core import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


class Coded(NamedTuple):
    """A column of few values, all text or all numbers: row k holds `values[codes[k]]`."""

    codes: Ints
    values: Sequence[str] | Floats

    def expanded(self) -> Any:
        """The column for a DataFrame."""
        import pandas as pd

        if isinstance(self.values, np.ndarray):
            return self.values[self.codes]
        own, names = pd.factorize(np.array(self.values))
        return pd.Categorical.from_codes(own[self.codes], names)


# The plain arrays are voltages.
Table = Mapping[str, Floats | Coded]


def as_frame(tables: Sequence[Table], order: Sequence[str]) -> "pd.DataFrame":
    """The tables one below the other, with the columns `order`."""
    import pandas as pd

    frames = [
        pd.DataFrame(
            {name: c.expanded() if isinstance(c, Coded) else c for name, c in table.items()},
            copy=False,
        )
        for table in tables
    ]
    return (pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0])[list(order)]
