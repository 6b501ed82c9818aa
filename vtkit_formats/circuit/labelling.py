"""A run as records: one per transistor, or one of plain signals."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from vtkit_core import Column, Flag, Record
from vtkit_core.flags import ASSUMED_TERMINALS, UNKNOWN_VS
from vtkit_core.vocabulary import VOLTAGES
from vtkit_formats.circuit import names
from vtkit_formats.circuit.channels import channel, channels
from vtkit_formats.circuit.overview import Overview, distinct, is_constant, same
from vtkit_formats.circuit.run import UNRECORDED_SWEEP, Run, Signal
from vtkit_formats.circuit.wiring import Bias, Wiring, wire

GUESSED_WIRING = Flag(
    "guessed_wiring",
    "The signals' names do not say which is the gate, drain or source; their behaviour decided.",
    "Check with vtkit inspect, and confirm or correct with --map Vg=... --map Vd=...",
)

_SIZES = {
    "L": re.compile(r"(?:[np]_?)?(?:l|lg|lch|len|length|lgate)_?(?:[np](?:mos)?|val|[0-9]*)"),
    "W": re.compile(r"(?:[np]_?)?(?:w|wg|wch|wid|width)_?(?:[np](?:mos)?|val|[0-9]*)"),
}
_HOW_TO_MAP = "if they are one, name the signals with --map Id=... --map Vg=... --map Vd=..."


@np.errstate(all="ignore")  # a damaged or diverged run holds any value
def records(run: Run, mapping: Mapping[str, str]) -> list[Record]:
    """A record per transistor that the run sweeps; one record if `mapping` names the current."""
    overview = Overview(run)
    signals = run.signals + run.outer
    mapped = {
        role: Bias(signal, sign=-1 if mapping[role].strip().startswith("-") else 1)
        for role in VOLTAGES
        if role in mapping and (signal := names.find(signals, mapping[role]))
    }
    is_dc = run.signals[0].unit not in ("s", "Hz") and len(run.signals[0].values) > 1
    found = channels(overview) if is_dc else []
    chosen = found
    if "Id" in mapping:
        current = names.find(signals, mapping["Id"])
        chosen = [replace(channel(overview, current), named=True)] if current and is_dc else []
    wirings, failed = [], []
    for one in chosen:
        others = [c for c in found if c.name != one.name and not {*c.supplies} & {*one.supplies}]
        wiring = wire(overview, one, others if len(found) > 1 else [], mapped)
        if wiring and _is_swept(overview, wiring):
            wirings.append(wiring)
        else:
            failed.append(one.name)
    if not wirings:
        return [_unwired(overview, mapped, is_dc)]
    made = [_record(overview, wiring, wirings, mapped) for wiring in wirings]
    if failed:
        left_out = f"no sweep of its own was found for {', '.join(failed[:10])}; use --map for it"
        made[0].warnings = [*made[0].warnings, left_out]
    return made


def plain_record(run: Run) -> Record:
    """Every signal under its own name, with nothing read into it."""
    return _base(run, [_column(run, signal) for signal in run.signals + run.outer])


def _base(run: Run, columns: list[Column]) -> Record:
    return Record(
        columns, dict(run.values), run.header, run.name, warnings=run.warnings, plain=True
    )


def _column(run: Run, signal: Signal) -> Column:
    stepped = signal in run.outer
    is_temperature = signal.unit == "degC" and stepped
    return Column(
        signal.name,
        signal.values,
        signal.unit,
        None,
        "T" if is_temperature else "",
        stepped=stepped,
    )


def _unwired(overview: Overview, mapped: Mapping[str, Bias], is_dc: bool) -> Record:
    run = overview.run
    columns = {signal: _column(run, signal) for signal in run.signals + run.outer}
    _label_steps(overview, columns, [bias.signal for bias in mapped.values() if bias.signal])
    record = _base(run, list(columns.values()))
    if is_dc and not mapped:
        record.notes = [f"the signals do not behave like a transistor sweep; {_HOW_TO_MAP}"]
    return record


def _is_swept(overview: Overview, wiring: Wiring) -> bool:
    signals = [bias.signal for bias in wiring.biases.values() if bias.signal]
    return overview.inner.unit == "degC" or not all(overview.is_flat(overview[s]) for s in signals)


def _record(
    overview: Overview, wiring: Wiring, wirings: list[Wiring], mapped: Mapping[str, Bias]
) -> Record:
    run, current = overview.run, wiring.channel.current
    # Each transistor keeps its own probes and the shared signals, so memory stays in proportion.
    others = [other.channel for other in wirings if other is not wiring]
    theirs = {other.name for other in others} | {other.current.name.lower() for other in others}
    columns = {
        signal: _column(run, signal)
        for signal in run.signals + run.outer
        if signal is current or not {names.owner(signal), signal.name.lower()} & theirs
    }
    record = _base(run, [])
    record.part = ":".join(filter(None, [run.part, wiring.channel.name if others else ""]))
    columns[current].quantity, columns[current].unit = "-Id" if wiring.sign < 0 else "Id", "A"
    voltages = _label_voltages(overview, wiring, columns, record, refer=not mapped)
    _label_steps(overview, columns, voltages)
    # A stepped source that a terminal's voltage repeats would be a second column of every result.
    for step in run.outer:
        if (
            step.unit == "V"
            and step not in voltages
            and any(same(overview[step], overview[v]) for v in voltages)
        ):
            del columns[step]
    notes = [*_explain(wiring), *record.notes, *_label_conditions(overview, current, columns)]
    guesses = [bias.guess for role, bias in wiring.biases.items() if role not in mapped]
    confirmed = {"Vg", "Vd"} <= set(mapped)
    doubted = wiring.doubts or others or not wiring.channel.named
    record.assumed = [ASSUMED_TERMINALS.name] * bool(any(guesses) or (doubted and not confirmed))
    by_behaviour = [wiring.biases[r] for r in wiring.biases.keys() - mapped if r != "Vb"]
    is_guess = any(bias.guess and not bias.named for bias in by_behaviour) or (
        not confirmed and bool(wiring.doubts or not wiring.channel.named)
    )
    record.assumed += [GUESSED_WIRING.name] * is_guess
    record.assumed += [UNKNOWN_VS.name] * wiring.source_unknown
    if any(column.name == UNRECORDED_SWEEP and column.stepped for column in columns.values()):
        record.warnings = [
            *run.warnings,
            f"the file does not record its outer sweep (a temperature, perhaps), so the steps are "
            f"numbered by {UNRECORDED_SWEEP!r}",
        ]
    record.columns, record.notes = list(columns.values()), notes
    return record


def _label_voltages(
    overview: Overview, wiring: Wiring, columns: dict[Signal, Column], record: Record, refer: bool
) -> list[Signal]:
    """Give each terminal its column, a new one if its voltage has to be worked out."""
    biases, values, used = dict(wiring.biases), dict(record.values), []
    source = biases["Vs"].signal if "Vs" in biases else None
    referred = any(bias.referred for bias in biases.values())
    if (
        refer
        and source
        and overview[source].any()
        and (referred or _floats(overview, wiring, source))
    ):
        del biases["Vs"]
        biases = {r: b if b.referred else _from_source(b, source) for r, b in biases.items()}
        values["Vs"] = 0.0
        record.notes = [f"voltages are counted from the source, {source.name}"]
    elif not source and not wiring.source_unknown and _source_is_ground(overview, wiring):
        biases["Vs"] = Bias(overview.ground)
        record.notes = ["the source is on the ground: every node is saved, and none is left for it"]
    for role, bias in biases.items():
        signal = bias.signal
        if not signal:
            values[role] = 0.0
            continue
        if signal in used:  # one node on two terminals
            signal = replace(signal, name=role)
        column = columns.setdefault(signal, _column(overview.run, signal))
        column.quantity, column.unit = ("-" if bias.sign < 0 else "") + role, "V"
        column.stepped = overview.is_flat(overview[signal]) and not is_constant(overview[signal])
        used.append(signal)
    record.values = values
    return used


def _floats(overview: Overview, wiring: Wiring, source: Signal) -> bool:
    """Whether the gate's supply rides on a moving source, so that only Vgs forms a grid."""
    gate = wiring.biases["Vg"].signal
    return bool(gate and 1 < distinct(overview[gate] - overview[source]) < distinct(overview[gate]))


def _from_source(bias: Bias, source: Signal) -> Bias:
    own = bias.signal or Signal("0", np.zeros_like(source.values), "V")
    # Rounded to the precision of its terms, or one voltage would come out as several.
    digits = np.finfo(source.values.dtype).precision
    difference = np.round(own.values.astype(float) - source.values, min(digits, 12))
    name = f"v({names.node(own) or own.name},{names.node(source)})"
    return replace(bias, signal=Signal(name, difference.astype(source.values.dtype), "V"))


def _source_is_ground(overview: Overview, wiring: Wiring) -> bool:
    """Whether every node is saved and none is left that could hold the source off the ground."""
    ends = [wiring.biases[role].signal for role in ("Vg", "Vd") if role in wiring.biases]
    return bool(overview.ground) and not any(
        overview[n].any() for n in overview.nodes if n not in ends
    )


def _label_steps(overview: Overview, columns: dict[Signal, Column], voltages: list[Signal]) -> None:
    """An outer sweep that only sets a terminal's voltage is no dimension of its own."""
    for step in overview.run.outer:
        if step in voltages or step.unit == "degC" or _size(overview, step):
            continue
        levels = np.unique(overview[step], return_inverse=True)[1]
        for values in (
            overview[signal] for signal in voltages if overview.is_flat(overview[signal])
        ):
            first = np.unique(levels, return_index=True)[1]
            if distinct(values) == len(first) and np.allclose(values, values[first][levels]):
                columns[step].stepped = False
        # Unrecorded steps may also have set several voltages, each combination once.
        steady = [overview[signal] for signal in voltages if overview.is_flat(overview[signal])]
        if step.name == UNRECORDED_SWEEP and steady:
            steady += [overview[other] for other in overview.run.outer if other is not step]
            combinations = np.unique(np.array(steady, np.float32), axis=1).shape[1]
            columns[step].stepped &= bool(combinations <= levels.max())


def _label_conditions(
    overview: Overview, current: Signal, columns: dict[Signal, Column]
) -> list[str]:
    """Temperature and size, where a sweep sets them."""
    if overview.inner.unit == "degC":
        columns[overview.inner].quantity = "T"
    notes = []
    for step in overview.run.outer:
        taken = {column.quantity for column in columns.values()}
        size = _size(overview, step)
        # A parameter that leaves this current as it is sizes another transistor.
        peaks = [
            np.abs(overview[current][overview[step] == v]).max() for v in np.unique(overview[step])
        ]
        if size and size not in taken and not is_constant(np.array(peaks)):
            columns[step].quantity, columns[step].unit = size, "m"
            notes.append(f"{size} is the parameter {step.name}, by its name")
    return notes


def _size(overview: Overview, step: Signal) -> str:
    """ "L" or "W" for a parameter that is named so and is in metres; .option scale is not saved."""
    in_metres = overview[step].min() >= 1e-9 and overview[step].max() <= 2e-3
    found = (size for size, pattern in _SIZES.items() if pattern.fullmatch(step.name.lower()))
    return next(found, "") if in_metres else ""


def _explain(wiring: Wiring) -> Iterable[str]:
    for role, bias in wiring.biases.items():
        if bias.guess:
            signal = "-" * (bias.sign < 0) + bias.signal.name if bias.signal else "the ground"
            yield f"{role} is taken to be {signal}: {bias.guess}"
    if wiring.source_unknown:
        yield "the source was not at 0 V, and no signal is known to be its voltage"
    else:
        yield from wiring.doubts
