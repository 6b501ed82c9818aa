"""Laws for total ionising dose, beside the linear and the power law."""

import math

import numpy as np

from vtkit_core import Flag, Floats, Law, Option, Quantity, Series, Trend, UsageError
from vtkit_core.analysis import EXPOSURES, TooFewPoints
from vtkit_core.vocabulary import ROOM_TEMPERATURE, thermal_voltage
from vtkit_methods.trends.ageing import power
from vtkit_methods.trends.estimates import ASSUMED_PHI_F, TYPICAL_PHI_F, difference, measured

NO_SWING = Flag(
    "no_swing",
    "The first or the last curve has no subthreshold swing, so the shift cannot be split.",
    "Sweep further into weak inversion, above the leakage floor.",
    "invalid",
)
SWING_FALLS = Flag(
    "swing_falls",
    "The swing falls between steps, which new traps cannot cause, so the split is doubtful.",
    "Look at the curves in weak inversion (vtkit extract --plot) for noise and leakage.",
)
_NOTABLE_FALL = 0.1  # of the range of Vt


def saturating(series: Series) -> Trend:
    """Vt = vt0 + saturation_shift·(1 − exp(−x/scale)), as when a fixed number of traps fills.

    `sensitivity` is the slope at x = 0. Data that do not bend are flagged `undetermined`.
    """
    if series.x[0] < 0:
        raise UsageError(f"this law needs {series.over} of 0 or more. Choose another --law.")
    bounds = (series.x[series.x > 0].min(initial=series.x[-1]) / 10, 100 * series.x[-1])
    fit = series.fit(lambda x, scale: [-np.expm1(-x / scale), 1], bounds)
    per_unit = f"V/{series.unit}" if series.unit else "V"
    return fit.trend(
        fit.quantity("sensitivity", per_unit, lambda shift, _, scale: shift / scale),
        saturation_shift="V",
        vt0="V",
        scale=series.unit,
    )


def annealing(series: Series) -> Trend:
    """The change from the last dose step to the last annealing step.

    `recovered_fraction` is 1 if Vt is back at the first point, and negative if the shift grew. It
    is given only where that shift is clear. Each step is taken to scatter as the dose steps do.
    """
    if series.annealing is None:
        raise TooFewPoints
    steps = series.annealing
    before = int(np.argmin(np.abs(series.x - steps.x[-1])))
    fresh, dosed, annealed = series.vt[0], series.vt[before], steps.vt[-1]
    sigmas = np.fmax([series.sigma[0], series.sigma[before], steps.sigma[-1]], _scatter(series))
    remaining = difference("remaining_shift", annealed - fresh, sigmas[0], sigmas[2])
    if not math.isclose(series.x[before], steps.x[-1], rel_tol=1e-3):
        return Trend([remaining])  # the step before annealing is missing or invalid
    parameters = [difference("annealing_shift", annealed - dosed, sigmas[1], sigmas[2]), remaining]
    shift = dosed - fresh
    if shift and not abs(shift) < 3 * math.hypot(*sigmas[:2]):
        share = (dosed - annealed) / shift
        sigma = math.hypot(share * sigmas[0], (1 - share) * sigmas[1], sigmas[2]) / abs(shift)
        parameters.append(measured("recovered_fraction", share, "", sigma))
    return Trend(parameters)


def _scatter(series: Series) -> float:
    """How far a dose step lies from the better of two laws; probing again adds to `vt_sigma`."""
    if len(np.unique(series.x)) < 4:
        return math.nan
    return min(fit.noise for law in (power, saturating) if (fit := law(series).fit))


def traps(series: Series, phi_f: float | None = None) -> Trend:
    """Split the shift into the parts of interface traps and of charge trapped in the oxide.

    New interface traps raise the swing S by ln(10)·φt·q·ΔDit/Cox. If they are spread evenly and are
    neutral with the Fermi level at midgap, then at threshold a range φF of them is charged:
    interface_shift = ±ΔS·φF/(ln(10)·φt), positive for an n-type device. The rest is oxide_shift.
    Leakage that rises with dose also raises the swing, and is mistaken for interface traps.
    """
    if len(series) < 2:
        raise TooFewPoints
    swing = series.columns.get("swing", np.full(len(series), np.nan)).astype(float)
    temperature = np.nan_to_num(series.columns["T"].astype(float), nan=ROOM_TEMPERATURE)
    scale = series.polarity * (phi_f or TYPICAL_PHI_F) / math.log(10)
    trapped = scale * swing / thermal_voltage(temperature)
    interface = trapped - trapped[0]
    oxide = series.vt - series.vt[0] - interface
    noise = _roughness(trapped, series.vt)
    parameters: list[Quantity] = [
        difference("interface_shift", interface[-1], noise, noise, dof=len(series) - 2),
        difference(
            "oxide_shift", oxide[-1], *np.hypot(noise, series.sigma[[0, -1]]), dof=len(series) - 2
        ),
    ]
    flags = [NO_SWING] if np.isnan(interface[-1]) else [] if phi_f else [ASSUMED_PHI_F]
    # Traps only accumulate, so the swing should not fall from one step to a later one.
    fall = np.fmax.accumulate(series.polarity * trapped) - series.polarity * trapped
    if (fall > max(_NOTABLE_FALL * np.ptp(series.vt), 1e-3)).any():
        flags.append(SWING_FALLS)
    return Trend(
        parameters, flags, columns={"delta_vt_interface": interface, "delta_vt_oxide": oxide}
    )


def _roughness(values: Floats, along: Floats) -> float:
    """The scatter of `values` about a straight line against `along`; the swing has no sigma."""
    known = np.isfinite(values)
    if known.sum() < 3:
        return math.nan
    design = np.vander(along[known], 2)
    residual = values[known] - design @ np.linalg.lstsq(design, values[known], rcond=None)[0]
    return math.sqrt(np.sum(residual**2) / (known.sum() - 2))


SATURATING = Law("saturating", "A shift that levels off exponentially", saturating)
ANNEALING = Law(
    "annealing",
    "How much of the radiation shift the annealing steps undid",
    annealing,
    over=("dose",),
    default=lambda series: series.annealing is not None,
)
TRAPS = Law(
    "traps",
    "The oxide-trap and interface-trap parts of a shift, from the change in swing",
    traps,
    over=EXPOSURES,
    options=(Option("phi_f", None, "The Fermi potential of the body.", "V"),),
    only_vt=True,
)
