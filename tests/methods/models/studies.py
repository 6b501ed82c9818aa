"""The experiments of the two papers, on BSIM4 curves and on measured ones.

The tests assert on these figures, and the benchmark prints them for the manual.
"""

import numpy as np
import xarray as xr

import vtkit_core
from tests.methods.models.wan import AXIS, digitised
from tests.methods.onchip import ageing
from tests.methods.simulation.spice import CARDS, include, plain
from vtkit_core.curves import Curves
from vtkit_core.fitting.outcome import fit_points
from vtkit_core.fitting.points import Points
from vtkit_core.units import thermal_voltage
from vtkit_methods.models.acm import weak_inversion
from vtkit_methods.models.wan_kerkhoff import WAN_KERKHOFF
from vtkit_methods.onchip.circuit import LoadLine
from vtkit_methods.onchip.threshold import threshold

SHIFTS = np.linspace(-0.05, 0.05, 5)
# Wide enough for about 0.4 mA, as in the paper.
SIZES = {"90 nm": "w=0.66u l=90n", "1 µm": "w=5.5u l=1u"}


def grid_points(current):
    """A 25 x 25 grid, with a row for each drain voltage."""
    return Points.from_curves([Curves.from_arrays(AXIS, current, AXIS[:, None])])


def fitted_vt(current, family=WAN_KERKHOFF):
    return fit_points(family, [grid_points(current)])[0].values["vt"]


def bsim4_grids(size, loss=0.0):
    """The grid of the example card's NMOS for each of the `SHIFTS` of its vth0.

    `loss` is the share of the mobility that goes with the largest shift.
    """
    card = (CARDS / "bsim4.lib").read_text()
    start = card.index("vth0=")
    end = card.index(" ", start)
    grids = []
    for shift in SHIFTS:
        shifted = f"{card[:start]}vth0={float(card[start + 5 : end]) + shift}{card[end:]}"
        shifted = shifted.replace("u0=0.03 ", f"u0={0.03 * (1 - loss * abs(shift) / SHIFTS[-1])} ")
        netlist = f"{shifted}\nvg g 0 0\nvd d 0 0\nm1 d g 0 0 nch {size}\n.option reltol=1e-6"
        grids.append(-plain(netlist, "dc vg 0 1.2 0.05 vd 0 1.2 0.05", "i(vd)")[1].reshape(25, 25))
    return grids


def as_states(grids, sign=1):
    """Grids of shape (device, state, Vd, Vg) as a dataset."""
    coordinates = {"Vd": sign * AXIS, "Vg": sign * AXIS, "Vs": [0.0], "T": [300.15]}
    coordinates["stress_time"] = np.arange(np.shape(grids)[1], dtype=float)
    coordinates["device"] = [f"M{number}" for number in range(len(grids))]
    dims = ("device", "stress_time", "Vd", "Vg", "Vs", "T")
    return xr.Dataset({"Id": (dims, sign * np.array(grids)[..., None, None])}, coordinates)


def state_vts(grids, sign=1):
    """|Vth0| by (device, state), as `vtkit fit` gives it."""
    table = vtkit_core.fit(as_states(grids, sign), "wan_kerkhoff").parameters
    return sign * table.query("parameter == 'vt'").value.to_numpy().reshape(len(grids), -1)


def shift_errors(grids, together=True):
    """The fitted shift less the true one, with the grids as states of one device or each alone."""
    found = state_vts([grids])[0] if together else np.array([fitted_vt(grid) for grid in grids])
    return found - found[len(found) // 2] - SHIFTS


def adc_errors(grids, bits):
    """What an ADC of 1 mA full scale does to the fitted Vth0 of each grid."""
    return np.array([fitted_vt(digitised(grid, bits)) - fitted_vt(grid) for grid in grids])


def three_thresholds(count=ageing.DEVICES, load=4e3):
    """Wan's Figs. 7 and 8: |Vth0| of 90 nm PMOS devices by (device, fresh or aged), three ways.

    The paper does not say how it reads weak inversion; here that is a current of 10 nA per square
    at |Vd| = 50 mV. The grid has a 10-bit ADC of 1 mA, and the load line one of 12 bits.
    """
    rises = (ageing.MISMATCH[0] + ageing.AGEING[:2]).T[:count]
    lines = [include("bsim4.lib"), "vg g 0 0", "vd d 0 0", ".option reltol=1e-6"]
    for n, rise in enumerate(rises.ravel()):
        lines += [f"m{n} d{n} g 0 0 pch {ageing.BSIM4_SIZE} delvto={-rise}", f"vm{n} d{n} d 0"]
    probes = [f"i(vm{n})" for n in range(rises.size)]
    grids = np.abs(plain("\n".join(lines), "dc vg 0 -1.2 -0.05 vd 0 -1.2 -0.05", *probes)[1:])
    grids = grids.reshape(count, 2, 25, 25)
    level = np.log(10e-9 * 1.5 / 0.09)
    weak = [np.interp(level, np.log(grid[1]), AXIS) for grid in grids.reshape(-1, 25, 25)]
    drops = digitised(np.array(ageing.bsim4_outputs(rises.ravel(), 300.15, load)), 12, 1.2)
    gate = ageing.SUPPLY - ageing.GATE[::-1]
    loaded = [
        threshold(LoadLine(gate, drop[::-1], 1.2, 300.15, 1.2 / 4096, 0.0)).vt for drop in drops
    ]
    return {
        "true": rises,
        "subthreshold": np.reshape(weak, (count, 2)),
        "grid": state_vts(digitised(grids, 10), -1),
        "load line": np.reshape(loaded, (count, 2)),
    }


def weak_inversion_errors(path):
    """Siebel's (13) against a measured curve at |Vd| = 50 mV, with n, Vt and Is from the ACM fit.

    Gives the measured current over Is, and the relative error, from 20 pA up to near threshold.
    """
    sweeps = vtkit_core.read(path).to_dataset()
    sign = 1 if sweeps.polarity.item() == "n" else -1
    sweeps = sweeps.sel(Vd=[sign * 0.05], Vb=[0.0])
    values = vtkit_core.fit(sweeps, "acm", decades=6).parameters.set_index("parameter").value
    aspect, t = (sweeps.W / sweeps.L).item(), sweeps["T"].item()
    vg, current = sign * sweeps.Vg.values, sign * sweeps.Id.values.ravel()
    given = sign * values["vt0"], values["n"], aspect * values["isq"]
    used = (current > 2e-11) & (vg < given[0] - given[1] * thermal_voltage(t))
    errors = weak_inversion(vg[used], 0.05, 0.0, t, *given) / current[used] - 1
    return current[used] / given[2], errors
