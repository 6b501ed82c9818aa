"""Units in a netCDF file, spelled for UDUNITS, which programs that follow CF rely on."""

import re
from collections.abc import Mapping
from typing import Any

# Where `units` had to change, this attribute keeps vtkit's own spelling.
_OWN = "vtkit_units"
_PREFIXED = "[afpnumckMGT]?(?:V|A|S|F|C|K|W|J|H|T|Hz|Gy|Pa|eV|m|s|g|bar|rad|lx)"
_FACTOR = rf"(?:1|(?:{_PREFIXED}|(?:kilo|mega)?ohm|degC|degF|degree|min|h|d|%|ppm)(?:\^?-?\d)?)"
_ACCEPTED = re.compile(rf"{_FACTOR}(?:[ */]{_FACTOR})*")
_RESPELLINGS = (
    (r"/dec(ade)?$", ""),  # a decade is a pure number
    (r"[µμ]", "u"),
    (r"²", "2"),
    (r"³", "3"),
    (r"·", " "),
    (r"[ΩΩ]|(?i:ohms?)", "ohm"),
    (r"\bkohm", "kiloohm"),
    (r"\bMohm", "megaohm"),
    (r"°(?=[CF])", "deg"),
    (r"^(°|deg)$", "degree"),
    (r"\bsec\b", "s"),
)


def stored_attributes(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes of a variable as they go into a file."""
    unit = attributes.get("units")
    if not isinstance(unit, str) or _accepted(unit) == unit:
        return dict(attributes)
    return {**attributes, "units": _accepted(unit), _OWN: unit}


def restore_unit(attributes: dict[Any, Any]) -> None:
    """Put back vtkit's spelling, unless somebody has changed the unit since."""
    own = attributes.pop(_OWN, None)
    if isinstance(own, str) and _accepted(own) == attributes.get("units"):
        attributes["units"] = own


def _accepted(unit: str) -> str:
    """The same unit in UDUNITS's spelling, or "1" if none is known."""
    for pattern, spelling in _RESPELLINGS:
        unit = re.sub(pattern, spelling, unit)
    return unit if _ACCEPTED.fullmatch(unit) or " since " in unit else "1"
