"""What the methods that work above threshold share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vtkit_core import Bools, Construction, Curves, Flag, Floats, Option
from vtkit_methods.numerics import axis, interpolate, noise
from vtkit_methods.numerics.manual import Smoothing, steepest_point
from vtkit_methods.numerics.peaks import Tangent, knee, outline, steepest
from vtkit_methods.numerics.survey import second_channel, stall, survey
from vtkit_methods.threshold.flags import (
    COARSE_STEP,
    HUMP,
    IMPRECISE,
    NO_TURN_ON,
    OUTSIDE_SWEEP,
    PEAK_AT_EDGE,
    SECOND_RISE,
    SERIES_RESISTANCE,
)
from vtkit_methods.threshold.region import warm_phi_t

SMOOTHING = Option(
    "smoothing",
    "auto",
    "auto (as the noise requires), none (central differences), or the width of a moving cubic",
    "V",
    ("auto", "none"),
)
VD_CORRECTION = Option("vd_correction", True, "subtract Vds/2 from the intercept")
# Weak inversion in silicon takes under so many kT/q for a factor of e, and stays below this, in A.
_THERMAL_SLOPE, _WEAK_CURRENT = 3.0, 1e-4
# θ times the knee. Most measured short channels stay below this, and none reaches twice as much.
_RESISTIVE = 0.02
# The current must also end below the first part of the tangent; at twice that θ, below the second.
_LEVELLED, _FALLEN = 0.52, 0.75


def needs_vd(options: Mapping[str, Any]) -> tuple[str, ...]:
    """The drain bias matters unless the bare intercept is asked for."""
    return ("Vd",) if options.get("vd_correction", True) else ()


def drain_bias(curves: Curves, at: Floats) -> Floats:
    """Vds at one voltage of each sweep; NaN if it is unknown."""
    if curves.vds.strides[1] == 0:
        return curves.vds[:, 0]
    return interpolate(axis(curves), curves.vds, at)


def tangent(curves: Curves, power: float, smoothing: Smoothing) -> Tangent:
    """The tangent to Id**power at its steepest point.

    One made by hand is as uncertain as it is far from the automatic one.
    """
    fitted = steepest(curves, power)
    if smoothing == "auto":
        return fitted
    y = curves.readings if power == 1 else np.maximum(curves.readings, 0) ** power
    at, value, slope, before, after = steepest_point(axis(curves), y, smoothing)
    half = 0.0 if isinstance(smoothing, str) else smoothing / 2
    low, high = np.minimum(at - half, before), np.maximum(at + half, after)
    found = replace(fitted, x=at, y=value, slope=slope, low=low, high=high)
    return replace(found, sigma=np.hypot(fitted.sigma, found.intercept - fitted.intercept))


def drawn(line: Tangent) -> Construction:
    """The tangent as a construction."""
    return Construction(line.x, line.y, line.slope, low=line.low, high=line.high)


def doubts(
    curves: Curves, vt: Floats, sigma: Floats, line: Tangent | None = None
) -> dict[Flag, Bools]:
    """The flags that any value taken from the on state may need."""
    seen = survey(curves)
    # A film or a power device is as exponential far above threshold; it only gets a warning.
    weak = (seen.e_fold < _THERMAL_SLOPE * warm_phi_t(curves)) & (noise(curves).top < _WEAK_CURRENT)
    flags = {
        NO_TURN_ON: seen.exponential & weak,
        OUTSIDE_SWEEP: (vt < curves.sweep[:, 0]) | (vt > curves.sweep[:, -1]),
        HUMP: second_channel(curves) > 0,
        IMPRECISE: np.isfinite(vt) & ~(sigma < 1.5 * knee(curves)),
    }
    flags[COARSE_STEP] = np.full(len(curves), curves.id.shape[1] < 8)
    if line is not None:
        flags |= {PEAK_AT_EDGE: line.at_edge, COARSE_STEP: flags[COARSE_STEP] | line.coarse}
        flags[SECOND_RISE] = line.x > stall(curves)
    return flags


def resistance_doubt(curves: Curves) -> dict[Flag, Bools]:
    """Whether the current levels off so soon above threshold that the knee itself is distorted.

    Id = gm·u/(1 + θ·u) gives θ from the end of the sweep. One curve cannot tell a resistance from
    mobility degradation, so the limits lie above what measured transistors show of their own.
    """
    shape, end = outline(curves), noise(curves).y[:, -1]
    overdrive = axis(curves)[:, -1] - shape.foot
    kept = end / (shape.rough.slope * overdrive)
    bend = (1 / kept - 1) / overdrive * shape.knee
    levels_off = (bend > _RESISTIVE) & (kept < np.where(bend > 2 * _RESISTIVE, _FALLEN, _LEVELLED))
    return {SERIES_RESISTANCE: levels_off & (kept > 0)}
