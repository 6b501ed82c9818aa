"""Which column is which quantity: by --map, else by what is known of it, else by a guess."""

import re
from collections.abc import Mapping
from dataclasses import replace

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.reading.meaning.fields import (
    ELECTRICAL,
    Field,
    NoSweep,
    fields_of,
    has,
    listing,
    pair_channels,
)
from vtkit_core.reading.meaning.guessing import guess_terminals
from vtkit_core.records import Record
from vtkit_core.vocabulary.headings import DIFFERENCES, PLACED_GATE, Name, recognise


def identify(record: Record, mapping: Mapping[str, str]) -> list[Field]:
    """The record's columns, among them a current and a gate voltage, or else `NoSweep`."""
    fields = fields_of(record)
    for quantity, written in mapping.items():
        _apply(fields, quantity, written)
    pair_channels(fields)
    if has(fields, "Vgs"):
        # A second gate competes with Vgs; taken for Vg, it would put the source at Vg - Vgs.
        for one in fields:
            if one.meaning and not one.certain and re.match(PLACED_GATE, one.stem.lower()):
                one.meaning = replace(one.meaning, quantity="Vgs")
    has_gate = any(name[:2].lower() == "vg" for name in record.values)
    if not (has(fields, "Id", "Is") and (has_gate or has(fields, "Vg", "Vgs", "Vsg", "Vgb"))):
        guess_terminals(fields)
    if not has(fields, "Id", "Is"):
        missing = "Id" if has_gate or has(fields, "Vg", "Vgs", "Vsg") else "Vg Id"
        raise NoSweep(
            f"none of its columns ({listing(fields)}) is known as a drain current", missing
        )
    return fields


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
    """The columns that a name means, whether it reverses their sign, and a unit that it adds."""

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
            if found:
                return found, negated, unit
    return [], False, ""
