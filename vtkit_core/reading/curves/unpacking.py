"""A node of the sweep dataset back into curves: to join it with other input, or to write it."""

# xarray's Variable takes type arguments only from xarray 2026.12 on.
# mypy: disable-error-code="type-arg"

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vtkit_core import schema
from vtkit_core.reading.curves.bundles import Bundle, mean_level
from vtkit_core.vocabulary.values import as_text


def unpack(node: xr.Dataset) -> Bundle:
    """The curves that were measured, with true values in place of nominal ones."""
    swept = schema.swept_terminal(node)
    sizes = {dim: size for dim, size in node["Id"].sizes.items() if dim != swept}

    def rows(variable: xr.Variable) -> NDArray[Any]:
        along = {swept: node.sizes[swept]} if swept in variable.dims else {}
        full = sizes | along
        own = variable.transpose(*full, missing_dims="ignore").values
        own = own.reshape([variable.sizes.get(dim, 1) for dim in full])
        values: NDArray[Any] = np.broadcast_to(own, tuple(full.values()))
        values = values.reshape(-1, *along.values())
        if values.dtype.kind in "USO":
            return (
                values.astype(str).astype(object)
                if values.dtype.kind == "S"
                else values.astype(object)
            )
        return values if along and values.dtype.kind in "fu" else values.astype(float)

    bundle = Bundle(swept, {}, {})
    for name in map(str, node.variables):
        variable = schema.actual(node, name)
        if not name.endswith("_actual") and set(variable.dims) <= {*sizes, swept}:
            (bundle.points if swept in variable.dims else bundle.labels)[name] = rows(variable)
            bundle.units[name] = variable.attrs.get("units", "")
    current = bundle.points["Id"]
    status = np.nan_to_num(bundle.points.get("status", np.zeros(current.shape, dtype=np.uint8)))
    bundle.points["status"] = status.astype(np.uint8, copy=False)
    for name in bundle.points.keys() & {*schema.VOLTAGES, "T"} - {swept}:
        bundle.labels[name] = mean_level(bundle, name)
    device = bundle.labels.get("device", np.zeros(len(current)))
    bundle.labels["device"] = np.frompyfunc(as_text, 1, 1)(device)
    measured = ~np.isnan(current).all(axis=1) | status.any(axis=1)
    return bundle if measured.all() else bundle.curves(measured)
