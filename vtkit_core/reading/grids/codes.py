"""Labels as small integers, which is how curves are grouped without a loop over them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vtkit_core.arrays import Bools, Floats, Ints


def encode(values: NDArray[Any]) -> Ints:
    """A code from 0 for each distinct value or row, in order of first appearance."""
    if values.ndim == 2:
        rows = np.ascontiguousarray(values + 0.0)
        bits = rows.view(f"u{rows.itemsize}")
        if (bits == bits[:1]).all():
            return np.zeros(len(rows), dtype=np.intp)
        # Rows of read-back values differ from the start, which spares a copy of each.
        first = encode(rows[:, rows.shape[1] // 2])
        if first.max() == len(rows) - 1:
            return first
        values = rows.view(f"V{rows.itemsize * rows.shape[1]}")[:, 0].astype(object)
    if len(values) and values[0] == values[-1] and (values == values[:1]).all():
        return np.zeros(len(values), dtype=np.intp)
    codes: Ints = pd.factorize(values, use_na_sentinel=False)[0]
    return codes


def combine(codes: Iterable[Ints], size: int) -> Ints:
    """One code for each distinct combination."""
    result = np.zeros(size, dtype=np.intp)
    for part in codes:
        if top := int(part.max()):
            result = encode(result * (top + 1) + part)
    return result


def firsts(codes: Ints) -> Ints:
    """Where each code first appears."""
    result = np.zeros(codes.max() + 1, dtype=np.intp)
    result[codes[::-1]] = np.arange(len(codes))[::-1]
    return result


def determines(cause: Ints, effect: Ints) -> bool:
    """Whether equal codes of `cause` always go with equal codes of `effect`."""
    return bool((effect[firsts(cause)][cause] == effect).all())


def groups(codes: Ints) -> list[Ints]:
    """The positions of each code."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def largest(values: Floats, codes: Ints) -> Floats:
    """The largest value of each code, passing over NaN."""
    result = np.full(codes.max() + 1, np.nan)
    np.fmax.at(result, codes, values)
    return result


def is_known(values: NDArray[Any]) -> Bools:
    """Where a label is neither NaN nor empty."""
    known: Bools = ~np.isnan(values) if values.dtype.kind == "f" else values != ""
    return known
