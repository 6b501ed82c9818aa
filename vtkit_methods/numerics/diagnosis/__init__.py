"""What the measurement has done to each curve: worked out once, for all methods and checks.

scatter  The noise: floor, rounding, a relative part, gate noise, and how it is correlated.
defects  Bad readings and steps, and the jumps that neither explains.
ends     A current limit, an unsettled first or last reading, and the level of the off state.

What can be mended is mended. What cannot is in the noise, or else the checks warn of it.
"""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Bools, Curves, Floats, Ints
from vtkit_methods.numerics.diagnosis import defects, ends
from vtkit_methods.numerics.diagnosis.scatter import CLEAR_OF_NOISE, Scatter, correlation, measure
from vtkit_methods.numerics.rows import Singles, axis, some

_FEWEST_POINTS = 5
# A negative level above this part of the on current is no offset of a meter, and is left in.
_LARGEST_OFFSET = 0.005
# It may be gate leakage, and so not constant: this part of it stays in doubt.
_OFFSET_DOUBT = 0.1
# Mending one defect lowers the estimate of the noise, which may show the next.
_ROUNDS = 3
# Gate noise is largely the rounding of the voltage source. That need not average out along a
# sweep, and reaches this many times its standard deviation.
_GATE_ERROR = np.sqrt(3)
# A mended reading counts for little, since it only repeats what its neighbours say.
_MENDED_NOISE = 3


@dataclass(frozen=True)
class Diagnosis:
    """`current` is the mended current in A, of shape (curves, points); `scatter` describes it.

    `marked` numbers the curves with a defect. With a row for each of those:

    bad       By what part of the current a reading was mended.
    step      ln of the factor of a step into this point that was taken out.
    jump      By what part the mended current still jumps into this point.

    Of shape (curves,):

    correlation  The factor by which slow noise widens an error bar.
    offset       The negative level of the off state that was taken out, in A.
    leakage      Its positive level in A, which stays in: it may be the transistor's own.
    gain_doubt   The relative uncertainty of the current that the steps leave.
    shift_doubt  The uncertainty in V of any threshold, from the gate noise, and from steps that
                 may be those of a trap.
    limit        The index from which the curve sits at a current limit, or else its length.
    wild_first, wild_last   The reading at that end is not to be used.
    """

    current: Floats
    scatter: Scatter
    bad: Singles
    step: Singles
    jump: Singles
    marked: Ints
    correlation: Floats
    offset: Floats
    leakage: Floats
    gain_doubt: Floats
    shift_doubt: Floats
    limit: Ints
    wild_first: Bools
    wild_last: Bools


def diagnose(curves: Curves) -> Diagnosis:
    """The diagnosis of the readings, made once per block."""
    return curves.shared(_diagnose)


def largest(curves: Curves) -> Floats:
    """The largest magnitude of each curve's current in A; tiny, but not 0, if it has none."""
    return diagnose(curves).scatter.top


def scaled(curves: Curves) -> Singles:
    """Id over its largest magnitude, in single precision: for searches, not for results."""
    return diagnose(curves).scatter.y


def scaled_log(curves: Curves) -> Singles:
    """The logarithm of the magnitude of `scaled`."""
    return diagnose(curves).scatter.log


def scaled_sigma(curves: Curves) -> Singles:
    """The standard deviation of each reading of `scaled`."""
    return diagnose(curves).scatter.sigma


def noise(curves: Curves) -> Scatter:
    """The noise of the mended curves, with the floor as a part of the largest current."""
    return diagnose(curves).scatter


@np.errstate(all="ignore")
def _diagnose(curves: Curves) -> Diagnosis:
    x, current = axis(curves), curves.readings
    number, points = current.shape
    seen = measure(x, current)
    wild_first, wild_last = np.zeros((2, number), dtype=bool)
    offset, leakage, least_floor, gain_doubt, shift_doubt = np.zeros((5, number))
    limit = np.full(number, points)
    if points >= _FEWEST_POINTS:
        limit = ends.clamped(x, seen)
        if points >= _FEWEST_POINTS + 2:
            wild_first, wild_last = ends.wild_first(x, seen), ends.wild_last(x, seen)
        level, drift = ends.off_level(seen)
        leakage = np.maximum(level, 0) * seen.top
        offset = np.where((level < 0) & (level > -_LARGEST_OFFSET), level * seen.top, 0)
        least_floor = np.where(offset < 0, drift * seen.top - _OFFSET_DOUBT * offset, 0)
    # A curve that loses points is diagnosed again without them.
    whole = (limit == points) & ~wild_first & ~wild_last
    offset *= whole

    def mend(rows: Ints, mended: Floats) -> None:
        nonlocal current
        if current is curves.readings:
            current = current.copy()
        current[rows] = mended
        seen.overwrite(rows, measure(some(x, rows), mended, least_floor[rows]))

    if (rows := np.flatnonzero(offset)).size:
        mend(rows, current[rows] - offset[rows, None])
    rows = examined = np.flatnonzero(defects.worth_a_look(x, seen) & whole)
    bad, step = np.zeros((2, len(rows), points), dtype=np.float32)
    for _ in range(_ROUNDS):
        if not rows.size:
            break
        found = defects.find_defects(x, seen, rows)
        # With neighbours on one side only, a last reading is left out and not mended.
        wild_last[rows] |= found.bad[:, -1] != 0
        changed = (found.bad.any(axis=1) | found.step.any(axis=1)) & ~wild_last[rows]
        rows, fixes, steps = rows[changed], found.bad[changed], found.step[changed]
        if not rows.size:
            break
        y, place = seen.y[rows], examined.searchsorted(rows)
        bad[place] += np.where(fixes != 0, np.abs(fixes) / np.maximum(y, y + fixes), 0)
        step[place] += steps
        # The on state keeps its scale, and all below a step is brought to it.
        gain = steps.sum(axis=1, keepdims=True) - np.cumsum(steps, axis=1)
        gain_doubt[rows] = np.hypot(gain_doubt[rows], np.abs(gain).max(axis=1) / 2)
        mend(rows, (current[rows] + fixes * seen.top[rows, None]) * np.exp(gain))
        trapped = steps * ~found.at_range[changed]
        shift_doubt[rows] = np.fmax(shift_doubt[rows], _trap_shift(x, seen, rows, trapped))
    jump = defects.jumps(x, seen, examined)
    has_defect = (bad + np.abs(step) + jump).any(axis=1)
    marked, bad, step, jump = examined[has_defect], *(a[has_defect] for a in (bad, step, jump))
    slow = correlation(x, seen)
    widening = np.where(bad > 0, np.float32(_MENDED_NOISE), np.float32(1))
    seen.sigma[marked] *= widening
    weight = seen.weight[marked] / widening
    seen.weight[marked] = weight * (weight >= CLEAR_OF_NOISE)
    return Diagnosis(
        current,
        seen,
        bad,
        step,
        jump,
        marked,
        slow,
        offset,
        leakage,
        gain_doubt,
        np.hypot(shift_doubt, _GATE_ERROR * seen.gate),
        limit,
        wild_first,
        wild_last,
    )


def _trap_shift(x: Floats, seen: Scatter, rows: Ints, steps: Floats) -> Floats:
    """Half the largest shift of the gate voltage that would make one of these steps.

    A step far above threshold says little of it, so the steepest slope of Id is used for all.
    """
    y, x = seen.y[rows], some(x, rows)
    reach = max(1, y.shape[1] // 20)
    slope = (y[:, reach:] - y[:, :-reach]) / (x[:, reach:] - x[:, :-reach])
    own = np.gradient(y, axis=1) / np.gradient(x, axis=1)
    steepest = slope.max(axis=1, keepdims=True)
    shifts = np.abs(steps) * np.where(y < 0.1, y / np.abs(own), np.minimum(y, 0.25) / steepest)
    return np.asarray(np.where(steps != 0, shifts, 0).max(axis=1) / 2)
