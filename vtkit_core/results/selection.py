"""Results on which `.sel(method="max_gm")` selects a method, as it did in the first release.

xarray's `sel` has a keyword `method` of its own ("nearest"), so on a plain dataset that call would
silently select nothing. These subclasses take it for the dimension, and so does whatever their own
methods and operators give. `.sel({"method": "max_gm"})` needs none of this, and is the form to use.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, Self

import xarray as xr

_XARRAY_METHODS = (None, "nearest", "pad", "ffill", "backfill", "bfill")
_BINARY = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor")
_OPERATORS = (*_BINARY, *(f"r{name}" for name in _BINARY), "lt", "le", "gt", "ge", "eq", "ne")
_OPERATORS += ("neg", "abs", "invert", "array_ufunc", "getitem")


class _SelectsMethod:
    __slots__ = ()

    def sel(
        self,
        indexers: Mapping[Any, Any] | None = None,
        method: Any = None,
        tolerance: Any = None,
        drop: bool = False,
        **labels: Any,
    ) -> Self:
        """As in xarray, but `method` may also name one or more extraction methods."""
        plain: Any = super()
        selected: Self
        if isinstance(method, str | None) and method in _XARRAY_METHODS:
            selected = plain.sel(indexers, method, tolerance, drop, **labels)
        else:
            selected = plain.sel({**(indexers or {}), **labels, "method": method}, drop=drop)
        return selected


class ResultArray(_SelectsMethod, xr.DataArray):  # type: ignore[no-untyped-call]
    """A variable of `Results`. As in any dataset, its attributes are those of the variable."""

    __slots__ = ("_original",)
    _original: xr.DataArray

    @property
    def attrs(self) -> dict[Any, Any]:
        own: dict[Any, Any] = self._owner().attrs
        return own

    @attrs.setter
    def attrs(self, value: Mapping[Any, Any]) -> None:
        self.variable.attrs = self._owner().attrs = dict(value)

    def _owner(self) -> Any:
        try:
            return object.__getattribute__(self, "_original").variable
        except AttributeError:  # made by xarray, and so in no dataset
            return self.variable


class Results(_SelectsMethod, xr.Dataset):  # type: ignore[no-untyped-call]
    """The dataset that `extract` returns."""

    __slots__ = ()


def _selecting(data: Any) -> Any:
    """The same data in one of the subclasses, if it has methods to select from."""
    if type(data) is xr.Dataset and "method" in data.dims:
        return Results(data.data_vars, data.coords, data.attrs)
    if type(data) is not xr.DataArray or "method" not in data.dims:
        return data
    array = ResultArray(data)
    array.encoding, array._original = data.encoding, data
    return array


def _keeping(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return _selecting(function(*arguments, **keywords))

    return call


for _own, _plain in ((Results, xr.Dataset), (ResultArray, xr.DataArray)):
    for _name, _member in inspect.getmembers_static(_plain, inspect.isfunction):
        if _name != "sel" and (_name[0] != "_" or _name.strip("_") in _OPERATORS):
            setattr(_own, _name, _keeping(_member))
