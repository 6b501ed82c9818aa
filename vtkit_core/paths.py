"""Paths as Windows needs them."""

import ntpath
import os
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


def real_path(path: str | os.PathLike[str]) -> str:
    """The one name of a file, whichever links lead to it."""
    try:
        return os.path.realpath(path)
    except OSError:  # some drives of Windows cannot tell
        return os.path.abspath(path)  # noqa: PTH100
