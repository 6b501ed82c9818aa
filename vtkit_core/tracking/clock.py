"""The time of each result, and the phases of a stress run."""

from contextlib import suppress

import numpy as np
import pandas as pd

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.errors import UsageError, warn
from vtkit_core.tracking.columns import as_text, label_names
from vtkit_core.units import conversion, parse_quantity
from vtkit_core.vocabulary.times import (
    LEAST_UNIX_TIME,
    RECORDED_AT,
    calendars,
    last_stamp,
    names_time,
    phase_in,
    without_stamps,
)

_NO_TIME = (
    "no result has a time. vtkit looks for a column such as time or timestamp, and for a date in "
    "each header and path. Give one with --pattern '{device}_{time}.csv' or in a --manifest."
)


def with_time(table: pd.DataFrame, units: dict[str, str]) -> pd.DataFrame:
    """The table with the label `time` in s, in place of the labels that it was taken from.

    Dates count from each device's first. A time that already counts from a start is kept.
    """
    labels = [name for name in label_names(table) if names_time(name)]
    candidates = [_from_labels(table, labels, units)] if labels else []
    if RECORDED_AT in table:
        candidates.append(_seconds(as_text(table[RECORDED_AT])))
    paths = as_text(table["source"])
    in_paths = _seconds(paths.map({path: last_stamp(path) for path in paths.unique()}))
    # A header may give only the day, where the name has the hour as well.
    seconds = next(
        (found for found in (*candidates, in_paths) if pd.Series(found).nunique() > 1), None
    )
    if seconds is None:
        raise UsageError(_NO_TIME)
    table = table.drop(columns=labels)
    devices = as_text(table["device"])
    if pd.Series(seconds).groupby(devices).nunique().max() < 2:
        table["device"] = devices.map(lambda name: without_stamps(name) or "device")
    if np.nanmin(seconds) > LEAST_UNIX_TIME:
        first = pd.Series(seconds).groupby(table["device"]).transform("min").to_numpy()
        seconds = (seconds - first).round(6)
    table.insert(table.columns.get_loc("method"), "time", seconds)
    return table


def _from_labels(table: pd.DataFrame, labels: list[str], units: dict[str, str]) -> Floats:
    for name in labels:
        if pd.api.types.is_numeric_dtype(table[name]):
            factor = (conversion(units.get(name, ""), "s") or (1.0,))[0]
            return np.asarray(factor * table[name].to_numpy(float))
    # A date and a time of day may be two labels.
    texts = [as_text(table[name]) for name in sorted(labels, key=lambda n: "date" not in n.lower())]
    return _seconds(pd.concat(texts, axis=1).agg(" ".join, axis=1).str.strip())


def _seconds(texts: pd.Series) -> Floats:
    """Dates as Unix times, and durations such as "2h" or "0:30:00" in s; NaN where empty."""
    distinct = [text for text in texts.unique() if text]
    readings = calendars(distinct)
    if len({round(max(times.values()) - min(times.values())) for times in readings}) > 1:
        warn(
            f"in dates such as {distinct[0]}, day and month could be either way round. They are "
            "read so that the measurements lie closest together."
        )
    with suppress(UsageError):
        readings = readings or [{text: parse_quantity(text, "s") for text in distinct}]
    if not readings:
        raise UsageError(
            f"the times, such as {distinct[0]!r}, are not all dates or all durations. Write them "
            "like 2025-03-04 10:00:00, or like 90s."
        )
    return np.asarray(texts.map(readings[0]).to_numpy(float))


def recovery_rows(table: pd.DataFrame) -> Bools:
    """Spell the label `phase` as stress or recovery where it says so, and mark the latter."""
    if "phase" not in label_names(table):
        return np.zeros(len(table), bool)
    texts = as_text(table["phase"])
    phases = texts.map({text: phase_in(text) for text in texts.unique()})
    if (found := phases == "recovery").any():
        # The fresh state opens the stress.
        table["phase"] = phases.replace("", "stress")
    return np.asarray(found)


def end_of_stress(x: Floats, recovers: Bools, run: Ints) -> Floats:
    """For each result in recovery, when the stress ended, if the clock ran on; otherwise 0."""
    end = pd.Series(x).where(~recovers).groupby(run).transform("max")
    start = pd.Series(x).where(recovers).groupby(run).transform("min")
    return np.asarray(np.where(recovers & (start > end), end, 0.0))
