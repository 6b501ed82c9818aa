"""Flags of the methods that work in weak and moderate inversion."""

from collections.abc import Mapping, Sequence, Sized

import numpy as np

from vtkit_core import Bools, Flag

Flags = Mapping[Flag, Bools]

# Below about this temperature in K the swing no longer follows kT/q.
COLDEST = 150.0

NO_WEAK_INVERSION = Flag(
    "no_weak_inversion",
    "No exponential stretch shows above the noise or leakage, and this method rests on one.",
    "Start the sweep further below threshold, lower the floor, or use max_gm.",
    "invalid",
)
SHORT_WEAK_INVERSION = Flag(
    "short_weak_inversion",
    "Noise, leakage or the start of the sweep cuts weak inversion short, which raises |Vt|.",
    "Start the sweep further below threshold, lower the floor, or use max_gm.",
)
CRYOGENIC = Flag(
    "cryogenic",
    f"This method rests on kT/q, which no longer sets the swing below about {COLDEST:.0f} K.",
    "Compare with max_gm, constant_current or log_second_derivative.",
)
NOT_THERMAL = Flag(
    "not_thermal",
    "The slope of ln Id in weak inversion does not fit kT/q at this temperature.",
    "Check the temperature (--set T=27C), and look for an offset or leakage in the current.",
)


def merged(*sets: Flags) -> dict[Flag, Bools]:
    """Each flag, raised on the curves where any of the sets raises it."""
    flags: dict[Flag, Bools] = {}
    for each in sets:
        for flag, raised in each.items():
            flags[flag] = flags[flag] | raised if flag in flags else raised
    return flags


def joined(sets: Sequence[Flags], blocks: Sequence[Sized]) -> dict[Flag, Bools]:
    """The flags of several blocks, for the curves of one block after those of the last."""
    pairs = list(zip(sets, blocks, strict=True))
    return {
        flag: np.concatenate([own.get(flag, np.zeros(len(block), bool)) for own, block in pairs])
        for flag in dict.fromkeys(flag for each in sets for flag in each)
    }
