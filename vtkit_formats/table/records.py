"""The tables of a sheet into records."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vtkit_core import Column, NotData, ReadError, Record, check_limit
from vtkit_core.vocabulary import Facts, Statement, facts_in, kind_of, names_things, stamp_in
from vtkit_formats.table.alignment import lined_up, take_margin
from vtkit_formats.table.annotations import (
    fill_down,
    take_letter_columns,
    take_marks,
    take_unit_columns,
)
from vtkit_formats.table.blocks import Stretch, find_blocks, is_comment
from vtkit_formats.table.outline import Table, device_in, facts_of, find_tables
from vtkit_formats.text.columns import make_columns, take_scalars
from vtkit_formats.text.headings import stated_units, units_in
from vtkit_formats.text.numbers import is_number
from vtkit_formats.text.sheets import Sheet
from vtkit_formats.text.transposed import transpose
from vtkit_formats.text.truncation import drop_cut_row


def upright(sheet: Sheet) -> Sheet:
    """The sheet itself or, if each variable is a row, the sheet turned to columns."""
    if max(map(len, sheet.rows), default=0) < 6 or sum(map(bool, sheet.rows)) > 200:
        return sheet
    series = [
        index
        for index, row in enumerate(sheet.rows)
        if len(row) > 5 and row[0] and not is_number(row[0]) and not is_comment(row)
        if sum(map(is_number, row[1:])) >= max(4, len(row) // 2)
    ]
    rest = [row for index, row in enumerate(sheet.rows) if row and index not in series]
    width = max((len(sheet.rows[index]) for index in series), default=0)
    has_heading = any(len(row) >= width - 1 for row in rest)
    if len(series) < 2 or has_heading or any(is_number(row[0]) for row in rest):
        return sheet
    return transpose(sheet, series, rest)


def sheet_records(
    sheet: Sheet, blocks: list[Stretch], faults: list[ReadError], *, one_of_several: bool
) -> Iterator[Record]:
    """A record for each table, or each labelled group of columns in it.

    A table that cannot be read adds to `faults`, and so costs only itself.
    """
    tables = find_tables(sheet, blocks)
    from_name, name_part = _label(sheet.name, "sheet")
    footer = [i for i in range(tables[-1].data[-1] + 1, len(sheet.rows)) if sheet.rows[i]]
    try:
        _apply_footer(sheet, tables, footer)
    except ReadError as error:
        raise _if_no_measurement(error, tables[:1]) from None
    for table in tables:
        try:
            columns, warnings, margin = _columns(sheet, table)
        except ReadError as error:
            faults.append(_if_no_measurement(error, [tables[0], table]))
            continue
        facts = table.facts.over(facts_in(margin)).over(from_name)
        around = table.header + footer * (table is tables[-1])
        header = [*(sheet.text(i, i + 1) for i in around), *(" ".join(row) for row in margin)]
        # Above the first table, the file's own date may precede that of the measurement.
        stamp = stamp_in("\n".join(header[::-1] if len(tables) > 1 else header))
        name = sheet.name if len(tables) == 1 else f"the table at {sheet.place(table.data[0])}"
        # A title that calls itself no device or sample may be any remark.
        is_remark = not (name_part * one_of_several or any(map(names_things, _words(table.title))))
        for label, group in _groups(columns, table.heading.groups):
            own, part = _label(label, "header")
            if part and "device" in facts.values and "device" not in own.values:
                own.add(Statement("device", f"{facts.values['device']}:{part}"))
            own = own.over(facts)
            remark = table.title * (is_remark and not part)
            parts = (name_part * one_of_several, table.title * (not remark), part)
            scalars = take_scalars(group)
            yield Record(
                group,
                own.values | stamp,
                header="\n".join([*header, *scalars]),
                name=name,
                part="" if "device" in own.values else " ".join(filter(None, parts)),
                warnings=[*warnings, *own.warnings],
                statements=list(own.statements.values()),
                remark="" if "device" in own.values else remark,
            )
            warnings = []


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]++", title)


def only_table(sheet: Sheet) -> tuple[list[Column], list[str]]:
    """The columns and warnings of a part of a file that is known to be one table with names."""
    tables = find_tables(sheet, find_blocks(sheet))
    if not tables or not tables[0].heading.names:
        cause = f"no table with column names and rows of numbers follows {sheet.place(0)}"
        raise ReadError(cause, "Export or copy the file again")
    if len(tables) > 1:
        cause = f"text interrupts the table above {sheet.place(tables[1].data[0])}"
        raise ReadError(cause, "Remove or correct that text")
    columns, warnings, _ = _columns(sheet, tables[0])
    return _without_blanks(columns), warnings


def _apply_footer(sheet: Sheet, tables: list[Table], footer: list[int]) -> None:
    """Text below a lone table speaks of it. Between several, it is taken to speak of the next."""
    first, stated, last = tables[0], facts_of(sheet, footer), tables[-1].data[-1]
    if sheet.open_ended and footer == [last + 1] and sheet.lines[last].startswith(sheet.lines[-1]):
        cut = f"the file seems cut short in {sheet.place(last + 1)}, which is left out"
        tables[-1].warnings.append(cut)
    if len(tables) == 1:
        first.facts, names = first.facts.over(stated), first.heading.names
        rows = (units_in(sheet.rows[index], names) for index in footer)
        prose = stated_units(names, [sheet.lines[index] for index in footer])
        first.heading.units = first.heading.units or next(filter(None, rows), prose)
    elif below := stated.stated & tables[1].facts.stated - first.facts.stated:
        raise ReadError(
            f"{min(below)} seems to be stated below each table, as in {sheet.place(footer[0])}",
            "Move those lines above their tables",
        )


def _if_no_measurement(error: ReadError, tables: list[Table]) -> ReadError:
    """A list of parts or results is not helped by advice on one of its cells."""
    is_electrical = any({"V", "A"} <= set(map(kind_of, table.heading.names)) for table in tables)
    if is_electrical or not tables[0].heading.names:
        return error
    names = ", ".join(name[:20] for name in tables[0].heading.names[:5])
    is_measured = any(any(map(kind_of, table.heading.names)) for table in tables)
    return (ReadError if is_measured else NotData)(
        f"its columns ({names}, ...) are not named as a voltage and a current, and {error.cause}",
        "If it is a transistor sweep, correct that and name the columns with --map",
    )


def _label(text: str, origin: str) -> tuple[Facts, str]:
    """What a sheet's name or the label of some columns states, and the transistor it names."""
    facts = facts_in([[text]], origin)
    return facts, device_in(text, facts)


def _groups(columns: list[Column], labels: list[str]) -> Iterator[tuple[str, list[Column]]]:
    labels = [*labels, *[""] * len(columns)][: len(columns)]
    for label in dict.fromkeys(filter(None, labels)) or [""]:
        group = [replace(c) for c, own in zip(columns, labels, strict=True) if own in ("", label)]
        yield label, _without_blanks(group)


def _columns(sheet: Sheet, table: Table) -> tuple[list[Column], list[str], list[list[str]]]:
    """A column for each position, the warnings, and the notes in the margin."""
    indices = table.data
    rows = [sheet.rows[index] for index in indices]
    warnings = table.warnings + drop_cut_row(sheet, indices, rows)
    if not rows:
        raise ReadError("the file is cut short in its first row", "Export or copy it again")
    width = max(map(len, [table.heading.names, *rows]))
    check_limit("declared_count", width * len(rows), "the number of cells in a table")
    names = list(table.heading.names)
    if joined := take_letter_columns(names, rows):
        rows = joined
        if 0 < len(names) == len(table.heading.names):
            warnings.append(
                f"{sheet.place(indices[0])} has {width} cells under {len(names)} names; the "
                "letters among its numbers are taken for their status marks"
            )
    names = names or [str(n + 1) for n in range(max(map(len, rows)))]
    margin = take_margin(rows, names)
    lined_up(sheet, indices, rows, names)
    unnamed = [position for position, name in enumerate(names) if not name]
    names = [name or str(position + 1) for position, name in enumerate(names)]
    for position in unnamed:
        if not all(is_number(cell) for row in rows if (cell := "".join(row[position:][:1]))):
            rows = [[*row[:position], "", *row[position + 1 :]] for row in rows]
    rows = take_unit_columns(names, rows)
    units = table.heading.units
    columns = make_columns(names, rows, lambda row: sheet.place(indices[row]), units, warnings)
    for number, column in enumerate(columns, 1):
        column.number = number
    # Beside named columns, one without a name matters only if it opens the table, as an axis does.
    for position in unnamed:
        is_full = np.asarray(columns[position].values).dtype.kind == "f" and all(
            len(row) > position and row[position] for row in rows
        )
        columns[position].quantity = None if is_full and position == 0 else ""
    take_marks(columns)
    return [fill_down(column) for column in columns], warnings, margin


def _without_blanks(columns: list[Column]) -> list[Column]:
    """Leave out the columns that are empty and have no meaning."""

    def has_data(column: Column) -> bool:
        values = np.asarray(column.values)
        return bool(values.dtype.kind != "f" or np.isfinite(values).any())

    return [column for column in columns if column.quantity != "" or has_data(column)] or columns
