"""Simple estimates with their intervals, which several laws share."""

import math

from vtkit_core import Flag, Quantity
from vtkit_core.analysis import CONFIDENCE, coverage_factor

TYPICAL_PHI_F = 0.42  # V; silicon doped to about 1e17/cm³, at 300 K
ASSUMED_PHI_F = Flag(
    "assumed_phi_f",
    f"The Fermi potential of the body was taken as {TYPICAL_PHI_F} V; sigma leaves that out.",
    "Give it with --option body_effect.phi_f=VOLTS or --option traps.phi_f=VOLTS.",
    "note",
)


def measured(name: str, value: float, unit: str, sigma: float, dof: float = math.inf) -> Quantity:
    """A value with a symmetric interval, from a sigma that has `dof` degrees of freedom."""
    half = coverage_factor(dof) * sigma
    return Quantity(name, float(value), unit, float(sigma), value - half, value + half)


def difference(name: str, value: float, *sigmas: float, dof: float = math.inf) -> Quantity:
    """A difference of independent voltages with these sigmas."""
    return measured(name, value, "V", math.hypot(*sigmas), dof)


def deviation(name: str, value: float, unit: str, dof: int) -> Quantity:
    """A standard deviation of normal values, with its chi² interval."""
    from scipy.special import chdtri

    tails = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
    low, high = (value * math.sqrt(dof / chdtri(dof, tail)) for tail in tails)
    return Quantity(name, value, unit, value / math.sqrt(2 * dof), low, high)
