"""The result dataset as a table."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core import schema
from vtkit_core.errors import UsageError
from vtkit_core.flags import NOT_RUN
from vtkit_core.results.severity import flag_definitions, with_severity

# The attribute by which a dataset or a netCDF file is known to hold results.
FORMAT_ATTRIBUTE = "vtkit_results_version"
FORMAT_VERSION = 1

LEADING_COLUMNS = ("source", "device", "polarity", "W", "L", "T", "Vd", "Vs", "Vb")
RESULT_COLUMNS = ("method", "vt", "vt_sigma", "flags")
GRADE_COLUMNS = ("valid", "severity")
_NOT_SHOWN = {"curve", "sha256", "assumed", "node", "position", "recorded_at"}


def to_table(results: xr.Dataset, *, internal: bool = False) -> pd.DataFrame:
    """A row for each curve and method that was run: the columns of the CSV, and `valid`.

    T and the voltages are the true values. `internal` adds `node` and `position`, the
    `construction_*` columns, and `T_nominal`, `Vd_nominal`, `Vs_nominal`, `Vb_nominal` to group by.
    `attrs` has the "units" of the columns, and which are further "conditions" and "outputs".
    Its "flags" has the `FlagDefinition` of each flag in the table, by name.
    """
    if not isinstance(results, xr.Dataset) or not {"vt", "flags"} <= set(results.data_vars):
        raise UsageError("to_table takes the dataset that vtkit_core.extract returns.")
    results = with_severity(results.compute())
    variables = results.variables
    dims = sorted(variables["flags"].dims, key=lambda name: name == "method")
    sizes = {name: results.sizes[name] for name in dims}
    ran = np.flatnonzero(variables["flags"].transpose(*dims).values.ravel() != NOT_RUN.name)
    places = (
        dict(zip(dims, np.unravel_index(ran, tuple(sizes.values())), strict=True)) if dims else {}
    )

    def column(name: str) -> Any:
        if name not in variables:
            return np.full(len(ran), "" if name == "source" else np.nan)
        values = np.asarray(variables[name].values)
        if not values.ndim:
            return np.full(len(ran), values, dtype=object if values.dtype.kind == "U" else None)
        return values[tuple(places[dim] for dim in variables[name].dims)]

    further, labels = _label_names(results)
    drawn = [str(name) for name in results.data_vars if str(name).startswith("construction_")]
    outputs = [
        str(n) for n in results.data_vars if n not in (*RESULT_COLUMNS, *GRADE_COLUMNS, *drawn)
    ]
    names = [*LEADING_COLUMNS, *further, *RESULT_COLUMNS, *outputs, *labels, *GRADE_COLUMNS]
    origin = {name: f"{name}_actual" if f"{name}_actual" in variables else name for name in names}
    if internal:
        origin |= {name: name for name in ("node", "position", *drawn)}
        origin |= {"recorded_at": "recorded_at"} if "recorded_at" in variables else {}
        origin |= {f"{name}_nominal": name for name in ("T", "Vd", "Vs", "Vb")}
    table = pd.DataFrame({name: column(source) for name, source in origin.items()}, copy=False)
    table.attrs["units"] = {name: _unit(results, source) for name, source in origin.items()}
    table.attrs["conditions"] = further
    table.attrs["outputs"] = outputs
    table.attrs["flags"] = flag_definitions(results, table["flags"].unique())
    return table


def _label_names(results: xr.Dataset) -> tuple[list[str], list[str]]:
    """The further dimensions in their order, and the remaining labels."""
    names = [
        str(name)
        for name in results.coords
        if name not in (*LEADING_COLUMNS, *RESULT_COLUMNS, *_NOT_SHOWN)
        and not str(name).endswith("_actual")
    ]
    known = [name for name in ("Vg", *schema.FURTHER_DIMENSIONS) if name in names]
    further = known + [name for name in names if name in results.indexes and name not in known]
    rest = [name for name in (*schema.DEVICE_COORDINATES, *names) if name in names]
    return further, [name for name in dict.fromkeys(rest) if name not in further]


def _unit(results: xr.Dataset, name: str) -> str:
    attributes = results.variables[name].attrs if name in results.variables else {}
    unit: str = attributes.get("units", schema.attributes(name)["units"])
    return "" if unit == "1" else unit
