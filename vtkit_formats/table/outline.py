"""Blocks of a sheet into tables: which belong together, and what their titles say."""

import re
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice

from vtkit_core.vocabulary import Facts, facts_in, kind_of
from vtkit_formats.table.blocks import Stretch
from vtkit_formats.table.heading import Heading, find_heading
from vtkit_formats.text.numbers import is_number, number
from vtkit_formats.text.sheets import Sheet
from vtkit_formats.text.splitting import SPACES

# Titles that count measurements of one transistor, rather than name another transistor.
_SAME_DEVICE = re.compile(
    r"(?:page|sweep|repeat|scan|cycle|step|curve|append|forward|reverse|backward|up|down|data"
    r"|transfer|output|linear|lin|saturation|sat|region|i_?ds?\W?v_?[gd]s?|date|time|of|[ap]m"
    r"|[\W\d_])*+",
    re.IGNORECASE,
)
_CONDITION = re.compile(
    r"\b\w++\s*+(?:[(\[]\w++[)\]])?\s*+[=:]\s*+[-+]?[\d.]\S*(?: °?\w{1,4}\b(?!\s*[=:]))?"
    r"|\b(?:at|for|with|measured|information|gate|drain|source|body|bulk|chuck|stress)\b",
    re.IGNORECASE,
)
# A count or a time tells measurements apart, and not transistors.
_COUNTER = re.compile(
    r"\b(?:cycle|run|scan|repeat|iteration|n|t|time|elapsed|date|(?:time)?+stamp)"
    r" ?+= ?+\d[-\d.:/ ]*+",
    re.IGNORECASE,
)
_OTHER_BIAS = re.compile(r"\b(lin(ear)?|sat(uration)?|output|transfer|high|low)\b", re.IGNORECASE)
_OF_A_DEVICE = frozenset({"W", "L", "device", "polarity"})
# Rows of text that stay in force. Each table looks through them, so they must not pile up.
_MOST_IN_FORCE = 200


@dataclass
class Table:
    """Rows under one heading. `header` and `data` are indices of rows."""

    heading: Heading
    data: list[int]
    facts: Facts
    title: str
    header: list[int]
    warnings: list[str] = field(default_factory=list)


def find_tables(sheet: Sheet, blocks: list[Stretch]) -> list[Table]:
    """The tables of a sheet. One that only a remark or a page heading interrupts stays whole."""
    tables: list[Table] = []
    context: list[int] = []  # the rows of text that are still in force
    text = _Text(sheet)
    for block in blocks:
        heading = find_heading(sheet, block)
        own = facts_of(sheet, heading.titles)
        if not tables:
            context = heading.titles
            tables.append(Table(heading, [*block.data], own, text.title(context), block.above))
            continue
        last = tables[-1]
        runs_on = _runs_on(sheet, last.data, block.data)
        if not heading.names or (runs_on and not any(map(kind_of, heading.names))):
            heading = replace(last.heading, titles=block.above)
        elif heading.names == last.heading.names and not heading.units:
            heading.units = last.heading.units
        title = text.title(text.new_in(heading.titles, context))
        is_new = title and title != last.title and not runs_on
        context = _still_in_force(text, context, heading.titles, is_new_device=bool(is_new))
        inherited = text.facts(tuple(context))
        if any(_OTHER_BIAS.search(sheet.lines[i]) for i in heading.titles) and not runs_on:
            own.stated |= {"Vd", "Vg"} - _preamble(text, context).stated
        facts = own.over(inherited)
        context = context + heading.titles
        same = replace(heading, titles=[]) == replace(last.heading, titles=[])
        if same and facts.values == last.facts.values and not is_new:
            last.data += block.data
            last.warnings += _left_out(sheet, heading.titles) if runs_on else []
        else:
            tables.append(Table(heading, [*block.data], facts, title or last.title, block.above))
    if all(table.title == tables[0].title for table in tables):
        for table in tables:
            table.title = ""
    return tables


def facts_of(sheet: Sheet, indices: list[int]) -> Facts:
    """What some rows of text state. A later row overrules one above an earlier table."""
    found, rows = Facts(), list[list[str]]()
    for position, index in enumerate(indices):
        start = indices[position - 1] + 1 if position else index
        between = (i for i in range(start, index) if sheet.rows[i])
        if any(islice(between, 2, None)):
            found, rows = facts_in(rows).over(found), []
        rows.append(
            [sheet.lines[index].strip()] if sheet.delimiter == SPACES else sheet.rows[index]
        )
    return facts_in(rows).over(found)


def device_in(text: str, facts: Facts) -> str:
    """The part of a title that tells a transistor, rather than a measurement, from others."""
    text = _COUNTER.sub("", text).strip(" ,;:")
    if facts.stated and facts.stated.isdisjoint(_OF_A_DEVICE):
        text = _CONDITION.sub("", text).strip(" ,;:") if re.search("[=:]", text) else ""
    is_number_alone = re.fullmatch(r"\d+([-_ .]\d+)?", text)
    return text if is_number_alone or not _SAME_DEVICE.fullmatch(text) else ""


def _text(sheet: Sheet, index: int) -> str:
    return " ".join(" ".join(sheet.rows[index]).split()).strip("#!%/*=-[] ")


class _Text:
    """The rows of text in a sheet, each interpreted once however many tables stand below it."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.facts = cache(lambda indices: facts_of(sheet, list(indices)))
        self.name = cache(lambda index: device_in(_text(sheet, index), self.facts((index,))))
        self.shape = cache(self._shape)

    def _shape(self, index: int) -> frozenset[str] | str:
        """What "Device A" and "Device B" have in common: what they state, or their first word."""
        stated = frozenset(self.facts((index,)).stated)
        return stated or re.split(r"[\W\d_]", _text(self.sheet, index).lower())[0]

    def title(self, indices: list[int]) -> str:
        """The nearest line above a table that could name a transistor."""
        return next(filter(None, map(self.name, reversed(indices))), "")[:60]

    def new_in(self, indices: list[int], others: list[int]) -> list[int]:
        """The rows that repeat none of the others."""
        known = {tuple(self.sheet.rows[index]) for index in others}
        return [index for index in indices if tuple(self.sheet.rows[index]) not in known]


def _preamble(text: _Text, context: list[int]) -> Facts:
    """What is stated above the first title that speaks of a bias region."""
    titled = (n for n, index in enumerate(context) if _OTHER_BIAS.search(text.sheet.lines[index]))
    return text.facts(tuple(context[: next(titled, 0)]))


def _still_in_force(
    text: _Text, context: list[int], titles: list[int], *, is_new_device: bool
) -> list[int]:
    """As in an outline, "Device B" ends all that was said from "Device A" on."""
    if is_new_device:
        naming = [n for n, index in enumerate(context) if text.name(index)]
        new = set(map(text.shape, text.new_in(titles, context)))
        alike = [n for n in naming if text.shape(context[n]) in new]
        kept = context[: (alike or naming[-1:] or [len(context)])[0]]
    else:
        shapes, changed = set(map(text.shape, titles)), set(text.new_in(context, titles))
        kept = [i for i in context if text.shape(i) not in shapes or i not in changed]
    if len(kept) <= _MOST_IN_FORCE:
        return kept
    stating_first = sorted(kept, key=lambda index: not text.facts((index,)).stated)
    return sorted(stating_first[:_MOST_IN_FORCE])


def _runs_on(sheet: Sheet, before: list[int], after: list[int]) -> bool:
    """Whether a sweep carries on across some text, which then is only a remark."""
    rows = [sheet.rows[index] for index in before[-2:] + after[:1]]
    verdicts = []
    for cells in zip(*rows, strict=False):
        values = [value for value in map(number, cells) if value is not None]
        if len(values) == 3 and values[0] != values[1]:
            verdicts.append(0.4 < (values[2] - values[1]) / (values[1] - values[0]) < 2.5)
    # The first column that moves may be a counter or a clock, which runs on through any break.
    return (verdicts[0] and (len(verdicts) < 3 or verdicts[1])) if verdicts else len(before) < 2


def _left_out(sheet: Sheet, indices: list[int]) -> list[str]:
    spoilt = [i for i in indices if len(sheet.rows[i]) > 1 and any(map(is_number, sheet.rows[i]))]
    return [f"{sheet.place(index)} is no row of numbers and is left out" for index in spoilt[:1]]
