"""The steepest fall of gm/Id: the least second derivative of ln Id."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Floats, Method, Option
from vtkit_methods.citations import CLASSICAL
from vtkit_methods.numerics import axis
from vtkit_methods.numerics.features import highest, uncertainty
from vtkit_methods.numerics.inversion import charge, drive
from vtkit_methods.numerics.rows import step_at
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.efficiency import (
    ENOUGH,
    drain_drop,
    efficiency,
    fall,
    fit_bend,
    plateau,
)
from vtkit_methods.threshold.flags import COARSE_STEP, PEAK_AT_EDGE
from vtkit_methods.threshold.weak_flags import SHORT_WEAK_INVERSION, merged

# With fewer points to spare than this, no residual shows what the fit misses between them, and the
# minimum is uncertain by this part of a step.
_SPARE_POINTS, _OF_A_STEP = 3, 0.4


def log_second_derivative(curves: Curves, form: str = "derivative") -> Estimate:
    """Vgs at the minimum of d²(ln Id)/dVg², where gm/Id falls fastest.

    That takes a third derivative, so it is sensitive to noise. `form="ratio"` finds the same point
    of the ACM model with only one: there gm/Id is 2/3 of its peak as Vds → 0 and 0.72 of it in
    saturation, and the ratio in between is computed for the measured Vds.

    Holds in any region. There is no value without weak inversion above the noise and leakage.

    Cheng, "gm/Id method with its maximum derivative".
    """
    weak = plateau(curves)
    if form == "ratio":
        found = fall(curves, steepest_ratio(drain_drop(curves, weak.knee)))
        outputs = {"id_at_vt": found.current}
        return Estimate(found.x, found.sigma, found.flags, outputs, found.construction)
    x, centre, vt, span = axis(curves), weak.knee, weak.knee, weak.bend
    for _ in range(4):  # A window moves on only if the minimum lies near its end.
        centre = np.where(np.abs(vt - centre) > 0.7 * span, vt, centre)
        fit = fit_bend(curves, centre, degree=6, reach=1.32)
        span = np.minimum(weak.bend / 2, 0.7 * fit.half_width)
        low, high = np.maximum(centre - span, weak.x), np.minimum(centre + span, x[:, -1])
        vt = highest(fit, low, high, 2, sign=-1)
    flags = {
        PEAK_AT_EDGE: (vt <= low) | (vt >= high),
        COARSE_STEP: step_at(x, vt) > weak.bend,
    }
    # A fourth derivative is mostly noise, so it is held near what the width of the bend implies.
    usual = 2.2 * np.abs(fit.at(vt, 2)) / weak.bend**2
    sharpness = np.clip(np.abs(fit.at(vt, 4)), 0.85 * usual, 1.05 * usual)
    # The height of the peak does not enter, so it need only lie well below this point.
    doubts = {**weak.flags, SHORT_WEAK_INVERSION: (weak.depth < ENOUGH) & (weak.slope > 0)}
    sigma = np.minimum(uncertainty(fit, vt, 3) / sharpness, weak.bend / 2)
    unchecked = fit.points < len(fit.terms) + _SPARE_POINTS
    return Estimate(
        vt,
        np.hypot(sigma, unchecked * _OF_A_STEP * step_at(x, vt)),
        merged(doubts, flags),
        {"id_at_vt": np.exp(fit.at(vt))},
        Construction(vt, fit.at(vt, 1), fit.at(vt, 2), low=low, high=high),
    )


def steepest_ratio(drop: Floats) -> Floats:
    """gm/Id over its peak where it falls fastest in the ACM model, for `drop` = Vds/phi_t."""
    low, high = np.full_like(drop, 0.45), np.full_like(drop, 0.85)  # the source charge there
    for _ in range(24):
        source = (low + high) / 2
        both = np.stack([source, charge(drive(source) - drop)])
        # gm/Id goes as 1/total, and dq/dVp as q/(1 + q).
        total, first, second = 2 + both.sum(0), (both / (1 + both)).sum(0), both / (1 + both) ** 3
        beyond = 2 * first**2 > total * second.sum(0)
        low, high = np.where(beyond, low, source), np.where(beyond, source, high)
    return np.asarray(2 / total)


def _needs(options: Mapping[str, Any]) -> tuple[str, ...]:
    return ("Vd", "T") if options.get("form") == "ratio" else ()


METHOD = Method(
    "log_second_derivative",
    "Vgs at the steepest fall of gm/Id",
    log_second_derivative,
    needs=_needs,
    options=(
        Option(
            "form",
            "derivative",
            "derivative, or ratio: 2/3 to 0.72 of the peak gm/Id",
            None,
            ("derivative", "ratio"),
        ),
    ),
    outputs=(ID_AT_VT,),
    trace=efficiency,
    trace_label="gm/Id (1/V)",
    reference=CLASSICAL,
)
