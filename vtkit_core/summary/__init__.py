"""The parameter sheet: one row for each transistor and condition.

sources (which curves and methods) → parameters → groups → lengths → limits → display.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core.errors import UsageError
from vtkit_core.results import to_table
from vtkit_core.summary import columns, groups, lengths
from vtkit_core.summary.draft import Draft, names_where
from vtkit_core.summary.groups import statistics
from vtkit_core.summary.limits import Limits, parse_limits, verdict, yields
from vtkit_core.summary.parameters import add_parameters
from vtkit_core.summary.sources import NONE, find_sources
from vtkit_core.tracking.columns import select
from vtkit_core.tracking.points import flag_names
from vtkit_core.tracking.table import labels_first

__all__ = ["statistics", "summarize", "yields"]


def summarize(
    results: xr.Dataset,
    limits: Limits | None = None,
    *,
    where: Mapping[str, float | str] | None = None,
) -> pd.DataFrame:
    """One row for each transistor and condition, at the body bias nearest zero, in SI units.

    results  From `extract`. `vt_lin` and `vt_sat` are by the first method that suits each region.
    limits   {"vt_lin": (0.4, 0.5), "i_off": ":1n"}; adds the columns `pass` and `failed`.
    where    Use only results with these labels: {"abs(Vds)": "50m,1.2", "Vbs": -0.6}.

    An invalid value is NaN, and the column `missing` gives the reason for every NaN. `attrs` has
    the "units" of the columns, the names of the "labels", and the definitions of the "flags".
    """
    if not isinstance(results, xr.Dataset) or "flags" not in results:
        raise UsageError("summarize takes the dataset that vtkit_core.extract returns.")
    table = to_table(results, internal=True)
    if table.empty:
        raise UsageError("these results are empty: no method was run on any curve.")
    meanings, units = table.attrs["flags"], table.attrs["units"]
    found = find_sources(results, select(labels_first(table), where or {}))
    draft = Draft(len(found.first), meanings)
    how = add_parameters(draft, found)

    biases = {name: np.asarray(how[name], float) for name in ("vbs", "vds_lin", "vds_sat")}
    group = groups.like_groups(found.keys, biases, (), groups.FEWEST_FOR_OUTLIERS)
    curves = 2 * (found.linear != NONE) + (found.high != NONE)
    odd = names_where(groups.outliers(draft.values, group, curves))
    draft.flag(groups.OUTLIER, odd != "")
    del biases["vds_sat"]
    series = groups.like_groups(found.keys, biases, ("L",), lengths.FEWEST_LENGTHS)
    lengths.add_length_series(draft, found, series)

    own = draft.values | how | {"like_group": group, "outlier_in": odd} | draft.remarks()
    # A label of the user's may have the name of one of the sheet's columns.
    labels = {f"label_{n}" if n in columns.COLUMNS else n: n for n in found.keys}
    sheet = pd.DataFrame(
        {name: found.table[label].to_numpy()[found.first] for name, label in labels.items()}
        | {name: own[name] for name in columns.COLUMNS if name in own}
    )
    units = {name: units[label] for name, label in labels.items()}
    units |= {name: unit for name, (unit, _) in columns.COLUMNS.items() if name in own}
    if checked := parse_limits(limits or {}, units):
        sheet = sheet.assign(**verdict(sheet, checked))
    named = flag_names(
        [*sheet["flags"].unique(), *np.concatenate([pd.unique(r) for r in draft.reasons.values()])]
    )
    sheet.attrs = {
        "units": units,
        "labels": list(labels),
        "flags": {name: draft.meanings[name] for name in named if name in draft.meanings},
        "limits": checked,
    }
    return sheet
