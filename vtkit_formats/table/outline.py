"""Blocks of a sheet into tables: which belong together, and what their titles say."""

import re
from dataclasses import dataclass, field, replace
from itertools import islice

from vtkit_core.vocabulary import Facts, facts_in, kind_of
from vtkit_formats.table.blocks import Block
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


@dataclass
class Table:
    """Rows under one heading. `header` and `data` are indices of rows."""

    heading: Heading
    data: list[int]
    facts: Facts
    title: str
    header: list[int]
    warnings: list[str] = field(default_factory=list)


def find_tables(sheet: Sheet, blocks: list[Block]) -> list[Table]:
    """The tables of a sheet. One that only a remark or a page heading interrupts stays whole."""
    tables: list[Table] = []
    context: list[int] = []  # the rows of text that are still in force
    for block in blocks:
        heading = find_heading(sheet, block)
        own = facts_of(sheet, heading.titles)
        if not tables:
            context = heading.titles
            tables.append(Table(heading, [*block.data], own, _title(sheet, context), block.above))
            continue
        last = tables[-1]
        runs_on = _runs_on(sheet, last.data, block.data)
        if not heading.names or (runs_on and not any(map(kind_of, heading.names))):
            heading = replace(last.heading, titles=block.above)
        elif heading.names == last.heading.names and not heading.units:
            heading.units = last.heading.units
        title = _title(sheet, [i for i in heading.titles if not _repeats(sheet, i, context)])
        is_new = title and title != last.title and not runs_on
        context = _still_in_force(sheet, context, heading.titles, is_new_device=bool(is_new))
        inherited = facts_of(sheet, context)
        if any(_OTHER_BIAS.search(sheet.lines[i]) for i in heading.titles) and not runs_on:
            own.stated |= {"Vd", "Vg"} - _preamble(sheet, context).stated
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


def _title(sheet: Sheet, indices: list[int]) -> str:
    """The nearest line above a table that could name a transistor."""
    for index in reversed(indices):
        if name := device_in(_text(sheet, index), facts_of(sheet, [index])):
            return name[:60]
    return ""


def _repeats(sheet: Sheet, index: int, context: list[int]) -> bool:
    return any(sheet.rows[index] == sheet.rows[earlier] for earlier in context)


def _preamble(sheet: Sheet, context: list[int]) -> Facts:
    """What is stated above the first title that speaks of a bias region."""
    titled = (n for n, index in enumerate(context) if _OTHER_BIAS.search(sheet.lines[index]))
    return facts_of(sheet, context[: next(titled, 0)])


def _still_in_force(
    sheet: Sheet, context: list[int], titles: list[int], *, is_new_device: bool
) -> list[int]:
    """As in an outline, "Device B" ends all that was said from "Device A" on."""

    def shape(index: int) -> object:
        stated = facts_of(sheet, [index]).stated
        return stated or re.split(r"[\W\d_]", _text(sheet, index).lower())[0]

    if is_new_device:
        naming = [n for n, index in enumerate(context) if _title(sheet, [index])]
        new = [shape(index) for index in titles if not _repeats(sheet, index, context)]
        alike = [n for n in naming if shape(context[n]) in new]
        return context[: (alike or naming[-1:] or [len(context)])[0]]
    shapes = list(map(shape, titles))
    return [i for i in context if shape(i) not in shapes or _repeats(sheet, i, titles)][:200]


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
