"""Tables in which each variable is a row."""

from dataclasses import dataclass
from itertools import zip_longest

from vtkit_core import ReadError, check_limit
from vtkit_formats.text.sheets import Sheet
from vtkit_formats.text.truncation import looks_cut


@dataclass
class _Turned(Sheet):
    def place(self, index: int) -> str:
        return f"cell {self.offset + index + 1} of the rows"


def transpose(sheet: Sheet, series: list[int], header: list[list[str]]) -> Sheet:
    """A sheet with the rows of `header`, and below it the rows at `series` turned to columns."""
    rows = [sheet.rows[index] for index in series]
    check_limit("declared_count", len(rows) * max(map(len, rows)), "the number of cells")
    if sheet.open_ended and series[-1] == len(sheet.lines) - 1:
        is_short = 3 < len(rows[-1]) < len(rows[0])
        if is_short or (len(rows[-1]) > 3 and looks_cut([[cell] for cell in rows[-1][2:][-9:]])):
            raise ReadError(
                f"the file seems cut short in {sheet.place(series[-1])}", "Export or copy it again"
            )
    turned = header + [list(cells) for cells in zip_longest(*rows, fillvalue="")]
    for row in turned:
        while row and not row[-1]:
            row.pop()
    result = _Turned(["\t".join(row) for row in turned], "\t", sheet.name, offset=-len(header))
    result.rows = turned
    return result
