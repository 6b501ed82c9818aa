"""What the name of a file or a folder says: "n1_W10u_L1u_77K_IdVg", "Chip4NMOS_50Mrad".

A name is full of numbers that are no conditions, so each is taken only on good evidence.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple

from vtkit_core.errors import UsageError
from vtkit_core.units import ZERO_CELSIUS, parse_quantity
from vtkit_core.vocabulary.amounts import DIGITS, Amount, keyed_amounts, unit_after
from vtkit_core.vocabulary.terms import unit_of
from vtkit_core.vocabulary.times import phase_in
from vtkit_core.vocabulary.tokens import find_known, plain, with_digits_alike, words_in
from vtkit_core.vocabulary.values import Value, parse_value
from vtkit_core.vocabulary.words import group, meanings

_HOTTEST = 700.0  # K
_HOTTEST_CHUCK = 200.0  # °C; a higher temperature in a name is that of a furnace
_SMALLEST_SIZE = 5e-9  # m; "w1n" is wafer 1, n-type
# Round resistors in kΩ. As many kelvin count only beside other temperatures.
_RESISTORS = (1, 1.5, 2, 2.2, 3.3, 4.7, 5, 6.8, 10, 15, 20, 22, 33, 47, 68, 100, 150, 220, 330, 470)
# After a hyphen, these are as likely below 0 °C as above.
_USUALLY_NEGATIVE = (40, 55)
_TIME_UNITS = ("s", "ms", "ks", "sec", "min", "h", "hr", "hours")
# "Vs" is also "versus", and so is never taken.
_BIASES = ("Vg", "Vgs", "Vd", "Vds", "Vsd", "Vb", "Vbs", "Vsb")
_RANGE = re.compile(r"[ _]?+to[ _]?+[-+]?+\d|[-_~,]{1,2}+\d[\d.p]*+m?+V", re.IGNORECASE)
_START = re.compile(r"(?<![^\W_])(?<!\d\.)(minus|[mn](?=\d++°?+C))?+(?=\d)")


class Mention(NamedTuple):
    """A quantity, or "sweep" for the kind of measurement, from `start` to `end` of a name.

    One that is not `certain` counts only if other names of the batch bear it out.
    """

    quantity: str
    value: Value
    start: int
    end: int
    certain: bool = True


@lru_cache(maxsize=256)  # the names of folders come again for each file
def mentions(name: str) -> tuple[Mention, ...]:
    """All that one part of a path states, in order. Positions count in `plain(name)`."""
    # The names of a lot differ in their serial numbers, and where amounts stand does not.
    words, amounts = _candidates(with_digits_alike(name) if name.isascii() else name)
    return _with_amounts(name) if any(map(_may_count, amounts)) else words


def _may_count(one: Amount) -> bool:
    """Whether an amount is believed for some digits. Those of dev7 and W03 never are."""
    is_size = one.quantity in ("W", "L") and one.has_unit
    return is_size or one.quantity in ("T", "stress_time", "dose", *_BIASES)


@lru_cache(maxsize=65536)
def _with_amounts(name: str) -> tuple[Mention, ...]:
    words, amounts = _candidates(name)
    return tuple(sorted([*words, *_believed(plain(name), amounts)], key=lambda one: one.start))


@lru_cache(maxsize=4096)
def _candidates(name: str) -> tuple[tuple[Mention, ...], list[Amount]]:
    """The words of a name that state something, and the amounts that may."""
    name = plain(name)
    found = [
        Mention(table, meanings(table)[word], start, end)
        for table in ("sweep", "polarity")
        for word, start, end in find_known(name, meanings(table))
    ]
    taken = [range(one.start, one.end) for one in found]
    amounts = [one for one in keyed_amounts(name) if not any(one.start in at for at in taken)]
    taken += [range(one.start, one.end) for one in amounts]
    amounts += [one for one in _bare_amounts(name) if not any(one.end - 1 in t for t in taken)]
    # "recovery_study" names no phase, unlike a folder "recovery" or a file "n1_recovery_100s".
    is_step = len(words_in(name)) == 1 or any(one.quantity == "stress_time" for one in amounts)
    if is_step and phase_in(name) == "recovery":
        phases = find_known(name, meanings("phase"))
        found += [Mention("phase", "recovery", start, end) for _, start, end in phases]
    place = attrgetter("start")
    return tuple(sorted(found, key=place)), sorted(amounts, key=place)


def _bare_amounts(name: str) -> Iterator[Amount]:
    """Numbers whose unit alone tells the quantity: 85K, 50Mrad, 1000s."""
    for found in _START.finditer(name):
        start, number = found.start(), DIGITS.match(name, found.end())
        assert number
        has_hyphen = name[max(start - 1, 0) : start] == "-"
        is_sign = has_hyphen and not name[max(start - 2, 0) : start - 1].isalnum()
        for quantity in ("T", "dose", "stress_time"):
            unit = unit_after(name, number.end(), unit_of(quantity)) or ""
            is_celsius = quantity == "T" and unit[-1:] in ("C", "c")
            is_unclear = has_hyphen and not is_sign and number[0] in map(str, _USUALLY_NEGATIVE)
            if unit and not (is_celsius and is_unclear):
                minus = is_celsius and (is_sign or bool(found[1]))
                end = number.end() + len(unit)
                yield Amount(quantity, "-" * minus + number[0], unit.strip(), start - is_sign, end)
                break


def _believed(name: str, amounts: list[Amount]) -> Iterator[Mention]:
    is_stress = not group("stress").isdisjoint(words_in(name)) or bool(phase_in(name))
    sizes = {one.quantity for one in amounts if one.has_unit}
    for index, one in enumerate(amounts):
        try:
            value = parse_value(one.quantity, one.text)
        except UsageError:
            continue
        before, after = words_in(name[: one.start]), words_in(name[one.end :])
        is_keyed = name[one.start].isalpha() and not _START.match(name, one.start)
        beside = {*before[-1:], *after[: not is_keyed]}
        if not isinstance(value, float) or not group("other_thing").isdisjoint(beside):
            continue
        # A temperature and then a time are the recipe of an anneal: 150C-15min.
        near = {other.quantity for other in amounts[max(index - 1, 0) : index + 2]}
        is_treatment = not group("treatment").isdisjoint(beside) or (
            {"T", "stress_time"} <= near and not is_stress and not is_keyed
        )
        certain: bool | None = None
        if one.quantity == "T" and not is_treatment:
            certain = _is_temperature(one, value, is_keyed)
        elif one.quantity == "stress_time" and one.unit in _TIME_UNITS and not is_treatment:
            certain = is_stress or is_keyed
        elif one.quantity == "dose":
            certain = True
        elif one.quantity in ("W", "L") and one.has_unit and one.unit not in ("m", "M", "N", "p"):
            certain = value >= _SMALLEST_SIZE or None
        elif one.quantity == "m" and {"W", "L"} <= sizes and name[one.start] == "m":
            certain = value.is_integer() or None
        elif one.quantity in _BIASES and _is_level(name, one, value, before):
            certain = True
        if certain is not None:
            yield Mention(one.quantity, value, one.start, one.end, certain)


def _is_temperature(one: Amount, kelvin: float, is_keyed: bool) -> bool | None:
    """Whether an amount surely is the temperature of the measurement; None if it surely is not."""
    if kelvin > _HOTTEST or one.unit.upper() == "F":
        return None
    if is_keyed or one.unit == "mK":
        return True
    if one.unit.upper() == "K":
        return one.unit == "K" and kelvin not in _RESISTORS
    celsius = round(parse_quantity(one.text, "K") - ZERO_CELSIUS, 6)
    if celsius > _HOTTEST_CHUCK:
        return None
    # "9C" is more often a seat on a chip, like its neighbour 9B.
    is_usual = celsius <= 0 or 20 <= celsius <= 27 or (celsius > 27 and celsius % 5 == 0)
    return len(one.unit) > 1 or (is_usual and one.unit == "C")


def _is_level(name: str, one: Amount, volts: float, before: list[str]) -> bool:
    """Whether an amount is a bias of the measurement, in volts."""
    is_setting = not group("setting").isdisjoint(before[-1:])
    is_stress = not group("stress").isdisjoint(before) and not any(
        find_known(name[: one.start], meanings("sweep"))
    )
    if is_setting or is_stress or _RANGE.match(name, one.end) or one.unit in ("n", "u", "p", "k"):
        return False
    whole = one.digits.lstrip("+-")
    if not whole.isdigit():
        return True
    # "Vd01" has lost its point, and "Vd50" may have lost its mV.
    is_plain = one.has_unit or one.is_assigned or volts < 10
    return is_plain and not (len(whole) > 1 and whole[0] == "0")
