"""Warnings kept for the page, whose reader never sees the terminal."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vtkit_core.errors import VtkitWarning


@contextmanager
def collect_warnings(repeat: bool = True) -> Iterator[list[str]]:
    """A list that fills with each distinct `VtkitWarning`; with `repeat` they are also shown."""
    messages: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def keep(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            is_ours = issubclass(category, VtkitWarning)
            if is_ours and str(message) not in messages:
                messages.append(str(message))
            if repeat or not is_ours:
                show(message, category, *rest, **more)

        warnings.simplefilter("always", VtkitWarning)
        warnings.showwarning = keep
        yield messages
