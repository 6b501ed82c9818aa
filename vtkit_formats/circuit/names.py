"""What the names of signals, nodes and sources say."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from vtkit_core.vocabulary import spellings, terminal_of
from vtkit_formats.circuit.run import Signal

# A netlist also names a node by one letter, or a supply by the two terminals that it lies between.
_PAIRS = {"gs": "g", "sg": "g", "ds": "d", "sd": "d", "bs": "b", "sb": "b", "gg": "g"}
_TAG = r"(?:[np](?:mos|fet|ch)?|lin|sat)?[0-9]*"
_SUFFIX = "(?:contact|probe|meas)?"
_NODE = re.compile(r"v\(([^(),@]+)\)|([^(),@]+)")
_PAIR = re.compile(r"v\(([^(),]+),([^(),]+)\)")
_SOURCE = re.compile(r"i1?\((v[^().:,]*)\)|(v[^().]*)#branch")
# The current into one pin of an element: i(m1:d), ix(u1:drain).
_PIN = re.compile(r"ix?\(([^()]+):([^():]+)\)")
# Currents into a drain, with their sign.
_SIGNED = re.compile(r"i1?\(((?:[^()]*\.)?m[^().:]*)\)|(?:i|isub)\((x[^()]*)\.(?:d|drain)\)")
# A model's own drain current, which most models give as positive for either polarity.
_UNSIGNED = re.compile(
    r"(?:ids?|lx4|cdo)\(((?:[^()]*\.)?m[^().]*)\)"
    r"|(?:i\()?@([^d][^\[]*)\[(?:ids?|cd)\]\)?"
    r"|([^:()]+):ids?(?:\(.*)?"
)
# ngspice wraps the name of a vector that a script made: i(ids), i(-i(vd)).
_DRAIN_LABEL = re.compile(rf"(?:i\()?i_?(?:ds?|drain)_?{_TAG}\)?")
_EXPRESSION = re.compile(r"(?:(?:par|abs|i)\(|[-{])[^/]*(?:\bi[1d]?\(|#branch)[^/]*")
_TIMES_MINUS_ONE = re.compile(r"\(?-1(\.0*)?\)?\*|\*\(?-1(\.0*)?\b\)?")
_UNITS = {
    "V": re.compile(r"v\([^()]*\)|v-sweep"),
    "A": re.compile(r"i[1-4dgsbx]?\([^()]*\)|.*#branch|i-sweep"),
    "s": re.compile("time"),
    "Hz": re.compile("freq(uency)?"),
    "degC": re.compile("temp(er|erature|-sweep)?"),
}
_OWNER = re.compile(r"(?:[iv]\()?@([^\[]+)\[.*|([^:()]+):.*|[^()]*\(([^(),]+)\)")


@dataclass(frozen=True)
class Meaning:
    """A name taken apart: "vgs_n1" is the gate's ("Vg"), with the tags "n" and "1".

    `referred` is for a name that mentions the source, and `sign` is -1 if that comes first: "vsg".
    """

    role: str = ""
    tags: frozenset[str] = frozenset()
    sign: int = 1
    referred: bool = False


@cache
def _terminal_name() -> re.Pattern[str]:
    written = [
        word
        for table in ("terminal", "gate")
        for words in spellings(table).values()
        for word in words
    ]
    words = sorted({word.lower() for word in written} | {*_PAIRS, *"gdsb"}, key=len, reverse=True)
    role = "|".join(re.escape(word).replace(r"\ ", "[ _]?") for word in words)
    return re.compile(rf"(?P<before>.*_|m?{_TAG}?)v?(?P<role>{role}){_SUFFIX}(?P<after>{_TAG}|_.*)")


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    """The terminal that a node, source or parameter is named after, if any."""
    name = re.sub(r"^[0-9]+:|!$", "", name.lower())
    if match := _terminal_name().fullmatch(name):
        word, found = match["role"], tags(f"{match['before']}_{match['after']}")
        referred = word in _PAIRS and "s" in word
        role = "V" + (_PAIRS.get(word) or terminal_of(word) or word)
        return Meaning(role, found, -1 if referred and word[0] == "s" else 1, referred)
    return Meaning(
        tags=tags(name.removeprefix("v")) if re.fullmatch(rf"v{_TAG}", name) else tags("")
    )


def tags(text: str) -> frozenset[str]:
    """The pieces that tell transistors apart: "mn1" and "nmos_1" both give "n" and "1"."""
    words = re.findall(r"[a-z]+|[0-9]+", text.lower())
    short = (re.sub(r"^[xm]*([np]?)(?:mos|fet|ch)?$", r"\1", word) for word in words)
    return frozenset(filter(None, short))


def _group(pattern: re.Pattern[str], signal: Signal) -> str:
    match = pattern.fullmatch(signal.name.lower())
    return next(filter(None, match.groups()), "") if match else ""


def node(signal: Signal) -> str:
    """The top-level node whose voltage this is, or ""."""
    name = _group(_NODE, signal) if signal.unit == "V" else ""
    return "" if re.search(r"[a-z].*[.#:]|:", name) else name


def source_referred(signal: Signal) -> Meaning:
    """The meaning of a voltage between a terminal and the source, such as v(g,s) or v(g,n1)."""
    if match := _PAIR.fullmatch(signal.name.lower()):
        first, second = meaning(match[1]), meaning(match[2])
        if second.role == "Vs" or (not second.role and first.role in ("Vg", "Vd")):
            return first
        if first.role == "Vs":
            return Meaning(second.role, second.tags, -1)
    return Meaning()


def supply(signal: Signal) -> str:
    """The top-level voltage source whose current this is, or ""."""
    return _group(_SOURCE, signal)


def transistor(signal: Signal) -> tuple[str, bool]:
    """The element whose drain current this is, or ""; and whether the sign can be trusted."""
    if pin := _PIN.fullmatch(signal.name.lower()):
        return pin[1] if meaning(pin[2]).role == "Vd" else "", True
    signed = _group(_SIGNED, signal)
    return signed or _group(_UNSIGNED, signal), bool(signed)


def is_labelled_current(signal: Signal) -> bool:
    """Whether a probe is labelled as a drain current: "ids", "id_n"."""
    return bool(_DRAIN_LABEL.fullmatch(signal.name.lower()))


def is_current_expression(signal: Signal) -> bool:
    """Whether a probe is a current with, at most, its sign changed: "-i(vd)", "par(abs(i(v1)))"."""
    name = _TIMES_MINUS_ONE.sub("", signal.name.lower().replace(" ", ""))
    return bool(_EXPRESSION.fullmatch(name) and not re.search(r"deriv|log|ln\(|sqrt|\*", name))


def is_nameless(signal: Signal) -> bool:
    """Whether the file gave the signal no name, so that its reader numbered it."""
    return bool(re.fullmatch(r"column[0-9]+", signal.name))


def unit_by_name(name: str) -> str:
    """The unit that SPICE's own names imply, for a file that states none."""
    return next((unit for unit, form in _UNITS.items() if form.fullmatch(name.lower())), "")


def owner(signal: Signal) -> str:
    """The element that a probe looks into: "m1" for lv9(m1) and for @m1[gm]."""
    return "" if node(signal) else _group(_OWNER, signal).partition(":")[0]


def find(signals: list[Signal], written: str) -> Signal | None:
    """The signal that a --map entry names: in any case, with or without sign and parenthesis."""
    wanted = written.strip().lstrip("-").lower()
    return next((s for s in signals if s.name.lower() in (wanted, f"{wanted})")), None)
