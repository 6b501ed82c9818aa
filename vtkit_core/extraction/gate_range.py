"""--vg-range: sweeps cut down to some of their gate voltages."""

import math

import xarray as xr

from vtkit_core import schema
from vtkit_core.errors import UsageError
from vtkit_core.units import parse_quantity

_SLACK = 1e-6  # V, so that an end which was stored as a float32 stays inside


def parse_range(text: str) -> tuple[float, float]:
    """The lower and the upper end of "LO:HI", either of which may be left out."""
    ends = text.split(":")
    try:
        if len(ends) != 2:
            raise UsageError("write it as LO:HI, such as 0.2:1.")
        low, high = (
            parse_quantity(end, "V") if end.strip() else default
            for end, default in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except UsageError as error:
        raise UsageError(f"--vg-range {text}: {error}") from None
    return min(low, high), max(low, high)


def within(sweeps: xr.DataTree, low: float, high: float) -> xr.DataTree:
    """The sweeps with only the points whose gate voltage lies between these.

    A grid with no such point keeps its curves, empty, so that they are reported as such.
    """
    nodes, found = {}, False
    for path, node in schema.nodes(sweeps):
        if schema.is_sweep(node):
            is_tied = bool(node["Vg"].isnull().all())
            gate = schema.actual(node, "Vg") if is_tied else node.variables["Vg"]
            inside = (gate >= low - _SLACK) & (gate <= high + _SLACK)
            found |= bool(inside.any())
            if inside.any() and not is_tied:
                node = node.isel(Vg=inside.values)
            else:
                node["Id"] = node["Id"].where(inside)
        nodes[path] = node
    if not found:
        raise UsageError(f"no gate voltage lies from {low:g} to {high:g} V. Check the signs.")
    cut = xr.DataTree.from_dict(nodes)
    cut.attrs |= sweeps.attrs
    return cut
