"""The current-based threshold, from the fall of gm/Id."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Curves, Estimate, Floats, Method, Option, Output, UsageError
from vtkit_methods.citations import SIEBEL
from vtkit_methods.numerics.inversion import threshold_current, threshold_ratio
from vtkit_methods.threshold.classical import VT_CLASSICAL, to_classical
from vtkit_methods.threshold.constant_current import ID_AT_VT
from vtkit_methods.threshold.efficiency import Fall, drain_drop, efficiency, fall, plateau
from vtkit_methods.threshold.weak_flags import COLDEST, CRYOGENIC, NOT_THERMAL, Flags, merged

I_SPEC = Output("i_spec", "A", "specific current Is = µ·n·Cox·φt²·W/2L")
SLOPE_FACTOR = Output("slope_factor", "", "slope factor n")


def gm_id(curves: Curves, ratio: float | str = "auto") -> Estimate:
    """Vgs at which drift and diffusion are equal at the source.

    There gm/Id has fallen to r = 2/(3 + q_d) of its peak in weak inversion. The drain charge q_d
    follows from the measured Vds, so r runs from 1/2 (Vds → 0) to 2/3 (saturation). A number as
    `ratio` takes the place of r. Also gives the specific current Is = Id/(3 - i_r) in A and the
    slope factor n = 1/(phi_t·peak), which do not depend on `ratio`.

    Assumes that n and the mobility change little between weak inversion and threshold. There is no
    value unless the curve shows weak inversion above its noise and leakage.

    Siebel, Schneider and Galup-Montoro, "MOSFET Threshold Voltage: Definition, Extraction, and some
    Applications", section 2.2.
    """
    acm = acm_parameters(curves)
    if isinstance(ratio, str):
        found, flags = acm.threshold, acm.flags
    elif ratio < 1:
        found = fall(curves, np.full(len(curves), ratio))
        flags = merged(found.flags, acm.doubts)
    else:
        raise UsageError(f"gm_id.ratio={ratio:g}: give a part of the peak, such as 0.5.")
    outputs = {
        "id_at_vt": found.current,
        "i_spec": acm.i_spec,
        "slope_factor": acm.slope_factor,
        "vt_classical": to_classical(acm.threshold.x, acm.slope_factor, curves.temperature, "n"),
    }
    return Estimate(found.x, found.sigma, flags, outputs, found.construction)


@dataclass(frozen=True)
class AcmParameters:
    """What gm/Id says of each curve. `drop` is Vds/phi_t; `doubts` are the flags about phi_t."""

    threshold: Fall
    drop: Floats
    i_spec: Floats
    slope_factor: Floats
    doubts: Flags

    @property
    def flags(self) -> Flags:
        return merged(self.threshold.flags, self.doubts)


def acm_parameters(curves: Curves) -> AcmParameters:
    """Threshold, specific current and slope factor, worked out once per block."""
    return curves.shared(_acm_parameters)


def _acm_parameters(curves: Curves) -> AcmParameters:
    weak = plateau(curves)
    drop = drain_drop(curves, weak.knee)
    threshold = fall(curves, threshold_ratio(drop))
    doubts = {
        CRYOGENIC: curves.temperature < COLDEST,
        NOT_THERMAL: (weak.slope - 2 * weak.slope_sigma) * curves.phi_t > 1.02,
    }
    i_spec = threshold.current / threshold_current(drop)
    return AcmParameters(threshold, drop, i_spec, 1 / (weak.slope * curves.phi_t), doubts)


METHOD = Method(
    "gm_id",
    "Current-based: Vgs at which gm/Id falls to r(Vds) of its peak",
    gm_id,
    needs=("Vd", "T"),
    options=(Option("ratio", "auto", "part of the peak: auto for r(Vds), or 0.5", "", ("auto",)),),
    outputs=(ID_AT_VT, I_SPEC, SLOPE_FACTOR, VT_CLASSICAL),
    trace=efficiency,
    trace_label="gm/Id (1/V)",
    reference=SIEBEL,
)
