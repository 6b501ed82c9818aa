"""A text file or a worksheet as rows of cells, so that a reader treats both alike."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

from vtkit_core import ReadError, Source
from vtkit_formats.text.splitting import LINE_BREAK, sniff, split
from vtkit_formats.text.workbook import is_workbook, worksheets

_ONE_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*)"[,;\t]*')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t] *+)"[^"]*+$')
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_WIDE = re.compile("[\uff01-\uff5e]")
# A full-width comma, semicolon or quote is part of a cell, and must not come to divide it.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F) if chr(code) not in ',;"|'}


@dataclass
class Sheet:
    """`rows[i]` holds the cells of `lines[i]`. `open_ended` says that no line end closes it."""

    lines: list[str]
    delimiter: str
    name: str = ""
    open_ended: bool = False
    offset: int = 0  # rows of the file above this part of it

    @cached_property
    def rows(self) -> list[list[str]]:
        return [split(line, self.delimiter) for line in self.lines]

    def place(self, index: int) -> str:
        """Where a row is, for a message."""
        count = self.offset + index + 1
        return f"row {count} of sheet {self.name!r}" if self.name else f"line {count}"

    def part(self, start: int, rows: list[list[str]]) -> "Sheet":
        """The sheet from `start` on, holding `rows`: its own, or those with something taken out."""
        stop = start + len(rows)
        is_last = self.open_ended and stop == len(self.lines)
        part = replace(
            self, lines=self.lines[start:stop], open_ended=is_last, offset=self.offset + start
        )
        part.rows = rows
        return part

    def text(self, start: int, stop: int) -> str:
        """Some rows as header text, without blank rows and padding."""
        kept = (line.rstrip(",;\t ") for line in self.lines[start:stop])
        return "\n".join(line for line in kept if line).replace(LINE_BREAK, " ")


def plain_text(text: str) -> str:
    """Text without a terminal's colour codes, and with ASCII for East Asian full-width forms."""
    text = _COLOUR.sub("", text) if "\x1b" in text else text
    if text.isascii():
        return text
    text = text.replace("Âµ", "µ").replace("Â°", "°")  # UTF-8 once opened as a code page
    return text.translate(_NARROW) if _WIDE.search(text) else text


def text_sheet(text: str, delimiter: str = "") -> Sheet:
    """Text as a sheet. Without a delimiter, that of its numbers is taken."""
    # A crash leaves the unwritten end of a file filled with zero bytes.
    lines = plain_text(text).rstrip("\0").split("\n")
    open_ended = bool(lines[-1].strip())
    if '"' in text:
        lines = _unwrapped(_with_quotes_closed(lines))
    if told := re.fullmatch(r"sep=([,;\t|])[,;\t|]*", lines[0], re.IGNORECASE):
        lines[0], delimiter = "", told[1]
    return Sheet(lines, delimiter or sniff(lines), open_ended=open_ended)


def sheets(source: Source) -> list[Sheet]:
    """The worksheets of a workbook, or a text file as one sheet."""
    # Kept with the source, because each reader's detection would otherwise unpack it again.
    kept = vars(source)
    if "sheets" not in kept:
        if is_workbook(source.start):
            kept["sheets"] = [_worksheet(*sheet) for sheet in worksheets(source.data)]
        else:
            kept["sheets"] = [text_sheet(source.text)]
    found: list[Sheet] = kept["sheets"]
    return found


def opening(source: Source) -> str:
    """Text to detect a format by: the start of a text file, or of every worksheet."""
    if not is_workbook(source.start):
        return plain_text(source.head)
    try:
        return "\n".join(line for sheet in sheets(source) for line in sheet.lines[:400])
    except ReadError:
        return ""  # the catch-all reader meets the same error and reports it


def _worksheet(name: str, rows: list[list[str]]) -> Sheet:
    # A table need not begin in column A.
    indent = min((next(i for i, c in enumerate(row) if c) for row in rows if any(row)), default=0)
    rows = [[plain_text(cell) for cell in row[indent:]] for row in rows]
    if all(len(row) < 2 for row in rows):
        # A text file opened with the wrong delimiter lands whole in the first column.
        lines = ["".join(row) for row in rows] or [""]
        return Sheet(lines, sniff(lines), name)
    sheet = Sheet(["\t".join(row) for row in rows], "\t", name)
    sheet.rows = rows
    return sheet


def _with_quotes_closed(lines: list[str]) -> list[str]:
    """Join the lines of a quoted cell that holds line breaks, keeping the line numbers."""
    for index, line in enumerate(lines):
        last = index
        while line.count('"') % 2 and _OPEN_QUOTE.search(line) and last - index < 40:
            last += 1
            line = LINE_BREAK.join([line, *lines[last : last + 1]])
        # Two stray quotes must not swallow the rows of numbers between them.
        swallowed = any(re.match(r"[-+\d.]+[,;\t]", part) for part in lines[index + 1 : last + 1])
        if last > index and line.count('"') % 2 == 0 and not swallowed:
            lines[index : last + 1] = [line] + [""] * (last - index)
    return lines


def _unwrapped(lines: list[str]) -> list[str]:
    """Undo a spreadsheet's saving of each whole line as one quoted cell."""
    filled = [line for line in lines[-50:] if line]
    if sum(bool(_ONE_QUOTED_CELL.fullmatch(line)) for line in filled) <= 0.8 * len(filled):
        return lines
    matches = map(_ONE_QUOTED_CELL.fullmatch, lines)
    return [m[1].replace('""', '"') if m else line for m, line in zip(matches, lines, strict=True)]
