"""Which curves belong to one transistor, and whether it is n-type or p-type."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.errors import warn
from vtkit_core.flags import ASSUMED_POLARITY
from vtkit_core.polarity import end_currents, infer_polarity
from vtkit_core.reading.assumptions import INFERRED_POLARITY
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.grids.codes import combine, determines, encode, firsts, is_known, largest
from vtkit_core.reading.grids.labels import Labels, record_assumption
from vtkit_core.schema import GLOSSARY, PROPERTIES
from vtkit_core.units import format_quantity
from vtkit_core.vocabulary.values import as_text

_PLACE = ("lot", "wafer", "x", "y")
_BUILD = ("polarity", "W", "L", "m")


@dataclass
class Ends:
    """For each curve: the swept terminal, and voltage and current at the low and the high end."""

    swept: np.ndarray
    start: Floats
    stop: Floats
    first: Floats
    last: Floats

    @property
    def peak(self) -> Floats:
        """The larger of the two currents, with its sign."""
        return np.where(np.abs(self.last) > np.abs(self.first), self.last, self.first)


def curve_ends(bundles: Sequence[Bundle]) -> Ends:
    """The ends of every curve, in the order of the bundles."""
    parts = []
    for bundle in bundles:
        axis, ends = bundle.points[bundle.swept], end_currents(bundle.points["Id"])
        parts.append((np.full(len(axis), bundle.swept), axis[:, 0], axis[:, -1], *ends))
    return Ends(*map(np.concatenate, zip(*parts, strict=True)))


def identify_devices(labels: Labels, ends: Ends) -> None:
    """Give each transistor a name of its own, a polarity, and one value of W, L and so on."""
    for name in (*_PLACE, *_BUILD, *PROPERTIES):
        if name in labels:
            _separate(labels, name, is_known(labels[name]))
    unknown = labels["polarity"] == ""
    if not unknown.any():
        return
    device = encode(labels["device"])
    # In parts first: an n-type and a p-type device that share a name must not cancel.
    part = _parts(labels)
    low, high = _gate_response(labels, ends, device, part)
    sign, clear = infer_polarity(low, high, part)
    size = np.maximum(np.abs(low), np.abs(high))
    is_strong = largest(size, part)[part] > 1e-3 * largest(size, device)[device]
    letters = np.array(["p", "n"], dtype=object)
    labels["polarity"][unknown] = letters[(sign > 0).astype(int)][part][unknown]
    _separate(labels, "polarity", ~unknown | (clear[part] & is_strong))
    unclear = labels["polarity"] == ""
    device = encode(labels["device"])
    sign, clear = infer_polarity(*_gate_response(labels, ends, device, device), device)
    labels["polarity"][unclear] = letters[(sign > 0).astype(int)][device][unclear]
    record_assumption(labels, unknown & (clear[device] | ~unclear), INFERRED_POLARITY)
    record_assumption(labels, unclear & ~clear[device], ASSUMED_POLARITY.name)


def _parts(labels: Labels) -> Ints:
    """Curves of one file, device, set of user labels and sign of drain bias."""
    names = [name for name in labels if name in ("device", "source") or name not in GLOSSARY]
    side = (labels["Vd"] - labels["Vs"] < 0).astype(np.intp)
    return combine([side, *(encode(labels[name]) for name in names)], len(side))


def _gate_response(labels: Labels, ends: Ends, device: Ints, family: Ints) -> tuple[Floats, Floats]:
    """Each curve's current at its lowest and highest Vgs.

    Output curves count only if the device has no others: the two outermost of each `family`.
    """
    is_gate, is_source = ends.swept == "Vg", ends.swept == "Vs"
    biased = ~(np.abs(labels["Vd"] - labels["Vs"]) < 1e-7)
    low = np.where(is_gate, ends.first, ends.last) * (is_gate | is_source) * biased
    high = np.where(is_gate, ends.last, ends.first) * (is_gate | is_source) * biased
    alone = (np.bincount(device, is_gate | is_source) == 0)[device]
    if alone.any():
        gate = labels["Vg"]
        lowest, highest = -largest(-gate, family)[family], largest(gate, family)[family]
        low = np.where(alone & ~(gate > lowest), ends.peak, low)
        high = np.where(alone & ~(gate < highest), ends.peak, high)
    return low, high


def _separate(labels: Labels, name: str, known: Bools) -> None:
    """Spread a device's one value of this label over its curves; with several, split the device."""
    values = labels[name]
    blank = np.nan if values.dtype.kind == "f" else ""
    if not known.any():
        values[:] = blank
        return
    device = encode(labels["device"])
    code = np.where(known, encode(values), -1)
    example = np.full(device.max() + 1, -1)
    example[device[known]] = np.flatnonzero(known)
    is_mixed = (np.bincount(device, known & (code != code[example[device]])) > 0)[device]
    shared = ~is_mixed & (example[device] >= 0)
    values[shared] = values[example[device]][shared]
    values[~shared & ~known] = blank
    if not is_mixed.any():
        return
    rows = np.flatnonzero(is_mixed & known)
    kinds = combine((device[rows], code[rows]), len(rows))
    old = labels["device"][rows[firsts(kinds)]]
    new = [f"{d}_{_tag(name, v)}" for d, v in zip(old, values[rows[firsts(kinds)]], strict=True)]
    labels["device"][rows] = np.array(new, dtype=object)[kinds]
    # Within one file, a column of sizes is an ordinary way to list devices.
    if name in _BUILD and not determines(encode(device[rows]), encode(labels["source"][rows])):
        same = [renamed for renamed, was in zip(new, old, strict=True) if was == old[0]]
        warn(
            f"curves with different {name} share a device name, so they are kept apart: "
            f"{old[0]} is now {', '.join(same[:3])}{', ...' * (len(new) > min(3, len(same)))}. "
            "Give each transistor a name of its own to choose the names yourself."
        )


def _tag(name: str, value: object) -> str:
    if name in ("W", "L") and isinstance(value, float):
        return name + format_quantity(value, digits=9).replace(" ", "")
    return as_text(value) if name == "polarity" else f"{name}{as_text(value)}"
