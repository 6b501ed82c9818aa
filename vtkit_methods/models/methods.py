"""Threshold methods that fit a model to all the drain biases of a device."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vtkit_core.curves import Curves
from vtkit_core.fitting.outcome import ModelFit, fit_points
from vtkit_core.fitting.points import Points
from vtkit_core.flags import Flag
from vtkit_core.methods import Construction, Estimate, Method, Option, Output
from vtkit_core.models import ModelFamily
from vtkit_methods.models.acm import ACM
from vtkit_methods.models.wan_kerkhoff import WAN_KERKHOFF
from vtkit_methods.threshold import checks
from vtkit_methods.threshold.efficiency import plateau
from vtkit_methods.threshold.flags import HUMP, OUTSIDE_SWEEP
from vtkit_methods.threshold.gm_id import I_SPEC, SLOPE_FACTOR
from vtkit_methods.threshold.integrity import ERRATIC, integrity
from vtkit_methods.threshold.weak_flags import COLDEST, CRYOGENIC

LOOSE_FIT = Flag(
    "loose_fit",
    "The model describes this device only roughly, so Vt depends on the model; see fit_sigma.",
    "Compare only devices that were measured alike, or use max_gm or gm_id.",
)

_RESIDUALS = (
    Output("fit_sigma", "V", "standard error of Vt that includes the misfit of the model"),
    Output("rms_linear", "", "rms error of the fit, as a share of each curve's largest current"),
    Output("rms_log", "decade", "rms error of the fit in log10 Id, above the noise floor"),
)
_DECADES = Option(
    "decades",
    "auto",
    "decades of current over which errors count as relative; with 0 all count as absolute",
    words=("auto",),
    signed=True,
)
_UNFITTED = ModelFit(dict.fromkeys(("vt", "n", "isq"), np.nan), {}, (), {}, np.empty(0))


def acm(blocks: Sequence[Curves], decades: float | str = "auto") -> list[Estimate]:
    """The current-based Vt as the `vt0` of the ACM model; also n and the specific current in A.

    With several drain biases the fit includes DIBL, and Vt is the limit for Vds → 0. With one, it
    is the Vt at that bias. The sweep must pass from weak into strong inversion.
    """
    estimates = []
    for curves, fits in zip(blocks, _fit_families(ACM, blocks, decades), strict=True):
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
    fitted = _fit_families(WAN_KERKHOFF, blocks, decades)
    return [_estimate(curves, fits, ()) for curves, fits in zip(blocks, fitted, strict=True)]


def _fit_families(
    model: ModelFamily, blocks: Sequence[Curves], decades: float | str
) -> list[list[ModelFit]]:
    """For each curve of each block, the fit of its family.

    A faulty curve must not spoil the rest: a dead one is left out, an erratic one fitted alone.
    """
    model = model if isinstance(decades, str) else model.weighing(decades)
    members: dict[tuple[int, ...], list[Curves]] = {}
    keys: list[list[tuple[int, ...]]] = []
    for block, curves in enumerate(blocks):
        dead, erratic = checks.is_dead(curves), integrity(curves).flags[ERRATIC]
        keys.append([])
        for row, family in enumerate(curves.family.tolist()):
            key = () if dead[row] else (block, row) if erratic[row] else (family,)
            keys[-1].append(key)
            part = curves.take(np.array([row]))
            # Seen from the source, `vt0` is the threshold at this body bias.
            members.setdefault(key, []).append(replace(part, vbs=0 * part.id))
    fits = {
        key: fit_points(model, [Points.from_curves(parts)])[0] if key else _UNFITTED
        for key, parts in members.items()
    }
    return [[fits[key] for key in block] for block in keys]


def _estimate(curves: Curves, fits: Sequence[ModelFit], essential: Sequence[str]) -> Estimate:
    """The fits as one `Estimate`. Vt is loose unless the data fix the `essential` parameters."""
    flags: dict[Flag, list[bool]] = {}
    vt, sigma = np.full((2, len(fits)), np.nan)
    for row, fit in enumerate(fits):
        raised = [*fit.flags, *([fit.remarks["vt"]] if "vt" in fit.remarks else [])]
        tolerable = max(2 * curves.phi_t[row], 0.15 * abs(fit.values["vt"]))
        if fit.sigmas.get("vt", 0) > tolerable or fit.remarks.keys() & essential:
            raised += [] if "vt" in fit.remarks else [LOOSE_FIT]
        for flag in raised:
            flags.setdefault(flag, [False] * len(fits))[row] = True
        if not any(flag.severity == "invalid" for flag in raised):
            vt[row], sigma[row] = fit.values["vt"], fit.vt_noise
    outputs = {
        SLOPE_FACTOR.name: np.array([fit.values["n"] for fit in fits]),
        "fit_sigma": np.array([fit.sigmas.get("vt", np.nan) for fit in fits]),
        "rms_linear": np.array([fit.rms_linear for fit in fits]),
        "rms_log": np.array([fit.rms_log for fit in fits]),
    }
    level = np.array([np.interp(*each) for each in zip(vt, curves.sweep, curves.id, strict=True)])
    masks = {flag: np.array(where) for flag, where in flags.items()}
    masks |= {OUTSIDE_SWEEP: vt < curves.sweep[:, 0], CRYOGENIC: curves.temperature < COLDEST}
    return Estimate(vt, sigma, masks, outputs, Construction(x=vt, y=level))


METHODS = [
    Method(
        "acm",
        "Current-based Vt from a fit of the ACM model to all drain biases",
        acm,
        needs=("Vd", "T"),
        options=(_DECADES,),
        outputs=(SLOPE_FACTOR, I_SPEC, *_RESIDUALS),
        pools="Vd",
        reference=ACM.reference,
    ),
    Method(
        "wan_kerkhoff",
        "Vth0 from a fit of Wan and Kerkhoff's model to all drain biases",
        wan_kerkhoff,
        needs=("Vd", "T"),
        options=(_DECADES,),
        outputs=(SLOPE_FACTOR, *_RESIDUALS),
        pools="Vd",
        reference=WAN_KERKHOFF.reference,
    ),
]
