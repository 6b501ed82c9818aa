"""vtkit's own errors and warning. Each message names the cause and the remedy, on one line."""

import difflib
import warnings
from collections.abc import Iterable


class VtkitError(Exception):
    """Something that the user can put right. The command line prints it and exits with 1."""


class UsageError(VtkitError, ValueError):
    """A wrong option or argument. The command line exits with 2."""


class ReadError(VtkitError):
    """A file that cannot be read. A reader gives the cause and the remedy; vtkit adds the path."""

    def __init__(self, cause: str, remedy: str = "", path: str = "") -> None:
        super().__init__(cause, remedy, path)
        self.cause, self.remedy, self.path = cause, remedy, path

    def __str__(self) -> str:
        sentences = ". ".join(part.rstrip(".") for part in (self.cause, self.remedy) if part)
        return f"{self.path}: {sentences}." if self.path else f"{sentences}."


class NotData(ReadError):
    """A file that is no measurement at all, such as a note. In a folder it is skipped."""


class VtkitWarning(UserWarning):
    """Something that the user should know, although the work went on."""


def warn(message: str) -> None:
    """Tell the user: a `VtkitWarning` in Python, a line on standard error in a command."""
    warnings.warn(message, VtkitWarning, stacklevel=3)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> UsageError:
    """The error for a mistyped name, with the nearest right one."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    return UsageError(f"there is no {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")
