"""netCDF and CSV out and back in, and the xarray backend."""

import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.core.reading.tables import GATE, assert_holds, sizes, stacked, tree_of
from vtkit_core import (
    Column,
    ReadError,
    Record,
    UsageError,
    VtkitError,
    Writer,
    hookimpl,
    read,
    write,
)
from vtkit_core.plugins import using
from vtkit_core.reading.frames import assemble_records

THERE_AND_BACK = np.r_[GATE[::-1], GATE[1:]]
FRAMES = {
    "one grid": [
        stacked(device=["µ/1", "b 2"], T=[250.0, 300.0], Vd=[0.05, 1.2], light=["on", "off"])
    ],
    "tied": [stacked(THERE_AND_BACK, device=["a"]).assign(Vd=lambda f: f.Vg, T=300.0)],
    "several grids": [
        stacked(device=["a"], Vd=[0.05, 1.2], T=[300.0]),
        stacked(GATE[::2], device=["b"], Vd=[0.1], T=[300.0, 300.0]),
        stacked(device=["c"], Vd=[0.6, 1.2], T=[233.0]).rename(columns={"Vg": "Vd", "Vd": "Vg"}),
    ],
}


@pytest.mark.parametrize("frames", FRAMES.values(), ids=FRAMES)
def test_netcdf_loses_nothing(frames, tmp_path):
    tree = tree_of(*frames)
    write(tree, tmp_path / "a.nc")
    with read(tmp_path / "a.nc") as stored:
        xr.testing.assert_identical(stored, tree)
    # With a value to set, the stored curves are taken apart and assembled again.
    again = read(tmp_path / "a.nc", set={"lot": "7"})
    xr.testing.assert_identical(
        again.map_over_datasets(lambda n: n.drop_vars("lot", errors="ignore")), tree
    )


@pytest.mark.parametrize("frames", FRAMES.values(), ids=FRAMES)
def test_csv_has_a_row_per_point_and_reads_back(frames, tmp_path):
    tree = tree_of(*frames)
    write(tree, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv", converters={"Id": float})
    np.testing.assert_allclose(sorted(table.Id), sorted(pd.concat(frames).Id), rtol=1e-13)
    again = read(tmp_path / "a.csv")
    assert_holds(again, *frames)
    assert [sizes(node) for node in again.leaves] == [sizes(node) for node in tree.leaves]
    assert all("assumed_vs" in node.assumed.item() for node in again.leaves)


def test_marks_headers_and_plain_signals_survive(tmp_path):
    marked = Column("Id", stacked().Id.to_numpy(np.float32), status=np.arange(25) // 23)
    signals = [Column("time", GATE, "s"), Column("@m1[a/b]", GATE * 1j), Column("x", GATE)]
    records = [
        Record([Column("Vg", GATE), marked], header="°C\n" * 5000),
        Record(signals, plain=True),
    ]
    tree = assemble_records(records)
    write(tree, tmp_path / "a.nc")
    with read(tmp_path / "a.nc") as stored:
        xr.testing.assert_identical(stored, tree)
        assert stored["grid_1"].status.sum() == 2
        assert stored["grid_1"].Id.dtype == np.float32
        np.testing.assert_array_equal(stored["signals_1"]["_@m1[a_b]_imag"], GATE)


def test_plain_xarray_opens_a_single_grid_without_vtkit(tmp_path):
    write(tree_of(*FRAMES["one grid"]), tmp_path / "a.nc")
    code = (
        "import sys; sys.modules['vtkit_core'] = None; import xarray;"
        "d = xarray.open_dataset(sys.argv[1], engine='netcdf4');"
        "print(*(f'{n}:{d[n].units}' for n in d.Id.dims[:5]), d.Id.units, d.device.values[1])"
    )
    run = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code, tmp_path / "a.nc"],
        capture_output=True,
        text=True,
    )
    assert run.stdout.strip() == "device:1 Vg:V Vd:V Vs:V T:K A b 2", run.stderr


def version_1_file(path, version=1):
    """The layout of format version 1, spelled out. It must open in every later release."""

    def text(name, dims, values):
        width = max(map(len, values))
        file.createDimension(f"{name}_characters", width)
        variable = file.createVariable(name, "S1", (*dims, f"{name}_characters"))
        variable[:] = np.array(values, f"S{width}").view("S1").reshape(variable.shape)
        variable._Encoding = "utf-8"

    frame = stacked(device=["a", "b"])
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("device", 2)
        for name, values in {"Vg": GATE, "Vd": [np.nan], "Vs": [0.0], "T": [300.0]}.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        dims = ("device", "Vg", "Vd", "Vs", "T")
        file.createVariable("Id", "f8", dims)[:] = frame.Id.to_numpy().reshape(2, 25, 1, 1, 1)
        file.createVariable("status", "u1", dims)[:] = 0
        file.createVariable("Vd_actual", "f8", "device")[:] = [0.04, 0.06]
        file.createVariable("W", "f8", "device")[:] = [1e-6, 2e-6]
        text("device", ["device"], ["a", "b"])
        text("polarity", ["device"], ["n", "n"])
        text("source", [], ["old.csv"])
        text("assumed", [], ["assumed_vs"])
        file.coordinates = "Vd_actual W polarity source assumed"
        file.setncatts({"swept": "Vg", "vtkit_format_version": version})


def test_format_version_1_opens(tmp_path, vtkit):
    version_1_file(tmp_path / "old.nc")
    for more in ((), ("--set", "L=1u")):
        rows = vtkit("extract", tmp_path / "old.nc", "-m", "max_gm", "--format", "csv", *more).rows
        found = [(r["source"], r["device"], float(r["Vd"]), float(r["W"])) for r in rows]
        assert found == [("old.csv", "a", 0.04, 1e-6), ("old.csv", "b", 0.06, 2e-6)]
        assert all("assumed_vs" in row["flags"] and row["vt"] for row in rows)


def test_a_later_format_version_is_refused(tmp_path):
    version_1_file(tmp_path / "new.nc", version=99)
    with pytest.raises(ReadError, match=r"format version 99.*Update vtkit"):
        read(tmp_path / "new.nc")


def test_stored_files_join_and_take_values(tmp_path):
    for kelvin in (250, 300):
        write(tree_of(stacked(Vd=[0.05]), device="a"), tmp_path / f"{kelvin}K.nc")
    grid = read(tmp_path, pattern="{T}.nc", set={"Vs": 0}).to_dataset()
    assert sizes(grid) == {"Vg": 25, "T": 2}
    assert "assumed_vs" not in grid.assumed.item()


def test_the_backend(tmp_path):
    write(tree_of(*FRAMES["several grids"]), tmp_path / "several.csv")
    stacked().to_csv(tmp_path / "one.csv", index=False)
    grid = xr.open_dataset(
        tmp_path / "one.csv", engine="vtkit", set={"Vd": "50m"}, drop_variables="status"
    )
    assert (grid.Vd.item(), list(grid.data_vars)) == (0.05, ["Id"])
    with pytest.raises(UsageError, match="open_datatree"):
        xr.open_dataset(tmp_path / "several.csv", engine="vtkit")
    tree = xr.open_datatree(tmp_path / "several.csv", engine="vtkit")
    second = xr.open_dataset(tmp_path / "several.csv", engine="vtkit", group="grid_2")
    xr.testing.assert_identical(second, tree["grid_2"].to_dataset())


def test_an_input_is_never_overwritten(tmp_path, vtkit):
    stacked().to_csv(path := tmp_path / "a.csv", index=False)
    before = path.read_bytes()
    for given in (path, tmp_path):
        run = vtkit("convert", given, "-o", tmp_path / "." / "a.csv")
        assert (run.status, path.read_bytes()) == (2, before)


def test_a_failed_write_leaves_the_old_output(tmp_path):
    def fail(tree, path):
        path.write_text("half")
        raise KeyError("x")

    class Plugin:
        @hookimpl
        def vtkit_writers(self):
            return [Writer("failing", "", (".bad",), fail)]

    (tmp_path / "out.bad").write_text("old")
    with using(Plugin()), pytest.raises(VtkitError, match="the writer 'failing'"):
        write(tree_of(stacked()), tmp_path / "out.bad")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.bad", "old")]


def test_text_in_a_csv_file_cannot_be_a_formula(tmp_path):
    write(tree_of(stacked(), device="=cmd()"), tmp_path / "a.csv")
    assert set(pd.read_csv(tmp_path / "a.csv").device) == {"'=cmd()"}
