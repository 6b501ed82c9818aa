"""The curves of a record, made from those of an earlier one that differs only in its readings.

A stencil is used only where every decision that was taken on the earlier record would fall the same
way. The columns that may differ are those that came into the curves unchanged but for a power of
ten: currents, side columns, and a lone sweep's voltage. Guesses at terminals are made again.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Floats, Ints
from vtkit_core.reading.curves.bundles import Bundle, table_bundles
from vtkit_core.reading.meaning.fields import are_counts
from vtkit_core.reading.meaning.precedence import path_evidence
from vtkit_core.reading.meaning.records import Told, guesses_in, header_values
from vtkit_core.reading.meaning.tables import Table
from vtkit_core.records import Column, Record
from vtkit_core.schema import CURRENTS, GLOSSARY, VOLTAGES
from vtkit_core.vocabulary import bare_unit
from vtkit_core.vocabulary.terms import DIFFERENCES
from vtkit_core.vocabulary.values import Value

Split = list[tuple[Table, list[Bundle]]]
_FEWEST_ROWS = 8
_LEAST_STEP = 1e-5  # V; a smaller one may be taken for no step
_NO_READING = np.full(1, np.nan)
_ROW = "row "  # no column can have this name
# These change what the columns mean. Every other value only labels the curves.
_MEANINGFUL = {*VOLTAGES, *DIFFERENCES, "polarity", "direction", "repeat"}


class _Trace(NamedTuple):
    """A column of a table is the record's column at `place`, divided by `divisor`."""

    place: int
    divisor: float


@dataclass
class _Part:
    """One table with its bundles, and for each bundle the row that each point came from.

    A point without a reading has the row -1.
    """

    table: Table
    bundles: list[Bundle]
    rows: list[Ints]
    traces: dict[str, _Trace]
    evidence: tuple[str, ...]


@dataclass
class Stencil:
    """`free` columns may hold other readings. Of a lone sweep, `axis` is the swept column."""

    columns: list[Column]
    labels: dict[str, Value]
    parts: list[_Part]
    free: dict[int, Hashable]
    axis: int | None
    guesses: list[object]


def layout_of(record: Record, told: Told) -> tuple[Hashable, dict[str, Value]]:
    """What two records must share for one stencil to serve both, and the labels that may differ."""
    places = (header_values(record), told.named, told.given)
    names = [name for values in places for name in values]
    labels = {
        name: value
        for values in places
        for name, value in values.items()
        if name not in _MEANINGFUL and names.count(name) == 1
    }
    stated = tuple(
        tuple((name, None if name in labels else value) for name, value in values.items())
        for values in places
    )
    columns = tuple(
        (c.name, c.unit, c.quantity, c.channel, c.stepped, c.number)
        for c in record.columns
        if isinstance(c, Column)
    )
    how = tuple((one.quantity, one.origin, one.assumed, one.guessed) for one in record.statements)
    rest = (record.name, record.part, tuple(record.assumed), record.converted, told.sweep)
    return (stated, columns, how, rest), labels


def make_stencil(record: Record, told: Told, labels: dict[str, Value], split: Split) -> Stencil:
    """The stencil of a record that gave these tables and bundles."""
    columns = [column for column in record.columns if isinstance(column, Column)]
    parts = [_part(columns, told, table, bundles) for table, bundles in split]
    uses: dict[int, list[str]] = {}
    for part in parts:
        for name, trace in part.traces.items():
            uses.setdefault(trace.place, []).append(name)
    # A column that also went into something untraced must stay as it is.
    sources = Counter(
        id(v) for p in parts for n, v in p.table.sources.items() if n in p.table.columns
    )
    traced = [i for i, names in uses.items() if sources[id(columns[i].values)] == len(names)]
    swept = _lone_sweep(parts)
    free = {i: _traits(np.asarray(columns[i].values)) for i in traced if not _is_set(uses[i])}
    axis = next((i for i in traced if uses[i] == [swept]), None)
    return Stencil(columns, labels, parts, free, axis, guesses_in(record, told))


def apply_stencil(
    stencil: Stencil, record: Record, told: Told, labels: dict[str, Value]
) -> Split | None:
    """The tables and bundles of a record with the stencil's layout; None if it does not fit."""
    columns = [column for column in record.columns if isinstance(column, Column)]
    arrays = [np.asarray(column.values) for column in columns]
    is_resized = stencil.axis is not None and not _same(
        arrays[stencil.axis], stencil.columns[stencil.axis].values
    )
    for index in sorted(range(len(columns)), key=stencil.free.__contains__):  # the quickest first
        old, new = stencil.columns[index], columns[index]
        if new is old and not is_resized:
            continue
        values, before = arrays[index], np.asarray(old.values)
        if index in stencil.free:
            fits = (
                values.dtype == float
                and values.ndim == 1
                and _traits(values) == stencil.free[index]
            )
            fits = fits and (is_resized or len(values) == len(before))
        elif is_resized:
            fits = _runs_alike(values, before) if index == stencil.axis else _rests(values, before)
        else:
            fits = _same(values, before)
        is_marked_alike = _rests if is_resized else _same
        if not (fits and is_marked_alike(new.status, old.status)):
            return None
    if is_resized and len({len(values) for values in arrays if values.ndim}) > 1:
        return None
    if stencil.guesses and guesses_in(record, told) != stencil.guesses:
        return None
    changed = {name: value for name, value in labels.items() if value != stencil.labels[name]}
    if "device" in told.given:  # applied later, to the whole file
        changed.pop("device", None)
    split = [_filled(part, arrays, told, changed, is_resized) for part in stencil.parts]
    return None if None in split else [part for part in split if part]


def _part(columns: list[Column], told: Told, table: Table, bundles: list[Bundle]) -> _Part:
    numbered = {**table.columns, _ROW: np.arange(float(len(table.columns["Id"])))}
    again = table_bundles(replace(table, columns=numbered, notes=[], warnings=[]))
    traces = {}
    for name, source in table.sources.items():
        index = next((i for i, column in enumerate(columns) if column.values is source), None)
        is_kept = name in table.columns and all({name, _ROW} <= b.points.keys() for b in again)
        if index is not None and is_kept and (divisor := _divisor(source, table.columns[name])):
            traces[name] = _Trace(index, divisor)
    kept = [replace(bundle, labels=dict(bundle.labels)) for bundle in bundles]
    rows = [np.nan_to_num(b.points.get(_ROW, np.zeros(0)), nan=-1).astype(np.intp) for b in again]
    return _Part(table, kept, rows, traces, path_evidence(table.columns, told.named))


def _divisor(source: NDArray[Any], values: NDArray[Any]) -> float:
    """The power of ten, with its sign, that makes exactly `values` of `source`; 0 if none does."""
    if source.dtype != float or np.isinf(source).any() or not np.nan_to_num(values).any():
        return 0.0
    at = np.nanargmax(np.abs(values))
    divisor = float(f"{source[at] / values[at]:.0e}")
    return divisor if divisor and np.array_equal(source / divisor, values, True) else 0.0


def _is_set(names: list[str]) -> bool:
    """Whether a column tells how the rows are cut into curves, rather than what was measured."""
    return any(name in GLOSSARY and name not in CURRENTS for name in names)


def _lone_sweep(parts: list[_Part]) -> str:
    """The swept terminal, if the record is one curve that only rises or only falls."""
    table, bundles = parts[0].table, parts[0].bundles
    if len(parts) > 1 or len(bundles) > 1 or len(bundles[0]) > 1 or table.warnings:
        return ""
    axis, names = table.columns[bundles[0].swept], bundles[0].points.keys() - {"status"}
    is_whole = bundles[0].points["Id"].size == len(axis) and names <= parts[0].traces.keys()
    return bundles[0].swept if is_whole and _runs_alike(axis, axis) else ""


def _traits(values: Floats) -> Hashable:
    """What is asked of the numbers in a column whose name is known, and where it has gaps."""
    peak, gaps = np.abs(values).max(initial=0.0), b""
    if peak != peak:
        peak, gaps = np.fmax.reduce(np.abs(values)), np.isnan(values).tobytes()
    if not 0 < peak < np.inf:
        return object()  # equal to nothing
    return (gaps, are_counts(values), bare_unit("Id", values)) if peak >= 1 else (gaps, False, "")


def _same(new: Any, old: Any) -> bool:
    if new is old:
        return True
    new, old = np.asarray(new), np.asarray(old)
    if new.dtype == old.dtype == float:
        return bool(new.shape == old.shape and new.tobytes() == old.tobytes())
    return np.array_equal(new, old)


def _rests(new: Any, old: Any) -> bool:
    """Whether both hold one and the same value throughout, or both are None."""
    if np.ndim(new) != 1 or np.ndim(old) != 1:
        return _same(new, old)
    return bool(len(new) and np.all(new == old[0]) and np.all(old == old[0]))


def _runs_alike(new: NDArray[Any], old: NDArray[Any]) -> bool:
    if new.dtype != float or new.ndim != 1 or len(new) < _FEWEST_ROWS:
        return False
    steps = (new[1:] - new[:-1]) * np.sign(old[-1] - old[0])
    is_small = max(abs(new[0]), abs(new[-1]), abs(old[0]), abs(old[-1])) < 250
    is_same_unit = is_small or bare_unit("Vg", new) == bare_unit("Vg", old)
    return bool(_LEAST_STEP < steps.min() <= steps.max() < np.inf and is_same_unit)


def _filled(
    part: _Part, arrays: list[Floats], told: Told, labels: dict[str, Value], is_resized: bool
) -> tuple[Table, list[Bundle]] | None:
    """The part with these readings and labels."""
    columns = {
        name: arrays[i] / by if by != 1 else arrays[i] for name, (i, by) in part.traces.items()
    }
    if not part.table.fixed.isdisjoint(labels):
        return None
    if told.named and path_evidence(part.table.columns | columns, told.named) != part.evidence:
        return None
    if is_resized and not np.abs(np.diff(columns[part.bundles[0].swept])).min() > _LEAST_STEP:
        return None
    bundles = []
    for old, rows in zip(part.bundles, part.rows, strict=True):
        if is_resized:
            way = 1 if rows[0, 0] == 0 else -1
            points = {name: values[None, ::way] for name, values in columns.items()}
            points["status"] = np.full(points["Id"].shape, old.points["status"][0, 0])
        else:
            readings = (name for name in columns if not _is_set([name]))
            points = {name: np.concatenate([columns[name], _NO_READING])[rows] for name in readings}
        # A side column that stays level along the curves would be a label.
        if any(name not in GLOSSARY and _is_level(v[0]) for name, v in points.items()):
            return None
        bundles.append(Bundle(old.swept, old.points | points, old.labels | labels, old.units))
    return part.table, bundles


def _is_level(values: Floats) -> bool:
    return not np.fmax.reduce(values) > np.fmin.reduce(values)
