"""The logs among the files that a user names. The rest are measured grids, for the core to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from vtkit_core import ReadError, Source, UsageError, VtkitError, check_limit, warn
from vtkit_core.commands import (
    NETCDF_SIGNATURE,
    Entry,
    ReadOptions,
    checked,
    detect,
    find_entries,
    is_manifest,
    refuse_overwriting,
    registry,
    values_in_path,
)
from vtkit_core.vocabulary import parse_values
from vtkit_methods.onchip.columns import has_current
from vtkit_methods.onchip.log import read_log
from vtkit_methods.onchip.names import is_signal
from vtkit_methods.onchip.pairs import Sweep


@dataclass
class Found:
    sweeps: list[Sweep] = field(default_factory=list)
    grids: list[str] = field(default_factory=list)
    failures: list[ReadError] = field(default_factory=list)


def read_logs(
    paths: Sequence[str], options: ReadOptions, settings: Mapping[str, str], output: Path | None
) -> Found:
    """`settings` are the supply, bits and so on from the command line, which beat all others."""
    options = replace(checked(replace(options, map={})), map=options.map)
    entries, failures = find_entries(paths, options)
    if output:
        refuse_overwriting(
            output, [e.path for e in entries if not (e.scanned and _is_result(e.path))]
        )
    found = Found(failures=failures)
    for entry in entries:
        try:
            sweeps = _read(entry, options, settings)
        except UsageError as error:
            raise UsageError(f"{entry.path}: {error}") from None
        except ReadError as error:
            found.failures.append(ReadError(error.cause, error.remedy, str(entry.path)))
        except (VtkitError, OSError) as error:
            found.failures.append(ReadError(str(error), "", str(entry.path)))
        else:
            found.sweeps += sweeps or []
            found.grids += [str(entry.path)] * (sweeps is None)
    return found


def _is_result(path: Path) -> bool:
    with path.open("rb") as stream:
        return b"delta_vt_sigma" in stream.read(2000)


def _read(entry: Entry, options: ReadOptions, settings: Mapping[str, str]) -> list[Sweep] | None:
    """The sweeps of a log, or None if the file holds drain currents."""
    path = entry.path
    if not path.is_file():
        raise ReadError("it is no regular file", "Name a file, a folder or a glob")
    check_limit("file_bytes", path.stat().st_size, "its size in bytes")
    source = Source(path, path.read_bytes(), options.layout)
    if not source.data.strip():
        raise ReadError("the file is empty", "Save or copy it again")
    if entry.scanned and (is_manifest(source) or _is_result(path)):
        warn(f"{path} is no log, and is skipped.")
        return []
    if source.data.startswith(NETCDF_SIGNATURE):
        return None
    reader = registry().readers[options.reader] if options.reader else detect(source)
    records = list(reader.read(source))
    mapped = [is_signal(name) for name in options.map]
    if "Id" in options.map or (not any(mapped) and any(map(has_current, records))):
        return None
    from_path = values_in_path(options.pattern, path)
    given = {**from_path, **entry.values, **options.set}
    sweeps = []
    for record in records:
        for message in record.warnings:
            warn(f"{path}: {message}")
        fallback = {
            "source": str(path),
            "device": ":".join(filter(None, (entry.device, record.part))),
        }
        sweeps += read_log(
            record,
            fallback | parse_values(record.values, "its header"),
            given,
            settings,
            options.map,
        )
    return sweeps
