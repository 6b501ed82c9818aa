"""What a model family must do, and reporting by name one that does not."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.errors import VtkitError, located
from vtkit_core.fitting.outcome import NOT_FITTED, fit_points
from vtkit_core.fitting.points import Points
from vtkit_core.fitting.problem import Problem
from vtkit_core.models import ModelFamily
from vtkit_core.plugins import registry
from vtkit_core.units import ROOM_TEMPERATURE


def guarded(family: ModelFamily) -> ModelFamily:
    """The family, with any error or misshapen answer of its functions raised as a `VtkitError`."""

    def current(answer: Any, bias: tuple[Any, ...]) -> Floats:
        values, shape = np.asarray(answer), np.broadcast_shapes(*map(np.shape, bias))
        if values.dtype.kind not in "fiu" or values.shape != shape:
            raise ValueError(
                f"it gave {values.dtype} of shape {values.shape}, not floats of {shape}"
            )
        return values.astype(float, copy=False)

    def jacobian(answer: Any, bias: tuple[Any, ...]) -> Mapping[str, Floats]:
        shape = np.broadcast_shapes(*map(np.shape, bias))
        return {name: np.broadcast_to(answer[name], shape) for name in family.defaults}

    def guess(answer: Any, _: Any) -> Mapping[str, float]:
        return {family.parameter(name).name: float(value) for name, value in answer.items()}

    def guard(part: str, check: Callable[[Any, tuple[Any, ...]], Any]) -> Any:
        function = getattr(family, part)

        def call(*arguments: Any, **parameters: float) -> Any:
            try:
                with np.errstate(all="ignore"):
                    return check(function(*arguments, **parameters), arguments)
            except Exception as error:
                raise _fault(family, f"failed in {part} ({located(error)})") from error

        return call if function else None

    return replace(
        family,
        current=guard("current", current),
        jacobian=guard("jacobian", jacobian),
        guess=guard("guess", guess),
        threshold=guard("threshold", lambda answer, _: float(answer)),
    )


def check_jacobian(family: ModelFamily) -> None:
    """Refuse derivatives that do not match the current: they would give wrong error bars."""
    if family.jacobian is None:
        return
    points, names = _own_points(family), list(family.defaults)
    given, found = (
        Problem(each, points, family.defaults, names)
        for each in (family, replace(family, jacobian=None))
    )
    z = given.encode(family.defaults)
    with np.errstate(all="ignore"):
        analytic, numeric = given.jacobian(z), found.jacobian(z)
    # In the mean, since a model with a kink has points at which differences mislead.
    errors, sizes = (np.abs(part).mean(axis=0) for part in (analytic - numeric, numeric))
    if wrong := [n for n, e, s in zip(names, errors, sizes, strict=True) if e > 0.05 * s + 1e-7]:
        raise _fault(family, f"has a jacobian that does not match its current for {wrong[0]}")


def check_model(family: ModelFamily) -> None:
    """Raise a `VtkitError` unless the family, at its defaults, is sound and can fit itself."""
    family = guarded(family)
    points = _own_points(family)
    if not np.isfinite(points.id).all():
        raise _fault(family, "gives a current that is not finite, below or above threshold")
    if points.id.max() <= 0:
        raise _fault(family, "gives no positive current; it must describe an n-type device")
    check_jacobian(family)
    (fit,) = fit_points(family, [points])
    if fit.flags or fit.rms_linear > 0.01:
        cause = "cannot be fitted" if NOT_FITTED in fit.flags else "does not find its own curves"
        raise _fault(family, f"{cause} from its starting guess")


def _own_points(family: ModelFamily) -> Points:
    """Gate sweeps of the default device, wide enough for its threshold."""
    volts = [abs(p.default) for p in family.parameters if p.signed and p.unit == "V"]
    span = max([1.2, *(2.5 * v for v in volts)])
    vd, vg = np.meshgrid(
        span * np.array([0.04, 0.3, 1]), span * np.linspace(-0.5, 1, 61), indexing="ij"
    )
    bias = vg.ravel(), vd.ravel(), np.zeros(vg.size), np.full(vg.size, ROOM_TEMPERATURE)
    curve = np.repeat(np.arange(len(vg)), vg.shape[1])
    return Points(*bias, family.current(*bias, **family.defaults), curve)


def _fault(family: ModelFamily, problem: str) -> VtkitError:
    origin = registry().origins.get(("models", family.name))
    culprit = f"the model {family.name!r}" + (f" of {origin}" if origin else "")
    return VtkitError(f"{culprit} {' '.join(problem.split())}. Report that to its author.")
