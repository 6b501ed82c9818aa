"""The words, numbers and NAME=VALUE pairs of a SPICE card."""

import re
from collections.abc import Sequence

_ASSIGNMENT = re.compile(r"(?:^|(?<=[\s(,]))([a-z_]\w*)\s*=(?!=)")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|mil|[tgkmuµnpfa]?)[a-z]*")
_SUFFIXES = {
    "t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "": 1.0, "a": 1.0, "mil": 25.4e-6, "m": 1e-3,
    "u": 1e-6, "µ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15,
}  # fmt: skip


def spice_number(text: str) -> float | None:
    """The value of "100nA" or "1meg" by SPICE's rules, or None for an expression."""
    match = _NUMBER.fullmatch(text.strip().lower())
    return float(match[1]) * _SUFFIXES[match[2]] if match else None


def keyword(text: str) -> str:
    """The first word of a card, in lower case."""
    return text.split(None, 1)[0].lower()


def assignments(text: str) -> dict[str, str]:
    """The NAME=VALUE pairs of a card. Of two with one name the last counts, as in ngspice."""
    pieces = _ASSIGNMENT.split(text)
    return {k: v.strip(" ,") for k, v in zip(pieces[1::2], pieces[2::2], strict=True)}


def positional(text: str) -> list[str]:
    """The words of a card before its first NAME=VALUE."""
    return _ASSIGNMENT.split(text, maxsplit=1)[0].replace("(", " ").replace(")", " ").split()


def owners(cards: Sequence[str]) -> list[str]:
    """For each card, the name of the outermost subcircuit that it belongs to; "" outside all."""
    names, depth, name = [], 0, ""
    for card in cards:
        start = card[:7].lower()
        if start == ".subckt":
            name = name if depth else "".join(positional(card.lower())[1:2])
            depth += 1
        names.append(name if depth else "")
        if start.startswith(".ends"):
            depth = max(depth - 1, 0)
    return names


def without_unused(cards: Sequence[str]) -> list[str]:
    """Without the subcircuits that nothing calls. They are most of a PDK, and slow to parse."""
    names = owners(cards)
    calls: dict[str, set[str]] = {}
    for name, card in zip(names, cards, strict=True):
        if card[0] in "xX":
            calls.setdefault(name, set()).update(re.split(r"[\s(),]+", card.lower()))
    used, pending = set(), [""]
    while pending:
        used.add(name := pending.pop())
        pending += calls.pop(name, ())
    return [card for name, card in zip(names, cards, strict=True) if name in used]
