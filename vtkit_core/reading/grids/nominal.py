"""Nominal values for dimensions, so that float tails and read-back values still share a grid.

The true values are kept wherever they differ, as `<name>_actual`.
"""

from collections.abc import Iterator

import numpy as np

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.reading.curves.splitting import read_back_error
from vtkit_core.reading.grids.codes import combine, encode, firsts, groups

# Past this many grids of one shape they share a node, since a node costs more than a curve.
CROWD = 64


def without_tails(rows: Floats) -> Floats:
    """Each row as it was set: 1.1800000000000002 is 1.18, and so is 1.1799999475 in float32."""
    with np.errstate(all="ignore"):
        size = np.fmax.reduce(np.abs(rows), axis=1, keepdims=True)
        scale = 10.0 ** (5 - np.floor(np.log10(np.nan_to_num(size).clip(1e-6, 1e5))))
        short = np.round(rows * scale) / scale
        error = np.abs(short - rows)
        if rows.shape[1] < 4:  # a few values can lie near short ones by chance
            error = 40 * np.minimum(error, np.abs(short.astype(np.float32) - rows))
        fits = ~(error > 2e-7 * size).any(axis=1, keepdims=True)
    return np.where(fits, short, rows.round(12) if (size < 1e3).all() else rows) + 0.0


def significant(values: Floats) -> Floats:
    """Values of any size without their float tails."""
    if (np.abs(values) < 1e6).all() and (values == values.round()).all():
        return values
    codes = encode(values)
    rounded = [_shortest(value) for value in values[firsts(codes)].tolist()]
    return np.array(rounded)[codes]


def nominal_levels(name: str, true: Floats, is_read_back: Bools, device: Ints) -> Floats:
    """A nominal value for each curve's level of a stepped voltage or of T."""
    nominal = true.copy()
    known = np.flatnonzero(~np.isnan(true))
    if known.size:
        merged = _merge_neighbours(name, true[known], is_read_back[known])
        nominal[known] = _by_rank(name, merged, encode(device[known]))
    return nominal


def shared_axes(rows: Floats) -> Iterator[tuple[Ints, Floats, Floats | None]]:
    """For each grid among these swept values: its curves, its axis, and other true values."""
    if np.isnan(rows[:, -1]).any():  # sweeps of many lengths, which have no voltage in common
        ends = np.fmin.reduce(rows, axis=None), np.fmax.reduce(rows, axis=None)
        yield np.arange(len(rows)), np.linspace(*ends, rows.shape[1]), without_tails(rows)
        return
    codes = encode(rows)
    distinct = without_tails(rows[firsts(codes)])
    grid = _near_grids(distinct)
    for members, curves in zip(groups(grid), groups(grid[codes]), strict=True):
        same = distinct[members]
        if (same == same[0]).all():
            yield curves, same[0], None
        else:
            axis = np.median(same[:: 1 + len(same) // 500], axis=0)
            rounded = axis.round(3) + 0.0
            is_set = np.abs(rounded - axis).max() < 4e-4 and (np.diff(rounded) > 0).all()
            yield curves, rounded if is_set else axis, distinct[codes[curves]]


def _shortest(value: float) -> float:
    short = float(f"{value:.6g}")
    return short if np.float32(short) == value else float(f"{value:.13g}")


def _tolerance(name: str, level: Floats | float) -> Floats:
    if name == "Vd":  # 0.5 mV and 1.5 mV are two settings
        return np.minimum(read_back_error(level), 5e-4 + 0.1 * np.abs(level))
    return np.asarray(2e-3 * level) if name == "T" else read_back_error(level)


def _merge_neighbours(name: str, values: Floats, is_read_back: Bools) -> Floats:
    """Readings of one setting become that setting. Two round values are two settings."""
    levels, codes = np.unique(values, return_inverse=True)
    quantum = 0.05 if name == "T" else 1e-3
    is_steady = np.bincount(codes, ~is_read_back) > 0
    is_round = is_steady & (np.abs(levels / quantum - np.round(levels / quantum)) < 1e-6)
    edges = np.flatnonzero(np.diff(levels) > _tolerance(name, levels[1:])) + 1
    nominal = levels.copy()
    for near in np.split(np.arange(len(levels)), edges):
        width, limit = np.ptp(levels[near]), 2 * _tolerance(name, levels[near[-1]])
        if is_round[near].sum() <= 1 and width <= limit and (width or not is_steady[near[0]]):
            centre = float(np.median(levels[near]))
            rounded = round(centre / quantum) * quantum
            centre = rounded if abs(rounded - centre) < 0.3 * quantum else centre
            settings = levels[near][is_round[near]]
            nominal[near] = settings[0] if settings.size else round(centre, 6) + 0.0
    result: Floats = nominal[codes]
    return result


def _by_rank(name: str, values: Floats, device: Ints) -> Floats:
    """Where each device has its own values, its lowest goes with the others' lowest, and so on."""
    levels, codes = np.unique(values, return_inverse=True)
    if len(levels) <= CROWD:
        return values
    pairs, pair = np.unique(device * len(levels) + codes, return_inverse=True)
    owner, own = pairs // len(levels), levels[pairs % len(levels)]
    count = np.bincount(owner)
    if len(levels) <= 4 * count.max():
        return values
    rank = np.arange(len(pairs)) - np.searchsorted(owner, owner)
    nominal = np.empty(len(pairs))
    for same in groups(combine((count[owner], rank), len(pairs))):
        centre = np.median(own[same])
        # A lone value that differs widely between devices has no nominal value.
        is_wide = np.ptp(own[same]) > 10 * _tolerance(name, centre)
        nominal[same] = np.nan if is_wide and count[owner[same[0]]] == 1 else round(centre, 9)
    return nominal[pair]


def _near_grids(rows: Floats) -> Ints:
    """A code for each row; rows that differ only by read-back error have the same."""
    grid = np.full(len(rows), -1)
    probes = rows[:, :: max(1, rows.shape[1] // 4)]
    for code in range(CROWD):
        left = np.flatnonzero(grid < 0)
        if not left.size:
            return grid
        model = rows[left[0]]
        step = np.ptp(model) / max(1, len(model) - 1)
        limit = min(max(0.4 * step, 1e-3), float(read_back_error(np.ptp(model) / 4))) + 1e-12
        if len(rows) > CROWD:  # every curve has its own values, so only wide differences count
            limit = max(limit, 0.05 * np.ptp(model))
        left = left[(np.abs(probes[left] - probes[left[0]]) <= limit).all(axis=1)]
        grid[left[(np.abs(rows[left] - model) <= limit).all(axis=1)]] = code
    # Too many grids: only those that most of the curves could share keep a node of their own.
    rare = (grid < 0) | (np.bincount(grid + 1)[grid + 1] < len(rows) / 8)
    return encode(np.where(rare, -1, grid))
