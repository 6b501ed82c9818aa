"""The check that reports the diagnosis: what was mended, and what could not be."""

import numpy as np

from vtkit_core import Bools, Check, Curves, Findings, Flag, Floats, Output
from vtkit_core.flags import COMPLIANCE
from vtkit_methods.numerics import diagnose
from vtkit_methods.numerics.diagnosis import Diagnosis

ERRATIC = Flag(
    "erratic_contact",
    "The current jumps or drops out, as it does with a bad contact.",
    "Look at the curve (--plot), set the probes down again and repeat the measurement.",
    "invalid",
    keeps_value=True,
)
GLITCH = Flag(
    "glitch",
    "The current has a jump too large for a range change, or one that could not be mended.",
    "Look at the curve (--plot); measure again on a fixed range if it lies near threshold.",
)
BAD_READING = Flag(
    "bad_reading",
    "A lone wild reading was replaced from its neighbours, or left out at an end of the sweep.",
    "If it is the first one, measure with a longer hold time.",
    "note",
)
RANGE_STEP = Flag(
    "range_step",
    "A small step, as from a range change or a trap, was taken out; vt_sigma allows for it.",
    "To avoid it, measure on a fixed range, or calibrate the instrument.",
    "note",
)
OFFSET_REMOVED = Flag(
    "offset_removed",
    "The off state lay below zero; that level was taken off all readings.",
    "To avoid it, zero the instrument before the sweep.",
    "note",
)
GATE_LEAKAGE = Flag(
    "gate_leakage",
    "The gate current is over 5 % of the drain current above threshold, and distorts it.",
    "Check for a damaged oxide; on a thin oxide, use a shorter device or a higher drain bias.",
)

# Parts of the current. A jump below the first is left to the error bar; the second is no noise.
SMALLEST_JUMP, _DROP_OUT = 0.03, 0.15
# In ln Id. A meter's ranges agree within the first; no meter is off by nearly a factor of two.
LARGEST_RANGE_STEP, _NO_METER = 0.05, np.log(1.9)
# A last reading below this part of the one before is a contact that was about to fail.
_CONTACT_LOST = 0.5
# So many large defects are no longer chance, even if each could be mended.
_MANY = 3
# A relative noise above this is a wandering contact; with fewer points it may be the curve's bend.
_WANDERING, _POINTS_TO_TELL = 0.08, 16
# Parts of the on current. Below the first, an instrument's lower ranges have ways of their own.
# Below the second a jump counts for a third, since one trapped charge can make it.
_LOW_RANGES, _ON = 1e-3, 0.03
# An offset below this part of the on current moves no tangent by 0.1 mV, and gets no note.
_SLIGHT_OFFSET = 1e-4
_GATE_SHARE = 0.05


@np.errstate(all="ignore")
def integrity(curves: Curves) -> Findings:
    """Faults of the measurement: a current limit, a bad contact, a leaking gate."""
    found, points = diagnose(curves), curves.id.shape[1]
    seen = found.scatter
    flags = _defect_flags(found)
    at_limit = found.limit < points
    wanders = (seen.relative > _WANDERING) & (seen.floor < _ON / 10) & (points >= _POINTS_TO_TELL)
    flags[ERRATIC] |= wanders & ~at_limit
    flags[GLITCH] |= found.wild_last & (seen.y[:, -1] < _CONTACT_LOST * seen.y[:, -2])
    flags[GLITCH] &= ~flags[ERRATIC]
    flags[BAD_READING] |= found.wild_first | (found.wild_last & ~at_limit)
    flags[COMPLIANCE] = at_limit
    flags[OFFSET_REMOVED] = -found.offset > _SLIGHT_OFFSET * seen.top
    outputs = {"i_noise": seen.floor * seen.top}
    if curves.ig is not None:
        flags[GATE_LEAKAGE] = _gate_leaks(found, curves.ig)
        outputs["i_gate"] = np.fmax.reduce(np.abs(curves.ig), axis=1)
    stop, unusable = np.minimum(found.limit, points - found.wild_last), None
    if stop.min() < points or found.wild_first.any():
        unusable = np.arange(points) >= stop[:, None]
        unusable[:, 0] |= found.wild_first
    return Findings(
        flags,
        outputs,
        unusable=unusable,
        mended=None if found.current is curves.readings else found.current,
        sigma=found.shift_doubt,
    )


def _defect_flags(found: Diagnosis) -> dict[Flag, Bools]:
    names = (ERRATIC, GLITCH, BAD_READING, RANGE_STEP)
    flags = {flag: np.zeros(len(found.current), dtype=bool) for flag in names}
    if (rows := found.marked).size:
        y = found.scatter.y[rows]
        level = np.maximum(y, np.roll(y, 1, axis=1) * (np.arange(y.shape[1]) > 0))
        counts = np.select([level > _ON, level > _LOW_RANGES], [1, 1 / 3], 0)
        bad, step, jump = (counts * np.abs(a) for a in (found.bad, found.step, found.jump))
        many = (np.maximum(bad, step) > _DROP_OUT).sum(axis=1) >= _MANY
        jump, step = jump.max(axis=1), step.max(axis=1)
        flags[ERRATIC][rows] = many | (jump > _DROP_OUT) | (step > _NO_METER)
        flags[GLITCH][rows] = (jump > SMALLEST_JUMP) | (step > LARGEST_RANGE_STEP)
        flags[BAD_READING][rows] = found.bad.any(axis=1)
        flags[RANGE_STEP][rows] = found.step.any(axis=1) & (step <= LARGEST_RANGE_STEP)
    return flags


def _gate_leaks(found: Diagnosis, gate: Floats) -> Bools:
    """Signed sums over the on state let the noise of a coarse gate range cancel."""
    on = (found.scatter.y > _ON) & np.isfinite(gate)
    total = np.where(on, gate, 0).sum(axis=1)
    scatter = np.sqrt(np.where(on[:, 1:] & on[:, :-1], np.diff(gate) ** 2, 0).sum(axis=1) / 2)
    return np.asarray(np.abs(total) - 3 * scatter > _GATE_SHARE * (found.current * on).sum(axis=1))


CHECK = Check(
    "integrity",
    "Noise, bad readings, range steps, unmarked compliance, erratic contact and gate leakage",
    integrity,
    (
        Output("i_noise", "A", "standard deviation of the noise floor, rounding included"),
        Output("i_gate", "A", "largest magnitude of the gate current"),
    ),
)
