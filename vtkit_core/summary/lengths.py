"""Series resistance and length offset, from devices that differ only in length."""

import numpy as np
import pandas as pd

from vtkit_core.arrays import Floats, Ints
from vtkit_core.laws import coverage_factor
from vtkit_core.summary import columns
from vtkit_core.summary.draft import Draft
from vtkit_core.summary.sources import Sources

# Two lengths fit any line, and so leave no error bar.
FEWEST_LENGTHS = 3


def add_length_series(draft: Draft, found: Sources, series: Ints) -> None:
    """Enter the values of each series on all its rows. `series` numbers the rows' series."""
    results = found.result(found.linear)
    length, gain, residual = (
        found.numbers(n, results) for n in ("L", "channel_gain", "r_residual")
    )
    usable = np.isfinite(draft.values["vt_lin"] + length + gain + residual)
    has_width = np.isfinite(found.numbers("W", results))
    measured, fit = (
        pd.Series(length).where(rows).groupby(series).transform("nunique").to_numpy()
        >= FEWEST_LENGTHS
        for rows in (has_width, has_width & usable)
    )
    values = np.full((draft.size, 4), np.nan)
    for rows in pd.Series(np.flatnonzero(fit)).groupby(series[fit]).agg(list):
        used = np.compress(usable[rows], rows)
        values[rows] = _fit(length[used], gain[used], residual[used])
    gaps = (
        (~measured, columns.NO_LENGTH_SERIES),
        (~fit, columns.TOO_FEW_LENGTHS),
        (np.isnan(values[:, 0]), columns.UNEVEN_SERIES),
    )
    draft.put("series_resistance", values[:, 0], *gaps, sigma=values[:, 1])
    draft.put("length_offset", values[:, 2], *gaps, sigma=values[:, 3])


def _fit(length: Floats, gain: Floats, residual: Floats) -> tuple[float, ...]:
    """Rsd, its sigma, ΔL and its sigma; NaN if no set of like transistors could give them.

    At an overdrive u the on-resistance is 1/(β·u) + θ/β + Rsd, where 1/β = (L - ΔL)/(µ·Cox·W) and θ
    is the mobility degradation. So the residual resistance, times β, is θ + Rsd·β.
    """
    shortest = length.min()
    # Devices scatter in β by a fraction of its value, so each 1/β is weighted by β.
    (start, per_length), covariance = _line(length / shortest, 1 / gain, gain)
    offset = -start / per_length
    gradient = np.array([1, offset]) / per_length
    offset_sigma = np.sqrt(gradient @ covariance @ gradient)
    (_, resistance), covariance = _line(gain / gain.max(), residual * gain, np.ones(len(gain)))
    resistance_sigma = np.sqrt(covariance[1, 1])
    # A resistance too small to measure may come out below zero, by as much as its error.
    if per_length <= 0 or offset >= 1 or resistance < -3 * resistance_sigma:
        return (np.nan,) * 4
    ohms = 1 / gain.max()
    return resistance * ohms, resistance_sigma * ohms, offset * shortest, offset_sigma * shortest


def _line(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Intercept and slope, and their covariance from the scatter about the line.

    It is widened for few points by Student's factor, so that two sigma still cover 95 %.
    """
    design = np.stack([weights, weights * x], axis=1)
    inverse = np.linalg.pinv(design)
    values = inverse @ (weights * y)
    dof = len(x) - 2
    variance = np.sum((design @ values - weights * y) ** 2) / dof
    return values, inverse @ inverse.T * variance * (coverage_factor(dof) / 2) ** 2
