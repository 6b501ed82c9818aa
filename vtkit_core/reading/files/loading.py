"""One file into bundles of curves. Nothing here imports xarray, so that workers start quickly."""

import hashlib
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from vtkit_core.errors import ReadError, UsageError, VtkitError, VtkitWarning, warn
from vtkit_core.limits import check_limit
from vtkit_core.plugins import registry
from vtkit_core.reading.assumptions import edited
from vtkit_core.reading.curves.bundles import Bundle, table_bundles
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.manifest import is_manifest
from vtkit_core.reading.files.pattern import compile_pattern
from vtkit_core.reading.meaning.fields import NoSweep
from vtkit_core.reading.meaning.overrides import compare_replaced, override_curves
from vtkit_core.reading.meaning.records import record_tables
from vtkit_core.reading.meaning.tables import Table
from vtkit_core.reading.options import ReadOptions
from vtkit_core.records import Reader, Record
from vtkit_core.source import Source
from vtkit_core.vocabulary.values import Value

NETCDF_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LARGE_BYTES = 5_000_000


class ReaderCrash(ReadError):
    """A reader raised something other than a `ReadError`."""


@dataclass
class Content:
    """What one file gave. A netCDF file is only marked as `stored`, for the batch to open."""

    provenance: dict[str, str] = field(default_factory=dict)
    given: dict[str, Value] = field(default_factory=dict)
    bundles: list[Bundle] = field(default_factory=list)
    plain: list[Record] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stored: bool = False
    failure: ReadError | None = None

    def warn(self, messages: Iterable[str]) -> None:
        """Keep these warnings, under the file's name."""
        self.warnings += [f"{self.provenance['source']}: {message}" for message in messages]


def read_file(entry: Entry, options: ReadOptions) -> Content:
    """The file's content or its failure. `options.map` and `.set` are parsed already."""
    content = Content({"source": str(entry.path)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", VtkitWarning)
        try:
            _read(entry, options, content)
        except UsageError:
            raise
        except (VtkitError, OSError, MemoryError) as error:
            content = Content(content.provenance, failure=_failure(error, entry.path))
    content.warnings += [str(one.message) for one in caught]
    return content


def add_records(
    content: Content, records: Iterable[Record], device: str, mapping: Mapping[str, str]
) -> None:
    """Interpret the records of one file. If none is a transistor sweep or `plain`, refuse it."""
    tables: list[tuple[Table, list[Bundle]]] = []
    refused: list[tuple[Record, NoSweep]] = []
    for record in records:
        place = f"{record.name}: " if record.name else ""
        content.warn(record.warnings)
        content.notes += [place + note for note in record.notes]
        try:
            found = _split(record, mapping, content.given)
        except NoSweep as reason:
            refused.append((record, reason))
            content.notes.append(f"{place}no transistor sweep: {reason}")
            continue
        tables += found
        for table, bundles in found:
            content.notes += [place + note for note in table.notes]
            content.warn(table.warnings)
            for bundle in bundles:
                bundle.labels |= {**content.provenance, "header": record.header}
                bundle.labels["assumed"] = _assumed(table, bundle)
            if table.is_own:
                content.warn(override_curves(bundles, content.given))
            content.bundles += bundles
    if not tables and not (refused and not mapping and all(r.plain for r, _ in refused)):
        raise refused[0][1] if refused else ReadError("it holds no data", "Check the file")
    for record, why in refused:
        content.plain.append(record)
        if tables and not record.plain:
            content.warn([f"{record.name or 'a table'} is kept as plain signals: {why}"])
    content.warn(compare_replaced(tables, content.given))
    name_devices([(t.part, b) for t, found in tables for b in found], device, content.given)


def _split(
    record: Record, mapping: Mapping[str, str], given: Mapping[str, Value]
) -> list[tuple[Table, list[Bundle]]]:
    tables = record_tables(record, mapping, given)
    filled = [table for table in tables if not np.isnan(table.columns["Id"]).all()]
    if not filled:
        raise NoSweep("its column of drain current is empty", "Id")
    return [(table, table_bundles(table)) for table in filled]


def _read(entry: Entry, options: ReadOptions, content: Content) -> None:
    path = entry.path
    if not path.is_file():
        raise ReadError("it is no regular file", "Name a file, a folder or a glob")
    with path.open("rb") as stream:
        start = stream.read(len(NETCDF_SIGNATURE))
    content.stored = start == NETCDF_SIGNATURE and not options.reader
    if not content.stored:
        check_limit("file_bytes", path.stat().st_size, "its size in bytes")
        source = Source(path, path.read_bytes(), options.layout, options.map)
        if not source.data or source.data.isspace():
            raise ReadError("the file is empty", "Save or copy it again")
        if kind := _not_a_measurement(source):
            if not entry.scanned:
                raise ReadError(f"it is {kind}, not a measurement", _REMEDIES[kind])
            content.warnings.append(f"{path} is {kind}, not a measurement, and is skipped.")
            return
    from_path = compile_pattern(options.pattern).values(path) if options.pattern else {}
    content.given = {**from_path, **entry.values, **options.set}
    if content.stored:
        if options.map:
            content.warn(["--map has no effect on a netCDF file. Convert the original files again"])
        return
    digest = _start_hash(source.data)
    reader = registry().readers[options.reader] if options.reader else detect(source)
    content.provenance |= {"reader": reader.name, "sha256": digest()}
    try:
        add_records(content, reader.read(source), entry.device, options.map)
    except (VtkitError, MemoryError):
        raise
    except Exception as error:
        origin = registry().origins["readers", reader.name]
        raise ReaderCrash(
            f"the reader {reader.name!r} ({origin}) failed on it ({type(error).__name__}: {error})",
            f"Try another --reader; if the file is sound, report this to {origin.package}",
        ) from error


_REMEDIES = {
    "a list of files": "Pass it as --manifest",
    "a table of results": "Name the files that it was made from",
}


def _not_a_measurement(source: Source) -> str:
    if is_manifest(source):
        return "a list of files"
    return "a table of results" if is_result_table(source) else ""


def is_result_table(source: Source) -> bool:
    """Whether this is a CSV file that `extract` or `track` wrote."""
    names = set(source.head.partition("\n")[0].split(","))
    return {"method", "flags"} <= names and not names.isdisjoint({"vt", "law"})


def _start_hash(data: bytes) -> Callable[[], str]:
    """A function that gives the SHA-256. That of a large file is worked out meanwhile."""
    if len(data) < _LARGE_BYTES:
        return hashlib.sha256(data).hexdigest
    pool = ThreadPoolExecutor(1)
    hashing = pool.submit(hashlib.sha256, data)
    pool.shutdown(wait=False)
    return lambda: hashing.result().hexdigest()


def detect(source: Source) -> Reader:
    """The first reader that knows the content. One that raises is reported and passed over."""
    readers = sorted(registry().readers.values(), key=lambda reader: -reader.priority)
    for reader in readers:
        try:
            if reader.detect(source):
                return reader
        except Exception as error:
            origin = registry().origins["readers", reader.name]
            warn(
                f"the reader {reader.name!r} ({origin}) failed while looking at a file "
                f"({type(error).__name__}: {error}) and was passed over. Update {origin.package}."
            )
    kind = "text with no table of numbers" if source.head else "a binary file of unknown format"
    raise ReadError(
        f"no reader matched; it is {kind} (tried {', '.join(sorted(r.name for r in readers))})",
        "Export the data as a table, or add a reader as a plugin",
    )


def _failure(error: Exception, path: Path) -> ReadError:
    if isinstance(error, ReadError):
        kind = ReaderCrash if isinstance(error, ReaderCrash) else ReadError
        return kind(error.cause, error.remedy, str(path))
    if isinstance(error, OSError):
        remedy = "Check its permissions, and close programs that have it open"
        return ReadError(f"it cannot be opened ({error.strerror or error})", remedy, str(path))
    if isinstance(error, MemoryError):
        return ReadError("it does not fit in memory", "Split it", str(path))
    return ReadError(str(error), "", str(path))


def _assumed(table: Table, bundle: Bundle) -> object:
    """What was assumed now, and what a table that vtkit wrote says was assumed before."""
    earlier = bundle.labels.get("assumed", "")
    if not isinstance(earlier, str) and earlier.dtype != object:  # an empty column
        earlier = ""
    return np.frompyfunc(edited, 2, 1)(earlier, ";".join(table.assumed))


def name_devices(
    bundles: list[tuple[str, Bundle]], default: str, given: Mapping[str, Value]
) -> None:
    """Name the devices of a file, whose bundles each belong to a part of it.

    A given name wins over the file's own, but never makes one device of several.
    """
    own = {name for _, b in bundles for name in np.ravel(b.labels.get("device", "")).tolist()}
    parts = {part for part, _ in bundles}

    def name(recorded: str, part: str) -> str:
        start = str(given.get("device") or recorded or default)
        detail = recorded if "device" in given and len(own) > 1 else ""
        is_needed = len(parts) > 1 or not (recorded or "device" in given)
        return ":".join(filter(None, (start, detail, part if is_needed else "")))

    if "" not in own and parts == {""} and "device" not in given:
        return
    for part, bundle in bundles:
        bundle.labels["device"] = np.frompyfunc(name, 2, 1)(bundle.labels.get("device", ""), part)
