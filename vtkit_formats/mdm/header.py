"""The header of an MDM file: its inputs, outputs and values."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from vtkit_core import ReadError, check_limit
from vtkit_core.vocabulary import Facts, Statement, recognise, stated
from vtkit_formats.text.numbers import number

_SWEEPS = ("LIN", "LOG", "LIST", "CON", "SYNC", "LSYNC", "SEG")
# The parameters of a model that describe the measurement, with the unit that IC-CAP uses.
_UNITS = {"W": "m", "L": "m", "m": "", "T": "degC"}
# SPICE's suffixes know no letter case, so that M is milli.
_SPICE = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}


@dataclass
class Input:
    """A source. `points` is 0 where the header does not say; SYNC follows `master`."""

    name: str
    mode: str
    sweep: str
    order: int = 0
    points: int = 1
    level: float | None = None
    ratio: float = 1.0
    master: str = ""
    compliance: float | None = None


@dataclass
class Header:
    """All but `values` go by the lower-case name of an input or output.

    `channels` has its node, and `returns` its other node where that is not ground. The `reversed`
    ones have ground as their first node. An input that sets a model's parameter has its `target`.
    """

    inputs: list[Input] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    channels: dict[str, str] = field(default_factory=dict)
    returns: dict[str, str] = field(default_factory=dict)
    reversed: set[str] = field(default_factory=set)
    targets: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)


@lru_cache(maxsize=4096)
def spice_number(text: str) -> float | None:
    """The value of "150.0n" or "1E-06"."""
    match = re.fullmatch(r"([-+]?[\d.,]+)(meg|[tgkmunpf])", text.strip().lower())
    return number(f"{match[1]}e{_SPICE[match[2]]}" if match else text)


def parse_header(rows: list[list[str]]) -> Header:
    """The rows between BEGIN_HEADER and END_HEADER."""
    header, section = Header(), ""
    for name, *fields in rows:
        if not fields and name.upper().endswith(("_INPUTS", "_OUTPUTS", "_VALUES")):
            section = name.upper()
        elif section.endswith("_VALUES"):
            header.values[name] = value_in(fields)
        elif section and fields:
            mode = "" if section == "USER_INPUTS" else fields[0].upper()
            if mode in ("V", "I") and len(fields) > 2:
                header.units[name.lower()] = "V" if mode == "V" else "A"
                _connect(header, name.lower(), fields[1].upper(), fields[2].upper())
            if not mode or (mode == "P" and len(fields) > 1):
                header.targets[name.lower()] = fields[1] if mode else name
            if section.endswith("_INPUTS"):
                header.inputs.append(_input(name, mode, fields))
                if mode == "V" and len(fields) > 5 and fields[5].upper() in _SWEEPS:
                    header.inputs[-1].compliance = spice_number(fields[4])
    return header


def value_in(fields: list[str]) -> str:
    """The value that follows its name under ICCAP_VALUES."""
    return " ".join(fields).strip("\"' ")


def _connect(header: Header, key: str, node: str, other: str) -> None:
    if node == "GROUND" != other:
        header.reversed.add(key)
        node, other = other, node
    header.channels[key] = node
    if other != "GROUND" and header.units[key] == "V":
        header.returns[key] = other


def _input(name: str, mode: str, fields: list[str]) -> Input:
    start = next((i for i, word in enumerate(fields) if word.upper() in _SWEEPS), None)
    if start is None:
        return Input(name, mode, "", points=0)
    sweep, options = fields[start].upper(), fields[start + 1 :]
    numbers = [spice_number(option) for option in options] + [None] * 6
    if sweep == "CON":
        return Input(name, mode, sweep, level=numbers[0])
    if sweep == "SYNC" and numbers[0] is not None and len(options) > 2:
        return Input(name, mode, sweep, level=numbers[1], ratio=numbers[0], master=options[2])
    if sweep in ("SYNC", "LSYNC"):
        return Input(name, mode, sweep)
    # LIN: order start stop points step. LIST: order points values.
    # LOG: order start stop points-per-interval D|O points.
    points = numbers[{"LIN": 3, "LIST": 1, "LOG": 5}[sweep]] if sweep != "SEG" else None
    if numbers[0] is None or (points is None and sweep in ("LIN", "LIST")):
        raise ReadError(f"the header's sweep of {name} is incomplete", "Export the file again")
    check_limit("declared_count", points or 0, f"the number of points declared for {name}")
    return Input(name, mode, sweep, int(numbers[0]), int(points or 0))


@lru_cache(maxsize=4096)
def parameter_of(name: str) -> tuple[str, str]:
    """The quantity and the unit of a parameter such as MAIN.W or TEMP; empty for any other."""
    stem = name.upper().removeprefix("MAIN.")
    known = recognise(stem) if stem != "T" else None  # IC-CAP's T is the time
    return (known.quantity, _UNITS.get(known.quantity, "")) if known else ("", "")


def facts_of(values: dict[str, str]) -> Facts:
    """Size, polarity, temperature and labels, from ICCAP_VALUES."""
    found = Facts()
    for written, text in values.items():
        (quantity, unit), value = parameter_of(written), spice_number(text)
        if quantity in _UNITS and (value or (value == 0 and quantity == "T")):
            found.add(stated(quantity, f"{value!r}{unit * (quantity == 'T')}"))
        elif quantity == "polarity":
            found.add_pair(quantity, {1: "n", -1: "p"}.get(int(value or 0), text))
        elif quantity in ("lot", "wafer") and text:
            found.add(Statement(quantity, text))
    return found
