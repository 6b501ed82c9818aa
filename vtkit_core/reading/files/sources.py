"""A file opened for its reader, and the hash of the very bytes that the reader saw."""

import hashlib
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.reading.options import ReadOptions
from vtkit_core.source import HEAD_BYTES, Source

LARGE_BYTES = 5_000_000


class LargeSource(Source):
    """Read only when asked for, and in the form asked for, while a thread works out its hash."""

    _hashing: Future[Any] | None = None

    @cached_property
    def data(self) -> bytes:  # type: ignore[override]
        if self._hashing:
            return self.array.tobytes()
        self._hash(data := self.path.read_bytes())
        return data

    @cached_property
    def array(self) -> NDArray[np.uint8]:
        if "data" in vars(self):
            return np.frombuffer(self.data, np.uint8)
        # numpy gets its memory in large pages, which makes this four times as fast as `data`.
        self._hash(array := np.fromfile(self.path, np.uint8))
        array.flags.writeable = False
        return array

    def digest(self) -> str:
        """The SHA-256."""
        if not self._hashing:
            self._hash(self.path.read_bytes())
        assert self._hashing
        return str(self._hashing.result().hexdigest())

    def _hash(self, content: Any) -> None:
        pool = ThreadPoolExecutor(1)
        self._hashing = pool.submit(hashlib.sha256, content)
        pool.shutdown(wait=False)


def open_source(path: Path, size: int, options: ReadOptions) -> Source:
    """The file of that many bytes."""
    with path.open("rb", buffering=0) as stream:
        if size < LARGE_BYTES:
            return Source(path, stream.readall(), options.layout, options.map)
        source = LargeSource(path, b"", options.layout, options.map)
        source.start = stream.read(HEAD_BYTES)
    del source.data  # until it is asked for
    return source


def sha256_of(source: Source) -> str:
    """Best asked for last, since that of a large file is worked out meanwhile."""
    if isinstance(source, LargeSource):
        return source.digest()
    return hashlib.sha256(source.data).hexdigest()
