"""Headings, statements and names, each against what a person reads in it."""

import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vtkit_core.vocabulary import bare_unit, facts_in, kind_of, mentions, recognise, statements

HEADINGS = {
    "Vg": [
        *("VG", "Gate Voltage (V)", "CH2__GATE Voltage", "v_wl", "Word line voltage", "Vtg"),
        *(
            "smub.gate_v",
            "Voltage (Vg)",
            "Gatespannung",
            "Tension de grille",
            "栅极电压(V)",
            "閘極電壓",
        ),
        *("ゲート電圧", "게이트 전압", "Напряжение затвора, В", "Exp1_Vg_nMOS", "$V_{G}$ [V]"),
    ],
    "Vgs": [
        "U_GS",
        "U_G_S",
        "V(g,s)",
        "Gate-Source-Spannung",
        "gate to source voltage",
        "栅源电压",
    ],
    "Vd": ["VDrain(V)", "v_bl", "Drain bias", "漏极电压"],
    "Id": [
        *(
            "I_channel",
            "ChannelCurrent1",
            "i_bl",
            "SMU1: Drain I",
            "Drainstrom [mA]",
            "漏极电流(A)",
        ),
        *("corriente de drenador", "source-drain current", "Ток стока, мкА", "dev1_Id", "IDS(0)"),
    ],
    "T": ["Temperatur [°C]", "Chuck temp", "温度 (K)", "TempC"],
    None: [
        *(
            "Sample ID",
            "Vg-Vth",
            "Vgs(th)",
            "Vd_max",
            "sqrt(Id)",
            "log Id",
            "dId/dVg",
            "Idx",
            "Vdd",
        ),
        *("plot_vs", "Max Vd", "Stress Vg", "Voltages", "Time (s)", "Pad width", "Vin", "Vth"),
    ],
}


@pytest.mark.parametrize(("quantity", "heading"), [(q, h) for q in HEADINGS for h in HEADINGS[q]])
def test_headings(quantity, heading):
    found = recognise(heading)
    assert (found and found.quantity) == quantity


@pytest.mark.parametrize("unit", ["(mkA)", "[мкА]", r"(\g(m)A)", "(㎂)", "(微安)", "/ uAmp", "uA"])
def test_spellings_of_microamperes(unit):
    from vtkit_core.units import conversion

    assert conversion(recognise(f"Id {unit}").unit, "A") == (1e-6, 0.0)


@pytest.mark.parametrize(
    ("heading", "kind"),
    [
        *(("V2", "V"), ("U [V]", "V"), ("smua.v", "V"), ("Spannung", "V"), ("Reading (mV)", "V")),
        *(("i_smu2[A]", "A"), ("Imeas", "A"), ("电流", "A"), ("Index", ""), ("Value", "")),
    ],
)
def test_kinds(heading, kind):
    assert kind_of(heading) == kind


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("U_DS = 0,1 V", {"Vds": 0.1}),
        ("漏极电压: 50 mV", {"Vd": 0.05}),
        ("bias_voltage[V]: +5.000E-02", {"Vd": 0.05}),
        ("Bias voltage = 3 V; Vd = 0.1 V", {"Vd": 0.1}),
        ("Width/um =\t400", {"W": 4e-4}),
        ("Temperatur: 25 ℃", {"T": 298.15}),
        ("Measured after stress at Vd = 0.1 V", {"Vd": 0.1}),
        ("Pad width = 80um, channel length = 2um", {"L": 2e-6}),
        ("Pad W = 80um", {}),
        ("Anneal temp = 400C", {}),
        ("Oven temperature: 200 C", {}),
        ("Baked at T = 120 C", {}),
        ("Wavelength: 405 nm", {}),
        ("t = 5", {}),
        ("W/L = 10", {}),
        ("Vd_start: 0", {}),
        ("Device: Keithley 2636B", {}),
    ],
)
def test_header_lines(line, expected):
    assert facts_in([[line]]).values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("n1_W10u_L1u_77K_VD_0.05_VB_0", {"W": 1e-5, "L": 1e-6, "T": 77, "Vd": 0.05, "Vb": 0}),
        ("x_w0p42u_l0p15u_m2(1)", {"W": 4.2e-7, "L": 1.5e-7, "m": 2}),
        ("W10uL180nm", {"W": 1e-5, "L": 1.8e-7}),
        ("a_Vd-0V05Vb0V0_T300K", {"Vd": -0.05, "Vb": 0, "T": 300}),
        ("2N7000_TR_V_DS1.0", {"Vds": 1}),
        ("d_-40C", {"T": 233.15}),
        ("d_m40C", {"T": 233.15}),
        ("d-125C", {"T": 398.15}),
        ("d_4p2K", {"T": 4.2}),
        ("Chip4NMOS_50Mrad", {"polarity": "n", "dose": 5e5}),
        ("nbti_125C_1000s", {"T": 398.15, "stress_time": 1000}),
        ("IdVg_2", {"sweep": "transfer"}),
        ("ID_von_UGS_bei_UDS_von_2.0V", {"sweep": "transfer", "Vds": 2}),
        *((name, {}) for name in ("2N7000", "2N7002K", "4156C", "B1500A", "die_9C", "w1n", "4K7")),
        *((name, {}) for name in ("a_10K", "a_100K", "a_300K_load", "R_300K", "a_120K_ohm")),
        *((name, {}) for name in ("annealed_150C", "150C_anneal", "a_400C", "a_150C-15min")),
        *((name, {}) for name in ("d-40C", "W1000_L500", "Vd01", "Vd50", "Vg_0to5V", "Id_vs_2V")),
        ("stress_Vd_2V", {}),
    ],
)
def test_names_of_files(name, expected):
    found = {one.quantity: one.value for one in mentions(name) if one.certain}
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("quantity", "numbers", "key", "unit"),
    [
        ("T", [25, 85], "T", "C"),
        ("T", [77, 150], "Temp", "K"),
        ("T", [300], "T", ""),
        ("W", [10], "W", "um"),
        ("W", [1e-5], "W", ""),
        ("Id", [1, 600], "id", "uA"),
        ("Vg", [0, 1200], "vg", "mV"),
    ],
)
def test_bare_units(quantity, numbers, key, unit):
    assert bare_unit(quantity, numbers, key) == unit


@given(st.text("VgdsIWLT=:_-. ()[]/0159eKCmu\t,°栅压x", max_size=40))
def test_no_text_makes_it_fail(text):
    for one in (*statements(text), *statements(text, log=True)):
        assert one.value is not None or one.problem or not one.text
    assert all(0 <= one.start < one.end for one in mentions(text))
    assert kind_of(text) in ("", "V", "A")


def test_a_lab_adds_words_without_code(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Lämpötila: 85 C\nhila jännite,virta_N\n" + "".join(f"{n},{n * n}e-6\n" for n in range(9)),
        encoding="utf-8",
    )
    words = '[terminal]\ng = ["hila"]\n[kind]\nV = ["jännite"]\n'
    words += '[quantity]\nId = ["virta N"]\nT = ["lämpötila"]\n'
    (tmp_path / "fi.toml").write_text(words, encoding="utf-8")
    (tmp_path / "bad.toml").write_text('[terminal]\nq = ["hila"]\n')

    def inspect(words):
        command = [sys.executable, "-X", "utf8", "-m", "vtkit_core", "inspect", tmp_path / "a.csv"]
        env = os.environ | {"VTKIT_WORDS": str(tmp_path / words)}
        return subprocess.run(command, env=env, capture_output=True, encoding="utf-8")

    shown = inspect("fi.toml").stdout
    assert "Vg is column 'hila jännite'\n" in shown and "Id is column 'virta_N'\n" in shown
    assert "T is 358.15 K, from the header" in shown
    refused = inspect("bad.toml")
    assert refused.returncode == 2 and "[terminal] has no meaning 'q'" in refused.stderr
