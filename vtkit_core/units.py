"""Numbers with prefixes and units, as people and instruments write them."""

import math
import re
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from vtkit_core.arrays import Floats
from vtkit_core.errors import UsageError

BOLTZMANN = 1.380649e-23  # J/K
ELEMENTARY_CHARGE = 1.602176634e-19  # C
ROOM_TEMPERATURE = 300.0  # K, assumed where a temperature is needed and unknown
ZERO_CELSIUS = 273.15  # K

PREFIXES = {
    "a": 1e-18, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3,
    "k": 1e3, "K": 1e3, "M": 1e6, "meg": 1e6, "Meg": 1e6, "MEG": 1e6, "G": 1e9, "T": 1e12,
}  # fmt: skip

# For each SI unit, its spellings in lower case and their size.
_SPELLINGS: dict[str, dict[str, float]] = {
    "V": dict.fromkeys(("v", "volt", "volts"), 1.0),
    "A": dict.fromkeys(("a", "amp", "amps", "ampere", "amperes"), 1.0),
    "m": {"m": 1.0, "cm": 1e-2, "micron": 1e-6, "microns": 1e-6},
    "s": {"s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0, "hr": 3600.0, "hours": 3600.0,
          "d": 86400.0, "days": 86400.0, "y": 31557600.0, "yr": 31557600.0, "years": 31557600.0},
    "Gy": {"gy": 1.0, "rad": 0.01, "rads": 0.01},
    "ohm": dict.fromkeys(("ohm", "ohms", "ω"), 1.0),
}  # fmt: skip
_TEMPERATURES = {
    **dict.fromkeys(("k", "kelvin"), (1.0, 0.0)),
    **dict.fromkeys(("c", "celsius", "℃"), (1.0, ZERO_CELSIUS)),
    "f": (5 / 9, ZERO_CELSIUS - 32 * 5 / 9),
}
_PREFIX_WORDS = {"femto": "f", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k"}
_PREFIX_WORD = re.compile(rf"^({'|'.join(_PREFIX_WORDS)})[- ]?(?=[av])", re.IGNORECASE)
_SUPERSCRIPTS = str.maketrans(
    {"−": "-", "⁻": "^-"} | dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789", strict=True))
)
_POWER_OF_TEN = re.compile(
    r"[x×*]?\s*(?:1(?:\.0*)?[eE]|10\s*(?:\^|\*\*)[{(]?)(-\d{1,2})[})]?\s*(.+)"
)
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)")
# In file names a letter stands for the point: 0p42u, 0V05, 10u0, 4k7.
_LETTER_AS_POINT = re.compile(r"([-+]?\d+)([pPvVunmk])(\d+)(\D*)")
_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")

Temperature = TypeVar("Temperature", float, Floats)


def thermal_voltage(temperature: Temperature) -> Temperature:
    """kT/q in V, for a temperature in K."""
    return temperature * (BOLTZMANN / ELEMENTARY_CHARGE)


@lru_cache(maxsize=4096)
def conversion(written: str, unit: str) -> tuple[float, float] | None:
    """(factor, offset) that take a value in the `written` unit to the SI `unit`, or None."""
    written = written.strip()
    if unit == "K":
        if written == "mK":
            return 1e-3, 0.0
        return _TEMPERATURES.get(re.sub(r"^(°|º|deg(rees?)?)[ _.]?", "", written.lower()))
    if unit == "F/m2":
        top, _, bottom = written.partition("/")
        charge = conversion(top, "F")
        side = conversion(bottom.removesuffix("2").removesuffix("²").removesuffix("^"), "m")
        return (charge[0] / side[0] ** 2, 0.0) if charge and side else None
    if power := _POWER_OF_TEN.fullmatch(written.translate(_SUPERSCRIPTS)):
        # A positive power may as well be what the numbers were multiplied by.
        rest = conversion(power[2], unit)
        return (10.0 ** int(power[1]) * rest[0], 0.0) if rest else None
    written = re.sub(r"^(\w) (?=\w$)", r"\1", written)  # "u A"
    written = _PREFIX_WORD.sub(lambda word: _PREFIX_WORDS[word[1].lower()], written)
    if unit == "Gy":
        written = re.sub(r"\s*\(si(o2)?\)$", "", written, flags=re.IGNORECASE)
    spellings = _SPELLINGS.get(unit, {unit.lower(): 1.0})
    if written.lower() in spellings:
        return spellings[written.lower()], 0.0
    prefixes = PREFIXES
    if unit in ("V", "A", "m", "s"):
        # Text in capitals: no transistor sees megaamperes or is a megametre wide.
        prefixes = PREFIXES | {letter.upper(): PREFIXES[letter] for letter in "fpnuµm"}
    elif unit == "Gy" and written[:1] == "g":
        prefixes = PREFIXES | {"g": 1e9}
    for prefix, factor in prefixes.items():
        if written.startswith(prefix) and written[len(prefix) :].lower() in spellings:
            return factor * spellings[written[len(prefix) :].lower()], 0.0
    return None


def parse_quantity(text: str | float, unit: str = "") -> float:
    """The value of "50m", "10um", "0p42u", "27C" or "50Mrad" in the SI `unit`.

    A number is taken as SI. As text, a temperature, a capacitance per area or a dose other than 0
    needs its unit. A bare "m" is always milli, as in SPICE.
    """
    if not isinstance(text, str):
        return float(text)
    plain = text.strip().replace("−", "-")
    if unit == "s" and (clock := _DURATION.fullmatch(plain)):
        return 3600 * float(clock[1]) + 60 * float(clock[2]) + float(clock[3])
    if match := _LETTER_AS_POINT.fullmatch(plain):
        whole, letter, fraction, rest = match.groups()
        plain = f"{whole}.{fraction}{'' if letter in 'pP' else letter}{rest}"
    match = _NUMBER.fullmatch(plain)
    if not match or not math.isfinite(float(match[1])):
        raise UsageError(f"{text!r} is not a number; write it like {_example(unit)}.")
    number, written = match.groups()
    if unit == "Gy" and not written and float(number) == 0:
        return 0.0
    if unit in ("K", "Gy", "F/m2"):
        found = conversion(written, unit)
    elif not written or written in PREFIXES:
        size = PREFIXES.get(written, 1.0)
        found = (conversion(written + unit, unit) if unit else None) or (size, 0.0)
    else:
        found = conversion(written, unit) or conversion(written + unit, unit)
    if found is None:
        problem = "has a unit that does not fit" if written else "needs its unit"
        raise UsageError(f"{text!r} {problem}; write it like {_example(unit)}.")
    # In decimal, so that 50m is exactly the float 0.05 and 27C exactly 300.15.
    factor, offset = (Decimal(f"{part:.15g}") for part in found)
    return float(Decimal(number) * factor + offset)


def format_quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """A value with the prefix that suits it: "80.5 nA"."""
    if not math.isfinite(value):
        return ""
    rounded = float(f"{value:.{digits}g}")
    step = 0 if rounded == 0 else min(max(math.floor(math.log10(abs(rounded)) / 3), -6), 4)
    prefix = "afpnum kMGT"[step + 6].strip()
    return f"{rounded / 1000.0**step:.{digits}g} {prefix}{unit}".strip()


def _example(unit: str) -> str:
    examples = {"K": "300K or 27C", "Gy": "50Mrad or 10kGy", "s": "1000s or 167h", "m": "0.13u"}
    examples |= {"F/m2": "11.5nF/cm2 or 8.6fF/um2"}
    return examples.get(unit, f"0.05, 50m or 50m{unit}" if unit else "0.05 or 50m")
