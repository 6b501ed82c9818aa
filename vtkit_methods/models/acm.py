"""The charge-based ACM model, from electrical or from process parameters.

With q the normalised charge at the source and the drain, Id = Is·(qs − qd)·(qs + qd + 2).
Siebel, Schneider and Galup-Montoro, "MOSFET threshold voltage: definition, extraction, and some
applications", Table 2 and (A1).
"""

from typing import NamedTuple

import numpy as np

from vtkit_core import Floats, ModelFamily, Parameter
from vtkit_core.vocabulary import thermal_voltage
from vtkit_methods.citations import SIEBEL
from vtkit_methods.models import process
from vtkit_methods.models.guess import scan
from vtkit_methods.numerics.inversion import charge, drive

_SMALLEST_CHARGE = 1e-300  # keeps the logarithm finite where the exponential underflows


class _Channel(NamedTuple):
    """Charges at the ends of the channel. The source is whichever end is lower."""

    source: Floats
    drain: Floats
    limit: Floats  # the least drain charge that can carry the current at the saturation velocity
    pinch_off: Floats  # in units of φt, as is `drop`
    drop: Floats
    sign: Floats


def _channel(
    vg: Floats, vd: Floats, vs: Floats, t: Floats, vt0: float, n: float, dibl: float, zeta: float
) -> _Channel:
    phi_t, vds = thermal_voltage(t), np.abs(vd - vs)
    pinch_off = (vg - vt0 + dibl * vds) / (n * phi_t)
    qs = np.maximum(charge(pinch_off - np.minimum(vs, vd) / phi_t), _SMALLEST_CHARGE)
    # The smaller root of 2·q·(1 + ζ·(qs − q)) = ζ·(qs − q)·(qs + q + 2), written to hold at ζ = 0.
    half_sum = 1 + zeta * (1 + qs)
    limit = zeta * qs * (qs + 2) / (half_sum + np.sqrt((1 + zeta) ** 2 + 2 * zeta * qs))
    qd = limit + charge(drive(qs - limit) - vds / phi_t)
    return _Channel(qs, qd, limit, pinch_off, vds / phi_t, np.sign(vd - vs))


def components(
    vg: Floats,
    vd: Floats,
    vs: Floats,
    t: Floats,
    vt0: float,
    n: float,
    isq: float,
    theta: float = 0.0,
    dibl: float = 0.0,
    zeta: float = 0.0,
) -> tuple[Floats, Floats]:
    """The drift and the diffusion current of one square, in A. They are equal at threshold.

    Three optional effects describe real devices. `dibl` lowers the threshold by dibl·Vds. `theta`
    and `zeta` divide the current by 1 + θ·n·φt·(qs + qd)/2 + ζ·(qs − qd), and `zeta` also keeps
    the drain charge above what the saturation velocity needs.
    """
    ends = _channel(vg, vd, vs, t, vt0, n, dibl, zeta)
    difference, mean = ends.source - ends.drain, (ends.source + ends.drain) / 2
    slowing = 1 + theta * n * thermal_voltage(t) * mean + zeta * difference
    diffusion = 2 * isq * ends.sign * difference / slowing
    return diffusion * mean, diffusion


def current(vg: Floats, vd: Floats, vs: Floats, t: Floats, **parameters: float) -> Floats:
    """The drain current of one square, in A; the parameters are those of `components`."""
    drift, diffusion = components(vg, vd, vs, t, **parameters)
    return drift + diffusion


def weak_inversion(
    vg: Floats, vd: Floats, vs: Floats, t: Floats, vt0: float, n: float, isq: float
) -> Floats:
    """The limit far below threshold: Siebel's (13), where n·µ·Cox·φt² is 2·Is."""
    phi_t = thermal_voltage(t)
    forward = 2 * isq * np.exp(((vg - vt0) / n - vs) / phi_t + 1)
    return np.asarray(-forward * np.expm1((vs - vd) / phi_t))


def _jacobian(vg: Floats, vd: Floats, vs: Floats, t: Floats, **p: float) -> dict[str, Floats]:
    n, theta, zeta, phi_t = p["n"], p["theta"], p["zeta"], thermal_voltage(t)
    qs, qd, limit, pinch_off, drop, sign = _channel(vg, vd, vs, t, p["vt0"], n, p["dibl"], zeta)
    mean, field = (qs + qd) / 2, theta * n * phi_t
    slowing = 1 + field * mean + zeta * (qs - qd)
    level = (qs - qd) * (qs + qd + 2) / slowing
    size = sign * p["isq"] / slowing
    by_qs = size * (2 * qs + 2 - level * (field / 2 + zeta))
    by_qd = size * (-2 * qd - 2 - level * (field / 2 - zeta))
    # The drain charge follows the source charge, both directly and through its lower limit.
    follows = (qd - limit) / (1 + qd - limit) * (1 + qs - limit) / (qs - limit)
    root = np.sqrt((1 + zeta) ** 2 + 2 * zeta * qs)
    limit_by_zeta = (qs - limit) * (qs - limit + 2) / (2 * root)
    by_pinch_off = (by_qs + by_qd * (follows + (1 - follows) * (1 - 1 / root))) * qs / (1 + qs)
    return {
        "vt0": -by_pinch_off / (n * phi_t),
        "n": -by_pinch_off * pinch_off / n - size * level * theta * phi_t * mean,
        "isq": sign * level,
        "theta": -size * level * n * phi_t * mean,
        "dibl": by_pinch_off * drop / n,
        "zeta": by_qd * (1 - follows) * limit_by_zeta - size * level * (qs - qd),
    }


def _guess(vg: Floats, vd: Floats, vs: Floats, t: Floats, id: Floats) -> dict[str, float]:
    def shape(vg: Floats, vd: Floats, vs: Floats, t: Floats, vt0: float, n: float) -> Floats:
        return current(vg, vd, vs, t, vt0=vt0, n=n, isq=1.0)

    vt0, n, isq = scan(shape, (vg, vd, vs, t, id), (1.2, 1.6, 2.5, 5.0, 15.0, 60.0), power=0.25)
    return {"vt0": vt0, "n": n, "isq": isq}


def linear_threshold(vs: float, t: Floats, vt0: float, n: float, **_: float) -> float:
    """The Vgs at which Vp = (Vg − Vt0)/n equals Vs."""
    return vt0 + (n - 1) * vs


def _process_current(
    vg: Floats, vd: Floats, vs: Floats, t: Floats, vfb: float, na: float, tox: float, mu0: float
) -> Floats:
    body = process.Process.at(t, vfb, na, tox)
    pinch_off, n = body.pinch_off(vg)
    qs, qd = (charge((pinch_off - v) / body.phi_t) for v in (vs, vd))
    return mu0 * n * body.cox * body.phi_t**2 / 2 * (qs - qd) * (qs + qd + 2)


def process_guess(vg: Floats, vd: Floats, vs: Floats, t: Floats, id: Floats) -> dict[str, float]:
    """Starting values of the process parameters, by way of the electrical ones."""
    return process.from_electrical(float(t.mean()), **_guess(vg, vd, vs, t, id))


ACM = ModelFamily(
    "acm",
    "ACM charge model from electrical parameters",
    current,
    (
        Parameter("vt0", 0.45, "V", description="threshold at zero body bias", signed=True),
        Parameter("n", 1.3, "", 0.8, 500.0, "slope factor"),
        Parameter("isq", 100e-9, "A", 1e-20, 1e3, "specific current of one square"),
        Parameter("theta", 0.0, "1/V", 0.0, 100.0, "mobility degradation"),
        Parameter("dibl", 0.0, "V/V", -0.5, 1.0, "fall of Vt with Vds", drain_effect=True),
        Parameter("zeta", 0.0, "", 0.0, 2.0, "velocity saturation", drain_effect=True),
    ),
    _guess,
    _jacobian,
    linear_threshold,
    reference=SIEBEL,
)
ACM_PROCESS = ModelFamily(
    "acm_process",
    "ACM charge model from process parameters, with n following the gate voltage",
    _process_current,
    process.PARAMETERS,
    process_guess,
    threshold=process.threshold,
    reference=SIEBEL,
)
