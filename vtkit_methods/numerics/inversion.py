"""The charge relation of the ACM model, and what follows from it at threshold.

The inversion charge q at a channel voltage V, normalised to its value at pinch-off, obeys
(Vp - V)/phi_t = q - 1 + ln q. The inversion level there is i = q·(q + 2), and the drain current
is Id = Is·(i_source - i_drain). The current-based threshold is where the source has q = 1, i = 3.
"""

import numpy as np
from numpy.typing import ArrayLike

from vtkit_core import Floats

THRESHOLD_LEVEL = 3.0


def charge(drive: ArrayLike) -> Floats:
    """The normalised inversion charge q, for `drive` = (Vp - V)/phi_t.

    This is the Wright omega function of drive + 1. It is solved here because the methods that run
    by default must not wait for scipy to load.
    """
    z = np.asarray(drive, dtype=float) + 1.0
    bounded = np.clip(z, -36.0, 1e300)  # below this q = exp(z) to the last digit
    softplus = np.maximum(bounded, 0.0) + np.log1p(np.exp(-np.abs(bounded)))
    q = softplus * (1.0 - np.log1p(softplus) / (2.0 + softplus))  # within 2 %
    for _ in range(3):  # Newton's method squares the error each time
        q = q + (bounded - q - np.log(q)) * (q / (1.0 + q))
    return np.asarray(np.where(z < -36.0, np.exp(np.minimum(z, 0.0)), q))


def drive(q: Floats) -> Floats:
    """(Vp - V)/phi_t at the normalised charge `q`: the inverse of `charge`."""
    return q - 1.0 + np.log(q)


def level(q: Floats) -> Floats:
    """The inversion level i = q·(q + 2): the forward or reverse current in units of Is."""
    return q * (q + 2.0)


def threshold_ratio(drop: ArrayLike) -> Floats:
    """r: gm/Id at threshold over its weak-inversion limit, for `drop` = Vds/phi_t.

    It is 1/2 as Vds goes to 0, 0.531 at phi_t/2 and 2/3 in saturation.
    """
    return 2.0 / (3.0 + charge(-np.asarray(drop, dtype=float)))


def threshold_current(drop: ArrayLike) -> Floats:
    """Id/Is at threshold, for `drop` = Vds/phi_t: 0.88 at phi_t/2 and 3 in saturation."""
    return THRESHOLD_LEVEL - level(charge(-np.asarray(drop, dtype=float)))
