"""`vtkit inspect`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from vtkit_core.cli.inputs import Inputs
from vtkit_core.output import printable
from vtkit_core.plugins import registry
from vtkit_core.reading.assumptions import EXPLANATIONS

if TYPE_CHECKING:
    import xarray as xr

    from vtkit_core.reading.files.loading import Content

_MOST_NOTES = 40


def command(inputs: Inputs) -> None:
    """Show how files are read: the reader, the columns, what was assumed and how to correct it."""
    from vtkit_core.reading.batch import join, settle
    from vtkit_core.reading.files.loading import read_file
    from vtkit_core.reading.files.starting import checked, list_entries

    options = checked(inputs.with_names(inputs.read_options()))
    entries, failures = list_entries(inputs.paths or [], options)
    inputs.report(*failures)
    files = [(entry, read_file(entry, options)) for entry in entries]
    settle(files, options)
    for entry, content in files:
        tree = join([(entry, content)])
        if content.failure:
            inputs.report(content.failure)
        elif tree is not None:
            with tree:
                print("\n".join(map(printable, _lines(content, tree))), end="\n\n")
    inputs.finish()


def _lines(content: "Content", tree: "xr.DataTree") -> Iterator[str]:
    from vtkit_core import schema
    from vtkit_core.reading.description import assumed_names, assumptions, describe, extent

    yield f"{content.provenance['source']}: {extent(tree)}"
    if reader := registry().readers.get(content.provenance.get("reader", "")):
        yield f"  reader {reader.name}: {reader.description}. Choose another with --reader NAME."
    else:
        yield "  stored as netCDF"
    if notes := list(dict.fromkeys(content.notes)):
        yield "  columns and header (correct with --map QUANTITY=COLUMN or --set NAME=VALUE)"
        yield from (f"    {note}" for note in notes[:_MOST_NOTES])
        if len(notes) > _MOST_NOTES:
            yield f"    and {len(notes) - _MOST_NOTES} more"
    for path, node in schema.nodes(tree):
        shape = ", ".join(
            f"{name} {size}" for name, size in next(iter(node.values())).sizes.items()
        )
        yield f"  {path.lstrip('/') or ('grid' if schema.is_sweep(node) else 'signals')} ({shape})"
        yield from (f"    {name:<11} {text}" for name, text in describe(node))
    assumed = [f"{flag.name}: {flag.explanation} {flag.remedy}" for flag in assumptions(tree)]
    assumed += [f"{n}: {EXPLANATIONS[n]}" for n in assumed_names(tree) if n in EXPLANATIONS]
    yield "  assumed or inferred" if assumed else "  nothing was assumed"
    yield from (f"    {line}" for line in assumed)
