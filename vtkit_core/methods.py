"""What a threshold method declares and returns, and the same for a quality check."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from vtkit_core.arrays import Bools, Floats
from vtkit_core.curves import Curves
from vtkit_core.flags import Flag


@dataclass(frozen=True)
class Option:
    """A keyword argument of a method, set with `--option METHOD.NAME=VALUE`.

    With a bool as default it takes true or false. Otherwise it takes one of `words`, or, if `unit`
    is not None, a number (with a prefix and that unit, if the user likes: "80.5n", "80.5nA").
    A number must be positive unless `signed`.
    """

    name: str
    default: float | bool | str | None
    help: str
    unit: str | None = ""
    words: tuple[str, ...] = ()
    signed: bool = False


@dataclass(frozen=True)
class Output:
    """A number reported beside Vt. A `signed` one changes sign for a p-type device."""

    name: str
    unit: str
    description: str
    signed: bool = False


@dataclass(frozen=True)
class Construction:
    """How Vt was found, on the method's `trace` against `Curves.sweep`. One value per curve.

    (x, y) is the point that the method picked, `slope` that of a line through it, `level` a
    horizontal line, and `low` to `high` the part of the sweep that was used.
    """

    x: Floats | None = None
    y: Floats | None = None
    slope: Floats | None = None
    level: Floats | None = None
    low: Floats | None = None
    high: Floats | None = None


@dataclass(frozen=True)
class Estimate:
    """A method's answer, in arrays of shape (curves,).

    `vt` is a Vgs of the n-type device, NaN where there is none; `sigma` one standard uncertainty.
    A method that gives one Vt for a family marks the curve that carries it in `reported`.
    """

    vt: Floats
    sigma: Floats | None = None
    flags: Mapping[Flag, Bools] = field(default_factory=dict)
    outputs: Mapping[str, Floats] = field(default_factory=dict)
    construction: Construction = field(default_factory=Construction)
    reported: Bools | None = None


@dataclass(frozen=True)
class Method:
    """A threshold method: `run(curves, **options)` gives an `Estimate`.

    sweep        The terminal that must be swept.
    region       Curves in the other region are flagged `wrong_region`.
    needs        Which of "Vd", "T" and "geometry" the value depends on, or a function from the
                 options to those. vtkit flags the results for which one is unknown.
    pools        "Vd" or "Vg": curves that differ only in this form a family. The method then gets
                 a list of `Curves` (one per curve length) and returns a list of `Estimate`.
    default      Runs, on the curves that suit it, when the user names no method.
    trace        The function of the curve on which the `Construction` is drawn; Id if None.
    recipes      Options by name: `--recipe NAME` runs every method that has an entry NAME, with it.
    calibration  `vtkit calibrate` finds the current at which the "level" method, which has the
                 options i0, i0_n, i0_p and current, agrees with the "reference" method.
    """

    name: str
    description: str
    run: Callable[..., Any]
    sweep: Literal["gate", "source"] = "gate"
    region: Literal["linear", "saturation", "any"] = "any"
    needs: tuple[str, ...] | Callable[[Mapping[str, Any]], tuple[str, ...]] = ()
    options: tuple[Option, ...] = ()
    outputs: tuple[Output, ...] = ()
    pools: Literal["Vd", "Vg"] | None = None
    default: bool = False
    trace: Callable[[Curves], Floats] | None = None
    trace_label: str = "Id (A)"
    reference: str = ""
    recipes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, compare=False)
    calibration: Literal["reference", "level"] | None = None


@dataclass(frozen=True)
class Findings:
    """What a check saw. Its flags and outputs go on the result of every method.

    `linear` and `saturated` (curves,) give the region; a curve may be neither, if that is unknown.
    Between the regions it is both: any method may run, and by default those of saturation do;
    if Vds is unknown, the others too.
    `unusable` (curves, points) marks points to leave out, such as unmarked compliance: vtkit
    removes them and runs the checks once more on the rest, keeping the flags of both runs.
    `mended` (curves, points) is the current that the methods get in place of the readings.
    `sigma` (curves,) is an uncertainty in V that is added to that of every method.
    """

    flags: Mapping[Flag, Bools] = field(default_factory=dict)
    outputs: Mapping[str, Floats] = field(default_factory=dict)
    linear: Bools | None = None
    saturated: Bools | None = None
    unusable: Bools | None = None
    mended: Floats | None = None
    sigma: Floats | None = None


@dataclass(frozen=True)
class Check:
    """A look at every curve of one kind of sweep, whatever the method."""

    name: str
    description: str
    run: Callable[[Curves], Findings]
    outputs: tuple[Output, ...] = ()
    sweep: Literal["gate", "source"] = "gate"
