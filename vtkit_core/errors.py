"""vtkit's own errors and warning. Each message names the cause and the remedy, on one line."""

import difflib
import inspect
import traceback
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from vtkit_core.wording import IN_PYTHON, Spellings, spelling, worded

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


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
    warnings.warn(worded(message), VtkitWarning, stacklevel=_depth())


def _depth() -> int:
    """The level of the stack at which the user's own code stands, as seen from `warn`."""
    frame, depth = inspect.currentframe(), 0
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("vtkit_"):
        frame, depth = frame.f_back, depth + 1
    return depth


def in_python(
    spellings: Spellings = IN_PYTHON,
) -> Callable[[Callable[Arguments, Answer]], Callable[Arguments, Answer]]:
    """Make a function's errors and warnings name its arguments, unless a command calls it."""

    def decorate(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
        @wraps(function)
        def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
            with spelling(spellings):
                try:
                    return function(*arguments, **keywords)
                except VtkitError as error:
                    if isinstance(error, ReadError):
                        error.cause, error.remedy = worded(error.cause), worded(error.remedy)
                    error.args = tuple(worded(a) if isinstance(a, str) else a for a in error.args)
                    raise

        return call

    return decorate


def located(error: BaseException) -> str:
    """A plugin's error on one line, with the file and the line of the plugin that it came from."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    frames = [
        (frame.f_globals.get("__name__", "").partition(".")[0], frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    callers = ("vtkit_core", "importlib", "pluggy", "numpy", "contextlib")
    plugin = next((package for package, _, _ in frames if package not in callers), None)
    places = [f"{Path(file)}, line {line}" for package, file, line in frames if package == plugin]
    return f"{text}, in {places[-1]}" if places else text


def unknown_name(kind: str, name: str, known: Iterable[str]) -> UsageError:
    """The error for a mistyped name, with the nearest right one."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    return UsageError(f"there is no {kind} {name!r}.{hint} Choose from: {', '.join(names)}.")
