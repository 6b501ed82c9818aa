"""The output of LTspice, Xyce, Cadence and Sentaurus, and ngspice's text tables.

The files are simulated: a transistor with a threshold of 0.5 V, in each program's layout.
"""

import subprocess

import numpy as np
import pytest

import vtkit_core
from tests.formats import simulator_writers as write
from tests.formats.simulator_writers import GATE, drain_current
from tests.methods.simulation.spice import needs_ngspice
from vtkit_core.writers import tidy
from vtkit_methods.simulation.ngspice import find_ngspice

LOW, HIGH = drain_current(GATE, 0.05), drain_current(GATE, 0.1)
VG, VD, ID = np.tile(GATE, 2), np.repeat([0.05, 0.1], len(GATE)), np.append(LOW, HIGH)
INDEX = np.arange(len(VG))
LTSPICE = ["v1", "V(g)", "V(d)", "Id(M1)", "I(V2)"], np.column_stack([VG, VG, VD, ID, -ID])
VCSV = (
    ";Version, 1, 0\n;/M0/D (vds=0.05|n=1),;/M0/D (vds=0.1|n=1)\n;X, Y,;X, Y\n;Re, Re,;Re, Re\n"
    ";vgs, I,;vgs, I\n;, A,;, A"
)


def columns(heading, *values, **layout):
    return write.text_table(heading, np.column_stack(values), **layout)


def viva(name):
    return write.xy_pairs({f"{name} (vds=0.05)": (GATE, LOW), f"{name} (vds=100m)": (GATE, HIGH)})


def ramps(drain, gate):
    return {
        "time": np.linspace(0, 1, len(gate)),
        "Gate_contact OuterVoltage": gate,
        "drain OuterVoltage": drain,
        "drain eCurrent": drain_current(gate, drain),
        "drain TotalCurrent": drain_current(gate, drain),
        "source OuterVoltage": 0.0,
        "source TotalCurrent": -drain_current(gate, drain),
    }


# Each with whether the gate has to be guessed.
TWO_DRAIN_BIASES = {
    "LTspice": (write.ltspice(*LTSPICE), False),
    "LTspice, stepped": (write.ltspice(*LTSPICE, "real forward stepped"), False),
    "LTspice, double": (write.ltspice(*LTSPICE, "real double"), False),
    "LTspice, fast access": (write.ltspice(*LTSPICE, "real fastaccess"), False),
    "LTspice IV": (write.ltspice(*LTSPICE, encoding="latin-1"), False),
    "LTspice, text": (
        columns("vgs\tIx(u1:D)\nStep Information: Vds=50m  (Run: 1/2)", GATE, LOW)
        + columns("Step Information: Vds=100m  (Run: 2/2)", GATE, HIGH),
        False,
    ),
    "Xyce": (columns("Index V(D) V(G) I(VD)", INDEX, VD, VG, -ID, end="End of Xyce(TM)"), False),
    "Xyce, csv": (columns("V(G,X),V(D,Y),I(VDPROBE)", VG, VD, -ID, delimiter=","), False),
    "Xyce, expression": (columns("V(G) V(D) {-1 * I(V1)}", VG, VD, ID), True),
    "ViVA": (viva("/M0/D"), True),
    "ViVA, under a title": (b"NMOS\n\n" + viva("/M0/D").replace(b" X,", b" X , "), True),
    "ViVA, calculator": (viva('IS("/I0/NM1/D")'), True),
    "ViVA, operating point": (viva("M0:ids"), True),
    "VCSV": (write.xy_pairs({"a": (GATE, LOW), "b": (GATE, HIGH)}, VCSV), False),
}


def thresholds(vtkit, folder, data, *options):
    (folder / "a.txt").write_bytes(data)
    run = vtkit("extract", folder / "a.txt", "-m", "max_gm", "--format", "csv", *options)
    assert run.status == 0, run.err
    return run.rows


@pytest.mark.parametrize("name", TWO_DRAIN_BIASES)
def test_the_curves_are_read_whole_and_a_guess_is_a_warning(vtkit, tmp_path, name):
    data, is_guess = TWO_DRAIN_BIASES[name]
    rows = thresholds(vtkit, tmp_path, data)
    assert [float(row["vt"]) for row in rows] == pytest.approx([0.5, 0.5], abs=0.02)
    assert {"guessed_wiring" in row["flags"] for row in rows} == {is_guess}
    assert not is_guess or rows[0]["severity"] == "warning"
    table = tidy(vtkit_core.read(tmp_path / "a.txt")).sort_values(["Vd", "Vg"])
    np.testing.assert_allclose(table[["Vg", "Vd", "Id"]].T, [VG, VD, ID], rtol=1e-6)


def test_naming_the_gate_ends_the_warning(vtkit, tmp_path):
    rows = thresholds(vtkit, tmp_path, viva("/M0/D"), "--map", "Vg=X")
    assert [("guessed" in row["flags"], row["Vd"]) for row in rows] == [
        (False, "0.05"),
        (False, "0.1"),
    ]


def test_ocean_cuts_its_headings_short(vtkit, tmp_path):
    heading = '\ndc (V)      getData("M0:gm    getData("M0:id    getData("M0:vd\n'
    data = columns(heading, GATE, np.gradient(LOW, GATE), LOW, 0.04 + 1e4 * HIGH)
    (row,) = thresholds(vtkit, tmp_path, data, "--set", "Vd=50m")
    assert float(row["vt"]) == pytest.approx(0.5, abs=0.02)


def test_each_ramp_of_a_sentaurus_plot_is_a_sweep(vtkit, tmp_path):
    drain = np.append(np.linspace(0, 0.05, 6), np.full(len(GATE), 0.05))
    plot = write.sentaurus_plot(ramps(drain, np.append(np.zeros(6), GATE)))
    (row,) = [row for row in thresholds(vtkit, tmp_path, plot) if row["vt"]]
    assert (float(row["vt"]), row["Vd"]) == (pytest.approx(0.5, abs=0.02), "0.05")
    assert "guessed" not in row["flags"]


def test_an_interrupted_sentaurus_plot_says_so(vtkit, tmp_path):
    (tmp_path / "a.plt").write_bytes(write.sentaurus_plot(ramps(0.05, GATE))[:-8])
    assert "interrupted; kept 30 points" in vtkit("extract", tmp_path / "a.plt").err


def test_each_data_set_of_sentaurus_visual_is_a_device(vtkit, tmp_path):
    curves = {
        "drain TotalCurrent(n1_des)": (GATE, LOW),
        "gate TotalCurrent(n1_des)": (GATE, 1e-9 * LOW),
        "drain TotalCurrent(n2_des)": (-GATE[:-3], -drain_current(GATE[:-3], 0.05, 0.4)),
    }
    rows = thresholds(vtkit, tmp_path, write.xy_pairs(curves))
    found = {row["device"]: float(row["vt"]) for row in rows}
    assert found == pytest.approx({"a:n1_des": 0.525, "a:n2_des": -0.425}, abs=0.02)


@pytest.mark.parametrize("heading", ["Vg(V),Id(mA)", "Vg,I(Vg)", "V(V),I(A)", "Vg,Id", "Index,Id"])
def test_a_labs_own_table_is_left_to_the_table_reader(tmp_path, heading):
    from vtkit_formats.spice_table import detect

    assert not detect(vtkit_core.Source(tmp_path, columns(heading, GATE, LOW, delimiter=",")))


@pytest.mark.parametrize(
    "data", [viva("/M0/D"), columns("V(G) V(D) I(VD)", VG, VD, -ID)], ids=["pairs", "table"]
)
def test_a_number_that_is_cut_short_is_not_taken_for_a_value(tmp_path, data):
    (tmp_path / "a.txt").write_bytes(data[:-3])
    with pytest.warns(vtkit_core.VtkitWarning, match="cut short"):
        assert tidy(vtkit_core.read(tmp_path / "a.txt")).Id.max() < 1e-4


def test_a_listing_may_print_a_pmos_current_as_positive(vtkit, tmp_path):
    rows = "".join(f" {-v:.5f}   {i:.4e}\n" for v, i in zip(GATE, LOW, strict=True))
    text = f" ****** HSPICE ******\nx\n\n   volt    param\n           ids\n{rows}y\n"
    (row,) = thresholds(vtkit, tmp_path, text.encode(), "--set", "Vd=-50m")
    assert float(row["vt"]) == pytest.approx(-0.5, abs=0.02)


def test_a_gate_that_is_named_like_a_body_is_found_from_the_sweep(vtkit, tmp_path):
    names = ["VOLTS", "v(0)", "v(vbn)", "v(d)", "i(m1)"]
    rows = np.column_stack([GATE, 0 * GATE, GATE, 0 * GATE + 0.05, LOW])
    (row,) = thresholds(vtkit, tmp_path, write.binary(names, [([], rows)]))
    assert (float(row["vt"]), row["severity"]) == (pytest.approx(0.5, abs=0.02), "warning")


@needs_ngspice
@pytest.mark.parametrize(
    "commands",
    [
        "wrdata out.txt i(vd)",
        "wrdata out.txt v(g) i(vd) v(d)",
        "set wr_vecnames\nwrdata out.txt -i(vd) v(g)",
        "set wr_vecnames\nset wr_singlescale\nwrdata out.txt v(g) v(d) i(vd)",
        "print i(vg) v(g) v(d) i(vd) > out.txt",
        "set nopadding\nwrite out.txt",
    ],
)
def test_what_ngspice_writes_gives_the_models_threshold(vtkit, tmp_path, commands):
    circuit = ".model n nmos vto=0.6 kp=1m\nm1 d g 0 0 n\nvd d 0 50m\nvg g 0 0"
    script = f".control\ndc vg 0 1.5 0.01\n{commands}\n.endc"
    (tmp_path / "a.cir").write_text(f"title\n{circuit}\n{script}\n.end\n")
    subprocess.run(
        [find_ngspice(), "-n", "-b", "a.cir"], cwd=tmp_path, capture_output=True, timeout=60
    )
    (row,) = thresholds(vtkit, tmp_path, (tmp_path / "out.txt").read_bytes(), "--set", "Vd=50m")
    assert float(row["vt"]) == pytest.approx(0.6, abs=2e-3)
