"""Numerics that the threshold methods share. All of it works on every curve of a block at once.

diagnose(curves)               What the measurement did to each curve; `noise` is its noise.
signal(curves, log)            Id or ln Id, with each reading's standard deviation.
smoothed(curves, log)          The same with two derivatives and their errors, at every point.
smooth(x, y, sigma)            That smoother, for any other quantity.
fit_window(x, y, sigma, ...)   One polynomial per curve: values, roots and propagated errors.
current_crossing, current_at   From a current to a voltage, and back.
peak, crossing, interpolate    Between the points of any rows.
axis, pick, first, last, locate   Indexing along rows.
search, survey                 A first look at each curve, for starting values and for the checks.
peaks, bends                   The steepest tangent and the sharpest bend, by `adaptive` fits.

What takes `curves` alone is worked out once per block and must not be changed in place.
"""

from vtkit_methods.numerics.diagnosis import diagnose, noise
from vtkit_methods.numerics.fits import LocalFit, fit_window
from vtkit_methods.numerics.levels import Crossing, current_at, current_crossing
from vtkit_methods.numerics.rows import axis, crossing, first, interpolate, last, locate, peak, pick
from vtkit_methods.numerics.smoothing import Smoothed, signal, smooth, smoothed

__all__ = [
    "Crossing",
    "LocalFit",
    "Smoothed",
    "axis",
    "crossing",
    "current_at",
    "current_crossing",
    "diagnose",
    "first",
    "fit_window",
    "interpolate",
    "last",
    "locate",
    "noise",
    "peak",
    "pick",
    "signal",
    "smooth",
    "smoothed",
]
