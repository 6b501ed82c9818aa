"""Vt against channel length or width."""

import math

import numpy as np

from vtkit_core import Law, Series, Trend
from vtkit_methods.trends.estimates import difference


def roll_off(series: Series) -> Trend:
    """Vt = vt_large + coefficient/x, the charge-sharing law for a short or a narrow channel.

    `roll_off` needs no law: it is the mean Vt of the smallest devices less that of the largest.
    Halo implants put a hump in Vt(L), which is flagged `poor_fit`.
    """
    fit = series.fit(lambda x: [1 / x, 1])
    level = np.unique(series.x, return_inverse=True)[1]
    counts = np.bincount(level)
    means = np.bincount(level, series.vt) / counts
    errors = np.sqrt(np.bincount(level, series.sigma**2)) / counts
    dof = len(series) - len(counts)
    if dof:
        errors = np.fmax(errors, np.sqrt(np.sum((series.vt - means[level]) ** 2) / dof / counts))
    change = difference("roll_off", means[0] - means[-1], *errors[[0, -1]], dof=dof or math.inf)
    return fit.trend(change, coefficient="V*m", vt_large="V")


ROLL_OFF = Law(
    "roll_off",
    "The change of Vt in short or narrow channels",
    roll_off,
    over=("L", "W"),
    pools=("m",),
    default=lambda series: True,
)
