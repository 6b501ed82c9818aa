"""`xarray.open_dataset(path, engine="vtkit")`, and `open_datatree` for several grids."""

import os
from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from vtkit_core.errors import UsageError

# xarray's keywords for decoding a file. What `read` gives is decoded already, and holds no times.
_DECODERS = (
    "mask_and_scale",
    "decode_times",
    "decode_timedelta",
    "concat_characters",
    "use_cftime",
    "decode_coords",
)


class VtkitBackend(BackendEntrypoint):
    """Takes the keyword arguments of `vtkit_core.read`, and `group` to choose a node."""

    description = "MOSFET sweeps from instrument and simulator files"
    supports_groups = True
    open_dataset_parameters = (
        "filename_or_obj",
        "drop_variables",
        "group",
        "reader",
        "map",
        "set",
        "pattern",
        "manifest",
        "layout",
        *_DECODERS,
    )

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        **options: Any,
    ) -> xr.Dataset:
        groups = self.open_groups_as_dict(filename_or_obj, drop_variables=drop_variables, **options)
        filled = {path.lstrip("/"): node for path, node in groups.items() if node.data_vars}
        if group is None and len(groups) == 1:
            return groups["/"]
        if group is None or group.lstrip("/") not in filled:
            raise UsageError(
                f"{filename_or_obj} holds the grids {', '.join(map(repr, filled))}. Choose one "
                'with group=, or open all with xarray.open_datatree(path, engine="vtkit").'
            )
        return filled[group.lstrip("/")]

    def open_datatree(self, filename_or_obj: Any, **options: Any) -> xr.DataTree:
        groups = self.open_groups_as_dict(filename_or_obj, **options)
        tree = xr.DataTree.from_dict(groups)
        tree.set_close(groups["/"].close)
        return tree

    def open_groups_as_dict(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        group: str | None = None,
        **options: Any,
    ) -> dict[str, xr.Dataset]:
        from vtkit_core.reading.batch import read

        if not isinstance(filename_or_obj, str | os.PathLike):
            raise UsageError('engine="vtkit" takes a path, not an open file.')
        dropped = [drop_variables] if isinstance(drop_variables, str) else [*(drop_variables or ())]
        tree = read(filename_or_obj, **{k: v for k, v in options.items() if k not in _DECODERS})
        groups = {n.path: n.to_dataset().drop_vars(dropped, errors="ignore") for n in tree.subtree}
        for node in groups.values():
            node.set_close(tree.close)  # Windows cannot replace a file that is still open
        if not (chosen := (group or "").strip("/")):
            return groups
        if f"/{chosen}" not in groups:
            raise UsageError(f"{filename_or_obj} has no group {group!r}, only {', '.join(groups)}.")
        return {"/": groups[f"/{chosen}"]}
