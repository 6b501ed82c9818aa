"""What an axis is called, and the unit and the ticks with which it is drawn."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from vtkit_core.arrays import Floats
from vtkit_core.errors import UsageError
from vtkit_core.plots.canvas import short
from vtkit_core.tracking.display import customary, with_prefix
from vtkit_core.units import ZERO_CELSIUS, conversion

_NAMES = {
    "vt": "Vt",
    "T": "Temperature",
    "dose": "Dose",
    "stress_time": "Stress time",
    "recovery_time": "Recovery time",
    "time": "Time",
    "swing": "Subthreshold swing",
    "i_on": "On current",
    "i_off": "Off current",
    "i_gate": "Gate current",
    "gm_max": "Peak gm",
    "mobility": "Mobility",
    "hysteresis": "Hysteresis",
}
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_HOURS_FROM = 7200.0  # s
# The minor ticks to label on a logarithmic axis that spans less than this ratio.
_LABELLED = ((4.5, (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)), (12.0, (1, 2, 3, 5)), (150.0, (1, 2, 5)))


class Scale(NamedTuple):
    """A unit to draw in: the SI value is `factor` times the drawn one, plus `offset`."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        return (values - self.offset) / self.factor

    def label(self, name: str) -> str:
        """The text along the axis."""
        return f"{name} ({self.unit})" if self.unit else name


def long_name(name: str) -> str:
    """What people call a label or a result."""
    return _NAMES.get(name, short(name))


def x_scale(x: Floats, unit: str, wanted: str | None, log: bool) -> Scale:
    """The unit that the user wants, or one that gives round numbers. "rad" gets a prefix too."""
    if not wanted and unit == "K":
        is_round = [np.allclose(v, v.round(), atol=0.01) for v in (x - ZERO_CELSIUS, x)]
        wanted = "C" if is_round == [True, False] else "K"
    elif not wanted and unit == "s":
        wanted = "h" if x.max() > _HOURS_FROM and not log else "s"
    elif (wanted or unit) in ("Gy", "rad", "m") and (x > 0).any():
        base = wanted or unit
        typical = np.median(x[x > 0]) if log else x.max() / 5
        size = typical / (conversion(base, unit) or (1.0,))[0]
        wanted = with_prefix(max(size, 1e-6 if base == "m" else 1.0), base).partition(" ")[2]
    if not wanted or wanted == unit:
        return Scale(unit)
    if not (found := conversion(wanted, unit)):
        raise UsageError(f"{wanted} is no unit for an axis in {unit or 'plain numbers'}.")
    return Scale(f"°{wanted[-1].upper()}" if found[1] and len(wanted) < 5 else wanted, *found)


def y_scale(y: Floats, unit: str) -> Scale:
    """The customary unit for values of this size."""
    sizes = np.abs(y[np.isfinite(y) & (y != 0)])
    name, per_unit = customary(unit, float(np.median(sizes)) if len(sizes) else 1.0)
    return Scale(name, 1 / per_unit)


def plain_ticks(axis: Axis) -> None:
    """Ticks as plain numbers or powers of ten, for an axis whose label has the unit."""
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        return
    low, high = sorted(axis.get_view_interval())
    subs = next((subs for ratio, subs in _LABELLED if high < ratio * low), (1,))
    is_plain = len(subs) > 1 or (low > 5e-3 and high < 2e4)
    axis.set_major_locator(LogLocator(subs=subs, numticks=9))
    axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:g}" if is_plain else _power(v)))


def _power(value: float) -> str:
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPTS) if value > 0 else ""
