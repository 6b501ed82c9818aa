"""Which laws to fit, with which options, and each law on each series."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from vtkit_core.errors import UsageError, VtkitError, located, unknown_name, warn
from vtkit_core.flags import Flag
from vtkit_core.laws import Law, Quantity, Series, TooFewPoints, Trend
from vtkit_core.method_options import parse_option
from vtkit_core.plugins import registry
from vtkit_core.progress import counted
from vtkit_core.tracking.advice import why_single
from vtkit_core.tracking.columns import natural
from vtkit_core.tracking.grouping import Group, gather
from vtkit_core.tracking.outcome import SeriesTrend
from vtkit_core.tracking.points import Points
from vtkit_core.tracking.quantity import run_law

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


def choose_laws(names: Sequence[str], over: str | None, quantity: str = "vt") -> list[Law]:
    """The laws with these names, if they can run over `over`."""
    known = registry().laws
    for name in names:
        if name not in known:
            raise unknown_name("law", name, known)
        if known[name].only_vt and quantity != "vt":
            raise UsageError(f"the law {name} is one of Vt, not of {quantity}. Choose another.")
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


def fit_all(
    points: Points, named: list[Law], options: dict[str, dict[str, Any]]
) -> list[SeriesTrend]:
    """The named laws on every series, or else each law on the series that it suits by default."""
    known = registry().laws

    @cache
    def groups(pools: tuple[str, ...]) -> list[Group]:
        return gather(points, pools)

    def fit(laws: list[Law], everywhere: bool) -> list[SeriesTrend]:
        pairs = [(law, group) for law in laws for group in groups(law.pools)]
        return [
            SeriesTrend(group, law.name, _run(law, group.series, options[law.name], points.named))
            for law, group in counted(pairs, len(pairs), "Fitting")
            if not group.is_single or group.series.annealing
            if everywhere or (law.default and law.default(group.series))
        ]

    suitable = [
        law for law in known.values() if law.default and points.over in (law.over or [points.over])
    ]
    suitable = [law for law in suitable if points.quantity == "vt" or not law.only_vt]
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
        trend = run_law(law, series, options)
    except TooFewPoints:
        return Trend(nothing, [TOO_FEW_POINTS])
    except VtkitError:
        raise
    except Exception as error:
        origin = registry().origins["laws", law.name]
        warn(f"the law {law.name} of {origin} failed ({located(error)}).")
        return Trend(nothing, [LAW_FAILED])
    if trend.fit and x_is_names:
        raise UsageError(
            f"{series.over} holds names, and {law.name} needs numbers. Try --law population."
        )
    return trend


def is_empty(trend: Trend) -> bool:
    """Whether the law gave nothing."""
    return TOO_FEW_POINTS in trend.flags or LAW_FAILED in trend.flags
