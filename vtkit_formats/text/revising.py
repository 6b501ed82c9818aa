"""What readers share in revising a record for a later file of the same layout."""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from vtkit_core import Column
from vtkit_formats.text.sheets import Sheet, plain_text
from vtkit_formats.text.sources import mark_compliance
from vtkit_formats.text.splitting import split


def with_lines(sheet: Sheet, changes: Mapping[int, str]) -> Sheet:
    """The sheet with other lines in some places."""
    new = Sheet(list(sheet.lines), sheet.delimiter)
    new.rows = list(sheet.rows)
    for index, line in changes.items():
        new.lines[index] = plain_text(line)
        new.rows[index] = split(new.lines[index], sheet.delimiter)
    return new


def take_readings(
    columns: Sequence[Column],
    earlier: Sequence[object],
    forced: Container[str],
    limits: Mapping[str, float | None],
) -> bool:
    """Mark new readings at the limit of their column, by name. False if more than they changed.

    A header declares how many rows there are, and other columns are made from the `forced` ones.
    """
    for new, old in zip(columns, earlier, strict=True):
        if new is not old and isinstance(old, Column):
            if new.name in forced or np.size(new.values) != np.size(old.values):
                return False
            mark_compliance(new, limits.get(new.name))
    return True
