"""The measured points of one device, and the scale on which a model is compared with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vtkit_core.arrays import Floats, Ints
from vtkit_core.curves import Curves

SAME_BIAS = 5e-3  # V: drain voltages closer than this are one bias, or no bias


@dataclass(frozen=True)
class Points:
    """Points of an n-type device, curve after curve, each from its off end.

    A residual counts `weight` times.
    """

    vg: Floats
    vd: Floats
    vs: Floats
    t: Floats
    id: Floats
    curve: Ints
    aspect: float = 1.0
    weight: Floats | float = 1.0

    @classmethod
    def from_curves(cls, family: Sequence[Curves]) -> "Points":
        """All points of a device's curves, with voltages that refer to the body."""
        blocks, first = [], 0
        for curves in family:
            vs = -np.nan_to_num(curves.vbs)
            number = first + np.arange(len(curves))[:, None]
            t = curves.temperature[:, None]
            block = np.broadcast_arrays(curves.vgs + vs, curves.vds + vs, vs, t, curves.id, number)
            blocks.append(np.reshape(block, (6, -1)))
            first += len(curves)
        vg, vd, vs, t, current, curve = np.concatenate(blocks, axis=1)
        return cls(vg, vd, vs, t, current, curve.astype(np.intp), float(family[0].aspect[0]))

    @property
    def bias(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The leading arguments of a model's functions."""
        return self.vg, self.vd, self.vs, self.t

    @cached_property
    def spans(self) -> list[slice]:
        """Where each curve lies."""
        edges = [0, *(np.flatnonzero(np.diff(self.curve)) + 1).tolist(), len(self.curve)]
        return list(map(slice, edges[:-1], edges[1:]))

    @cached_property
    def largest(self) -> float:
        return float(np.abs(self.id).max())

    @cached_property
    def tops(self) -> Floats:
        """For each point the largest current of its curve, but at least 1 % of the device's."""
        tops = np.maximum.reduceat(np.abs(self.id), [span.start for span in self.spans])
        return np.asarray(np.maximum(tops, 0.01 * self.largest)[self.curve])

    @cached_property
    def resolution(self) -> float:
        """The step of the ADC that took the readings, or 0 if they show none."""
        levels = np.unique(self.id)
        steps = np.diff(levels)
        # A few exact values far apart are no sign of an ADC; values that recur are.
        return float(steps.min()) if 1 < len(levels) < 0.98 * len(self.id) else 0.0

    @cached_property
    def floor(self) -> Floats:
        """For each point, the current below which noise, leakage or an ADC's steps may matter."""
        floor = np.empty_like(self.id)
        for span in self.spans:
            off = self.id[span][: max((span.stop - span.start) // 10, 2)]
            # The channel's own current only rises, so any fall is noise or leakage.
            falls, levels = off[:-1] - off[1:], np.abs(off[: max(len(off) // 3, 1)])
            floor[span] = max(_nearly_largest(levels), 3 * _nearly_largest(falls), 0.0)
        return np.maximum(floor, 10 * self.resolution)

    def crossover(self, decades: float) -> Floats:
        """For each point, the current above which errors count as relative, and not as absolute.

        It follows the noise only where it must: a model never fits exactly, so weights that moved
        with the noise would move the parameters too.
        """
        return np.asarray(np.maximum(self.tops * 10.0**-decades, 30 * self.floor))

    @property
    def several_drain_biases(self) -> bool:
        """Whether current flows at more than one Vds."""
        vds = self.vd - self.vs
        driven = vds[vds > SAME_BIAS]
        return bool(len(driven) and np.ptp(driven) > max(SAME_BIAS, 0.05 * driven.max()))


def _nearly_largest(values: Floats) -> float:
    """The largest but one, where there are enough: one wild reading must not set the weights."""
    return float(np.sort(values)[-2] if len(values) > 3 else values.max(initial=0.0))
