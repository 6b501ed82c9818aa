"""Reading MDM: a header, then a BEGIN_DB block for each curve."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import groupby, takewhile

import numpy as np

from vtkit_core import HEAD_BYTES, Changes, Column, ReadError, Record, Reviser, Source, check_limit
from vtkit_core.vocabulary import GLOSSARY, recognise
from vtkit_formats.mdm.header import (
    Header,
    facts_of,
    parameter_of,
    parse_header,
    spice_number,
    value_in,
)
from vtkit_formats.mdm.nodes import name_by_nodes
from vtkit_formats.mdm.remarks import REMARK, Levels, Remark, key_of, parse_remarks
from vtkit_formats.text.columns import make_columns
from vtkit_formats.text.revising import take_readings
from vtkit_formats.text.sheets import opening, plain_text, sheets
from vtkit_formats.text.sources import mark_compliance
from vtkit_formats.text.splitting import split
from vtkit_formats.text.workbook import is_workbook

_BEGIN = re.compile(r"""^[ \t"']*BEGIN_HEADER\b""", re.IGNORECASE | re.MULTILINE)
_UNCOMMENTED = re.compile(r"""^[ \t"']*+[^!\s,;]""", re.MULTILINE)
_WITH_COMMAS = re.compile(r"^(?!!).*,(LIN|LIST|LOG|CON),", re.IGNORECASE | re.MULTILINE)
_AGAIN = "Export or copy the file again"


@dataclass
class _Curve:
    levels: dict[str, float] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    closed: bool = False
    values: dict[str, float | str] = field(default_factory=dict)
    status: list[int] = field(default_factory=list)


def detect(source: Source) -> bool:
    # vtkit writes a comment for each curve above the header, so there may be megabytes of them.
    is_all_comments = not _UNCOMMENTED.search(source.head) and "!" in source.head
    return bool(_BEGIN.search(source.text if is_all_comments else opening(source)))


def read(source: Source) -> Iterator[Record]:
    """A record for each header, of which files joined together have several."""
    lines, rows, tags = _tagged(source)
    starts = [index for index, tag in enumerate(tags) if tag == "BEGIN_HEADER"]
    if not starts:
        raise ReadError("it has no BEGIN_HEADER, so it is no MDM file", "Leave out --reader")
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        if "END_HEADER" not in tags[start:stop]:
            raise ReadError("the file is cut short within its header", _AGAIN)
        end = tags.index("END_HEADER", start)
        header = parse_header([row for row in rows[start + 1 : end] if row])
        curves, warnings = _whole_curves(_curves(rows, tags, end + 1, stop), header)
        facts = facts_of(header.values)
        comments = list(takewhile(_is_comment, (lines[i] for i in range(start - 1, -1, -1))))
        _apply(parse_remarks(comments), curves, header)
        text = [line for line in comments[::-1] if not line.startswith(REMARK)]
        shown = "\n".join([*text, *lines[start : end + 1]]).strip()
        for _, group in groupby(curves, lambda c: (c.names, list(c.levels), c.values)):
            alike = list(group)
            columns, values = _columns(alike, header), facts.values | alike[0].values
            for name in [
                name for name, value in alike[0].values.items() if _is_literal(name, value)
            ]:
                label = np.full(sum(len(curve.rows) for curve in alike), values.pop(name))
                columns.append(Column(name, label, quantity="", stepped=True))
            assumed = str(values.pop("assumed", ""))
            yield Record(
                columns,
                values,
                header=shown,
                assumed=[name for name in assumed.split(";") if name],
                warnings=[*warnings, *facts.warnings],
                converted=len(text) < len(comments),
            )


def reviser(source: Source, record: Record) -> Reviser | None:
    """The readings may change, the values under ICCAP_VALUES, and the comments at the top."""
    lines, rows, tags = _tagged(source)
    start, end = tags.index("BEGIN_HEADER"), tags.index("END_HEADER")
    header = parse_header([row for row in rows[start + 1 : end] if row])
    is_whole = list(record.warnings) == facts_of(header.values).warnings
    if record.converted or header.reversed or any(tags[:start]) or not is_whole:
        return None
    names = [row[0] if row else "" for row in rows[:end]]
    free = {i: name for i, name in enumerate(names) if name in header.values}
    free = {i: name for i, name in free.items() if names.count(name) == 1}
    telling = {name: text for name, text in header.values.items() if parameter_of(name)[0]}
    columns = [column for column in record.columns if isinstance(column, Column)]
    forced = {c.name for c in columns if c.name.lower() in {s.name.lower() for s in header.inputs}}
    forced |= {column.name for column in columns if column.unit == "V"}
    limits = {column.name: _limit(column, header) for column in columns}

    @lru_cache(maxsize=1024)  # a lot has few sizes and temperatures
    def facts(*texts: str) -> tuple[dict[str, float | str], list[str]]:
        found = facts_of(dict(zip(telling, texts, strict=True)))
        return found.values, found.warnings

    def revise(changes: Changes) -> Record | None:
        shown, values = lines[: end + 1], dict(telling)
        for index, line in changes.lines.items():
            if index >= end:
                return None
            shown[index] = line = plain_text(line)
            name, *fields = _words(line) or [""]
            if not name and index < start and not line.startswith(REMARK):
                continue
            if name != free.get(index) or _WITH_COMMAS.search(line):
                return None
            if name in values:
                values[name] = value_in(fields)
        if not take_readings(changes.columns, columns, forced, limits):
            return None
        (stated, warnings), text = facts(*values.values()), "\n".join(shown).strip()
        return Record(changes.columns, stated, header=text, warnings=warnings)

    return revise if lines[:end] == source.lines[:end] else None


def _is_literal(name: str, value: float | str) -> bool:
    """Whether a label of the user's would, as a header's value, be taken for something else."""
    is_numeral = isinstance(value, str) and spice_number(value) is not None
    return name not in GLOSSARY and (is_numeral or recognise(name) is not None)


def _tagged(source: Source) -> tuple[list[str], list[list[str]], list[str]]:
    """The lines, the words of each, and its first word in capitals."""
    lines = _lines(source)
    rows = [_words(line) for line in lines]
    return lines, rows, [row[0].upper() if row else "" for row in rows]


def _lines(source: Source) -> list[str]:
    """The lines, also after a spreadsheet has put them into cells or between commas."""
    if is_workbook(source.data):
        return [line for sheet in sheets(source) for line in sheet.lines]
    lines = plain_text(source.text).split("\n")
    begin = _BEGIN.search(source.text)
    if begin and _WITH_COMMAS.search(source.text, begin.start(), begin.start() + HEAD_BYTES):
        return [line if line.startswith("!") else " ".join(split(line, ",")) for line in lines]
    return lines


def _is_comment(line: str) -> bool:
    return not _words(line)


def _apply(remarks: dict[Levels, Remark], curves: list[_Curve], header: Header) -> None:
    """Give back to the curves of a file that vtkit wrote their labels, marks and order."""
    common = remarks.get((), Remark())
    for curve in curves if remarks else []:
        own = remarks.get(key_of(curve.levels), Remark())
        curve.values = common.values | own.values
        if own.values:  # they say in full what the user inputs count
            curve.levels = {k: v for k, v in curve.levels.items() if k.lower() in header.units}
        marks = dict(own.status)
        curve.status = [marks.get(point, 0) for point in range(len(curve.rows))]
        for series in (curve.rows, curve.line_numbers, curve.status) if own.backwards else ():
            series.reverse()


def _words(line: str) -> list[str]:
    """The words of a line, without comments or what a spreadsheet adds."""
    if '"' in line or ";" in line or "," in line:
        line = re.sub(r'[";]|,(?!\d)', " ", line)
    words = line.split()
    return [] if words and words[0].startswith("!") else words


def _curves(rows: list[list[str]], tags: list[str], start: int, stop: int) -> list[_Curve]:
    curves: list[_Curve] = []
    for index in range(start, stop):
        row, tag = rows[index], tags[index]
        if tag == "BEGIN_DB":
            curves.append(_Curve())
        elif not row:
            continue
        elif not curves or curves[-1].closed:
            if spice_number(tag) is not None and len(row) > 1:
                raise ReadError(f"line {index + 1} has numbers outside BEGIN_DB and END_DB", _AGAIN)
        elif tag == "END_DB":
            curves[-1].closed = True
        elif tag in ("ICCAP_VAR", "USER_VAR"):
            level = spice_number(row[2]) if len(row) == 3 else None
            if level is not None:
                curves[-1].levels[row[1]] = level
            elif any(rows[index + 1 : stop]):
                raise ReadError(f"line {index + 1} gives no number for its variable", _AGAIN)
        elif tag.startswith("#"):
            curves[-1].names = curves[-1].names or " ".join(row).lstrip("# ").split()
        else:
            curves[-1].rows.append(row)
            curves[-1].line_numbers.append(index + 1)
    return curves


def _whole_curves(curves: list[_Curve], header: Header) -> tuple[list[_Curve], list[str]]:
    """The curves that reach their END_DB, and warnings where the header promised more."""
    points = next((source.points for source in header.inputs if source.order == 1), 0)
    total = math.prod(source.points for source in header.inputs)
    check_limit("declared_count", total, "the number of points that the header declares")
    whole = [curve for curve in curves if curve.closed and curve.rows]
    if not whole:
        raise ReadError("it holds no complete curve (BEGIN_DB to END_DB)", _AGAIN)
    for curve in whole:
        for row, line in zip(curve.rows, curve.line_numbers, strict=True):
            if len(row) != len(curve.names):
                cause = f"line {line} has {len(row)} values under {len(curve.names)} column names"
                raise ReadError(cause, "Correct that line")
    found = sum(len(curve.rows) for curve in whole)
    if len(whole) < len(curves) or (points and found < total):
        declared = f" of the {total} declared" if total > found else ""
        return whole, [f"the file is incomplete; its whole curves give {found} points{declared}"]
    return whole, []


def _columns(curves: list[_Curve], header: Header) -> list[Column]:
    lines = [line for curve in curves for line in curve.line_numbers]
    rows = [row for curve in curves for row in curve.rows]
    found = make_columns(curves[0].names, rows, lambda row: f"line {lines[row]}")
    lengths = [len(curve.rows) for curve in curves]
    for name in curves[0].levels:
        levels = [curve.levels[name] for curve in curves]
        is_stepped = len(set(levels)) > 1 and name.lower() not in header.units
        found.append(Column(name, np.repeat(levels, lengths), stepped=is_stepped))
    # Reversed, so that a measured column wins over a level of the same name.
    columns = {column.name.lower(): column for column in reversed(found)}
    columns = dict(reversed(columns.items()))
    for key in [key for key in columns if key.endswith("_actual")]:
        forced = key.removesuffix("_actual")
        columns[forced] = replace(columns.pop(key), name=forced)
    if "id" in columns and any(marks := [bits for curve in curves for bits in curve.status]):
        columns["id"].status = np.array(marks, dtype=np.uint8)
    for source in sorted(header.inputs, key=lambda source: source.sweep == "SYNC"):
        master = columns.get(source.master.lower())
        if source.name.lower() in columns or source.level is None:
            continue
        if source.sweep == "CON":
            columns[source.name.lower()] = Column(source.name, source.level)
        elif master:
            values = source.ratio * np.asarray(master.values, float) + source.level
            columns[source.name.lower()] = Column(source.name, values)
    for key, column in columns.items():
        column.unit = column.unit or header.units.get(key, "degC" if key == "temp" else "")
        column.channel = header.channels.get(key, "")
        quantity, unit = parameter_of(header.targets.get(key, ""))
        if quantity in ("W", "L", "m", "T"):
            column.quantity, column.unit, column.stepped = quantity, unit, False
    for column in columns.values():
        mark_compliance(column, _limit(column, header))
    name_by_nodes(columns, header)
    return list(columns.values())


def _limit(column: Column, header: Header) -> float | None:
    """The compliance of the source that a current flows through."""
    limits = {header.channels.get(s.name.lower()): s.compliance for s in header.inputs}
    return limits.get(column.channel) if column.unit == "A" else None
