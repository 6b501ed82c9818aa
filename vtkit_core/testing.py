"""The contract tests that the built-in readers, methods and models pass, for a plugin's own tests.

Each function raises `AssertionError` with what is wrong. The plugin need not be installed.
"""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core import declarations, schema
from vtkit_core.arrays import Floats
from vtkit_core.errors import ReadError, VtkitError, VtkitWarning
from vtkit_core.extraction import extract
from vtkit_core.fitting import contract
from vtkit_core.flags import KNOWN_FLAGS, METHOD_FAILED
from vtkit_core.hooks import hookimpl
from vtkit_core.methods import Method
from vtkit_core.models import ModelFamily
from vtkit_core.plugins import registry, using
from vtkit_core.reading.batch import read
from vtkit_core.reading.files.loading import ReaderCrash, detect
from vtkit_core.records import Reader
from vtkit_core.results import to_table
from vtkit_core.source import Source
from vtkit_core.units import thermal_voltage
from vtkit_core.writers import write

__all__ = ["check_method", "check_model", "check_reader"]

_THRESHOLDS = np.array([0.42, 0.47, 0.5])  # V
_DAMAGES = 12
_FOREIGN = (b"", b"Probe the wafer on Monday.\n", bytes(range(256)) * 4)


def check_reader(reader: Reader, sample: str | Path, **options: Any) -> xr.DataTree:
    """Check a reader on one sound file, and give its sweeps, so that a test can check their values.

    The reader must claim the file by its content, and no file of another kind. The result must
    follow the schema and survive netCDF. Cut or damaged copies may raise only `ReadError`.
    `options` are those of `vtkit_core.read`.
    """
    data = Path(sample).read_bytes()
    layout = Path(options["layout"]) if options.get("layout") else None
    with _added("readers", reader), tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "sample")
        copy.write_bytes(data)
        chosen = detect(Source(copy, data, layout)).name
        _require(chosen == reader.name, f"without its name, the file goes to the reader {chosen!r}")
        for foreign in _FOREIGN:
            _require(not reader.detect(Source(copy, foreign)), f"it claims {foreign[:30]!r}")
        tree = read(sample, **options)
        for _, node in schema.nodes(tree):
            _check_schema(node)
        write(tree, Path(folder, "sample.nc"))
        with read(Path(folder, "sample.nc")) as stored:
            _require(stored.identical(tree), "its result changes when it is stored as netCDF")
        for how, damaged in _damaged(data):
            copy.write_bytes(damaged)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", VtkitWarning)
                try:
                    reader.detect(Source(copy, damaged, layout))
                    read(copy, reader=reader.name, **options)
                except ReadError as error:
                    _require(not isinstance(error, ReaderCrash), f"with the file {how}: {error}")
    return tree


def check_method(method: Method, options: Mapping[str, Any] | None = None) -> None:
    """Check a method on simulated curves of the kind and region that it declares.

    It must find a threshold near the device's. Mirroring to p-type, reversing the sweep, shifting
    all voltages, widening the device and adding other devices must change Vt as physics says. An
    open and a shorted device must be flagged.
    """

    def run(sweeps: xr.Dataset) -> pd.DataFrame:
        table = to_table(extract(sweeps, [method.name], {method.name: options or {}}))
        _require(not table["flags"].str.contains(METHOD_FAILED.name).any(), "the method raised")
        return table

    faults = declarations.checked(method)[1]
    _require(not faults, f"its declaration is wrong: {'; '.join(faults)}")
    sweeps = _sweeps(method)
    voltages = {name: sweeps[name] for name in map(str, sweeps.coords) if name[0] == "V"}
    mirrored = sweeps.assign_coords({name: -values for name, values in voltages.items()})
    changes = {
        "mirrored to p-type": (mirrored.assign(Id=-mirrored["Id"]), -1),
        "swept the other way": (sweeps.isel({sweeps.attrs["swept"]: slice(None, None, -1)}), 1),
        "with all voltages shifted": (
            sweeps.assign_coords({n: v + 2 for n, v in voltages.items()}),
            1,
        ),
        "made wider": (sweeps.assign(Id=8 * sweeps["Id"]).assign_coords(W=8 * sweeps["W"]), 1),
    }
    with _added("methods", method):
        vt = run(sweeps)["vt"].to_numpy()
        _require((np.abs(vt - _THRESHOLDS) < 0.25).all(), f"it finds {vt} V for {_THRESHOLDS} V")
        for how, (changed, sign) in changes.items():
            found = run(changed)["vt"].to_numpy()
            _require(np.allclose(found, sign * vt, atol=1e-4), f"{how}, {vt} V becomes {found} V")
        alone = run(sweeps.isel(device=[1]))["vt"].to_numpy()
        _require(np.allclose(alone, vt[1], atol=1e-4), "one device's Vt depends on the others")
        noise = np.random.default_rng(0).standard_normal(sweeps["Id"].shape)
        for how, current in {"open": 1e-12 * noise, "shorted": 1e-3 + 1e-7 * noise}.items():
            for flags in run(sweeps.assign(Id=sweeps["Id"].copy(data=current)))["flags"]:
                is_flagged = any(KNOWN_FLAGS[n].severity != "note" for n in flags.split(";") if n)
                _require(is_flagged, f"the device is {how}, but the result has no flag")


def check_model(family: ModelFamily) -> None:
    """Check that a family gives finite n-type currents, that its Jacobian matches them, and that
    a fit finds its default parameters' curves from the starting guess.
    """
    try:
        contract.check_model(family)
    except VtkitError as error:
        raise AssertionError(str(error)) from error


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


@contextmanager
def _added(kind: str, item: Reader | Method) -> Iterator[None]:
    if getattr(registry(), kind).get(item.name) == item:
        yield
        return
    _require(item.name not in getattr(registry(), kind), f"the name {item.name!r} is taken")
    with using(SimpleNamespace(**{f"vtkit_{kind}": hookimpl(lambda: [item])})):
        yield


def _check_schema(node: xr.Dataset) -> None:
    for name, variable in node.variables.items():
        _require({"units", "long_name"} <= variable.attrs.keys(), f"{name} has no unit")
    if schema.is_sweep(node):
        largest = float(np.abs(node["Id"]).max())
        _require(largest < 1e3, f"Id reaches {largest:g} A; give its column a unit")


def _damaged(data: bytes) -> Iterator[tuple[str, bytes]]:
    random = np.random.default_rng(0)
    # Squared, so that the header gets its share.
    for place in (random.random(_DAMAGES) ** 2 * len(data)).astype(int).tolist():
        yield f"cut at byte {place}", data[:place]
        byte = bytes([random.choice(list(b"\x00\xff\n ,-.9eX"))])
        yield f"changed to {byte!r} at byte {place}", data[:place] + byte + data[place + 1 :]


def _sweeps(method: Method) -> xr.Dataset:
    """Long-channel devices after Enz, Krummenacher and Vittoz, with mobility degradation."""
    phi_t = thermal_voltage(300.0)
    is_gate = method.sweep == "gate"
    gate = np.linspace(0, 1.2, 121) if is_gate else np.linspace(0.6, 1.0, 9)
    source = np.zeros(1) if is_gate else np.linspace(-0.3, 0.8, 221)
    vds = phi_t / 2 if not is_gate else 1.2 if method.region == "saturation" else 0.05
    pinch_off = (gate[:, None] - _THRESHOLDS[:, None, None]) / 1.2

    def level(voltage: Floats) -> Floats:
        return np.asarray(np.logaddexp(0, (pinch_off - voltage) / (2 * phi_t)) ** 2)

    current = 4e-6 * (level(source) - level(source + vds)) / (1 + np.sqrt(level(source)) / 30)
    coords: dict[str, Any] = {"device": ["a", "b", "c"], "Vg": gate, "Vs": source, "T": [300.0]}
    coords |= {"Vd": [vds], "Vb": 0.0, "W": ("device", [1e-5] * 3), "L": ("device", [1e-6] * 3)}
    if not is_gate:
        coords |= {"Vd": [np.nan], "Vd_actual": ("Vs", source + vds)}
    values = (schema.DIMENSIONS, current[:, :, None, :, None])
    return xr.Dataset({"Id": values}, coords, {"swept": "Vg" if is_gate else "Vs"})
