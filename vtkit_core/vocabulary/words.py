"""The words themselves: TOML files, vtkit's own and those that VTKIT_WORDS names."""

import os
import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from unicodedata import normalize

from vtkit_core.errors import UsageError

# Between the parts of one name: "gate_voltage", "Gate-Voltage", "gate.voltage".
JOINERS = " _.-\t"
_NO_JOINERS = str.maketrans("", "", JOINERS + "#")
_BUILT_IN = ("english.toml", "other_languages.toml")
# A lab may add spellings to these, and also meanings that vtkit's own files leave out.
_OPEN_TABLES = ("quantity", "key", "log_key", "before", "after", "unit")


def squeezed(text: str) -> str:
    """The form in which words are compared: lower case, with nothing between the parts."""
    return text.lower().translate(_NO_JOINERS)


@cache
def spellings(table: str) -> dict[str, list[str]]:
    """For each meaning in a table, such as "g" in "terminal", its spellings as written."""
    found: dict[str, list[str]] = {}
    for file in _files():
        for key, written in file.get(table, {}).items():
            found.setdefault(key, []).extend(normalize("NFKC", word) for word in written)
    return found


@cache
def meanings(table: str) -> dict[str, str]:
    """For each squeezed spelling in a table, its meaning. A lab's own files have the last word."""
    return {
        squeezed(normalize("NFKC", word)): key
        for file in _files()
        for key, written in file.get(table, {}).items()
        for word in written
    }


def meaning(table: str, word: str) -> str:
    """What a word means in one table, or "": `meaning("terminal", "Bulk")` is "b"."""
    return meanings(table).get(squeezed(word), "")


@cache
def group(*names: str) -> frozenset[str]:
    """The squeezed words of some groups, such as "treatment"."""
    return frozenset(squeezed(word) for name in names for word in spellings("group")[name])


@cache
def _files() -> list[dict[str, dict[str, list[str]]]]:
    folder = Path(__file__).parent
    own = [tomllib.loads((folder / name).read_text(encoding="utf-8")) for name in _BUILT_IN]
    return [*own, *_lab_files(own[0])]


def _lab_files(model: dict[str, dict[str, list[str]]]) -> Iterator[dict[str, dict[str, list[str]]]]:
    for name in filter(None, os.environ.get("VTKIT_WORDS", "").split(os.pathsep)):
        try:
            file = tomllib.loads(Path(name).read_text(encoding="utf-8-sig"))
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise UsageError(f"{name}: {cause}. VTKIT_WORDS names TOML files in UTF-8.") from None
        for table, entries in file.items():
            if table not in model or not isinstance(entries, dict):
                raise UsageError(f"{name}: there is no table [{table}]. Use {', '.join(model)}.")
            for key, written in entries.items():
                _check_entry(name, table, key, written, model)
        yield file


def _check_entry(
    name: str, table: str, key: str, written: object, model: dict[str, dict[str, list[str]]]
) -> None:
    known = [*model[table]]
    if table in _OPEN_TABLES:
        voltages = [f"V{ends}" for ends in ("g", "d", "s", "b", "gs", "ds", "bs", "sg", "sd", "sb")]
        known = [*dict.fromkeys([*voltages, "Is", "Ib", *model["quantity"], *known])]
    if key not in known and table != "unit":
        raise UsageError(f"{name}: [{table}] has no meaning {key!r}. Use {', '.join(known)}.")
    if not isinstance(written, list) or not all(isinstance(w, str) and w.strip() for w in written):
        raise UsageError(f'{name}: {key} in [{table}] must be a list of words, such as ["a", "b"].')
