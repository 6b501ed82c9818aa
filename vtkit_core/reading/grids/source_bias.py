"""The voltage of a source that the file does not record, where the data show it was not 0 V."""

from collections.abc import Sequence

import numpy as np

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.flags import ASSUMED_VS, INFERRED_VS, UNKNOWN_VS
from vtkit_core.reading.assumptions import OPEN_VS, SOURCE_REFERRED
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.grids.codes import combine, encode, groups, largest
from vtkit_core.reading.grids.devices import Ends
from vtkit_core.reading.grids.labels import Labels, assumes, record_assumption

# A curve whose current amounts to a larger drain bias than this is a measurement, not an offset.
_LARGEST_OFFSET = 4e-3  # V


def settle_source(labels: Labels, ends: Ends, bundles: Sequence[Bundle]) -> None:
    """Infer Vs from the drain bias that carries no current, or flag a Vs that cannot be 0."""
    is_open = assumes(labels, *OPEN_VS)
    if not is_open.any():
        return
    sign = np.where(labels["polarity"] == "p", -1.0, 1.0)
    device = encode(labels["device"])
    file = combine((device, encode(labels["source"])), len(device))
    found = _from_output_curves(bundles, ends, sign, is_open)
    size, span = np.abs(ends.peak), ends.stop - ends.start
    is_gate = is_open & (ends.swept == "Vg") & ~np.isnan(labels["Vd"])
    # A fragment of a sweep may carry no current merely because it never reaches the threshold.
    is_gate &= span >= 0.9 * largest(span * is_gate, device)[device]
    # One file first, then all files of a device, since each may hold one drain bias.
    for group in (file, device):
        rows = np.flatnonzero(is_gate & np.isnan(found))
        for part in _with_a_weak_curve(rows, group, size):
            found[part] = _dead_level(labels["Vd"][part], size[part], sign[part[0]], span[part[0]])
    wrong = is_open & np.isnan(found) & _contradicts_ground(labels, ends, sign, file)
    found[wrong] = _agreed(found, device)[wrong]
    inferred = ~np.isnan(found)
    labels["Vs"][inferred] = found[inferred]
    record_assumption(labels, inferred, INFERRED_VS.name, *OPEN_VS)
    unknown = wrong & ~inferred
    # Columns named Vgs and Vds that do not fit a source at 0 V hold node voltages after all.
    misnamed = unknown & assumes(labels, SOURCE_REFERRED)
    record_assumption(labels, misnamed, "", *OPEN_VS)
    record_assumption(labels, unknown, UNKNOWN_VS.name, ASSUMED_VS.name)


def _agreed(found: Floats, device: Ints) -> Floats:
    """For each curve, the one voltage that its device's other files gave."""
    low, high = -largest(-found, device), largest(found, device)
    return np.where(low == high, low, np.nan)[device]


def _with_a_weak_curve(rows: Ints, group: Ints, size: Floats) -> list[Ints]:
    """Those groups among `rows` in which some curve carries far less than the others."""
    if not rows.size:
        return []
    own = group[rows]
    is_weak = size[rows] < 0.02 * largest(size[rows], own)[own]
    rows = rows[np.isin(own, own[is_weak])]
    return [rows[part] for part in groups(group[rows])] if rows.size else []


def _dead_level(drain: Floats, size: Floats, sign: float, gate_span: float = np.inf) -> float:
    """The drain voltage that draws no current, if a grounded source cannot explain that."""
    levels, codes = np.unique(drain.round(3), return_inverse=True)
    peaks = largest(size, codes)
    dead = int(peaks.argmin())
    level, beside = levels[dead], dead + int(sign)
    # The other biases must lie on the side to which this polarity conducts.
    if abs(level) < 2.5e-3 or not 0 <= beside < len(levels):
        return np.nan
    # In saturation, a channel carries what about a third of the gate's swing would drive.
    drive = min(abs(levels[beside] - level), gate_span / 3)
    if sign * level < 0:  # a p-type source at a positive supply, or the mirror image
        is_dead = peaks[dead] < min(0.1, _LARGEST_OFFSET / drive) * peaks[beside]
    else:  # a raised source; a low drain bias with poor contacts must not pass for one
        is_dead = abs(level) > 0.5 * abs(levels[beside]) and peaks[dead] < 2e-3 * peaks[beside]
    return float(np.median(drain[codes == dead])) if is_dead else np.nan


def _from_output_curves(
    bundles: Sequence[Bundle], ends: Ends, sign: Floats, is_open: Bools
) -> Floats:
    found = np.full(len(sign), np.nan)
    start = 0
    for bundle in bundles:
        rows = np.arange(start, start := start + len(bundle))
        if bundle.swept == "Vd" and is_open[rows].all() and np.ptp(sign[rows]) == 0:
            strongest = int(np.abs(ends.peak[rows]).argmax())
            drain, size = bundle.points["Vd"][strongest], np.abs(bundle.points["Id"][strongest])
            measured = ~np.isnan(size)
            if measured.sum() > 2 and sign[rows[0]] * drain[measured][size[measured].argmin()] < 0:
                found[rows] = _dead_level(drain[measured], size[measured], sign[rows[0]])
    return found


def _contradicts_ground(labels: Labels, ends: Ends, sign: Floats, file: Ints) -> Bools:
    """Whole files whose gate sweeps conduct as they could not with the source at 0 V."""
    size, is_p = np.abs(ends.peak), sign < 0
    turns_on = (ends.swept == "Vg") & (size > 0.2 * largest(size, file)[file])
    turns_on &= np.minimum(np.abs(ends.first), np.abs(ends.last)) < 0.5 * size
    # The gate stays mostly, or wholly, on that side of 0 V which should turn the device off.
    mostly_off = sign * (ends.start + ends.stop) < 0
    never_on = np.where(is_p, -ends.start, ends.stop) < 0.01
    drain = sign * labels["Vd"]
    wrong = (np.abs(drain) < 1e-6) | (mostly_off & (drain < 0))
    # A depletion device looks the same. That is common if n-type, and rare if p-type.
    is_shifted = never_on | (mostly_off & (labels["Vb"] > 0))
    wrong |= is_p & is_shifted & ~assumes(labels, SOURCE_REFERRED)
    # Current leaves a drain above 0 V. If the gate never gets as high, Vd has merely lost its sign.
    wrong |= is_p & (drain < 0) & (ends.peak < 0) & (ends.stop > 0.5) & (ends.stop > -drain)
    return (np.bincount(file, turns_on & wrong) > 0)[file]
