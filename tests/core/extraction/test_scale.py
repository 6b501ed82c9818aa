"""Batches, threads, parts, Dask and a cluster all give the results of one plain run."""

import os
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from threadpoolctl import threadpool_info

from tests.core.lots import CC, lot, mirrored, plugin, sized, tree
from vtkit_core import Estimate, Method, VtkitWarning, extract, extraction, to_table
from vtkit_core.extraction import cluster, schedule
from vtkit_core.extraction.plan import make_plan
from vtkit_core.results.storage import open_results, save_results

COUNT = 24


def one_grid():
    sweeps = sized(lot(np.linspace(0.35, 0.55, COUNT), vd=(0.05, 1.2), dibl=0.03))
    sweeps.Id[5, :, 1] = np.nan
    return sweeps


def three_grids():
    hot = one_grid().isel(device=slice(None, None, -3), Vg=slice(None, None, 2))
    pmos = mirrored(lot([0.4, 0.5], names=["p0", "p1"]))
    return tree(one_grid(), hot.assign_coords(T=[400.0], wafer="w7"), pmos)


@pytest.fixture(scope="module", params=[one_grid, three_grids])
def case(request):
    sweeps = request.param()
    return sweeps, to_table(extract(sweeps, CC), internal=True)


@pytest.fixture
def small_batches(monkeypatch):
    for module in (schedule, cluster):
        monkeypatch.setattr(module, "BATCH_POINTS", 1000)
    monkeypatch.setattr(extraction, "PART_ROWS", 15)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5, atol=1e-12, check_dtype=False)


@pytest.mark.parametrize("threads", ["1", "3", "64"])
def test_batches_and_threads(case, small_batches, monkeypatch, threads):
    monkeypatch.setenv("VTKIT_THREADS", threads)
    assert_same(to_table(extract(case[0], CC), internal=True), case[1])


@pytest.mark.parametrize("threads", ["1", "2"])
def test_blas_takes_no_further_cores(monkeypatch, threads):
    monkeypatch.setenv("VTKIT_THREADS", threads)
    monkeypatch.setattr(schedule, "_WORTH_THREADS", 0)

    def blas_threads(curves):
        most = max((library["num_threads"] for library in threadpool_info()), default=1)
        return Estimate(np.full(len(curves), most))

    assert extract(lot([0.4]), [Method("blas", "", blas_threads)]).vt.item() == 1


def test_parts_join_up_as_rows_and_in_a_file(case, small_batches, tmp_path):
    steps = []
    parts = list(extraction.run_in_parts(case[0], make_plan(CC, {}), lambda *s: steps.append(s)))
    assert len(parts) > 2
    assert steps == sorted(steps)
    assert steps[-1][0] == steps[-1][1]
    rows = pd.concat([to_table(part, internal=True) for part in parts], ignore_index=True)
    assert_same(rows, case[1])
    save_results(parts, tmp_path / "results.nc")
    assert_same(to_table(open_results(tmp_path / "results.nc"), internal=True), case[1])


@pytest.mark.parametrize(
    ("method", "reports"),
    [("max_gm", range(1, 2)), (Method("own", "", lambda c: Estimate(c.id[:, -1])), range(10, 40))],
)
def test_a_method_that_may_be_slow_reports_its_progress_often(method, reports):
    sweeps, steps = lot(np.linspace(0.3, 0.5, 2000)), set()
    found = extraction.run_plan(sweeps, make_plan([method], {}), lambda done, _: steps.add(done))
    assert len(steps) in reports
    assert to_table(found).equals(to_table(extract(sweeps, [method])))
    assert make_plan(["acm"], {}).may_be_slow


def test_a_dask_dataset_gives_lazy_results_chunked_along_device():
    dask = pytest.importorskip("dask")

    def refuse(*arguments, **keywords):
        raise AssertionError("something was computed")

    sweeps = one_grid().assign_coords(polarity=("device", ["n"] * COUNT))
    with dask.config.set(scheduler=refuse):
        results = extract(sweeps.chunk(device=10, Vg=50), CC)
    assert results.vt.chunksizes["device"] == (10, 10, 4)
    assert_same(to_table(results), to_table(extract(sweeps, CC)))


def test_only_the_chunks_that_are_asked_for_are_computed():
    pytest.importorskip("dask")
    counts = []

    def count(curves):
        counts.append(len(curves))
        return Estimate(np.zeros(len(curves)))

    with plugin(Method("count", "", count)):
        extract(lot([0.4] * 12).chunk(device=4), "count").vt.sel(device="d5").compute()
    assert counts == [4]


def test_a_lazy_tree(case, small_batches):
    pytest.importorskip("dask")
    sweeps = case[0] if isinstance(case[0], xr.DataTree) else xr.DataTree(case[0])
    assert_same(to_table(extract(cluster.chunked(sweeps), CC), internal=True), case[1])


@pytest.fixture
def stored_lot(tmp_path):
    one_grid().to_netcdf(tmp_path / "lot.nc")
    return tmp_path / "lot.nc"


def test_without_dask_only_the_cluster_is_refused(vtkit, stored_lot, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert vtkit("extract", stored_lot, "-m", CC).status == 0
    refused = vtkit("extract", stored_lot, "--scheduler", "tcp://127.0.0.1:1")
    assert refused.status == 2
    assert "vtkit[scale]" in refused.err


@pytest.fixture(scope="module")
def workers():
    """Two worker processes, reachable from this machine alone."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        silence_logs=50,
    ) as started:
        yield started


def test_a_failing_plugin_on_a_cluster_is_named(vtkit, stored_lot, workers):
    with plugin(Method("faulty", "", lambda curves: 1 / 0)):
        run = vtkit("extract", stored_lot, "-m", "faulty", "--scheduler", workers.scheduler_address)
    assert "method faulty of lab" in run.err
    assert "method_failed" in run.out


def test_a_cluster_gives_the_local_results_though_a_worker_stops(
    vtkit, stored_lot, workers, small_batches, tmp_path
):
    test_process, stopped = os.getpid(), tmp_path / "stopped"

    def run(curves):
        """A plugin that ends its worker, once, on reaching the last devices."""
        on_a_worker = os.getpid() != test_process
        if on_a_worker and curves.id[:, 50].min() < 4e-8 and not stopped.exists():
            stopped.touch()
            os._exit(1)
        return Estimate(1e3 * curves.id[:, -1])

    command = ["extract", stored_lot, "-m", f"mine,max_gm,{CC}", "--format", "csv"]
    with plugin(Method("mine", "", run)):
        remote = vtkit(*command, "--scheduler", workers.scheduler_address)
        local = vtkit(*command)
    assert stopped.exists()
    assert (remote.status, len(remote.rows)) == (0, 3 * (2 * COUNT - 1))
    assert remote.out == local.out


def test_a_plugin_failure_in_lazy_results_is_reported_when_they_are_computed():
    pytest.importorskip("dask")
    with plugin(Method("faulty", "", lambda curves: 1 / 0)):
        results = extract(lot().chunk(), "faulty")
    with pytest.warns(VtkitWarning, match="faulty of lab"):
        results.compute(scheduler="synchronous")
