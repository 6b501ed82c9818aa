"""Sweeps computed from a model family, with the imperfections of real devices and instruments."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vtkit_core import Column, Floats, ModelFamily, Record, Status, UsageError, check_limit
from vtkit_core.analysis import guarded
from vtkit_core.vocabulary import ROOM_TEMPERATURE


@dataclass(frozen=True)
class Devices:
    """`count` transistors of each (W, L). `parameters` are signed and hold at 300 K.

    `mismatch` is the standard deviation of Vt of a device of 1 µm², and falls with √(W·L).
    """

    family: ModelFamily
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    polarity: Literal["n", "p"] = "n"
    sizes: Sequence[tuple[float, float]] = ((10e-6, 1e-6),)
    count: int = 1
    mismatch: float = 0.0


@dataclass(frozen=True)
class Drift:
    """The conditions to visit, and how far each raises |Vt|.

    `tempco` is per kelvin from 300 K; `ageing` and `dose_shift` are the shifts at the largest
    stress time and dose. `exponents` scale parameters by (T/300 K)^exponent.
    """

    temperatures: Sequence[float] = (ROOM_TEMPERATURE,)
    tempco: float = 0.0
    exponents: Mapping[str, float] = field(default_factory=dict)
    stress_times: Sequence[float] = ()
    ageing: float = 0.0
    ageing_exponent: float = 0.2
    doses: Sequence[float] = ()
    dose_shift: float = 0.0

    def conditions(self) -> Iterator[tuple[dict[str, float], float]]:
        """The labels of each condition, and the rise of |Vt| there."""
        axes = {"T": self.temperatures, "stress_time": self.stress_times, "dose": self.doses}
        axes = {name: values for name, values in axes.items() if len(values)}
        for point in itertools.product(*axes.values()):
            at = dict(zip(axes, map(float, point), strict=True))
            shift = self.tempco * (at["T"] - ROOM_TEMPERATURE)
            if time := at.get("stress_time"):
                shift += self.ageing * (time / max(self.stress_times)) ** self.ageing_exponent
            if dose := at.get("dose"):
                shift += self.dose_shift * dose / max(self.doses)
            yield at, shift


@dataclass(frozen=True)
class Meter:
    """Gaussian noise, relative and in A, then an ADC of `bits` for |Id| up to `full_scale`."""

    noise: float = 0.0
    floor: float = 0.0
    bits: int | None = None
    full_scale: float = 1e-3

    def read(self, current: Floats, random: "np.random.Generator") -> Column:
        """The Id column as this meter would report it, with overflow marked."""
        relative, absolute = random.standard_normal((2, *current.shape))
        reading = current * (1 + self.noise * relative) + self.floor * absolute
        if self.bits is None:
            return Column("Id", reading)
        step, top = self.full_scale / 2**self.bits, 2**self.bits - 1
        codes = np.round(reading / step)
        overflow = np.abs(codes) > top
        status = overflow * Status.OVERFLOW.value if overflow.any() else None
        return Column("Id", codes.clip(-top, top) * step + 0.0, status=status)


def bias_grid(axes: Mapping[str, Floats]) -> dict[str, Floats]:
    """Every combination of the voltages, with the longest axis swept. "Vds" ties Vd to Vs."""
    check_limit("grid_points", math.prod(map(len, axes.values())), "the number of bias points")
    names = sorted(axes, key=lambda name: (len(axes[name]), name == "Vg"))
    mesh = np.meshgrid(*(axes[name] for name in names), indexing="ij")
    grid = {name: values.ravel() for name, values in zip(names, mesh, strict=True)}
    if "Vds" in grid:
        grid["Vd"] = np.round(grid["Vs"] + grid.pop("Vds"), 12)
    return grid


def simulate(
    devices: Devices, grid: Mapping[str, Floats], drift: Drift, meter: Meter, seed: int = 0
) -> Iterator[Record]:
    """A record for each device and condition. Its header says what was put in."""
    family, sign = guarded(devices.family), {"n": 1.0, "p": -1.0}[devices.polarity]
    nominal = family.defaults | family.parse(devices.parameters, sign)
    sizes = [size for size in devices.sizes for _ in range(devices.count)]
    conditions = list(drift.conditions())
    check_limit("grid_points", len(sizes) * len(conditions) * len(grid["Vg"]), "the simulation")
    # Two streams, so that a seed gives the same devices whatever is measured on them.
    makers, noise = np.random.default_rng(seed).spawn(2)
    vg, vd, vs = (sign * (grid[name] - grid["Vb"]) for name in ("Vg", "Vd", "Vs"))
    for number, (width, length) in enumerate(sizes, 1):
        offset = devices.mismatch * 1e-6 / math.sqrt(width * length) * makers.standard_normal()
        name = f"{devices.polarity}mos{number:0{len(str(len(sizes)))}}"
        identity = {"device": name, "polarity": devices.polarity, "W": width, "L": length}
        identity["simulated"] = family.name  # a label outlives the header in every format
        for labels, shift in conditions:
            values = dict(nominal)
            for key, exponent in drift.exponents.items():
                values[family.parameter(key).name] *= (labels["T"] / ROOM_TEMPERATURE) ** exponent
            square = family.current(vg - shift - offset, vd, vs, np.asarray(labels["T"]), **values)
            if not np.isfinite(square).all():
                raise UsageError(f"{family.name} has no finite current here. Check the values.")
            columns = [Column(key, grid[key]) for key in ("Vg", "Vd", "Vs", "Vb")]
            columns.append(meter.read(sign * width / length * square, noise))
            used = (f"{p.name}={p.mirrored(values[p.name], sign):g}" for p in family.parameters)
            header = (
                f"Simulated by vtkit, not measured. Model {family.name}: {' '.join(used)}; "
                f"vt_shift={sign * (shift + offset) + 0.0:.9f} V; seed {seed}."
            )
            yield Record(columns, {**identity, **labels}, header)  # type: ignore[dict-item]
