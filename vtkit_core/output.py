"""Writing files safely, and keeping text from a file as mere text."""

import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from vtkit_core.errors import UsageError, VtkitError
from vtkit_core.paths import reachable, real_path

# A writer tells this function how much is done, and how much there is in all.
WRITING_PROGRESS: ContextVar[Callable[[int, int], None]] = ContextVar(
    "WRITING_PROGRESS", default=lambda done, total: None
)

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` if the block succeeds, and vanishes if it does not."""
    target = reachable(Path(real_path(path)))
    temporary = target.parent / f".{secrets.token_hex(4)}.partial{path.suffix}"
    try:
        if (is_older := target.exists()) and not target.is_file():
            raise UsageError(f"{path} is a folder or a device. Name a file to write.")
        if not target.parent.is_dir():
            raise UsageError(f"{path}: the folder {path.parent} does not exist. Create it first.")
        if is_older and os.name == "nt":
            target.open("r+b").close()  # fails now, before the work, if Excel has it open
        yield temporary
        if is_older:
            # Or a power cut could leave neither the older file nor the new one.
            with temporary.open("r+b") as stream:
                os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        remedy = (
            "Close programs that have it open, such as Excel, and check the permissions"
            if isinstance(error, PermissionError)
            else "Check the free space and the name"
        )
        raise VtkitError(
            f"{path}: could not be written ({error.strerror or error}); any older file is intact. "
            f"{remedy}."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def refuse_overwriting(outputs: Path | Iterable[Path], inputs: Iterable[Path]) -> None:
    """Stop if an output is one of the inputs, under any name."""

    def identity(path: Path) -> tuple[int, int]:
        status = reachable(path).stat()
        return status.st_dev, status.st_ino

    paths = [outputs] if isinstance(outputs, Path) else outputs
    existing = {identity(output): output for output in paths if reachable(output).exists()}
    for path in inputs if existing else ():
        with suppress(OSError):
            if output := existing.get(identity(path)):
                raise UsageError(
                    f"{output} is an input and will not be overwritten. Choose another name."
                )


def printable(text: str) -> str:
    """`text` on one line, with control characters (terminal escape codes) spelled out."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def inert(text: str) -> str:
    """`text` for a CSV cell, with an apostrophe before what a spreadsheet would run."""
    text = printable(text)
    is_formula = text.lstrip()[:1] in tuple("=+-@") and not _PLAIN_NUMBER.fullmatch(text)
    return f"'{text}" if is_formula else text
