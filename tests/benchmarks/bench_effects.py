"""How often a wrong Vt goes unwarned when a meter adds more than white noise. All simulated."""

import numpy as np
from scipy.signal import lfilter

import vtkit_core
from tests.methods.devices import ekv, sweeps

LINEAR = ["max_gm", "constant_current", "y_function", "transition", "second_derivative", "gm_id"]
POINTS, DEVICES = (25, 50, 100, 200), 100
random = np.random.default_rng(0)


def each(low, high):
    return random.uniform(low, high, (DEVICES, 1))


def signs(*shape):
    return random.choice([-1.0, 1.0], (DEVICES, *shape))


def ranges(current):
    gains = np.cumsum(0.02 * signs(16), axis=1)
    decade = np.clip(np.log10(np.abs(current)) + 15, 0, 15).astype(int)
    gain = np.take_along_axis(gains, decade, axis=1)
    return current * (1 + gain - gain[:, -1:])


def converter(current):
    unit = current[:, -1:] * each(1, 2) / 2**12
    return np.round(current / unit) * unit


def hum(current):
    phase = each(0.02, 0.5) * np.arange(current.shape[1]) + each(0, 1)
    return current * (1 + 0.003 * np.sin(2 * np.pi * phase))


def slow(current):
    return current * (1 + 0.003 * lfilter([0.6], [1, -0.8], random.normal(size=current.shape)))


def trap(current):
    flips = np.cumsum(random.random(current.shape) < 6 / current.shape[1], axis=1)
    return current * (1 + 0.005 * signs(1) * (-1.0) ** flips)


def wild(current):
    place = (each(0.25, 1) * current.shape[1]).astype(int)
    return current * (1 + 0.2 * signs(1) * (np.arange(current.shape[1]) == place))


EFFECTS = {
    "White noise only": lambda current: current,
    "2 % between ranges": ranges,
    "A 12-bit converter": converter,
    "0.3 % hum": hum,
    "0.3 % slow noise": slow,
    "A trap that switches 1 %": trap,
    "One reading 20 % off": wild,
    "An offset of 0.2 % of the on current": lambda i: i + 0.002 * signs(1) * i[:, -1:],
}


def main():
    device = {"vt": each(0.35, 0.55), "n": each(1.15, 1.45), "theta": each(0.2, 0.6), "beta": 3e-3}

    def run(vg, current, vd, methods):
        found = vtkit_core.extract(sweeps(vg, current, vd, width=1e-5), methods)
        return [found[name].values.ravel() for name in ("vt", "vt_sigma", "severity")]

    rows = {name: [] for name in EFFECTS}
    for vd, methods in ((0.05, LINEAR), (1.2, ["sqrt_id"])):
        fine = np.linspace(0, 1.2, 1201)
        truth = run(fine, ekv(fine, vd, **device), vd, methods)[0]
        for vg in (np.linspace(0, 1.2, points) for points in POINTS):
            for name, effect in EFFECTS.items():
                relative, floor = random.standard_normal((2, DEVICES, len(vg)))
                current = ekv(vg, vd, **device) * (1 + 5e-4 * relative) + 1e-12 * floor
                vt, sigma, severity = run(vg, effect(current), vd, methods)
                rows[name].append([abs(vt - truth), sigma, np.isin(severity, ("ok", "note"))])
    print(f"{'':38}{'warned':>8}{'in 2 sigma':>12}{'silently wrong':>16}")
    for name, parts in rows.items():
        error, sigma, quiet = np.concatenate(parts, axis=1)
        quiet = quiet > 0
        covered = np.mean(error[quiet] < 2 * sigma[quiet])
        silent = np.mean(quiet & (error > np.maximum(3 * sigma, 2e-3)))
        print(f"{name:38}{1 - quiet.mean():8.1%}{covered:12.1%}{silent:16.1%}")
