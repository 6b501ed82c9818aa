"""Voltages that a log states in its header instead of printing them beside each reading."""

import math
from itertools import accumulate

import numpy as np

from vtkit_core import Column, Floats, ReadError
from vtkit_formats.hp4062.blocks import Printout
from vtkit_formats.hp4062.context import Facts, node_voltage

_HINT = "State the sweep under [sweep] in a layout, and give that with --layout"


def stated_sweeps(facts: Facts, count: int) -> dict[str, Floats]:
    """The node voltages of each sweep that the header states, for a table of `count` rows."""
    found = {}
    for key in facts:
        name, _, part = key.partition(".")
        if part == "start" and (levels := _levels(name, facts, count)) is not None:
            node, sign, offset = node_voltage(name, facts) if name else ("", 1, 0.0)
            found[node] = np.round(sign * levels + offset, 12)
    return found


def _levels(name: str, facts: Facts, count: int) -> Floats | None:
    start, stop, step, points, steps = (
        float(facts.get(f"{name}.{part}", math.nan))
        for part in ("start", "stop", "step", "points", "steps")
    )
    if math.isnan(points) and steps in (count, count - 1):  # people count either
        points = count
    elif math.isnan(points):
        points = steps
    if step and not math.isnan(step + stop):
        step = math.copysign(step, stop - start)
        # The instrument stops short of an end that is no whole number of steps away.
        points = math.floor(min((stop - start) / step, 1e9) + 1e-3) + 1
    elif not math.isnan(stop) and points > 1:
        step = (stop - start) / (points - 1)
    elif math.isnan(points) and math.isnan(stop):
        points = count
    if not step or math.isnan(step + points) or not 1 <= points <= 100 * count:
        return None
    return start + step * np.arange(int(points))


def rebuilt(block: Printout, sweeps: dict[str, Floats], count: int) -> list[Column]:
    """A column for each sweep, the longest being the inner one, for readings without voltages."""
    place = f"the {count} readings from line {block.rows[0].number}"
    if not sweeps:
        raise ReadError(f"{place} come without the voltages that were swept", _HINT)
    inner, *outer = sorted(sweeps, key=lambda name: -len(sweeps[name]))
    size = len(sweeps[inner])
    if outer and count == size * len(sweeps[outer[0]]):
        return [
            _column(inner, np.tile(sweeps[inner], count // size)),
            _column(outer[0], np.repeat(sweeps[outer[0]], size)),
        ]
    # Twice the readings may be a sweep and its way back, unless text sets the two apart.
    before = [0, *accumulate(len(row.cells) for row in block.rows)]
    starts = {before[row] * count // before[-1] for row in block.breaks}
    if count % size or not starts.issuperset(range(size, count, size)):
        cause = f"{place} do not fit the {size} points of the sweep of {inner or 'the header'}"
        raise ReadError(cause, _HINT)
    return [_column(inner, np.tile(sweeps[inner], count // size))]


def stepped(sweeps: dict[str, Floats], swept: Floats) -> list[Column]:
    """A column for the stated sweep that has a level for each pass of the printed one."""
    passes = np.cumsum(swept == swept[0]) - 1
    fitting = [
        name for name, levels in sweeps.items() if name and 1 < len(levels) == passes[-1] + 1
    ]
    is_even = len(set(np.bincount(passes))) == 1 if fitting else False
    return [
        _column(name, sweeps[name][passes]) for name in fitting if is_even and len(fitting) == 1
    ]


def _column(name: str, values: Floats) -> Column:
    return Column(name or "V", values, "V")
