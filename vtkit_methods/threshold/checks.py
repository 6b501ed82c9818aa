"""The check of the turn-on that every gate sweep gets, whatever the method."""

import numpy as np

from vtkit_core import Bools, Check, Curves, Findings, Flag, Floats, Output
from vtkit_methods.numerics import axis, diagnose, interpolate, noise, pick
from vtkit_methods.numerics.rows import columns, some
from vtkit_methods.numerics.search import rungs
from vtkit_methods.numerics.survey import survey
from vtkit_methods.threshold import integrity
from vtkit_methods.threshold.flags import HIGH_OFF_CURRENT, NO_TURN_ON, NOISE_FLOOR
from vtkit_methods.threshold.power_law import EXPONENT, NO_POWER_LAW, power_law
from vtkit_methods.threshold.region import regions

OPEN = Flag(
    "open_circuit",
    "No current flows above the noise: a contact is open, or the transistor stays off.",
    "Check the probes and the range of the sweep.",
    "invalid",
)
SHORT = Flag(
    "short_circuit",
    "A large current flows that the gate does not control.",
    "Check for a drain-source short, a floating gate, or a current limit set too low.",
    "invalid",
)
ALWAYS_ON = Flag(
    "always_on",
    "The transistor does not turn off within the sweep.",
    "Start the sweep further into the off state; a depletion device needs the opposite sign.",
    "invalid",
    keeps_value=True,
)
ENDS_EARLY = Flag(
    "ends_below_threshold",
    "The current is still exponential where the sweep ends: the transistor never fully turns on.",
    "Extend the sweep, or raise the current limit.",
)
AMBIPOLAR = Flag(
    "ambipolar",
    "The current rises on both sides of a minimum; any Vt is that of one branch only.",
    "Use v_min_current, the gate voltage of the minimum. --set polarity=n or p picks the branch.",
)
NO_OFF_STATE = Flag(
    "no_off_state",
    "The two branches meet without an off state, as in graphene, so there is no threshold.",
    "Use v_min_current, the gate voltage of the minimum.",
    "invalid",
)

# Noise alone reaches a third of this many standard deviations.
_SIGNAL = 12
_NO_CURRENT = 1e-30  # A
# A gate that works changes the current by this part at least.
_GATE_CONTROL = 0.1
# A flat current is a short above this conductance, in S.
_SHORTED = 1e-6
# Parts of the on current. An off current above the first moves a tangent by several mV. The tail
# of the channel current does less harm, in a sweep that starts within this part of the overdrive.
_LEAKY, _LEAKY_TAIL, _LATE_START = 0.005, 0.02, 0.3
_NOISY = 0.01
# Gate-induced leakage stays far below the first part of the on current, and so is no second branch.
# Above the second, the minimum between two branches is no off state.
_SECOND_BRANCH, _STAYS_ON = 0.1, 0.05
# The branches of graphene may be as little as this factor above the minimum.
_LEAST_VALLEY = 1.15
# A film rises with over this many times the textbook power of the overdrive. Below this overdrive
# in V, moderate inversion makes any transistor do so.
_STEEPER_LAW, _FILM_OVERDRIVE = 1.05, 1.0


def turn_on(curves: Curves) -> Findings:
    """Whether the curve goes from off to on, in which region, and its figures of merit."""
    x, scatter, ladder, seen = axis(curves), noise(curves), rungs(curves), survey(curves)
    y, top, floor, vds = scatter.y, scatter.top, scatter.floor, curves.vds[:, -1]
    on, off = ladder.on, ladder.off
    silent = (np.maximum(on, -off) < _SIGNAL * floor) | (top < _NO_CURRENT)
    rise = (y[:, -1] + y[:, -2] + y[:, -3]) / 3 - np.maximum(off, 0)
    by_noise = 3 * np.minimum(scatter.relative, _GATE_CONTROL) * np.abs(on) + 6 * floor
    flat = ~silent & ~(rise > _GATE_CONTROL * np.abs(on) + by_noise)
    short = flat & (off > 0.5) & (top > _SHORTED * np.fmin(vds, 1))
    valley, least = _valley(curves)
    ambipolar = np.isfinite(valley) & ~silent
    works, flat = ~silent & ~flat, flat & ~ambipolar
    # A resistive path from gate to drain conducts from the first step on.
    start = slice(0, 2 * (stride := 1 + y.shape[1] // 400) + 1, stride)
    slopes = (np.diff(columns(y, start), axis=0) - 3 * floor) / np.diff(x[:, start]).T
    ohmic = np.minimum(slopes[0], slopes[1]) * (x[:, -1] - x[:, 0]) > 0.5 * on
    always_on = works & (ohmic | ~(seen.foot > x[:, 1])) & (off > -3 * floor - _NOISY)
    starts_late = ~(seen.foot - x[:, 0] > _LATE_START * (x[:, -1] - seen.foot))
    tolerated = np.where(starts_late, _LEAKY_TAIL, _LEAKY)
    leaks = always_on | (works & (np.abs(off) > tolerated * on + 3 * floor))
    flags = {
        OPEN: silent,
        SHORT: flat & short,
        NO_TURN_ON: flat & ~short,
        ALWAYS_ON: always_on & ~ambipolar,
        HIGH_OFF_CURRENT: leaks & ~always_on & ~ambipolar,
        ENDS_EARLY: works & seen.exponential,
        NOISE_FLOOR: works & (floor > _NOISY * on),
        AMBIPOLAR: ambipolar,
        NO_OFF_STATE: ambipolar & (least > _STAYS_ON),
    }
    # A curve that loses a wild reading at an end is judged afterwards.
    stays = ~diagnose(curves).wild_first & ~diagnose(curves).wild_last
    flags = {flag: raised & stays for flag, raised in flags.items()}
    linear, saturated = (works & ~ambipolar & inside for inside in regions(curves))
    at_zero = np.abs(interpolate(x, curves.readings, np.zeros(len(curves))))
    reaches_zero = (x[:, 0] <= 0) & (x[:, -1] >= 0)
    outputs = {
        "swing": np.where(works & ~leaks, seen.swing, np.nan),
        "i_on": curves.readings[:, -1],
        # An enhancement device is off at Vgs = 0; any other is nearest to that at the start.
        "i_off": np.where(seen.foot > 0, at_zero, np.abs(curves.readings[:, 0])),
        "vgs_on": curves.vgs[:, -1],
        "i_zero": np.where(reaches_zero, at_zero, np.nan),
        "saturated": np.where(linear != saturated, saturated, np.nan),
        "v_min_current": np.where(ambipolar, valley, np.nan),
    }
    steep = seen.exponent > np.where(saturated, 2, 1) * _STEEPER_LAW
    outputs |= _film(curves, works & steep & (x[:, -1] - seen.foot > _FILM_OVERDRIVE))
    return Findings(flags, outputs, linear, saturated)


def _valley(curves: Curves) -> tuple[Floats, Floats]:
    """The voltage and scaled current of the minimum between two branches; NaN without two."""
    scatter = noise(curves)
    voltage, least = np.full((2, len(curves)), np.nan)
    # Several readings, so that neither an unsettled start nor noise makes a branch.
    ends = np.minimum(*(columns(scatter.y, end).min(axis=0) for end in (slice(3), slice(-3, None))))
    if (rows := np.flatnonzero(ends > _SECOND_BRANCH)).size:
        x, y = some(axis(curves), rows), scatter.y[rows].astype(float)
        lowest = y.argmin(axis=1)
        bottom, doubt = pick(y, lowest), pick(scatter.sigma[rows], lowest)
        found = ends[rows] > _LEAST_VALLEY * np.abs(bottom) + _SIGNAL * doubt
        # The centre of the readings that noise cannot tell from the lowest, or of its neighbours.
        rim = np.maximum(pick(y, lowest + np.array([[-1], [1]])).max(axis=0), bottom + 6 * doubt)
        depth = np.maximum(rim[:, None] - y, 0)
        voltage[rows] = np.where(found, (depth * x).sum(axis=1) / depth.sum(axis=1), np.nan)
        least[rows] = bottom
    return voltage, least


def _film(curves: Curves, steep: Bools) -> dict[str, Floats]:
    """The power law of the curves that are too steep for a tangent, if they follow one."""
    exponent, vt = np.full((2, len(curves)), np.nan)
    if steep.any():
        found = power_law(curves.take(steep))
        unsound = np.where(found.flags[NO_POWER_LAW], np.nan, 0)
        exponent[steep], vt[steep] = found.outputs["exponent"] + unsound, found.vt + unsound
    return {"exponent": exponent, "vt_power_law": vt}


def is_dead(curves: Curves) -> Bools:
    """The curves that show no transistor at all."""
    raised = curves.shared(turn_on).flags
    return raised[OPEN] | raised[SHORT] | raised[NO_TURN_ON]


CHECKS = (
    Check(
        "turn_on",
        "Open, short, always on, never on or ambipolar; the region; swing, on and off current",
        turn_on,
        (
            Output("swing", "V/dec", "least subthreshold swing over about a decade of current"),
            Output("i_on", "A", "magnitude of the drain current at the on end of the sweep"),
            Output("i_off", "A", "the same at Vgs = 0; at the off end if the device is on there"),
            Output("vgs_on", "V", "the Vgs at which i_on was read", signed=True),
            Output("i_zero", "A", "magnitude of the drain current at Vgs = 0"),
            Output("saturated", "", "1 in saturation, 0 in the linear region"),
            Output("v_min_current", "V", "Vgs at the least current of an ambipolar device", True),
            EXPONENT,
            Output("vt_power_law", "V", "the Vt of that law, where a film follows one", True),
        ),
    ),
    integrity.CHECK,
)
