"""One device's least-squares problem: residuals as functions of the free parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.fitting.points import Points
from vtkit_core.models import ModelFamily


class Problem:
    """Residuals and their Jacobian as functions of z, the free parameters on a scale near 1.

    Currents are compared as asinh(Id/crossover): linearly below the crossover and logarithmically
    above it. Unlike a logarithm, that is defined for the zero and negative readings of an off
    transistor. A family with no `decades` gets plain linear least squares.
    """

    def __init__(
        self, family: ModelFamily, points: Points, start: Mapping[str, float], free: Sequence[str]
    ) -> None:
        self.family, self.points, self.start, self.free = family, points, dict(start), list(free)
        decades = np.broadcast_to(family.decades, 2)[int(points.several_drain_biases)]
        self.crossover = points.crossover(decades) if decades else None
        self.leakage = np.zeros_like(points.id)
        self._target = self._scaled(points.id)
        self.evaluations = 0
        parameters = [family.parameter(name) for name in free]
        self.is_log = np.array([p.low > 0 and p.high >= 100 * p.low for p in parameters], bool)
        self.size = np.array([abs(p.default) or min(p.high - p.low, 1.0) for p in parameters])
        self.low = self.encode({p.name: p.low for p in parameters})
        self.high = self.encode({p.name: p.high for p in parameters})
        self._latest: tuple[bytes | None, Floats] = (None, points.id)
        self._slopes: tuple[bytes | None, Floats] = self._latest

    def encode(self, values: Mapping[str, float]) -> Floats:
        """z for these values."""
        z: Floats = np.array([values[name] for name in self.free], dtype=float) / self.size
        z[self.is_log] = np.log(z[self.is_log])
        return z

    def decode(self, z: Floats) -> dict[str, float]:
        """The values of all parameters, held ones too."""
        values = np.exp(z, where=self.is_log, out=z.copy()) * self.size
        return self.start | dict(zip(self.free, values.tolist(), strict=True))

    def stretch(self, z: Floats) -> Floats:
        """d(value)/dz."""
        return np.asarray(np.exp(z * self.is_log) * self.size)

    def current(self, z: Floats) -> Floats:
        """The model's current. The last answer is kept, since the Jacobian asks for it again."""
        if self._latest[0] != z.tobytes():
            self.evaluations += 1
            square = self.family.current(*self.points.bias, **self.decode(z))
            self._latest = z.tobytes(), self.points.aspect * square + self.leakage
        return self._latest[1]

    def _scaled(self, current: Floats) -> Floats:
        if self.crossover is None:
            return current / self.points.largest
        return np.asarray(np.arcsinh(current / self.crossover))

    def unit(self, z: Floats) -> Floats | float:
        """The current that makes one unit of residual, at each point."""
        if self.crossover is None:
            return self.points.largest / self.points.weight
        return np.asarray(np.hypot(self.current(z), self.crossover) / self.points.weight)

    def residual(self, z: Floats) -> Floats:
        """Model minus data, on the scale of the comparison."""
        return (self._scaled(self.current(z)) - self._target) * self.points.weight

    def jacobian(self, z: Floats) -> Floats:
        """d(residual)/dz, of shape (points, free parameters)."""
        if self._slopes[0] != z.tobytes():
            self._slopes = z.tobytes(), self._jacobian(z)
        return self._slopes[1]

    def _jacobian(self, z: Floats) -> Floats:
        unit = self.unit(z)
        if self.family.jacobian is None:
            columns = np.array([self._difference(z, index) for index in range(len(z))])
        else:
            self.evaluations += 1
            by_name = self.family.jacobian(*self.points.bias, **self.decode(z))
            columns = np.array([by_name[name] for name in self.free])
            columns = (columns.T * self.points.aspect * self.stretch(z)).T
        columns = columns.reshape(len(z), len(self.points.id)) / unit
        return np.asarray(np.where(np.isfinite(columns), columns, 0.0).T)

    def allow_for_leakage(self, z: Floats) -> bool:
        """Add to the model the steady current that each curve shows where the channel is off.

        Left to the channel, a leak of a thousandth of the on current would move Vt by 6 mV.
        """
        if self.crossover is None:
            return False
        channel, points = self.current(z), self.points
        for span in points.spans:
            off = channel[span] < 0.1 * points.floor[span]
            excess = (points.id[span] - channel[span])[off]
            if len(excess) < 4:
                continue
            # What counts is the level where the channel opens. A current that grows towards
            # there is the channel's own tail, and no leak.
            first, last = np.array_split(excess, 2)
            level, error = float(np.median(last)), np.std(last) / np.sqrt(len(last))
            is_clear = abs(level) > max(3 * error, points.resolution)
            if is_clear and abs(level) < 1.5 * abs(np.median(first)) + error:
                self.leakage[span] = level
        self._latest = self._slopes = (None, channel)
        return bool(self.leakage.any())

    def _difference(self, z: Floats, index: int) -> Floats:
        step = 1e-5 * max(abs(z[index]), 1.0) * (np.arange(len(z)) == index)
        above, below = np.minimum(z + step, self.high), np.maximum(z - step, self.low)
        return np.asarray((self.current(above) - self.current(below)) / (above - below)[index])


def pose(
    family: ModelFamily, points: Points, fixed: Mapping[str, float], shared: Sequence[str] = ()
) -> Problem:
    """The problem of fitting all but the `fixed` parameters, from the family's own guess."""
    start = family.defaults
    if family.guess:
        start |= family.guess(*points.bias, points.id / points.aspect)
    free = []
    for parameter in family.parameters:
        value = start[parameter.name] if np.isfinite(start[parameter.name]) else parameter.default
        start[parameter.name] = float(np.clip(value, parameter.low, parameter.high))
        if parameter.name in fixed:
            start[parameter.name] = fixed[parameter.name]
        elif parameter.drain_effect and not (
            points.several_drain_biases or parameter.name in shared
        ):
            start[parameter.name] = parameter.default
        else:
            free.append(parameter.name)
    return Problem(family, points, start, free)
