"""How far each method's Vt moves when a second-order effect is switched off in the model.

Siebel, Schneider and Galup-Montoro, "MOSFET Threshold Voltage: Definition, Extraction, and some
Applications", section 4.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core import (
    Method,
    Record,
    UsageError,
    assemble_records,
    extract,
    to_table,
    unknown_name,
    warn,
)
from vtkit_core.commands import registry
from vtkit_core.vocabulary import thermal_voltage
from vtkit_methods.simulation.deck import read_library
from vtkit_methods.simulation.device import (
    Device,
    Size,
    load_device,
    parse_size,
    parse_temperatures,
)
from vtkit_methods.simulation.ngspice import TIME_LIMIT, ngspice_for
from vtkit_methods.simulation.parameters import Parameters
from vtkit_methods.simulation.sweep import SweepVoltages, measure

# Each column of shifts, and what is switched off for it.
EFFECTS = {name: [name] for name in ("resistance", "vsat", "clm", "dibl")}
EFFECTS["vsat_clm"] = ["vsat", "clm"]
METHODS = ("gch_id", "gm_id", "specific_current", "max_gm", "sqrt_id", "constant_current")
UNITS = {"W": "m", "L": "m", "T": "K"} | dict.fromkeys(("vt", *EFFECTS), "V")

_MOSFET_MODEL = re.compile(r"\.model\s+\S+\s+([np](mos|soi)\b|psp)", re.IGNORECASE)
_OWN_CIRCUIT = {"gm_id": ["low_drain"], "specific_current": ["diode"]}
_BY_REGION = {"linear": ["linear"], "saturation": ["saturated"], "any": ["linear", "saturated"]}


def _binned(**values: float) -> dict[str, float]:
    """With the terms by which a BSIM parameter depends on L, W and their product."""
    return values | {f"{term}{name}": 0.0 for name in values for term in "lwp"}


# BSIM rejects pclm = 0, and level 2 takes lambda = 0 as a request to work one out.
_BSIM3 = {
    "resistance": _binned(rdsw=0, prt=0) | {"rsh": 0},
    "vsat": _binned(vsat=1e9, at=0),
    "clm": _binned(pclm=1e-9),
    "dibl": _binned(eta0=0, etab=0, pdiblc1=0, pdiblc2=0),
}
_BSIM4 = _BSIM3 | {
    "resistance": _BSIM3["resistance"] | {"rdsmod": 0, "rdswmin": 0},
    "dibl": _BSIM3["dibl"] | _binned(dvtp0=0, pdits=0),
}
_BERKELEY: dict[str, dict[str, float]] = {
    "resistance": {"rd": 0, "rs": 0, "rsh": 0},
    "vsat": {"vmax": 0},
    "clm": {"lambda": 1e-9, "kappa": 0},
    "dibl": {"eta": 0},
}


def _psp(local: str, scaled: str) -> dict[str, float]:
    """Zero in each of PSP's parameter sets: the local one, the binning one and the global one."""
    names = [term + name for name in local.split() for term in ("", "po", "pl", "pw", "plw")]
    return dict.fromkeys([*names, *scaled.split()], 0.0)


_PSP = {
    "resistance": _psp("rs", "rsw1 rsh rsho rshd rshdo"),
    "vsat": _psp("thesat", "thesato thesatl"),
    "clm": _psp("alp alp1 alp2", "alpl alp1l1 alp2l1"),
    "dibl": _psp("cf", "cfl"),
}
_SWITCHES = {
    **dict.fromkeys((1, 2, 3, 9), _BERKELEY),
    **dict.fromkeys((8, 49, 55, 56, 57), _BSIM3),
    **dict.fromkeys((10, 14, 54, 58), _BSIM4),
}


def simulate_effects(
    card: str | Path,
    model: str | None = None,
    size: str | Size = "10u/1u",
    temperature: str | float = "27C",
    methods: Sequence[str] = METHODS,
    *,
    vdd: float = SweepVoltages.vdd,
    lib: str | None = None,
    compat: str | None = None,
    osdi: Sequence[str | Path] = (),
    timeout: float = TIME_LIMIT,
    parameters: Parameters | None = None,
) -> pd.DataFrame:
    """A row per method and measurement circuit, with `vt` of the complete model in V.

    `resistance`, `vsat`, `clm` and `dibl` are Vt without that effect, minus `vt`; `vsat_clm` is
    without both of those. `flags` are those of any of these results.
    """
    known = registry().methods
    if unknown := [name for name in methods if name not in known]:
        raise unknown_name("method", unknown[0], known)
    sides, (kelvin,), bias = parse_size(size), parse_temperatures([temperature]), SweepVoltages(vdd)
    chosen = [known[name] for name in dict.fromkeys(methods)]
    jobs = [(method, circuit) for method in chosen for circuit in _circuits(method)]
    circuits = dict.fromkeys(["low_drain", *(circuit for _, circuit in jobs)])
    library = read_library(Path(card), lib, compat, parameters)
    with ngspice_for(library, timeout, osdi) as ngspice:
        device = load_device(ngspice, model, [sides])
        switches = _PSP if device.inner and device.inner.is_psp else _SWITCHES.get(device.level)
        if switches is None:
            raise UsageError(
                f"{device.model} in {card} is of a kind whose effects vtkit cannot switch off. "
                "Use a BSIM3, BSIM4, BSIMSOI, PSP or level 1 to 3 card."
            )
        if device.has_resistors:
            warn(f"the resistors in the subcircuit {device.model} stay; only the model's go.")
        variants = [device]
        variants += [_altered(device, [switches[k] for k in off]) for off in EFFECTS.values()]
        sweeps = [
            {name: next(measure(ngspice, one, [sides], kelvin, name, bias)) for name in circuits}
            for one in variants
        ]
    rows = []
    for method, circuit in jobs:
        whole, *others = found = [_result(method, circuit, one) for one in sweeps]
        shifts = {name: one["vt"] - whole["vt"] for name, one in zip(EFFECTS, others, strict=True)}
        names = dict.fromkeys(name for one in found for name in one["flags"].split(";") if name)
        row = {name: whole[name] for name in ("device", "polarity", "W", "L", "T", "method")}
        rows.append(row | {"circuit": circuit, "vt": whole["vt"], **shifts})
        rows[-1]["flags"] = ";".join(names)
    return pd.DataFrame(rows)


def _circuits(method: Method) -> list[str]:
    if method.sweep == "source":
        return ["source"]
    return _OWN_CIRCUIT.get(method.name, _BY_REGION[method.region])


def _altered(device: Device, settings: list[dict[str, float]]) -> Device:
    """Of two values for one parameter, ngspice takes the last."""
    values = "".join(f" {k}={v:g}" for setting in settings for k, v in setting.items())
    cards = [
        _extended(card, values) if _MOSFET_MODEL.match(card) else card for card in device.cards
    ]
    return replace(device, cards=cards)


def _extended(card: str, values: str) -> str:
    bracketed = re.match(r"\S+\s+\S+\s+\w+\s*\(", card) and card.endswith(")")
    return f"{card[:-1]}{values})" if bracketed else card + values


def _result(method: Method, circuit: str, sweeps: Mapping[str, Record]) -> dict[str, Any]:
    """A method that pools drain biases, for Is or n, also gets the sweep at Vds = φt/2."""
    names = dict.fromkeys([circuit, *(["low_drain"] if method.pools == "Vd" else [])])
    data = assemble_records([sweeps[name] for name in names], source="simulated")
    table = to_table(extract(data, [method.name]))
    helping = np.isclose(table["Vd"].abs(), thermal_voltage(float(table["T"].iloc[0])) / 2)
    return dict(table.iloc[int(np.argmin(helping))])
