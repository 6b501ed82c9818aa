"""Logs of HP4062 parametric testers: what a lab's program prints around 4142B or 4145 readings.

This follows the instrument manuals. It has met no log of a real tester.
"""

import re

from vtkit_core import Reader, Record, Source, hookimpl

_BANNER = re.compile(r"(?:\bHP|agilent)[- _]?4062|\b4062 ?(?:UX|[ABCF])\b", re.IGNORECASE)
_READING = re.compile(r"(?<![A-Za-z])(?:[A-Z]{2}[VI] ?|N)[-+ ][0-9]{1,3}[.,][0-9]+E[-+][0-9]{2}")
_PLACE = re.compile(r"^\W*(?:lot|wafer|site|die)\b.{0,12}[0-9]", re.IGNORECASE | re.MULTILINE)
_ROWS = re.compile(r"(?:^[ \t]*[-+]?\.?[0-9][-+0-9.Ee \t,;]*\n){3}", re.MULTILINE)
_BASIC_NUMBERS = re.compile(r"(?:^| )-?\.[0-9]+ +-?[0-9.]+E[-+][0-9]", re.MULTILINE)
_NAMED_ROWS = re.compile(
    r"(?:^(?=.{0,200}?\bV_?[GD]S? ?[=:])(?=.{0,200}?\bI_?[DS]S? ?[=:]).*+\n){3}",
    re.IGNORECASE | re.MULTILINE,
)


def detect(source: Source) -> bool:
    """Whether the text has a tester's marks. Without them, a table is the table reader's."""
    head = source.head
    # The patterns are slow on a long table, so they are tried only where they can match.
    spots = (found.start() for found in re.finditer("4062", head))
    has_banner = any(_BANNER.search(head, max(at - 9, 0), at + 9) for at in spots)
    if source.layout or has_banner or ("E" in head and len(_READING.findall(head)) > 2):
        return bool(head)
    rows = _ROWS.search(head)
    if not rows:
        return bool(_NAMED_ROWS.search(head))
    # HP BASIC prints in columns; cells between commas or tabs come from some other program.
    is_printed = not re.search(r"[,;\t]", rows[0])
    if "\f" in head.strip() or (is_printed and _PLACE.search(head, rows.end())):
        return True
    return bool(_PLACE.search(head, 0, rows.start()) and _BASIC_NUMBERS.search(head))


def read(source: Source) -> list[Record]:
    """A record for each sweep table of the log."""
    # Imported late, because compiling their patterns would slow every command down.
    from vtkit_formats.hp4062.layout import load
    from vtkit_formats.hp4062.tables import log_records

    return log_records(source, load(source.layout))


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "HP4062 tester logs, 4142B and 4145 readings, and logs described by --layout"
    return [Reader("hp4062", description, detect, read, priority=-10)]
