"""Biases, sizes and labels that a header states in words: "VDS = 50 mV", "Width (um), 10"."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from vtkit_core.errors import UsageError
from vtkit_core.units import parse_quantity
from vtkit_core.vocabulary.headings import recognise, unit_of
from vtkit_core.vocabulary.values import LARGEST_SIZE
from vtkit_formats.text.numbers import is_number

_STATED = ("T", "W", "L", "dose", "stress_time", "polarity", "device", "lot", "wafer")
_LEVEL = ("", "bias", "const", "constant", "level", "voltage")  # may follow a voltage's name
_LABELS = ("device", "lot", "wafer")
_NUMBER = r"[-+−]?(?:\d+(?:[.,]\d+)?\.?|\.\d+)(?:[eE][-+]?\d+)?"
_VALUE = re.compile(rf"\s*({_NUMBER})\s*([(\[]?(?:deg ?|° ?)?[^\W\d]*[)\]]?℃?)(.*)")
# After a value, these show a range, a list or a formula rather than one level.
_GOES_ON = re.compile(r"\s*(to\b|and\s+[-+\d]|\.\.|…|->|[-–~:/*,;&+]?\s*[-+]?\.?\d)", re.IGNORECASE)
_QUALIFIERS = re.compile(
    r"start|stop|step|max|min|delta|initial|final|end|limit|compliance|pulse|stress|threshold"
    r"|hold|sweep|range|abs|back|top|cable|wave|line|band|nominal|ref|of|from|to",
    re.IGNORECASE,
)
# Any other word before "width" or "temperature" makes it that of something else: a pad, an anneal.
_HARMLESS = re.compile(r".*\d.*|.{1,2}|and|for|with|measure\w*|test|set|fixed|drawn", re.IGNORECASE)
# The conditions of a treatment are not those of the measurement.
_TREATMENT = re.compile(
    r"(?<!after )(?<!before )(?<!pre.)(?<!post.)\b(stress|anneal|bake|program|erase|irradiat)"
    r"(?!\w*[ _]?time)(?!.*measur)",
    re.IGNORECASE,
)
_TEMPERATURE = re.compile(r"[-+]?[\d.,]+ ?(°|deg ?)?[CK]")
# "Device: B1500A" and "Device: NMOS" would make one transistor of every file.
_NO_NAME = re.compile(
    r"(keithley|agilent|keysight|hp|tektronix)\b.*|(hp ?)?(b15|b29|41|42|24|26)\d\d[abc]|b15\d\d"
    r"|[np]?-?(mos(fet)?|o?fet|tft|transistor)|none|n/a|unknown|default",
    re.IGNORECASE,
)
_RATIO = re.compile(
    rf"\bW\s*[/x]\s*L\s*[=:]?\s*({_NUMBER})\s*([unµμ]m?)?\s*[/x]\s*({_NUMBER})\s*([unµμ]m?)\b",
    re.IGNORECASE,
)


@dataclass
class Facts:
    """`values` by vtkit's names, and `doubts` about statements that could not be used.

    `stated` has every name that was given a number or a label, also as a range or a list.
    """

    values: dict[str, float | str] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)

    def over(self, earlier: "Facts") -> "Facts":
        """These facts, and those of `earlier` on which they are silent."""
        return Facts(
            {k: v for k, v in earlier.values.items() if _family(k) not in self.stated}
            | self.values,
            {k: v for k, v in earlier.doubts.items() if _family(k) not in self.stated}
            | self.doubts,
            earlier.stated | self.stated,
        )


def facts_in(rows: Iterable[Sequence[str]]) -> Facts:
    """What some header rows state. A quantity given two different values is left out."""
    found = Facts()
    rows = list(rows)
    for keys, cells, after in zip(rows, rows[1:], [*rows[2:], []], strict=False):
        if _are_keys_over_values(keys, cells, after):
            for key, text in zip(keys, cells, strict=True):
                add_fact(found, key, text)
    is_treatment = False
    for cells in rows:
        statements = list(_statements([cell for cell in cells if cell]))
        line = " ".join(cells)[:2000]
        if not re.search(r"[\d=]", line):  # the title of a section
            is_treatment = len(line.split()) < 3 and bool(_TREATMENT.search(line))
        for key, text in statements:
            name, before = quantity_of(key)[0], line.partition(key)[0]
            if not (name[:1] in ("V", "T") and (is_treatment or _TREATMENT.search(before))):
                add_fact(found, key, text)
    return found


def add_fact(found: Facts, key: str, text: str) -> None:
    """Add one statement, if its key names something that vtkit knows."""
    name, unit = quantity_of(key)
    if not name or not text.strip():
        return
    try:
        value = _value(name, text.strip(), unit)
    except UsageError as error:
        # A bare "t" or "l" is as often a time, a thickness or a counter.
        if key not in ("t", "l", "w"):
            found.stated.add(_family(name))
            found.doubts[name] = f"the header's {key} is not used: {error} Give --set {name}=..."
        return
    if value is not None or _VALUE.match(text):
        found.stated.add(_family(name))
    if value is None or name in found.doubts:
        return
    if found.values.setdefault(name, value) != value:
        del found.values[name]
        found.doubts[name] = f"the header gives several values of {key}. Give --set {name}=..."


def _are_keys_over_values(keys: Sequence[str], cells: Sequence[str], after: Sequence[str]) -> bool:
    """Whether two rows are a table of conditions: "W, L" above "10u, 1u", and no row more."""
    if len(keys) != len(cells) or any(re.search(r"\d|[=:]", key) for key in keys):
        return False
    goes_on = len(after) == len(keys) and any(map(is_number, after))
    is_known = sum(bool(quantity_of(key)[0]) for key in keys) > 1
    return is_known and any(map(is_number, cells)) and not goes_on


def _statements(cells: list[str]) -> Iterator[tuple[str, str]]:
    """(key, rest of the line) for each "key = value", "key: value" or key cell and value cell."""
    line = " ; ".join(cells).lstrip("#!%/* ;")
    line = re.sub(r"\s*;?\s*([=:])\s*;?\s*", r"\1", line[:2000])
    if ratio := _RATIO.search(line):
        yield "W", ratio[1] + (ratio[2] or ratio[4])
        yield "L", ratio[3] + ratio[4]
    for match in re.finditer(r"(?<!\d)[=:]|(?<=\d)=", line):
        words = re.split(r"[,;=:]", line[: match.start()])[-1].split()
        for count in (4, 3, 2, 1):
            key, before = " ".join(words[-count:]).lstrip("("), words[:-count][-1:]
            if quantity_of(key)[0] and not (before and _qualifies(before[0], key)):
                yield key, line[match.end() :]
                break
    if _TEMPERATURE.fullmatch(line):
        yield "T", line
    elif not re.search("[=:]", line):
        cells = line.split(" ; ")
        if len(cells) == 1 and (spaced := re.fullmatch(r"(\D+?)\s+([-+]?[\d.].*)", line)):
            cells = list(spaced.groups())
        for index in range(0, len(cells) - 1, 2):
            yield cells[index], " ; ".join(cells[index + 1 :])


def _qualifies(word: str, key: str) -> bool:
    """Whether the word before a key changes what the key means."""
    is_noun = re.match("temp|width|length|type", key, re.IGNORECASE)
    return bool(_QUALIFIERS.fullmatch(word) or (is_noun and not _HARMLESS.fullmatch(word)))


def quantity_of(key: str) -> tuple[str, str]:
    """vtkit's name for a key, and the unit that the key carries."""
    known = recognise(key)
    if not known or known.conditions or known.negated or known.magnitude:
        return "", ""
    is_level = known.quantity[0] == "V" and known.suffix.lower() in _LEVEL
    return (known.quantity, known.unit) if is_level or known.quantity in _STATED else ("", "")


def _family(name: str) -> str:
    """Vd and Vds speak of one terminal."""
    return name[:2] if name[0] == "V" else name


def _value(name: str, text: str, unit: str) -> float | str | None:
    if name in _LABELS:
        label = re.split(r"\s*[,;]|\s+\S+[=:]|\s{2}", text)[0].strip("\"' ")
        return label if label and not (quantity_of(label)[0] or _NO_NAME.fullmatch(label)) else None
    if name == "polarity":
        kind = re.match(r"([np])(mos|fet|[- ]?(type|ch(annel)?)|mosfet)?\b", text.lower())
        return kind[1] if kind else None
    match = _VALUE.fullmatch(re.sub(r" ; (?=°?[^\W\d]{1,4}$)", " ", text))
    if not match:
        return None
    digits, written, rest = match.groups()
    if (written and re.match(r"\s*[=:]", rest)) or (rest and quantity_of(written)[0]):
        written = ""  # the next key, not a unit
    elif written.lower() in ("to", "and") or _GOES_ON.match(rest):
        return None
    quantity = digits.replace(",", ".").rstrip(".") + (written.strip("()[]") or unit)
    value = parse_quantity(quantity, unit_of(name))
    if name in ("W", "L") and not 0 < value < LARGEST_SIZE:
        raise UsageError(f"{quantity!r} needs its unit; write it like 10um.")
    if name == "T" and value <= 0:
        raise UsageError(f"{quantity!r} is not above absolute zero.")
    return value
