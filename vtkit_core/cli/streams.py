"""Standard output and error that go to a file or a pipe, which may fill up or close."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from vtkit_core.errors import VtkitError

# Windows reports a closed pipe as an invalid argument.
_CLOSED = (errno.EPIPE, errno.EINVAL, errno.EBADF)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Within the block no character is unprintable, and lost output is a `VtkitError`."""
    with (
        redirect_stdout(_guarded(sys.stdout, sys.__stdout__, is_output=True)),
        redirect_stderr(_guarded(sys.stderr, sys.__stderr__, is_output=False)),
    ):
        yield


class _Redirected(io.RawIOBase):
    """After one failure it takes everything in silence, so that Python can flush it and exit."""

    def __init__(self, descriptor: int, is_output: bool) -> None:
        self.descriptor, self.is_output, self.has_failed = descriptor, is_output, False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self.descriptor

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.has_failed else os.write(self.descriptor, data)
        except OSError as error:
            self.has_failed = True
            if not self.is_output:
                return len(data)  # a lost message must not stop the work
            if error.errno in _CLOSED:
                raise VtkitError("standard output was closed before all was written.") from None
            raise VtkitError(
                f"standard output could not be written ({error.strerror}), so it is incomplete. "
                "Check the free space."
            ) from None


def _guarded(stream: TextIO | None, original: TextIO | None, *, is_output: bool) -> TextIO:
    if stream is not None and (stream is not original or stream.isatty()):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
        return stream
    if stream is not None:
        stream.flush()
    # Windows would choose a legacy code page, which cannot hold every name.
    is_chosen = stream is not None and os.environ.get("PYTHONIOENCODING")
    return io.TextIOWrapper(
        io.BufferedWriter(_Redirected(stream.fileno() if stream else -1, is_output)),
        encoding=stream.encoding if stream and is_chosen else "utf-8",
        errors="backslashreplace",
        line_buffering=not is_output,
    )
