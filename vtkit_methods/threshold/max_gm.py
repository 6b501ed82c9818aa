"""Linear extrapolation from the peak of the transconductance."""

from dataclasses import replace
from typing import Any

import numpy as np

from vtkit_core import Curves, Estimate, Flag, Method, Output
from vtkit_methods.citations import CLASSICAL
from vtkit_methods.numerics import current_at
from vtkit_methods.numerics.manual import Smoothing
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.extrapolation import (
    SMOOTHING,
    VD_CORRECTION,
    doubts,
    drain_bias,
    drawn,
    needs_vd,
    resistance_doubt,
    tangent,
)
from vtkit_methods.threshold.region import is_small, saturated_at_steepest

LARGE_DRAIN_BIAS = Flag(
    "large_drain_bias",
    "The drain bias is too large for the linear-region law, so Vds/2 is too much to subtract.",
    "Use a lower drain bias, sqrt_id, constant_current, or the option vd_correction=false.",
)
VD_SUBTRACTED = Output("vd_correction", "V", "what was taken off the intercept: Vds/2, or 0", True)
# In gm·Vds. The linear-region law leaves at least 1/8 at the intercept; a short channel has less.
_LEAST_AT_INTERCEPT = 1 / 12
_SMOOTHING = replace(
    SMOOTHING,
    help=f"{SMOOTHING.help}; three_point and backward are those of the recipes jedec and keithley",
    words=(*SMOOTHING.words, "three_point", "backward"),
)
_RECIPES: dict[str, dict[str, Any]] = {
    # JESD28-A, as JEDEC's dictionary quotes it under gm(max) and VT(ext).
    "jedec": {"smoothing": "three_point", "vd_correction": False},
    # The test "Vth gmMax" of Agilent's EasyEXPERT Application Library Reference, edition 8.
    "easyexpert": {"smoothing": "none", "vd_correction": True},
    # VT = TANFITXINT(GATEV, DRAINI, MAXPOS(DIFF(DRAINI, GATEV))), in the files of a 4200-SCS.
    "keithley": {"smoothing": "backward", "vd_correction": False},
}


def max_gm(curves: Curves, smoothing: Smoothing = "auto", vd_correction: bool = True) -> Estimate:
    """The intercept of the tangent to Id(Vgs) at peak gm, minus Vds/2, in V.

    Vt = Vgs - Id/gm - Vds/2 at the peak. Assumes the linear region, where Id is proportional to
    (Vgs - Vt - Vds/2)·Vds. Series resistance and mobility degradation lower the value, and if gm
    still rises at the end of the sweep, the value depends on where that is.

    Cheng, "extrapolation of the Id-Vg curve from maximum gm".
    """
    line = tangent(curves, 1.0, smoothing)
    half = vd_correction * np.nan_to_num(drain_bias(curves, line.x)) / 2
    vt = line.intercept - half
    too_large = (half > 0) & ~is_small(curves, 2 * half)
    if too_large.any():
        at_intercept = current_at(curves, line.intercept) / (line.slope * 2 * half)
        too_large &= (at_intercept < _LEAST_AT_INTERCEPT) | saturated_at_steepest(curves)
    return Estimate(
        vt,
        line.sigma,
        doubts(curves, vt, line.sigma, line)
        | resistance_doubt(curves)
        | {LARGE_DRAIN_BIAS: too_large},
        {"gm_max": line.slope, "id_at_vt": current_at(curves, vt), "vd_correction": half},
        drawn(line),
    )


METHOD = Method(
    "max_gm",
    "Tangent to Id at peak gm; its intercept minus Vds/2",
    max_gm,
    region="linear",
    needs=needs_vd,
    options=(_SMOOTHING, VD_CORRECTION),
    outputs=(Output("gm_max", "S", "peak transconductance"), ID_AT_VT, VD_SUBTRACTED),
    default=True,
    reference=CLASSICAL,
    recipes=_RECIPES,
    calibration="reference",
)
