"""The states of one device (fresh, aged, hot), fitted over the same range of overdrive.

No model fits strong inversion exactly, so its Vt depends a little on how far above threshold the
sweep goes. A shift of Vt changes that range, and would come out up to a tenth too large. So each
state's sweep is cut off the same distance above its own fitted Vt.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from vtkit_core.fitting.outcome import ModelFit
from vtkit_core.fitting.points import Points
from vtkit_core.models import ModelFamily

# Fits these points, by their number; it may give new fits of the others too.
Fitter = Callable[[Mapping[int, Points]], Mapping[int, ModelFit]]

_MOST_ROUNDS = 5
_SETTLED = 2e-5  # V
# A state with less than this share of the largest overdrive would cost the others too much.
_LEAST_SHARE = 0.6
# The weights fade out over this many gate steps. A sharp edge would jump from point to point.
_EDGE_STEPS = 3
_LEAST_WEIGHT = 1e-6  # and not 0, so that a point keeps a finite unit of residual
_LEAST_STEP = 2e-3  # V; closer gate voltages are readings of one


def fit_states(
    family: ModelFamily, points: Sequence[Points], devices: Sequence[Hashable], fitter: Fitter
) -> list[ModelFit]:
    """A fit of each of the `points`. Those with the same entry in `devices` are states of one.

    A family that weighs relative errors is held by weak inversion, and is fitted on all points.
    """
    fits = dict(fitter(dict(enumerate(points))))
    members: dict[Hashable, list[int]] = {}
    for index, device in enumerate(
        devices if family.threshold and not np.min(family.decades) else ()
    ):
        if _is_sound(fits[index]):
            members.setdefault(device, []).append(index)
    groups = [_comparable(points, fits, own) for own in members.values()]
    for _ in range(_MOST_ROUNDS):
        windows = {n: cut for own in groups for n, cut in _windows(points, fits, own).items()}
        if not windows:
            break
        before = {index: fits[index].values["vt"] for index in windows}
        fits |= fitter(windows)
        groups = [
            own
            for own in groups
            if all(index in before and _is_sound(fits[index]) for index in own)
            if np.ptp([fits[index].values["vt"] - before[index] for index in own]) > _SETTLED
        ]
    return [fits[index] for index in range(len(points))]


def _is_sound(fit: ModelFit) -> bool:
    return "vt" not in fit.remarks and all(flag.severity != "invalid" for flag in fit.flags)


def _overdrive(points: Points, fit: ModelFit) -> float:
    return float(np.max(points.vg - points.vs) - fit.values["vt"])


def _comparable(
    points: Sequence[Points], fits: Mapping[int, ModelFit], own: list[int]
) -> list[int]:
    reach = {index: _overdrive(points[index], fits[index]) for index in own}
    return [index for index in own if reach[index] > _LEAST_SHARE * max(reach.values())]


def _windows(
    points: Sequence[Points], fits: Mapping[int, ModelFit], own: list[int]
) -> dict[int, Points]:
    """The states with their weights; none if there is only one, or the gate steps are coarse."""
    if len(own) < 2:
        return {}
    common = min(_overdrive(points[index], fits[index]) for index in own)
    gates = {index: points[index].vg - points[index].vs for index in own}
    step = max(np.diff(np.unique(gate))[-10:].max(initial=_LEAST_STEP) for gate in gates.values())
    if _EDGE_STEPS * step > common:
        return {}
    windows = {}
    for index, gate in gates.items():
        # The weight reaches 0 where the shortest sweep would have had its next point.
        depth = (fits[index].values["vt"] + common + step - gate) / (_EDGE_STEPS * step)
        weight = np.maximum(np.sin(np.pi / 2 * depth.clip(0, 1)), _LEAST_WEIGHT)
        windows[index] = replace(points[index], weight=weight)
    return windows
