"""All curves of a batch into the sweep dataset: a node for each grid."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from vtkit_core import schema
from vtkit_core.arrays import Ints, blank_of
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.curves.unpacking import unpack
from vtkit_core.reading.grids.codes import encode, groups
from vtkit_core.reading.grids.dataset import build_grid
from vtkit_core.reading.grids.devices import curve_ends, identify_devices
from vtkit_core.reading.grids.labels import Labels, gather, number_repeats
from vtkit_core.reading.grids.nominal import nominal_levels, shared_axes, significant, without_tails
from vtkit_core.reading.grids.partition import partition
from vtkit_core.reading.grids.ragged import is_padded, stack_widths, without_padding
from vtkit_core.reading.grids.source_bias import settle_source

_LEVELS = (*schema.VOLTAGES, "T")
_FEW = 100  # curves; a larger bundle is not worth a copy


def assemble(bundles: Sequence[Bundle], signals: Sequence[xr.Dataset] = ()) -> xr.DataTree:
    """A single node sits at the root; several are named grid_1, ..., signals_1, ..."""
    grids = [grid for _, grid in sorted(_grids(bundles), key=lambda found: found[0])]
    named = {
        f"{kind}_{number:0{len(str(len(nodes)))}}": node
        for kind, nodes in (("grid", grids), ("signals", signals))
        for number, node in enumerate(nodes, 1)
    }
    tree = xr.DataTree.from_dict({"/": [*grids, *signals][0]} if len(named) == 1 else named)
    tree.attrs[schema.FORMAT_ATTRIBUTE] = schema.FORMAT_VERSION
    return tree


def whole_grids(node: xr.Dataset) -> list[xr.Dataset]:
    """The node or, if its sweeps differ in length, a node for each sweep's own voltages."""
    if not (schema.is_sweep(node) and is_padded(node)):
        return [node]
    grids = []
    for bundle in without_padding(unpack(node)):
        for curves in groups(encode(bundle.points[bundle.swept])):
            grids += [grid for _, grid in _grids([bundle.curves(curves)])]
    return grids


def _grids(bundles: Sequence[Bundle]) -> Iterator[tuple[int, xr.Dataset]]:
    """Each grid, with the position of its first curve."""
    if not bundles:
        return
    bundles = list(_joined(bundles))
    labels, true = _settled_labels(bundles)
    for stack, positions in _stacks(bundles, labels):
        points = {name: stack.points.pop(name) for name in _LEVELS if name in stack.points}
        for curves, axis, swept in shared_axes(points.pop(stack.swept)):
            on_axis = {name: values[curves] for name, values in stack.labels.items()}
            for tile in partition(on_axis, stack.swept):
                is_all = len(tile.rows) == len(stack)
                rows = slice(None) if is_all else curves[tile.rows]
                actual = {name: true[name][positions[rows], None] for name in _LEVELS}
                actual |= {
                    name: _where_varying(v[rows], actual[name]) for name, v in points.items()
                }
                del actual[stack.swept]
                if swept is not None:
                    actual[stack.swept] = swept[tile.rows]
                grid = build_grid(stack.curves(rows), axis, actual, tile.dims, tile.followers)
                yield int(positions[rows].min()), grid


def _joined(bundles: Sequence[Bundle]) -> Iterator[Bundle]:
    """Each run of small bundles of one layout as one, so that no later step loops over files."""

    def layout(one: Bundle) -> object:
        (curves, points), kinds = one.points["Id"].shape, [v.dtype for v in one.points.values()]
        return (one.swept, points, [*one.points], kinds, one.units) if curves < _FEW else object()

    for _, alike in groupby(bundles, layout):
        first, *rest = run = list(alike)
        if rest:
            points = {name: np.concatenate([b.points[name] for b in run]) for name in first.points}
            first = Bundle(first.swept, points, gather(run), first.units)
        yield first


def _settled_labels(bundles: Sequence[Bundle]) -> tuple[Labels, Labels]:
    """The labels with nominal levels, and the true levels."""
    labels = gather(bundles)
    for name, values in labels.items():
        if name in _LEVELS:
            labels[name] = without_tails(values[:, None])[:, 0]
        elif values.dtype.kind == "f":
            labels[name] = significant(values)
    ends = curve_ends(bundles)
    identify_devices(labels, ends)
    settle_source(labels, ends, bundles)
    true = {name: labels[name] for name in _LEVELS}
    device, sizes = encode(labels["device"]), [len(bundle) for bundle in bundles]
    for name in _LEVELS:
        is_read_back = np.repeat([name in bundle.points for bundle in bundles], sizes)
        labels[name] = nominal_levels(name, true[name], is_read_back, device)
    keys = labels | {"": ends.swept.astype(object)}
    number_repeats(keys)
    return labels | {"repeat": keys["repeat"]}, true


def _where_varying(points: NDArray[Any], levels: NDArray[Any]) -> NDArray[Any]:
    """The values of each point, or one per curve if none of these curves has values of its own."""
    has_own = ~np.isnan(points).all(axis=1, keepdims=True)
    return np.where(has_own, points.round(12) + 0.0, levels) if has_own.any() else levels


def _stacks(bundles: Sequence[Bundle], labels: Labels) -> Iterator[tuple[Bundle, Ints]]:
    """Bundles of one shape joined into one, with the positions of its curves in `labels`."""
    alike = defaultdict(list)
    start = 0
    for bundle, width in zip(bundles, stack_widths(bundles), strict=True):
        extras = {
            (name, bundle.units.get(name, ""), values.dtype.kind)
            for name, values in bundle.points.items()
            if name not in schema.GLOSSARY
        }
        key = bundle.swept, width, frozenset(extras)
        alike[key].append((bundle, range(start, start := start + len(bundle))))
    for (swept, _, _), members in alike.items():
        parts = [bundle for bundle, _ in members]
        positions = np.fromiter(chain.from_iterable(own for _, own in members), np.intp)
        names = dict.fromkeys(["Id", *(name for part in parts for name in part.points)])
        points = {name: _stacked(parts, name) for name in names}
        own = {
            name: v[positions]
            for name, v in labels.items()
            if name in _LEVELS or name not in points
        }
        units = {name: unit for part in parts for name, unit in part.units.items()}
        yield Bundle(swept, points, own, units), positions


def _stacked(parts: Sequence[Bundle], name: str) -> NDArray[Any]:
    """One variable of all the bundles, blank where a bundle lacks it or has fewer points."""
    shapes = [part.points["Id"].shape for part in parts]
    arrays = [part.points[name] for part in parts if name in part.points]
    width = max(points for _, points in shapes)
    if len(arrays) == len(parts) and all(points == width for _, points in shapes):
        return np.concatenate(arrays) if len(arrays) > 1 else arrays[0]
    kind = np.result_type(*{values.dtype for values in arrays})
    blank = blank_of(kind)
    stacked, start = np.full((sum(curves for curves, _ in shapes), width), blank, dtype=kind), 0
    for part, (curves, points) in zip(parts, shapes, strict=True):
        stacked[start : (start := start + curves), :points] = part.points.get(name, blank)
    return stacked
