"""A column of numeric status codes as vtkit's marks."""

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Floats
from vtkit_core.records import Status

# A 4155/4156 adds these up. In SCPI mode each is 16 times as large.
_ANALYZER = {
    1: Status.OVERFLOW,
    2: Status.OSCILLATION,
    4: Status.OTHER_COMPLIANCE,
    8: Status.COMPLIANCE,
}
_SCPI_SHIFT = 4  # bits
_END_OF_DATA = 128  # outside SCPI mode; it marks the last reading of a sweep and is no fault
_SOURCEMETER_COMPLIANCE = 8  # in the status word of a Keithley 2400, whose other bits are settings


def status_marks(values: Floats) -> NDArray[np.uint8] | None:
    """The marks, or None if the numbers are no status codes that vtkit knows."""
    numbers = np.nan_to_num(np.atleast_1d(values))
    if (numbers < 0).any() or (numbers % 1).any() or numbers.max() >= 2**24:
        return None
    codes = numbers.astype(np.int64)
    if codes.min() > 255:
        limited = codes & _SOURCEMETER_COMPLIANCE > 0
        return (limited * Status.COMPLIANCE).astype(np.uint8) if np.ptp(1 * limited) else None
    if codes.max() > 255 or codes.all():
        return None
    if codes.max() == 1:  # a script's yes and no, which nearly always is about compliance
        return (codes * Status.COMPLIANCE).astype(np.uint8)
    is_end = codes >= _END_OF_DATA
    is_scpi = not (codes & 15).any() and ((codes & 112).any() or (is_end[1:] & is_end[:-1]).any())
    codes = codes >> _SCPI_SHIFT if is_scpi else codes & ~_END_OF_DATA
    marks = sum((codes & bit > 0) * int(mark) for bit, mark in _ANALYZER.items())
    return np.asarray(marks | (codes > 15) * int(Status.INVALID), dtype=np.uint8)
