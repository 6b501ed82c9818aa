"""A node of the sweep dataset, seen as curves along one dimension."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vtkit_core import schema
from vtkit_core.arrays import Ints
from vtkit_core.errors import ReadError, UsageError, VtkitError, warn
from vtkit_core.units import conversion

LEADING = ("device", "Vd", "Vs", "T")
# How many values make a stepped voltage a curve: unasked, and when methods are named.
_ENOUGH_STEPS, _FEWEST_STEPS = 10, 8
_NOT_LABELS = {"header", "reader", "sweep_order", "status", *schema.CURRENTS}
_QUANTITIES = (*schema.VOLTAGES, *schema.CURRENTS, "T", "W", "L")
_NO_CURRENT = "data without Id along Vg"

Sweeps = xr.Dataset | xr.DataTree | xr.DataArray


@dataclass(frozen=True)
class Grid:
    """Curves along `axis`, numbered in C order over `dims`, which always begin with `LEADING`."""

    path: str
    data: xr.Dataset
    axis: str

    @property
    def name(self) -> str:
        """The node's path, and the axis where that is not the usual one."""
        return self.path if self.axis == _usual_axis(self.data) else f"{self.path}@{self.axis}"

    @property
    def kind(self) -> str:
        return "source" if self.axis == "Vs" else "gate"

    @cached_property
    def dims(self) -> tuple[str, ...]:
        further = [str(d) for d in self.data.variables["Id"].dims if d not in (*LEADING, self.axis)]
        known = [name for name in ("Vg", *schema.FURTHER_DIMENSIONS) if name in further]
        return (*LEADING, *known, *(name for name in further if name not in known))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        sizes = self.data.sizes
        return tuple(1 if name == self.axis else sizes.get(name, 1) for name in self.dims)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def curves_per_device(self) -> int:
        return math.prod(self.shape[1:])

    @property
    def points(self) -> int:
        return self.data.sizes[self.axis]

    def devices(self, which: slice | Ints) -> "Grid":
        """The curves of some of the devices. Nothing is loaded."""
        is_all = isinstance(which, slice) and len(range(self.shape[0])[which]) == self.shape[0]
        if is_all or "device" not in self.data.dims:
            return self
        return replace(self, data=self.data.isel(device=which))

    def per_point(self, variable: xr.Variable) -> NDArray[Any]:
        """The values with a row per curve and a column per point, or one where all are equal."""
        across = [name for name in self.dims if name != self.axis]
        order = [name for name in (*across, self.axis) if name in variable.dims]
        values = self._loaded(variable).transpose([variable.dims.index(n) for n in order])
        width = variable.sizes.get(self.axis, 1)
        if values.size == width:
            return values.reshape(1, width)
        values = values.reshape(*(variable.sizes.get(name, 1) for name in across), width)
        full = [self.data.sizes.get(name, 1) for name in across]
        return np.broadcast_to(values, (*full, width)).reshape(-1, width)

    def _loaded(self, variable: xr.Variable) -> NDArray[Any]:
        try:
            return np.asarray(variable.values)
        except (OSError, RuntimeError) as error:
            # A netCDF file is read only now, piece by piece.
            if not (path := variable.encoding.get("source")):
                raise
            raise ReadError(f"it is damaged ({error})", "Copy or convert it again", path) from None

    def per_curve(self, variable: xr.Variable) -> NDArray[Any]:
        """One value per curve, of a variable that does not run along the sweep."""
        values = self.per_point(variable)[:, 0]
        return np.broadcast_to(values, self.size)

    def labels(self) -> dict[str, xr.Variable]:
        """The coordinates that describe whole curves; the true values of the conditions apart."""
        variables = self.data.variables
        allowed = set(self.dims) - {self.axis}
        names = [*self.data.coords, *(n for n in schema.DEVICE_COORDINATES if n in variables)]
        labels = {
            str(name): _decoded(variables[name])
            for name in names
            if name not in _NOT_LABELS
            and not str(name).endswith("_actual")
            and allowed.issuperset(variables[name].dims)
        }
        for name, size in zip(self.dims, self.shape, strict=True):
            if name not in labels:
                values = np.full(size, np.nan) if name in LEADING[1:] else np.arange(size)
                labels[name] = xr.Variable(name, values) if size > 1 else xr.Variable((), values[0])
        return labels

    def true_labels(self) -> dict[str, xr.Variable]:
        """`<name>_actual` for each curve: the mean of read-back values, NaN if tied or swept."""
        labels = self.labels()
        found = {}
        for name in (*schema.VOLTAGES, "T"):
            if f"{name}_actual" in self.data.variables and name != self.axis:
                true = schema.actual(self.data, name)
                if self.axis in true.dims:
                    if name != "T" and (name not in labels or labels[name].isnull().all()):
                        continue
                    true = _mean_along(true, self.axis)
                    if name != "T":
                        true = true + 0 * labels[name]  # NaN where the terminal is tied
                found[f"{name}_actual"] = true
        return found


def _decoded(label: xr.Variable) -> xr.Variable:
    """Text in place of bytes, which is how xarray gives the names in an older netCDF file."""
    if label.dtype.kind != "S":
        return label
    return xr.Variable(label.dims, np.char.decode(label.values, errors="replace"), label.attrs)


def _mean_along(variable: xr.Variable, axis: str) -> xr.Variable:
    count = variable.notnull().sum(axis)
    mean: xr.Variable = (variable.sum(axis) / count.where(count > 0)).round(12)
    return mean


def find_grids(sweeps: Sweeps, kinds: Collection[str], named: bool) -> list[Grid]:
    """The nodes that can be cut into curves for methods of these kinds; a warning for the rest."""
    grids = []
    skipped: dict[str, list[str]] = {}
    for path, node in sweep_nodes(sweeps):
        axis = _axis(node, kinds, named) if _holds_sweeps(node) else None
        if axis:
            grids.append(Grid(path, _checked(node, axis), axis))
        elif node.variables:
            skipped.setdefault(_why_not(node), []).extend(_sources(node))
    reasons = "; ".join(why + _listing(files) for why, files in skipped.items())
    advice = (
        "A threshold needs Id against a swept gate or source voltage; vtkit inspect FILE shows "
        "what was read."
    )
    if not named and any(
        _holds_sweeps(n) and _axis(n, {"gate"}, True) and not _axis(n, kinds, False)
        for _, n in sweep_nodes(sweeps)
    ):
        advice = "Name a method with -m to cut output curves along their gate steps all the same."
    elif list(skipped) == [_NO_CURRENT]:
        advice = (
            "If these are transistor sweeps, name the signals with --map Id=NAME --map Vg=NAME; "
            "vtkit inspect FILE lists them."
        )
    grids = [grid for grid in grids if grid.size and grid.points]
    if not grids:
        raise VtkitError(f"nothing to extract: {reasons or 'there are no curves'}. {advice}")
    if skipped:
        warn(f"skipped {reasons}. {advice}")
    return grids


def grid_named(sweeps: Sweeps, name: str) -> Grid:
    """The grid of this `Grid.name`."""
    path, _, axis = name.partition("@")
    for found, node in sweep_nodes(sweeps):
        if found == path:
            axis = axis or _usual_axis(node)
            return Grid(path, _checked(node, axis), axis)
    raise UsageError(f"the sweeps have no node {path!r}. Pass those that gave the results.")


def every_grid(sweeps: Sweeps, axis: str) -> list[Grid]:
    """Every node that has this dimension, however few its values."""
    found = [(path, node) for path, node in sweep_nodes(sweeps) if _holds_sweeps(node)]
    return [
        Grid(path, _checked(node, axis), axis)
        for path, node in found
        if axis in node.dims and (axis == "Vs") == (_swept(node) == "Vs") and node["Id"].size
    ]


def sweep_nodes(sweeps: Sweeps) -> list[tuple[str, xr.Dataset]]:
    if isinstance(sweeps, xr.DataArray):
        sweeps = sweeps.to_dataset(name="Id")
    if not isinstance(sweeps, xr.Dataset | xr.DataTree):
        raise UsageError(
            f"sweeps must be an xarray Dataset or DataTree, not a {type(sweeps).__name__}. "
            "vtkit_core.read(paths) makes one from files."
        )
    return list(schema.nodes(sweeps))


def _holds_sweeps(node: xr.Dataset) -> bool:
    """As `schema.is_sweep`, but .sel() may have made a dimension a scalar or dropped it."""
    if "Id" not in node.data_vars or ("Vg" not in node.coords and "Vg" not in node.dims):
        return False
    return "Vg" in node.variables["Id"].dims or {"Vd", "Vs"} <= {*node.coords, *node.dims}


def _swept(node: xr.Dataset) -> str:
    if node.attrs.get("swept") in node.dims:
        return str(node.attrs["swept"])
    return max(("Vg", "Vs", "Vd"), key=lambda name: node.sizes.get(name, 0))


def _usual_axis(node: xr.Dataset) -> str:
    swept = _swept(node)
    gate_follows = "Vg_actual" in node.variables and swept in node.variables["Vg_actual"].dims
    if swept == "Vs" or (swept == "Vd" and gate_follows and node["Vg"].isnull().all()):
        return swept
    return "Vg"


def _axis(node: xr.Dataset, kinds: Collection[str], named: bool) -> str | None:
    """The dimension to cut along: the swept one, or one that was stepped finely enough."""
    swept, usual = _swept(node), _usual_axis(node)
    if swept == usual and swept in node.dims:
        kind, other = ("source", "Vg") if swept == "Vs" else ("gate", "Vs")
        if kind not in kinds and node.sizes.get(other, 0) >= _FEWEST_STEPS:
            return other
        return swept if kind in kinds or named else None
    steps = node.sizes.get("Vg", 0)
    enough = _FEWEST_STEPS if named else min(_ENOUGH_STEPS, node.sizes.get(swept, 0))
    return "Vg" if steps >= max(enough, _FEWEST_STEPS) else None


def _why_not(node: xr.Dataset) -> str:
    if "vt" in node.data_vars:
        return "results, not sweeps"
    if not _holds_sweeps(node):
        return _NO_CURRENT
    if _swept(node) == "Vd" and "Vd" in node.dims:
        return "output curves (Vd swept) with too few gate steps"
    if _swept(node) == "Vs" and "Vs" in node.dims:
        return "source sweeps, which no default method takes"
    return "curves with too few gate steps"


def _sources(node: xr.Dataset) -> list[str]:
    if "source" not in node.variables:
        return [node.attrs["source"]] if "source" in node.attrs else []
    return [str(name) for name in dict.fromkeys(node["source"].values.ravel()) if name]


def _listing(files: list[str], most: int = 5) -> str:
    files = list(dict.fromkeys(files))
    more = f" and {len(files) - most} more" if len(files) > most else ""
    return f" in {', '.join(files[:most])}{more}" if files else ""


def _checked(node: xr.Dataset, axis: str) -> xr.Dataset:
    """A hand-built node in SI units, without what does not belong to Id."""
    dims = set(node.variables["Id"].dims)
    node = node.drop_dims([name for name in node.dims if name not in dims])
    for name in (*schema.VOLTAGES, "T"):
        if (name == axis or node.sizes.get(name, 1) > 1) and name not in node.variables:
            raise UsageError(f"the dimension {name} has no values. Add them with assign_coords.")
    if "status" in node.variables and node.variables["status"].dtype.kind not in "fiub":
        raise UsageError("status must hold numbers, 0 for a good point. Rename that variable.")
    for name in [
        n for stem in _QUANTITIES for n in (stem, f"{stem}_actual") if n in node.variables
    ]:
        variable, attributes = node.variables[name], schema.attributes(name)
        if variable.dtype.kind not in "fiu":
            raise UsageError(f"{name} must hold numbers, in {attributes['units']}.")
        written = variable.attrs.get("units") or attributes["units"]
        found = conversion(written, attributes["units"])
        if found is None:
            raise UsageError(f"{name} has the unit {written!r}. Give it in {attributes['units']}.")
        if found != (1.0, 0.0):
            scaled = (variable.dims, variable.data * found[0] + found[1], attributes)
            node = (
                node.assign_coords({name: scaled})
                if name in node.coords
                else node.assign({name: scaled})
            )
    return node
