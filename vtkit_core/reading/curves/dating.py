"""When each curve was measured, where every one of its points has a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.units import conversion
from vtkit_core.vocabulary.times import LEAST_UNIX_TIME, RECORDED_AT, names_time


def date_curves(bundles: list[Bundle]) -> None:
    """Label the curves of one table with the time of their first point."""
    name = next(filter(names_time, bundles[0].points), None)
    if name is None or any(name not in bundle.points for bundle in bundles):
        return
    if bundles[0].points[name].dtype.kind != "f":
        for bundle in bundles:
            # The day may have a column of its own, which is steady along a curve.
            day = next((v for n, v in bundle.labels.items() if names_time(n)), "")
            bundle.labels[RECORDED_AT] = _joined("{} {}", day, _first_text(bundle, name))
        return
    scale = (conversion(bundles[0].units.get(name, ""), "s") or (1.0,))[0]
    firsts = [scale * np.fmin.reduce(bundle.points[name], axis=1) for bundle in bundles]
    lasts = [scale * np.fmax.reduce(bundle.points[name], axis=1) for bundle in bundles]
    starts, ends = np.sort(np.concatenate(firsts)), np.sort(np.concatenate(lasts))
    is_unix = starts[0] > LEAST_UNIX_TIME
    # A clock that starts anew with each sweep says nothing about when it was measured.
    if is_unix or (len(starts) > 1 and (starts[1:] >= ends[:-1]).all()):
        for bundle, first in zip(bundles, firsts, strict=True):
            start = "" if is_unix else bundle.labels.get(RECORDED_AT, "")
            bundle.labels[RECORDED_AT] = _joined("{} +{:.6f} s", start, first)


def _first_text(bundle: Bundle, name: str) -> NDArray[Any]:
    """The points are in rising order, and the one at a turn may belong to the sweep before."""
    low, high = bundle.points[name][:, 0], bundle.points[name][:, -1]
    falls = bundle.labels["sweep_order"] == "down"
    return np.where((low == "") | (falls & (high != "")), high, low)


def _joined(form: str, start: Any, rest: NDArray[Any]) -> Any:
    return np.frompyfunc(lambda *parts: form.format(*parts).strip(), 2, 1)(start, rest)
