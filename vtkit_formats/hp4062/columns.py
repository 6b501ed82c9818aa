"""The rows of a block as columns, whether printed as a table or sent as a stream of readings."""

import math
import re
from statistics import mode

import numpy as np

from vtkit_core import Column, ReadError, Status
from vtkit_formats.hp4062 import names
from vtkit_formats.hp4062.blocks import Printout, Row
from vtkit_formats.hp4062.cells import Cell, words_of
from vtkit_formats.hp4062.headings import STATUS_NAME
from vtkit_formats.hp4062.layout import Layout
from vtkit_formats.hp4062.statements import label_key

LAYOUT_HINT = "Describe the log in a layout, and give that with --layout"

_EMPTY = Cell("", math.nan)
_SHORTEST_LIST = 7  # readings on a line; no tester has as many channels


def columns_of(block: Printout, layout: Layout, warnings: list[str]) -> list[Column]:
    """A column for each name or channel. A row that does not fit is left out with a warning."""
    heading, rows = block.heading, block.rows
    units = heading.units or [""] * len(heading.names)
    cells = [cell for row in rows for cell in row.cells]
    width = mode(len(row.cells) for row in rows)
    named = list(zip(heading.names, units, strict=True))
    if sum(bool(cell.tag) for cell in cells) > 0.8 * len(cells):
        table = _by_channel(rows, warnings)
        if len(layout.columns) != len(table[0]):
            named = _channel_names(named, [cell.tag for cell in table[0]])
    elif len(named) == 1 or layout.stream or (not named and _is_list(rows, width)):
        named = named or [("", "")]
        table = _in_turn(rows, len(named))
    elif named and len(rows[0].cells) >= 2 * len(named) and not layout.columns:
        table = _in_turn(rows, len(named))
        _check_turns(table, [name for name, _ in named], rows[0])
    else:
        if width < len(named) and not layout.columns:
            named = [(name, unit) for name, unit in named if not STATUS_NAME.fullmatch(name)]
        named = named or [(str(number + 1), "") for number in range(width)]
        table = _lined_up(rows, [name for name, _ in named], warnings)
    columns = [
        _column(name, unit or layout.units.get(names.quantity(name) or name, ""), list(own))
        for (name, unit), own in zip(named, zip(*table, strict=True), strict=True)
        if name != "-"
    ]
    return _stacked(_with_row_marks(columns))


def _is_list(rows: list[Row], width: int) -> bool:
    is_lettered = all(cell.head for cell in rows[0].cells)
    return width == 1 or (is_lettered and (len(rows) == 1 or width > 2)) or width >= _SHORTEST_LIST


def _by_channel(rows: list[Row], warnings: list[str]) -> list[list[Cell]]:
    """The 4142B sends each step's channels in one order, wherever the lines end."""
    readings = [(row.number, cell) for row in rows for cell in row.cells if cell.text]
    tags = [_slot(cell) for _, cell in readings]
    counts = {tag: tags.count(tag) for tag in dict.fromkeys(tags) if tag}
    order = [tag for tag, count in counts.items() if count > max(counts.values()) / 2]
    steps, position, lost = [], 0, []
    while position < len(tags):
        if tags[position : position + len(order)] == order:
            steps.append([cell for _, cell in readings[position : position + len(order)]])
            position += len(order)
        else:
            lost.append(readings[position][0])
            position += 1
    # Without the source's own values, a lost reading would shift all those after it.
    if not steps or (lost and not any("V" in tag[1:] for tag in order)):
        raise ReadError(f"the readings in line {lost[0]} are not in one order", LAYOUT_HINT)
    _warn_of(lost, "readings that make no whole step", warnings)
    return steps


def _slot(cell: Cell) -> str:
    """A channel may report a voltage twice: as it was measured, and as it was set."""
    return cell.tag + "w" * (cell.tag[1:] == "V" and cell.head[0] in "WE")


def _channel_names(named: list[tuple[str, str]], tags: list[str]) -> list[tuple[str, str]]:
    """The heading's names, where they pair off with the readings' kinds; else the letters."""
    pools = {kind: [name for name, _ in named if names.kind(name) == kind] for kind in "VI"}
    if all(len(pool) == sum(tag[1] == kind for tag in tags) for kind, pool in pools.items()):
        return [(pools[tag[1]].pop(0), "") for tag in tags]
    return [(tag + "_measured" * (tag in tags[i + 1 :]), "") for i, tag in enumerate(tags)]


def _in_turn(rows: list[Row], count: int) -> list[list[Cell]]:
    """Values that run on across lines, `count` to a step."""
    for row in rows:
        if words := [cell.text for cell in row.cells if cell.value is None]:
            cause = f"line {row.number} has {words[0][:30]!r} among its readings"
            raise ReadError(cause, "Correct it, or write NaN in its place")
    cells = [cell for row in rows for cell in row.cells]
    if len(cells) % count:
        cause = f"the {len(cells)} values from line {rows[0].number} make no steps of {count}"
        raise ReadError(cause, LAYOUT_HINT)
    return [cells[start : start + count] for start in range(0, len(cells), count)]


def _check_turns(table: list[list[Cell]], named: list[str], row: Row) -> None:
    """Values were dealt out rightly if a voltage comes out as a sweep."""
    steps = np.diff(np.array([[cell.value for cell in step] for step in table], float), axis=0)
    is_swept = np.abs(np.sign(steps).mean(axis=0)) > 0.8
    if not any(
        swept and names.kind(name) == "V" for swept, name in zip(is_swept, named, strict=True)
    ):
        raise _misfit(row, named)


def _misfit(row: Row, named: list[str]) -> ReadError:
    cause = f"line {row.number} has {len(row.cells)} values for the columns {', '.join(named)}"
    return ReadError(cause, LAYOUT_HINT)


def _lined_up(rows: list[Row], named: list[str], warnings: list[str]) -> list[list[Cell]]:
    """The rows that have a cell for each name, and a number wherever one belongs."""
    width = len(named)
    spread = [_with_letters(row, width) for row in rows]
    full = [row for row, cells in zip(rows, spread, strict=True) if len(cells) == width]
    if len(full) < len(rows) / 2 and any(len(cells) > width for cells in spread):
        full = []
    if not full:
        raise _misfit(next(row for row in rows if len(row.cells) != width), named)
    whole = [cells for cells in spread if len(cells) == width]
    numeric = [
        bool(names.kind(name)) or sum(cells[i].value is None for cells in whole) < len(whole) / 10
        for i, name in enumerate(named)
    ]
    table, lost = [], []
    for row, cells in zip(rows, spread, strict=True):
        cells = _placed(row, full[0], width) if len(cells) < width else cells
        pairs = zip(cells, numeric, named, strict=False)
        if len(cells) == width and not any(
            cell.value is None and wanted and not _holds_words(name) for cell, wanted, name in pairs
        ):
            table.append(cells)
        else:
            lost.append(row.number)
    if len(lost) > len(table):
        raise ReadError(f"line {lost[0]} does not fit the columns {', '.join(named)}", LAYOUT_HINT)
    _warn_of(lost, "rows that do not fit their table", warnings)
    return table


def _holds_words(name: str) -> bool:
    return bool(label_key(name) or STATUS_NAME.fullmatch(name) or name == "-")


def _with_letters(row: Row, width: int) -> list[Cell]:
    """A lone letter that has a column of its own, such as the type N, is no status."""
    words = words_of(row.text) if len(row.cells) < width else []
    if len(words) != width:
        return row.cells
    numbers = {cell.text: cell for cell in row.cells}
    return [numbers.get(word, Cell(word, None)) for word in words]


def _placed(row: Row, model: Row, width: int) -> list[Cell]:
    """A short row, spread out by where its cells stand under those of a full one."""
    if len(re.findall("[,;]", row.text)) == len(re.findall("[,;]", model.text)) >= width - 1:
        return row.cells + [_EMPTY] * (width - len(row.cells))
    spans, cells = _spans(model), [_EMPTY] * width
    for cell, (start, end) in zip(row.cells, _spans(row), strict=True):
        under = [i for i, (left, right) in enumerate(spans) if left < end and start < right]
        if len(under) != 1 or cells[under[0]].text or "  " not in model.text.strip():
            return []
        cells[under[0]] = cell
    return cells if len(row.cells) > 1 and len(spans) == width else []


def _spans(row: Row) -> list[tuple[int, int]]:
    text, end, spans = row.text.expandtabs(), 0, []
    for cell in row.cells:
        start = max(text.find(cell.text, end), end)
        spans.append((start, end := start + len(cell.text)))
    return spans


def _warn_of(lost: list[int], what: str, warnings: list[str]) -> None:
    if lines := list(dict.fromkeys(lost)):
        more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
        warnings.append(f"{what} are left out: line {lines[0]}{more}")


def _column(name: str, unit: str, cells: list[Cell]) -> Column:
    status = np.array([cell.status for cell in cells], np.uint8)
    if label_key(name) or any(cell.value is None for cell in cells):
        return Column(name, np.array([cell.text for cell in cells]), status=status)
    channel, kind = (cells[0].tag or "  ")[0].strip(), cells[0].tag[1:] or names.kind(name)
    # Before a current, V is the overflow mark, unless it is the unit of the voltage to the left.
    is_unit = np.array([cell.head == "V" for cell in cells])
    if is_unit.all():
        status = np.where([math.isnan(cell.value or 0) for cell in cells], status, 0)
    if kind == "I":
        status |= np.array([cell.unit == "V" for cell in cells], np.uint8) * np.uint8(
            Status.OVERFLOW
        )
    own = {"V": "V", "I": "A"}.get(kind, "")
    if channel or any(cell.unit == own for cell in cells if own):
        unit = own
    elif not own:
        unit = next((cell.unit for cell in cells if cell.unit), unit)
    name = cells[0].tag if channel and (name.isdigit() or not name) else name
    values = np.array([cell.value for cell in cells], float)
    return Column(name, values, unit, status.astype(np.uint8), channel=channel)


def _with_row_marks(columns: list[Column]) -> list[Column]:
    """A mark in a column of its own, or beside anything but a current, is about the whole row."""
    marks = np.zeros(np.size(columns[0].values), np.uint8)
    for column in columns:
        values = np.asarray(column.values)
        if STATUS_NAME.fullmatch(column.name):
            is_good = np.isin(values, ("0", "N", "")) if values.dtype.kind == "U" else ~(values > 0)
            marks |= np.where(is_good, 0, Status.INVALID).astype(np.uint8)
        if names.kind(column.name) != "I" and column.unit != "A":
            marks |= np.asarray(column.status)
    kept = [column for column in columns if not STATUS_NAME.fullmatch(column.name)]
    for column in kept:
        status = np.where(np.asarray(column.status) > 0, np.asarray(column.status), marks)
        column.status = status if status.any() else None
    return kept


def _stacked(columns: list[Column]) -> list[Column]:
    """One sweep printed in several groups of columns, to save paper, becomes one group."""
    named = [column.name for column in columns]
    size = len(set(named))
    swept = [i for i in range(size) if names.kind(named[i]) == "V"]
    if not swept or size == len(named) or named != named[:size] * (len(named) // size):
        return columns
    voltage = np.concatenate([column.values for column in columns[swept[0] :: size]], dtype=float)
    order = np.argsort(voltage)[: np.isfinite(voltage).sum()]
    if len(order) < 2 or not np.diff(voltage[order]).all():
        return columns
    order = order if voltage[0] < voltage[1] else order[::-1]
    for index, column in enumerate(columns[:size]):
        group, blank = columns[index::size], np.zeros(np.size(column.values), np.uint8)
        column.status = np.concatenate([blank if c.status is None else c.status for c in group])[
            order
        ]
        column.values = np.concatenate([c.values for c in group])[order]
    return columns[:size]
