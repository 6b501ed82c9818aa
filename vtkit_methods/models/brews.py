"""Brews' charge-sheet model, as in (A3) to (A5) of Siebel, Schneider and Galup-Montoro.

Those equations subtract surface potentials that agree to many digits in weak inversion. Here the
unknown is d, by how much the inversion charge lowers √(φs − φt), and the current is a polynomial
in d with nothing to cancel.
"""

import numpy as np

from vtkit_core import Floats, ModelFamily
from vtkit_methods.citations import SIEBEL
from vtkit_methods.models import acm, process
from vtkit_methods.models.process import Process


def _lowering(body: Process, root: Floats, v: Floats) -> Floats:
    """d at the channel voltage `v`, by Newton's method on ln d.

    With Q = d·(2·root + γ − d), the inversion charge over Cox, Poisson's equation reads
    Q·(Q + 2γ·(root − d)) = γ²·φt·exp((φs − 2φF − v)/φt).
    """
    gamma, phi_t = body.gamma, body.phi_t
    width = 2 * root + gamma
    target = np.log(gamma**2 * phi_t) + (root**2 + phi_t - body.two_phi_f - v) / phi_t
    highest = np.log(0.999 * root)
    weak = target - np.log(2 * gamma * root * width)
    strong = np.log(np.maximum(target, 1.0) * phi_t / (2 * root))
    log_d = np.minimum(np.minimum(weak, strong), highest)
    for _ in range(60):
        d = np.exp(log_d)
        total = d * (width - d) + 2 * gamma * (root - d)
        error = log_d + np.log((width - d) * total) + d * (2 * root - d) / phi_t - target
        slope = 1 + d * ((width - 2 * d - 2 * gamma) / total - 1 / (width - d))
        slope += 2 * d * (root - d) / phi_t
        before, log_d = log_d, np.minimum(log_d - np.maximum(error / slope, -0.5), highest)
        if not (np.abs(log_d - before) > 1e-11).any():
            break
    return np.asarray(np.exp(log_d))


def components(
    vg: Floats, vd: Floats, vs: Floats, t: Floats, vfb: float, na: float, tox: float, mu0: float
) -> tuple[Floats, Floats]:
    """The drift and the diffusion current of one square, in A."""
    body = Process.at(t, vfb, na, tox)
    root = body.depletion(vg)
    width = 2 * root + body.gamma
    source, drain = (_lowering(body, root, v) for v in (vs, vd))

    def drift(d: Floats) -> Floats:
        return d**2 * (width * root - 2 / 3 * (width + root) * d + d**2 / 2)

    diffusion = body.phi_t * (source - drain) * (width - source - drain)
    return mu0 * body.cox * (drift(source) - drift(drain)), mu0 * body.cox * diffusion


def current(vg: Floats, vd: Floats, vs: Floats, t: Floats, **parameters: float) -> Floats:
    """The drain current of one square, in A; the parameters are those of `components`."""
    drift, diffusion = components(vg, vd, vs, t, **parameters)
    return drift + diffusion


BREWS = ModelFamily(
    "brews",
    "Brews' charge-sheet model of a long channel",
    current,
    process.PARAMETERS,
    acm.process_guess,
    threshold=process.threshold,
    reference=SIEBEL,
)
