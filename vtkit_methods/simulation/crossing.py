"""The gate voltage at which a replica carries the threshold current, at many biases at once.

A feedback loop inside ngspice would fail for all at the first bias that cannot reach the level.
So the gate is driven: each run tries a few voltages in a window, and the windows close in.
"""

from collections.abc import Sequence

import numpy as np

from vtkit_core import Bools, Floats
from vtkit_methods.simulation.replica import OFFSETS, Prober, Setting

TOLERANCE = 2e-5  # V
_FIRST_HALF_WIDTH = 0.3  # V
_SMOOTH_STEP = 0.03  # V; across a wider step, an estimate of the error means little
_MOST_ROUNDS = 30


def crossings(prober: Prober, jobs: Sequence[tuple[Setting, Floats, Floats]]) -> list[Floats]:
    """Vt for each row (Vds, body voltages...) of each job, given the range to expect it in.

    It is +inf where the current stays below the level, -inf where it stays above, and NaN where
    ngspice fails. A wrong or unknown range only costs time.
    """
    sizes = [len(rows) for _, rows, _ in jobs]
    edges = np.cumsum([0, *sizes])
    level, guess, ceiling = np.repeat(
        [(setting.level, setting.guess, setting.ceiling) for setting, _, _ in jobs], sizes, axis=0
    ).T
    vt = np.full(len(level), np.nan)
    window = _first_window(np.vstack([expected for _, _, expected in jobs]), guess, ceiling)
    bracket = np.full_like(window, np.nan)
    todo = np.arange(len(level))
    for _ in range(_MOST_ROUNDS):
        if not len(todo):
            break
        centre, half = window.mean(axis=1), np.diff(window)[:, 0] / 2
        parts = np.split(todo, np.searchsorted(todo, edges[1:-1]))
        asked = [
            (setting, np.column_stack([centre[part], half[part], rows[part - first]]))
            for (setting, rows, _), part, first in zip(jobs, parts, edges, strict=False)
            if len(part)
        ]
        excess = np.log(np.maximum(np.vstack(prober.currents(asked)) / level[todo, None], 1e-30))
        gates = centre[todo, None] + half[todo, None] * OFFSETS
        vt[todo], window[todo], bracket[todo], done = _narrow(
            gates, excess, bracket[todo], ceiling[todo]
        )
        todo = todo[~done]
    vt[todo] = np.nan
    return np.split(vt, edges[1:-1])


def _first_window(expected: Floats, guess: Floats, ceiling: Floats) -> Floats:
    low, high = expected.T
    start = np.where(np.isfinite(low) & (low < ceiling - 1e-3), low, guess - _FIRST_HALF_WIDTH)
    stop = np.where(high > start, np.minimum(high, ceiling), guess + _FIRST_HALF_WIDTH)
    return np.column_stack([start, stop])


def _narrow(
    gates: Floats, excess: Floats, bracket: Floats, ceiling: Floats
) -> tuple[Floats, Floats, Floats, Bools]:
    """From ln(Id/level) in each window: Vt, the next window, the bracket, and who is finished."""
    # Only a rising crossing counts: gate-induced leakage and mobility loss give falling ones.
    rising = (excess[:, :-1] < 0) & (excess[:, 1:] >= 0)
    found, at = np.asarray(rising.any(axis=1)), rising.argmax(axis=1)[:, None]
    bracket = np.where(
        found[:, None], np.take_along_axis(gates, at + np.arange(2), axis=1), bracket
    )
    near = np.clip(at - 1, 0, len(OFFSETS) - 4) + np.arange(4)
    vt, error = _inverse_cubic(*(np.take_along_axis(a, near, axis=1) for a in (gates, excess)))
    low, high = bracket.T
    smooth = found & (vt >= low - TOLERANCE) & (vt <= high + TOLERANCE)
    reach = np.clip(2 * error, (high - low) / 20, (high - low) / 3)
    window = np.where(smooth[:, None], np.column_stack([vt - reach, vt + reach]), bracket)
    vt = np.where(smooth, vt, (low + high) / 2)
    precise = smooth & (error < TOLERANCE) & (high - low < _SMOOTH_STEP)
    done = precise | (high - low < TOLERANCE)

    lost, weak = np.isnan(low), excess[:, -1] < 0
    start, stop = gates[:, 0], gates[:, -1]
    upwards = np.column_stack([stop, ceiling])
    downwards = np.column_stack([start - 2 * _FIRST_HALF_WIDTH, start])
    window = np.where(lost[:, None], np.where(weak[:, None], upwards, downwards), window)
    # A narrow window may lie where the current is flat, and proves nothing.
    wide = stop - start > _FIRST_HALF_WIDTH
    at_floor = (start <= -ceiling) | (wide & (excess[:, 0] > excess[:, 1] - 1e-3))
    hopeless = lost & np.where(weak, stop >= ceiling - TOLERANCE, at_floor)
    vt = np.where(hopeless, np.where(weak, np.inf, -np.inf), vt)
    failed = np.isnan(excess).any(axis=1)
    return np.where(failed, np.nan, vt), window, bracket, done | hopeless | failed


def _inverse_cubic(gates: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """The gate voltage at zero excess from four points, and what the farthest one changes."""
    order = np.argsort(np.abs(excess), axis=1)
    table, y = (np.take_along_axis(a, order, axis=1) for a in (gates, excess))
    with np.errstate(all="ignore"):
        for span in (1, 2, 3):  # Neville's scheme
            before = table[:, 0]
            left, right = y[:, :-span], y[:, span:]
            table = (right * table[:, :-1] - left * table[:, 1:]) / (right - left)
        monotonic = (np.diff(excess) > 0).all(axis=1)
        return np.where(monotonic, table[:, 0], np.nan), np.abs(table[:, 0] - before)
