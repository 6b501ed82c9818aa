"""The current-based threshold, from source sweeps at a fixed small Vds."""

from dataclasses import dataclass

import numpy as np

from vtkit_core import (
    Bools,
    Construction,
    Curves,
    Estimate,
    Flag,
    Floats,
    Ints,
    Method,
    Option,
    Output,
    UsageError,
)
from vtkit_core.vocabulary import thermal_voltage
from vtkit_methods.citations import SIEBEL
from vtkit_methods.numerics import pick
from vtkit_methods.numerics.adaptive import ALLOWANCE
from vtkit_methods.numerics.fits import fit_points
from vtkit_methods.threshold.classical import VT_CLASSICAL, to_classical
from vtkit_methods.threshold.gm_id import I_SPEC, SLOPE_FACTOR
from vtkit_methods.threshold.pinch_off import conductance_ratio, pinch_off
from vtkit_methods.threshold.weak_flags import COLDEST, CRYOGENIC, joined

NO_PINCH_OFF = Flag(
    "no_pinch_off",
    "gch/Id does not reach its threshold value in any source sweep of this device.",
    "Sweep Vs further, or add a gate voltage a little above threshold.",
    "invalid",
)
FAR_FROM_THRESHOLD = Flag(
    "far_from_threshold",
    "No gate voltage is near threshold, so Vt is extrapolated a long way.",
    "Add source sweeps at gate voltages close to this Vt.",
)
INCONSISTENT = Flag(
    "inconsistent_sweeps",
    "The pinch-off voltages of this device do not follow its gate voltages as a transistor's do.",
    "List them (--option gch_id.every_curve=true); look for drift, or for a wrong Vg or Vb.",
)
ASSUMED_SLOPE_FACTOR = Flag(
    "assumed_slope_factor",
    "One gate voltage gives no slope factor; n = 1.25 was assumed, and is part of the error bar.",
    "Add a second gate voltage, or give --option gch_id.slope_factor=N.",
    "note",
)

_USUAL_N, _USUAL_N_SIGMA = 1.25, 0.15
# The terms in Vp, Vp² and Vp³ of Vg(Vp) that too few curves leave unknown are about this large,
# with Vp in units of phi_t, for a body effect like that of the usual n.
_UNKNOWN_TERMS = np.array([_USUAL_N_SIGMA, 2e-3, 3e-5, 6e-7])
_BAND_BENDING = 0.9  # V, at threshold in silicon; it only shapes the fit of Vg against Vp
_NEAR = 8.0  # phi_t; curves further than this from Vp = 0 are used only to make up six


def gch_id(
    blocks: list[Curves], every_curve: bool = False, slope_factor: float | None = None
) -> list[Estimate]:
    """The gate voltage at which the pinch-off voltage is zero, from source sweeps.

    With Vg and Vds fixed, -d(ln Id)/dVs = r(Vds)/phi_t marks Vs = Vp, and there Is = Id/(3 - i_r).
    Vg is fitted against Vp over the device's gate voltages: Vt = Vg(0) and n = dVg/dVp. A single
    gate voltage gives Vt = Vg - n·Vp, with n from `slope_factor` or assumed.

    One result per device, on the curve nearest to threshold; with `every_curve`, one per curve.
    Unlike `gm_id` it does not depend on how n varies, but an error of 2 K in T moves it by 1 mV.

    Siebel, Schneider and Galup-Montoro, "MOSFET Threshold Voltage: Definition, Extraction, and some
    Applications", section 2.3.
    """
    if slope_factor is not None and slope_factor < 1:
        raise UsageError(f"gch_id.slope_factor={slope_factor:g}: n is at least 1.")
    each = [pinch_off(curves) for curves in blocks]
    vp, sigma = np.concatenate([[one.vp, one.sigma] for one in each], axis=1)
    vgb = np.concatenate([np.median(curves.vgs + curves.sweep, axis=1) for curves in blocks])
    temperature = np.concatenate([curves.temperature for curves in blocks])
    phi_t = thermal_voltage(temperature)
    family = np.unique(np.concatenate([c.family for c in blocks]), return_inverse=True)[1]
    i_spec = np.concatenate([one.i_spec for one in each])
    largest = np.zeros(family.max() + 1)
    np.fmax.at(largest, family, i_spec)
    # Leakage can bend like a channel, but not at the channel's current.
    vp, sigma, i_spec = np.where(i_spec > largest[family] / 20, [vp, sigma, i_spec], np.nan)
    # Whether a Vp at an end is found at all depends on which way it errs, so it is left out where
    # others suffice.
    at_end = np.concatenate([one.at_end for one in each])
    spare = at_end & (np.bincount(family, (np.abs(vp) < _NEAR * phi_t) & ~at_end) >= 4)[family]
    line = _through_zero(family, vgb, np.where(spare, np.nan, vp), sigma, phi_t, slope_factor)
    # A doubt about any curve that went into Vt is a doubt about Vt.
    flags = {**line.flags, CRYOGENIC: temperature < COLDEST}
    for flag, raised in joined([one.flags for one in each], blocks).items():
        flags[flag] = np.bincount(family, raised & (line.used | np.isnan(line.vt)))[family] > 0

    classical = to_classical(line.vt, line.n_at_vt, temperature, "n")
    estimates, start = [], 0
    for curves, one in zip(blocks, each, strict=True):
        rows, start = slice(start, start + len(curves)), start + len(curves)
        outputs = {
            "vgb": vgb[rows],
            "vp": vp[rows],
            "vp_sigma": sigma[rows],
            "i_spec": i_spec[rows],
            "slope_factor": line.slope_factor[rows],
            "vt_classical": classical[rows],
        }
        estimates.append(
            Estimate(
                line.vt[rows],
                line.sigma[rows],
                {flag: raised[rows] for flag, raised in flags.items()},
                outputs,
                Construction(x=vp[rows], y=one.level, level=one.level),
                line.nearest[rows] | every_curve,
            )
        )
    return estimates


@dataclass(frozen=True)
class _Line:
    """Vg against Vp for each family, given back per curve."""

    vt: Floats
    sigma: Floats
    n_at_vt: Floats
    slope_factor: Floats
    nearest: Bools
    used: Bools
    flags: dict[Flag, Bools]


def _through_zero(
    family: Ints, vgb: Floats, vp: Floats, sigma: Floats, phi_t: Floats, given_n: float | None
) -> _Line:
    rank = _ranks(family, np.abs(vp))
    used = np.isfinite(vp + sigma) & ((rank < 6) | (np.abs(vp) < _NEAR * phi_t))
    count = np.bincount(family, used).astype(np.intp)

    def table(values: Floats) -> Floats:
        """A row per family with its curves in use, nearest first, padded with zeros."""
        cells = np.zeros((len(count), max(int(count.max()), 4)))
        cells[family[used], rank[used]] = values[used]
        return cells

    local_n = _slope_factors(family, vgb, vp)
    # Against this abscissa, which is Vp for small Vp, the Vg - Vp of a uniform body is straight.
    bent = 2 * _BAND_BENDING * (np.sqrt(np.maximum(1 + vp / _BAND_BENDING, 0)) - 1)
    x, y, thermal = table(bent), table(vgb - vp), table(phi_t)[:, 0]
    # Vp is what is uncertain, and n turns that into volts on the gate.
    noise = sigma * np.where(np.isnan(local_n), given_n or _USUAL_N, local_n.clip(1, None))
    noise, reach = np.hypot(noise, 1e-6), np.abs(x).max(axis=1)
    fit = fit_points(x, y, table(1 / noise), -reach, reach, 3).rescaled()
    fit = fit.with_degree(np.where(np.abs(fit.terms[3]) > 3 * fit.scale, 3, 2))
    zero, single = np.zeros(len(count)), count == 1
    n = np.where(single, given_n or np.nan, 1 + fit.at(zero, 1))
    vt = np.where(single, y[:, 0] - ((given_n or _USUAL_N) - 1) * x[:, 0], fit.at(zero))

    known = np.minimum(count, 4) - 1
    unknown = pick(_UNKNOWN_TERMS * np.cumprod(np.abs(x[:, :4]) / thermal[:, None], axis=1), known)
    if given_n:
        unknown = np.where(single, _UNKNOWN_TERMS[1] * (x[:, 0] / thermal) ** 2, unknown)
    straight = fit.with_degree(1)
    span = np.abs(table(vgb - table(vgb)[family, 0])).max(axis=1, keepdims=True)
    slack = 4 * table(noise) + 0.03 * span
    strays = (np.abs(y - straight.at(x.T).T) > slack) & (table(noise) > 0)
    below_one = ~single & (straight.at(zero, 1) < -0.03 - 3 * straight.sigma(zero, 1))
    flags = {
        NO_PINCH_OFF: count == 0,
        INCONSISTENT: strays.any(axis=1) | below_one,
        FAR_FROM_THRESHOLD: unknown > 0.15,
        ASSUMED_SLOPE_FACTOR: single & (given_n is None) & (unknown > 0.004),
    }
    unknown *= np.fmax((n - 1) / (_USUAL_N - 1), 1)  # a stronger body effect bends more
    # Between close gate voltages, differences are far noisier than the fit.
    fitted = 1 + fit.at(x.T, 1).T / (1 + x / (2 * _BAND_BENDING))
    local_n[used] = np.where(single[:, None], n[:, None], fitted)[family[used], rank[used]]
    return _Line(
        np.where(count > 0, vt, np.nan)[family],
        np.hypot(ALLOWANCE * fit.sigma(zero), unknown * thermal)[family],
        n[family],
        local_n,
        rank == 0,
        used,
        {flag: raised[family] for flag, raised in flags.items()},
    )


def _ranks(family: Ints, key: Floats) -> Ints:
    """The place of each curve within its family, by rising `key`; NaN comes last."""
    order = np.lexsort((key, family))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(family[order], family[order])
    return rank


def _slope_factors(family: Ints, vgb: Floats, vp: Floats) -> Floats:
    """dVg/dVp at each curve, from its neighbours in Vg that have a Vp."""
    order = np.lexsort((vgb, family))
    order = order[np.isfinite(vp[order])]
    before, after = np.roll(order, 1), np.roll(order, -1)
    place = np.arange(len(order))
    before = np.where((family[before] == family[order]) & (place > 0), before, order)
    after = np.where((family[after] == family[order]) & (place < len(order) - 1), after, order)
    n = np.full(len(vp), np.nan)
    n[order] = (vgb[after] - vgb[before]) / (vp[after] - vp[before])
    return n


METHOD = Method(
    "gch_id",
    "Current-based, from source sweeps: the Vg at which the pinch-off voltage is zero",
    gch_id,
    sweep="source",
    needs=("Vd", "T"),
    options=(
        Option("every_curve", False, "a row for every gate voltage, to tabulate Vp(Vg)"),
        Option("slope_factor", None, "n, for a device with only one gate voltage"),
    ),
    outputs=(
        Output("vgb", "V", "gate-bulk voltage of this source sweep", signed=True),
        Output("vp", "V", "pinch-off voltage at that gate voltage", signed=True),
        Output("vp_sigma", "V", "standard uncertainty of vp"),
        I_SPEC,
        SLOPE_FACTOR,
        VT_CLASSICAL,
    ),
    pools="Vg",
    default=True,
    trace=conductance_ratio,
    trace_label="gch/Id (1/V)",
    reference=SIEBEL,
)
