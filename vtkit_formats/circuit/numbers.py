"""Numbers as simulators print them for people: with a letter for the power of ten."""

import math
import re

# In SPICE, m is milli in either case, and mega is x or meg.
_EXPONENTS = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "x": 6, "meg": 6,
              "g": 9, "t": 12}  # fmt: skip
NUMBER = re.compile(
    r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(e[-+]?[0-9]{1,3}|meg|[afpnumkxgt])?", re.IGNORECASE
)


def number(word: str) -> float | None:
    """The value of "538.5301a" or "1.984e-10"; NaN for a failed measure; None for other text."""
    word = word.lower()
    if word in ("failed", "nan", "-nan"):
        return math.nan
    if not (match := NUMBER.fullmatch(word)):
        return None
    return float(f"{match[1]}e{_EXPONENTS[match[2]]}" if match[2] in _EXPONENTS else word)
