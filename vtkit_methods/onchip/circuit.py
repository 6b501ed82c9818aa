"""A transistor in series with a load resistor, and the fit of its output.

All is seen as for an n-type device: `vgs` rises from 0, the voltage across the load, `drop`, rises
with it, and Vds = supply − drop. The load resistance only scales β, so it need not be known.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from vtkit_core import Bools, Floats, ModelFamily, Parameter
from vtkit_core.analysis import ModelFit, Points, fit_points, influence
from vtkit_methods.models.wan_kerkhoff import WAN_KERKHOFF

_NUDGE = 1e-7  # V
_OFF, _GLITCH = 5e-4, 0.02  # of the supply
ANY_OFFSET = Parameter("offset", 0.0, "V", description="what the ADC adds to the drop")


@dataclass(frozen=True)
class LoadLine:
    """One sweep of the gate. The ADC resolves `step`; its `offset`, in the drop, may be unknown."""

    vgs: Floats
    drop: Floats
    supply: float
    temperature: float
    step: float = 0.0
    offset: float | None = None

    @property
    def swing(self) -> float:
        """The largest drop, as a share of the supply."""
        return (
            float((self.drop[~self.glitches].max() - (self.offset or 0)) / self.supply)
            if len(self.drop)
            else 0.0
        )

    @property
    def glitches(self) -> Bools:
        """Lone readings far from both neighbours. The true output only ever rises."""
        wild = np.zeros(len(self.drop), dtype=bool)
        before, here, after = self.drop[:-2], self.drop[1:-1], self.drop[2:]
        beyond = np.maximum(here - np.maximum(before, after), np.minimum(before, after) - here)
        wild[1:-1] = beyond > max(_GLITCH * self.supply, 2 * self.step)
        return wild

    def moving(self) -> "LoadLine":
        """Without glitches, the off state, and an end at which the ADC is out of its range.

        A run of one code repeats one rounding error, and half an LSB of offset at 10 bits costs
        2 mV. The cut follows the curve, so that a shifted sweep is weighed like the first.
        """
        vgs, drop = self.vgs[~self.glitches], self.drop[~self.glitches]
        if len(drop) < 3:
            return self
        rise, first = max(1.5 * self.step, _OFF * self.supply), drop[: max(len(drop) // 8, 3)]
        start, stop = np.flatnonzero(drop <= np.median(drop[:5]) + rise)[-1] + 1, None
        if np.std(np.diff(first)) > 3 * rise and np.sum(drop == drop.min()) < 3:
            start = 0  # much noise dithers the codes, and then the off state is the best guide
        if (drop[-3:] == drop.max()).all():
            stop = int(np.argmax(drop))
        return replace(self, vgs=vgs[start:stop], drop=drop[start:stop])


def operating_point(
    wanted: Callable[[Floats], Floats], supply: float, start: Floats
) -> tuple[Floats, Floats]:
    """The Vds at which R·Id = `wanted(Vds)` is supply − Vds, and 1 + R·gds there.

    Newton's method, with bisection wherever a step would leave the bracket.
    """
    low, high = np.zeros_like(start), np.full_like(start, supply)
    vds = start.clip(0.0, supply)
    for _ in range(60):
        here, beside = wanted(np.array([vds, vds + _NUDGE]))
        excess, stiffness = here + vds - supply, 1 + (beside - here) / _NUDGE
        low, high = np.where(excess < 0, vds, low), np.where(excess > 0, vds, high)
        before, vds = vds, vds - excess / stiffness
        vds = np.where((vds >= low) & (vds <= high), vds, (low + high) / 2)
        if not (np.abs(vds - before) > 1e-6 * supply).any():
            break
    return vds, stiffness


def loaded_model(supply: float, offset: Parameter = ANY_OFFSET) -> ModelFamily:
    """The Wan-Kerkhoff family with the ADC's reading as its "current", and R·β as its `beta`.

    The paper puts the measured drop on both sides of its (14). That magnifies the ADC's error by
    1 + R·gds, a hundredfold in the linear region; solving the circuit does not. The `vd` passed in
    only starts the search.
    """
    transistor = WAN_KERKHOFF
    latest: dict[Hashable, tuple[Floats, Floats]] = {}  # the Jacobian asks for the same point again

    def solved(bias: tuple[Floats, ...], p: Mapping[str, float]) -> tuple[Floats, Floats]:
        vg, vd, vs, t = bias
        key = vg.tobytes(), t.tobytes(), *p.values()
        if key not in latest:
            latest.clear()
            latest[key] = operating_point(
                lambda v: transistor.current(vg, v, vs, t, **p), supply, vd
            )
        return latest[key]

    def reading(*bias: Floats, offset: float = 0.0, **p: float) -> Floats:
        return supply - solved(bias, p)[0] + offset

    def jacobian(*bias: Floats, offset: float = 0.0, **p: float) -> dict[str, Floats]:
        assert transistor.jacobian is not None
        vds, stiffness = solved(bias, p)
        columns = transistor.jacobian(bias[0], vds, *bias[2:], **p)
        return {"offset": np.ones_like(vds)} | {k: c / stiffness for k, c in columns.items()}

    parameters = (*transistor.parameters, offset)
    return replace(transistor, current=reading, jacobian=jacobian, parameters=parameters, decades=0)


def _points(line: LoadLine) -> Points:
    """The sweep as `loaded_model` takes it."""
    zero = np.zeros_like(line.vgs)
    vds = (line.supply - line.drop).clip(0.0)
    return Points(line.vgs, vds, zero, zero + line.temperature, line.drop, zero.astype(np.intp))


def fit_line(line: LoadLine, fixed: Mapping[str, float] | None = None) -> ModelFit:
    """The six parameters and the offset. An ADC errs alike at every code, so all weigh the same."""
    offset, fixed = ANY_OFFSET, dict(fixed or {})
    if line.offset is not None and line.step:
        # A calibration is a reading too, and so is good to about one code.
        known, step = line.offset, line.step
        offset = replace(offset, default=known, low=known - step, high=known + step)
    elif line.offset is not None:
        fixed[offset.name] = line.offset
    return fit_points(loaded_model(line.supply, offset), [_points(line.moving())], fixed)[0]


def noise_gains(line: LoadLine, values: Mapping[str, float]) -> tuple[Floats, Floats]:
    """How the fitted Vth0 and offset answer to an error at each point, near these parameters."""
    model = loaded_model(line.supply)
    assert model.jacobian is not None
    with np.errstate(all="ignore"):
        columns = model.jacobian(
            *_points(line).bias, **{k: values[k] for k in WAN_KERKHOFF.defaults}
        )
    gains, lost = influence(np.nan_to_num(np.array(list(columns.values())).T))
    rows = dict(zip(columns, np.where(lost[:, None], np.nan, gains), strict=True))
    return rows["vt0"], rows["offset"]


def offset_coupling(vt: Floats, offset: Floats) -> tuple[float, float]:
    """From `noise_gains`: Vth0's error per error of the offset, and the share left without it."""
    slope = float(vt @ offset / (offset @ offset))
    return slope, float(np.linalg.norm(vt - slope * offset) / np.linalg.norm(vt))
