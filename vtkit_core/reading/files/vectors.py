"""One curve's quantities in files of their own: "n1_Vg.txt" and "n1_Id.txt"."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.reading.files.finding import Entry
from vtkit_core.source import Source
from vtkit_core.vocabulary.terms import term_at
from vtkit_core.vocabulary.tokens import with_digits_alike, word_starts

_LARGEST_BYTES = 20_000_000


def pair_vectors(entries: Sequence[Entry]) -> list[Entry]:
    """The entries, with one in place of each set of such files."""
    alike: dict[tuple[tuple[str, ...], str, str], dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        for start, end in _terms_in(with_digits_alike(entry.stem)):
            rest = (entry.stem[:start].rstrip(" _-.") + entry.stem[end:]).strip(" _-.")
            alike[entry.folder, rest, entry.suffix][entry.stem[start:end]] = entry
    joined: set[Path] = set()
    for (_, rest, _), members in alike.items():
        currents = [entry for name, entry in members.items() if name[0] in "Ii" or name[-1] == "I"]
        if currents and len(currents) < len(members):
            vectors = {n: e.path for n, e in members.items() if read_vector(e.path) is not None}
            if len(vectors) == len(members) and joined.isdisjoint(vectors.values()):
                leader = currents[0]
                leader.vectors, leader.device = vectors, rest or leader.path.absolute().parent.name
                joined |= set(vectors.values()) - {leader.path}
    return [entry for entry in entries if not (joined and entry.path in joined)]


@lru_cache(maxsize=1024)
def _terms_in(stem: str) -> list[tuple[int, int]]:
    return [(at, term.end) for at in word_starts(stem) if (term := term_at(stem, at))]


def read_vector(path: Path) -> Floats | None:
    """The numbers of a file that holds nothing else: a row, a column, or a matrix of curves."""
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            return None
        lines = [line for line in Source(path, path.read_bytes()).lines if line.strip()]
        # A comma parts two numbers unless something else does, or each line has just one.
        is_mark = all("." not in line and (";" in line or "\t" in line) for line in lines) or all(
            "." not in line and line.count(",") <= 1 for line in lines
        )
        rows = [line.replace(",", "." if is_mark else " ").replace(";", " ") for line in lines]
        return np.array([row.split() for row in rows], dtype=float) if rows else None
    except (OSError, ValueError):
        return None
