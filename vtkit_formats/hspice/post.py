"""The bytes of HSPICE's own waveform files (.option post), binary and ASCII."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import ReadError, Source, check_limit
from vtkit_formats.circuit import Run, Signal
from vtkit_formats.hspice.framing import AGAIN, FRAME, Bytes, block_size, packed, payloads, tables

_HEADER_END = "$&%#"
_COUNTS = re.compile(r"([0-9]{4})([0-9]{4})([0-9]{4})[0-9]{4}(?:0000)?([0-9]{4})")
_BYTE_ORDERS = {b"\4\0\0\0": "<", b"\0\0\0\4": ">"}
# Bytes of an outer value, of the inner sweep, and of any other signal.
_SIZES = {"9007": (4, 4, 4), "9601": (4, 4, 4), "2001": (8, 8, 8), "2013": (4, 8, 4)}
_TIME, _FREQUENCY = 1, 2
_SIGNAL_UNITS = {1: "V", 8: "A", 15: "A", 43: "W", 91: "A"}
# The type code of the inner sweep is not to be trusted; these names are.
_SWEEP_UNITS = {"TIME": "s", "VOLTS": "V", "AMPS": "A"}
_SWEEP_UNITS |= dict.fromkeys(("DEG_C", "TEMPERATURE", "TEMP"), "degC")


@dataclass
class _Header:
    text: str
    version: str
    tables: int
    codes: list[int]
    names: list[str]
    outer: list[str]


def is_binary(data: bytes) -> bool:
    """Whether the file starts with a block that holds a header."""
    return data[:4] in _BYTE_ORDERS and bool(_COUNTS.match(data[16:40].decode("latin-1")))


def is_ascii(head: str) -> bool:
    """Whether the text starts with the counts and a version, and not just with a long number."""
    match = _COUNTS.match(head.lstrip())
    return bool(match and (match[4] in _SIZES or _HEADER_END in head))


def read_binary(source: Source) -> Run:
    """A file written with post=1."""
    order, data = _BYTE_ORDERS[source.start[:4]], source.array
    text, position = "", 0
    while position + 16 <= len(data):
        size = block_size(data, position, order)
        text += data[position + 16 : position + 16 + size].tobytes().decode("latin-1")
        position += size + FRAME
        if _HEADER_END in text[-size - len(_HEADER_END) :]:
            break
    header = _header(text)
    if header.version not in _SIZES:
        raise ReadError(
            f"post_version {header.version} is not known", "Simulate with .option post_version=2001"
        )
    outer, inner, other = (f"{order}f{size}" for size in _SIZES[header.version])
    return _run(header, payloads(data, position, order), outer, inner, other)


def read_ascii(source: Source) -> Run:
    """A file written with post=2."""
    lines = source.text.lstrip().split("\n")
    text = ""
    for count, line in enumerate(lines, 1):
        # An editor may have trimmed the blanks that fill each line of the header.
        text += line[:80].ljust(80)
        if _HEADER_END in text[-80 - len(_HEADER_END) :]:
            return _run(_header(text), _numbers(lines[count:]).view(np.uint8), "f8", "f8", "f8")
    raise ReadError("the file ends inside its header", AGAIN)


def _header(text: str) -> _Header:
    counts = _COUNTS.match(text)
    if not counts or _HEADER_END not in text[264:]:
        raise ReadError("the file ends inside its header", AGAIN)
    signals, outer = int(counts[1]) + int(counts[2]), int(counts[3])
    check_limit("declared_count", signals, "the declared number of signals")
    listed = text[264 : text.index(_HEADER_END, 264)]
    codes, area = listed[: 8 * signals].split(), listed[8 * signals :]
    names = area.split()
    if len(names) != signals + outer:
        names = _padded_names(area, signals + outer)
    well_formed = all(re.fullmatch(r"[0-9]{1,8}", code) for code in codes)
    if not (signals and well_formed and len(codes) == signals and len(names) == signals + outer):
        raise ReadError(f"the header declares {signals} signals but does not list them", AGAIN)
    if int(codes[0]) == _FREQUENCY:
        raise ReadError("this is an AC analysis, which is not read", "Give the .sw# or .tr# file")
    stated = re.search(r"([0-9]{1,12}) *$", text[176:200])
    declared = int(stated[1]) if stated else 0
    check_limit("declared_count", declared, "the declared number of sweeps")
    title = " ".join(text[24:112].split())
    # HSPICE leaves off the last parenthesis of a name.
    names = [name + ")" * (name.count("(") > name.count(")")) for name in names]
    # Several outer names are a .data block: its own name, which has no value, and its columns.
    stepped = names[signals + (outer > 1) :]
    return _Header(title, counts[4], declared, list(map(int, codes)), names[:signals], stepped)


def _padded_names(area: str, count: int) -> list[str]:
    """Names by their fields of 16 characters, where blanks do not tell them apart."""
    fields = [area[start : start + 16] for start in range(0, len(area.rstrip()), 16)]
    if len(fields) == count:
        return [field.strip() for field in fields]
    joined = "".join(field + "\n" * field.endswith(" ") for field in fields)
    return [name.strip() for name in joined.splitlines() if name.strip()]


def _numbers(lines: list[str]) -> NDArray[np.float64]:
    """Values of one width with nothing between them; a last one that is cut short is dropped."""
    complete = not lines or not lines[-1].strip()
    lines = [line.rstrip().upper() for line in lines if line.strip()]
    exponents = [match.start() for match in re.finditer("E", lines[0])] if lines else []
    if len(exponents) < 2:
        return np.empty(0)
    width = exponents[1] - exponents[0]
    if not complete:
        lines[-1] = lines[-1][: len(lines[-1]) // width * width]
    # A positive value of the oldest files starts with a blank, which an editor may have trimmed.
    text = "".join(" " + line if (len(line) + 1) % width == 0 else line for line in lines)
    raw = text.encode("ascii", "replace")
    marks = raw[raw.index(b"E") % width :: width] if b"E" in raw else b""
    if len(raw) % width or marks.strip(b"E"):
        raise ReadError(f"the values are not all {width} characters wide, so some are lost", AGAIN)
    try:
        return np.frombuffer(raw, f"S{width}").astype(np.float64)
    except ValueError:
        raise ReadError("there is text where a number belongs", AGAIN) from None


def _run(header: _Header, body: Bytes, outer: str, inner: str, other: str) -> Run:
    row = np.dtype([("inner", inner), ("other", other, (len(header.names) - 1,))])
    lead = len(header.outer) * np.dtype(outer).itemsize
    counts, left_over = tables(body, row, lead, header.tables)
    warnings = []
    if left_over or len(counts) < header.tables:
        warnings.append(_interruption(header, len(counts)))
    if not counts and header.codes[0] == _TIME and not lead:
        counts = [len(body) // row.itemsize]  # a transient is of use as far as it got
    if not any(counts):
        raise ReadError(
            "the file ends before its first sweep is complete, so the simulation was interrupted",
            "Look for errors in the listing, and run it again",
        )
    leads, rows = packed(body, row, lead, counts)
    steps, others = _native(leads.view(outer)).reshape(len(counts), -1), _native(rows["other"])
    sweep = Signal(header.names[0], _native(rows["inner"]), sweep_unit(header.names[0]))
    named = zip(header.names[1:], others.T, header.codes[1:], strict=True)
    return Run(
        [sweep, *(Signal(name, data, _SIGNAL_UNITS.get(code, "")) for name, data, code in named)],
        [
            Signal(name, np.repeat(values, counts), sweep_unit(name))
            for name, values in zip(header.outer, steps.T, strict=True)
        ],
        counts,
        header.text,
        warnings=warnings,
    )


def sweep_unit(name: str) -> str:
    """The unit of an inner or outer sweep; a stepped source is written "0:name"."""
    if source := re.fullmatch(r"[0-9]+:([vi]).*", name.lower()):
        return "V" if source[1] == "v" else "A"
    return _SWEEP_UNITS.get(name.upper(), "")


def _interruption(header: _Header, complete: int) -> str:
    if not complete:
        return "the simulation was interrupted; its points so far are kept"
    declared = f" of {header.tables}" if header.tables > complete else ""
    return f"the simulation was interrupted; kept its complete sweeps, {complete}{declared}"


def _native(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(values.dtype.newbyteorder("="), copy=False)
