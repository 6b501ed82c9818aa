"""Split a log of DAC and ADC readings into sweeps, each with its labels."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core import Floats, Ints, ReadError, Record, flags, warn
from vtkit_core.vocabulary import ROOM_TEMPERATURE, parse_polarity
from vtkit_methods.onchip.columns import Layout, Signal, find_layout
from vtkit_methods.onchip.converters import Converters
from vtkit_methods.onchip.names import setting_name
from vtkit_methods.onchip.pairs import Sweep
from vtkit_methods.onchip.roles import CALIBRATION, role_in
from vtkit_methods.onchip.wiring import Logged, Wiring, find_wiring

MIXED_READINGS = flags.Flag(
    "mixed_readings",
    "The readings at each gate voltage, which were averaged, differ by more than noise.",
    "For two transistors, name their column with --map device=COLUMN; else let the output settle.",
    "invalid",
    keeps_value=True,
)

_FEWEST_POINTS = 8
_SIGNS = {"n": 1.0, "p": -1.0}


@dataclass(frozen=True)
class _Pass:
    """One sweep of the gate, before it is known how the transistor is wired."""

    labels: dict[str, Any]
    remarks: dict[str, Any]
    log: Logged
    mixed: bool


def read_log(
    record: Record,
    fallback: Mapping[str, Any],
    given: Mapping[str, Any],
    options: Mapping[str, str],
    mapping: Mapping[str, str],
) -> list[Sweep]:
    """The sweeps of one table. What is `given` overrides the file, which overrides `fallback`.

    `given` may hold settings, such as `supply`, beside labels. Those in `options` override it.
    """
    layout = find_layout(record, mapping)
    settings = {setting_name(name): value for name, value in given.items() if setting_name(name)}
    settings |= options
    given = {name: value for name, value in given.items() if not setting_name(name)}
    passes: list[_Pass] = []
    for output in layout.outputs.values():
        common = {**fallback, **({"transistor": output.name} if len(layout.outputs) > 1 else {})}
        passes += _passes(layout, output, common, given, settings)
    if not passes:
        cause = f"it holds no sweep: {layout.gate.name} takes fewer than {_FEWEST_POINTS} values"
        raise ReadError(cause, "Log the output at some fifty or more gate voltages")
    wirings = _wirings(passes)
    return [_sweep(each, *wirings[_device(each)]) for each in passes]


def _passes(
    layout: Layout,
    output: Signal,
    common: Mapping[str, Any],
    given: Mapping[str, Any],
    settings: Mapping[str, Any],
) -> Iterator[_Pass]:
    groups = [
        ({**common, **labels}, rows[np.isfinite(output.values[rows])])
        for labels, rows in _groups(layout)
    ]
    calibrations = [group for group in groups if _is_calibration(group[0]) and len(group[1])]
    for labels, rows in groups:
        usable = rows[np.isfinite(layout.gate.values[rows])]
        if _is_calibration(labels) or not len(usable):
            continue
        in_file = {name: _setting(name, signal, usable) for name, signal in layout.settings.items()}
        stated = {name: value for name, value in in_file.items() if value is not None}
        converters = Converters(layout.stated | stated | dict(settings))
        gate = layout.gate.values[usable] * converters.scale("dac", layout.gate)
        scale = converters.scale("adc", output)
        offset = converters.offset(scale)
        if "adc_offset" not in converters.settings and calibrations:
            offset = converters.calibration(scale * output.values[_nearest(labels, calibrations)])
        for run in _runs(gate):
            own = labels | _temperature(layout, usable[run]) | dict(given)
            # Samples taken at one gate voltage are averaged.
            gates, first, which = np.unique(gate[run], return_index=True, return_inverse=True)
            volts = scale * output.values[usable[run]]
            means = np.bincount(which, volts) / np.bincount(which)
            if len(gates) < _FEWEST_POINTS:
                warn(f"{own['source']}: a sweep of only {len(gates)} gate voltages is left out.")
                continue
            temperature = float(np.nan_to_num(own.get("T", np.nan), nan=ROOM_TEMPERATURE))
            log = Logged(
                gates, means, converters.supply, temperature, converters.step("adc"), offset
            )
            columns = {name: values[usable[run]] for name, values in layout.remarks.items()}
            remarks = {name: v[0] for name, v in columns.items() if (v == v[0]).all()}
            yield _Pass(own, remarks, log, _is_systematic(volts[first] - means, converters.supply))


def _is_systematic(departures: Floats, supply: float) -> bool:
    """Whether departures follow one another smoothly, as noise does not."""
    is_smooth = departures[1:] @ departures[:-1] > 0.7 * departures @ departures
    return bool(is_smooth and np.abs(departures).max() > 2e-3 * supply)


def _groups(layout: Layout) -> Iterator[tuple[dict[str, Any], Ints]]:
    """The rows that share all labels. Temperature may drift within a sweep, and so is none."""
    count = len(layout.gate.values)
    # A clock that ticks from row to row is no stress time.
    keys = {
        name: values
        for name, values in layout.labels.items()
        if name != "T" and len(pd.unique(values)) <= max(count / _FEWEST_POINTS, 2)
    }
    if not keys:
        yield {}, np.arange(count)
        return
    table = pd.DataFrame(keys)
    numbers = table.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    order = np.argsort(numbers, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        labels = {name: values.item(rows[0]) for name, values in keys.items()}
        yield {name: value for name, value in labels.items() if value != ""}, rows


def _is_calibration(labels: Mapping[str, Any]) -> bool:
    texts = (value for name, value in labels.items() if name != "source")
    return any(role_in(text) in ((CALIBRATION, ""), (CALIBRATION, "adc")) for text in texts)


def _nearest(labels: Mapping[str, Any], calibrations: list[tuple[dict[str, Any], Ints]]) -> Ints:
    """The rows of the calibrations that have most in common with a sweep: its chip, its time."""
    scores = [sum(labels.get(k) == v for k, v in theirs.items()) for theirs, _ in calibrations]
    best = [
        rows for (_, rows), score in zip(calibrations, scores, strict=True) if score == max(scores)
    ]
    return np.concatenate(best)


def _setting(name: str, signal: Signal, rows: Ints) -> float | str | None:
    values = signal.values[rows][np.isfinite(signal.values[rows])]
    if not len(values):
        return None
    if name == "adc_offset" and signal.scale is not None:
        return f"{values.mean() * signal.scale}V" if signal.scale else f"{values.mean()}LSB"
    return float(np.median(values)) * (signal.scale or 1.0)


def _temperature(layout: Layout, rows: Ints) -> dict[str, float]:
    values = layout.labels.get("T", np.full(len(layout.gate.values), np.nan))[rows]
    known = values[np.isfinite(values)].astype(float)
    return {"T": float(np.median(known))} if len(known) else {}


def _runs(gate: Floats) -> list[slice]:
    """Where each sweep lies: one ends where the gate turns back. Rows in no order are one sweep."""
    starts, direction, values = [0], 0.0, gate.tolist()
    farthest, tolerance = values[0], 0.02 * float(np.ptp(gate))
    for index, value in enumerate(values):
        if (farthest - value) * direction > tolerance:
            starts.append(index)
            farthest, direction = value, 0.0
        elif not direction and abs(value - farthest) > tolerance:
            farthest, direction = value, np.sign(value - farthest)
        elif (value - farthest) * direction > 0:
            farthest = value
    if len(starts) > len(values) / _FEWEST_POINTS:
        starts = [0]
    return list(map(slice, starts, [*starts[1:], None]))


def _device(each: _Pass) -> tuple[Any, ...]:
    return tuple(v for v in each.labels.values() if isinstance(v, str))


def _wirings(passes: list[_Pass]) -> dict[tuple[Any, ...], tuple[Wiring, bool]]:
    """The wiring of each transistor, from the first of its sweeps that shows it clearly."""
    found: dict[tuple[Any, ...], tuple[Wiring, bool]] = {}
    for each in passes:
        if not found.get(_device(each), (None, False))[1]:
            sign = _SIGNS.get(parse_polarity(each.labels.get("polarity", "")))
            found[_device(each)] = find_wiring(each.log, sign)
    return found


def _sweep(each: _Pass, wiring: Wiring, clear: bool) -> Sweep:
    stated, seen = parse_polarity(each.labels.get("polarity", "")), "np"[wiring.sign < 0]
    if (stated, seen) == ("p", "n"):
        warn(
            f"{each.labels['source']}: the PMOS turns on as the gate column rises, so that is Vsg."
        )
    raised = {
        flags.POLARITY_CONFLICT: (stated, seen) == ("n", "p"),
        MIXED_READINGS: each.mixed,
        flags.ASSUMED_POLARITY: not clear,
        flags.ASSUMED_TEMPERATURE: "T" not in each.labels,
    }
    labels = each.labels | {"polarity": "p" if "p" in (stated, seen) else "n"}
    names = tuple(flag.name for flag, so in raised.items() if so)
    return Sweep(labels, wiring.line(each.log), names, each.remarks, wiring.rising)


def numbered(sweeps: list[Sweep]) -> list[Sweep]:
    """The sweeps, with a `repeat` that counts those that no label tells apart."""
    seen: Counter[Any] = Counter()
    counts = []
    for sweep in sweeps:
        key = frozenset((k, str(v)) for k, v in sweep.labels.items() if k not in ("source", "T"))
        counts.append(seen[key])
        seen[key] += 1
    if not any(counts):
        return sweeps
    if not any("stress_time" in sweep.labels for sweep in sweeps):
        warn("sweeps with the same labels and no stress_time are taken as one device's, in order.")
    pairs = zip(sweeps, counts, strict=True)
    return [replace(sweep, labels={**sweep.labels, "repeat": count}) for sweep, count in pairs]
