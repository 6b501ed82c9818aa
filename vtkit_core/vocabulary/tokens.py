"""Text as words and numbers. No pattern here backtracks, so the time grows with the length."""

import re
from collections.abc import Container, Iterator
from functools import cache, lru_cache
from unicodedata import normalize

from vtkit_core.vocabulary.words import JOINERS, spellings

WORD = re.compile(r"[^\W\d_]++")
# With a decimal point or comma, and with Fortran's D for the exponent.
NUMBER = re.compile(r"[-+]?+(?:\d++(?:[.,]\d++|\.(?!\.))?+|\.\d++)(?:[eEdD][-+]?+\d{1,3}+)?+")
LONGEST_WORD = 28  # letters, once squeezed

_RAISED = re.compile(r"(?<=10)[⁻⁰¹²³⁴-⁹]")
_ONES = str.maketrans("0123456789", "1" * 10)
_FIRST_IDEOGRAPH = "\u3040"  # from here on, scripts put no spaces between words


@lru_cache(maxsize=256)  # the names of folders come again for each file
def plain(text: str) -> str:
    """Text with ordinary letters, digits and units: ㎂ and мкА are uA, and 10⁻⁶ is 10^-6."""
    if not text.isascii():
        text = normalize("NFKC", _RAISED.sub(r"^\g<0>", text)).replace("−", "-")
    pattern, units = _unit_spellings()
    return pattern.sub(lambda found: units[found[0]], text)


@cache
def _unit_spellings() -> tuple[re.Pattern[str], dict[str, str]]:
    units = {word: unit for unit, written in spellings("unit").items() for word in written}
    choices = "|".join(map(re.escape, sorted(units, key=len, reverse=True)))
    return re.compile(rf"(?<![^\W\d_])(?:{choices})(?![^\W\d_])"), units


def with_digits_alike(text: str) -> str:
    """The text with each digit as 1, so that what is found in one name of a lot serves for all."""
    return text.translate(_ONES)


def is_edge(text: str, at: int) -> bool:
    """Whether one word may end and another begin here, also as in "gateVoltage"."""
    if at <= 0 or at >= len(text):
        return True
    before, after = text[at - 1], text[at]
    if not (before.isalpha() and after.isalpha()):
        return True
    return (before.islower() and after.isupper()) or max(before, after) >= _FIRST_IDEOGRAPH


def word_starts(text: str) -> list[int]:
    """Where words begin."""
    return list(_word_starts(with_digits_alike(text)))


@lru_cache(maxsize=4096)
def _word_starts(text: str) -> tuple[int, ...]:
    return tuple(at for at, letter in enumerate(text) if letter.isalpha() and is_edge(text, at))


def words_in(text: str) -> list[str]:
    """The words of a text, in lower case: "Id_stdErr2" has id, std and err."""
    starts = word_starts(text)
    pieces = (text[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False))
    return [found[0].lower() for piece in pieces if (found := WORD.match(piece))]


def known_at(text: str, start: int, known: Container[str]) -> Iterator[tuple[str, int]]:
    """Each known squeezed word that begins at `start`, with its end, the shortest first."""
    word = ""
    for at in range(start, min(len(text), start + 2 * LONGEST_WORD)):
        if text[at].isalpha():
            word += text[at].lower()
            if word in known:
                yield word, at + 1
        elif text[at] not in JOINERS or not word:
            return


def find_known(text: str, known: Container[str]) -> Iterator[tuple[str, int, int]]:
    """The known whole words of a text, each as long as it can be, with their start and end."""
    done = 0
    for start in word_starts(text):
        whole = [(word, end) for word, end in known_at(text, start, known) if is_edge(text, end)]
        if whole and start >= done:
            word, done = whole[-1]
            yield word, start, done


def skip(text: str, at: int, characters: str) -> int:
    """The position after any of these characters."""
    while at < len(text) and text[at] in characters:
        at += 1
    return at
