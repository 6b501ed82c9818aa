"""Results in a netCDF file."""

import os
import re
from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from vtkit_core import netcdf
from vtkit_core.errors import ReadError
from vtkit_core.output import replacing
from vtkit_core.paths import reachable
from vtkit_core.results import FORMAT_ATTRIBUTE, FORMAT_VERSION
from vtkit_core.results.selection import Results
from vtkit_core.results.severity import FLAGS_ATTRIBUTE, with_severity
from vtkit_core.source import NETCDF_SIGNATURE
from vtkit_core.udunits import stored_attributes

# netCDF has no MultiIndex: this attribute names the coordinates that index `curve`.
_INDEX_ATTRIBUTE = "curve_index"
_CHUNK_VALUES = 32_768


def save_results(parts: xr.Dataset | Iterable[xr.Dataset], path: Path) -> None:
    """Write results, which may come in parts for consecutive devices."""
    with replacing(path) as temporary, netcdf.creating(temporary) as plain:
        # Opened for each part, since the inputs are read in between and may share its folder.
        for number, part in enumerate([parts] if isinstance(parts, xr.Dataset) else parts):
            _append(_storable(part), plain, "a" if number else "w")


def holds_results(path: Path) -> bool:
    """Whether this is a file that `save_results` wrote."""
    try:
        # Reading from a pipe would wait for ever.
        if not reachable(path).is_file():
            return False
        with reachable(path).open("rb") as stream:
            is_netcdf = stream.read(len(NETCDF_SIGNATURE)) == NETCDF_SIGNATURE
        return is_netcdf and FORMAT_ATTRIBUTE in netcdf.attribute_names(path)
    except (OSError, ValueError, ReadError):
        return False  # reported when it is read


def open_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """The results that `vtkit extract -o FILE.nc` stored, as `extract` returned them."""
    with netcdf.open_tree(Path(path).expanduser()) as tree, netcdf.naming(Path(path)):
        stored = tree.to_dataset().load()
    version = stored.attrs.get(FORMAT_ATTRIBUTE)
    if not isinstance(version, int | np.integer) or not {"vt", "flags"} <= set(stored.data_vars):
        raise ReadError("it holds no results", "Make them with vtkit extract -o FILE.nc", str(path))
    if version > FORMAT_VERSION:
        cause = f"the results have format version {version}; this vtkit reads {FORMAT_VERSION}"
        raise ReadError(cause, "Update vtkit", str(path))
    stored = stored.set_coords([n for n, v in stored.items() if "method" not in v.dims])
    if levels := stored.attrs.pop(_INDEX_ATTRIBUTE, None):
        stored = stored.set_index(curve=levels.split(";"))
    stored = with_severity(stored)
    return Results(stored.data_vars, stored.coords, stored.attrs)


def _storable(results: xr.Dataset) -> xr.Dataset:
    """The results without what netCDF does not allow: an index of several names, or odd names."""
    if "curve" in results.indexes:
        levels = ";".join(map(_legal, results.indexes["curve"].names))
        results = results.reset_index("curve").assign_attrs({_INDEX_ATTRIBUTE: levels})
    return results.rename({n: _legal(n) for n in results.variables if _legal(n) != n})


def _legal(name: object) -> str:
    return re.sub(r"^\W|\s$|[/;\x00-\x1f\x7f]", "_", str(name))


def _append(part: xr.Dataset, path: Path, mode: Literal["w", "a"]) -> None:
    import netCDF4

    along = "curve" if "curve" in part.dims else "device"
    with netCDF4.Dataset(path, mode) as file:
        if mode == "w":
            for dim, size in part.sizes.items():
                file.createDimension(str(dim), None if dim == along else size)
            labels = [str(n) for n in part.coords if n not in part.dims and " " not in str(n)]
            file.setncatts(part.attrs | {"coordinates": " ".join(labels)})
        elif FLAGS_ATTRIBUTE in part.attrs:
            # A plugin may have defined a flag only now.
            file.setncattr(FLAGS_ATTRIBUTE, part.attrs[FLAGS_ATTRIBUTE])
        start = len(file.dimensions[along])
        for name, variable in part.variables.items():
            values = _characters(variable) if variable.dtype.kind not in "fiub" else variable.values
            if name not in file.variables:
                _create(file, str(name), variable, values, along, {*part.variables, *part.dims})
            first = [start if dim == along else 0 for dim in file[str(name)].dimensions]
            place = tuple(slice(a, a + n) for a, n in zip(first, values.shape, strict=True))
            file[str(name)].set_auto_chartostring(False)
            file[str(name)][place] = values


def _characters(variable: xr.Variable) -> NDArray[np.bytes_]:
    """Text with an axis for its bytes. Unlike netCDF's own strings, these can be compressed."""
    codes, texts = pd.factorize(variable.values.ravel(), use_na_sentinel=False)
    encoded = np.array([str(text).encode(errors="backslashreplace") for text in texts], dtype="S")
    return np.reshape(encoded[codes].view("S1"), (*variable.shape, -1))


def _create(
    file: Any, name: str, variable: xr.Variable, values: NDArray[Any], along: str, taken: set[Any]
) -> None:
    dims, attributes = variable.dims, stored_attributes(variable.attrs)
    if values.dtype.kind == "S":
        # Unlimited, since a later part may have longer texts.
        dims = (*dims, file.createDimension(netcdf.text_dimension(name, taken)).name)
        attributes["_Encoding"] = "utf-8"
    elif values.dtype.kind == "b":
        attributes["dtype"] = "bool"
    chunks = {d: 1 if d == "method" else n for d, n in zip(dims, values.shape, strict=True)}
    if along in chunks:
        chunks[along] = min(
            chunks[along], _CHUNK_VALUES * chunks[along] // prod(chunks.values()) + 1
        )
    file.createVariable(
        name,
        np.int8 if values.dtype.kind == "b" else values.dtype,
        dims,
        # Measured floats hardly compress, but the many missing values do, at the fastest level.
        compression="zlib" if along in chunks else None,
        complevel=1,
        fletcher32=along in chunks,
        chunksizes=list(chunks.values()) if along in chunks else None,
        fill_value=np.nan if values.dtype.kind == "f" and name not in dims else None,
    ).setncatts(attributes)
