"""Vth0 from one load line, with what is wrong with it."""

from dataclasses import dataclass, replace

import numpy as np

from vtkit_core import Flag
from vtkit_core.analysis import NOT_FITTED, POOR_FIT, ModelFit
from vtkit_core.flags import POINTS_REMOVED
from vtkit_methods.onchip.circuit import LoadLine, fit_line, noise_gains, offset_coupling

POOR_LOAD = Flag(
    "poor_load",
    "With this load resistance and ADC, the sweep does not pin the threshold down.",
    "Choose a load that makes the output swing 80 to 93 % of the supply; see vtkit onchip plan.",
)
OFFSET_CONFLICT = Flag(
    "offset_conflict",
    "The sweep shows another ADC offset than the calibration does, and that moves Vt.",
    "Check the sign and unit of the offset, or leave it out so that it is fitted.",
)
WRONG_SCALE = Flag(
    "wrong_scale",
    "The sweep does not fit the stated voltages: its off level or its slope factor is impossible.",
    "Check the supply, the temperature, and the bits and ranges of the DAC and the ADC.",
    "invalid",
    keeps_value=True,
)

LEAST_SWING = 0.65  # below this the transistor hardly leaves saturation
_LARGEST_NOISE = 3e-3  # V
# Past this swing the transistor switches in weak inversion, where Vth0 and β act alike.
_HIGH_SWING, _LARGEST_SIGMA = 0.95, 5e-3
_ALTERNATIVES = ({"alpha": 1.0}, {"alpha": 3.0}, {"va": 100.0})
_LARGEST_MISFIT, _LARGEST_OFFSET = 0.01, 0.05  # of the supply
_SLOPE_FACTORS = (0.7, 3.0)


@dataclass(frozen=True)
class Threshold:
    """|Vth0| with its whole standard error, and the part of that which is noise.

    The rest comes from the model's misfit, which repeats from sweep to sweep and so leaves a shift
    almost untouched. `rms` is the residual of the output, in V. `coupling` is what
    `offset_coupling` gives.
    """

    vt: float = np.nan
    sigma: float = np.nan
    noise: float = np.nan
    offset: float = np.nan
    rms: float = np.nan
    flags: tuple[Flag, ...] = ()
    coupling: tuple[float, float] = (0.0, 1.0)


def is_poor_load(swing: float, sigma: float, noise: float) -> bool:
    """Whether the load is too small or too large for the threshold to be trusted."""
    too_large = swing > _HIGH_SWING and not sigma < _LARGEST_SIGMA
    return swing < LEAST_SWING or too_large or not noise < _LARGEST_NOISE


def threshold(line: LoadLine) -> Threshold:
    """Fit one sweep."""
    fit = fit_line(line)
    if NOT_FITTED in fit.flags:
        return Threshold(flags=(NOT_FITTED, POOR_LOAD))
    vt, noise, offset = fit.values["vt"], fit.vt_noise, fit.values["offset"]
    sigma, rms = float(np.maximum(fit.sigmas["vt"], noise)), misfit(line, fit)
    flags = [*fit.flags, *([fit.remarks["vt"]] if "vt" in fit.remarks else [])]
    if line.glitches.any():
        flags.append(POINTS_REMOVED)
    if rms > max(_LARGEST_MISFIT * line.supply, line.step):
        flags.append(POOR_FIT)
    if is_poor_load(line.swing, sigma, noise):
        # Here quite different curves fit alike, which a local standard error cannot see.
        others = [fit_line(line, fixed) for fixed in _ALTERNATIVES]
        alike = [other.values["vt"] for other in others if misfit(line, other) < 2 * rms]
        sigma = noise = float(np.nanmax([sigma, noise, *np.abs(np.subtract(alike, vt))]))
        flags.append(POOR_LOAD)
    elif not _SLOPE_FACTORS[0] < fit.values["n"] < _SLOPE_FACTORS[1]:
        flags.append(WRONG_SCALE)
    if abs(offset - (line.offset or 0)) > _LARGEST_OFFSET * line.supply:
        flags.append(WRONG_SCALE)
    if line.offset is not None and (not line.step or "offset" in fit.remarks):
        free = fit_line(replace(line, offset=None))
        if abs(free.values["vt"] - vt) > max(3 * free.sigmas["vt"], 1e-3):
            sigma = float(np.hypot(sigma, free.values["vt"] - vt))
            flags.append(OFFSET_CONFLICT)
    if any(flag.severity == "invalid" and not flag.keeps_value for flag in flags):
        vt = sigma = np.nan
    found = Threshold(vt, sigma, noise, offset, rms, tuple(flags))
    coupling = offset_coupling(*noise_gains(line.moving(), fit.values))
    is_sound = POOR_LOAD not in flags and np.isfinite(coupling).all()
    return replace(found, coupling=coupling) if is_sound else found


def misfit(line: LoadLine, fit: ModelFit) -> float:
    """The rms residual in V; infinite if nothing was fitted."""
    if NOT_FITTED in fit.flags:
        return np.inf
    return float(np.sqrt(np.mean((fit.current - line.moving().drop) ** 2)))
