"""The results as the one table that tracking, the pictures and the report all work on."""

import math
import re

import pandas as pd
import xarray as xr

from vtkit_core.errors import UsageError
from vtkit_core.extraction.comparisons import OUTPUTS
from vtkit_core.methods import Check, Method
from vtkit_core.plugins import registry
from vtkit_core.results import GRADE_COLUMNS, LEADING_COLUMNS, RESULT_COLUMNS, to_table

# The column of a Vt that is known apart from the series, from which its shifts count; 0 if only
# the shifts are known.
VT_FRESH = "vt_fresh"
_INTERNAL = re.compile(r"construction_|.*_nominal$")
_NEVER_LABELS = (*RESULT_COLUMNS, *GRADE_COLUMNS, "delta_vt", "reference_shift", VT_FRESH)


def as_table(results: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """The rows of `to_table`, with where and when each curve is.

    A table of the user's own gets the columns that it lacks.
    """
    if not isinstance(results, pd.DataFrame):
        table = to_table(results, internal=True)
        return table.drop(columns=[name for name in table if _INTERNAL.match(name)])
    if "device" not in results:
        raise UsageError("the results have no device. Pass what vtkit_core.extract gives.")
    if "vt" not in results and "delta_vt" in results:
        results = results.assign(vt=results["delta_vt"], **{VT_FRESH: 0.0})
    blanks: dict[str, float | str] = dict.fromkeys((*LEADING_COLUMNS, "vt", "vt_sigma"), math.nan)
    blanks |= dict.fromkeys(("source", "polarity", "method", "flags"), "")
    lacking = {name: blank for name, blank in blanks.items() if name not in results}
    table = results.reset_index(drop=True).assign(**lacking)
    return table[[*LEADING_COLUMNS, *(name for name in table if name not in LEADING_COLUMNS)]]


def labels_first(table: pd.DataFrame) -> pd.DataFrame:
    """The table with every label before `method`, which is where `label_names` looks."""
    outputs = table.attrs["outputs"] if "outputs" in table.attrs else [*result_units(), "Id"]
    rest = [name for name in table if name in (*_NEVER_LABELS, *outputs) or _INTERNAL.match(name)]
    first = [*(name for name in table if name not in rest), "method"]
    ordered = table[[*first, *(name for name in rest if name != "method")]].copy()
    # pandas would copy the attributes in every operation.
    ordered.attrs = {}
    return ordered


def result_units() -> dict[str, str]:
    """The unit of Vt and of every output that is installed."""
    installed = registry()
    makers: list[Method | Check] = [*installed.methods.values(), *installed.checks.values()]
    outputs = [output for maker in makers for output in maker.outputs]
    return {"vt": "V"} | {o.name: o.unit for o in reversed((*outputs, *OUTPUTS))}
