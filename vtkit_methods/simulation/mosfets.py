"""The MOSFETs among the cards that ngspice has expanded."""

import re
from dataclasses import dataclass

import numpy as np

from vtkit_core import Floats
from vtkit_core.vocabulary import ZERO_CELSIUS
from vtkit_methods.simulation.cards import assignments, positional, spice_number

SOI_LEVELS = (10, 55, 56, 57, 58, 60)
# These report their threshold voltage as `von`, and the others as `vth`.
_VON_LEVELS = (1, 2, 3, 4, 5, 6, 9, 60, 68, 73)
_OSDI_MOSFETS = re.compile(r"psp|bsim(?!cmg)")
_SETTING = r"[\s(,]{}\s*=?[\s(]*([-+.\w]+)"  # in a model card, the = may be left out
_BIN = re.compile(r"\.\d+$")
# ngspice cannot save a parameter of a device with brackets in its name, as in a bus.
BRACKETS = {"[": "<<", "]": ">>"}


@dataclass(frozen=True)
class Mosfet:
    """One instance. `models` are the cards of its model: several if that is binned.

    `polarity` is +1 or -1, and 0 for a kind of transistor that has no W/L, such as VDMOS.
    `level` is 0 for a model loaded through OSDI.
    """

    name: str
    nodes: tuple[str, ...]
    model: str
    parameters: str
    models: tuple[str, ...]
    polarity: int
    level: int

    @property
    def label(self) -> str:
        """The name for the user: ngspice's m.x1.m2 as x1.m2."""
        name = re.sub(r"^[mn]\.(?=x)", "", self.name)
        for bracket, stand_in in BRACKETS.items():
            name = name.replace(stand_in, bracket)
        return name

    @property
    def terminals(self) -> tuple[str, ...]:
        """The electrical nodes: drain, gate, source, body or substrate, then SOI body nodes."""
        if self.level not in SOI_LEVELS:
            return self.nodes[: 5 if self.level == 73 else 4]
        if self.level == 60:
            return self.nodes[:5]
        return self.nodes[: max(4, len(self.nodes) - 1) if self.number("tnodeout") else 6]

    @property
    def floating(self) -> bool:
        """Whether it is an SOI device with no body terminal."""
        return self.level in SOI_LEVELS and len(self.terminals) == 4

    def number(self, parameter: str) -> float | None:
        """The value of an instance parameter, if it is given as a plain number."""
        return spice_number(assignments(self.parameters).get(parameter, ""))

    def temperature(self, circuit: Floats) -> Floats:
        """The device's own temperature in K, for that of the circuit."""
        own = self.number("temp")
        ambient = circuit if own is None else np.full_like(circuit, own + ZERO_CELSIUS)
        if self.level:
            return ambient + (self.number("dtemp") or 0.0) * (own is None)
        # PSP's dta stands on the instance or, for all instances, on the model.
        dta = self.number("dta")
        dta = _setting(self.models[0], "dta") if dta is None else dta
        rises = (dta, *map(self.number, ("dt", "dtemp", "trise")))
        return ambient + sum(rise or 0.0 for rise in rises)

    @property
    def copies(self) -> float:
        """How many devices in parallel the card stands for."""
        return (self.number("m") or 1.0) * (self.number("mult") or 1.0)

    @property
    def is_psp(self) -> bool:
        return not self.level and self.models[0].split(None, 3)[2].startswith("psp")

    @property
    def vdsat_vector(self) -> str:
        """The name under which ngspice saves the model's own saturation voltage."""
        return f"@{self.name}[{'vdss' if self.is_psp else 'vdsat'}]"

    @property
    def vt_vector(self) -> str:
        """The name under which ngspice saves the model's own threshold voltage."""
        return f"@{self.name}[{'von' if self.level in _VON_LEVELS else 'vth'}]"


def unbinned(name: str) -> str:
    """The name by which instances call a model: "nch" for the bin "nch.3"."""
    return _BIN.sub("", name)


def find_mosfets(cards: list[str]) -> list[Mosfet]:
    """Every MOSFET of an expanded deck, in the deck's order."""
    models: dict[str, list[str]] = {}
    for card in cards:
        if card.startswith(".model "):
            name = card.split(None, 2)[1]
            for key in {name, unbinned(name)}:
                models.setdefault(key, []).append(card)
    found = []
    described: dict[str, tuple[tuple[str, ...], str, int, int]] = {}
    for card in cards:
        if card[0] not in "mn":
            continue
        words = positional(card)
        at = next((i for i in range(len(words) - 1, 3, -1) if words[i] in models), 0)
        if not at:
            continue
        if words[at] not in described:
            described[words[at]] = _describe(models[words[at]])
        texts, kind, polarity, level = described[words[at]]
        if card[0] == "m" or _OSDI_MOSFETS.match(kind):
            card, heated = re.subn(r" tnodeout\b", "", card)
            values = assignments(card) | ({"tnodeout": "1"} if heated else {})
            # An initial condition belongs to the circuit, not to the transistor.
            parameters = " ".join(f"{k}={_braced(v)}" for k, v in values.items() if k != "ic")
            nodes = tuple(words[1:at])
            found.append(Mosfet(words[0], nodes, words[at], parameters, texts, polarity, level))
    return found


def _describe(cards: list[str]) -> tuple[tuple[str, ...], str, int, int]:
    """A model's cards in a form that ngspice reads back, and its type, polarity and level."""
    kind = "".join(positional(cards[0])[2:3])

    def number(name: str) -> int:
        return round(_setting(cards[0], name) or 1)

    osdi = bool(_OSDI_MOSFETS.match(kind))
    polarity = {"nmos": 1, "nsoi": 1, "pmos": -1, "psoi": -1}.get(kind, osdi * number("type"))
    texts = tuple(_with_braces(card) if "temper" in card else card for card in cards)
    return texts, kind, polarity, 0 if osdi else number("level")


def _setting(model: str, name: str) -> float | None:
    match = re.search(_SETTING.format(name), model.split(None, 2)[2])
    return spice_number(match[1]) if match else None


def _with_braces(card: str) -> str:
    pairs = (f"{name}={_braced(value)}" for name, value in assignments(card).items())
    return " ".join([*positional(card), *pairs])


def _braced(value: str) -> str:
    """An expression of the temperature is left unevaluated, and has lost its braces."""
    if value.count(")") > value.count("("):  # the parenthesis that closes the card
        value = value[: value.rindex(")")].strip()
    return f"{{{value}}}" if "temper" in value else value
