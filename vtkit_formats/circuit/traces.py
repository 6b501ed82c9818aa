"""Runs from the curves that a waveform viewer exports, each with an X and a Y column."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vtkit_core import ReadError
from vtkit_formats.circuit.names import unit_by_name
from vtkit_formats.circuit.run import Run, Samples, Signal

_AXIS = re.compile(r' [XY] *"?(?: *[,;\t]+ *"?|$)')
_TITLE_LINES = 12  # that someone may have typed above the heading
_NO_VALUE = ("", "-")


@dataclass
class Waveform:
    """One curve. Curves with the same `group` and `steps` come from one pass of one simulation."""

    name: str
    x: Signal
    y: Samples
    steps: dict[str, float] = field(default_factory=dict)
    group: str = ""


def paired_headings(lines: Sequence[str]) -> tuple[list[str], int]:
    """The curves' names in a line "NAME X,NAME Y,...", and the index of the line after it.

    There are no names if none of the first lines is such a heading.
    """
    for index, line in enumerate(lines[:_TITLE_LINES], 1):
        pieces = _AXIS.split(line.strip().removeprefix('"')) if " Y" in line else []
        if len(pieces) > 2 and pieces[0].strip() == pieces[1].strip():
            return [name.strip().replace('""', '"') for name in pieces[1::2]], index
    return [], 0


def paired_columns(lines: Sequence[str], first: int, count: int) -> list[tuple[Samples, Samples]]:
    """X and Y of each curve, from `lines[first:]`. A shorter curve leaves its cells empty."""
    sample = next((line for line in lines[first:] if line.strip()), "")
    delimiter = next((mark for mark in "\t;" if mark in sample), ",")
    table = np.full((max(len(lines) - first, 0), 2 * count), np.nan)
    for row, cells in enumerate(csv.reader(lines[first:], delimiter=delimiter)):
        try:
            for column, cell in enumerate(cells):
                if column < 2 * count and cell.strip(" `") not in _NO_VALUE:
                    table[row, column] = float(cell.replace(",", "."))
        except ValueError:
            cause = f"line {first + row + 1} does not fit the curves that the heading names"
            raise ReadError(cause, "Export the curves again") from None
    pairs = [(x, y) for x, y in zip(table.T[0::2], table.T[1::2], strict=True)]
    pairs = [(x[~np.isnan(x + y)], y[~np.isnan(x + y)]) for x, y in pairs]
    if not any(len(x) for x, _ in pairs):
        raise ReadError("the curves have no points", "Export them again")
    return pairs


def runs_of(traces: Sequence[Waveform], warnings: list[str]) -> list[Run]:
    """Curves over the same X join in a table, and tables of the same signals stack in a run."""
    tables: list[list[Waveform]] = []
    alike: dict[tuple[object, ...], list[list[Waveform]]] = {}
    for trace in traces:
        if not len(trace.y):
            continue
        near = alike.setdefault((trace.group, *trace.steps.items(), trace.x.values.tobytes()), [])
        table = next((t for t in near if all(other.name != trace.name for other in t)), None)
        if table is None:
            near.append(table := [])
            tables.append(table)
        table.append(trace)
    stacks: dict[tuple[object, ...], list[list[Waveform]]] = {}
    seen: dict[tuple[object, ...], int] = {}
    for table in tables:
        layout = (table[0].group, *table[0].steps, "", *(trace.name for trace in table))
        place = (layout, *table[0].steps.values())
        seen[place] = seen.get(place, 0) + 1
        stacks.setdefault((layout, seen[place]), []).append(table)
    runs = [_stacked(stack) for stack in stacks.values()]
    runs[0].warnings = warnings
    # Nothing says that curves of different simulations belong to one transistor.
    names = [run.name for run in runs]
    for number, run in enumerate(runs if len(runs) > 1 else [], 1):
        run.part = run.name if run.name and names.count(run.name) == 1 else f"curve{number}"
    return runs


def _stacked(tables: list[list[Waveform]]) -> Run:
    first, counts = tables[0][0], [len(table[0].y) for table in tables]
    signals = [Signal(first.x.name, np.concatenate([t[0].x.values for t in tables]), first.x.unit)]
    for same in zip(*tables, strict=True):
        values = np.concatenate([trace.y for trace in same])
        signals.append(Signal(same[0].name, values, unit_by_name(same[0].name)))
    outer = [
        Signal(name, np.repeat([t[0].steps[name] for t in tables], counts), unit_by_name(name))
        for name in first.steps
    ]
    return Run(signals, outer, counts, name=first.group, selected=True)
