"""Many files into one sweep dataset."""

import os
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from itertools import product
from pathlib import Path

import numpy as np
import xarray as xr

from vtkit_core import netcdf, schema, storage
from vtkit_core.errors import ReadError, warn
from vtkit_core.flags import FROM_NAME
from vtkit_core.limits import check_limit
from vtkit_core.output import refuse_overwriting
from vtkit_core.reading.assumptions import edited
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.curves.unpacking import unpack
from vtkit_core.reading.files import copies
from vtkit_core.reading.files.copies import File, some
from vtkit_core.reading.files.finding import Entry, PathName
from vtkit_core.reading.files.loading import Content, name_devices
from vtkit_core.reading.files.naming import Named, join_devices
from vtkit_core.reading.files.starting import start_batch
from vtkit_core.reading.files.workers import Reading
from vtkit_core.reading.grids.assembly import assemble
from vtkit_core.reading.grids.ragged import without_padding
from vtkit_core.reading.grids.signals import plain_dataset
from vtkit_core.reading.meaning.overrides import override_curves
from vtkit_core.reading.options import AUTO, ReadOptions
from vtkit_core.results.storage import holds_results

_SKIPPED = {"no data": "no measurement", "copy": "only what other files of this batch hold"}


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
    pattern   Takes values from the end of each path: "{T}/{device}.csv". With "auto", as in the
              commands, the conditions that names plainly state are taken, and files that differ
              only in those are one device.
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
    paths: Iterable[PathName], options: ReadOptions, *, outputs: Sequence[Path] = ()
) -> tuple[xr.DataTree | None, list[ReadError]]:
    """All that can be read, or None, and an error for each file that cannot.

    No file that is read may be among `outputs`.
    """
    reading, failures = start_batch(paths, options, outputs)
    with reading:
        return finish_batch(reading, failures, outputs)


def finish_batch(
    reading: Reading,
    failures: list[ReadError],
    outputs: Sequence[Path],
    progress: Callable[[int, int], None] | None = None,
    note: Callable[[str], None] | None = None,
) -> tuple[xr.DataTree | None, list[ReadError]]:
    """`read_batch`, for what `start_batch` gave. `note` is told what was taken from names."""
    # The first array makes xarray import Dask, if that is installed. Workers read meanwhile.
    xr.DataArray([0.0]).to_numpy()
    files = list(zip(reading.entries, reading.contents(progress), strict=True))
    said = settle(files, reading.options)
    used = [p for e, c in files if not c.skipped for p in (e.path, *e.vectors.values())]
    refuse_overwriting(outputs, used)
    if note and said:
        note(said)
    tree = join(files)
    failures += [content.failure for _, content in files if content.failure]
    if tree is None and not failures:
        failures.append(ReadError("none of the files is a measurement", "Check the path"))
    return tree, failures


def settle(files: Sequence[File], options: ReadOptions) -> str:
    """Decide what only the whole batch shows: copies, and one device in several files.

    Gives a line on what was taken from names, if anything was.
    """
    hashes = {content.provenance.get("sha256") for _, content in files if not content.failure}
    for entry, content in files:
        if content.stored and entry.scanned and holds_results(entry.path):
            content.skip("no data")
        elif content.stored and entry.scanned and _is_made_from(entry.path, hashes):
            content.skip("copy")
    copies.skip_converted(files)
    copies.name_identical(files)
    for why, text in _SKIPPED.items():
        if paths := [entry.path for entry, content in files if content.skipped == why]:
            warn(f"skipped, for holding {text}: {some(paths)}.")
    return _join_by_name(files) if options.pattern == AUTO else ""


def join(files: Sequence[File]) -> xr.DataTree | None:
    """The tree of these files. A stored file that does not open gets its `failure` here."""
    is_alone = sum(bool(c.stored or c.bundles or c.plain) for _, c in files) == 1
    streamed = None
    bundles: list[Bundle] = []
    signals: list[xr.Dataset] = []
    for entry, content in files:
        try:
            if content.stored and is_alone and not content.given:
                streamed = storage.open_sweeps(entry.path)
            elif content.stored:
                signals += _load_stored(entry, content)
        except ReadError as error:
            content.failure = ReadError(error.cause, error.remedy, str(entry.path))
            continue
        for message in dict.fromkeys(content.warnings):
            warn(message if message.endswith(".") else f"{message}.")
        name_devices(content, entry.device)
        bundles += content.bundles
        for record in content.plain:
            signals.append(plain_dataset(record, {**content.provenance, "header": record.header}))
    copies.name_shared_devices(files)
    return assemble(bundles, signals) if bundles or signals else streamed


def _join_by_name(files: Sequence[File]) -> str:
    own = [(entry, c) for entry, c in files if c.bundles and not c.converted]
    before = [entry.device for entry, _ in own]
    named = [
        Named(entry, "overruled" not in c.from_path.values(), all(map(_has_drain_bias, c.bundles)))
        for entry, c in own
    ]
    for index, labels in join_devices(named).items():
        content = own[index][1]
        for name, bundle in product(labels.keys() - content.given.keys(), content.bundles):
            if name not in bundle.labels:
                bundle.labels[name], content.from_path[name] = labels[name], "taken"
                add = np.frompyfunc(edited, 2, 1)
                bundle.labels["assumed"] = add(bundle.labels["assumed"], FROM_NAME.name)
                content.notes.append(f"{name} is {labels[name]}, by the device's other paths")
    taken = [name for _, c in own for name, fate in c.from_path.items() if fate == "taken"]
    said = [f"{', '.join(dict.fromkeys(taken))} taken from names"] * bool(taken)
    devices = {entry.device for entry, _ in own}
    if len(devices) < len(set(before)):
        said.append(f"{len(own)} files taken by their names for {len(devices)} device(s)")
    remedy = "; vtkit inspect shows each, and --pattern '' switches this off."
    return ", and ".join(said) + remedy if said else ""


def _has_drain_bias(bundle: Bundle) -> bool:
    return "Vd" in bundle.labels or "Vd" in bundle.points


def _is_made_from(path: Path, hashes: Container[object]) -> bool:
    """Whether a netCDF file says that all its curves came from files with these hashes."""
    try:
        with storage.open_sweeps(path) as tree:
            nodes = [node for _, node in schema.nodes(tree)]
            origins = {digest for node in nodes for digest in _origins(node)} - {""}
    except ReadError:
        return False  # reported when it is read
    return bool(origins) and all(digest and digest in hashes for digest in origins)


def _load_stored(entry: Entry, content: Content) -> list[xr.Dataset]:
    """Put the curves of a netCDF file into `content`, and give its plain signals."""
    with storage.open_sweeps(entry.path) as tree, netcdf.naming(entry.path):
        nodes = [node for _, node in schema.nodes(tree)]
        points = sum(node["Id"].size for node in nodes if schema.is_sweep(node))
        check_limit("grid_points", points, "the number of points to load")
        nodes = [node.load() for node in nodes]
    found = [unpack(node) for node in nodes if schema.is_sweep(node)]
    found = [part for bundle in found if len(bundle) for part in without_padding(bundle)]
    for bundle in found:
        bundle.labels.setdefault("source", str(entry.path))
    content.warn(override_curves(found, content.given))
    content.bundles, content.parts = found, [""] * len(found)
    return [node for node in nodes if not schema.is_sweep(node)]


def _origins(node: xr.Dataset) -> Iterable[object]:
    """The hashes of the files that a node was made from; None if it does not say."""
    return node["sha256"].values.flat if "sha256" in node else [node.attrs.get("sha256")]
