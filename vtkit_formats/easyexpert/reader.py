"""Splitting an EasyEXPERT export into records, and each into its header and its table."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vtkit_core import Changes, Column, ReadError, Record, Reviser, Source, check_limit
from vtkit_core.vocabulary import calendars, kind_of, stamp_in
from vtkit_formats.easyexpert.setup import (
    Settings,
    facts_of,
    field,
    terminals_of,
    without_idle_polarity,
)
from vtkit_formats.table.records import only_table
from vtkit_formats.text.columns import make_columns, take_scalars
from vtkit_formats.text.numbers import is_number, number
from vtkit_formats.text.revising import take_readings, with_lines
from vtkit_formats.text.sheets import Sheet, opening, sheets
from vtkit_formats.text.sources import add_stacked, named
from vtkit_formats.text.splitting import COMMA_AND_SPACE, SPACES, has_decimal_commas
from vtkit_formats.text.transposed import transpose
from vtkit_formats.text.truncation import drop_cut_row, ends_cut

_MARKER = re.compile(
    r"""^[ "']*(?:Setup ?Title|Primitive ?Test|Data ?Name|RecordTime(?=.*\s+\W*Device ID)"""
    r"""|Test ?Parameter(?=\W+(?:[a-z]+\.[a-z]|Name\W+\w+\W+\w+\W+\w)))["']? *([,;\t])"""
    r"|^(?:SetupTitle|DataName)( )",
    re.IGNORECASE | re.MULTILINE,
)
_GROUP_TAGS = {"testparameter", "dutparameter", "metadata", "analysissetup"}
_DATA_TAGS = {"dataname", "dataunit", "datavalue"}
_HEADER_KEY = re.compile(
    r"setuptitle|(primitive|application|classic)test(name)?|test(date|time)|recordtime|deviceid"
    r"|count|flags?|remarks|name|value|dimension[12]|[a-z]\w+(\.[a-z]\w*)+"
)
_NAMING_KEYS = ("testtarget", "deviceid", "remarks")
_OF_THE_DEVICE = (*_NAMING_KEYS, "polarity", "lg", "wg", "l", "w", "temp")
# What differs from one run of a test to the next, and has no bearing on the columns.
_OF_THE_RUN = {*_OF_THE_DEVICE, "recordtime", "testdate", "testtime", "value"} - {"polarity"}
_OF_THE_RUN |= {"count", "iterationindex", "linkkey", "flag", "flags"}


def detect(source: Source) -> bool:
    return bool(_MARKER.search(opening(source)))


def read(source: Source) -> Iterator[Record]:
    """The records in the order in which they were measured."""
    found: list[tuple[Settings, Record]] = []
    faults: list[str] = []
    outer: Settings = {}
    for part in (part for sheet in _sheets(source) for part in _parts(sheet)):
        settings, body = _separate(part)
        settings = without_idle_polarity(settings)
        # An application test is followed by the classic tests that it ran.
        is_inner = field(settings, "entrypoint").lower() == "false"
        if is_inner:
            settings = {**settings, **{key: outer[key] for key in _OF_THE_DEVICE if key in outer}}
        else:
            outer = settings
        if "measurement.sampling.scale" in settings and not source.mapping:
            title = field(settings, "setuptitle")
            faults.append(f"the record {title!r} samples against time and sweeps no voltage")
        elif any(is_number(cell) for row in body for cell in row):
            record = _record(part, settings, body)
            if is_inner:
                found = [(s, r) for s, r in found if s is not outer or not _copies(r, record)]
            found.append((settings, record))
        elif settings and not (is_inner or "applicationtest" in settings):
            faults.append(f"the record at {part.place(0)} has no data")
    if not found:
        cause = faults[0] if faults else "it holds no EasyEXPERT record with data"
        raise ReadError(cause, "Export a sweep, with its measurement data")
    # People tell their transistors apart by the device's ID, or else in the remarks.
    texts = {key: {field(settings, key) for settings, _ in found} for key in _NAMING_KEYS}
    texts["remarks"].discard("")  # a remark on one record does not make it another transistor
    key = next((key for key in _NAMING_KEYS if len(texts[key]) > 1), "")
    for settings, record in _in_measured_order(found):
        if key == "remarks":
            record.remark = field(settings, key)
        elif key:
            record.part = field(settings, key)
        record.warnings, faults = [*record.warnings, *faults], []
        yield record


def reviser(source: Source, record: Record) -> Reviser | None:
    """The readings may change, and what the header says of the run, the device and the graph."""
    (sheet,) = _sheets(source)
    part, *others = _parts(sheet)
    settings, body = _separate(part)
    settings = without_idle_polarity(settings)
    columns = [column for column in record.columns if isinstance(column, Column)]
    if others or list(record.warnings) != facts_of(settings).warnings:
        return None
    terminals = terminals_of(
        settings, [c for c in columns if np.ndim(c.values)], np.size(columns[0].values)
    )
    forced = {column.name for t in terminals for column in named(columns, t.voltage)}
    limits = {column.name: t.compliance for t in terminals for column in named(columns, t.current)}
    top = part.part(0, part.rows[: max(i for i, row in enumerate(body) if not row or i == 0) + 1])
    keys = [_keys(row) if not body[index] else () for index, row in enumerate(top.rows)]
    own = [i for i, key in enumerate(keys) if key and key[-1] in {*_OF_THE_RUN, "name"}]
    free = {*own, *(i for i, key in enumerate(keys) if key[:1] == ("analysissetup",))}
    shown = _shown(part, body)

    def stated(rows: list[list[str]]) -> Settings:
        # Without a title, the row above RecordTime would be taken for one.
        return _separate(top.part(0, [["SetupTitle"], *(rows[i] for i in own)]))[0]

    before = stated(top.rows)

    def revise(changes: Changes) -> Record | None:
        lines, new = changes.lines, changes.columns
        if not (lines.keys() <= free and take_readings(new, columns, forced, limits)):
            return None
        changed, is_cut = with_lines(top, lines), ends_cut(changes.ending, sheet.delimiter)
        if is_cut or any(_keys(changed.rows[index]) != keys[index] for index in lines):
            return None
        after = stated(changed.rows)
        differing = {key: cells for key, cells in after.items() if cells != before.get(key)}
        if after.keys() != before.keys() or not differing.keys() <= _OF_THE_RUN:
            return None
        header = shown | {i: changed.text(i, i + 1) for i in lines if i in shown}
        return _described(new, {**settings, **differing}, header.values(), [])

    return revise


def _keys(row: list[str]) -> tuple[str, ...]:
    """The tag of a header's row, if it has one, and its key."""
    if _key(row) in _GROUP_TAGS:
        return _key(row), _key(row, 1).removeprefix("testrecord.")
    return (_key(row),)


def _copies(outer: Record, inner: Record) -> bool:
    """Whether an application test merely shows again what a classic test measured."""
    own, measured = (
        [
            np.asarray(c.values)
            for c in r.columns
            if isinstance(c, Column) and kind_of(c.name) == "A"
        ]
        for r in (outer, inner)
    )
    return any(np.array_equal(a, b) and np.any(a != a[0]) for a in own for b in measured)


def _sheets(source: Source) -> list[Sheet]:
    """The header outweighs a short table, so the delimiter is taken from a tag."""
    marker = _MARKER.search(source.head)
    if not marker:
        return sheets(source)
    (sheet,) = sheets(source)
    delimiter = COMMA_AND_SPACE if has_decimal_commas(sheet.lines[-12:]) else marker[1] or SPACES
    return [sheet if delimiter == sheet.delimiter else replace(sheet, delimiter=delimiter)]


def _key(row: list[str], position: int = 0) -> str:
    return row[position].lower().replace(" ", "") if len(row) > position else ""


def _parts(sheet: Sheet) -> list[Sheet]:
    """A record opens with its title, which in the short header stands above RecordTime."""
    keys = [_key(row) for row in sheet.rows]
    starts = [index for index, key in enumerate(keys) if key == "setuptitle"]
    starts = starts or [max(i - 1, 0) for i, key in enumerate(keys) if key == "recordtime"]
    starts = starts or [index for index, key in enumerate(keys) if key == "dataname"]
    bounds = [0, *starts[1:], len(keys)]
    return [sheet.part(a, sheet.rows[a:b]) for a, b in pairwise(bounds)]


def _separate(part: Sheet) -> tuple[Settings, list[list[str]]]:
    """The header by key, and the rows of the record with those of the header left blank."""
    settings: dict[str, list[str]] = {}
    body: list[list[str]] = []
    for index, row in enumerate(part.rows):
        if row[:1] == ["DataValue"]:  # as most rows are
            body.append(row)
            continue
        is_tagged = _key(row) in _GROUP_TAGS
        key, cells = _key(row, is_tagged), row[1 + is_tagged :]
        is_turned_tags = "datavalue" in (_key(row, 2), _key(row, 3), _key(row, 4))
        if not is_tagged and (is_turned_tags or not _HEADER_KEY.fullmatch(key)):
            body.append(row)
            continue
        if key == "recordtime" and index and "setuptitle" not in settings:
            settings["setuptitle"], body[-1] = body[-1][1:], []
        if key == "value":
            pairs = zip(settings.get("name", []), cells, strict=False)
            settings |= {name.lower(): [cell] for name, cell in pairs}
        settings[key.removeprefix("testrecord.")] = cells
        body.append([])
    return settings, body


def _record(part: Sheet, settings: Settings, body: list[list[str]]) -> Record:
    table = _upright(part.part(0, body))
    for row in table.rows:
        if _key(row) in ("dimension1", "dimension2"):
            settings = {**settings, _key(row): row[1:]}
    points, sweeps = (
        int(max((number(cell) or 0 for cell in settings.get(key, [])), default=0))
        for key in ("dimension1", "dimension2")
    )
    check_limit("declared_count", points * max(sweeps, 1), "the number of points declared")
    is_tagged = any(_key(row) == "datavalue" for row in table.rows)
    columns, warnings = _tagged(table, points * sweeps) if is_tagged else only_table(table)
    rows = np.size(columns[0].values)
    if rows > points * sweeps > 0:
        cause = f"the record at {part.place(0)} has {rows} rows but declares {points * sweeps}"
        raise ReadError(cause, "Export it again")
    if rows < points * sweeps:
        warnings = [f"it is cut short: {rows} whole rows are left of {points * sweeps}"]
    terminals = terminals_of(settings, columns, points or rows)
    for name in settings.get("function.user.name", []):
        is_derived = any(named(columns, terminal.current) for terminal in terminals)
        for column in named(columns, name) if is_derived else []:
            column.quantity = ""
    scalars = take_scalars(columns)
    incomplete = add_stacked(columns, terminals, points if sweeps > 0 else 0)
    lines = [*_shown(part, body).values(), *scalars]
    return _described(columns, settings, lines, warnings or incomplete)


def _shown(part: Sheet, body: list[list[str]]) -> dict[int, str]:
    """The lines of the header that are kept, by index."""
    kept = (i for i, row in enumerate(part.rows) if not body[i] and _key(row) != "analysissetup")
    return {index: part.text(index, index + 1) for index in kept}


def _described(
    columns: list[Column], settings: Settings, header: Iterable[str], warnings: list[str]
) -> Record:
    facts = facts_of(settings)
    return Record(
        columns,
        facts.values | stamp_in(_stamp(settings)),
        header="\n".join(filter(None, header)),
        name=field(settings, "setuptitle"),
        warnings=[*warnings, *facts.warnings],
        statements=list(facts.statements.values()),
    )


def _upright(table: Sheet) -> Sheet:
    """Undo the export option that makes each variable a row."""
    filled = [index for index, row in enumerate(table.rows) if row]
    first = table.rows[filled[0]]
    if "datavalue" in (_key(first, position) for position in range(1, 6)):
        return transpose(table, filled, [])
    rows = [row[_key(row) in _DATA_TAGS :] for row in table.rows]
    is_series = (len(rows[i]) > 3 and not is_number(rows[i][0]) for i in filled)
    if all(is_series) and all(any(map(is_number, rows[i])) for i in filled):
        return transpose(table.part(0, rows), filled, [])
    return table


def _tagged(table: Sheet, declared: int) -> tuple[list[Column], list[str]]:
    keyed = [(index, _key(row), row) for index, row in enumerate(table.rows) if row]
    heads = {key: row[1:] for _, key, row in keyed if key in ("dataname", "dataunit")}
    indices = [index for index, key, _ in keyed if key == "datavalue"]
    for index, key, row in (one for one in keyed if one[1] != "datavalue"):
        is_among_data = indices[0] < index < indices[-1] or key.startswith("dataval")
        if is_among_data and any(map(is_number, row)):
            raise ReadError(f"{table.place(index)} lacks its DataValue tag", "Correct that line")
    rows = [table.rows[index][1:] for index in indices]
    warnings = drop_cut_row(table, indices, rows, is_short=len(rows) < declared)
    if "dataname" not in heads or not rows:
        raise ReadError(f"the table at {table.place(0)} lacks names or rows", "Export it again")
    if table.delimiter == SPACES and len(set(map(len, rows))) > 1:
        raise ReadError("some cells are empty, and spaces do not show which", "Export with commas")
    names, units = heads["dataname"], heads.get("dataunit", [])
    return make_columns(
        names, rows, lambda row: table.place(indices[row]), units, warnings
    ), warnings


def _in_measured_order(found: list[tuple[Settings, Record]]) -> list[tuple[Settings, Record]]:
    """Exports list the newest record first, but files joined by hand need not."""
    stamps = [_stamp(settings) for settings, _ in found]
    if not (readings := calendars(stamps)):
        return found[::-1]
    times = [readings[0][stamp] for stamp in stamps]
    return [found[index] for index in sorted(range(len(found)), key=lambda i: (times[i], -i))]


def _stamp(settings: Settings) -> str:
    apart = f"{field(settings, 'testdate')} {field(settings, 'testtime')}"
    return field(settings, "recordtime") or apart
