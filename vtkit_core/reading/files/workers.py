"""Reading many files on all cores."""

import time
from collections.abc import Iterator, Sequence
from functools import partial

from vtkit_core.plugins import NOT_INSTALLED, registry
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.loading import Content, read_file
from vtkit_core.reading.options import ReadOptions

# Starting a worker takes about half a second, so less work than this is done in place.
WORTH_SHARING = 2.0  # s
_TRIAL_FILES = 8


def read_files(entries: Sequence[Entry], options: ReadOptions) -> Iterator[Content]:
    """The content of each file, in order."""
    read = partial(read_file, options=options)
    # The first file pays for imports, and so says nothing about the others.
    yield from map(read, entries[:1])
    start = time.perf_counter()
    yield from map(read, entries[1 : 1 + _TRIAL_FILES])
    each = (time.perf_counter() - start) / _TRIAL_FILES
    rest = entries[1 + _TRIAL_FILES :]
    has_local_plugin = any(o.version == NOT_INSTALLED for o in registry().origins.values())
    if each * len(rest) <= WORTH_SHARING or has_local_plugin:
        yield from map(read, rest)
        return
    # Unlike the standard pool, loky does not run the user's script again in each worker.
    import loky

    workers = min(loky.cpu_count(), 1 + int(each * len(rest) / max(WORTH_SHARING, 0.1) * 2), 32)
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_quietly)
    try:
        yield from pool.map(read, rest, chunksize=max(1, min(100, int(0.1 / each))))
    finally:
        pool.shutdown(kill_workers=True)


def _start_quietly() -> None:
    """Ctrl-C is for the parent to handle, and so is a plugin that does not load."""
    import signal
    import warnings

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        registry()
