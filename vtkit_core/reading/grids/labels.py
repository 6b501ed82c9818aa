"""The labels of all curves of a batch, side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.arrays import Bools, Ints
from vtkit_core.reading.assumptions import edited
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.curves.ordering import occurrence
from vtkit_core.reading.grids.codes import combine, encode, firsts, is_known
from vtkit_core.schema import PROVENANCE, VOLTAGES
from vtkit_core.vocabulary.values import as_text

Labels = dict[str, NDArray[Any]]
_TEXT = np.dtype("O")
_ALWAYS = {"polarity": "", "assumed": "", **dict.fromkeys((*VOLTAGES, "T", "W", "L", "m"), np.nan)}


def gather(bundles: Sequence[Bundle]) -> Labels:
    """An array of floats or of strings for each label, with NaN or "" where a curve has none."""
    sizes = [len(bundle) for bundle in bundles]
    labels = {}
    for name in dict.fromkeys([*(name for bundle in bundles for name in bundle.labels), *_ALWAYS]):
        parts = [bundle.labels.get(name, _ALWAYS.get(name, np.nan)) for bundle in bundles]
        if (kinds := set(map(type, parts))) in ({str}, {float}):
            labels[name] = np.repeat(np.array(parts, object if str in kinds else float), sizes)
            continue
        is_text = [isinstance(p, str) or getattr(p, "dtype", None) == _TEXT for p in parts]
        if any(is_text) and not all(is_text):
            spell = np.frompyfunc(as_text, 1, 1)
            parts = [p if text else spell(p) for p, text in zip(parts, is_text, strict=True)]
        values = labels[name] = np.empty(sum(sizes), dtype=object if any(is_text) else float)
        start = 0
        for part, size in zip(parts, sizes, strict=True):
            values[start : start + size] = part
            start += size
    return labels


def record_assumption(labels: Labels, which: Bools | Ints, add: str, *remove: str) -> None:
    """Change what `assumed` says of some curves."""
    texts = labels["assumed"][which]
    if len(texts):
        codes = encode(texts)
        changed = [edited(text, add, remove) for text in texts[firsts(codes)]]
        labels["assumed"][which] = np.array(changed, dtype=object)[codes]


def assumes(labels: Labels, *names: str) -> Bools:
    """The curves for which one of these is assumed."""
    codes = encode(labels["assumed"])
    texts = labels["assumed"][firsts(codes)]
    return np.array([not set(names).isdisjoint(text.split(";")) for text in texts])[codes]


def number_repeats(labels: Labels) -> None:
    """Count the curves that no label tells apart, in the order in which they were read."""
    size = len(labels["device"])
    repeat = labels["repeat"] = np.nan_to_num(labels.get("repeat", np.zeros(size)))
    keys = [values for name, values in labels.items() if name not in PROVENANCE]
    same = combine((encode(values) for values in keys if is_known(values).any()), size)
    if same.max() < size - 1:
        labels["repeat"] = repeat + (repeat.max() + 1) * occurrence(same)
