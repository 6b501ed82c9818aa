"""Sort the columns of an on-chip log into signals, settings and labels."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Column, Floats, ReadError, Record, UsageError, warn
from vtkit_core.vocabulary import ZERO_CELSIUS, as_text, conversion, parse_quantity, recognise
from vtkit_methods.onchip.names import (
    CODES,
    SETTINGS,
    UNITS,
    bracketed,
    meaning_of,
    remainder,
    signal_kind,
)
from vtkit_methods.onchip.roles import REFERENCE, STRESSED, role_in, words

_IDENTITIES = {"device", "dut", "name", "transistor", "pair", "chip", "die", "site", "cell", "unit"}
_IDENTITIES |= {"lot", "wafer", "board", "channel", "sensor", "monitor", "dev", "part", "serial"}
_STATES = (("fresh", "aged"), ("before", "after"), ("pre", "post"), ("initial", "final"))
_WEEK = 604800.0
_STATED = re.compile(r"([A-Za-z][\w ()\[\]]*?)\s*[=:]\s*([-+.\w]+(?: ?(?:°?C|K|m?V|LSB)\b)?)")

Values = NDArray[np.generic]


@dataclass(frozen=True)
class Signal:
    """A numeric column. `scale` takes it to V: 0 for codes, None if the name does not say."""

    name: str
    values: Floats
    scale: float | None


@dataclass
class Layout:
    """`outputs` has one signal, or one for each transistor that the column names tell apart.

    `labels` tell sweeps apart and `remarks` are only shown. `stated` is what the header says.
    """

    gate: Signal
    outputs: dict[str, Signal]
    settings: dict[str, Signal] = field(default_factory=dict)
    labels: dict[str, Values] = field(default_factory=dict)
    remarks: dict[str, Values] = field(default_factory=dict)
    stated: dict[str, str] = field(default_factory=dict)


def has_current(record: Record) -> bool:
    """Whether the record is a measured sweep, and so no log. A column "id" may name devices."""
    if any(re.search("adc|v_?out", column.name.lower()) for column in _columns(record)):
        return False
    for column in filter(_is_numeric, _columns(record)):
        known = recognise(column.name)
        is_current = (column.quantity or (known.quantity if known else "")).lstrip("-") == "Id"
        if (is_current or column.channel) and (np.asarray(column.values) % 1 > 0).any():
            return True
    return False


def find_layout(record: Record, mapping: Mapping[str, str]) -> Layout:
    """Sort the columns. `mapping` is the user's: {"dac": COLUMN, "adc": COLUMN, "role": ...}."""
    columns = {column.name: column for column in _columns(record)}
    meanings = {name: _meaning(column) for name, column in columns.items()}
    for key, name in mapping.items():
        meaning = meaning_of(key)[0] or signal_kind(key)[0] or key
        if name not in columns:
            raise ReadError(f"it has no column {name!r}", f"Choose from: {', '.join(columns)}")
        meanings = {k: "" if m == meaning else m for k, m in meanings.items()} | {name: meaning}
    gates, outputs = (_signals(columns, meanings, kind) for kind in ("dac", "adc"))
    for kind, found, what in (("dac", gates, "gate"), ("adc", outputs, "load's output")):
        if not found:
            raise ReadError(
                f"no column holds the {what} (the columns are {', '.join(columns)})",
                f"Call it {kind}_code or {kind}_V, or name it with --map {kind}=COLUMN",
            )
    if len(gates) > 1:
        names = " and ".join(signal.name for signal in gates.values())
        raise ReadError(f"{names} could each be the gate", "Choose one with --map dac=COLUMN")
    layout = Layout(next(iter(gates.values())), outputs, stated=_stated(record))
    for name, column in columns.items():
        if meanings[name] not in ("dac", "adc"):
            _place(layout, column, meanings[name], len(layout.gate.values))
    if "stress_time" not in layout.labels:
        _order_by_state(layout)
    return layout


def _order_by_state(layout: Layout) -> None:
    """A column of "fresh" and "aged" takes the place of a time."""
    for name, values in list(layout.labels.items()):
        states = np.char.lower(values.astype(str))
        for before, after in _STATES:
            if set(np.unique(states)) == {before, after}:
                layout.remarks[name] = layout.labels.pop(name)
                layout.labels["repeat"] = (states == after).astype(int)


def _columns(record: Record) -> list[Column]:
    if isinstance(record.columns, Mapping):
        return [Column(name, values) for name, values in record.columns.items()]
    return list(record.columns)


def _is_numeric(column: Column) -> bool:
    return np.asarray(column.values).dtype.kind in "fiu"


def _meaning(column: Column) -> str:
    meaning = meaning_of(column.name)[0]
    values = np.asarray(column.values)
    if not _is_numeric(column):
        return meaning
    if meaning and (meaning != "range" or len(np.unique(values)) < len(values) / 8):
        return meaning
    if meaning:
        return "adc"  # v_ref that moves is the reference transistor's output
    kind = signal_kind(column.name)[0]
    is_named = role_in(column.name)[0] in (STRESSED, REFERENCE) and len(np.unique(values)) > 8
    return kind or ("adc" if is_named and remainder(column.name, roles=False) == "" else "")


def _signal(column: Column) -> Signal:
    stem, unit = bracketed(column.name)
    parts, unit = words(stem), column.unit or unit
    scale = None
    if found := conversion(unit, "V") or conversion((parts or [""])[-1], "V"):
        scale = found[0]
    elif unit.lower() in CODES or CODES & set(parts):
        scale = 0.0
    values = np.asarray(column.values, dtype=float)
    if column.status is not None:
        values = np.where(np.asarray(column.status) == 0, values, np.nan)
    return Signal(column.name, values, scale)


def _signals(
    columns: Mapping[str, Column], meanings: Mapping[str, str], kind: str
) -> dict[str, Signal]:
    """For each transistor the best column: voltages need no assumption, so they beat codes."""
    names = [name for name in columns if meanings[name] == kind]
    if text := [name for name in names if not _is_numeric(columns[name])]:
        raise ReadError(f"the column {text[0]!r} holds text", "Write it as decimal numbers")
    signals = [_signal(columns[name]) for name in names]
    # An adc_ref that never moves is the converter's reference voltage.
    signals = [s for s in signals if len(np.unique(s.values)) > 1] or signals
    signals.sort(key=lambda signal: (signal_kind(signal.name)[1] > 1, not signal.scale))
    best: dict[str, Signal] = {}
    for signal in signals:
        best.setdefault(remainder(signal.name), signal)
    if "" in best and not any(role_in(name)[0] == REFERENCE for name in best):
        return {"": best[""]}
    return best


def _place(layout: Layout, column: Column, meaning: str, rows: int) -> None:
    values = np.broadcast_to(np.asarray(column.values), rows)
    parts, is_text = words(column.name), not _is_numeric(column)
    stem = "_".join(part for part in parts if part not in ("id", "no", "number", "index", "idx"))
    if (role := role_in(column.name)[0]) in (STRESSED, REFERENCE) and _is_switch(values, parts):
        yes = np.isin(np.char.lower(values.astype(str)), ("1", "1.0", "true", "yes", "y"))
        layout.labels["role"] = np.where(yes == (role == STRESSED), STRESSED, REFERENCE)
    elif meaning in SETTINGS and not is_text:
        layout.settings[meaning] = _signal(column)
    elif meaning in UNITS and (converted := _condition(column, meaning)) is not None:
        layout.labels[meaning] = np.broadcast_to(converted, rows)
    elif meaning in ("polarity", "role", "device", "pair") or (meaning == "load" and not is_text):
        layout.labels[meaning] = _names(values)
    elif is_text and {_.lower() for _ in np.unique(values)} <= {"n", "p", "nmos", "pmos"}:
        layout.labels["polarity"] = values
    elif stem in _IDENTITIES or parts == ["id"]:
        layout.labels[stem or "id"] = _names(values)
    elif is_text and not re.search(r"\d[-:/]\d", str(values[0])):  # any word but a date
        layout.labels[column.name] = values
    else:
        layout.remarks[column.name] = values


def _is_switch(values: Values, parts: list[str]) -> bool:
    """Whether a column such as is_reference holds yes and no, and is no time."""
    seen = {str(value).lower() for value in np.unique(values)}
    is_named = len([part for part in parts if part != "is"]) == 1
    return is_named and seen <= {"0", "1", "0.0", "1.0", "true", "false", "yes", "no", "y", "n"}


def _names(values: Values) -> Values:
    return np.array([as_text(value) for value in values.tolist()])


def _condition(column: Column, meaning: str) -> Floats | None:
    """A temperature, time or dose in SI units. None for text that is none, such as a date."""
    unit, written = (
        UNITS[meaning],
        column.unit or meaning_of(column.name)[1] or bracketed(column.name)[1],
    )
    if not _is_numeric(column):
        try:
            return np.array([parse_quantity(text, unit) for text in np.ravel(column.values)])
        except UsageError:
            return None
    values: Floats = np.asarray(column.values, dtype=float)
    if written.lower() in ("week", "weeks"):
        return values * _WEEK
    if found := conversion(written, unit):
        return values * found[0] + found[1]
    if meaning == "T" and np.nanmax(values, initial=0) < 200:
        warn(f"the column {column.name!r} has no unit and is taken as °C. Call it T_K for kelvin.")
        return values + ZERO_CELSIUS
    return values


def _stated(record: Record) -> dict[str, str]:
    """The settings that the lines above the table give, as in "# vdd = 1.2 V, adc_bits: 12"."""
    stated = {}
    for name, value in _STATED.findall(record.header):
        parts = name.split()
        for start in range(len(parts)):
            meaning, unit = meaning_of(" ".join(parts[start:]))
            if meaning in SETTINGS and re.match(r"[-+.\d]", value):
                stated[meaning] = value + unit * value[-1].isdigit() * (meaning[-4:] != "bits")
                break
    return stated
