"""The results of .measure (.ms#, .mt#), in each layout of .option measform."""

import math
import re
from itertools import takewhile

import numpy as np

from vtkit_core import ReadError, Source
from vtkit_formats.circuit import Run, Signal
from vtkit_formats.circuit.numbers import number

_REMEDY = "Run the simulation again"


def is_measures(head: str) -> bool:
    """Whether the text opens with the line that names the simulator."""
    return bool(re.match(r'[\s"]*\$DATA[0-9]+\s+SOURCE=', head, re.IGNORECASE))


def read_measures(source: Source) -> Run:
    """A row per run of the analysis. A failed measure is NaN."""
    header: list[str] = []
    lines: list[str] = []
    for line in source.lines:
        text = line.replace('"', "").strip()
        if text.strip(",; \t"):
            (header if text.upper().startswith(("$", "#", ".TITLE")) else lines).append(text)
    names, words = _assignments(lines) if lines and "=" in lines[0] else _table(lines)
    values = [number(word) for word in words]
    if None in values:
        raise ReadError(f"{words[values.index(None)]!r} stands where a number belongs", _REMEDY)
    if not names or len(values) < len(names):
        raise ReadError("this measure file has no complete row", _REMEDY)
    rows, left_over = divmod(len(values), len(names))
    table = np.array(values[: rows * len(names)], dtype=float).reshape(rows, -1).T
    if names[-1].lower() == "alter#" and not all(n >= 1 and n.is_integer() for n in table[-1]):
        raise ReadError("values are missing, so the rows do not line up with the names", _REMEDY)
    signals = [
        Signal(name, column, "degC" if name.lower() == "temper" else "")
        for name, column in zip(names, table, strict=True)
    ]
    # Only a swept file starts with a column that can label the rows.
    labels = {value for value in table[0] if math.isfinite(value)}
    if names[0].lower() != "index" and (rows == 1 or len(labels) < rows):
        signals.insert(0, Signal("row", np.arange(1.0, rows + 1)))
    warnings = [f"the simulation was interrupted; kept its complete rows, {rows}"] * bool(left_over)
    return Run(signals, header="\n".join(header), name="measures", warnings=warnings)


def _table(lines: list[str]) -> tuple[list[str], list[str]]:
    """Names and then rows, wrapped or not, with blanks or commas between them."""
    if lines and ";" in lines[0]:  # saved by a spreadsheet that writes decimal commas
        lines = [line.replace(",", ".").replace(";", ",") for line in lines]
    if lines and "," in lines[0]:
        words = [cell.strip() or "nan" for line in lines for cell in line.rstrip(", ").split(",")]
    else:
        words = " ".join(lines).split()
    # alter# ends the names. Where it is absent the first number does, but a name can look like one.
    lowered = [word.lower() for word in words]
    if "alter#" in lowered:
        count = lowered.index("alter#") + 1
    else:
        count = len(list(takewhile(lambda word: number(word) is None, words)))
    return words[:count], words[count:]


def _assignments(lines: list[str]) -> tuple[list[str], list[str]]:
    """A line "name = value" per measure; what follows the value (trig=, targ=) is left out."""
    pairs = [
        match.groups() for line in lines if (match := re.match(r"([^\s=]+)\s*=\s*(\S+)", line))
    ]
    names = list(dict.fromkeys(name for name, _ in pairs))
    if any(name != names[index % len(names)] for index, (name, _) in enumerate(pairs)):
        raise ReadError("the measures are not the same in every row", _REMEDY)
    return names, [value for _, value in pairs]
