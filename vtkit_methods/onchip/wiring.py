"""From logged gate and output voltages to a load line: which end is off, and against which rail.

A PMOS with its load to ground and an NMOS with its load to the supply are both inverters, and
only the shape of the curve tells them apart.
"""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Floats
from vtkit_methods.onchip.circuit import LoadLine, fit_line
from vtkit_methods.onchip.threshold import misfit

_NEAR_RAIL = 0.04  # of the supply


@dataclass(frozen=True)
class Logged:
    """One sweep in V, in rising order of `gate`. `offset` is what the ADC adds to `output`."""

    gate: Floats
    output: Floats
    supply: float
    temperature: float
    step: float
    offset: float | None


@dataclass(frozen=True)
class Wiring:
    """`sign` is +1 if a rising gate turns the device on, `rising` true if the output then rises."""

    sign: float
    rising: bool

    def line(self, log: Logged) -> LoadLine:
        """The sweep as that of an n-type device. Logs may run from 0 V up or from 0 V down."""
        low_gate, low_output = (_lower_rail(v, log.supply) for v in (log.gate, log.output))
        source = low_gate + (0.0 if self.sign > 0 else log.supply)
        direction, rail = (1.0, low_output) if self.rising else (-1.0, low_output + log.supply)
        order = slice(None, None, int(self.sign))
        vgs, drop = self.sign * (log.gate - source), direction * (log.output - rail)
        offset = None if log.offset is None else direction * log.offset
        return LoadLine(vgs[order], drop[order], log.supply, log.temperature, log.step, offset)


def find_wiring(log: Logged, sign: float | None) -> tuple[Wiring, bool]:
    """The wiring that suits the sweep, and whether that is clear. `sign` is the user's, if any."""
    climbs = bool(np.median(log.output[-3:]) > np.median(log.output[:3]))
    wirings = [Wiring(1.0, climbs), Wiring(-1.0, not climbs)]
    lines = [wiring.line(log) for wiring in wirings]
    # The off end lies at its rail and is flat.
    gaps = [abs(np.median(line.drop[:3]) - (line.offset or 0)) / log.supply for line in lines]
    changes = [np.ptp(line.drop[: max(len(line.drop) // 8, 2)]) for line in lines]
    best = int(np.argmin(gaps))
    if gaps[best] < _NEAR_RAIL < gaps[1 - best] and changes[best] <= changes[1 - best]:
        return wirings[best], True
    errors = [misfit(line, fit_line(line)) for line in lines]
    best = int(np.argmin(errors))
    if errors[1 - best] > 1.5 * errors[best]:
        return wirings[best], True
    return wirings[best if sign is None else int(sign < 0)], sign is not None


def _lower_rail(voltages: Floats, supply: float) -> float:
    return -supply if -voltages.min() > max(voltages.max(), _NEAR_RAIL * supply) else 0.0
