"""What a header line states: labels, conditions, sweeps and channels, as text.

A statement is a key and its text. The keys are those of LABELS and UNITS, "polarity",
"<voltage>.<part>" for a sweep ("Vg.start"), "swept" for the voltage that unnamed parts belong to,
"channel.<letter>", and "title" for a line such as "NMOS 10/1".
"""

import re
from collections.abc import Iterator

from vtkit_core import vocabulary
from vtkit_formats.hp4062.cells import NUMBER
from vtkit_formats.hp4062.names import TERMINALS, channel_letter

Statement = tuple[str, str]

LABELS = vocabulary.PLACES
UNITS = {
    **dict.fromkeys(("Vg", "Vd", "Vs", "Vb", "Vgs", "Vds", "Vbs", "Vsb", "Vsd", "Vsg"), "V"),
    **{"T": "K", "W": "m", "L": "m", "m": "", "dose": "Gy", "stress_time": "s"},
}
SWEEP_PARTS = ("start", "stop", "step", "points")

_TERMINAL = "|".join(TERMINALS)
_VOLTAGE = rf"v_?(?:{_TERMINAL}|[gdb]s|s[bdg]|bb|[gdsb])|(?:{_TERMINAL})[ _]+(?:voltage|bias|v)"
# A result quotes its own bias, which is not that of the next table.
_RESULT = re.compile(
    rf"\b(?:vt\w*|gm\w*|i(?:on|off|dsat|dlin)|dibl|slope)\s*(?:\(.*?\)|(?:at|@).*?[0-9] ?v?)?"
    rf"\s*[=:]\s*{NUMBER}",
    re.IGNORECASE,
)
_VOLTS = rf"({NUMBER}(?: ?m?v\b)?)"
_RANGE = re.compile(rf"{_VOLTS}\s*(?:to|->|\.\.+)\s*{_VOLTS}", re.IGNORECASE)
_PART = re.compile(
    rf"(?:(?<![a-z])|(?<=v[gdsb])|(?<=v[gdb]s)|(?<=\bv))(start|stop|step|by|incr?|points|n?pts|nop)"
    rf"(?: size)?\s*[=:]?\s*{_VOLTS}"
    rf"|(?<![\w.]){_VOLTS}\s*(points|pts|steps?)\b(?!\s*[=:]?\s*{NUMBER})",
    re.IGNORECASE,
)
_BARE_SWEEP = re.compile(rf"sweep\D*?{_VOLTS}[ ,]+{_VOLTS}[ ,]+{_VOLTS}\s*$", re.IGNORECASE)
_TYPE_TITLE = re.compile(
    r"\W*([np]-?(?:mos|fet|ch)\S*(?: [^\s=:]*\d[^\s=:]*(?!\S))?)", re.IGNORECASE
)
_SWEPT = re.compile(
    rf"(?<![a-z])({_VOLTAGE}|gate|drain)(?:(?![a-z0-9])|(?=st[aoe]))"
    rf"(?!\s*=\s*(?>{_VOLTS})(?!\s*(?:to|->|\.)))",
    re.IGNORECASE,
)
_PORT = r"(?:smu|ch(?:an(?:nel)?)?)[ .#=]*(?P<port>[1-8](?![0-9])|(?<![a-z])[a-x]\b)"
_WIRE = re.compile(
    rf"\b(?:{_PORT}|(?P<terminal>(?<!sweep )(?<!age )(?:{_TERMINAL}|[vi][gdsb]s?)\b)"
    r"|(?P<short>[a-x1-8])\b(?![.]))",
    re.IGNORECASE,
)


def statements(line: str) -> list[Statement]:
    """Everything that a line states, in order."""
    line = line[:500].replace('"', " ").replace("−", "-")
    if "." not in line:
        line = re.sub(r"(?<=[=:])(\s*[-+]?[0-9]*),(?=[0-9]+(?![0-9]*,[0-9]))", r"\1.", line)
    found = [(one.quantity, one.text) for one in vocabulary.statements(line, log=True)]
    found = [(key, text) for key, text in found if key in (*LABELS, *UNITS, "polarity")]
    found += _channels(line)
    found += [("title", title[1])] if (title := _TYPE_TITLE.match(line)) else []
    sweeps = list(_sweeps(line))
    if _RESULT.search(line):
        return [(key, text) for key, text in found if UNITS.get(key) != "V"]
    swept = {key.partition(".")[0] for key, _ in sweeps}
    return [(key, text) for key, text in found if key not in swept] + sweeps


def label_key(name: str) -> str:
    """The label that a column of this name holds, or ""."""
    key = vocabulary.key_of(name, log=True)[0]
    return key if key in LABELS else ""


def voltage_key(name: str) -> str:
    """ "Vds" for VDS and "Vd" for DRAIN BIAS: a bias counted from the source keeps its own key."""
    return vocabulary.key_of(name)[0].rstrip("?")


def _sweeps(line: str) -> Iterator[Statement]:
    """Each part belongs to the voltage named last before it; "" if the line names none."""
    parts: list[tuple[int, str, str]] = []
    for match in _RANGE.finditer(line):
        parts += [(match.start(), "start", match[1]), (match.start(), "stop", match[2])]
    for match in _PART.finditer(line):
        word, text = (match[1] or match[4]).lower(), match[2] or match[3]
        is_count = word == "steps" and re.fullmatch("[0-9]+", text)
        if word not in ("start", "stop") and not is_count:
            word = "step" if word[0] in "sbi" else "points"
        parts.append((match.start(), word, text))
    names = [(m.start(), voltage_key(m[1])) for m in _SWEPT.finditer(line)]
    if not names and re.search(r"time|date|temp|[0-9]:[0-9]{2}", line, re.IGNORECASE):
        return
    if not parts and names and re.search(r"\bswe(ep|pt)\b|\bvar ?1\b", line, re.IGNORECASE):
        yield "swept", names[0][1]
    if not parts and names and (bare := _BARE_SWEEP.search(line)):
        parts = [(bare.start(1), *pair) for pair in zip(SWEEP_PARTS, bare.groups(), strict=False)]
    for position, part, text in parts:
        before = [name for start, name in names if start < position]
        name = before[-1] if before else ""
        if part == "start" and re.search(r"\blog(arithmic|10)?\b", line[position:], re.IGNORECASE):
            text = ""  # not evenly stepped, so it cannot be rebuilt
        yield f"{name}.{part}", text


def _channels(line: str) -> Iterator[Statement]:
    """Pairs such as "SMU1: DRAIN", "GATE = CH B" and "CHANNELS A=DRAIN B=GATE"."""
    spoken = bool(re.search(r"\b(smu|ch)", line, re.IGNORECASE))
    if not spoken and not re.search(_TERMINAL, line, re.IGNORECASE):
        return
    matches = list(_WIRE.finditer(line))
    has_ports = any(match["port"] for match in matches)
    has_words = any((match["terminal"] or "").lower() in TERMINALS for match in matches)
    items: list[tuple[bool, str]] = []  # whether it is a channel, and its letter
    for match in matches:
        word = (match["terminal"] or match["short"] or "").lower()
        is_assigned = re.search("[=:]", line[max(match.start() - 2, 0) : match.end() + 2])
        if match["port"]:
            items.append((True, channel_letter(match["port"])))
        elif word in TERMINALS or (match["terminal"] and not has_words and has_ports):
            items.append((False, TERMINALS.get(word) or word[1]))
        elif match["short"] and is_assigned:
            if word in "gdsb" and not has_words:
                items.append((False, word))
            elif not has_ports and (spoken or word in "abcdefgh"):
                items.append((True, channel_letter(word)))
    # Whichever of the two the line puts first, it does so in every pair.
    index = 0
    while index + 1 < len(items):
        pair = dict(items[index : index + 2])
        if len(pair) == 2 and items[index][0] == items[0][0]:
            yield f"channel.{pair[True]}", pair[False]
            index += 1
        index += 1
