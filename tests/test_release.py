"""Programs written against release 8b60ead keep working, and what it stored opens whole."""

import runpy
import shutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import vtkit_core
from tests.manual import run_page
from vtkit_core.plugins import using
from vtkit_core.results.storage import open_results

RELEASE = Path(__file__).with_name("release")
SIZES = ("--set", "W=10u", "--set", "L=1u")
pytestmark = pytest.mark.filterwarnings("ignore::vtkit_core.VtkitWarning")


@pytest.mark.parametrize("page", sorted((RELEASE / "manual").iterdir()), ids=lambda p: p.stem)
def test_its_manual_runs(page, tmp_path, monkeypatch, vtkit):
    run_page(page, tmp_path, monkeypatch, vtkit)


def test_its_example_plugin_passes_its_own_tests_and_is_tracked(monkeypatch, vtkit):
    monkeypatch.syspath_prepend(RELEASE / "plugin")
    for name in [name for name in sys.modules if name.startswith("vtkit_example")]:
        monkeypatch.delitem(sys.modules, name)
    checks = runpy.run_path(RELEASE / "plugin/tests/checks.py")
    for name in ("test_reader", "test_method", "test_model"):
        checks[name]()
    with using(import_module("vtkit_example")) as installed:
        log = RELEASE / "plugin/tests/simulated.log"
        run = vtkit("track", log, "--over", "T", "-m", "half_gm", "--format", "csv")
        assert not installed.problems
    assert "slope" in {row["parameter"] for row in run.rows}
    for name in [name for name in sys.modules if name.startswith("vtkit_example")]:
        del sys.modules[name]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(RELEASE / "stored", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def assert_holds(found, expected, **tolerance):
    """Every column that the release wrote, in every row."""
    assert len(found) == len(expected)
    for name, column in expected.items():
        if column.dtype.kind in "fi":
            np.testing.assert_allclose(found[name].astype(float), column, **tolerance, err_msg=name)
        else:
            assert found[name].fillna("").tolist() == column.fillna("").tolist(), name


@pytest.mark.parametrize(
    ("name", "rows"),
    [("one_grid.nc", 50), ("one_grid.mdm", 50), ("two_grids.nc", 92), ("two_grids.csv", 92)],
)
def test_its_sweeps_open(name, rows, stored):
    with vtkit_core.read(name) as tree:
        vtkit_core.write(tree, "again.csv")
    expected = pd.read_csv("two_grids.csv")[:rows]
    lost = [] if name.endswith(".nc") else ["source"]
    assert_holds(pd.read_csv("again.csv"), expected.drop(columns=lost), rtol=1e-12)


def test_its_sweeps_keep_every_variable(stored):
    with vtkit_core.read("one_grid.nc") as tree, xr.open_dataset("one_grid.nc") as plain:
        xr.testing.assert_equal(tree.to_dataset(), plain)


def test_its_results_open(stored, vtkit):
    expected = pd.read_csv("two_grids_results.csv")
    assert_holds(vtkit_core.to_table(open_results("two_grids_results.nc")), expected, rtol=1e-12)
    single = vtkit_core.to_table(open_results("one_grid_results.nc"))
    assert_holds(single, expected[expected.device == "nmos"].dropna(axis=1, how="all"), rtol=1e-9)
    for other in ("two_grids_results.csv", "two_grids_results.json"):
        run = vtkit("compare", "two_grids_results.nc", other, "--format", "csv")
        assert [abs(float(row["difference"])) < 1e-12 for row in run.rows] == [True] * len(expected)
    assert len(vtkit("summary", "two_grids_results.nc", "--format", "csv").rows) == 4


def test_its_recipe_gives_its_thresholds(stored, vtkit):
    vtkit("extract", "nmos.csv", "pmos.csv", *SIZES, "--recipe", "recipe.toml", "-o", "now.csv")
    expected = pd.read_csv("recipe_results.csv")[["device", "T", "method", "vt"]]
    assert_holds(pd.read_csv("now.csv"), expected, atol=1e-4)


def test_its_layout_gives_its_sweeps(stored, vtkit):
    vtkit("convert", "simulated.log", "--layout", "layout.toml", "-o", "now.csv")
    assert_holds(pd.read_csv("now.csv"), pd.read_csv("layout_sweeps.csv"), rtol=1e-12)
