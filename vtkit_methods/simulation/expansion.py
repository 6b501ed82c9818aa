"""A deck as ngspice has it once subcircuits, parameters and `.if` are worked out."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from vtkit_core import warn
from vtkit_methods.simulation.cards import without_unused
from vtkit_methods.simulation.mosfets import Mosfet, find_mosfets
from vtkit_methods.simulation.ngspice import Ngspice
from vtkit_methods.simulation.options import options_in
from vtkit_methods.simulation.parameters import may_be_random, random_switches

_CUT_LENGTH = 4095  # characters, at which ngspice 39 cuts a listed card
# Newer versions put the file's name before the two line numbers.
_NUMBERED_CARD = re.compile(r"\s*(?:\D\S*\s+)?\d+\s+(\d+)\s+(\S.*)")


def expand(ngspice: Ngspice, cards: Sequence[str]) -> list[str]:
    """The expanded cards, in lower case.

    They come from ngspice's `listing runnable`. That leaves out expressions of the temperature, and
    in version 39 the end of a long model card. Only then are its debugging files read instead.
    """
    cards = without_unused(cards)
    if not any(card[0] in ".mMnNxX" and "temper" in card.lower() for card in cards):
        (path,) = ngspice.parse(cards, ["listing runnable > listed.txt"], ["listed.txt"])
        lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
        if all(len(line) != _CUT_LENGTH for line in lines):
            return [" ".join(line.split()) for line in lines[1:] if line.strip()[:1] not in "*"]
    # The second file still has the expressions; the third shows which branch of an `.if` is taken.
    paths = ngspice.parse(cards, [], ["debug-out2.txt", "debug-out3.txt"], "-D", "ngdebug")
    whole, live = (list(_debug_cards(path)) for path in paths)
    kept = {(number, *text.split(None, 2)[:2]) for number, text in live}
    return [text for number, text in whole if (number, *text.split(None, 2)[:2]) in kept]


def drawn_at_random(ngspice: Ngspice, cards: Sequence[str], mosfets: list[Mosfet]) -> set[str]:
    """The names of the MOSFETs that another seed would change. The user is told of them."""
    cards = without_unused(cards)
    if not may_be_random(cards):
        return set()
    seed = int(options_in(cards)["seed"])
    others = [card for card in cards if not card.startswith(".option seed=")]
    again = set(find_mosfets(expand(ngspice, [f".option seed={seed + 1}", *others])))
    names = {mosfet.name for mosfet in mosfets if mosfet not in again}
    if names:
        switches = " ".join(f"--param {name}=0" for name in random_switches(cards))
        warn(
            f"{ngspice.deck.path}: mismatch or process variation is on, so each value is one "
            f"random draw (seed {seed}). For the nominal value, switch it off"
            + (f": try {switches}." if switches else " with --param or another corner.")
        )
    return names


def _debug_cards(path: Path) -> Iterator[tuple[str, str]]:
    """The line number and text of each card in the file's section "uncommented deck"."""
    inside = False
    with path.open(encoding="utf-8", errors="replace") as stream:
        for line in stream:
            if line.startswith("****"):
                if inside:
                    return
                inside = line.strip("* \r\n") == "uncommented deck"
            elif inside and (match := _NUMBERED_CARD.match(line)):
                yield match[1], " ".join(match[2].split())
