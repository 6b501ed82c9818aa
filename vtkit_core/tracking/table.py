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

_NEVER_LABELS = (*RESULT_COLUMNS, *GRADE_COLUMNS, "delta_vt", "reference_shift")


def as_table(results: xr.Dataset | pd.DataFrame) -> pd.DataFrame:
    """The rows of `to_table`; a table of the user's own gets the columns that it lacks."""
    if not isinstance(results, pd.DataFrame):
        return to_table(results)
    if missing := [name for name in ("device", "vt") if name not in results]:
        raise UsageError(f"the results have no {missing[0]}. Pass what vtkit_core.extract gives.")
    blanks: dict[str, float | str] = dict.fromkeys((*LEADING_COLUMNS, "vt_sigma"), math.nan)
    blanks |= dict.fromkeys(("source", "polarity", "method", "flags"), "")
    lacking = {name: blank for name, blank in blanks.items() if name not in results}
    table = results.reset_index(drop=True).assign(**lacking)
    return table[[*LEADING_COLUMNS, *(name for name in table if name not in LEADING_COLUMNS)]]


def labels_first(table: pd.DataFrame) -> pd.DataFrame:
    """The table with every label before `method`, which is where `label_names` looks."""
    outputs = table.attrs["outputs"] if "outputs" in table.attrs else _known_outputs()
    rest = [
        name
        for name in table
        if name in (*_NEVER_LABELS, *outputs) or re.match(r"construction_|.*_nominal$", name)
    ]
    first = [*(name for name in table if name not in rest), "method"]
    ordered = table[[*first, *(name for name in rest if name != "method")]].copy()
    # pandas would copy the attributes in every operation.
    ordered.attrs = {}
    return ordered


def _known_outputs() -> list[str]:
    installed = registry()
    makers: list[Method | Check] = [*installed.methods.values(), *installed.checks.values()]
    outputs = [output for maker in makers for output in maker.outputs]
    return [o.name for o in (*outputs, *OUTPUTS)]
