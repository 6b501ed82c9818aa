"""A 100 MB binary .sw0, against numpy.fromfile plus a copy."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import vtkit_core
from tests.benchmarks.common import best_of
from tests.formats.simulator_writers import NAMES, binary, transfer
from vtkit_core.source import Source
from vtkit_formats import hspice

TARGET = 5
# What is in the file: points of a sweep, further probes, and the post version.
CASES = {
    "Monte Carlo": (1001, 14, "9601"),
    "Monte Carlo, short sweeps": (101, 2, "9601"),
    "Monte Carlo, version 2013": (1001, 14, "2013"),
    "one sweep": (250_000, 94, "9601"),
}


def write(path, points, probes, version):
    names = NAMES + [f"lx{number}(m1)" for number in range(probes)]
    count = max(1, round(100e6 / (4 * len(names) * points)))
    gate, random = np.linspace(0, 1.5, points), np.random.default_rng(0)
    further = random.random((points, probes))
    tables = (
        ([run + 1] * (count > 1), np.hstack([transfer(0.05, vt, gate), further]))
        for run, vt in enumerate(random.normal(0.5, 0.02, count))
    )
    path.write_bytes(binary(names, list(tables), ["MONTE_CARLO"] * (count > 1), version))
    return count


def measure(path):
    calls = (
        lambda: np.fromfile(path, np.float32).copy(),
        lambda: list(hspice.read(Source(path, path.read_bytes()))),
        lambda: vtkit_core.read(path),
    )
    return [best_of(call)[1] for call in calls]


def main():
    print(f"CPU time. The target is a whole read within {TARGET} times numpy.fromfile plus a copy.")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "large.sw0"
        for name, (points, probes, version) in CASES.items():
            count = write(path, points, probes, version)
            plain, decode, whole = measure(path)
            print(
                f"{name} ({path.stat().st_size / 1e6:.0f} MB, {count} x {points} points): "
                f"numpy {plain:.3f} s; decode {decode:.3f} s, {decode / plain:.1f} times; "
                f"vtkit_core.read {whole:.2f} s, {whole / plain:.0f} times"
            )
