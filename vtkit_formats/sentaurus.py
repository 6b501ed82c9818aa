"""Sentaurus Device current plots (.plt), and curves exported from Sentaurus Visual as CSV."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from vtkit_core import Reader, ReadError, Record, Source, hookimpl
from vtkit_formats.circuit import Run, Samples, Signal, records
from vtkit_formats.circuit.names import unit_by_name
from vtkit_formats.circuit.sweeps import whole_lines
from vtkit_formats.circuit.traces import Waveform, paired_columns, paired_headings, runs_of

_AT_CONTACT = re.compile(r"(.+) (OuterVoltage|TotalCurrent)")
_CURVE = re.compile(r"(.+ (?:\w+Voltage|\w+Current))(?:\((.*)\))?")  # in brackets, its data set
_SHORTEST_RAMP = 3  # steps
_AGAIN = "Run the simulation again, or copy the file again"


def detect(source: Source) -> bool:
    """Whether it is a DF-ISE plot, or pairs of X and Y columns named after a contact."""
    if source.head.lstrip().startswith("DF-ISE"):
        return bool(re.search(r"type\s*=\s*xyplot", source.head))
    return any(_CURVE.fullmatch(name) for name in paired_headings(source.head.split("\n"))[0])


def read(source: Source) -> Iterator[Record]:
    """A record for each ramp of a plot file, or for each data set of an export."""
    is_plot = source.head.lstrip().startswith("DF-ISE")
    for run in _ramps(source.text) if is_plot else _curves(source.text):
        yield from records(run, source.mapping)


def _spice_name(name: str) -> str:
    """ "gate OuterVoltage" is v(gate), and "drain TotalCurrent" is i(device:drain)."""
    if not (match := _AT_CONTACT.fullmatch(name)):
        return name
    return f"v({match[1]})" if match[2] == "OuterVoltage" else f"i(device:{match[1]})"


def _curves(text: str) -> list[Run]:
    """The export does not say what X is."""
    lines, warnings = whole_lines(text.lstrip().split("\n"))
    names, first = paired_headings(lines)
    traces = []
    for heading, (x, y) in zip(names, paired_columns(lines, first, len(names)), strict=True):
        match = _CURVE.fullmatch(heading)
        name, group = (match[1], match[2] or "") if match else (heading, "")
        traces.append(Waveform(_spice_name(name), Signal("X", x), y, group=group))
    return runs_of(traces, warnings)


def _ramps(text: str) -> list[Run]:
    """One file may hold several ramps in turn: the drain's, say, and then the gate's."""
    names, table, warnings = _plot(text)
    signals = [
        Signal(name, values, unit_by_name(name))
        for name, values in zip(map(_spice_name, names), table.T, strict=True)
    ]
    voltages = [signal for signal in signals if signal.unit == "V"]
    moving = np.array([np.diff(v.values) != 0 for v in voltages]).reshape(
        len(voltages), len(table) - 1
    )
    # A ramp starts by writing the point at which the last one ended; that step belongs to neither.
    steps = np.flatnonzero(moving.any(axis=0))
    runs = []
    for moved, group in groupby(steps, key=lambda step: moving[:, step].tolist()):
        ends = np.array(list(group)) + 1
        if len(ends) >= _SHORTEST_RAMP:
            rows = np.append(ends[0] - 1, ends)
            contact = voltages[moved.index(True)]
            sweep = Signal(f"{contact.name[2:-1]} ramp", contact.values[rows], "V")
            own = [Signal(s.name, s.values[rows], s.unit) for s in signals]
            runs.append(Run([sweep, *own], name=sweep.name, warnings=warnings))
    return runs or [Run(signals, warnings=warnings)]


def _plot(text: str) -> tuple[list[str], Samples, list[str]]:
    """The names of the data sets, a row for each point, and what the user must be told."""
    listed = re.search(r"datasets\s*=\s*\[(.*?)\]\s*functions", text, re.DOTALL)
    data = re.search(r"^Data\s*\{([^}]*)(\}?)", text, re.MULTILINE)
    names = re.findall(r'"([^"]*)"', listed[1]) if listed else []
    if not names or not data:
        raise ReadError("this plot file lacks its list of data sets or its data", _AGAIN)
    words = data[1].split()
    if not data[2] and not data[1][-1:].isspace():
        words = words[:-1]  # a number that was cut short still parses, to a wrong value
    rows = len(words) // len(names)
    if not rows or (data[2] and len(words) % len(names)):
        raise ReadError(
            "this plot file does not hold a value of each data set at each point", _AGAIN
        )
    try:
        table = np.array(words[: rows * len(names)], float).reshape(rows, len(names))
    except ValueError:
        raise ReadError("this plot file holds text where a number belongs", _AGAIN) from None
    return names, table, [] if data[2] else [f"the simulation was interrupted; kept {rows} points"]


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "Sentaurus current plots (.plt) and Sentaurus Visual curves (.csv)"
    return [Reader("sentaurus", description, detect, read, priority=13)]
