"""Dates with a time of day, in a header, a cell or a name: "05/30/2023 8:13:53 PM"."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from vtkit_core.units import conversion
from vtkit_core.vocabulary.headings import split_unit
from vtkit_core.vocabulary.tokens import words_in
from vtkit_core.vocabulary.words import group, meaning, squeezed

# The name under which a curve keeps the time of its measurement, as the file wrote it.
RECORDED_AT = "recorded_at"
# A larger count of seconds is a Unix time, and a smaller one began with the experiment.
LEAST_UNIX_TIME = 1e8
# The name of a sheet or record that only counts the runs of one test.
RUN = r"[Rr]un ?(\d+)"

_LONGEST_HEADER = 20_000  # characters that are looked at
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}+"
_MONTHS = re.findall("[a-z]{3}", _MONTH)
_DATE = (
    r"(?P<date>(?:19|20)\d\d[-_./]\d\d?+[-_./]\d\d?+|20\d\d[01]\d[0-3]\d"
    r"|\d\d?+[-_./]\d\d?+[-_./](?:19|20)\d\d|\d\d?+[./]\d\d?+[./]\d\d(?=,? ++\d\d?+:)"
    rf"|\d\d?+[- ]{_MONTH}[- ,]++\d{{4}}|{_MONTH}\.?+ ++\d\d?+,?+ \d{{4}})"
)
_CLOCK = (
    r"(?P<hour>\d\d|\d(?=\D))[-_.:h]?+(?P<minute>[0-5]\d)"
    r"(?:[-_.:m]?+(?P<second>[0-5]\d(?:\.\d++)?+))?+(?![\da-y](?<![ap]))"
    r"(?: ?+(?P<half>[ap])m\b)?+(?P<zone>(?<=:\d\d)[-+]\d\d:\d\d)?+z?+"
)
_STAMP = re.compile(rf"(?<!\d){_DATE}(?:[-_ T,]{{0,3}}+{_CLOCK}|(?!\d))", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"(?<![\d:])\d\d?+:\d\d(?::\d\d)?+(?: ?+[AP]M)?+", re.IGNORECASE)
_LATER_BY = re.compile(r" \+([\d.]++) s$")  # a count of seconds that began at the date
# Only a line with a year or a time of day is worth the longer search.
_MAY_DATE = re.compile(r"19\d\d|20\d\d|\d:\d\d")
_CTIME = re.compile(rf"({_MONTH} ++\d\d?+) (\d\d:\d\d:\d\d) (\d{{4}})", re.IGNORECASE)


@lru_cache(maxsize=4096)
def names_time(heading: str) -> bool:
    """Whether a column under this heading says when each row was measured."""
    stem, unit = split_unit(heading)
    is_temperature = stem == "T" and not conversion(unit, "s")
    return squeezed(stem) in group("clock") and not is_temperature


def phase_in(text: str) -> str:
    """ "stress" or "recovery" if the words of a name say one and not the other; otherwise ""."""
    phases = {meaning("phase", word) for word in words_in(text)} - {""}
    return phases.pop() if len(phases) == 1 else ""


def stamp_in(header: str) -> dict[str, str]:
    """The entry for `Record.values` that says when a record was measured, if its header does."""
    lines = list(filter(_MAY_DATE.search, header[:_LONGEST_HEADER].splitlines()))
    for written in lines:
        line = _CTIME.sub(r"\1 \3 \2", written)
        found = _STAMP.search(line)
        if found and group("other_date").isdisjoint(words_in(line[: found.start()])):
            # The time of day may have a line of its own.
            clocks = (_TIME_OF_DAY.search(other) for other in (line, *filter(_says_time, lines)))
            clock = None if found["hour"] else next(filter(None, clocks), None)
            return {RECORDED_AT: f"{found[0]} {clock[0]}" if clock else found[0]}
    return {}


def last_stamp(path: str) -> str:
    """The date and time nearest to the end of a path, or ""."""
    return next((found[0] for found in reversed(list(_STAMP.finditer(path)))), "")


def without_stamps(name: str) -> str:
    """The name less its dates and times."""
    return re.sub(rf"[-_ ]?+(?:{_STAMP.pattern})", "", name, flags=re.IGNORECASE).strip("-_ /")


def calendars(texts: Iterable[str]) -> list[dict[str, float]]:
    """Each way to read all the texts as Unix times, with the month before the day or after it.

    The one in which they lie closest together comes first. There is none if a text is no date.
    """
    stamps = {text: _STAMP.search(_CTIME.sub(r"\1 \3 \2", text)) for text in texts}
    found = []
    for month_first in (True, False) if stamps else ():
        with suppress(ValueError):
            found.append({text: _seconds(stamp, month_first) for text, stamp in stamps.items()})
    return sorted(found, key=lambda times: max(times.values()) - min(times.values()))


def _says_time(line: str) -> bool:
    return "time" in line.lower()


def _seconds(stamp: re.Match[str] | None, month_first: bool) -> float:
    if not stamp:
        raise ValueError("no date")
    date = stamp["date"].lower()
    numbers = [int(digits) for digits in re.findall(r"\d++", date)]
    if name := re.search(_MONTH, date):
        (day, year), month = numbers, _MONTHS.index(name[0][:3]) + 1
    elif len(numbers) == 1:
        year, month, day = int(date[:4]), int(date[4:6]), int(date[6:])
    elif date[:4].isdigit():
        year, month, day = numbers
    else:
        day, month, year = numbers
        if month_first and "." not in date:  # no one writes month.day.year
            day, month = month, day
    hour, minute = int(stamp["hour"] or 0), int(stamp["minute"] or 0)
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].lower() == "p")
    moment = datetime(year + 2000 * (year < 100), month, day, hour, minute, tzinfo=UTC)
    if zone := stamp["zone"]:
        moment -= timedelta(hours=int(zone[:3]), minutes=int(zone[0] + zone[4:]))
    later = _LATER_BY.search(stamp.string)
    return moment.timestamp() + float(stamp["second"] or 0) + (float(later[1]) if later else 0.0)
