"""Plain tables in the layouts that people and their scripts produce."""

import io
import re
import zipfile

import numpy as np
import pytest

from tests.formats.specimens_text import ID, VG, list_text, long_table, text, workbook
from tests.formats.text_checks import assert_simulated, by_curve, read_grid, read_tree
from vtkit_core.errors import ReadError
from vtkit_core.records import Status
from vtkit_formats.table import large, parsing


def rows(form):
    """A line per gate voltage v, with its number n and currents i (Vd = 0.05 V) and j (1.05 V)."""
    points = enumerate(zip(VG.tolist(), *ID.tolist(), strict=True))
    return "".join(form.format(n=n, v=v, i=i, j=j, uA=i * 1e6) + "\n" for n, (v, i, j) in points)


LOW, HIGH, MICRO = rows("{v},{i}"), rows("{v},{j}"), rows("{v},{uA}")

ONE_CURVE = {
    "numpy.savetxt": "# Vg Id\n" + rows("{v:.18e} {i:.18e}"),
    "pandas index": ",Vg,Id\n" + rows("{n},{v},{i}"),
    "R row names": "Vg Id\n" + rows("{n} {v} {i}"),
    "units below": "Vg,Id\n(V),(uA)\n" + MICRO,
    "units above": "V,uA\nVg,Id\n" + MICRO,
    "one unit only": "Vg,Id\n,uA\n" + MICRO,
    "units among unknown ones": "Vg,Id,a,b,c\nV,uA,cm2/Vs,dB,ppm\n" + rows("{v},{uA},1,2,3"),
    "units between spaces": "n Vg Id gm\n V uA\n" + rows("{n} {v} {uA} 3"),
    "units in prose": "All currents in uA\nVg,Id\n" + MICRO,
    "units in cells": "Vg Id\n" + rows("{v} V {uA} µA"),
    "units in cells and heading": "Vg,Id (uA)\n" + rows("{v},{uA} uA"),
    "units in columns": "Vg,unit,Id,unit\n" + rows("{v},V,{uA},uA"),
    "SPICE suffixes": "Vg Id\n" + rows("{v} {uA}u"),
    "names in two rows": "Gate,Drain\nVoltage (V),Current (uA)\n" + MICRO,
    "descriptions below names": "Vg,Id\nswept upwards,low range\n" + LOW,
    "line breaks in names": '"Vg\n(V)","Id\n(uA)"\n' + MICRO,
    "names with spaces": "Gate Voltage (V) Drain Current (A)\n" + rows("{v} {i}"),
    "Fortran exponents": "Vg Id\n" + rows("{v:8.3f} {i:12.4E}").replace("E", "D"),
    "Fortran widths": "      Vg        -Id\n" + rows("{v:11.4E}-{i:10.4E}"),
    "Markdown": "| Vg | Id |\n|---|---|\n" + rows("| {v} | {i} |"),
    "cells kept as text": "Vg,Id\n" + rows('\'{v},="{i}"'),
    "time stamps": "time,Vg,Id\n" + rows("2024-03-14 10:00:{n:02},{v},{i}"),
    "numbers in the title": "Run 12, 3, 2024\n25,2\nVg,Id\n" + LOW,
    "results below": "Vg,Id\n" + LOW + "Vth,0.45\nMax,1e-5\n",
    "totals below": "device,Vg,Vd,Id\n"
    + rows("A,{v},0.05,{i}")
    + "Total,15,1.25,7e-5\nMean,0.6,0.05,3e-6\n",
    "a corner named max": "corner,Vg,Id\n" + rows("max,{v},{i}"),
    "a space in the unit": "Vg,Id (u A)\n" + MICRO,
    "units in words": "# Id in microamps\nVg,Id\n" + MICRO,
    "source units by number": "SMU-1 Voltage (V),SMU-1 Current (A),SMU-2 Current (A)\n"
    + rows("{v},1e-15,{i}"),
    "units at the foot": "Vg,Id\n" + MICRO + "Id in uA\n",
    "units listed": "Units: V and uA\nVg,Id\n" + MICRO,
    "micro sign decoded twice": "Vg,Id\nV,ÂµA\n" + MICRO,
    "units in capitals": "ALL CURRENTS IN UA\nVG,ID\n" + MICRO,
    "NA is no unit": "Id: NA\nVg,Id\n" + LOW,
    "colour codes": "\x1b[32mVg,Id\x1b[0m\n" + LOW,
    "a remark within": "Vg,Id\n" + LOW.replace("0.5,", "range changed,go on\n0.5,"),
    "a remark beside": "Vg,Id,Comment\n" + LOW.replace("\n0.5,", ",probe moved\n0.5,"),
    "a page heading": "Vg,Id\n" + LOW.replace("0.5,", "Page 2\nVg,Id\n0.5,"),
    "turned": text([["Vg", *VG], ["Id", *ID[0]]]),
}
TWO_CURVES = {
    "matrix": "Vg\\Vd,0.05,1.05\n" + rows("{v},{i},{j}"),
    "steps as names": "Vg,Vd=0.05V,Vd=1.05V\n" + rows("{v},{i},{j}"),
    "steps above": "Vd (mV),50,1050\nVg,Id,Id\n" + rows("{v},{i},{j}"),
    "steps below": "Vg,Id,Id\nVd,0.05,1.05\n" + rows("{v},{i},{j}"),
    "Origin": "Vg\tId\tId\nV\tuA\tA\n\tVd=0.05V\tVd=1.05V\n" + rows("{v}\t{uA}\t{j}"),
    "pairs of columns": "Vd=0.05,,,Vd=1.05,\nVg,Id,,Vg,Id\n" + rows("{v},{i},,{v},{j}"),
    "titled blocks": f"Vd = 50 mV\nVg,Id\n{LOW}\nVd = 1.05 V\nVg,Id\n{HIGH}",
    "blocks under one heading": f"Vg,Id\nVd,0.05\n{LOW}Vd,1.05\n{HIGH}",
    "gnuplot": f"# Vg Id\n# Vd=0.05\n{LOW}\n\n# Vd=1.05\n{HIGH}".replace(",", " "),
    "LTspice": f"vg,Id\nStep Information: Vd=50m  (Run: 1/2)\n{LOW}"
    f"Step Information: Vd=1.05  (Run: 2/2)\n{HIGH}",
    "merged cells": "Vg,Id,Vd\n"
    + LOW.replace("\n", ",0.05\n", 1)
    + HIGH.replace("\n", ",1.05\n", 1),
    "a sheet for each bias": workbook(
        **{
            f"Vd={vd}V": [["Vg", "Id"], *zip(VG, i, strict=True)]
            for vd, i in zip((0.05, 1.05), ID, strict=True)
        }
    ),
}
CONDITIONS = {
    "comments": "#\tDrain voltage: 50 mV\n#\tGate start: 0 V\n#\tTemperature: 25 C\n"
    "# W/L = 10/1 um\nVg,Id\n" + LOW,
    "keys and values": "Vd (V),0.05\nTemp (C),25\nWidth (um),10\nLength (um),1\nVg,Id\n" + LOW,
    "a small table": "W (um),L (um),Vd (V),T (C)\n10,1,0.05,25\n\nVg,Id\n" + LOW,
    "one line": "Vg = 0 to 1.2 V, Vds = 50 mV, W=10um L=1um T=25C\nVg,Id\n" + LOW,
    "the first row": "Vg,Id,Vd,T (C),W (um),L (um)\n" + LOW.replace("\n", ",0.05,25,10,1\n", 1),
    "the margin and the foot": "Vg,Id,,W,10um\n"
    + LOW.replace("\n", ",,L,1um\n", 1)
    + "\nVd = 0.05 V, T = 25 C\n",
}
REFUSED = {
    "line 12 has 'O.5'": "Vg,Id\n" + LOW.replace("0.5,", "O.5,"),
    "line 2 has 'x0.0'": "Vg,Id\nx" + LOW,
    "line 2 has 'about 0.0'": "Vg,Id\nabout " + LOW,
    "line 26 has 'l.2'": "Vg,Id\n" + LOW.replace("1.2,", "l.2,"),
    "line 2 has '<1e-12'": "Vg,Id\n" + LOW.replace(str(ID[0, 0]), "<1e-12"),
    "line 2 has 4 cells.*decimal commas": "Vg,Id\n" + LOW.replace(".", ","),
    "thousands": "Vg (mV);Id (nA)\n100;5\n200;90\n300;1,234\n400;2,345\n",
    "line 4 has '7'.*its unit": "Vg,Id\n0.1,1 uA\n0.2,5 uA\n0.3,7\n",
    "line 3 has 2 cells.*which is missing": "Vg Id Ig\n0.1 1e-9 0\n0.2 1e-13\n0.3 1e-7 0\n",
    "line 3 lacks a cell": "Vg,Vd,Id\n0.1,0.05,1e-9\n0.2,1e-8\n0.3,0.05,1e-7\n",
    "separated unlike the others": "Vg,Id\n" + LOW + ("Vg,Id\n" + HIGH).replace(",", "\t"),
    "Vd seems to be stated below": f"Vg,Id\n{LOW}Vd=0.05\n\nVg,Id\n{HIGH}Vd=1.05\n",
    "the unit '\\?A'": "Vg,Id\nV,?A\n" + MICRO,
    "XML or HTML": '<?xml version="1.0"?>\n<Cell>0.1</Cell> <Cell>2</Cell>\n',
    "damaged or truncated workbook": workbook(Sheet1=long_table())[:2000],
}


@pytest.mark.parametrize("layout", ONE_CURVE)
def test_one_curve(layout):
    sweeps = read_grid(ONE_CURVE[layout])
    np.testing.assert_allclose(sweeps.Vg, VG)
    np.testing.assert_allclose(by_curve(sweeps.Id), ID[:1], rtol=1e-12)


@pytest.mark.parametrize("layout", TWO_CURVES)
def test_two_drain_biases(layout):
    assert_simulated(read_grid(TWO_CURVES[layout]), "table")


@pytest.mark.parametrize("place", CONDITIONS)
def test_conditions_around_the_table(place):
    sweeps = read_grid(CONDITIONS[place])
    found = [sweeps[name].item() for name in ("Vd", "T", "W", "L")]
    assert found == pytest.approx([0.05, 298.15, 10e-6, 1e-6])


@pytest.mark.parametrize("message", REFUSED)
def test_refusal_names_the_cause(message):
    with pytest.raises(ReadError, match=message):
        read_tree(REFUSED[message])


@pytest.mark.parametrize("line", ["Vd = 0.1 to 1 V", "Vd step: 0.1", "Vd = 0.05, 1", "Max Vd = 2"])
def test_a_range_or_a_setting_is_no_bias(line):
    assert np.isnan(read_grid(f"{line}\nVg,Id\n{LOW}").Vd.item())


@pytest.mark.parametrize(
    "line",
    [
        "Stress: Vg=2V, Vd=2.5V",
        "[Stress]\nVd = 2.5",
        "Annealing temperature: 400 C",
        "Pad width: 80um",
        "Device: B1500A",
    ],
)
def test_what_is_said_of_something_else_is_not_used(line):
    sweeps = read_grid(f"{line}\nVg,Id\n{LOW}")
    assert np.isnan([sweeps[name].item() for name in ("Vd", "T", "W")]).all()
    assert sweeps.device.item() == "simulated"


def test_titles_with_a_name_or_a_temperature():
    sweeps = read_grid(f"Sample A, Vd=0.05\nVg,Id\n{LOW}Sample B, Vd=0.05\nVg,Id\n{HIGH}")
    assert sweeps.device.values.tolist() == ["simulated:Sample A", "simulated:Sample B"]
    sweeps = read_grid(f"77 K\nVg,Id\n{LOW}\n300 K\nVg,Id\n{HIGH}")
    assert sweeps["T"].values.tolist() == [77, 300]


def test_a_bare_temperature_is_not_guessed_in_silence():
    tree, warned = read_tree(f"Temperature: 25\nVg,Id\n{LOW}")
    assert (tree["T"].item(), "assumed_units" in tree["assumed"].item()) == (298.15, True)
    assert 'set={"T":' in warned


def test_a_device_does_not_inherit_the_size_of_the_one_before():
    sweeps = read_grid(f"Vd=50mV\nDevice: A1\nW=10um\nVg,Id\n{LOW}\nDevice: A2\nVg,Id\n{HIGH}")
    assert sweeps.device.values.tolist() == ["A1", "A2"]
    np.testing.assert_array_equal(sweeps.W, [10e-6, np.nan])
    assert sweeps.Vd.item() == 0.05


def test_a_saturation_block_does_not_inherit_the_linear_bias():
    tree, _ = read_tree(f"Linear, Vd=0.05\nVg,Id\n{LOW}\nSaturation\nVg,Id\n{HIGH}")
    biases = [vd for node in tree.leaves for vd in node["Vd"].values]
    np.testing.assert_array_equal(np.sort(biases), [0.05, np.nan])


def test_labelled_groups_of_columns_are_devices_or_temperatures():
    table = "Vg,Id,Vg,Id\n" + rows("{v},{i},{v},{j}")
    devices = read_grid("left,,right,\n" + table)
    assert [name.rpartition(":")[2] for name in devices.device.values] == ["left", "right"]
    assert read_grid("25 C,,85 C,\n" + table)["T"].values.tolist() == [298.15, 358.15]


def test_labels_that_look_like_readings_stay_labels():
    sweeps = read_grid("device,seat,Vg,Id\n" + rows("007,C 1,{v},{i}") + rows("7,C 2,{v},{j}"))
    assert sweeps.device.values.tolist() == ["007", "7"]
    assert sweeps.seat.values.tolist() == ["C 1", "C 2"]


def test_a_no_break_space_does_not_make_another_device():
    content = "device,Vg,Id\n" + rows("N 1,{v},{i}").replace(" ", "\xa0", 1)
    assert read_grid(content).device.item() == "N 1"


def test_status_letters_in_cells():
    sweeps = read_grid(list_text({1: "X", 2: "T", 24: "C"}))
    marks = by_curve(sweeps.status)[0]
    assert {n: marks[n] for n in np.flatnonzero(marks)} == {
        1: Status.OSCILLATION,
        2: Status.OTHER_COMPLIANCE,
        24: Status.COMPLIANCE,
    }
    assert_simulated(sweeps)


@pytest.mark.parametrize(("name", "no", "yes"), [("Status", "N", "C"), ("Compliance", "0", "1")])
@pytest.mark.parametrize("delimiter", ", ")
def test_a_column_of_marks(name, no, yes, delimiter):
    content = f"Vg,Id,{name}\n" + rows("{v},{i}," + no)[:-2] + f"{yes}\n"
    found = read_grid(content.replace(",", delimiter))
    assert by_curve(found.status).tolist() == [[0] * 24 + [Status.COMPLIANCE]]


@pytest.mark.parametrize(
    ("cell", "mark"),
    [
        ("", 0),
        ("#N/A", 0),
        ("NaN", 0),
        *((dummy, Status.OVERFLOW) for dummy in ("9.91E+37", "OVFL")),
        *((dummy, Status.COMPLIANCE) for dummy in ("7e22", "7.00000E+22 A")),
    ],
)
def test_a_missing_or_overflowed_reading_is_no_number(cell, mark):
    sweeps = read_grid("Vg,Id\n" + LOW.replace(str(ID[0, 12]), cell))
    np.testing.assert_array_equal(by_curve(sweeps.Id)[0], np.where(VG == 0.6, np.nan, ID[0]))
    assert by_curve(sweeps.status)[0, 12] == mark


@pytest.mark.parametrize("lost", range(2, 11))
def test_a_number_cut_short_is_never_read(lost):
    tree, warned = read_tree(("Vg,Id\n" + LOW)[:-lost])
    np.testing.assert_array_equal(by_curve(tree["Id"]), ID[:1, :-1])
    assert "cut short in line 26" in warned


def many_devices(form, heading="device,Vg,Id"):
    return heading + "\n" + "".join(rows(form.replace("@", str(k))) for k in range(1, 9))


MANY = many_devices("d@,{v},{i}")
LARGE = {
    "named": MANY,
    "numbered": many_devices("@,{v},{i}"),
    "leading zeros": many_devices("@,{v},{i}").replace("\n8,", "\n08,"),
    "title and units": many_devices("d@,{v},{uA}", "Vd = 50 mV\n\ndevice,Vg,Id\n,V,uA"),
    "decimal commas": many_devices("d@;{v};{i}", "device;Vg;Id").replace(".", ","),
    "spaces": MANY.replace(",", "  "),
    "old Mac line ends": "Simulated\r" + MANY.replace("\n", "\r"),
    "UTF-16": MANY.encode("utf-16"),
    "merged cells": "device,Vg,Id\n" + "".join(f"d{k}" + rows(",{v},{i}") for k in range(8)),
    "a late unit": MANY.replace(f"d8,0.6,{ID[0, 12]}", "d8,0.6,1.5e-6 A"),
    "a late overflow": MANY.replace(f"d8,0.6,{ID[0, 12]}", "d8,0.6,9.9e37"),
    "a late title": MANY.replace("d8,0.0,", "Vd = 1 V\nd8,0.0,"),
    "a late comment": MANY.replace("d8,0.6,", "#d8,0.6,"),
    "a late bias": many_devices("{v},{i}", "Vd,0.05\nVg,Id") + "Vd,1.05\n" + HIGH,
    "a late long label": MANY.replace("d8,", "d8" + "x" * 20 + ","),
    "a late endless label": MANY.replace("d8,", "d8" + "x" * 200 + ",").replace(
        "d7,", "d8" + "x" * 201 + ","
    ),
    "totals": MANY + "Total,120,1e-3\n",
    "a late gap": MANY.replace(f"d8,0.6,{ID[0, 12]}", "d8,0.6,"),
    "cut short": MANY[:-3],
}


@pytest.mark.parametrize("piece", [500, 10**6])
@pytest.mark.parametrize("case", LARGE)
def test_the_fast_path_agrees_with_the_careful_one(case, piece, monkeypatch):
    monkeypatch.setattr(parsing, "PIECE_BYTES", piece)
    careful, careful_warning = read_tree(LARGE[case])
    monkeypatch.setattr(large, "LARGE_BYTES", 0)
    fast, fast_warning = read_tree(LARGE[case])
    for own, expected in zip(fast.leaves, careful.leaves, strict=True):
        np.testing.assert_allclose(own["Id"], expected["Id"], rtol=1e-14)
        for name in ("device", "Vg", "Vd", "status"):
            np.testing.assert_array_equal(own[name], expected[name])
    assert bool(fast_warning) == bool(careful_warning)


def test_a_regular_table_takes_the_fast_path(monkeypatch):
    monkeypatch.setattr(large, "LARGE_BYTES", 0)
    monkeypatch.delattr("vtkit_formats.table.sheets")
    assert read_grid(MANY).sizes["device"] == 8


def test_the_fast_path_keeps_the_digits_of_a_small_current_written_in_full(monkeypatch):
    monkeypatch.setattr(large, "LARGE_BYTES", 0)
    currents = 1.23456e-18 * 1.5 ** np.arange(60)
    rows = (f"{step / 50},{current:.30f}\n" for step, current in enumerate(currents))
    found = read_grid("Vg,Id\n" + "".join(rows))["Id"].squeeze()
    np.testing.assert_allclose(found, currents, rtol=1e-11)


@pytest.mark.parametrize(
    "case", [case for case in ONE_CURVE if re.search("[^Â][uµ]A", ONE_CURVE[case])]
)
def test_nanoamperes_are_not_taken_for_not_available(case):
    found = read_grid(re.sub("[uµ]A", "nA", ONE_CURVE[case]))["Id"].squeeze()
    np.testing.assert_allclose(found, ID[0] / 1000)


def with_cell(xml):
    """The long table's workbook, with one more row."""
    stream = io.BytesIO()
    original = zipfile.ZipFile(io.BytesIO(workbook(Sheet1=long_table())))
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in original.namelist():
            archive.writestr(
                name, original.read(name).replace(b"</sheetData>", xml + b"</sheetData>")
            )
    return stream.getvalue()


@pytest.mark.parametrize("cells", [b'<c r="XFD1048576"><v>1</v></c>', b"<c><v>1</v></c>" * 900])
def test_a_workbook_that_spans_too_much_is_refused_unopened(cells, monkeypatch):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    with pytest.raises(ReadError, match="past the limit"):
        read_tree(with_cell(b'<row r="1048576">' + cells + b"</row>"))


def test_a_workbook_that_unpacks_too_far_is_refused_unopened(monkeypatch):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    monkeypatch.setenv("VTKIT_MAX_WORKBOOK_BYTES", "1e6")
    with pytest.raises(ReadError, match="unpacked workbook"):
        read_tree(with_cell(b" " * 2_000_000))


def test_formatting_in_a_far_corner_is_no_data():
    assert_simulated(read_grid(with_cell(b'<row r="1048576"><c r="XFD1048576" s="0"/></row>')))
