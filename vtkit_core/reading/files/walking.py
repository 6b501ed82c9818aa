"""Walking through folders and links, and matching globs."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from errno import ELOOP
from fnmatch import fnmatch
from operator import attrgetter
from pathlib import Path

from vtkit_core.errors import warn
from vtkit_core.paths import reachable, real_path

_SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx", "__pycache__")
# A bracket that opens no set such as [1-4] or [!ab], as in "IdVg [(1) ; 2_3_2025].csv".
_PLAIN_BRACKET = re.compile(r"\[(?!!?[^\s;()\[\]]+\]|\[\])")
_WINDOWS_LOOP = 1921  # ERROR_CANT_RESOLVE_FILENAME

Listing = tuple[Path, str, list[os.DirEntry[str]]]


def walk(folders: Sequence[Path], *, are_named: bool = True) -> Iterator[Listing]:
    """Each folder in or below these once, with its real path (ending in a separator) and files.

    Links are followed last, so that a folder goes by its own name where it has one. Of `folders`
    themselves, a link that loops is followed only if the user named it.
    """
    seen: set[str] = set()
    links: deque[Path] = deque()
    for folder in folders:
        if not are_named and _is_link(folder):
            links.append(folder)
        else:
            yield from _descend(folder, seen, links)
    skipped = []
    leads_to = defaultdict(list)  # for each real folder, the targets of the links in or below it
    while links:
        link = links.popleft()
        target, holder = (Path(real_path(path)) for path in (link, link.parent))
        for folder in (holder, *holder.parents):
            leads_to[folder].append(target)
        if _real(link) in seen or _leads_back(target, leads_to):
            skipped.append((link, target))
        else:
            yield from _descend(link, seen, links)
    for link, target in skipped:
        if _leads_back(target, leads_to):
            _tell_of_loop(link)


def matching(pattern: Path) -> list[Path]:
    """The files and folders that a glob matches. A part of it that exists is taken as it stands."""
    pattern = Path(os.path.expanduser(pattern))  # noqa: PTH111
    found = [Path(pattern.anchor)]
    parts = pattern.parts[bool(pattern.anchor) :]
    # A folder that matches is read with all below it anyway.
    for part in parts[: -1 if parts[-1:] == ("**",) else None]:
        folders = [path for path in found if os.path.isdir(reachable(path))]  # noqa: PTH112
        if part == "**":
            found = [folder for folder, _, _ in walk(folders, are_named=False)]
        else:
            found = [folder / name for folder in folders for name in _names(folder, part)]
    return [reachable(path) for path in sorted(found, key=str)]


def _names(folder: Path, part: str) -> list[str]:
    if os.path.lexists(reachable(folder / part)):
        return [part]
    if not re.search(r"[*?[]", part):
        return []
    names = [one.name for one in _listing(folder) if _is_shown(one.name) or part[0] in ".~"]
    # Instruments put brackets in names, so those are first taken as themselves.
    for glob in (part.replace("[", "[[]"), _PLAIN_BRACKET.sub("[[]", part)):
        if matches := [name for name in names if fnmatch(name, glob)]:
            return matches
    return []


def _descend(folder: Path, seen: set[str], links: deque[Path]) -> Iterator[Listing]:
    """The folders that are reached without a link. Links to folders are put in `links`."""
    if (real := _real(folder)) in seen:
        return
    seen.add(real)
    files, below = [], []
    for one in (one for one in _listing(folder) if _is_shown(one.name)):
        try:
            is_folder = one.is_dir()
        except OSError as error:
            if error.errno == ELOOP or getattr(error, "winerror", 0) == _WINDOWS_LOOP:
                _tell_of_loop(folder / one.name)
                continue
            is_folder = False  # reported when it is read
        if not is_folder:
            files.append(one)
        elif _is_link(folder / one.name):
            links.append(folder / one.name)
        else:
            below.append(folder / one.name)
    yield folder, real, files
    for child in below:
        yield from _descend(child, seen, links)


def _listing(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(reachable(folder)) as listing:
            return sorted(listing, key=attrgetter("name"))
    except OSError as error:
        warn(f"{folder} is left out: {error.strerror}. Check its permissions.")
        return []


def _real(folder: Path) -> str:
    return real_path(folder).rstrip(os.sep) + os.sep


def _is_link(folder: Path) -> bool:
    """Unlike `is_symlink`, this also knows the junctions of Windows."""
    return folder.name not in ("", "..") and Path(_real(folder)) != Path(
        _real(folder.parent), folder.name
    )


def _leads_back(start: Path, leads_to: Mapping[Path, list[Path]]) -> bool:
    """Whether the links below a folder lead, one after another, to that folder again."""
    reached, waiting = set[Path](), [start]
    while waiting and start not in reached:
        new = set(leads_to.get(waiting.pop(), ())) - reached
        reached |= new
        waiting += new
    return start in reached


def _tell_of_loop(link: Path) -> None:
    warn(f"{link} is skipped: the link leads round in a loop.")


def _is_shown(name: str) -> bool:
    return not name.startswith((".", "~$")) and name.lower() not in _SYSTEM_FILES
