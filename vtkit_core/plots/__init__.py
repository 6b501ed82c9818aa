"""Pictures, as PNG, SVG or PDF. matplotlib is imported on use."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vtkit_core.errors import UsageError, warn
from vtkit_core.plots.look import Look

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from vtkit_core.tracking.outcome import SeriesTrend

    Target = str | os.PathLike[str] | Axes | None

__all__ = ["Look", "check_picture", "plot_curves", "plot_extraction", "plot_fit", "plot_trends"]

SUFFIXES = (".png", ".svg", ".pdf")
_MOST_CURVES, _MOST_RESULTS = 6, 20
_MOST_TRENDS, _MOST_FAMILIES = 8, 4


def check_picture(path: Path | None) -> None:
    """Refuse a name that no picture can be written to, before the work is done."""
    if path and path.suffix.lower() not in SUFFIXES:
        raise UsageError(f"{path}: a picture's name must end in {', '.join(SUFFIXES)}.")


def plot_extraction(
    sweeps: xr.Dataset | xr.DataTree, results: xr.Dataset, path: str | Path
) -> None:
    """Draw how each method found Vt on the first few curves, and an overview of many."""
    from vtkit_core.plots.canvas import draw
    from vtkit_core.plots.choice import CURVE, faulty_curves, plain_curves
    from vtkit_core.plots.construction import construction_panels
    from vtkit_core.plots.overview import overview_panels
    from vtkit_core.results import to_table
    from vtkit_core.tracking.table import labels_first

    table = to_table(results, internal=True)
    meanings, table = table.attrs["flags"], labels_first(table)
    curves = table.groupby(CURVE)
    most = min(max(_MOST_RESULTS // curves.size().max(), 1), _MOST_CURVES)
    faulty = faulty_curves(table, meanings, most // 2)[0]
    plain = [key for key in plain_curves(table, most) if key not in faulty]
    if most < curves.ngroups:
        warn(
            f"the picture shows {most} of {curves.ngroups} curves. Name fewer files or methods to "
            "see others; vtkit report draws more of the flagged ones."
        )
    panels = overview_panels(table)
    for key in plain[: most - len(faulty)] + faulty:
        # Each curve starts a row of its own.
        panels += [None] * (len(panels) % 2) + construction_panels(sweeps, curves.get_group(key))
    draw(panels, path)


def plot_fit(points: pd.DataFrame, path: Target = None, ax: Axes | None = None) -> Axes | Figure:
    """Draw measured and fitted currents, from the `points` of a fit."""
    from vtkit_core.plots.canvas import draw
    from vtkit_core.plots.fits import fit_panels

    return draw(fit_panels(points), path, ax, columns=3)


def plot_trends(
    fits: Sequence[SeriesTrend],
    path: Target = None,
    ax: Axes | None = None,
    look: Look | None = None,
) -> Axes | Figure:
    """Draw the points and the laws of the first few cases."""
    from vtkit_core.plots.canvas import draw
    from vtkit_core.plots.trends import trend_panels

    is_file = isinstance(path, str | os.PathLike)
    most = _MOST_TRENDS if ax is None and (is_file or path is None) else 1
    panels, shown, count = trend_panels(fits, most, look)
    if shown < count:
        warn(f"the picture shows {shown} of {count} cases. Choose others with --where or -m.")
    return draw(panels, path, ax, look)


def plot_curves(
    sweeps: xr.Dataset | xr.DataTree, fits: Sequence[SeriesTrend], path: Path, look: Look
) -> None:
    """Draw the sweeps of the first few series over each other."""
    from vtkit_core.plots.canvas import draw
    from vtkit_core.plots.families import family_panels

    panels, count = family_panels(sweeps, fits, _MOST_FAMILIES, look)
    if not count:
        raise UsageError("a quantity of the summary rests on several curves. Draw those of vt.")
    if count > _MOST_FAMILIES:
        warn(f"the picture shows {_MOST_FAMILIES} of {count} series. Choose others with --where.")
    draw(panels, path, look=look)
