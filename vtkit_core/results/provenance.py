"""How results were made, as far as it bears on the rows that they have."""

import json
from typing import Any

import numpy as np
import xarray as xr

from vtkit_core.flags import NOT_RUN


def methods_that_ran(results: xr.Dataset) -> dict[str, tuple[str, str]]:
    """The package and the options of each method that gave a row."""
    options, plugins = (json.loads(results.attrs.get(n, "{}")) for n in ("options", "plugins"))
    flags = results.variables["flags"].transpose("method", ...).values
    ran = (flags != NOT_RUN.name).any(axis=tuple(range(1, flags.ndim)))
    return {
        name: (plugins.get("methods", {}).get(name, ""), pairs(options.get(name, {})))
        for name in np.asarray(results["method"].values)[ran].tolist()
    }


def extracted_with(results: xr.Dataset) -> str:
    """The versions of the packages that extracted them, which may have been long ago."""
    return pairs(json.loads(results.attrs.get("versions", "{}")), " ")


def pairs(values: dict[str, Any], between: str = "=") -> str:
    """ "a=1, b=2", without what is None."""
    return ", ".join(f"{key}{between}{value}" for key, value in values.items() if value is not None)
