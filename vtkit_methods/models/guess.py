"""A starting guess that needs no particular sweep: try thresholds, and scale each to the data."""

from collections.abc import Callable, Sequence

import numpy as np

from vtkit_core import Floats

_POINTS = 64
_THRESHOLDS = 24


def scan(
    shape: Callable[..., Floats],
    points: tuple[Floats, Floats, Floats, Floats, Floats],
    slope_factors: Sequence[float],
    power: float,
) -> tuple[float, float, float]:
    """The (vt0, n, factor) for which factor·shape(vg, vd, vs, t, vt0, n) is nearest the data.

    `points` are (vg, vd, vs, t, id). Currents are compared after raising them to `power`: a small
    one gives weak inversion a say without handing the decision to the noise floor.
    """
    order = np.argsort(points[4], kind="stable")
    chosen = order[np.linspace(0, len(order) - 1, min(len(order), _POINTS)).round().astype(int)]
    vg, vd, vs, t, current = (column[chosen] for column in points)
    vgs = points[0] - points[2]
    vt = np.linspace(vgs.min() - 0.25 * np.ptp(vgs), vgs.max(), _THRESHOLDS)[:, None, None]
    n = np.asarray(slope_factors)[:, None]
    vt0 = vt - (n - 1) * vs.mean()
    trial = np.maximum(shape(vg, vd, vs, t, vt0, n), 0.0) ** power
    overlap = trial @ np.maximum(current, 0.0) ** power
    factor = overlap / np.maximum((trial**2).sum(axis=-1), 1e-300)
    row, column = np.unravel_index(np.argmax(factor * overlap), factor.shape)
    return (
        float(vt0[row, column, 0]),
        float(n[column, 0]),
        float(factor[row, column] ** (1 / power)),
    )
