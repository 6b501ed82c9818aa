"""Like devices: which they are, their median and spread, and the one that stands out."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.flags import Flag
from vtkit_core.summary.columns import OF_A_SERIES, PARAMETERS
from vtkit_core.summary.sources import is_own_label
from vtkit_core.tracking.columns import tolerance
from vtkit_core.tracking.conditions import Keys, clusters, combine, without

OUTLIER = Flag(
    "outlier",
    "The device lies far from the others of its size, kind and conditions.",
    "Look at its curves (vtkit extract --plot), or give the label that sets it apart.",
)

# Fewer devices than this say too little about their own spread to call one of them odd.
FEWEST_FOR_OUTLIERS = 5
# The chance that a normally distributed group has a false outlier in one column.
_FALSE_ALARMS = 0.001
# Values within this many robust deviations of the median are the ones that others are held against.
_ORDINARY = 4.0
_MAD_TO_SIGMA = 1.4826  # for a normal distribution
# A label of the user's that leaves this share of devices alone is a serial number, not a kind.
_MOSTLY_ALONE = 0.6


class _Watch(NamedTuple):
    """How a column is searched for outliers. Its spread counts as at least `floor`.

    The floors keep a difference that no engineer would mind from standing out in very even data.
    """

    floor: float
    logarithmic: bool = False
    high_only: bool = False


_WATCHED = {
    "vt_lin": _Watch(0.001),
    "vt_sat": _Watch(0.001),
    "swing": _Watch(0.03, logarithmic=True, high_only=True),
    "gm_max": _Watch(0.02, logarithmic=True),
    "i_on": _Watch(0.02, logarithmic=True),
    # Leakage scatters by factors, and a low reading is no fault.
    "i_off": _Watch(0.7, logarithmic=True, high_only=True),
    "i_gate": _Watch(0.7, logarithmic=True, high_only=True),
}
_OF_EITHER_CURVE = ("swing", "i_on", "i_off", "i_gate")


def like_groups(
    keys: Keys, biases: Mapping[str, Floats], pooled: Collection[str], fewest: int
) -> Ints:
    """A number for each row, equal where devices agree in their biases and all labels but `pooled`.

    `fewest` is the size of a group worth having.
    """
    size = len(keys["device"])
    keys = without(keys, ("device", "Rsd", *pooled))
    for name in filter(is_own_label, list(keys)):
        others = combine((key for other, key in keys.items() if other != name), size)
        split = combine([others, keys[name]], size)
        large = np.bincount(others)[others] >= fewest
        if large.any() and np.mean(np.bincount(split)[split][large] == 1) > _MOSTLY_ALONE:
            del keys[name]
    group = combine(keys.values(), size)
    for name, values in biases.items():
        # A device that lacks a curve which most others have stays with them.
        by_group = pd.Series(values).groupby(group)
        usual = by_group.transform("quantile", 0.5, "nearest")
        usual = usual.where(2 * by_group.transform("count") > by_group.transform("size"))
        filled = np.nan_to_num(np.where(np.isnan(values), usual, values))
        gaps = tolerance("Vb" if name == "vbs" else "Vd", filled)
        group = combine([group, clusters(filled, gaps)], size)
    return group


@np.errstate(all="ignore")
def outliers(values: Mapping[str, Floats], group: Ints, curves: Ints) -> dict[str, Bools]:
    """For each watched column, the rows that stand out from their group.

    `curves` is equal for rows that have the same of the two curves. Only those are compared in the
    values that either curve may give.
    """
    same_curves = combine([group, curves], len(group))
    found = {}
    for name, watch in _WATCHED.items():
        column = np.log(values[name]) if watch.logarithmic else values[name]
        column = pd.Series(column).where(np.isfinite(column))
        floor = np.full(len(group), watch.floor)
        if (sigma := values.get(f"{name}_sigma")) is not None:
            floor = np.fmax(floor, pd.Series(sigma).groupby(group).transform("median"))
        score, limit = _scores(column, same_curves if name in _OF_EITHER_CURVE else group, floor)
        found[name] = np.asarray((score if watch.high_only else np.abs(score)) > limit)
    return found


def _scores(column: pd.Series, group: Ints, floor: Floats) -> tuple[Floats, Floats]:
    """Student's t of each value against the ordinary ones of its group, and the t that is too much.

    The median finds the ordinary ones, so that several outliers cannot hide each other.
    """
    distance = (column - column.groupby(group).transform("median")).abs()
    robust = np.fmax(_MAD_TO_SIGMA * distance.groupby(group).transform("median"), floor)
    ordinary = column.where(distance <= _ORDINARY * robust).groupby(group)
    count, kept = column.groupby(group).transform("count"), ordinary.transform("count")
    spread = np.fmax(ordinary.transform("std"), floor) * np.sqrt(1 + 1 / kept)
    limit = -stdtrit(kept - 1, _FALSE_ALARMS / (2 * count))
    score = (column - ordinary.transform("mean")) / spread
    return score.to_numpy(), np.where(count >= FEWEST_FOR_OUTLIERS, limit, np.inf)


def statistics(sheet: pd.DataFrame) -> pd.DataFrame:
    """A row for each group of like devices and each parameter: count, median and robust spread.

    `spread` is 1.4826 times the median absolute deviation, which for a normal distribution is the
    standard deviation. `warned` counts the values from rows with a warning, outliers included.
    """
    names = [n for n in PARAMETERS if not n.endswith("_sigma") and n not in OF_A_SERIES]
    group, values = (
        sheet["like_group"].to_numpy(),
        pd.DataFrame({n: sheet[n].values for n in names}),
    )
    doubtful = sheet["severity"].isin(("warning", "invalid")).to_numpy()
    count = values.groupby(group).count()
    distance = (values - values.groupby(group).transform("median")).abs()
    parts = {
        "count": count,
        "warned": (values.notna() & doubtful[:, None]).groupby(group).sum(),
        "median": values.groupby(group).median(),
        "spread": (_MAD_TO_SIGMA * distance.groupby(group).median()).where(count > 1),
    }
    table = shared_labels(sheet, group).loc[count.index.repeat(len(names))]
    table = table.assign(
        parameter=names * len(count),
        **{name: part.to_numpy().ravel() for name, part in parts.items()},
        unit=[PARAMETERS[name][0] for name in names] * len(count),
    )
    table = table[table["count"] > 0].rename_axis("like_group").reset_index()
    table.attrs = {"units": sheet.attrs["units"]}
    return table


def shared_labels(sheet: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """For each group, the labels and biases that its rows share; read-back values are averaged."""
    found = {}
    for name in (*sheet.attrs["labels"], "vds_lin", "vds_sat", "vbs"):
        groups = pd.Series(sheet[name].to_numpy()).groupby(group)
        if name == "T" or name not in sheet.attrs["labels"]:
            found[name] = groups.median()
        elif name != "device":
            found[name] = groups.first().where(groups.nunique() == 1)
    return pd.DataFrame(found).dropna(axis=1, how="all")
