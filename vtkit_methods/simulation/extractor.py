"""The automatic Vt extractor: an amplifier drives the gate until Id = 0.88·Is at Vds = φt/2.

Siebel, Schneider and Galup-Montoro, "MOSFET Threshold Voltage: Definition, Extraction, and some
Applications", section 6.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core import VtkitError, assemble_records, extract, to_table
from vtkit_core.vocabulary import format_quantity, thermal_voltage
from vtkit_methods.simulation import flags
from vtkit_methods.simulation.cascode import (
    BIAS,
    Design,
    circuit,
    operating_point,
    size_cascodes,
    temperature_ramp,
)
from vtkit_methods.simulation.deck import Deck, read_library
from vtkit_methods.simulation.device import (
    Device,
    Size,
    load_device,
    parse_size,
    parse_temperatures,
    temperature_card,
)
from vtkit_methods.simulation.ngspice import TIME_LIMIT, Ngspice, SimulationError, ngspice_for
from vtkit_methods.simulation.parameters import Parameters
from vtkit_methods.simulation.sweep import SweepVoltages, measure

TEMPERATURES = ("0C", "27C", "50C", "85C")
UNITS = {"W": "m", "L": "m", "T": "K", "Id": "A", "per_offset": "V/V"} | dict.fromkeys(
    ("vt", "vt_gch_id", "difference", "per_percent"), "V"
)

_ON_TARGET = 4e-3  # V; how near the paper's prototype came
_OFFSET, _ERROR = 1e-4, 0.01  # V, and a part of the bias current


def simulate_extractor(
    card: str | Path,
    model: str | None = None,
    size: str | Size = "16u/2u",
    temperatures: Sequence[str | float] = TEMPERATURES,
    *,
    sized_at: str | float = "27C",
    vdd: float = SweepVoltages.vdd,
    lib: str | None = None,
    compat: str | None = None,
    osdi: Sequence[str | Path] = (),
    timeout: float = TIME_LIMIT,
    parameters: Parameters | None = None,
) -> pd.DataFrame:
    """A row per temperature: the circuit's output `vt` in V, beside that of the `gch_id` method.

    `per_offset` is the change of `vt` per volt that the amplifier's offset adds to |Vds|, and
    `per_percent` that for 1 % more bias current. `attrs` has the "netlist", which runs in ngspice
    as it is, and a line on its "sizing".
    """
    sides, kelvins, bias = parse_size(size), parse_temperatures(temperatures), SweepVoltages(vdd)
    (nominal,) = parse_temperatures([sized_at])
    library = read_library(Path(card), lib, compat, parameters)
    with ngspice_for(library, timeout, osdi) as ngspice:
        device = load_device(ngspice, model, [sides])
        method = {k: _gch_id(ngspice, device, sides, k, bias) for k in {nominal, *kelvins}}
        ngspice.pass_on_doubts()
        vt, i_spec = device.polarity * method[nominal]["vt"], method[nominal]["i_spec"]
        if not np.isfinite(vt + i_spec):
            raise VtkitError(
                f"{card}: gch_id finds no threshold for {device.model} "
                f"({method[nominal]['flags']}), so there is no Is to size the bias for. Use a "
                "model with weak inversion, such as BSIM, and a --vdd above its threshold."
            )
        design = size_cascodes(ngspice, device, sides, nominal, BIAS * i_spec, vt)
        table = pd.DataFrame([_row(ngspice, design, k, method[k], bias) for k in kelvins])
    table.attrs["sizing"] = _sizing(design)
    table.attrs["netlist"] = _netlist(design, library, lib, osdi, kelvins)
    return table


def _gch_id(
    ngspice: Ngspice, device: Device, size: Size, kelvin: float, bias: SweepVoltages
) -> dict[str, Any]:
    records = list(measure(ngspice, device, [size], kelvin, "source", bias))
    return dict(to_table(extract(assemble_records(records, source="simulated"), "gch_id")).iloc[0])


def _row(
    ngspice: Ngspice, design: Design, kelvin: float, method: dict[str, Any], bias: SweepVoltages
) -> dict[str, Any]:
    sign = design.device.polarity
    # Three offsets at each of three errors in the current; the undisturbed point is the middle one.
    sweep = " ".join(
        f"{source} {-step:g} {1.25 * step:g} {step:g}"
        for source, step in (("voffset", sign * _OFFSET), ("verror", _ERROR))
    )
    models, near = design.device.cards, operating_point(design)
    names = ("v(vt)", "i(vdut)", "v(drain)")
    try:
        cards = [*circuit(design, near), temperature_ramp(design, kelvin)]
        (ramp,) = ngspice.run([*models, *cards], persist=False)
        cards = circuit(design, {node: ramp[f"v({node})"][-1] for node in near})
        (plot,) = ngspice.run(
            [*models, *cards, temperature_card(kelvin), f".dc {sweep}"], persist=False
        )
        vt, current, vds = (plot[name].reshape(3, 3) for name in names)
        # An ideal amplifier has no rails, and so has solutions that no real circuit has.
        settled = bool((np.abs(vt) < bias.vdd).all() and (sign * current > 0).all())
    except SimulationError:
        settled = False
    if not settled:
        vt = current = vds = np.full((3, 3), np.nan)
    difference = vt[1, 1] - method["vt"]
    raised = {flags.NOT_SETTLED: not settled, flags.OFF_TARGET: abs(difference) > _ON_TARGET}
    names_raised = [method["flags"], *(flag.name for flag, is_so in raised.items() if is_so)]
    return {
        **{name: method[name] for name in ("device", "polarity", "W", "L", "T")},
        "vt": vt[1, 1],
        "vt_gch_id": method["vt"],
        "difference": difference,
        "Id": current[1, 1],
        "id_over_is": sign * current[1, 1] / method["i_spec"],
        "vds_over_phit": sign * vds[1, 1] / thermal_voltage(design.device.temperature(kelvin)),
        "per_offset": (vt[1, 2] - vt[1, 0]) / (2 * _OFFSET),
        "per_percent": (vt[2, 1] - vt[0, 1]) / (200 * _ERROR),
        "flags": ";".join(filter(None, names_raised)),
    }


def _sizing(design: Design) -> str:
    ratios = " and ".join(f"{one.upper:.4g} ({name})" for name, one in design.cascodes.items())
    current = format_quantity(design.current, "A")
    return f"Sized at {design.kelvin:g} K for {current}; upper/lower width is {ratios}"


def _netlist(
    design: Design, library: Deck, lib: str | None, osdi: Sequence[str | Path], kelvins: list[float]
) -> str:
    path = f'"{library.path.absolute().as_posix()}"'
    ends = sorted({kelvins[0], kelvins[-1]} - {design.kelvin}) or [design.kelvin]
    loads = [f"pre_osdi {Path(file).absolute().as_posix()}" for file in osdi]
    lines = [
        f"Automatic Vt extractor for {design.device.label(design.size)}, written by vtkit",
        f"* {_sizing(design)}",
        f".lib {path} {lib}" if lib else f".include {path}",
        *library.parameters,
        *([".control", *loads, ".endc"] if loads else []),
        *circuit(design, operating_point(design)),
        *(temperature_ramp(design, end) for end in ends),
        ".print dc v(vt) v(drain) i(vdut)",
        ".end",
    ]
    return "\n".join(lines) + "\n"
