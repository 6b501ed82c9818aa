"""Public PDKs and PSP against a plain gate sweep. None of them is in the repository.

VTKIT_SKY130    models/sky130.lib.spice of SkyWater's sky130_fd_pr
VTKIT_GF180     the folder models/ngspice of GlobalFoundries' gf180mcu_fd_pr
VTKIT_PSP_OSDI  a compiled psp103_nqs.osdi
VTKIT_PSP_CARDS the folder of psp103_nmos-2.mod and psp103_pmos-2.mod, from ngspice's examples
"""

import os
import subprocess

import pytest

import vtkit_core
from tests.methods.simulation.spice import dense_vt, ivth, needs_ngspice, plain
from vtkit_methods.simulation import simulate_effects, simulate_extractor, simulate_sweep
from vtkit_methods.simulation.ngspice import find_ngspice

pytestmark = needs_ngspice

BOUND = 2e-4


def setting(name):
    return os.environ.get(name) or pytest.skip(f"{name} is not set")


def biased(sign, instance):
    return f"vd d 0 {0.05 * sign}\nvg g 0 {sign}\nvb b 0 {-0.3 * sign}\n{instance}\n"


def check(folder, netlist, squares, sign, compat=None, osdi=()):
    rows = ivth(folder, f"{netlist}\n.op", ivth=3e-7, compat=compat, osdi=osdi)
    rows = rows[~rows.device.str.contains("dummy")]
    assert (rows.m * rows.W / rows.L).sum() == pytest.approx(squares)
    expected = dense_vt(netlist, 3e-7 * squares, sign, compat=compat, osdi=osdi)
    print(f"difference {(rows.vt - expected).abs().max() * 1e3:.4f} mV from {expected:.6f} V")
    assert rows.vt.tolist() == pytest.approx([expected] * len(rows), abs=BOUND)
    assert set(rows["flags"]) <= {"", "drain_source_swapped"}
    return rows


@pytest.mark.parametrize(
    ("cell", "squares", "sign"),
    [
        ("nfet_01v8 w=2 l=0.15", 2 / 0.15, 1),
        ("pfet_01v8 w=3 l=0.5 m=2", 12, -1),
        ("rf_nfet_01v8_bM02W1p65L0p15", 2 * 1.65 / 0.15, 1),
    ],
)
def test_sky130(tmp_path, cell, squares, sign):
    netlist = f'.lib "{setting("VTKIT_SKY130")}" tt\n'
    check(
        tmp_path, netlist + biased(sign, f"xm1 d g 0 b sky130_fd_pr__{cell}"), squares, sign, "hsa"
    )


@pytest.mark.parametrize(
    ("cell", "squares", "sign"),
    [
        ("nmos_3p3 w=2.8u l=0.28u nf=2", 10, 1),
        ("pmos_3p3 w=10u l=0.5u", 20, -1),
        ("nmos_6p0 w=7u l=0.7u", 10, 1),
    ],
)
def test_gf180(tmp_path, cell, squares, sign):
    folder = setting("VTKIT_GF180")
    netlist = (
        f'.include "{folder}/design.ngspice"\n.param sw_stat_global=0 sw_stat_mismatch=0\n'
        f'.lib "{folder}/sm141064.ngspice" typical\n'
    )
    check(tmp_path, netlist + biased(sign, f"xm1 d g 0 b {cell}"), squares, sign)


@pytest.fixture
def psp():
    osdi, cards = setting("VTKIT_PSP_OSDI"), setting("VTKIT_PSP_CARDS")
    if b"ngspice-39" in subprocess.run([find_ngspice(), "-v"], capture_output=True).stdout:
        pytest.skip("this ngspice has no OSDI")
    return [osdi], f"{cards}/psp103_nmos-2.mod", f"{cards}/psp103_pmos-2.mod"


@pytest.mark.parametrize(("model", "sign"), [("nch", 1), ("pch", -1)])
def test_psp_in_a_circuit(tmp_path, psp, model, sign):
    instance = f"n1 d g 0 b {model} w=4u l=0.2u mult=2 dta=30"
    netlist = f'.include "{psp[sign]}"\n' + biased(sign, instance)
    (row,) = check(tmp_path, netlist, 40, sign, osdi=psp[0]).itertuples()
    _, vth, vdss = plain(netlist, "op", "@n1[vth]", "@n1[vdss]", osdi=psp[0])[:, 0]
    assert pytest.approx((330.15, sign * vth, sign * vdss), abs=1e-5) == (
        row.T,
        row.vt_model,
        row.vdsat_model,
    )


def test_psp_in_the_other_commands(psp):
    osdi, card, _ = psp
    sweeps = simulate_sweep(card, circuits=["linear"], step=1e-3, osdi=osdi)
    found = vtkit_core.extract(
        sweeps, "constant_current", options={"constant_current": {"i0": 3e-7}}
    )
    assert found.vt.item() == pytest.approx(0.175989, abs=BOUND)  # from a plain sweep
    rows = simulate_effects(card, size="1u/0.1u", methods=["constant_current"], osdi=osdi)
    linear, saturated = rows.dibl
    assert saturated > 5 * linear > 0
    rows = simulate_extractor(card, temperatures=["27C"], size="10u/0.3u", osdi=osdi)
    assert abs(rows.difference[0]) < 4e-3
