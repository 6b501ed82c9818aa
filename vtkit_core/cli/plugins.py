"""`vtkit plugins`."""

import textwrap
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from vtkit_core.errors import unknown_name
from vtkit_core.methods import Method, Option
from vtkit_core.output import printable
from vtkit_core.plugins import KINDS, registry
from vtkit_core.units import format_quantity


def command(
    name: Annotated[
        str | None,
        typer.Argument(help="Show only this kind (methods, readers, ...) or this one name."),
    ] = None,
) -> None:
    """List the readers, methods, models and laws that are installed, with their options."""
    found = registry()
    if name and name not in (known := {*KINDS, *(own for _, own in found.origins)}):
        raise unknown_name("plugin or kind", name, known)
    for kind in KINDS:
        items = [item for item in getattr(found, kind).values() if name in (None, kind, item.name)]
        if items:
            print(kind.capitalize())
        for item in items:
            print(printable(f"  {item.name}  [{found.origins[kind, item.name]}]"))
            for line in _details(item, in_full=name == item.name):
                print(
                    textwrap.fill(
                        printable(line), 100, initial_indent=" " * 6, subsequent_indent=" " * 10
                    )
                )
        if items:
            print()
    if found.problems and not name:
        print("Problems", *(f"  {printable(problem)}" for problem in found.problems), sep="\n")


def _details(item: Any, in_full: bool) -> Iterator[str]:
    yield getattr(item, "description", "") or (item.run.__doc__ or "").strip().partition("\n")[0]
    if isinstance(item, Method):
        yield f"needs: {needs_of(item)}"
        if item.recipes:
            yield f"built-in recipes: {', '.join(item.recipes)}"
    if over := getattr(item, "suffixes", ()) or getattr(item, "over", ()):
        yield f"for: {', '.join(over)}"
    for option in getattr(item, "options", ()):
        yield f"option {item.name}.{option.name}={default_of(option)}: {option.help}"
    if parameters := getattr(item, "parameters", ()):
        yield "parameters: " + ", ".join(
            f"{p.name}={p.default:g} {p.unit}".strip() for p in parameters
        )
    if in_full:
        for output in getattr(item, "outputs", ()):
            unit = f" ({output.unit})" if output.unit else ""
            yield f"output {output.name}{unit}: {output.description}"
        if reference := getattr(item, "reference", ""):
            yield f"reference: {reference}"


def needs_of(method: Method) -> str:
    defaults = {option.name: option.default for option in method.options}
    needs = method.needs(defaults) if callable(method.needs) else method.needs
    parts = [f"{method.sweep} sweep", f"{method.region} region"]
    parts += ["W and L" if need == "geometry" else need for need in needs]
    parts += [f"uses all of a device's {method.pools} steps together"] * bool(method.pools)
    return ", ".join(parts) + "; runs by default" * method.default


def default_of(option: Option) -> str:
    value = option.default
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        text = format_quantity(value, option.unit).replace(" ", "") if option.unit else f"{value:g}"
    else:
        text = value or "(not set)"
    others = [word for word in option.words if word != value]
    return text + f" (or {', '.join(others)})" * bool(others)
