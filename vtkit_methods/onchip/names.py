"""What the names in an on-chip log mean: the DAC, the ADC, a setting or a condition."""

import re

from vtkit_core.vocabulary import conversion
from vtkit_methods.onchip.roles import role_in, words

# The better names come first.
_GATE = ("dac", "vdac", "vg", "vgs", "vsg", "gate", "vgate", "vin", "input", "in")
_OUTPUT: tuple[str, ...] = (
    "adc",
    "vadc",
    "vout",
    "output",
    "out",
    "vo",
    "vr",
    "vload",
    "drop",
    "load",
    "vd",
)
_OUTPUT += ("vds", "vsd", "drain", "vdrain", "reading")
CODES = {"code", "codes", "count", "counts", "lsb", "raw", "word", "cnt"}
_FILLERS = {"v", "mv", "uv", "volt", "volts", "voltage", "value", "val", "set", "meas", "measured"}
_FILLERS |= {"mean", "avg", "sweep", "setting", *CODES, *_GATE, *_OUTPUT}
_UNIT = re.compile(r"(.*?)\s*(?:[(\[]\s*([^()\[\]]*?)\s*[)\]]|/\s*(\S+))$")
_PATTERNS = {
    "dac_bits": r"dac_?(n_?)?(bits?|res|resolution)|(n|bits)_?dac",
    "adc_bits": r"adc_?(n_?)?(bits?|res|resolution)|(n|bits)_?adc",
    "bits": r"n?_?bits",
    "supply": r"(v_?)?(supply|dd|cc)(_voltage)?",
    "dac_range": r"dac_?(range|fs|full_?scale|v_?ref)|v_?ref_dac",
    "adc_range": r"adc_?(range|fs|full_?scale|v_?ref)|v_?ref_adc",
    "range": r"v_?ref|v_?fs|full_?scale",
    "adc_offset": r"(adc_?)?(offset|zero|short|cal)(_adc)?",
    "load": r"r_?l(oad)?|r|load_?(r|resistance|resistor)|load_k?ohms?",
    "T": r"(die_|chip_)?temp(erature)?",
    "stress_time": r"(t_)?(stress|age|ageing|aging|elapsed)(_?time)?|(time|t)(_stress)?|hours|days",
    "dose": r"dose|tid",
    "polarity": r"polarity",
    "role": r"role",
}
SETTINGS = (
    "dac_bits",
    "adc_bits",
    "bits",
    "supply",
    "dac_range",
    "adc_range",
    "range",
    "adc_offset",
)
UNITS = {"T": "K", "stress_time": "s", "dose": "Gy"}


def is_signal(name: str) -> bool:
    """Whether a name is one for the DAC or the ADC, as the keys of --map may be."""
    return not {"dac", "adc"}.isdisjoint(words(name))


def bracketed(name: str) -> tuple[str, str]:
    """The name without a unit in brackets, and that unit."""
    match = _UNIT.fullmatch(re.sub(r"^[vV]\((?!m?V\))(\w+)\)", r"v_\1", name))  # SPICE's v(out)
    return (match[1], match[2] or match[3] or "") if match else (name, "")


def setting_name(name: str) -> str:
    """Which of `SETTINGS` a name such as "Vdd" stands for; empty if none."""
    meaning = meaning_of(name)[0]
    return meaning if meaning in SETTINGS else ""


def meaning_of(name: str) -> tuple[str, str]:
    """The setting or condition that a name stands for, if any, and the unit in it."""
    stem, unit = bracketed(name.strip())
    choices = [(stem, unit)]
    if not unit and (match := re.fullmatch(r"(.+)[_ ]([^_ ]+)|(temp|T)([CK])", stem)):
        choices.append((match[1] or match[3], match[2] or match[4]))
    for stem, unit in choices:
        plain = "_".join(words(stem))
        if plain == "t" and (conversion(unit, "K") or (stem == "T" and not conversion(unit, "s"))):
            return "T", unit
        if re.fullmatch(r"weeks?", plain):
            return "stress_time", "weeks"
        for meaning, pattern in _PATTERNS.items():
            if re.fullmatch(pattern, plain) and _suits(unit, meaning):
                return meaning, unit or plain * (plain in ("hours", "days"))
    return "", ""


def _suits(unit: str, meaning: str) -> bool:
    if not unit or unit.lower() in {*CODES, "bit", "bits", "week", "weeks"}:
        return True
    return bool(conversion(unit, UNITS.get(meaning, "ohm" if meaning == "load" else "V")))


def signal_kind(name: str) -> tuple[str, int]:
    """ "dac", "adc" or nothing, and the rank of the name among those for it."""
    parts = words(bracketed(name)[0])
    parts += ["".join(parts[:2])]
    for kind, names in (("dac", _GATE[:2]), ("adc", _OUTPUT[:2]), ("dac", _GATE), ("adc", _OUTPUT)):
        if ranks := [names.index(part) for part in parts if part in names]:
            return kind, min(ranks)
    return "", 0


def remainder(name: str, roles: bool = True) -> str:
    """What the name of a signal says beyond its kind and unit: "ref" of "adc_code_ref"."""
    parts = words(bracketed(name)[0])
    parts = parts[2:] if "".join(parts[:2]) in _FILLERS and len(parts) > 1 else parts
    rest = [p for p in parts if p not in _FILLERS and (roles or not role_in(p)[0])]
    return re.sub(r"_(?=\d)", "", "_".join(rest))
