"""Decks as people write them. ngspice reads each file itself for the reference sweep."""

import pytest

from tests.methods.simulation.spice import CARDS, dense_vt, include, ivth, needs_ngspice, plain
from vtkit_core import UsageError, VtkitWarning
from vtkit_methods.simulation import simulate_ivth

pytestmark = needs_ngspice

BIAS = "vd d 0 0.6\nvg g 0 0.5\nvb b 0 -0.3\n"
BSIM4 = include("bsim4.lib") + "\n"
BINS = "".join(
    f".model n.{k} nmos level=54 version=4.8 lmin={low} lmax={high} wmin=0.1u wmax=1m vth0={vt}\n"
    for k, (low, high, vt) in enumerate([("50n", "0.5u", 0.3), ("0.5u", "50u", 0.6)])
)
DUT = "m1 d g 0 b nch w=1u l=0.1u\n"
# Each with its m·W/L.
DECKS = {
    "comments and case": (
        BSIM4 + "M1 D G GND B NCH $ one\n* two\n\n+ W = 2U ; three\n  + L=.1U // four",
        20,
    ),
    "parameters": (
        BSIM4 + ".func f(x) {2*x}\n.param a = 1u b='f(a) + 1u'\nm1 d g 0 b nch w='b' l={ a / 10 }",
        30,
    ),
    "scale, nf and m": (BSIM4 + ".option scale=1u\nm1 d g 0 b nch w=4 l=0.1 nf=4 m=3", 120),
    "scale twice": (BSIM4 + ".opt scale=1u\n.opt scale=2u\nm1 d g 0 b nch w=4 l=0.1", 40),
    "temp": (BSIM4 + DUT + ".param t=125\n.temp {t}", 10),
    "temp and tnom as options": (BSIM4 + DUT + ".options temp=-40 tnom=50", 10),
    "temper": (".model x nmos vto={0.6-1m*temper}\n.temp 100\nm1 d g 0 b x w=1u l=1u", 1),
    "nested subcircuits": (
        BSIM4 + ".global b\n.subckt inner d g w=1u\nm1 d g 0 b nch w={w} l=0.2u\n.ends\n"
        ".subckt outer d g params: k=1\nx1 d g inner w={k*1u} m=3\n.ends\nxa d g outer k=2",
        30,
    ),
    "bins": (BINS + "m1 d g 0 b n w=2u l=1u", 2),
    "the edge of a bin": (BINS + "m1 d g 0 b n w=2u l=0.5u", 4),
    "bins inside a wrapper": (
        f".option scale=1u\n.subckt fet d g s b\n.param w=1 l=1\nmfet d g s b n w={{w}} l={{l}}\n"
        f"{BINS}.ends\nxm1 d g 0 b fet w=3 l=0.15",
        20,
    ),
    "if": (
        ".param fast=0\n.if (fast==1)\n.model x nmos vto=0.3\n.else\n.model x nmos vto=0.7\n"
        ".endif\nm1 d g 0 b x w=1u l=1u",
        1,
    ),
    "mismatch": (BSIM4 + ".option seed=5\nm1 d g 0 b nch w=1u l=1u delvto={agauss(0,0.05,1)}", 1),
    "default sizes": (".model m nmos(vto=0.6)\n.option defw=10u defl=2u\nm1 d g 0 b m off", 5),
    "level 3": (".MODEL X NMOS (LEVEL 3 VTO 0.6 ETA 0.1)\nm1 d g 0 b x w=3u ic=1,1,0 l=1u", 3),
    "level 6 reports W times m": (".model x nmos level=6 vto=0.6\nm1 d g 0 b x w=4u l=1u m=2", 8),
    "a card too long to list": (
        f".model x nmos level=54 {'vth0=0.30000 ' * 400} vth0=0.6\nm1 d g 0 b x w=1u l=1u",
        1,
    ),
    "a bus": (BSIM4 + DUT.replace("m1", "m1[3]"), 10),
}


@pytest.mark.parametrize("name", DECKS)
def test_deck(tmp_path, name):
    cards, squares = DECKS[name]
    (row,) = ivth(tmp_path, f"{BIAS}{cards}\n.op", ivth=1e-7).itertuples()
    assert row.m * row.W / row.L == pytest.approx(squares)
    assert row.vt == pytest.approx(dense_vt(BIAS + cards, 1e-7 * squares), abs=5e-5)
    assert row.flags == ("random_draw" if name == "mismatch" else "")


def test_corners_and_relative_includes_in_folders_with_spaces(tmp_path):
    kit, work = tmp_path / "my pdk" / "model files", tmp_path / "my work"
    kit.mkdir(parents=True)
    work.mkdir()
    (kit / "cards µ.inc").write_text(
        (CARDS / "bsim4.lib").read_text().replace("vth0=0.38", "vth0={0.38+shift}")
    )
    sections = [
        f".LIB {name}\n.param shift={shift}\n.lib 'all corners.lib' devices\n.ENDL {name}"
        for name, shift in (("TT", 0), ("SS", 0.08))
    ]
    sections.append('.lib devices\n.inc "model files/cards µ.inc"\n.endl')
    (kit.parent / "all corners.lib").write_text("\n".join(sections), encoding="utf-8")
    deck = work / "the deck.sp"
    text = f'm9 is my title\n.lib "../my pdk/all corners.lib" ss\n{BIAS}{DUT}.op\n.END\n'
    deck.write_text(text, newline="\r\n")
    slow = (CARDS / "bsim4.lib").read_text().replace("vth0=0.38", "vth0=0.46")
    (vt,) = simulate_ivth(deck, ivth=1e-7).vt
    assert vt == pytest.approx(dense_vt(slow + BIAS + DUT, 1e-6), abs=5e-5)


def test_an_instance_keeps_its_own_temperature(tmp_path):
    cards = f"{BIAS}.model x nmos vto=0.6\nm1 d g 0 b x w=1u l=1u dtemp=50\n"
    rows = ivth(tmp_path, cards + ".op", ivth=1e-7)
    assert rows["T"][0] == pytest.approx(350.15)
    assert rows.vt[0] == pytest.approx(dense_vt(cards, 1e-7), abs=5e-5)


def test_the_user_hears_of_all_that_was_assumed_or_ignored(vtkit, tmp_path):
    deck = tmp_path / "a.cir"
    deck.write_text(f".option ivth=1u\n{BIAS}.model nch nmos level=54 vht0=1\n{DUT}.temp 0 85\n")
    run = vtkit("simulate", "ivth", deck)
    assert run.status == 0
    for words in ("takes it as the title", "100 nA", "operating point", "vht0", "set temperature"):
        assert words in run.err


def test_a_start_up_file_gives_only_its_dialect(tmp_path):
    """In HSPICE's dialect the bin is chosen by the width of one finger."""
    bins = "".join(
        f".model n.{k} nmos level=54 version=4.8 lmin=0 lmax=1 wmin={k}u wmax={4 * k}u vth0={vt}\n"
        for k, vt in ((1, 0.3), (4, 0.6))
    )
    deck = f"{BIAS}{bins}m1 d g 0 b n w=8u l=1u nf=4\n.op"
    wide = ivth(tmp_path, deck, ivth=1e-7).vt_model[0]
    (tmp_path / ".spiceinit").write_text("set ngbehavior=hsa\n")
    with pytest.warns(VtkitWarning, match="Only its ngbehavior=hsa"):
        narrow = ivth(tmp_path, deck, ivth=1e-7).vt_model[0]
    assert wide - narrow == pytest.approx(0.3, abs=1e-3)


def test_included_files_are_found_along_the_sourcepath(tmp_path, monkeypatch):
    monkeypatch.setenv("PDK_ROOT", str(CARDS.parent))
    (tmp_path / ".spiceinit").write_text("setcs sourcepath = ( $sourcepath $PDK_ROOT/spice )\n")
    with pytest.warns(VtkitWarning, match="Only its sourcepath"):
        rows = ivth(tmp_path, f".include bsim4.lib\n{BIAS}{DUT}.op", ivth=1e-7)
    assert rows.vt[0] == pytest.approx(dense_vt(BSIM4 + BIAS + DUT, 1e-6), abs=5e-5)


def test_a_control_block_gives_its_analyses_up_to_the_first_change(tmp_path):
    block = ".control\nsave all\nDC vd 0.1 0.3 0.1 ; drain\nalter vb=0\nop\n.endc"
    with pytest.warns(VtkitWarning) as caught:
        rows = ivth(tmp_path, BSIM4 + BIAS + DUT + block, ivth=1e-7)
    assert rows.Vds.tolist() == pytest.approx([0.1, 0.2, 0.3])
    assert ".dc vd 0.1 0.3 0.1 from its .control block" in str(caught[-1].message)


SCATTERED = (
    BSIM4 + ".param Scatter = 1 other=2\n.subckt fet d g s b w=1u\n.param shift=agauss(0,0.02,1)\n"
    "m1 d g s b nch w={w} l={other*50n} delvto={shift*scatter+skew}\n.ends\nx1 d g 0 b fet\n"
)


def test_a_random_draw_is_flagged_until_a_parameter_switches_it_off(tmp_path):
    with pytest.warns(VtkitWarning, match="one random draw.*--param scatter=0"):
        rows = ivth(tmp_path, f"{BIAS}{SCATTERED}.op", ivth=1e-7, parameters={"skew": 0})
    assert rows["flags"][0] == "random_draw"
    given = {"SCATTER": 0, "skew": "30m"}
    rows = ivth(tmp_path, f"{BIAS}{SCATTERED}.op", ivth=1e-7, parameters=given)
    nominal = dense_vt(BSIM4 + BIAS + DUT.replace("\n", " delvto=30m"), 1e-6)
    assert (rows.vt[0], rows["flags"][0]) == (pytest.approx(nominal, abs=5e-5), "")


@pytest.mark.parametrize(
    ("given", "words"),
    [({"scater": 0}, "no card uses"), ({"shift": 0}, "of its own"), ({"skew": ""}, "NAME=VALUE")],
)
def test_a_parameter_that_would_do_nothing_is_refused(tmp_path, given, words):
    with pytest.raises(UsageError, match=words):
        ivth(tmp_path, f"{BIAS}{SCATTERED}.op", ivth=1e-7, parameters=given)


@pytest.mark.parametrize(
    ("cards", "model", "sign"),
    [
        (BSIM4, "0 pch", -1),
        (include("bsimsoi.lib"), "0 0 nsoi", 1),
        (".model x pmos vto=-0.5", "0 x", -1),
    ],
    ids=["bsim4", "bsimsoi", "level 1"],
)
def test_vdsat_is_the_models_own_and_signed_like_vds(tmp_path, cards, model, sign):
    circuit = f"{cards}\nvd d 0 {sign}\nm1 d d 0 {model} w=1u l=0.1u"
    (own,) = plain(circuit, "op", "@m1[vdsat]")[1]
    rows = ivth(tmp_path, f"{circuit} m=3\n.op", ivth=1e-7)
    assert rows.vdsat_model[0] == pytest.approx(sign * abs(own), abs=1e-5)
