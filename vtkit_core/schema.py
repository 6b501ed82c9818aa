"""The sweep dataset: its names, their units, and how to look into one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

# The attribute of a tree, and of its netCDF file, that says which layout it has.
FORMAT_ATTRIBUTE = "vtkit_format_version"
FORMAT_VERSION = 1

DIMENSIONS = ("device", "Vg", "Vd", "Vs", "T")
VOLTAGES = ("Vg", "Vd", "Vs", "Vb")
CURRENTS = ("Id", "Ig", "Is", "Ib")
# Further dimensions in their order. One that does not vary is a scalar coordinate, and one that is
# fixed for each device a coordinate along `device`. The user's own labels follow the same rule.
FURTHER_DIMENSIONS = ("Vb", "dose", "stress_time", "direction", "repeat")
# What only the user can know of a device: its series resistance and its gate insulator.
PROPERTIES = ("Rsd", "tox", "eps_r", "Cox")
DEVICE_COORDINATES = ("W", "L", "m", "polarity", "lot", "wafer", "x", "y", *PROPERTIES)
# Text per curve, as coordinates over just the dimensions along which it differs.
PROVENANCE = ("source", "sha256", "reader", "header", "assumed", "sweep_order", "recorded_at")

# name: (unit, long name)
GLOSSARY = {
    "device": ("1", "device"),
    "Vg": ("V", "gate voltage"),
    "Vd": ("V", "drain voltage"),
    "Vs": ("V", "source voltage"),
    "Vb": ("V", "body voltage"),
    "T": ("K", "temperature"),
    "dose": ("Gy", "total ionising dose"),
    "stress_time": ("s", "accumulated stress time"),
    "direction": ("1", "sweep direction: forward is measured first, reverse is the way back"),
    "repeat": ("1", "repeat of the same measurement, from 0"),
    "Id": ("A", "current into the drain"),
    "Ig": ("A", "current into the gate"),
    "Is": ("A", "current into the source"),
    "Ib": ("A", "current into the body"),
    "status": ("1", "the instrument's marks on the point; 0 is none"),
    "W": ("m", "drawn channel width"),
    "L": ("m", "drawn channel length"),
    "m": ("1", "number of devices in parallel"),
    "polarity": ("1", "channel type, n or p"),
    "lot": ("1", "lot"),
    "wafer": ("1", "wafer"),
    "x": ("1", "die column"),
    "y": ("1", "die row"),
    "Rsd": ("ohm", "series resistance of source and drain together"),
    "tox": ("m", "thickness of the gate insulator"),
    "eps_r": ("1", "relative permittivity of the gate insulator"),
    "Cox": ("F/m2", "gate capacitance per area"),
    "source": ("1", "file that the curve came from"),
    "sha256": ("1", "SHA-256 of that file"),
    "reader": ("1", "reader of that file"),
    "header": ("1", "header of that file"),
    "assumed": ("1", "what was assumed or inferred, separated by semicolons"),
    "sweep_order": ("1", "whether the swept voltage went up or down"),
    "recorded_at": ("1", "when the curve was measured, as the file writes it"),
}


def attributes(name: str, unit: str = "") -> dict[str, str]:
    """`units` and `long_name` for a variable; `unit` serves for a name outside the glossary."""
    stem = name.removesuffix("_actual")
    units, long_name = GLOSSARY.get(stem, (unit or "1", stem))
    return {"units": units, "long_name": long_name if stem == name else f"actual {long_name}"}


def actual(sweeps: xr.Dataset, name: str) -> xr.Variable:
    """The true values of a voltage or of T, over whichever dimensions they vary along.

    A dimension holds nominal values. Where the true ones differ (a tied terminal, whose nominal
    value is NaN; read-back values), they are in the coordinate `<name>_actual`.
    """
    return sweeps.variables[f"{name}_actual" if f"{name}_actual" in sweeps.variables else name]


def swept_terminal(sweeps: xr.Dataset) -> str:
    """The dimension along which the instrument swept; worked out for a hand-built dataset."""
    if sweeps.attrs.get("swept") in sweeps.dims:
        return str(sweeps.attrs["swept"])
    return "Vs" if sweeps.sizes["Vs"] > sweeps.sizes["Vg"] else "Vg"


def is_sweep(node: xr.Dataset) -> bool:
    """Whether a node holds transistor sweeps, rather than plain signals."""
    return "Id" in node.data_vars and set(DIMENSIONS) <= set(node["Id"].dims)


def nodes(data: xr.Dataset | xr.DataTree) -> Iterator[tuple[str, xr.Dataset]]:
    """The path and dataset of every node that holds data."""
    import xarray as xr

    if isinstance(data, xr.Dataset):
        yield "/", data
    else:
        yield from ((node.path, node.to_dataset()) for node in data.subtree if node.data_vars)
