"""A 100 MB binary .sw0, against numpy.fromfile plus a copy."""

import hashlib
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
    data = path.read_bytes()
    calls = (
        lambda: np.fromfile(path, np.float32).copy(),
        lambda: list(hspice.read(Source(path, data))),
        lambda: hashlib.sha256(data),
        lambda: vtkit_core.read(path),
    )
    # In turns, so that a busy moment of the machine does not fall on one of them alone.
    return np.min([[best_of(call, 1) for call in calls] for _ in range(7)], axis=0)


def main():
    print(f"The target is a whole read within {TARGET} times numpy.fromfile plus a copy.")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "large.sw0"
        for name, (points, probes, version) in CASES.items():
            count = write(path, points, probes, version)
            plain, decode, digest, whole = measure(path)
            elapsed, cpu = whole / plain
            print(
                f"{name} ({path.stat().st_size / 1e6:.0f} MB, {count} x {points} points): "
                f"numpy {plain[0]:.3f} s; decoding alone {decode[0] / plain[0]:.1f} times, "
                f"hashing alone {digest[0] / plain[0]:.1f}; vtkit_core.read {whole[0]:.2f} s, "
                f"{elapsed:.1f} times, {cpu:.1f} in CPU time"
            )
