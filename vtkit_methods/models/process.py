"""A uniformly doped bulk transistor, from its process parameters."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import Floats, Parameter
from vtkit_core.vocabulary import ELEMENTARY_CHARGE, thermal_voltage

_VACUUM_PERMITTIVITY = 8.8541878128e-12  # F/m
_SILICON, _OXIDE = 11.7 * _VACUUM_PERMITTIVITY, 3.9 * _VACUUM_PERMITTIVITY
_BAND_GAP = 1.12  # V
# Siebel et al. do not state their intrinsic density. This one, at 27 °C, gives their threshold.
_INTRINSIC_DENSITY, _AT_TEMPERATURE = 1.18e16, 300.15  # 1/m³, K

# The defaults are the generic 0.18 µm process of Siebel et al.
PARAMETERS = (
    Parameter("vfb", -0.9, "V", -100.0, 100.0, "flat-band voltage", signed=True),
    Parameter("na", 2.3e23, "1/m³", 1e19, 1e26, "body doping"),
    Parameter("tox", 4.5e-9, "m", 3e-10, 3e-6, "oxide thickness"),
    Parameter("mu0", 0.0264, "m²/Vs", 1e-9, 1e6, "low-field mobility"),
)


@dataclass(frozen=True)
class Process:
    """`cox` in F/m², the body factor `gamma` in √V, and potentials in V."""

    vfb: float
    cox: float
    gamma: float
    two_phi_f: Floats
    phi_t: Floats

    @classmethod
    def at(cls, t: Floats, vfb: float, na: float, tox: float) -> "Process":
        """The process at the temperature `t`."""
        phi_t, cox = thermal_voltage(t), _OXIDE / tox
        # As a logarithm, because the density itself underflows in the cold.
        log_ni = np.log(_INTRINSIC_DENSITY) + 1.5 * np.log(t / _AT_TEMPERATURE)
        log_ni -= _BAND_GAP / 2 * (1 / phi_t - 1 / thermal_voltage(_AT_TEMPERATURE))
        gamma = np.sqrt(2 * ELEMENTARY_CHARGE * _SILICON * na) / cox
        return cls(vfb, cox, gamma, 2 * phi_t * (np.log(na) - log_ni), phi_t)

    def depletion(self, vg: Floats) -> Floats:
        """√(φs − φt) with no inversion charge. Held just above 0 in accumulation."""
        drive = np.maximum(vg - self.vfb - self.phi_t, 1e-6)
        return np.asarray(drive / (np.sqrt(drive + self.gamma**2 / 4) + self.gamma / 2))

    def pinch_off(self, vg: Floats) -> tuple[Floats, Floats]:
        """The pinch-off voltage and the slope factor n, which both follow the gate voltage."""
        root = self.depletion(vg)
        n = 1 + self.gamma / (2 * root)
        return root**2 - self.two_phi_f - self.phi_t * np.log(n / (n - 1)), n

    def threshold(self, vs: float = 0.0) -> Floats:
        """The Vgs where drift equals diffusion at the source: Siebel's (A2), corrected."""
        root = np.sqrt(np.maximum(self.two_phi_f + vs, 1e-6))
        for _ in range(12):  # n depends on the answer, but only through a logarithm
            ratio = 1 + 2 * root / self.gamma  # n/(n − 1)
            root = np.sqrt(np.maximum(self.two_phi_f + vs + self.phi_t * np.log(ratio), 1e-6))
        return np.asarray(self.vfb + root**2 + self.phi_t + self.gamma * root - vs)

    def classical_threshold(self) -> Floats:
        """The gate voltage at which the surface potential is 2φF, by the textbook formula."""
        return np.asarray(self.vfb + self.two_phi_f + self.gamma * np.sqrt(self.two_phi_f))


def threshold(vs: float, t: Floats, vfb: float, na: float, tox: float, **_: float) -> float:
    """The current-based gate-source threshold."""
    return float(Process.at(t, vfb, na, tox).threshold(vs))


def from_electrical(t: float, vt0: float, n: float, isq: float) -> dict[str, float]:
    """A process with about these ACM parameters. They cannot fix the doping, which is assumed."""
    vfb, na, tox, _ = (parameter.default for parameter in PARAMETERS)
    usual = Process.at(np.asarray(t), vfb, na, tox)
    tox *= float(max(n - 1, 0.02) * 2 * np.sqrt(usual.two_phi_f) / usual.gamma)
    process = Process.at(np.asarray(t), 0.0, na, tox)
    mu0 = 2 * isq / (n * process.cox * process.phi_t**2)
    return {"vfb": vt0 - float(process.threshold()), "na": na, "tox": tox, "mu0": float(mu0)}
