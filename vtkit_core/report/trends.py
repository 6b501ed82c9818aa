"""The trends of the report: the one that was asked for, or all that the results allow."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from vtkit_core.errors import VtkitError
from vtkit_core.plots.trends import is_worth_drawing, trend_panels
from vtkit_core.plugins import registry
from vtkit_core.report.listening import listening
from vtkit_core.report.markup import Html, bullets, element, figure, joined
from vtkit_core.report.tables import flag_table, parameter_table
from vtkit_core.schema import GLOSSARY
from vtkit_core.tracking import NothingToTrack, track
from vtkit_core.tracking.columns import how_to_give
from vtkit_core.tracking.outcome import Tracking

_USUAL = ("T", "dose", "stress_time", "Vb", "Vd", "L", "W", "device")
_MOST_CASES = 4
_ONE_POPULATION = (
    "Devices that no label tells apart are taken as one population. If they differ in kind, size, "
    "temperature or dose, say so with --pattern or a --manifest."
)


def trend_section(
    results: pd.DataFrame, over: str | None, arguments: Mapping[str, Any]
) -> tuple[Html, list[str]]:
    """The section, and what the user should be told about it."""
    parts: list[Html] = []
    remarks: list[str] = []
    for name in [over] if over else _USUAL:
        if not over and (name not in results or results[name].nunique() < 2):
            continue
        # Only the method that reports DIBL means the same at every drain bias.
        is_dibl = name == "Vd" and not over
        if is_dibl and "dibl" not in results:
            continue
        rows = results
        if is_dibl:
            rows = results[results["method"].isin(results["method"][results["dibl"].notna()])]
        try:
            with listening(repeat=bool(over)) as heard:
                tracking = track(rows, name, **arguments)
        except VtkitError as error:
            if over:
                raise
            # Different sizes and biases are usual; temperatures and doses are there to be tracked.
            if name in _USUAL[:3] or not (is_dibl or isinstance(error, NothingToTrack)):
                remarks.append(f"there is no trend over {name}: {error}")
            continue
        if over or name != "device" or _has_population(tracking.parameters):
            parts += _trend(tracking, heard)
    if not over and results["T"].isna().all() and results["source"].nunique() > 1:
        remarks.append(f"T is unknown, so there is no trend over it. {how_to_give('T')}")
    if not parts:
        text = (
            "As far as the labels say, no device was measured at two temperatures, doses or biases."
        )
        parts = [element("p", f"{text} Labels come from the files, --pattern or a --manifest.")]
    return joined([bullets(remarks, "warnings"), *parts]), remarks


def _has_population(parameters: pd.DataFrame) -> bool:
    """Neither two devices by themselves are one, nor devices that all differ in size or bias."""
    return "population" in set(parameters["law"]) and bool(parameters["points"].max() > 2)


def _trend(tracking: Tracking, remarks: list[str]) -> list[Html]:
    over = tracking.over
    heading = "Spread over devices" if over == "device" else f"Vt over {_long_name(over)}"
    drawn = [fit for fit in tracking.fits if is_worth_drawing(fit)]
    panels, shown, count = trend_panels(drawn, _MOST_CASES) if drawn else ([], 0, 0)
    caption = f"These are {shown} of {count} cases of law, method and bias; the table has all."
    origins = registry().origins
    laws = ", ".join(f"{n} of {origins['laws', n]}" for n in tracking.parameters["law"].unique())
    return [
        element("h3", heading),
        *[element("p", _ONE_POPULATION)] * (over == "device"),
        bullets(remarks, "warnings"),
        figure(panels, heading),
        *[element("p", caption)] * (shown < count),
        parameter_table(tracking.parameters),
        flag_table(tracking.parameters),
        element("p", f"Laws: {laws}."),
    ]


def _long_name(over: str) -> str:
    return GLOSSARY[over][1] if over in _USUAL else over
