"""The special steps of a radiation or ageing run: fresh, annealed, and the reference device."""

import os
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from vtkit_core.arrays import Bools, Floats
from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.schema import GLOSSARY
from vtkit_core.tracking.columns import as_axis, as_text, label_names, of_device
from vtkit_core.tracking.conditions import Keys, combine

_ANNEAL = re.compile("anneal", re.IGNORECASE)
_NOT_YET = re.compile(r"(?<![a-z])(pre|before|un|no|not|non)[-_ ]?anneal", re.IGNORECASE)
_NOTHING = re.compile(r"|0+(\.0*)?\s*[a-z]*|no?|none|false|pre|before|-", re.IGNORECASE)
_DOSE = re.compile(r"((?:\d+[.p])?\d+(?:e\+?\d+)? ?[kmg]?(?:rad|gy))", re.IGNORECASE)
_BIAS = ("method", "polarity", "direction", "Vg", "Vd", "Vs", "Vb")


def add_doses(table: pd.DataFrame, label: str) -> bool:
    """If the label holds steps such as "chip_5Mrad" and "annealing", make a column `dose` of it."""
    if "dose" in table or label in GLOSSARY or pd.api.types.is_numeric_dtype(table[label]):
        return False
    steps = as_text(table[label])
    doses, unit, _ = as_axis(steps.str.extract(_DOSE)[0].rename("dose"))
    if found := bool(unit == "Gy" and (doses > 0).any()):
        table.insert(table.columns.get_loc("method"), "dose", doses)
    return found


def annealing_labels(table: pd.DataFrame) -> list[str]:
    """The labels that describe an annealing step, such as anneal or anneal_time."""
    return [name for name in label_names(table) if _ANNEAL.search(name)]


def annealing_rows(table: pd.DataFrame) -> Bools:
    """The results after annealing: a label is named so or says so, or else the path does."""
    found = np.zeros(len(table), bool)
    for name in annealing_labels(table):
        found |= ~as_text(table[name]).str.fullmatch(_NOTHING).to_numpy(bool)
    own = [name for name in label_names(table) if name not in GLOSSARY]
    for name in [*own, *(["source"] if "source" in table else [])]:
        if not any(_ANNEAL.search(text) for text in as_text(table[name]).unique()):
            continue
        # Only what differs among the files of a device counts: the whole study may be "anneal".
        for _, text in as_text(table[name]).groupby(table["device"]):
            found[text.index] |= text.isin(_saying_annealed(list(text.unique()))).to_numpy(bool)
    return found


def _saying_annealed(texts: list[str]) -> list[str]:
    shared = re.sub(r"[^/\\]*$", "", os.path.commonprefix(texts))  # noqa: RUF071
    saying = [text for text in texts if _ANNEAL.search(_NOT_YET.sub("", text[len(shared) :]))]
    return saying if len(saying) < len(texts) else []


def join_annealing(table: pd.DataFrame, keys: Keys, x: Floats, annealed: Bools) -> None:
    """Give the annealing steps the dose and the labels of their device's last dose step."""
    for device in np.unique(keys["device"][annealed]):
        own = keys["device"] == device
        steps, dosed = own & annealed, np.flatnonzero(own & ~annealed & np.isfinite(x))
        if len(dosed):
            last = dosed[np.argmax(x[dosed])]
            x[steps & ~(x > 0)] = x[last]
            for name in keys.keys() - {*_BIAS, "T"}:
                foreign = steps & ~np.isin(keys[name], keys[name][dosed])
                keys[name][foreign] = keys[name][last]


def fresh_rows(table: pd.DataFrame, x: Floats, annealed: Bools) -> Bools:
    """The results with no dose or stress time, of devices that have later steps but none at 0.

    Only where they come from one folder: among several, there is no telling which came first.
    """
    blank = np.isnan(x) & ~annealed
    source = as_text(table["source"]) if "source" in table else pd.Series("", table.index)
    folder = source.str.replace(r"[^/\\]*$", "", regex=True).where(blank)
    folders = folder.groupby(table["device"]).transform("nunique")
    least = pd.Series(np.where(annealed, np.nan, x)).groupby(table["device"]).transform("min")
    return np.asarray(blank & (folders == 1) & (least > 0))


def reference_rows(table: pd.DataFrame, references: Sequence[str]) -> Bools:
    """The results of the devices with these names or globs."""
    found = np.zeros(len(table), bool)
    for pattern in references:
        rows = of_device(table, pattern)
        if not rows.any():
            raise unknown_name("device", pattern, as_text(table["device"]).unique()[:40])
        found |= rows
    if found.all():
        raise UsageError("--reference matches every device. Name only the unstressed ones.")
    return found


def reference_drift(
    table: pd.DataFrame,
    keys: Keys,
    x: Floats,
    values: tuple[Floats, Floats],
    usable: Bools,
    is_reference: Bools,
) -> tuple[Floats, Floats]:
    """For each result, how far its reference had moved by then, and the sigma of that reading.

    A reference has the same method and bias. Among those, the ones that share the temperature, the
    pair label, the die and the size are preferred, and averaged.
    """
    size = len(table)
    vt, sigma = values
    drift, error = np.full(size, np.nan), np.full(size, np.nan)
    bias = combine([keys[name] for name in _BIAS if name in keys], size)
    series = combine(keys.values(), size)
    likeness = [keys[n] for n in ("T", "lot", "wafer", "x", "y", "pair", "L", "W") if n in keys]
    references = np.flatnonzero(usable & is_reference)
    stressed = np.flatnonzero(usable & ~is_reference)
    for members in pd.Series(stressed).groupby(series[stressed]).indices.values():
        rows = stressed[members]
        mine = references[bias[references] == bias[rows[0]]]
        for key in likeness:
            if (alike := key[mine] == key[rows[0]]).any():
                mine = mine[alike]
        moves = [
            _moved(x[rows], x[one], vt[one], sigma[one])
            for one in (mine[series[mine] == number] for number in np.unique(series[mine]))
        ]
        if moves:
            shifts, variances = np.transpose(moves, (1, 0, 2))
            count = np.isfinite(shifts).sum(axis=0)
            drift[rows] = np.nansum(shifts, axis=0) / count
            error[rows] = np.sqrt(np.nansum(variances, axis=0)) / count
    return drift, error


def _moved(wanted: Floats, x: Floats, vt: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """One reference's shift and variance at each step; NaN where it was not measured then."""
    # Two devices are measured one after the other, so their times may differ a little.
    distance = np.abs(wanted[:, None] - x)
    near = (distance == distance.min(axis=1, keepdims=True)) & (distance <= 0.05 * np.abs(x))
    count = near.sum(axis=1)
    shift = near @ (vt - vt[x == x.min()].mean()) / count
    return shift, near @ np.nan_to_num(sigma) ** 2 / count**2
