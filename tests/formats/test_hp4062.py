"""Simulated logs, each printed as another lab's program might."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vtkit_core
from tests.formats.simulator_writers import drain_current
from tests.formats.tester_logs import (
    ID,
    VG,
    basic,
    hp4142,
    hp4145,
    listed,
    points,
    printed,
    stream,
    wafer_log,
    wrapped,
)
from vtkit_core.errors import ReadError, VtkitWarning
from vtkit_core.records import Status
from vtkit_formats.hp4062.cells import cells_of, words_of
from vtkit_formats.hp4062.statements import statements

pytestmark = pytest.mark.filterwarnings("error::vtkit_core.errors.VtkitWarning")

TOP = "HP4062UX   14 Mar 1997   10:22:31\nDEVICE: N1\nVD= .05\n"
TABLE = " VG            ID\n" + printed()
CURRENTS = [hp4142("NAI", value) for value in ID]
SATURATED = drain_current(VG, 1.2)


def rows(line):
    """A line for each point, from its number, voltage and current."""
    return "".join(line(n, v, i) + "\n" for n, (v, i) in enumerate(zip(VG, ID, strict=True), 1))


def paged(text, header, after=8):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:after], header, *lines[after:]])


def at_the_margin(text):
    return "".join(text[at : at + 80] + "\n" for at in range(0, len(text), 80))


ONE_SWEEP = {
    "table": TABLE,
    "ruled table": "  NO.   VG (V)   ID (A)\n  ---   ------   ------\n"
    + rows(lambda n, v, i: f"{n:4} {v:8.3f} {i:12.4E}")
    + "  ---------------------\n VTH = .525  GM = 1.E-5\nEND OF TEST\n",
    "boxed table": "| VG | ID |\n" + rows(lambda n, v, i: f"| {v} | {i:.5E} |"),
    "row of units": "STEP  VGS  IDS\n      (mV) (uA)\n"
    + rows(lambda n, v, i: f"{n} {v * 1e3:.0f} {i * 1e6:.6E}"),
    "units in capitals": "VG(V)  ID(UA)\n" + rows(lambda n, v, i: f"{v} {i * 1e6:.6E}"),
    "units in prose": "ALL CURRENTS IN UA\nVG  ID\n" + rows(lambda n, v, i: f"{v} {i * 1e6:.6E}"),
    "units in cells": "VG  ID\n" + rows(lambda n, v, i: f"{v * 1e3:.0f} mV  {i * 1e9:.9f} nA"),
    "volts and amperes": "VG  ID\n" + rows(lambda n, v, i: f"{v:.2f} V  {i:.5E} A"),
    "volts alone": "VG  ID\n" + rows(lambda n, v, i: f"{v:.2f} V  {i:.5E}"),
    "prefixes in capitals": "VG  ID\n" + rows(lambda n, v, i: f"{v * 1e3:.0f}M  {i * 1e9:.9f}N"),
    "two heading lines": "GATE     DRAIN\nVOLTAGE  CURRENT\n" + printed(),
    "names with spaces": "GATE VOLTAGE DRAIN CURRENT\n" + printed(),
    "heading above the bias": "VG   ID\nVDS=50 MV\n" + printed(),
    "decimal commas": "VG;ID\n" + rows(lambda n, v, i: f"{v:.2f};{i:.5E}".replace(".", ",")),
    "touching fields": "VG  ID\n" + rows(lambda n, v, i: f"{v:+.3f}{i:+.5E}"),
    "long exponents": "VG,ID\n" + rows(lambda n, v, i: f"{v:+07.3f},{i:+.5E}".replace("E-", "D-0")),
    "names on each line": rows(lambda n, v, i: f"VG={basic(v)}  ID={basic(i)}"),
    "names and units on each line": rows(lambda n, v, i: f"Vg = {v} V, Id = {i:.5E} A"),
    "names and readings on each line": rows(lambda n, v, i: f"VG= {v} ID= {hp4145(i)}"),
    "names without signs": rows(lambda n, v, i: f"POINT {n} VG {v} ID {i:.5E}"),
    "a name and a reading": rows(lambda n, v, i: f"VG={v} {hp4142('NAI', i)}"),
    "numbered rows": "PT VG ID\n" + rows(lambda n, v, i: f"{n:3}: {v} {i:.5E}"),
    "timed rows": "TIME VG ID\n" + rows(lambda n, v, i: f"10:22:{n:02} {v:.1f} {i:.5E}"),
    "no heading": printed(),
    "status column": "VG  ID  STATUS\n" + rows(lambda n, v, i: f"{v} {i:.5E}  N"),
    "empty status column": "VG  ID  ST\n" + printed(),
    "status in words": "VG  ID  FLAG\n" + rows(lambda n, v, i: f"{v} {i:.5E}  OK"),
    "status before": "VG  S  ID\n" + rows(lambda n, v, i: f"{v}  N  {i:.5E}"),
    "blank first cell": "   VG           ID           GM\n"
    + rows(lambda n, v, i: f"{v:5.2f} {i:12.5E}" + f" {i / 7:12.5E}" * (n > 1)),
    "two groups of columns": "VG ID VG ID\n" + printed(VG[:8], ID[:8], VG[8:], ID[8:]),
    "page break": paged(TABLE, "\n   - 1 -\n\fHP4062UX   14 Mar 1997      PAGE 2\n\n"),
    "bare page number": paged(TABLE, "\n\n                 1\n\f"),
    "page with its header again": paged(TABLE, f"\f{TOP}".replace("N1", "N1 (CONT.)") + "VG  ID\n"),
    "printer codes": "\x1b&k2S" + paged(TABLE, "\x1bE\f"),
    "4142B": stream(),
    "4142B on one line": stream(per_line=99),
    "4142B, a reading a line": stream(per_line=1),
    "4142B, steps across lines": stream(per_line=5),
    "4142B, ending in commas": stream().replace("\n", ",\n"),
    "4142B without commas": stream().replace(",", ""),
    "4142B cut at the margin": at_the_margin(stream(per_line=99).replace("NAI", " NAI").strip()),
    "4142B across a page": paged(stream(per_line=3), "\fLOG   PAGE 2\n", 5),
    "4142B on other channels": stream(drain="D", gate="A"),
    "4142B under a heading": "VG  ID\n" + stream(per_line=2),
    "4142B after a label": "DATA: " + stream(per_line=99),
    "4142B in numbered rows": rows(lambda n, v, i: f"{n} {hp4142('WBV', v)} {hp4142('NAI', i)}"),
    "4142B beside plain voltages": "VG  ID\n" + rows(lambda n, v, i: f"{v} {hp4142('NCI', i)}"),
    "4142B with source and gate currents": rows(
        lambda n, v, i: ",".join(map(hp4142, ("NAI", "NBI", "NCI", "WBV"), (-i, 1e-13, i, v)))
    ),
    "4142B with a measured gate": rows(
        lambda n, v, i: ",".join(map(hp4142, ("NAI", "NBV", "WBV"), (i, v + 1e-4, v)))
    ),
    "4142B without source values": "VG: START=0 STOP=1.5 STEP=.1\n" + wrapped(CURRENTS, 5),
    "4142B without letters": "ID,VG\n" + wrapped([f"{x:+.5E}" for x in np.c_[ID, VG].flat], 99),
    "4145 lists": f"VG:\n{listed(VG)}ID:\n{listed(ID)}",
    "4145 lists, current first": f"DO 'ID'\n{listed(ID, 99)}DO 'VG'\n{listed(VG, 99)}",
    "4145 lists after labels": f"VG = {listed(VG)}ID (A): {listed(ID)}",
    "4145 in turn": "VG,ID\n" + listed(np.c_[VG, ID].flat),
    "4145 with three numbers": f"SWEEP VG 0 1.5 .1\n{listed(ID)}",
    "4145 with an unnamed sweep": f"VD=.05 START=0 STOP=1.5 STEP=.1\n{listed(ID)}",
    "4145 table": "VG  ID\n" + rows(lambda n, v, i: f"{hp4145(v)}  {hp4145(i)}"),
    "4145 list across a page": "VG 0 TO 1.5 STEP .1\nID\n" + paged(listed(ID), "\fID (CONT)\n", 1),
    "4145 with a range": f"SWEEP VG FROM 0 V TO 1.5 V IN .1 V STEPS\nID DATA\n{listed(ID)}",
    "4145 with a count": f"VAR1: VGS START 0, STOP 1.5, 16 POINTS\n{listed(ID)}",
    "4145 with a sweep on three lines": f"VGSTART=0\nVGSTOP=1.5\nVGSTEP=.1\nID:\n{listed(ID)}",
    "4145 with a named sweep": f"SWEEP: GATE\nSTART: 0\nSTOP: 1.5\nSTEP: 100 mV\n{listed(ID, 1)}",
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.log").write_bytes(text.encode())
        return points(vtkit_core.read(tmp_path / "a.log", **options))

    return read


@pytest.mark.parametrize("body", ONE_SWEEP.values(), ids=ONE_SWEEP)
def test_one_sweep_in_many_forms(read, body):
    table = read(TOP + body)
    assert set(zip(table.device, table.Vd, table.status, strict=True)) == {("N1", 0.05, 0)}
    np.testing.assert_allclose(table.Vg, VG, atol=1e-12)
    np.testing.assert_allclose(table.Id, ID, rtol=1e-4)


TWO_BIASES = {
    "a table each": f"{TABLE}VD= 1.2\n{printed(VG, SATURATED)}",
    "a column": "VD VG ID\n"
    + printed(0 * VG + 0.05, VG, ID)
    + printed(0 * VG + 1.2, VG, SATURATED),
    "side by side": "VG  ID(VD=.05)  ID(VD=1.2)\n" + printed(VG, ID, SATURATED),
    "biases as names": "VG  VD=.05  VD=1.2\n" + printed(VG, ID, SATURATED),
    "biases above names": "    VD=.05  VD=1.2\nVG  ID      ID\n" + printed(VG, ID, SATURATED),
    "a stated step": f"VD .05 TO 1.2 STEP 1.15\n{TABLE}{printed(VG, SATURATED)}",
    "two stated sweeps": "VAR1 VG 0 TO 1.5 STEP .1\nVAR2 VD START=.05 STEP=1.15 POINTS=2\nID:\n"
    + listed([*ID, *SATURATED]),
    "voltages listed once": f"VG:\n{listed(VG)}ID:\n{listed(ID)}VD=1.2\nID:\n{listed(SATURATED)}",
    "streams": f"{stream()}DRAIN VOLTAGE: 1.2 V\n{stream(VG, SATURATED)}",
}


@pytest.mark.parametrize("body", TWO_BIASES.values(), ids=TWO_BIASES)
def test_two_drain_biases(read, body):
    table = read(TOP + body)
    assert list(table.Vd) == [0.05] * 16 + [1.2] * 16
    np.testing.assert_allclose(table.Id, [*ID, *SATURATED], rtol=1e-4)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("LOT: A123  WAFER: 05  SITE: 3", {"lot": "A123", "wafer": "05", "site": "3"}),
        ("*** Lot ID = LOT-7, Wafer No. 5 of 25 ***", {"lot": "LOT-7", "wafer": "5"}),
        ("LOT Q77 WAFER #2 DIE (3,-4)", {"lot": "Q77", "wafer": "2", "x": "3", "y": "-4"}),
        ("SITE 3 (X=1, Y=-2)", {"site": "3", "x": "1", "y": "-2"}),
        ("LOT........ B12", {"lot": "B12"}),
        ("LOT:    WAFER: 3", {"wafer": "3"}),
        ("DEVICE: NMOS A  W/L=10/.5 UM", {"device": "NMOS A", "W": "10UM", "L": ".5UM"}),
        ("DUT N1 W=10U L=1U TYPE=NMOS", {"device": "N1", "W": "10U", "L": "1U", "polarity": "n"}),
        ("CHUCK TEMP (C): -40", {"T": "-40C"}),
        ("TEMPERATURE 125 DEG C", {"T": "125DEG C"}),
        ("VDS=-.1 VSB= 1 VS=0", {"Vds": "-.1", "Vsb": "1", "Vs": "0"}),
        ("VD=.1, VSUB=-2 V", {"Vd": ".1", "Vb": "-2V"}),
        ("VD= NAV+50.0000E-03", {"Vd": "+50.0000E-03"}),
        ("VD=VDD", {"Vd": ""}),
        ("VD=0,05", {"Vd": "0.05"}),
        ("VD = .05, 1.2", {"Vd": ""}),
        ("SMU1: DRAIN  SMU2: GATE", {"channel.A": "d", "channel.B": "g"}),
        ("GATE=CH 3, DRAIN=CH D", {"channel.C": "g", "channel.D": "d"}),
        ("CHANNELS: A=GATE B=DRAIN", {"channel.A": "g", "channel.B": "d"}),
        ("SMU: D=1 G=2", {"channel.A": "d", "channel.B": "g"}),
        ("CHANNEL A: DRAIN (.05 V)", {"channel.A": "d", "Vd": ".05V"}),
        ("SMU4 SUB  V=-1", {"channel.D": "b", "Vb": "-1"}),
        ("Device #2: NMOS", {"device": "2"}),
        ("PINS: DRAIN=1 GATE=2", {}),
        ("WAFER SUMMARY", {}),
        ("DEVICE UNDER TEST", {}),
        ("END OF WAFER 3", {}),
        ("STRESS VD=3.3", {}),
        ("VTSAT (VD=1.8) = .41", {}),
        ("START TIME 10:22:31", {}),
        ("ID VS VG", {}),
    ],
)
def test_header_lines(line, expected):
    assert dict(statements(line)) == expected


@given(st.floats(1e-15, 1e3), st.sampled_from([1, -1]), st.sampled_from("NCTX"))
def test_every_spelling_gives_its_number_and_status(size, sign, letter):
    value = sign * size
    line = f"{hp4145(value, letter)},{hp4142(letter + 'HI', value)} {basic(value)}"
    cells = cells_of(words_of(line))
    marks = {"C": Status.COMPLIANCE, "T": Status.OTHER_COMPLIANCE, "X": Status.OSCILLATION}
    assert [cell.value for cell in cells] == pytest.approx([value] * 3, rel=1e-4, abs=0)
    assert [cell.status for cell in cells] == [marks.get(letter, 0)] * 2 + [0]


@pytest.mark.parametrize(
    "table",
    [
        stream,
        lambda v, i: f"VG:\n{listed(v)}ID:\n{listed(i)}",
        lambda v, i: "VG ID\n" + printed(v, i),
    ],
)
def test_each_device_of_a_lot_gets_its_own_threshold(vtkit, tmp_path, table):
    places = [(w, s, d) for w in (1, 2) for s in (1, 2) for d in ("N1", "P1")]
    thresholds = {place: 0.4 + 0.02 * number for number, place in enumerate(places)}
    (tmp_path / "lot.log").write_text(wafer_log(table, thresholds))
    run = vtkit("extract", tmp_path / "lot.log", "-m", "max_gm", "--format", "csv")
    found = {row["device"]: float(row["vt"]) for row in run.rows}
    signs = {"N1": 1, "P1": -1}
    expected = {f"A123/{w}/{s}/{d}": signs[d] * vt for (w, s, d), vt in thresholds.items()}
    assert found == pytest.approx(expected, abs=0.02)
    assert {(row["T"], row["W"]) for row in run.rows} == {("298.15", "1e-05")}


@pytest.mark.parametrize(
    ("last", "status"),
    [
        ("1.5 C 9.0000E-06", Status.COMPLIANCE),
        ("1.5 9.0E-06 C", Status.COMPLIANCE),
        ("1.5 9.0E-06C", Status.COMPLIANCE),
        ("C 1.5 9.0E-06", Status.COMPLIANCE),
        ("1.5 9.0E-06 *COMPLIANCE*", Status.COMPLIANCE),
        ("1.5 TAI+9.00000E-06", Status.OTHER_COMPLIANCE),
        ("1.5 X 9.0000E-06", Status.OSCILLATION),
        ("1.5 VAI+199.999E+99", Status.OVERFLOW),
        ("1.5 V 9.0000E-06", Status.OVERFLOW),
        ("1.5 9.0E-06 V", Status.OVERFLOW),
        ("1.5 **********", Status.OVERFLOW),
        ("1.5 L 9.0000E-06", Status.INVALID),
    ],
)
def test_marks_reach_status(read, last, status):
    table = read(f"{TOP}VG ID\n{printed(VG[:-1], ID[:-1])}{last}\n")
    assert list(table.status) == [0] * 15 + [status]


def test_the_dummies_of_an_aborted_sweep_are_no_points(read):
    table = read(TOP + stream() + "VAI+199.999E+99,WBV+199.999E+99\n" * 3)
    np.testing.assert_allclose(table.Vg, VG)


def test_channels_are_a_flagged_guess_unless_stated(read):
    assert "assumed_terminals" in read(TOP + stream()).assumed[0]
    assert "assumed_terminals" not in read(f"{TOP}SMU1=DRAIN SMU2=GATE\n{stream()}").assumed[0]
    for names in ({"Vg": "BV", "Id": "AI"}, {"Vg": "V2", "Id": "I1"}):
        assert "assumed_terminals" not in read(TOP + stream(), map=names).assumed[0]


def test_smu_numbers_that_are_not_the_channels_are_not_believed(read):
    table = read(f"{TOP}SMU1=GATE SMU2=DRAIN\n{stream()}")
    np.testing.assert_allclose(table.Id, ID, rtol=1e-4)
    assert "assumed_terminals" in table.assumed[0]


def test_a_swept_drain_is_not_taken_for_a_gate(read):
    table = read("VG=1\n" + stream(VG, drain_current(1, VG), gate="A"))
    assert set(table.Vg) == {1} and list(table.Vd) == list(VG)


def test_a_condition_holds_as_far_as_what_it_was_stated_under(read):
    log = (
        f"HP4062\nVB=-1\nSITE 1\nDEVICE: A W=10U L=1U\nTEMP=85C VD=.05\n{TABLE}"
        f"DEVICE: B\n{TABLE}SITE 2\nVD=.1\nDEVICE: A\n{TABLE}"
    )
    found = read(log).groupby("device").first()[["W", "Vd", "Vb", "T"]]
    assert list(found.index) == ["1/A", "1/B", "2/A"]
    expected = [[1e-5, 0.05, -1, 358.15], [np.nan, np.nan, -1, 358.15], [1e-5, 0.1, -1, 358.15]]
    np.testing.assert_allclose(found, expected)


def test_a_title_names_a_device_that_has_no_other_name(read):
    table = read(f"HP4062\nSITE 1\nNMOS 10/1\n{TABLE}PMOS 10/1\n{printed(-VG, -ID)}")
    assert set(zip(table.device, table.polarity, strict=True)) == {
        ("1/NMOS 10/1", "n"),
        ("1/PMOS 10/1", "p"),
    }


def test_biases_counted_from_a_raised_source(read):
    table = read(f"HP4062\nVDS=-.05 VSB=-1 VS=1.5\nVG ID\n{printed(1.5 - VG, -ID)}")
    assert set(zip(table.Vs, table.Vd, table.Vb, strict=True)) == {(1.5, 1.45, 2.5)}


def test_labels_in_columns_and_in_a_header_table(read):
    body = "".join(rows(lambda n, v, i, s=s: f"{s} N1 {v} {s * i:.5E}") for s in (1, 2))
    table = read(f"HP4062\nLOT   WAFER\nA12   07\nSITE DEVICE VG ID\n{body}")
    assert list(table.device.unique()) == ["A12/07/1/N1", "A12/07/2/N1"]
    np.testing.assert_allclose(table.Id, [*ID, *2 * ID], rtol=1e-4)


def test_numbers_without_units_are_taken_as_usual_and_said_so(read):
    with pytest.warns(VtkitWarning, match="without a unit, taken as (um|C)"):
        table = read(f"{TOP}W=10 L=.5 TEMP=85\n{TABLE}")
    assert (table.W[0], table.L[0], table["T"][0]) == (1e-5, 5e-7, 358.15)


@pytest.mark.parametrize(
    ("body", "kept", "message"),
    [
        (TABLE.replace("7.04969E-7", "7.04#69E-7"), 15, "left out: line 11"),
        (TABLE.replace(" 0  ", "ca 0"), 15, "'ca 0 .*', above line 6, is left out"),
        (stream().replace("NAI+704.969E-09,", ""), 15, "no whole step .* line 7"),
        (stream()[:-3], 15, "cut short|no whole step"),
        (TABLE[:-3], 15, "cut short|do not fit"),
        (f"{TABLE}FREQ      CAP\n{printed()}", 16, "no transistor sweep"),
        (
            f"{TABLE}DEVICE: N2\nVG 0 TO 2 STEP .1\nID:\n{listed(ID)}",
            16,
            "do not fit the 21 points",
        ),
    ],
)
def test_what_is_left_out_is_named(read, body, kept, message):
    with pytest.warns(VtkitWarning, match=message):
        table = read(TOP + body)
    assert len(table) == kept
    np.testing.assert_allclose(table.Id, drain_current(table.Vg, 0.05), rtol=1e-4)


def test_conditions_below_their_tables_are_noticed(read):
    with pytest.warns(VtkitWarning, match="may state Vd below each table"):
        read(f"HP4062\n{TABLE}VD=.05\n{TABLE}VD=1.2\n")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (listed(ID), "16 readings from line 4 come without the voltages.*layout="),
        (f"VG 0 TO 1.5 STEP .1\n{listed(ID[1:])}", "do not fit the 16 points"),
        (f"VG 0 TO 1.5 STEP .1\n{listed([*ID, *ID[::-1]], 1)}", "do not fit the 16 points"),
        (f"VG .1 TO 1.6 LOG 16 POINTS\n{listed(ID)}", "without the voltages"),
        (f"VG 0 TO 1.5 STEP 1E-300\n{listed(ID)}", "without the voltages"),
        (f"VG:\n{listed(VG)}ID:\n{listed(ID[2:])}", "do not fit the 16 points"),
        (f"VG  ID\n{printed(VG, VG, ID)}", "3 values for the columns VG, ID"),
        ("NO CONTACT\n", "holds no sweep"),
    ],
)
def test_what_cannot_be_known_is_refused(read, body, message):
    with pytest.raises(ReadError, match=message):
        read(TOP + body)


def test_a_log_cut_anywhere_gives_no_wrong_point(read):
    for body in (stream(), TABLE, f"VG:\n{listed(VG)}ID:\n{listed(ID)}"):
        for cut in range(1, 20):
            with warnings.catch_warnings(action="ignore"):
                try:
                    table = read(TOP + body[:-cut]).dropna(subset="Id")
                except ReadError:
                    continue
            np.testing.assert_allclose(table.Id, drain_current(table.Vg, 0.05), rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "reader"),
    [
        (f"LOT 1 WAFER 2\n{TABLE}", "hp4062"),
        (paged(TABLE, "\f"), "hp4062"),
        (TABLE, "table"),
        ("# Lot: 1\n# HP4145B\nVg,Id\n" + rows(lambda n, v, i: f"{v},{i}"), "table"),
    ],
)
def test_only_text_with_a_testers_marks_is_claimed(read, text, reader):
    assert set(read(text).reader) == {reader}


def test_real_readings_of_a_4145b(samples, tmp_path):
    """Its voltages were not recorded. Its source counts 162 normal readings, and 39 at 80 mA."""
    path = samples / "hp4145" / "raw_output"
    with pytest.raises(ReadError, match="201 readings from line 1 come without the voltages"):
        vtkit_core.read(path)
    (tmp_path / "a.toml").write_text("version = 1\n[sweep]\nstart = 0\nstep = 0.01")
    table = points(vtkit_core.read(path, layout=tmp_path / "a.toml"))
    assert list(table.status) == [0] * 162 + [Status.COMPLIANCE] * 39
    assert (table.Id[0], table.Id[200]) == pytest.approx((70.348e-6, 0.08), rel=1e-2)
