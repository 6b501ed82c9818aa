"""The names of quantities: "V_GS", "gate-source voltage", "栅极电压", "Chuck temp"."""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from vtkit_core.schema import GLOSSARY
from vtkit_core.vocabulary.tokens import is_edge, known_at, skip
from vtkit_core.vocabulary.words import JOINERS, group, meanings, spellings, squeezed

# Voltages between two terminals: the first less the second.
DIFFERENCES = {
    f"V{pair}": (f"V{pair[0]}", f"V{pair[1]}")
    for pair in ("gs", "ds", "bs", "sg", "sd", "sb", "gb", "db")
}
SYMBOLS = {"v": "V", "u": "V", "i": "A"}

_SAME_TERMINAL = (("Vg", "Vgs", "Vsg", "Vgb"), ("Vd", "Vds", "Vsd", "Vdb"), ("Vb", "Vbs", "Vsb"))
_CURRENTS = {"g": "Ig", "gs": "Ig", "d": "Id", "ds": "Id", "sd": "Id", "s": "Is", "b": "Ib"}
_LETTERS = frozenset("gdsb")


class Term(NamedTuple):
    """A terminal's voltage or current, named up to `end`.

    `negated` is for Isd, which flows out of the drain, and `placed` for a gate named by its place.
    """

    quantity: str
    end: int
    negated: bool = False
    placed: bool = False


def unit_of(quantity: str) -> str:
    """The SI unit of a quantity; "1" for a label or a name that vtkit does not know."""
    return "V" if quantity in DIFFERENCES else GLOSSARY.get(quantity, ("1",))[0]


def same_terminal(name: str) -> tuple[str, ...]:
    """The names under which a table can hold this value."""
    return next((names for names in _SAME_TERMINAL if name in names), (name,))


def terminal_of(word: str) -> str:
    """ "g", "d", "s" or "b" for a word such as "Gate" or "substrate"; otherwise ""."""
    return _terminals().get(squeezed(word), "")


@cache
def whole_names() -> dict[str, str]:
    """The quantity of each squeezed name that is not put together from a terminal and a kind."""
    names = {}
    for word, quantity in meanings("quantity").items():
        for before in ("", *spellings("before").get(quantity, ())):
            for after in ("", *spellings("after").get(quantity, ())):
                # "Gate W" is a width, but "set" and "device t" are no temperatures.
                if len(word) > 1 or not before or quantity != "T":
                    names[squeezed(before + word + after)] = quantity
    return names | meanings("quantity")


@lru_cache(maxsize=8192)
def term_at(text: str, start: int, *, glued: bool = False) -> Term | None:
    """The longest name of a voltage or current that begins here.

    Unless something may be `glued` to it, as the unit in "IdmA", it ends where a word does.
    """
    found = [*_kind_first(text, start), *_terminal_first(text, start)]
    for word, end in known_at(text, start, whole_names()):
        if unit_of(whole_names()[word]) in ("V", "A"):
            found.append(Term(whole_names()[word], end))
    whole = [term for term in found if term.quantity and (glued or is_edge(text, term.end))]
    return max(whole, key=lambda term: term.end, default=None)


@cache
def _terminals() -> dict[str, str]:
    return meanings("terminal") | dict.fromkeys(meanings("gate"), "g")


@cache
def _kinds() -> dict[str, str]:
    return meanings("kind") | SYMBOLS


def _kind_first(text: str, start: int) -> Iterator[Term]:
    """ "Vgs", "V(g,s)", "U_G_S", "I drain", "tension de grille"."""
    for word, end in known_at(text, start, _kinds()):
        is_symbol, at = word in SYMBOLS, skip(text, end, JOINERS + "{")
        is_probe = is_symbol and text[at : at + 1] == "("
        starts = [at + is_probe]
        if is_probe and word == "v" and text[at + 1 : at + 2] in ("v", "V"):
            starts.append(at + 2)  # a node named after its voltage: v(vg)
        starts += [] if is_symbol else _after_link(text, at)
        for first in starts:
            # A lone letter is a terminal only where it stands out: "voltages" has no source.
            ends = _ends(text, first, letters=is_symbol or first > end, spaced=first > end)
            for letters, stop, placed in ends:
                closed = skip(text, stop, ")" if is_probe else "}")
                yield _term(_kinds()[word], letters, closed, placed)


def _terminal_first(text: str, start: int) -> Iterator[Term]:
    """ "GateV", "drain current", "Gate-Source-Spannung", "漏源电流"."""
    for letters, end, placed in _ends(text, start, letters=False, spaced=True):
        at = skip(text, end, JOINERS)
        for first in (at, *_after_link(text, at)):
            for word, stop in known_at(text, first, _kinds()):
                # In words, "source-drain current" says where it flows and not which way.
                yield _term(_kinds()[word], letters, stop, placed)._replace(negated=False)


def _ends(text: str, start: int, *, letters: bool, spaced: bool) -> Iterator[tuple[str, int, bool]]:
    """Each way to read one or two terminals from here: their letters, the end, and `placed`."""

    def one(at: int) -> Iterator[tuple[str, int, str]]:
        for word, end in known_at(text, at, _terminals()):
            if len(word) > 2 or end - at == len(word):  # "V_B_G" is no back gate
                yield _terminals()[word], end, word
        if letters and text[at : at + 1].lower() in _LETTERS:
            yield text[at].lower(), at + 1, ""

    for first, end, word in one(start):
        placed = word in meanings("gate")
        yield first, end, placed
        # The B of "Vg_B" names a device, unlike the S of "U_G_S".
        at = skip(text, end, JOINERS + ",") if word or spaced else end
        for second_start in (at, *_after_link(text, at)):
            for second, stop, other in one(second_start):
                if bool(word) == bool(other) or (placed and stop == end + 1):  # also "Vtgs"
                    yield first + second, stop, placed


def _after_link(text: str, at: int) -> list[int]:
    return [skip(text, end, JOINERS) for _, end in known_at(text, at, group("link"))]


def _term(kind: str, letters: str, end: int, placed: bool) -> Term:
    if kind == "A":
        return Term(_CURRENTS.get(letters, ""), end, letters == "sd", placed)
    is_known = len(letters) == 1 or f"V{letters}" in DIFFERENCES
    return Term(f"V{letters}" * is_known, end, False, placed)
