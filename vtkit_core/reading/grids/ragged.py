"""Lots in which the sweeps have many lengths. These share a node, padded with NaN at their ends."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from vtkit_core import schema
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.grids.codes import encode, groups
from vtkit_core.reading.grids.nominal import CROWD

_MOST_PADDING = 4  # times its own length, up to which a sweep is padded


def stack_widths(bundles: Sequence[Bundle]) -> list[int]:
    """For each bundle, the length of the longest sweeps that it is to share a stack with."""
    widths = [bundle.points["Id"].shape[1] for bundle in bundles]
    curves: Counter[int] = Counter()
    for bundle, width in zip(bundles, widths, strict=True):
        curves[width] += len(bundle)
    # A length that many curves have is a recipe's, and keeps its own node.
    many = curves.total() / 8
    rare = {width for width, count in curves.items() if count < many}
    grids = {
        (width, *ends)
        for bundle, width in zip(bundles, widths, strict=True)
        if width in rare
        for ends in bundle.points[bundle.swept][:CROWD, [0, -1]].round(2).tolist()
    }
    if len(grids) <= CROWD:
        return widths
    padded, longest = {}, max(rare)
    for width in sorted(rare, reverse=True):
        longest = padded[width] = longest if _MOST_PADDING * width >= longest else width
    return [padded.get(width, width) for width in widths]


def is_padded(node: xr.Dataset) -> bool:
    """Whether some sweeps of a node end before its last point."""
    swept = schema.swept_terminal(node)
    last = schema.actual(node, swept).isel({swept: -1}).isnull()
    return bool((last & schema.actual(node, swept).isel({swept: 0}).notnull()).any())


def without_padding(bundle: Bundle) -> list[Bundle]:
    """The curves, each only as long as it was measured."""
    lengths = np.count_nonzero(~np.isnan(bundle.points[bundle.swept]), axis=1)
    if (lengths == bundle.points["Id"].shape[1]).all():
        return [bundle]
    parts = [(bundle.curves(rows), lengths[rows[0]]) for rows in groups(encode(lengths))]
    return [
        replace(part, points={name: values[:, :length] for name, values in part.points.items()})
        for part, length in parts
    ]
