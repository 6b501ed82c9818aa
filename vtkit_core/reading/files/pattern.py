"""--pattern: values from the end of a path."""

import os
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from vtkit_core.errors import ReadError, UsageError
from vtkit_core.reading.options import AUTO
from vtkit_core.units import PREFIXES, conversion
from vtkit_core.vocabulary.terms import unit_of
from vtkit_core.vocabulary.values import Value, is_quantity, parse_value, value_name

_FIELD = re.compile(r"\{([^{}:=]*)(?::([^{}=]*))?(?:=([^{}]*))?\}")
_OPTIONAL = re.compile(r"\[([^\[\]]*\{[^\[\]]*)\]")
_QUANTITY = r"[-+]?(?:\d+(?:[.pPvVunmk]\d+)?|\.\d+)(?:[eE][-+]?\d+)? ?(?:°?[^\W\d_]+)??"
_POLARITY = r"(?i:[np](?:[-_ ]?(?:mosfet|mos|fet|type|channel|ch|tft))?)"
_BRACES = "put names in braces, as in '{device}_{T}.csv'."
_WILDCARDS = {"**/": "(?:[^/]+/)*?", "*": "[^/]*?", "?": "[^/]"}


@dataclass(frozen=True)
class _Field:
    """`unit` serves where the path has none, and `default` where an optional part is absent."""

    name: str
    unit: str
    default: Value | None

    def value(self, text: str | None) -> Value | None:
        try:
            return self.default if text is None else parse_value(self.name, text, self.unit)
        except UsageError as error:
            example = {"T": "K", "dose": "krad"}.get(self.name, "um")
            raise ReadError(
                f"{self.name} in its path: {error}",
                f"If the path leaves the unit out, write the field as {{{self.name}:{example}}}",
            ) from None


@dataclass(frozen=True)
class Pattern:
    """`regex` has a group for each of `fields`."""

    text: str
    regex: re.Pattern[str]
    fields: tuple[_Field, ...]

    def values(self, path: Path) -> dict[str, Value]:
        """What the pattern takes from this path."""
        # Not resolve(): a link is often made just to give a file a telling name.
        found = self.regex.search(Path(os.path.normpath(path.absolute())).as_posix())
        if not found:
            raise ReadError(
                f"its path does not end like --pattern {self.text}",
                "Change the pattern (* matches any text, and [_{dose=0}] may be absent), or list "
                "the files in a --manifest",
            )
        values: dict[str, Value] = {}
        for field, text in zip(self.fields, found.groups(), strict=True):
            name, value = field.name, field.value(text)
            if value is None:
                continue
            if name in values and name == "device":
                value = f"{values[name]}_{value}"
            elif values.get(name, value) != value:
                raise ReadError(f"its path gives two values of {name}", "Use * for one of them")
            values[name] = value
        return values


def values_in_path(pattern: str | None, path: Path) -> dict[str, Value]:
    """What the user's pattern takes from a path. "auto" is no pattern, and takes nothing."""
    return compile_pattern(pattern).values(path) if pattern and pattern != AUTO else {}


@cache
def compile_pattern(text: str) -> Pattern:
    """The pattern; its last part may leave out the file's extension."""
    plain = text.replace("\\", "/").removeprefix("./")
    fields: list[_Field] = []
    try:
        parts = [_expression(part, fields) for part in _OPTIONAL.split(plain)]
        if not _FIELD.search(plain):
            raise UsageError(_BRACES)
    except UsageError as error:
        raise UsageError(f"--pattern {text}: {error}") from None
    regex = "".join(f"(?:{part})?" if n % 2 else part for n, part in enumerate(parts))
    start = "^" if re.match(r"/|[A-Za-z]:/", plain) else "/"
    # Windows takes no notice of letter case in a path, so its users do not either.
    flags = re.IGNORECASE if os.name == "nt" else re.NOFLAG
    return Pattern(text, re.compile(rf"{start}{regex}(?:\.[A-Za-z]\w*)?$", flags), tuple(fields))


def _expression(part: str, fields: list[_Field]) -> str:
    """The regular expression for a part of a pattern. Its fields are added to `fields`."""
    pieces = _FIELD.split(part)
    if any("{" in literal or "}" in literal for literal in pieces[::4]):
        raise UsageError(_BRACES)
    regex = _literal(pieces[0])
    for start in range(1, len(pieces), 4):
        written, unit, default, after = pieces[start : start + 4]
        if written.strip() in ("", "_"):
            regex += _WILDCARDS["*"]
        else:
            name = value_name(written)[0]
            unit = unit or _unit_after(name, after)
            fields.append(_Field(name, unit, parse_value(name, default, unit) if default else None))
            regex += f"({_field(name)})"
        regex += _literal(after)
    return regex


def _field(name: str) -> str:
    return _POLARITY if name == "polarity" else _QUANTITY if is_quantity(name) else "[^/]+?"


def _literal(text: str) -> str:
    parts = re.split(r"(\*\*/|\*|\?)", text)
    return "".join(_WILDCARDS.get(part) or re.escape(part) for part in parts)


def _unit_after(name: str, literal: str) -> str:
    """The unit that the pattern spells out behind a field, as in "{T}K" or "w{W}u"."""
    word = re.match(r"°?[^\W\d_]*", literal)
    unit = word[0] if word else ""
    fits = conversion(unit, unit_of(name)) or (unit in PREFIXES and name not in ("T", "dose"))
    return unit if fits and is_quantity(name) else ""
