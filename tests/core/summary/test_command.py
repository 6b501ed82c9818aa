"""`vtkit summary`, --where and workbooks, as users run them."""

import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.core.lots import write_table
from tests.core.summary.transistors import lot, wafer, write
from vtkit_core import __version__, extraction
from vtkit_core.results import workbook


@pytest.fixture(scope="module")
def lot_file(tmp_path_factory):
    return write(wafer(), tmp_path_factory.mktemp("wafer") / "wafer.csv")


@pytest.fixture
def both_types(tmp_path):
    for name, vt in (("n", 0.4), ("p", -0.5)):
        write_table(tmp_path / "data" / f"{name}.csv", vt, (0.05, 1.0))
    return tmp_path / "data"


def test_limits_set_the_exit_status(vtkit, lot_file):
    run = vtkit("summary", lot_file, "--limit", "vt_lin=400m:500m", "--format", "csv")
    assert run.status == 3
    assert [(r["device"], r["failed"]) for r in run.rows if r["pass"] == "false"] == [
        ("d17", "vt_lin")
    ]
    assert "Yield 98.3 %: 59 of 60" in run.err
    run = vtkit("summary", lot_file, "--limit", "vt_lin=0.4:0.6")
    assert run.status == 0
    assert "Limit vt_lin 400.0 to 600.0 mV: 60 of 60 pass, Cpk" in run.out
    assert "1 with a warning" in run.out
    assert vtkit("summary", lot_file, "--limit", "severity=:note").status == 3
    assert vtkit("summary", lot_file, "--limit", "mobility=0:").status == 3


def test_a_recipe_holds_limits_also_for_stored_results(vtkit, lot_file, tmp_path):
    recipe, stored = tmp_path / "spec.toml", tmp_path / "vt.nc"
    recipe.write_text('version = 1\n[limits]\nvt_lin = "400m:500m"\nswing = ":80mV/dec"\n')
    vtkit("extract", lot_file, "-o", stored)
    assert vtkit("summary", stored, "--recipe", recipe).status == 3
    assert vtkit("summary", stored, "--recipe", recipe, "--limit", "vt_lin=:1").status == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--limit", "vtlin=0:1"), "Did you mean vt_lin?"),
        (("--limit", "vt_lin=0.4"), "LOW:HIGH"),
        (("--limit", "vt_lin=-0.4:-0.5"), "lower limit comes first"),
        (("--limit", "vt_lin=1nA:"), "does not fit"),
        (("--limit", "vt_lin=0:", "--limit", "vt_lin=:1"), "twice"),
        (("--limit", "polarity=0:1"), "holds text"),
        (("--format", "xlsx"), "-o FILE.xlsx"),
        (("--where", "abs(Vds)=0.2"), "Choose from: 0.05, 1."),
        (("--where", "device=n", "--where", "Vds=-1"), "with device=n has Vds=-1"),
    ],
)
def test_wrong_usage_is_explained(vtkit, both_types, options, words):
    run = vtkit("summary", both_types, *options)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_files_for_each_region_are_joined(vtkit, tmp_path):
    for mode, vd in (("low", 0.05), ("high", 1.8)):
        sweeps = lot([{}], [vd]).isel(device=0, drop=True)
        write(sweeps, tmp_path / f"M1_{mode}.csv")
    (row,) = vtkit("summary", tmp_path, "--pattern", "{device}_{mode}.csv", "--format", "csv").rows
    assert [float(row["vt_lin"]), float(row["vt_sat"])] == pytest.approx([0.45] * 2, abs=2e-3)


def test_a_length_series_gets_a_table_of_its_own(vtkit, tmp_path):
    devices = [{"L": n * 0.25e-6, "rsd": 60.0, "theta": 0.1} for n in (1, 2, 4, 8)]
    path = write(lot(devices), tmp_path / "series.csv")
    row = vtkit("summary", path, "--format", "csv").rows[0]
    assert (row["method_lin"], float(row["series_resistance"])) == (
        "max_gm",
        pytest.approx(60, rel=0.02),
    )
    assert "Length series" in vtkit("summary", path).out


def test_a_narrow_terminal_names_what_it_leaves_out(vtkit, lot_file, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert "No room" not in vtkit("summary", lot_file).out
    monkeypatch.setenv("COLUMNS", "60")
    text = vtkit("summary", lot_file).out
    assert max(map(len, text.splitlines())) <= 60
    assert "No room for" in text


@pytest.mark.parametrize("part_rows", [1, 1000])
def test_where_chooses_rows_of_extract(vtkit, both_types, tmp_path, monkeypatch, part_rows):
    monkeypatch.setattr(extraction, "PART_ROWS", part_rows)
    chosen = ("--where", "abs(Vds)=50m", "--where", "Vbs=0")
    every = vtkit("extract", both_types, "--format", "csv").rows
    rows = vtkit("extract", both_types, *chosen, "--format", "csv").rows
    assert rows == [row for row in every if abs(float(row["Vd"])) == 0.05]
    vtkit("extract", both_types, *chosen, "-o", tmp_path / "vt.nc")
    assert vtkit("extract", tmp_path / "vt.nc", "--format", "csv").rows == rows
    run = vtkit("extract", both_types, "--where", "Vds=2:", "--format", "json")
    assert (run.status, run.out) == (2, "")
    assert "Choose from: -1, -0.05, 0.05, 1." in run.err


def test_a_long_table_on_a_terminal_points_to_summary(vtkit, lot_file, both_types, monkeypatch):
    assert "summary" not in vtkit("extract", lot_file).err
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "vtkit summary" in vtkit("extract", lot_file).err.splitlines()[-1]
    assert "vtkit summary" not in vtkit("extract", both_types).err


def cells(sheet):
    heading, *rows = sheet.values
    return [dict(zip(heading, row, strict=True)) for row in rows]


def test_the_workbook_has_numbers_units_and_explanations(vtkit, lot_file, tmp_path):
    options = ("--limit", "vt_lin=400m:500m", "--option", "max_gm.vd_correction=false")
    assert vtkit("summary", lot_file, *options, "-o", tmp_path / "a.xlsx").status == 3
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Summary", "Like devices", "Limits", "About"]
    rows = json.loads(vtkit("summary", lot_file, *options, "--format", "json").out)
    for row, written in zip(rows, cells(book["Summary"]), strict=True):
        assert written["vt_lin (V)"] == pytest.approx(row["vt_lin"], rel=1e-14)
        assert written["pass"] is row["pass"]
    assert cells(book["Limits"])[-1]["yield"] == pytest.approx(59 / 60)
    about = str(list(book["About"].values))
    for words in ("far from the others", f"vtkit {__version__}", "vd_correction=False", "--limit"):
        assert words in about


def test_text_in_a_workbook_stays_text(vtkit, tmp_path):
    names = ["=1+1", "{=A1}", "007", "mailto:someone", "<r>a & b</r>"]
    files = [write_table(tmp_path / f"{number}.csv") for number in range(len(names))]
    pd.DataFrame({"path": files, "device": names}).to_csv(tmp_path / "list.csv", index=False)
    vtkit("extract", "--manifest", tmp_path / "list.csv", "-m", "max_gm", "-o", tmp_path / "a.xlsx")
    column = openpyxl.load_workbook(tmp_path / "a.xlsx")["Results"]["B"][1:]
    assert {cell.value.strip() for cell in column} == set(names)
    assert {(cell.data_type, cell.hyperlink) for cell in column} == {("s", None)}


def test_rows_beyond_a_sheet_go_on_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 4)
    parts = [pd.DataFrame({"vt": values}) for values in ([1.0, 2.0], [np.inf, 4.0, 5.0])]
    workbook.write_workbook(tmp_path / "a.xlsx", {"Results": parts}, {"vt": "V"}, {})
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [cell.value for cell in book["Results"]["A"]][:3] == ["vt (V)", 1, 2]
    assert [cell.value for cell in book["Results 2"]["A"]] == ["vt (V)", 4, 5]


def test_a_device_may_be_chosen_by_the_name_of_its_file(vtkit, tmp_path):
    for name in ("M1_300K", "M1_350K"):
        write_table(tmp_path / f"{name}.csv")
    options = ("--pattern", "{device}_{T}.csv", "--where", "device=M1_350K", "--format", "csv")
    assert [row["T"] for row in vtkit("summary", tmp_path, *options).rows] == ["350.0"]
