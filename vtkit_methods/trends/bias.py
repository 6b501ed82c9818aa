"""Vt against the body and the drain bias."""

from dataclasses import replace

import numpy as np

from vtkit_core import Flag, Floats, Law, Option, Quantity, Series, Trend, UsageError
from vtkit_methods.trends.estimates import ASSUMED_PHI_F, TYPICAL_PHI_F

NOT_CONSTANT_CURRENT = Flag(
    "not_constant_current",
    "This method's Vt moves with the drain bias even in a long channel, so this is not DIBL alone.",
    "Use -m constant_current.",
)
ASSUMED_VB = Flag(
    "assumed_body_at_ground",
    "The body voltage is not recorded and was taken as 0 V.",
    "Confirm or correct it with --set Vb=0.",
    "note",
)
_PLAUSIBLE_PHI_F = (0.2, 0.7)  # V


def body_effect(series: Series, phi_f: float | None = None) -> Trend:
    """Vt = vt0 ± gamma·(√(2φF + Vsb) − √(2φF)), with + for an n-type device; gamma in √V.

    The law is that of even doping. φF only bends the curve slightly, so it is fitted where the data
    fix it to a plausible value within 20 %, and otherwise assumed.
    """
    other = series.columns.get("Vs" if series.over == "Vb" else "Vb", np.zeros(1)).astype(float)
    fixed, sign = float(np.nan_to_num(other).mean()), series.polarity
    flags = [ASSUMED_VB] if "Vb" not in series.columns or np.isnan(other).any() else []

    def reverse_bias(x: Floats) -> Floats:
        return sign * (fixed - x if series.over == "Vb" else x - fixed)

    def terms(x: Floats, phi: float) -> list[Floats | float]:
        return [sign * (np.sqrt(2 * phi + reverse_bias(x)) - np.sqrt(2 * phi)), 1]

    least = -reverse_bias(series.x).min() / 2
    if phi_f is None and len(series) > 3 and least < _PLAUSIBLE_PHI_F[1] / 1.1:
        fit = series.fit(terms, (max(least * 1.01, 0.05), 3.0))
        found = fit.parameter(2, "phi_f", "V")
        if (
            _PLAUSIBLE_PHI_F[0] < found.value < _PLAUSIBLE_PHI_F[1]
            and found.high < 1.2 * found.value
        ):
            return replace(fit.trend(gamma="V^0.5", vt0="V", phi_f="V"), flags=[*fit.flags, *flags])
    phi = phi_f or TYPICAL_PHI_F
    if phi <= least:
        raise UsageError(
            f"a forward body bias of {2 * least:.3g} V is beyond 2φF, where the body-effect law "
            "ends. Use --law linear, or check Vs and Vb with vtkit inspect."
        )
    fit = series.fit(lambda x: terms(x, phi))
    trend = fit.trend(Quantity("phi_f", phi, "V"), gamma="V^0.5", vt0="V")
    return replace(trend, flags=[*fit.flags, *flags, *([] if phi_f else [ASSUMED_PHI_F])])


def dibl(series: Series) -> Trend:
    """|Vt| = |vt0| − dibl·|Vds|: drain-induced barrier lowering, in V/V, positive for both types.

    `dibl_shift` is the fall of |Vt| along that line from the least to the greatest |Vds|.
    """
    source = float(np.nan_to_num(series.columns["Vs"].astype(float)).mean())
    fit = series.fit(lambda x: [source - x, 1])
    span = float(np.ptp(series.x))
    fall = fit.quantity("dibl_shift", "V", lambda slope, _: slope * span)
    by_current = "current" in str(series.columns["method"][0])
    flags = [*fit.flags, *([] if by_current else [NOT_CONSTANT_CURRENT])]
    return replace(fit.trend(fall, dibl="V/V", vt0="V"), flags=flags)


BODY_EFFECT = Law(
    "body_effect",
    "The body-effect coefficient",
    body_effect,
    over=("Vb", "Vs"),
    options=(Option("phi_f", None, "The Fermi potential of the body; fitted if possible.", "V"),),
    default=lambda series: True,
    only_vt=True,
)
DIBL = Law(
    "dibl",
    "Drain-induced barrier lowering",
    dibl,
    over=("Vd",),
    default=lambda series: True,
    only_vt=True,
)
