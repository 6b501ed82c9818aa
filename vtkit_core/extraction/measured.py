"""The numbers of a grid as plain arrays, and what is known about each curve as a whole."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vtkit_core import flags, schema
from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.errors import UsageError
from vtkit_core.extraction.grid import Grid
from vtkit_core.flags import KNOWN_FLAGS, Flag
from vtkit_core.polarity import end_currents, infer_polarity
from vtkit_core.records import Status

_SIGNS = {"n": 1.0, "nmos": 1.0, "nfet": 1.0, "1": 1.0, "1.0": 1.0}
_SIGNS |= {"p": -1.0, "pmos": -1.0, "pfet": -1.0, "-1": -1.0, "-1.0": -1.0}
_SIGNS |= dict.fromkeys(("", "nan", "none"), np.nan)
_ROUNDING = 2e-7  # of a float32
_READ_BACK_ERROR = 0.01  # V
_OVERFLOW = 1e30  # A


@dataclass
class Measured:
    """Arrays of shape (curves or 1, points or 1) in rising order of the sweep, then (curves,).

    `low` and `high` are the currents at the lowest and highest Vgs; `polarity` is NaN if unknown.
    """

    kind: str
    id: NDArray[Any]
    ig: NDArray[Any] | None
    status: NDArray[Any] | None
    vg: Floats
    vd: Floats
    vs: Floats
    vb: Floats
    temperature: Floats
    aspect: Floats
    resistance: Floats
    polarity: Floats
    low: Floats
    high: Floats
    unbiased: Bools
    empty: Bools
    flags: dict[Flag, Bools]

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def vds(self) -> Floats:
        """The mean Vds of each curve, positive where the drain acts as the drain."""
        vds = self.vd - self.vs
        if vds.shape[1] == 1:
            return self.polarity * vds[:, 0]
        # A drain tied to the gate may start on the wrong side; only the rest of the sweep is used.
        sides = (row_mean(np.where(side * vds >= 0, vds, np.nan)) for side in (1, -1))
        mean = self.polarity * np.where(self.polarity > 0, *sides)
        return np.where(mean > 0, mean, self.polarity * row_mean(vds))


def load(grid: Grid) -> Measured:
    """Read the grid's values, with the stated assumptions in place of what is unknown."""
    variables = grid.data.variables
    order = _rising_order(variables[grid.axis].values)

    def read(name: str) -> NDArray[Any] | None:
        if name not in variables:
            return None
        values = grid.per_point(schema.actual(grid.data, name))
        return values[:, order] if values.shape[1] > 1 else values

    def number(name: str) -> Floats:
        values = read(name)
        return np.full((1, 1), np.nan) if values is None else values.astype(float, copy=False)

    def per_curve(values: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(values, grid.size)

    current, status = read("Id"), read("status")
    assert current is not None
    if status is not None:
        status = status if status.dtype.kind in "iu" else np.nan_to_num(status).astype(np.int64)
        status = np.broadcast_to(status, current.shape) if status.any() else None
    vd, vs, vb = number("Vd"), number("Vs"), number("Vb")
    found = _assumptions(grid)
    if (unknown := _all_missing(vs)).any():
        vs = np.where(unknown[:, None], 0.0, vs)
        found[flags.ASSUMED_VS] = per_curve(unknown) | found.get(flags.ASSUMED_VS, False)
    if (unknown := _all_missing(vb)).any():
        vb = np.where(unknown[:, None], 0.0 if grid.kind == "source" else vs, vb)
        if grid.kind == "source":
            found[flags.ASSUMED_VB] = per_curve(unknown)
    vg = number("Vg")
    low, high = _currents_at_the_ends(current, status, vg - vs)
    temperature, width, length, fingers = (row_mean(number(name)) for name in ("T", "W", "L", "m"))
    aspect = np.where(fingers > 0, fingers, 1.0) * width / np.where(length > 0, length, np.nan)
    return Measured(
        kind=grid.kind,
        id=current,
        ig=read("Ig"),
        status=status,
        vg=vg,
        vd=vd,
        vs=vs,
        vb=vb,
        temperature=per_curve(np.where(temperature > 0, temperature, np.nan)),
        aspect=per_curve(np.where(aspect > 0, aspect, np.nan)),
        resistance=per_curve(row_mean(number("Rsd"))),
        polarity=_given_polarity(grid),
        low=low,
        high=high,
        unbiased=per_curve(_unbiased(grid, vd, vs)),
        empty=_empty(current, status),
        flags=found,
    )


def settle_polarity(parts: list[Measured], devices: list[Ints]) -> None:
    """Fill in what is not given from all of a device's curves, and flag what they contradict."""
    low, high = (
        np.concatenate([np.where(p.unbiased, 0.0, getattr(p, end)) for p in parts])
        for end in ("low", "high")
    )
    inferred, clear = infer_polarity(low, high, np.concatenate(devices))
    for part, device in zip(parts, devices, strict=True):
        unknown = np.isnan(part.polarity)
        part.polarity = np.where(unknown, inferred[device], part.polarity)
        part.flags[flags.POLARITY_CONFLICT] = clear[device] & (part.polarity != inferred[device])
        earlier = part.flags.get(flags.ASSUMED_POLARITY, False)
        part.flags[flags.ASSUMED_POLARITY] = earlier | (unknown & ~clear[device])


def row_mean(values: Floats) -> Floats:
    """The mean of the values in each row that are not NaN."""
    if values.shape[1] == 1:
        return values[:, 0]
    known = ~np.isnan(values)
    count = known.sum(axis=1)
    mean: Floats = np.where(known, values, 0.0).sum(axis=1) / np.where(count, count, np.nan)
    return mean


def _all_missing(values: Floats) -> Bools:
    return np.asarray(np.isnan(values).all(axis=1))


def _rising_order(swept: NDArray[Any]) -> slice | Ints:
    if (swept[1:] > swept[:-1]).all():
        return slice(None)
    return np.argsort(swept, kind="stable")


def _empty(current: NDArray[Any], status: NDArray[Any] | None) -> Bools:
    """The places in the grid at which nothing was measured."""
    empty: Bools = np.isnan(current[:, 0])
    empty[empty] = _all_missing(current[empty])
    return empty if status is None else empty & ~status.any(axis=1)


def _currents_at_the_ends(
    current: NDArray[Any], status: NDArray[Any] | None, vgs: Floats
) -> tuple[Floats, Floats]:
    """The typical current at the lowest and at the highest true Vgs of each curve."""
    if status is not None:
        # An overflow may be written as a huge number; a limited current still has its sign.
        current = np.where(status > (Status.COMPLIANCE | Status.OTHER_COMPLIANCE), np.nan, current)
    start, end = (np.where(abs(ends) < _OVERFLOW, ends, 0.0) for ends in end_currents(current))
    falling = np.greater(*end_currents(vgs))
    return np.where(falling, end, start), np.where(falling, start, end)


def _unbiased(grid: Grid, vd: Floats, vs: Floats) -> Bools:
    """Vd equals Vs but for rounding, or was set equal to it and read back nearly so."""
    largest = np.fmax.reduce(np.abs(vd - vs), axis=1)
    equal: Bools = largest < _ROUNDING * (1 + np.fmax.reduce(np.abs(vs), axis=1))
    if grid.axis == "Vg" and {"Vd_actual", "Vs_actual"} & set(grid.data.variables):
        labels = grid.labels()
        set_equal = grid.per_curve(labels["Vd"]) == grid.per_curve(labels["Vs"])
        equal = equal | (set_equal & (largest < _READ_BACK_ERROR))
    return equal


def _distinct(grid: Grid, name: str) -> tuple[Ints, list[str]]:
    """The distinct texts of a label, and which of them each curve has."""
    values = grid.per_point(grid.data.variables[name])[:, 0]
    if values.dtype.kind == "U" and (values == values[0]).all():
        values = values[:1]
    codes, texts = pd.factorize(values, use_na_sentinel=False)
    decoded = [text.decode() if isinstance(text, bytes) else str(text) for text in texts]
    return np.broadcast_to(codes, grid.size), decoded


def _given_polarity(grid: Grid) -> Floats:
    if "polarity" not in grid.data.variables:
        return np.full(grid.size, np.nan)
    codes, texts = _distinct(grid, "polarity")
    for text in texts:
        if text.lower() not in _SIGNS:
            raise UsageError(f"the polarity {text!r} is not known. Write n or p.")
    return np.array([_SIGNS[text.lower()] for text in texts])[codes]


def _assumptions(grid: Grid) -> dict[Flag, Bools]:
    """The flags named in `assumed`. Other names there are only a record."""
    if "assumed" not in grid.data.variables:
        return {}
    codes, texts = _distinct(grid, "assumed")
    lists = [text.split(";") for text in texts]
    names = {name for names in lists for name in names if name in KNOWN_FLAGS}
    return {
        KNOWN_FLAGS[name]: np.array([name in names for names in lists])[codes] for name in names
    }
