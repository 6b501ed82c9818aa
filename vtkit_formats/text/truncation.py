"""Telling a last line that was cut short from one that merely has no line end."""

import re
from collections.abc import Sequence
from itertools import pairwise

from vtkit_formats.text.numbers import number, parse_cell
from vtkit_formats.text.sheets import Sheet

_EXPONENT = re.compile(r"[eE][-+]?(\d+)")
_RECENT = 8  # rows that the last one is compared with


def drop_cut_row(
    sheet: Sheet, indices: list[int], rows: list[list[str]], *, is_short: bool = False
) -> list[str]:
    """Remove from both lists a last row that the end of the file cut. Gives the warning.

    `is_short` says that the table has fewer rows than it declares, which settles the matter.
    """
    if not (sheet.open_ended and indices and indices[-1] == len(sheet.lines) - 1):
        return []
    line, earlier = sheet.lines[-1], sheet.lines[indices[-2:][0]]
    is_closed = line.rstrip(" ").endswith(sheet.delimiter) or line.endswith('"')
    is_complete = is_closed and line.count(sheet.delimiter) == earlier.count(sheet.delimiter)
    # A first row that is also the last has nothing to be compared with.
    if not is_short and len(rows) > 1 and (is_complete or not looks_cut(rows[-_RECENT - 1 :])):
        return []
    rows.pop()
    return [f"the file seems cut short in {sheet.place(indices.pop())}, which is left out"]


def ends_cut(lines: Sequence[str], delimiter: str) -> bool:
    """Whether the last of these rows, which has no line end, was cut. False without rows."""
    tail = Sheet(list(lines), delimiter, open_ended=True)
    return bool(drop_cut_row(tail, list(range(len(lines))), list(tail.rows)))


def looks_cut(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the last row lacks cells, or its last cell lacks characters."""
    *earlier, last = rows
    if not earlier or not last:
        return False
    if len(last) < len(earlier[-1]):
        return True
    above = [row[len(last) - 1] for row in earlier if len(row) >= len(last)]
    return bool(above) and _cell_looks_cut(above, last[-1])


def _cell_looks_cut(above: list[str], cell: str) -> bool:
    parsed, before = parse_cell(cell), parse_cell(above[-1])
    if before is None:
        return above[-1] != cell and above[-1].startswith(cell)
    if parsed is None or cell in "-+." or (before.unit and parsed.unit != before.unit):
        return True
    values = [value for value in map(number, above) if value is not None]
    value = number(cell)
    if value is None or not values:
        return False
    own, *others = (len("".join(_EXPONENT.findall(text))) for text in (cell, *above))
    if before.unit or own >= max(2, *others):
        return False
    # Trailing zeros show a fixed number of digits, so that any shorter cell has lost some.
    tails = {len(_after_the_mark(text)) for text in above}
    is_padded = any(re.search(r"[.,]\d+0([eE]|$)", text) for text in above)
    if is_padded and len(tails) == 1 and len(above) > 2:
        return len(_after_the_mark(cell)) < min(tails) and _is_off_trend(values, value, 0)
    lost_exponent = "e" in above[-1].lower() and not re.search(r"[eE][-+]?\d\d", cell)
    is_shorter = len(cell.lstrip("+-")) < max(len(text.lstrip("+-")) for text in above[-3:])
    return (is_shorter or lost_exponent) and _is_off_trend(values, value, 5)


def _after_the_mark(cell: str) -> str:
    return "".join(re.split("[.,]", cell, maxsplit=1)[1:])


def _is_off_trend(values: list[float], value: float, tolerance: float) -> bool:
    """Whether `value` strays from the line through the last two by more than the others did."""
    steps = [after - before for before, after in pairwise(values)]
    bends = [abs(after - before) for before, after in pairwise(steps)]
    expected = values[-1] + (steps[-1] if steps else 0.0)
    usual = max(bends) if bends else abs(values[-1])
    return abs(value - expected) > tolerance * usual + 1e-9 * abs(expected)
