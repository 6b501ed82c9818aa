"""Simulated transistors in closed form, whose every parameter is known."""

import numpy as np
import xarray as xr

VG = np.linspace(-0.2, 1.8, 201)
MOBILITY, TOX = 0.03, 4e-9
COX = 3.9 * 8.854e-12 / TOX
KNEE = 0.015  # V; below threshold the current falls by a factor of e over this


def drain_current(vg, vd, vt=0.45, W=10e-6, L=1e-6, theta=0.0, rsd=0.0, offset=0.0, dibl=0.0):
    """The square law with a subthreshold tail. The resistor is exact in the linear region."""
    overdrive = vg - vt + dibl * (vd - 0.05)
    source, drain = np.maximum(overdrive, 0), np.maximum(overdrive - vd, 0)
    tail = 0.1 * KNEE**2 / (1 + np.exp(-overdrive / KNEE))
    channel = MOBILITY * COX * W / (L - offset) * ((source**2 - drain**2) / 2 + tail)
    channel /= 1 + theta * (source + drain) / 2
    return channel / (1 + rsd * channel / vd) + 1e-12


def lot(devices, vd=(0.05, 1.8), noise=0.0, sign=1, seed=0, **labels):
    """A dataset from the keywords of `drain_current` for each device."""
    current = np.array([[drain_current(VG, v, **given) for v in vd] for given in devices])
    current *= 1 + noise * np.random.default_rng(seed).normal(size=current.shape)
    axes = {
        "device": [f"d{number}" for number in range(len(devices))],
        "Vd": sign * np.array(vd),
        "Vg": sign * VG,
        "Vs": [0.0],
        "T": [300.0],
    }
    labels = {
        "W": [given.get("W", 10e-6) for given in devices],
        "L": [given.get("L", 1e-6) for given in devices],
    } | labels
    along = {name: ("device", np.broadcast_to(v, len(devices))) for name, v in labels.items()}
    return xr.Dataset({"Id": (list(axes), sign * current[..., None, None])}, axes | along)


def wafer(seed=0, moved=0.09):
    """60 devices with 4 mV spread about 450 mV, of which d17 is moved."""
    vt = np.random.default_rng(seed).normal(0.45, 0.004, 60)
    vt[17] += moved
    return lot([{"vt": value, "theta": 0.2} for value in vt], noise=1e-3, seed=seed)


def write(sweeps, path):
    """As one plain CSV."""
    table = sweeps.to_dataframe().reset_index().drop(columns="T")
    table.rename(columns={"W": "W (m)", "L": "L (m)"}).to_csv(path, index=False)
    return path
