"""A model family as a threshold method: one fit to all the drain biases of a device."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vtkit_core.arrays import Bools
from vtkit_core.curves import Curves
from vtkit_core.fitting.contract import guarded
from vtkit_core.fitting.outcome import ModelFit, fit_points
from vtkit_core.fitting.points import Points
from vtkit_core.fitting.states import fit_states
from vtkit_core.flags import Flag
from vtkit_core.methods import Construction, Estimate, Method, Option, Output
from vtkit_core.models import ModelFamily

LOOSE_FIT = Flag(
    "loose_fit",
    "The model describes this device only roughly, so Vt depends on the model; see fit_sigma.",
    "Compare only devices that were measured alike, or use max_gm or gm_id.",
)

RESIDUALS = (
    Output("fit_sigma", "V", "standard error of Vt that includes the misfit of the model"),
    Output("rms_linear", "", "rms error of the fit, as a share of each curve's largest current"),
    Output("rms_log", "decade", "rms error of the fit in log10 Id, above the noise floor"),
)
DECADES = Option(
    "decades",
    "auto",
    "decades of current over which errors count as relative; with 0 all count as absolute",
    words=("auto",),
    signed=True,
)

# Of some curves: which are to be left out, and which fitted apart from their family.
Faults = Callable[[Curves], tuple[Bools, Bools]]


def as_method(family: ModelFamily) -> Method | None:
    """The method that gives the family's `threshold`, or else its parameter vt or vt0."""
    name = next((name for name in ("vt", "vt0") if name in family.defaults), None)
    if not family.threshold and not name:
        return None
    if not family.threshold:
        family = replace(family, threshold=partial(_parameter, name))
    return Method(
        family.name,
        f"Vt from a fit of the model {family.name} to all drain biases",
        partial(_run, family),
        needs=("Vd", "T"),
        options=(DECADES,),
        outputs=RESIDUALS,
        pools="Vd",
        reference=family.reference,
    )


def _parameter(name: str | None, vs: float, t: float, /, **values: float) -> float:
    return values[str(name)]


def _run(family: ModelFamily, blocks: Sequence[Curves], decades: float | str) -> list[Estimate]:
    fitted = fit_families(guarded(family), blocks, decades)
    return [estimate(curves, fits) for curves, fits in zip(blocks, fitted, strict=True)]


def fit_families(
    model: ModelFamily, blocks: Sequence[Curves], decades: float | str, faults: Faults | None = None
) -> list[list[ModelFit]]:
    """For each curve of each block, the fit of its family. `faults` keeps curves out of that."""
    model = model if isinstance(decades, str) else model.weighing(decades)
    members: dict[tuple[int, ...], list[Curves]] = {}
    keys: list[list[tuple[int, ...]]] = []
    for block, curves in enumerate(blocks):
        unusable, alone = faults(curves) if faults else np.zeros((2, len(curves)), bool)
        keys.append([])
        for row, family in enumerate(curves.family.tolist()):
            key = () if unusable[row] else (block, row) if alone[row] else (family,)
            keys[-1].append(key)
            part = curves.take(np.array([row]))
            # Seen from the source, `vt0` is the threshold at this body bias.
            members.setdefault(key, []).append(replace(part, vbs=0 * part.id))
    members.pop((), None)
    devices = [
        key if len(key) > 1 or parts[0].states is None else int(parts[0].states[0])
        for key, parts in members.items()
    ]

    def fitter(some: Mapping[int, Points]) -> dict[int, ModelFit]:
        return dict(zip(some, fit_points(model, list(some.values())), strict=True))

    points = [Points.from_curves(parts) for parts in members.values()]
    fits = dict(zip(members, fit_states(model, points, devices, fitter), strict=True))
    fits[()] = ModelFit(dict.fromkeys(("vt", *model.defaults), np.nan), {}, (), {}, np.empty(0))
    return [[fits[key] for key in block] for block in keys]


def estimate(curves: Curves, fits: Sequence[ModelFit], essential: Sequence[str] = ()) -> Estimate:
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
        "fit_sigma": np.array([fit.sigmas.get("vt", np.nan) for fit in fits]),
        "rms_linear": np.array([fit.rms_linear for fit in fits]),
        "rms_log": np.array([fit.rms_log for fit in fits]),
    }
    level = np.array([np.interp(*each) for each in zip(vt, curves.sweep, curves.id, strict=True)])
    masks = {flag: np.array(where) for flag, where in flags.items()}
    return Estimate(vt, sigma, masks, outputs, Construction(x=vt, y=level))
