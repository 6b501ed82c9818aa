"""What a header says each source unit did, added to a table that recorded only some of it."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Column, Floats, ReadError, Status, check_limit
from vtkit_core.vocabulary import kind_of

_STEP_SUFFIX = r"(\(\d+\)|\d*)"


@dataclass(frozen=True)
class Levels:
    """Voltages in equal steps, worked out only for the rows that a file holds.

    After `count` steps, `back` more lead the other way and end at `start`.
    """

    start: float
    step: float = 0.0
    count: int = 1
    back: int = 0

    def __len__(self) -> int:
        return self.count + self.back

    def at(self, positions: NDArray[np.intp]) -> Floats:
        """The levels at these positions, without float tails. After the last comes the first."""
        positions = positions % len(self)
        steps = np.where(positions < self.count, positions, len(self) - 1 - positions)
        return np.asarray(np.round(self.start + self.step * steps, 12) + 0.0, dtype=float)

    def and_back(self, *, turns_twice: bool = True) -> "Levels":
        """A double sweep, which measures its turning point twice or once."""
        return replace(self, back=self.count - (not turns_twice))

    def times(self, factor: float) -> "Levels":
        """Every level multiplied by `factor`."""
        return replace(self, start=factor * self.start + 0.0, step=factor * self.step)


@dataclass
class Terminal:
    """One source unit. `levels` are the volts it forced, or None where they are not known.

    `role` is "swept" (levels along a sweep), "stepped" (a level per sweep) or "fixed".
    """

    voltage: str
    current: str = ""
    role: str = "fixed"
    levels: Levels | None = None
    compliance: float | None = None


def ladder(start: float | None, step: float | None, count: float | None) -> Levels | None:
    """`count` levels in equal steps; None if any of the three is unknown."""
    if start is None or step is None or count is None or count < 1:
        return None
    check_limit("declared_count", count, "the number of steps that the header declares")
    return Levels(start, step, int(count))


def span(start: float | None, stop: float | None, step: float | None) -> Levels | None:
    """The levels from `start` as far towards `stop` as whole steps reach."""
    if start is None or stop is None or step is None or (step == 0 and start != stop):
        return None
    # The margin allows for a step that the header gives rounded, such as 0.333.
    count = min(abs((stop - start) / step) + 1.02, 1e18) if step else 1
    return ladder(start, math.copysign(step, stop - start), int(count))


def fixed(level: float | None) -> Levels | None:
    """The levels of a terminal that is held."""
    return None if level is None else Levels(level)


def named(columns: Iterable[Column], name: str) -> list[Column]:
    """The columns of this name, in any letter case and with any unit in brackets."""
    pattern = re.compile(rf"{re.escape(name)}(\s*[(\[][^\d\s]+[)\]])?", re.IGNORECASE)
    return [column for column in columns if name and pattern.fullmatch(column.name)]


def add_stacked(columns: list[Column], terminals: Sequence[Terminal], points: int = 0) -> list[str]:
    """Add the voltages that a table of stacked sweeps lacks. Gives warnings.

    `points` is the length of a sweep, if the file declares it. Where rows are missing, the swept
    voltage shows better where each sweep begins.
    """
    rows = np.size(columns[0].values)
    swept = next((terminal for terminal in terminals if terminal.role == "swept"), None)
    recorded = named(columns, swept.voltage) if swept else []
    is_recorded = bool(recorded) and np.asarray(recorded[0].values).dtype.kind == "f"
    if points and not (is_recorded and rows % points):
        sweep = np.arange(rows) // points
    elif is_recorded:
        sweep = _sweep_numbers(np.asarray(recorded[0].values))
    elif swept and swept.levels is not None:
        sweep = np.arange(rows) // len(swept.levels)
    else:
        sweep = np.zeros(rows, dtype=np.intp)
    warnings = []
    for terminal in terminals:
        levels = terminal.levels
        if levels is not None and not named(columns, terminal.voltage):
            columns.append(Column(terminal.voltage, _per_row(terminal, levels, sweep), "V"))
        if levels is not None and terminal.role == "stepped" and sweep[-1] + 1 < len(levels):
            warnings.append(f"it holds {sweep[-1] + 1} of the {len(levels)} sweeps of its header")
        _annotate(terminal, named(columns, terminal.voltage), named(columns, terminal.current))
    return warnings


def add_side_by_side(columns: list[Column], terminals: Sequence[Terminal]) -> list[str]:
    """Add the voltages that a table lacks whose steps are numbered columns: ID2, DrainI(2).

    Gives warnings.
    """
    names = {_bare(name) for t in terminals for name in (t.voltage, t.current)}

    def family(name: str) -> dict[str, Column]:
        pattern = re.compile(re.escape(_bare(name)) + _STEP_SUFFIX)
        others = [c for c in columns if _bare(c.name) not in names - {_bare(name)}]
        return {m[1]: c for c in others if name and (m := pattern.fullmatch(_bare(c.name)))}

    suffixes = list(max((family(terminal.current) for terminal in terminals), key=len, default=""))
    # The user may have renamed the currents.
    stems = {re.sub(r"[\d()]+$", "", c.name) for c in columns if kind_of(c.name) == "A"}
    suffixes = suffixes or list(max(map(family, sorted(stems - {"I", "i"})), key=len, default=""))
    is_stacked = len(suffixes) < 2 and any(
        t.role == "stepped" and t.levels is not None and len(t.levels) > 1 for t in terminals
    )
    if is_stacked and suffixes in ([], [""]):
        return add_stacked(columns, terminals)
    sweep = np.zeros(np.size(columns[0].values), dtype=np.intp)
    for terminal in terminals:
        levels = terminal.levels
        if levels is not None and not family(terminal.voltage):
            for suffix in (suffixes or [""]) if terminal.role == "stepped" else [""]:
                step = int(suffix.strip("()") or 1) - 1
                values = _per_row(terminal, levels, sweep + step)
                columns.append(Column(terminal.voltage + suffix, values, "V"))
        _annotate(terminal, family(terminal.voltage).values(), family(terminal.current).values())
    return _missing_points(terminals, len(sweep))


def _bare(name: str) -> str:
    """A name without case, spaces or a unit."""
    return re.sub(r"[\s_]|[(\[][^\d()\[\]]+[)\]]", "", name.lower())


def _missing_points(terminals: Sequence[Terminal], rows: int) -> list[str]:
    """The warning for side-by-side sweeps that are shorter than their header says."""
    declared = [len(t.levels) for t in terminals if t.role == "swept" and t.levels is not None]
    return [f"a sweep holds {rows} of its {count} points" for count in declared[:1] if rows < count]


def mark_compliance(column: Column, limit: float | None) -> None:
    """Mark readings that sit at the header's compliance, which most exports leave unmarked."""
    values = np.asarray(column.values)
    if not limit or values.dtype.kind != "f" or column.unit not in ("", "A"):
        return
    share = np.abs(values / limit)
    # A current that passes the limit shows that it was not in force, as in simulated data.
    if 0.998 <= np.fmax.reduce(share, axis=None, initial=0.0) <= 1.02:
        marks = (share >= 0.998) * np.uint8(Status.COMPLIANCE)
        column.status = marks if column.status is None else marks | np.asarray(column.status)


def _annotate(terminal: Terminal, voltages: Iterable[Column], currents: Iterable[Column]) -> None:
    for column in voltages if terminal.current else []:
        column.channel = terminal.voltage
    for column in currents:
        column.channel = terminal.voltage
        mark_compliance(column, terminal.compliance)


def _per_row(terminal: Terminal, levels: Levels, sweep: NDArray[np.intp]) -> Floats | float:
    if terminal.role == "fixed":
        return levels.start
    lengths = np.bincount(sweep - sweep[0])
    if terminal.role == "stepped":
        # Appended measurements go through all the steps again.
        if sweep[-1] < len(levels) or (sweep[0] == 0 and len(lengths) % len(levels) == 0):
            return levels.at(sweep)
        problem = f"it holds {sweep[-1] + 1} sweeps, but its header has {len(levels)} steps of"
    elif lengths[0] == len(levels):
        return levels.at(np.arange(len(sweep)))
    else:
        problem = f"a sweep has {lengths[0]} points, but its header has {len(levels)} values of"
    raise ReadError(
        f"{problem} {terminal.voltage}", f"Export it again with {terminal.voltage} as a column"
    )


def _sweep_numbers(swept: Floats) -> NDArray[np.intp]:
    """A sweep begins after a jump back or, if double, where the first two values come again."""
    known = np.flatnonzero(np.isfinite(swept))
    if len(known) < 3:
        return np.zeros(len(swept), dtype=np.intp)
    steps = np.diff(swept[known])
    jumps = steps * np.sign(np.sign(steps).sum()) < -0.6 * np.ptp(swept[known])
    if jumps.any():
        return np.cumsum(np.isin(np.arange(len(swept)), known[1:][jumps]))
    near = 0.45 * abs(swept[1] - swept[0])
    begins = np.abs(swept - swept[0]) <= near
    begins[:-1] &= np.abs(swept[1:] - swept[1]) <= near
    begins[-1] &= not abs(swept[-2] - swept[1]) <= near  # else the end of the way back
    begins[0] = True
    # A gap in a recorded voltage may hide a beginning; sweeps of equal length still show it.
    starts = np.flatnonzero(begins)
    if np.isnan(swept).any() and len(starts) > 1:
        return np.arange(len(swept)) // int(np.gcd.reduce(starts))
    return np.asarray(np.cumsum(begins) - 1)
