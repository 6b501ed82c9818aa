"""Which terminal a table sweeps, and an order of rows for a table that is not in sweep order."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.reading.curves.splitting import Spans, persistence, read_back_error, sampled_steps

Columns = Mapping[str, NDArray[Any]]
# Of terminals that move together, the first is the swept one and the others are tied to it.
_PRECEDENCE = ("Vg", "Vs", "Vd", "Vb")
_ENOUGH_GATE_STEPS = 8


def fill_down(values: NDArray[Any]) -> NDArray[Any]:
    """A column that states each value once, as merged cells do, with that value in every row."""
    is_text = values.dtype.kind == "O"
    if len(values) < 3 or not (values[1] == "" if is_text else np.isnan(values[1])):
        return values
    filled = values != "" if is_text else ~np.isnan(values)
    if not filled[0] or (filled[1:] & filled[:-1]).any():
        return values
    result: NDArray[Any] = values[np.flatnonzero(filled)][filled.cumsum() - 1]
    return result


def choose_swept(columns: Columns) -> str:
    """The first terminal whose voltage runs steadily from row to row, in some part of the table."""
    steps = {name: sampled_steps(columns[name]) for name in _PRECEDENCE if name in columns}
    if not steps or len(columns["Id"]) < 2:
        return ""
    # A read-back voltage that droops with the current is steady too, but hardly moves.
    least = 0.02 * np.fmax.reduce([np.abs(step) for step in steps.values()]) + 1e-9
    for name, step in steps.items():
        sign = (step > least).astype(np.int8) - (step < -least)
        pairs = sign[..., 1:] * sign[..., :-1] if sign.size > 1 else np.abs(sign)
        steady = np.count_nonzero(pairs > 0)
        if steady > 0.55 * np.count_nonzero(pairs) and steady >= min(6, pairs.size / 2):
            return name
    return ""


def regroup(columns: Columns, keys: list[str]) -> tuple[str, Ints, Bools]:
    """The swept terminal, the order of rows and the breaks, for interleaved or shuffled rows."""
    rows = len(columns["Id"])
    voltages = [name for name in _PRECEDENCE if name in columns]
    counts = {name: len(np.unique(columns[name].round(9))) for name in voltages}
    swept = max(voltages, key=lambda name: counts[name], default="")
    if counts.get("Vg", 0) >= _ENOUGH_GATE_STEPS:
        swept = "Vg"
    if not swept or not _reach(columns[swept]) > read_back_error(0.0):
        return "", np.arange(rows), np.zeros(rows - 1, dtype=bool)
    group = np.zeros(rows, dtype=np.intp)
    texts = [name for name, values in columns.items() if values.dtype.kind == "O"]
    for name in dict.fromkeys([*keys, *voltages, "T", *texts]):
        if name in columns and name != swept:
            finer = _codes(group * rows + _level_codes(name, columns[name]))
            # A tied terminal or a time stamp would leave each row on its own.
            group = finer if name in keys or finer.max() < rows / 2.5 else group
    order = np.argsort(group, kind="stable")
    if not _is_in_measured_order(columns[swept][order]):
        value = _codes(columns[swept].round(9))
        group = _codes(group * rows + occurrence(group * rows + value))
        order = np.lexsort((value, group))
    return swept, order, np.diff(group[order]) != 0


def close_loops(swept: Floats, spans: Spans, breaks: Bools) -> tuple[Ints, Bools] | None:
    """The rows and the breaks that make whole branches of 0 → +V → -V → 0; None if there is none.

    The last piece moves before the first. Its closing point repeats the first, and is left out.
    """
    if not spans.returns.any():
        return None
    first, last = swept[spans.start], swept[spans.stop - 1]
    order, cuts = np.arange(len(swept)), np.r_[False, breaks]
    kept, is_found = np.ones(len(swept), dtype=bool), False
    for head in (np.flatnonzero(spans.returns) - 1).tolist():
        points = spans.stop[head] - spans.start[head]
        step = abs(last[head] - first[head]) / max(points - 1, 1)
        # The first piece covers only a part of the way back, and at least a step less.
        if points < 3 or abs(last[head + 1] - last[head]) < (points + 0.5) * step:
            continue
        tail = head + 2
        while tail + 1 < len(first) and spans.returns[tail + 1]:
            tail += 2
        if tail >= len(first) or cuts[spans.start[head] + 1 : spans.stop[tail]].any():
            continue
        gap = (first[head] - last[tail]) * np.sign(last[head] - first[head])
        if abs(first[tail] - last[tail - 1]) > 1.5 * step or not -0.5 * step < gap < 1.5 * step:
            continue
        start, turn, stop = spans.start[head], spans.stop[tail - 1], spans.stop[tail]
        order[start:stop] = np.r_[turn:stop, start:turn]
        kept[start + stop - turn - 1] = gap > 0.5 * step
        cuts[start], cuts[stop : stop + 1], is_found = True, True, True
    return (order[kept], cuts[kept][1:]) if is_found else None


def _is_in_measured_order(values: Floats) -> bool:
    """Whether these run as sweeps do, if with noise. Sorting them would merge up with down."""
    steps = np.abs(sampled_steps(values))
    is_noisy = np.mean(steps < 1e-9) < 0.4 and np.mean(steps < 0.06 * _reach(values)) > 0.9
    return bool(persistence(values) > 0.5 or (is_noisy and len(values) > 100))


def occurrence(codes: Ints) -> Ints:
    """For each code, how many equal ones come before it."""
    order = np.argsort(codes, kind="stable")
    result = np.empty(len(codes), dtype=np.intp)
    result[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return result


def _reach(values: Floats) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _codes(values: NDArray[Any]) -> Ints:
    return np.unique(values, return_inverse=True)[1]


def _level_codes(name: str, values: NDArray[Any]) -> Ints:
    if values.dtype.kind == "O":
        return _codes(values.astype(str))
    levels, codes = np.unique(
        values.round(9) if name in _PRECEDENCE else values, return_inverse=True
    )
    if name in (*_PRECEDENCE, "T") and len(levels) > len(values) / 8:
        apart = ~(np.diff(levels) <= read_back_error(levels[1:]))
        codes = np.r_[0, apart.cumsum()][codes]
    return codes
