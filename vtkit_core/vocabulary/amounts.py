"""Values as names write them, with no spaces to help: "Vd0V05", "W10uL1u", "T=-40C"."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from vtkit_core.units import PREFIXES, conversion
from vtkit_core.vocabulary.terms import term_at, unit_of, whole_names
from vtkit_core.vocabulary.tokens import is_edge, known_at, skip, word_starts
from vtkit_core.vocabulary.words import group

# In a name a letter may stand for the point: 0p42, 0V05, 10u0.
DIGITS = re.compile(r"[-+]?+(?:\d++(?:[.,pVvun]\d++)?+|\.\d++)(?:[eE][-+]?+\d{1,2}+)?+")
_UNIT = re.compile(r" ?+(?:°|deg)?+[^\W\d_]{1,8}+")


class Amount(NamedTuple):
    """`quantity` is given as `digits` and `unit`, from `start` to `end` of the text."""

    quantity: str
    digits: str
    unit: str
    start: int
    end: int
    is_assigned: bool = False  # by "=" or ":"

    @property
    def text(self) -> str:
        return self.digits.replace(",", ".") + self.unit

    @property
    def has_unit(self) -> bool:
        return bool(self.unit) or any(letter in self.digits for letter in "Vvun")


def keyed_amounts(text: str) -> Iterator[Amount]:
    """Each key of a voltage or a condition that a number follows."""
    done = 0
    for start in word_starts(text):
        if start >= done and (amount := _keyed(text, start)):
            done = amount.end
            yield amount


def unit_after(text: str, at: int, si_unit: str) -> str | None:
    """The unit at this place; "" if none stands there, and None if some other word is glued on."""
    found = _UNIT.match(text, at)
    for end in range(found.end(), at, -1) if found else ():
        written = text[at:end]
        is_prefix = written in PREFIXES and si_unit in ("V", "m")
        is_key = text[skip(text, end, " ") :][:1] == "="
        if (is_prefix or conversion(written, si_unit)) and not is_key and _ends_unit(text, end):
            return written
    # The next key may follow at once: Vd0V05Vb0V0.
    return "" if not text[at : at + 1].isalpha() or _keyed(text, at) else None


def _ends_unit(text: str, end: int) -> bool:
    following = text[end : end + 1]
    return not following.isalnum() or (following.isupper() and is_edge(text, end))


def _keyed(text: str, start: int) -> Amount | None:
    keys = [(whole_names()[word], end) for word, end in known_at(text, start, whole_names())]
    keys += [(term.quantity, term.end)] if (term := term_at(text, start)) else []
    for quantity, end in sorted(keys, key=lambda key: -key[1]):
        at = skip(text, end, " _")
        is_assigned = text[at : at + 1] in ("=", ":")
        links = [stop for _, stop in known_at(text, at, group("link")) if at > end]
        at = skip(text, max([at + is_assigned, *links]), " _")
        if unit_of(quantity) != "A" and (digits := DIGITS.match(text, at)):
            unit = unit_after(text, digits.end(), unit_of(quantity))
            if unit is not None:
                stop = digits.end() + len(unit)
                return Amount(quantity, digits[0], unit.strip(), start, stop, is_assigned)
    return None
