"""Short names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def blank_of(dtype: np.dtype[Any]) -> Any:
    """What stands for no value in an array of this type."""
    return {"f": np.nan, "O": ""}.get(dtype.kind, 0)
