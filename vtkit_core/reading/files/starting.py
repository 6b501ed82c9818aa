"""The start of a batch: its options checked, its files listed, and workers set to read them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from vtkit_core.errors import ReadError, UsageError, unknown_name
from vtkit_core.output import refuse_overwriting
from vtkit_core.plugins import registry
from vtkit_core.reading.files.finding import Entry, PathName, find_entries
from vtkit_core.reading.files.naming import take_conditions
from vtkit_core.reading.files.pattern import compile_pattern
from vtkit_core.reading.files.vectors import pair_vectors
from vtkit_core.reading.files.workers import Reading
from vtkit_core.reading.meaning.mapping import mapped_quantities
from vtkit_core.reading.options import AUTO, ReadOptions
from vtkit_core.vocabulary.values import parse_values


def start_batch(
    paths: Iterable[PathName], options: ReadOptions, outputs: Sequence[Path] = ()
) -> tuple[Reading, list[ReadError]]:
    """The files to read, for a `with` block, and an error for each path that leads to none."""
    options = checked(options)
    entries, failures = list_entries(paths, options)
    refuse_overwriting(outputs, filter(None, [options.manifest, options.layout]))
    refuse_overwriting(outputs, (entry.path for entry in entries if not entry.scanned))
    return Reading(entries, options), failures


def list_entries(
    paths: Iterable[PathName], options: ReadOptions
) -> tuple[list[Entry], list[ReadError]]:
    """What is to be read, with what the paths say, and an error for each that leads to nothing."""
    entries, failures = find_entries(paths, options)
    entries = entries if options.reader else pair_vectors(entries)
    if options.pattern == AUTO:
        take_conditions(entries)
    return entries, failures


def checked(options: ReadOptions) -> ReadOptions:
    """The options, with --map and --set under vtkit's names and in SI units."""
    if options.reader and options.reader not in registry().readers:
        raise unknown_name("reader", options.reader, registry().readers)
    if options.pattern and options.pattern != AUTO:
        compile_pattern(options.pattern)
    if options.layout and not options.layout.is_file():
        raise UsageError(f"--layout {options.layout}: there is no such file. Check the path.")
    values = parse_values(options.set, "--set")
    return replace(options, map=mapped_quantities(options.map), set=values)
