"""Real files: every point that vtkit gives, against a separate and naive reading of the file."""

import re

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import vtkit_core
from vtkit_core.errors import ReadError
from vtkit_core.records import Status
from vtkit_core.writers import tidy


def lines_of(path):
    return path.read_text(encoding="utf-8-sig").splitlines()


def mdm(path):
    points = []
    for block in path.read_text().lower().split("begin_db")[1:]:
        levels = dict(re.findall(r"iccap_var +(\w+) +(\S+)", block))
        names, *rows = (
            row.split() for row in block.split("#")[1].split("end_db")[0].strip().splitlines()
        )
        points += [levels | dict(zip(names, row, strict=True)) for row in rows]
    return pd.DataFrame(points).astype(float).rename(columns=str.capitalize)


def list_text(path):
    def value(cell):
        digits, unit = cell.split()[-2:]
        return float(digits) * {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3}.get(
            unit[0], 1
        )

    return pd.read_csv(path, sep="\t")[["Vg", "Vd", "Id"]].map(value)


def plain(skip=0, separator=",", **names):
    def read(path):
        frame = pd.read_csv(path, sep=separator, skiprows=skip, skipinitialspace=True)
        return pd.DataFrame({name: frame[column] for name, column in names.items()})

    return read


def wide_text(path):
    frame = pd.read_csv(path, sep="\t")
    return pd.concat(
        pd.DataFrame({"Vg": frame["vg"], "Vd": float(name[8:-1]), "Id": frame[name]})
        for name in frame
        if name.startswith("id_vd")
    )


def tagged(columns, **steps):
    """`steps` are the voltages that only the header gives, copied from it."""

    def read(path):
        rows = [line.split(",")[1:] for line in lines_of(path) if line.startswith("DataValue")]
        table = np.array(rows, float)
        found = {name: table[:, index] for index, name in enumerate(columns.split())}
        return pd.DataFrame(
            found | {k: np.repeat(v, len(table) // len(v)) for k, v in steps.items()}
        )

    return read


def hp4155(path):
    _, vg, current = np.loadtxt(path, skiprows=5, unpack=True)
    return pd.DataFrame({"Vg": vg, "Vd": np.repeat([-20, -15, -10, -5, 0], 334), "Id": current})


def metrics(path):
    frames = []
    for table in re.findall(r"DATA:.*?\n\n(.*?)\n\n", path.read_text(), re.DOTALL):
        names, *rows = (line.split() for line in table.splitlines())
        cells = dict(zip(names, zip(*rows, strict=True), strict=True))
        for step in (name[2:] for name in names if name.startswith("ID")):
            columns = {
                n: cells.get(n.upper() + step) or cells[n.upper()] for n in ("Vg", "Vd", "Id", "Ig")
            }
            frames.append(pd.DataFrame(columns).astype(float))
    return pd.concat(frames)


def keithley(path):
    book, frames = CalamineWorkbook.from_path(path), []
    settings = book.get_sheet_by_name("Settings").to_python()
    for sheet in set(book.sheet_names) - {"Calc", "Settings"}:
        names, *rows = book.get_sheet_by_name(sheet).to_python()
        cells = dict(zip(names, zip(*rows, strict=True), strict=True))
        if "DrainI" in cells and "DrainV" not in cells:
            block = settings[[row[0] for row in settings].index(sheet) :]
            terminals, levels = (
                next(r for r in block if r[0] == key) for key in ("Device Terminal", "Start/Bias")
            )
            cells["DrainV"] = float(levels[terminals.index("Drain")])
        for step in (name[6:] for name in names if name.startswith("DrainI")):
            wanted = {"Vg": "GateV", "Vd": "DrainV", "Id": "DrainI"}
            frames.append(pd.DataFrame({k: cells[name + step] for k, name in wanted.items()}))
    return pd.concat(frames)


def two_columns(swept):
    return lambda path: pd.DataFrame(np.loadtxt(path), columns=[swept, "Id"])


STEPS = np.arange(26) * 0.2
TID = plain(6, Vg="vg", Vd="vd", Id="id", Ig="ig", Is="is")
# pattern: (reader, the separate reading, options)
SWEEPS = {
    "ihp_temperature/*.mdm": ("mdm", mdm, {}),
    "sky130*/*.mdm": ("mdm", mdm, {}),
    "sky130_epfl/*.csv": ("table", plain(Vg="VG", Id="ID", Ig="IG", Is="IS", Ib="IB"), {}),
    "cryo_85K_295K/**/*.txt": ("table", list_text, {}),
    "keysight_list_txt/*": ("table", list_text, {}),
    "tid_28nm/*/**/*.csv": ("easyexpert", TID, {}),
    "tid_28nm/**/*.txt": ("table", wide_text, {}),
    "hp4155_txt/*": ("hp4155", hp4155, {}),
    "hp4156_script/*.csv": ("table", plain(Vg="VG", Vd="VDS", Id="ID", Ig="IG"), {}),
    "hp4156_script/*.txt": ("table", plain(0, " ", Vg="V2", Id="I1"), {}),
    "hp4145/*_TR_*": ("table", two_columns("Vg"), {"map": {"Vg": "1", "Id": "2"}}),
    "hp4145/*_OT_*": (
        "table",
        two_columns("Vd"),
        {"map": {"Vd": "1", "Id": "2"}, "set": {"Vg": 2.4}},
    ),
    "easyexpert_csv/4155B*idvg*": ("easyexpert", tagged("Vg Id", Vd=[0.05]), {}),
    "easyexpert_csv/4155B*idvd*": ("easyexpert", tagged("Vd Id", Vg=range(6)), {}),
    "easyexpert_csv/*2n7000_idvg*": (
        "easyexpert",
        plain(12, Vg="Vgate", Vd="Vdrain", Id="Idrain"),
        {},
    ),
    "easyexpert_csv/*2n7000_idvd*": (
        "easyexpert",
        plain(12, Vg="Vgate", Vd="Vdrain1", Id="Idrain"),
        {},
    ),
    "easyexpert_csv/*graphene*": ("easyexpert", tagged("Vg Id Ig", Vd=[0.1]), {}),
    "easyexpert_csv/*26vd*": ("easyexpert", tagged("Vg Ig Id", Vd=STEPS), {}),
    "easyexpert_csv/*misnamed*": ("easyexpert", tagged("Vd Id", Vg=STEPS - 14), {}),
    "easyexpert_csv/*stripped*": ("table", plain(Vg="VG", Id="ID", Ig="IG"), {}),
    "metrics_ics/*t[fl][tm]*": ("metrics", metrics, {}),
    "keithley4200/*idv*": ("keithley", keithley, {}),
}
NO_SWEEPS = {
    "easyexpert_csv/B1500_three_records_amplifier.csv": "VIN.*VOUT.*drain current",
    "easyexpert_csv/B1500_time_sampling_lf.csv": "samples against time",
    "easyexpert_csv/apptest_cv_not_iv.csv": "Vsweep.*Cdata.*drain current",
    "metrics_ics/inverter.dat": "VI0P.*drain current",
    "metrics_ics/resistor_two_setups.dat": "IA.*VK.*two terminals",
    "keithley4200/kite72_resistor.xls": "AI.*AV.*drain current",
    "hp4145/raw_output": "voltage",
    "sky130/sky130-testtile-pad-documentation.csv": "not named as a voltage and a current",
    "tid_28nm/published.csv": "not a measurement",
}


def in_order(frame):
    keys = [
        frame[name].round(4) if name[0] == "V" else frame[name].astype("float32") for name in frame
    ]
    return frame.to_numpy()[np.lexsort(keys)]


@pytest.mark.parametrize("pattern", SWEEPS)
def test_every_point(samples, pattern):
    reader, separately, options = SWEEPS[pattern]
    paths = sorted(samples.glob(pattern))
    assert paths
    for path in paths:
        expected = separately(path)
        tree = vtkit_core.read(path, **options)
        assert {node["reader"].item() for node in tree.leaves} == {reader}
        found = tidy(tree).dropna(subset="Id")[list(expected)]
        # Voltages lose the tails of their floats, which a Keithley's float32 makes long.
        tolerance = [2e-6 if name[0] == "V" else 0 for name in expected]
        assert found.shape == expected.shape, path
        assert np.allclose(in_order(found), in_order(expected), 1e-12, tolerance), path


@pytest.mark.parametrize("name", NO_SWEEPS)
def test_files_without_a_transistor_sweep(samples, name):
    with pytest.raises(ReadError, match=NO_SWEEPS[name]):
        vtkit_core.read(samples / name)


def test_status_letters(samples):
    path = samples / "keysight_list_txt/nmos_185K_status_flags.txt"
    status = vtkit_core.read(path)["status"].to_numpy()
    assert (status == Status.OSCILLATION).sum() == path.read_text().count("\tX ") == 5


def test_unmarked_compliance(samples):
    sweeps = vtkit_core.read(samples / "easyexpert_csv/B1500_2n7000_idvg_untagged.csv")
    marked = sweeps["status"].to_numpy() == Status.COMPLIANCE
    assert marked[sweeps["Id"].to_numpy() > 0.0999].all()
    assert not marked[sweeps["Id"].to_numpy() < 0.099].any()


@pytest.mark.parametrize(
    ("name", "bias"),
    [("metrics_ics/tft_good.dat", 0.5), ("keithley4200/kite91_tft_idvg_linear.xls", 0.1)],
)
def test_extract_needs_no_options(samples, vtkit, name, bias):
    bare = vtkit("extract", samples / name, "--format", "csv")
    assert bare.status == 0
    assert any(row["method"] == "max_gm" and row["vt"] for row in bare.rows)
    rows = vtkit(
        "extract", samples / name, "--format", "csv", "--option", "max_gm.smoothing=none"
    ).rows
    (row,) = (r for r in rows if r["method"] == "max_gm" and float(r["Vd"]) == pytest.approx(bias))
    points = (metrics if name.endswith("dat") else keithley)(samples / name)
    vg, current = (
        points[np.isclose(points.Vd, bias)][["Vg", "Id"]]
        .to_numpy()[: 61 if bias == 0.5 else None]
        .T
    )
    gm = np.gradient(current, vg)
    tangent = vg[gm.argmax()] - current[gm.argmax()] / gm.max() - bias / 2
    assert float(row["vt"]) == pytest.approx(tangent, abs=1e-4)
