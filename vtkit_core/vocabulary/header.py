"""What the rows of a header state together, and how an inner header overrules an outer one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from vtkit_core.vocabulary.statements import (
    CELL,
    Statement,
    is_no_name,
    key_of,
    speaks_of_treatment,
    statements,
)
from vtkit_core.vocabulary.tokens import NUMBER
from vtkit_core.vocabulary.values import Value


@dataclass
class Facts:
    """The statements that hold, by quantity, and `doubts` about those that cannot be used.

    `stated` has every quantity that was given a number or a label, also as a range or a list.
    """

    statements: dict[str, Statement] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)

    @property
    def values(self) -> dict[str, Value]:
        """The value of each quantity."""
        return {name: one.value for name, one in self.statements.items() if one.value is not None}

    @property
    def warnings(self) -> list[str]:
        """What the user must be told: the doubts, and the units that were assumed."""
        return [
            *self.doubts.values(),
            *(
                f"the header gives {name} without a unit, taken as {one.unit}. Correct it with "
                f"--set {name}={one.text}UNIT"
                for name, one in self.statements.items()
                if one.assumed
            ),
        ]

    def add(self, one: Statement) -> None:
        """Take in a statement. A quantity that is given two different values is left out."""
        name = one.quantity
        if name == "device" and is_no_name(one.text):
            return
        if one.guessed and _family(name) in self.stated:
            return
        if name in self.statements and self.statements[name].guessed:
            del self.statements[name]
        self.stated.add(_family(name))
        if one.problem:
            self.doubts[name] = f"the header's {name} is not used: {one.problem} Give --set {name}="
        if one.value is None or name in self.doubts:
            return
        if self.statements.setdefault(name, one).value != one.value:
            del self.statements[name]
            self.doubts[name] = f"the header gives several values of {name}. Give --set {name}="

    def add_pair(self, key: str, text: str) -> None:
        """Take in a key and its value, from a header whose format tells the two apart."""
        for one in statements(f"{key}{CELL}{text}")[:1] if key_of(key)[0] else ():
            self.add(one)

    def over(self, outer: "Facts") -> "Facts":
        """These facts, and those of `outer` on which they are silent."""
        return Facts(
            {k: v for k, v in outer.statements.items() if _family(k) not in self.stated}
            | self.statements,
            {k: v for k, v in outer.doubts.items() if _family(k) not in self.stated} | self.doubts,
            outer.stated | self.stated,
        )


def facts_in(rows: Iterable[Sequence[str]], origin: str = "header") -> Facts:
    """What some rows of a header state. Each row is a list of cells, or one whole line."""
    found, rows = Facts(), list(rows)
    for keys, cells, after in zip(rows, rows[1:], [*rows[2:], []], strict=False):
        if _are_keys_over_values(keys, cells, after):
            for key, text in zip(keys, cells, strict=True):
                found.add_pair(key, text)
    is_treatment = False
    for cells in rows:
        line = CELL.join(filter(None, cells))
        if not any(sign == "=" or sign.isdigit() for sign in line):  # the title of a section
            is_treatment = len(line.split()) < 3 and speaks_of_treatment(line)
        for one in statements(line, origin):
            if not (is_treatment and one.quantity[0] in "VT"):
                found.add(one)
    return found


def _are_keys_over_values(keys: Sequence[str], cells: Sequence[str], after: Sequence[str]) -> bool:
    """Whether two rows are a table of conditions: "W, L" above "10u, 1u", and no row more."""
    if len(keys) != len(cells) or any(c.isdigit() or c in "=:" for key in keys for c in key):
        return False
    goes_on = len(after) == len(keys) and any(map(NUMBER.match, after))
    is_known = sum(bool(key_of(key)[0]) for key in keys) > 1
    return is_known and any(map(NUMBER.match, cells)) and not goes_on


def _family(name: str) -> str:
    """Vd and Vds speak of one terminal."""
    return name[:2] if name[0] == "V" else name
