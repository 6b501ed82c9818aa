"""What a line of a header, a title or the name of a sheet states: "VDS = 50 mV", "Wafer 7"."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

from vtkit_core.errors import UsageError
from vtkit_core.units import PREFIXES, conversion, parse_quantity
from vtkit_core.vocabulary.bare_units import bare_unit
from vtkit_core.vocabulary.terms import term_at, terminal_of, whole_names
from vtkit_core.vocabulary.tokens import (
    NUMBER,
    WORD,
    find_known,
    known_at,
    plain,
    skip,
    with_digits_alike,
    word_starts,
    words_in,
)
from vtkit_core.vocabulary.values import Value, parse_value
from vtkit_core.vocabulary.words import JOINERS, group, meaning, meanings, spellings, squeezed

CELL = "\t"  # between the cells of a row that is given as one line
# From the outside in. Together they name a transistor in a tester's log.
PLACES = ("lot", "wafer", "die", "x", "y", "site", "module", "device")

_LONGEST = 1000  # characters of a line that are looked at
_STATED = ("T", "W", "L", "dose", "stress_time", "polarity", "device", "lot", "wafer")
_LEVEL = frozenset(("bias", "const", "constant", "level", "voltage"))  # may follow "Vd"
_BRACKETED = re.compile(r" *+(?:[(\[]([^()\[\],=\t]{1,12}+)[)\]]|/ ?+([^\s=:,;]{1,6}+))")
_SIGN = re.compile(r"[ .]*+\t?+ *+[=:]|\.{3,}+| ++\.{3,}+| *+\t")
_UNIT = re.compile(r" {0,2}+\t?+[(\[]?+((?:(?i:deg(?:rees)?+)\.?+ ?+|° ?+)?+[^\W\d_]++)[)\]]?+")
_RATIO = re.compile(r"[Ww] *+[/x] *+[Ll](?![^\W\d_])")
# After a value, these show a range, a list or a formula rather than one level.
_GOES_ON = re.compile(r"\s*+(?:(?i:to|and)|\.\.++|->|[-–~:/*,;&+])?+\s*+[-+]?+\.?+\d")
_READING = re.compile(r"[A-Z]{2}[VI](?=[-+])|N(?=[-+ ] ?+[\d.])")  # an instrument's own letters
_LABEL = re.compile(r"\( *+-?+\d++ *+, *+-?+\d++ *+\)|-?+\d++, ?+-?+\d++\b|[^\s,;=*|]++")
_INSTRUMENT = re.compile(r"(?:hp ?+)?+(?:(?:b15|b29|41|42|24|26)\d\d[abc]|b15\d\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Statement:
    """One quantity and its value, in SI units or as a label.

    value    None for a range or a list, and where there is a `problem`.
    unit     As written, or the one that was `assumed` for a bare number.
    origin   "header", "sheet" or "path".
    text     The value as written; empty for a range or a list.
    guessed  The key only suggests the quantity, as "bias voltage" does the drain's.
    """

    quantity: str
    value: Value | None
    unit: str = ""
    origin: str = "header"
    assumed: bool = False
    text: str = ""
    problem: str = ""
    guessed: bool = False


class _Key(NamedTuple):
    quantity: str
    written: str
    unit: str
    has_sign: bool
    end: int  # where the value may begin


@lru_cache(maxsize=4096)
def statements(line: str, origin: str = "header", *, log: bool = False) -> tuple[Statement, ...]:
    """Everything that a line states, in order. Cells of a row are joined by `CELL`.

    A tester's `log` is terse: it leaves out signs ("SITE 3 DUT N1") and names more places.
    """
    line = plain(line[:_LONGEST]).replace('"', " ").lstrip("#!%/* \t")
    if (whole := NUMBER.match(line)) and _is_temperature(line[whole.end() :]):
        return (stated("T", line, origin=origin),)
    found: list[Statement] = []
    done = 0
    for start in word_starts(line):
        is_inside = start < done or line[max(start - 1, 0) : start].isalnum()
        if is_inside or not (key := _key_at(line, start, log)):
            continue
        is_first = not line[:start].rpartition(CELL)[2].strip(" ([")
        own, end = (
            _read_value(line, key, origin, log) if key.has_sign or is_first or log else ([], 0)
        )
        if not _is_of_something_else(line, done, start, key):
            found += [replace(one, guessed=bool(meaning("key", key.written))) for one in own]
        done = max(end, start + len(key.written))
    return tuple(found)


@lru_cache(maxsize=4096)
def stated(
    quantity: str, text: str, key: str = "", origin: str = "header", *, on_chuck: bool = False
) -> Statement:
    """The statement that a quantity is `text`, a number with or without its unit."""
    number = NUMBER.match(text)
    digits = re.sub("[dD]", "e", number[0]).replace(",", ".") if number else ""
    unit = text[len(digits) :].strip()
    unit = unit.lower() if unit in ("U", "N", "M") else unit  # printers with capitals only
    try:
        guess = "" if unit else bare_unit(quantity, parse_quantity(digits), key, on_chuck=on_chuck)
        value = parse_value(quantity, digits + unit, guess or "K" * (quantity == "T"))
    except UsageError as error:
        return Statement(quantity, None, unit, origin, text=text, problem=str(error))
    return Statement(quantity, value, unit or guess, origin, bool(guess), text)


@lru_cache(maxsize=4096)
def key_of(text: str, *, log: bool = False) -> tuple[str, str]:
    """The quantity that a whole text is the key of, and its unit: "Temp (C)" gives ("T", "C")."""
    line = plain(text.strip()[:_LONGEST])
    key = _key_at(line, 0, log)
    return (key.quantity, key.unit) if key and key.end == len(line) else ("", "")


def speaks_of_treatment(text: str) -> bool:
    """Whether the biases and temperatures after this text are those of a stress or an anneal."""
    words, is_treatment = ["", *words_in(text), ""], False
    for before, word, after in zip(words, words[1:], words[2:], strict=False):
        if word in group("treatment", "stress"):
            is_treatment |= before not in group("fresh", "later") and after != "time"
        is_treatment &= not word.startswith("measur")
    return is_treatment


@cache
def _keys(log: bool) -> dict[str, str]:
    keys = {
        word: quantity
        for word, quantity in whole_names().items()
        if quantity in _STATED or (log and quantity in PLACES)
    }
    for word, quantity in meanings("log_key").items() if log else ():
        keys |= {word + after: quantity for after in ("", *spellings("after")["device"])}
    return keys | meanings("key")


@lru_cache(maxsize=4096)
def _longest_key(line: str, start: int, log: bool) -> tuple[str, int]:
    """The quantity whose key begins here, and where that ends; empty if there is none."""
    found = [(_keys(log)[word], end) for word, end in known_at(line, start, _keys(log))]
    # "DEVICE NO1" names a device, and two spaces part two keys.
    found = [(name, end) for name, end in found if "  " not in line[start:end]]
    if (term := term_at(line, start)) and term.quantity[0] == "V":
        levels = known_at(line, skip(line, term.end, JOINERS), _LEVEL)
        found += [(term.quantity, end) for end in (term.end, *(end for _, end in levels))]
    if ratio := _RATIO.match(line, start):
        found.append(("W/L", ratio.end()))
    if (word := WORD.match(line, start)) and len(word[0]) > 2 and terminal_of(word[0]):
        found.append((f"V{terminal_of(word[0])}?", word.end()))  # a bias only if it is in volts
    found = [(name, end) for name, end in found if not line[end : end + 1].isalnum()]
    return max(found, key=lambda key: key[1], default=("", start))


def _key_at(line: str, start: int, log: bool) -> _Key | None:
    quantity, end = _longest_key(with_digits_alike(line), start, log)
    if not quantity:
        return None
    written, unit = line[start:end], ""
    if (bracket := _BRACKETED.match(line, end)) and not NUMBER.match(bracket[1] or bracket[2]):
        inside = (bracket[1] or bracket[2]).strip()
        if _is_unit(inside) or inside.lower().startswith(("smu", "ch")):
            unit, end = inside * _is_unit(inside), bracket.end()
    elif line[end : end + 1] == "_" and (word := WORD.match(line, end + 1)) and _is_unit(word[0]):
        unit, end = word[0], word.end()
    sign = _SIGN.match(line, end) or _SIGN.match(line, skip(line, end, " .#"))
    end = skip(line, sign.end() if sign else end, " \t,;#")
    end += line[end : end + 2] == ". "  # "No. 5"
    return _Key(quantity, written, unit, bool(sign), skip(line, end, " "))


def _is_of_something_else(line: str, done: int, start: int, key: _Key) -> bool:
    """Whether the words before a key change its meaning: "Max Vd", "Pad width", "Stress: Vg"."""
    before = line[done:start].rstrip(" _.")
    is_near = before[-1:].isalpha() and start - done - len(before) < 2
    word = words_in(before)[-1] if is_near else ""
    is_word = len(word) > 2 and word not in group("harmless")
    is_noun = key.quantity in ("T", "W", "L", "polarity") and len(key.written) > 3
    if word in group("setting") or (is_word and (is_noun or word in group("other_thing"))):
        return True
    return key.quantity[0] in "VT" and speaks_of_treatment(line[:start])


def _read_value(line: str, key: _Key, origin: str, log: bool) -> tuple[list[Statement], int]:
    """What is stated of a key, and where that ends."""
    quantity, at = key.quantity, key.end
    if quantity in PLACES:
        label = _label(line, key, log)
        return list(_labelled(quantity, label, origin)), at + len(label)
    if quantity == "polarity":
        kinds = (meanings("polarity")[w] for w, _ in known_at(line, at, meanings("polarity")))
        word = WORD.match(line, at)
        kind = next(kinds, word[0].lower() if word else "")
        return [Statement(quantity, kind, "", origin, text=kind)] * (kind in ("n", "p")), at
    if log and (letters := _READING.match(line, at)):
        at = skip(line, letters.end(), " ")
    digits, unit, end = _amount(line, at + (line[at : at + 1] == "("))
    if quantity == "W/L":
        other, last, stop = _amount(line, skip(line, end, " /x"))
        if not (digits and other):
            return [], end
        sizes = {"W": digits + (unit or last or key.unit), "L": other + (last or key.unit)}
        return [stated(name, text, name, origin) for name, text in sizes.items()], stop
    unit = unit or key.unit
    if quantity.endswith("?"):
        quantity, digits = quantity[:-1], digits * bool(conversion(unit, "V"))
    elif not digits and quantity[0] == "V" and key.has_sign and log:
        return [Statement(quantity, None, "", origin)] * bool(line[at:].strip()), at  # VD=VDD
    if not digits:
        return [], at
    if _GOES_ON.match(line, end):
        return [Statement(quantity, None, unit, origin)], end
    found = stated(quantity, digits + unit, key.written, origin, on_chuck=log)
    # A bare "t" or "l" is as often a time, a thickness or a counter.
    is_doubtful = key.written in ("t", "l", "w") or (len(key.written) == 1 and not key.has_sign)
    is_sound = unit and not found.problem
    is_size = log and quantity != "T" and not found.problem
    return [found] * bool(is_sound or is_size or not is_doubtful), end


def _amount(line: str, at: int) -> tuple[str, str, int]:
    """The number at this place, its unit, and where they end."""
    if not (number := NUMBER.match(line, at)):
        return "", "", at
    digits, end = number[0].replace(",", "."), number.end()
    if word := _UNIT.match(line, end):
        is_glued = word.start(1) == end and word[1].lower() not in ("x", "to")
        key = _key_at(line, word.start(1), True)
        is_key = bool(key and NUMBER.match(line, key.end)) or line[word.end() :].lstrip()[:1] == "="
        if word[1][-1] == "x" and _is_unit(word[1][:-1]):  # 10ux1u
            return digits, word[1][:-1], word.end(1) - 1
        if is_glued or (_is_unit(word[1]) and not is_key):
            return digits, word[1], word.end()
    return digits, "", end


def _label(line: str, key: _Key, log: bool) -> str:
    """The label after a key. Without a sign between them it must look like one."""
    first = _label_word(line, key.end)
    if not first:
        return ""
    if key.quantity in ("x", "y"):
        return first.rstrip(")") * first.rstrip(")").lstrip("+-").isdigit()
    looks_like_one = first[0].isdigit() or (log and any(c.isdigit() or c == "_" for c in first))
    if log and key.quantity == "device":
        looks_like_one |= len(first) == 1 or any(find_known(first, meanings("polarity")))
    if not (key.has_sign or looks_like_one):
        return ""
    end = key.end + len(first)
    while (key.quantity == "device" or not log) and line[end : end + 1] == " ":
        word = _label_word(line, end + 1)
        following = _key_at(line, end + 1, log)
        if not word[:1].isalnum() or (following and (following.has_sign or len(word) > 1)):
            break
        end += 1 + len(word)
    return line[key.end : end]


def _label_word(line: str, at: int) -> str:
    found = _LABEL.match(line, at)
    word = found[0] if found else ""
    is_key = line[skip(line, at + len(word), " ") :][:1] in ("=", ":") or word.endswith(":")
    is_remark = squeezed(word.strip("()[]").replace("'", "")) in group("remark")
    if word.endswith(":") and word[0].isdigit():  # "Device 2: NMOS"
        return word[:-1]
    if ":" in word and _key_at(line, at, True):
        return ""
    return "" if is_key or is_remark or meaning("sweep", word) in ("transfer", "output") else word


def _labelled(quantity: str, label: str, origin: str) -> Iterator[Statement]:
    label = label.strip("'#")
    place = [part.strip() for part in label.strip("()").split(",")]
    if len(place) == 2 and quantity in ("site", "die"):
        for name, part in zip("xy", place, strict=True):
            yield Statement(name, part, "", origin, text=part)
    elif label:
        yield Statement(quantity, label, "", origin, text=label)


def is_no_name(label: str) -> bool:
    """Whether a label is that of an instrument or a kind of device, and so of many transistors."""
    is_kind = squeezed(label) in group("no_name") or meaning("polarity", label)
    is_maker = not group("maker").isdisjoint(words_in(label)[:1])
    return bool(is_kind or is_maker or _INSTRUMENT.fullmatch(label) or key_of(label)[0])


def _is_temperature(unit: str) -> bool:
    return unit.strip()[-1:] in ("C", "K") and bool(conversion(unit, "K"))


def _is_unit(word: str) -> bool:
    is_prefix = word in PREFIXES or word in ("U", "N")
    units = ("V", "A", "K", "m", "s", "Gy", "ohm", "Hz")
    return is_prefix or any(conversion(word, unit) for unit in units)
