"""Paths that are too long for Windows."""

import ntpath
import sys
from pathlib import Path

# Windows stops at 260 characters. The rest is room for the name of a temporary file.
_LONGEST = 230
_UNLIMITED = "\\\\?\\"


def reachable(path: Path) -> Path:
    """The path, in the form that lifts Windows's limit on its length if it needs that."""
    if sys.platform == "win32":
        text = ntpath.abspath(path)
        if len(text) > _LONGEST and not text.startswith(_UNLIMITED):
            is_shared = text.startswith("\\\\")
            return Path(_UNLIMITED + (f"UNC{text[1:]}" if is_shared else text))
    return path
