"""The square law, rounded at threshold so that it also has a subthreshold current."""

import numpy as np
from numpy.typing import NDArray

from vtkit_core import ModelFamily, Parameter

Array = NDArray[np.float64]


def current(vg: Array, vd: Array, vs: Array, t: Array, vt0: float, kp: float, knee: float) -> Array:
    """The drain current of one square, in A."""
    source, drain = (knee * np.logaddexp(0, (vg - vt0 - end) / knee) for end in (vs, vd))
    return kp / 2 * (source**2 - drain**2)


def guess(vg: Array, vd: Array, vs: Array, t: Array, id: Array) -> dict[str, float]:
    """Where the current starts, and the kp that then gives the largest current."""
    vt0 = float((vg - vs)[id > 0.02 * id.max()].min())
    return {"vt0": vt0, "kp": float(id.max() / current(vg, vd, vs, t, vt0, 1.0, 0.07).max())}


MODEL = ModelFamily(
    "soft_square",
    "The square law with a rounded knee",
    current,
    (
        Parameter("vt0", 0.45, "V", signed=True),
        Parameter("kp", 2e-4, "A/V^2", low=1e-12),
        Parameter("knee", 0.07, "V", low=1e-3, high=10.0),
    ),
    guess,
    threshold=lambda vs, t, vt0, **others: vt0,
)
