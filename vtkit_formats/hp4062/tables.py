"""Blocks as records: lists joined into tables, sweeps filled in, and devices told apart."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from vtkit_core import Column, ReadError, Record, Source
from vtkit_formats.hp4062 import names
from vtkit_formats.hp4062.blocks import Printout, find_blocks
from vtkit_formats.hp4062.columns import LAYOUT_HINT, columns_of
from vtkit_formats.hp4062.context import Facts, record_values
from vtkit_formats.hp4062.layout import Layout
from vtkit_formats.hp4062.statements import LABELS, label_key
from vtkit_formats.hp4062.sweeps import rebuilt, stated_sweeps, stepped
from vtkit_formats.hp4062.terminals import kind_of, name_terminals

_SHORTEST = 3  # points; fewer are spot measurements


@dataclass
class _Table:
    block: Printout
    columns: list[Column]


def log_records(source: Source, layout: Layout) -> list[Record]:
    """A record per sweep table. One bad table costs a warning, not the rest of the log."""
    warnings: list[str] = []
    faults: list[ReadError] = []
    mapped = {text.strip().lstrip("-").lower() for text in source.mapping.values()}
    tables: list[_Table] = []
    records: list[Record] = []
    for block in find_blocks(source.lines, layout, mapped, warnings):
        try:
            tables.append(_Table(block, columns_of(block, layout, warnings)))
        except ReadError as fault:
            faults.append(fault)
    for table in _with_lists_joined(tables):
        try:
            records += _records(table, layout, source.mapping)
        except ReadError as fault:
            faults.append(fault)
    sweeps = [record for record in records if _is_sweep(record, source.mapping)]
    if not sweeps and (faults or not records):
        raise faults[0] if faults else ReadError("this log holds no sweep", LAYOUT_HINT)
    others = [record.name for record in records if not _is_sweep(record, source.mapping)]
    if sweeps and others:
        more = f" and {len(others) - 1} more" * (len(others) > 1)
        warnings.append(f"tables that are no transistor sweep are left out: {others[0]}{more}")
    warnings += [f"a table is left out: {fault}" for fault in faults[:10]]
    warnings += [f"{len(faults) - 10} more tables are left out"] * (len(faults) > 10)
    records = sweeps or records
    records[0].warnings = list(dict.fromkeys(warnings))
    return records


def _is_sweep(record: Record, mapping: Mapping[str, str]) -> bool:
    columns = [column for column in record.columns if isinstance(column, Column)]
    kinds = {kind_of(column) for column in columns} | {name[0] for name in mapping}
    is_unnamed = all(column.name.isdigit() for column in columns)
    is_wide = sum("=" in column.name for column in columns) > 1
    return is_unnamed or is_wide or kinds >= {"V", "I"}


def _labels(facts: Facts) -> set[tuple[str, object]]:
    return {(key, facts[key]) for key in LABELS if key in facts}


def _with_lists_joined(tables: list[_Table]) -> Iterator[_Table]:
    """The 4145 sends one variable at a time; lists that follow each other make one table."""
    groups: list[list[_Table]] = []
    for table in tables:
        group = groups[-1] if groups else []
        is_list = all(len(member.columns) == 1 for member in (table, *group))
        is_new = all(member.columns[0].name != table.columns[0].name for member in group)
        if group and is_list and is_new and _goes_with(group, table):
            group.append(table)
        else:
            groups.append([table])
    donors: list[_Table] = []
    for group in groups:
        voltages = [member for member in group if _is_voltage_list(member)]
        readings = [member for member in group if not _is_voltage_list(member)]
        if len(group[0].columns) > 1:
            yield group[0]
            continue
        # Voltages that are listed once serve the device's further currents too.
        donors = voltages or [
            d for d in donors if _labels(d.block.facts) <= _labels(group[0].block.facts)
        ]
        if readings:
            yield _Table(readings[0].block, [replace(m.columns[0]) for m in readings + donors])


def _is_voltage_list(table: _Table) -> bool:
    return names.kind(table.columns[0].name) == "V"


def _goes_with(group: list[_Table], table: _Table) -> bool:
    if all(map(_is_voltage_list, group)):
        return _labels(group[0].block.facts) == _labels(table.block.facts)
    return group[-1].block.facts == table.block.facts


def _records(table: _Table, layout: Layout, mapping: Mapping[str, str]) -> Iterator[Record]:
    block, count = table.block, np.size(table.columns[0].values)
    if count < _SHORTEST:
        return
    columns = _with_sweeps(table, count)
    _rename_as_mapped(columns, mapping)
    is_mapped = {"Id", "Vg"} <= set(mapping) or any(map(str.isdigit, mapping.values()))
    if not is_mapped:
        name_terminals(columns, block.facts, layout.channels)
    labels = {label_key(c.name): np.asarray(c.values) for c in columns if label_key(c.name)}
    columns = [column for column in columns if not label_key(column.name)]
    # An aborted sweep is filled up with dummies, in place of the source's values too.
    voltages = [c.values for c in columns if c.channel and kind_of(c) == "V"]
    rows = [row for row in range(count) if all(np.isfinite(np.asarray(v)[row]) for v in voltages)]
    for own, group in groupby(rows, lambda row: [str(texts[row]) for texts in labels.values()]):
        chosen = list(group)
        values, part = record_values(block.facts | dict(zip(labels, own, strict=True)))
        printed = {c.quantity or names.quantity(c.name) for c in columns if "=" not in c.name}
        yield Record(
            [_rows_of(column, chosen) for column in columns],
            {key: value for key, value in values.items() if key not in printed},
            block.header,
            f"the table at line {block.rows[0].number}",
            part,
        )


def _with_sweeps(table: _Table, count: int) -> list[Column]:
    """The columns, with those that only the header or a list of another length gives."""
    columns = [column for column in table.columns if np.size(column.values) == count]
    sweeps = stated_sweeps(table.block.facts, count)
    for column in table.columns:
        if np.size(column.values) != count and names.kind(column.name) == "V":
            sweeps[column.name] = np.asarray(column.values, dtype=float)
    voltages = [c for c in columns if names.kind(c.name) == "V" or c.name.isdigit()]
    swept = [c for c in voltages if len(set(np.asarray(c.values).tolist())) > 1]
    printed = {names.quantity(column.name) for column in voltages} - {""}
    sweeps = {k: levels for k, levels in sweeps.items() if names.quantity(k) not in printed}
    if len(swept) == 1 and np.asarray(swept[0].values).dtype.kind == "f":
        return columns + stepped(sweeps, np.asarray(swept[0].values))
    is_current = any(names.kind(column.name) == "I" or not column.name for column in columns)
    if swept or not is_current or any(label_key(column.name) for column in columns):
        return columns
    return columns + rebuilt(table.block, sweeps, count)


def _rename_as_mapped(columns: list[Column], mapping: Mapping[str, str]) -> None:
    """--map may call channel B's voltage V2 as well as BV."""
    for text in mapping.values():
        name = text.strip().lstrip("-")
        for column in columns:
            if column.channel and column.name == names.channel_letter(name[1:]) + name[:1].upper():
                column.name = name


def _rows_of(column: Column, rows: list[int]) -> Column:
    status = None if column.status is None else np.asarray(column.status)[rows]
    values = np.asarray(column.values)[rows]
    return replace(column, name=column.name or "current", values=values, status=status)
