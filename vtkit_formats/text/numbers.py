"""One cell as a number, with the unit and the status letter that instruments put beside it."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Floats, Status
from vtkit_core.vocabulary import conversion, plain

# Instruments fill a failed reading with a huge dummy: 7e22 (4200), 9.9e37 (SCPI), 199.999e99.
OVERFLOW_FROM = 1e22
_SOURCE_AT_LIMIT = 7e22  # the 4200's dummy says more: that the source was in compliance

STATUS_LETTERS = {
    **dict.fromkeys("NWE", 0),
    "C": int(Status.COMPLIANCE),
    "T": int(Status.OTHER_COMPLIANCE),
    "V": int(Status.OVERFLOW),
    "X": int(Status.OSCILLATION),
    **dict.fromkeys("FGSL", int(Status.INVALID)),
}

_MISSING = re.compile(
    r"|[-+]?nan|-?nan\(ind\)|n[/.]?a\.?|<na>|null|none|nil|missing|[-*–—?.]+"
    r"|#(n/a|nv|(ref|num|value|name|null|div/0|zahl|wert)[!?]?)|-?1[.,]#(ind|qnan)0*",
    re.IGNORECASE,
)
_OVERFLOW = re.compile(
    r"[-+]?(inf(inity)?|∞|1[.,]#inf0*|o\.?l\.?|ovfl?w?|ovld|over ?(flow|load|range)?)",
    re.IGNORECASE,
)
_CELL = re.compile(
    r"(?:(?P<letter>[A-Za-z])(?: +|(?=[-+]|\d+\.\d+[eE])))?"
    r"(?P<sign>[-+]?) ?(?P<digits>\d[\d.,]*|[.,]\d+)"
    r"(?:(?:[eEdD]|\s?[x×*]\s?10\^)(?P<exponent>[-+]?\d{1,4}))?"
    r"\s*(?P<unit>[^\d\s.,+-][^\d]{0,11})?",
    re.ASCII,
)
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?")
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_SPACED_GROUPS = re.compile(r"(?<=\d)[\xa0\u202f\u2009'’](?=\d{3}(?!\d))")
# "" stands for a bare prefix, as in SPICE; it comes first so that "5m" is milli and not metres.
_UNITS = ("", "V", "A", "s", "Gy", "ohm", "S", "F", "W", "Hz", "m")
_BARE_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3}


class Cell(NamedTuple):
    """A number in SI units. `unit` is "" where the cell names none."""

    value: float
    unit: str = ""
    status: int = 0


def parse_cell(text: str, decimal: str = ".") -> Cell | None:
    """The number in "1.5E-06", "1,5e-6", "T -6.07 uA" or "" (NaN); None if there is none.

    `decimal` settles only what could be either: with ".", "1,234" is 1234 but "0,234" is 0.234.
    """
    text = text.strip()
    if not text.isascii() or "'" in text:
        text = _SPACED_GROUPS.sub("", text).translate(_TYPOGRAPHY)
    match = _CELL.fullmatch(text)
    if not match or "#" in text:
        if _MISSING.fullmatch(text):
            return Cell(math.nan)
        return Cell(math.nan, "", int(Status.OVERFLOW)) if _OVERFLOW.fullmatch(text) else None
    letter, sign, digits, exponent, written = match.groups()
    status = STATUS_LETTERS.get(letter.upper()) if letter else 0
    scale = unit_scale(written) if written else ("", 0, 1.0, 0.0)
    digits = _with_point(digits, decimal)
    if status is None or scale is None or not digits:
        return None
    unit, power, factor, offset = scale
    # The prefix goes into the exponent, so that 30.0 mV is exactly the float 0.03.
    value = float(f"{sign}{digits}e{int(exponent or 0) + power}") * factor + offset
    if abs(value) >= OVERFLOW_FROM:
        return Cell(math.nan, unit, status | int(_dummy_status(np.array(value))))
    return Cell(value, unit, status)


@lru_cache(maxsize=4096)
def number(text: str) -> float | None:
    """The finite number in a header field, where a comma can only be the decimal mark."""
    cell = parse_cell(text, "." if "." in text else ",")
    return cell.value if cell and math.isfinite(cell.value) else None


def is_number(text: str) -> bool:
    """Whether a cell holds a number, as opposed to text or nothing."""
    try:
        float(text)
    except ValueError:
        cell = parse_cell(text)
        return cell is not None and (cell.status != 0 or not math.isnan(cell.value))
    return "_" not in text


def decimal_mark(text: str) -> str:
    """The decimal mark that a number shows: ".", "," or ""; "?" for 1,234 and 1.234."""
    match = _CELL.fullmatch(text.translate(_TYPOGRAPHY).strip())
    digits = match["digits"] if match else ""
    marks = [character for character in digits if character in ".,"]
    if not match or not marks:
        return ""
    if len(marks) > 1:
        return marks[-1] if marks[0] != marks[-1] else {".": ",", ",": "."}[marks[0]]
    could_group = _GROUPED[marks[0]].fullmatch(digits) and not match["exponent"]
    return "?" if could_group else marks[0]


def mask_overflow(values: Floats) -> tuple[Floats, NDArray[np.uint8] | None]:
    """The values with NaN for overflow dummies, and their status if there are any."""
    extremes = np.fmin.reduce(values, initial=0.0), np.fmax.reduce(values, initial=0.0)
    if max(map(abs, extremes)) < OVERFLOW_FROM:
        return values, None
    dummy = np.abs(values) >= OVERFLOW_FROM
    return np.where(dummy, np.nan, values), (dummy * _dummy_status(values)).astype(np.uint8)


def _dummy_status(values: Floats) -> NDArray[np.int_]:
    is_limit = np.isclose(np.abs(values), _SOURCE_AT_LIMIT)
    return np.where(is_limit, int(Status.COMPLIANCE), int(Status.OVERFLOW))


@lru_cache(maxsize=512)
def unit_scale(written: str) -> tuple[str, int, float, float] | None:
    """(SI unit, power of ten, further factor, offset) for a unit as written, or None."""
    written = plain(written.strip())
    if written == "%":
        return "%", 0, 1.0, 0.0
    # Bare letters that are units only in theory would make numbers of labels such as 9A or 3d.
    if written in ("d", "D", "y", "Y", "H", "F"):
        return None
    if written != "f" and (kelvin := conversion(written, "K")) and written != "k":
        return "K", 0, *kelvin
    for unit in _UNITS:
        bare = {**_BARE_PREFIXES, "k": 1e3}.get(written)
        found = conversion(written, unit) if unit else (bare, 0.0) if bare else None
        if found:
            power = round(math.log10(found[0]))
            is_prefix = math.isclose(found[0], 10.0**power)
            return (unit, power, 1.0, 0.0) if is_prefix else (unit, 0, found[0], 0.0)
    return None


def _with_point(digits: str, decimal: str) -> str:
    """Digits with a decimal point and no grouping; "" if their marks make no sense."""
    points, commas = digits.count("."), digits.count(",")
    if points + commas > 1:
        group = digits[re.search("[.,]", digits).start()]  # type: ignore[union-attr]
        is_grouped = _GROUPED[group].fullmatch(digits)
        return digits.replace(group, "").replace(",", ".") if is_grouped else ""
    if commas and decimal == "." and _GROUPED[","].fullmatch(digits):
        return digits.replace(",", "")
    return "" if digits.endswith(",") else digits.replace(",", ".")
