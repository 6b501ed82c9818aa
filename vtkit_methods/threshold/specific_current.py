"""The current-based threshold, from a constant current of three times the specific current."""

from dataclasses import replace
from typing import Any

from vtkit_core import Curves, Estimate, Method
from vtkit_methods.citations import SIEBEL
from vtkit_methods.numerics.inversion import THRESHOLD_LEVEL
from vtkit_methods.threshold.classical import VT_CLASSICAL, to_classical
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.criterion import OPTIONS, Given, at_multiple, needs, scales
from vtkit_methods.threshold.gm_id import I_SPEC, SLOPE_FACTOR


def specific_current(blocks: list[Curves], **options: Any) -> list[Estimate]:
    """Vgs at which a saturated or diode-connected transistor carries Id = 3·Is.

    The specific current Is = µ·n·Cox·phi_t²·W/2L is given (`i_spec` or `isq`, in A), computed from
    process values (`mu0`, `tox`, `na`), or taken from `gm_id` at the device's lowest drain bias. A
    given value that holds at `t_ref` is scaled by (T/t_ref)^(2 - mu_exponent). An error of 10 % in
    Is moves Vt by about 5 mV.

    Assumes a long channel: DIBL and velocity saturation move this value, but hardly `gm_id`'s.

    Siebel, Schneider and Galup-Montoro, "MOSFET Threshold Voltage: Definition, Extraction, and some
    Applications", section 2.1.
    """
    estimates = []
    for curves, scale in zip(blocks, scales(blocks, Given(**options)), strict=True):
        found = at_multiple(curves, scale, THRESHOLD_LEVEL, scale.i_spec_error)
        classical = to_classical(found.vt, scale.slope_factor, curves.temperature, "n")
        estimates.append(replace(found, outputs={**found.outputs, "vt_classical": classical}))
    return estimates


METHOD = Method(
    "specific_current",
    "Current-based: Vgs at Id = 3·Is, saturated or diode-connected",
    specific_current,
    region="saturation",
    needs=needs,
    options=OPTIONS,
    outputs=(ID_AT_VT, I_SPEC, SLOPE_FACTOR, VT_CLASSICAL),
    pools="Vd",
    reference=SIEBEL,
)
