"""The names, units and groups of a block's columns."""

import re
from dataclasses import dataclass, field

from vtkit_core.vocabulary import facts_in, key_of, kind_of, recognise, terminal_of
from vtkit_formats.table.blocks import Stretch, is_comment
from vtkit_formats.text.headings import stated_units, under_their_names, units_in
from vtkit_formats.text.numbers import is_number
from vtkit_formats.text.sheets import Sheet
from vtkit_formats.text.splitting import LINE_BREAK, SPACES, split

_RULE = re.compile(r"[-=_*+|#:~\s,;]*")
_STEP = re.compile(r"[^\W\d][\w ]*+(?:[(\[]\w++[)\]])?+\s*+[=:]\s*+[-+]?[\d.].*+")
# "column 2: drain current (A)", "2 = Id", "col2 - Id"
NUMBERED = re.compile(
    r"[#!%/\s]*+(?:col(?:umn)?+\.?+ ?+)?+[(\[]?+(\d++) ?+[-:=.)\]]++\s*+(\D.*+)", re.I
)
_INTRODUCTION = re.compile(
    r"^[\W_]*+(?:columns?+|fields|names|head(?:er)?+|format)(?: ?+[:=]|<++)\s*+", re.I
)
_REACH = 6  # rows above the data that may belong to the heading


@dataclass
class Heading:
    """No `names` means that the block has no heading. `titles` are the other rows above it.

    `groups` has, for each column, the label of the curve that it belongs to: "Vd = 1 V", "die 7".
    A column that all curves share has none.
    """

    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    titles: list[int] = field(default_factory=list)


def find_heading(sheet: Sheet, block: Stretch) -> Heading:
    """Find the row of names, then see what the rows around it add."""
    above = [i for i in block.above if not _RULE.fullmatch(sheet.lines[i])]
    sample = [sheet.rows[i] for i in block.data[:20]]
    width, filled = max(map(len, sample)), max(sum(map(bool, row)) for row in sample)
    rows = {index: _cells(sheet, index, width) for index in above[-_REACH - 1 :]}
    top = _row_of_names(sheet, rows, filled)
    listed = {i: found for i in above if (found := NUMBERED.match(sheet.lines[i][:200]))}
    names = {int(found[1]): found[2].rstrip(",;\t ") for found in listed.values()}
    is_listed = sorted(names) in ([*range(width)], [*range(1, width + 1)])
    if is_listed and (top is None or top in listed or not _electrical(rows[top])):
        return Heading(
            [names[n] for n in sorted(names)], titles=[i for i in above if i not in listed]
        )
    if top is None:
        return Heading(titles=above)
    heading, used = Heading(rows[top]), {top}
    over = [index for index in rows if index < top][-1:]
    for index in [index for index in rows if index > top] + over:
        if _add_row(heading, rows[index], is_over=index < top):
            used.add(index)
    heading.titles = [index for index in above if index not in used]
    if sheet.delimiter == SPACES and heading.units:
        heading.units = under_their_names(heading.units, heading.names)
    if not heading.units:
        stated = stated_units(heading.names, [sheet.lines[index] for index in heading.titles])
        heading.units = stated if any(stated) else []
    _name_matrix(heading)
    return heading


def _row_of_names(sheet: Sheet, rows: dict[int, list[str]], filled: int) -> int | None:
    """The lowest row that could be names, unless one above it names more voltages and currents."""
    indices = list(rows)
    found = None
    for position in reversed(range(len(indices))):
        index = indices[position]
        row, earlier = rows[index], rows[indices[position - 1]] if position else []
        could_be = _is_names(row, filled, is_comment(sheet.rows[index]))
        # Between spaces, more words than columns are prose unless they name a reading.
        could_be &= sheet.delimiter != SPACES or len(row) <= filled or _electrical(row) > 0
        if found is None:
            is_annex = earlier and (units_in(row, earlier) or _is_steps(row, earlier))
            found = index if could_be and not is_annex else None
        elif len(row) != len(rows[found]) or _electrical(rows[found]) > 1:
            break
        elif could_be and _electrical(row) > 1 and not units_in(row, earlier):
            return index
    return found


def _electrical(row: list[str]) -> int:
    return sum(bool(kind_of(cell)) for cell in row)


def _add_row(heading: Heading, row: list[str], *, is_over: bool) -> bool:
    """Take units, terminals or group labels from a row beside the names; False if it has none."""
    names = heading.names
    is_wider = len(row) > len(names) > 1 and not row[0]
    if is_wider and kind_of(names[-1]) == "A" and _is_steps(row, names):
        names += names[-1:] * (len(row) - len(names))  # one merged cell heads the currents
    if not heading.units and (units := units_in(row, names)):
        heading.units = units
    elif is_over and any(map(_is_generic, names)) and any(map(terminal_of, row)):
        labels = _spread(row, len(names))
        heading.names = [f"{a} {b}".strip() for a, b in zip(labels, names, strict=True)]
    elif not heading.groups and _labels_groups(row, names, is_over=is_over):
        if _is_keyed(row):
            row = ["", *(f"{row[0].rstrip('=: ')} = {cell}" if cell else "" for cell in row[1:])]
        is_repeated = len(set(names)) < len(names)
        heading.groups = [
            label if not is_repeated or names.count(name) > 1 else ""
            for name, label in zip(names, _spread(row, len(names)), strict=True)
        ]
    else:
        return False
    return True


def _is_generic(name: str) -> bool:
    """Whether a name says only "voltage" or "current"."""
    return bool(kind_of(name)) and not recognise(name)


def _labels_groups(row: list[str], names: list[str], *, is_over: bool) -> bool:
    """Whether a row labels groups of columns: it gives steps, or the names beside it repeat."""
    named = [name for name in names if name]
    if sum(map(bool, row)) < 2 or len(row) > len(names):
        return False
    currents = [name for name in named if kind_of(name) == "A"] or named
    if len(set(currents)) == len(currents):  # two columns of time make no groups
        return _is_steps(row, names) and not row[0]
    # Each group then holds each repeated name once; a title that merely has commas does not.
    pairs = [pair for pair in zip(names, _spread(row, len(names)), strict=True) if pair[0]]
    return len(set(pairs)) == len(pairs) or _is_steps(row, names) or not is_over


def _spread(labels: list[str], width: int) -> list[str]:
    """Each label repeated up to the next, as in merged cells."""
    spread = [*labels, *[""] * width][:width]
    for index in range(1, width):
        spread[index] = spread[index] or spread[index - 1]
    return spread


def _is_keyed(row: list[str]) -> bool:
    """Whether a row is like "Vd, 0.05, 1"."""
    values = [cell for cell in row[1:] if cell]
    is_key = bool(row[0]) and not is_number(row[0])
    return is_key and len(values) > 1 and all(map(is_number, values))


def _is_steps(row: list[str], names: list[str]) -> bool:
    named = [cell for cell in row if cell]
    if _is_keyed(row):
        return len(set(names)) < len(names) and bool(key_of(row[0].rstrip("=: "))[0])
    return len(named) > 1 and all(_STEP.fullmatch(cell) for cell in named)


def _name_matrix(heading: Heading) -> None:
    """Under "Vg\\Vd, 0.05, 1" or "Vg, Vd=0.05, Vd=1" stand drain currents, a curve to a column."""
    first, *others = heading.names
    if heading.groups or not others:
        return
    axes = [axis.strip() for axis in re.split(r"[\\/|]", first)]
    if len(axes) == 2 and key_of(axes[1])[0][:1] == "V" and all(map(is_number, others)):
        first, others = axes[0], [f"{axes[1]} = {cell}" for cell in others]
    stepped = [key_of(re.split("[=:]", cell)[0])[0] for cell in others]
    if kind_of(first) == "V" and all(map(_STEP.fullmatch, others)) and all(stepped):
        heading.names, heading.groups = [first, *["Id"] * len(others)], ["", *others]


def _cells(sheet: Sheet, index: int, width: int) -> list[str]:
    """The cells of a heading row, which may be commented out or spaced unlike the data."""
    row, line = sheet.rows[index], sheet.lines[index]
    is_row_counter = row[0] in ("#", "%") and len(row) == width and not _STEP.fullmatch(row[-1])
    if is_comment(row) and not is_row_counter:
        line = re.sub(r"""^(\s*["']?)[#!%/]+ *""", r"\1", line)
        row = split(line, sheet.delimiter) or [""]
    # Of a name on several lines, those that describe it ("Type : Real") are no part.
    row = [" ".join(_naming_lines(cell)) for cell in row] if LINE_BREAK in line else row
    if _INTRODUCTION.match(line):
        line = _INTRODUCTION.sub("", line)
        row = split(line, sheet.delimiter) or [""]
    if len(row) == width or (sheet.name and len(row) > 1):
        return row
    line = row[0] if len(row) == 1 else line
    others = [re.split(r"\s{2,}+|\t", line.strip()), split(line, ","), split(line, ";")]
    if sheet.delimiter == SPACES or len(row) == 1:
        others.append(re.findall(r"\S[^)\]]{0,80}+[)\]]", line))
    if sheet.delimiter != SPACES and len(row) == 1:
        words = split(line, SPACES)
        others += [words] * (is_comment(sheet.rows[index]) or _electrical(words) > 1)
    if sheet.delimiter == SPACES:  # "gate voltage drain current"
        others.append(_in_pairs(row))
    return next((other for other in others if len(other) == width), row)


def _naming_lines(cell: str) -> list[str]:
    first, *rest = cell.split(LINE_BREAK)
    return [first.strip(), *(line.strip() for line in rest if ":" not in line)]


def _in_pairs(words: list[str]) -> list[str]:
    """Words, with each terminal joined to the voltage or current after it."""
    names: list[str] = []
    for word in words:
        if names and terminal_of(names[-1]) and _is_generic(word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _is_names(row: list[str], filled: int, commented: bool) -> bool:
    named = [cell for cell in row if cell]
    if len(named) < max(2, filled // 2) or (commented and len(named) < filled - 1):
        return False
    if _STEP.fullmatch(row[0]) or row[0].endswith((":", "=")) or NUMBERED.match(row[0]):
        return False
    if kind_of(row[0]) and any(kind_of(cell) == "A" for cell in row[1:]):
        return True
    if facts_in([row]).stated and not any(_STEP.fullmatch(cell) for cell in row[1:]):
        return len(named) > 2 and not re.search("[=:]", "".join(row))
    return not all(map(is_number, named))
