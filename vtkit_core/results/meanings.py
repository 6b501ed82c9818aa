"""What the flags in any table mean."""

from collections import Counter
from collections.abc import Iterable, Mapping

import pandas as pd
import xarray as xr

from vtkit_core.flags import GRADES
from vtkit_core.results.severity import FlagDefinition, flag_definitions

Meanings = Mapping[str, FlagDefinition]


def flag_counts(table: pd.DataFrame) -> Counter[str]:
    """How many rows have each flag."""
    counts: Counter[str] = Counter()
    for text, count in table["flags"].value_counts(sort=False).items() if "flags" in table else ():
        counts.update(dict.fromkeys(filter(None, str(text).split(";")), count))
    return counts


def meanings_of(table: pd.DataFrame, stored: Meanings | None = None) -> dict[str, FlagDefinition]:
    """The definition of each flag in the table.

    Those of the results come with the table, or in `stored`. The others were raised in this very
    run, by a law or a fit, so what raised them is installed.
    """
    stored = {**table.attrs.get("flags", {}), **(stored or {})}
    names = list(flag_counts(table))
    fresh = flag_definitions(xr.Dataset(), [name for name in names if name not in stored])
    return {name: stored.get(name) or fresh[name] for name in names}


def severities(table: pd.DataFrame, stored: Meanings | None = None) -> pd.Series:
    """The table's `severity`; where it has none, the grade of each row's gravest flag."""
    if "severity" in table and table["severity"].isin(GRADES).all():
        return table["severity"]
    known, texts = meanings_of(table, stored), table["flags"].fillna("")
    grades = {
        text: worst(known[name].severity for name in str(text).split(";") if name)
        for text in texts.unique()
    }
    return texts.map(grades)


def worst(grades: Iterable[str]) -> str:
    """The gravest of these severities."""
    return max(grades, key=GRADES.index, default="ok")
