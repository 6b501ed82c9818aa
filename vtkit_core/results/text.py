"""Tables for people: plain text that fits the terminal and never cuts a number."""

import math
import os
import re
import shutil
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TextIO

import numpy as np
import pandas as pd

from vtkit_core.output import printable
from vtkit_core.results import RESULT_COLUMNS
from vtkit_core.results.comparison import stem
from vtkit_core.results.export import cells
from vtkit_core.results.meanings import Meanings, flag_counts, meanings_of, severities
from vtkit_core.results.severity import FlagDefinition
from vtkit_core.schema import FURTHER_DIMENSIONS
from vtkit_core.units import format_quantity

_PIPE_WIDTH = 120
_GAP = "  "
# What names a row rather than being its result: shown once above the rows that share it.
_HEADINGS = ("source", "device", "polarity", "W", "L", "m", "lot", "wafer", "x", "y")
_CONDITIONS = ("T", "Vg", "Vd", "Vs", "Vds", "Vbs", *FURTHER_DIMENSIONS)
_BIASES = ("vds_lin", "vds_sat", "vbs", "vgs_on")  # of the summary; like conditions, in V
_RARE = ("v_min_current", "vt_power_law", "exponent", "repeat_scatter")
_MOBILITY = ("m²/Vs", "m^2/Vs")
# The values that an invalid flag rules out.
_JUDGED = ("vt", "difference")
_PREFIXED = ("A", "Gy", "ohm", "F", "S", "Hz", "A/V", "A/V^2", "A/V²")


@dataclass(frozen=True)
class Column:
    """The cells of a column as text. `title` stands above it in place of its name."""

    name: str
    unit: str
    cells: list[str]
    numeric: bool
    title: str = ""

    @cached_property
    def width(self) -> int:
        return max(
            len(self.title or self.name), len(self.unit), max(map(len, self.cells), default=0)
        )

    def phrase(self, row: int) -> str:
        return f"{self.name} {self.cells[row]} {self.unit}".rstrip() if self.cells[row] else ""


def write_table(
    frames: Iterable[pd.DataFrame],
    stream: TextIO,
    units: Mapping[str, str] | None = None,
    title: str = "",
) -> None:
    """The rows of each frame under their own header, then each flag's explanation once.

    The frame's `attrs` may have:
    optional  Columns to add, in this order, as far as there is room.
    wanted    How many of those are worth moving the devices' names into headings for. With it, the
              columns keep the order that they have in the frame.
    labels    Columns, beside the usual ones, to state once if they are constant.
    headings  Shorter titles for some columns.
    hidden    Columns not to show.
    """
    width = width_of(stream)
    counts: Counter[str] = Counter()
    meanings: dict[str, FlagDefinition] = {}
    for number, frame in enumerate(frames):
        lines, _ = page(frame, frame.attrs.get("units", {}) | dict(units or {}), width, title)
        stream.write("\n" * bool(number) + "\n".join(lines) + "\n")
        counts.update(flag_counts(frame))
        meanings |= meanings_of(frame)
    stream.writelines(line + "\n" for line in explanations(counts, meanings, width))


def columns_of(frame: pd.DataFrame, units: Mapping[str, str]) -> tuple[list[Column], list[Column]]:
    """The labels that all rows share, and the other columns that are worth showing."""
    titles, hidden = frame.attrs.get("headings", {}), frame.attrs.get("hidden", ())
    columns = [
        replace(format_column(str(name), values, units.get(name, "")), title=titles.get(name, ""))
        for name, values in frame.items()
        if name not in hidden
    ]
    columns = [column for column in columns if any(column.cells) or column.name == "vt"]
    if "flags" in frame and any(column.name in _JUDGED for column in columns):
        invalid = (severities(frame) == "invalid").tolist()
        columns = [_bracketed(c, invalid) if c.name in _JUDGED else c for c in columns]
    if _device_tells_source(frame):
        columns = [column for column in columns if column.name != "source"]
    labels = {*_HEADINGS, *_CONDITIONS, "method", "law", *frame.attrs.get("labels", ())}
    constant = [c for c in columns if c.name in labels and len(set(c.cells)) == 1]
    if len(constant) == len(columns):
        constant = []
    hoisted = {column.name for column in constant}
    return constant, [column for column in columns if column.name not in hoisted]


def page(
    frame: pd.DataFrame, units: Mapping[str, str], width: int, title: str
) -> tuple[list[str], list[str]]:
    """The lines: what all rows share, then the rows. And the columns that found no room."""
    constant, rest = columns_of(frame, units)
    lines = textwrap.wrap(printable(title), width, break_long_words=False, break_on_hyphens=False)
    lines += _wrapped([column.phrase(0) for column in constant], width)
    lines += [""] if lines else []
    if frame.empty:
        return [*lines, "(no rows)"], []
    remarks = next((column for column in rest if column.name == "flags"), None)
    rest = [column for column in rest if column is not remarks]
    headings, shown = _fitted(rest, remarks, frame.attrs, width)
    placed = {column.name for column in (*headings, *shown)}
    left_out = [column.name for column in rest if column.name not in placed]
    return [*lines, *_body(headings, shown, remarks, width)], left_out


def condensed(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `to_table`, with outputs and further labels as optional, in order of interest."""
    outputs = table.attrs["outputs"]
    # With several methods, the outputs of each would leave their columns mostly empty.
    common = ("i_on", "i_off") if table["method"].nunique() > 1 else ()
    first = [name for name in ("hysteresis", "swing", "dibl_per_volt", *common) if name in outputs]
    # Few curves have these, and the remedies of their flags point to them.
    first = [*(name for name in _RARE if name in outputs and table[name].notna().any()), *first]
    labels = [name for name in table if name not in (*RESULT_COLUMNS, *outputs)]
    own = [n for n in labels if n not in (*_HEADINGS, *_CONDITIONS, *table.attrs["conditions"])]
    table.attrs["optional"] = list(dict.fromkeys([*first[:1], *own, *first, *outputs]))
    table.attrs["labels"] = labels
    # The flags are explained below the table, each with its severity.
    table.attrs["hidden"] = ["severity"]
    return table


def _device_tells_source(frame: pd.DataFrame) -> bool:
    """The device is named after its file, or has several: then the paths are only clutter."""
    if "device" not in frame or "source" not in frame:
        return False
    pairs = frame[["device", "source"]].drop_duplicates()
    named = (str(device).split(":")[0] in str(source) for device, source in pairs.to_numpy())
    return bool(pairs["device"].duplicated().any()) or all(named)


def has_edge(stream: TextIO) -> bool:
    """Whether a line longer than `width_of` would be folded, or go against the user's wish."""
    return stream.isatty() or "COLUMNS" in os.environ


def width_of(stream: TextIO) -> int:
    """How long a line may be on this terminal, pipe or file."""
    if stream.isatty():
        return shutil.get_terminal_size().columns
    setting = os.environ.get("COLUMNS", "")
    return max(int(setting), 40) if setting.isdecimal() else _PIPE_WIDTH


def format_column(name: str, values: pd.Series, unit: str) -> Column:
    """The column as text, in the unit that people would use."""
    name, unit = printable(name), "" if unit == "1" else printable(unit)
    if values.dtype.kind not in "fiu":
        return Column(name, "", cells(values, lambda value: printable(str(value))), False)
    if unit in _MOBILITY:
        return Column(name, "cm2/Vs", cells(values * 1e4, "{:.4g}".format), True)
    if name.startswith("reliability_"):
        return Column(name, "%", cells(values * 100, "{:.0f}".format), True)
    if name.endswith("_ratio"):
        return Column(name, unit, cells(values, _power_of_ten), True)
    if name.strip("|") in _BIASES:
        return Column(name, unit, cells(values.round(4) + 0, "{:g}".format), True)
    if name == "tox" or name.startswith("length_offset"):
        return Column(name, "nm", cells(values * 1e9, "{:.4g}".format), True)
    if unit == "m":
        return Column(name, "um", cells(values * 1e6, "{:.6g}".format), True)
    if unit == "Gy" and stem(name) in _CONDITIONS:
        return Column(
            name, unit, cells(values, lambda v: format_quantity(v, digits=6).replace(" ", "")), True
        )
    if stem(name) in (*_CONDITIONS, *_HEADINGS):
        return Column(name, unit, cells(values + 0, "{:.6g}".format), True)
    if unit in ("V", "V/V", "V/dec", "V/decade"):
        size = np.abs(values[np.isfinite(values) & (values != 0)]) * 1e3
        decimals = 2 if "sigma" in name or (len(size) and size.max() < 10) else 1
        return Column(name, f"m{unit}", cells(values * 1e3, lambda v: _fixed(v, decimals)), True)
    if unit in _PREFIXED:
        return Column(name, unit, cells(values, _prefixed), True)
    return Column(
        name, unit, cells(values, str if values.dtype.kind != "f" else "{:.5g}".format), True
    )


def _bracketed(column: Column, invalid: list[bool]) -> Column:
    """The column with brackets around the values that are ruled out."""
    pairs = zip(column.cells, invalid, strict=True)
    return replace(column, cells=[f"({cell})" if cell and out else cell for cell, out in pairs])


def _fixed(value: float, decimals: int) -> str:
    """A fixed number of decimals, but a small value is never shown as 0."""
    return f"{value:.{decimals}f}" if value == 0 or abs(value) >= 10**-decimals else f"{value:.1g}"


def _power_of_ten(value: float) -> str:
    return f"{value:.3g}" if abs(value) < 999.5 else re.sub(r"e\+0?", "e", f"{value:.1e}")


def _prefixed(value: float) -> str:
    if math.isfinite(value) and 1e-18 <= abs(value) < 1e15:
        return format_quantity(value, digits=3).replace(" ", "")
    return f"{value:.3g}"


def _wrapped(phrases: Sequence[str], width: int, indent: str = "") -> list[str]:
    """The phrases on as few lines as they fit, none of them broken."""
    lines: list[str] = []
    for phrase in filter(None, phrases):
        if lines and len(lines[-1]) + 3 + len(phrase) <= width:
            lines[-1] += f"   {phrase}"
        else:
            lines.append(indent + phrase if lines else phrase)
    return lines


def _span(columns: Iterable[Column]) -> int:
    return sum(column.width + len(_GAP) for column in columns) - len(_GAP)


def _fitted(
    columns: list[Column], remarks: Column | None, attrs: Mapping[str, Any], width: int
) -> tuple[list[Column], list[Column]]:
    """The columns that go into a heading above each device's rows, and those of the rows."""
    optional = attrs.get("optional", ())
    extras = [column for name in optional for column in columns if column.name == name]
    shown = [column for column in columns if column.name not in optional]
    # Rare long lists of flags go on a line of their own rather than shape the whole table.
    typical = int(np.percentile([len(cell) for cell in remarks.cells], 75)) if remarks else 0
    room = width - (max(typical, 5) + len(_GAP) if remarks else 0)
    headings: list[Column] = []
    names = [column for column in shown if stem(column.name) in _HEADINGS]
    # Short names free too little room to be worth a line each.
    wanted = attrs.get("wanted", 1) if "wanted" not in attrs or _span(names) > width // 4 else 0
    if _span(shown + extras[:wanted]) > room:
        headings = names
        shown = [column for column in shown if stem(column.name) not in _HEADINGS] or shown
        room -= len(_GAP)
    for extra in extras:
        if _span([*shown, extra]) > room:
            break
        shown.append(extra)
    if "wanted" in attrs:
        placed = {column.name for column in shown}
        shown = [column for column in columns if column.name in placed]
    return headings, shown


def _body(
    headings: list[Column], shown: list[Column], remarks: Column | None, width: int
) -> Iterator[str]:
    """One line per row, under a heading for each device if there are such columns."""
    indent = _GAP if headings else ""
    pattern = indent + _GAP.join(f"{{:{'>' if c.numeric else '<'}{c.width}}}" for c in shown)
    titles = pattern.format(*(column.title or column.name for column in shown))
    yield f"{titles}{_GAP}flags" if remarks else titles.rstrip()
    if any(column.unit for column in shown):
        yield pattern.format(*(column.unit for column in shown)).rstrip()
    last = None
    for row, values in enumerate(zip(*(column.cells for column in shown), strict=True)):
        if headings and (key := [column.cells[row] for column in headings]) != last:
            last = key
            yield from _wrapped([_heading(column, row) for column in headings], width, " ")
        line, flags = pattern.format(*values), remarks.cells[row] if remarks else ""
        if flags and len(line) + len(_GAP) + len(flags) > width:
            yield line.rstrip()
            yield from (
                f"      {part}" for part in textwrap.wrap(flags.replace(";", "; "), width - 6)
            )
        else:
            yield f"{line}{_GAP}{flags}".rstrip()


def _heading(column: Column, row: int) -> str:
    if column.name == "polarity" and column.cells[row]:
        return f"{column.cells[row]}-type"
    return column.cells[row] if column.name in ("device", "source") else column.phrase(row)


def explanations(counts: Mapping[str, int], meanings: Meanings, width: int) -> list[str]:
    """What each flag means, after an empty line."""
    lines = []
    for name, count in counts.items():
        flag, rows = meanings[name], f"{count} row{'s' * (count > 1)}"
        text = f"{name} ({flag.severity}, {rows}): {flag.explanation} {flag.remedy}"
        lines += paragraph(text, width)
    return ["", *lines] if lines else []


def paragraph(text: str, width: int) -> list[str]:
    """The text with a hanging indent."""
    return textwrap.wrap(printable(text), width, subsequent_indent=_GAP * 2, break_on_hyphens=False)
