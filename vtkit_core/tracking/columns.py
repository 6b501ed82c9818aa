"""The columns of a results table: which label a result, what they hold, and choosing rows."""

import re
from collections.abc import Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core.arrays import Bools, Floats
from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.schema import GLOSSARY
from vtkit_core.units import parse_quantity
from vtkit_core.vocabulary.times import RUN, names_time
from vtkit_core.vocabulary.values import value_name

_NOT_LABELS = ("source", "sha256", "node", "position", "recorded_at")
_DURATIONS = ("time", "recovery_time")
_ENDS = {"first": "min", "last": "max"}
_MOST_LISTED = 20


def label_names(table: pd.DataFrame) -> list[str]:
    """The columns that say which device was measured and how: those before `method`."""
    return [
        name for name in table.columns[: table.columns.get_loc("method")] if name not in _NOT_LABELS
    ]


def find_label(table: pd.DataFrame, name: str) -> str:
    """The column of a label, which may be spelled as in a pattern: "temp" is T."""
    if name not in label_names(table):
        with suppress(UsageError):
            name = value_name(name)[0]
    if name in label_names(table):
        return name
    if name in GLOSSARY:
        raise UsageError(f"no result has a value of {name}. {how_to_give(name)}")
    raise unknown_name("label", name, label_names(table))


def how_to_give(name: str) -> str:
    """The remedy for a value that the files do not hold."""
    return (
        f"Take it from the paths with --pattern '{{device}}_{{{name}}}.csv', or from a --manifest."
    )


def unit_of(name: str) -> str:
    """The SI unit of a label; empty for a count or a name."""
    unit = "s" if name in _DURATIONS else GLOSSARY.get(name, ("1", ""))[0]
    return "" if unit == "1" else unit


def as_text(column: pd.Series) -> pd.Series:
    """Each value as text, empty where it is unknown."""
    return column.astype(object).where(column.notna(), "").astype(str)


def natural(text: str) -> list[Any]:
    """A sort key that puts M2 before M10."""
    parts = re.split(r"([0-9]{1,50})", text)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def as_axis(column: pd.Series) -> tuple[Floats, str, bool]:
    """The column as numbers, their unit, and whether they are merely the ranks of names."""
    name = str(column.name)
    if name != "device" and pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, copy=True, na_value=np.nan), unit_of(name), False
    text = as_text(column)
    names = sorted(set(text) - {""}, key=natural)
    for unit in () if name in ("device", "lot", "wafer") else (unit_of(name), "s", "V", "K", "Gy"):
        try:
            numbers = {item: parse_quantity(item, unit) for item in names}
        except UsageError:
            continue
        return text.map(numbers).to_numpy(float, copy=True), unit, False
    ranks = {item: rank for rank, item in enumerate(names)}
    return text.map(ranks).to_numpy(float, copy=True), "", True


def tolerance(name: str, values: Floats) -> Floats:
    """How far read-back values of one setting may lie apart."""
    size = np.abs(values)
    if name == "T":
        return np.maximum(0.005 * size, 0.05)
    if unit_of(name) != "V":
        return 1e-6 * size
    usual = 0.002 + 0.002 * size
    # A drain bias of a few millivolts is a setting of its own, not an offset.
    return np.minimum(usual, np.maximum(0.1 * size, 1e-4)) if name == "Vd" else usual


def bias(table: pd.DataFrame, terminal: str) -> pd.Series:
    """The voltage of a terminal against the source, which is at 0 V unless it is known."""
    return table[terminal] - table["Vs"].fillna(0.0)


def without_abs(written: str) -> tuple[str, bool]:
    """The name in "abs(name)" and True, or else the text itself and False."""
    match = re.fullmatch(r"abs\(\s*(.*?)\s*\)|\|(.*)\|", written)
    return (match[1] or match[2] or "", True) if match else (written, False)


def select(table: pd.DataFrame, where: Mapping[str, float | str]) -> pd.DataFrame:
    """The rows that match all conditions. If there are none, the error lists what exists."""
    for number, (written, wanted) in enumerate(where.items()):
        chosen = matching(table, written, wanted)
        if not chosen.any():
            among = " and ".join(f"{name}={where[name]}" for name in list(where)[:number])
            raise UsageError(
                f"no result{f' with {among}' if among else ''} has {written}={wanted}. "
                f"Choose from: {_existing(_condition(table, written))}."
            )
        table = table[chosen]
    return table.reset_index(drop=True)


def matching(table: pd.DataFrame, written: str, wanted: float | str) -> Bools:
    """Where a label has this value. Text may list several, and may hold a glob or LOW:HIGH."""
    if written == "repeat" and wanted in _ENDS:
        return _end_of_repeats(table, _ENDS[str(wanted)])
    column = _condition(table, written)
    choices = wanted.split(",") if isinstance(wanted, str) else [wanted]
    if column.name == "device":
        return np.asarray(np.any([of_device(table, str(c).strip()) for c in choices], axis=0))
    try:
        return np.asarray(np.any([_matches(column, choice) for choice in choices], axis=0))
    except UsageError as error:
        raise UsageError(f"--where {written}={wanted}: {error}") from None


def _end_of_repeats(table: pd.DataFrame, end: str) -> Bools:
    """The first or last measurement of each device under each set of conditions."""
    # The runs of one workbook are kept apart as devices, unless they are asked for as repeats.
    device, run = as_text(table["device"]).str.extract(rf"(?s)(.*?)(?::{RUN})?$").T.to_numpy()
    repeat = pd.Series(run, table.index, float).fillna(table.get("repeat", 0)).fillna(0)
    table = table.assign(device=device)
    names = [n for n in label_names(table) if n in GLOSSARY and n not in ("repeat", "direction")]
    # Read-back voltages and temperatures differ a little from one repeat to the next.
    digits = {"V": 2, "K": 0}
    keys = [table[n].round(digits[unit_of(n)]) if unit_of(n) in digits else table[n] for n in names]
    keys += [table[n] for n in label_names(table) if n not in GLOSSARY and not names_time(n)]
    return np.asarray(repeat == repeat.groupby(keys, dropna=False).transform(end))


def _condition(table: pd.DataFrame, written: str) -> pd.Series:
    """The column that a condition is about: a label, the method, Vds or Vbs, or abs() of one."""
    name, is_magnitude = without_abs(written)
    if name.lower() == "vds":
        column = bias(table, "Vd").rename("Vd")
    elif name.lower() == "vbs":
        # A body that was not recorded is taken to be at the source, as in the extraction.
        column = (table["Vb"] - table["Vs"]).fillna(0.0).rename("Vb")
    else:
        column = table[name if name == "method" else find_label(table, name)]
    if is_magnitude and not pd.api.types.is_numeric_dtype(column):
        raise UsageError(f"{name} holds text, so {written} has no meaning. Leave out the abs.")
    return column.abs() if is_magnitude else column


def _existing(column: pd.Series) -> str:
    """The values of a column, written so that a condition takes them."""
    values = column.dropna().unique()
    if pd.api.types.is_numeric_dtype(column):
        unit = unit_of(str(column.name))
        texts = [
            f"{round(v, 6) + 0 if unit == 'V' else v:g}{unit * (unit in ('K', 'Gy'))}"
            for v in sorted(values)
        ]
    else:
        texts = sorted(map(str, values), key=natural)
    texts = list(dict.fromkeys(filter(None, texts)))
    more = f" and {len(texts) - _MOST_LISTED} more" * (len(texts) > _MOST_LISTED)
    return f"{', '.join(texts[:_MOST_LISTED])}{more}" or "none"


def of_device(table: pd.DataFrame, pattern: str) -> Bools:
    """The rows of the devices with this name or glob; failing that, of the files so named."""
    found = named(table["device"], pattern)
    if found.any() or "source" not in table:
        return found
    stems = as_text(table["source"]).str.replace("\\", "/").str.replace(r"\.\w+$", "", regex=True)
    return named(stems, pattern) | named(stems, f"*/{pattern}")


def named(column: pd.Series, pattern: str) -> Bools:
    """Where the text is `pattern`, or matches it as a glob."""
    text = as_text(column)
    names = [name for name in text.unique() if name == pattern or fnmatchcase(name, pattern)]
    return np.asarray(text.isin(names))


def _matches(column: pd.Series, wanted: float | str) -> Bools:
    if not pd.api.types.is_numeric_dtype(column):
        # Text such as "10s" or "5Mrad" has an order, and so has ranges.
        found = named(column, str(wanted).strip())
        if found.any() or ":" not in str(wanted) or as_axis(column)[2]:
            return found
    values, unit, _ = as_axis(column)
    gap = tolerance(str(column.name), values)
    if isinstance(wanted, str) and ":" in wanted:
        ends = zip(wanted.split(":", 1), (-np.inf, np.inf), strict=True)
        low, high = sorted(
            parse_quantity(end, unit) if end.strip() else open_end for end, open_end in ends
        )
    else:
        low = high = parse_quantity(wanted, unit)
    return np.asarray((low - gap <= values) & (values <= high + gap))
