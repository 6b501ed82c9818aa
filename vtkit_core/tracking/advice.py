"""Why a series has only one point, and what the user can do about it."""

from collections.abc import Sequence

import numpy as np

from vtkit_core.tracking.columns import how_to_give
from vtkit_core.tracking.grouping import Group
from vtkit_core.tracking.points import Points


def why_single(points: Points, singles: Sequence[Group]) -> str:
    """What keeps the first of these series apart from the most similar result at another x."""
    if not singles:
        return "No valid result is left."
    over, row = points.over, singles[0].rows[0]
    device = points.table["device"].iloc[row]
    method = points.settings["method"]
    others = np.flatnonzero(points.usable & (points.x != points.x[row]) & (method == method[row]))
    if not len(others):
        return f"Add files measured at another {over}. {how_to_give(over)}"
    differs = {name: key[others] != key[row] for name, key in points.keys.items()}
    # Another result of the same device is nearer than any result of another.
    distance = sum((100 if name == "device" else 1) * rows for name, rows in differs.items())
    names = [name for name, rows in differs.items() if rows[np.argmin(distance)]]
    if not names:
        return f"The values of {over} differ by no more than read-back errors do."
    if "device" in names:
        return (
            f"The device {device} has only one. Say which files are of the same transistor: "
            f"--pattern '{{device}}_{{{over}}}.csv', a device column in a --manifest, or "
            "--set device=NAME if all are."
        )
    return (
        f"Beside {device}, the most similar result at another {over} differs in "
        f"{' and '.join(names)}; if that does not matter, add "
        f"{' '.join(f'--pool {name}' for name in names)}."
    )
