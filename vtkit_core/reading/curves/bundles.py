"""A table as bundles: curves of equal length, each in rising order of the swept voltage."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Bools, Floats, Ints, blank_of
from vtkit_core.reading.curves.ordering import choose_swept, close_loops, fill_down, regroup
from vtkit_core.reading.curves.splitting import Spans, find_spans, persistence, read_back_error
from vtkit_core.reading.meaning.fields import NoSweep
from vtkit_core.reading.meaning.tables import LONG_ROWS, Table
from vtkit_core.schema import CURRENTS, DEVICE_COORDINATES, VOLTAGES
from vtkit_core.vocabulary.values import as_text

_CONDITIONS = ("device", "dose", "stress_time", "direction", "repeat", *DEVICE_COORDINATES)
_SHORTEST_SWEEP = 3
_GLANCE = 1000  # points
_VOLTS_PER_KELVIN = 5e-4  # so that a drift of 4 K splits a sweep no more than one of 2 mV


@dataclass
class Bundle:
    """`points` have the shape (curves, points); `labels` are a value for each curve, or for all.

    A voltage or T that varies along a curve is in both. Its label is its mean; NaN if tied.
    """

    swept: str
    points: dict[str, NDArray[Any]]
    labels: dict[str, Any]
    units: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.points["Id"])

    def curves(self, which: Ints | Bools | slice) -> "Bundle":
        """Some of the curves."""
        points = {name: values[which] for name, values in self.points.items()}
        labels = {name: v[which] if np.ndim(v) else v for name, v in self.labels.items()}
        return replace(self, points=points, labels=labels)


def table_bundles(table: Table) -> list[Bundle]:
    """Every row of the table, in some curve. A row without its voltage is reported."""
    columns = {
        name: fill_down(values) if name not in (*CURRENTS, "status") else values
        for name, values in table.columns.items()
    }
    running = _take_running(columns)
    bundles = _bundles(table, columns)
    for name in running:
        for bundle in bundles:
            if (values := bundle.points.get(f"recorded_{name}")) is not None:
                bundle.labels[name] = np.fmin.reduce(values, axis=1)
    for bundle in bundles if "device" in columns and columns["device"].dtype.kind == "f" else ():
        bundle.labels["device"] = np.frompyfunc(as_text, 1, 1)(bundle.labels["device"])
    if not bundles:
        raise NoSweep("none of its voltages is swept")
    return bundles


def _take_running(columns: dict[str, NDArray[Any]]) -> list[str]:
    """Rename conditions that change from point to point. Those that accumulate are returned."""
    names = [
        name
        for name in ("dose", "stress_time", "x", "y", "m", "repeat")
        if name in columns and columns[name].dtype.kind == "f"
        if persistence(columns[name]) > 0.5
        and len(np.unique(columns[name])) > len(columns[name]) / 2.5
    ]
    for name in names:
        columns[f"recorded_{name}"] = columns.pop(name)
    return [name for name in names if name in ("dose", "stress_time")]


def _bundles(table: Table, columns: dict[str, NDArray[Any]]) -> list[Bundle]:
    keys = [name for name in columns if name in (*_CONDITIONS, *table.stepped, "original_source")]
    swept = choose_swept(columns)
    breaks = np.zeros(len(columns["Id"]) - 1, dtype=bool)
    for name in keys:
        breaks |= _changes(columns[name])
    if not swept or breaks.mean() > 0.4:
        swept, order, breaks = regroup(columns, keys)
        columns = {name: values[order] for name, values in columns.items()}
    if not swept:
        return []
    if (lost := np.isnan(columns[swept])).any():
        if count := np.count_nonzero(lost & ~np.isnan(columns["Id"])):
            table.warnings.append(f"{count} of its rows have no {swept} and are left out")
        breaks = np.diff(np.r_[0, breaks.cumsum()][~lost]) > 0
        columns = {name: values[~lost] for name, values in columns.items()}
    spans = _find_spans(columns, swept, breaks)
    if closed := close_loops(columns[swept], spans, breaks):
        columns = {name: values[closed[0]] for name, values in columns.items()}
        spans = _find_spans(columns, swept, closed[1])
        table.notes.append("a loop that begins and ends mid-way is joined there into two branches")
    length = spans.stop - spans.start
    bundles = []
    # Rows that this terminal does not sweep may be sweeps of another.
    if (short := length < _SHORTEST_SWEEP).any() and not short.all():
        firsts = spans.start[short] + spans.borrowed[short]
        rows = np.concatenate(
            [np.arange(*ends) for ends in zip(firsts, spans.stop[short], strict=True)]
        )
        rest = {name: values[rows] for name, values in columns.items()}
        if choose_swept(rest) not in ("", swept):
            bundles = _bundles(table, rest)
            length[short] = 0
    own = [
        _bundle(table, columns, swept, spans, length == n) for n in np.unique(length[length > 0])
    ]
    _separate_labels(own, table.stepped)
    return pad_gaps(own, ends_short=0 < length[-1] < length.max()) + bundles


def _find_spans(columns: dict[str, NDArray[Any]], swept: str, breaks: Bools) -> Spans:
    others = [columns[name] for name in VOLTAGES if name in columns and name != swept]
    if "T" in columns:
        others.append(columns["T"] * _VOLTS_PER_KELVIN)
    # A large lot or a simulation has one pattern of voltages, so its first stretch tells it all.
    starts = np.flatnonzero(breaks) + 1
    width, count = (
        (starts[0], len(starts) + 1) if len(breaks) > LONG_ROWS and starts.size else (0, 0)
    )
    if width >= _SHORTEST_SWEEP and _repeats(starts, [columns[swept], *others], width):
        one = find_spans(columns[swept][:width], [v[:width] for v in others], breaks[: width - 1])
        firsts = width * np.arange(count)[:, None]
        marks = (np.tile(one.returns, count), np.tile(one.borrowed, count))
        return Spans((one.start + firsts).ravel(), (one.stop + firsts).ravel(), *marks)
    return find_spans(columns[swept], others, breaks)


def _repeats(starts: Ints, columns: list[Floats], width: int) -> bool:
    """Whether the stretches from one break to the next are equally long, with equal values."""
    is_even = np.array_equal(starts, np.arange(width, len(columns[0]), width))
    if not is_even or len(columns[0]) % width:
        return False
    return all((values.reshape(-1, width) == values[:width]).all() for values in columns)


def _changes(values: NDArray[Any]) -> Bools:
    differs: Bools = values[1:] != values[:-1]
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        differs &= ~(missing[1:] | missing[:-1])
    return differs


def _bundle(
    table: Table, columns: dict[str, NDArray[Any]], swept: str, spans: Spans, chosen: Bools
) -> Bundle:
    start = spans.start[chosen]
    width = int((spans.stop - spans.start)[chosen][0])
    if chosen.all() and not spans.borrowed.any():
        points = {name: values.reshape(-1, width) for name, values in columns.items()}
    else:
        rows = start[:, None] + np.arange(width)
        points = {name: values[rows] for name, values in columns.items()}
        for name, values in points.items():
            if name != swept:
                lent = spans.borrowed[chosen]
                is_level = name in (*VOLTAGES, "T") or values.dtype.kind == "O"
                values[lent, 0] = values[lent, 0] if is_level else 0 if name == "status" else np.nan
    axis = points[swept]
    falls = axis[:, -1] < axis[:, 0]
    if falls.all():
        points = {name: values[:, ::-1] for name, values in points.items()}
    if (points[swept][:, 1:] < points[swept][:, :-1]).any():
        order = np.argsort(points[swept], axis=1, kind="stable")
        points = {name: np.take_along_axis(v, order, axis=1) for name, v in points.items()}
    labels: dict[str, Any] = dict(table.labels)
    labels["sweep_order"] = np.array(["up", "down"], dtype=object)[falls.astype(int)]
    if spans.returns.any() and "direction" not in (*points, *labels):
        kind = 2 * spans.returns + np.append(spans.returns[1:], False)
        labels["direction"] = np.array(["", "forward", "reverse"], dtype=object)[kind[chosen]]
    return Bundle(swept, points, labels, table.units)


def _separate_labels(bundles: list[Bundle], stepped: set[str]) -> None:
    """A column that is constant along every curve describes curves, not points."""
    longest = max((bundle.points["Id"].shape[1] for bundle in bundles), default=0)
    for name in list(bundles[0].points) if bundles else ():
        if name in (*CURRENTS, "status", bundles[0].swept):
            continue
        if name in _CONDITIONS and bundles[0].points[name].dtype.kind == "O":
            # Curves were cut where these change, and text is slow to compare again.
            for bundle in bundles:
                bundle.labels[name] = bundle.points.pop(name)[:, -1].copy()
            continue
        is_other = name not in (*VOLTAGES, "T", *_CONDITIONS, *stepped)
        if is_other and _levels(bundles[0].points[name][:1, :_GLANCE]).spread.any():
            continue  # spares a pass over each probe of a large simulation
        levels = [_levels(bundle.points[name]) for bundle in bundles]
        is_label = is_other and longest > 2 and not any(one.spread.any() for one in levels)
        gappy = [b for b, one in zip(bundles, levels, strict=True) if not one.is_uniform]
        is_label = is_label and not any(_has_gaps(bundle, name) for bundle in gappy)
        for bundle, (level, spread, _) in zip(bundles, levels, strict=True):
            if name in (*VOLTAGES, "T") and (spread > 1e-9).any():
                bundle.labels[name] = mean_level(bundle, name)
            elif name in (*VOLTAGES, "T", *_CONDITIONS, *stepped) or (is_label):
                bundle.labels[name] = level
                del bundle.points[name]


def _has_gaps(bundle: Bundle, name: str) -> bool:
    """Whether a curve has this value at some of its measured points and not at others."""
    values = bundle.points[name]
    if values.dtype.kind != "f":
        return False
    missing = np.isnan(values)
    return bool(
        ((missing & ~np.isnan(bundle.points["Id"])).any(axis=1) & ~missing.all(axis=1)).any()
    )


def pad_gaps(bundles: list[Bundle], ends_short: bool) -> list[Bundle]:
    """Put a curve that lacks a few points, or that was interrupted, on its device's full grid."""
    if len(bundles) < 2:
        return bundles
    *shorter, full = bundles
    devices = np.broadcast_to(np.asarray(full.labels.get("device", ""), dtype=object), len(full))
    axes = dict(zip(devices, full.points[full.swept], strict=True))
    result = [full]
    for bundle in shorter:
        names = np.broadcast_to(
            np.asarray(bundle.labels.get("device", ""), dtype=object), len(bundle)
        )
        kept = np.ones(len(bundle), dtype=bool)
        for row, (name, values) in enumerate(zip(names, bundle.points[bundle.swept], strict=True)):
            axis = axes.get(name, values)
            places = np.searchsorted(axis, values - 1e-9).clip(max=len(axis) - 1)
            is_part = (np.abs(axis[places] - values) < 1e-9).all() and np.diff(places).all()
            is_cut = (
                ends_short
                and len(full) > 1 == len(shorter) == len(bundle)
                and np.ptp(places) < len(places)
            )
            if axis is not values and is_part and (len(values) >= 0.9 * len(axis) or is_cut):
                kept[row] = False
                result.append(_padded(bundle.curves(slice(row, row + 1)), axis, places))
        result += [bundle.curves(kept)] * bool(kept.any())
    return result


def _padded(curve: Bundle, axis: Floats, places: Ints) -> Bundle:
    for name, values in curve.points.items():
        blank = blank_of(values.dtype)
        curve.points[name] = np.full((1, len(axis)), blank, dtype=values.dtype)
        curve.points[name][:, places] = values
    curve.points[curve.swept] = axis[None]
    return curve


class _Levels(NamedTuple):
    """A value of each curve, and how far its values spread. Uniform curves have no gaps either."""

    level: NDArray[Any]
    spread: Floats
    is_uniform: bool


def _levels(values: NDArray[Any]) -> _Levels:
    differs = (values != values[:, :1]).any(axis=1)
    if values.dtype.kind != "f" or not differs.any():
        return _Levels(values[:, 0].copy(), differs.astype(float), not differs.any())
    low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
    return _Levels(high, np.fmax(high - low, 0.0), False)


def mean_level(bundle: Bundle, name: str) -> Floats:
    """The level of each curve's read-back voltage or T; NaN where the terminal is tied."""
    values, axis = bundle.points[name], bundle.points[bundle.swept]
    spread = _levels(values).spread
    mean: Floats = values.sum(axis=1) / values.shape[1]
    if np.isnan(mean).any():
        count = np.count_nonzero(~np.isnan(values), axis=1)
        mean = np.nansum(values, axis=1) / np.where(count, count, np.nan)
    if name == "T" or (spread <= read_back_error(0.0)).all():
        return mean
    trend = np.nan_to_num(np.abs(values[:, -1] - values[:, 0]), nan=np.inf) > 0.5 * spread
    is_large = spread > np.minimum(0.1 * np.abs(mean), 0.5 * (axis[:, -1] - axis[:, 0]))
    is_tied = is_large & (spread > np.where(trend, 1, 25) * read_back_error(mean))
    return np.where(is_tied, np.nan, mean)
