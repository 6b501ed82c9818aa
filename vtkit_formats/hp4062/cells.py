"""A line of a log as cells: 4142B and 4145 readings, HP BASIC numbers, and words."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from vtkit_core import Status
from vtkit_formats.text.numbers import STATUS_LETTERS, parse_cell, unit_scale

NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ED][-+]?[0-9]{1,3})?"
_LETTER = f"[{''.join(STATUS_LETTERS)}]"
# Status, channel, and V or I. The 4145 sends the status alone.
HEAD = rf"{_LETTER}[A-X][VI]"
_DIGITS = r"[0-9]{1,3}[.,][0-9]+E[-+][0-9]{2,3}"
READING = re.compile(rf"(?<![A-Z])(?:{HEAD} ?|N)[-+ ]{_DIGITS}", re.IGNORECASE)

_WHOLE_READINGS = re.compile(rf"(?:[\s,]*(?:{HEAD}|{_LETTER})[-+ ]{_DIGITS})+[\s,]*")
_PREFIXED = re.compile(rf"({HEAD}|{_LETTER}(?=.*[.+-]))({NUMBER})", re.IGNORECASE)
_SUFFIXED = re.compile(rf"({NUMBER})({_LETTER}|\*|[PUM])")
_EXPONENT = re.compile(r"[0-9.][ED][-+]?[0-9]", re.IGNORECASE)
# A full field leaves no blank before the next sign or the next reading.
_TOUCHING = re.compile(
    rf"(?<=[0-9.])(?=[-+][0-9]*\.)|(?<=[0-9])(?={HEAD}[-+])|(?<=E[-+][0-9]{{2}})(?={_LETTER}[-+])"
)
_LOOSE_SIGN = re.compile(r"(?<![^\sA-Z,;])([-+]) {1,2}(?=[0-9]*\.[0-9])")
_COMMA_NUMBER = re.compile(r"[A-Za-z]{0,3}[-+]?[0-9]*,[0-9]+(?:[EeDd][-+]?[0-9]+)?[^\W\d]{0,2}")
_MARKS = {
    r"ok|pass(ed)?|good|norm(al)?": 0,
    r"comp(l|liance)?|lim(it)?": Status.COMPLIANCE,
    r"ovfl?|over(flow|range)?|ovr": Status.OVERFLOW,
    r"osc(illation)?": Status.OSCILLATION,
    r"err(or)?|invalid|bad": Status.INVALID,
}


class Cell(NamedTuple):
    """A number in SI units, or a word (`value` is None).

    `head` has the letters before a reading. `text` is the word as printed, without them.
    """

    text: str
    value: float | None
    unit: str = ""
    status: int = 0
    head: str = ""

    @property
    def tag(self) -> str:
        """Channel and kind of a 4142B reading: "AI" is the current of channel A."""
        return self.head[1:]


def unwrap(lines: list[str]) -> list[str]:
    """Mend readings that a printer's right margin cut in two. Line numbers stay as they are."""
    lines = list(lines)
    for index in range(len(lines) - 1):
        whole, comma, tail = lines[index].rpartition(",")
        if comma and tail.strip() and _WHOLE_READINGS.fullmatch(whole):
            rest = lines[index + 1].partition(",")[0]
            if _WHOLE_READINGS.fullmatch(tail + rest) and not _WHOLE_READINGS.fullmatch(tail):
                lines[index], lines[index + 1] = whole, tail + lines[index + 1]
    return lines


def words_of(line: str) -> list[str]:
    """The words of a line. A cell left empty between commas or semicolons is ""."""
    line = line.replace('"', "").replace("−", "-").strip().rstrip(",; \t")
    if "," in line and "." not in line:
        spaced = re.split(r"[\s;|]+", line)
        if len(spaced) > 1 and all(_COMMA_NUMBER.fullmatch(w) for w in spaced if "," in w):
            line = line.replace(",", ".")
    line = _LOOSE_SIGN.sub(r"\1", line)
    fields = re.split("[,;]", _TOUCHING.sub(" ", line).replace("|", " "))
    return [word for field in fields for word in field.split() or [""]] if line else []


def cells_of(words: list[str]) -> list[Cell]:
    """The cells of a row, each with the status letters and the unit printed beside it."""
    cells: list[Cell] = []
    exponents = [bool(_EXPONENT.search(word)) for word in words]
    scientific = any(exponents)
    # "1.0E-3 N 2.0E-3 C" has its letters behind the numbers, and the 4145 has them in front.
    behind = len(words) > 1 and words[-1] in STATUS_LETTERS and words[0] not in STATUS_LETTERS
    has_amperes = any(re.fullmatch(r"[fpnuµm]?a", word, re.IGNORECASE) for word in words[1:])
    head = ""
    for index, word in enumerate(words):
        cell, last = _cell(word, scientific), cells[-1] if cells else Cell("", None)
        if cell.value is not None:
            cells.append(_headed(cell, head) if head else cell)
            head = ""
            continue
        following = _cell(words[index + 1], scientific) if words[index + 1 :] else Cell("", None)
        leads = following.value is not None and not following.head and not head
        is_bare = last.value is not None and not last.unit and not last.head
        if word.upper() in STATUS_LETTERS and leads and exponents[index + 1] and not behind:
            is_letter = not (word in "Vv" and is_bare and has_amperes)
        else:
            is_letter = word in STATUS_LETTERS and not (word == "V" and is_bare)
        if leads and ((is_letter and not behind) or re.fullmatch(HEAD, word, re.IGNORECASE)):
            head = word.upper()
        elif last.value is not None and (mark := _mark(word, is_letter)) is not None:
            cells[-1] = last._replace(status=last.status | mark)
        elif is_bare and unit_scale(word) and (joined := parse_cell(f"{last.text} {word}")):
            cells[-1] = last._replace(value=joined.value, unit=joined.unit)
        else:
            cells.append(cell)
    return cells


def _mark(word: str, is_letter: bool) -> int | None:
    if is_letter:
        return STATUS_LETTERS[word.upper()]
    word = word.strip("*()<>[]!").lower()
    return next((int(mark) for text, mark in _MARKS.items() if re.fullmatch(text, word)), None)


def _headed(cell: Cell, head: str) -> Cell:
    return cell._replace(status=cell.status | STATUS_LETTERS[head[0]], head=head)


@lru_cache(maxsize=4096)
def _cell(word: str, scientific: bool) -> Cell:
    if match := _PREFIXED.fullmatch(word):
        return _headed(_cell(match[2], scientific), match[1].upper())
    if match := _SUFFIXED.fullmatch(word):
        digits, letter = match.groups()
        # A printer with capitals only writes 1.2N for nano; beside exponents, N is a status.
        if letter in "PUM" or (letter in "NF" and not scientific):
            return _cell(digits + letter.lower(), scientific)._replace(text=word)
        if letter != "V":
            mark = STATUS_LETTERS.get(letter, int(Status.INVALID))
            return _cell(digits, scientific)._replace(text=word, status=mark)
    if re.fullmatch(r"[*$]{3,}", word):  # a number too wide for its field
        return Cell(word, math.nan, status=int(Status.OVERFLOW))
    parsed = parse_cell(word)
    # nA in capitals would pass for "not available".
    if parsed is None or word.lower() == "na":
        return Cell(word, None)
    return Cell(word, parsed.value, parsed.unit, parsed.status)
