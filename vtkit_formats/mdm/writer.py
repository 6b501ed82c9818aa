"""Writing one grid of sweeps as MDM, at full precision."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import Floats, UsageError, warn
from vtkit_core.commands import WRITING_PROGRESS
from vtkit_core.vocabulary import (
    CURRENTS,
    PROVENANCE,
    VOLTAGES,
    ZERO_CELSIUS,
    is_sweep,
    nodes,
    swept_terminal,
)
from vtkit_formats.mdm.remarks import Remark

if TYPE_CHECKING:
    import xarray as xr

_VALUE_NAMES = {"W": "MAIN.W", "L": "MAIN.L", "m": "MAIN.M", "T": "TEMP", "polarity": "TYPE"}


@dataclass
class _Plan:
    """Header lines by section; `levels` of each variable, innermost first; `columns` by curve."""

    user_inputs: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    levels: dict[str, list[float]] = field(default_factory=dict)
    columns: dict[str, Floats] = field(default_factory=dict)


def write(data: xr.DataTree, path: Path) -> None:
    """Voltages become IC-CAP's inputs, and other dimensions its user inputs."""
    sweeps = _only_grid(data)
    swept = swept_terminal(sweeps)
    stepped = [name for name in VOLTAGES if name != swept and sweeps.sizes.get(name, 1) > 1]
    others = [
        str(d) for d in sweeps["Id"].dims if sweeps.sizes[d] > 1 and d not in (swept, *stepped)
    ]
    order = [*others, *stepped[::-1], swept]
    sweeps = sweeps.squeeze([d for d in sweeps["Id"].dims if d not in order])
    is_down = _by_curve(sweeps, "sweep_order", order)[:, 0] == "down"
    if is_down[0]:
        sweeps = sweeps.isel({swept: slice(None, None, -1)})
    plan = _Plan()
    _add_voltages(plan, sweeps, order, stepped)
    _add_currents(plan, sweeps, order)
    for rank, name in enumerate(others[::-1], 1):
        key, levels = _user_input(name, sweeps[name].to_numpy())
        # Two labels may differ only in their case, or in letters that MDM does not have.
        while key.lower() in {*map(str.lower, plan.levels), *plan.columns}:
            key += "_"
        plan.levels[key] = levels
        plan.user_inputs.append(f"{key:<10} {_sweep(plan.levels[key], rank)}")
    names = list(plan.levels)[::-1]
    steps = product(*(plan.levels[name] for name in names))
    curves = [dict(zip(names, at, strict=True)) for at in steps]
    common, remarks = _remarks(sweeps, order, curves, is_down != is_down[0])
    values = [_value(name, common.pop(name)) for name in _VALUE_NAMES if name in common]
    lines = [line for remark in (Remark(values=common), *remarks) for line in remark.lines()]
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in ("! VERSION = 6.00", *lines))
        file.writelines(f"{line}\n" for line in _header(plan, values))
        file.writelines(f"{line}\n" for line in _blocks(plan, curves))


def _only_grid(data: xr.DataTree) -> xr.Dataset:
    ((_, node),) = nodes(data)
    if not is_sweep(node):
        raise UsageError("MDM is written only for transistor sweeps. Convert to .nc or .csv.")
    return node


def _by_curve(sweeps: xr.Dataset, name: str, order: list[str]) -> NDArray[Any]:
    """A variable as (curves, points); NaN if there is none."""
    sizes = {dimension: sweeps.sizes[dimension] for dimension in order}
    if name not in sweeps.variables:
        return np.full(list(sizes.values()), np.nan).reshape(-1, sizes[order[-1]])
    variable = sweeps.variables[name]
    spread = variable.set_dims(sizes)  # type: ignore[no-untyped-call]
    return np.asarray(spread).reshape(-1, sizes[order[-1]])


def _add_voltages(plan: _Plan, sweeps: xr.Dataset, order: list[str], stepped: list[str]) -> None:
    swept = order[-1]
    for name in dict.fromkeys([swept, *stepped, *VOLTAGES]):
        key, source = name.lower(), f"V  {name[1].upper()} GROUND DEFAULT"
        nominal, true = (_by_curve(sweeps, n, order) for n in (name, f"{name}_actual"))
        is_known = bool(np.isfinite(true).any())
        if name == swept or name in stepped:
            levels = sweeps[name].to_numpy().tolist()
            if not np.isfinite(levels).all():
                raise UsageError(f"MDM needs every step of {name}, but one is unknown. Use --set.")
            plan.inputs.append(f"{key:<10} {source} 0 {_sweep(levels, len(plan.inputs) + 1)}")
            if name == swept:
                plan.columns[key] = nominal
            else:
                plan.levels[key] = levels
        elif (nominal == nominal[0, 0]).all():
            plan.inputs.append(f"{key:<10} {source} 0 CON {float(nominal[0, 0])!r}")
            plan.levels[key] = [float(nominal[0, 0])]
        elif is_known and (tie := _tie(true, plan.columns[swept.lower()])):
            plan.inputs.append(f"{key:<10} {source} 0 SYNC {tie} {swept.lower()}")
            plan.columns[key], is_known = true, False
        elif is_known or np.isfinite(nominal).any():
            plan.outputs.append(f"{key:<10} {source} M")
            plan.columns[key], is_known = true if is_known else nominal, False
        elif name != "Vb":
            warn(f"{name} is unknown, so the MDM file lacks it. Give it with --set {name}=...")
        if is_known:  # read back, beside the level that was forced
            plan.outputs.append(f"{key + '_actual':<10} {source} M")
            plan.columns[f"{key}_actual"] = true
    # IC-CAP expects the sources that move along a curve in its first columns.
    moving = [line.split()[0] for line in plan.inputs]
    plan.columns = dict(sorted(plan.columns.items(), key=lambda item: item[0] not in moving))


def _add_currents(plan: _Plan, sweeps: xr.Dataset, order: list[str]) -> None:
    for name in (name for name in CURRENTS if name in sweeps):
        plan.outputs.append(f"{name.lower():<10} I  {name[1].upper()} GROUND DEFAULT M")
        plan.columns[name.lower()] = _by_curve(sweeps, name, order)
    if gaps := sum(np.isnan(column).sum() for column in plan.columns.values()):
        warn(f"MDM has no empty cell: {gaps} values are written as NaN, which IC-CAP may refuse.")
    if extra := [str(name) for name in sweeps.data_vars if name not in (*CURRENTS, "status")]:
        warn(f"the MDM file holds voltages and currents; {', '.join(extra)} is left out.")


def _tie(follower: Floats, master: Floats) -> str:
    """The ratio and offset of a terminal that follows the swept one in a straight line, or ""."""
    if master.shape[1] < 2 or not np.isfinite(follower).all():
        return ""
    ratio, offset = np.round(np.polyfit(master[0], follower[0], 1), 9) + 0.0
    return f"{ratio} {offset}" if np.allclose(follower, ratio * master + offset, 0, 1e-6) else ""


def _sweep(levels: list[float], rank: int) -> str:
    step = float(f"{(levels[-1] - levels[0]) / max(len(levels) - 1, 1):.12g}")
    if len(levels) > 2 and np.allclose(np.diff(levels), step, 1e-9, 0):
        return f"LIN {rank} {levels[0]!r} {levels[-1]!r} {len(levels)} {step!r}"
    return f"LIST {rank} {len(levels)} {' '.join(map(repr, levels))}"


def _user_input(name: str, labels: NDArray[Any]) -> tuple[str, list[float]]:
    """MDM steps only through numbers, so names are counted, and spelled out in the remarks."""
    key = re.sub(r"\W", "_", name, flags=re.ASCII)
    if labels.dtype.kind not in "fiu" or not np.isfinite(labels).all():
        return f"{key}_number", list(range(1, len(labels) + 1))
    return ("TEMP", list(map(_celsius, labels))) if name == "T" else (key, labels.tolist())


def _celsius(kelvin: float) -> float:
    return float(Decimal(repr(float(kelvin))) - Decimal(repr(ZERO_CELSIUS)))


def _remarks(
    sweeps: xr.Dataset, order: list[str], curves: list[dict[str, float]], backwards: NDArray[Any]
) -> tuple[dict[str, float | str], list[Remark]]:
    """The labels that all curves share, and a remark for each curve."""
    skipped = {*VOLTAGES, *(f"{name}_actual" for name in VOLTAGES), *PROVENANCE} - {"assumed"}
    remarks = [Remark(at, backwards=bool(b)) for at, b in zip(curves, backwards, strict=True)]
    common: dict[str, float | str] = {}
    for name in (str(name) for name in sweeps.coords if name not in skipped):
        if f"{name}_actual" in sweeps.coords:
            continue
        labels = _by_curve(sweeps, name, order)
        if order[-1] in sweeps[name].dims:
            warn(f"{name} varies along a sweep; the MDM file has its first value only.")
        # NaN, which differs from itself, and "" stand for unknown.
        given = [label if label == label else "" for label in labels[:, 0].tolist()]
        targets = [common] if len(set(given)) == 1 else [remark.values for remark in remarks]
        for values, label in zip(targets, given, strict=False):
            if label != "":
                values[name.removesuffix("_actual")] = label
    status = np.nan_to_num(_by_curve(sweeps, "status", order))
    for curve, point in np.argwhere(status).tolist():
        remarks[curve].status.append((point, int(status[curve, point])))
    return common, remarks


def _value(name: str, value: float | str) -> str:
    if name == "polarity":
        value = 1 if value == "n" else -1
    return f'{_VALUE_NAMES[name]} "{_celsius(float(value)) if name == "T" else value}"'


def _header(plan: _Plan, values: list[str]) -> Iterator[str]:
    yield "BEGIN_HEADER"
    sections = ("USER_INPUTS", "ICCAP_INPUTS", "ICCAP_OUTPUTS", "ICCAP_VALUES")
    contents = (plan.user_inputs, plan.inputs, plan.outputs, values)
    for section, lines in zip(sections, contents, strict=True):
        yield from [f" {section}", *(f"  {line}" for line in lines)] if lines else []
    yield "END_HEADER"


def _blocks(plan: _Plan, curves: list[dict[str, float]]) -> Iterator[str]:
    for index, levels in enumerate(curves):
        yield from ("", "BEGIN_DB")
        for key, level in levels.items():
            tag = "ICCAP_VAR" if key.capitalize() in VOLTAGES else "USER_VAR"
            yield f" {tag} {key:<10} {level!r}"
        yield from ("", " #" + " ".join(f"{key:<15}" for key in plan.columns).rstrip())
        for row in zip(*(column[index].tolist() for column in plan.columns.values()), strict=True):
            yield "  " + " ".join(f"{value!r:<15}" for value in row).rstrip().replace("nan", "NaN")
        yield "END_DB"
        WRITING_PROGRESS.get()(index + 1, len(curves))
