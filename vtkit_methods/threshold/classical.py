"""Conversion between the current-based threshold and the classical one, at a band bending of 2φF.

Table 1 of Siebel, Schneider and Galup-Montoro, "MOSFET Threshold Voltage: Definition, Extraction,
and some Applications".
"""

import numpy as np
from numpy.typing import ArrayLike

from vtkit_core import Floats, Output, UsageError
from vtkit_core.vocabulary import ROOM_TEMPERATURE, thermal_voltage

__all__ = ["to_classical", "to_current_based"]

VT_CLASSICAL = Output("vt_classical", "V", "Vt converted to the 2φF definition", signed=True)


def to_classical(
    vt: ArrayLike,
    slope_factor: ArrayLike,
    temperature: ArrayLike = ROOM_TEMPERATURE,
    polarity: ArrayLike | None = None,
) -> Floats:
    """The classical threshold in V, from the current-based one (`gm_id`, `gch_id`, ...).

    For an n-type device that is vt - phi_t·[1 + n·ln(n/(n - 1))]. `vt` is a signed Vgs,
    `temperature` is in K and `polarity` is "n" or "p"; it may be left out for an enhancement NMOS.
    Arrays broadcast. The result is NaN where n is not above 1: without a body effect there is no
    classical threshold.
    """
    return np.asarray(np.subtract(vt, _offset(vt, slope_factor, temperature, polarity)))


def to_current_based(
    vt: ArrayLike,
    slope_factor: ArrayLike,
    temperature: ArrayLike = ROOM_TEMPERATURE,
    polarity: ArrayLike | None = None,
) -> Floats:
    """The current-based threshold in V, from the classical one: the inverse of `to_classical`."""
    return np.asarray(np.add(vt, _offset(vt, slope_factor, temperature, polarity)))


def _offset(
    vt: ArrayLike, slope_factor: ArrayLike, temperature: ArrayLike, polarity: ArrayLike | None
) -> Floats:
    if polarity is None and (np.asarray(vt, dtype=float) < 0).any():
        raise UsageError("a negative Vt may be a PMOS or a depletion NMOS: give the polarity.")
    kind = np.asarray("n" if polarity is None else polarity)
    if not np.isin(kind, ("n", "p")).all():
        raise UsageError('the polarity must be "n" or "p".')
    n = np.asarray(slope_factor, dtype=float)
    n = np.where(n > 1, n, np.nan)
    size = thermal_voltage(np.asarray(temperature, dtype=float)) * (1 + n * np.log(n / (n - 1)))
    return np.asarray(np.where(kind == "n", size, -size))
