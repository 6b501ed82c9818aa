"""The fab's constant-current threshold of every MOSFET in a circuit simulation.

Loke et al., "Constant-Current Threshold Voltage Extraction in HSPICE for Nanoscale CMOS Analog
Design": the Vgs at which Id = IVTH·m·W/L, at each instant's Vds and Vbs.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vtkit_core import ReadError, UsageError, warn
from vtkit_core.vocabulary import parse_quantity
from vtkit_methods.simulation.analyses import ANALYSES, OTHER_ANALYSES, refuse_endless, solve
from vtkit_methods.simulation.cards import keyword, spice_number
from vtkit_methods.simulation.columns import Table, as_frame
from vtkit_methods.simulation.deck import Deck, read_deck
from vtkit_methods.simulation.expansion import drawn_at_random, expand
from vtkit_methods.simulation.mosfets import BRACKETS, Mosfet, find_mosfets
from vtkit_methods.simulation.ngspice import TIME_LIMIT, ngspice_for
from vtkit_methods.simulation.options import options_in, physical, repeatable
from vtkit_methods.simulation.parameters import Parameters
from vtkit_methods.simulation.replica import Prober
from vtkit_methods.simulation.rows import column_order, tabulate
from vtkit_methods.simulation.scripts import plain_analyses
from vtkit_methods.simulation.thresholds import measure

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_DENSITY = 100e-9  # A
_DENSITIES = ("ivth", "ivthn", "ivthp")


def simulate_ivth(
    deck: str | Path,
    *,
    ivth: float | str | None = None,
    ivthn: float | str | None = None,
    ivthp: float | str | None = None,
    analyses: Sequence[str] = (),
    devices: Sequence[str] = (),
    compat: str | None = None,
    osdi: Sequence[str | Path] = (),
    timeout: float = TIME_LIMIT,
    parameters: Parameters | None = None,
) -> pd.DataFrame:
    """A row per MOSFET and instant of each .op, .dc, .ac and .tran in the deck, in SI units.

    The currents per square override the deck's `.option ivth`, `ivthn` and `ivthp`. `analyses`
    ("tran 1n 10n") replace the deck's. `devices` are patterns such as "x1.*". `parameters` replace
    or add to the deck's `.param` values.
    """
    currents = ivth, ivthn, ivthp
    tables = ivth_tables(Path(deck), currents, analyses, devices, compat, osdi, timeout, parameters)
    return as_frame(tables, column_order(tables))


def ivth_tables(
    deck: Path,
    currents: Sequence[float | str | None],
    analyses: Sequence[str],
    devices: Sequence[str],
    compat: str | None,
    osdi: Sequence[str | Path],
    timeout: float,
    parameters: Parameters | None,
) -> list[Table]:
    """`simulate_ivth`, with a table for each analysis. `currents` are ivth, ivthn and ivthp."""
    asked = zip(_DENSITIES, currents, strict=True)
    given = {name: parse_quantity(value, "A") for name, value in asked if value is not None}
    if not all(0 < value < np.inf for value in given.values()):
        raise UsageError("--ivth, --ivthn and --ivthp are positive currents, also for PMOS: 100n.")
    source = read_deck(deck, compat, parameters)
    cards = _circuit(source, analyses)
    written = options_in(card.text for card in source.cards)
    # A spare source for each option, so that ngspice works out any expression in it.
    spare = [_spare(name, written[name]) for name in _DENSITIES if written.get(name)]
    refuse_endless(source, cards)
    circuit = [card for card in cards if keyword(card) not in ANALYSES]
    with ngspice_for(source, timeout, osdi) as ngspice:
        expanded = expand(ngspice, [*cards, *spare])
        mosfets = _chosen(source, find_mosfets(expanded), devices)
        densities = _densities(source, given, expanded, {mosfet.polarity for mosfet in mosfets})
        drawn = drawn_at_random(ngspice, [*cards, *spare], mosfets)
        prober = Prober(ngspice, physical(cards, expanded))
        tables, kinds = [], []
        for analysis in [card for card in expanded if keyword(card) in ANALYSES] or [".op"]:
            solution = solve(ngspice, circuit, analysis, mosfets)
            kinds.append(keyword(analysis)[1:])
            repeat = kinds.count(kinds[-1])
            label = f"{kinds[-1]}{repeat if repeat > 1 else ''}"
            traces = measure(prober, solution, mosfets, densities)
            tables.append(tabulate(label, solution, traces, drawn))
    return tables


def _circuit(deck: Deck, analyses: Sequence[str]) -> list[str]:
    """The deck's cards, with the analyses that are to run."""
    extra = ["." + " ".join(text.lower().split()).removeprefix(".") for text in analyses]
    for text in extra:
        if keyword(text) not in ANALYSES or re.search(r"[^\w .,{}()*/+-]", text):
            raise UsageError(f"--analysis {text}: give op, dc, ac or tran, as in 'tran 1n 10n'.")
    present = {card.keyword for card in deck.cards}
    if skipped := sorted(present.intersection(OTHER_ANALYSES)):
        warn(f"{deck.path}: {', '.join(skipped)} left out; Vt needs .op, .dc, .ac or .tran.")
    if not extra and present.isdisjoint(ANALYSES):
        extra = [f".{command}" for command in plain_analyses(deck.commands)]
        used = f"{', '.join(extra)} from its .control block" if extra else "its operating point"
        warn(
            f"{deck.path} has no .op, .dc, .ac or .tran card, so {used} is used. "
            "Name another with --analysis 'tran 1n 10n'."
        )
    left_out = OTHER_ANALYSES + (ANALYSES if extra else ())
    cards = []
    for card in deck.cards:
        name, space, rest = card.text.partition(" ")
        if name[0] in "mMnNxX" and "[" in name:
            card = replace(card, text=name.translate(str.maketrans(BRACKETS)) + space + rest)
        if card.keyword not in left_out:
            cards.append(card)
    return [*repeatable(cards), *extra]


def _spare(name: str, value: str) -> str:
    if spice_number(value) is None:
        value = "{" + value.strip("{}'\"") + "}"
    return f"vvtkit_{name} vtkit_{name} 0 {value}"


def _densities(
    deck: Deck, given: dict[str, float], expanded: list[str], polarities: set[int]
) -> dict[int, float]:
    """The current per square for each polarity: from the options, the deck, or the default."""
    spares = (card.split() for card in expanded if card.startswith("vvtkit_"))
    written = {words[0].removeprefix("vvtkit_"): spice_number(words[-1]) or 0.0 for words in spares}
    densities = {}
    for polarity in sorted(polarities - {0}, reverse=True):
        own = "ivthn" if polarity > 0 else "ivthp"
        found = [values[n] for values in (given, written) for n in (own, "ivth") if n in values]
        if not found:
            warn(
                f"{deck.path} sets neither .option ivth nor {own}, so 100 nA per square is used. "
                f"Give the fab's value with --{own} or --ivth."
            )
        densities[polarity] = found[0] if found else DEFAULT_DENSITY
        if densities[polarity] <= 0:
            cause = f"its .option ivth or {own} is not a positive current"
            raise ReadError(cause, "Write it like ivth=100n, also for PMOS", str(deck.path))
    return densities


def _chosen(deck: Deck, mosfets: list[Mosfet], patterns: Sequence[str]) -> list[Mosfet]:
    if not mosfets:
        remedy = "Give a circuit; for a file of model cards, use vtkit simulate sweep"
        raise ReadError("has no MOSFET (its first line is its title)", remedy, str(deck.path))
    globs = [pattern.lower().replace("[", "[[]") for pattern in patterns or ["*"]]
    for pattern, glob in zip(patterns, globs, strict=False):
        if not any(fnmatchcase(mosfet.label, glob) for mosfet in mosfets):
            examples = ", ".join(mosfet.label for mosfet in mosfets[:8])
            raise UsageError(f"--device {pattern} matches no MOSFET. The deck has: {examples}.")
    return [m for m in mosfets if any(fnmatchcase(m.label, glob) for glob in globs)]
