"""Threshold methods that fit a model to all the drain biases of a device."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vtkit_core import Bools, Curves, Estimate, Method
from vtkit_core.analysis import DECADES, RESIDUALS, ModelFit, estimate, fit_families
from vtkit_methods.models.acm import ACM
from vtkit_methods.models.wan_kerkhoff import WAN_KERKHOFF
from vtkit_methods.threshold import checks
from vtkit_methods.threshold.efficiency import plateau
from vtkit_methods.threshold.flags import HUMP, OUTSIDE_SWEEP
from vtkit_methods.threshold.gm_id import I_SPEC, SLOPE_FACTOR
from vtkit_methods.threshold.integrity import ERRATIC, integrity
from vtkit_methods.threshold.weak_flags import COLDEST, CRYOGENIC


def acm(blocks: Sequence[Curves], decades: float | str = "auto") -> list[Estimate]:
    """The current-based Vt as the `vt0` of the ACM model; also n and the specific current in A.

    With several drain biases the fit includes DIBL, and Vt is the limit for Vds → 0. With one, it
    is the Vt at that bias. The sweep must pass from weak into strong inversion.
    """
    estimates = []
    for curves, fits in zip(blocks, fit_families(ACM, blocks, decades, _faults), strict=True):
        found = _estimate(curves, fits, ("n", "isq"))
        specific = curves.aspect * [fit.values["isq"] for fit in fits]
        flags = {**found.flags, HUMP: plateau(curves).flags[HUMP]}
        outputs = {**found.outputs, I_SPEC.name: specific}
        estimates.append(replace(found, outputs=outputs, flags=flags))
    return estimates


def wan_kerkhoff(blocks: Sequence[Curves], decades: float | str = "auto") -> list[Estimate]:
    """Vt as the Vth0 of Wan and Kerkhoff's model, which strong inversion alone can fix.

    The value belongs to this model: it follows a shift, but lies 40 to 90 mV below `acm`.
    """
    fitted = fit_families(WAN_KERKHOFF, blocks, decades, _faults)
    return [_estimate(curves, fits, ()) for curves, fits in zip(blocks, fitted, strict=True)]


def _faults(curves: Curves) -> tuple[Bools, Bools]:
    """A faulty curve must not spoil the rest: a dead one is left out, an erratic one is alone."""
    return checks.is_dead(curves), integrity(curves).flags[ERRATIC]


def _estimate(curves: Curves, fits: Sequence[ModelFit], essential: Sequence[str]) -> Estimate:
    found = estimate(curves, fits, essential)
    flags = {OUTSIDE_SWEEP: found.vt < curves.sweep[:, 0], CRYOGENIC: curves.temperature < COLDEST}
    outputs = {SLOPE_FACTOR.name: np.array([fit.values["n"] for fit in fits])}
    return replace(found, flags={**found.flags, **flags}, outputs={**outputs, **found.outputs})


METHODS = [
    Method(
        "acm",
        "Current-based Vt from a fit of the ACM model to all drain biases",
        acm,
        needs=("Vd", "T"),
        options=(DECADES,),
        outputs=(SLOPE_FACTOR, I_SPEC, *RESIDUALS),
        pools="Vd",
        reference=ACM.reference,
    ),
    Method(
        "wan_kerkhoff",
        "Vth0 from a fit of Wan and Kerkhoff's model to all drain biases",
        wan_kerkhoff,
        needs=("Vd", "T"),
        options=(DECADES,),
        outputs=(SLOPE_FACTOR, *RESIDUALS),
        pools="Vd",
        reference=WAN_KERKHOFF.reference,
    ),
]
