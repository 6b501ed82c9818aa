"""Many files into one sweep dataset."""

import os
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from vtkit_core import schema, storage
from vtkit_core.errors import ReadError, UsageError, unknown_name, warn
from vtkit_core.limits import check_limit
from vtkit_core.output import refuse_overwriting
from vtkit_core.plugins import registry
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.curves.unpacking import unpack
from vtkit_core.reading.files.finding import Entry, PathName, find_entries
from vtkit_core.reading.files.loading import Content, add_records, is_result_table, name_devices
from vtkit_core.reading.files.pattern import compile_pattern
from vtkit_core.reading.files.workers import read_files
from vtkit_core.reading.grids.assembly import assemble
from vtkit_core.reading.grids.signals import plain_dataset
from vtkit_core.reading.meaning.mapping import mapped_quantities
from vtkit_core.reading.meaning.overrides import override_curves
from vtkit_core.reading.options import ReadOptions
from vtkit_core.records import Record
from vtkit_core.results.storage import holds_results
from vtkit_core.source import HEAD_BYTES, Source
from vtkit_core.vocabulary.values import parse_values


def read(
    paths: PathName | Iterable[PathName] = (),
    *,
    reader: str | None = None,
    map: Mapping[str, str] | None = None,
    set: Mapping[str, float | str] | None = None,
    pattern: str | None = None,
    manifest: PathName | None = None,
    layout: PathName | None = None,
) -> xr.DataTree:
    """The sweeps in some files, folders or globs: a node for each grid, a single one at the root.

    reader    The name of a reader, to skip detection.
    map       Which column is which quantity: {"Vg": "V2", "Id": "-i(vds)"}.
    set       Values to supply or override, in SI units or as text: {"Vd": 0.05, "T": "27C"}.
    pattern   Takes values from the end of each path: "{T}/{device}.csv".
    manifest  A CSV file with a `path` column and a column for each value.
    layout    A TOML file that describes a tester's log.

    A file that cannot be read gives a `VtkitWarning`. If none can be, `ReadError` is raised.
    """
    manifest_path, layout_path = (None if p is None else Path(p) for p in (manifest, layout))
    options = ReadOptions(reader, map or {}, set or {}, pattern, manifest_path, layout_path)
    tree, failures = read_batch([paths] if isinstance(paths, str | os.PathLike) else paths, options)
    for failure in failures[tree is None :]:
        warn(str(failure))
    if tree is None:
        raise failures[0]
    return tree


def read_batch(
    paths: Iterable[PathName],
    options: ReadOptions,
    *,
    outputs: Sequence[Path] = (),
    progress: Callable[[int, int], None] | None = None,
) -> tuple[xr.DataTree | None, list[ReadError]]:
    """All that can be read, or None, and an error for each file that cannot."""
    options = checked(options)
    entries, failures = find_entries(paths, options)
    for output in outputs:
        refuse_overwriting(output, filter(None, [options.manifest, options.layout]))
        refuse_overwriting(output, (e.path for e in entries if not _is_old_output(e, output)))
    contents = []
    for done, content in enumerate(read_files(entries, options), 1):
        contents.append(content)
        if progress:
            progress(done, len(entries))
    tree = join(entries, contents)
    failures += [content.failure for content in contents if content.failure]
    if tree is None and not failures:
        failures.append(ReadError("none of the files is a measurement", "Check the path"))
    return tree, failures


def assemble_records(records: Iterable[Record], source: str = "simulated") -> xr.DataTree:
    """The sweep dataset of records that were made in memory."""
    content = Content({"source": source})
    add_records(content, records, source, {})
    tree = join([Entry(Path(source))], [content])
    assert tree is not None
    return tree


def checked(options: ReadOptions) -> ReadOptions:
    """The options, with --map and --set under vtkit's names and in SI units."""
    if options.reader and options.reader not in registry().readers:
        raise unknown_name("reader", options.reader, registry().readers)
    if options.pattern:
        compile_pattern(options.pattern)
    if options.layout and not options.layout.is_file():
        raise UsageError(f"--layout {options.layout}: there is no such file. Check the path.")
    values = parse_values(options.set, "--set")
    return replace(options, map=mapped_quantities(options.map), set=values)


def join(entries: Sequence[Entry], contents: Sequence[Content]) -> xr.DataTree | None:
    """The tree of these files. A stored file that does not open gets its `failure` here."""
    files = list(zip(entries, contents, strict=True))
    for entry, content in files:
        if content.stored and entry.scanned and holds_results(entry.path):
            content.stored = False
            content.warnings.append(f"{entry.path} holds results, not measurements, and is skipped")
    is_alone = sum(bool(c.stored or c.bundles or c.plain) for c in contents) == 1
    hashes = {content.provenance.get("sha256") for content in contents if not content.failure}
    streamed = None
    bundles: list[Bundle] = []
    signals: list[xr.Dataset] = []
    for entry, content in files:
        try:
            if content.stored and is_alone and not content.given:
                streamed = storage.open_sweeps(entry.path)
            elif content.stored:
                signals += _load_stored(entry, content, hashes)
        except ReadError as error:
            content.failure = ReadError(error.cause, error.remedy, str(entry.path))
            continue
        for message in dict.fromkeys(content.warnings):
            warn(message if message.endswith(".") else f"{message}.")
        bundles += content.bundles
        for record in content.plain:
            signals.append(plain_dataset(record, {**content.provenance, "header": record.header}))
    return assemble(bundles, signals) if bundles or signals else streamed


def _load_stored(entry: Entry, content: Content, hashes: Container[object]) -> list[xr.Dataset]:
    """Put the curves of a netCDF file into `content`, and give its plain signals."""
    with storage.open_sweeps(entry.path) as tree:
        nodes = [node for _, node in schema.nodes(tree)]
        origins = {digest for node in nodes for digest in _origins(node)} - {""}
        if entry.scanned and all(digest and digest in hashes for digest in origins):
            content.warnings.append(
                f"{entry.path} was made from other files of this batch, and is skipped"
            )
            return []
        points = sum(node["Id"].size for node in nodes if schema.is_sweep(node))
        check_limit("grid_points", points, "the number of points to load")
        nodes = [node.load() for node in nodes]
    found = [unpack(node) for node in nodes if schema.is_sweep(node)]
    found = [bundle for bundle in found if len(bundle)]
    for bundle in found:
        bundle.labels.setdefault("source", str(entry.path))
    content.warn(override_curves(found, content.given))
    name_devices([("", bundle) for bundle in found], entry.device, content.given)
    content.bundles = found
    return [node for node in nodes if not schema.is_sweep(node)]


def _origins(node: xr.Dataset) -> Iterable[object]:
    """The hashes of the files that a node was made from; None if it does not say."""
    return node["sha256"].values.flat if "sha256" in node else [node.attrs.get("sha256")]


def _is_old_output(entry: Entry, output: Path) -> bool:
    """Results that an earlier run left in a scanned folder are no input."""
    if not entry.scanned or entry.path.name != output.name or not entry.path.is_file():
        return False
    with entry.path.open("rb") as stream:
        start = Source(entry.path, stream.read(HEAD_BYTES))
    return is_result_table(start) or holds_results(entry.path)
