"""The lines of a log as blocks of rows, each with its heading and the facts that hold for it."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import accumulate, groupby, pairwise
from statistics import mode

from vtkit_formats.hp4062 import names
from vtkit_formats.hp4062.cells import HEAD, NUMBER, READING, Cell, cells_of, unwrap, words_of
from vtkit_formats.hp4062.context import Context, Facts
from vtkit_formats.hp4062.headings import (
    STATUS_NAME,
    Heading,
    headings,
    is_foreign_heading,
    list_name,
)
from vtkit_formats.hp4062.layout import Layout
from vtkit_formats.hp4062.statements import LABELS, UNITS, Statement, label_key, statements
from vtkit_formats.text.headings import stated_units
from vtkit_formats.text.truncation import looks_cut

# Rules, page numbers, and the escape sequences that set a printer's pitch.
_DECORATION = re.compile(r"[-=_*+|#~.,;\"\s]*|\s*-+ ?[0-9]+ ?-+\s*")
_ESCAPE = re.compile(r"\x1b(?:[&(*)][a-z]?(?:[-+0-9.]*[a-z])*[-+0-9.]*[A-Z]|[A-Z0-9])|[\0\x0e\x0f]")
# A name and its value, or a 4142B reading, which names itself.
_PAIR = re.compile(
    rf"[\s,;]*(?:(?={HEAD}[-+])|([A-Z]\w*(?: ?\(\w+\))?)(?:\s*[=:]\s*|\s+))"
    rf"((?:{HEAD}|[NCTXVL] ?)?{NUMBER}(?: ?(?:[FPNUµM]?[AV]|[NCTX])\b(?!\s*[=:(]))*)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\b[0-9]{1,2}:[0-9]{2}:[0-9]{2}\b")
_SPOILT_ROW = re.compile(r"[^=:]*[0-9.]E[-+][0-9][^=:]*", re.IGNORECASE)
_LABELLED = re.compile(r"(.{1,40}?)(?:\s*[=:]\s*|[\s,;]+)((?:[A-Z]{1,3}[-+ ]|[-+])?\.?[0-9].*)")


@dataclass
class Row:
    """A line of values. `names` are there if the line itself names them: "VG= .1 ID= 1.E-9"."""

    number: int
    text: str
    cells: list[Cell]
    names: tuple[str, ...] = ()


@dataclass
class Printout:
    """Rows under one heading. `breaks` are the positions of the rows that follow some text."""

    heading: Heading
    rows: list[Row]
    facts: Facts
    header: str
    breaks: list[int] = field(default_factory=list)


def find_blocks(
    lines: list[str], layout: Layout, mapped: Collection[str], warnings: list[str]
) -> list[Printout]:
    """The blocks of a log. One that a page break interrupts is put together again."""
    context, defaults = Context(layout.units, warnings), Context(layout.units, warnings)
    defaults.state(layout.defaults)
    blocks: list[Printout] = []
    above: list[str] = []
    banners: set[str] = set()
    opening: list[str] = []
    for is_data, items in groupby(_items(lines, layout, warnings), lambda i: isinstance(i, Row)):
        if not is_data:
            above = [item for item in items if isinstance(item, str)]
            continue
        rows = [item for item in items if isinstance(item, Row)]
        last = blocks[-1] if blocks else None
        heading = _heading(rows, above, last, banners, layout, mapped)
        prose = [line for index, line in enumerate(above) if index != heading.line]
        for line in prose:
            context.state(_statements(line, layout))
        banners.update(re.sub("[0-9 ]", "", line) for line in prose)
        facts = defaults.facts | context.settle()
        # The units stand under the first heading or in a remark, and need not be said again.
        units = heading.units or stated_units(heading.names, [*opening, *prose])
        earlier = (
            b.heading.units for b in reversed(blocks[-9:]) if b.heading.names == heading.names
        )
        heading.units = units if any(units) else next(earlier, [])
        same = last and (last.heading, last.facts) == (heading, facts) and _alike(last.rows, rows)
        inside = above[heading.line + 1 :] if heading.line >= 0 or same else []
        if spoilt := [line.strip() for line in inside if _SPOILT_ROW.fullmatch(line)]:
            warnings.append(f"{spoilt[0][:40]!r}, above line {rows[0].number}, is left out")
        if last and same:
            last.breaks.append(len(last.rows))
            last.rows += rows
        else:
            header = "\n".join(line.strip() for line in prose[-40:])
            blocks.append(Printout(heading, rows, facts, "\n".join([*opening[:1], header]).strip()))
        opening = opening or prose[:40]
        above = []
    _check_footer(above, blocks, layout, warnings)
    return blocks


def _statements(line: str, layout: Layout) -> list[Statement]:
    """A line that the layout describes means what the layout says, and nothing else."""
    found = [match for template in layout.headers if (match := template.match(line)) is not None]
    if not found:
        return statements(line)
    return [(k, t[0].lower() if k == "polarity" else t) for match in found for k, t in match]


def _check_footer(
    footer: list[str], blocks: list[Printout], layout: Layout, said: list[str]
) -> None:
    stated = {key for line in footer for key, _ in _statements(line, layout)}
    for key in stated & {*LABELS, *UNITS} if blocks else ():
        if key not in blocks[0].facts and key in blocks[-1].facts:
            said.append(
                f"the log may state {key} below each table, but it is taken for the next one; "
                "check with vtkit inspect"
            )


def _items(lines: list[str], layout: Layout, warnings: list[str]) -> list[Row | str]:
    """Each line that says something, as a row or as text."""
    items: list[Row | str] = []
    lines = unwrap([_ESCAPE.sub("", line) for line in lines])
    for number, whole in enumerate(lines, 1):
        near_break = "\f" in "".join(lines[max(number - 3, 0) : number + 2])
        for line in whole.split("\f"):
            is_page_number = near_break and re.fullmatch(r"\s*[0-9]{1,4}\s*", line)
            is_ignored = any(template.match(line) is not None for template in layout.ignore)
            if not (is_page_number or is_ignored or _DECORATION.fullmatch(line)):
                items += _classify(number, line, layout)
    items = list(_labels_over_values(_without_strays(items)))
    rows = [item for item in items[-9:] if isinstance(item, Row)]
    if rows and rows[-1].number == len(lines) and _is_cut(rows):
        warnings.append(f"the log seems cut short in line {len(lines)}; its last value is left out")
        rows[-1].cells.pop()
        items = items if rows[-1].cells else items[:-1]
    return items


def _classify(number: int, line: str, layout: Layout) -> list[Row | str]:
    if any(template.match(line) is not None for template in layout.headers):
        return [line]
    if layout.row:
        fields = layout.row.match(line)
        return [Row(number, line, [_field(text) for _, text in fields]) if fields else line]
    if layout.widths:
        edges = pairwise(accumulate(layout.widths, initial=0))
        cells = [_field(line.expandtabs()[start:end]) for start, end in edges]
        return [Row(number, line, cells) if _count(cells) > len(cells) / 2 else line]
    line = re.sub(r"^(\s*[0-9]+)[:)](?=\s)", r"\1 ", line)  # a numbered row
    cells = cells_of(words_of(line))
    numbers = _count(cells)
    if numbers and all(cell.value is not None for cell in cells):
        return [Row(number, line, cells)]
    pairs = _PAIR.findall(line[:500])
    if len(pairs) > 1 and not _PAIR.sub("", line).strip(",; \t"):
        keys = tuple(key or text[1:3] for key, text in pairs)
        if {"V", "I"} <= set(map(names.kind, keys)) and len(set(keys)) == len(keys):
            return [Row(number, line, [_field(text) for _, text in pairs], keys)]
    if labelled := _LABELLED.fullmatch(line.strip()):
        values = cells_of(words_of(labelled[2]))
        is_list = _count(values) == len(values) > (0 if READING.match(labelled[2]) else 3)
        if is_list and (list_name(labelled[1]) or all(cell.tag for cell in values)):
            return [labelled[1], Row(number, labelled[2], values)]
    is_row = numbers > 1 or (numbers and cells[0].value is not None and len(cells) < 3)
    if READING.search(line) and not re.search("[=:]", line):
        return [Row(number, line, cells)]
    is_prose = re.search(
        r"[=:]|\b(page|[0-9]+ [a-z]{3,9} [0-9]{2,4}$)", _CLOCK.sub("", line), re.IGNORECASE
    )
    is_row = is_row and not is_prose and any("." in cell.text for cell in cells if cell.value)
    return [Row(number, line, cells) if is_row and not statements(line) else line]


def _field(text: str) -> Cell:
    cells = cells_of(words_of(text) or [""])
    return cells[0] if len(cells) == 1 else Cell(text.strip(), None)


def _count(cells: list[Cell]) -> int:
    return sum(cell.value is not None and bool(cell.text.strip("-.*")) for cell in cells)


def _without_strays(items: list[Row | str]) -> list[Row | str]:
    """A line with words in it is a row only among its like; alone, it is a line of the header."""
    kept: list[Row | str] = []
    for index, item in enumerate(items):
        if isinstance(item, Row) and (item.names or item.cells[0].value is None):
            near = [o for o in items[max(index - 1, 0) : index + 2] if isinstance(o, Row)]
            alike = [o for o in near if (o.names, len(o.cells)) == (item.names, len(item.cells))]
            is_inside = len(near) == 3 and not item.names
            if len(alike) < 2 and not is_inside and not READING.search(item.text):
                kept.append(item.text)
                continue
        kept.append(item)
    return kept


def _labels_over_values(items: list[Row | str]) -> Iterator[Row | str]:
    """Turn "LOT WAFER SITE" above "A12 5 3" into the statement that it is."""
    keys: list[str] = []
    for item in items:
        words = words_of(item if isinstance(item, str) else item.text) if keys else []
        if keys and len(words) == len(keys):
            yield "  ".join(f"{key}: {word}" for key, word in zip(keys, words, strict=True))
            keys = []
            continue
        keys = words_of(item) if isinstance(item, str) and not re.search("[=:0-9]", item) else []
        if sum(map(bool, map(label_key, keys))) < 2 or "I" in map(names.kind, keys):
            keys = []
            yield item


def _is_cut(rows: list[Row]) -> bool:
    """Whether the last value of a log that ends without a line end has lost characters."""
    *earlier, last = [cell for row in rows for cell in row.cells]
    if last.value is None or not earlier:
        return last.value is None and bool(earlier)
    if last.head:
        return any(cell.head and len(cell.text) > len(last.text) + 1 for cell in earlier[-9:]) or (
            not re.search(r"E[-+][0-9]{2}", last.text, re.IGNORECASE)
            or len(last.text.partition("E")[2]) < len(earlier[-1].text.partition("E")[2])
        )
    return looks_cut([[cell.text for cell in row.cells] for row in rows])


def _alike(before: list[Row], after: list[Row]) -> bool:
    """Whether two runs of rows come from the same channels."""
    first, second = ({c.tag for row in rows[:9] for c in row.cells} for rows in (before, after))
    return second <= first if len(after) < 3 else first == second or len(before) < 3


def _heading(
    rows: list[Row],
    above: list[str],
    last: Printout | None,
    banners: set[str],
    layout: Layout,
    mapped: Collection[str],
) -> Heading:
    if layout.columns:
        return Heading(layout.columns)
    if rows[0].names:
        return Heading(list(rows[0].names))
    width = mode(len(row.cells) for row in rows)
    tags = {cell.tag for row in rows[:9] for cell in row.cells}
    if "" not in tags:
        width = len(tags)
    found = list(headings(above, mapped))
    for heading in found:
        measured = [name for name in heading.names if not STATUS_NAME.fullmatch(name)]
        if len(measured) == 1 or width in (len(heading.names), len(measured)):
            return heading
    # Kept although it does not fit, for the message or for values that run on across lines.
    if found and (found[0].line >= len(above) - 2 or not last):
        return found[0]
    is_new = above and re.sub("[0-9 ]", "", above[-1]) not in banners
    if is_new and is_foreign_heading(above[-1], width):
        return Heading(re.split(r"\s{2,}|[\t,;|]", above[-1].strip()), [], len(above) - 1)
    if last and (len(last.heading.names) == 1 or _has_width(last, width, tags)):
        return Heading(last.heading.names, last.heading.units)
    return Heading([])


def _has_width(block: Printout, width: int, tags: set[str]) -> bool:
    if "" not in tags:
        return tags <= {cell.tag for row in block.rows[:9] for cell in row.cells}
    return width == mode(len(row.cells) for row in block.rows)
