"""What the header of an EasyEXPERT record says about the sources and the transistor."""

from collections.abc import Callable, Mapping

import numpy as np

from vtkit_core import Column, UsageError
from vtkit_core.vocabulary import Facts, parse_polarity, recognise
from vtkit_formats.text.numbers import number
from vtkit_formats.text.sources import Levels, Terminal, fixed, ladder, named, span

Settings = Mapping[str, list[str]]  # by key, in lower case and without spaces

# In application tests, the stem of each terminal's parameters.
_APPLICATION_TERMINALS = {"vg": "g", "vd": "d", "vs": "s", "vsubs": "b"}


def field(settings: Settings, key: str, position: int = 0) -> str:
    """One cell of a header row; "" if there is none."""
    return "".join(settings.get(key, [])[position : position + 1])


def facts_of(settings: Settings) -> Facts:
    """The device parameters of an application test, which are in metres and Celsius."""
    found = Facts()
    found.add_pair("polarity", _polarity(settings))
    for key in ("lg", "wg", "l", "w"):
        found.add_pair(key.title(), field(settings, key))
    temperature = field(settings, "temp")
    found.add_pair("Temp", temperature + "C" * temperature[-1:].isdigit())
    return found


def _polarity(settings: Settings) -> str:
    try:
        return parse_polarity(field(settings, "polarity"))
    except UsageError:
        return ""


def without_idle_polarity(settings: Settings) -> Settings:
    """A user may leave Polarity at its default, and give a p-type device's signs in the biases."""
    levels = [number(field(settings, key)) or 0.0 for key in ("vd", "vdstart", "vdstop")]
    is_idle = _polarity(settings) == "n" and min(levels) < 0 and not max(levels)
    return {**settings, "polarity": []} if is_idle else settings


def terminals_of(settings: Settings, columns: list[Column], points: int) -> list[Terminal]:
    """The source units of a classic test or, failing that, of an application test."""
    if "channel.vname" not in settings:
        return _application_terminals(settings, columns)
    count = len(settings["channel.vname"])
    terminals = [_channel(settings, position, points) for position in range(count)]
    return [terminal for terminal in terminals if terminal.voltage]


def _channel(settings: Settings, position: int, points: int) -> Terminal:
    voltage, current, mode, function = (
        field(settings, f"channel.{key}", position) for key in ("vname", "iname", "mode", "func")
    )
    function = function.upper() or "CONST"  # sampling tests have no functions
    group = {"VAR1": "primary", "VAR2": "secondary"}.get(function, "bias")
    role = {"VAR1": "swept", "VAR2": "stepped"}.get(function, "fixed")
    terminal = Terminal(voltage, current, role)

    def setting(key: str) -> str:
        cells = settings.get(f"measurement.{group}.{key}", [])
        functions = [cell.upper() for cell in settings.get("channel.func", [])]
        if group == "bias" or len(cells) == len(settings["channel.vname"]):
            return "".join(cells[position : position + 1]).upper()
        # A multi-channel sweep has several VAR1 channels, and no way to tell whose value this is.
        is_own = functions.count(function) == 1 and len(cells) == 1
        return cells[0].upper() if is_own else ""

    if mode.upper() == "COMMON":
        terminal.levels = fixed(0.0)
    elif mode.upper().startswith("V") and function in ("VAR1", "VAR2", "CONST"):
        terminal.compliance = number(setting("compliance"))
        if function == "VAR1":
            terminal.levels = _primary(setting, points)
        elif function == "VAR2":
            terminal.levels = ladder(*(number(setting(key)) for key in ("start", "step", "count")))
        else:
            terminal.levels = fixed(number(setting("source")))
    return terminal


def _primary(setting: Callable[[str], str], points: int) -> Levels | None:
    if setting("scale").startswith("LOG"):
        return None
    levels = span(*(number(setting(key)) for key in ("start", "stop", "step")))
    if levels is None or setting("locus") != "DOUBLE":
        return levels
    # Some mainframes measure the turning point twice, others once.
    return levels.and_back(turns_twice=points % 2 == 0)


def _application_terminals(settings: Settings, columns: list[Column]) -> list[Terminal]:
    # For a p-channel device the library's tests force the negative of each parameter.
    sign = -1.0 if _polarity(settings) == "p" else 1.0
    sign = _shown_sign(settings, columns) or sign
    terminals = []
    for stem, letter in _APPLICATION_TERMINALS.items():
        voltage, current = (_column_name(columns, kind, letter) for kind in "VI")
        levels = span(*(number(field(settings, stem + key)) for key in ("start", "stop", "step")))
        role = "stepped"
        if levels is None:
            role, levels = "fixed", fixed(number(field(settings, stem)))
        limits = (number(field(settings, f"i{stem[1:]}{key}")) for key in ("limit", "max"))
        signed = None if levels is None else levels.times(sign)
        terminals.append(Terminal(voltage, current, role, signed, next(filter(None, limits), None)))
    # The header does not say which range is the inner one: it is that whose column moves at once.
    moving = {c.name for c in columns if len(set(np.asarray(c.values)[:2])) > 1}
    ranged = [terminal for terminal in terminals if terminal.role == "stepped"]
    swept = next((terminal for terminal in ranged if terminal.voltage in moving), None)
    if swept:
        swept.role = "swept"
    if not swept or len(ranged) > 2:
        for terminal in ranged:
            terminal.levels = None
    return terminals


def _shown_sign(settings: Settings, columns: list[Column]) -> float:
    """The sign between a range and its recorded voltages, for a lab's own test; 0 if unknown."""
    for stem, letter in _APPLICATION_TERMINALS.items():
        ends = [number(field(settings, stem + key)) or 0.0 for key in ("start", "stop")]
        for column in named(columns, _column_name(columns, "V", letter)):
            values = np.asarray(column.values)
            if values.dtype.kind == "f" and (ends[0] or ends[1]):
                first = values[0] if ends[0] else np.nansum(values)
                return float(np.nan_to_num(np.sign(first * (ends[0] or ends[1]))))
    return 0.0


def _column_name(columns: list[Column], kind: str, letter: str) -> str:
    """The column of a terminal's voltage or current, or the name that the library would give it."""
    for column in columns:
        known = recognise(column.name)
        is_plain = known and known.suffix in ("", "1") and not (known.magnitude or known.negated)
        if known and is_plain and known.quantity in (kind + letter, f"{kind}{letter}s"):
            return column.name
    return kind + {"g": "gate", "d": "drain", "s": "source", "b": "subs"}[letter]
