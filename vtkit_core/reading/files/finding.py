"""From files, folders, globs and a manifest to a list of files, each with its given values."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from vtkit_core.errors import ReadError, UsageError, warn
from vtkit_core.paths import reachable, real_path
from vtkit_core.reading.files.manifest import read_manifest
from vtkit_core.reading.files.walking import matching, walk
from vtkit_core.reading.options import ReadOptions
from vtkit_core.vocabulary.values import Value

PathName = str | os.PathLike[str]


@dataclass
class Entry:
    """`scanned` files came from a folder or a glob; `device` serves where nothing names one.

    `values` come from a manifest, and `named` and `sweep` from the path. `vectors` has, by
    quantity, the files that hold one column each and are read together with this one.
    """

    path: Path
    scanned: bool = False
    values: dict[str, Value] = field(default_factory=dict)
    device: str = ""
    named: dict[str, Value] = field(default_factory=dict)
    sweep: str = ""
    vectors: dict[str, Path] = field(default_factory=dict)
    # Parts of the absolute path, kept since pathlib is slow beside the reading of a small file.
    folder: tuple[str, ...] = ()
    stem: str = field(init=False)
    suffix: str = field(init=False)

    def __post_init__(self) -> None:
        self.folder = self.folder or self.path.absolute().parts[:-1]
        self.stem, self.suffix = self.path.stem, self.path.suffix


def find_entries(
    paths: Iterable[PathName], options: ReadOptions
) -> tuple[list[Entry], list[ReadError]]:
    """Every file once, in the order given, and an error for each path that leads to none."""
    failures: list[ReadError] = []
    given = [Path(path) for path in paths]
    if not given and not options.manifest:
        raise UsageError("no input. Name files, folders or globs, or give a --manifest.")
    entries = _expand(((path, {}) for path in given), failures)
    if options.manifest:
        # With PATH as well, the manifest only supplies values.
        listed = _expand(read_manifest(options.manifest), [] if given else failures)
        if not listed and not failures:
            raise UsageError(f"{options.manifest} lists no file that exists. Correct its paths.")
        for key, entry in entries.items():
            if key in listed:
                entry.values = listed[key].values
            elif not entry.scanned or key != real_path(options.manifest):
                warn(f"{entry.path} is not in {options.manifest}, so it gets no values from there.")
        entries = entries if given else listed
    for own in filter(None, (options.manifest, options.layout)):
        if (key := real_path(own)) in entries and entries[key].scanned:
            del entries[key]
    _name_devices(list(entries.values()))
    return list(entries.values()), failures


def _expand(
    paths: Iterable[tuple[Path, dict[str, Value]]], failures: list[ReadError]
) -> dict[str, Entry]:
    """The entries, by their real paths."""
    entries: dict[str, Entry] = {}
    for path, values in paths:
        is_named = os.path.lexists(reachable(path))
        # Windows shells leave globs to the program.
        matches = [reachable(path)] if is_named else matching(path)
        folders = {match: None for match in matches if os.path.isdir(match)}  # noqa: PTH112
        files = [(real_path(m), Entry(m, not is_named)) for m in matches if m not in folders]
        files += _files_in(list(folders), is_named)
        if not files:
            cause = "the folder holds no files" if matches else "there is no such file or folder"
            failures.append(ReadError(cause, "Check the path", str(path)))
        for key, found in files:
            entry = entries.setdefault(key, found)
            if any(entry.values.setdefault(name, v) != v for name, v in values.items()):
                raise UsageError(
                    f"the manifest lists {found.path} twice with different values. Keep one."
                )
    return entries


def _files_in(folders: list[Path], are_named: bool) -> Iterator[tuple[str, Entry]]:
    """The files in and below some folders, each with its real path."""
    for folder, real, files in walk(folders, are_named=are_named):
        parts = folder.absolute().parts
        for one in files:
            key = real_path(one) if one.is_symlink() else real + one.name
            yield key, Entry(reachable(folder / one.name), scanned=True, folder=parts)


def _name_devices(entries: list[Entry]) -> None:
    """The file's stem, with as much more of its path as tells it from the other files."""
    siblings = Counter((entry.folder, entry.stem) for entry in entries)
    for entry in entries:
        entry.device = entry.stem + entry.suffix * (siblings[entry.folder, entry.stem] > 1)
    depth = 0
    while entries:
        depth += 1
        counts = Counter(entry.device for entry in entries)
        entries = [e for e in entries if counts[e.device] > 1 and depth <= len(e.folder)]
        for entry in entries:
            entry.device = Path(entry.folder[-depth], entry.device).as_posix()
