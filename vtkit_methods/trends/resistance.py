"""The two parts of a transistor's on-resistance, which a length series is made from."""

import numpy as np

from vtkit_core import Check, Curves, Findings, Floats, Output
from vtkit_methods.numerics import axis, first, pick
from vtkit_methods.numerics.rows import some

# The curve counts as turning on where the current passes this part of its last value.
_ONSET = 0.02
# The fit leaves out this first part of the way from there to the end: the turn-on is still soft.
_SOFT = 0.4
# The onset is looked for at about this many points; finer would only cost time.
_PROBES = 32
_FEWEST_POINTS = 5
# Vds must be under this part of the overdrive at the start of the fit, for the linear region.
_LINEAR = 0.75


@np.errstate(all="ignore")
def on_resistance(curves: Curves) -> Findings:
    """Fit Vds/Id = r_residual + 1/(channel_gain·(Vgs - V0)) to the top of each linear curve.

    A resistor in series adds to `r_residual` and changes nothing else. The range depends only on
    where the curve turns on, so devices of one kind are fitted alike whatever their length.
    """
    points = curves.id.shape[1]
    stride = max(points // _PROBES, 1)
    is_on = curves.id[:, ::-stride] > _ONSET * curves.id[:, -1:]
    # Counted back from the end, so that leakage at the other end does not matter.
    span = np.minimum(first(~is_on) * stride, points - 1)
    onset = points - 1 - span
    start = onset + np.rint(_SOFT * span).astype(int)
    x, vds = axis(curves), curves.vds[:, -1]
    overdrive = pick(x, start) - pick(x, onset)
    suits = (points - start >= _FEWEST_POINTS) & (vds < _LINEAR * overdrive)
    fixed = curves.vds.strides[1] == 0
    sums = np.full((4, 3, len(curves)), np.nan)
    for begin in np.flatnonzero(np.bincount(start[suits])):
        rows = np.flatnonzero(suits & (start == begin))
        current = curves.id[rows, begin:]
        if not fixed:
            current *= vds[rows, None] / curves.vds[rows, begin:]
        for total, part in zip(sums, _sums(some(x[:, begin:], rows), current), strict=True):
            total[:, rows] = part.T
    gain, residual = _hyperbola(*sums)
    return Findings(outputs={"channel_gain": gain / vds, "r_residual": residual * vds})


def _sums(gate: Floats, current: Floats) -> tuple[Floats, ...]:
    """The constant, linear and quadratic part of 1, x, Id·x and Id: (curves or 1, 3) each."""
    x = gate - gate[:, :1]
    weights = np.vander(np.linspace(-1, 1, x.shape[1]), 3)
    of_ix = current @ (x.T * weights) if len(x) == 1 else (current * x) @ weights
    return weights.sum(axis=0, keepdims=True), x @ weights, of_ix, current @ weights


def _hyperbola(ones: Floats, of_x: Floats, of_ix: Floats, of_i: Floats) -> tuple[Floats, Floats]:
    """The law is Id·(1 + c·x) = a + b·x, which is linear in a, b and c.

    They are chosen so that the misfit has no constant, linear or quadratic part. Least squares
    would be biased, since the noise of Id is on both sides.
    """
    # Cramer's rule, which gives NaN rather than an error for a curve that fixes nothing.
    minors = [_cross(of_x, of_ix), _cross(of_ix, ones), _cross(of_x, ones)]
    a, b, c = np.einsum("kin,in->kn", minors, of_i) / (minors[0] * ones).sum(axis=0)
    gain = b**2 / (b - a * c)
    rises = (b > 0) & (gain > 0)
    return np.where(rises, gain, np.nan), np.where(rises, c / b, np.nan)


def _cross(a: Floats, b: Floats) -> Floats:
    """`np.cross` along the first axis, without its cost per call."""
    one, two = [1, 2, 0], [2, 0, 1]
    return a[one] * b[two] - a[two] * b[one]


CHECK = Check(
    "on_resistance",
    "The parts of the on-resistance that do and do not follow the gate, for a length series",
    on_resistance,
    (
        Output("channel_gain", "A/V²", "µ·Cox·W/L from the top of a linear curve"),
        Output("r_residual", "ohm", "what would be left of Vds/Id at an infinite gate voltage"),
    ),
)
