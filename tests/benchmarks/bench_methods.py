"""Noise sensitivity and speed of every gate-sweep method, and how they differ on real silicon."""

import os
from pathlib import Path

import numpy as np

import vtkit_core
from tests.benchmarks.common import best_of
from tests.methods.devices import GRID, MODELS, definitions, noisy, results, sweeps
from vtkit_core.plugins import registry

CURVES, FITTED_CURVES = 1000, 30
FITS = ("acm", "wan_kerkhoff")
SAMPLES = Path(os.environ.get("VTKIT_SAMPLES", Path(__file__).parents[3] / "shared" / "samples"))
SILICON = {  # the files, the drain biases of the linear region and of saturation, reading options
    "IHP": ("ihp_temperature/*idvg~300K.mdm", 0.05, 1.2, {}),
    "sky130": (
        "sky130/*_m1(*IDVG*.mdm",
        0.1,
        1.8,
        {"pattern": "*_w{W}_l{L}_m1(*).mdm", "set": {"T": "300K"}},
    ),
}


def errors(name, model, relative):
    """The rms error in mV and the share of curves within two sigma."""
    vd = 1.2 if registry().methods[name].region == "saturation" else 0.05
    clean, count = model(GRID, vd), FITTED_CURVES if name in FITS else CURVES
    truth = definitions(model, vds=vd).get(name) or results(sweeps(GRID, clean, vd), name).vt[0]
    found = results(sweeps(GRID, noisy(clean, relative, count), vd), name)
    error = found.vt - truth
    return 1e3 * np.sqrt(np.mean(error**2)), np.mean(abs(error) <= 2 * found.vt_sigma)


def microseconds(name):
    count = FITTED_CURVES if name in FITS else 5000
    vd = 1.2 if registry().methods[name].region == "saturation" else 0.05
    data = sweeps(GRID, noisy(MODELS["ekv"](GRID, vd), 1e-3, count), vd)
    return best_of(lambda: vtkit_core.extract(data, [name]))[1] / count * 1e6


def simulated(names):
    print("Worst rms error in mV over the device models, by relative noise; CPU µs per curve")
    print(f"{'':24}{'none':>7}{'0.1 %':>7}{'1 %':>7}{'in 2 sigma':>13}{'µs':>8}")
    for name in names:
        saturated = registry().methods[name].region == "saturation"
        # The textbook law has no saturation region.
        models = [m for key, m in MODELS.items() if not (saturated and key == "soft_linear")]
        table = np.array([[errors(name, m, r) for m in models] for r in (0, 1e-3, 1e-2)])
        rms = "".join(f"{value:7.2f}" for value in table[..., 0].max(axis=1))
        covered = f"{table[1:, :, 1].min():.0%} to {table[1:, :, 1].max():.0%}"
        print(f"{name:24}{rms}{covered:>13}{microseconds(name):8.0f}", flush=True)


def measured(label, names):
    files, linear, saturated, options = SILICON[label]
    found = vtkit_core.extract(vtkit_core.read(sorted(SAMPLES.glob(files)), **options), names)
    table = vtkit_core.to_table(found)
    saturation = table.method.map(lambda name: registry().methods[name].region == "saturation")
    table = table[
        (table.Vb == 0) & np.isclose(table.Vd.abs(), np.where(saturation, saturated, linear))
    ]
    table = table.assign(size=1e3 * table.vt.abs().where(table.severity.isin(("ok", "note"))))
    sizes = table.pivot(index="source", columns="method", values="size")
    print(f"\n{label}, {len(sizes)} devices, Vb = 0: |Vt| minus that of max_gm in mV, if unflagged")
    print(f"{'':24}{'median':>7}{'least':>7}{'most':>7}{'devices':>9}")
    for name in names:
        offsets = (sizes[name] - sizes["max_gm"]).dropna()
        spread = "".join(f"{value:7.0f}" for value in offsets.quantile([0.5, 0, 1]))
        print(f"{name:24}{spread}{len(offsets):9}")


def main():
    names = [name for name, method in registry().methods.items() if method.sweep == "gate"]
    names.remove("power_law")  # These devices follow no power law.
    simulated(names)
    if not SAMPLES.is_dir():
        print("\nThe real sample files are absent; set VTKIT_SAMPLES to their folder.")
        return
    for label in SILICON:
        measured(label, names)
