"""What a column's own numbers say of it, where its heading says nothing."""

from itertools import pairwise
from statistics import median

import numpy as np

from vtkit_core.arrays import Floats

_SAMPLE = 20_000  # rows that are looked at
_LEAST_SWEEP = 0.05  # V; a current that runs evenly spans less than this
_STEADY = 0.02  # of its level: how far the reading of a fixed bias may wander
_LEAST_MOVE = 1e-3  # of the step of an even sweep: a smaller one is none
_LEAST_CONTRAST = 10.0  # between the on and the off end of a curve that turns on
_FEWEST_POINTS = 8  # below this, any numbers may rise like a transfer curve by chance


def behaviour(values: Floats) -> str:
    """ "constant", "stepped", "counted" (rows 1, 2, 3), "swept" in even steps, or "varying"."""
    if kind := level_kind(values):
        return kind
    known = _known(values)
    steps = np.diff(known)
    moves = steps[np.abs(steps) > _LEAST_MOVE * np.ptp(known) / len(known)]
    if known[0] in (0, 1) and (steps == 1).all():
        return "counted"
    size, usual = np.abs(moves), np.median(np.abs(moves))
    is_even = np.mean((size > usual / 2.5) & (size < 2.5 * usual)) > 0.8
    is_steady = len(moves) < 3 or np.mean(moves[1:] * moves[:-1] > 0) > 0.6
    # A curve that is flat at one end has small steps, or none, over many rows.
    is_spread = np.median(np.abs(known - np.median(known))) > np.ptp(known) / 8
    is_swept = is_even and is_steady and is_spread and np.ptp(known) >= _LEAST_SWEEP
    return "swept" if is_swept else "varying"


def level_kind(values: Floats) -> str:
    """The `behaviour` of a column that is "constant" or "stepped"; empty for any other."""
    known = _known(values)
    if len(known) < 2 or (span := known.max() - known.min()) <= _STEADY * np.abs(known).min():
        return "constant"
    steps = np.abs(known[1:] - known[:-1])
    moves = (
        np.count_nonzero(steps > span * part) for part in (_STEADY / 10, _LEAST_MOVE / len(known))
    )
    return "stepped" if max(moves) < len(known) / 5 else ""


def could_be_a_clock(values: Floats) -> bool:
    """Whether a column only rises from zero or later, in steps that no source would set."""
    known = _known(values)
    steps = np.diff(known)
    return bool(known[0] >= 0 and (steps > 0).all() and np.ptp(steps) > 1e-3 * np.median(steps))


def gate_response(voltage: Floats, current: Floats) -> int:
    """1 if the current turns on as the voltage rises, -1 if as it falls, and 0 if neither."""
    _, size = _by_voltage(voltage, current)
    if len(size) < _FEWEST_POINTS:
        return 0
    edges = [len(size) * part // 5 for part in range(6)]
    fifths = [median(size[start:stop].tolist()) for start, stop in pairwise(edges)]
    for sense, (off, middle, on) in ((1, fifths[::2]), (-1, fifths[::-2])):
        if on > _LEAST_CONTRAST * min(off, middle) and on > 2 * off and on > 0.8 * max(fifths):
            return sense
    return 0


def is_ohmic(voltage: Floats, current: Floats) -> bool:
    """Whether the current starts from zero at 0 V and rises at once, as against a drain voltage.

    A gate sweep is flat below the threshold, or else carries current at 0 V.
    """
    volts, size = _by_voltage(voltage, current)
    if len(size) < 3 or not size.any():
        return False
    reach = np.abs(volts)
    at_zero = reach <= max(0.002 * reach.max(), min(reach.min(), 0.02 * reach.max()))
    if not at_zero.any() or size[at_zero].max() > 0.05 * size.max():
        return False
    for side in (volts > 0, volts < 0):
        near = side & (reach <= max(0.15 * reach.max(), reach[side].min(initial=np.inf)))
        # Half of what a straight line from the origin to the largest current would give.
        line = 0.5 * size.max() * reach[near].max(initial=0.0) / reach.max()
        if np.count_nonzero(side) > 1 and size[near].max() < line:
            return False
    return True


def is_computed_from(values: Floats, current: Floats, voltage: Floats) -> bool:
    """Whether a column is the root, the logarithm or the slope of a current."""
    size = np.abs(current)
    with np.errstate(all="ignore"):
        slopes = [np.gradient(one) / np.gradient(voltage) for one in (size, np.sqrt(size))]
        computed = [np.sqrt(size), np.abs(np.log10(size)), np.abs(np.log(size)), *slopes]
        strong = size > 0.1 * np.nanmax(size)
        errors = [np.abs(np.abs(values[strong] / one[strong]) - 1) for one in computed]
    return any(np.count_nonzero(error < 0.05) > 0.7 * len(error) for error in errors)


def _known(values: Floats) -> Floats:
    start = np.ravel(values)[:_SAMPLE]
    known: Floats = start[np.isfinite(start)]
    return known


def _by_voltage(voltage: Floats, current: Floats) -> tuple[Floats, Floats]:
    """The voltages in rising order, each with the size of its current."""
    volts, amperes = (one[:_SAMPLE] for one in np.broadcast_arrays(voltage, current))
    known = np.flatnonzero(np.isfinite(volts) & np.isfinite(amperes))
    order = known[np.argsort(volts[known], kind="stable")]
    return volts[order], np.abs(amperes[order])
