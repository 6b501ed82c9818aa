"""Whether a device is n-type or p-type, from its curves."""

import numpy as np

from vtkit_core.arrays import Bools, Floats, Ints

# Below this, the current hardly depends on the gate, or rises at both ends of the sweep.
_CLEAR_CONTRAST = 0.3


def end_currents(current: Floats) -> tuple[Floats, Floats]:
    """Typical signed current at the start and the end of each curve (curves, points).

    A median over each end, so that neither a spike nor missing points decide.
    """
    width = max(1, min(current.shape[1] // 5, 7))
    ends = np.stack([current[:, :width], current[:, -width:]])
    if np.isnan(ends).any():
        missing = np.isnan(current)
        packed = np.take_along_axis(current, np.argsort(missing, axis=1, kind="stable"), axis=1)
        last = (~missing).sum(axis=1, keepdims=True) - 1
        offsets = np.minimum(np.arange(width), last // 2).clip(0)
        ends[0] = np.take_along_axis(packed, offsets, axis=1)
        ends[1] = np.take_along_axis(packed, (last - offsets).clip(0), axis=1)
    ends.sort()
    start, end = np.nan_to_num(ends[..., width // 2])
    return start, end


def infer_polarity(low: Floats, high: Floats, device: Ints) -> tuple[Floats, Bools]:
    """+1 or -1 for each device, and whether the data show it clearly.

    `low` and `high` are each curve's current at its lowest and highest Vgs, and `device` numbers
    the device of each curve from 0. An n-type channel conducts more at the high end, whatever the
    signs of the biases. Summing currents lets curves that carry none have no say. Where the gate
    does nothing, the sign of the current decides.
    """
    rise = np.bincount(device, np.abs(high) - np.abs(low))
    total = np.bincount(device, np.abs(high) + np.abs(low))
    clear = np.abs(rise) > _CLEAR_CONTRAST * total
    evidence = np.where(np.abs(rise) > 0.02 * total, rise, np.bincount(device, high + low))
    return np.where(evidence < 0, -1.0, 1.0), clear
