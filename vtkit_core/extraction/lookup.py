"""Curves as the methods see them, for drawing and for fitting."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np

from vtkit_core.curves import Curves
from vtkit_core.errors import VtkitError
from vtkit_core.extraction.batch import Batch
from vtkit_core.extraction.conditions import label_columns
from vtkit_core.extraction.grid import Sweeps, every_grid, grid_named
from vtkit_core.extraction.plan import Plan, installed_checks
from vtkit_core.extraction.schedule import make_batch, split


def _checks_only() -> Plan:
    return Plan((), "named", installed_checks())


def curve_at(sweeps: Sweeps, node: str, position: int, *, checked: bool = True) -> Curves:
    """The one curve that a result's `node` and `position` point to, as the method saw it.

    A curve that no method saw (no drain bias, too few points) is given with the points it has.
    Unless `checked`, it keeps the points that the instrument marked or a check rejected.
    """
    grid = grid_named(sweeps, str(node))
    device, row = divmod(int(position), grid.curves_per_device)
    piece = grid.devices(slice(device, device + 1))
    batch = Batch([piece], [np.arange(1)], _checks_only() if checked else Plan((), "named", ()))
    if not checked:
        batch.parts[0].status = None
    return batch.prepare((0, np.array([row])), fewest=0)[0].curves


def families(
    sweeps: Sweeps, pools: Literal["Vd", "Vg"] = "Vd"
) -> Iterator[tuple[dict[str, Any], list[Curves]]]:
    """The labels and curves of each device and condition, over all values of `pools`.

    With "Vd" the curves run along Vg, also those of output curves, however short; with "Vg" they
    are source sweeps. A label is left out if it differs between the curves, except that several
    files are joined by ";" in `source`. `flags` names what was assumed or left out, and what the
    checks found on every one of the curves.
    """
    grids = every_grid(sweeps, "Vg" if pools == "Vd" else "Vs")
    if not grids:
        raise VtkitError(
            f"there are no {'gate or drain' if pools == 'Vd' else 'source'} sweeps of a "
            "transistor. vtkit inspect FILE shows what was read."
        )
    for shares in split(grids):
        yield from _families_of(make_batch(grids, shares, _checks_only()), pools)


def _families_of(batch: Batch, pools: str) -> Iterator[tuple[dict[str, Any], list[Curves]]]:
    family = batch.conditions.groups(pools)
    members: dict[int, list[Any]] = {}
    for task in batch.tasks():
        for block in batch.prepare(task, fewest=1):
            block = block.in_families(family)
            for number in np.unique(block.curves.family).tolist():
                members.setdefault(number, []).append(block.take(block.curves.family == number))
    labels = [piece.labels() for piece in batch.pieces]
    for piece, known in zip(batch.pieces, labels, strict=True):
        known.update({n.removesuffix("_actual"): v for n, v in piece.true_labels().items()})
    columns = label_columns(batch.pieces, labels)
    columns["polarity"] = np.where(batch.collector.polarity > 0, "n", "p")
    for _, blocks in sorted(members.items(), key=lambda m: (batch.device[m[1][0].rows[0]], m[0])):
        rows = np.concatenate([block.rows for block in blocks])
        found = {name: _common(name, values[rows]) for name, values in columns.items()}
        described = {
            n: v for n, v in found.items() if v is not None and n not in (pools, "assumed")
        }
        described["flags"] = batch.collector.flags_of_family(rows)
        yield described, [block.curves for block in blocks]


def _common(name: str, values: Any) -> Any:
    if name in ("T", "Vs", "Vb", "Vd", "Vg"):
        return float(values[0] if (values == values[0]).all() else values.mean())
    distinct = list(dict.fromkeys(value if value == value else np.nan for value in values.tolist()))
    if name in ("source", "sha256"):
        return ";".join(map(str, distinct))
    return distinct[0] if len(distinct) == 1 else None
