"""For plugins that work on several curves or results together: laws, model fits, families."""

from typing import TYPE_CHECKING

from vtkit_core.exports import on_first_use

if TYPE_CHECKING:
    from vtkit_core.extraction import families
    from vtkit_core.fitting.contract import guarded
    from vtkit_core.fitting.method import DECADES, RESIDUALS, estimate, fit_families
    from vtkit_core.fitting.outcome import NOT_FITTED, ModelFit, fit_points
    from vtkit_core.fitting.points import SAME_BIAS, Points
    from vtkit_core.fitting.uncertainty import influence
    from vtkit_core.laws import (
        CONFIDENCE,
        EXPOSURES,
        FROM_ZERO,
        OPPOSITE_SHIFT,
        POOR_FIT,
        UNDETERMINED,
        Sample,
        Scatter,
        TooFewPoints,
        coverage_factor,
    )
    from vtkit_core.models import find_model

__all__ = [
    "CONFIDENCE",
    "DECADES",
    "EXPOSURES",
    "FROM_ZERO",
    "NOT_FITTED",
    "OPPOSITE_SHIFT",
    "POOR_FIT",
    "RESIDUALS",
    "SAME_BIAS",
    "UNDETERMINED",
    "ModelFit",
    "Points",
    "Sample",
    "Scatter",
    "TooFewPoints",
    "coverage_factor",
    "estimate",
    "families",
    "find_model",
    "fit_families",
    "fit_points",
    "guarded",
    "influence",
]

__getattr__ = on_first_use(
    __name__,
    __all__,
    (
        "laws",
        "models",
        "fitting.contract",
        "fitting.method",
        "fitting.outcome",
        "fitting.points",
        "fitting.uncertainty",
        "extraction",
    ),
)
