"""Which signals are drain currents: one for each transistor."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Floats
from vtkit_formats.circuit import names
from vtkit_formats.circuit.overview import Overview, is_constant
from vtkit_formats.circuit.run import Signal

# Leakage makes the currents at the two ends of a channel differ by up to this share of the peak.
_LEAKAGE = 0.02
_LARGEST_CURRENT = 0.1  # A; a nameless column that goes higher is more likely a voltage


@dataclass
class Channel:
    """A transistor, known by its current.

    polarity  +1 for n-type and -1 for p-type, as the sign of the current suggests.
    signed    That sign can be trusted; a supply may be wired either way round.
    supplies  The voltage sources that carry this current.
    returned  It flows into one of them and out of another, as with a supply at each end.
    named     The file says that this is a drain current.
    """

    name: str
    current: Signal
    polarity: int
    signed: bool
    supplies: list[str]
    returned: bool
    tags: frozenset[str]
    named: bool


def channels(overview: Overview) -> list[Channel]:
    """By the transistors' own probes; failing those by supplies, labels or behaviour."""
    signals = [s for s in overview.run.signals[1:] if _responds(overview, s)]
    probed: dict[str, Signal] = {}
    for signal in sorted(signals, key=lambda s: not names.transistor(s)[1]):
        if element := names.transistor(signal)[0]:
            probed.setdefault(element, signal)
    currents = (
        list(probed.values())
        or _separate(overview, _supplies(overview, signals))
        or _separate(overview, [s for s in signals if names.is_labelled_current(s)])
        or _separate(overview, [s for s in signals if names.is_current_expression(s)])
        or _nameless(overview, signals)
    )
    return [channel(overview, current) for current in currents]


def channel(overview: Overview, current: Signal) -> Channel:
    """The transistor that carries this current."""
    element, signed = names.transistor(current)
    errors = {
        supply: _mismatch(overview[current], overview[supply]) for supply in overview.supplies
    }
    carriers = sorted(
        (supply for supply, error in errors.items() if error < _LEAKAGE),
        key=lambda s: (s is not current, _role(overview, s) != "Vd", errors[s]),
    )
    name = element or overview.supplies.get(current, current.name)
    # A model's own current has no sign; the drain's supply has one, and the leakage too.
    if element and not signed and carriers and _role(overview, carriers[0]) == "Vd":
        current = carriers[0]
    values = overview[current]
    polarity = 1 if values[np.abs(values).argmax()] > 0 else -1
    supply = names.meaning(overview.supplies[carriers[0]]) if carriers else names.Meaning()
    if current in overview.supplies and supply.role == "Vd":
        # SPICE counts a source's current into its + terminal, which is out of the drain.
        polarity, signed = (-1, True) if supply.sign < 0 else (-polarity, False)
    elif not signed:
        polarity = 1
    return Channel(
        name,
        current,
        polarity,
        signed,
        [overview.supplies[carrier] for carrier in carriers],
        len({bool(overview[carrier] @ values > 0) for carrier in carriers}) > 1,
        supply.tags | (names.tags(element) if element else names.meaning(f"v{name[1:]}").tags),
        named=bool(element) or supply.role == "Vd" or names.is_labelled_current(current),
    )


def _responds(overview: Overview, signal: Signal) -> bool:
    return signal not in overview.nodes and not is_constant(overview[signal])


def _role(overview: Overview, signal: Signal) -> str:
    return names.meaning(overview.supplies[signal]).role


def _supplies(overview: Overview, signals: list[Signal]) -> list[Signal]:
    """Supplies that may carry a channel's current, those named after a drain first."""
    found = [
        s for s in signals if s in overview.supplies and _role(overview, s) not in ("Vg", "Vb")
    ]
    largest = max((np.abs(overview[s]).max() for s in found), default=0)
    drains = [s for s in found if _role(overview, s) == "Vd"]
    others = [s for s in found if s not in drains and np.abs(overview[s]).max() > 1e-4 * largest]
    # Without a name to go by, a transistor shows itself by a supply that draws nothing: the gate's.
    if not drains and all(np.abs(overview[s]).max() > 1e-2 * largest for s in overview.supplies):
        gates = [name for name in overview.nodes.values() if names.meaning(name).role == "Vg"]
        return others if gates else []
    return drains + others


def _nameless(overview: Overview, signals: list[Signal]) -> list[Signal]:
    """The one column without a name that turns on along the sweep, if there is just one."""
    found = [
        signal
        for signal in signals
        if names.is_nameless(signal)
        and np.abs(overview[signal]).max() < _LARGEST_CURRENT
        and overview.shape(signal) in ("Vg", "both")
    ]
    found = _separate(overview, found)
    return found if len(found) == 1 else []


def _separate(overview: Overview, signals: list[Signal]) -> list[Signal]:
    """Each current once, and none that is just the sum of the others."""
    found: list[Signal] = []
    for signal in signals:
        twins = [s for s in found if _mismatch(overview[s], overview[signal]) < _LEAKAGE]
        # Two drains are two transistors however alike, unless one only meters the other.
        if not any(not _are_two_drains(overview, twin, signal) for twin in twins):
            found.append(signal)
    for signal in list(found):
        others = [np.abs(overview[s]) for s in found if s is not signal]
        if len(others) > 1 and _mismatch(overview[signal], np.sum(others, axis=0)) < _LEAKAGE:
            found.remove(signal)
    drains = [s for s in found if s in overview.supplies and _role(overview, s) == "Vd"]
    return drains or found


def _are_two_drains(overview: Overview, first: Signal, second: Signal) -> bool:
    meanings = [names.meaning(overview.supplies.get(signal, "")) for signal in (first, second)]
    return all(m.role == "Vd" and m.tags for m in meanings) and meanings[0] != meanings[1]


def _mismatch(first: Floats, second: Floats) -> float:
    peak = np.abs(first).max()
    return float(np.abs(np.abs(first) - np.abs(second)).max() / peak) if peak else np.inf
