"""The record of a table, revised for a file whose header has other numbers or another name."""

import re
from dataclasses import replace

from vtkit_core import Changes, Record, Reviser, Source
from vtkit_core.vocabulary import stamp_in
from vtkit_formats.table.blocks import find_blocks
from vtkit_formats.table.heading import NUMBERED
from vtkit_formats.table.outline import facts_of, find_tables
from vtkit_formats.text.revising import with_lines
from vtkit_formats.text.sheets import sheets
from vtkit_formats.text.truncation import ends_cut


def reviser(source: Source, record: Record) -> Reviser | None:
    """Titles may change in their numbers, and in the device that they name.

    Such a line stays a title, whereas with other words it might come to head the columns.
    """
    (sheet,) = sheets(source)
    blocks = find_blocks(sheet)
    table = find_tables(sheet, blocks)[0]
    # What text between the rows means depends on their numbers.
    if len(blocks) > 1 or list(record.warnings) != table.facts.warnings:
        return None
    top = sheet.part(0, sheet.rows[: table.data[0]])
    titles, device = table.heading.titles, table.facts.values.get("device")
    # A footer, or the label of some columns, would have a say too.
    is_simple = not (any(sheet.rows[table.data[-1] + 1 :]) or any(table.heading.groups))
    shapes = {
        index: _shape(sheet.lines[index], device)
        for index in titles
        if is_simple and not NUMBERED.match(sheet.lines[index])
    }

    def revise(changes: Changes) -> Record | None:
        if changes.ending and ends_cut(changes.ending, sheet.delimiter):
            return None
        if not changes.lines:
            return replace(record, columns=changes.columns)
        if not all(i in shapes and shapes[i].fullmatch(line) for i, line in changes.lines.items()):
            return None
        new = with_lines(top, changes.lines)
        facts = facts_of(new, titles)
        header = "\n".join(new.text(index, index + 1) for index in table.header)
        return replace(
            record,
            columns=changes.columns,
            values=facts.values | stamp_in(header),
            header=header,
            warnings=facts.warnings,
            statements=list(facts.statements.values()),
        )

    return revise


def _shape(line: str, device: object) -> re.Pattern[str]:
    """The lines that differ from this one only in numbers, and in a device's name at the end."""
    name = re.search(rf"(?<=[=:]) *+({re.escape(str(device))})$", line) if device else None
    words = re.split(r"\d++(?:\.\d++)?+", line[: name.start(1)] if name else line)
    return re.compile(r"\d++(?:\.\d++)?+".join(map(re.escape, words)) + r"[\w.-]++" * bool(name))
