"""MATLAB workspaces (.mat, up to version 7): their numeric arrays, also inside structures."""

import io
import math
import warnings
from collections.abc import Iterator

import numpy as np

from vtkit_core import (
    Floats,
    NotData,
    Reader,
    ReadError,
    Record,
    Source,
    array_records,
    check_limit,
    hookimpl,
)

_SAVE_AGAIN = "Save the arrays again with save(FILE, '-v7'), or as CSV"


def detect(source: Source) -> bool:
    return source.data.startswith(b"MATLAB ") and b"MAT-file" in source.data[:40]


def read(source: Source) -> Iterator[Record]:
    """A record for each array of drain currents."""
    if source.data.startswith(b"MATLAB 7.3"):
        raise ReadError("it is a MATLAB file of version 7.3, which is not read", _SAVE_AGAIN)
    arrays = dict(_arrays("", _workspace(source.data)))
    if not any(values.size > 1 for values in arrays.values()):
        raise NotData("it holds no array of real numbers (a table is none)", _SAVE_AGAIN)
    return array_records(arrays)


def _workspace(data: bytes) -> object:
    from scipy.io import loadmat, whosmat

    try:
        declared = sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data)))
    except Exception:  # it fails on objects, which loadmat passes over
        declared = 0
    check_limit("declared_count", declared, "the number of values in its arrays")
    try:
        with warnings.catch_warnings(action="ignore"):
            return loadmat(io.BytesIO(data), simplify_cells=True)
    except MemoryError:
        raise
    except Exception as error:  # scipy raises whatever the damage happens to cause
        raise ReadError(f"it is a damaged MATLAB file ({error})", _SAVE_AGAIN) from None


def _arrays(name: str, item: object) -> Iterator[tuple[str, Floats]]:
    if isinstance(item, dict):
        for key, inner in item.items():
            if not key.startswith("__"):
                yield from _arrays(f"{name}.{key}".lstrip("."), inner)
    elif isinstance(item, list):
        for number, inner in enumerate(item, 1):
            yield from _arrays(f"{name}{number}", inner)
    elif isinstance(item, np.ndarray | float | int) and np.asarray(item).dtype.kind in "fiu":
        yield name, np.asarray(item, dtype=float)


@hookimpl
def vtkit_readers() -> list[Reader]:
    return [Reader("matlab", "MATLAB workspaces (.mat, up to version 7)", detect, read, priority=5)]
