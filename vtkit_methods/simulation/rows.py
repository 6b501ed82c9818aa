"""The rows of `simulate ivth`: one for each MOSFET and instant of an analysis."""

from collections.abc import Mapping, Sequence

import numpy as np

from vtkit_core import Bools, Flag, Floats
from vtkit_core.vocabulary import thermal_voltage
from vtkit_methods.simulation import flags
from vtkit_methods.simulation.analyses import Solution
from vtkit_methods.simulation.columns import Coded, Table
from vtkit_methods.simulation.thresholds import DeviceTrace

_VOLTAGES = ("Vgs", "Vds", "Vbs", "vt", "vt_model", "vt_difference", "vt_settled", "overdrive")
_INSTANT = ("analysis", "swept", "sweep", "outer_sweep", "frequency", "time")
_COLUMNS: tuple[str, ...] = ("device", "polarity", "W", "L", "m", "T", *_INSTANT, *_VOLTAGES)
_COLUMNS += ("region", "vdsat_model", "flags")
UNITS = {"W": "m", "L": "m", "T": "K", "frequency": "Hz", "time": "s"}
UNITS |= dict.fromkeys((*_VOLTAGES, "vdsat_model"), "V")


def column_order(tables: Sequence[Table]) -> list[str]:
    """The columns that any of the tables has."""
    return [name for name in _COLUMNS if any(name in table for table in tables)]


def tabulate(label: str, solution: Solution, traces: list[DeviceTrace], drawn: set[str]) -> Table:
    """The rows of one analysis, device after device. `drawn` names those with random values."""
    device = np.repeat(np.arange(len(traces)), len(solution))
    instant = np.tile(np.arange(len(solution)), len(traces))

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(trace, name) for trace in traces])

    polarity = np.array([trace.mosfet.polarity for trace in traces])[device]
    floating = np.array([trace.floating for trace in traces])[device]
    found, vgs, vds, vt_model = map(joined, ("vt", "vgs", "vds", "vt_model"))
    exists = np.isfinite(found)
    vt = np.where(exists, found, np.nan)
    overdrive = vgs - vt
    signed = {"Vgs": vgs, "Vds": vds, "Vbs": joined("vbs"), "vt": vt, "vt_model": vt_model}
    signed["vt_difference"] = vt - vt_model
    signed["vdsat_model"] = joined("vdsat_model")
    if floating.any():
        settled = joined("vt_settled")
        signed["vt_settled"] = np.where(np.isfinite(settled), settled, np.nan)
    circuit, block = np.unique(solution.temperature, return_inverse=True)
    kelvin = np.concatenate([trace.mosfet.temperature(circuit) for trace in traces])
    temperature = Coded(device * len(circuit) + block[instant], kelvin)
    raised = {
        flags.LEVEL_UNREACHABLE: found == np.inf,
        flags.LEAKAGE_ABOVE_LEVEL: found == -np.inf,
        flags.NOT_CONVERGED: np.isnan(found) & (polarity != 0),
        flags.UNSUPPORTED_DEVICE: polarity == 0,
        flags.COPY_DIFFERS: np.array([trace.copy_differs for trace in traces])[device],
        flags.LOW_VDS: exists & (vds < thermal_voltage(kelvin)[temperature.codes]),
        flags.DRAIN_SOURCE_SWAPPED: joined("swapped").astype(bool),
        flags.FLOATING_BODY: floating,
        flags.RANDOM_DRAW: np.array([trace.mosfet.name in drawn for trace in traces])[device],
    }
    sign, sizes = np.where(polarity < 0, -1.0, 1.0), np.array([trace.size for trace in traces]).T
    region = exists * np.where(overdrive < 0, 1, 2 + (vds >= overdrive))
    words = {"analysis": label, "swept": solution.swept}
    return {
        "device": Coded(device, [trace.mosfet.label for trace in traces]),
        "polarity": Coded(polarity + 1, ["p", "", "n"]),
        **{name: Coded(device, size) for name, size in zip("WLm", sizes, strict=True)},
        "T": temperature,
        **{name: Coded(np.zeros_like(device), [word]) for name, word in words.items() if word},
        **{name: Coded(instant, values) for name, values in solution.axes.items()},
        **{name: sign * values + 0.0 for name, values in signed.items()},
        "overdrive": overdrive,
        "region": Coded(region, ["", "cutoff", "linear", "saturation"]),
        "flags": _flag_names(raised),
    }


def _flag_names(raised: Mapping[Flag, Bools]) -> Coded:
    bits = np.sum([where.astype(np.int16) << k for k, where in enumerate(raised.values())], axis=0)
    seen = np.bincount(bits) > 0
    names = [
        ";".join(flag.name for k, flag in enumerate(raised) if code >> k & 1)
        for code in np.flatnonzero(seen)
    ]
    return Coded((np.cumsum(seen) - 1)[bits], names)
