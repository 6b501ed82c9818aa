"""A record as tables of known quantities in SI units: one table, or one per side-by-side step."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.flags import ASSUMED_TERMINALS, ASSUMED_UNITS
from vtkit_core.reading.meaning.fields import Field, is_own_table
from vtkit_core.reading.meaning.mapping import identify
from vtkit_core.reading.meaning.overrides import override_table
from vtkit_core.reading.meaning.scaling import in_si_units
from vtkit_core.reading.meaning.steps import Step, side_by_side
from vtkit_core.reading.meaning.tables import Table, free_name
from vtkit_core.reading.meaning.voltages import settle_terminals
from vtkit_core.records import Record, Status
from vtkit_core.schema import CURRENTS, VOLTAGES
from vtkit_core.vocabulary.headings import DIFFERENCES, same_terminal
from vtkit_core.vocabulary.values import Value, parse_values

_OWN_COLUMNS = {"source": "original_source", "assumed": "assumed"}  # of the CSV that vtkit writes


def record_tables(
    record: Record, mapping: Mapping[str, str], given: Mapping[str, Value]
) -> list[Table]:
    """The record's sweeps. `given` values win over columns, and those over the header.

    vtkit's own tables are left as they are: like stored sweeps, they take values as curves.
    """
    try:
        stated = parse_values({k: v for k, v in record.values.items() if v != ""}, "the header's")
    except UsageError as error:
        raise ReadError(str(error), "Correct the header") from None
    fields = identify(record, mapping)
    steps = side_by_side(fields)
    assumed = [*record.assumed]
    if any(one.guessed for one in fields):
        assumed.append(ASSUMED_TERMINALS.name)
    is_own = is_own_table(one.name for one in fields)
    tables = []
    for step in steps:
        part = ":".join(filter(None, (record.part, step.part)))
        table = Table(part=part, is_own=is_own, assumed=[*assumed])
        _add_known(table, step, given)
        _add_others(table, step.others)
        _add_stated(table, step.values, "name")
        _add_stated(table, stated, "file")
        if not is_own:
            override_table(table, given)
        settle_terminals(table, step.known, given)
        tables.append(table)
    return tables


def _add_known(table: Table, step: Step, given: Mapping[str, Value]) -> None:
    status = np.zeros(step.rows, dtype=np.uint8)
    for name, one in step.known.items():
        if one.status is not None and name in (*CURRENTS, *VOLTAGES, *DIFFERENCES):
            status |= _marks(name, one)
        values, doubt = in_si_units(name, one, table.is_own)
        table.put(name, values)
        table.notes.append(f"{name} is column {one.describe()}")
        if doubt and name not in given:
            table.warnings.append(doubt)
            table.assumed.append(ASSUMED_UNITS.name)
    if (recorded := table.remove("status")) is not None:
        status |= np.nan_to_num(recorded).astype(np.uint8)
    table.columns["status"] = status


def _add_others(table: Table, others: list[Field]) -> None:
    taken = {*table.columns, *table.labels}
    for one in others:
        name = free_name(one.stem, taken)
        if table.is_own:
            name = _OWN_COLUMNS.get(one.name, name)
        taken.add(name)
        table.put(name, one.values)
        table.units[name] = one.unit
        if one.stepped:
            table.stepped.add(name)
        table.notes.append(f"column {one.name!r} is kept as {name!r}")


def _add_stated(table: Table, values: Mapping[str, Value], origin: str) -> None:
    for name, value in values.items():
        if all(table.get(other) is None for other in same_terminal(name)):
            table.put(name, value)
            table.notes.append(f"{name} is {value}, from the {origin}")


def _marks(name: str, one: Field) -> NDArray[np.uint8]:
    """Seen from Id, another terminal's compliance is that of another channel."""
    marks = np.asarray(one.status, dtype=np.uint8)
    if name in ("Ig", "Ib"):
        is_own = marks & Status.COMPLIANCE.value
        marks = (marks - is_own | is_own * Status.OTHER_COMPLIANCE.value).astype(np.uint8)
    return marks
