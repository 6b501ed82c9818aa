"""Writing the sweep dataset: the choice of a writer, and the two that belong to the core."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from vtkit_core import schema
from vtkit_core.errors import UsageError, VtkitError, located
from vtkit_core.hooks import hookimpl
from vtkit_core.output import WRITING_PROGRESS, refuse_overwriting, replacing
from vtkit_core.plugins import registry
from vtkit_core.records import Writer

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_LEADING = ("source", "device", "polarity", "W", "L", "m", "T", *schema.VOLTAGES)
_POINTS_AT_A_TIME = 200_000


def write(
    data: xr.Dataset | xr.DataTree, path: str | os.PathLike[str], *, inputs: Iterable[Path] = ()
) -> list[Path]:
    """Write sweeps, whole or not at all, in the format that the suffix names: .nc, .csv, .mdm.

    Gives the files written: `path`, or, if the format holds one grid, a numbered file for each.
    If one of the numbered files is among `inputs`, nothing is written.
    """
    writer, parts = writer_for(Path(path)), targets(data, Path(path))
    refuse_overwriting(parts.keys() - {Path(path)}, inputs)
    with ExitStack() as files:
        for done, (target, tree) in enumerate(parts.items()):
            try:
                with _share_of_progress(done, len(parts)):
                    writer.write(tree, files.enter_context(replacing(target)))
            except (VtkitError, OSError, MemoryError):
                raise
            except Exception as error:
                origin = registry().origins["writers", writer.name]
                raise VtkitError(
                    f"{path}: the writer {writer.name!r} ({origin}) failed ({located(error)})"
                    "; any older file is intact. Choose another format, or report this."
                ) from error
    return list(parts)


@contextmanager
def _share_of_progress(number: int, files: int) -> Iterator[None]:
    """Within the block, a writer's progress counts as that of one file among several."""
    tell = WRITING_PROGRESS.get()
    token = WRITING_PROGRESS.set(lambda done, total: tell(number * total + done, files * total))
    try:
        yield
    finally:
        WRITING_PROGRESS.reset(token)


def targets(data: xr.Dataset | xr.DataTree, path: Path) -> dict[Path, xr.DataTree]:
    """What `write` would put in which file."""
    import xarray as xr

    from vtkit_core.reading.grids.assembly import whole_grids

    one_grid = writer_for(path).one_grid
    nodes = [grid for _, node in schema.nodes(data) if one_grid for grid in whole_grids(node)]
    if len(nodes) < 2:
        return {path: xr.DataTree(data) if isinstance(data, xr.Dataset) else data}
    numbered = enumerate(nodes, 1)
    return {path.with_stem(f"{path.stem}_{n}"): xr.DataTree(node) for n, node in numbered}


def writer_for(path: Path) -> Writer:
    """The writer for this suffix."""
    writers = {s: w for w in reversed(registry().writers.values()) for s in w.suffixes}
    if path.suffix.lower() not in writers:
        raise UsageError(f"{path}: end the name with one of {', '.join(sorted(writers))}.")
    return writers[path.suffix.lower()]


def tidy(data: xr.Dataset | xr.DataTree) -> pd.DataFrame:
    """A row for each measured point, in SI units, with the true voltages and temperature."""
    import pandas as pd

    return pd.concat(_frames(data), ignore_index=True)


def _frames(data: xr.Dataset | xr.DataTree) -> Iterator[pd.DataFrame]:
    """The rows, some devices at a time, all with the same columns."""
    nodes = [node for _, node in schema.nodes(data)]
    names = dict.fromkeys(name for node in nodes for name in _column_names(node))
    done, total = 0, sum(node["Id"].size for node in nodes if schema.is_sweep(node))
    for node in nodes:
        if not schema.is_sweep(node):
            frame = node.to_dataframe().reset_index().assign(source=node.attrs.get("source", ""))
            yield frame.reindex(columns=names)
            continue
        step = max(1, _POINTS_AT_A_TIME * node.sizes["device"] // node["Id"].size)
        for start in range(0, node.sizes["device"], step):
            some = node.isel(device=slice(start, start + step))
            yield _points(some).reindex(columns=names)
            WRITING_PROGRESS.get()(done := done + some["Id"].size, total)


def _column_names(node: xr.Dataset) -> list[str]:
    names = [str(name) for name in node.variables if not str(name).endswith("_actual")]
    if not schema.is_sweep(node):
        return ["source", *map(str, node.dims), *names]
    labels = [name for name in names if name in node.coords and name not in schema.PROVENANCE]
    leading = [name for name in _LEADING if name in names or name == "source"]
    return [*leading, *labels, *map(str, node.data_vars), "status", "assumed"]


def _points(node: xr.Dataset) -> pd.DataFrame:
    import pandas as pd

    from vtkit_core.reading.curves.unpacking import unpack

    curves = unpack(node)
    count, width = curves.points["Id"].shape
    # In measured order, so that reading the table again finds the same sweeps.
    falls = np.broadcast_to(curves.labels.get("sweep_order", "") == "down", count)
    order = np.where(falls[:, None], np.arange(width)[::-1], np.arange(width))
    points = {n: np.take_along_axis(v, order, axis=1).ravel() for n, v in curves.points.items()}
    others = [v for n, v in points.items() if n in node.data_vars and v.dtype.kind == "f"]
    measured = ~np.all([np.isnan(v) for v in others], axis=0) | (points["status"] != 0)
    curve = np.repeat(np.arange(count), width)[measured]
    labels = {n: v[curve] for n, v in curves.labels.items() if n in _column_names(node)}
    if "repeat" in labels:
        labels["repeat"] = labels["repeat"].astype(int)
    return pd.DataFrame(labels | {name: values[measured] for name, values in points.items()})


def _write_netcdf(tree: xr.DataTree, path: Path) -> None:
    from vtkit_core.storage import save_sweeps

    save_sweeps(tree, path)


def _write_csv(tree: xr.DataTree, path: Path) -> None:
    from vtkit_core.results.export import write_csv

    with path.open("w", encoding="utf-8", newline="") as stream:
        write_csv(_frames(tree), stream)


@hookimpl
def vtkit_writers() -> list[Writer]:
    return [
        Writer("netcdf", "netCDF-4, without loss", (".nc", ".nc4"), _write_netcdf),
        Writer("csv", "A tidy table with a row for each point", (".csv",), _write_csv),
    ]
