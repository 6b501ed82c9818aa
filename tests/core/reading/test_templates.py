"""A file that is read by the template of another gives what it gives alone.

The files made here are simulated. Each is spoilt or altered at random, a line at a time.
"""

import random
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.core.reading.test_reuse import outcome
from vtkit_core import Column, Reader, Record, VtkitWarning, hookimpl, read
from vtkit_core.plugins import using
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.loading import read_file
from vtkit_core.reading.options import ReadOptions
from vtkit_core.reading.reuse.memory import Memory

VG = np.linspace(0, 1.2, 13)


def rows(form, vd=0.05, vt=0.45):
    current = 4e-4 * vd * np.logaddexp(0, (VG - vt) / 0.05) * 0.05 + 1e-12
    return "".join(form.format(*point, vd=vd) for point in zip(VG, current, strict=True))


def mdm(width="10.00u", module="S1", vt=0.45):
    row = "  {:<8.3g} {:.5e}  \n"
    blocks = "".join(
        f"BEGIN_DB\n ICCAP_VAR vd {vd}\n\n #vg id\n{rows(row, vd, vt)}END_DB\n\n"
        for vd in (0.05, 1)
    )
    return (
        "! VERSION = 6.00\nBEGIN_HEADER\n ICCAP_INPUTS\n"
        "  vg V G GROUND SMU1 0.001 LIN 1 0 1.2 13 0.1\n"
        "  vd V D GROUND SMU2 0.001 LIST 2 2 0.05 1\n"
        "  vs V S GROUND SMU3 0.1 CON 0\n ICCAP_OUTPUTS\n  id I D GROUND SMU2 B\n ICCAP_VALUES\n"
        f'  TYPE "1"\n  TEMP "27.0"\n  MAIN.W "{width}"\n  MODULE "{module}"\n'
        f"END_HEADER\n\n{blocks}"
    )


def classic(width="", module="S1", vt=0.45):
    settings = {
        "Channel.IName": "I1, I2, I3",
        "Channel.VName": "V1, V2, V3",
        "Channel.Mode": "V, V, COMMON",
        "Channel.Func": "VAR1, CONST, CONST",
        "Measurement.Bias.Source": "0, 0.05, 0",
        "Measurement.Bias.Compliance": "0.1, 0.001, 0.1",
    }
    lines = [
        "\ufeff",
        "SetupTitle, Id-Vg",
        *(f"TestParameter, {key}, {value}" for key, value in settings.items()),
        f"MetaData, TestRecord.RecordTime, 04/08/2025 10:5{len(module)}:05",
        f"MetaData, TestRecord.TestTarget, {module}",
        f"AnalysisSetup, Analysis.Setup.Vector.Graph.Top, {vt}",
        "Dimension1, 13, 13",
        "Dimension2, 1, 1",
        "DataName, V1, I2",
        rows("DataValue, {:.2g}, {:.6E}\n", vt=vt).rstrip(),
    ]
    return "\n".join(lines).replace("\n", "\r\n")


def application(width="10.00u", module="S1", vt=0.45):
    return (
        'Setup title,"Id-Vg"\nApplication test name,Id-Vg\nTest date,11/14/2019\n'
        f"Test time,18:34:0{len(module)}\nDevice ID,{module}\nCount,1\n"
        "Name,VgStart,VgStop,VgStep,Vd,IdLimit\nValue,0,1.2,0.1,0.05,0.001\n"
        f"Name,Polarity,Lg,Wg,Temp\nValue,1,1.5E-06,{width.replace('u', 'E-06')},25\n"
        "Vgate,Idrain\n" + rows("{:.2g},{:.5E}\n", vt=vt)
    )


def table(width="10.00u", module="S1", vt=0.45):
    return (
        f"# date: 2024-05-06 10:1{len(module)}\n# device = {module}\n# W = {width}m, T = 25 °C\n"
        "# currents in A\nVg\tVd\tId\n" + rows("{:.2f}\t{vd}\t{:.5e}\n", vt=vt)
    )


FORMATS = [mdm, classic, application, table]
NUMBER = re.compile(r"(?<![\w.])-?\d[\d.]*(?:[eE][-+]\d+)?")
WORDS = ["", "1e-3", "-1", "9.9e37", "Id", "uA", "p", "T = 77 K", '"', "1,5", "µ", "\r", "1_0", "|"]


def altered(text, index, rng):
    """The text with something done to one line."""
    lines = text.split("\n")
    line = lines[index]
    spans = [found.span() for found in re.finditer(r"[\w.+-]+", line)] or [(0, 0)]
    start, end = rng.choice(spans)
    ways = [
        [re.sub(r"\d", lambda _: str(rng.randrange(10)), line)],
        [
            line[:start]
            + re.sub(r"\d", str(rng.randrange(10)), line[start:end], count=1)
            + line[end:]
        ],
        [line[:start] + rng.choice(WORDS) + line[end:]],
        [line[:end] + rng.choice(WORDS) + line[end:]],
        [rng.choice(lines)],
        [line, line],
        [],
    ]
    lines[index : index + 1] = rng.choices(ways, [3, 3, 3, 2, 1, 1, 1])[0]
    return "\n".join(lines)


def check(path, model, others):
    """Read each of `others` alone, and by the template of `model`. Gives how many fitted it."""
    entry, options, memory = Entry(path), ReadOptions(), Memory()
    path.write_bytes(model)
    for _ in range(2):
        read_file(entry, options, memory)
    templates = list(memory.templates)
    for other in others:
        path.write_bytes(other)
        memory.templates, alone = list(templates), read_file(entry, options)
        found = read_file(entry, options, replace(memory, misses=memory.misses.copy()))
        memory.fits += any(template.record_of(other) for template in templates)
        assert not memory.faulty
        np.testing.assert_equal(outcome(found), outcome(alone), err_msg=repr(other[:1500]))
    return memory.fits


@pytest.mark.parametrize("make", FORMATS)
def test_other_readings_and_another_device_fit_the_template(tmp_path, make):
    others = [make("2.500u", "B22", 0.5), make(vt=0.4), make(module="X345")]
    assert check(tmp_path / "a.txt", make().encode(), [other.encode() for other in others]) == 3


@pytest.mark.parametrize("make", FORMATS)
def test_any_altered_line_reads_as_it_does_alone(tmp_path, make):
    rng, text = random.Random(0), make(vt=0.5)
    others = [altered(text, i, rng) for i in range(text.count("\n") + 1) for _ in range(6)]
    others += [text[:-cut] for cut in range(1, 40)]
    fitted = check(tmp_path / "a.txt", make().encode(), [other.encode() for other in others])
    assert 10 < fitted < len(others) - 10


@pytest.mark.parametrize("make", FORMATS[:3])
def test_a_reading_at_the_headers_limit_is_marked_in_a_later_file(tmp_path, make):
    for number in range(3):
        (tmp_path / f"a{number}.txt").write_bytes(make(vt=0.4 + number / 50).encode())
    *_, last = NUMBER.finditer(text := make())
    (tmp_path / "b.txt").write_bytes(
        f"{text[: last.start()]}1.00000E-03{text[last.end() :]}".encode()
    )
    marked = read(tmp_path)["status"].sum(["Vg", "Vd", "Vs", "T"])
    assert marked.values.tolist() == [0, 0, 0, 1]


def test_a_last_row_without_a_line_end_fits_unless_it_is_cut(tmp_path):
    whole = ("Vg,Id\n" + rows("{:.2f},{:.12f}\n")).rstrip().encode()
    assert check(tmp_path / "a.csv", whole, [whole]) == 1
    assert check(tmp_path / "a.csv", whole, [whole[:-7], whole[:-9]]) == 0


def lab(revise, mark="LAB"):
    """A plugin whose files are rows of Vg and Id below the name of the device and one more line."""
    calls = []

    def parse(source):
        calls.append(source.path.name)
        vg, current = np.loadtxt(source.lines[2:], delimiter=",").T
        yield Record([Column("Vg", vg), Column("Id", current)], {"device": source.lines[0][4:]})

    class Plugin:
        @hookimpl
        def vtkit_readers(self):
            return [Reader("lab", "", lambda source: mark in source.head, parse, 50, revise)]

    return Plugin(), calls


def write_lab_files(folder):
    for number in range(6):
        text = f"LAB n{number}\nreadings\n" + rows("{:.2f},{:.5e}\n", vt=0.4 + number / 50)
        (folder / f"{number}.txt").write_text(text)


def test_a_labs_reader_may_revise(tmp_path):
    def revise(source, record):
        return lambda changes: Record(changes.columns, {"device": changes.lines[0][4:]})

    write_lab_files(tmp_path)
    plugin, calls = lab(revise)
    with using(plugin):
        assert read(tmp_path)["device"].values.tolist() == [f"n{number}" for number in range(6)]
    assert calls == ["0.txt", "1.txt"]


def test_a_reviser_that_fails_costs_no_file(tmp_path):
    write_lab_files(tmp_path)
    plugin, calls = lab(lambda source, record: lambda changes: 1 / 0)
    with using(plugin), pytest.warns(VtkitWarning, match="'lab' failed in revise"):
        assert read(tmp_path).sizes["device"] == len(calls) == 6


def test_a_labs_reader_gets_its_file_although_that_fits_a_table(tmp_path):
    for number in range(5):
        text = f"# lot {number}\nVg,Id\n" + rows("{:.2f},{:.5e}\n", vt=0.4 + number / 50)
        (tmp_path / f"{number}.txt").write_text(text)
    plugin, calls = lab(None, mark="lot 3")
    with using(plugin):
        read(tmp_path)
    assert calls == ["3.txt"]


def test_bare_rows_are_told_from_a_simulators_by_their_digits(tmp_path):
    own, spice = rows(" {:.2f}  {:.5e} \n"), rows(" {:.8e}  {:.8e} \n")
    again = rows(" {:.2f}  {:.5e} \n", vt=0.5)
    assert check(tmp_path / "a.txt", own.encode(), [spice.encode(), again.encode()]) == 1
