"""The logarithm of the channel current, for the methods that work in weak inversion."""

import numpy as np

from vtkit_core import Bools, Curves, Floats
from vtkit_methods.numerics import axis, diagnose, signal
from vtkit_methods.threshold.integrity import LARGEST_RANGE_STEP, SMALLEST_JUMP


def channel_current(curves: Curves) -> tuple[Floats, Floats]:
    """ln Id and its noise, without the effect of a drain that is tied to the gate."""
    return curves.shared(_channel_current)


def _channel_current(curves: Curves) -> tuple[Floats, Floats]:
    y, sigma = signal(curves, log=True)
    # With the drain tied to the gate, the first few phi_t also bring the channel into saturation.
    rise = curves.vds[:, -1:] - curves.vds[:, :1]
    tied = rise > 0.5 * (curves.sweep[:, -1:] - curves.sweep[:, :1])
    if tied.any():
        drop = curves.vds / curves.phi_t[:, None]
        y = y - np.where(tied, np.log1p(-np.exp(-np.maximum(drop, 0.1))), 0)
        sigma = np.where(tied & (drop < 3), np.inf, sigma)
    return y, sigma


def jumps_between(curves: Curves, low: Floats, high: Floats) -> Bools:
    """Whether the diagnosis has a glitch between two voltages, however low the current there."""
    x, found = axis(curves), diagnose(curves)
    glitch = np.zeros(curves.id.shape, dtype=bool)
    glitch[found.marked] = (found.jump > SMALLEST_JUMP) | (np.abs(found.step) > LARGEST_RANGE_STEP)
    return np.asarray((glitch & (x > low[:, None]) & (x < high[:, None])).any(axis=1))
