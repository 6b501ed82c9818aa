"""The `.option` cards of a deck."""

import re
from collections.abc import Iterable

from vtkit_methods.simulation.cards import spice_number
from vtkit_methods.simulation.deck import Card

_ITEM = re.compile(r"""([a-z_]\w*)(?:\s*=\s*(\{[^}]*\}|'[^']*'|"[^"]*"|[^\s,]+))?""")
# vtkit's own, and those that would move, thin out or swell the output.
_WITHHELD = {
    "ivth", "ivthn", "ivthp", "seed", "rndseed", "rawfile", "filetype", "measoutfile", "ngdebug",
    "nopadding", "appendwrite", "savecurrents", "savecurrents_bsim3", "savecurrents_bsim4",
    "savecurrents_mos1", "keepopinfo", "num_threads", "interp",
}  # fmt: skip
# What changes a transistor's direct current, as opposed to how a circuit is solved.
_PHYSICAL = ("scale", "scalm", "tnom", "gmin", "defw", "defl", "defad", "defas", "defm", "wnflag",
             "badmos3")  # fmt: skip


def is_option(text: str) -> bool:
    """Whether a card is `.opt`, `.option` or `.options`."""
    return text[:4].lower() == ".opt" and not text.lower().startswith(".optran")


def options_in(texts: Iterable[str]) -> dict[str, str]:
    """Every option of these cards with its value, which is empty for a switch. The last wins."""
    return {
        name: value
        for text in texts
        if is_option(text)
        for name, value in _ITEM.findall(text.lower().partition(" ")[2])
    }


def _option_cards(options: dict[str, str]) -> list[str]:
    """A card for each: ngspice rejects a card that mixes an expression with certain options."""
    return [f".option {name}={value}".removesuffix("=") for name, value in options.items()]


def physical(cards: list[str], expanded: list[str]) -> list[str]:
    """The option cards that a copy of a transistor needs in order to behave like the original.

    They keep their order: of two that disagree, ngspice takes the first for some options.
    """
    worked_out = options_in(expanded)
    return [
        f".option {name}={worked_out.get(name, value)}"
        if spice_number(value) is None and value
        else card
        for card in cards
        for name, value in options_in([card]).items()
        if name in _PHYSICAL
    ]


def scale_of(cards: Iterable[str]) -> float:
    """The unit of W and L, in m."""
    given = (options_in([card]).get("scale", "") for card in cards)
    return next(filter(None, map(spice_number, given)), 1.0)


def repeatable(cards: list[Card]) -> list[str]:
    """The cards as text, with options fit for vtkit's runs and the same random draw in each."""
    texts = []
    for card in cards:
        if is_option(card.text):
            options = options_in([card.text])
            texts += _option_cards({k: v for k, v in options.items() if k not in _WITHHELD})
        else:
            texts.append(card.text)
    seed = options_in(card.text for card in cards).get("seed", "")
    return [f".option seed={seed if seed.isdecimal() and int(seed) else 1}", *texts]
