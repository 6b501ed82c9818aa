"""A record as tables of known quantities in SI units: one table, or one per side-by-side step."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.flags import ASSUMED_TERMINALS
from vtkit_core.reading.meaning.fields import Field, is_own_table
from vtkit_core.reading.meaning.guessing import Hints
from vtkit_core.reading.meaning.mapping import identify
from vtkit_core.reading.meaning.overrides import override_table
from vtkit_core.reading.meaning.precedence import add_header, add_path
from vtkit_core.reading.meaning.scaling import in_si_units
from vtkit_core.reading.meaning.status import status_marks
from vtkit_core.reading.meaning.steps import Step, side_by_side
from vtkit_core.reading.meaning.tables import LONG_ROWS, Table, free_name
from vtkit_core.reading.meaning.voltages import settle_terminals
from vtkit_core.records import Record, Status
from vtkit_core.schema import CURRENTS, VOLTAGES
from vtkit_core.vocabulary.names import mentions
from vtkit_core.vocabulary.terms import DIFFERENCES, same_terminal
from vtkit_core.vocabulary.values import Value, parse_values

_OWN_COLUMNS = {"source": "original_source", "assumed": "assumed"}  # of the CSV that vtkit writes


@dataclass
class Told:
    """What is said of a file from outside it: by --map, by the user's values, and by its path."""

    mapping: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, Value] = field(default_factory=dict)
    named: Mapping[str, Value] = field(default_factory=dict)
    sweep: str = ""  # "transfer" or "output"


def record_tables(record: Record, told: Told) -> list[Table]:
    """The record's sweeps, with values in the order of `precedence`.

    vtkit's own tables are left as they are: like stored sweeps, they take values as curves.
    """
    stated = header_values(record)
    fields, hints = _identified(record, told, stated)
    assumed = [*record.assumed, *[ASSUMED_TERMINALS.name] * any(one.guessed for one in fields)]
    is_own = is_own_table(one.name for one in fields)
    tables = []
    for step in side_by_side(fields):
        part = ":".join(filter(None, (record.part, step.part)))
        table = Table(part=part, is_own=is_own, assumed=[*assumed], warnings=[*hints.warnings])
        _add_known(table, step, told.given)
        _add_others(table, step.others)
        for name, value in step.values.items():
            if all(table.get(other) is None for other in same_terminal(name)):
                table.put(name, value)
                table.notes.append(f"{name} is {value}, from the heading of the current")
        table.fixed = {*table.columns, *table.labels, "status"}
        add_header(table, stated, {one.quantity: one for one in record.statements})
        if not (is_own or record.converted):
            add_path(table, told.named, told.given, step.known)
        if not is_own:
            override_table(table, told.given)
        settle_terminals(table, step.known, told.given)
        table.assumed += [ASSUMED_TERMINALS.name] * any(f.guessed for f in step.known.values())
        tables.append(table)
    for table in tables if is_own else ():
        table.sources = {}
    return tables


def guesses_in(record: Record, told: Told) -> list[object]:
    """What each column is taken for, and the doubts about that; empty if nothing is guessed."""
    fields, hints = _identified(record, told, header_values(record))
    roles = [(one.meaning, one.kind, one.unit, one.guessed, one.is_weighed) for one in fields]
    return [*roles, *hints.warnings] if any(one.guessed for one in fields) else []


def _identified(record: Record, told: Told, stated: Iterable[str]) -> tuple[list[Field], Hints]:
    levels = {same_terminal(name)[0] for name in (*stated, *told.given, *told.named)}
    called = [str(one.value) for one in mentions(record.name) if one.quantity == "sweep"]
    hints = Hints(levels, (*called, told.sweep)[0])
    return identify(record, told.mapping, hints), hints


def header_values(record: Record) -> dict[str, Value]:
    """What the record's header states, under vtkit's names and in SI units."""
    try:
        return parse_values({k: v for k, v in record.values.items() if v != ""}, "the header's")
    except UsageError as error:
        raise ReadError(str(error), "Correct the header") from None


def _add_known(table: Table, step: Step, given: Mapping[str, Value]) -> None:
    status = np.zeros(step.rows, dtype=np.uint8)
    for name, one in step.known.items():
        if one.status is not None and name in (*CURRENTS, *VOLTAGES, *DIFFERENCES):
            status |= _marks(name, one)
        is_long = one.values.size > LONG_ROWS
        if is_long and name[0] == "V" and _is_constant(one.values):
            one.values = one.values[0, ...]  # spares each later step a pass over it
        if is_long and name == "device" and one.is_numeric and np.isfinite(one.values).all():
            values, doubt = one.values, None  # `table_bundles` names the curves, which are fewer
        else:
            values, doubt = in_si_units(name, one, table.is_own)
        table.put(name, values)
        table.sources |= {} if one.is_weighed else {name: one.values}
        table.notes.append(f"{name} is column {one.describe()}")
        if doubt and name not in given:
            table.warnings.append(doubt.message)
            table.assumed.append(doubt.flag)
    if (recorded := table.remove("status")) is not None:
        marks = None if table.is_own else status_marks(recorded)
        status |= np.nan_to_num(recorded).astype(np.uint8) if marks is None else marks
    table.columns["status"] = status


def _is_constant(values: NDArray[Any]) -> bool:
    return all((part == values[0]).all() for part in (values[:: LONG_ROWS // 20], values))


def _add_others(table: Table, others: list[Field]) -> None:
    taken = {*table.columns, *table.labels}
    for one in others:
        name = free_name(one.stem, taken)
        if table.is_own:
            name = _OWN_COLUMNS.get(one.name, name)
        taken.add(name)
        table.put(name, one.values)
        table.sources |= {} if one.is_weighed or one.stepped else {name: one.values}
        table.units[name] = one.unit
        if one.stepped:
            table.stepped.add(name)
        table.notes.append(f"column {one.name!r} is kept as {name!r}")


def _marks(name: str, one: Field) -> NDArray[np.uint8]:
    """Seen from Id, another terminal's compliance is that of another channel."""
    marks = np.asarray(one.status, dtype=np.uint8)
    if name in ("Ig", "Ib"):
        is_own = marks & Status.COMPLIANCE.value
        marks = (marks - is_own | is_own * Status.OTHER_COMPLIANCE.value).astype(np.uint8)
    return marks
