"""A constant-current criterion that is adjusted to the drain bias."""

from typing import Any

import numpy as np

from vtkit_core import Curves, Estimate, Method
from vtkit_methods.citations import CHENG
from vtkit_methods.numerics.inversion import charge
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.criterion import OPTIONS, Given, at_charge, needs, scales
from vtkit_methods.threshold.gm_id import I_SPEC, SLOPE_FACTOR

# The EKV model counts charge in units twice as large, which moves its pinch-off voltage.
_AT_EKV_PINCH_OFF = float(charge(np.log(2.0) - 1))


def adjusted_current(blocks: list[Curves], **options: Any) -> list[Estimate]:
    """Vgs at the current that the charge-based EKV model carries when Vp = Vs, at this Vds.

    With Vp - V = phi_t·(2q + ln q) the source has q = 0.4263, and the level is
    4·Is·(0.608 - q_d² - q_d): 2.43·Is in saturation, and less at low Vds. So an ideal transistor
    has one Vt at every drain bias, and what remains between linear and saturation is DIBL. The
    value lies 0.307·n·phi_t below the `gm_id` threshold. Is is found as in `specific_current`.

    Named by Cheng. This definition was not checked against the original paper.
    """
    pairs = zip(blocks, scales(blocks, Given(**options)), strict=True)
    return [
        at_charge(curves, scale, np.full(len(curves), _AT_EKV_PINCH_OFF), scale.i_spec_error)
        for curves, scale in pairs
    ]


METHOD = Method(
    "adjusted_current",
    "Vgs at the current of the EKV threshold, adjusted to Vds",
    adjusted_current,
    needs=needs,
    options=OPTIONS,
    outputs=(ID_AT_VT, I_SPEC, SLOPE_FACTOR),
    pools="Vd",
    reference=CHENG,
)
