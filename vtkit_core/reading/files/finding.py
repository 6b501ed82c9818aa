"""From files, folders, globs and a manifest to a list of files, each with its given values."""

import glob
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from vtkit_core.errors import ReadError, UsageError, warn
from vtkit_core.reading.files.manifest import read_manifest
from vtkit_core.reading.options import ReadOptions
from vtkit_core.vocabulary.values import Value

PathName = str | os.PathLike[str]
_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx", "__pycache__")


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
            elif not entry.scanned or key != options.manifest.resolve():
                warn(f"{entry.path} is not in {options.manifest}, so it gets no values from there.")
        entries = entries if given else listed
    for own in filter(None, (options.manifest, options.layout)):
        if own.resolve() in entries and entries[own.resolve()].scanned:
            del entries[own.resolve()]
    _name_devices(entries)
    return list(entries.values()), failures


def _expand(
    paths: Iterable[tuple[Path, dict[str, Value]]], failures: list[ReadError]
) -> dict[Path, Entry]:
    entries: dict[Path, Entry] = {}
    for path, values in paths:
        # Windows shells leave globs to the program.
        matches = [path] if os.path.lexists(path) else _glob(path)
        files = [
            file for match in matches for file in (_walk(match) if match.is_dir() else [match])
        ]
        if not files:
            cause = "the folder holds no files" if matches else "there is no such file or folder"
            failures.append(ReadError(cause, "Check the path", str(path)))
        for file in files:
            entry = entries.setdefault(file.resolve(), Entry(file, file != path, dict(values)))
            if any(entry.values.setdefault(name, v) != v for name, v in values.items()):
                raise UsageError(
                    f"the manifest lists {file} twice with different values. Keep one."
                )
    return entries


def _glob(path: Path) -> list[Path]:
    return [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207


def _walk(folder: Path) -> Iterator[Path]:
    def is_shown(name: str) -> bool:
        return not name.startswith((".", "~$")) and name.lower() not in _SYSTEM_FILES

    def unreadable(error: OSError) -> None:
        warn(f"{error.filename} is left out: {error.strerror}. Check its permissions.")

    for parent, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(filter(is_shown, folders))
        yield from (Path(parent, name) for name in sorted(filter(is_shown, files)))


def _name_devices(entries: dict[Path, Entry]) -> None:
    """The file's stem, with as much more of its path as tells it from the other files."""
    remaining = [(entry.path.absolute(), entry) for entry in entries.values()]
    depth = 1
    while remaining:
        tails = [Path(*path.parts[-depth:]) for path, _ in remaining]
        names = [tail.with_suffix("").as_posix() for tail in tails]
        siblings = Counter((path.parent, path.stem) for path, _ in remaining)
        for index, (path, _) in enumerate(remaining):
            if siblings[path.parent, path.stem] > 1:
                names[index] = tails[index].as_posix()
        counts = Counter(names)
        for name, (_, entry) in zip(names, remaining, strict=True):
            entry.device = name
        remaining = [
            (path, entry)
            for path, entry in remaining
            if counts[entry.device] > 1 and depth < len(path.parts)
        ]
        depth += 1
