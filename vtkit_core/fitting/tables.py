"""Fit every device of a dataset, and lay the results out with their labels and signs."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core import flags, schema
from vtkit_core.errors import VtkitError, warn
from vtkit_core.extraction import families
from vtkit_core.fitting.outcome import ModelFit, fit_points
from vtkit_core.fitting.points import SAME_BIAS, Points
from vtkit_core.fitting.states import fit_states
from vtkit_core.models import ModelFamily, Parameter

BODY_BIAS = flags.Flag(
    "body_bias",
    "The data have a body bias, so this value rests on the model's idea of the body effect.",
    "Use vt, the threshold at this bias, or the fit of curves with the body at the source.",
)

_LEADING = ("source", "device", "polarity", "W", "L", "T", "Vs", "Vb")
_NOT_SHOWN = ("flags", "sha256", "Vg", "recorded_at")
_THRESHOLD = Parameter("vt", 0.0, "V", signed=True)


@dataclass(frozen=True)
class LabelledFit:
    """One device under one condition."""

    labels: Mapping[str, Any]
    points: Points
    fit: ModelFit

    @property
    def sign(self) -> float:
        return -1.0 if self.labels["polarity"] == "p" else 1.0

    @property
    def columns(self) -> dict[str, Any]:
        """The labels that a table shows, the usual ones first."""
        further = {k: v for k, v in self.labels.items() if k not in _NOT_SHOWN}
        return dict.fromkeys(_LEADING, np.nan) | further


def fit_all(
    sweeps: xr.Dataset | xr.DataTree,
    family: ModelFamily,
    fix: Mapping[str, float | str],
    shared: Sequence[str],
    progress: Callable[[int, int], None] | None,
) -> list[LabelledFit]:
    """A fit for each device and condition, in the order of the dataset."""
    found = [(labels, Points.from_curves(curves)) for labels, curves in families(sweeps)]
    if not found:
        raise VtkitError("no curve has a drain bias and points to fit. See vtkit inspect FILE.")
    groups: dict[Hashable, list[int]] = {}
    for index, (labels, _) in enumerate(found):
        groups.setdefault(_condition(labels) if shared else index, []).append(index)
    if shared and len(groups) == len(found):
        warn("nothing is shared: no two devices have the same polarity and conditions.")
    points = dict(enumerate(each for _, each in found))
    done: set[int] = set()

    def fitter(changed: Mapping[int, Points]) -> dict[int, ModelFit]:
        points.update(changed)
        fits: dict[int, ModelFit] = {}
        for members in (own for own in groups.values() if not changed.keys().isdisjoint(own)):
            fixed = family.parse(fix, -1.0 if found[members[0]][0]["polarity"] == "p" else 1.0)
            new = fit_points(family, [points[index] for index in members], fixed, shared)
            fits.update(zip(members, new, strict=True))
            done.update(members)
            if progress:
                progress(len(done), len(found))
        return fits

    devices = [(labels["device"], labels["polarity"], _body_bias(labels)) for labels, _ in found]
    fits = fit_states(family, list(points.values()), devices, fitter)
    return [LabelledFit(*each, fit) for each, fit in zip(found, fits, strict=True)]


def _body_bias(labels: Mapping[str, Any]) -> float:
    return round(float(np.nan_to_num(labels.get("Vb", np.nan) - labels["Vs"])), 2)


def _condition(labels: Mapping[str, Any]) -> Hashable:
    """Equal for devices that may share parameters. Read-back values need only be close."""
    names = (*schema.FURTHER_DIMENSIONS, "T", "polarity")
    known = {k: v for k, v in labels.items() if k in names and v == v}
    if "Vb" in known:
        known["Vb"] = _body_bias(labels)
    known["T"] = round(known.get("T", 0))
    defaults = {"Vb": 0.0, "direction": "forward", "repeat": 0}
    return frozenset((defaults | known).items())


def parameters(
    family: ModelFamily,
    fitted: Sequence[LabelledFit],
    fix: Mapping[str, Any],
    shared: Sequence[str],
) -> pd.DataFrame:
    """A row per fit and parameter."""
    roles = dict.fromkeys(fix, "fixed") | dict.fromkeys(shared, "shared")
    rows = [(each.columns, row) for each in fitted for row in _rows(family, each, roles)]
    return pd.concat([pd.DataFrame(part) for part in zip(*rows, strict=True)], axis=1)


def _rows(
    family: ModelFamily, each: LabelledFit, roles: Mapping[str, str]
) -> Iterator[dict[str, Any]]:
    fit, labels = each.fit, each.labels
    unknown = {
        flags.UNKNOWN_VD: np.isnan(each.points.vd).any(),
        flags.ASSUMED_GEOMETRY: np.isnan(labels.get("W", np.nan) / labels.get("L", np.nan)),
        flags.ASSUMED_TEMPERATURE: np.isnan(labels["T"]),
    }
    derived = [_THRESHOLD] if family.threshold and "vt" not in family.defaults else []
    for parameter in (*derived, *family.parameters):
        name = parameter.name
        raised = [*fit.flags, *([fit.remarks[name]] if name in fit.remarks else [])]
        raised += [flag for flag, so in unknown.items() if so]
        if parameter.unit == "V" and flags.ASSUMED_GEOMETRY in raised:
            raised.remove(flags.ASSUMED_GEOMETRY)  # W/L scales currents only
        if parameter.signed and name != "vt" and np.abs(each.points.vs).max() > SAME_BIAS:
            raised.append(BODY_BIAS)
        role = "fitted" if name in fit.sigmas else "held"
        yield {
            "model": family.name,
            "parameter": name,
            "value": parameter.mirrored(fit.values[name], each.sign),
            "sigma": fit.sigmas.get(name, np.nan),
            "unit": parameter.unit,
            "role": "derived" if parameter in derived else roles.get(name, role),
            "rms_linear": fit.rms_linear,
            "rms_log": fit.rms_log,
            "flags": ";".join(filter(None, [*(flag.name for flag in raised), labels["flags"]])),
        }


def points(fitted: Sequence[LabelledFit]) -> pd.DataFrame:
    """A row per point: signed source-referred voltages, both currents and their differences."""
    counts = [len(each.points.id) for each in fitted]
    labels = pd.DataFrame([each.columns for each in fitted]).drop(columns=["Vs", "Vb"])
    table = labels.loc[labels.index.repeat(counts)].reset_index(drop=True)
    blocks = []
    for each in fitted:
        at = each.points
        voltages = np.round([at.vg - at.vs, at.vd - at.vs, -at.vs], 12)
        blocks.append(each.sign * np.vstack([voltages, at.id, each.fit.current]))
    table[["Vgs", "Vds", "Vbs", "Id", "Id_fit"]] = np.hstack(blocks).T + 0.0
    table["residual"] = table["Id_fit"] - table["Id"]
    ratio = table["Id_fit"] / table["Id"].where(table["Id"] != 0)
    table["residual_log"] = np.log10(ratio.where(ratio > 0))
    return table
