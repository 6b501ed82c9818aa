import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.core.lots import CC, lot, mirrored, sized, tree
from vtkit_core import ReadError, extract, to_table
from vtkit_core.flags import KNOWN_FLAGS
from vtkit_core.results.storage import holds_results, open_results, save_results


def write_version_1(path, version=1, several_grids=False):
    """A results file as the first release lays it out, written without vtkit. Never change it."""
    with netCDF4.Dataset(path, "w") as file:
        file.vtkit_results_version = version
        file.options = '{"max_gm": {"smoothing": "auto", "vd_correction": true}}'
        file.plugins = '{"methods": {"max_gm": "vtkit 0.1.0"}, "checks": {}}'
        rows = ("curve",) if several_grids else ("device", "Vd", "Vs", "T")
        for name, size in zip(("method", *rows), (1, 2, 1, 1, 1), strict=False):
            file.createDimension(name, size)
        if several_grids:
            file.curve_index = "device;Vd;Vs;T"

        def add(name, kind, dims, values, **attributes):
            if kind is str:
                dims = (*dims, file.createDimension(f"{name}_characters", 12).name)
                attributes["_Encoding"] = "utf-8"
                kind, values = "S1", np.array(values, "S12").view("S1")
            variable = file.createVariable(name, kind, dims)
            variable[:] = np.resize(np.array(values, kind), variable.shape)
            variable.setncatts(attributes)

        add("method", str, ("method",), ["max_gm"])
        add("device", str, rows[:1], ["a", "b"])
        add("polarity", str, rows[:1], ["n", "p"])
        for name, value, unit in (("Vd", 0.05, "V"), ("Vs", 0, "V"), ("T", 300, "K")):
            add(name, "f8", rows if several_grids else (name,), [value], units=unit)
        labels = {"coordinates": "polarity device Vd Vs T" if several_grids else "polarity"}
        add("vt", "f8", ("method", *rows), [0.4125, np.nan], units="V", **labels)
        add("vt_sigma", "f8", ("method", *rows), [0.001, np.nan], units="V", **labels)
        add("flags", str, ("method", *rows), ["", "no_turn_on"], **labels)
        add("valid", "i1", ("method", *rows), [1, 0], dtype="bool", **labels)
    return path


@pytest.mark.parametrize("several_grids", [False, True])
def test_a_version_1_file_opens(tmp_path, vtkit, several_grids):
    path = write_version_1(tmp_path / "old.nc", several_grids=several_grids)
    assert open_results(path).vt.sel(method="max_gm", device="a").item() == 0.4125
    rows = vtkit("extract", path, "--format", "csv").rows
    assert [(r["device"], r["polarity"], r["T"], r["vt"], r["flags"]) for r in rows] == [
        ("a", "n", "300.0", "0.4125", ""),
        ("b", "p", "300.0", "", "no_turn_on"),
    ]


@pytest.mark.parametrize(
    ("flags", "severity"),
    [("", "ok"), ("assumed_vs", "note"), ("compliance", "warning"), ("of_a_plugin", "warning")],
)
def test_severity_is_worked_out_for_results_stored_without_it(tmp_path, flags, severity):
    path = write_version_1(tmp_path / "old.nc")
    with netCDF4.Dataset(path, "a") as file:
        file["flags"].set_auto_chartostring(False)
        file["flags"][0, 0, 0, 0, 0] = np.array([flags], "S12").view("S1")
    assert open_results(path).severity.values.ravel().tolist() == [severity, "invalid"]


def test_stored_results_explain_the_flags_of_a_plugin_that_is_gone(tmp_path, monkeypatch):
    save_results(extract(lot(), "constant_current"), tmp_path / "results.nc")
    flag = KNOWN_FLAGS["assumed_geometry"]
    monkeypatch.delitem(KNOWN_FLAGS, flag.name)
    stored = open_results(tmp_path / "results.nc")
    assert set(stored.severity.values.ravel()) == {"warning"}
    assert to_table(stored).attrs["flags"][flag.name].remedy == flag.remedy


def test_a_later_version_is_refused(tmp_path):
    with pytest.raises(ReadError, match=r"format version 2.*Update vtkit"):
        open_results(write_version_1(tmp_path / "new.nc", version=2))


@pytest.mark.parametrize(
    "sweeps",
    [
        sized(lot(vd=(0, 0.05, 1.0))).assign_coords({"die no": ("device", ["µ1", ""])}),
        tree(lot().assign_coords(x=3), mirrored(lot([0.3], names=["p"]))),
    ],
)
def test_results_come_back_as_they_were(tmp_path, sweeps):
    results, path = extract(sweeps), tmp_path / "results.nc"
    save_results(results, path)
    assert holds_results(path)
    stored = open_results(path)
    pd.testing.assert_frame_equal(to_table(stored, internal=True), to_table(results, internal=True))
    assert stored.attrs == results.attrs
    with xr.open_dataset(path) as plain:
        assert plain.vt.attrs["units"] == "V"


def test_a_failure_on_the_way_leaves_the_old_file(tmp_path):
    def parts():
        yield extract(lot(), CC)
        raise KeyboardInterrupt

    path = tmp_path / "results.nc"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        save_results(parts(), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_sweeps_are_not_taken_for_results(tmp_path):
    lot().to_netcdf(tmp_path / "sweeps.nc")
    assert not holds_results(tmp_path / "sweeps.nc")
    with pytest.raises(ReadError, match="holds no results"):
        open_results(tmp_path / "sweeps.nc")


def test_labels_of_other_kinds_are_stored_as_text_under_legal_names(tmp_path):
    labels = {"device": [b"a", b"b"], "W;L": 2.0, "when": np.datetime64("2020-01-02")}
    save_results(extract(tree(lot().assign_coords(labels), lot()), CC), tmp_path / "results.nc")
    first = to_table(open_results(tmp_path / "results.nc")).iloc[0]
    assert (first.device, first.W_L, first.when[:10]) == ("a", 2.0, "2020-01-02")


def test_a_later_part_may_have_longer_texts(tmp_path):
    parts = [extract(sized(lot()), CC), extract(lot([0.3], names=["a much longer name"]), CC)]
    parts[1] = parts[1].assign_coords(W=("device", [np.nan]), L=("device", [np.nan]))
    save_results([*parts, parts[0]], tmp_path / "results.nc")
    table = to_table(open_results(tmp_path / "results.nc"))
    assert table.device.tolist() == ["d0", "d1", "a much longer name", "d0", "d1"]
    assert table["flags"].tolist() == ["", "", "assumed_geometry", "", ""]
