"""Messages and progress, on standard error."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from vtkit_core.errors import VtkitWarning
from vtkit_core.output import printable
from vtkit_core.wording import spelling


def say(kind: str, message: str) -> None:
    """One line, such as "error: ...". Never markup, since messages quote files."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Show each distinct `VtkitWarning` once, as a plain line."""
    seen: set[str] = set()
    with warnings.catch_warnings(), spelling({}):
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if not issubclass(category, VtkitWarning):
                show_other(message, category, *rest, **more)
            elif str(message) not in seen:
                seen.add(str(message))
                say("warning", str(message))

        warnings.simplefilter("always", VtkitWarning)
        warnings.showwarning = show
        yield


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that moves a bar on a terminal and does nothing in a pipe."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
