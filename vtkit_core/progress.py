"""Progress bars with a time estimate, on standard error if that is a terminal."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

# True within a command, except while a bar is shown: a terminal has room for one.
MAY_SHOW = ContextVar("MAY_SHOW", default=False)
_PATIENCE = 0.5  # s; a shorter loop gets no bar


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that moves a bar on a terminal and does nothing in a pipe."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    before = MAY_SHOW.get()
    MAY_SHOW.set(False)
    try:
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
    finally:
        MAY_SHOW.set(before)


def counted(items: Iterable[Item], total: int, description: str) -> Iterator[Item]:
    """The items. In a command, a loop over them that proves long gets a bar."""
    due, advance = time.monotonic() + _PATIENCE, None
    with ExitStack() as stack:
        for done, item in enumerate(items):
            if not advance and MAY_SHOW.get() and time.monotonic() >= due:
                advance = stack.enter_context(progress_bar(description))
            if advance:
                advance(done, total)
            yield item
