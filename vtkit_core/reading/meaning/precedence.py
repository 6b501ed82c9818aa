"""Which value holds where several places give one, and what the user is told of the others.

From the top, each yields to those above it:

    the user        --set, a manifest or a pattern; applied last, by `overrides`
    the columns     and what the heading of a current states
    the header      and below it the name of the sheet, which the reader has merged
    the path
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vtkit_core.flags import ASSUMED_TERMINALS, ASSUMED_UNITS, FROM_NAME
from vtkit_core.reading.curves.splitting import read_back_error
from vtkit_core.reading.meaning.fields import GATES, Field
from vtkit_core.reading.meaning.tables import Table
from vtkit_core.units import format_quantity
from vtkit_core.vocabulary import Statement
from vtkit_core.vocabulary.numbers import gate_response
from vtkit_core.vocabulary.terms import same_terminal, unit_of
from vtkit_core.vocabulary.values import Value

_ORIGINS = {"header": "the header", "sheet": "the sheet's name", "path": "the path"}
_SAME_TEMPERATURE = 3.0  # K, between a round number in a name and a thermometer
_DRAINS = ("Vd", "Vds")


def add_header(table: Table, values: Mapping[str, Value], how: Mapping[str, Statement]) -> None:
    """Add what the file states outside its columns. `how` has the statements, where known."""
    for name, value in values.items():
        statement = how.get(name, Statement(name, value))
        if _add(table, name, value, _ORIGINS[statement.origin], is_told=name in how):
            table.assumed += [ASSUMED_UNITS.name] * statement.assumed
            table.assumed += [ASSUMED_TERMINALS.name] * statement.guessed


def add_path(
    table: Table,
    values: Mapping[str, Value],
    given: Mapping[str, Value],
    known: Mapping[str, Field],
) -> None:
    """Add what the path states and nothing else does. `table.from_path` tells what came of each."""
    gate, sense = _gate(table.columns), _sense(table.columns, values)
    is_unsigned = any(one.is_magnitude for name, one in known.items() if name in GATES)
    for name, value in values.items():
        if not given.keys().isdisjoint(same_terminal(name)):
            table.from_path[name] = "overruled"
            continue
        if name == "polarity" and table.get(name) is None and not is_unsigned:
            _compare_polarity(table, str(value), sense)
            continue
        if name in _DRAINS and gate is not None:
            value = _drain_bias(float(value), gate, sense)
            if np.isnan(value):
                table.from_path[name] = "overruled"
                continue
        if _add(table, name, value, _ORIGINS["path"], is_told=True):
            table.from_path[name] = "taken"
            table.assumed.append(FROM_NAME.name)
        elif not _agrees(table, name, value):
            table.from_path[name] = "overruled"


def path_evidence(columns: Mapping[str, Any], values: Mapping[str, Value]) -> tuple[str, ...]:
    """All that `add_path` learns from the readings. Tables that agree in it are treated alike."""
    gate, sense = _gate(columns), _sense(columns, values)
    names = [name for name in _DRAINS if name in values and gate is not None]
    return (str(sense), *(str(_drain_bias(float(values[name]), gate, sense)) for name in names))


def _gate(columns: Mapping[str, Any]) -> Any:
    return next((columns[name] for name in GATES if name in columns), None)


def _sense(columns: Mapping[str, Any], values: Mapping[str, Value]) -> int:
    """1 if the curves are n-type and -1 if p-type; 0 if unclear, or if the path does not ask."""
    gate, current = _gate(columns), columns.get("Id", columns.get("Is"))
    if gate is None or current is None or values.keys().isdisjoint(("polarity", *_DRAINS)):
        return 0
    return gate_response(gate, current) * (-1 if "Vsg" in columns else 1)


def _add(table: Table, name: str, value: Value, origin: str, *, is_told: bool) -> bool:
    """Add a value that the table lacks. If it has another, say so where that `is_told`."""
    if all(table.get(other) is None for other in same_terminal(name)):
        table.put(name, value)
        table.notes.append(f"{name} is {_shown(name, value)}, from {origin}")
        return True
    level = _level(table, name)
    is_compared = is_told and unit_of(name) != "1" and name not in GATES
    if is_compared and level is not None and not _agrees(table, name, value):
        table.warnings.append(
            f"{origin} gives {name} as {_shown(name, value)}, but the file has "
            f"{_shown(name, level)}, which is used. Correct it with --set {name}="
        )
    return False


def _level(table: Table, name: str) -> Any:
    """The one value that a table has of a quantity; None if it has several, or none to compare."""
    is_grounded = table.get("Vs") is None or not np.any(table.get("Vs"))
    names = same_terminal(name) if is_grounded else (name,)
    values = next((table.get(other) for other in names if table.get(other) is not None), np.nan)
    if np.asarray(values).dtype.kind != "f":
        return None if np.ndim(values) else values
    known = np.ravel(values)[np.isfinite(np.ravel(values))]
    is_steady = known.size and np.ptp(known) <= _tolerance(name, float(known[0]))
    return float(np.median(known)) if is_steady else None


def _agrees(table: Table, name: str, value: Value) -> bool:
    level = _level(table, name)
    if not isinstance(level, float) or isinstance(value, str):
        return level is None or level == value
    # Names and titles often leave out the sign of a bias.
    return abs(abs(level) - abs(value)) <= _tolerance(name, value)


def _tolerance(name: str, level: float) -> float:
    if unit_of(name) == "V":
        return float(read_back_error(level)) + 0.02 * abs(level)
    return _SAME_TEMPERATURE if name == "T" else 0.02 * abs(level)


def _drain_bias(volts: float, gate: Any, sense: int) -> float:
    """A drain bias from a name, with the sign that the curve shows; NaN if it cannot be one."""
    low, high = np.fmin.reduce(gate), np.fmax.reduce(gate)
    if abs(volts) > max(10.0, 3 * max(-low, high)):
        return np.nan
    # A name leaves out the minus of a p-type device, or has a hyphen that is none.
    is_raised_source = sense < 0 and low > -0.5 * high
    return volts if not sense or is_raised_source else sense * abs(volts)


def _compare_polarity(table: Table, named: str, sense: int) -> None:
    """The curves show the polarity better than a name does, so this one only serves as a check."""
    if sense and named != "np"[sense < 0]:
        table.warnings.append(
            f"its path says {named}-type, but its curves are read as {'np'[sense < 0]}-type. If "
            "the file holds magnitudes, give their signs: --map Vg=-COLUMN --map Id=-COLUMN"
        )


def _shown(name: str, value: Value) -> str:
    if isinstance(value, str) or unit_of(name) in ("1", "K", "s"):
        return f"{value} {unit_of(name)}".removesuffix(" 1") if name != "device" else str(value)
    return format_quantity(value, unit_of(name), digits=6)
