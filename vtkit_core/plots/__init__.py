"""Pictures, as PNG, SVG or PDF. matplotlib is imported on use, and pyplot never."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from vtkit_core.errors import UsageError, warn

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

SUFFIXES = (".png", ".svg", ".pdf")
_MOST_CURVES, _MOST_RESULTS = 6, 20


def check_picture(path: Path | None) -> None:
    """Refuse a name that no picture can be written to, before the work is done."""
    if path and path.suffix.lower() not in SUFFIXES:
        raise UsageError(f"{path}: a picture's name must end in {', '.join(SUFFIXES)}.")


def plot_extraction(
    sweeps: xr.Dataset | xr.DataTree, results: xr.Dataset, path: str | Path
) -> None:
    """Draw how each method found Vt on the first few curves, and an overview of many."""
    from vtkit_core.plots.canvas import save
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
    save(panels, Path(path))


def plot_fit(points: pd.DataFrame, path: str | Path) -> None:
    """Draw measured and fitted currents, from the `points` of a fit."""
    from vtkit_core.plots.canvas import save
    from vtkit_core.plots.fits import fit_panels

    save(fit_panels(points), Path(path), columns=3)
