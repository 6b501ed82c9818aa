"""--where, on the result dataset."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core.arrays import Bools
from vtkit_core.flags import NOT_RUN
from vtkit_core.results import to_table
from vtkit_core.tracking.columns import label_names, matching, select
from vtkit_core.tracking.table import labels_first


def chosen_parts(parts: Iterable[xr.Dataset], where: Mapping[str, str]) -> Iterator[xr.Dataset]:
    """The parts that have a match, with their other results marked as not run.

    If none has, the error lists the values that exist in any of them.
    """
    passed_over, has_matched = [], False
    for part in parts:
        table = labels_first(to_table(part))
        chosen = np.all([matching(table, *item) for item in where.items()], axis=0)
        if chosen.any():
            has_matched = True
            yield _only(part, chosen)
        elif not has_matched:
            passed_over.append(table[[*label_names(table), "method"]].drop_duplicates())
    if not has_matched:
        select(pd.concat(passed_over), where)


def _only(results: xr.Dataset, rows: Bools) -> xr.Dataset:
    """`rows` marks rows of `to_table`, which has the methods of one curve next to each other."""
    flags = results.variables["flags"].transpose(..., "method")
    keep = flags.values != NOT_RUN.name
    keep[keep] = rows
    mask = xr.Variable(flags.dims, keep)
    blanks: dict[str, Any] = {"flags": NOT_RUN.name, "severity": NOT_RUN.severity, "valid": False}
    results = results.copy()
    for name in list(results.data_vars):
        variable = results.variables[name]
        kept = mask.transpose(*variable.dims).values
        variable.values = np.where(kept, variable.values, blanks.get(str(name), np.nan))
    return results
