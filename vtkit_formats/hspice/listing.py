"""The tables that .print writes into a listing (.lis), each between a line "x" and a line "y"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vtkit_core import ReadError, Source
from vtkit_formats.circuit import Run, Signal
from vtkit_formats.circuit.numbers import number
from vtkit_formats.hspice.post import sweep_unit

_BANNER = re.compile(
    r"^[ 1\f]*\*{4,} +(?:\w+[- ])?hspice\b.*|dc transfer curves +tnom=", re.I | re.M
)
_ANALYSIS = re.compile(r"\*+ +(.*?) +tnom= *\S+ +temp= *([-+0-9.e]+)")
_STEP = re.compile(
    r"\*+ +(?:(?:source|parameter) +(\S+) *= *(\S+)|(monte carlo) +index *= *(\S+)"
    r"|data name *= *(\S+) +([0-9]+) ?(?:st|nd|rd|th) sweep)"
)
_ERROR = re.compile(r"\*\*error\*\*:?(.*)", re.IGNORECASE)
_SWEEP_UNITS = {"volt": "V", "amp": "A", "amps": "A", "time": "s", "freq": "Hz"}
_KINDS = {"voltage": ("v", "V"), "volt": ("v", "V"), "current": ("i", "A"), "power": ("p", "W")}
_TEMPLATE = re.compile(r"l[xv][0-9]+|i[1-4]|i?vth")


@dataclass
class _Table:
    """What one pass of the inner sweep printed, with the values announced before it."""

    signals: list[Signal]
    steps: dict[str, float]
    analysis: str

    @property
    def layout(self) -> tuple[object, ...]:
        return (self.analysis, *self.steps, "", *(signal.name for signal in self.signals))


@dataclass
class _Context:
    analysis: str = ""
    temperature: dict[str, float] = field(default_factory=dict)
    steps: dict[str, float] = field(default_factory=dict)
    is_new: bool = True  # the title of an analysis came after the last block


def is_listing(head: str) -> bool:
    """Whether the text has HSPICE's banner, or the title of a DC table."""
    return ("****" in head or "=" in head) and bool(_BANNER.search(head))


def read_listing(source: Source) -> list[Run]:
    """A run per analysis; an analysis that .alter repeats is numbered by `alter`."""
    warnings: list[str] = []
    groups: dict[tuple[object, ...], list[list[_Table]]] = {}
    seen: set[tuple[object, ...]] = set()
    for table in _tables(source.lines, warnings):
        runs = groups.setdefault(table.layout, [[]])
        if (table.layout, len(runs), *table.steps.values()) in seen:
            runs.append([])
        seen.add((table.layout, len(runs), *table.steps.values()))
        runs[-1].append(table)
    errors = [" ".join(text.split()) for text in _ERROR.findall(source.text)]
    if errors and not groups:
        raise ReadError(f"HSPICE aborted this run: {errors[0]}", "Correct that and run it again")
    warnings += [f"HSPICE reported an error: {text}" for text in errors[:1]]
    if not groups:
        raise ReadError(
            "this HSPICE listing has no complete .print table",
            "Give the .sw# or .tr# file of the same run, or add a .print statement",
        )
    banner = _BANNER.search(source.head)
    found = []
    for runs in groups.values():
        for alter, tables in enumerate(runs, 1):
            run = _run(tables)
            run.header = banner[0].strip("1* \f") if banner else ""
            if len(runs) > 1:
                run.values["alter"] = alter
            found.append(run)
    found[-1].warnings = warnings
    return found


def _tables(lines: list[str], warnings: list[str]) -> list[_Table]:
    tables: list[_Table] = []
    context = _Context()
    for signals in _blocks(lines, context, warnings):
        table = _Table(signals, context.temperature | context.steps, context.analysis)
        if tables and not context.is_new and _goes_on(tables[-1], table):
            tables[-1].signals.extend(signals[1:])
        else:
            tables.append(table)
        context.steps, context.is_new = {}, False
    # The interruption may have come between the blocks of one table.
    if len(tables) > 1 and tables[-1].layout != tables[-2].layout:
        cut = tables[-1].layout
        if cut == tables[-2].layout[: len(cut)]:
            tables.pop()
            warnings[:] = ["the simulation was interrupted; kept its complete tables"]
    return tables


def _goes_on(before: _Table, block: _Table) -> bool:
    """Whether a block holds the further signals of a wide .print. It repeats the sweep."""
    names = [signal.name for signal in block.signals]
    return (
        block.steps.items() <= before.steps.items()
        and np.array_equal(before.signals[0].values, block.signals[0].values)
        and names != [signal.name for signal in before.signals[: len(names)]]
    )


def _blocks(lines: list[str], context: _Context, warnings: list[str]) -> Iterator[list[Signal]]:
    """The signals of each block, with `context` brought up to date."""
    start = None
    for index, line in enumerate(lines):
        text = line.strip().lower()
        if text == "x":
            start = index + 1
        elif text == "y" and start is not None:
            if signals := _block(lines[start:index], start + 1):
                yield signals
            start = None
        elif text.startswith(("*", "1*")):
            _announce(text, context)
    if start is not None:
        warnings.append("the simulation was interrupted; kept its complete tables")


def _announce(text: str, context: _Context) -> None:
    text = " ".join(text.split())
    if match := _ANALYSIS.match(text):
        temperature = number(match[2])
        context.analysis, context.is_new = match[1], True
        context.temperature = {} if temperature is None else {"TEMPERATURE": temperature}
    elif match := _STEP.match(text):
        name, word = filter(None, match.groups())
        if (value := number(word.rstrip("*"))) is not None:
            context.steps["MONTE_CARLO" if name == "monte carlo" else name] = value


def _block(lines: list[str], first_line: int) -> list[Signal]:
    headings: list[str] = []
    rows: list[list[float | None]] = []
    for index, line in enumerate(lines, first_line):
        # A minus sign may take the only blank between two columns.
        cells = [number(word) for word in re.sub(r"(?<=[0-9.a-df-z])-", " -", line).split()]
        if not cells:
            continue
        # Node names may be numbers, but HSPICE prints no value without a point.
        if not rows and (not headings or None in cells or "." not in line):
            headings.append(line.expandtabs())
            continue
        if None in cells or (rows and len(cells) != len(rows[0])):
            raise ReadError(f"line {index} does not fit its table", "Give the .sw# or .tr# file")
        if not rows:
            headings.append(line.expandtabs())
        rows.append(cells)
    if not rows:
        return []
    table = np.array(rows, dtype=float).T
    names = _names(headings[:-1], headings[-1], len(table))
    return [Signal(name, values, unit) for (name, unit), values in zip(names, table, strict=True)]


def _names(headings: list[str], row: str, count: int) -> list[tuple[str, str]]:
    """Name and unit of each column: its kind or label, above its node or element."""
    centres = _centres(headings[0])
    if len(centres) != count:
        centres = [float(match.start()) for match in re.finditer(r"\.", row)]
    if len(centres) != count:
        raise ReadError("a table's headings do not fit its columns", "Give the .sw# or .tr# file")
    kinds = _cells(headings[0], centres)
    below = [_cells(line, centres[1:]) for line in headings[1:]]
    names = [(kinds[0] or "sweep", _SWEEP_UNITS.get(kinds[0].lower(), sweep_unit(kinds[0])))]
    for column, kind in enumerate(kinds[1:]):
        element = ",".join(cells[column] for cells in below if cells[column])
        function, unit = _KINDS.get(kind.lower(), (kind, ""))
        # Under a label there may be a stale name, left from another column.
        if element and (unit or _TEMPLATE.fullmatch(kind.lower()) or kinds.count(kind) > 1):
            names.append((f"{function}({element})", unit))
        elif element and kind.lower() == "param":
            names.append((element, ""))
        else:
            names.append((kind or element or f"column{column + 2}", ""))
    return names


def _centres(line: str) -> list[float]:
    return [sum(match.span()) / 2 for match in re.finditer(r"\S+", line)]


def _cells(line: str, centres: list[float]) -> list[str]:
    """The words of a heading line, each under the nearest column."""
    words = line.split()
    if len(words) == len(centres) or not centres:
        return words
    cells = [""] * len(centres)
    for word, centre in zip(words, _centres(line), strict=True):
        cells[int(np.abs(np.subtract(centres, centre)).argmin())] = word
    return cells


def _run(tables: list[_Table]) -> Run:
    counts = [len(table.signals[0].values) for table in tables]
    signals = [
        Signal(same[0].name, np.concatenate([signal.values for signal in same]), same[0].unit)
        for same in zip(*(table.signals for table in tables), strict=True)
    ]
    run = Run(signals, counts=counts, name=tables[0].analysis)
    for name in tables[0].steps:
        values = [table.steps[name] for table in tables]
        if name == "TEMPERATURE" and "temp" in tables[0].steps:
            continue  # the title gives only the first of the stepped temperatures
        if name != "TEMPERATURE" or len(set(values)) > 1:
            run.outer.append(Signal(name, np.repeat(values, counts), sweep_unit(name)))
        elif signals[0].unit != "degC":
            run.values["T"] = f"{values[0]}C"
    return run
