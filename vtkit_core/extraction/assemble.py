"""From the outcome of the batches to the result dataset."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

import vtkit_core
from vtkit_core import flags, schema
from vtkit_core.arrays import Ints
from vtkit_core.extraction.batch import Outcome
from vtkit_core.extraction.collector import CONSTRUCTION
from vtkit_core.extraction.conditions import group_numbers, label_columns, occurrence
from vtkit_core.extraction.grid import LEADING, Grid
from vtkit_core.extraction.plan import Plan
from vtkit_core.extraction.schedule import Share, device_numbers
from vtkit_core.results import FORMAT_ATTRIBUTE, FORMAT_VERSION
from vtkit_core.results.selection import Results
from vtkit_core.results.severity import FLAGS_ATTRIBUTE, describe_flags

RESULT_GLOSSARY = {
    "vt": ("V", "threshold voltage, as a signed gate-source voltage"),
    "vt_sigma": ("V", "one standard uncertainty of vt"),
    "flags": ("1", "remarks on the result, separated by semicolons"),
    "valid": ("1", "vt is present and no flag rules it out"),
    "severity": ("1", "grade of the gravest flag: ok, note, warning or invalid"),
    "method": ("1", "extraction method"),
    "node": ("1", "node of the sweep dataset that holds the curve"),
    "position": ("1", "number of the curve within its node"),
} | dict.fromkeys(
    CONSTRUCTION, ("1", "the method's construction, on its trace of the n-type curve")
)


def on_one_grid(grid: Grid, outcome: Outcome, plan: Plan, first: int = 0) -> xr.Dataset:
    """Results over the grid's own dimensions; `first` is the position of its first curve."""
    dims, shape = grid.dims, grid.shape
    labels = _labels(grid, plan)
    for name in dims:
        if not labels[name].dims:
            labels[name] = xr.Variable(name, labels[name].values[None], labels[name].attrs)
    labels["polarity"] = _polarity(grid, labels.get("polarity"), outcome.polarity)
    labels["node"] = xr.Variable((), grid.name)
    labels["position"] = xr.Variable(dims, np.arange(first, first + grid.size).reshape(shape))
    variables = {
        name: (("method", *dims), values.reshape(len(plan.steps), *shape))
        for name, values in outcome.variables.items()
    }
    return _dataset(variables, xr.Coordinates(labels), plan)


def _polarity(grid: Grid, given: xr.Variable | None, found: Any) -> xr.Variable:
    """The polarity along `device`, unless it was given in more detail."""
    if given is not None and set(given.dims) - {"device"}:
        return (
            given if "polarity" in grid.dims else xr.Variable(grid.dims, found.reshape(grid.shape))
        )
    # With the given values, lazy results can be selected by polarity without computing anything.
    if (
        given is not None
        and given.dims
        and not given.chunks
        and np.isin(given.values, ("n", "p")).all()
    ):
        return given
    return xr.Variable("device", found[:: grid.curves_per_device])


class CurveList:
    """The curves of several grids along one dimension `curve`, device by device."""

    def __init__(self, grids: Sequence[Grid], plan: Plan) -> None:
        self.grids, self.plan = grids, plan
        self.numbers = device_numbers(grids)

    def results(self, batches: list[list[Share]], outcome: Outcome) -> xr.Dataset:
        """The dataset for the outcome of these consecutive batches."""
        shares = [share for batch in batches for share in batch]
        pieces = [self.grids[share.grid].devices(share.which) for share in shares]
        size = len(outcome.polarity)
        is_whole = size == sum(grid.size for grid in self.grids)
        # All parts must have the same columns: a device of every grid lends them, and is dropped.
        samples = [] if is_whole else [grid.devices(slice(1)) for grid in self.grids]
        columns, units = self._columns([*pieces, *samples])
        device, columns["position"] = np.concatenate([self._places(s) for s in shares], axis=1)
        rows = np.argsort(device, kind="stable")
        if isinstance(outcome.polarity, np.ndarray):
            rows = rows[(outcome.variables["flags"] != flags.NOT_RUN.name).any(axis=0)[rows]]
        columns = {name: values[rows] for name, values in columns.items()}
        levels = _index_levels(self.grids, columns, device[rows]) if is_whole else self._levels
        if "repeat" in levels and ("repeat" not in columns or _repeats(columns, levels).any()):
            columns["repeat"] = _repeats(columns, [name for name in levels if name != "repeat"])
        index = pd.MultiIndex.from_arrays([columns.pop(name) for name in levels], names=levels)
        coordinates = xr.Coordinates.from_pandas_multiindex(index, "curve").assign(
            {name: xr.Variable("curve", values) for name, values in columns.items()}
            | {"polarity": xr.Variable("curve", outcome.polarity[rows])}
        )
        variables = {n: (("method", "curve"), v[:, rows]) for n, v in outcome.variables.items()}
        results = _dataset(variables, coordinates, self.plan)
        for name, unit in units.items():
            results.variables[name].attrs["units"] = unit
        return results

    def _columns(self, pieces: list[Grid]) -> tuple[dict[str, NDArray[Any]], dict[str, str]]:
        """Each label for every curve, and the labels' units."""
        labels = [_labels(piece, self.plan) for piece in pieces]
        read_back = dict.fromkeys(n for known in labels for n in known if n.endswith("_actual"))
        for piece, known in zip(pieces, labels, strict=True):
            known.pop("polarity", None)
            known["node"] = xr.Variable((), piece.name)
            for name in read_back:
                if (nominal := known.get(name.removesuffix("_actual"))) is not None:
                    known.setdefault(name, nominal)
        units = {n: v.attrs["units"] for k in labels for n, v in k.items() if "units" in v.attrs}
        return label_columns(pieces, labels), units

    def _places(self, share: Share) -> Ints:
        """Two rows: the number of each curve's device, and the curve's position in its grid."""
        grid = self.grids[share.grid]
        each, devices = grid.curves_per_device, np.arange(grid.shape[0])[share.which]
        positions = devices[:, None] * each + np.arange(each)
        return np.stack([np.repeat(self.numbers[share.grid][devices], each), positions.ravel()])

    @cached_property
    def _levels(self) -> list[str]:
        """The index for results in parts, which must be settled before the first."""
        unneeded = {"device", *schema.PROVENANCE, *schema.DEVICE_COORDINATES, *RESULT_GLOSSARY}
        unneeded |= self.plan.outputs().keys()
        labels = [
            {n: v for n, v in grid.labels().items() if n not in unneeded or n in grid.dims[1:]}
            for grid in self.grids
        ]
        numbers = zip(self.grids, self.numbers, strict=True)
        device = np.concatenate([np.repeat(n, grid.curves_per_device) for grid, n in numbers])
        columns = label_columns(self.grids, labels) | {"device": device}
        return _index_levels(self.grids, columns, device)


def _index_levels(
    grids: Sequence[Grid], columns: dict[str, NDArray[Any]], device: Ints
) -> list[str]:
    """The labels that tell a device's curves apart, with `repeat` where the others do not."""
    dims = dict.fromkeys(name for grid in grids for name in grid.dims)
    descriptive = {*schema.PROVENANCE, *schema.DEVICE_COORDINATES, "node", "position", "repeat"}
    devices = len(np.unique(device))
    further = [
        name
        for name in dict.fromkeys(("Vg", *schema.FURTHER_DIMENSIONS, *columns))
        if name in columns and name not in LEADING and not name.endswith("_actual")
        if name in dims
        or (name not in descriptive and group_numbers([device, columns[name]]).max() >= devices)
    ]
    levels = [*LEADING, *further]
    if "repeat" not in levels and _repeats(columns, levels).any():
        levels.append("repeat")
    return levels


def _repeats(columns: dict[str, NDArray[Any]], names: list[str]) -> Ints:
    """For each curve, how many earlier ones agree with it in these labels."""
    return occurrence(group_numbers(columns[name] for name in names))


def _labels(grid: Grid, plan: Plan) -> dict[str, xr.Variable]:
    """The grid's labels; one that has the name of a result gets the prefix `label_`."""
    taken = {*RESULT_GLOSSARY, *plan.outputs(), "curve"}
    labels = grid.labels() | grid.true_labels()
    if clash := taken & set(grid.dims):
        raise vtkit_core.UsageError(f"{clash.pop()!r} is the name of a result. Rename that label.")
    plain = {n: xr.Variable(v.dims, v.data, dict(v.attrs)) for n, v in labels.items()}
    if isinstance(device := labels["device"], xr.IndexVariable) and not device.level_names:
        plain["device"] = device.drop_encoding()  # The index of a large lot is slow to make anew.
    return {f"label_{name}" if name in taken else name: label for name, label in plain.items()}


def _dataset(variables: dict[str, Any], coordinates: xr.Coordinates, plan: Plan) -> xr.Dataset:
    results = Results(
        {name: xr.Variable(*given) for name, given in variables.items()},
        coordinates.assign(method=[step.method.name for step in plan.steps]),
        _record(plan),
    )
    glossary = RESULT_GLOSSARY | {
        n: (o.unit or "1", o.description) for n, o in plan.outputs().items()
    }
    for name, variable in results.variables.items():
        if name in glossary:
            variable.attrs = dict(zip(("units", "long_name"), glossary[str(name)], strict=True))
        elif name != "curve":
            variable.attrs = schema.attributes(str(name)) | variable.attrs
    return results


def _record(plan: Plan) -> dict[str, Any]:
    """How the results were made, in attributes that netCDF can hold."""
    options = {step.method.name: dict(step.options) for step in plan.steps}
    for step in plan.steps:
        if step.categories:
            options[step.method.name]["categories"] = [asdict(c) for c in step.categories]
    plugins = {
        "methods": {step.method.name: step.origin for step in plan.steps},
        "checks": {check.name: origin for check, origin in plan.checks},
    }
    methods = {
        method.name: {
            "sweep": method.sweep,
            "region": method.region,
            "outputs": [plan.column(method, output) for output in method.outputs],
        }
        for method in (step.method for step in plan.steps)
    }
    versions = {"vtkit": vtkit_core.__version__, "numpy": np.__version__, "xarray": xr.__version__}
    return {
        FORMAT_ATTRIBUTE: FORMAT_VERSION,
        "options": json.dumps(options, default=str),
        "methods": json.dumps(methods),
        "plugins": json.dumps(plugins),
        # All that are known: lazy results cannot yet say which of them they will have.
        FLAGS_ATTRIBUTE: describe_flags(flags.KNOWN_FLAGS.values()),
        "versions": json.dumps(versions),
    }
