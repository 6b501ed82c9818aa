"""Plain tables, as text or in a workbook: the reader for whatever no other reader claims."""

import re
from collections.abc import Iterator

from vtkit_core import Column, NotData, Reader, ReadError, Record, Source, hookimpl
from vtkit_core.vocabulary import kind_of
from vtkit_formats.table.blocks import find_blocks
from vtkit_formats.table.large import read_large
from vtkit_formats.table.panels import panels
from vtkit_formats.table.records import sheet_records, upright
from vtkit_formats.table.revising import reviser
from vtkit_formats.text.sheets import sheets
from vtkit_formats.text.workbook import is_workbook

_TWO_NUMBERS = re.compile(r"\d[^\n\d,;|\t ]{0,200}+[,;|\t ][^\n\d]{0,200}+\d|[eE][-+]\d\d[-+]\d")
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|svg)", re.IGNORECASE)


def detect(source: Source) -> bool:
    """Any workbook, and any text with two numbers on a line."""
    return is_workbook(source.data) or bool(_TWO_NUMBERS.search(source.head))


def read(source: Source) -> Iterator[Record]:
    """A record for each table of the file."""
    if _MARKUP.match(source.head):
        raise ReadError(
            "it is XML or HTML, not a table",
            "If a spreadsheet program opens it, save it from there as .xlsx or CSV",
        )
    if large := read_large(source):
        yield large
        return
    found = sheets(source)
    if any(
        sheet.name == "About" and sheet.lines[0].startswith("Made with")
        for sheet in found
        if sheet.lines
    ):
        raise NotData("it is a workbook of results", "Name the files that it was made from")
    tables = [(p, find_blocks(p)) for sheet in found for p in panels(upright(sheet))]
    tables = [(sheet, blocks) for sheet, blocks in tables if blocks]
    if not tables:
        raise NotData(
            "it holds no table of numbers",
            "A table needs a row of column names, such as Vg and Id, and rows of numbers below",
        )
    several = len({sheet.name for sheet, _ in tables}) > 1
    faults: list[ReadError] = []
    records = [
        record
        for sheet, blocks in tables
        for record in sheet_records(sheet, blocks, faults, one_of_several=several)
    ]
    kinds = (kind_of(c.name) for r in records for c in r.columns if isinstance(c, Column))
    if faults and "A" not in kinds:
        raise faults[0]
    records[0].warnings = [*records[0].warnings, *(f"a table is left out: {f}" for f in faults)]
    yield from records


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "Plain tables, long or wide, as text or in an Excel workbook"
    return [Reader("table", description, detect, read, priority=-100, revise=reviser)]
