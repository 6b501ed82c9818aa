"""What the name of a column says: its quantity, its unit, and which step it belongs to."""

import re
from dataclasses import dataclass
from functools import lru_cache
from unicodedata import normalize

from vtkit_core.schema import GLOSSARY
from vtkit_core.units import conversion

# Voltages between two terminals: the first less the second.
DIFFERENCES = {
    f"V{pair}": (f"V{pair[0]}", f"V{pair[1]}")
    for pair in ("gs", "ds", "bs", "sg", "sd", "sb", "gb", "db")
}

_SAME_TERMINAL = (("Vg", "Vgs", "Vsg", "Vgb"), ("Vd", "Vds", "Vsd", "Vdb"), ("Vb", "Vbs", "Vsb"))

_TERMINALS = {
    "g": "gate|g",
    "d": "drain|drn|d",
    "s": "source|src|s",
    "b": "substrate|subs|sub|bulk|body|well|b",
}
_JOIN = r"[ _.-]?"
# A thin-film or nanowire device has one gate or two, which labs name by where they lie.
PLACED_GATE = rf"v{_JOIN}[btf]g|(?:back|top){_JOIN}gate{_JOIN}voltage"


def _electrical() -> dict[str, str]:
    patterns = {}
    for name in DIFFERENCES:
        first, second = (_TERMINALS[letter].rpartition("|")[0] for letter in name[1:])
        words = rf"(?:{first})[ _-]?(?:to[ _-])?(?:{second})"
        patterns[name] = rf"[vu]{_JOIN}{name[1:]}|v\({name[1]}, ?{name[2]}\)|{words}[ _]?voltage"
    patterns |= {"Isd": rf"i{_JOIN}sd"}
    for letter, words in _TERMINALS.items():
        long = words.rpartition("|")[0]
        for kind, symbol, noun in (("V", "[vu]", "voltage|volt|bias"), ("I", "i", "current|curr")):
            patterns[kind + letter] = (
                rf"{symbol}{_JOIN}(?:{words})|(?:{noun})(?:[ _.-](?:{words})|{long})"
                rf"|{symbol}\({'v?' * (kind == 'V')}(?:{words})\)"
                rf"|(?:{long}){_JOIN}(?:outer|total)?(?:{noun}|{symbol})"
            )
    patterns["Id"] = rf"i{_JOIN}ds|(?:drain.?source|source.?drain)[ _]?current|{patterns['Id']}"
    patterns["Ig"] = rf"i{_JOIN}gs|gate[ _]?leakage(?:[ _]current)?|{patterns['Ig']}"
    patterns["Vg"] = rf"{PLACED_GATE}|{patterns['Vg']}"
    return patterns


_ELECTRICAL = {
    name: re.compile(rf"(?:{pattern})(?![a-z])(.*)", re.IGNORECASE | re.DOTALL)
    for name, pattern in _electrical().items()
}
_LABELS = re.compile(
    "|".join(
        f"(?P<{name}>{pattern})"
        for name, pattern in {
            "T": r"(t|(chuck|sample|stage|device|ambient)?temp(er|erature)?)(set|meas(ured)?)?"
            r"|tchuck|tamb|tj",
            "W": r"w|wg|wch|wdrawn|(channel|gate)?width",
            "L": r"l|lg|lch|ldrawn|(channel|gate)?length",
            "m": r"m|mult|multiplier|multiplicity",
            "dose": r"(total)?dose|tid",
            "stress_time": r"(accumulated|total)?stresstime|tstress|accstress",
            "polarity": r"polarity|(device|channel)?type",
            "device": r"(device|dev|dut|transistor)(id|name|no|number)?",
            "lot": r"lot(id|name|no|number)?",
            "wafer": r"wafer(id|name|no|number)?",
            "x": r"x|diex|xdie",
            "y": r"y|diey|ydie",
            "direction": r"(sweep)?dir(ection)?",
            "repeat": r"repeat|repetition",
            "status": r"status",
            "Rsd": r"rsd",
            "tox": r"tox",
            "eps_r": r"epsr|permittivity",
            "Cox": r"cox|ci",
        }.items()
    )
)
_BRACKETS = re.compile(r"(.+?)\s*[(\[{]\s*([^()\[\]{}=]*(?:\(\w+\))?)\s*[)\]}]")
_TRAILING = re.compile(r"(.+?)(?:\s*/\s*| in |[_ ,]+)((?:deg ?|° ?)?[^\W\d_]+(?:/[^\W\d_]+)?|℃)")
# "V_GS" is not in gigaseconds, nor "I_D" in days.
_NOT_UNITS = {symbol + ending for symbol in "viu" for ending in ("s", "d", "gs", "gd", "ds")}
# "Id (1e-6 A)", "Id x 10^6": a factor is part of the unit, whether or not it can be understood.
_FACTOR = re.compile(
    r"([^\W\d][^=:]*?)[\s_]*((?:[(\[{/][^()=]*?|[\s_]+[x×*·]?|[×*·]|(?<=[^\W\d]{2})x)\s*"
    r"(?:1(?:\.0*)?[eE][-+−]?\d+|10\s*(?:\^|\*\*)[-+−{(]*\d+|10[⁻⁰¹²³⁴-⁹]+|(?<=[x×*·])\s*10+)[^=]*)"
)
_NUMBER = r"[-+−]?(?:\d+(?:[.,pV]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
_CONDITION = re.compile(
    rf"([A-Za-z]+(?:_(?:time|[gdsbGDSB]{{1,2}}))?)\s*(?:[=:]\s*|_?(?=[-+]?\d+[.pV]\d|-?\d+m?V))"
    rf"({_NUMBER}\s?(?:°?[^\W\d_]+(?![\w=]*\s*=))?)"
)
_GLUED_UNIT = re.compile(r"((?i:temp(?:erature)?))([CK])|([VI](?i:[gdsb]s?))([munp][VA])")
_PREFIX = re.compile(r"(meas(?:ured)?|set|forced?|applied|smu ?\d)[ _.:]+(.+)", re.IGNORECASE)
# After a voltage's name, these make it another voltage: Vg-Vth, Vgs(th), Vd_max, Vg/Vd.
_OTHER_VOLTAGE = re.compile(
    r"v?th?\d?|vt\w+|on|off|max|min|start|stop|end|.*[/*^].*", re.IGNORECASE
)
_MAGNITUDE = re.compile(r"abs[ _]?\((.+?)\)(.*)|\|(.+?)\|(.*)|abs[ _]?(.+)()", re.IGNORECASE)


@dataclass(frozen=True)
class Name:
    """`suffix` tells the steps of a wide table apart; `conditions` are stated in the name."""

    quantity: str
    unit: str = ""
    suffix: str = ""
    conditions: tuple[tuple[str, str], ...] = ()
    negated: bool = False
    magnitude: bool = False


def unit_of(quantity: str) -> str:
    """The SI unit of a quantity; "1" for a label or a name that vtkit does not know."""
    return "V" if quantity in DIFFERENCES else GLOSSARY.get(quantity, ("1",))[0]


def same_terminal(name: str) -> tuple[str, ...]:
    """The names under which a table can hold this value."""
    return next((names for names in _SAME_TERMINAL if name in names), (name,))


def split_unit(written: str) -> tuple[str, str]:
    """ "Id (mA)", "Id/mA" or "Id_mA" as ("Id", "mA"). A number in brackets is no unit."""
    written = written.strip()
    if found := _FACTOR.fullmatch(written):
        return found[1], found[2].strip("()[]{} ")
    found = _BRACKETS.fullmatch(written)
    if (
        found
        and not re.match(r"[-+]?\.?\d", found[2])
        and found[1].lower() not in ("v", "i", "abs")
    ):
        return found[1], found[2]
    if found and _is_unit(found[2]) and found[2].lower() not in ("s", "d"):
        return found[1], found[2]
    found = _TRAILING.fullmatch(written)
    if found and _is_unit(found[2]) and (found[1] + found[2]).lower() not in _NOT_UNITS:
        return found[1], found[2]
    if found := _GLUED_UNIT.fullmatch(written):
        return found[1] or found[3], found[2] or found[4]
    return written, ""


@lru_cache(maxsize=4096)
def recognise(written: str) -> Name | None:
    """What a column's name means, if it is one that labs use."""
    text = written.strip().lstrip("#").replace("$", "").replace("_{", "_").rstrip("}").strip()
    text, conditions = take_conditions(text[:200])
    if conditions and (not text or _is_unit(text.strip("()[]"))):
        return Name("Id", text.strip("()[]"), conditions=conditions)
    negated = text.startswith(("-", "−"))
    stem, unit = split_unit(text[negated:])
    magnitude = _MAGNITUDE.fullmatch(stem)
    if magnitude:
        stem = "".join(filter(None, magnitude.groups()))
    prefix = ""
    if found := _PREFIX.fullmatch(stem):
        prefix, stem = found.groups()
    label = _LABELS.fullmatch(re.sub(r"[\s_.#-]", "", stem.lower()))
    if label and label.lastgroup and not (negated or magnitude or conditions):
        return Name(label.lastgroup, unit) if not prefix or label.lastgroup == "T" else None
    if stem.lower() in ("gate", "drain", "source", "body", "bulk", "substrate"):  # "Gate (V)"
        stem += "V" if conversion(unit, "V") else "I" if conversion(unit, "A") else ""
    for quantity, pattern in _ELECTRICAL.items():
        if found := pattern.fullmatch(stem):
            if not _FACTOR.fullmatch(text):
                unit, rest = _unit_and_rest(quantity, unit, found[1], text.endswith((")", "]")))
            else:
                rest = found[1]
            suffix = _trimmed(f"{rest} {prefix}")
            if quantity[0] == "V" and _OTHER_VOLTAGE.fullmatch(suffix):
                return None
            if quantity == "Isd":
                quantity, negated = "Id", not negated
            return Name(quantity, unit, suffix, conditions, negated, bool(magnitude))
    return None


def _unit_and_rest(quantity: str, unit: str, rest: str, in_brackets: bool) -> tuple[str, str]:
    """Put right what only the quantity can tell: "Id (M1)" has no unit, and "Id_nA_2" has one."""
    si_unit = "V" if quantity[0] == "V" else "A"
    unit = unit.strip(" ,;")
    is_word = re.fullmatch(r"[\w ]{3,}|[^\W\d]\d|th|on", unit) and not _is_unit(unit)
    is_letter = len(unit) == 1 and not in_brackets and unit.upper() not in ("V", si_unit)
    if is_word or is_letter:
        unit, rest = "", f"{rest} {unit}"
    for word in re.finditer(r"[(\[<]?(?<![^\W_])([^\W\d_]+(?:/[µμumc]+)?)(?![^\W_])[)\]>]?", rest):
        stands_out = len(word[0]) > 1  # a lone A may as well name a device
        if not unit and stands_out and conversion(word[1].partition("/")[0], si_unit):
            return word[1], rest[: word.start()] + rest[word.end() :]
    return unit, rest


def _trimmed(suffix: str) -> str:
    is_negative = re.search(r"[ _(]-\d", suffix)  # "Id_-40C"
    return suffix.strip(" _()[]#@:," if is_negative else " _.-()[]#@:,")


def label_name(written: str) -> str:
    """A name that netCDF accepts. It lists coordinates with spaces between, so a name has none."""
    name = re.sub(r"[/\s\x00-\x1f\x7f-\x9f\ud800-\udfff]", "_", written.strip())[:60]
    return normalize("NFC", name if re.match(r"\w", name) else f"_{name}")


def _is_unit(text: str) -> bool:
    top, _, bottom = text.partition("/")
    if bottom:
        return bool(conversion(top, "A") and conversion(bottom, "m"))
    return any(conversion(text, unit) for unit in ("V", "A", "K", "m", "s", "Gy"))


def take_conditions(text: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """The name without statements such as "Vd=0.05V", and those statements."""
    found = []

    def take(match: re.Match[str]) -> str:
        key = match[1]
        is_assigned = bool(re.search("[=:]", match[0]))
        # In "id_d=1" the key is no terminal, and in "Id0.05V" nothing is stated about Id.
        known = None if re.search(r"[=:\d]", key) else recognise(key)
        if not known or known.quantity[0] == "I" or not (is_assigned or known.quantity[0] == "V"):
            return match[0]
        found.append((known.quantity, match[2].replace(",", ".").strip()))
        return ""

    rest = _CONDITION.sub(take, text)
    if found:
        rest = re.sub(r"[(\[][\s,;@]*[)\]]|\bat\s*$|@", "", rest).strip(" _,;-")
    return rest, tuple(found)
