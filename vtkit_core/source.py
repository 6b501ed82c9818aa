"""A file as a reader sees it: bytes, or text decoded once for all readers."""

import codecs
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

HEAD_BYTES = 65536
NETCDF_SIGNATURE = b"\x89HDF\r\n\x1a\n"

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Code pages of lab PCs and HP workstations. Each writes µ and ° with different bytes.
_CODE_PAGES: tuple[str, ...] = (
    "cp1252",
    "cp437",
    "mac_roman",
    "hp_roman8",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
)
_CODE_PAGES += ("cp1251",)
_UNIT_SIGNS = re.compile(r"[µμ][AVms]\b|°[CKF]\b|[℃㎂㎃㎷㎛]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


@dataclass
class Source:
    """One input file.

    `layout` is the user's `--layout` file, and `mapping` the user's `--map` (quantity to column).
    vtkit applies the mapping itself; a reader looks only to leave out guesses of its own.
    The content is also there as `text`, `lines` and a numpy `array` of bytes, and its first 64 kB
    as `head` (text) and `start` (bytes).
    """

    path: Path
    data: bytes
    layout: Path | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def start(self) -> bytes:
        """The start of `data`, enough for detection. It spares reading a large file."""
        return self.data[:HEAD_BYTES]

    @cached_property
    def array(self) -> NDArray[np.uint8]:
        """`data` as an array that cannot be written to: the fastest way to a large binary file."""
        return np.frombuffer(self.data, np.uint8)

    @cached_property
    def head(self) -> str:
        """The start of `text`, enough for detection. Empty for a binary file."""
        text = _tidy(self.start.decode(_encoding(self.start), errors="replace"))
        return "" if len(_CONTROL.findall(text.rstrip("\0"))) > len(text) / 100 else text

    @cached_property
    def text(self) -> str:
        """The whole file, without a byte-order mark and with "\\n" as its line end."""
        return _tidy(self.data.decode(_encoding(self.data), errors="replace"))

    @cached_property
    def lines(self) -> list[str]:
        """`text` as lines; `lines[0]` is line 1 of the file."""
        return self.text.split("\n")


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files joined with `cat` carry a mark each, and DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:1024]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.02 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii() or 0 in start:
        return "utf-8"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """The page under which units and names read as such: a misread µ would scale a current."""
    lines = [line[:400] for line in data[: 16 * HEAD_BYTES].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    signs = {page: _known_words(sample.decode(page, "replace")) for page in _CODE_PAGES}
    best = max(signs, key=lambda page: signs[page])
    # A few accents among numbers are too little for statistics to tell one page from another.
    if signs[best] or not re.search(rb"[\x80-\xff]{4}", sample):
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(sample).best()
    return guess.encoding if guess and not guess.encoding.startswith("utf") else best


def _known_words(text: str) -> int:
    """How many units and words of the vocabulary, written outside ASCII, a text holds."""
    from vtkit_core.vocabulary import spellings

    tables = ("terminal", "kind", "quantity", "unit")
    words = (word for table in tables for some in spellings(table).values() for word in some)
    # A single character turns up by chance among those of a wrong page.
    foreign = [word for word in words if len(word) > 1 and not word.isascii()]
    lower = text.lower()
    return len(_UNIT_SIGNS.findall(text)) + sum(lower.count(word.lower()) for word in foreign)
