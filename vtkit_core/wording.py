"""Messages are written with the command line's options. In Python they name arguments instead."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# For each option, how Python's caller would write it, given what follows the option.
Spellings = Mapping[str, Callable[[str], str]]

_OPTION = re.compile(r"(?<![\w-])(--[a-z]++(?:-[a-z]++)*+|-m)\b(?: ('[^']*+'|[^\s,;]*[^\s,;.:]))?")
_spellings: ContextVar[Spellings | None] = ContextVar("spellings", default=None)


def _in_mapping(argument: str) -> Callable[[str], str]:
    def spell(value: str) -> str:
        name, is_pair, given = value.partition("=")
        return f'{argument}={{"{name}": {_literal(given)}}}' if is_pair else f"{argument}="

    return spell


def _as_keyword(argument: str) -> Callable[[str], str]:
    return lambda value: f"{argument}={_literal(value) * bool(value)}"


def _literal(value: str) -> str:
    return f'"{value}"' if value else "..."


IN_PYTHON: Spellings = {
    **{f"--{name}": _in_mapping(name) for name in ("map", "set", "fix", "where")},
    **{
        f"--{name}": _as_keyword(name)
        for name in (
            *("reader", "pattern", "manifest", "layout", "recipe", "model", "share"),
            *("over", "pool", "reference", "shift", "reading", "quantity"),
        )
    },
    "--option": _in_mapping("options"),
    "--limit": _in_mapping("limits"),
    "--reference-curve": _as_keyword("reference_curve"),
    "--law": _as_keyword("laws"),
    "-m": _as_keyword("methods"),
}


@contextmanager
def spelling(spellings: Spellings) -> Iterator[None]:
    """Word messages so within the block. Within a command, which has none, they stay."""
    token = _spellings.set({} if _spellings.get() == {} else spellings)
    try:
        yield
    finally:
        _spellings.reset(token)


def worded(message: str) -> str:
    """The message as the present caller is to read it."""
    spellings = _spellings.get() or {}
    return _OPTION.sub(lambda found: _respelled(found, spellings), message)


def _respelled(found: re.Match[str], spellings: Spellings) -> str:
    option, following = found[1], found[2] or ""
    if option not in spellings:
        return found[0]
    # A plain word after an option is the sentence going on, and no value.
    is_word = following.isalpha() and following.islower() and following != "polarity"
    is_value = bool(following) and not is_word
    value = shlex.split(following)[0] if following[:1] == "'" == following[-1:] else following
    rest = f" {following}" if following and not is_value else ""
    return spellings[option](value if is_value else "") + rest
