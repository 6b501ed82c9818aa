"""The columns of a record, with what the reader, their names and their channels say of them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.records import Column, Record
from vtkit_core.schema import GLOSSARY
from vtkit_core.units import conversion
from vtkit_core.vocabulary.headings import DIFFERENCES, Name, recognise, split_unit, unit_of
from vtkit_core.vocabulary.values import parse_polarity

_UNIT = re.compile(
    r"(?:smu|ch|channel)?[ _-]?(\d?)[ _.:]?(?:([VI])(?:olt|oltage)?|current)[ _]?(\d?)",
    re.IGNORECASE,
)
ELECTRICAL = ("V", "I")


class NoSweep(ReadError):
    """A sound table that is no transistor sweep, unless --map names what is missing."""

    def __init__(self, cause: str, missing: str = "", path: str = "") -> None:
        names = " ".join(f"--map {name}=COLUMN" for name in missing.split())
        remedy = f"If it is a transistor sweep, name the columns with {names}"
        super().__init__(cause, remedy if missing else "A threshold needs a swept voltage", path)


@dataclass(eq=False)
class Field:
    """A column and what is known about it. `kind` is "V" or "I" where only that much is."""

    name: str
    stem: str
    values: NDArray[Any]
    unit: str
    status: Any
    channel: str
    stepped: bool
    meaning: Name | None
    kind: str = ""
    certain: bool = False
    guessed: bool = False

    @property
    def quantity(self) -> str:
        return self.meaning.quantity if self.meaning else ""

    @property
    def is_numeric(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def is_magnitude(self) -> bool:
        return bool(self.meaning and self.meaning.magnitude and not self.meaning.negated)

    @property
    def suffix(self) -> str:
        return self.meaning.suffix if self.meaning else ""

    def describe(self) -> str:
        """The name, and what is done to the values."""
        remarks = [f"in {self.unit}"] * bool(self.unit) + ["a guess"] * self.guessed
        remarks += ["sign reversed"] * bool(self.meaning and self.meaning.negated)
        return ", ".join([repr(self.name), *remarks])


def is_own_table(names: Iterable[str]) -> bool:
    """Whether vtkit wrote these columns, which then are in SI units and under exact names."""
    return {"source", "device", "polarity", "Vg", "Vs", "Id", "status"} <= set(names)


def fields_of(record: Record) -> list[Field]:
    """The record's columns as arrays of one length, with what their names and the reader say."""
    columns = record.columns
    if isinstance(columns, Mapping):
        columns = [Column(str(name), values) for name, values in columns.items()]
    if is_own_table(column.name for column in columns):
        columns = [c if c.name in GLOSSARY else replace(c, quantity="") for c in columns]
    fields = [_field(column) for column in columns]
    shapes = {one.values.shape for one in fields} - {()}
    shapes |= {np.shape(one.status) for one in fields} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError(f"the columns of a record must have one length, not {sorted(shapes)}")
    if shapes <= {(0,)}:
        raise ReadError("it has no rows of data", "Check that the measurement was saved whole")
    return fields


def pair_channels(fields: list[Field]) -> None:
    """A source unit forces one terminal, so knowing its current or voltage gives the other."""
    for one in fields:
        if one.channel and one.quantity[:1] in ELECTRICAL:
            kind = "V" if one.quantity[0] == "I" else "I"
            quantity = kind + one.quantity[1]
            others = [f for f in fields if f.channel == one.channel and not f.meaning]
            others = [f for f in others if f.kind == kind]
            taken = [quantity, *(name for name in DIFFERENCES if name[:2] == quantity)]
            if len(others) == 1 and not has(fields, *taken):
                others[0].meaning, others[0].guessed = Name(quantity), one.guessed


def listing(fields: list[Field], most: int = 12) -> str:
    """The names of the columns, for a message."""
    names = [one.name[:30] for one in fields[:most]]
    return ", ".join(names + ["..."] * (len(fields) > most))


def has(fields: list[Field], *quantities: str) -> bool:
    """Whether some column is one of these quantities."""
    return any(one.quantity in quantities for one in fields)


def _field(column: Column) -> Field:
    values = np.asarray(column.values)
    if values.dtype.kind in "iub":
        values = values.astype(float)
    elif values.dtype.kind not in "fc":
        values = values.astype(object, copy=False)
    stem, unit = split_unit(column.name)
    meaning = recognise(column.name) if column.quantity is None else None
    if meaning and not _fits(meaning, column.unit or meaning.unit, values):
        meaning = None
    if column.quantity:
        meaning = Name(column.quantity.lstrip("-"), negated=column.quantity.startswith("-"))
    elif column.quantity is not None:
        stem, unit = column.name, ""
    unit = column.unit or (meaning.unit if meaning and not column.quantity else unit)
    one = Field(
        column.name, stem, values, unit, column.status, column.channel, column.stepped, meaning
    )
    one.certain = bool(column.quantity)
    if column.quantity is None and one.is_numeric:
        numbered = _UNIT.fullmatch(stem)
        if numbered:
            one.kind = (numbered[2] or "I").upper()
            one.channel = one.channel or numbered[1] or numbered[3] or "only"
        elif unit or one.channel:
            kinds = (k for k, u in (("V", "V"), ("I", "A")) if conversion(unit, u))
            one.kind = next(kinds, stem[:1].upper() if stem[:1].upper() in ELECTRICAL else "")
    return one


def _fits(meaning: Name, unit: str, values: NDArray[Any]) -> bool:
    """Whether the values fit the name: "ID" also numbers rows, and "t" is also time."""
    quantity, is_numeric = meaning.quantity, values.dtype.kind == "f"
    if quantity[0] in ELECTRICAL:
        return is_numeric and not (quantity == "Id" and not unit and _are_counts(values))
    if quantity == "polarity":
        try:
            return any([parse_polarity(value) for value in set(np.ravel(values).tolist())])  # noqa: C419
        except UsageError:
            return False
    if quantity == "status":  # other instruments' status words are no marks of vtkit's
        return is_numeric and bool((values == 0).any() and not (values > 31).any())
    if quantity == "direction":
        return not is_numeric
    if unit_of(quantity) == "1":
        return is_numeric or quantity not in ("m", "repeat")
    if unit and not conversion(unit, unit_of(quantity)):
        return False
    if quantity == "T" and is_numeric and not unit and values.size > 2:
        start = values[:1000]
        runs_on = (np.diff(start) > 0).mean() > 0.8
        return not (runs_on and np.nanmin(start) < 0.5 * np.nanmax(start))
    return True


def _are_counts(values: NDArray[Any]) -> bool:
    is_whole = values.size > 2 and all((v == v.round()).all() for v in (values[:50], values))
    return bool(is_whole and values.any())
