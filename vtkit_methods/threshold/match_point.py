"""The point at which the current leaves its subthreshold exponential."""

import numpy as np

from vtkit_core import Curves, Estimate, Method, Option, UsageError
from vtkit_methods.citations import CHENG
from vtkit_methods.numerics import crossing
from vtkit_methods.numerics.features import uncertainty
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.efficiency import fit_bend, plateau
from vtkit_methods.threshold.flags import IMPRECISE, LEVEL_NOT_REACHED
from vtkit_methods.threshold.subthreshold import LOG_LABEL, log_current, tangent
from vtkit_methods.threshold.weak_flags import SHORT_WEAK_INVERSION, merged

# A small error in the line moves this point far, so the line must come from deeper down (in ln Id
# below the knee) than other methods need.
_DEPTH = 5.0


def match_point(curves: Curves, deviation: float = 0.05) -> Estimate:
    """Vgs at which Id has fallen the fraction `deviation` below the straight part of log Id.

    The line is the tangent at the peak of gm/Id. This marks the end of weak inversion, some 100 mV
    below most other thresholds in CMOS, and is ten times as sensitive to noise as `gm_id`. Assumes
    one exponential: a hump is flagged.

    Named by Cheng. The definition and its default were not checked against the original paper.
    """
    if deviation >= 1:
        raise UsageError(f"match_point.deviation={deviation:g}: give a fraction, 0.05 for 5 %.")
    weak, gap = plateau(curves), -np.log1p(-deviation)
    ladder = weak.ladder
    # On a coarse grid the ladder's straight steps lie below the curve, so this is only a start.
    vt = crossing(ladder.x, weak.line(ladder.x.T).T - ladder.y, gap)
    vt = np.where(np.isnan(vt), weak.knee, np.maximum(vt, weak.x + 0.5 / weak.slope))
    fit = fit_bend(curves, vt)
    for _ in range(8):
        excess, opening = weak.line(vt) - fit.at(vt) - gap, weak.slope - fit.at(vt, 1)
        vt = vt - np.clip(excess / np.abs(opening), -fit.half_width / 4, fit.half_width / 4)
    found = (np.abs(excess) < 0.01 * gap) & (np.abs(vt - fit.centre) <= fit.half_width)
    vt = np.where(found, vt, np.nan)
    # A gap that opens faster than the current grows comes from a line that noise made too steep.
    opening = np.minimum(np.abs(opening), gap * weak.slope)
    sigma = np.hypot(uncertainty(fit, vt), weak.line_sigma(vt)) / opening
    flags = {
        IMPRECISE: sigma * weak.slope > 1.5,
        LEVEL_NOT_REACHED: ~found & (weak.slope > 0),
        SHORT_WEAK_INVERSION: found & weak.cut_off & (weak.depth < _DEPTH),
    }
    return Estimate(
        vt,
        sigma,
        merged(weak.flags, flags),
        {"id_at_vt": np.exp(fit.at(vt))},
        tangent(weak, fit.at(vt)),
    )


METHOD = Method(
    "match_point",
    "Vgs at which Id falls 5 % below its subthreshold exponential",
    match_point,
    options=(Option("deviation", 0.05, "fraction by which Id lies below the line"),),
    outputs=(ID_AT_VT,),
    trace=log_current,
    trace_label=LOG_LABEL,
    reference=CHENG,
)
