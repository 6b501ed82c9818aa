"""The classical threshold, from the current at a band bending of 2φF."""

from dataclasses import replace
from typing import Any

import numpy as np

from vtkit_core import Curves, Estimate, Flag, Method
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.criterion import OPTIONS, Given, Scale, at_charge, needs, scales
from vtkit_methods.threshold.gm_id import I_SPEC, SLOPE_FACTOR
from vtkit_methods.threshold.weak_flags import merged

NO_BODY_EFFECT = Flag(
    "no_body_effect",
    "The slope factor is not clearly above 1, so the classical 2φF threshold is not defined.",
    "Check the temperature, or use gm_id, which also holds for an undoped body.",
    "invalid",
)


def quasi_constant_current(blocks: list[Curves], **options: Any) -> list[Estimate]:
    """Vgs at which the bands bend by 2φF, found from the current that flows there.

    The inversion charge at the source is then (n - 1)·Cox·phi_t, and the level is close to
    (W/L)·µ·(n - 1)·Cox·phi_t²·(1 - exp(-Vds/phi_t)). It follows geometry, temperature and bias
    through Is and n, which are found as in `specific_current`.

    Assumes a doped bulk whose depletion capacitance alone sets n; interface traps raise the value.

    The 2φF definition is from the abstract of Yan and Deen, "Physically-based method for measuring
    the threshold voltage of MOSFETs". The level is from Table 1 of Siebel, Schneider and
    Galup-Montoro, and was not checked against Yan and Deen's own equations.
    """
    pairs = zip(blocks, scales(blocks, Given(**options), classical=True), strict=True)
    return [_at_twice_fermi(curves, scale) for curves, scale in pairs]


def _at_twice_fermi(curves: Curves, scale: Scale) -> Estimate:
    n = scale.slope_factor
    undefined = n - 1 < np.maximum(0.01, 2 * n * scale.n_error)
    source = np.where(undefined, np.nan, 1 - 1 / n)
    # A peak gm/Id that comes out high lowers both Is and n, so those two errors add up.
    from_n = scale.n_error / (n - 1)
    error = np.sqrt(scale.i_spec_error**2 + from_n**2 + 2 * from_n * scale.shared_error)
    found = at_charge(curves, scale, source, error)
    return replace(found, flags=merged(found.flags, {NO_BODY_EFFECT: undefined}))


METHOD = Method(
    "quasi_constant_current",
    "Classical: Vgs at the current that flows at a band bending of 2φF",
    quasi_constant_current,
    needs=needs,
    options=OPTIONS,
    outputs=(ID_AT_VT, I_SPEC, SLOPE_FACTOR),
    pools="Vd",
    reference="Yan and Deen, Physically-based method for measuring the threshold voltage",
)
