"""What the model-based current criteria share: the specific current, and Vt at a multiple of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vtkit_core import Curves, Estimate, Flag, Floats, Ints, Option, UsageError
from vtkit_core.vocabulary import ROOM_TEMPERATURE
from vtkit_methods.models.process import Process
from vtkit_methods.numerics import current_crossing
from vtkit_methods.numerics.inversion import charge, drive, level
from vtkit_methods.threshold.constant_current import at_current
from vtkit_methods.threshold.efficiency import drain_drop, plateau
from vtkit_methods.threshold.gm_id import acm_parameters
from vtkit_methods.threshold.integrity import ERRATIC, GLITCH, integrity
from vtkit_methods.threshold.weak_flags import COLDEST, CRYOGENIC, Flags, joined, merged

FIXED_I_SPEC = Flag(
    "fixed_i_spec",
    "The given specific current or mobility was used unchanged, far from room temperature.",
    "If it holds at another temperature, say which with the option t_ref, such as t_ref=27C.",
    "note",
)
I_SPEC_MISMATCH = Flag(
    "i_spec_mismatch",
    "The given specific current is more than five times off the one that gm/Id shows.",
    "Check W, L and the units: i_spec is for the whole device, isq for one square.",
)

OPTIONS = (
    Option("i_spec", None, "specific current of the whole device; by default from gm_id", "A"),
    Option("isq", None, "specific current per square, to be scaled by m·W/L", "A"),
    Option("mu0", None, "mobility in m²/Vs; with tox and na it gives Is and n"),
    Option("tox", None, "equivalent oxide thickness", "m"),
    Option("na", None, "body doping in 1/m³"),
    Option("t_ref", None, "temperature at which i_spec, isq or mu0 holds", "K"),
    Option("mu_exponent", 1.5, "away from t_ref, mobility goes as T^-mu_exponent", signed=True),
)


@dataclass(frozen=True)
class Given:
    """The `OPTIONS`, checked."""

    i_spec: float | None = None
    isq: float | None = None
    mu0: float | None = None
    tox: float | None = None
    na: float | None = None
    t_ref: float | None = None
    mu_exponent: float = 1.5

    def __post_init__(self) -> None:
        if len({self.mu0 is None, self.tox is None, self.na is None}) > 1:
            raise UsageError("the options mu0, tox and na go together: give all three, or isq.")
        sources = sum(value is not None for value in (self.i_spec, self.isq, self.mu0))
        if sources > 1:
            raise UsageError("give the specific current in one way: i_spec, isq, or mu0, tox, na.")
        if self.t_ref and not sources:
            raise UsageError("t_ref says where i_spec, isq or mu0 holds: give one of those too.")
        if self.mu0 and self.mu0 > 1:
            raise UsageError(f"mu0={self.mu0:g}: give it in m²/Vs, 0.0264 for 264 cm²/Vs.")
        if self.na and self.na < 1e20:
            raise UsageError(f"na={self.na:g}: give it in 1/m³, 2.3e23 for 2.3e17 per cm³.")
        if self.tox and self.tox > 1e-5:
            raise UsageError(f"tox={self.tox:g}: give it with its unit, such as 4.5nm.")


@dataclass(frozen=True)
class Scale:
    """The specific current in A and the slope factor that each curve is judged by.

    `i_spec_error` is the uncertainty of ln Is, and `shared_error` the share of it that comes from
    the peak of gm/Id. That peak also sets n, and `n_error` is the uncertainty of ln n.
    """

    i_spec: Floats
    slope_factor: Floats
    i_spec_error: Floats
    shared_error: Floats
    n_error: Floats
    flags: Flags


def needs(options: Mapping[str, Any]) -> tuple[str, ...]:
    """What a criterion depends on, with these options."""
    per_square = options.get("isq") or options.get("mu0")
    return ("Vd", "T", "geometry") if per_square else ("Vd", "T")


def scales(blocks: list[Curves], given: Given, classical: bool = False) -> list[Scale]:
    """Is as given, or else from `gm_id` at the lowest drain bias of each family that shows it.

    `classical` says that they are wanted for a band bending of 2φF, where n matters too.
    """
    pairs = zip(blocks, _from_families(blocks), strict=True)
    return [_as_given(curves, measured, given, classical) for curves, measured in pairs]


def at_charge(curves: Curves, scale: Scale, source: Floats, error: Floats) -> Estimate:
    """Vt where the source holds the normalised charge `source`, at the curve's own Vds."""

    def multiple(drop: Floats) -> Floats:
        return level(source) - level(charge(drive(source) - drop))

    # Where the drain follows the gate, Vds is the one at the crossing.
    rough = current_crossing(curves, scale.i_spec * level(source)).x
    drop = drain_drop(curves, np.where(np.isnan(rough), curves.sweep[:, -1], rough))
    return at_multiple(curves, scale, multiple(drop), error)


def at_multiple(curves: Curves, scale: Scale, multiple: Floats | float, error: Floats) -> Estimate:
    """Vt where Id = `multiple`·Is; `error` is the uncertainty of the logarithm of that level."""
    target = multiple * scale.i_spec
    known = target > 0
    safe = np.where(known, target, 1.0)
    found = at_current(curves, safe)
    assert found.sigma is not None
    slope = current_crossing(curves, safe).slope
    own = {flag: raised & known for flag, raised in found.flags.items()}
    return replace(
        found,
        vt=np.where(known, found.vt, np.nan),
        sigma=np.hypot(found.sigma, error / slope),
        flags=merged(own, scale.flags, {CRYOGENIC: curves.temperature < COLDEST}),
        outputs={"id_at_vt": target, "i_spec": scale.i_spec, "slope_factor": scale.slope_factor},
        construction=replace(found.construction, y=target, level=target),
    )


def _measured(curves: Curves) -> Scale:
    acm, weak = acm_parameters(curves), plateau(curves)
    found = acm.threshold
    assert found.construction.level is not None
    steepness = found.construction.level
    errors = found.sigma * steepness, found.from_peak * steepness, weak.slope_sigma / weak.slope
    # The other curves of the family inherit the faults of the one that lends them its Is.
    flags = merged(acm.flags, curves.shared(integrity).flags)
    return Scale(acm.i_spec, acm.slope_factor, *errors, flags)


def _from_families(blocks: list[Curves]) -> list[Scale]:
    own = [_measured(curves) for curves in blocks]

    family = np.concatenate([curves.family for curves in blocks])
    drop = np.concatenate([acm_parameters(curves).drop for curves in blocks])
    sound = np.concatenate([np.isfinite(s.i_spec) & (s.i_spec_error < 0.25) for s in own])
    flags = joined([scale.flags for scale in own], blocks)
    sound &= ~flags[ERRATIC] & ~flags[GLITCH]
    order = np.lexsort((drop, ~sound, family))
    best = order[np.searchsorted(family[order], family)]
    donors: Ints = np.where(sound[best], best, np.arange(len(family)))
    names = ("i_spec", "slope_factor", "i_spec_error", "shared_error", "n_error")
    values = {name: np.concatenate([getattr(scale, name) for scale in own]) for name in names}
    return [
        Scale(
            **{name: all_rows[rows] for name, all_rows in values.items()},
            flags={flag: on[rows] for flag, on in flags.items()},
        )
        for rows in np.split(donors, np.cumsum([len(curves) for curves in blocks])[:-1])
    ]


def _as_given(curves: Curves, measured: Scale, given: Given, classical: bool) -> Scale:
    temperature, exact = curves.temperature, np.zeros(len(curves))
    warmer = temperature / (given.t_ref or temperature)
    mobility = warmer**-given.mu_exponent
    if given.mu0 and given.tox and given.na:
        process = Process.at(temperature, 0.0, given.na, given.tox)
        body = np.nan_to_num(curves.vbs[:, -1])
        # n follows the depletion charge, which is a little larger at the current-based threshold.
        bending = process.two_phi_f + (-1 if classical else 2) * curves.phi_t - body
        n = 1 + process.gamma / (2 * np.sqrt(bending))
        i_spec = given.mu0 * mobility * n * process.cox * curves.phi_t**2 * curves.aspect / 2
        scale = Scale(i_spec, n, exact, exact, exact, {})
    elif given.i_spec or given.isq:
        i_spec = (given.i_spec or (given.isq or 0) * curves.aspect) * mobility * warmer**2
        flags = measured.flags if classical else {}
        scale = Scale(i_spec, measured.slope_factor, exact, exact, measured.n_error, flags)
    else:
        return measured
    doubts = {
        FIXED_I_SPEC: (np.abs(temperature - ROOM_TEMPERATURE) > 15) & (given.t_ref is None),
        I_SPEC_MISMATCH: np.abs(np.log(i_spec / measured.i_spec)) > np.log(5),
    }
    return replace(scale, flags=merged(scale.flags, doubts))
