"""The shift of a stressed transistor against its reference, which removes the temperature."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vtkit_core import Flag
from vtkit_methods.onchip.circuit import LoadLine
from vtkit_methods.onchip.roles import REFERENCE, STRESSED
from vtkit_methods.onchip.threshold import Threshold

NO_REFERENCE = Flag(
    "no_reference",
    "There is no reference transistor, so the shift includes any change of temperature.",
    "Log an unstressed twin with the role reference, or name it with --reference.",
    "note",
)
INCLUDES_MISMATCH = Flag(
    "includes_mismatch",
    "The pair was measured only once, so the shift includes the mismatch between the two.",
    "Measure both before the stress too, under the same device name.",
    "note",
)
INCOMPLETE_SERIES = Flag(
    "incomplete_series",
    "The shift needs a threshold that is missing: the first one, or that of the reference.",
    "Measure both transistors at every time, or leave the failed first time out of the log.",
)

# A shift moves the curve within the sweep, which changes the misfit by about shift/overdrive.
_OVERDRIVE = 0.2  # of the supply, in the part of the sweep that fixes Vth0
_ORDER = ("stress_time", "dose", "repeat")
# Labels that may differ along a series, or between the two transistors of a pair.
_INCIDENTAL = {"source", "role", "T", "W", "L", "m", "x", "y", "load", *_ORDER}


@dataclass(frozen=True)
class Sweep:
    """A load line with its labels, which include `device` and `polarity`.

    `remarks` are further columns to show, which say nothing about what belongs together. `rising`
    is false where the logged output falls as the drop rises.
    """

    labels: Mapping[str, Any]
    line: LoadLine
    flags: tuple[str, ...] = ()
    remarks: Mapping[str, Any] = field(default_factory=dict)
    rising: bool = True


def rows(sweeps: Sequence[Sweep], found: Sequence[Threshold]) -> list[dict[str, Any]]:
    """A row per sweep. `delta_vt` is the shift since the first time, less the reference's."""
    shifts: dict[int, tuple[float, float, list[Flag]]] = {}
    for stressed, reference in _series(sweeps):
        partners = _partners(sweeps, stressed, reference)
        for index in stressed:
            shifts[index] = _shift(index, stressed, partners, found, sweeps[index].line.supply)
    table = []
    for index, (sweep, own) in enumerate(zip(sweeps, found, strict=True)):
        sign = -1.0 if sweep.labels["polarity"] == "p" else 1.0
        shift, spread, more = shifts.get(index, (np.nan, np.nan, []))
        names = [*(flag.name for flag in (*own.flags, *more)), *sweep.flags]
        results = {
            "vt": sign * own.vt,
            "vt_sigma": own.sigma,
            "delta_vt": sign * shift + 0.0,
            "delta_vt_sigma": spread,
            "swing": sweep.line.swing,
            "adc_offset": own.offset if sweep.rising else -own.offset,
            "rms": own.rms,
            "flags": ";".join(dict.fromkeys(names)),
        }
        remarks = {k: v for k, v in sweep.remarks.items() if k not in {*results, *sweep.labels}}
        table.append({**sweep.labels, **remarks, **results})
    return table


def _series(sweeps: Sequence[Sweep]) -> list[tuple[list[int], list[int]]]:
    """The sweeps of each stressed transistor and those of its reference, in order of time."""
    members: dict[str, dict[Hashable, list[int]]] = {STRESSED: {}, REFERENCE: {}}
    for index in sorted(range(len(sweeps)), key=lambda index: _moment(sweeps[index])):
        labels = sweeps[index].labels
        members[labels.get("role") or STRESSED].setdefault(_identity(labels), []).append(index)
    series = []
    for stressed in members[STRESSED].values():
        labels = sweeps[stressed[0]].labels
        # Its own twin; failing that, the only reference there is on its chip, or anywhere.
        alike = [
            other
            for other in members[REFERENCE].values()
            if sweeps[other[0]].labels["polarity"] == labels["polarity"]
        ]
        twins, neighbours = (
            [o for o in alike if _identity(sweeps[o[0]].labels, *out) == _identity(labels, *out)]
            for out in (["device"] * ("pair" in labels), ["device", "pair"])
        )
        choice = next((some for some in (twins, neighbours, alike) if some), [])
        series.append((stressed, choice[0] if len(choice) == 1 else []))
    return series


def _identity(labels: Mapping[str, Any], *left_out: str) -> Hashable:
    ignored = {*_INCIDENTAL, *left_out}
    return frozenset((k, v) for k, v in labels.items() if k not in ignored and v == v)


def _moment(sweep: Sweep) -> tuple[float, ...]:
    return tuple(float(np.nan_to_num(sweep.labels.get(name, 0.0))) for name in _ORDER)


def _partners(
    sweeps: Sequence[Sweep], stressed: Sequence[int], reference: Sequence[int]
) -> dict[int, int] | None:
    """For each stressed sweep, the reference's at the same time. None without a reference."""
    if not reference:
        return None
    ours, theirs = ([_moment(sweeps[index]) for index in side] for side in (stressed, reference))
    # The reference's own clock may run a little apart, or stay at a stress time of 0.
    is_apart = not set(ours[1:]) & set(theirs) or len(set(theirs)) < len(theirs)
    if len(ours) == len(theirs) and (ours == theirs or is_apart):
        return dict(zip(stressed, reference, strict=True))
    at = dict(zip(theirs, reference, strict=True))
    return {index: at[now] for index, now in zip(stressed, ours, strict=True) if now in at}


def _shift(
    index: int,
    stressed: Sequence[int],
    partners: Mapping[int, int] | None,
    found: Sequence[Threshold],
    supply: float,
) -> tuple[float, float, list[Flag]]:
    terms = [(1, index)] if len(stressed) == 1 else [(1, index), (-1, stressed[0])]
    if partners is None and len(stressed) == 1:
        return np.nan, np.nan, []
    if partners is not None:
        if any(each not in partners for _, each in terms):
            return np.nan, np.nan, [INCOMPLETE_SERIES]
        terms += [(-sign, partners[each]) for sign, each in terms]
    shift = sum(sign * found[each].vt for sign, each in terms)
    if np.isnan(shift):
        return np.nan, np.nan, [INCOMPLETE_SERIES]
    if index == stressed[0] and len(stressed) > 1:
        return 0.0, 0.0, []
    flags = [flag for _, each in terms for flag in found[each].flags]
    flags += [NO_REFERENCE] * (partners is None) + [INCLUDES_MISMATCH] * (len(stressed) == 1)
    noises = np.array([found[each].noise for _, each in terms])
    slopes, shares = np.transpose([found[each].coupling for _, each in terms])
    if partners is not None and slopes.all():
        # One ADC reads both transistors, so a difference between their fitted offsets is noise.
        shift -= slopes.mean() * sum(sign * found[each].offset for sign, each in terms)
        noises *= shares
    noise = np.linalg.norm(noises)
    misfit = np.sqrt(max(found[index].sigma ** 2 - found[index].noise ** 2, 0.0))
    return shift, float(np.hypot(noise, misfit * shift / (_OVERDRIVE * supply))), flags
