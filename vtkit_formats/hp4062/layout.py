"""A lab's own description of its log: a TOML file, given with --layout."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vtkit_core import Source, UsageError
from vtkit_core.vocabulary import CURRENTS, conversion, parse_quantity
from vtkit_formats.hp4062 import names
from vtkit_formats.hp4062.cells import NUMBER
from vtkit_formats.hp4062.statements import LABELS, SWEEP_PARTS, UNITS, Statement

# Labs keep their layouts. A key never changes its meaning; a new meaning needs a new version.
VERSION = 1

_KEYS = {
    "version": (int, "a whole number"),
    "headers": (list, 'a list of texts, such as ["TR {device}"]'),
    "ignore": (list, 'a list of texts, such as ["REM"]'),
    "columns": (list, 'a list of names, such as ["Vg", "Id"]'),
    "widths": (list, "a list of positive whole numbers, one for each of the columns"),
    "row": (str, 'a text, such as "DATA {Vg} {Id}"'),
    "stream": (bool, "true or false"),
    **dict.fromkeys(("channels", "units", "values", "sweep"), (dict, "a table, in brackets")),
}
_STATED = (*LABELS, *UNITS, "polarity")
_FIELDS = {key.lower(): key for key in (*_STATED, *CURRENTS)}
_SWEPT = [key for key, unit in UNITS.items() if unit == "V"]


@dataclass(frozen=True)
class Template:
    """A piece of a line, with fields in braces. Case and the amount of space do not matter."""

    pattern: re.Pattern[str]
    fields: list[str]

    def match(self, line: str) -> list[Statement] | None:
        """Each field with its text, if the line holds this piece."""
        found = self.pattern.search(line[:2000])
        return list(zip(self.fields, found.groups(), strict=True)) if found else None


@dataclass
class Layout:
    """Empty, it leaves everything to what the log itself says."""

    headers: list[Template] = field(default_factory=list)
    ignore: list[Template] = field(default_factory=list)
    row: Template | None = None
    columns: list[str] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    stream: bool = False
    channels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    defaults: list[Statement] = field(default_factory=list)


def load(path: Path | None) -> Layout:
    """Read and check a layout. A fault in it is wrong usage, whichever log is being read."""
    if path is None:
        return Layout()
    try:
        return _layout(tomllib.loads(Source(path, Path(path).read_bytes()).text))
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}. Check the path after --layout.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path}: this layout is not valid TOML: {error}.") from None
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def _layout(given: dict[str, Any]) -> Layout:
    if "version" not in given:
        raise UsageError(f"a layout must state its format. Start it with: version = {VERSION}")
    if given["version"] != VERSION or given["version"] is True:
        raise UsageError(
            f"this layout has version {given['version']!r}, and this vtkit reads version "
            f"{VERSION}. Correct it, or upgrade vtkit."
        )
    _check_keys(given, _KEYS, "a layout")
    for key, value in given.items():
        kind, wanted = _KEYS[key]
        items = value if isinstance(value, list) else []
        fits = (type(i) is int and i > 0 if key == "widths" else type(i) is str for i in items)
        if type(value) is not kind or not all(fits):
            raise UsageError(f"{key} must be {wanted}.")
    columns, widths = given.get("columns", []), given.get("widths", [])
    if widths and len(widths) != len(columns):
        raise UsageError(f"widths must be {_KEYS['widths'][1]}.")
    if "row" in given and (columns or given.get("stream")):
        raise UsageError("row names the columns itself. Remove columns and stream, or row.")
    if given.get("stream") and not columns:
        raise UsageError("stream needs columns, which says in what order the values come.")
    swept = _swept(given.get("sweep", {}))
    fields = _FIELDS | {part: f"{swept}.{part}" for part in SWEEP_PARTS}
    row = _template(given["row"], _FIELDS) if "row" in given else None
    if row and not row.fields:
        raise UsageError(f"row must be {_KEYS['row'][1]}.")
    sweep = {f"{swept}.{k}": v for k, v in given.get("sweep", {}).items() if k != "name"}
    units = dict(_units(given.get("units", {})))
    headers = [_template(text, fields) for text in given.get("headers", [])]
    named = [name for template in headers for name in template.fields if "." not in name]
    _check_keys(named, (*_STATED, *SWEEP_PARTS), "a header", "field")
    return Layout(
        headers,
        [_template(text, fields) for text in given.get("ignore", [])],
        row,
        row.fields if row else columns,
        widths,
        given.get("stream", False),
        dict(_channels(given.get("channels", {}))),
        units,
        list(_defaults(given.get("values", {}), sweep, units)),
    )


def _check_keys(given: Iterable[str], known: Iterable[str], where: str, kind: str = "key") -> None:
    known = list(known)
    for key in given:
        if key not in known:
            nearest = difflib.get_close_matches(key, known, n=1)
            hint = f"Did you mean {nearest[0]}?" if nearest else f"It takes {', '.join(known)}."
            if key in _KEYS:
                hint = "Move it above the first line in brackets."
            raise UsageError(f"{where} has no {kind} {key!r}. {hint}")


def _swept(sweep: dict[str, Any]) -> str:
    _check_keys(sweep, ("name", *SWEEP_PARTS), "[sweep]")
    name = _FIELDS.get(str(sweep.get("name", "Vg")).lower(), "")
    if name not in _SWEPT:
        raise UsageError(f"the name in [sweep] must be one of {', '.join(_SWEPT)}.")
    return name


def _channels(table: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        terminal = names.TERMINALS.get(str(value).lower())
        if not terminal or not names.channel_letter(key):
            raise UsageError(
                f"[channels] cannot use {key} = {value!r}. Give a letter or a number from 1 to 8, "
                'and "gate", "drain", "source" or "body".'
            )
        yield names.channel_letter(key), terminal


def _units(table: dict[str, Any]) -> Iterator[tuple[str, str]]:
    known = UNITS | dict.fromkeys(CURRENTS, "A")
    _check_keys(table, known, "[units]")
    for key, unit in table.items():
        if not isinstance(unit, str) or not conversion(unit, known[key]):
            raise UsageError(f"[units] gives {key} in {unit!r}, which is no unit of {key}.")
        yield key, unit


def _defaults(
    values: dict[str, Any], sweep: dict[str, Any], units: dict[str, str]
) -> Iterator[Statement]:
    _check_keys(values, _STATED, "[values]")
    for key, value in (values | sweep).items():
        name, text = key.partition(".")[0], str(value)
        if type(value) not in (str, int, float) or (key == "polarity" and value not in ("n", "p")):
            raise UsageError(f"{value!r} is no value for {key}.")
        if name in UNITS and not key.endswith(".points"):
            text += units.get(name, "") * (not isinstance(value, str))
            parse_quantity(text, UNITS[name])
        yield key, text


def _template(text: str, known: dict[str, str]) -> Template:
    pieces, fields, pattern = re.split(r"\{([^{}]*)\}", text.strip()), [], ""
    if not text.strip() or re.search("[{}]", "".join(pieces[::2])):
        raise UsageError(f"{text!r} is empty or has a brace without its partner.")
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            pattern += r"\s*".join(map(re.escape, re.split(r"\s+", piece)))
            continue
        name = known.get(piece.lower(), piece)
        if not re.fullmatch(r"[A-Za-z_]\w*|", piece):
            raise UsageError(f"{{{piece}}} in {text!r} is no name; write it like {{device}}.")
        following = pieces[index + 1]
        if name.partition(".")[0] in UNITS or names.quantity(name):
            letters = r"(?:[A-Z]{3}|[A-Z])(?=[-+ ])\s?" if name[0] in "VI" else ""
            unit = "" if following[:1].isalpha() else r"(?:[^\W\d_]{1,4}\b|°[CF])?"
            body = rf"(?:{letters})??(?>{NUMBER}){unit}"
        else:
            body = r"[^\s,;]+?" if following[:1].strip() else r"[^\s,;]++"
        pattern += rf"\s*({body})\s*" if name else rf"\s*{body}\s*"
        fields += [name] * bool(name)
    start = r"(?<![^\W_])" if pieces[0] else r"^"
    return Template(re.compile(start + pattern, re.IGNORECASE), fields)
