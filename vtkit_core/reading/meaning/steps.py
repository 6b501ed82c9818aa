"""Steps that sit side by side: ID, ID2, ID3; DrainI(1), DrainI(2); "Id at Vd=0.05"."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.reading.curves.splitting import persistence
from vtkit_core.reading.meaning.fields import Field, NoSweep, listing
from vtkit_core.records import Column, Record
from vtkit_core.vocabulary.headings import is_derived, recognise, take_conditions
from vtkit_core.vocabulary.terms import same_terminal
from vtkit_core.vocabulary.tokens import words_in
from vtkit_core.vocabulary.values import Value, parse_value
from vtkit_core.vocabulary.words import group, meaning


@dataclass
class Step:
    """One set of columns. `values` are stated in their names; `part` names a device of its own."""

    known: dict[str, Field] = field(default_factory=dict)
    others: list[Field] = field(default_factory=list)
    values: dict[str, Value] = field(default_factory=dict)
    part: str = ""

    @property
    def rows(self) -> int:
        return max(one.values.size for one in [*self.known.values(), *self.others])


def separate_tables(record: Record) -> list[Record]:
    """The record or, if it is like Vg, Id, Vd, Id, a record for each sweep that stands in it."""
    columns = [column for column in record.columns if isinstance(column, Column)]
    known = [recognise(column.name) for column in columns]
    names = [same_terminal(name.quantity)[0] if name else "" for name in known]
    if names.count("Id") < 2:
        return [record]
    starts: list[int] = []
    for index, (name, column) in enumerate(zip(names, columns, strict=True)):
        values = np.asarray(column.values)
        is_voltage = name[:1] == "V" and values.dtype.kind == "f"
        if is_voltage and (not starts or "Id" in names[starts[-1] : index]):
            starts += [index] * bool(persistence(values) > 0.5)
    if len({names[start] for start in starts}) < 2 or "Id" not in names[starts[-1] :]:
        return [record]
    edges = zip([0, *starts[1:]], [*starts[1:], len(columns)], strict=True)
    return [replace(record, columns=columns[start:stop]) for start, stop in edges]


def side_by_side(fields: list[Field]) -> list[Step]:
    """A step for each column of drain current, with the columns that belong to it."""
    main = "Id" if any(one.quantity == "Id" for one in fields) else "Is"
    by_quantity: dict[str, list[Field]] = defaultdict(list)
    for one in fields:
        by_quantity[one.quantity].append(one)
    currents = _measured(by_quantity[main])
    if not currents:
        raise NoSweep(f"its currents ({listing(by_quantity[main])}) are not as measured", "Id")
    is_lettered = {"b", "c"} <= {one.suffix.lower() for one in currents}
    steps = {
        key: Step({main: one}, values=_stated(one, is_lettered))
        for key, one in zip(_keys(currents), currents, strict=True)
    }
    place = {one: index for index, one in enumerate(fields)}
    for name in [name for name in by_quantity if name not in ("", main)]:
        matches = _match(by_quantity[name], currents, place)
        is_common = len(steps) > 1 == len(set(matches))
        for step, match in zip(steps.values(), matches, strict=True):
            # What the name of a current states wins over a column that all currents share.
            if match and not (is_common and step.values.keys() & same_terminal(name)):
                step.known[name] = match
    used = {one for step in steps.values() for one in step.known.values()}
    rest = [one for one in fields if one not in used]
    _share_out(rest, steps)
    if len(steps) > 1:
        _name_parts(steps, main)
    return list(steps.values())


def _measured(currents: list[Field]) -> list[Field]:
    """The columns that hold the current itself, and not something computed from it."""
    if certain := [one for one in currents if one.certain or one.guessed]:
        return certain
    found = [one for one in currents if not is_derived(one.suffix)]
    signed = [one for one in found if one.meaning and not one.meaning.magnitude] or found
    found = [one for one in signed if "/" not in one.unit] or signed
    found = found or [one for one in currents if one.suffix.lower() == "abs"]
    if any(one.meaning and not (one.meaning.suffix or one.meaning.conditions) for one in found):
        found = [one for one in found if _may_be_a_step(one.suffix)]
    # Under another name with the same suffix, it is the same current in another unit or sign.
    first: dict[str, str] = {}
    return [one for one in found if first.setdefault(_key(one), one.name) == one.name]


def _may_be_a_step(suffix: str) -> bool:
    """Beside a plain Id, "Id2" is a step, but "Id_corrected" is the same step again."""
    is_word = len(suffix) > 1 and suffix.replace("_", "").isalpha()
    return not is_word or bool(meaning("direction", suffix) or meaning("sweep", suffix))


def _key(one: Field) -> str:
    conditions = one.meaning.conditions if one.meaning else ()
    return one.suffix + ",".join(map("=".join, conditions))


def _keys(columns: list[Field]) -> list[str]:
    """What tells the columns of one quantity apart; their order, where the names are the same."""
    seen: Counter[str] = Counter()
    keys = []
    for key in map(_key, columns):
        seen[key] += 1
        keys.append(key if seen[key] == 1 else f"{key}#{seen[key]}")
    return keys


def _match(
    columns: list[Field], currents: list[Field], place: dict[Field, int]
) -> list[Field | None]:
    """For each current, its column among these of one quantity."""
    keys = _keys(currents)
    is_voltage = columns[0].quantity[0] == "V"
    if is_voltage:
        columns = [one for one in columns if one.suffix in keys or _is_bias(one)]
    own = dict(zip(_keys(columns), columns, strict=True))
    if len(keys) == 1:
        return [_best(columns) if is_voltage else own.get(keys[0]) or _best(columns)]
    if len(columns) == len(keys):
        return [own.get(key, one) for key, one in zip(keys, columns, strict=True)]
    if is_voltage and len(columns) > 1 and len({one.name for one in columns}) == 1:
        # Vg, Id, Id, Vg, Id, Id: each current goes with the voltage before it.
        places = [place[one] for one in columns]
        return [columns[max(0, bisect(places, place[one]) - 1)] for one in currents]
    common = _best(columns)
    if own.keys() <= set(keys) and (own.keys() != {""} or columns[0].quantity[0] == "I"):
        common = None  # each belongs to a step, and the other steps have none
    return [own.get(key, common) for key in keys]


def _is_bias(voltage: Field) -> bool:
    """Unless a current has the same suffix, Vd_stress and Vd_sat are no bias of the sweep."""
    words = words_in(voltage.suffix)
    return words != ["sat"] and group("stress").isdisjoint(words)


def _best(columns: list[Field]) -> Field | None:
    """The one to use of several columns of one quantity, such as set and measured values."""
    if len(columns) < 2 or columns[0].quantity[0] != "V":
        return next((one for one in columns if not is_derived(one.suffix)), None)
    for one in columns:
        one.is_weighed = True
    # Of two gates it is the swept one, and among equals that with the plainest name.
    levels = {one: len(np.unique(np.ravel(one.values)[:5000].round(2))) for one in columns}
    enough = max(levels.values()) / 2
    best = max(
        columns,
        key=lambda one: (persistence(one.values) > 0.5, levels[one] >= enough, not one.suffix),
    )
    best.guessed |= not all(np.allclose(one.values, best.values, atol=0.01) for one in columns)
    return best


def _stated(current: Field, is_lettered: bool) -> dict[str, Value]:
    suffix = current.suffix
    conditions = dict(current.meaning.conditions if current.meaning else ())
    if re.fullmatch(r"[-+]?\d+([.p]\d+)? ?(K|°?C)", suffix):
        conditions["T"] = suffix
    try:
        values = {name: parse_value(name, text) for name, text in conditions.items()}
    except UsageError as error:
        raise ReadError(f"column {current.name!r}: {error}", "Correct its name") from None
    # Among Id_A, Id_B and so on, Id_F is no forward sweep.
    if not is_lettered and (direction := meaning("direction", suffix)):
        values["direction"] = direction
    return values


def _share_out(rest: list[Field], steps: dict[str, Step]) -> None:
    """A column that is numbered like a step goes to that step, and any other to all."""
    counts = Counter(one.stem for one in rest)
    seen: Counter[str] = Counter()
    numbered = {one: re.fullmatch(r"(.*?)[ _(]*(\d+)\)?", one.stem) for one in rest}
    numbered = {one: n for one, n in numbered.items() if n and n[2] in steps and len(steps) > 1}
    families = {n[1] for n in numbered.values() if n}
    for one in rest:
        owners = list(steps.values())
        stem, conditions = take_conditions(one.stem)
        if (stated := ",".join(map("=".join, conditions))) and stated in steps:
            owners, one.stem = [steps[stated]], stem or one.stem
        elif found := numbered.get(one):
            owners, one.stem = [steps[found[2]]], found[1] or one.stem
        elif one.stem in families and "" in steps:
            owners = [steps[""]]
        elif counts[one.stem] == len(steps):
            owners = [owners[seen[one.stem]]]
            seen[one.stem] += 1
        for step in owners:
            step.others.append(one)


def _name_parts(steps: dict[str, Step], main: str) -> None:
    """Steps that no bias or label tells apart may be different transistors, so they stay apart."""

    def conditions(step: Step) -> tuple[object, ...]:
        levels = [
            np.ravel(one.values)[0]
            for name, one in step.known.items()
            if name[0] != "I" and not (one.is_numeric and persistence(one.values) > 0.5)
        ]
        return (*step.values.items(), *map(str, levels))

    counts = Counter(map(conditions, steps.values()))
    suffixes = [step.known[main].suffix for step in steps.values()]
    first = "A" if "B" in suffixes else "1"  # the A of Id_A was taken for its unit
    names = [suffix or first for suffix in suffixes]
    if len(set(names)) < len(names):
        names = [str(number) for number in range(1, len(names) + 1)]
    for name, step in zip(names, steps.values(), strict=True):
        if counts[conditions(step)] > 1:
            step.part = name
