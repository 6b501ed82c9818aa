"""What a model family declares: a drain-current function, its parameters and a starting guess."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vtkit_core.arrays import Floats
from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.units import ROOM_TEMPERATURE, parse_quantity


@dataclass(frozen=True)
class Parameter:
    """A keyword argument of a model, with its value and bounds for an n-type device.

    signed        Changes sign for a p-type device, as a threshold voltage does.
    drain_effect  Shows only between drain biases: with a single one, a fit holds it at `default`.
    """

    name: str
    default: float
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf
    description: str = ""
    signed: bool = False
    drain_effect: bool = False

    def __post_init__(self) -> None:
        if not self.low <= self.default <= self.high or self.low == self.high:
            raise ValueError(f"the default of {self.name} must lie between two distinct bounds")

    def mirrored(self, value: float, polarity: float) -> float:
        """The value of a device of this polarity (+1 or -1) as an n-type one, and the way back."""
        return value * polarity if self.signed else value


@dataclass(frozen=True)
class ModelFamily:
    """A compact model. Its functions see an n-type device of one square (m·W/L = 1).

    Voltages refer to the body and broadcast against each other; `t` is in K.

    current    `current(vg, vd, vs, t, **parameters)`: the drain current in A.
    guess      `guess(vg, vd, vs, t, id)`: starting values from measured points, by name. Those
               left out start at their default.
    jacobian   Like `current`, giving dId/d(parameter) by name. Without it, finite differences.
    threshold  `threshold(vs, t, **parameters)`: the gate-source Vt, reported by a fit as `vt`.
    decades    Over how many decades below each curve's largest current a fit weighs relative
               errors. With 0, for a model of strong inversion only, it weighs absolute errors.
               A pair gives the number for one drain bias and that for several.
    """

    name: str
    description: str
    current: Callable[..., Floats]
    parameters: tuple[Parameter, ...]
    guess: Callable[..., Mapping[str, float]] | None = None
    jacobian: Callable[..., Mapping[str, Floats]] | None = None
    threshold: Callable[..., float] | None = None
    reference: str = ""
    decades: float | tuple[float, float] = 4.0

    def __post_init__(self) -> None:
        names = [parameter.name for parameter in self.parameters]
        if not names or len(set(names)) < len(names):
            raise ValueError(f"the model {self.name} needs parameters with distinct names")

    @property
    def defaults(self) -> dict[str, float]:
        """Every parameter's default."""
        return {parameter.name: parameter.default for parameter in self.parameters}

    def parameter(self, name: str) -> Parameter:
        """The parameter of that name."""
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise unknown_name(f"{self.name} parameter", name, self.defaults)

    def weighing(self, decades: float) -> "ModelFamily":
        """The same family, to be fitted over another number of decades."""
        if not 0 <= decades <= 30:
            raise UsageError(f"a fit cannot weigh {decades:g} decades. Give a number from 0 to 30.")
        return replace(self, decades=decades)

    def parse(self, given: Mapping[str, float | str], polarity: float = 1.0) -> dict[str, float]:
        """A user's values ("80n"; signed ones with their sign) as those of the n-type device."""
        values = {}
        for name, text in given.items():
            parameter = self.parameter(name)
            values[name] = parameter.mirrored(parse_quantity(text, parameter.unit), polarity)
            if not parameter.low <= values[name] <= parameter.high:
                ends = (parameter.mirrored(x, polarity) for x in (parameter.low, parameter.high))
                low, high = sorted(ends)
                limits = f"{low:g} to {high:g} {parameter.unit}".strip()
                raise UsageError(f"{name}={text} is out of range. Give a value from {limits}.")
        return values

    def evaluate(
        self,
        vg: ArrayLike,
        vd: ArrayLike,
        vs: ArrayLike = 0.0,
        vb: ArrayLike = 0.0,
        *,
        temperature: ArrayLike = ROOM_TEMPERATURE,
        aspect: ArrayLike = 1.0,
        polarity: Literal["n", "p"] = "n",
        parameters: Mapping[str, float | str] | None = None,
    ) -> Floats:
        """The current into the drain of an n-type or p-type device, for node voltages."""
        sign = {"n": 1.0, "p": -1.0}[polarity]
        voltages = (sign * np.subtract(node, vb, dtype=float) for node in (vg, vd, vs))
        values = self.defaults | self.parse(parameters or {}, sign)
        square = self.current(*voltages, np.asarray(temperature, dtype=float), **values)
        return np.asarray(sign * np.asarray(aspect, dtype=float) * square)
