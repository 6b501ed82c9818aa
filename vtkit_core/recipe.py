"""Recipes: methods, options, reading options and scaled currents in one small TOML file."""

import json
import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.method_options import check_methods, parse_options
from vtkit_core.output import replacing
from vtkit_core.plugins import registry
from vtkit_core.reading.options import ReadOptions
from vtkit_core.units import parse_quantity

RECIPE_VERSION = 1

# The keys of each table and their types. A misspelt key is refused: it would change the numbers.
_TOP = {"version": int, "methods": list, "options": dict, "reading": dict, "category": list}
_TOP |= {"limits": dict}
_READING = dict.fromkeys(("reader", "pattern", "manifest", "layout", "layout_text"), str) | {
    "map": dict,
    "set": dict,
}
_CATEGORY = {"polarity": str, "i0": str | float | int, "labels": dict, "basis": dict}


@dataclass(frozen=True)
class Category:
    """The scaled current `i0` of the devices with this polarity and these labels.

    `basis` says what it was calibrated on, and has no effect.
    """

    polarity: str
    i0: float
    labels: Mapping[str, str | float] = field(default_factory=dict)
    basis: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Recipe:
    """The content of a recipe file. `layout_text` is an embedded layout.

    `limits` has a text "LO:HI" for columns of the summary.
    """

    methods: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)
    categories: tuple[Category, ...] = ()
    layout_text: str | None = None
    limits: Mapping[str, str] = field(default_factory=dict)


def load_recipe(path: Path) -> Recipe:
    """Read a recipe. Paths in it are relative to its folder.

    A name that is no file may be that of a built-in recipe.
    """
    built_in = built_in_recipes()
    if not path.is_file() and str(path).lower() in built_in:
        return built_in[str(path).lower()]
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        remedy = f"Name a recipe file, or one of: {', '.join(built_in)}"
        raise UsageError(f"{path}: {error.strerror or error}. {remedy}.") from None
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path}: a recipe is TOML in UTF-8, and this is not ({error}).") from None
    try:
        return _recipe(content, path.parent)
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def built_in_recipes() -> dict[str, Recipe]:
    """The recipes that the installed methods declare, by name."""
    options: dict[str, dict[str, Any]] = {}
    for method in registry().methods.values():
        for name, values in method.recipes.items():
            options.setdefault(name, {})[method.name] = dict(values)
    return {name: Recipe(tuple(own), own) for name, own in options.items()}


def overridden(stored: ReadOptions, given: ReadOptions) -> ReadOptions:
    """A recipe's reading options, with those of the command line on top. Empty text cancels one."""
    changes: dict[str, Any] = {}
    for name in (option.name for option in fields(given)):
        value = getattr(given, name)
        if isinstance(value, Mapping):
            changes[name] = {**getattr(stored, name), **value}
        elif value is not None:
            changes[name] = value or None
    return replace(stored, **changes)


def save_recipe(recipe: Recipe, path: Path) -> None:
    """Write the recipe as one file that refers to no other."""
    reading = recipe.reading
    layout = recipe.layout_text
    if reading.layout:
        layout = reading.layout.read_text(encoding="utf-8-sig")
    top = {"version": RECIPE_VERSION, "methods": list(recipe.methods)}
    lines = ["# A vtkit recipe. Apply it with: vtkit extract PATH --recipe FILE", *_pairs(top)]
    tables = {f"[options.{_key(name)}]": values for name, values in recipe.options.items()}
    tables["[reading]"] = {
        "reader": reading.reader,
        "pattern": reading.pattern,
        "layout_text": layout,
    }
    tables |= {"[reading.map]": reading.map, "[reading.set]": reading.set}
    tables["[limits]"] = recipe.limits
    for header, values in [
        *tables.items(),
        *(("[[category]]", vars(c)) for c in recipe.categories),
    ]:
        if pairs := list(_pairs(values)):
            lines += ["", header, *pairs]
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _recipe(content: dict[str, Any], folder: Path) -> Recipe:
    # Late, since the extraction package imports this module.
    version = content.get("version")
    if not isinstance(version, int):
        raise UsageError(f"a recipe must begin with the line: version = {RECIPE_VERSION}")
    if not 1 <= version <= RECIPE_VERSION:
        raise UsageError(
            f"the recipe has version {version}, and this vtkit reads up to {RECIPE_VERSION}. "
            "Update vtkit."
        )
    _check(content, _TOP, "recipe key")
    if not all(isinstance(name, str) for name in content.get("methods", ())):
        raise UsageError('write the methods as names: methods = ["max_gm"].')
    reading = dict(_check(content.get("reading", {}), _READING, "reading option"))
    _check_values(reading.get("map", {}), str, "reading.map")
    _check_values(reading.get("set", {}), str | float | int, "reading.set")
    _check_values(content.get("limits", {}), str, "the limit of")
    # As on the command line, so that a temperature of 27 is refused for lack of a unit.
    reading["set"] = {name: str(value) for name, value in reading.get("set", {}).items()}
    layout_text = reading.pop("layout_text", None)
    methods = tuple(content.get("methods", ()))
    check_methods(methods)
    reading |= {name: folder / reading[name] for name in ("manifest", "layout") if name in reading}
    return Recipe(
        methods,
        parse_options(content.get("options")),
        ReadOptions(**reading),
        tuple(_category(table) for table in content.get("category", ())),
        layout_text,
        content.get("limits", {}),
    )


def _category(table: Any) -> Category:
    _check(table, _CATEGORY, "category key")
    if table.get("polarity") not in ("n", "p") or "i0" not in table:
        raise UsageError('each [[category]] needs polarity = "n" or "p", and i0.')
    i0 = parse_quantity(table["i0"], "A")
    if not 0 < i0 < math.inf:
        raise UsageError(
            f"i0 = {table['i0']} must be a positive current, also for a p-type device."
        )
    _check_values(table.get("labels", {}), str | float | int, "labels")
    return Category(**(table | {"i0": i0}))


def _check(table: Any, types: Mapping[str, Any], what: str) -> Mapping[str, Any]:
    if not isinstance(table, dict):
        raise UsageError(f"{table!r} stands where a table of {what}s belongs.")
    for key, value in table.items():
        if key not in types:
            raise unknown_name(what, key, types)
        _check_values({key: value}, types[key], f"the {what}")
    return table


def _check_values(table: Mapping[str, Any], kind: Any, where: str) -> None:
    wanted = {list: "a list", dict: "a table", str: "text in quotes"}.get(kind, "a number or text")
    for key, value in table.items():
        if not isinstance(value, kind) or isinstance(value, bool):
            raise UsageError(f"{where} {key} must be {wanted}.")


def _pairs(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if value is not None and value not in ({}, []):
            yield f"{_key(key)} = {_toml(value)}"


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, str) and "\n" in value and "'''" not in value:
        is_plain = value.replace("\n", "").replace("\t", "").isprintable()
        if is_plain:
            return f"'''\n{value}'''"
    # JSON's booleans, integers, strings and lists of them are also TOML's.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
