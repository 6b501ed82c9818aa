"""The columns of a record, with what the reader, their names and their channels say of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.reading.meaning.status import status_marks
from vtkit_core.records import Column, Record
from vtkit_core.schema import GLOSSARY, PROPERTIES, PROVENANCE
from vtkit_core.units import conversion
from vtkit_core.vocabulary.headings import Name, channel_of, kind_of, recognise, split_unit
from vtkit_core.vocabulary.terms import DIFFERENCES, unit_of
from vtkit_core.vocabulary.tokens import plain
from vtkit_core.vocabulary.values import parse_polarity

ELECTRICAL = ("V", "I")
GATES = ("Vg", "Vgs", "Vsg", "Vgb")


class NoSweep(ReadError):
    """A sound table that is no transistor sweep, unless --map names what is missing."""

    def __init__(self, cause: str, missing: str = "", path: str = "", remedy: str = "") -> None:
        names = " ".join(f"--map {name}=COLUMN" for name in missing.split())
        usual = f"If it is a transistor sweep, give the columns' names or numbers with {names}"
        usual = usual if missing else "A threshold needs a swept voltage"
        super().__init__(cause, remedy or usual, path)


@dataclass(eq=False)
class Field:
    """A column and what is known about it. `kind` is "V" or "A" where only that much is.

    `number` is its place in the file, and `is_closed` says that the reader wants no guess at it.
    One that `is_weighed` has a name that allowed another meaning, so that its numbers decided.
    """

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
    number: int = 0
    is_closed: bool = False
    is_weighed: bool = False

    @property
    def is_free(self) -> bool:
        """Whether the column holds numbers that have no meaning yet."""
        return self.is_numeric and not (self.meaning or self.is_closed)

    @property
    def is_unnamed(self) -> bool:
        return self.name == str(self.number)

    @property
    def has_channel(self) -> bool:
        """Whether the column belongs to one source unit of several."""
        return self.channel not in ("", "only")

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
        columns = [replace(c, quantity=c.name if c.name in GLOSSARY else "") for c in columns]
        columns = [replace(c, quantity="") if c.name in PROVENANCE else c for c in columns]
    fields = [_field(column, place) for place, column in enumerate(columns, 1)]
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
        is_paired = one.has_channel or (one.channel and one.quantity != "Vg")
        if is_paired and one.quantity[:1] in ELECTRICAL:
            kind = "V" if one.quantity[0] == "I" else "I"
            quantity = kind + one.quantity[1]
            others = [f for f in fields if f.channel == one.channel and not f.meaning]
            others = [f for f in others if f.kind == unit_of(quantity)]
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


def _field(column: Column, place: int) -> Field:
    values = np.asarray(column.values)
    if values.dtype.kind in "iub":
        values = values.astype(float)
    elif values.dtype.kind not in "fc":
        values = values.astype(object, copy=False)
    stem, unit = split_unit(column.name)
    meaning = recognise(column.name) if column.quantity is None else None
    is_weighed = bool(meaning and not _fits(meaning, column.unit or meaning.unit, values))
    meaning = None if is_weighed else meaning
    if column.quantity:
        meaning = Name(column.quantity.lstrip("-"), negated=column.quantity.startswith("-"))
    elif column.quantity is not None:
        stem, unit = column.name, ""
    unit = plain(column.unit) or (meaning.unit if meaning and not column.quantity else unit)
    one = Field(
        column.name, stem, values, unit, column.status, column.channel, column.stepped, meaning
    )
    one.certain, one.is_closed = bool(column.quantity), column.quantity == ""
    one.number, one.is_weighed = column.number or place, is_weighed
    if column.quantity is None and one.is_numeric:
        by_unit = next((kind for kind in ("V", "A") if conversion(unit, kind)), "")
        one.kind = by_unit or kind_of(column.name)
        if not one.kind and one.channel:  # the header calls it a channel's voltage or current
            one.kind = {"V": "V", "I": "A"}.get(stem[:1].upper(), "")
        if one.kind == "A" and not unit and are_counts(values):  # "i" also counts rows
            one.kind = ""
        one.channel = one.channel or channel_of(column.name) * (not meaning)
    return one


def _fits(meaning: Name, unit: str, values: NDArray[Any]) -> bool:
    """Whether the values fit the name: "ID" also numbers rows, and "t" is also time."""
    quantity, is_numeric = meaning.quantity, values.dtype.kind == "f"
    if unit_of(quantity) in ("V", "A"):
        return is_numeric and not (quantity == "Id" and not unit and are_counts(values))
    if quantity == "polarity":
        try:
            return any([parse_polarity(value) for value in set(np.ravel(values).tolist())])  # noqa: C419
        except UsageError:
            return False
    if quantity == "status":
        return is_numeric and status_marks(values) is not None
    if quantity in PROPERTIES:  # a column of these is more often computed from the curve
        return False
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


def are_counts(values: NDArray[Any]) -> bool:
    """Whether these are whole numbers, as no instrument reads currents in amperes."""
    is_whole = values.size > 2 and all((v == v.round()).all() for v in (values[:50], values))
    return bool(is_whole and values.any())
