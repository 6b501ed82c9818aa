"""Curves as they would be without a known resistance in series, half of it on each side."""

from dataclasses import replace

import numpy as np

from vtkit_core import flags
from vtkit_core.arrays import Bools, Floats
from vtkit_core.extraction.blocks import Block, Mark, without_points

# Where the resistance takes more than this part of the drain bias, the points are left out: an
# error of 2 % in Rsd would change their current by over a tenth.
_MOST_DROPPED = 0.85
# Noise and a rounded Rsd may make it seem to take a little more than all.
_IMPOSSIBLE = 1.02


def removed(block: Block, ohms: Floats, saturated: Bools, mark: Mark) -> list[Block]:
    """The block's readings, corrected.

    In the linear region the current is proportional to the channel's share of Vds, and depends on
    the gate voltage against the middle of the channel, which equal halves do not move. In
    saturation it does not depend on Vds, but the drop at the source comes off Vgs.
    """
    curves, saturated = block.curves, saturated[:, None]
    drop = curves.readings * ohms[:, None]
    share = drop / np.where(curves.vds > 0, curves.vds, np.nan)
    wrong = (share > _IMPOSSIBLE).any(axis=1, keepdims=True)
    wrong |= ~saturated & np.isnan(share[:, -1:])
    mark(flags.WRONG_RESISTANCE, block.rows[wrong[:, 0]])
    mark(flags.RESISTANCE_REMOVED, block.rows[~wrong[:, 0]])
    share = np.where(saturated | wrong, 0.0, np.nan_to_num(share))
    vgs = curves.vgs - np.where(saturated & ~wrong, drop / 2, 0.0)
    keep = np.logical_and.accumulate(share < _MOST_DROPPED, axis=1)
    # The sweep must go on rising.
    keep[:, 1:] &= vgs[:, 1:] > np.maximum.accumulate(vgs, axis=1)[:, :-1]
    current = curves.readings / (1 - np.minimum(share, _MOST_DROPPED))
    corrected = replace(curves, sweep=vgs, vgs=vgs, id=current, unmended=None, grid=None)
    return without_points(Block(block.rows, corrected), keep)
