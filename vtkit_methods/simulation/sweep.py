"""Each method's own measurement circuit, simulated into a sweep dataset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from vtkit_core import Column, Record, UsageError, assemble_records, unknown_name
from vtkit_core.commands import counted
from vtkit_core.vocabulary import thermal_voltage
from vtkit_methods.simulation import flags
from vtkit_methods.simulation.deck import read_library
from vtkit_methods.simulation.device import (
    Device,
    Size,
    load_device,
    parse_size,
    parse_temperatures,
    temperature_card,
)
from vtkit_methods.simulation.ngspice import TIME_LIMIT, Ngspice, ngspice_for
from vtkit_methods.simulation.parameters import Parameters

CIRCUITS = ("linear", "saturated", "low_drain", "diode", "source")
# ngspice's default gmin would add a picoampere per volt to the off current.
PRECISE = ".option reltol=1e-6 vntol=1e-9 gmin=1e-15"

_GATE_START = -0.3  # V; low enough for a low-Vt device to reach weak inversion
_SOURCE_RANGE = (-0.2, 0.4)  # V; any lower and the source junction would conduct
_GATE_STEP = 0.025  # V, between source sweeps


@dataclass(frozen=True)
class SweepVoltages:
    """Magnitudes in V: the supply, the drain bias of the linear circuit, and the sweep step."""

    vdd: float = 1.2
    vd: float = 0.05
    step: float = 0.005

    def __post_init__(self) -> None:
        if not (self.vd > 0 and 0 < 10 * self.step <= self.vdd <= 1e5 * self.step):
            raise UsageError(
                "--vdd, --vd and --step are positive, also for PMOS, and --vdd is 10 to 100,000 "
                "steps."
            )


def simulate_sweep(
    card: str | Path,
    model: str | None = None,
    sizes: Sequence[str | Size] = ("10u/1u",),
    temperatures: Sequence[str | float] = ("27C",),
    circuits: Sequence[str] = CIRCUITS,
    *,
    vdd: float = SweepVoltages.vdd,
    vd: float = SweepVoltages.vd,
    step: float = SweepVoltages.step,
    lib: str | None = None,
    compat: str | None = None,
    osdi: Sequence[str | Path] = (),
    timeout: float = TIME_LIMIT,
    parameters: Parameters | None = None,
) -> xr.DataTree:
    """The sweeps of one model in a file of cards, at each size ("W/L") and temperature.

    linear     gate sweep at Vds = `vd`
    saturated  gate sweep at Vds = `vdd`
    low_drain  gate sweep at Vds = φt/2, for `gm_id`
    diode      gate and drain swept together, for `specific_current`
    source     source sweeps at Vds = φt/2 and stepped Vg, for `gch_id`
    """
    if unknown := [name for name in circuits if name not in CIRCUITS]:
        raise unknown_name("circuit", unknown[0], CIRCUITS)
    if not sizes or not circuits:
        raise UsageError("give at least one size and one circuit.")
    sides = list(dict.fromkeys(parse_size(size) for size in sizes))
    kelvins, bias = parse_temperatures(temperatures), SweepVoltages(vdd, vd, step)
    library = read_library(Path(card), lib, compat, parameters)
    with ngspice_for(library, timeout, osdi) as ngspice:
        device = load_device(ngspice, model, sides)
        # A wrapper of fixed size gives the same transistor whatever is asked.
        sides = list({device.label(size): size for size in sides}.values())
        runs = [(kelvin, circuit) for kelvin in kelvins for circuit in dict.fromkeys(circuits)]
        records = [
            record
            for temperature, circuit in counted(runs, len(runs), "Simulating")
            for record in measure(ngspice, device, sides, temperature, circuit, bias)
        ]
        ngspice.pass_on_doubts()
    return assemble_records(records, source=f"simulated from {Path(card).name}")


def measure(
    ngspice: Ngspice,
    device: Device,
    sizes: Sequence[Size],
    temperature: float,
    circuit: str,
    bias: SweepVoltages,
) -> Iterator[Record]:
    """One of the circuits at one temperature in K: a record for each size."""
    sign = device.polarity
    half = thermal_voltage(device.temperature(temperature)) / 2
    vds = sign * {"linear": bias.vd, "saturated": bias.vdd}.get(circuit, half)

    def swept(source: str, start: float, stop: float, step: float = bias.step) -> str:
        # Whole steps from zero, and a stop past the last point, whatever the rounding.
        first, last = round(start / step), np.floor(stop / step + 1e-6) + 0.25
        return " ".join([source, *(f"{sign * step * k:.12g}" for k in (first, last, 1))])

    if circuit == "source":
        sweep = f"{swept('vs', *_SOURCE_RANGE)} {swept('vg', _GATE_START, bias.vdd, _GATE_STEP)}"
    else:
        sweep = swept("vg", bias.step if circuit == "diode" else _GATE_START, bias.vdd)
    drain = "vd d g 0" if circuit == "diode" else f"vd d s {vds:.15g}"
    cards = [*device.cards, PRECISE, temperature_card(temperature), f".dc {sweep}"]
    cards += ["vg g 0 0", "vs s 0 0", drain, ".save v(g) v(s)"]
    for k, size in enumerate(sizes):
        cards += [device.instance(f"{k}", f"d{k} g s", size), f"va{k} d d{k} 0", f".save i(va{k})"]
    (plot,) = ngspice.run(cards)
    vg, vs = (plot[name].round(9) + 0.0 for name in ("v(g)", "v(s)"))
    voltages = [
        Column("Vg", vg, "V", quantity="Vg", stepped=circuit == "source"),
        Column("Vs", vs, "V", quantity="Vs"),
        Column("Vd", vg if circuit == "diode" else vs + vds, "V", quantity="Vd"),
        Column("Vb", 0.0, "V", quantity="Vb"),
    ]
    for k, size in enumerate(sizes):
        real = zip("WLm", device.simulated[size], strict=True)
        values: dict[str, float | str] = {name: one for name, one in real if np.isfinite(one)}
        values["T"] = device.temperature(temperature)
        values |= {"device": device.label(size), "polarity": "n" if sign > 0 else "p"}
        current = Column("Id", plot[f"i(va{k})"], "A", quantity="Id")
        header = f"Simulated with ngspice: {circuit} circuit of {device.model}"
        assumed = [flags.RANDOM_DRAW.name] * device.is_random
        yield Record([*voltages, current], values, header, circuit, assumed=assumed)
