"""How the user wants files read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

# As a pattern: take whatever conditions the names of files and folders plainly state.
AUTO = "auto"


@dataclass(frozen=True)
class ReadOptions:
    """The keyword arguments of `read`, which are also the reading options of every command."""

    reader: str | None = None
    map: Mapping[str, str] = field(default_factory=dict)
    set: Mapping[str, float | str] = field(default_factory=dict)
    pattern: str | None = None
    manifest: Path | None = None
    layout: Path | None = None
