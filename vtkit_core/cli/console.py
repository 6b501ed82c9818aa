"""Messages, on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vtkit_core.errors import VtkitWarning
from vtkit_core.output import printable
from vtkit_core.progress import progress_bar as progress_bar  # plugins import it from here too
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
