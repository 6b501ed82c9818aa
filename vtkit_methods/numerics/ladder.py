"""A first look at the turn-on: the voltages at which ln Id climbs a ladder of even rungs.

Slopes taken between rungs need no window in volts, and a glitch cannot make them much steeper.
"""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Floats
from vtkit_methods.numerics.rows import first, interpolate, last, pick

RUNG = 0.25  # in ln Id
SPAN = 4  # rungs over which a slope is taken
_RUNGS = 120  # 13 decades


@dataclass(frozen=True)
class Ladder:
    """Rungs in rising order, of shape (curves, rungs). Below the curve's foot `x` is NaN.

    y, x   ln Id and the voltage at which it is first reached.
    slope  d ln Id/dV over `SPAN` rungs centred here; 0 where those are not all on the curve.
    doubt  The noise of a reading at the lowest of those rungs.
    step   The step of the sweep there.
    """

    y: Floats
    x: Floats
    slope: Floats
    doubt: Floats
    step: Floats

    def voltage(self, y: Floats) -> Floats:
        """The voltage at which ln Id reaches `y`; that of the lowest rung if it starts higher."""
        lowest = pick(self.x, first(np.isfinite(self.x)))
        return np.asarray(np.fmax(interpolate(self.y, self.x, y), lowest))


def climb(x: Floats, y: Floats, sigma: Floats) -> Ladder:
    """Follow each row of ln Id from its foot, the last lowest point, up to its maximum."""
    rows, points = y.shape
    column = np.arange(points)
    top = points - 1 - y[:, ::-1].argmax(axis=1)
    before = np.where(column <= top[:, None], np.where(np.isinf(sigma), -np.inf, y), np.inf)
    foot = last(before == before.min(axis=1, keepdims=True))
    rising = np.maximum.accumulate(np.where(column >= foot[:, None], y, -np.inf), axis=1)
    levels = pick(y, top)[:, None] - RUNG * np.arange(_RUNGS - 1, -1, -1)
    # A histogram counts the points below every rung in one pass.
    reached = np.floor((rising - levels[:, -1:]) / RUNG + _RUNGS).clip(0, _RUNGS).astype(np.intp)
    reached += (_RUNGS + 1) * np.arange(rows)[:, None]
    counts = np.bincount(reached.ravel(), minlength=rows * (_RUNGS + 1)).reshape(rows, -1)
    right = counts.cumsum(axis=1)[:, :-1].clip(0, points - 1)
    left = np.maximum(right - 1, 0)
    x0, x1, y0, y1, noise = (
        np.take_along_axis(values, index, axis=1)
        for values, index in ((x, left), (x, right), (rising, left), (rising, right), (sigma, left))
    )
    with np.errstate(all="ignore"):
        volts = np.where(right > foot[:, None], x1 - (x1 - x0) * (y1 - levels) / (y1 - y0), np.nan)
        slope, doubt = np.zeros_like(levels), np.full_like(levels, np.inf)
        middle = slice(SPAN // 2, -SPAN // 2)
        slope[:, middle] = SPAN * RUNG / (volts[:, SPAN:] - volts[:, :-SPAN])
    doubt[:, middle] = noise[:, :-SPAN]
    return Ladder(levels, volts, np.where(np.isfinite(slope), slope, 0.0), doubt, x1 - x0)
