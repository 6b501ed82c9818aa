"""Terminals of a table whose headings do not name them, from what its columns do."""

import shlex
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.errors import UsageError
from vtkit_core.reading.curves.splitting import persistence
from vtkit_core.reading.meaning.fields import GATES, Field, NoSweep, has, pair_channels
from vtkit_core.units import conversion, parse_quantity
from vtkit_core.vocabulary.headings import Name, is_other_quantity
from vtkit_core.vocabulary.numbers import (
    behaviour,
    could_be_a_clock,
    gate_response,
    is_computed_from,
    is_ohmic,
    level_kind,
)
from vtkit_core.vocabulary.words import group, meaning, squeezed

_DRAINS = ("Vd", "Vds", "Vsd", "Vdb")
_LARGEST_SWEEP = 500.0  # V
_LARGEST_CURRENT = 2.0  # A, of a column that nothing else marks as a current
_LEAKAGE = 0.05  # of the largest current: an unnamed column below this is that of the gate
_MOST_COMPARED = 12  # columns that are tested for being computed from one another


@dataclass
class Hints:
    """What is known apart from the columns.

    `stated` has the terminals whose level a header, a name or the user gives. `sweep` is
    "transfer" or "output" if a name says so. Doubts about a guess go to `warnings`.
    """

    stated: Collection[str] = ()
    sweep: str = ""
    warnings: list[str] = field(default_factory=list)


def guess_terminals(fields: list[Field], hints: Hints) -> None:
    """Give meaning to unnamed columns where the data leave little doubt, and mark it as a guess."""
    if any(squeezed(one.stem).rstrip("0123456789") in group("circuit") for one in fields):
        return
    free = [one for one in fields if one.is_free and not is_other_quantity(one.name)]
    swept = _swept(fields, free)
    if not swept:
        return
    drain = next((one for one in fields if one.quantity in ("Id", "Is")), None)
    currents = [drain] if drain else _currents(fields, free, swept, hints)
    if not currents:
        return
    if not swept.meaning:
        _name_swept(fields, free, swept, currents[0], hints)
    if not drain:
        _name_currents(fields, free, swept, currents)
    pair_channels(fields)
    _name_biases(fields, free, swept, currents[0], hints)


def guess_drain_bias(fields: list[Field], hints: Hints) -> None:
    """Beside a gate and a drain current, a level called "Vbias" is that of the drain."""
    if not (has(fields, *_DRAINS) or "Vd" in hints.stated):
        for one in fields:
            if one.is_free and meaning("key", one.stem):
                one.is_weighed = True
                if _is_level(one):
                    _guess(one, meaning("key", one.stem))


def _guess(one: Field, quantity: str, suffix: str = "") -> None:
    one.meaning, one.guessed = Name(quantity, suffix=suffix), True


def _is_level(one: Field) -> bool:
    return bool(level_kind(one.values))


def _peak(one: Field) -> float:
    factor = (conversion(one.unit, "A") or (1.0, 0.0))[0]
    return factor * float(np.fmax.reduce(np.abs(one.values), axis=None, initial=0.0))


def _swept(fields: list[Field], free: list[Field]) -> Field | None:
    """The voltage that runs along the rows: a named one, else one in volts, else any."""
    named = [one for one in fields if one.quantity[:1] == "V" and one.values.ndim]
    for voltages in (named, [one for one in free if one.kind == "V" and one.values.ndim]):
        # Noise on a fixed bias may run steadily too, but not far.
        moving = [one for one in voltages if not _is_level(one)]
        running = [
            o for o in moving if persistence(o.values) > 0.5 or behaviour(o.values) == "swept"
        ]
        if running:
            return max(running, key=lambda one: (one.quantity in GATES, _span(one.values)))
    unknown = {one: behaviour(one.values) for one in free if not one.kind and one.values.ndim}
    even = [one for one, does in unknown.items() if does == "swept"]
    even = [one for one in even if _span(one.values) < _LARGEST_SWEEP]
    counters = [one for one, does in unknown.items() if does == "counted"]
    even = [one for one in even if not could_be_a_clock(one.values)] or even or counters
    # A voltage may stand twice: as set and as measured, or once for each curve.
    others = [one for one in even[1:] if not _are_equal(one.values, even[0].values)]
    if others and len(unknown) > 2:
        options = " or ".join(f"--map Vg={_as_option(one)}" for one in [even[0], *others][:3])
        cause = f"several of its columns ({describe(fields)}) could be the gate voltage"
        raise NoSweep(cause, remedy=f"Choose one with {options}")
    return even[0] if even else None


def _span(values: Floats) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _are_equal(values: Floats, others: Floats) -> bool:
    return bool(np.nanmax(np.abs(values - others), initial=0.0) < 0.02 * _span(others))


def _currents(fields: list[Field], free: list[Field], swept: Field, hints: Hints) -> list[Field]:
    """The columns that may each be the current of a channel, the likeliest first."""
    others = [one for one in free if one is not swept and one.values.ndim]
    marked = [one for one in others if one.kind == "A"]
    if swept.quantity in GATES and swept.has_channel:
        marked = [one for one in marked if one.channel != swept.channel]
    if any(one.has_channel for one in marked):
        return [_drain_channel(fields, marked, swept)]
    unknown = [
        o for o in others if not o.kind and behaviour(o.values) not in ("constant", "stepped")
    ]
    unknown = [one for one in unknown if not _are_equal(one.values, swept.values)]
    small = [one for one in unknown if 1e-13 < _peak(one) < _LARGEST_CURRENT]
    large = [one for one in unknown if behaviour(one.values) == "varying"]
    found = marked or small or large * (len(large) == 1 and hints.sweep == "transfer")
    found = _as_measured(found, swept)
    is_gate = swept.quantity in GATES
    is_told = swept.quantity in _DRAINS or hints.sweep == "transfer" or "Vd" in hints.stated
    if not any(gate_response(swept.values, one.values) for one in found):
        # A dead or always conducting device is believed only of a column that is surely a current.
        is_sure = len(found) == 1 and (bool(marked) or (is_told and not is_gate))
        return found if is_sure or swept.quantity in _DRAINS else []
    if all(one.is_unnamed for one in found) or (marked and not is_gate):
        largest = max(map(_peak, found))
        on = [one for one in found if gate_response(swept.values, one.values)]
        # Among three curves or more, a weak one that turns on is that of a low drain bias.
        found = [o for o in found if _peak(o) > _LEAKAGE * largest or (o in on and len(on) > 2)]
    return found


def _as_measured(columns: list[Field], swept: Field) -> list[Field]:
    """Without those that are another one again: its size, its root or its slope."""
    if not 1 < len(columns) <= _MOST_COMPARED:
        return columns

    def repeats(one: Field, earlier: Field) -> bool:
        is_mirror = np.nansum(one.values * earlier.values) < 0  # the source's current
        tolerance = 0.05 * _peak(earlier) if is_mirror else 0.0
        difference = np.nanmax(np.abs(np.abs(one.values) - np.abs(earlier.values)), initial=0.0)
        return bool(difference <= tolerance) and (is_mirror or one.is_unnamed)

    return [
        one
        for index, one in enumerate(columns)
        if not any(repeats(one, earlier) for earlier in columns[:index])
        if not any(
            is_computed_from(one.values, o.values, swept.values) for o in columns if o is not one
        )
    ]


def _drain_channel(fields: list[Field], currents: list[Field], swept: Field) -> Field:
    """Drain and source carry the same current. The drain has a bias, and its current rises."""
    biased = {o.channel for o in fields if o.kind == "V" and o is not swept and o.values.any()}
    # Of a dead device, the gate may draw the most. Its current is not that of a swept drain.
    apart = [o for o in currents if o.channel != swept.channel or is_ohmic(swept.values, o.values)]
    currents = apart if any(one.channel in biased for one in apart) else currents
    if len(currents) == 1:
        return currents[0]
    largest = max(map(_peak, currents))
    voltage = np.nan_to_num(swept.values - np.nanmean(swept.values))

    def rank(one: Field) -> tuple[bool, bool, float]:
        rise = float(np.nan_to_num(one.values) @ voltage)
        return one.channel in biased, one.channel == swept.channel, rise

    return max((one for one in currents if _peak(one) >= 0.5 * largest), key=rank)


def _name_swept(
    fields: list[Field], free: list[Field], swept: Field, current: Field, hints: Hints
) -> None:
    """Call the swept voltage the gate's or the drain's, or else refuse the table."""
    steps = [
        o for o in free if o.kind == "V" and o is not swept and behaviour(o.values) == "stepped"
    ]
    steps = [o for o in steps[:1] if all(_are_equal(one.values, o.values) for one in steps)]
    is_held = has(fields, *GATES) or ("Vg" in hints.stated and "Vd" not in hints.stated)
    is_same_unit = swept.has_channel and swept.channel == current.channel
    own = [
        o for o in free if o.kind == "V" and current.has_channel and o.channel == current.channel
    ]
    is_gate = has(fields, *_DRAINS) or "Vd" in hints.stated or hints.sweep == "transfer"
    is_gate |= any(one is not swept and one.values.any() for one in own)  # it has its own bias
    is_output = not is_gate and (
        is_held or hints.sweep == "output" or is_ohmic(swept.values, current.values)
    )
    if has(fields, *GATES) or is_same_unit or is_output:
        if is_held or (is_same_unit and len(steps) == 1):
            _guess(swept, "Vd")
            for one in steps * (not is_held):
                _guess(one, "Vg")
            return
        raise NoSweep(
            f"its columns ({describe(fields)}) look like an output curve or a device with two "
            "terminals, and nothing gives a gate voltage",
            remedy=f"If it is a gate sweep after all, give --map Vg={_as_option(swept)} "
            f"--map Id={_as_option(current)}",
        )
    is_lone_pair = not (is_gate or current.meaning or swept.has_channel or current.has_channel)
    if is_lone_pair and not gate_response(swept.values, current.values):
        raise NoSweep(
            f"its columns ({describe(fields)}) name no terminal, and the current does not turn on",
            remedy=f"If it is a gate sweep, give --map Vg={_as_option(swept)} "
            f"--map Id={_as_option(current)}",
        )
    if is_lone_pair:  # a diode turns on too
        hints.warnings.append(
            f"its columns name no terminal, and are taken for a gate sweep. Confirm that with "
            f"--map Vg={_as_option(swept)} --map Id={_as_option(current)}"
        )
    _guess(swept, "Vg")


def _name_currents(
    fields: list[Field], free: list[Field], swept: Field, currents: list[Field]
) -> None:
    if len(currents) > 1:
        stepped = "Vg" if swept.quantity in _DRAINS else "Vd"
        biases = _biases_in_headings(currents, swept) if not has(fields, stepped) else []
        for one in currents:
            _guess(one, "Id", one.stem)
        for one, bias in zip(currents, biases, strict=False):
            one.meaning = Name("Id", conditions=((stepped, repr(bias)),))
        return
    voltages = [one for one in free if one.kind == "V" and not one.meaning]
    own = [one for one in voltages if one.channel == currents[0].channel]
    others = [one for one in voltages if one.values.any()]
    is_source = own and not own[0].values.any() and len(others) == 1
    _guess(currents[0], "Is" if is_source else "Id")
    if is_source:
        _guess(others[0], "Vd")


def _biases_in_headings(currents: list[Field], swept: Field) -> list[float]:
    """The numbers that head the currents, if they are biases rather than, say, serial numbers."""
    try:
        biases = np.array([parse_quantity(one.name.replace(",", "."), "V") for one in currents])
    except UsageError:
        return []
    if any(one.is_unnamed for one in currents) or len(set(biases)) < len(biases):
        return []
    if all(one.name.endswith("V") for one in currents):
        return list(map(float, biases))
    # More bias drives more current, and 0 V drives next to none.
    peaks = np.array([_peak(one) for one in currents])
    ordered = peaks[np.argsort(biases if swept.quantity in _DRAINS else np.abs(biases))]
    ordered = ordered[::-1] if swept.quantity in _DRAINS and ordered[0] > ordered[-1] else ordered
    grows = (ordered[1:] > 0.9 * ordered[:-1]).all() and ordered[-1] > 1.2 * ordered[0]
    is_near = np.abs(biases).max() <= 3 * np.nanmax(np.abs(swept.values))
    is_count = biases[0] == 1 and (np.diff(biases) == 1).all() and swept.quantity in GATES
    return list(map(float, biases)) if grows and is_near and not is_count else []


def _name_biases(
    fields: list[Field], free: list[Field], swept: Field, current: Field, hints: Hints
) -> None:
    """Of the levels that are left, 0 V is the source, and a lone other one the drain."""
    levels = [one for one in free if not one.meaning and _is_level(one)]
    grounded = [one for one in levels if one.kind == "V" and not one.values.any()]
    if grounded and not has(fields, "Vs"):
        _guess(grounded[0], "Vs")
    if has(fields, *_DRAINS) or "Vd" in hints.stated or current.has_channel:
        return
    reach = np.nanmax(np.abs(swept.values))
    biases = [
        one
        for one in levels
        if (one.is_unnamed or (one.kind == "V" and one.channel))
        and 1e-3 <= np.nanmax(np.abs(one.values), initial=0.0) <= 2 * reach
    ]
    # An unnamed 1, 2, 3 counts the sweeps.
    steps = np.unique(biases[0].values) if len(biases) == 1 else np.arange(2)
    if not (steps.size > 1 and steps[0] in (0, 1) and (np.diff(steps) == 1).all()):
        _guess(biases[0], "Vd")


def describe(fields: list[Field], most: int = 8) -> str:
    """The columns with what each does, for a message: "1: swept from -2 to 2; 2: ..."."""

    def one_column(one: Field) -> str:
        name = str(one.number) if one.is_unnamed else f"{one.number} {one.name[:30]!r}"
        if not one.is_numeric or not np.isfinite(one.values).any():
            return f"{name}: {'empty' if one.is_numeric else 'text'}"
        does, low, high = behaviour(one.values), np.nanmin(one.values), np.nanmax(one.values)
        span = f"at {high:.3g}" if does == "constant" else f"from {low:.3g} to {high:.3g}"
        return f"{name}: {does} {span}"

    return "; ".join([*map(one_column, fields[:most]), *["..."] * (len(fields) > most)])


def _as_option(one: Field) -> str:
    """A column as --map takes it, in a form that any shell passes on."""
    return one.name if shlex.quote(one.name) == one.name and one.name[0] != "-" else str(one.number)
