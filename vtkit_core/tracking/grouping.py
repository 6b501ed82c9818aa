"""Points gathered into the series that a law gets, with what there is to say about each."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core.arrays import Ints
from vtkit_core.flags import Flag
from vtkit_core.laws import EXPOSURES, OPPOSITE_SHIFT, Series
from vtkit_core.schema import DEVICE_COORDINATES, VOLTAGES
from vtkit_core.tracking.columns import as_axis, as_text, label_names, tolerance
from vtkit_core.tracking.conditions import codes, combine, without
from vtkit_core.tracking.exposure import annealing_labels
from vtkit_core.tracking.points import Points, flag_names

POINTS_LEFT_OUT = Flag(
    "points_left_out",
    "Some results of this series are invalid or incomplete, and are not in the fit.",
    "See their flags with --points.",
    "note",
)
TEMPERATURE_VARIES = Flag(
    "temperature_varies",
    "The temperature differs by more than 1 K along this series, which moves Vt by about 1 mV/K.",
    "Hold it steady, or subtract an unstressed device with --reference.",
)
DEVICES_POOLED = Flag(
    "devices_pooled",
    "The points are of different devices, taken to be of one kind since no label tells them apart.",
    "If there are several kinds, give each a label (--pattern, --manifest).",
    "note",
)
REPEATS_DISAGREE = Flag(
    "repeats_disagree",
    "Results at the same point were averaged as repeats, but they lie far apart.",
    "Tell them apart with a label (anneal, for an annealing step), or leave a file out.",
)


@dataclass(eq=False)
class Group:
    """A series, what it is of, and its flags. Row `rows[i]` went into its point `point[i]`.

    `start` is the value from which its shifts count.
    """

    labels: dict[str, Any]
    series: Series
    rows: Ints
    point: Ints
    flags: list[str] = field(default_factory=list)
    start: float = np.nan

    @property
    def is_single(self) -> bool:
        """Whether all points are at one x, read-back differences apart."""
        x, over = self.series.x, self.series.over
        return bool(np.ptp(x) <= min(tolerance(over, x[:1])[0], 0.1 if over == "T" else np.inf))


def gather(points: Points, pools: Collection[str]) -> list[Group]:
    """The series for a law that pools these columns, in the order of the table."""
    table, size = points.table, len(points.table)
    keys = without(points.keys, pools)
    number = combine(keys.values(), size)
    place = combine([*points.keys.values(), points.transistor, codes(points.x)], size)
    columns = {name: table[name].to_numpy() for name in table.columns}
    if "T" in points.keys:
        columns["T"] = table["T"].groupby(points.keys["T"]).transform("median").to_numpy(float)
    kelvin = table["T"].to_numpy(float)
    steady = points.over == "T" or "T" in pools or points.is_reference.any()
    labels = _labels(points, number, keys.keys())
    accounted = points.usable | points.is_reference
    groups = []
    for key, members in pd.Series(number).groupby(number).indices.items():
        rows = members[points.usable[members] & ~points.annealed[members]]
        if not len(rows):
            continue
        group = _averaged(points, columns, rows, place[rows], labels[key])
        steps = members[points.usable[members] & points.annealed[members]]
        if len(steps):
            group.series = replace(group.series, annealing=_annealing(points, columns, steps))
        group.flags += flag_names(dict.fromkeys(columns["flags"][rows]))
        if not accounted[members].all():
            group.flags.append(POINTS_LEFT_OUT.name)
        if points.over != "device" and np.ptp(points.transistor[rows]):
            group.flags.append(DEVICES_POOLED.name)
        if not steady and np.ptp(kelvin[rows]) > 1:
            group.flags.append(TEMPERATURE_VARIES.name)
        groups.append(group)
    if points.over in EXPOSURES and "device" in keys and points.quantity == "vt":
        peers = combine(
            without(keys, ("device", "T", "W", "L", "m", "lot", "wafer")).values(), size
        )
        _flag_opposite(groups, peers, points.over)
    return groups


def _averaged(
    points: Points, columns: dict[str, Any], rows: Ints, place: Ints, labels: dict[str, Any]
) -> Group:
    """Repeats share most of their error, so they make one point and not several."""
    order = np.argsort(points.x[rows], kind="stable")
    rows = rows[order]
    point = pd.factorize(place[order])[0]
    first = rows[np.unique(point, return_index=True)[1]]
    count = np.bincount(point)
    vt = np.bincount(point, points.vt[rows]) / count
    stated = np.sqrt(np.bincount(point, points.sigma[rows] ** 2) / count)
    apart = np.sqrt(np.bincount(point, (points.vt[rows] - vt[point]) ** 2) / (count - 1))
    series = Series(
        points.over,
        points.unit,
        points.x[first],
        vt,
        np.fmax(stated, apart) / np.sqrt(count),
        -1.0 if columns["polarity"][first[0]] == "p" else 1.0,
        {name: values[first] for name, values in columns.items()},
        quantity=points.quantity,
        quantity_unit=points.quantity_unit,
    )
    disagree = (apart > np.fmax(5 * stated, max(1e-3 * series.scale, 0.05 * np.ptp(vt)))).any()
    flags = [REPEATS_DISAGREE.name] if disagree else []
    return Group(labels, series, rows, point, flags, float(points.start[rows[0]]))


def _annealing(points: Points, columns: dict[str, Any], rows: Ints) -> Series:
    """The annealing steps, in order of dose, then of their labels, then of their paths."""
    steps = points.table.iloc[rows]
    names = [name for name in ("source", *annealing_labels(steps)[::-1]) if name in steps]
    ranks = [np.nan_to_num(as_axis(steps[name])[0]) for name in names]
    order = np.lexsort([rows, *ranks])
    place = combine([codes(values[order]) for values in (points.x[rows], *ranks)], len(rows))
    return _averaged(points, columns, rows[order], place, {}).series


def _labels(points: Points, number: Ints, keys: Collection[str]) -> dict[int, dict[str, Any]]:
    """For each series, the value of every label that is the same throughout it."""
    rows = points.usable & ~points.annealed
    table, number = points.table[rows], number[rows]
    found = {}
    for name in (*label_names(table), "method"):
        if name not in (*points.keys, "device", *DEVICE_COORDINATES, *VOLTAGES, "T"):
            continue
        values = table[name].groupby(number)
        if name in (*VOLTAGES, "T"):
            middle = values.median()
            same = values.max() - values.min() <= 6 * tolerance(name, middle.to_numpy())
            found[name] = middle.where(same | (name == "T" and name in keys))
        else:
            found[name] = values.first().where(values.nunique() == 1)
        if name == "m" and not (table[name] > 1).any():
            del found[name]
    frame = pd.DataFrame(found)
    frame["device"] = as_text(frame["device"])
    if points.over != "device":
        frame = frame.drop(columns=points.over, errors="ignore")
    return dict(frame.to_dict("index"))


def _flag_opposite(groups: list[Group], peers: Ints, over: str) -> None:
    directions = np.array([_direction(group.series) for group in groups])
    kind = peers[[group.rows[0] for group in groups]]
    votes = np.bincount(kind, directions)[kind]
    voters = np.bincount(kind, np.abs(directions))[kind]
    for group, direction, vote, count in zip(groups, directions, votes, voters, strict=True):
        # Stress raises |Vt|. Radiation may move it either way, so there only a majority decides.
        series = group.series
        # In a table from elsewhere, only the sign of Vt may tell the polarity.
        is_known = series.columns["polarity"][0] in ("n", "p")
        sign = series.polarity if is_known else np.sign(series.vt[0])
        expected = sign if over == "stress_time" and not series.is_recovery else 0.0
        if direction * (vote if vote and count > 2 else expected) < 0:
            group.flags.append(OPPOSITE_SHIFT.name)


def _direction(series: Series) -> float:
    """The sign of the final shift; 0 if it is within the error bars or the point-to-point noise."""
    shift = series.vt[-1] - series.vt[0]
    jitter = np.median(np.abs(np.diff(series.vt, 2))) if len(series) > 4 else 0.0
    return (
        float(np.sign(shift))
        if abs(shift) > 3 * np.fmax(np.hypot(*series.sigma[[0, -1]]), jitter)
        else 0.0
    )
