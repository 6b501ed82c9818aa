"""Which column is which quantity: by --map, else by what is known of it, else by a guess."""

import re
from collections.abc import Mapping
from dataclasses import replace

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.reading.meaning.fields import (
    ELECTRICAL,
    GATES,
    Field,
    NoSweep,
    fields_of,
    has,
    listing,
    pair_channels,
)
from vtkit_core.reading.meaning.guessing import Hints, describe, guess_drain_bias, guess_terminals
from vtkit_core.records import Record
from vtkit_core.vocabulary.headings import Name, recognise
from vtkit_core.vocabulary.numbers import behaviour
from vtkit_core.vocabulary.terms import DIFFERENCES


class NoMeasurement(NoSweep):
    """A table in which nothing is swept and nothing is a current, such as a list of results."""


def identify(record: Record, mapping: Mapping[str, str], hints: Hints) -> list[Field]:
    """The record's columns, among them a current and a gate voltage, or else `NoSweep`."""
    fields = fields_of(record)
    apply_mapping(fields, mapping)
    pair_channels(fields)
    if has(fields, "Vgs"):
        # A second gate competes with Vgs; taken for Vg, it would put the source at Vg - Vgs.
        for one in fields:
            if one.meaning and one.meaning.placed and one.quantity == "Vg" and not one.certain:
                one.meaning = replace(one.meaning, quantity="Vgs")
    has_gate = has(fields, *GATES) or ("Vg" in hints.stated and has(fields, "Vd", "Vds", "Vs"))
    if not (has(fields, "Id", "Is") and has_gate):
        guess_terminals(fields, hints)
    if not has(fields, "Id", "Is"):
        is_swept = any(one.is_numeric and behaviour(one.values) == "swept" for one in fields)
        is_measured = is_swept or any(one.kind == "A" for one in fields)
        raise (NoSweep if is_measured else NoMeasurement)(
            f"none of its columns ({describe(fields)}) is known as a drain current",
            "Id" if has_gate else "Vg Id",
        )
    guess_drain_bias(fields, hints)
    return fields


def apply_mapping(fields: list[Field], mapping: Mapping[str, str]) -> None:
    """Give each column that --map names its quantity."""
    for quantity, written in mapping.items():
        _apply(fields, quantity, written)


def mapped_quantities(mapping: Mapping[str, str]) -> dict[str, str]:
    """--map under vtkit's names."""
    names = {written: recognise(written) for written in mapping}
    for written, name in names.items():
        if not name or name.suffix or name.conditions:
            raise UsageError(
                f"--map {written}={mapping[written]}: {written!r} is no quantity. Write "
                "QUANTITY=COLUMN with Vg, Vd, Vs, Vb, Vgs, Vds, Id, Ig, T, W, L, device, ..."
            )
    return {name.quantity: mapping[written] for written, name in names.items() if name}


def _apply(fields: list[Field], quantity: str, written: str) -> None:
    """Give `quantity` to the column that --map names, and take it from any other."""
    found, negated, unit = _find(fields, written)
    if not found:
        raise NoSweep(
            f"it has no column {written.lstrip('-')!r} for --map {quantity}; "
            f"its columns are {listing(fields)}",
            quantity,
        )
    same = [quantity]
    if quantity[0] == "V" and quantity != "Vs":
        same = [quantity[:2], *(name for name in DIFFERENCES if name[:2] == quantity[:2])]
    for one in fields:
        if one.quantity in same and one not in found:
            one.meaning, one.kind = None, ""
    for one in found:
        if quantity[0] in ELECTRICAL and not one.is_numeric:
            raise ReadError(f"its column {one.name!r} holds text", f"Map {quantity} to numbers")
        if one.kind == "mapped":  # one column for two terminals, as in a diode connection
            one = replace(one)
            fields.append(one)
        old = recognise(one.name) or Name("")
        suffix = old.suffix if len(found) > 1 else ""
        one.meaning = Name(quantity, "", suffix, old.conditions, negated)
        one.unit, one.certain, one.kind = unit or one.unit, True, "mapped"


def _find(fields: list[Field], written: str) -> tuple[list[Field], bool, str]:
    """The columns that a name or a number means, whether it negates them, and a unit it adds."""

    def key(name: str) -> str:
        return "".join(name.lower().split()).rstrip(")")

    for negated in (False, True)[: 1 + written.startswith("-")]:
        name = written[negated:]
        with_unit = re.fullmatch(r"(.+)[\[(]([^\[\]()]+)[\])]", name)
        for text, unit in [(name, ""), *([with_unit.groups()] if with_unit else [])]:
            found = [one for one in fields if one.name == text]
            found = found or [one for one in fields if key(one.name) == key(text)]
            found = found or [one for one in fields if key(one.stem) == key(text)]
            steps = re.compile(rf"{re.escape(key(text))}\(?\d+")
            if not text[-1:].isdigit() and not any(one.certain for one in found):
                found += [one for one in fields if steps.fullmatch(key(one.stem))]
            found = found or [one for one in fields if str(one.number) == text]
            if found:
                return found, negated, unit
    return [], False, ""
