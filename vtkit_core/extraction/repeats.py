"""Repeats of one measurement: how far their thresholds scatter, and whether noise explains it."""

import numpy as np

from vtkit_core import flags
from vtkit_core.extraction.collector import Collector
from vtkit_core.extraction.conditions import Conditions
from vtkit_core.methods import Output

SCATTER = Output("repeat_scatter", "V", "standard deviation of Vt over the repeats of a curve")

# Repeats disagree if they scatter by over this many times their uncertainty. A pair does so by
# chance 3 times in 1000, and more of them hardly ever.
_BEYOND_CHANCE = 3.0
# In V. Below this, a scatter is within what an instrument sets its gate voltage to.
_NEGLIGIBLE = 1e-4


def compare(collector: Collector, conditions: Conditions) -> None:
    """Enter the scatter among the curves that differ only in `repeat`, and flag an excess."""
    group = conditions.groups("repeat")
    size = group.max() + 1
    if size == len(group):
        return
    values = collector.values
    for step, usable in enumerate(collector.usable()):
        rows = np.flatnonzero(usable)
        own, vt, sigma = group[rows], values["vt"][step, rows], values["vt_sigma"][step, rows]
        number = np.bincount(own, minlength=size)[own]
        deviation = vt - np.bincount(own, vt, size)[own] / number
        scatter = np.sqrt(np.bincount(own, deviation**2, size)[own] / (number - 1))
        expected = np.sqrt(np.bincount(own, sigma**2, size)[own] / number)
        scatter[number < 2] = np.nan
        values[SCATTER.name][step, rows] = scatter
        excess = scatter > np.maximum(_BEYOND_CHANCE * expected, _NEGLIGIBLE)
        collector.mark(flags.NOT_REPEATABLE, rows[excess], step)
