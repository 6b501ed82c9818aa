"""The framing of a post file: blocks around its bytes, and an end mark after each table.

A sweep repeats one pattern of blocks and tables, so each is found once and then only confirmed.
"""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import ReadError

Bytes = NDArray[np.uint8]

AGAIN = "Run the simulation again, and copy the file as binary"
FRAME = 20  # bytes around a block: 4, a count, 4 and the size before it, and the size after it

_END_OF_TABLE = 9e29  # the mark is 1e30, rounded to the file's precision
_PROBE = 64  # blocks walked one by one before looking for a pattern in their sizes
_PIECE = 1 << 18  # bytes moved at a time, so that they stay in the processor's cache


def block_size(data: Bytes, position: int, order: str) -> int:
    """The size of the block at this position. Only the last block may be cut short."""
    first, _, second, size = struct.unpack_from(f"{order}4I", data.data, position)
    after = data.data[position + 16 + size : position + FRAME + size]
    if first != 4 or second != 4 or after != data.data[position + 12 :][: len(after)]:
        raise ReadError(f"the block at byte {position} is damaged", AGAIN)
    return int(size)


def payloads(data: Bytes, position: int, order: str) -> Bytes:
    """What the blocks from this position on hold, joined."""
    body, filled = np.empty(max(len(data) - position, 0), np.uint8), 0
    sizes: list[int] = []
    while position + 16 <= len(data):
        sizes.append(block_size(data, position, order))
        block = data[position + 16 : position + 16 + sizes[-1]]
        body[filled : filled + len(block)] = block
        position, filled = position + sizes[-1] + FRAME, filled + len(block)
        if len(sizes) == _PROBE:
            pattern, sizes = _pattern(sizes), []
            count = _copy_repeats(data, position, pattern, body[filled:]) if pattern else 0
            position += count * (sum(pattern) + FRAME * len(pattern))
            filled += count * sum(pattern)
    return body[:filled]


def _pattern(sizes: list[int]) -> list[int]:
    """The last sizes, as far as they repeat."""
    periods = (n for n in range(1, len(sizes) // 2) if sizes[n:] == sizes[:-n])
    return sizes[len(sizes) - next(periods, 0) :]


def _copy_repeats(source: Bytes, position: int, pattern: list[int], target: Bytes) -> int:
    """Copy for as long as the blocks are framed like those just before; give the repeats."""
    starts = np.cumsum([0, *(size + FRAME for size in pattern)])
    period, size = int(starts[-1]), sum(pattern)
    frames = ((starts[:-1, None] + np.arange(-4, 16)) % period).ravel()
    model = source[position - period : position][frames]
    done, most = 0, max(len(source) - position, 0) // period
    while done < most:
        count = min(most - done, 8 * _PIECE // period + 1)
        repeats = source[position + done * period :][: count * period].reshape(count, period)
        alike = (repeats[:, frames] == model).all(axis=1)
        good = count if alike.all() else int(alike.argmin())
        copies, offset = target[done * size : (done + good) * size].reshape(good, size), 0
        for start, length in zip(starts + 16, pattern, strict=False):
            copies[:, offset : offset + length] = repeats[:good, start : start + length]
            offset += length
        done += good
        if good < count:
            break
    return done


def tables(body: Bytes, row: np.dtype[Any], lead: int, declared: int) -> tuple[list[int], int]:
    """The rows of each complete table, and the bytes left after them.

    A table has `lead` bytes of outer values, its rows, and an end mark of the first column's type.
    """
    counts: list[int] = []
    mark, position = row["inner"], 0
    while (room := len(body) - position - lead - mark.itemsize) >= 0:
        inner = np.ndarray(room // row.itemsize + 1, mark, body, position + lead, (row.itemsize,))
        count = _first_mark(inner, counts[-1] + 1 if counts else 256)
        if count is None:
            break
        size = lead + count * row.itemsize + mark.itemsize
        if not counts and declared * size == len(body):
            marks = np.ndarray(declared, mark, body, size - mark.itemsize, (size,))
            if (marks > _END_OF_TABLE).all():
                return [count] * declared, 0
        counts.append(count)
        position += size
    return counts, len(body) - position


def _first_mark(inner: NDArray[Any], size: int) -> int | None:
    """Search in growing pieces, starting with the length of the table before."""
    start = 0
    while start < len(inner):
        marks = inner[start : start + size] > _END_OF_TABLE
        first = int(marks.argmax())
        if marks[first]:
            return start + first
        start, size = start + size, min(2 * size, 1 << 20)
    return None


def packed(
    body: Bytes, row: np.dtype[Any], lead: int, counts: list[int]
) -> tuple[Bytes, NDArray[Any]]:
    """The outer values and the rows of all tables. The rows are moved together within `body`."""
    lengths = np.array(counts) * row.itemsize
    sizes = lengths + lead + row["inner"].itemsize
    starts = np.cumsum(sizes) - sizes
    leads = body[starts[:, None] + np.arange(lead)].ravel()
    view, filled, length, size = body.data, lead + int(lengths[0]), int(lengths[0]), int(sizes[0])
    if len(counts) > 1 and size < _PIECE // 16 and (lengths == length).all():
        source = body[: len(counts) * size].reshape(-1, size)[:, lead : lead + length]
        target = body[lead : lead + len(counts) * length].reshape(-1, length)
        for first in range(0, len(counts), step := _PIECE // size):
            target[first : first + step] = source[first : first + step]
    else:
        for start, length in zip((starts[1:] + lead).tolist(), lengths[1:].tolist(), strict=True):
            view[filled : filled + length] = view[start : start + length]
            filled += length
    return leads, body[lead : lead + int(lengths.sum())].view(row)
