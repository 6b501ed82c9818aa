"""Folders of small files and ragged lots, as whole processes beside a lab's own script."""

import compileall
import sys
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import UUID

import numpy as np

import vtkit_core
from tests.benchmarks.common import VTKIT, cost
from tests.methods.devices import GRID, ekv

SCRIPT = """
import sys, pathlib, numpy as np, pandas as pd
rows = []
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    table = pd.read_csv(path, {options})
    vg, current = table.iloc[:, -2].to_numpy(), table.iloc[:, -1].to_numpy()
    gm = np.gradient(current, vg)
    peak = gm.argmax()
    rows.append((path.stem, vg[peak] - current[peak] / gm[peak] - 0.025))
pd.DataFrame(rows).to_csv(sys.argv[2])
"""
MDM = (
    "BEGIN_HEADER\n ICCAP_INPUTS\n  vg V G GROUND SMU1 0.1 LIN 1 0 1.2 200 0.00603\n"
    "  vd V D GROUND SMU2 0.1 CON 0.05\n ICCAP_OUTPUTS\n  id I D GROUND SMU2 B\n ICCAP_VALUES\n"
    '  TEMP "27.0"\n  MAIN.W "{width}u"\n  MAIN.L "1.000u"\n  MODULE "S{number}"\n'
    + "".join(f'  PIN_{pin} "{pin}"\n' for pin in range(30))
    + "END_HEADER\n\nBEGIN_DB\n ICCAP_VAR vd 0.05\n\n #vg id\n"
)
EASYEXPERT = (
    "SetupTitle, Id-Vg\nPrimitiveTest, I/V Sweep\n"
    "TestParameter, Channel.IName, {currents}\nTestParameter, Channel.VName, {voltages}\n"
    "TestParameter, Channel.Mode, V, V, COMMON\nTestParameter, Channel.Func, VAR1, CONST, CONST\n"
    "TestParameter, Measurement.Bias.Source, 0, 0.05, 0\n"
    "TestParameter, Measurement.Bias.Compliance, 0.1, 0.1, 0.1\n"
    + "".join(f"TestParameter, Output.Graph.Setting{line}, false\n" for line in range(90))
    + "MetaData, TestRecord.RecordTime, {time:%m/%d/%Y %H:%M:%S}\n"
    "MetaData, TestRecord.TestTarget, die {number}\nMetaData, TestRecord.LinkKey, {key}\n"
    + "".join(f"AnalysisSetup, Analysis.Setup.Vector.Setting{line}, 0\n" for line in range(100))
    + "Dimension1, 200, 200\nDimension2, 1, 1\nDataName, {columns}\n"
)
NAMED = {"currents": "Ig, Id, Is", "voltages": "Vg, Vd, Vs", "columns": "Vg, Id"}
NUMBERED = {"currents": "I1, I2, I3", "voltages": "V1, V2, V3", "columns": "V1, I2"}
REMARKS = "# date: {time}\n# device = n{number}\n# W = {width} um\nVd,Vg,Id\n"
ROW, TAGGED = "0.05,{0:.6f},{1:.5e}\n", "DataValue, {0:.6f}, {1:.5e}\n"
# What stands above the rows, its names, a row, what stands below, and how pandas splits a row.
# As in a lab, each MDM and EasyEXPERT file has a header of its own.
FORMATS = {
    "CSV": ("Vd,Vg,Id\n", {}, ROW, "", ""),
    "CSV, own headers": (REMARKS, {}, ROW, "", ""),
    "CSV, Vd read back": ("Vd,Vg,Id\n", {}, "{2:.6f},{0:.6f},{1:.5e}\n", "", ""),
    "MDM": (MDM, {}, " {0:.6f} {1:.5e}\n", "END_DB\n", "nrows=200, sep=r'\\s+'"),
    "EasyEXPERT": (EASYEXPERT, NAMED, TAGGED, "", ""),
    "EasyEXPERT, V1 and I2": (EASYEXPERT, NUMBERED, TAGGED, "", ""),
}


def write_files(folder, count, kind="CSV", ragged=False):
    """If `ragged`, each sweep has its own end and from 100 to 300 points."""
    folder.mkdir()
    random, (above, names, row, below, _) = np.random.default_rng(0), FORMATS[kind]
    for number in range(count):
        vg = np.linspace(0, random.uniform(1, 1.4), random.integers(100, 301)) if ragged else GRID
        current = ekv(vg - random.normal(0, 0.02)) * (1 + 1e-3 * random.standard_normal(len(vg)))
        vd = random.normal(0.05, 1e-5, len(vg))
        rows = "".join(map(row.format, vg.tolist(), current.tolist(), vd.tolist()))
        time, key = (
            datetime(2024, 5, 6) + timedelta(seconds=7 * number),
            UUID(bytes=random.bytes(16)),
        )
        header = above.format(number=number, width=1 + number % 20, time=time, key=key, **names)
        (folder / f"d{number:05}.{'mdm' if kind == 'MDM' else 'csv'}").write_text(
            header + rows + below
        )
    return folder


def in_turns(*commands, rounds=3):
    """The best run of each."""
    runs = [[cost(*command) for command in commands] for _ in range(rounds)]
    return [min(own, key=lambda one: one.seconds) for own in zip(*runs, strict=True)]


def show(name, found, against, target=""):
    print(
        f"{name:50}{found.seconds:7.2f} s{found.megabytes:6.0f} MB"
        f"{found.seconds / against.seconds:7.2f} times  {target}",
        flush=True,
    )


def main():
    # An installed package has its bytecode.
    for package in Path(vtkit_core.__file__).parents[1].glob("vtkit_*"):
        compileall.compile_dir(package, quiet=1)
    with TemporaryDirectory() as name:
        folder = Path(name)

        def extract(path):
            return (*VTKIT, "extract", path, "-m", "max_gm", "-o", folder / "vt.csv")

        found = {}
        for kind, (above, *_, splitting) in FORMATS.items():
            options = f"skiprows={len(above.splitlines()) - 1}, {splitting}"
            files = write_files(folder / kind, 5000, kind)
            script = (sys.executable, "-c", SCRIPT.format(options=options), files, folder / "s.csv")
            plain, found[kind] = in_turns(script, extract(files), rounds=5)
            show(f"5,000 {kind}, against the script", found[kind], plain, "(target 0.75)")
        (many,) = in_turns(extract(write_files(folder / "many", 50_000)), rounds=1)
        show("50,000 CSV files, against 5,000", many, found["CSV"], "(target 11, 1000 MB)")
        for count in (500, 2000):
            lots = [write_files(folder / f"{count}{r}", count, ragged=r) for r in (False, True)]
            stored = [lot.with_suffix(".nc") for lot in lots]
            for lot, path in zip(lots, stored, strict=True):
                cost(*VTKIT, "convert", lot, "-o", path)
            for kind, paths in (("CSV", lots), ("netCDF", stored)):
                even, ragged = in_turns(*map(extract, paths))
                show(f"{count} ragged, from {kind}, against one grid", ragged, even, "(target 2)")
        for suffix in (".nc", ".csv", ".mdm"):
            few, more = (
                cost(
                    *VTKIT, "convert", folder / f"{count}True.nc", "-o", folder / f"{count}{suffix}"
                )
                for count in (500, 2000)
            )
            show(f"2,000 ragged to {suffix}, against 500", more, few, "(linear: at most 4)")
