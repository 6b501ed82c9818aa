"""Raw files made by the installed ngspice, from square-law transistors with known thresholds."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vtkit_core
from tests.formats import simulator_writers as write
from tests.methods.simulation.spice import needs_ngspice
from vtkit_core.errors import ReadError, VtkitWarning
from vtkit_core.schema import is_sweep, nodes
from vtkit_core.source import Source
from vtkit_formats.ngspice.raw import plots
from vtkit_methods.simulation.ngspice import find_ngspice

MODELS = ".model n nmos level=1 vto=0.7 kp=100u\n.model p pmos level=1 vto=-0.9 kp=40u\n"
NMOS = "m1 d g 0 0 n\nvd d 0 0.05\nvg g 0 0"
SWEEP = "dc vg 0 3 0.05"
NAMES = ["v(v-sweep)", *write.NAMES[2:]]
ROWS = np.delete(np.vstack([write.transfer(vd) for vd in (0.05, 0.5, 1)]), 1, axis=1)


def simulate(folder, netlist, script="", *arguments):
    control = f".control\n{script}\n.endc\n" * bool(script)
    (folder / "a.cir").write_text(f"title\n{MODELS}{netlist}\n{control}.end\n")
    subprocess.run(
        [find_ngspice(), "-n", "-b", *arguments, "a.cir"],
        cwd=folder,
        env=os.environ | {"OMP_THREAD_LIMIT": "1", "HOME": str(folder)},
        capture_output=True,
        check=False,
    )
    return folder / "a.raw"


def thresholds(vtkit, path, *options):
    run = vtkit("extract", path, "-m", "max_gm", "--format", "csv", *options)
    assert run.status == 0, run.err
    return [float(row["vt"] or "nan") for row in run.rows]


BENCHES = {
    "n-channel": (NMOS, SWEEP, [0.7]),
    "nested": (NMOS, f"{SWEEP} vd 0.02 0.06 0.02", [0.7] * 3),
    "a vector of the script": (NMOS, f"{SWEEP}\nlet id=-i(vd)\nunlet vd#branch vg#branch", [0.7]),
    "the model's current": (NMOS, f"save v(g) v(d) @m1[id] @m1[vgs]\n{SWEEP}", [0.7]),
    "p-channel": ("m1 d g 0 0 p\nvd d 0 -0.05\nvg g 0 0", "dc vg 0 -3 -0.05", [-0.9]),
    "p-channel on a rail": ("m1 1 2 3 3 p\nv3 3 0 3\nv1 1 0 2.95\nvg 2 0 0", SWEEP, [-0.9]),
    "supplies turned round": ("m1 d g s s p\nvs s 0 3\nvsd s d 0.05\nvg s g 0", SWEEP, [-0.9]),
    "a meter": ("m1 2 1 0 0 p\nvdd 3 0 -0.05\nvids 3 2 0\nvg 0 1 0", SWEEP, [-0.9]),
    "both types": (
        "mn dn g 0 0 n\nmp dp g vdd vdd p\nvdn dn 0 0.05\nvdp dp 0 2.95\nvdd vdd 0 3\nvg g 0 0",
        SWEEP,
        [0.7, -0.9],
    ),
    "a source follower": ("m1 d g out 0 n\nvd d 0 3\nr1 out 0 10k\nvg g 0 0", SWEEP, [np.nan]),
}


@needs_ngspice
@pytest.mark.parametrize(("netlist", "analysis", "expected"), BENCHES.values(), ids=BENCHES)
def test_benches_give_the_models_threshold(vtkit, tmp_path, netlist, analysis, expected):
    path = simulate(tmp_path, netlist, f"{analysis}\nwrite a.raw")
    np.testing.assert_allclose(thresholds(vtkit, path), expected, atol=1e-3)


@needs_ngspice
@pytest.mark.parametrize("kind", ["binary", "ascii"])
def test_a_batch_run_in_either_form(vtkit, tmp_path, kind):
    netlist = f"{NMOS}\n.options filetype={kind} savecurrents\n.{SWEEP} vd 0.02 0.04 0.02"
    path = simulate(tmp_path, netlist, "", "-r", "a.raw")
    assert (b"\nValues:" in path.read_bytes()) == (kind == "ascii")
    np.testing.assert_allclose(thresholds(vtkit, path), [0.7, 0.7], atol=1e-3)


@needs_ngspice
@pytest.mark.parametrize("kind", ["binary", "ascii"])
def test_several_plots_one_of_them_complex(vtkit, tmp_path, kind):
    netlist = f"{NMOS}\nvin in 0 0 ac 1\nr1 in out 1k\nc1 out 0 1u"
    analyses = ("op", SWEEP, "ac dec 2 10 10k", "tran 1u 10u")
    script = f"set filetype={kind}\nset appendwrite\n" + "".join(
        f"{a}\nwrite a.raw\n" for a in analyses
    )
    path = simulate(tmp_path, netlist, script)
    ac = {s.name: s.values for s in list(plots(Source(path, path.read_bytes())))[2].signals}
    gain = ac["real(v(out))"] + 1j * ac["imag(v(out))"]
    np.testing.assert_allclose(gain, 1 / (1 + 2j * np.pi * ac["frequency"] * 1e-3))
    assert sorted(is_sweep(node) for _, node in nodes(vtkit_core.read(path))) == [0, 0, 0, 1]
    np.testing.assert_allclose(thresholds(vtkit, path), [0.7], atol=1e-3)


@needs_ngspice
def test_an_outer_sweep_that_the_file_does_not_record_is_numbered(tmp_path):
    path = simulate(tmp_path, NMOS, f"{SWEEP} temp 0 100 50\nwrite a.raw")
    with pytest.warns(VtkitWarning, match="does not record its outer sweep"):
        assert vtkit_core.read(path).sizes["sweep"] == 3


@given(st.integers(1, 30), st.booleans())
def test_round_trip(count, is_binary):
    rows = np.random.default_rng(count).normal(size=(count, len(NAMES)))
    found = list(plots(Source(Path("a"), write.raw(NAMES, rows, is_binary) * 2)))
    assert len(found) == 2
    for run in found:
        assert [signal.name for signal in run.signals] == NAMES
        np.testing.assert_array_equal(np.transpose([s.values for s in run.signals]), rows)


@pytest.mark.parametrize("is_binary", [True, False])
@pytest.mark.parametrize("declared", [0, 93])
def test_an_interrupted_run_gives_its_complete_sweeps_and_a_warning(tmp_path, is_binary, declared):
    (tmp_path / "a.raw").write_bytes(write.raw(NAMES, ROWS, is_binary, declared)[:-205])
    with pytest.warns(VtkitWarning, match="interrupted"):
        sweeps = vtkit_core.read(tmp_path / "a.raw").to_dataset()
    assert list(sweeps.Vd) == [0.05, 0.5] and sweeps.Id.count() == 62


@pytest.mark.parametrize("is_binary", [True, False])
def test_a_later_plot_that_is_cut_off_does_not_cost_the_first(is_binary):
    first = write.raw(NAMES, ROWS, is_binary)
    for cut in (20, 400):
        (run,) = plots(Source(Path("a"), first + first[:cut]))
        assert run.counts == [31] * 3 and "interrupted" in run.warnings[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (write.raw(NAMES, ROWS, points=10**15), "past the limit"),
        (write.raw(NAMES, ROWS).replace(b"Variables: 5", b"Variables: 9999999"), "does not list"),
        (write.raw(NAMES, ROWS, points=50), "do not end where its header says"),
        (write.raw(NAMES, ROWS, False).replace(b"\t0.0000000000000000e+00\n", b"", 1), "are lost"),
        (write.raw(NAMES, ROWS).decode("latin-1").encode("utf-16-le"), "do not end"),
    ],
    ids=range(5),
)
def test_refusals_name_the_cause(data, message):
    with pytest.raises(ReadError, match=message):
        list(plots(Source(Path("a"), data)))
