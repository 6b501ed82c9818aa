"""A made-up house definition of the threshold."""

import numpy as np

from vtkit_core import Construction, Curves, Estimate, Flag, Method, Option

NO_RISE = Flag(
    "no_gm_rise",
    "The transconductance does not rise through the level within the sweep.",
    "Start the sweep further below threshold.",
    severity="invalid",
)


def half_gm(curves: Curves, share: float = 0.5) -> Estimate:
    """The Vgs, in V, at which gm first reaches `share` of its peak. Unsmoothed: for quiet data."""
    gm = np.diff(curves.id) / np.diff(curves.vgs)
    vgs = (curves.vgs[:, 1:] + curves.vgs[:, :-1]) / 2
    level = share * gm.max(axis=1)
    rows, above = np.arange(len(curves)), (gm >= level[:, None]).argmax(axis=1)
    low, high = (rows, above - 1), (rows, above)
    step = vgs[high] - vgs[low]
    vt = vgs[low] + step * (level - gm[low]) / (gm[high] - gm[low])
    # Only the step's share of the uncertainty; a real method adds that of the noise.
    sigma = np.abs(step) / np.sqrt(12)
    return Estimate(vt, sigma, {NO_RISE: above == 0}, construction=Construction(x=vt))


METHOD = Method(
    "half_gm",
    "Where gm reaches half of its peak",
    half_gm,
    region="linear",
    options=(Option("share", 0.5, "the share of peak gm"),),
)
