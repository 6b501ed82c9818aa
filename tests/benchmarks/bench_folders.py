"""Folders of small files and ragged lots, as whole processes beside a lab's own script."""

import compileall
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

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
    "  vd V D GROUND SMU2 0.1 CON 0.05\n ICCAP_OUTPUTS\n  id I D GROUND SMU2 B\nEND_HEADER\n"
    "BEGIN_DB\n #vg id\n"
)
EASYEXPERT = (
    "SetupTitle, Id-Vg\nTestParameter, Name, Vd\nTestParameter, Value, 0.05\n"
    "Dimension1, 200, 200\nDimension2, 1, 1\nDataName, Vg, Id\n"
)
# What stands above the rows, a row, what stands below, and how pandas gets at the rows.
FORMATS = {
    "CSV": ("Vd,Vg,Id\n", "0.05,{:.6f},{:.5e}\n", "", ""),
    "MDM": (MDM, " {:.6f} {:.5e}\n", "END_DB\n", "skiprows=8, nrows=200, sep=r'\\s+'"),
    "EasyEXPERT": (EASYEXPERT, "DataValue, {:.6f}, {:.5e}\n", "", "skiprows=5"),
}


def write_files(folder, count, kind="CSV", ragged=False):
    """If `ragged`, each sweep has its own end and from 100 to 300 points."""
    folder.mkdir()
    random, (above, row, below, _) = np.random.default_rng(0), FORMATS[kind]
    for number in range(count):
        vg = np.linspace(0, random.uniform(1, 1.4), random.integers(100, 301)) if ragged else GRID
        current = ekv(vg - random.normal(0, 0.02)) * (1 + 1e-3 * random.standard_normal(len(vg)))
        rows = "".join(map(row.format, vg.tolist(), current.tolist()))
        (folder / f"d{number:05}.{'mdm' if kind == 'MDM' else 'csv'}").write_text(
            above + rows + below
        )
    return folder


def in_turns(*commands, rounds=3):
    """The best run of each."""
    runs = [[cost(*command) for command in commands] for _ in range(rounds)]
    return [min(own, key=lambda one: one.seconds) for own in zip(*runs, strict=True)]


def show(name, found, against, target=""):
    print(
        f"{name:44}{found.seconds:7.2f} s{found.megabytes:6.0f} MB"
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
        for kind, (*_, options) in FORMATS.items():
            files = write_files(folder / kind, 5000, kind)
            script = (sys.executable, "-c", SCRIPT.format(options=options), files, folder / "s.csv")
            plain, found[kind] = in_turns(script, extract(files))
            show(f"5,000 {kind} files, against the script", found[kind], plain, "(target 0.75)")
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
