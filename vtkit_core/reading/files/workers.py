"""Reading many files on all cores."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from functools import partial
from statistics import median
from typing import Any

from vtkit_core.errors import VtkitError
from vtkit_core.plugins import NOT_INSTALLED, registry
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.loading import Content, read_file
from vtkit_core.reading.options import ReadOptions
from vtkit_core.reading.reuse.memory import Memory

# Starting a worker takes about half a second, so less work than this is done in place.
WORTH_SHARING = 2.0  # s
_WORTH_SENDING = 5e-4  # s; a file that is read faster costs nearly as much to pass back
_TRIAL_FILES = 16
_memory = Memory()  # of a worker, which serves one batch


def read_files(entries: Sequence[Entry], options: ReadOptions) -> Generator[Content, None, None]:
    """The content of each file, in order."""
    read = partial(read_file, options=options, memory=Memory())
    has_local_plugin = any(o.version == NOT_INSTALLED for o in registry().origins.values())
    # The first files pay for imports and for learning their layout, so the middle time counts.
    times: list[float] = []
    for done, entry in enumerate(entries, 1):
        start = time.process_time()
        content = read(entry)
        times.append(time.process_time() - start)
        yield content
        if len(times) == _TRIAL_FILES:
            each, times = median(times), []
            is_slow = each > _WORTH_SENDING and each * (len(entries) - done) > WORTH_SHARING
            if is_slow and not has_local_plugin:
                yield from _share(entries[done:], options, each)
                return


def _share(entries: Sequence[Entry], options: ReadOptions, each: float) -> Iterator[Content]:
    # Unlike the standard pool, loky does not run the user's script again in each worker.
    from multiprocessing import Pipe

    import loky

    workers = min(loky.cpu_count(), 1 + int(each * len(entries) / max(WORTH_SHARING, 0.1) * 2), 32)
    watched, held = Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(watched,))
    try:
        read = partial(_read_in_worker, options=options)
        size = max(1, min(100, int(0.1 / each)))
        with _holding_ctrl_c():
            contents = pool.map(read, entries, chunksize=size)
        yield from contents
    except BrokenExecutor:
        raise VtkitError(
            "a process that read files was ended, perhaps for lack of memory. Give fewer files."
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
        held.close()
        watched.close()


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """Workers inherit this, so that Ctrl-C gives no traceback from one that is still starting."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _read_in_worker(entry: Entry, options: ReadOptions) -> Content:
    return read_file(entry, options, _memory)


def _start_worker(parent: Any) -> None:
    """Ctrl-C is for the parent to handle, and so is a plugin that does not load."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        registry()


def _end_with(parent: Any) -> None:
    """The pipe closes when the parent ends, even if it is killed outright."""
    with suppress(EOFError, OSError):
        parent.recv()
    os._exit(1)
