"""Fit a model family to measured curves.

problem (points, weights, parameters) → solver → uncertainty → outcome (values and flags) → tables.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from vtkit_core.errors import UsageError
from vtkit_core.models import ModelFamily, find_model
from vtkit_core.plots import plot_fit

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class FitResult:
    """`parameters` has a row per fit and parameter, and `points` one per point, with `Id_fit`."""

    parameters: pd.DataFrame
    points: pd.DataFrame

    def plot(
        self, path: str | os.PathLike[str] | Axes | None = None, *, ax: Axes | None = None
    ) -> Axes | Figure:
        """Draw data and fit to a file or on `ax`, and return `ax`, or else the new figure."""
        return plot_fit(self.points, path, ax)


def fit(
    sweeps: xr.Dataset | xr.DataTree,
    model: str | ModelFamily = "acm",
    *,
    fix: Mapping[str, float | str] | None = None,
    share: str | Iterable[str] = (),
    decades: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> FitResult:
    """Fit a model to each device and condition, using all its drain biases together.

    fix      Parameters to hold, such as {"theta": 0}. Signed ones are negative for a PMOS.
    share    Parameters that take one value for all devices of a polarity under one condition.
    decades  How far below each curve's largest current errors count as relative; with 0 all count
             as absolute. By default, what the family asks for.
    """
    from vtkit_core.fitting import contract, tables

    family = find_model(model) if isinstance(model, str) else model
    family = family if decades is None else family.weighing(decades)
    shared = list(dict.fromkeys([share] if isinstance(share, str) else share))
    check_choices(family, fix or {}, shared)
    family = contract.guarded(family)
    contract.check_jacobian(family)
    fitted = tables.fit_all(sweeps, family, fix or {}, shared, progress)
    return FitResult(tables.parameters(family, fitted, fix or {}, shared), tables.points(fitted))


def check_choices(family: ModelFamily, fix: Iterable[str], share: Iterable[str]) -> None:
    """Refuse parameter names that the family lacks, or that are both fixed and shared."""
    fixed = [family.parameter(name) for name in fix]
    for name in share:
        if family.parameter(name) in fixed:
            raise UsageError(f"{name} is both fixed and shared. Choose one.")
