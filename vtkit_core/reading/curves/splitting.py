"""Where the sweeps of a column of voltages begin and end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Bools, Floats, Ints

Signs = NDArray[np.int8]
_BREAK = 2  # beside the signs -1, 0 and 1 of a step
_LAG = 25  # points to either side over which a jittery sweep shows its direction
_TAIL = 1e-9  # V; a smaller step is a float's tail


@dataclass
class Spans:
    """Rows `start` to `stop` of each sweep.

    A sweep that `returns` begins where the one before it turned. If that point was measured only
    once, it is `borrowed`: the sweep has a place for it, but no reading.
    """

    start: Ints
    stop: Ints
    returns: Bools
    borrowed: Bools


def read_back_error(level: Floats | float) -> Floats:
    """How far an instrument's reading of a voltage may lie from what it was set to."""
    return np.asarray(2e-3 + 1e-3 * np.abs(level))


def sampled_steps(values: Floats) -> Floats:
    """The steps from row to row; of a long column, those of some stretches."""
    if values.size > 40_000:
        values = values[: values.size // 20 * 20].reshape(20, -1)[:, :2000]
    steps: Floats = values[..., 1:] - values[..., :-1]
    return steps


def persistence(values: Floats) -> float:
    """The share of steps that go the same way as the step before: near 1 if swept, 1/3 if noise."""
    if values.size < 2:
        return 0.0
    steps = sampled_steps(values)
    if values.size == 2:
        return float(abs(steps[0]) > _TAIL)
    pairs = steps[..., 1:] * steps[..., :-1]
    known = np.count_nonzero(~np.isnan(pairs))
    return np.count_nonzero(pairs > _TAIL**2) / known if known else 0.0


def find_spans(swept: Floats, others: list[Floats], breaks: Bools) -> Spans:
    """Split at `breaks` (one per step), at jumps and turns, and where another level changes."""
    steps = np.diff(swept)
    sign = (steps > _TAIL).astype(np.int8) - (steps < -_TAIL)
    if _is_jittery(swept, steps):
        sign = _smoothed_signs(swept, steps)
    sign[breaks] = _BREAK
    _mark_jumps(sign, steps)
    for values in others:
        _mark_level_changes(sign, values)
    return _spans(sign)


def _is_jittery(swept: Floats, steps: Floats) -> bool:
    """Whether the steps are so fine that the noise of a read-back voltage reverses some."""
    start = steps[: 20 * _LAG]
    turns = np.flatnonzero(start[1:] * start[:-1] < -(_TAIL**2))
    if len(start) < 4 * _LAG or len(turns) < 0.04 * len(start):
        return False
    # Short sweeps turn often too, but by a good part of their range.
    reach = max(np.ptp(swept[: len(start)]), min(np.ptp(swept), 1.0))
    size = np.maximum(np.abs(start[turns]), np.abs(start[turns + 1]))
    return bool(np.count_nonzero(size < 0.025 * reach) > 0.03 * len(start))


def _smoothed_signs(swept: Floats, steps: Floats) -> Signs:
    is_jump = np.abs(steps) > 0.15 * np.ptp(swept)
    path = np.pad(np.r_[0, np.where(is_jump, 0, steps).cumsum()], (_LAG, _LAG - 1), mode="edge")
    rise = path[2 * _LAG :] - path[: -2 * _LAG]
    # Where the voltage rests, as on the top of a pulse, its noise is no sweep.
    least = 0.4 * np.quantile(np.abs(rise), 0.75)
    sign: Signs = (rise > least).astype(np.int8) - (rise < -least)
    sign[is_jump] = _BREAK
    return sign


def _run_starts(sign: Signs) -> Ints:
    return np.flatnonzero(np.concatenate([[len(sign) > 0], sign[1:] != sign[:-1]]))


def _mark_jumps(sign: Signs, steps: Floats) -> None:
    """Where the direction changes, a long step is a jump and a very short one is no step."""
    turns = np.flatnonzero(sign[1:] * sign[:-1] == -1)
    if not turns.size:
        return
    at = np.union1d(turns, turns + 1)

    def neighbour(offset: int) -> tuple[Floats, Bools]:
        index = (at + offset).clip(0, len(sign) - 1)
        usable = (index != at) & (sign[index] != _BREAK)
        return np.where(usable, np.abs(steps[index]), np.nan), sign[index] != sign[at]

    (before, turned), (after, turns_back) = neighbour(-1), neighbour(1)
    size, alone = np.abs(steps[at]), turned & turns_back
    typical = np.median(np.abs(steps[:: max(1, len(steps) // 997)]))
    is_jump = size > np.where(alone, 1.5, 2.5) * np.fmax(before, after)
    is_jump |= alone & (size >= 2 * typical)
    is_noise = (size < 0.25 * np.fmin(before, after)) | (alone & (size < 0.9 * typical))
    is_small = size < read_back_error(0.0)
    is_noise |= alone & is_small
    sign[at[is_noise]] = 0
    sign[at[is_jump & ~is_noise & ~is_small]] = _BREAK


def _mark_level_changes(sign: Signs, values: Floats) -> None:
    """Break where another terminal is stepped, but not where it is tied, drifts or flickers."""
    changes = np.flatnonzero(values[1:] != values[:-1])
    size = np.abs(values[changes + 1] - values[changes])
    changes, size = changes[size > _TAIL], size[size > _TAIL]
    is_large = size > read_back_error(values[changes])
    if not is_large.any() and sign[changes].all():
        return
    starts = _run_starts(sign)
    run = np.searchsorted(starts, changes, side="right") - 1
    # A stepped terminal changes once or twice along a run; a tied one changes all the way.
    is_rare = np.bincount(run)[run] <= np.minimum(2, np.diff(starts, append=len(sign))[run] // 2)
    way, stands = sign[changes], sign[changes] == 0
    before, after = (sign[(changes + shift).clip(0, len(sign) - 1)] for shift in (-1, 1))
    at_turn = (way * before == -1) | (way * after == -1)
    # In the middle of a sweep, only a wide step that lasts begins another one.
    is_wide = size > 0.02 + 0.3 * np.maximum(np.abs(values[changes]), np.abs(values[changes + 1]))
    lasts = (np.diff(changes, prepend=-2) > 1) & (np.diff(changes, append=len(sign) + 1) > 1)
    is_step = is_rare & (at_turn | (is_wide & lasts))
    # Where the column is steady otherwise, even the smallest change at a turn is a new level.
    is_steady = len(changes) <= len(starts)
    sign[changes[(is_large & (is_step | stands)) | (stands & is_steady)]] = _BREAK


def _spans(sign: Signs) -> Spans:
    starts = _run_starts(sign)
    ways = sign[starts][sign[starts] != 0]
    if not (ways[1:] * ways[:-1] == -1).any():  # no sweep turns back
        edges = np.concatenate([[0], np.flatnonzero(sign == _BREAK) + 1, [len(sign) + 1]])
        return Spans(edges[:-1], edges[1:], *np.zeros((2, len(edges) - 1), dtype=bool))
    stops = np.append(starts[1:], len(sign))
    found: list[tuple[int, int, bool, bool]] = []
    start, heading, returns, borrowed, rest = 0, 0, False, False, 0
    for first, last, way in zip(
        starts.tolist(), stops.tolist(), sign[starts].tolist(), strict=True
    ):
        if way == _BREAK:
            found.append((start, first + 1, returns, borrowed))
            found += [(row, row + 1, False, False) for row in range(first + 1, last)]
            start, heading, returns, borrowed = last, 0, False, False
        elif way:
            if way == -heading:
                # Readings taken while the voltage rests at the turn are shared out evenly.
                stop = first + 1 - (rest + 1) // 2
                found.append((start, stop, returns, borrowed))
                start, returns, borrowed = stop - (not rest), not returns, not rest
            heading = way
        rest = 0 if way else last - first
    found.append((start, len(sign) + 1, returns, borrowed))
    return Spans(*(np.array(column) for column in zip(*found, strict=True)))
