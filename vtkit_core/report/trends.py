"""The trends of the report: the one that was asked for, or all that the results allow."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from vtkit_core.errors import VtkitError
from vtkit_core.plots import Look
from vtkit_core.plots.families import family_panels
from vtkit_core.plots.trends import is_worth_drawing, trend_panels
from vtkit_core.plugins import registry
from vtkit_core.report.markup import Html, bullets, element, figure, joined
from vtkit_core.report.tables import flag_table, parameter_table
from vtkit_core.report.warnings_log import collect_warnings
from vtkit_core.schema import GLOSSARY
from vtkit_core.tracking.columns import as_axis, how_to_give, label_names
from vtkit_core.tracking.exposure import add_doses
from vtkit_core.tracking.fits import NothingToTrack
from vtkit_core.tracking.table import as_table, labels_first
from vtkit_core.trends import Tracking, track
from vtkit_core.vocabulary.times import RECORDED_AT, names_time

_STRESSES = ("T", "dose", "stress_time")
_USUAL = (*_STRESSES, "Vb", "Vd", "L", "W", "device")
_MOST_FAMILIES = 2
_MOST_CASES = 4
_ONE_POPULATION = (
    "Devices that no label tells apart are taken as one population. If they differ in kind, size, "
    "temperature or dose, say so with --pattern or a --manifest."
)


def trend_section(
    sweeps: xr.DataTree,
    dataset: xr.Dataset,
    over: str | None,
    arguments: Mapping[str, Any],
    look_of: Callable[[pd.DataFrame, str], Look],
) -> tuple[Html, list[str]]:
    """The section, and what the user should be told about it."""
    parts: list[Html] = []
    remarks: list[str] = []
    results = as_table(dataset)
    for name in [over] if over else _varying(labels_first(results)):
        # Only the method that reports DIBL means the same at every drain bias.
        is_dibl = name == "Vd" and not over
        if is_dibl and "dibl" not in results:
            continue
        rows: pd.DataFrame | xr.Dataset = dataset if arguments["quantity"] != "vt" else results
        if is_dibl:
            rows = results[results["method"].isin(results["method"][results["dibl"].notna()])]
        try:
            with collect_warnings(repeat=bool(over)) as messages:
                tracking = track(rows, name, **arguments)
        except VtkitError as error:
            if over:
                raise
            # Different sizes and biases are usual; temperatures and doses are there to be tracked.
            if name in _STRESSES or not (
                is_dibl or name == "time" or isinstance(error, NothingToTrack)
            ):
                remarks.append(f"there is no trend over {name}: {error}")
            continue
        if over or name != "device" or _has_population(tracking.parameters):
            parts += _trend(sweeps, tracking, messages, look_of(results, tracking.over))
    if not over and results["T"].isna().all() and results["source"].nunique() > 1:
        remarks.append(f"T is unknown, so there is no trend over it. {how_to_give('T')}")
    if not parts:
        text = (
            "As far as the labels say, no device was measured at two temperatures, doses or biases."
        )
        parts = [element("p", f"{text} Labels come from the files, --pattern or a --manifest.")]
    return joined([bullets(remarks, "warnings"), *parts]), remarks


def _varying(table: pd.DataFrame) -> list[str]:
    """The conditions that vary: the usual ones, the user's own numbers and doses, and time."""
    names = [name for name in label_names(table) if table[name].nunique() > 1]
    own = [
        name
        for name in names
        if name not in (*GLOSSARY, "pair") and not names_time(name)
        if not as_axis(table[name])[2] or add_doses(table.copy(), name)
        if table.groupby("device")[name].nunique().max() > 1
    ]
    stresses = [name for name in _STRESSES if name in names]
    # Every measurement has a time, which is a condition only where nothing else explains a change.
    repeats = "repeat" in names and RECORDED_AT in table
    has_time = (repeats or any(map(names_time, names))) and not (stresses or own)
    rest = [name for name in _USUAL if name in names and name not in stresses]
    return [*stresses, *own, *["time"] * has_time, *rest]


def _has_population(parameters: pd.DataFrame) -> bool:
    """Neither two devices by themselves are one, nor devices that all differ in size or bias."""
    return "population" in set(parameters["law"]) and bool(parameters["points"].max() > 2)


def _trend(sweeps: xr.DataTree, tracking: Tracking, remarks: list[str], look: Look) -> list[Html]:
    over = tracking.over
    name = "Vt" if tracking.quantity == "vt" else tracking.quantity
    heading = "Spread over devices" if over == "device" else f"{name} over {_long_name(over)}"
    has_families = over in (*_STRESSES, "time") and not (sweeps.is_empty and sweeps.is_leaf)
    families = family_panels(sweeps, tracking.fits, _MOST_FAMILIES, look)[0] if has_families else []
    drawn = [fit for fit in tracking.fits if is_worth_drawing(fit)]
    panels, shown, count = trend_panels(drawn, _MOST_CASES, look) if drawn else ([], 0, 0)
    caption = f"These are {shown} of {count} cases of law, method and bias; the table has all."
    origins = registry().origins
    laws = ", ".join(f"{n} of {origins['laws', n]}" for n in tracking.parameters["law"].unique())
    return [
        element("h3", heading),
        *[element("p", _ONE_POPULATION)] * (over == "device"),
        bullets(remarks, "warnings"),
        figure(families, f"The sweeps at each {_long_name(over)}"),
        figure(panels, heading),
        *[element("p", caption)] * (shown < count),
        parameter_table(tracking.parameters),
        flag_table(tracking.parameters),
        element("p", f"Laws: {laws}."),
    ]


def _long_name(over: str) -> str:
    return GLOSSARY[over][1] if over in _USUAL else over
