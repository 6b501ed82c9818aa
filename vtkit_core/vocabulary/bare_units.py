"""The one rule for a number that comes with no unit, in a column, a header or a log."""

import numpy as np
from numpy.typing import ArrayLike

# No transistor is this wide or long, so a larger number is not in metres.
LARGEST_SIZE = 0.05  # m
# Above these, a gate voltage or a current is more likely in mV, or in mA or µA.
_LARGEST = {"Vg": 250.0, "Vgs": 250.0, "Id": 2.0}
_LARGEST_POWER_DEVICE = 100.0  # A; up to this, amperes stay possible
_HOTTEST_CHUCK = 200.0  # °C; a larger number is in kelvin
_ROOM = (18.0, 30.0)  # °C; no cryostat is set to so many kelvin as often as a lab has them
_LIQUID_NITROGEN = 77.0  # K


def bare_unit(quantity: str, numbers: ArrayLike, key: str = "", *, on_chuck: bool = False) -> str:
    """The unit to assume for these numbers; "" where they surely are in SI units.

    `key` is the name as written, and `on_chuck` says that the measurement was not cryogenic.
    Whoever assumes a unit tells the user.
    """
    values = np.ravel(numbers)
    if quantity in _LARGEST:
        sizes = np.abs(values[:: 1 + values.size // 997])
        if np.count_nonzero(sizes > _LARGEST[quantity]) <= 0.1 * sizes.size:
            return ""
        is_small = np.nanmax(sizes) <= _LARGEST_POWER_DEVICE
        return "mV" if quantity != "Id" else "A" if is_small else "uA"
    if quantity not in ("T", "W", "L", "dose"):
        return ""
    levels = np.unique(values[np.isfinite(values)])
    if not levels.size or (quantity != "T" and not levels.any()):
        return ""
    if quantity != "T":
        return "Gy" if quantity == "dose" else "um" * bool(levels[-1] >= LARGEST_SIZE / 5)
    if levels[0] > 0 and levels[-1] > _HOTTEST_CHUCK:
        return ""
    is_room = ((levels >= _ROOM[0]) & (levels <= _ROOM[1])).any()
    is_cold = ((levels > 0) & (levels < _ROOM[0])).any() or _LIQUID_NITROGEN in levels.round()
    # Physicists write T and mean kelvin; engineers write Temp and mean Celsius.
    is_celsius = not is_cold and (is_room or "emp" in key.lower())
    return "C" if on_chuck or levels[0] <= 0 or is_celsius else "K"
