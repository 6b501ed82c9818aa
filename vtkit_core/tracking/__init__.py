"""Follow Vt along temperature, dose, stress time, bias, geometry or a population."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vtkit_core.errors import UsageError, VtkitError, unknown_name, warn
from vtkit_core.extraction.options import parse_option
from vtkit_core.flags import Flag
from vtkit_core.laws import Law, Quantity, Series, TooFewPoints, Trend
from vtkit_core.plugins import registry
from vtkit_core.results.meanings import meanings_of
from vtkit_core.tracking.columns import label_names, natural, select, unit_of
from vtkit_core.tracking.grouping import Group, gather
from vtkit_core.tracking.inverse import at_reading, at_shift
from vtkit_core.tracking.outcome import Fitted, Tracking, parameter_table
from vtkit_core.tracking.points import Points, prepare
from vtkit_core.tracking.singles import why_single
from vtkit_core.tracking.table import as_table, labels_first
from vtkit_core.units import parse_quantity

if TYPE_CHECKING:
    import xarray as xr

TOO_FEW_POINTS = Flag(
    "too_few_to_fit",
    "The series has too few valid points of the kind that this law needs.",
    "Measure at more values, or choose a law with fewer parameters.",
    "invalid",
)
LAW_FAILED = Flag(
    "law_failed",
    "The law raised an error on this series.",
    "See the warning, and report it to the authors of the law.",
    "invalid",
)


class NothingToTrack(UsageError):
    """No series has two points."""


def track(
    results: xr.Dataset | pd.DataFrame,
    over: str,
    laws: str | Sequence[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    where: Mapping[str, float | str] | None = None,
    pool: str | Sequence[str] = (),
    reference: str | Sequence[str] = (),
    shift: float | str | None = None,
    reading: float | str | None = None,
) -> Tracking:
    """Fit laws to Vt along `over`, for every device, bias and method.

    results    From `extract`, or the table of them.
    over       A dimension ("T", "dose", "Vb"), a coordinate of the devices ("L", "wafer"), or
               "device" for a population.
    laws       Names from `vtkit plugins`; by default those that suit `over`.
    options    By law: {"body_effect": {"phi_f": 0.4}}.
    where      Use only results with these labels: {"Vb": 0}.
    pool       Labels that are not to split a series.
    reference  Names or globs of unstressed devices, whose drift is subtracted.
    shift      Also give the x at which Vt has moved this far, in V.
    reading    Also give the x at which Vt has this value, in V.

    Invalid results are left out, with a `VtkitWarning`.
    """
    settings = law_options(options or {})
    inverses = [
        (invert, parse_quantity(target, "V"))
        for invert, target in ((at_shift, shift), (at_reading, reading))
        if target is not None
    ]
    table = as_table(results)
    with np.errstate(all="ignore"):
        rows = select(labels_first(table), where or {})
        stored = table.attrs.get("flags", {})
        points = prepare(rows, over, _listed(reference), _listed(pool), stored)
        fits = _fit_all(points, choose_laws(_listed(laws), points.over), settings)
        if inverses and not any(fit.trend.fit or _is_empty(fit.trend) for fit in fits):
            raise UsageError("--shift and --reading need a law that is a curve, such as linear.")
        for index, fit in enumerate(fits):
            if curve := fit.trend.fit:
                found = [invert(fit.group.series, curve, target) for invert, target in inverses]
                trend = replace(fit.trend, parameters=[*fit.trend.parameters, *found])
                fits[index] = replace(fit, trend=trend)
    order = [*table, *(name for name in points.table if name not in table)]
    rows, parameters = _with_columns(points.table[order], fits), parameter_table(fits)
    units = {name: unit_of(name) for name in (*table, points.over)} | table.attrs.get("units", {})
    parameters.attrs["units"] = {name: units[name] for name in label_names(parameters)}
    parameters.attrs["flags"] = meanings_of(parameters, stored)
    rows.attrs = table.attrs | {"units": dict.fromkeys(rows, "V") | units}
    return Tracking(points.over, parameters, rows, fits)


def choose_laws(names: Sequence[str], over: str | None) -> list[Law]:
    """The laws with these names, if they can run over `over`."""
    known = registry().laws
    for name in names:
        if name not in known:
            raise unknown_name("law", name, known)
        if over and known[name].over and over not in known[name].over:
            suitable = " or ".join(known[name].over)
            raise UsageError(f"the law {name} runs over {suitable}, not {over}. Change --over.")
    return [known[name] for name in dict.fromkeys(names)]


def law_options(given: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """The keyword arguments of every law, checked."""
    known = registry().laws
    values = {
        n: {option.name: option.default for option in law.options} for n, law in known.items()
    }
    for law, settings in given.items():
        if law not in known:
            raise unknown_name("law", law, known)
        options = {option.name: option for option in known[law].options}
        if settings and not options:
            raise UsageError(f"the law {law} has no options.")
        for name, value in settings.items():
            if name not in options:
                raise unknown_name(f"{law} option", name, options)
            values[law][name] = parse_option(f"{law}.{name}", options[name], value)
    return values


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def _fit_all(points: Points, named: list[Law], options: dict[str, dict[str, Any]]) -> list[Fitted]:
    """The named laws on every series, or else each law on the series that it suits by default."""
    known = registry().laws

    @cache
    def groups(pools: tuple[str, ...]) -> list[Group]:
        return gather(points, pools)

    def fit(laws: list[Law], everywhere: bool) -> list[Fitted]:
        return [
            Fitted(group, law.name, _run(law, group.series, options[law.name], points.named))
            for law in laws
            for group in groups(law.pools)
            if not group.is_single or group.series.annealing
            if everywhere or (law.default and law.default(group.series))
        ]

    suitable = [
        law for law in known.values() if law.default and points.over in (law.over or [points.over])
    ]
    fits = fit(named, True) if named else fit(suitable, False)
    if not fits and not named:
        fits = fit(choose_laws(["population" if points.named else "linear"], points.over), True)
    every = groups(named[0].pools if named else ())
    singles = [group for group in every if group.is_single]
    if not fits:
        raise NothingToTrack(
            f"no series has two values of {points.over}. {why_single(points, singles)}"
        )
    if singles:
        warn(
            f"{len(singles)} of {len(every)} series have only one {points.over} and are not "
            f"fitted. {why_single(points, singles)}"
        )
    # Device by device, and then what holds for several.
    devices = {fit: fit.group.labels["device"] for fit in fits}
    return sorted(fits, key=lambda fit: (not devices[fit], natural(devices[fit])))


def _run(law: Law, series: Series, options: dict[str, Any], x_is_names: bool) -> Trend:
    nothing = [Quantity("none", math.nan)]
    try:
        trend = law.run(series, **options)
        if not isinstance(trend, Trend):
            raise TypeError("it must return a Trend")
    except TooFewPoints:
        return Trend(nothing, [TOO_FEW_POINTS])
    except VtkitError:
        raise
    except Exception as error:
        origin = registry().origins["laws", law.name]
        warn(f"the law {law.name} of {origin} failed ({type(error).__name__}: {error}).")
        return Trend(nothing, [LAW_FAILED])
    if trend.fit and x_is_names:
        raise UsageError(
            f"{series.over} holds names, and {law.name} needs numbers. Try --law population."
        )
    return trend


def _is_empty(trend: Trend) -> bool:
    return TOO_FEW_POINTS in trend.flags or LAW_FAILED in trend.flags


def _with_columns(table: pd.DataFrame, fits: Sequence[Fitted]) -> pd.DataFrame:
    """The table with the values that the laws give for each point."""
    columns: dict[str, Any] = {}
    for fit in fits:
        for name, values in fit.trend.columns.items():
            if name not in columns:
                columns[name] = np.full(len(table), np.nan)
            columns[name][fit.group.rows] = values[fit.group.point]
    return table.assign(**columns)
