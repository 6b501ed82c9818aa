"""Wan and Kerkhoff's six-parameter model, made to find Vth0 from coarse strong-inversion data.

Id = F(Vs, Vd) − F(Vd, Vs), with u = ln(1 + exp((Vp − Va)/2φt)), Vp = (Vg − Vth0)/n and
F(Va, Vb) = β·u²·(1 + (Vb − Va)/VA) / (1 + x·Vb·u^α)^(1/α): their (1) to (5).
"""

import numpy as np

from vtkit_core import Floats, ModelFamily, Parameter
from vtkit_core.vocabulary import thermal_voltage
from vtkit_methods.citations import WAN
from vtkit_methods.models.acm import linear_threshold
from vtkit_methods.models.guess import scan


def _terms(
    vp: Floats, near: Floats, far: Floats, t: Floats, x: float, alpha: float
) -> tuple[Floats, Floats, Floats]:
    """u, the velocity-saturation term x·V·u^α, and F without β and the Early factor."""
    u = np.maximum(np.logaddexp(0.0, (vp - near) / (2 * thermal_voltage(t))), 1e-150)
    # Below the body's voltage the term as published turns negative, and its root complex.
    velocity = x * np.maximum(far, 0.0) * u**alpha
    return u, velocity, u**2 * (1 + velocity) ** (-1 / alpha)


def current(
    vg: Floats,
    vd: Floats,
    vs: Floats,
    t: Floats,
    vt0: float,
    n: float,
    beta: float,
    x: float,
    alpha: float,
    va: float,
) -> Floats:
    """The drain current of one square, in A."""
    vp, early = (vg - vt0) / n, (vd - vs) / va
    forward, reverse = _terms(vp, vs, vd, t, x, alpha)[2], _terms(vp, vd, vs, t, x, alpha)[2]
    return beta * (forward * (1 + early) - reverse * (1 - early))


def _jacobian(vg: Floats, vd: Floats, vs: Floats, t: Floats, **p: float) -> dict[str, Floats]:
    n, beta, x, alpha, va = p["n"], p["beta"], p["x"], p["alpha"], p["va"]
    vp = (vg - p["vt0"]) / n

    def one_end(near: Floats, far: Floats) -> Floats:
        u, velocity, bare = _terms(vp, near, far, t, x, alpha)
        flow = beta * bare * (1 + (far - near) / va)
        share = velocity / (1 + velocity)
        by_vp = flow * (2 - share) * -np.expm1(-u) / (2 * thermal_voltage(t) * u)
        by_alpha = flow * (np.log1p(velocity) / alpha - share * np.log(u)) / alpha
        by_va = -beta / va**2 * bare * (far - near)
        by_x = -flow * share / (alpha * x)
        return np.array([-by_vp / n, -by_vp * vp / n, flow / beta, by_x, by_alpha, by_va])

    columns = one_end(vs, vd) - one_end(vd, vs)
    return dict(zip(("vt0", "n", "beta", "x", "alpha", "va"), columns, strict=True))


def _guess(vg: Floats, vd: Floats, vs: Floats, t: Floats, id: Floats) -> dict[str, float]:
    # The defaults suit 1.2 V at room temperature; u, and so x, scale with the voltages over φt.
    size = max(float(np.max(vd - vs)), float(np.ptp(vg)), 1.2) / 1.2
    start = {"x": 0.02 / size / (size * 300 / float(t.mean())) ** 1.5, "alpha": 1.5, "va": 3 * size}

    def shape(vg: Floats, vd: Floats, vs: Floats, t: Floats, vt0: float, n: float) -> Floats:
        return current(vg, vd, vs, t, vt0, n, 1.0, **start)

    vt0, n, beta = scan(shape, (vg, vd, vs, t, id), (1.4, 4.0, 15.0, 60.0), power=0.5)
    return start | {"vt0": vt0, "n": n, "beta": beta}


WAN_KERKHOFF = ModelFamily(
    "wan_kerkhoff",
    "Wan and Kerkhoff's six-parameter model for short channels",
    current,
    (
        Parameter("vt0", 0.443, "V", description="threshold at zero body bias", signed=True),
        Parameter("n", 1.3, "", 0.5, 500.0, "slope factor"),
        Parameter("beta", 3e-6, "A", 1e-20, 1e9, "current factor of one square"),
        Parameter("x", 0.02, "1/V", 1e-12, 1e3, "strength of velocity saturation"),
        Parameter("alpha", 1.5, "", 0.3, 8.0, "sharpness of velocity saturation"),
        Parameter("va", 2.0, "V", 0.05, 1e4, "Early voltage", drain_effect=True),
    ),
    _guess,
    _jacobian,
    linear_threshold,
    reference=WAN,
    # The paper fits absolute errors on a grid. One curve cannot fix Vth0 without its knee.
    decades=(2.0, 0.0),
)
