"""The laws of ageing and recovery, and the activation energy of a power law."""

import math
from dataclasses import replace

import numpy as np

from vtkit_core import Flag, Law, Quantity, Series, Trend, UsageError
from vtkit_core.analysis import (
    EXPOSURES,
    FROM_ZERO,
    OPPOSITE_SHIFT,
    UNDETERMINED,
    Scatter,
    TooFewPoints,
)
from vtkit_core.vocabulary import thermal_voltage

DEVICES_LEFT_OUT = Flag(
    "devices_left_out",
    "Some devices have too few points, no temperature or no clear shift, and are not in this fit.",
    "See their own results with --law power.",
)
EXPONENTS = (0.01, 4.0)
_STRETCHING = (0.03, 3.0)
_BEYOND = 1e4  # a time constant is sought up to this factor outside the measured times
_LEAST_SPAN = 10.0  # K


def power(series: Series) -> Trend:
    """Vt = vt0 + amplitude·x^exponent, with x in s or Gy.

    `amplitude` is the signed shift at x = 1, and `final_shift` that at the last point. The fresh
    value vt0 is fitted with the rest. A shift that turns round is flagged `poor_fit`.
    """
    _refuse_negative(series)
    last = series.x[-1]
    fit = series.fit(lambda x, exponent: [1, (x / last) ** exponent], EXPONENTS)
    parameters = [
        fit.parameter(2, "exponent", ""),
        fit.quantity("amplitude", "V", lambda _, shift, n: shift / last**n, log=True),
        fit.parameter(1, "final_shift", "V"),
        fit.parameter(0, "vt0", "V"),
    ]
    return Trend(parameters, fit.flags, fit)


def log_time(series: Series) -> Trend:
    """Vt = vt0 + per_decade·log10(1 + x/tau), as traps with widely spread time constants give.

    Where the data do not fix tau, as when all times lie far beyond it, the law is the straight line
    vt_at_1 + per_decade·log10(x) through the points after 0.
    """
    _refuse_negative(series)
    later = series.take(series.x > 0)
    if len(np.unique(series.x)) > 3:
        bounds = later.x[0] / _BEYOND, later.x[-1]
        fit = series.fit(lambda x, tau: [np.log10(1 + x / tau), 1], bounds)
        if UNDETERMINED not in fit.flags:
            return fit.trend(per_decade="V", vt0="V", tau=series.unit)
    if len(later) < 2:
        raise TooFewPoints
    return later.fit(lambda x: [np.log10(x), 1]).trend(per_decade="V", vt_at_1="V")


def stretched(series: Series) -> Trend:
    """Vt = vt0 + saturation_shift·(1 − exp(−(x/tau)^exponent)), the stretched exponential.

    Long before tau it is a power law, and such data are flagged `undetermined`.
    """
    _refuse_negative(series)
    times = series.x[series.x > 0]
    if not len(times):
        raise TooFewPoints
    bounds = times[0] / _BEYOND, times[-1] * _BEYOND
    fit = series.fit(lambda x, tau, n: [1, -np.expm1(-((x / tau) ** n))], bounds, _STRETCHING)
    parameters = [
        fit.parameter(3, "exponent", ""),
        fit.parameter(2, "tau", series.unit),
        fit.parameter(1, "saturation_shift", "V"),
        fit.parameter(0, "vt0", "V"),
    ]
    return Trend(parameters, fit.flags, fit)


def _refuse_negative(series: Series) -> None:
    if series.x[0] < 0:
        raise UsageError(f"this law needs {series.over} of 0 or more. Choose another --law.")


def arrhenius(series: Series) -> Trend:
    """|shift| ∝ exp(−activation_energy/kT)·t^exponent, over devices stressed at several T.

    Each device gets its own power law, which is read at a time common to all. The logarithms of
    those shifts are fitted against 1/kT, so differences between devices widen the interval. The
    time to a given shift goes as exp(+time_activation_energy/kT), the ratio of the two parameters.
    """
    runs = series.groups("device", "T")
    time = _common_time(runs)
    found = np.array([row for run in runs if (row := _shift_at(run, time))]).reshape(-1, 5)
    flags = [DEVICES_LEFT_OUT] if len(found) < len(runs) else []
    usual = np.sign(found[:, 1]) == (np.sign(np.sign(found[:, 1]).sum()) or series.polarity)
    flags += [] if usual.all() else [OPPOSITE_SHIFT]
    beta, shift, shift_sigma, exponents, exponent_sigma = found[usual].T
    y, sigma = np.log(np.abs(shift)), shift_sigma / np.abs(shift)
    line = Series("1/kT", "1/eV", beta, y, sigma).fit(lambda x: [1, -x])
    mean = Series("1/kT", "1/eV", beta, exponents, exponent_sigma).fit(lambda x: [1])
    energy, exponent = (
        line.parameter(1, "activation_energy", "eV"),
        mean.parameter(0, "exponent", ""),
    )
    # With only two devices, or nearly one temperature, their own difference passes for an energy.
    if len(beta) < 3 or _span(series) < _LEAST_SPAN:
        flags.append(UNDETERMINED)
    ends = np.array([beta.min(), beta.max()])
    name = "Vt" if series.quantity == "vt" else series.quantity
    label = f"ln(|Δ{name}| / {series.quantity_unit or 1}) at {time:.3g} {series.unit}"
    return Trend(
        # The line is poor if the exponent changes with T, too: then no one energy describes it.
        [energy, _ratio("time_activation_energy", energy, exponent), exponent],
        [*line.flags, *mean.flags, *flags],
        view=Scatter("1/kT (1/eV)", label, beta, y, sigma, (ends, line(ends))),
    )


def _common_time(runs: list[Series]) -> float:
    """A late time, where shifts are largest, that most runs have reached."""
    ends = [run.x[-1] for run in runs if len(run) > 2]
    if not ends:
        raise TooFewPoints
    return float(np.percentile(ends, 25, method="lower"))


def _shift_at(run: Series, time: float) -> tuple[float, ...] | None:
    """1/kT, then the shift and the exponent with their sigmas; None if the run gives none."""
    try:
        trend = power(run)
    except TooFewPoints:
        return None
    assert trend.fit is not None
    last, exponent = run.x[-1], trend.parameters[0]
    shift = trend.fit.quantity("shift", "V", lambda _, final, n: final * (time / last) ** n)
    temperature = float(run.columns["T"][-1])
    if not temperature > 0 or abs(shift.value) < 3 * shift.sigma or not shift.value:
        return None
    return (
        1 / thermal_voltage(temperature),
        shift.value,
        shift.sigma,
        exponent.value,
        exponent.sigma,
    )


def _ratio(name: str, top: Quantity, bottom: Quantity) -> Quantity:
    value = top.value / bottom.value
    sigma = math.hypot(top.sigma, value * bottom.sigma) / bottom.value
    half = math.hypot(top.high - top.low, value * (bottom.high - bottom.low)) / (2 * bottom.value)
    return replace(top, name=name, value=value, sigma=sigma, low=value - half, high=value + half)


def _span(series: Series) -> float:
    kelvin = series.columns["T"][series.x > 0].astype(float)
    return float(np.ptp(kelvin[kelvin > 0])) if (kelvin > 0).any() else 0.0


def _at_several_temperatures(series: Series) -> bool:
    return series.over == "stress_time" and _span(series) >= _LEAST_SPAN and not series.is_recovery


POWER = Law(
    "power",
    "A shift that grows as a power of stress time or dose",
    power,
    default=lambda series: series.over in EXPOSURES and not series.is_recovery,
)
LOG_TIME = Law(
    "log_time",
    "A shift per decade of time, as in recovery",
    log_time,
    default=lambda series: series.is_recovery and series.over in FROM_ZERO,
)
STRETCHED = Law(
    "stretched", "A stretched exponential, as in the bias stress of thin films", stretched
)
ARRHENIUS = Law(
    "arrhenius",
    "The activation energy of a power law, from devices stressed at several temperatures",
    arrhenius,
    over=EXPOSURES,
    pools=("device", "T"),
    default=_at_several_temperatures,
)
