"""A transistor from a file of model cards, ready to be placed in a measurement circuit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vtkit_core import ReadError, UsageError, unknown_name, warn
from vtkit_core.vocabulary import ZERO_CELSIUS, format_quantity, parse_quantity
from vtkit_methods.simulation.cards import positional, without_unused
from vtkit_methods.simulation.deck import Card
from vtkit_methods.simulation.expansion import drawn_at_random, expand
from vtkit_methods.simulation.mosfets import SOI_LEVELS, Mosfet, find_mosfets, unbinned
from vtkit_methods.simulation.ngspice import Ngspice
from vtkit_methods.simulation.options import physical, repeatable, scale_of

Size = tuple[float, float]  # W and L in m

_MOSFET_TYPE = re.compile(r"[np](mos|soi)|psp|bsim")
_DEFINITIONS = (".model", ".param", ".func", ".opt", ".global", ".if", ".else", ".endif")


@dataclass(frozen=True)
class Device:
    """A model, or a subcircuit that wraps one, with the cards that define it.

    `simulated` has W, L and m for each size asked for: a wrapper may ignore or change it. `inner`
    is the MOSFET itself, and `is_random` says that its values are one draw of the library's.
    """

    cards: list[str]
    model: str
    letter: str  # of an instance: m, x, or n for OSDI
    pins: int
    scale: float
    polarity: int = 1
    level: int = 0
    has_resistors: bool = False
    is_random: bool = False
    inner: Mosfet | None = None
    simulated: dict[Size, tuple[float, float, float]] = field(default_factory=dict)

    def temperature(self, circuit: float) -> float:
        """Its own temperature in K, for that of the circuit."""
        own = self.inner.temperature(np.array([circuit]))[0] if self.inner else circuit
        return round(float(own), 9)

    def instance(self, name: str, nodes: str, size: Size, m: float = 1.0) -> str:
        """A card for `nodes` "drain gate source"; the body and any further pins are grounded."""
        width, length = (f"{side / self.scale:.12g}" for side in size)
        pins = nodes + " 0" * (self.pins - 3)
        copies = "" if m == 1 else f" m={m:.8g}"
        return f"{self.letter}{name} {pins} {self.model} w={width} l={length}{copies}"

    def label(self, size: Size) -> str:
        """The device's name in a dataset: "nch_10um_1um"."""
        known = [side for side in self.simulated[size][:2] if np.isfinite(side)]
        sides = (format_quantity(side, "m", 6).replace(" ", "") for side in known)
        return "_".join([self.model, *sides])


def parse_size(size: str | Sequence[float]) -> Size:
    """W and L from "10u/1u" or from a pair in m."""
    sides = size.split("/") if isinstance(size, str) else size
    values = [parse_quantity(side, "m") for side in sides]
    if len(values) != 2 or not all(0 < value < 0.1 for value in values):
        raise UsageError(f"the size {size} is not W/L in metres; write it like 10u/0.5u.")
    return values[0], values[1]


def parse_temperatures(temperatures: Sequence[str | float]) -> list[float]:
    """Distinct temperatures in K, rising, from text such as "27C" or from numbers in K."""
    values = sorted({parse_quantity(temperature, "K") for temperature in temperatures})
    if not values or not values[0] > 0:
        raise UsageError("give temperatures above absolute zero, such as 27C or 300K.")
    return values


def temperature_card(kelvin: float) -> str:
    """`.temp`, which takes degrees Celsius."""
    return f".temp {kelvin - ZERO_CELSIUS:.10g}"


def load_device(ngspice: Ngspice, model: str | None, sizes: Sequence[Size]) -> Device:
    """The device of that name in the runner's deck. An SOI device gets a body contact."""
    cards, choices = _definitions(ngspice.deck.cards)
    path = ngspice.deck.path
    if not choices:
        raise ReadError("defines no MOSFET model", "Give a file with .model cards", str(path))
    if model is None and len(choices) > 1:
        raise UsageError(f"{path} has several models. Choose with --model: {', '.join(choices)}.")
    name = (model or next(iter(choices))).lower()
    if name not in choices:
        raise unknown_name(f"model in {path} named", name, choices)
    texts = repeatable(cards)
    device = Device(texts, name, *choices[name], scale_of(texts))
    instances = [device.instance(f"{k}", f"d{k} g s", size) for k, size in enumerate(sizes)]
    probe = without_unused([*texts, *instances])
    expanded = expand(ngspice, probe)
    inside = find_mosfets(expanded)
    if len({mosfet.polarity for mosfet in inside}) != 1 or not inside[0].polarity:
        raise UsageError(f"{name} in {path} is not one n- or p-channel MOSFET. Choose another.")
    scale = scale_of(physical(texts, expanded))
    simulated = {
        size: _real_size([m for m in inside if m.label.split(".")[0][1:] == f"{k}"], scale, size)
        for k, size in enumerate(sizes)
    }
    for width, length, m in {real for size, real in simulated.items() if real != (*size, 1.0)}:
        what = "no single W and L, so the results have none"
        if np.isfinite(width * length):
            sides = " by ".join(format_quantity(side, "m") for side in (width, length))
            what = f"{sides} with m = {m:g}, and the results say so"
        warn(f"{name} in {path} does not have the size asked for. It has {what}.")
    contact = device.letter == "m" and inside[0].level in SOI_LEVELS
    return replace(
        device,
        cards=probe[: -len(instances)],
        pins=device.pins + contact,
        polarity=inside[0].polarity,
        level=inside[0].level,
        has_resistors=any(card.startswith(("r.", "b.")) for card in expanded),
        is_random=bool(drawn_at_random(ngspice, probe, inside)),
        inner=inside[0],
        simulated=simulated,
    )


def _real_size(mosfets: list[Mosfet], scale: float, asked: Size) -> tuple[float, float, float]:
    """W, L and m of one instance, from the MOSFETs inside it."""
    # An RF cell has dummies at its edges, whose gates are tied to the body or the source.
    mosfets = [one for one in mosfets if one.nodes[1] not in ("0", "s")] or mosfets
    sides = np.array([[one.number(side) or np.nan for side in "wl"] for one in mosfets]) * scale
    copies = np.array([one.copies for one in mosfets])
    width, length = sides[0]
    are_fingers = len({frozenset((one.nodes[0], one.nodes[2])) for one in mosfets}) == 1
    total = float(sides[:, 0] @ copies)
    # In a network of MOSFETs, it is enough that one of them takes the size.
    candidates = [(total, length), *([] if are_fingers else sides)]
    if any(np.allclose(one, asked, atol=0) for one in candidates):
        return (*asked, 1.0)
    if not are_fingers or np.ptp(sides[:, 1]):
        return np.nan, np.nan, 1.0
    return float(f"{width:.12g}"), float(f"{length:.12g}"), round(total / width, 9)


def _definitions(cards: list[Card]) -> tuple[list[Card], dict[str, tuple[str, int]]]:
    """The cards that define things, and the letter and pin count of each possible transistor."""
    kept, depth = [], 0
    choices: dict[str, tuple[str, int]] = {}
    for card in cards:
        keyword = card.keyword
        if not depth and keyword in (".model", ".subckt"):
            words = [word for word in positional(card.text.lower()) if word != "params:"]
            if keyword == ".subckt" and len(words) >= 5:
                choices[words[1]] = ("x", len(words) - 2)
            elif keyword == ".model" and len(words) > 2 and _MOSFET_TYPE.match(words[2]):
                letter = "m" if words[2][1:] in ("mos", "soi") else "n"
                choices.setdefault(unbinned(words[1]), (letter, 4))
        depth += keyword == ".subckt"
        if depth or keyword.startswith(_DEFINITIONS):
            kept.append(card)
        depth = max(depth - (keyword == ".ends"), 0)
    return kept, choices
