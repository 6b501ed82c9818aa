"""A run from the columns of a file that does not say how its sweeps were nested."""

import re
from collections.abc import Sequence

import numpy as np

from vtkit_formats.circuit.run import UNRECORDED_SWEEP, Run, Samples, Signal


def whole_lines(lines: list[str]) -> tuple[list[str], list[str]]:
    """The lines of a table and a warning, less a last row that was cut within a number.

    Such a number still parses, to a wrong value.
    """
    if len(lines) < 3 or not re.match(r"[\s,;]*[-+.0-9]", lines[-1]):
        return lines, []
    last, before = (re.split(r"[,;\t]| +", line.strip()) for line in lines[:-3:-1])
    exponents = [len(re.sub(r"^[^eE]*", "", row[-1])) for row in (last, before)]
    if len(last) < len(before) or (last[-1] and exponents[0] < min(exponents[1], len("e-06"))):
        return lines[:-1], ["the last line is cut short, and is left out"]
    return lines, []


def restarts(sweep: Samples) -> list[int]:
    """The length of each pass: an outer sweep shows only where the inner one starts again."""
    at_start = sweep == sweep[0]
    starts = np.flatnonzero(at_start[1:] & ~at_start[:-1]) + 1
    return [int(n) for n in np.diff(starts, prepend=0, append=len(sweep))]


def nested(signals: list[Signal], counts: Sequence[int]) -> Run:
    """The passes as tables. A parameter that is fixed within each is an outer sweep.

    Where such parameters do not tell the tables apart, they are numbered as well.
    """
    starts = np.cumsum(counts) - counts
    outer = [
        signal
        for signal in signals[1:]
        if signal.unit in ("", "degC")
        and signal.name.isidentifier()
        and np.array_equal(signal.values, np.repeat(signal.values[starts], counts))
        and (signal.unit or np.ptp(signal.values) > 0)
    ]
    rest = [signal for signal in signals if signal not in outer]
    if len({tuple(signal.values[start] for signal in outer) for start in starts}) < len(counts):
        outer.append(
            Signal(UNRECORDED_SWEEP, np.repeat(np.arange(len(counts), dtype=float), counts))
        )
    return Run(rest, outer, list(counts))
