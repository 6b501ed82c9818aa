"""Which curves and which methods each row of the summary is taken from."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core import flags
from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.plugins import registry
from vtkit_core.schema import GLOSSARY, VOLTAGES
from vtkit_core.summary.columns import SETTINGS
from vtkit_core.summary.draft import Texts
from vtkit_core.tracking.columns import bias, label_names
from vtkit_core.tracking.conditions import Keys, codes, combine, settings, transistors

NONE = -1  # in place of the number of a curve or result that does not exist

# V. Of several linear curves, the one nearest to this customary drain bias is taken.
_CUSTOMARY_VDS = 0.05
# V, about 6 kT/q. A lower drain bias does not saturate the channel even at threshold.
_LEAST_SATURATING = 0.16
# The curves of one row differ in these.
_WITHIN_A_ROW = (*VOLTAGES, "direction", "repeat", "method")


@dataclass(frozen=True, eq=False)
class Sources:
    """The results, and for each row of the summary where to look in them.

    curve, region  For each result: the number of its curve, and the region of its method.
    first          For each row: one of its results, which lends the labels.
    linear, high   For each row: its linear curve, and the one at the highest drain bias above that.
    repeated       For each row: whether one of those curves was measured more than once.
    keys           For each label of the rows, a number that is equal where they agree in it.
    """

    table: pd.DataFrame
    curve: Ints
    region: Texts
    first: Ints
    linear: Ints
    high: Ints
    repeated: Bools
    keys: Keys

    def result(self, curves: Ints, among: Bools | None = None) -> Ints:
        """The first result on each of these curves, of those marked in `among`."""
        results = np.arange(len(self.table)) if among is None else np.flatnonzero(among)
        found, position = np.unique(self.curve[results], return_index=True)
        lookup = np.full(self.curve.max() + 2, NONE)  # the last place answers for NONE
        lookup[found] = results[position]
        return lookup[curves]

    def numbers(self, name: str, results: Ints) -> Floats:
        """A column at these results; NaN where there is no such result or column."""
        if name not in self.table:
            return np.full(len(results), np.nan)
        values = pd.to_numeric(self.table[name], errors="coerce").to_numpy(float)
        return np.where(results == NONE, np.nan, values[results])

    def texts(self, name: str, results: Ints) -> Texts:
        """A column of text at these results; empty where there is no such result."""
        return np.where(results == NONE, "", self.table[name].to_numpy(object)[results])

    def of_method_for(self, region: str) -> Bools:
        """Marks the results of the first method that suits this region."""
        return _first_method(self.table, np.isin(self.region, (region, "any")))

    def of_method_with(self, output: str, region: str) -> Bools:
        """Marks the results of the first method for just this region that gives the output."""
        if output not in self.table:
            return np.zeros(len(self.table), bool)
        gives = self.table[output].notna().to_numpy()
        return _first_method(self.table, gives & (self.region == region))


def find_sources(results: xr.Dataset, table: pd.DataFrame) -> Sources:
    """Join the curves of each transistor and condition. `table` has its labels first."""
    declared = _declarations(results)
    table["method"] = pd.Categorical(table["method"], list(declared))
    table["vds"], table["vbs"] = bias(table, "Vd"), bias(table, "Vb")
    region, sweep = (
        np.array([method[key] for method in declared.values()], dtype=object)[
            table["method"].cat.codes
        ]
        for key in ("region", "sweep")
    )
    unusable = (sweep != "gate") | has_flag(table["flags"], flags.WRONG_SWEEP)
    region[unusable] = ""
    unusable |= has_flag(table["flags"], flags.NO_DRAIN_BIAS)
    curve = combine([codes(table["node"]), codes(table["position"])], len(table))
    every_key = settings(table, "", np.zeros(len(table)))
    keys = _row_keys(table, every_key)
    row = _in_order(table, keys)

    body = np.nan_to_num(_nominal(table["vbs"], every_key["Vb"], every_key["Vs"]))
    source: Floats = table["Vs"].fillna(0.0).abs().round(2).to_numpy(float)
    first = _best(row, np.ones(len(table), bool), unusable, np.abs(body), body, source)
    eligible = (body == body[first][row]) & (unusable == unusable[first][row]) & (region != "")

    vds = np.abs(_nominal(table["vds"], every_key["Vd"]))
    swapped = has_flag(table["flags"], flags.SWAPPED_DRAIN_SOURCE)
    reverse = np.asarray(table.get("direction", pd.Series("", table.index)) == "reverse")
    has_value = np.bincount(curve, table["severity"] != "invalid")[curve] > 0
    ties = (source, ~has_value, reverse)
    is_linear, is_saturated = _regions(table, curve, region, vds)
    with np.errstate(divide="ignore"):
        distance = np.abs(np.log(vds / _CUSTOMARY_VDS))
    low = _best(row, eligible & is_linear, swapped, distance, *ties)
    above = (vds > np.where(low == NONE, np.inf, vds[low])[row]) & (vds > _LEAST_SATURATING)
    above &= swapped == swapped[low][row]
    high = _best(row, eligible & (is_saturated | above), swapped, -vds, *ties)

    same = combine(
        [row, *(key for n, key in every_key.items() if n in (*VOLTAGES, "direction"))], len(row)
    )
    repeats = pd.Series(curve).groupby(same).transform("nunique").to_numpy() > 1
    repeated = (repeats[low] & (low != NONE)) | (repeats[high] & (high != NONE))
    linear, highest = (np.where(best == NONE, NONE, curve[best]) for best in (low, high))
    of_rows = {name: key[first] for name, key in keys.items()}
    return Sources(table, curve, region, first, linear, highest, repeated, of_rows)


def has_flag(texts: pd.Series | Texts, flag: flags.Flag) -> Bools:
    """Whether each cell of a `flags` column names this flag."""
    number, distinct = pd.factorize(texts)
    found: Bools = np.array([flag.name in text.split(";") for text in distinct], bool)[number]
    return found


def is_own_label(name: str) -> bool:
    """Whether the user made up this label, so that only its values can tell what it means."""
    return name not in (*GLOSSARY, *SETTINGS)


def _declarations(results: xr.Dataset) -> dict[str, Mapping[str, Any]]:
    """The sweep and region of each method, in the order in which the methods were named."""
    stored, installed = json.loads(results.attrs.get("methods", "{}")), registry().methods
    unknown = {"sweep": "gate", "region": "any"}
    return {
        name: stored.get(name) or (vars(installed[name]) if name in installed else unknown)
        for name in np.atleast_1d(results["method"].values).tolist()
    }


def _first_method(table: pd.DataFrame, among: Bools) -> Bools:
    order = table["method"].cat.codes.to_numpy()
    return np.asarray(order == order[among].min()) if among.any() else among


def _row_keys(table: pd.DataFrame, every_key: Keys) -> Keys:
    """The keys of the labels that tell rows apart.

    A label that only names the bias, such as "lin" and "sat" in a file's name, does not.
    """
    keys = {name: key for name, key in every_key.items() if name not in _WITHIN_A_ROW}
    sweep = [key for name, key in every_key.items() if name in (*VOLTAGES, "direction")]
    for name in filter(is_own_label, list(keys)):
        others = [key for other, key in keys.items() if other != name]
        varies = _count([*others, keys[name]]) > _count(others)
        if varies and _count([*others, *sweep, keys[name]]) == _count([*others, *sweep]):
            del keys[name]
    return keys


def _count(keys: list[Ints]) -> int:
    return int(combine(keys, len(keys[0])).max()) + 1


def _in_order(table: pd.DataFrame, keys: Keys) -> Ints:
    """The number of each result's row: by transistor, and then by the values of the conditions."""
    group = combine(keys.values(), len(table))
    heads = table.iloc[np.unique(group, return_index=True)[1]]
    conditions = [n for n in label_names(table) if n in keys and heads[n].dtype.kind in "fiu"]
    # An unknown dose or stress time is most likely the fresh state, so it comes first.
    values = [heads[name].fillna(-np.inf).to_numpy() for name in reversed(conditions)]
    return np.argsort(np.lexsort([*values, transistors(heads)]))[group]


def _nominal(values: pd.Series, *keys: Ints) -> Floats:
    """One value for all the read-back values of a setting."""
    return np.asarray(values.groupby(list(keys)).transform("median").round(4), float)


def _regions(table: pd.DataFrame, curve: Ints, region: Texts, vds: Floats) -> tuple[Bools, Bools]:
    """For each result, whether its curve may serve as the linear one, and as the saturated one."""
    if "saturated" in table:
        saturated = np.bincount(curve, table["saturated"] == 1)[curve] > 0
        return ~saturated, saturated
    # Results stored without that output: go by where the methods were at home.
    at_home = ~has_flag(table["flags"], flags.WRONG_REGION)
    if (region == "linear").any():
        saturated = np.bincount(curve, at_home & (region == "linear"))[curve] == 0
    elif (region == "saturation").any():
        saturated = np.bincount(curve, at_home & (region == "saturation"))[curve] > 0
    else:
        saturated = vds > _LEAST_SATURATING
    return ~saturated, saturated


def _best(row: Ints, among: Bools, *criteria: Floats | Bools) -> Ints:
    """For each row, its result that is least by the first criterion, then by the second..."""
    results = np.flatnonzero(among)
    ranked = results[np.lexsort([criterion[results] for criterion in reversed(criteria)])]
    rows, position = np.unique(row[ranked], return_index=True)
    best = np.full(row.max() + 1, NONE)
    best[rows] = ranked[position]
    return best
