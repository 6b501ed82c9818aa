"""Whether the error bars hold on real curves: the odd and the even points must give the same Vt."""

import warnings

import numpy as np
import pandas as pd

import vtkit_core
from tests.benchmarks.bench_methods import FITS, SAMPLES
from vtkit_core.plugins import registry

DATA_SETS = {  # the files, and the pattern that takes W and L from their paths
    "IHP": (["ihp_temperature/*idvg*.mdm"], None),
    "sky130": (["sky130/*IDVG*.mdm", "sky130_pairs/*IDVG*.mdm"], "*_w{W}_l{L}_m{m}(*).mdm"),
    "cryogenic": (["cryo_85K_295K/**/*.txt"], None),
    "28 nm": (["tid_28nm/**/id?vgs*.csv"], "??-{W:um}-{L:nm}/*.csv"),
    "others": (
        [
            f"{folder}/*"
            for folder in (
                "easyexpert_csv",
                "hp4155_txt",
                "hp4156_script",
                "keithley4200",
                "keysight_list_txt",
                "metrics_ics",
                "sky130_epfl",
            )
        ],
        None,
    ),
}
# These warnings say that a label is missing, which is the same for both halves.
ABOUT_LABELS = {"assumed_geometry", "unknown_vd", "assumed_polarity"}
FEWEST_PAIRS = 10


def grids(patterns, sizes):
    """Every grid of gate sweeps in the files that can be read."""
    for path in sorted(path for pattern in patterns for path in SAMPLES.glob(pattern)):
        try:
            tree = vtkit_core.read(path, pattern=sizes)
        except vtkit_core.ReadError:
            continue
        for node in tree.subtree:
            if "Id" in node.data_vars and node.sizes.get("Vg", 0) >= 20:
                yield node.to_dataset()


def halves(grid, methods):
    """A row for each curve and method on which neither half has a warning about the curve."""
    tables = []
    for first in (0, 1):
        found = vtkit_core.extract(grid.isel(Vg=slice(first, None, 2)), methods)
        table = vtkit_core.to_table(found, internal=True)
        grave = {n for n, f in table.attrs["flags"].items() if f.severity != "note"} - ABOUT_LABELS
        table = table[table.valid & table["flags"].map(lambda f, g=grave: not g & {*f.split(";")})]
        table.attrs = {}
        tables.append(table[["source", "Vd", "position", "method", "vt", "vt_sigma"]])
    return tables[0].merge(tables[1], on=["position", "method"], suffixes=("", "_odd"))


def compare(methods):
    """For each pair of halves, how many standard uncertainties lie between their values."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vtkit_core.VtkitWarning)
        pairs = pd.concat(
            halves(grid, methods).assign(data=name)
            for name, files in DATA_SETS.items()
            for grid in grids(*files)
        )
    apart = abs(pairs.vt - pairs.vt_odd) / np.hypot(pairs.vt_sigma, pairs.vt_sigma_odd)
    return pairs.assign(apart=apart.to_numpy())


def main():
    if not SAMPLES.is_dir():
        print("The real sample files are absent; set VTKIT_SAMPLES to their folder.")
        return
    methods = [n for n, m in registry().methods.items() if m.sweep == "gate" and n not in FITS]
    pairs = compare(methods)
    print(f"Share of pairs within two sigma, and the number of pairs, if {FEWEST_PAIRS} or more")
    print(f"{'':24}" + "".join(f"{name:>14}" for name in DATA_SETS))
    for method in methods:
        line = f"{method:24}"
        for name in DATA_SETS:
            apart = pairs.apart[(pairs.method == method) & (pairs.data == name)]
            share = f"{np.mean(apart <= 2):.0%}" if len(apart) >= FEWEST_PAIRS else "-"
            line += f"{share} ({len(apart)})".rjust(14)
        print(line)
