"""The constant-current threshold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Floats, Method, Option, Output
from vtkit_methods.citations import LOKE
from vtkit_methods.numerics import current_crossing
from vtkit_methods.numerics.survey import MOVES_VT, hump_top, second_channel
from vtkit_methods.threshold.flags import COARSE_STEP, HUMP, LEVEL_NOT_REACHED, NOISE_FLOOR


def constant_current(
    curves: Curves,
    i0: float = 100e-9,
    i0_n: float | None = None,
    i0_p: float | None = None,
    current: float | None = None,
    smoothing: str = "auto",
) -> Estimate:
    """Vgs at which Id = I0·m·W/L, or an absolute `current`; all currents in A.

    Holds in any region. The crossing is found in ln Id, on the branch that leads to the on state,
    so a leakage or ambipolar tail that also passes the level is ignored. There is no value if the
    sweep does not cross the level.

    Loke et al., "Constant-Current Threshold Voltage Extraction in HSPICE for Nanoscale CMOS Analog
    Design".
    """
    per_square = np.where(curves.polarity > 0, i0_n or i0, i0_p or i0)
    level = per_square * curves.aspect if current is None else np.full(len(curves), current)
    return at_current(curves, level, plain=smoothing == "none")


def at_current(curves: Curves, level: Floats, *, plain: bool = False) -> Estimate:
    """The whole estimate for any method that defines Vt by one current per curve."""
    found = current_crossing(curves, level, plain=plain)
    return Estimate(
        found.x,
        found.sigma,
        flags={
            LEVEL_NOT_REACHED: found.never_above | found.never_below,
            NOISE_FLOOR: found.in_noise & np.isfinite(found.x),
            COARSE_STEP: found.coarse,
            HUMP: (level < 10 * hump_top(curves)) | (second_channel(curves) > MOVES_VT * level),
        },
        outputs={"id_at_vt": level},
        construction=Construction(x=found.x, y=level, level=level),
    )


def _needs(options: Mapping[str, Any]) -> tuple[str, ...]:
    return ("geometry",) if options.get("current") is None else ()


ID_AT_VT = Output("id_at_vt", "A", "magnitude of the drain current at Vt")
LEVEL_OPTIONS = (
    Option("i0", 100e-9, "current per square", "A"),
    Option("i0_n", None, "current per square of n-type devices, in place of i0", "A"),
    Option("i0_p", None, "current per square of p-type devices, in place of i0", "A"),
    Option("current", None, "an absolute current, whatever W and L", "A"),
)

METHOD = Method(
    "constant_current",
    "Vgs at a fixed current per square, I0·m·W/L",
    constant_current,
    needs=_needs,
    options=(
        *LEVEL_OPTIONS,
        Option(
            "smoothing",
            "auto",
            "auto (as the noise requires), or none (straight in log Id between two points)",
            None,
            ("auto", "none"),
        ),
    ),
    outputs=(ID_AT_VT,),
    default=True,
    reference=LOKE,
    calibration="level",
)
