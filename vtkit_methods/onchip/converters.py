"""The supply, the DAC and the ADC: from what a log holds to volts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vtkit_core import Floats, ReadError, UsageError
from vtkit_core.vocabulary import parse_quantity
from vtkit_methods.onchip.columns import Signal

_MOST_VOLTS = 1.5  # in supplies


@dataclass(frozen=True)
class Converters:
    """`settings` by the names in `names.SETTINGS`, as numbers or as the user wrote them."""

    settings: Mapping[str, float | str]

    @property
    def supply(self) -> float:
        if (supply := self._number("supply", unit="V")) is None:
            raise UsageError("the supply voltage is not stated. Give it, as in --supply 1.2.")
        return supply

    def bits(self, kind: str) -> float | None:
        bits = self._number(f"{kind}_bits", "bits")
        if bits and not (bits <= 32 and bits % 1 == 0):
            raise UsageError(f"the {kind.upper()} cannot have {bits:g} bits. Give 1 to 32.")
        return bits

    def step(self, kind: str) -> float:
        """The volts of one code of the "dac" or the "adc"; 0 if its bits are not known."""
        bits = self.bits(kind)
        span = self._number(f"{kind}_range", "range", unit="V") or self.supply
        return span / (2**bits - ("top_code" in self.settings)) if bits else 0.0

    def scale(self, kind: str, signal: Signal) -> float:
        """What takes the values of the "dac" or "adc" column to volts."""
        values = signal.values[np.isfinite(signal.values)]
        largest, name = np.abs(values).max(initial=0), signal.name
        is_large = largest * (signal.scale or 1) > _MOST_VOLTS * self.supply
        if signal.scale and is_large:
            cause = f"{name} reaches {largest:g}, far beyond the supply of {self.supply:g} V"
            raise ReadError(cause, "Correct --supply, or the unit in the column's name")
        if signal.scale or (signal.scale is None and not is_large):
            return signal.scale or 1.0
        if signal.scale is None and largest < 16:
            cause = f"{name} reaches {largest:g}, far beyond the supply of {self.supply:g} V"
            raise ReadError(cause, f"Correct --supply, or call the column {kind}_code")
        if not (bits := self.bits(kind)):
            raise UsageError(
                f"{name} holds codes, and the {kind.upper()}'s bits are not stated. Give them, as "
                f"in --{kind}-bits 12; if it holds millivolts, call it {kind}_mV."
            )
        if largest > 2**bits:
            cause = f"{name} reaches {largest:g}, which is no code of {bits:g} bits"
            raise ReadError(cause, f"Correct --{kind}-bits")
        return self.step(kind)

    def offset(self, scale: float) -> float | None:
        """The ADC's offset in V. A bare number has the unit of the ADC's column: `scale` volts."""
        text = str(self.settings.get("adc_offset", "auto")).strip()
        if text == "auto":
            return None
        if codes := re.fullmatch(r"(.*?)\s*(lsb|codes?|counts?)", text, re.IGNORECASE):
            if not self.step("adc"):
                raise UsageError(f"an offset of {text} needs the ADC's bits. Give --adc-bits.")
            return parse_quantity(codes[1]) * self.step("adc")
        offset = parse_quantity(text, "V") * (1.0 if text[-1].isalpha() else scale)
        if abs(offset) > self.supply / 2:
            raise UsageError(f"an offset of {text} is {offset:g} V. Write it like 3LSB or 2mV.")
        return offset

    def calibration(self, readings: Floats) -> float | None:
        """The offset, from readings in V of a rail. None if the ADC may have clipped them."""
        reading, step = float(np.mean(readings)), self.step("adc")
        if np.isclose(readings, 0.0).any() or np.isclose(readings, self.supply - step).any():
            return None
        return reading - self.supply * round(reading / self.supply)

    def _number(self, *names: str, unit: str = "") -> float | None:
        for name in names:
            if name in self.settings:
                if (value := parse_quantity(self.settings[name], unit)) <= 0:
                    raise UsageError(f"{name.replace('_', ' ')} is {value:g}. Give it above zero.")
                return value
        return None
