"""Simulated lots of transistors, and ways to measure time and memory."""

import contextlib
import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tests.methods.devices import GRID, ekv

VTKIT = [sys.executable, "-m", "vtkit_core"]


def currents(count, noise=1e-3, seed=0):
    """Noisy 200-point curves with a 1 pA floor, and each one's shift from the model's Vt."""
    random = np.random.default_rng(seed)
    shift = random.normal(0, 0.02, count)
    current = ekv(GRID - shift[:, None])
    current *= 1 + noise * random.standard_normal(current.shape)
    return current + 1e-12 * random.standard_normal(current.shape), shift


def lot(current):
    """The curves as a sweep dataset, a device each."""
    count = len(current)
    return xr.Dataset(
        {"Id": (("device", "Vg", "Vd", "Vs", "T"), current[..., None, None, None])},
        {
            "device": [f"lot1-d{number:07}" for number in range(count)],
            "Vg": GRID,
            "Vd": [0.05],
            "Vs": [0.0],
            "T": [300.0],
            "W": ("device", np.full(count, 1e-6)),
            "L": ("device", np.full(count, 1e-6)),
            "polarity": ("device", np.full(count, "n")),
        },
    )


def best_of(call, repeats=3):
    """The least wall time and the least CPU time, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter(), time.process_time()
        call()
        times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
    return np.min(times, axis=0)


@dataclass
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost(*command):
    """The time and peak resident memory of a command and its children.

    Memory is sampled only ten times a second, since sampling takes a core from the command.
    """
    import psutil

    peaks, ended = [0], threading.Event()

    def sample():
        while not ended.wait(0.1):
            with contextlib.suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                peaks.append(sum(member.memory_info().rss for member in family))

    threading.Thread(target=sample).start()
    start, before = time.perf_counter(), sum(os.times()[2:4])
    try:
        subprocess.run([str(part) for part in command], stdout=subprocess.DEVNULL, check=True)
    finally:
        ended.set()
    return Cost(time.perf_counter() - start, sum(os.times()[2:4]) - before, max(peaks) / 1e6)
