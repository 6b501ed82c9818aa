"""The sweep dataset in a netCDF-4 file: a group for each node."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from vtkit_core import netcdf, schema
from vtkit_core.errors import ReadError
from vtkit_core.output import WRITING_PROGRESS
from vtkit_core.udunits import stored_attributes

_CHUNK_VALUES = 131_072
_CHUNKS_AT_A_TIME = 32
_WRITER = "written_by"


def save_sweeps(tree: xr.DataTree, path: Path) -> None:
    """Write a slab at a time, so that a lazy tree is never in memory whole."""
    import netCDF4

    import vtkit_core

    with netcdf.creating(path) as plain, netCDF4.Dataset(plain, "w", format="NETCDF4") as file:
        pending = []
        for node in tree.subtree:
            group = file if node is tree else file.createGroup(node.relative_to(tree))
            pending += _define_node(group, node.to_dataset())
        file.setncattr(schema.FORMAT_ATTRIBUTE, schema.FORMAT_VERSION)
        file.setncattr(_WRITER, f"vtkit {vtkit_core.__version__}")
        done, total = 0, sum(variable.size for _, variable in pending)
        # Only now: each change from defining to writing makes the library walk the whole file.
        for stored, variable in pending:
            for count in _fill(stored, variable):
                WRITING_PROGRESS.get()(done := done + count, total)


def open_sweeps(path: Path) -> xr.DataTree:
    """The stored tree. Its arrays are read when they are used."""
    tree = netcdf.open_tree(path)
    tree.attrs.pop(_WRITER, None)
    version = tree.attrs.get(schema.FORMAT_ATTRIBUTE)
    nodes = [node for _, node in schema.nodes(tree)]
    if version is None and not any(map(schema.is_sweep, nodes)):
        tree.close()
        if any("vt" in node for node in nodes):
            raise ReadError("it holds results, not sweeps", "Name the measurements", str(path))
        cause = f"it has no variable Id over {', '.join(schema.DIMENSIONS)}"
        raise ReadError(cause, "Export the data as a table", str(path))
    if version is not None and not (
        isinstance(version, int | np.integer) and version <= schema.FORMAT_VERSION
    ):
        tree.close()
        cause = (
            f"it has format version {version}, and this vtkit reads up to {schema.FORMAT_VERSION}"
        )
        raise ReadError(cause, "Update vtkit", str(path))
    return tree


def _define_node(group: Any, node: xr.Dataset) -> list[tuple[Any, xr.Variable]]:
    for dim, size in node.sizes.items():
        group.createDimension(dim, size)
    group.setncatts({name: _storable(value) for name, value in node.attrs.items()})
    if others := [
        str(name) for name in node.coords if name not in node.dims and " " not in str(name)
    ]:
        group.setncattr("coordinates", " ".join(others))
    taken = {*node.variables, *node.dims}
    return [_define(group, str(name), v, taken) for name, v in node.variables.items()]


def _storable(value: Any) -> Any:
    return (
        value.replace("\0", "").encode(errors="replace").decode()
        if isinstance(value, str)
        else value
    )


def _define(
    group: Any, name: str, variable: xr.Variable, taken: set[Any]
) -> tuple[Any, xr.Variable]:
    attributes = {key: _storable(value) for key, value in stored_attributes(variable.attrs).items()}
    dims, shape, dtype = variable.dims, variable.shape, variable.dtype
    if dtype.kind in "OUS":
        # As characters, text can be compressed, and a header that many curves share costs little.
        encode = np.frompyfunc(lambda text: str(text).encode(errors="backslashreplace"), 1, 1)
        texts = np.asarray(encode(variable.values), dtype=object)
        variable = xr.Variable(dims, texts)
        width = max([1, *map(len, texts.flat)])
        characters = group.createDimension(netcdf.text_dimension(name, taken), width).name
        dims, shape, dtype = (*dims, characters), (*shape, width), np.dtype("S1")
        attributes["_Encoding"] = "utf-8"
    chunks = _chunks(shape) if math.prod(shape) > 256 else None
    stored = group.createVariable(
        name,
        np.int8 if dtype.kind == "b" else dtype,
        dims,
        compression="zlib" if chunks else None,
        complevel=1,
        chunksizes=chunks,
        fletcher32=bool(chunks),
        fill_value=np.nan if dtype.kind == "f" and name not in dims else None,
    )
    stored.setncatts(attributes)
    stored.set_auto_maskandscale(False)
    stored.set_auto_chartostring(False)
    return stored, variable


def _fill(stored: Any, variable: xr.Variable) -> Iterator[int]:
    """Write the slabs, giving the number of values in each."""
    chunks = stored.chunking()
    parts: list[Any] = [...]
    if isinstance(chunks, list) and variable.ndim:
        step = chunks[0] * _CHUNKS_AT_A_TIME
        parts = [slice(start, start + step) for start in range(0, variable.shape[0], step)]
    for part in parts:
        block = variable[part].values
        count = block.size
        if block.dtype.kind in "OS":
            width = stored.shape[-1]
            block = block.astype(f"S{width}").reshape(-1).view("S1").reshape(*block.shape, width)
        stored[part] = block
        yield count


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole devices, since that is how the data are read."""
    rest = [min(size, _CHUNK_VALUES) for size in shape[1:]]
    while math.prod(rest) > 64 * _CHUNK_VALUES:
        rest[-1 - rest[::-1].index(max(rest))] = max(rest) // 2
    return (min(shape[0], max(1, _CHUNK_VALUES // math.prod(rest))), *rest)
