"""Reading many files, with help from the other cores.

Workers read chunks of files from the end of the list, and this process from its start. It never
waits for them: a chunk that has not come by its turn is read here. So a worker that starts slowly
or fails costs only its help, and every error is raised here as if there were none.
"""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from statistics import median
from typing import Any, Self

from vtkit_core.limits import usable_cores
from vtkit_core.plugins import NOT_INSTALLED, registry
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.loading import Content, read_file
from vtkit_core.reading.options import ReadOptions
from vtkit_core.reading.reuse.memory import Memory

# A worker is started for so many files, before any is timed, or else for so much work.
MANY_FILES = 500
WORTH_SHARING = 1.0  # s; twice what a new process takes to start
_MOST_WORKERS = 16
_TRIAL_FILES = 16
_CHUNK_FILES, _CHUNK_SECONDS = 50, 0.05  # the most in one chunk
_NEXT_CHUNK = 0.001  # s, within which a worker sends a chunk that it has ready

Chunks = dict[int, Sequence[Entry]]  # by the position of their first file


class Reading:
    """The files of a batch. Workers may begin as the `with` block does, and end with it."""

    def __init__(self, entries: Sequence[Entry], options: ReadOptions) -> None:
        self.entries, self.options = entries, options
        self._workers: dict[Any, Any] = {}  # each process, by our end of its pipe
        self._ready: dict[int, bytes] = {}
        self._size = 1  # of a chunk
        self._are_copies = False

    def __enter__(self) -> Self:
        self._share(0, _CHUNK_FILES, len(self.entries) // MANY_FILES)
        return self

    def __exit__(self, *_: object) -> None:
        for pipe, process in self._workers.items():
            # A copy that has only just begun would still take a gentler signal for our own.
            (process.kill if self._are_copies else process.terminate)()
            process.join()
            pipe.close()
        self._workers.clear()

    def contents(self, progress: Callable[[int, int], None] | None = None) -> list[Content]:
        """The content of each file, in order."""
        found: list[Content] = []
        memory, times, total = Memory(), [], len(self.entries)
        while (done := len(found)) < total:
            self._receive()
            if done in self._ready:
                found += pickle.loads(self._ready.pop(done))
            else:
                start, chunk = time.process_time(), self.entries[done : done + self._size]
                found += [read_file(entry, self.options, memory) for entry in chunk]
                times.append(time.process_time() - start)
            # The first files pay for imports and for learning their layout, so the middle counts.
            if len(times) == _TRIAL_FILES and not self._workers:
                each, times = median(times) + 1e-6, []
                size = max(1, min(_CHUNK_FILES, int(_CHUNK_SECONDS / each)))
                self._share(len(found), size, int(each * (total - len(found)) / WORTH_SHARING))
            if progress:
                progress(min(len(found) + self._size * len(self._ready), total), total)
        self.__exit__()
        return found

    def _share(self, start: int, size: int, wanted: int) -> None:
        """Start up to this many workers on the files from `start` on."""
        count = min(wanted, usable_cores() - 1, _MOST_WORKERS)
        if count < 1 or any(o.version == NOT_INSTALLED for o in registry().origins.values()):
            return
        context, self._size = _context(), size
        self._are_copies = context.get_start_method() == "fork"
        firsts = range(start, len(self.entries), size)[::-1]
        for number in range(min(count, len(firsts))):
            chunks = {first: self.entries[first : first + size] for first in firsts[number::count]}
            ours, theirs = context.Pipe()
            inherited = (chunks, [ours, *self._workers]) if self._are_copies else (None, [])
            process = context.Process(target=_work, args=(theirs, self.options, *inherited))
            with theirs, _holding_ctrl_c():
                try:
                    process.start()
                except (OSError, AssertionError):  # a limit on processes, or a daemon process
                    return
                self._workers[ours] = process
            if not self._are_copies:  # the pipe is full until the worker has made its imports
                threading.Thread(target=_send, args=(ours, chunks), daemon=True).start()

    def _receive(self) -> None:
        """Take in the chunks that workers have finished."""
        for pipe in self._workers:
            with suppress(EOFError, OSError):
                wait = 0.0
                while pipe.poll(wait):
                    self._ready.update([pipe.recv()])
                    wait = _NEXT_CHUNK


def _context() -> Any:
    """How to start a worker. A copy of this process is at work at once, where that is safe."""
    # Before pandas is loaded, no library holds threads, locks or files that a copy could disturb.
    if sys.platform == "linux" and threading.active_count() == 1 and "pandas" not in sys.modules:
        import multiprocessing

        return multiprocessing.get_context("fork")
    # Unlike the standard ways, loky's does not run the user's script again in each worker.
    from loky.backend import get_context

    return get_context("loky")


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


def _send(pipe: Any, message: object) -> None:
    with suppress(OSError, ValueError, TypeError):  # either end was closed
        pipe.send(message)


def _work(pipe: Any, options: ReadOptions, chunks: Chunks | None, of_parent: list[Any]) -> None:
    """Ctrl-C is for the parent to handle, and so are errors and a plugin that does not load."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for end in of_parent:
        end.close()
    warnings.simplefilter("ignore")
    # The parent may be busy, so a thread waits for it while this one reads on.
    with suppress(Exception), ThreadPoolExecutor(1) as sender:
        registry()
        chunks, memory = chunks or pipe.recv(), Memory()
        threading.Thread(target=_end_with, args=(pipe,), daemon=True).start()
        for first, entries in chunks.items():
            contents = [read_file(entry, options, memory) for entry in entries]
            sender.submit(_send, pipe, (first, pickle.dumps(contents, pickle.HIGHEST_PROTOCOL)))
    os._exit(0)


def _end_with(parent: Any) -> None:
    """The pipe closes when the parent ends, even if it is killed outright."""
    with suppress(EOFError, OSError):
        parent.recv()
    os._exit(1)
