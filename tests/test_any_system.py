"""The main commands as real processes, amid what a lab's PC has. CI runs these under Wine too."""

import csv
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from tests.core.lots import CC, write_table
from vtkit_core.reading.files.workers import MANY_FILES

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
EASYEXPERT = "IdVg [(1) ; 2_3_2025].csv"
THRESHOLD = ("-m", CC, "--set", "W=1u", "--set", "L=1u")


def process(*arguments, **options):
    command = [sys.executable, "-m", "vtkit_core", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, **options)
    assert (done.returncode, b"Traceback" in done.stderr) == (0, False), done.stderr
    return done.stdout


def thresholds(rows):
    return {row["device"]: round(float(row["vt"]), 3) for row in rows}


def unlimited(path):
    """The path as a test must spell it on Windows if it is long."""
    return Path(f"\\\\?\\{path}") if os.name == "nt" else path


def test_the_main_commands_in_a_folder_with_a_foreign_name(tmp_path, vtkit):
    folder = tmp_path / "Müller 実験"
    lot = shutil.copytree(EXAMPLES / "4156c", folder / "lot")
    size = ("--set", "W=10u", "--set", "L=1u")
    for arguments in (
        ("inspect", lot),
        ("convert", lot, *size, "-o", folder / "測定.nc"),
        ("convert", folder / "測定.nc", "-o", folder / "測定.mdm"),
        ("extract", folder / "測定.nc", "-o", folder / "Ergebnis ü.nc"),
        ("extract", EXAMPLES / "nmos.csv", "--plot", folder / "ü.png"),
        ("summary", folder / "Ergebnis ü.nc", "-o", folder / "Übersicht.xlsx"),
        ("track", folder / "測定.nc", "--over", "T", "-m", "max_gm"),
        ("report", EXAMPLES / "nmos.csv", "-o", folder / "報告.html"),
    ):
        run = vtkit(*arguments)
        assert run.status == 0, (arguments, run.err)
    direct = vtkit("extract", lot, *size, "--format", "csv").rows
    stored = vtkit("extract", folder / "Ergebnis ü.nc", "--format", "csv").rows
    assert direct
    assert [row["vt"] for row in stored] == [row["vt"] for row in direct]
    assert "About" in openpyxl.load_workbook(folder / "Übersicht.xlsx").sheetnames


def test_arguments_are_no_patterns_and_redirected_output_is_utf8(tmp_path):
    write_table(tmp_path / EASYEXPERT, 0.4)
    write_table(tmp_path / "IdVg 1.csv", 0.6)  # what that name matches as a pattern
    write_table(tmp_path / "lot [2]" / "実験.csv", 0.5)
    arguments = ("extract", EASYEXPERT, "lot [2]/*.csv", *THRESHOLD, "--format", "csv")
    legacy = os.environ | {"LC_ALL": "C"} if os.name != "nt" else None
    out = process(*arguments, "--pattern", "", cwd=tmp_path, env=legacy)
    assert b"\r\r" not in out
    rows = csv.DictReader(io.StringIO(out.decode("utf-8")))
    assert thresholds(rows) == {EASYEXPERT[:-4]: 0.4, "実験": 0.5}


def test_a_legacy_code_page_spells_out_what_it_lacks(tmp_path):
    write_table(tmp_path / "実験.csv")
    out = process("summary", tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp437"})
    assert rb"\u5b9f\u9a13" in out


@pytest.mark.parametrize(
    ("pattern", "found"),
    [
        ("IdVg [(1) ; *].csv", {0.4}),
        ("IdVg [*", {0.4}),
        ("IdVg [12].csv", {0.6}),
        ("*.csv", {0.4, 0.6}),
        ("**/a.csv", {0.5}),
        ("lot [2]/**", {0.5}),
        ("IdVg [(1) ; 9_9_2025].csv", set()),
    ],
)
def test_patterns_without_a_shell(tmp_path, vtkit, pattern, found):
    for name, vt in {EASYEXPERT: 0.4, "IdVg 1.csv": 0.6, "lot [2]/deep/a.csv": 0.5}.items():
        write_table(tmp_path / name, vt)
    (tmp_path / "~$open.csv").write_text("the lock file of a spreadsheet")
    run = vtkit("extract", tmp_path / pattern, *THRESHOLD, "--format", "csv")
    assert (set(thresholds(run.rows).values()), run.status) == (found, int(not found))


def test_long_paths(tmp_path, vtkit):
    folder = tmp_path.joinpath(*["a rather long name for a folder " + "x" * 40] * 4)
    write_table(unlimited(folder / "a.csv"), 0.4)
    assert vtkit("convert", tmp_path, "-o", folder / "b.nc").status == 0
    assert vtkit("extract", folder / "*.nc", *THRESHOLD, "-o", folder / "c.nc").status == 0
    assert thresholds(vtkit("extract", folder / "c.nc", "--format", "csv").rows) == {"a": 0.4}
    shutil.rmtree(unlimited(tmp_path))


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks a file that is open")
@pytest.mark.parametrize("name", ["out.xlsx", "out.csv", "out.nc"])
def test_an_output_that_excel_holds_open(tmp_path, vtkit, name):
    (output := tmp_path / name).write_text("older")
    with output.open("rb"):
        run = vtkit("extract", EXAMPLES / "nmos.csv", "-o", output)
    assert run.status == 1
    assert name in run.err
    assert "Close programs that have it open" in run.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "older")]


@pytest.mark.parametrize("folder", ["plain", "Müller"])
def test_a_stored_file_can_be_replaced_after_it_was_read(tmp_path, vtkit, folder):
    stored = tmp_path / folder / "lot.nc"
    for vt in (0.4, 0.5):
        source = write_table(tmp_path / folder / "a.csv", vt)
        assert vtkit("convert", source, "-o", stored).status == 0
        rows = vtkit("extract", stored, *THRESHOLD, "--format", "csv").rows
        assert thresholds(rows) == {"a": vt}


def test_a_folder_with_enough_files_for_a_worker(tmp_path):
    expected = {f"d{n:03}": round(0.3 + n / 2000, 4) for n in range(0, 2 * MANY_FILES, 2)}
    for name, vt in expected.items():
        write_table(tmp_path / f"{name}.csv", vt)
    output = process("extract", tmp_path, *THRESHOLD, "--format", "csv").decode()
    assert thresholds(csv.DictReader(io.StringIO(output))) == expected
