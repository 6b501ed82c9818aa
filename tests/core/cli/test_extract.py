"""`vtkit extract`, from files to what is printed or written."""

import csv
import json
import subprocess
import sys

import pytest

from tests.core.lots import CC, lot, plugin, write_table
from vtkit_core import Method
from vtkit_core.results import export


@pytest.fixture
def folder(tmp_path):
    write_table(tmp_path / "in" / "nmos.csv", 0.4, vd=(0, 0.05))
    write_table(tmp_path / "in" / "pmos.csv", -0.5)
    return tmp_path / "in"


def test_csv_has_the_fixed_columns_in_si_units(vtkit, folder):
    sizes = ["--set", "W=2u", "--set", "L=2u", "--set", "T=27C"]
    run = vtkit("extract", folder, "-m", CC, "--format", "csv", *sizes)
    assert (run.status, run.err) == (0, "")
    assert run.out.startswith(
        "source,device,polarity,W,L,T,Vd,Vs,Vb,method,vt,vt_sigma,flags,id_at_vt,"
    )
    unbiased, nmos, pmos = run.rows
    assert (unbiased["vt"], unbiased["flags"]) == ("", "no_drain_bias")
    assert [nmos[name] for name in ("device", "polarity", "W", "T", "Vd", "Vb", "flags")] == [
        *("nmos", "n", "2e-06", "300.15", "0.05", "", "")
    ]
    assert nmos["source"].endswith("nmos.csv")
    assert [float(row["vt"]) for row in (nmos, pmos)] == pytest.approx([0.4, -0.5], abs=2e-4)


def test_json_csv_and_netcdf_hold_the_same_rows(vtkit, folder, tmp_path):
    for suffix in ("csv", "json", "nc"):
        assert vtkit("extract", folder, "-o", tmp_path / f"out.{suffix}").out == ""
    text = (tmp_path / "out.csv").read_text()
    assert vtkit("extract", tmp_path / "out.nc", "--format", "csv").out == text
    as_text = [
        {name: "" if value is None else str(value) for name, value in row.items()}
        for row in json.loads((tmp_path / "out.json").read_text())
    ]
    assert as_text == list(csv.DictReader(text.splitlines()))


def test_a_bad_file_gives_status_1_and_the_others_their_results(vtkit, folder):
    (folder / "empty.csv").touch()
    run = vtkit("extract", folder, "--format", "csv")
    assert run.status == 1
    assert len(run.err.splitlines()) == 1
    assert "empty.csv" in run.err
    assert {row["device"] for row in run.rows} == {"nmos", "pmos"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["-m", "maxgm"],
        ["--option", "max_gm.smoothing"],
        ["--option", "max_gm.smoothing=rough"],
        ["--format", "xml"],
        ["--recipe", "absent.toml"],
        ["-o", "results.ods"],
        ["-o", "results.nc", "--format", "csv"],
        ["-o", "absent/results.csv"],
    ],
)
def test_wrong_usage_gives_status_2(vtkit, folder, monkeypatch, arguments):
    monkeypatch.chdir(folder)
    run = vtkit("extract", "nmos.csv", *arguments)
    assert (run.status, run.out) == (2, "")
    assert len(list(folder.iterdir())) == 2


def test_an_input_is_never_overwritten(vtkit, folder):
    before = (folder / "nmos.csv").read_bytes()
    assert vtkit("extract", folder / "nmos.csv", "-o", folder / "nmos.csv").status == 2
    assert vtkit("extract", folder, "-o", folder / "nmos.csv").status == 2
    assert (folder / "nmos.csv").read_bytes() == before


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_an_interrupted_write_leaves_the_old_output(vtkit, folder, tmp_path, monkeypatch, stop):
    def half(frames, stream):
        stream.write("source,dev")
        raise stop

    monkeypatch.setattr(export, "write_csv", half)
    (tmp_path / "out.csv").write_text("old")
    assert vtkit("extract", folder, "-o", tmp_path / "out.csv").status != 0
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["old"]


def test_a_damaged_netcdf_file_is_named(vtkit, tmp_path):
    path = tmp_path / "lot.nc"
    lot([0.3 + number / 1000 for number in range(200)]).to_netcdf(
        path, encoding={"Id": {"zlib": 1}}
    )
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 500] = bytes(500)
    path.write_bytes(content)
    run = vtkit("extract", path, "-o", tmp_path / "out.csv")
    assert run.status == 1
    assert "lot.nc" in run.err
    assert not (tmp_path / "out.csv").exists()


def test_a_failing_plugin_is_one_warning(vtkit, folder):
    with plugin(Method("faulty", "", lambda curves: 1 / 0)):
        run = vtkit("extract", folder, "-m", "faulty", "-m", CC, "--format", "csv")
    assert run.err.startswith("warning: the method faulty of lab")
    assert len(run.err.splitlines()) == 1
    assert sum(bool(row["vt"]) for row in run.rows) == 2


def test_stored_results_cannot_be_changed_by_options(vtkit, folder, tmp_path):
    vtkit("extract", folder, "-o", tmp_path / "out.nc")
    assert vtkit("extract", tmp_path / "out.nc", "--set", "W=1u").status == 2
    assert "stored method" in vtkit("extract", tmp_path / "out.nc", "-m", "gm_id").err


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [(["--help"], {"xarray", "pandas", "scipy"}), (["extract", "."], {"scipy", "matplotlib"})],
)
def test_start_up_imports_nothing_that_it_does_not_need(folder, arguments, heavy):
    # As without the extra `scale`: where Dask is installed, xarray imports it, and Dask scipy.
    code = (
        "import importlib.machinery as m; find = m.PathFinder.find_spec;"
        "m.PathFinder.find_spec = lambda name, *a: None if name == 'dask' else find(name, *a);"
        "from vtkit_core.cli import main; main()"
    )
    command = [sys.executable, "-X", "importtime", "-c", code, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not heavy & imported


def matching(rows, path, **biases):
    """The Vt of the one row for this file and these biases."""
    (row,) = (
        row
        for row in rows
        if row["source"].replace("\\", "/").endswith(path)
        and all(abs(float(row[name]) - float(value)) < 1e-6 for name, value in biases.items())
    )
    return float(row["vt"])


UNSMOOTHED = ["-m", "max_gm", "--option", "max_gm.smoothing=none", "--format", "csv"]


def test_ihp_gives_a_readable_table_with_no_options(vtkit, samples):
    run = vtkit("extract", samples / "ihp_temperature" / "*W10u0_L0u13*.mdm")
    assert run.status == 0
    assert max(map(len, run.out.splitlines())) <= 120
    assert all(word in run.out for word in ("max_gm", "sqrt_id", CC, "mV", "233"))


def test_ihp_thresholds_match_those_computed_apart(vtkit, samples):
    folder = samples / "ihp_temperature"
    rows = vtkit("extract", folder / "*idvg*.mdm", *UNSMOOTHED).rows
    expected = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(expected) == 32
    for known in expected:
        found = matching(rows, known["path"], Vd=known["Vd"], Vb=known["Vb"])
        assert found == pytest.approx(float(known["vt_max_gm"]), abs=1e-3), known


def test_cryogenic_thresholds_match_the_published_ones(vtkit, samples):
    folder = samples / "cryo_85K_295K"
    options = ["--option", "max_gm.vd_correction=false", "--pattern", "{T}/{polarity}/{device}.txt"]
    rows = vtkit("extract", folder / "chip4", *UNSMOOTHED, *options).rows
    published = list(csv.DictReader((folder / "published.csv").read_text().splitlines()))
    assert len(published) == 48
    for known in published:
        found = matching(rows, known["path"], Vd=known["Vd"], Vs=known["Vs"], T=known["T"][:-1])
        assert found == pytest.approx(float(known["vt_intercept"]), abs=5e-4), known
