"""Which of many curves to draw."""

import numpy as np
import pandas as pd

from vtkit_core import flags
from vtkit_core.results.meanings import Meanings
from vtkit_core.results.severity import FlagDefinition
from vtkit_core.tracking.display import plainest_first

CURVE = ["node", "position"]  # the columns that identify a curve
Key = tuple[str, int]

_MOST_OF_A_KIND = 3
# These concern the labels or the choice of method, so a picture of the curve would not help.
_NOTHING_TO_SEE = (
    flags.ASSUMED_GEOMETRY,
    flags.UNKNOWN_VD,
    flags.NOT_CALIBRATED,
    flags.WRONG_REGION,
    flags.WRONG_SWEEP,
)


def plain_curves(table: pd.DataFrame, most: int) -> list[Key]:
    """Valid curves before others, then different devices, then the least bias."""
    by_validity = table.sort_values("valid", ascending=False, kind="stable")
    heads = plainest_first(by_validity.drop_duplicates(CURVE))
    heads = heads.assign(turn=heads.groupby(["valid", "device"]).cumcount(), bad=~heads["valid"])
    return _keys(heads.sort_values(["bad", "turn"], kind="stable").head(most))


def faulty_curves(table: pd.DataFrame, meanings: Meanings, most: int) -> tuple[list[Key], int]:
    """Some curves with faults, each fault once before any twice; and how many there are."""
    names = {
        text: [flag.name for flag in faults(text, meanings)] for text in table["flags"].unique()
    }
    found = table[CURVE].assign(fault=table["flags"].map(names)).explode("fault")
    found = found.dropna().drop_duplicates()
    count = len(found.drop_duplicates(CURVE))
    turn = found.groupby("fault").cumcount().to_numpy()
    mild = [meanings[name].severity != "invalid" for name in found["fault"]]
    order = np.lexsort([mild, turn])
    if count > most:
        order = order[turn[order] < _MOST_OF_A_KIND]
    return _keys(found.iloc[order].drop_duplicates(CURVE).head(most)), count


def faults(text: str, meanings: Meanings) -> list[FlagDefinition]:
    """Those in a cell of the `flags` column that call for a look at the curve."""
    names = [name for name in text.split(";") if name]
    if flags.NO_DRAIN_BIAS.name in names:
        return []
    unseen = [flag.name for flag in _NOTHING_TO_SEE]
    return [meanings[n] for n in names if meanings[n].severity != "note" and n not in unseen]


def _keys(rows: pd.DataFrame) -> list[Key]:
    return list(rows[CURVE].itertuples(index=False, name=None))
