"""The error to expect from a load and an ADC, by carrying the ADC's errors through the fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from vtkit_core import UsageError
from vtkit_methods.models.wan_kerkhoff import WAN_KERKHOFF
from vtkit_methods.onchip.circuit import LoadLine, loaded_model, noise_gains, offset_coupling
from vtkit_methods.onchip.threshold import POOR_LOAD, is_poor_load

_E6 = (1.0, 1.5, 2.2, 3.3, 4.7, 6.8)
# On the model's own curves the error goes on falling with the load. On real ones the model's
# misfit takes over, so the choice stays within these swings.
_GOOD_SWING = (0.80, 0.93)


@dataclass(frozen=True)
class Bench:
    """An n-type device in Wan-Kerkhoff `parameters` (β of the whole device), and its gate sweep."""

    parameters: Mapping[str, float]
    supply: float
    temperature: float
    steps: int

    def usual_loads(self) -> list[float]:
        """Standard values, from far too small to far too large."""
        on = np.asarray(self.supply)
        current = WAN_KERKHOFF.current(on, on, 0 * on, self.temperature, **self.parameters)
        if not (current > 0 and self.parameters["vt0"] < self.supply):
            raise UsageError(f"the device does not turn on at {on} V. Check --supply and vt0.")
        natural = self.supply / float(current)
        decades = np.floor(np.log10(natural)) + np.arange(-1, 3)
        loads = [float(f"{value}e{decade:.0f}") for decade in decades for value in _E6]
        return [load for load in loads if natural / 4 < load < 30 * natural]

    def line(self, load: float) -> LoadLine:
        """The sweep that a perfect ADC would give."""
        vgs = np.linspace(0, self.supply, self.steps)
        bias = vgs, self.supply - vgs, 0 * vgs, np.asarray(self.temperature)
        drop = loaded_model(self.supply).current(*bias, **self.loaded(load))
        return LoadLine(vgs, drop, self.supply, self.temperature)

    def loaded(self, load: float) -> dict[str, float]:
        """The parameters that a fit of that sweep would find."""
        return {**self.parameters, "beta": self.parameters["beta"] * load}


def errors(
    line: LoadLine, values: Mapping[str, float], bits: int, inl: float, dnl: float
) -> tuple[float, float, float]:
    """The rms error of one Vth0, that of a pair's shift, and the random part of the first.

    The ADC spans the supply.

    `dnl` is the rms error of a code's width, in LSB. `inl` is the largest smooth departure from a
    straight line, in LSB, taken to be a bow or an S with equal chance. Being the same in all four
    sweeps of a shift, it cancels there.
    """
    step = line.supply / 2**bits
    line = replace(line, step=step).moving()
    if len(line.vgs) <= len(values) + 2:
        return np.nan, np.nan, np.nan
    gain, of_offset = noise_gains(line, values)
    random = step * np.sqrt(1 / 12 + dnl**2 / 2) * np.linalg.norm(gain)
    position = 2 * line.drop / line.supply - 1
    bow = 1 - position**2
    smooth = inl * step * np.hypot(gain @ bow, gain @ (1.5 * np.sqrt(3) * position * bow))
    shift = 2 * random * offset_coupling(gain, of_offset)[1]
    return float(np.hypot(random, smooth / np.sqrt(2))), float(shift), float(random)


def plan(
    bench: Bench,
    loads: Sequence[float],
    bits: Sequence[int],
    inl: Sequence[float] = (0.0,),
    dnl: Sequence[float] = (0.0,),
) -> Iterator[dict[str, Any]]:
    """A row for each ADC and load. One load, the same for every ADC, is `chosen`, if any suits."""
    lines = {load: bench.line(load) for load in loads}
    low, high = _GOOD_SWING
    good = [load for load, line in lines.items() if low <= line.swing <= high]
    best_case = {load: errors(lines[load], bench.loaded(load), max(bits), 0, 0)[0] for load in good}
    best = min(best_case, key=best_case.__getitem__, default=None)
    for adc, load in product(product(bits, inl, dnl), loads):
        line = lines[load]
        single, shift, noise = errors(line, bench.loaded(load), *adc)
        yield {
            **dict(zip(("adc_bits", "inl", "dnl"), adc, strict=True)),
            "load": load,
            "swing": line.swing,
            "vt_error": single,
            "delta_vt_error": shift,
            "chosen": "yes" if load == best else "",
            "flags": POOR_LOAD.name if is_poor_load(line.swing, single, noise) else "",
        }
