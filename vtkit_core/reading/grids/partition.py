"""Curves on one axis into tiles that fill a grid, so that nothing is outer-joined."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vtkit_core.arrays import Ints
from vtkit_core.reading.grids.codes import combine, determines, encode, groups, is_known
from vtkit_core.reading.grids.labels import Labels
from vtkit_core.schema import DEVICE_COORDINATES, PROVENANCE

Codes = dict[str, Ints]
# Of terminals that are stepped together, the first leads and the others follow.
_TERMINALS = ("Vs", "Vg", "Vd", "Vb")
_CONDITIONS = ("dose", "stress_time", "T", "repeat")
# Devices on one bias grid share a node if at least this share of device x T x ... was measured.
_FILLED = 0.5


@dataclass
class Tile:
    """`rows` fill the grid over `dims`. A terminal or T in `followers` goes with the others."""

    rows: Ints
    dims: list[str]
    followers: list[str]


def partition(labels: Labels, swept: str) -> Iterator[Tile]:
    """Every curve, in one tile."""
    size = len(labels["device"])
    bias = {name: encode(labels[name]) for name in (*_TERMINALS, "direction") if name in labels}
    del bias[swept]
    conditions, followers = _conditions(labels, bias)
    measurement = combine(conditions.values(), size)
    unknown = combine((is_known(labels[name]).astype(np.intp) for name in conditions), size)
    grids: dict[tuple[tuple[str, ...], int, bytes], list[Ints]] = defaultdict(list)
    for alike in groups(unknown):
        for rows, tied in _dense({"": measurement, **bias}, alike, 1.0, labels):
            levels = [np.unique(c[rows]).tobytes() for name, c in bias.items() if name not in tied]
            grids[tuple(tied), unknown[rows[0]], b"|".join(levels)].append(rows)
    for (follow, _, _), parts in grids.items():
        own = [name for name in bias if name not in follow]
        together = np.sort(np.concatenate(parts))
        codes = {name: values[together] for name, values in conditions.items()}
        codes[""] = combine((bias[name][together] for name in own), len(together))
        for rows, _ in _dense(codes, np.arange(len(together)), _FILLED):
            yield Tile(together[rows], [*own, *conditions], [*follow, *followers])


def _conditions(labels: Labels, bias: Codes) -> tuple[Codes, list[str]]:
    """The labels that are needed to tell curves apart, and T if it only goes along with them."""
    device = encode(labels["device"])
    conditions, followers = {"device": device}, []
    so_far = combine([device, *bias.values()], len(device))
    fixed = {"device", *_TERMINALS, "direction", *_CONDITIONS, *DEVICE_COORDINATES, *PROVENANCE}
    for name in [*(n for n in _CONDITIONS if n in labels), *(n for n in labels if n not in fixed)]:
        codes = encode(labels[name])
        is_needed = not determines(so_far, codes)
        if name == "T" and not is_needed and len(conditions) > 1 and not determines(device, codes):
            followers.append(name)
        elif is_needed or name == "T":
            conditions[name] = codes
            so_far = combine((so_far, codes), len(device))
    return conditions, followers


def _dense(
    codes: Codes, rows: Ints, filled: float, voltages: Labels | None = None
) -> Iterator[tuple[Ints, list[str]]]:
    """Parts of `rows` that fill enough of their grid, each with the terminals that follow."""
    pending: list[tuple[Ints, list[str]]] = [(rows, [])]
    while pending:
        rows, tied = pending.pop()
        local = {name: encode(values[rows]) for name, values in codes.items() if name not in tied}
        if len(rows) >= filled * math.prod(int(values.max()) + 1 for values in local.values()):
            yield rows, tied
            continue
        for name in local:
            parts = _alike(local, name)
            if len(parts) > 1:
                pending += [(rows[part], tied) for part in reversed(parts)]
                break
            if voltages and not name and (follower := _follower(local, voltages, rows)):
                pending.append((rows, [*tied, follower]))
                break


def _alike(codes: Codes, name: str) -> list[Ints]:
    """The rows, grouped so that all values of `name` in a group go with the same other values."""
    own = codes[name]
    rest = combine((values for other, values in codes.items() if other != name), len(own))
    order = np.lexsort((rest, own))
    runs = np.split(rest[order], np.flatnonzero(np.diff(own[order])) + 1)
    return groups(encode(np.array([run.tobytes() for run in runs], dtype=object))[own])


def _follower(codes: Codes, voltages: Labels, rows: Ints) -> str:
    """A terminal that is stepped along with another, as with Vd = Vs + 13 mV."""
    varying = [name for name in _TERMINALS if name in codes and codes[name].any()]
    for index, leader in enumerate(varying):
        for name in varying[index + 1 :]:
            if determines(codes[leader], codes[name]) and determines(codes[name], codes[leader]):
                offset = voltages[name][rows] - voltages[leader][rows]
                # Two pairs of values may as well be two unrelated measurements.
                if not np.isnan(offset).any() and (codes[name].max() > 1 or np.ptp(offset) < 1e-6):
                    return name
    return ""
