"""Outputs that take several curves: hysteresis, DIBL, and which of them there can be."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vtkit_core.arrays import Floats, Ints
from vtkit_core.extraction.collector import Collector
from vtkit_core.extraction.conditions import Conditions
from vtkit_core.extraction.grid import Grid
from vtkit_core.extraction.plan import Plan
from vtkit_core.extraction.repeats import SCATTER
from vtkit_core.methods import Output
from vtkit_core.units import ROOM_TEMPERATURE, thermal_voltage

HYSTERESIS = Output("hysteresis", "V", "Vt of the reverse sweep minus that of the forward sweep")
DIBL = Output("dibl", "V", "fall of the threshold from about 50 mV to the highest drain bias")
DIBL_PER_VOLT = Output("dibl_per_volt", "V/V", "DIBL per volt of drain bias")
OUTPUTS = (HYSTERESIS, DIBL, DIBL_PER_VOLT, SCATTER)

# The Vds/φt that saturates a channel near threshold. Between two lower biases the current at a
# given gate voltage differs for that reason alone, which would pass for an enormous DIBL.
_SATURATED = 6
# For the same reason the other bias is not the lowest, but the nearest to the customary one, in V.
_LINEAR = 0.05


def possible_outputs(plan: Plan, grids: Sequence[Grid]) -> tuple[Output, ...]:
    """The outputs for which the grids may hold pairs of curves."""
    labels = [grid.labels() for grid in grids]

    def varies(name: str) -> bool:
        given = (pd.unique(known[name].values.ravel()) for known in labels if name in known)
        return len({value for values in given for value in values if value == value}) > 1

    has_level = any(step.method.calibration == "level" for step in plan.steps)
    return (
        (HYSTERESIS,) * varies("direction")
        + (DIBL, DIBL_PER_VOLT) * (has_level and varies("Vd"))
        + (SCATTER,) * varies("repeat")
    )


def fill(
    variables: dict[str, NDArray[Any]],
    collector: Collector,
    conditions: Conditions,
    vds: Floats,
    temperature: Floats,
) -> None:
    """Enter the plan's outputs of this kind, from the valid thresholds.

    A value that rests on a doubtful curve is left off the rows that carry no warning themselves.
    """
    plan, polarity, doubtful = collector.plan, collector.polarity, collector.doubtful()
    vt = np.where(variables["valid"], variables["vt"], np.nan)
    if HYSTERESIS in plan.comparisons and "direction" in conditions.columns:
        forward, reverse = _direction_pairs(conditions)
        shift = vt[:, reverse] - vt[:, forward]
        for rows, other in ((forward, reverse), (reverse, forward)):
            unwarned = doubtful[:, other] & ~doubtful[:, rows]
            variables[HYSTERESIS.name][:, rows] = np.where(unwarned, np.nan, shift)
    if DIBL in plan.comparisons:
        step = [step.method.calibration for step in plan.steps].index("level")
        # A tied drain has no one bias, and with the terminals swapped the body bias differs.
        fixed = ~np.isnan(conditions.columns["Vd"])
        rows = np.flatnonzero(fixed & (vds > 0) & conditions.columns["measured"])
        groups = conditions.groups("Vd", conditions.occurrence())[rows]
        high = rows[_least(groups, -vds[rows])]
        distance = np.where(vds[rows] < vds[high], np.abs(np.log(vds[rows] / _LINEAR)), np.inf)
        low = rows[_least(groups, distance)]
        phi_t = thermal_voltage(np.nan_to_num(temperature[rows], nan=ROOM_TEMPERATURE))
        spans = (vds[high] > vds[low]) & (vds[high] > _SATURATED * phi_t)
        spans &= doubtful[step, rows] | ~(doubtful[step, low] | doubtful[step, high])
        fall = np.where(spans, polarity[rows] * (vt[step, low] - vt[step, high]), np.nan)
        variables[DIBL.name][step, rows] = fall
        variables[DIBL_PER_VOLT.name][step, rows] = fall / (vds[high] - vds[low])


def _least(groups: Ints, values: Floats) -> Ints:
    """For each row, the row of its group with the lowest value."""
    order = np.lexsort((values, groups))
    return order[np.searchsorted(groups[order], groups)]


def _direction_pairs(conditions: Conditions) -> tuple[Ints, Ints]:
    """The forward and reverse curves that belong together: within a node, or else across nodes."""
    direction = conditions.columns["direction"]
    is_reverse = direction == "reverse"
    free = conditions.columns["measured"] & (is_reverse | (direction == "forward"))
    forward, reverse = [], []
    for further in ([conditions.node], []):
        rows = np.flatnonzero(free)
        groups = conditions.groups("direction", *further)[rows]
        paired = (np.bincount(groups) == 2) & (np.bincount(groups, is_reverse[rows]) == 1)
        rows, groups = rows[paired[groups]], groups[paired[groups]]
        rows = rows[np.lexsort((is_reverse[rows], groups))]
        forward.append(rows[::2])
        reverse.append(rows[1::2])
        free[rows] = False
    return np.concatenate(forward), np.concatenate(reverse)
