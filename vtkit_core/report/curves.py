"""The curves that the report draws."""

import pandas as pd
import xarray as xr

from vtkit_core.plots.choice import CURVE, faults, faulty_curves, plain_curves
from vtkit_core.plots.construction import construction_panels
from vtkit_core.report.markup import Html, bullets, element, figure, joined
from vtkit_core.results.meanings import Meanings

_MOST_PICTURES = 12


def example_curve(sweeps: xr.DataTree, rows: pd.DataFrame) -> Html:
    """How the methods found Vt on one ordinary curve."""
    if not _has_curves(sweeps) or not rows["valid"].any():
        return Html("")
    curve = rows.groupby(CURVE).get_group(plain_curves(rows, 1)[0])
    heading = "How Vt was found, on one of the curves"
    return joined([element("h3", heading), figure(construction_panels(sweeps, curve), heading)])


def flagged_curves(sweeps: xr.DataTree, rows: pd.DataFrame, meanings: Meanings) -> Html:
    """Curves with a warning or an invalid result, each with what its flags mean."""
    chosen, count = faulty_curves(rows, meanings, _MOST_PICTURES)
    if not count:
        return element("p", "No curve has a flag that calls for a look at it.")
    text = f"{count:,} of the curves {'call' if count > 1 else 'calls'} for a look."
    if not _has_curves(sweeps):
        return element("p", f"{text} Stored results hold no curves: report on the measurements.")
    if len(chosen) < count:
        text += f" Here are {len(chosen)}; filter the results by a flag's name to list the others."
    parts = [element("p", text)]
    for curve in map(rows.groupby(CURVE).get_group, chosen):
        found = dict.fromkeys(flag for text in curve["flags"] for flag in faults(text, meanings))
        heading = curve["source"].iloc[0] or curve["device"].iloc[0]
        parts += [
            element("h3", heading),
            bullets(f"{flag.name}: {flag.explanation}" for flag in found),
            figure(construction_panels(sweeps, curve, traces=False), heading),
        ]
    return joined(parts)


def _has_curves(sweeps: xr.DataTree) -> bool:
    return not (sweeps.is_empty and sweeps.is_leaf)
