"""Values that a user or a header supplies by name: --set, --pattern, --manifest."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

from vtkit_core.errors import UsageError
from vtkit_core.schema import CURRENTS, PROVENANCE
from vtkit_core.units import parse_quantity
from vtkit_core.vocabulary.bare_units import LARGEST_SIZE
from vtkit_core.vocabulary.headings import label_name, recognise, split_unit
from vtkit_core.vocabulary.terms import DIFFERENCES, unit_of
from vtkit_core.vocabulary.words import meaning

Value = float | str
TEXT_LABELS = ("device", "lot", "wafer", "polarity", "direction", "recorded_at")
_THICKEST_INSULATOR = 1e-3  # m

_PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*)(\.\d*)?([eE][-+]?\d{1,2})?")
_RESERVED: tuple[str, ...] = (
    *CURRENTS,
    *(name for name in PROVENANCE if name != "recorded_at"),
    "status",
    "method",
    "vt",
    "vt_sigma",
    "flags",
    "valid",
)
_RESERVED += ("severity",)


@lru_cache(maxsize=4096)
def value_name(written: str) -> tuple[str, str]:
    """vtkit's name for a value, and the unit that the written name carries."""
    known = recognise(written)
    if known and not known.suffix and not known.conditions:
        name, unit = known.quantity, known.unit
    else:
        name, unit = label_name(split_unit(written)[0]), ""
    if name in _RESERVED:
        raise UsageError(f"{written!r} is a name that vtkit fills in itself. Choose another.")
    return name, unit


def parse_value(name: str, value: Value, unit: str = "") -> Value:
    """A number in SI units, or a label. `unit` serves where the value has none of its own."""
    if name == "polarity":
        return parse_polarity(value)
    if name in TEXT_LABELS:
        return as_text(value)
    if not is_quantity(name):
        is_number = not isinstance(value, str) or _PLAIN_NUMBER.fullmatch(value.strip())
        return float(value) if is_number else str(value).strip()
    if unit and re.search(r"[\d.]\s*$", str(value)) and not re.search(r"\d[vVunmk]\d", str(value)):
        value = f"{value}{unit}"
    number = parse_quantity(value, unit_of(name).replace("1", ""))
    if name in ("W", "L") and number >= LARGEST_SIZE:
        raise UsageError(f"{value!r} needs its unit; write it like 10u or 180nm.")
    if name == "tox" and number >= _THICKEST_INSULATOR:
        raise UsageError(f"{value!r} needs its unit; write it like 4nm.")
    if number <= 0 and name in ("W", "L", "m", "T", "tox", "eps_r", "Cox"):
        raise UsageError(f"{value!r} is not above {'absolute ' * (name == 'T')}zero.")
    return number


def parse_values(given: Mapping[str, Value], origin: str) -> dict[str, Value]:
    """Each value under vtkit's name for it. `origin` begins the message of an error."""
    parsed = {}
    for written, value in given.items():
        try:
            name, unit = value_name(written)
            parsed[name] = parse_value(name, value, unit)
        except UsageError as error:
            raise UsageError(f"{origin} {written}: {error}") from None
    return parsed


def is_quantity(name: str) -> bool:
    """Whether values of this name are numbers with a unit that vtkit knows."""
    return name in DIFFERENCES or name in ("m", "eps_r") or unit_of(name) != "1"


def parse_polarity(value: Value) -> str:
    """ "n" or "p", from any usual spelling; empty if the value is."""
    text = as_text(value)
    if found := meaning("polarity", text) or text.lower() * (text.lower() in ("n", "p")):
        return found
    if text in ("", "1", "+1", "-1"):
        return {"": "", "-1": "p"}.get(text, "n")
    raise UsageError(f"{value!r} is no polarity; write n or p.")


def as_text(value: object) -> str:
    """A label as text: device 7 is "7" even if it was read as a number."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return str(value).strip()
