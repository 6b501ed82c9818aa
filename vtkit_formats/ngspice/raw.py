"""The bytes of a SPICE3 raw file: plots, each a text header and then its points.

ngspice, Xyce and LTspice all write it. LTspice has a header in UTF-16 and shorter numbers.
"""

import re
from dataclasses import dataclass

import numpy as np

from vtkit_core import ReadError, Source, check_limit
from vtkit_formats.circuit.run import UNRECORDED_SWEEP, Run, Samples, Signal
from vtkit_formats.circuit.sweeps import nested, restarts

_TITLE = re.compile(rb"^Title:", re.MULTILINE | re.IGNORECASE)
_VALUES = re.compile(rb"^(Binary|Values):[ \t]*\r?\n", re.MULTILINE | re.IGNORECASE)
_UNITS = {"voltage": "V", "current": "A", "time": "s", "frequency": "Hz", "temp-sweep": "degC"}
_UNITS |= {"device_current": "A", "subckt_current": "A", "temperature": "degC"}
_WIDE_MARK = "Binary:\n".encode("utf-16-le")
_AGAIN = "Run the simulation again, and copy the file as binary"


@dataclass
class _Header:
    text: str
    plot: str
    flags: list[str]
    is_ltspice: bool
    points: int
    variables: list[list[str]]  # the words of each line: name, type, options

    @property
    def complex(self) -> bool:
        return "complex" in self.flags


def is_raw(source: Source) -> bool:
    """Whether the file starts like a raw file, in any encoding."""
    start = source.head[:4096] or source.start[:4096].replace(b"\0", b"").decode("latin-1")
    start = start.lstrip("\xff\xfe \n").lower()
    return start.startswith("title:") and "\nplotname:" in start


def is_ltspice(source: Source) -> bool:
    """Whether it is a raw file whose header names LTspice."""
    start = source.start[:8192].replace(b"\0", b"")
    return is_raw(source) and bool(re.search(rb"(?im)^Command:.*LTspice", start))


def plots(source: Source) -> list[Run]:
    """Every plot of the file. A complex vector becomes two signals, real(name) and imag(name)."""
    data, position = _content(source), 0
    runs: list[Run] = []
    while data[position : position + 4096].strip():
        run = None
        if mark := _VALUES.search(data, position):
            header = _header(data[position : mark.start()].decode(errors="replace"))
            parse = _binary if mark[1].lower() == b"binary" else _ascii
            table, position = parse(data, mark.end(), header)
            run = _run(header, table)
        if run:
            runs.append(run)
        elif runs:
            runs[-1].warnings.append("a plot was interrupted in its first sweep, and is left out")
        if not mark:
            break
    if not runs:
        raise ReadError(
            "this raw file ends before its first sweep is complete",
            "Look for errors in the simulator's output, and run it again",
        )
    return runs


def _content(source: Source) -> bytes:
    """The file's bytes; an ASCII file may have been saved again in another encoding."""
    first = _VALUES.search(source.data)
    if first and first[1].lower() == b"binary":
        return source.data
    header, mark, points = source.data.partition(_WIDE_MARK)
    if mark:
        return (header + mark).decode("utf-16-le", "replace").lstrip("\ufeff").encode() + points
    return source.text.encode()


def _header(text: str) -> _Header:
    parts = re.split(r"^Variables:", text, maxsplit=1, flags=re.MULTILINE | re.IGNORECASE)
    pairs = (line.partition(":") for line in parts[0].splitlines())
    fields = {key.strip().lower(): value.strip() for key, _, value in pairs}
    counts = [fields.get(key, "") for key in ("no. variables", "no. points")]
    if len(parts) < 2 or not all(re.fullmatch(r"[0-9]{1,18}", count) for count in counts):
        raise ReadError("a plot's header lacks its counts or its list of variables", _AGAIN)
    count, points = map(int, counts)
    check_limit("declared_count", max(count, points), "the declared number of points or variables")
    variables = [line.split()[1:] for line in parts[1].splitlines() if line.strip()]
    if not count or len(variables) != count or any(len(words) < 2 for words in variables):
        raise ReadError(f"a plot declares {count} variables but does not list them", _AGAIN)
    flags = fields.get("flags", "").lower().split()
    if "unpadded" in flags and any("dims=" in word for words in variables for word in words):
        raise ReadError(
            "this raw file does not hold every vector at every point",
            "Write it again without 'set nopadding'",
        )
    ltspice = "ltspice" in fields.get("command", "").lower()
    return _Header(parts[0].strip(), fields.get("plotname", ""), flags, ltspice, points, variables)


def _binary(data: bytes, start: int, header: _Header) -> tuple[Samples, int]:
    width = len(header.variables) * (1 + header.complex)
    # LTspice keeps only the sweep in double precision.
    is_short = header.is_ltspice and not header.complex and "double" not in header.flags
    size = 4 * (width + 1) if is_short else 8 * width
    present = (len(data) - start) // size
    # ngspice fills in the count when the analysis ends, so an interrupted run declares none.
    unfinished = not header.points and not _TITLE.match(data, start)
    rows = present if unfinished else min(header.points, present)
    end = len(data) if rows != header.points else start + size * rows
    if data[end : end + 6].strip() and data[end : end + 6].lower() != b"title:":
        raise ReadError("the points of a plot do not end where its header says", _AGAIN)
    by_vector = "fastaccess" in header.flags
    if by_vector and (header.complex or rows != header.points):
        raise ReadError("this Fast Access file is complex or incomplete", "Give the plain raw file")
    if not is_short:
        values = np.frombuffer(data, "<f8", rows * width, start)
        return values.reshape((rows, width), order="F" if by_vector else "C"), end
    if by_vector:
        sweep = np.frombuffer(data, "<f8", rows, start)
        rest = np.frombuffer(data, "<f4", rows * (width - 1), start + 8 * rows)
        return np.column_stack([sweep, rest.reshape((rows, width - 1), order="F")]), end
    points = np.frombuffer(data, [("sweep", "<f8"), ("rest", "<f4", (width - 1,))], rows, start)
    return np.column_stack([points["sweep"], points["rest"]]), end


def _ascii(data: bytes, start: int, header: _Header) -> tuple[Samples, int]:
    following = _TITLE.search(data, start)
    end = following.start() if following else len(data)
    words = data[start:end].split()
    # A number that was cut short still parses, to a wrong value.
    if words and not data[end - 1 : end].isspace() and not re.search(rb"[eE][-+]\d\d", words[-1]):
        words.pop()
    if header.complex:  # the point's number, and a real vector among complex ones, have one part
        words = [part for word in words for part in (*word.split(b","), b"0")[:2]]
    width = (1 + len(header.variables)) * (1 + header.complex)
    rows = len(words) // width
    try:
        table = np.array(words[: rows * width], dtype=float).reshape(rows, width)
    except ValueError:
        raise ReadError("a plot holds text where a number belongs", _AGAIN) from None
    if not np.array_equal(table[:, 0], np.arange(rows)):
        raise ReadError("a plot's points are not numbered in order, so values are lost", _AGAIN)
    return table[:, 1 + header.complex :], end


def _run(header: _Header, table: Samples) -> Run | None:
    if header.is_ltspice and header.variables[0][1] == "time":
        table = np.column_stack([np.abs(table[:, 0]), table[:, 1:]])  # the sign marks compression
    counts, warnings = _sweeps(header, table)
    if not sum(counts):
        return None
    table, signals = table[: sum(counts)], []
    for number, (name, kind, *options) in enumerate(header.variables):
        unit = _UNITS.get(kind.lower(), "")
        if not header.complex:
            parts = {name: table[:, number]}
        elif number == 0:  # the imaginary part of the frequency is never initialised
            parts = {name: table[:, 0]}
        else:
            real, imaginary = table[:, 2 * number], table[:, 2 * number + 1]
            parts = {f"real({name})": real, f"imag({name})": imaginary}
        for label, values in parts.items():
            if number and header.is_ltspice and not header.complex and "double" not in header.flags:
                values = values.astype(np.float32)
            signals.append(Signal(label, _without_padding(values, options), unit))
    if len(counts) > 1 and signals[0].name == UNRECORDED_SWEEP:  # Xyce's name for the inner one
        signals[0].name = "v-sweep"
    run = nested(signals, counts) if len(counts) > 1 else Run(signals, counts=counts)
    run.header, run.name, run.warnings = header.text, header.plot, warnings
    return run


def _sweeps(header: _Header, table: Samples) -> tuple[list[int], list[str]]:
    """The length of each complete sweep, and a warning if the run was interrupted."""
    counts, interrupted = [len(table)], len(table) != header.points
    if (header.plot.lower().startswith("dc") or "stepped" in header.flags) and len(table):
        counts = restarts(table[:, 0])
        if interrupted and counts and (len(counts) == 1 or counts[-1] < counts[0]):
            counts.pop()
    warning = f"the simulation was interrupted; kept {sum(counts)} points of {header.plot!r}"
    return counts, [warning] * interrupted


def _without_padding(values: Samples, options: list[str]) -> Samples:
    """A vector shorter than its plot states its length, and is padded with zeros."""
    for option in options:
        if match := re.fullmatch(r"dims=([0-9]{1,12})", option):
            return np.where(np.arange(len(values)) < int(match[1]), values, np.nan)
    return values
