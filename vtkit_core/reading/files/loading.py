"""One file into bundles of curves. Nothing here imports xarray, so that workers start quickly."""

import re
import stat
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from vtkit_core.errors import (
    NotData,
    ReadError,
    UsageError,
    VtkitError,
    VtkitWarning,
    located,
    warn,
)
from vtkit_core.limits import check_limit
from vtkit_core.plugins import registry
from vtkit_core.reading.assumptions import edited
from vtkit_core.reading.curves.bundles import Bundle, table_bundles
from vtkit_core.reading.curves.dating import date_curves
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.manifest import is_manifest
from vtkit_core.reading.files.pattern import values_in_path
from vtkit_core.reading.files.sources import LARGE_BYTES, open_source, sha256_of
from vtkit_core.reading.files.vectors import read_vector
from vtkit_core.reading.meaning.arrays import array_records
from vtkit_core.reading.meaning.fields import NoSweep
from vtkit_core.reading.meaning.mapping import NoMeasurement
from vtkit_core.reading.meaning.overrides import compare_replaced, override_curves
from vtkit_core.reading.meaning.records import Told, record_tables
from vtkit_core.reading.meaning.steps import separate_tables
from vtkit_core.reading.meaning.tables import Table
from vtkit_core.reading.options import ReadOptions
from vtkit_core.reading.reuse.memory import Known, Memory
from vtkit_core.reading.reuse.stencils import Split
from vtkit_core.reading.reuse.templates import LARGEST_BYTES
from vtkit_core.records import Reader, Record
from vtkit_core.source import NETCDF_SIGNATURE, Source
from vtkit_core.vocabulary.times import RUN
from vtkit_core.vocabulary.values import Value

# In a folder, a file with one of these endings is meant as data, so failing to read it is an error.
_DATA = (".csv", ".tsv", ".dat", ".xls", ".xlsx", ".mdm", ".nc", ".raw", ".sw0", ".mat")
# These are never data, whatever numbers they hold.
NEVER_DATA = (
    *(".py", ".ipynb", ".m", ".r", ".c", ".sh", ".bat", ".tsp", ".vi", ".cir", ".sp", ".lib"),
    *(".md", ".rst", ".tex", ".htm", ".html", ".pdf", ".doc", ".docx", ".ppt", ".pptx"),
    *(".png", ".jpg", ".jpeg", ".gif", ".bmp", ".tif", ".tiff", ".svg", ".eps", ".fig"),
    *(".json", ".toml", ".yaml", ".yml", ".ini", ".cfg", ".opj", ".opju", ".zip", ".lnk"),
)


class ReaderCrash(ReadError):
    """A reader raised something other than a `ReadError`."""


class _Unknown(NotData):
    """An empty file, or a binary one that no reader knows. Its ending shows if it is data."""


@dataclass
class Content:
    """What one file gave. A netCDF file is only marked as `stored`, for the batch to open.

    parts      For each bundle, what tells its transistor from the file's others.
    from_path  Which values of the path were "taken", and which "overruled".
    skipped    Why a file in a folder is left out: it is "no data", or a "copy".
    converted  vtkit wrote it.
    """

    provenance: dict[str, str] = field(default_factory=dict)
    given: dict[str, Value] = field(default_factory=dict)
    bundles: list[Bundle] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)
    plain: list[Record] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    from_path: dict[str, str] = field(default_factory=dict)
    stored: bool = False
    converted: bool = False
    skipped: str = ""
    failure: ReadError | None = None

    def warn(self, messages: Iterable[str]) -> None:
        """Keep these warnings, under the file's name."""
        self.warnings += [f"{self.provenance['source']}: {message}" for message in messages]

    def skip(self, why: str) -> None:
        """Leave the file out."""
        self.skipped, self.stored = why, False
        self.bundles, self.parts, self.plain, self.warnings, self.from_path = [], [], [], [], {}


def read_file(entry: Entry, options: ReadOptions, memory: Memory | None = None) -> Content:
    """The file's content or its failure. `options.map` and `.set` are parsed already.

    With the `memory` of a batch, all is as without it, but the notes may be those of a like file.
    """
    content = Content({"source": str(entry.path)})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", VtkitWarning)
        try:
            _read(entry, options, content, memory)
        except UsageError:
            raise
        except (VtkitError, OSError, MemoryError) as error:
            content = Content(content.provenance, failure=_failure(error, entry.path))
            is_unknown = isinstance(error, _Unknown) and entry.path.suffix.lower() in _DATA
            if entry.scanned and isinstance(error, NotData | NoMeasurement) and not is_unknown:
                content = Content(content.provenance, skipped="no data")
    content.warnings += [str(one.message) for one in caught]
    return content


def _split(record: Record, told: Told) -> Split:
    tables = record_tables(record, told)
    filled = [table for table in tables if not np.isnan(table.columns["Id"]).all()]
    if not filled:
        raise NoSweep("its column of drain current is empty", "Id")
    return [(table, table_bundles(table)) for table in filled]


def add_records(
    content: Content,
    records: Iterable[Record],
    told: Told,
    split: Callable[[Record, Told], Split] = _split,
) -> None:
    """Interpret the records of one file. If none is a transistor sweep or `plain`, refuse it."""
    tables: Split = []
    refused: list[tuple[Record, ReadError]] = []
    for record in (part for whole in records for part in separate_tables(whole)):
        place = f"{record.name}: " if record.name else ""
        content.warn(record.warnings)
        content.notes += [place + note for note in record.notes]
        try:
            found = split(record, told)
        except ReadError as reason:
            refused.append((record, reason))
            content.notes.append(f"{place}no transistor sweep: {reason}")
            continue
        tables += found
        for table, bundles in found:
            content.notes += [place + note for note in table.notes]
            _add_table(content, record, table, bundles)
    faults = [why for _, why in refused if not isinstance(why, NoSweep)]
    is_plain = refused and not (told.mapping or faults) and all(r.plain for r, _ in refused)
    if not tables and not is_plain:
        reasons = faults or [why for _, why in refused]
        raise reasons[0] if reasons else ReadError("it holds no data", "Check the file")
    for record, why in refused:
        if not isinstance(why, NoSweep):
            content.warn([f"{record.name or 'a table'} is left out: {why}"])
            continue
        content.plain.append(record)
        if tables and not record.plain:
            content.warn([f"{record.name or 'a table'} is kept as plain signals: {why}"])
    content.warn(compare_replaced(tables, content.given))


def _add_table(content: Content, record: Record, table: Table, bundles: list[Bundle]) -> None:
    content.warn(table.warnings)
    content.converted |= table.is_own or record.converted
    content.from_path = table.from_path | content.from_path
    date_curves(bundles)
    is_run = re.fullmatch(RUN, record.remark)  # of one device, the runs are its repeats
    is_label = bool(record.remark) and "device" in content.given
    for bundle in bundles:
        bundle.labels |= {**content.provenance, "header": record.header}
        bundle.labels["assumed"] = _assumed(table, bundle)
        bundle.labels |= {"remark": record.remark} if is_label and not is_run else {}
    if table.is_own:
        content.warn(override_curves(bundles, content.given))
    content.bundles += bundles
    part = ":".join(filter(None, (record.remark * (not is_label), table.part)))
    content.parts += [part] * len(bundles)


def _read(entry: Entry, options: ReadOptions, content: Content, memory: Memory | None) -> None:
    path = entry.path
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise ReadError("it is no regular file", "Name a file, a folder or a glob")
    if entry.scanned and entry.suffix.lower() in NEVER_DATA and not _is_claimed(path, options):
        raise NotData("it is no measurement")
    source = open_source(path, status.st_size, options)
    content.stored = source.start.startswith(NETCDF_SIGNATURE) and not options.reader
    memory = memory if status.st_size < LARGEST_BYTES else None
    if not content.stored:
        check_limit("file_bytes", status.st_size, "its size in bytes")
        known = memory.recall(source, entry.suffix) if memory and not entry.vectors else None
        if not known:
            _refuse_lists(source)
    try:
        content.given = {**values_in_path(options.pattern, path), **entry.values, **options.set}
    except ReadError:
        if entry.scanned and not (content.stored or options.reader):
            detect(source)  # a note need not fit the pattern
        raise
    if content.stored:
        if options.map:
            content.warn(["--map has no effect on a netCDF file. Convert the original files again"])
        return
    told = Told(options.map, content.given, entry.named, entry.sweep)
    if entry.vectors:
        content.provenance |= {"reader": "table", "sha256": ""}
        content.notes.append(f"it is read with {', '.join(p.name for p in entry.vectors.values())}")
        arrays = {name: np.asarray(read_vector(file)) for name, file in entry.vectors.items()}
        add_records(content, array_records(arrays), told)
    else:
        _parse(source, told, content, _reader_of(source, options, known), known, memory)
    content.provenance["sha256"] = sha256_of(source)
    for bundle in content.bundles:
        bundle.labels["sha256"] = content.provenance["sha256"]


def _reader_of(source: Source, options: ReadOptions, known: Known | None) -> Reader:
    if options.reader:
        return registry().readers[options.reader]
    # A file that fits a template is its reader's, but a lab's own reader may claim it by any mark.
    return known[0] if known and not _foreign_readers() else detect(source)


def _parse(
    source: Source,
    told: Told,
    content: Content,
    reader: Reader,
    known: Known | None,
    memory: Memory | None,
) -> None:
    content.provenance |= {"reader": reader.name, "sha256": ""}
    is_known = known and known[0] is reader
    try:
        records = [known[1]] if known and is_known else list(reader.read(source))
        add_records(
            content, records, told, partial(memory.split, anew=_split) if memory else _split
        )
        if memory and not is_known:
            memory.remember(source, reader, records)
    except (VtkitError, MemoryError):
        raise
    except Exception as error:
        origin = registry().origins["readers", reader.name]
        raise ReaderCrash(
            f"the reader {reader.name!r} ({origin}) failed on it ({located(error)})",
            f"Try another --reader; if the file is sound, report this to {origin.package}",
        ) from error


def _is_claimed(path: Path, options: ReadOptions) -> bool:
    """Whether a lab's own reader takes a file that is usually no data, such as JSON."""
    foreign = _foreign_readers()
    if not foreign or path.stat().st_size > LARGE_BYTES:
        return bool(foreign)
    try:
        return detect(Source(path, path.read_bytes(), options.layout)) in foreign
    except ReadError:
        return False


def _foreign_readers() -> list[Reader]:
    installed = registry()
    return [
        reader
        for name, reader in installed.readers.items()
        if installed.origins["readers", name].package != "vtkit"
    ]


def _refuse_lists(source: Source) -> None:
    if not source.start.strip() and not source.data.strip():
        raise _Unknown("the file is empty", "Save or copy it again")
    if is_manifest(source):
        raise NotData("it is a list of files, not a measurement", "Pass it as --manifest")
    if is_result_table(source):
        cause = "it is a table of results, not a measurement"
        raise NotData(cause, "Name the files that it was made from")


def is_result_table(source: Source) -> bool:
    """Whether this is a CSV file that `extract`, `summary` or `track` wrote."""
    names = set(source.head.partition("\n")[0].split(","))
    is_summary = {"device", "severity"} <= names and not names.isdisjoint({"vt_lin", "vt_sat"})
    return is_summary or ({"method", "flags"} <= names and not names.isdisjoint({"vt", "law"}))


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
                f"({located(error)}) and was passed over. Update {origin.package}."
            )
    kind = "text with no table of numbers" if source.head else "a binary file of unknown format"
    raise (NotData if source.head else _Unknown)(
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
    edit = edited if isinstance(earlier, str) else np.frompyfunc(edited, 2, 1)
    return edit(earlier, ";".join(table.assumed))


def name_devices(content: Content, default: str) -> None:
    """Name the devices of a file. `default` serves where neither it nor the user gives a name.

    A given name wins over the file's own, but never makes one device of several.
    """
    bundles, given = list(zip(content.parts, content.bundles, strict=True)), content.given
    if not any(part or "device" in bundle.labels for part, bundle in bundles):
        for bundle in content.bundles:
            bundle.labels["device"] = str(given.get("device") or default)
        return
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
