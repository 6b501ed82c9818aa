"""`threshold`: from two arrays to Vt, by the same path as files."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from vtkit_core import wording
from vtkit_core.arrays import Floats
from vtkit_core.errors import ReadError, UsageError, in_python, warn
from vtkit_core.extraction import run_plan
from vtkit_core.extraction.plan import Plan, make_plan
from vtkit_core.methods import Method
from vtkit_core.reading.frames import assemble_records
from vtkit_core.records import Column, Record
from vtkit_core.results import to_table
from vtkit_core.units import format_quantity
from vtkit_core.vocabulary import bare_unit, parse_value, recognise, unit_of
from vtkit_core.vocabulary.values import Value

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_MOST_SHOWN = 10  # curves
_OF_FILES = re.compile(
    r"(?:,| or) --(?:pattern|manifest)\b"
)  # remedies that arrays have no use for


def _argument(quantity: str) -> str:
    return quantity.lower() if quantity in ("Vg", "Vd", "Id") else quantity


def _as_argument(value: str) -> str:
    name, _, given = value.partition("=")
    return f"{_argument(name) or 'keywords'}={repr(given) * bool(given)}"


def _as_option(value: str) -> str:
    return wording.IN_PYTHON["--option"](value.partition(".")[2])


_SPELLINGS: wording.Spellings = {
    "--set": _as_argument,
    "--option": _as_option,
    "--map": lambda _: "a minus before vg and id",
    "-m": lambda value: f"method={value!r}" if value else "method=",
}


@dataclass(frozen=True, repr=False, eq=False)
class Threshold:
    """What `threshold` found. For one curve each attribute is a value, and for several an array.

    Every column of `table` is an attribute too, such as the method's outputs: `gm_max`, `swing`.
    A sweep that goes up and comes back gives two curves, told apart by `direction`.
    """

    table: pd.DataFrame
    sweeps: xr.DataTree
    _rows: pd.DataFrame
    _methods: Mapping[str, Method]
    _is_single: bool

    @property
    def vt(self) -> Any:
        """The threshold in V, as a signed gate-source voltage; NaN where there is none."""
        return self._column("vt")

    @property
    def sigma(self) -> Any:
        """One standard uncertainty of `vt`, in V."""
        return self._column("vt_sigma")

    @property
    def flags(self) -> Any:
        """The names of the flags: a tuple, or a list with a tuple for each curve."""
        names = [tuple(filter(None, text.split(";"))) for text in self.table["flags"]]
        return names[0] if self._is_single else names

    @property
    def outputs(self) -> dict[str, Any]:
        """The numbers that the method and the checks give beside Vt, in SI units."""
        names = [name for name in self._rows.attrs["outputs"] if name in self.table]
        return {name: self._column(name) for name in names if self.table[name].notna().any()}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the curve and the method's construction, and give the axes."""
        from vtkit_core.plots.construction import draw_constructions

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        if len(self._rows) > _MOST_SHOWN:
            warn(f"the picture shows the first {_MOST_SHOWN} of {len(self._rows)} curves.")
        draw_constructions(ax, self.sweeps, self._rows[:_MOST_SHOWN], self._methods)
        return ax

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "table" or name not in self.table:
            raise AttributeError(f"a Threshold has no {name!r}; see its .outputs and .table")
        return self._column(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.table.columns]

    def __float__(self) -> float:
        return float(self.table["vt"].item())

    def __repr__(self) -> str:
        rows = self.table[:_MOST_SHOWN].to_dict("records")
        names = [_name(row) * (not self._is_single) for row in rows]
        lines = [name + _outcome(row) for name, row in zip(names, rows, strict=True)]
        lines += [f"... {len(self.table)} curves in all"] * (len(self.table) > len(rows))
        return "\n".join([*lines, *(f"  {remark}" for remark in self._remarks())])

    def _column(self, name: str) -> Any:
        return self.table[name].tolist()[0] if self._is_single else self.table[name].to_numpy()

    def _remarks(self, *, notes: bool = True) -> list[str]:
        found = {name for text in set(self.table["flags"]) for name in text.split(";")}
        flags = [flag for name, flag in self._rows.attrs["flags"].items() if name in found]
        texts = [
            f"{flag.name} ({flag.severity}): {flag.explanation} {flag.remedy}"
            for flag in flags
            if notes or flag.severity != "note"
        ]
        with wording.spelling(_SPELLINGS):
            return [wording.worded(_OF_FILES.sub("", text)) for text in texts]


@in_python(_SPELLINGS)
def threshold(
    vg: ArrayLike,
    id: ArrayLike,
    vd: ArrayLike | str | None = None,
    method: str | Method | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    **values: Any,
) -> Threshold:
    """The threshold voltage of one transfer curve, or of a stack of them.

    vg       Gate voltages in V, in measured order: one row for all curves, or a row for each.
    id       Drain currents in A: one curve, an array with a row per curve, or a DataFrame with a
             column per curve. A Series that is named like "Id (uA)" is in that unit.
    vd       The drain voltage in V, signed. Without it, results that depend on it are flagged.
    method   A name or a `Method`. By default, the tangent that suits the curve's region.
    options  The method's options: {"i0": 300e-9}.
    values   What else is known: W, L, m, T, polarity, Vs, Vb, Rsd, ...; in SI units, or as text
             with a unit (W="10um", T="27C"). The source is at 0 V unless Vs is given.

    `vd` and each of `values` may hold one value for each curve. A result that must not be trusted
    as it stands also gives a `VtkitWarning`.
    """
    plan = _plan(method, options or {})
    gate, current = _stacks(vg, id)
    known = {"Vs": 0.0} | {
        _quantity(name): v for name, v in {**values, "vd": vd}.items() if v is not None
    }
    given = {name: _parsed(name, v) for name, v in known.items() if not np.ndim(v)}
    _doubt_units({"Vg": (vg, gate), "Id": (id, current), "T": (known.get("T"), given.get("T"))})
    count, points = current.shape
    columns = [
        Column("device", np.repeat(np.arange(count), points), quantity="device"),
        Column(_heading(vg, "vg"), gate.ravel(), quantity="Vg"),
        Column(_heading(id, "id"), current.ravel(), quantity="Id"),
        *(_column(name, v, count, points) for name, v in known.items() if name not in given),
    ]
    try:
        sweeps = assemble_records([Record(columns)], "arrays", given)
    except ReadError as error:
        raise UsageError(f"vg and id are no transfer curve: {error}") from None
    rows = _one_for_each_curve(to_table(run_plan(sweeps, plan), internal=True))
    is_shown = ~rows.columns.str.contains("^construction_|_nominal$|^node$|^position$|^source$")
    methods = {step.method.name: step.method for step in plan.steps}
    is_single = len(rows) == 1 and np.ndim(id) == 1
    found = Threshold(rows.loc[:, is_shown], sweeps, rows, methods, is_single)
    if remarks := found._remarks(notes=False):
        warn(" ".join(remarks))
    return found


def _plan(method: str | Method | None, options: Mapping[str, Any]) -> Plan:
    if method == "all" or not isinstance(method, str | Method | None):
        raise UsageError("method takes one method. vtkit_core.extract runs several.")
    name = method.name if isinstance(method, Method) else method
    full = {key if "." in key or not name else f"{name}.{key}": v for key, v in options.items()}
    plan = make_plan(method, full)
    return plan if method else plan.for_regions()


def _stacks(vg: ArrayLike, id: ArrayLike) -> tuple[Floats, Floats]:
    """Both as (curves, points)."""
    gate, current = _numbers(vg, "vg"), _numbers(id, "id")
    if len(gate) == 1 and gate.shape[1] == len(current) != current.shape[1]:
        current = current.T
    if gate.shape[1] != current.shape[1] or len(gate) not in (1, len(current)):
        shapes = f"vg has the shape {np.shape(vg)} and id {np.shape(id)}"
        raise UsageError(f"{shapes}. Give a gate voltage for each current.")
    return np.broadcast_to(gate, current.shape), current


def _numbers(given: ArrayLike, name: str) -> Floats:
    try:
        numbers: Floats = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise UsageError(f"{name} must hold numbers, in rows of one length.") from None
    if numbers.ndim not in (1, 2) or numbers.size < 2:
        raise UsageError(f"{name} has the shape {numbers.shape}. Give a curve, or a row per curve.")
    is_upright = isinstance(given, pd.DataFrame) or numbers.shape[1:] == (1,)
    return np.atleast_2d(numbers.T if is_upright else numbers)


def _heading(given: ArrayLike, default: str) -> str:
    """The name of a Series, if it gives the unit."""
    name = getattr(given, "name", None)
    known = recognise(name) if isinstance(name, str) else None
    return f"{default} ({known.unit})" if known and known.unit else default


def _doubt_units(quantities: Mapping[str, tuple[Any, Any]]) -> None:
    """Warn of numbers, each given as written and as parsed, that look to be in another unit."""
    for name, (written, numbers) in quantities.items():
        is_bare = not (numbers is None or isinstance(written, str) or _heading(written, ""))
        if is_bare and (unit := bare_unit(name, numbers)) not in ("", unit_of(name)):
            warn(f"{_argument(name)} is taken in {unit_of(name)}. If it is in {unit}, convert it.")


def _quantity(keyword: str) -> str:
    known = recognise(keyword)
    if not known or known.suffix or known.quantity in ("device", "Vg") or known.quantity[0] == "I":
        raise UsageError(f"threshold has no argument {keyword!r}. It takes W, L, T, polarity, ...")
    return known.quantity


def _parsed(name: str, value: Any) -> Value:
    try:
        return parse_value(name, value if isinstance(value, str) else float(value))
    except UsageError as error:
        raise UsageError(f"{_argument(name)}: {error}") from None


def _column(name: str, values: Any, count: int, points: int) -> Column:
    """A value for each curve or, of a single curve, for each point."""
    if np.shape(values) not in ((count,), (points,) * (count == 1), (count, points)):
        raise UsageError(f"{_argument(name)} takes one value, or one for each curve.")
    parsed = np.array([_parsed(name, value) for value in np.ravel(values).tolist()])
    unit = unit_of(name).replace("1", "")
    return Column(name, np.repeat(parsed, count * points // parsed.size), unit, quantity=name)


def _one_for_each_curve(rows: pd.DataFrame) -> pd.DataFrame:
    """In the order of the input. Where the region is unclear, the first method's result."""
    first = rows.drop_duplicates(["node", "position"])
    number = first["device"].str.extract(r"(\d+)")[0].astype(int).to_numpy()
    return first.iloc[np.argsort(number, kind="stable")].reset_index(drop=True)


def _name(row: Mapping[str, Any]) -> str:
    return " ".join(filter(None, ("curve", row["device"], row.get("direction")))) + ": "


def _outcome(row: Mapping[str, Any]) -> str:
    value = "no Vt" if np.isnan(row["vt"]) else f"Vt = {1e3 * row['vt']:.1f}"
    error = (
        ""
        if not np.isfinite(row["vt"] + row["vt_sigma"])
        else f" ± {math.ceil(1e4 * row['vt_sigma']) / 10}"
    )
    bias = "" if np.isnan(row["Vd"]) else f", Vd = {format_quantity(row['Vd'], 'V')}"
    grade = f" [{row['severity']}]" * (row["severity"] in ("warning", "invalid"))
    unit = " mV" * (not np.isnan(row["vt"]))
    return f"{value}{error}{unit} by {row['method']} ({row['polarity']}-type{bias}){grade}"
