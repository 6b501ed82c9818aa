"""Finding the runs of data rows in a sheet, and the text above each."""

import re
from dataclasses import dataclass, field
from itertools import groupby

from vtkit_core import ReadError
from vtkit_core.vocabulary import facts_in, kind_of, names_things, terminal_of
from vtkit_formats.text.numbers import is_number, parse_cell
from vtkit_formats.text.sheets import Sheet

_COMMENT = re.compile(r"(#(?!N/A|REF|NUM|VALUE|DIV)|!|%|//)")
_MISTYPED = re.compile(r"[-+]?(\S?\d*[.,]\d+|[Ol])")
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|mean|average|avg|median|m(in|ax)(imum)?|std\.? ?(dev)?|stdev):?",
    re.IGNORECASE,
)
_ONLY_NUMBERS = re.compile(r"\s*+[-+]?\.?\d[-+.\deE]*+[,;\s]++[-+]?\.?\d[-+.,;\deE\s]*+")
_SHORTEST = 3  # rows; fewer beside a longer run are settings or a summary


class _Label(str):
    """A first cell that opens with a comment sign but names a device: "#2"."""


@dataclass
class Stretch:
    """Indices of the text rows `above` a run of `data` rows."""

    above: list[int] = field(default_factory=list)
    data: list[int] = field(default_factory=list)


def find_blocks(sheet: Sheet) -> list[Stretch]:
    """The runs of data in a sheet. Blank rows do not end a run; rows of text do."""
    rows = sheet.rows
    filled = [index for index, row in enumerate(rows) if row]
    _mark_labels(rows, filled)
    blocks = [Stretch()]
    numeric: list[int] = []  # the columns that hold numbers in the present run
    for position, index in enumerate(filled):
        row, block = rows[index], blocks[-1]
        if block.data and len(row) > 1 and _ONLY_NUMBERS.fullmatch(sheet.lines[index]):
            block.data.append(index)  # the usual case, decided at once
            continue
        following = [rows[i] for i in filled[position + 1 : position + 3]]
        goes_on = block.data and (
            _continues(row, numeric, following)
            or _is_relabelled(row, rows[block.data[-1]], numeric, following)
        )
        if goes_on and not _sums_up(row, rows[block.data[-1]], following):
            block.data.append(index)
            continue
        if block.data:
            blocks.append(block := Stretch())
        if numeric := _starts(row, following):
            block.data.append(index)
        else:
            block.above.append(index)
    for block in blocks if len(blocks) > 1 or blocks[0].data else []:
        _check_text(sheet, block.above)
    return _without_scraps([block for block in blocks if block.data], rows)


def _mark_labels(rows: list[list[str]], filled: list[int]) -> None:
    """Tell a device named "#2" from rows that were commented out: it heads a run of its own."""
    marked = [index for index in filled if len(rows[index]) > 2 and is_comment(rows[index])]
    if len(marked) < _SHORTEST:
        return
    widths = {len(row) for row in map(rows.__getitem__, filled[:200]) if _opens_with_name(row)}
    plain = {rows[index][0] for index in filled}
    for label, group in groupby(marked, lambda index: rows[index][0]):
        run, bare = list(group), label.lstrip("#!%/")
        is_whole = len(rows[run[0]]) in widths and sum(map(is_number, rows[run[0]])) > 1
        if len(run) >= _SHORTEST and is_whole and bare[:1].strip() and bare not in plain:
            for index in run:
                rows[index][0] = _Label(label)


def _opens_with_name(row: list[str]) -> bool:
    return names_things(row[0]) or row[0] == "source"  # as vtkit's own tables do


def _is_relabelled(
    row: list[str], before: list[str], numeric: list[int], following: list[list[str]]
) -> bool:
    """Whether a table whose devices were numbered goes on with one that has a name."""
    others = numeric[1:]
    is_alike = len(row) == len(before) and len(others) > 1 and not is_comment(row)
    if not (is_alike and all(i < len(row) and is_number(row[i]) for i in others)):
        return False
    label = row[numeric[0]]
    return any(other[numeric[0] :][:1] == [label] for other in (before, *following[:1]))


def _check_text(sheet: Sheet, indices: list[int]) -> None:
    """Rows of numbers under another delimiter would pass for text, and be lost."""
    lost = [index for index in indices if _ONLY_NUMBERS.fullmatch(sheet.lines[index][:200])]
    if len(lost) > _SHORTEST:
        raise ReadError(
            f"the numbers from {sheet.place(lost[0])} are separated unlike the others",
            "Use one delimiter throughout, or split the file",
        )


def is_comment(row: list[str]) -> bool:
    """Whether a row opens with a comment sign."""
    return bool(_COMMENT.match(row[0])) and not isinstance(row[0], _Label)


def is_summary(cell: str) -> bool:
    """Whether a cell is a word such as "Total"."""
    return bool(_SUMMARY.fullmatch(cell))


def _sums_up(row: list[str], before: list[str], following: list[list[str]]) -> bool:
    """Whether a row is one of totals. "max" as the name of a corner labels a whole sweep."""
    return is_summary(row[0]) and all(other[0] != row[0] for other in (before, *following[:1]))


def _numeric_columns(row: list[str]) -> list[int]:
    return [] if is_comment(row) else [i for i, cell in enumerate(row) if is_number(cell)]


def _is_lone_title(row: list[str], following: list[list[str]]) -> bool:
    """Whether a row is like "300 K", rather than a voltage whose current is missing."""
    if len(row) > 1 or not following:
        return False
    return (
        not _numeric_columns(following[0]) or row[0][-1].isalpha() > following[0][0][-1:].isalpha()
    )


def _starts(row: list[str], following: list[list[str]]) -> list[int]:
    """The numeric columns of the run that this row opens; none if the row is text."""
    own = _numeric_columns(row)
    if not own or _is_lone_title(row, following) or _sums_up(row, [""], following):
        return []
    below = [set(_numeric_columns(other)) for other in following]
    if not below or len(below[0]) < 2:
        is_plain = all(parse_cell(cell) for cell in row)
        return own if is_plain and (len(own) > 1 or any(len(b) > 1 for b in below)) else []
    shared = sorted(below[0].union(own) if len(below[-1]) < 2 else below[0] & below[-1])
    if len(shared) < 2:
        return own if len(own) > 1 else []
    words = [row[i] for i in shared if i < len(row) and parse_cell(row[i]) is None]
    if words:
        # A spoilt first row stays a row of data, so that its fault is reported.
        is_spoilt = shared[0] in own or (len(row) == len(following[0]) and _is_spoilt(words[0]))
        return shared if is_spoilt and len(own) >= len(words) else []
    # A title such as "Run, 3" has a word where the table has a label, but too few numbers.
    return shared if len(own) > 1 or (own[0] in shared and len(set(row) - {""}) == 1) else []


def _continues(row: list[str], numeric: list[int], following: list[list[str]]) -> bool:
    if is_comment(row) or _is_lone_title(row, following):
        return False
    first = row[numeric[0]] if numeric[0] < len(row) else ""
    if is_number(first):
        # "25 C, second run" opens with a number too, but column names come next.
        is_title = len(row) < len(numeric) and following and not _numeric_columns(following[0])
        return not (is_title and not all(map(parse_cell, row)))
    cells = [row[i] for i in numeric if i < len(row) and row[i]]
    numbers = sum(map(is_number, cells))
    if parse_cell(first):
        return numbers > 0 and all(map(parse_cell, cells))
    if re.match(r"[-+]?\.?\d", first) or _MISTYPED.fullmatch(first):
        return numbers > 0 or (len(row) == 1 and not following and " " not in first)
    # A word in place of the first number: a spoilt row if the table goes on, else a footer.
    goes_on = bool(following) and numeric[0] in _numeric_columns(following[0])
    is_full = numbers == len(numeric) - 1
    return goes_on and is_full and not facts_in([row]).stated and not _is_name(first)


def _is_spoilt(cell: str) -> bool:
    """Whether a cell may have been meant as a number: "O.5", "about 3", "(10.0)"."""
    has_number = _MISTYPED.fullmatch(cell) or re.search(r"(?<![^\W\d])\d", cell)
    return bool(has_number) and not _is_name(cell) and not facts_in([[cell]]).stated


def _is_name(cell: str) -> bool:
    is_count = re.match("sweep|run|step|curve", cell, re.IGNORECASE)
    return bool(is_count or kind_of(cell) == "V" or terminal_of(cell.partition(" ")[0]))


def _without_scraps(blocks: list[Stretch], rows: list[list[str]]) -> list[Stretch]:
    """Turn a few rows of numbers in a header into text above the real table."""
    if len(blocks) < 2:
        return blocks
    longest = max(blocks, key=lambda block: len(block.data))
    kept: list[Stretch] = []
    carried: list[int] = []
    for block in blocks:
        is_short = len(block.data) < _SHORTEST <= len(longest.data)
        names = [rows[i] for i in block.above[-1:]]
        is_alike = _numeric_columns(rows[block.data[0]]) == _numeric_columns(rows[longest.data[0]])
        is_piece = is_alike and (kept or names == [rows[i] for i in longest.above[-1:]])
        has_words = not all(parse_cell(rows[i][0]) for i in block.data + longest.data[:1])
        is_labelled_scrap = has_words and not is_alike and is_number(rows[longest.data[0]][0])
        if block is not longest and ((is_short and not is_piece) or is_labelled_scrap):
            carried += block.above + block.data
        else:
            kept.append(Stretch(carried + block.above, block.data))
            carried = []
    return kept
