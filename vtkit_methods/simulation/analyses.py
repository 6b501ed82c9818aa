"""Run one analysis of the user's circuit, untouched, and keep its node voltages."""

import re
from dataclasses import dataclass

import numpy as np

from vtkit_core import Floats, VtkitError
from vtkit_core.vocabulary import ZERO_CELSIUS
from vtkit_methods.simulation.cards import spice_number
from vtkit_methods.simulation.deck import Deck
from vtkit_methods.simulation.mosfets import Mosfet
from vtkit_methods.simulation.ngspice import Ngspice, Plot

ANALYSES = (".op", ".dc", ".ac", ".tran")
OTHER_ANALYSES = (".noise", ".tf", ".pz", ".sens", ".disto", ".pss", ".sp")


@dataclass(frozen=True)
class Solution:
    """A value per instant. `axes` name the instants: time, frequency, or sweep and outer_sweep.

    `starts_static` says that the first instant is a direct-current solution.
    """

    plot: Plot
    axes: dict[str, Floats]
    temperature: Floats
    swept: str
    starts_static: bool

    def __len__(self) -> int:
        return len(self.temperature)

    def voltage(self, node: str) -> Floats:
        if node == "0":
            return np.zeros(len(self))
        for name in (f"v({node})", node):
            if name in self.plot:
                return self.plot[name]
        raise VtkitError(f"ngspice did not save the voltage of node {node}. Rename the node.")

    def floating_body(self, mosfet: Mosfet) -> Floats | None:
        """The potential of a floating body; None if the model has no such node."""
        return self.plot.get(f"v({mosfet.name}#body)") if mosfet.floating else None


def refuse_endless(deck: Deck, cards: list[str]) -> None:
    """Stop at a .dc with a step of zero, which ngspice 39 would run for ever."""
    for card in cards:
        words = card.replace(",", " ").split() if card[:4].lower() == ".dc " else []
        if any(spice_number(step) == 0 for step in words[4:9:4]):
            raise VtkitError(f"{deck.path}: {card} would never end. Give it a step.")


def solve(ngspice: Ngspice, circuit: list[str], analysis: str, mosfets: list[Mosfet]) -> Solution:
    """`analysis` is a card whose values are plain numbers."""
    kind, *words = analysis.replace(",", " ").split()
    refuse_endless(ngspice.deck, [analysis])
    saves = [".save all", *(f".save {mosfet.vt_vector}" for mosfet in mosfets)]
    saves += [f".save {mosfet.vdsat_vector}" for mosfet in mosfets if mosfet.polarity]
    plots = ngspice.run([*circuit, *saves, analysis, *([".op"] if kind == ".ac" else [])])
    ngspice.pass_on_doubts()
    plot = plots[0]
    if kind == ".ac":
        # The bias is that of the operating point, at every frequency.
        point, response = sorted(plots, key=lambda plot: next(iter(plot)) == "frequency")
        frequency = response["frequency"]
        plot = {"": frequency} | {k: np.repeat(v, len(frequency)) for k, v in point.items()}
    scale = next(iter(plot.values()))
    reported = re.findall(r"TEMP = (\S+) and TNOM", ngspice.log)
    if not reported:
        raise VtkitError("this ngspice does not report its temperature. Use version 39 to 46.")
    celsius = np.full(len(scale), float(reported[0]))
    axes = {".tran": {"time": scale}, ".ac": {"frequency": scale}}.get(kind, {})
    sources = words[0:8:4] if kind == ".dc" else []
    if sources:
        axes = _sweeps(scale, words)
        celsius = dict(zip(sources, axes.values(), strict=False)).get("temp", celsius)
    static = kind != ".tran" or (scale[0] == 0 and "uic" not in words)
    return Solution(plot, axes, (celsius + ZERO_CELSIUS).round(9), ";".join(sources), static)


def _sweeps(inner: Floats, words: list[str]) -> dict[str, Floats]:
    """ngspice saves only the inner sweep; the outer one steps each time that starts again."""
    axes = {"sweep": inner}
    if len(words) >= 8:
        start, _, step = (spice_number(word) or 0.0 for word in words[5:8])
        axes["outer_sweep"] = start + step * (np.cumsum(inner == inner[0]) - 1)
    # ngspice adds up its steps, which leaves 1e-17 where zero is meant.
    return {
        name: values.round(12 - int(np.log10(np.abs(values).max() or 1.0))) + 0.0
        for name, values in axes.items()
    }
