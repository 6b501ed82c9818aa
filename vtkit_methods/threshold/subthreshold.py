"""Extrapolation of the straight part of log Id to a set current."""

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Floats, Method
from vtkit_methods.citations import CHENG
from vtkit_methods.numerics import signal
from vtkit_methods.threshold import constant_current
from vtkit_methods.threshold.efficiency import Plateau, plateau

LOG_LABEL = "log10 of Id (A)"
_LN10 = np.log(10.0)


def subthreshold(
    curves: Curves,
    i0: float = 100e-9,
    i0_n: float | None = None,
    i0_p: float | None = None,
    current: float | None = None,
) -> Estimate:
    """Vgs at which the straight part of log Id, extended, reaches I0·m·W/L or `current`, in A.

    The line is the tangent at the peak of gm/Id, so Vt = V_peak + ln(level/Id_peak)/(gm/Id)_peak.
    The curve itself need not reach the level. Assumes one exponential: a hump is flagged, and there
    is no value without weak inversion above the noise and leakage.

    Cheng, "subthreshold slope and pre-defined current".
    """
    weak = plateau(curves)
    crossed = constant_current.constant_current(curves, i0, i0_n, i0_p, current)
    level = np.log(crossed.outputs["id_at_vt"])
    vt = weak.x + (level - weak.y) / weak.slope
    return Estimate(
        vt, weak.line_sigma(vt) / weak.slope, weak.flags, construction=tangent(weak, level)
    )


def log_current(curves: Curves) -> Floats:
    """log10 of Id in A, for drawing; NaN in the noise floor."""
    y, sigma = signal(curves, log=True)
    return np.where(np.isinf(sigma), np.nan, y / _LN10)


def tangent(weak: Plateau, level: Floats) -> Construction:
    """The subthreshold line and a `level` of ln Id, as they lie on `log_current`."""
    low, high = (weak.fit.centre + side * weak.fit.half_width for side in (-1, 1))
    return Construction(weak.x, weak.y / _LN10, weak.slope / _LN10, level / _LN10, low, high)


METHOD = Method(
    "subthreshold",
    "The straight part of log Id, extended to I0·m·W/L",
    subthreshold,
    needs=constant_current.METHOD.needs,
    options=constant_current.LEVEL_OPTIONS,
    trace=log_current,
    trace_label=LOG_LABEL,
    reference=CHENG,
)
