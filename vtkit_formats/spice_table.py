"""Tables of SPICE signals: ngspice's wrdata and print, Xyce's .prn and .csv, LTspice's export."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vtkit_core import Reader, ReadError, Record, Source, hookimpl
from vtkit_formats.circuit import Run, Samples, Signal, names, records
from vtkit_formats.circuit.numbers import number
from vtkit_formats.circuit.sweeps import nested, restarts, whole_lines

# Blanks and commas part the headings, but not within brackets: v(g,s), {I(V1) * 2}.
_HEADING = re.compile(r"(?:\{[^{}]*\}|\((?:[^()]|\([^()]*\))*\)|[^\s,])+")
_ROW = re.compile(r'[\s"]*[-+]?(?:\.?\d|nan\b|inf\b)', re.IGNORECASE)
# Without wr_vecnames, only the layout tells wrdata's output: eight decimals, between blanks.
_WRDATA_ROW = re.compile(r"(?:[ -]\d\.\d{8}e[-+]\d{2,3} ){2,}")
_STEP = re.compile(r"(\w+)=(\S+)")
_SCALES = ("v-sweep", "i-sweep", "temp-sweep", "res-sweep", "time", "frequency", "freq")
_FAILED = re.compile(r"^doAnalyses:.*|^.*simulation\(s\) (?:aborted|interrupted)", re.MULTILINE)
_XYCE_END = "End of Xyce"
_AGAIN = "Run the simulation again, or copy the file again"


@dataclass
class _Columns:
    """All rows under one heading, however often a page break repeats it."""

    names: list[str]
    rows: list[list[float]] = field(default_factory=list)
    steps: list[dict[str, float]] = field(default_factory=list)  # LTspice's, for each row


def detect(source: Source) -> bool:
    """Whether a heading names a current as only SPICE does, or the layout is that of wrdata."""
    lines = source.head.split("\n")
    if _is_bare_wrdata(lines):
        return True
    for line in lines:
        if line.strip() and not _ROW.match(line) and len(words := _headings(line)) > 1:
            if words[0] == "Index" and words[1] in _SCALES:
                return True
            if line is lines[0] and _is_spice_heading(words):
                # A table that has been through a spreadsheet is better left to the table reader.
                row = next(filter(_ROW.match, lines), "")
                return len(_numbers(row)) == len(words)
    return lines[0].startswith("Index") and _XYCE_END.encode() in source.data[-200:]


def read(source: Source) -> Iterator[Record]:
    """A record per transistor, or one of plain signals."""
    for run in _runs(source):
        yield from records(run, source.mapping)


def _headings(line: str) -> list[str]:
    return [word.strip('"') for word in _HEADING.findall(line[:20000])]


def _numbers(line: str) -> list[float]:
    """Those of a row; none if it holds anything else."""
    try:
        return [float(word) for word in line.replace(",", " ").replace('"', " ").split()]
    except ValueError:
        return []


def _is_bare_wrdata(lines: list[str]) -> bool:
    return len(lines) > 3 and all(_WRDATA_ROW.fullmatch(line) for line in lines[:3])


def _is_spice_heading(words: list[str]) -> bool:
    """A lab's own "Id(mA)" or "I(Vg)" must not pass for one."""
    if words[0] in _SCALES[:4]:
        return True
    if any(re.search(r"(?i)[(\[][fpnuµmk]?[avs](/\w+)?[)\]]|=", word) for word in words):
        return False
    signals = [Signal(word, np.empty(0)) for word in words]
    return any(
        names.transistor(signal)[0]
        or names.is_current_expression(signal)
        or names.meaning(names.supply(signal) or "g").role != "Vg"
        for signal in signals
        if re.search(r"[(#\[]", signal.name)
    )


def _runs(source: Source) -> list[Run]:
    lines, warnings = whole_lines(source.lines)
    if failure := _FAILED.search(source.text):
        warnings.append(f"the simulation did not finish: {failure[0].strip()}")
    tables = _joined([_signals(columns) for columns in _tables(lines) if columns.rows])
    if not tables:
        raise ReadError(warnings[-1] if failure else "it holds no table of numbers", _AGAIN)
    runs = [_run(signals) for signals in tables]
    for run in runs:
        if len(run.counts) > 1 and run.counts[-1] < run.counts[0] == run.counts[-2]:
            warnings.append("the last sweep is shorter than the others: was the run interrupted?")
        run.warnings, run.selected = warnings, True
    return runs


def _tables(lines: list[str]) -> list[_Columns]:
    tables: dict[tuple[str, ...], _Columns] = {}
    current: _Columns | None = None
    steps: dict[str, float] = {}
    if _ROW.match(lines[0]):
        count = len(lines[0].split())
        current = tables[()] = _Columns([f"column{k + 1}" for k in range(count)])
    for index, line in enumerate(lines):
        if line.startswith("Step Information"):
            steps = {k: v for k, text in _STEP.findall(line) if (v := number(text)) is not None}
        elif not _ROW.match(line):
            words = _headings(line)
            if words and (words[0] == "Index" or (not index and _is_spice_heading(words))):
                current = tables.setdefault(tuple(words), _Columns(words))
            elif line.strip(" -\f") and current and current.names[0] == "Index":
                current = None  # the log goes on
        elif current:
            row = _numbers(line)
            if len(row) != len(current.names):
                cause = f"line {index + 1} does not have a real number under each heading"
                raise ReadError(cause, "Give the raw file of the same run")
            current.rows.append(row)
            current.steps.append(steps)
    return list(tables.values())


def _signals(columns: _Columns) -> list[Signal]:
    """Less the row number, and the copies of the sweep that wrdata puts before each vector."""
    found = [
        Signal(name, values, names.unit_by_name(name))
        for name, values in zip(columns.names, np.array(columns.rows).T, strict=True)
        if name != "Index"
    ]
    if len(found) % 2 == 0 and all(
        np.array_equal(copy.values, found[0].values)
        and (copy.name == found[0].name or copy.name.startswith("column"))
        for copy in found[2::2]
    ):
        found = [*found[:1], *found[1::2]]
    for name in columns.steps[0]:
        values = np.array([step.get(name, np.nan) for step in columns.steps])
        found.append(Signal(name, values, names.unit_by_name(name)))
    return found


def _joined(tables: list[list[Signal]]) -> list[list[Signal]]:
    """ngspice prints a wide table in parts, each with the sweep again."""
    whole: list[list[Signal]] = []
    for signals in filter(None, tables):
        if whole and np.array_equal(whole[-1][0].values, signals[0].values):
            known = {signal.name for signal in whole[-1]}
            whole[-1] += [signal for signal in signals[1:] if signal.name not in known]
        else:
            whole.append(signals)
    return whole


def _run(signals: list[Signal]) -> Run:
    """The sweep comes first, except in Xyce's files: those have only what was asked for."""
    if signals[0].name.lower() not in _SCALES:
        sweep = max(signals, key=lambda signal: _even_steps(signal.values))
        if names.node(sweep) or sweep.name.lower().startswith(("v(", "{v(")):
            signals = [Signal("v-sweep", sweep.values, "V"), *signals]
        else:
            signals = [sweep, *(signal for signal in signals if signal is not sweep)]
    return nested(signals, restarts(signals[0].values))


def _even_steps(values: Samples) -> int:
    """How many rows move on by the same step as the first."""
    steps = np.diff(values)
    return int(np.isclose(steps, steps[0], rtol=1e-3, atol=0).sum()) if steps[:1].any() else 0


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "Tables of ngspice (wrdata, print), Xyce (.prn, .csv) and LTspice (text export)"
    return [Reader("spice_table", description, detect, read, priority=4)]
