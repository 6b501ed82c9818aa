"""netCDF files of any kind: reached under any path, sealed against damage, opened within limits."""

import math
import mmap
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore

from vtkit_core.errors import ReadError
from vtkit_core.limits import check_expansion, check_limit
from vtkit_core.paths import reachable
from vtkit_core.udunits import restore_unit

# A checksum of the whole file follows the end that HDF5 records. Other programs do not look there,
# and drop it when they change the file, so an edit is not taken for damage.
_SEAL_START = b"\nvtkit crc32 "
_SEAL_BYTES = len(_SEAL_START) + 9
_BLOCK_BYTES = 1 << 20
_LARGE_BYTES = 50_000_000  # a larger file is checked once, however often a command opens it
_FEW_VALUES = 256  # an array no larger than this is read on opening
_LIBRARY_ERRORS = (OSError, RuntimeError, ValueError, AttributeError, KeyError, IndexError)
_DAMAGED = "Copy it again, or make it again from the original files"


@contextmanager
def creating(path: Path) -> Iterator[Path]:
    """A path for the netCDF library to write to. The file is then sealed and put at `path`."""
    try:
        if _library_reaches(path):
            yield path
        else:
            with _plain_folder() as folder:
                yield Path(folder, "new.nc")
                shutil.move(Path(folder, "new.nc"), path)
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(str(error)) from error
    with path.open("r+b") as stream:
        stream.write(_seal(stream, path.stat().st_size))


def text_dimension(name: str, taken: Container[object]) -> str:
    """A name for the axis of a text's bytes that no variable or dimension has."""
    dimension = f"{name}_characters"
    while dimension in taken:
        dimension += "_"
    return dimension


def attribute_names(path: Path) -> list[str]:
    """The names of a sound file's global attributes."""
    with naming(path):
        _check_seal(path)
        with _open(path) as file:
            return list(file.ncattrs())


def open_tree(path: Path) -> xr.DataTree:
    """Every group of the file. Large arrays are read when they are used."""
    with naming(path):
        _check_seal(path)
        manager = CachingFileManager(_open, path.absolute(), mode="r")
        try:
            with manager.acquire_context() as file:
                groups = list(_groups(file))
                _check_sizes(groups, reachable(path).stat().st_size)
                names = [group.path for group in groups]
            tree = xr.DataTree.from_dict({name: _node(manager, name, path) for name in names})
        except BaseException:
            manager.close()
            raise
    tree.set_close(manager.close)
    return tree


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Make whatever goes wrong with a file an error that names it."""
    try:
        yield
    except ReadError as error:
        raise ReadError(error.cause, error.remedy, str(path)) from None
    except MemoryError:
        raise ReadError("it does not fit in memory", "Split it", str(path)) from None
    except _LIBRARY_ERRORS as error:
        cause = f"it cannot be read as netCDF ({getattr(error, 'strerror', None) or error})"
        raise ReadError(cause, _DAMAGED, str(path)) from None


class _NamingLock:
    """xarray holds a store's lock around each read, so late damage gets its file's name here."""

    def __init__(self, lock: Any, path: Path) -> None:
        self.lock, self.path = lock, path

    def __enter__(self) -> None:
        self.lock.__enter__()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.lock.__exit__(kind, error, traceback)
        if isinstance(error, OSError | RuntimeError):
            raise ReadError(f"its data are damaged ({error})", _DAMAGED, str(self.path)) from None


def _node(manager: Any, group: str, path: Path) -> xr.Dataset:
    store: Any = NetCDF4DataStore(manager, group=group, mode="r")  # type: ignore[no-untyped-call]
    store.lock = _NamingLock(store.lock, path)
    node = xr.open_dataset(
        store, engine="store", decode_times=False, decode_timedelta=False, cache=False
    )
    for variable in node.variables.values():
        restore_unit(variable.attrs)
        if variable.size <= _FEW_VALUES:
            variable.load()
    return node


def _groups(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _groups(child)


def _check_sizes(groups: list[Any], file_bytes: int) -> None:
    """A file may declare arrays that were never written, which would be read as fill values."""
    declared = 0
    for group in groups:
        for name, dimension in group.dimensions.items():
            check_limit("declared_count", len(dimension), f"the length declared for {name}")
        for variable in group.variables.values():
            item_bytes = np.dtype(variable.dtype).itemsize or np.dtype(object).itemsize
            declared += math.prod(variable.shape) * item_bytes
    check_expansion(declared, file_bytes, "the arrays that it declares", _DAMAGED)


def _check_seal(path: Path) -> None:
    status = reachable(path).stat()
    if status.st_size > _LARGE_BYTES:
        is_sound = _was_sound(path.absolute(), status.st_size, status.st_mtime_ns)
    else:
        is_sound = _is_sound(path, status.st_size)
    if not is_sound:
        raise ReadError("it is damaged: its checksum does not fit its content", _DAMAGED)


@lru_cache(maxsize=8)
def _was_sound(path: Path, size: int, changed: int) -> bool:
    return _is_sound(path, size)


def _is_sound(path: Path, size: int) -> bool:
    """Whether a file fits its seal, or never had one."""
    with reachable(path).open("rb") as stream:
        start, end = stream.read(48), max(size - _SEAL_BYTES, 0)
        stream.seek(end)
        seal = stream.read()
        # The recorded end shows that there was a seal, even if the damage wiped it out.
        place = 40 if start[8:9] == b"\0" else 28  # by the version of HDF5's superblock
        is_expected = int.from_bytes(start[place : place + 8], "little") == end > 0
        return not (is_expected or seal.startswith(_SEAL_START)) or seal == _seal(stream, end)


def _seal(stream: BinaryIO, size: int) -> bytes:
    """The seal for the first `size` bytes, after which the stream is left."""
    stream.seek(0)
    checksum = 0
    for start in range(0, size, _BLOCK_BYTES):
        checksum = zlib.crc32(stream.read(min(_BLOCK_BYTES, size - start)), checksum)
    stream.seek(size)
    return _SEAL_START + b"%08x\n" % checksum


def _open(path: Path, mode: str = "r") -> Any:
    import netCDF4

    if _library_reaches(path):
        return netCDF4.Dataset(path.absolute())
    # Mapped, the file is still read only where it is used. The map ends with the dataset.
    with reachable(path).open("rb") as stream:
        mapped: Any = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    return netCDF4.Dataset("mapped.nc", memory=mapped)


def _library_reaches(path: Path) -> bool:
    """Whether the netCDF library finds this path. It garbles some that Python can open."""
    text = str(path.absolute())
    if sys.platform == "win32":
        return text.isascii() and not str(reachable(path)).startswith("\\\\?\\")
    is_utf8 = os.fsencode(text) == text.encode(errors="replace")
    return is_utf8 and "\\" not in text


def _plain_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder that the library reaches. The usual one has the user's name in it."""
    shared = (os.environ.get(name) for name in ("PUBLIC", "PROGRAMDATA"))
    for parent in filter(None, (tempfile.gettempdir(), *shared)):
        if _library_reaches(Path(parent)):
            with suppress(OSError):
                return tempfile.TemporaryDirectory(prefix="vtkit-", dir=parent)
    raise OSError("netCDF needs a temporary folder with a name in ASCII; set TMP to one")
