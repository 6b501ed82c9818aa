"""Which law a curve follows above threshold: that of the linear region, or of saturation."""

import numpy as np

from vtkit_core import Bools, Curves, Floats
from vtkit_core.vocabulary import ROOM_TEMPERATURE, thermal_voltage
from vtkit_methods.numerics import axis
from vtkit_methods.numerics.peaks import outline, steepest
from vtkit_methods.numerics.survey import survey

# In kT/q at room temperature or above. Up to the first, the customary 0.1 V, a drain bias is always
# linear. Above the second it saturates the whole knee of a silicon device.
_SMALL_BIAS, _LARGE_BIAS = 4.1, 11.0
# Parts of the overdrive at the end of the sweep: linear below the first, saturated above the other.
_LINEAR, _SATURATED = 0.25, 0.5
# Without a known drain bias: the top of a linear curve rises with at most the first power of the
# overdrive, and that of a saturated one with over the second, even with velocity saturation.
_LINEAR_EXPONENT, _SQUARE_EXPONENT = 1.05, 1.5


def regions(curves: Curves) -> tuple[Bools, Bools]:
    """Whether the methods of the linear region apply, and those of saturation.

    Both do between the regions, where the curve is saturated at its steepest and linear at its end.
    Neither is known to where the drain bias is missing and the shape does not tell.
    """
    seen, vds = survey(curves), curves.vds[:, -1]
    overdrive = axis(curves)[:, -1] - seen.foot
    small = is_small(curves, vds)
    linear = small | (vds < _LINEAR * overdrive)
    saturated = ~small & (vds > _SATURATED * overdrive)
    between = ~saturated & saturated_at_steepest(curves)
    unknown = np.isnan(vds)
    linear |= between | (unknown & (seen.exponent < _LINEAR_EXPONENT))
    square = unknown & (seen.exponent > _SQUARE_EXPONENT)
    saturated |= between | square
    if square.any():
        # If gm also peaks within the sweep, this may as well be a linear curve that ends early.
        line = steepest(curves)
        linear |= square & ~line.at_edge & (line.x < axis(curves)[:, -2])
    return linear, saturated


def is_small(curves: Curves, vds: Floats) -> Bools:
    """Whether a drain bias is so small that it is linear on any curve."""
    return vds < _SMALL_BIAS * warm_phi_t(curves)


def saturated_at_steepest(curves: Curves) -> Bools:
    """Whether gm peaks only because the channel leaves saturation there.

    In the linear region, Id/gm at the peak is the overdrive less Vds/2, and so well above Vds/2.
    """
    vds = curves.vds[:, -1]
    large = vds > _LARGE_BIAS * warm_phi_t(curves)
    if large.any():
        shape = outline(curves)
        large &= vds > shape.rough.x - shape.foot
    return large


def warm_phi_t(curves: Curves) -> Floats:
    """kT/q, but no less than at room temperature: a cold device is not that much sharper."""
    return thermal_voltage(np.maximum(curves.temperature, ROOM_TEMPERATURE))
