"""What the heading of a column says: its quantity, its unit, and which step it belongs to."""

import re
from dataclasses import dataclass
from functools import lru_cache
from unicodedata import normalize

from vtkit_core.units import conversion
from vtkit_core.vocabulary.amounts import keyed_amounts
from vtkit_core.vocabulary.terms import (
    SYMBOLS,
    Term,
    term_at,
    terminal_of,
    unit_of,
    whole_names,
)
from vtkit_core.vocabulary.tokens import WORD, find_known, plain, word_starts, words_in
from vtkit_core.vocabulary.words import group, meanings, spellings, squeezed

_LONGEST = 200  # characters of a heading that are looked at
_LONGEST_UNIT = 12
_CLOSING = {")": "(", "]": "[", "}": "{"}
# "Id (1e-6 A)", "Id x 10^6": a factor is part of the unit, whether or not it can be understood.
_FACTOR = re.compile(
    r"(?<![^\W_x])(?<!\.)(?:1(?:\.0*+)?+[eE][-+]?+\d|10 *+(?:\^|\*\*))|(?<=[x×*·]) *+10++(?!\d)"
)
_STARTS_AS_NUMBER = re.compile(r"[-+]?+\.?+\d")
_FORMULA_SIGNS = frozenset("/*^⁄√")
# "V_GS" is not in gigaseconds, nor "I_D" in days.
_NOT_UNITS = {symbol + ending for symbol in SYMBOLS for ending in ("s", "d", "gs", "gd", "ds")}


@dataclass(frozen=True)
class Name:
    """What a heading means.

    suffix      The rest of it, which tells the steps of a wide table apart: the 2 of "Id2".
    conditions  What it states, as in "Id at Vd=0.05".
    negated     The column holds the negative of the quantity.
    magnitude   The column holds its size without the sign.
    placed      A gate is named by where it lies, and so may be one of two.
    """

    quantity: str
    unit: str = ""
    suffix: str = ""
    conditions: tuple[tuple[str, str], ...] = ()
    negated: bool = False
    magnitude: bool = False
    placed: bool = False


@lru_cache(maxsize=4096)
def recognise(heading: str) -> Name | None:
    """What a column's heading means, if it names a quantity."""
    text = plain(heading.strip()[:_LONGEST]).lstrip("#").replace("$", "").strip()
    if "_{" in text:  # LaTeX
        text = text.replace("_{", "_").replace("}", "")
    text, conditions = take_conditions(text)
    if conditions and (not text or _is_unit(text.strip("()[]"))):
        return Name("Id", text.strip("()[]"), conditions=conditions)
    negated = text.startswith("-")
    stem, unit = split_unit(text[negated:])
    stem, magnitude = _without_bars(stem)
    label = whole_names().get(squeezed(stem), "")
    if label and unit_of(label) not in ("V", "A"):
        return None if negated or magnitude or conditions else Name(label, unit)
    if terminal_of(stem) or terminal_of("".join(words_in(stem)[-1:])):  # "Gate (V)"
        kind = " V" if conversion(unit, "V") else " I" if conversion(unit, "A") else ""
        stem += kind * (not _find_term(stem, unit)[1])
    elif squeezed(stem) in meanings("kind") and _whole_term(unit):  # "Voltage (Vg)"
        stem, unit = unit, ""
    start, term = _find_term(stem, unit)
    if not term:
        return None
    rest = stem[term.end :]
    if not _factor_start(text):
        unit, rest = _unit_and_rest(unit_of(term.quantity), unit, rest, text.endswith((")", "]")))
    suffix = _trimmed(f"{rest} {stem[:start]}")
    if term.quantity[0] == "V" and _is_other_voltage(suffix):
        return None
    return Name(
        term.quantity, unit, suffix, conditions, negated != term.negated, magnitude, term.placed
    )


@lru_cache(maxsize=4096)
def kind_of(heading: str) -> str:
    """The unit that a heading implies: "V" for a voltage, "A" for a current, or "".

    It need not name the terminal: "V2", "SMU-1 Current", "Bias (mV)".
    """
    if known := recognise(heading):
        return unit_of(known.quantity) if unit_of(known.quantity) in ("V", "A") else ""
    stem, unit = split_unit(heading[:_LONGEST])
    kinds = [meanings("kind")[word] for word, _, _ in find_known(stem, meanings("kind"))]
    kinds += [kind for kind in ("V", "A") if conversion(unit, kind)]
    words = [word.lower() for word in WORD.findall(stem)] or [""]
    if _STARTS_AS_NUMBER.match(stem) and len(words) == 1 and not unit:  # "1.5V" states a level
        return ""
    if words[0][:1] in SYMBOLS and words[0][1:] in ("", "bias", *group("plain")):
        kinds.append(SYMBOLS[words[0][0]])
    elif words[-1] in SYMBOLS and all(map(_is_plain, words[:-1])):
        kinds.append(SYMBOLS[words[-1]])
    return "A" if "A" in kinds else "V" if kinds else ""


@lru_cache(maxsize=4096)
def channel_of(heading: str) -> str:
    """The source unit of a heading that names no more than that: "2" for "V2" or "SMU2 Current".

    It is "only" for a plain "Voltage", and "" if the heading says anything else.
    """
    stem = split_unit(heading[:_LONGEST])[0]
    words = [word.lower() for word in WORD.findall(stem)]
    if not kind_of(heading) or not all(_is_plain(word) or _is_kind(word) for word in words):
        return ""
    letters = [word[-1] for word in words if word in ("smua", "smub")]
    return "".join([*re.findall(r"\d++", stem), *letters]) or "only"


@lru_cache(maxsize=4096)
def names_things(heading: str) -> bool:
    """Whether a column under this heading holds labels, even where they look like numbers."""
    word = squeezed(heading)
    stems = (word.removesuffix(after) for after in ("", *spellings("after")["device"]))
    return any(stem.removesuffix("s") in group("naming") for stem in stems)


@lru_cache(maxsize=4096)
def is_derived(text: str) -> bool:
    """Whether a heading, or the rest of one, shows that the column is no reading itself."""
    signs = re.sub(r"(?<=\d)/(?=\d)", "", text)  # "Id 10/0.5" gives a size, and is no ratio
    return not (group("derived").isdisjoint(words_in(text)) and _FORMULA_SIGNS.isdisjoint(signs))


@lru_cache(maxsize=4096)
def is_other_quantity(heading: str) -> bool:
    """Whether a heading names something that is neither a bias nor the current of a channel."""
    stem, unit = split_unit(heading[:_LONGEST])
    words, others = words_in(stem), group("other_quantity")
    # A letter counts only alone, or first and without a number: "C_ox" but not "C1" or "die C".
    is_letter = len(words) > 0 and words[0] in others and not stem[1:2].isdigit()
    is_word = squeezed(stem) in others or any(len(word) > 1 and word in others for word in words)
    is_limit = kind_of(heading) == "A" and not group("limit").isdisjoint(words)
    has_other_unit = _is_unit(unit) and not kind_of(heading)
    return is_letter or is_word or is_limit or has_other_unit or is_derived(stem)


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, str]:
    """ "Id (mA)", "Id/mA" or "Id_mA" as ("Id", "mA"). A number in brackets is no unit."""
    text = plain(heading.strip())
    if start := _factor_start(text):
        return text[:start].rstrip(" _"), text[start:].strip("()[]{} ")
    if start := _bracket_start(text):
        stem, inside = text[:start].rstrip(), text[start + 1 : -1].strip()
        is_argument = _STARTS_AS_NUMBER.match(inside) or stem.lower() in ("v", "i", "abs")
        is_unit = _is_unit(inside) and inside.lower() not in ("s", "d")
        if "=" not in inside and (is_unit or not is_argument):
            return stem, inside
    for start in word_starts(text[:_LONGEST].replace("°", "o"))[1:]:
        stem, unit = text[:start], text[start:]
        if stem[-1] in "/_ ," and _is_unit(unit) and unit.count(" ") < 2:
            stem = stem.rstrip("/_ ,").removesuffix(" in")
            if (stem + unit).lower() not in _NOT_UNITS and not _whole_term(text):
                return stem, unit
    for length in (1, 2):  # "TempC", "IdmA"
        stem, unit = text[:-length], text[-length:]
        is_temperature = len(stem) > 3 and whole_names().get(stem.lower()) == "T"
        is_prefixed = length == 2 and unit[:1] in "munp" and unit[1:] in ("V", "A")
        if (is_temperature and unit in ("C", "K")) or (is_prefixed and _whole_term(stem)):
            return stem, unit
    return text, ""


def is_remark(bracketed: str, si_unit: str) -> bool:
    """Whether what stands in the place of a unit is none: "Id (M1)", "Current (channel 2)".

    What may be an unknown unit stays one, to be refused, or else its scale would be misread.
    """
    if bracketed in ("I", "U"):  # the symbol, in place of the unit
        return True
    if len(bracketed) < 2 or _is_unit(bracketed) or _FACTOR.search(bracketed):
        return False
    is_odd = len(bracketed) < _LONGEST_UNIT and not set("/.?\ufffd").isdisjoint(bracketed)
    is_prefixed = bracketed[-1] == si_unit and (len(bracketed) == 2 or bracketed[:-1].islower())
    return not (is_odd or (is_prefixed and len(bracketed) < 5))


def take_conditions(text: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """The heading without statements such as "Vd=0.05V", and those statements."""
    # The 2 of "Vd2" numbers a step, whereas "Vd0.05" and "Vd2V" state a bias.
    found = [
        amount
        for amount in keyed_amounts(text)
        if amount.is_assigned
        or (amount.quantity[0] == "V" and not amount.text.lstrip("+-").isdigit())
    ]
    for amount in reversed(found):
        text = text[: amount.start] + text[amount.end :]
    if found:
        text = re.sub(r"[(\[][\s,;@]*+[)\]]|\bat\s*+$|@", "", text).strip(" _,;-")
    return text, tuple((amount.quantity, amount.text) for amount in found)


@lru_cache(maxsize=4096)
def label_name(written: str) -> str:
    """A name that netCDF accepts. It lists coordinates with spaces between, so a name has none."""
    name = re.sub(r"[/\s\x00-\x1f\x7f-\x9f\ud800-\udfff]", "_", written.strip())[:60]
    return normalize("NFC", name if re.match(r"\w", name) else f"_{name}")


def _find_term(stem: str, unit: str) -> tuple[int, Term | None]:
    """The first name of a voltage or current, unless what stands before it makes it another."""
    for start in word_starts(stem):
        if not (term := term_at(stem, start)):
            continue
        prefix, words = stem[:start], words_in(stem[:start])
        if all(map(_is_plain, words)) and "(" not in prefix:
            return start, term
        is_formula = is_derived(prefix) or not {"(", "Δ"}.isdisjoint(prefix)
        is_setting = not group("setting", "stress", "other_quantity").isdisjoint(words)
        # After a word, "ID", "is" and "vs" are more often what they are in English.
        is_english = squeezed(stem[start : term.end]) in ("id", "is", "us", "vs")
        is_english &= not _is_unit(unit)
        if is_formula or is_setting or (is_english and prefix.rstrip(" _-.")[-1:].isalpha()):
            break
        return start, term
    return 0, None


def _whole_term(text: str) -> bool:
    term = term_at(text, 0)
    return bool(term and term.end == len(text))


def _is_plain(word: str) -> bool:
    return word in group("plain")


def _is_kind(word: str) -> bool:
    is_symbol = word[:1] in SYMBOLS and (word[1:] in ("", "bias") or _is_plain(word[1:]))
    return is_symbol or word in meanings("kind")


def _is_other_voltage(suffix: str) -> bool:
    """Whether the rest of a voltage's name makes it another: Vg-Vth, Vgs(th), Vd_max, Vg/Vd."""
    words = words_in(suffix)
    is_setting = len(words) == 1 and words[0] in group("setting") - {"stress", "sweep", "step"}
    is_threshold = any(word.startswith("vt") for word in words[:1])
    return is_setting or is_threshold or not _FORMULA_SIGNS.isdisjoint(suffix)


def _without_bars(stem: str) -> tuple[str, bool]:
    """The name inside "|Id|" or "abs(Id)", and whether it was inside."""
    if stem.startswith("|") and stem.count("|") > 1:
        return stem.replace("|", "", 2), True
    if stem[:3].lower() == "abs" and len(stem) > 3:
        inner = stem[3:].lstrip(" _")
        return inner[1:].replace(")", "", 1) if inner.startswith("(") else inner, True
    return stem, False


def _factor_start(text: str) -> int:
    """Where a unit with a power of ten begins; 0 if there is none."""
    found = _FACTOR.search(text)
    if not found or not text[0].isalpha() or "=" in text or ":" in text[: found.start()]:
        return 0
    before = text[: found.start()]
    opening = max(map(before.rfind, "([{"))
    if opening > max(map(before.rfind, ")]}")):
        return opening
    before = before.rstrip()
    return len(before) - before.endswith(tuple("x×*·/")) if len(before) > 1 else 0


def _bracket_start(text: str) -> int:
    """Where the bracket opens that closes the text; 0 if none does."""
    depth = 0
    for at in reversed(range(len(text))) if text[-1:] in _CLOSING else ():
        depth += (text[at] in _CLOSING) - (text[at] in _CLOSING.values())
        if not depth:
            return at
    return 0


def _unit_and_rest(si_unit: str, unit: str, rest: str, in_brackets: bool) -> tuple[str, str]:
    """Put right what only the quantity can tell: "Id (M1)" has no unit, and "Id_nA_2" has one."""
    unit = unit.strip(" ,;")
    is_letter = len(unit) == 1 and not in_brackets and unit.upper() not in ("V", si_unit)
    if is_remark(unit, si_unit) or is_letter:
        unit, rest = "", f"{rest} {unit}"
    words = re.finditer(r"[(\[<]?+(?<![^\W_])([^\W\d_]++(?:/[µμumc]++)?+)(?![^\W_])[)\]>]?+", rest)
    for word in words if not unit else ():
        stands_out = len(word[0]) > 1  # a lone A may as well name a device
        if stands_out and conversion(word[1].partition("/")[0], si_unit):
            return word[1], rest[: word.start()] + rest[word.end() :]
    return unit, rest


def _trimmed(suffix: str) -> str:
    is_negative = re.search(r"[ _(]-\d", suffix)  # "Id_-40C"
    return suffix.strip(" _()[]#@:," if is_negative else " _.-()[]#@:,")


def _is_unit(text: str) -> bool:
    top, _, bottom = text.partition("/")
    if bottom:
        return bool(conversion(top, "A") and conversion(bottom, "m"))
    return any(conversion(text, unit) for unit in ("V", "A", "K", "m", "s", "Gy"))
