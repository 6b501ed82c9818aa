"""Lines into cells: which delimiter a file uses, and how to split by it."""

import csv
import re
from collections.abc import Sequence

from vtkit_formats.text.numbers import STATUS_LETTERS, is_number, unit_scale

SPACES = " "  # as a delimiter: any run of white space
COMMA_AND_SPACE = ", "  # the one delimiter with a comma that leaves room for decimal commas
LINE_BREAK = "\u2028"  # within a cell, so that each row stays one line
DELIMITERS = ("\t", ";", "|", ",", SPACES)

_WORD = re.compile(r""""[^"]*"(?!\S)|'[^']*'(?!\S)|\S+""")
_PLAIN_NUMBERS = re.compile(r"[-+.,\deE\s]*")
_TWO_NUMBERS = re.compile(r"[-+]?[\d.][-+.,\deE]*\s+[-+]?[\d.][-+.,\deE\s]*")
_RUN_TOGETHER = re.compile(r"(?<=\d[eE][-+]\d\d)(?=[-+]\d?\.\d)")  # Fortran's fixed widths
_GUARDED = tuple("=+-@.0123456789")
_SAMPLE_LINES = 12


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes, surrounding spaces or empty cells at the end."""
    if delimiter == SPACES:
        return _split_at_spaces(line)
    if '"' in line and delimiter != COMMA_AND_SPACE:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    if delimiter == COMMA_AND_SPACE:
        cells[-1] = cells[-1].rstrip(",")
    if "'" in line or '"' in line:
        cells = [_unquoted(cell) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def sniff(lines: Sequence[str]) -> str:
    """The delimiter under which most lines are rows of numbers."""
    sample = _sample(lines)
    if has_decimal_commas(sample):
        return COMMA_AND_SPACE
    present = [d for d in DELIMITERS if d == SPACES or any(d in line for line in sample)]
    scores = {}
    for delimiter in present:
        scores[delimiter] = sum(_holds_numbers(split(line, delimiter)) for line in sample)
        if scores[delimiter] > 0.8 * len(sample):
            return delimiter
    best = max(scores.values())
    if not best:
        return max(present, key=lambda d: sum(d in line for line in sample))
    return next(delimiter for delimiter in present if scores[delimiter] >= 0.7 * best)


def has_decimal_commas(lines: Sequence[str]) -> bool:
    """Whether lines are like "0,05, 1,2E-06", with a space only after the commas between cells."""
    spaced = [line for line in lines if re.search(r"\d, +[-+]?\d", line)]
    if len(spaced) <= len(lines) / 2 or any(re.search(r'\d\.\d|[\t;"]', line) for line in spaced):
        return False
    cells = [cell for line in spaced for cell in split(line, COMMA_AND_SPACE) if "," in cell]
    widths = {line.count(COMMA_AND_SPACE) for line in spaced[:-1]}
    return bool(cells) and all(map(is_number, cells)) and len(widths) == 1


def _sample(lines: Sequence[str]) -> list[str]:
    """Lines from all over the file, preferring those that look like data to those of a header."""
    spread = [line[:2000] for line in lines[:: max(1, len(lines) // (4 * _SAMPLE_LINES))]]
    numeric = [
        line for line in spread if len(re.findall(r"\d", line)) > 1 and line[:1] not in "#!%"
    ]
    mostly = [line for line in numeric if len(re.findall(r"\d", line)) > len(line) / 4]
    chosen = mostly if len(mostly) > 2 else numeric or spread
    return chosen[:: max(1, len(chosen) // _SAMPLE_LINES)]


def _holds_numbers(cells: list[str]) -> bool:
    cells = cells[:40]
    return sum(map(is_number, cells)) > 1 and not any(map(_TWO_NUMBERS.fullmatch, cells))


def _unquoted(cell: str) -> str:
    # A spreadsheet's two ways to keep a cell as text: '0.05 and ="0.05".
    if cell[:1] == "'" and cell.count("'") == 1 and cell[1:2] in _GUARDED:
        return cell[1:]
    cell = cell[1:] if cell[:2] == '="' else cell
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\""
    return cell[1:-1].strip() if is_quoted else cell


def _split_at_spaces(line: str) -> list[str]:
    """Words, keeping a number with its unit and status letter and a name with its "(unit)"."""
    if _PLAIN_NUMBERS.fullmatch(line):
        return _RUN_TOGETHER.sub(" ", line).split()
    if (remark := line.find(" # ")) > 0 and _TWO_NUMBERS.fullmatch(line[:remark].strip()):
        return line[:remark].split()
    cells: list[str] = []
    words = _WORD.findall(line)
    for index, word in enumerate(words):
        before = words[index - 1] if index else ""
        if cells and _belongs_to(before, word, cells[-1], words[index + 1 : index + 2]):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return [_unquoted(cell) for cell in cells]


def _belongs_to(before: str, word: str, cell: str, following: list[str]) -> bool:
    if word[0] in "([" and before[0] not in "([" and not is_number(before):
        return True
    if word[0] == "=" or (before == "=" and cell != "="):
        return True
    if cell in STATUS_LETTERS and cell in "CTXV":
        return is_number(word)
    if not is_number(before) or unit_scale(word) is None:
        return False
    # Between two numbers a lone C is a compliance mark or Celsius, and a lone n a polarity.
    is_celsius = word == "C" and not following and "e-" not in before.lower()
    return word not in "npfumkCTXNS" or is_celsius
