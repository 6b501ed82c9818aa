"""`simulate sweep`, `simulate effects` and `simulate extractor`."""

import os
import re
import subprocess

import numpy as np
import pytest

import vtkit_core
from tests.methods.simulation.spice import CARDS, dense_vt, include, needs_ngspice, plain
from vtkit_core.units import thermal_voltage
from vtkit_methods.simulation import simulate_effects, simulate_extractor, simulate_sweep
from vtkit_methods.simulation.ngspice import find_ngspice

pytestmark = needs_ngspice

BSIM4 = CARDS / "bsim4.lib"
HALF = thermal_voltage(358.15) / 2


@pytest.mark.parametrize(
    ("circuit", "vg", "vd", "vs"),
    [
        ("linear", 0.5, 0.05, 0),
        ("saturated", 0.5, 1.2, 0),
        ("low_drain", 0.5, HALF, 0),
        ("diode", 0.5, 0.5, 0),
        ("source", 0.5, 0.1 + HALF, 0.1),
    ],
)
def test_each_circuit_gives_the_current_of_that_bias(circuit, vg, vd, vs):
    sweeps = simulate_sweep(BSIM4, "pch", ["10u/1u", "2u/0.1u"], ["85C"], [circuit]).to_dataset()
    found = sweeps.Id.sel(device="pch_2um_100nm").sel(Vg=-vg, Vs=-vs, method="nearest")
    bench = f"{include('bsim4.lib')}\n.temp 85\nvg g 0 {-vg}\nvd d 0 {-vd}\nvs s 0 {-vs}\n"
    (expected,) = -plain(bench + "m1 d g s 0 pch w=2u l=0.1u", "op", "i(vd)")[1]
    assert found.item() == pytest.approx(expected, rel=1e-4)
    assert (found["T"].item(), found.W.item(), found.polarity.item()) == (358.15, 2e-6, "p")


def test_a_wrapper_in_a_corner_is_swept_and_extracted(vtkit, tmp_path):
    kit = tmp_path / "kit.lib"
    kit.write_text(
        f".lib tt\n{include('bsim4.lib')}\n.option scale=1u\n"
        ".subckt fet d g s b w=1 l=1\nm1 d g s b nch w={w} l={l}\n.ends\n.endl\n"
    )
    command = ("simulate", "sweep", kit, "--circuit", "linear", "-o", tmp_path / "a.nc")
    assert "Choose one with --lib: tt" in vtkit(*command).err
    assert "--model: nch, pch, fet" in vtkit(*command, "--lib", "tt").err
    assert vtkit(*command, "--lib", "tt", "--model", "FET", "--size", "2u/0.1u").status == 0
    (row,) = vtkit("extract", tmp_path / "a.nc", "-m", "constant_current", "--format", "csv").rows
    bench = f"{include('bsim4.lib')}\nvg g 0 0\nvd d 0 50m\nm1 d g 0 0 nch w=2u l=0.1u"
    assert float(row["vt"]) == pytest.approx(dense_vt(bench, 2e-6), abs=1e-4)


@pytest.mark.parametrize(
    ("inside", "expected"),
    [
        ("m1 d g s b nch w=5u l=0.2u m=2\nm2 s g d b nch w=5u l=0.2u", (5e-6, 2e-7, 3)),
        ("m1 d g s b nch w=5u l=0.2u\nmdummy b b s b nch w=5u l=0.2u", (5e-6, 2e-7, 1)),
        ("m1 d g s b nch w={w} l=0.2u", (1e-5, 2e-7, 1)),
        ("m1 d g s b nch w={w/4} l={l} m=4", (1e-5, 1e-6, 1)),
        ("m1 d g x b nch w=5u l=0.2u\nm2 x g s b nch w=5u l=0.2u", (np.nan, np.nan, 1)),
    ],
    ids=["fixed", "with a dummy", "fixed length", "fingers", "stacked"],
)
@pytest.mark.filterwarnings("ignore:.*does not have the size asked for")
def test_the_dataset_holds_the_size_that_was_simulated(tmp_path, inside, expected):
    kit = tmp_path / "kit.lib"
    kit.write_text(f"{include('bsim4.lib')}\n.subckt cell d g s b w=1u l=1u\n{inside}\n.ends\n")
    sweeps = simulate_sweep(kit, "cell", circuits=["linear"]).to_dataset()
    assert [sweeps[name].item() for name in "WLm"] == pytest.approx(expected, nan_ok=True)


def test_each_shift_is_that_of_an_edited_card(tmp_path):
    """The card is bracketed and has a binning term, which must go with its parameter."""
    text = BSIM4.read_text().split(".model pch")[0].replace("nmos", "nmos (") + "+ leta0=0.01 )\n"
    (tmp_path / "a.lib").write_text(text)
    rows = simulate_effects(tmp_path / "a.lib", size="1u/0.1u", methods=["constant_current"])
    edits = {
        "resistance": ("rdsw|rsh", 0),
        "vsat": ("vsat", 1e9),
        "clm": ("pclm", 1e-9),
        "dibl": ("l?eta0|etab|pdiblc[12]", 0),
    }
    edits = {name: [edit] for name, edit in edits.items()}
    edits["vsat_clm"] = edits["vsat"] + edits["clm"]
    bench = "vg g 0 0\nvd d 0 1.2\nm1 d g 0 0 nch w=1u l=0.1u"
    whole, row = dense_vt(text + bench, 1e-6), rows.set_index("circuit").loc["saturated"]
    assert row.vt == pytest.approx(whole, abs=5e-5)
    for effect, changes in edits.items():
        edited = text
        for names, value in changes:
            edited = re.sub(rf"\b({names})=\S+", rf"\1={value}", edited)
        assert row[effect] == pytest.approx(dense_vt(edited + bench, 1e-6) - whole, abs=5e-5)
        assert abs(row[effect]) > 5e-4


def test_short_channel_effects_move_only_the_saturated_method(vtkit):
    """Siebel's Table 6: about 1 mV for the linear-region methods, and far more in saturation."""
    methods = "gch_id,gm_id,specific_current"
    arguments = ("--model", "nch", "--size", "1u/0.1u", "-m", methods, "--format", "csv")
    rows = vtkit("simulate", "effects", BSIM4, *arguments).rows
    assert [row["circuit"] for row in rows] == ["source", "low_drain", "diode"]
    *linear, diode = (
        np.abs([float(row[k]) for k in ("vsat", "clm", "dibl", "vsat_clm")]) for row in rows
    )
    assert np.max(linear) < 1e-3
    assert diode.min() > 1e-3


@pytest.mark.parametrize(
    ("card", "model", "sign"), [("bsim3.lib", "nch", 1), ("bsim4.lib", "pch", -1)]
)
def test_the_extractor_lands_within_4_mv_of_gch_id(card, model, sign):
    temperatures = ["-40C", "27C", "125C"]
    rows = simulate_extractor(CARDS / card, model, temperatures=temperatures)
    sweeps = simulate_sweep(CARDS / card, model, ["16u/2u"], temperatures, ["source"])
    method = vtkit_core.to_table(vtkit_core.extract(sweeps, "gch_id")).sort_values("T")
    assert rows.vt.tolist() == pytest.approx(method.vt.tolist(), abs=4e-3)
    assert not rows["flags"].str.contains("off_target").any()
    nominal, n = rows.iloc[1], method.slope_factor.iloc[1]
    assert (nominal.id_over_is, nominal.vds_over_phit) == pytest.approx((0.88, 0.5), abs=1e-3)
    # In the ACM model gm/Id = 0.531/(n·φt), and gds/gm = n·q/(1 - q) with q = √3.12 - 1.
    per_percent = 0.01 * n * thermal_voltage(300.15) / 0.531
    assert sign * nominal.per_percent == pytest.approx(per_percent, rel=0.1)
    assert sign * nominal.per_offset == pytest.approx(-n * 3.28, rel=0.15)


def test_the_written_netlist_runs_by_itself_and_a_miss_is_flagged(vtkit, tmp_path):
    netlist = tmp_path / "extractor.cir"
    arguments = ("--model", "nch", "--temperature", "0C,175C", "--netlist", netlist)
    cold, hot = vtkit("simulate", "extractor", BSIM4, *arguments, "--format", "csv").rows
    assert cold["flags"] == ""
    assert re.search("off_target|not_settled", hot["flags"])
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    printed = subprocess.run(
        [find_ngspice(), "-n", "-b", netlist], capture_output=True, env=environment, timeout=60
    ).stdout.decode()
    table = np.array(re.findall(r"(?m)^\d+\t(\S+)\s+(\S+)", printed), float)
    assert table[np.abs(table[:, 0]).argmin(), 1] == pytest.approx(float(cold["vt"]), abs=1e-5)


def test_a_model_without_weak_inversion_cannot_size_the_extractor(vtkit, tmp_path):
    (tmp_path / "a.lib").write_text(".model n nmos vto=0.5 kp=100u\n")
    run = vtkit("simulate", "extractor", tmp_path / "a.lib", "--temperature", "27C")
    assert run.status == 1
    assert "weak inversion" in run.err
