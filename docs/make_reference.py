"""Write docs/reference.md, from the code: `python docs/make_reference.py docs/reference.md`."""

import dataclasses
import inspect
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import typer

from vtkit_core import schema
from vtkit_core.cli import build_app
from vtkit_core.cli.plugins import default_of, needs_of
from vtkit_core.extraction.assemble import RESULT_GLOSSARY
from vtkit_core.extraction.comparisons import OUTPUTS
from vtkit_core.flags import KNOWN_FLAGS
from vtkit_core.plugins import registry
from vtkit_core.summary.columns import COLUMNS

PACKAGES = ("vtkit_core", "vtkit_formats", "vtkit_methods")
# With every name that they export.
MODULES = (
    *("vtkit_core", "vtkit_core.vocabulary", "vtkit_core.analysis"),
    *("vtkit_core.commands", "vtkit_core.testing"),
)
OTHERS = {
    "vtkit_core.summary": ("statistics", "yields"),
    "vtkit_core.models": ("find_model",),
    "vtkit_methods.threshold.classical": ("to_classical", "to_current_based"),
    "vtkit_methods.simulation": (
        *("simulate_ivth", "simulate_sweep", "simulate_effects", "simulate_extractor"),
    ),
}


def table(headings, rows):
    def line(cells):
        texts = (" ".join(str(cell).split()).replace("|", "\\|") for cell in cells)
        return f"| {' | '.join(texts)} |"

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def built_in(kind):
    found = registry()
    items = getattr(found, kind).items()
    return [item for name, item in items if found.origins[kind, name].package == "vtkit"]


def options_of(command):
    return [
        (f"`{', '.join([*one.opts, *one.secondary_opts])}`", getattr(one, "help", "") or "")
        for one in command.params
        if one.opts[0].startswith("-") and not getattr(one, "hidden", False)
    ]


def commands():
    foreign = registry().commands.keys() - {command.name for command in built_in("commands")}
    found = {}
    for name, command in typer.main.get_command(build_app()).commands.items():
        inner = getattr(command, "commands", {"": command})
        found |= {f"{name} {word}".strip(): one for word, one in inner.items()}
    found = {name: command for name, command in found.items() if name not in foreign}
    reading = options_of(found["inspect"])
    reading = [option for option in reading if option in options_of(found["extract"])]
    extracting = [
        option
        for option in options_of(found["extract"])
        if option not in reading and option in options_of(found["calibrate"])
    ]
    shared = {"reading": reading, "extracting": extracting}
    for name, options in shared.items():
        yield from (f"### Options for {name}", table(("Option", "Meaning"), options))
    for name, command in found.items():
        own = options_of(command)
        taken = [kind for kind, options in shared.items() if set(options) <= set(own)]
        own = [option for option in own if not any(option in shared[kind] for kind in taken)]
        yield f"### vtkit {name}"
        yield inspect.cleandoc(command.help or "").replace("\b\n", "")
        if taken:
            yield f"It takes the options for {' and for '.join(taken)}."
        if own:
            yield table(("Option", "Meaning"), own)


def methods():
    for method in built_in("methods"):
        yield f"### {method.name}"
        yield f"{method.description}. Needs: {needs_of(method)}."
        if method.reference:
            yield f"Cite: {method.reference}."
        if method.options:
            rows = [(f"`{o.name}`", default_of(o), o.help) for o in method.options]
            yield table(("Option", "Default", "Meaning"), rows)


def columns():
    def rows(glossary):
        return [
            (f"`{name}`", unit * (unit != "1"), text) for name, (unit, text) in glossary.items()
        ]

    headings = ("Name", "Unit", "Meaning")
    yield from ("### Of sweeps and results", table(headings, rows(schema.GLOSSARY)))
    outputs, owners = {}, {}
    for owner in (*built_in("methods"), *built_in("checks")):
        for output in owner.outputs:
            outputs.setdefault(output.name, output)
            owners.setdefault(output.name, []).append(owner)
    glossary = {
        name: RESULT_GLOSSARY[name] for name in RESULT_GLOSSARY if "construction" not in name
    }
    for output in (*outputs.values(), *OUTPUTS):
        givers = [o.name for o in owners.get(output.name, ()) if o in built_in("methods")]
        origin = f" ({', '.join(givers)})" if 0 < len(givers) < 4 else ""
        glossary[output.name] = (output.unit, output.description + origin)
    yield from ("### Of `extract`", table(headings, rows(glossary)))
    yield from ("### Of `summary`", table(headings, rows(COLUMNS)))


def signature(function):
    parameters = [
        one.replace(annotation=inspect.Parameter.empty)
        for one in inspect.signature(function).parameters.values()
    ]
    plain = (type(None), bool, int, float, str, tuple)
    parameters = [
        one
        if one.default is one.empty or isinstance(one.default, plain)
        else one.replace(default=...)
        for one in parameters
    ]
    return str(inspect.Signature(parameters)).replace("=Ellipsis", "=...")


def python():
    exported = {name: import_module(name).__all__ for name in MODULES} | OTHERS
    for module, names in exported.items():
        yield f"### {module}"
        constants, entries = [], []
        for name in sorted(names, key=str.lower):
            item = getattr(import_module(module), name)
            if dataclasses.is_dataclass(item) and inspect.isclass(item):
                fields = [f.name for f in dataclasses.fields(item) if f.init and f.name[0] != "_"]
                heading = f"{name}({', '.join(fields)})"
            elif inspect.isfunction(inspect.unwrap(item)):
                heading = name + signature(item)
            elif inspect.isclass(item) and item.__module__.startswith("vtkit"):
                heading = name
            else:
                constants.append(f"`{name}`")
                continue
            text = inspect.cleandoc(item.__doc__ or "")
            entries.append("\n    ".join([heading, *text.splitlines()]).replace("\n    \n", "\n\n"))
        if constants:
            yield f"Constants: {', '.join(constants)}."
        yield "```text\n" + "\n\n".join(entries) + "\n```"


def page():
    # A flag becomes known when its module is imported.
    for package in PACKAGES:
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
    flags = [
        (f"`{flag.name}`", flag.severity, flag.explanation, flag.remedy)
        for flag in sorted(KNOWN_FLAGS.values(), key=lambda flag: flag.name)
    ]
    yield "# Reference"
    yield (
        "Made from the code by `docs/make_reference.py`. [Commands](#commands), "
        "[methods](#methods), [columns](#columns), [flags](#flags), [Python](#python)."
    )
    yield from ("## Commands", *commands(), "## Methods", *methods(), "## Columns", *columns())
    yield from ("## Flags", table(("Flag", "Severity", "Meaning", "Remedy"), flags))
    yield from ("## Python", *python())


if __name__ == "__main__":
    Path(sys.argv[1]).write_text("\n\n".join(page()) + "\n", encoding="utf-8", newline="\n")
