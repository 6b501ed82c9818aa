"""The `.param` cards of a deck: the user's own values, and those that are drawn at random."""

import re
from collections.abc import Mapping, Sequence

from vtkit_core import UsageError
from vtkit_methods.simulation.cards import assignments, keyword, owners, spice_number

Parameters = Mapping[str, float | str]

_NAME = re.compile(r"[a-z_]\w*")
_VALUE = re.compile(r"[\w.+\-*/()]+")
_RANDOM = re.compile(r"\b(a?gauss|a?unif|limit)\s*\(", re.IGNORECASE)
_MOST_SWITCHES = 4  # named in a message


def checked(parameters: Parameters, cards: Sequence[str]) -> dict[str, str]:
    """The user's parameters as text. One that would have no effect on these cards is an error."""
    given = {name.strip().lower(): str(value).strip() for name, value in parameters.items()}
    for name, value in given.items():
        if not (_NAME.fullmatch(name) and _VALUE.fullmatch(value)):
            raise UsageError(f"--param {name}={value}: give NAME=VALUE, such as mc_mm_switch=0.")
        word = re.compile(rf"\b{name}\b")
        users: dict[str, list[str]] = {}
        for owner, card in zip(owners(cards), map(str.lower, cards), strict=True):
            if name in card and word.search(card):
                users.setdefault(owner, []).append(card)
        if not users:
            raise UsageError(f"--param {name}: no card uses that name. Check its spelling.")
        if all(owner and any(name in _defined(c) for c in own) for owner, own in users.items()):
            raise UsageError(
                f"--param {name}: the subcircuit {next(iter(users))} has a value of its own for "
                "it. Set it on the instance, in a deck or in a subcircuit of yours."
            )
    return given


def without_definitions(card: str, names: Mapping[str, str]) -> str:
    """A card less its definitions of these parameters; empty if nothing is left of it."""
    defined = _defined(card.lower()) if keyword(card).startswith(".param") else {}
    if names.keys().isdisjoint(defined):
        return card
    kept = [f"{name}={value}" for name, value in defined.items() if name not in names]
    return " ".join([".param", *kept]) if kept else ""


def may_be_random(cards: Sequence[str]) -> bool:
    """Whether any card calls a random function, although its result may be switched off."""
    return any(_RANDOM.search(card) for card in cards if "(" in card)


def random_switches(cards: Sequence[str]) -> list[str]:
    """The global parameters that are 1 and stand in an expression beside something random."""
    lower = [card.lower() for card in cards]
    pairs = [pair for card in lower for pair in assignments(card).items()]
    drawn = {name for name, value in pairs if _RANDOM.search(value)}
    beside = set()
    for _, value in pairs:
        words = set(_NAME.findall(value))
        if words & drawn or _RANDOM.search(value):
            beside |= words
    return [
        name
        for owner, card in zip(owners(lower), lower, strict=True)
        if not owner
        for name, value in _defined(card).items()
        if name in beside and spice_number(value) == 1
    ][:_MOST_SWITCHES]


def _defined(card: str) -> dict[str, str]:
    return assignments(card) if card.startswith((".param", ".subckt")) else {}
