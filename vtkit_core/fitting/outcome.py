"""A finished fit: values, errors, residuals, and what is wrong with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.fitting.points import Points
from vtkit_core.fitting.problem import Problem, pose
from vtkit_core.fitting.solver import at_bound, solve, solve_together
from vtkit_core.fitting.uncertainty import covariances, gains, point_noise
from vtkit_core.flags import Flag
from vtkit_core.laws import POOR_FIT
from vtkit_core.models import ModelFamily

NOT_CONVERGED = Flag(
    "fit_not_converged",
    "The search for the model's parameters did not settle.",
    "Look at vtkit fit --plot; fix a parameter with --fix, or try another model.",
    "invalid",
)
AT_BOUND = Flag(
    "at_bound",
    "A parameter ended on its bound: the data lack that effect, or the model does not suit them.",
    "Fix the parameter with vtkit fit --fix, or try another model.",
)
NOT_IDENTIFIABLE = Flag(
    "not_identifiable",
    "The data cannot tell this parameter from the others.",
    "Sweep from weak to strong inversion at a low and a high drain bias, or --fix a parameter.",
    "invalid",
    keeps_value=True,
)
NOT_FITTED = Flag(
    "not_fitted",
    "There are too few points that carry current at a known drain bias to fit the model.",
    "Give the drain bias with --set Vd=VOLTS, or measure more points.",
    "invalid",
)

# rms, of each curve's largest current: with one drain bias, with several, and on any one curve
_SINGLE_LIMIT, _LINEAR_LIMIT, _CURVE_LIMIT = 0.03, 0.05, 0.10
_RELATIVE_LIMIT = 0.15  # rms, where the fit weighs relative errors


@dataclass(frozen=True)
class ModelFit:
    """The fit of one n-type device. `values` and `sigmas` include "vt" if the family defines it.

    A held parameter has no entry in `sigmas`. `flags` concern the whole fit, and `remarks` single
    parameters. `evaluations` counts calls of the model and of its Jacobian.

    `sigmas` grow with the misfit of the model. `vt_noise` does not: it is how far "vt" would
    scatter if the measurement were repeated.
    """

    values: Mapping[str, float]
    sigmas: Mapping[str, float]
    flags: tuple[Flag, ...]
    remarks: Mapping[str, Flag]
    current: Floats
    rms_linear: float = np.nan
    rms_log: float = np.nan
    vt_noise: float = np.nan
    evaluations: int = 0


def fit_points(
    family: ModelFamily,
    devices: Sequence[Points],
    fixed: Mapping[str, float] | None = None,
    shared: Sequence[str] = (),
) -> list[ModelFit]:
    """Fit each device. The `shared` parameters take one value for all of them."""
    fixed = fixed or {}
    names = [*family.defaults, *(["vt"] if family.threshold else [])]
    nothing = dict.fromkeys(names, np.nan)
    fits = [ModelFit(nothing, nothing, (NOT_FITTED,), {}, points.id * np.nan) for points in devices]
    # Trial values far from the answer may overflow; the search then takes a shorter step.
    with np.errstate(all="ignore"):
        usable = [i for i, p in enumerate(devices) if _can_fit(p, len(family.parameters))]
        problems = [pose(family, devices[index], fixed, shared) for index in usable]
        found = [solve(problem) for problem in problems]
        solutions, converged = [z for z, _ in found], [done for _, done in found]
        if shared and problems:
            solutions, done = solve_together(problems, solutions, shared)
            converged, errors = [done] * len(problems), covariances(problems, solutions, shared)
        else:
            errors = [covariances([p], [z])[0] for p, z in zip(problems, solutions, strict=True)]
        concluded = map(_conclude, problems, solutions, errors, converged)
        for index, fit in zip(usable, concluded, strict=True):
            fits[index] = fit
    return fits


def _can_fit(points: Points, parameters: int) -> bool:
    flowing = (points.vd > points.vs) & (points.id > 0)
    return bool(np.isfinite(points.vd).all() and flowing.sum() > parameters + 1)


def _conclude(problem: Problem, z: Floats, covariance: Floats, converged: bool) -> ModelFit:
    values, points, current = problem.decode(z), problem.points, problem.current(z)
    spread = np.sqrt(np.diag(covariance))
    sigmas = dict(zip(problem.free, (spread * problem.stretch(z)).tolist(), strict=True))
    # Uncertain by a factor of e, or by more than both its value and its usual size.
    vague = ~(spread < np.where(problem.is_log, 1.0, np.maximum(np.abs(z), 1.0)))
    remarks = {
        name: AT_BOUND if bounded else NOT_IDENTIFIABLE
        for name, bounded, unknown in zip(problem.free, at_bound(problem, z), vague, strict=True)
        if bounded or unknown
    }
    evaluations, vt_noise = problem.evaluations, np.nan
    if problem.family.threshold:
        values["vt"], slopes = _threshold(problem, z)
        used, noise = slopes != 0, point_noise(problem, z)
        sigmas["vt"] = float(np.sqrt(slopes[used] @ covariance[np.ix_(used, used)] @ slopes[used]))
        vt_noise = float(np.linalg.norm(slopes @ gains(problem, z, noise) * noise))
        vgs = points.vg - points.vs
        # A threshold beyond the sweep is an exponential's guess at where it will bend.
        if not (sigmas["vt"] < 0.1 * max(np.ptp(vgs), 0.2) and values["vt"] < vgs.max()):
            remarks["vt"] = NOT_IDENTIFIABLE
    rms_linear, rms_log = _residuals(points, current)
    poor = _is_poor(problem, z)
    flags = (NOT_CONVERGED,) * (not converged) + (POOR_FIT,) * poor
    return ModelFit(
        values, sigmas, flags, remarks, current, rms_linear, rms_log, vt_noise, evaluations
    )


def _threshold(problem: Problem, z: Floats) -> tuple[float, Floats]:
    """The gate-source threshold at the points' body bias, and its derivatives by z."""
    threshold, points = problem.family.threshold, problem.points
    assert threshold is not None
    vs, t = float(np.median(points.vs)), np.asarray(np.median(points.t))

    def at(z: Floats) -> float:
        return float(threshold(vs, t, **problem.decode(z)))

    return at(z), np.array([(at(z + h) - at(z - h)) / 2e-6 for h in 1e-6 * np.eye(len(z))])


def _is_poor(problem: Problem, z: Floats) -> bool:
    points, current = problem.points, problem.current(z)
    squares = ((current - points.id) / points.tops) ** 2
    limit = _LINEAR_LIMIT if points.several_drain_biases else _SINGLE_LIMIT
    if squares.mean() > limit**2 or any(squares[s].mean() > _CURVE_LIMIT**2 for s in points.spans):
        return True
    if problem.crossover is None:
        return False
    relative = problem.residual(z)[np.maximum(points.id, current) > problem.crossover]
    return bool(relative @ relative > len(relative) * _RELATIVE_LIMIT**2)


def _residuals(points: Points, model: Floats) -> tuple[float, float]:
    """The rms error as a share of each curve's largest current, and in decades above the floor."""
    linear = np.sqrt(np.mean(((model - points.id) / points.tops) ** 2))
    clear = points.id > np.clip(10 * points.floor, 1e-4 * points.tops, 0.1 * points.tops)
    decades = np.log10(np.maximum(model[clear] / points.id[clear], 1e-10))
    return float(linear), float(np.sqrt(np.mean(decades**2))) if clear.any() else np.nan
