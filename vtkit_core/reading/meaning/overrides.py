"""Values from --set, --pattern and --manifest, put in place of those that a file has."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vtkit_core.errors import ReadError
from vtkit_core.flags import UNKNOWN_VS
from vtkit_core.reading.assumptions import REFERRED, SETTLED_BY, edited
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.curves.splitting import read_back_error
from vtkit_core.reading.meaning.tables import Table, free_name
from vtkit_core.schema import VOLTAGES
from vtkit_core.vocabulary.terms import DIFFERENCES, same_terminal
from vtkit_core.vocabulary.values import Value

_DRIFT = 2.0  # K, over which a thermometer still reads one temperature


def override_table(table: Table, given: Mapping[str, Value]) -> None:
    """Apply the values to a table. Devices are named later, for the whole file at once."""
    for name, value in given.items():
        if name == "device":
            continue
        for other in same_terminal(name):
            old = table.remove(other)
            if _has_several(other, old):
                table.warnings.append(_several_values(name, value, other))
                table.put(free_name(f"recorded_{other}", table.columns), old)
            elif old is not None:
                table.replaced[name] = np.ravel(old)[0]
        table.put(name, value)
        table.notes.append(f"{name} is {value}, as given")
    if "Vs" in given and UNKNOWN_VS.name in table.assumed:
        table.assumed.remove(UNKNOWN_VS.name)


def compare_replaced(
    tables: list[tuple[Table, list[Bundle]]], given: Mapping[str, Value]
) -> Iterator[str]:
    """Warnings, where a file has its several values not within a table but between its tables."""
    for name, value in given.items():
        old = [(table.replaced[name], found) for table, found in tables if name in table.replaced]
        if _has_several(name, np.array([recorded for recorded, _ in old])):
            yield _several_values(name, value, name)
            for recorded, bundles in old:
                for bundle in bundles:
                    bundle.labels[f"recorded_{name}"] = recorded


def override_curves(bundles: list[Bundle], given: Mapping[str, Value]) -> list[str]:
    """Apply the values to the curves of a file that vtkit wrote. Gives the warnings."""
    warnings = []
    # The source first, and differences last, since terminals may be counted from another.
    for name in sorted(given.keys() - {"device"}, key=lambda n: (n != "Vs", n in DIFFERENCES, n)):
        changes = [(bundle, *_node_value(bundle, name, given[name])) for bundle in bundles]
        old = [np.ravel(v) for b, target, _ in changes if (v := _recorded(b, target)) is not None]
        is_several = bool(old) and _has_several(name, np.concatenate(old))
        if is_several:
            warnings.append(_several_values(name, given[name], name))
        for bundle, target, new in changes:
            if is_several and target in bundle.labels:
                bundle.labels[f"recorded_{target}"] = bundle.labels[target]
            if target == "Vs":
                _move_with_source(bundle, new)
            bundle.points.pop(target, None)
            bundle.labels[target] = new
            if settled := SETTLED_BY.get(target):
                settle = np.frompyfunc(lambda text, s=settled: edited(text, remove=s), 1, 1)
                bundle.labels["assumed"] = settle(bundle.labels.get("assumed", ""))
    return warnings


def _node_value(bundle: Bundle, name: str, value: Value) -> tuple[str, Any]:
    """A value such as Vds as the voltage of one terminal."""
    if name not in DIFFERENCES:
        return name, value
    high, low = DIFFERENCES[name]
    target, sign, base = (low, -1, high) if high == "Vs" else (high, 1, low)
    return target, bundle.labels.get(base, np.nan) + sign * float(value)


def _recorded(bundle: Bundle, name: str) -> Any:
    """The values that the original files held, as opposed to those that vtkit put in."""
    values: Any = bundle.points.get(name, bundle.labels.get(name))
    if name == "Vs" and np.ndim(values):
        return np.asarray(values)[~_assumes(bundle, *SETTLED_BY["Vs"])]
    if name == "polarity" and _assumes(bundle, *SETTLED_BY[name]).any():
        return None
    return values


def _move_with_source(bundle: Bundle, source: Any) -> None:
    for name, assumption in REFERRED.items():
        moves = _assumes(bundle, assumption)
        shift = np.where(moves, source, 0.0)
        if name in bundle.labels and moves.any():
            bundle.labels[name] = bundle.labels[name] + shift
        if name in bundle.points and moves.any():
            bundle.points[name] = bundle.points[name] + shift[:, None]


def _assumes(bundle: Bundle, *names: str) -> Any:
    test = np.frompyfunc(lambda text: not set(names).isdisjoint(text.split(";")), 1, 1)
    return np.broadcast_to(test(bundle.labels.get("assumed", "")), len(bundle)).astype(bool)


def _has_several(name: str, values: Any) -> bool:
    """Whether these are several settings, rather than readings of one."""
    if not np.ndim(values):
        return False
    if values.dtype.kind != "f":
        return len(set(values.flat) - {""}) > 1
    levels = np.unique(values[~np.isnan(values)])
    if len(levels) < 2:
        return False
    spread, size = np.ptp(levels), np.abs(levels).max()
    if not _is_voltage(name):
        return bool(spread > (_DRIFT if name == "T" else 1e-6 * size))
    has_steps = np.diff(levels).max() > max(read_back_error(size), 0.05 * spread)
    return bool(has_steps or spread > max(0.1 * size, 0.005))


def _several_values(name: str, value: Value, recorded: str) -> str:
    """The warning. A voltage is refused, since one value for all its steps gives wrong results."""
    cause = f"{name} is given as {value}, but the file has several values of {recorded}"
    if _is_voltage(recorded):
        raise ReadError(cause, f"Leave {name} out for this file, or choose its column with --map")
    return f"{cause}; they are kept as recorded_{recorded}"


def _is_voltage(name: str) -> bool:
    return name in VOLTAGES or name in DIFFERENCES
