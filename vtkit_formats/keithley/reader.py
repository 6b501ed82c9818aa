"""Pairing each data sheet of a Keithley 4200 workbook with its block of settings."""

import re
from collections.abc import Iterator

import numpy as np

from vtkit_core import Column, ReadError, Record, Source
from vtkit_core.vocabulary import facts_in, key_of, stamp_in
from vtkit_formats.keithley.settings import Run, is_rule, parse_runs, terminals_of
from vtkit_formats.table.records import only_table
from vtkit_formats.text.columns import take_scalars
from vtkit_formats.text.numbers import is_number
from vtkit_formats.text.sheets import Sheet, opening, sheets
from vtkit_formats.text.sources import Terminal, add_side_by_side
from vtkit_formats.text.workbook import is_workbook

_TERMINALS = re.compile(r"""^[ "']*Device Terminal["']? *[,;\t]""", re.IGNORECASE | re.MULTILINE)
_MEASURED = re.compile(r"\w+ ?[VI]\s*(\(\d+\))?", re.IGNORECASE)
_APPEND = re.compile(r"data|append\d+")
_FIRST_RUN = ("data", "initialrun", "latestrun")


def detect(source: Source) -> bool:
    """By the settings. A data sheet saved alone is a plain table."""
    if is_workbook(source.data) or not source.head:
        return bool(_TERMINALS.search(opening(source)))
    # In text the settings may follow a long table.
    return bool(_TERMINALS.search(source.head) or _TERMINALS.search(_ending(source)))


def read(source: Source) -> Iterator[Record]:
    """A record for each run. Appended runs are repeats; other runs may be other transistors."""
    tables: list[Sheet] = []
    runs: list[Run] = []
    for sheet in sheets(source):
        own_tables, settings = _separate(sheet)
        tables += own_tables
        runs += parse_runs(settings)
    if not tables:
        raise ReadError(
            "it holds the settings of a Keithley 4200 test but no data",
            "Give the whole workbook, or the data sheet",
        )
    names = [_plain(table.name) for table in tables]
    are_appends = all(map(_APPEND.fullmatch, names))
    records, skipped = [], []
    for position, table in enumerate(tables):
        run, is_borrowed = _run_for(position, names, runs), 0 < position >= len(runs)
        try:
            record = _record(table, run, has_settings=bool(runs), is_borrowed=is_borrowed)
        except ReadError as error:
            if not (is_borrowed and table.name):
                raise
            skipped.append(f"sheet {table.name!r} is left out: {error.cause}")  # the user's own
            continue
        records.append(record)
        record.part = "" if are_appends else table.name or f"run {position + 1}"
    records[0].warnings = [*records[0].warnings, *skipped]
    if len(records) == 1:
        records[0].part = ""
    # Clarius puts the newest run first.
    if all(re.fullmatch(r"run\d+", name) for name in names):
        records.sort(key=lambda record: int(_plain(record.name)[3:]))
        for record in records:
            record.remark, record.part = record.part, ""
    yield from records


def _ending(source: Source) -> str:
    return Source(source.path, source.data[-16384 - len(source.data) % 2 :]).head


def _plain(name: str) -> str:
    return name.lower().replace(" ", "")


def _separate(sheet: Sheet) -> tuple[list[Sheet], list[list[str]]]:
    """The tables and the rows of settings in a sheet; text can hold both, in either order."""
    if _plain(sheet.name) == "calc":
        return [], []
    rows = sheet.rows
    is_data = [bool(row) and is_number(row[0] or "".join(row[1:2])) for row in rows]
    tops = [
        index
        for index, row in enumerate(rows)
        if not is_data[index] and any(is_data[index + 1 : index + 3])
        if any(map(_MEASURED.fullmatch, row)) and row[0].lower() != "name"
    ]
    if not tops and sum(is_data) > 2:
        tops = [max(is_data.index(True) - 1, 0)]  # the user renamed every column
    tables, settings = [], list(rows)
    for top, limit in zip(tops, [*tops[1:], len(rows)], strict=False):
        opens = (i for i in range(top, limit) if is_rule(rows[i]) or _opens_settings(rows[i]))
        stop = next(opens, limit)
        tables.append(sheet.part(top, rows[top:stop]))
        settings[top:stop] = [[]] * (stop - top)
    return tables, settings


def _opens_settings(row: list[str]) -> bool:
    return bool(row) and row[0].lower() in ("test name", "device terminal")


def _run_for(position: int, names: list[str], runs: list[Run]) -> Run | None:
    name = names[position]
    for wanted in _FIRST_RUN if name == "data" else (name,):
        if found := [run for run in runs if name and _plain(run.name) == wanted]:
            return found[0]
    is_own = len(runs) == len(names) and (len(runs) == 1 or not name)
    if is_own:
        return runs[position]
    # A sheet renamed outside the program: safe only if all runs were set up alike.
    keys = ("device terminal", "forcing function", "start/level", "stop", "step")
    setups = {str([run.entries.get(key) for key in keys]) for run in runs}
    return runs[0] if len(setups) == 1 else None


def _record(table: Sheet, run: Run | None, *, has_settings: bool, is_borrowed: bool) -> Record:
    columns, warnings = only_table(table)
    terminals = terminals_of(run) if run else []
    for column in columns:
        if run and _stem(column) in run.formulas:
            column.quantity = ""
    scalars = take_scalars(columns)
    recorded = len(columns)
    incomplete = add_side_by_side(columns, terminals)
    warnings = warnings or incomplete
    for terminal in terminals:
        _name_by_terminal(columns, terminal, run.label_of(terminal.voltage) if run else "")
    if is_borrowed and (taken := [c.name for c in columns[recorded:] if np.any(c.values)]):
        warnings.append(f"{table.name} has no settings of its own; {taken[0]} is another run's")
    if has_settings and not run:
        warnings.append(f"no settings are named {table.name!r}, so its fixed biases are not known")
    facts = facts_in([[table.name]], "sheet")
    return Record(
        columns,
        facts.values | stamp_in("\n".join(run.lines if run and not is_borrowed else [])),
        header="\n".join([*(run.lines if run else []), *scalars]),
        name=table.name,
        warnings=[*warnings, *facts.warnings],
        statements=list(facts.statements.values()),
    )


def _name_by_terminal(columns: list[Column], terminal: Terminal, label: str) -> None:
    """A voltage under a name of the user's own is known by the terminal that it was applied to."""
    quantity = key_of(f"{label}V")[0]
    for column in columns:
        is_voltage = _stem(column) == terminal.voltage.upper()
        if is_voltage and quantity and not key_of(terminal.voltage)[0]:
            column.quantity = quantity


def _stem(column: Column) -> str:
    return column.name.partition("(")[0].strip().upper()
