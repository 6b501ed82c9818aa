"""`simulate ivth` against dense gate sweeps, which plain ngspice runs on netlists of their own."""

import json
import subprocess
import sys

import numpy as np
import pytest

from tests.methods.simulation.spice import (
    CARDS,
    amplifier_and_ring,
    dense_vt,
    include,
    ivth,
    needs_ngspice,
    plain,
)
from vtkit_core import VtkitWarning
from vtkit_methods.simulation import simulate_ivth
from vtkit_methods.simulation.ngspice import Ngspice, SimulationError

pytestmark = needs_ngspice

BSIM4, SOI = include("bsim4.lib"), include("bsimsoi.lib")
SQUARE_LAW = ".model nch nmos vto=0.5 kp=50u gamma=0.4 phi=0.7"
TARGET = 0.5e-3


@pytest.mark.parametrize("sign", [1, -1], ids=["nmos", "pmos"])
@pytest.mark.parametrize(
    ("library", "body", "length"),
    [
        ("bsim4.lib", "{b} {t}ch", 0.1),
        ("bsim3.lib", "{b} {t}ch", 0.4),
        ("bsimsoi.lib", "0 {b} {t}soi", 0.04),
    ],
    ids=["bsim4", "bsim3", "bsimsoi"],
)
def test_agrees_with_a_dense_gate_sweep(tmp_path, library, body, length, sign):
    """Plain, with body bias, with m = 2, and swapped; nrs makes the two ends unlike."""
    cases = {"plain": ("d g 0", 0, 1), "body": ("d g 0", "b", 1), "two": ("d g 0", 0, 2)}
    cases["swapped"] = ("0 g d", "b", 2)
    sources = (
        f"{include(library)}\nvd d 0 {0.6 * sign}\nvg g 0 {0.9 * sign}\nvb b 0 {-0.4 * sign}\n"
    )
    cards = {
        name: f"m{name} {nodes} {body.format(b=b, t='n' if sign > 0 else 'p')} "
        f"w=1u l={length}u m={m} nrs=40"
        for name, (nodes, b, m) in cases.items()
    }
    deck = sources + "\n".join(cards.values()) + "\n.option ivthn=300n ivthp=70n\n.op"
    rows = ivth(tmp_path, deck).set_index("device")
    for name, card in cards.items():
        level = (300e-9 if sign > 0 else 70e-9) * cases[name][2] / length
        expected = dense_vt(sources + card, level, sign)
        row = rows.loc[f"m{name}"]
        assert row.vt == pytest.approx(expected, abs=TARGET / 10)
        assert row.overdrive == pytest.approx(0.9 - sign * expected, abs=TARGET / 10)
        assert row["flags"] == ("drain_source_swapped" if name == "swapped" else "")
    # ngspice reports a PMOS threshold as positive, and BSIMSOI's multiplied by m.
    (own,) = plain(sources + cards["plain"], "op", "@mplain[vth]")[1]
    assert rows.vt_model[["mplain", "mtwo"]].tolist() == pytest.approx([sign * own] * 2, abs=1e-5)
    assert rows.vt_difference.tolist() == pytest.approx((rows.vt - rows.vt_model).tolist())


def test_level_1_follows_the_square_law_in_each_region(tmp_path):
    sources = "vd d 0 0\nvg g 0 0\nvb b 0 -1\n.dc vd 0.02 2.02 1 vg 0 2 2"
    rows = ivth(tmp_path, f"{SQUARE_LAW}\nm1 d g 0 b nch w=4u l=1u\n{sources}", ivth="1u")
    own = 0.5 + 0.4 * (1.7**0.5 - 0.7**0.5)
    linear, saturated = own + 1e-6 / (50e-6 * 0.02) + 0.01, own + (2e-6 / 50e-6) ** 0.5
    assert rows.vt.tolist() == pytest.approx([linear, saturated, saturated] * 2, abs=TARGET / 10)
    assert rows.vt_model.tolist() == pytest.approx([own] * 6)
    assert rows.sweep.tolist() == [0.02, 1.02, 2.02] * 2
    assert rows.outer_sweep.tolist() == [0, 0, 0, 2, 2, 2]
    assert rows.region.tolist() == ["cutoff"] * 3 + ["linear", "linear", "saturation"]
    assert rows["flags"].tolist() == ["low_vds", "", ""] * 2


def test_a_level_out_of_reach_is_missing_and_flagged(tmp_path):
    deck = f"""{BSIM4}
vd d 0 0
vg g 0 1
m1 d g 0 0 nch w=1u l=1u
.model leaky nmos vto=0.5 is=1m
m2 d g 0 0 leaky w=1u l=1u
.model power vdmos vto=2
m3 d g 0 power
.dc vd 0 0.0001 0.0001"""
    rows = ivth(tmp_path, deck, ivth="100n")
    assert rows.vt.isna().all()
    assert rows.overdrive.isna().all()
    assert rows["flags"].tolist() == [
        *["level_unreachable"] * 3,
        "leakage_above_level",
        *["unsupported_device"] * 2,
    ]


def test_a_transient_is_undisturbed_and_right_at_every_kind_of_instant(tmp_path):
    circuit = amplifier_and_ring()
    rows = ivth(tmp_path, f"{circuit}\n.tran 10p 6n", ivth="100n")
    assert rows.device.nunique() == 20
    time, gate, drain = plain(circuit, "tran 10p 6n", "v(r1)", "v(r2)")
    one = rows[rows.device == "x2.mn"]
    np.testing.assert_allclose(one.time, time, rtol=1e-12)
    np.testing.assert_allclose(one.Vds, np.abs(drain), atol=2e-6)
    np.testing.assert_allclose(one.Vgs[drain > 0], gate[drain > 0], atol=1e-12)
    known = rows[rows.vt.abs() < 1.5]
    for row in (
        known.groupby(["flags", "polarity"], observed=True)
        .sample(2, replace=True, random_state=0)
        .itertuples()
    ):
        bench = f"{BSIM4}\nvd d 0 {row.Vds}\nvg g 0 0\nvb b 0 {row.Vbs}\n"
        bench += f"m1 d g 0 b {row.polarity}ch w={row.W} l={row.L} m={row.m}"
        expected = dense_vt(bench, 1e-7 * row.m * row.W / row.L, np.sign(row.Vds))
        assert row.vt == pytest.approx(expected, abs=TARGET / 2)


def test_lokes_drain_ramp_shows_dibl():
    rows = simulate_ivth(CARDS / "drain_ramp.cir").groupby("device", observed=True)
    for _, device in rows:
        assert (np.diff(device.vt.abs()) < 0).all()
    for kind, sign, level in (("n", 1, 15e-6), ("p", -1, 3.5e-6)):  # the paper's own currents
        card = f"{SOI}\nvg g 0 0\nm1 d g 0 0 0 {kind}soi w=1u l=40n m=2\nvd d 0 "
        ends = [dense_vt(f"{card}{sign * vds}", level, sign) for vds in (0.5, 0.9)]
        found = rows.get_group(f"m{kind}_tied").vt.iloc[[0, -1]].tolist()
        assert found == pytest.approx(ends, abs=TARGET / 5)
        assert sign * (found[0] - found[1]) > 0.05


def test_lokes_gate_ramp_moves_only_a_floating_body():
    rows = simulate_ivth(CARDS / "gate_ramp.cir").groupby("device", observed=True)
    for kind, sign, level in (("n", 1, 15e-6), ("p", -1, 3.5e-6)):
        tied, floating = (rows.get_group(f"m{kind}_{body}") for body in ("tied", "floating"))
        assert np.ptp(tied.Vgs) == pytest.approx(1)
        assert np.ptp(tied.vt) < 1e-6
        assert set(floating["flags"]) == {"floating_body"}
        last = floating.iloc[-1]
        assert sign * (floating.vt.iloc[0] - last.vt) > 0.005
        bench = f"{SOI}\nvg g 0 0\nvd d 0 {last.Vds}\nvb b 0 {last.Vbs}\nm1 d g 0 0 "
        for body, found in (("b", last.vt), ("", last.vt_settled)):
            expected = dense_vt(f"{bench}{body} {kind}soi w=1u l=40n m=2", level, sign)
            assert found == pytest.approx(expected, abs=TARGET / 5)


def test_a_slower_ramp_lets_a_leaky_floating_body_discharge():
    """Loke's PMOS shifts by 36 mV, and by 17 mV when the ramp is ten times slower."""
    shifts = []
    for ramp in ("10n", "100n"):
        given = {"recombination": 2500, "ramp": ramp}
        rows = simulate_ivth(CARDS / "gate_ramp.cir", devices=["mp_floating"], parameters=given)
        circuit = (CARDS / "gate_ramp.cir").read_text().split(".lib\n")[1].split(".tran")[0]
        netlist = f"{SOI}\n{circuit}.param recombination=2500 ramp={ramp}"
        body = plain(netlist, f"tran {float(ramp[:-1]) / 50}n {ramp}", "v(mp_floating#body)")[1]
        assert rows.Vbs.iloc[-1] == pytest.approx(body[-1], abs=1e-5)
        shifts.append(rows.vt.iloc[-1] - rows.vt.iloc[0])
    assert shifts[1] / shifts[0] == pytest.approx(17 / 36.3, abs=0.1)


def test_each_analysis_gives_its_own_rows(tmp_path):
    bench = f"{BSIM4}\nvd d 0 dc 0.5 ac 1\nvg g 0 0.7\nm1 d g 0 0 nch w=1u l=1u\n"
    analyses = ".op\n.ac dec 1 1 100\n.dc temp -40 120 160\n.dc vg 0 1 1\n.noise v(d) vd dec 1 1 10"
    with pytest.warns(VtkitWarning, match=".noise left out"):
        rows = ivth(tmp_path, bench + analyses, ivth=1e-7)
    assert rows.analysis.tolist() == ["op", "ac", "ac", "ac", "dc", "dc", "dc2", "dc2"]
    assert rows.frequency.dropna().tolist() == pytest.approx([1, 10, 100])
    celsius = [27] * 4 + [-40, 120, 27, 27]
    expected = {t: dense_vt(f"{bench}.temp {t}", 1e-7) for t in set(celsius)}
    assert rows["T"].tolist() == pytest.approx([t + 273.15 for t in celsius])
    assert rows.vt.tolist() == pytest.approx([expected[t] for t in celsius], abs=TARGET / 10)


@pytest.mark.parametrize(
    ("option", "given", "amps"),
    [
        (".OPTION POST IVTH = 1E-6 BYPASS=0\n.probe dc lx142(m*)", {}, 1e-6),
        (".option ivthn=4u ivth=1u ivthp=9u", {}, 4e-6),
        (".param i0=2u\n.options ivth='2*i0'", {}, 4e-6),
        (".option ivthn=4u", {"ivth": "1u"}, 1e-6),
        (".option ivth=9u", {"ivth": "1u", "ivthn": "4u"}, 4e-6),
    ],
)
def test_the_current_comes_from_the_options_or_else_the_deck(tmp_path, option, given, amps):
    deck = f"{SQUARE_LAW}\nvd d 0 2\nm1 d d 0 0 nch w=3u l=1u\n.op\n{option}"
    expected = 0.5 + (2 * amps / 50e-6) ** 0.5
    assert ivth(tmp_path, deck, **given).vt[0] == pytest.approx(expected, abs=TARGET / 10)


def test_the_command_writes_the_same_rows_in_each_format(vtkit, tmp_path):
    arguments = ("simulate", "ivth", CARDS / "inverter.cir", "--analysis", "dc vin 0 1.2 0.6")
    rows = vtkit(*arguments, "--format", "csv").rows
    assert vtkit(*arguments, "-o", tmp_path / "vt.json").status == 0
    stored = json.loads((tmp_path / "vt.json").read_text())
    assert [list(row) for row in rows] == [list(row) for row in stored]
    assert [row["device"] for row in rows] == ["mn"] * 3 + ["mp"] * 3
    for row, other in zip(rows, stored, strict=True):
        for name, value in other.items():
            if isinstance(value, float):
                assert float(row[name]) == pytest.approx(value, abs=6e-10)
            else:
                assert row[name] == (value or "")
    table = vtkit(*arguments, "--device", "MP").out
    assert "level_unreachable (invalid" in table
    assert "mn" not in table


def test_csv_needs_none_of_the_libraries_that_are_slow_to_load(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "vtkit_core", "simulate", "ivth"]
    command += [CARDS / "inverter.cir", "-o", tmp_path / "vt.csv"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split()[-1] for line in log.splitlines()}
    assert "numpy" in loaded
    assert loaded.isdisjoint(["pandas", "xarray", "scipy"])


def test_a_copy_that_is_not_like_its_original_is_flagged(tmp_path, monkeypatch):
    monkeypatch.setattr("vtkit_methods.simulation.ivth.physical", lambda *_: [])
    deck = f"{BSIM4}\n.option tnom=100\nvd d 0 1\nm1 d d 0 0 nch w=1u l=1u\n.op"
    assert ivth(tmp_path, deck, ivth=1e-7)["flags"][0] == "copy_differs"


def test_one_copy_that_fails_leaves_the_others_their_values(tmp_path, monkeypatch):
    run = Ngspice.run

    def failing(self, cards):
        if any(card.startswith("bg") for card in cards) and any("w=7u" in card for card in cards):
            raise SimulationError
        return run(self, cards)

    monkeypatch.setattr(Ngspice, "run", failing)
    devices = "".join(f"m{w} d d 0 0 nch w={w}u l=1u\n" for w in (6, 7, 8))
    rows = ivth(tmp_path, f"{SQUARE_LAW}\nvd d 0 1\n{devices}.op", ivth=1e-6)
    assert rows["flags"].tolist() == ["", "not_converged", ""]
    assert rows.vt.tolist() == pytest.approx([0.7, np.nan, 0.7], abs=1e-4, nan_ok=True)


def test_a_thermal_node_is_not_taken_for_a_body_contact(tmp_path):
    model = (CARDS / "bsimsoi.lib").read_text().replace("shmod=0", "shmod=1 rth0=0.05")
    bench = f"{model}\nvd d 0 1\nvg g 0 1\nm1 d g 0 0 heat nsoi w=1u l=0.1u tnodeout\n"
    (row,) = ivth(tmp_path, bench + ".tran 1n 2n", ivth=1e-7).tail(1).itertuples()
    assert row.flags == "floating_body"
    assert row.vt_settled == pytest.approx(dense_vt(bench, 1e-6), abs=TARGET / 5)
