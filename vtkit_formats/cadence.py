"""Curves exported from Cadence's waveform viewer ViVA, as CSV or VCSV, or printed by OCEAN."""

import re
from collections.abc import Iterator

import numpy as np

from vtkit_core import Reader, ReadError, Record, Source, hookimpl
from vtkit_formats.circuit import Run, Signal, records
from vtkit_formats.circuit.names import unit_by_name
from vtkit_formats.circuit.numbers import number
from vtkit_formats.circuit.sweeps import whole_lines
from vtkit_formats.circuit.traces import Waveform, paired_columns, paired_headings, runs_of

_VCSV_HEADER_LINES = 6  # version, names, "X, Y", kinds of number, names of the axes, units
# The stepped parameters follow the name: "/M0/D (vds=0.05,L=1e-07)". VCSV parts them with |.
_STEPS = re.compile(r"(.*?)\s+\(((?:[\w.]+[= ][^\s,|()\"]+[,| ]*)+)\)")
_STEP = re.compile(r"([\w.]+)[= ]([^\s,|]+)")
# The calculator's ways to fetch a signal: IS("/M0/D"), v("/g" ?result "dc"), OS("/M0" "ids").
_FETCHED = re.compile(
    r'(?:[iv](?:s|dc)?|getdata|os)\("([^"]+)"(?:[ ,]+"(\w+)")?(?: \?[^()]*)?\)', re.I
)
# ocnPrint's heading: the sweep with its unit, then the expressions, cut to the column's width.
_PRINTED = re.compile(r'\s*(\w+) \((\w*)\) {2,}\w+\(".*')
_CUT_NAME = re.compile(r'(\w+\("[^"]+)(?:".*)?')
_SUPPLY_PIN = re.compile(r"(v\w*)[/:](?:plus|p)", re.IGNORECASE)


def detect(source: Source) -> bool:
    """Whether the file is VCSV, OCEAN's table, or X and Y columns with Cadence's names."""
    if source.head.startswith(";Version") or _PRINTED.match(source.head):
        return True
    names, _ = paired_headings(source.head.split("\n"))
    return any(re.search(r'^/|:|\("', name) or _STEPS.fullmatch(name) for name in names)


def read(source: Source) -> Iterator[Record]:
    """A record per transistor, or one of plain signals."""
    for run in _runs(source):
        yield from records(run, source.mapping)


def _runs(source: Source) -> list[Run]:
    lines, warnings = whole_lines(source.text.lstrip().split("\n"))
    if printed := _PRINTED.match(lines[0]):
        return runs_of(_printed(printed, lines), warnings)
    if lines[0].startswith(";Version") and len(lines) > _VCSV_HEADER_LINES:
        names, axes, units = (lines[k].removeprefix(";").split(",;") for k in (1, 4, 5))
        axes, units = ([cell.rpartition(",")[0].strip() for cell in row] for row in (axes, units))
        axes = [axis if axis.isidentifier() else "X" for axis in axes]
        first = _VCSV_HEADER_LINES
    else:
        names, first = paired_headings(lines)
        axes, units = ["X"] * len(names), [""] * len(names)
    if not names or not len(names) == len(axes) == len(units):
        raise ReadError("its heading does not name an X and a Y for each curve", "Export it again")
    traces = []
    columns = paired_columns(lines, first, len(names))
    for heading, axis, unit, (x, y) in zip(names, axes, units, columns, strict=True):
        name, steps = _split(heading.strip())
        sweep = Signal(axis, x, unit if unit in ("V", "A", "s", "Hz") else unit_by_name(axis))
        traces.append(Waveform(_spice_name(name), sweep, y, steps))
    return runs_of(traces, warnings)


def _printed(heading: re.Match[str], lines: list[str]) -> list[Waveform]:
    names = re.split(r" {2,}", lines[0].strip())[1:]
    rows = [[number(word) for word in line.split()] for line in lines[1:] if line.strip()]
    if not rows or any(len(row) != 1 + len(names) or None in row for row in rows):
        raise ReadError("it is not one table with a number under each heading", "Print it again")
    x, *columns = np.array(rows, float).T
    names = [_spice_name(_CUT_NAME.sub(r'\1")', name)) for name in names]
    # Cut short, two names may have become one.
    names = [f"{name}#{k}" if names.count(name) > 1 else name for k, name in enumerate(names, 2)]
    sweep = Signal(heading[1], x, heading[2])
    return [Waveform(name, sweep, y) for name, y in zip(names, columns, strict=True)]


def _split(heading: str) -> tuple[str, dict[str, float]]:
    """The signal and the stepped parameters. A step that is no number stays in the name."""
    if match := _STEPS.fullmatch(heading):
        steps = {name: number(value) for name, value in _STEP.findall(match[2])}
        known = {name: value for name, value in steps.items() if value is not None}
        if len(known) == len(steps):
            return match[1], known
    return heading, {}


def _spice_name(name: str) -> str:
    """ "/g" is v(g), "/M0/D" is i(M0:D), and "/V0/PLUS" is i(V0)."""
    fetched = _FETCHED.fullmatch(name)
    path = fetched[1] if fetched else name
    if fetched and fetched[2]:
        return f"{path.strip('/').replace('/', '.')}:{fetched[2]}"
    if supply := _SUPPLY_PIN.fullmatch(path.removeprefix("/")):
        return f"i({supply[1]})"
    if not re.fullmatch(r"(/[^/\s()]+)+|[\w.]+:[dgsb]", path, re.IGNORECASE):
        return path
    *instance, last = re.split("[/:]", path.removeprefix("/"))
    is_voltage = not instance or (fetched and name[0] in "vV")
    return f"v({'.'.join([*instance, last])})" if is_voltage else f"i({'.'.join(instance)}:{last})"


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "Cadence curves (ViVA .csv and .vcsv, ocnPrint)"
    return [Reader("cadence", description, detect, read, priority=12)]
