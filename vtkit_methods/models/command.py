"""`vtkit simulate model`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from vtkit_core import Floats, UsageError, warn
from vtkit_core.analysis import find_model
from vtkit_core.commands import OptionGroup, assignments
from vtkit_methods.models import synthetic
from vtkit_methods.models.ranges import parse_size, parse_value, parse_values, values_option


def _value(text: str) -> object:
    return typer.Option(metavar="VALUE", help=text)


@dataclass
class DeviceOptions(OptionGroup):
    model: Annotated[
        str, typer.Option(metavar="NAME", help="The model family; see vtkit plugins.")
    ] = "acm"
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A parameter: n=1.25; vt0=-0.45 for a PMOS."),
    ] = None
    polarity: Annotated[Literal["n", "p"], typer.Option(help="The channel type.")] = "n"
    size: Annotated[
        list[str] | None,
        typer.Option(metavar="W/L", help="A geometry; repeat for more.  [default: 10u/1u]"),
    ] = None
    devices: Annotated[int, typer.Option(min=1, max=10**6, help="Devices of each size.")] = 1
    mismatch: Annotated[str, _value("Standard deviation of Vt at 1 µm², such as 4mV.")] = "0"

    def build(self) -> synthetic.Devices:
        family, given = find_model(self.model), assignments("--param", self.param)
        values = family.parse(given, -1.0 if self.polarity == "p" else 1.0)
        if self.polarity == "p" and values.get("vt0", 0) < 0:
            warn("a positive vt0 makes a depletion PMOS. For the usual kind, give a negative one.")
        sizes = [parse_size(text) for text in self.size or ["10u/1u"]]
        mismatch = parse_value("--mismatch", self.mismatch, "V")
        return synthetic.Devices(family, given, self.polarity, sizes, self.devices, mismatch)


@dataclass
class BiasOptions(OptionGroup):
    vg: Annotated[str | None, values_option("Gate voltages.  [default: Vs to Vs ± 1.2 V]")] = None
    vd: Annotated[str | None, values_option("Drain voltages.  [default: Vs ± 50 mV]")] = None
    vds: Annotated[
        str | None, values_option("Instead of --vd: let the drain follow the source.")
    ] = None
    vs: Annotated[str, values_option("Source voltages.")] = "0"
    vb: Annotated[str | None, values_option("Body voltages.  [default: the first Vs]")] = None

    def build(self, polarity: str) -> dict[str, Floats]:
        if self.vd and self.vds:
            raise UsageError("--vd and --vds both set the drain. Give one of them.")
        sign = -1 if polarity == "p" else 1
        rail = parse_values("--vs", self.vs, "V")[0]
        drain = {"Vd": self.vd} if self.vd else {"Vds": self.vds or str(sign * 0.05)}
        gate = self.vg or f"{rail}:{rail + sign * 1.2}:10m"
        texts = {"Vg": gate, **drain, "Vs": self.vs, "Vb": self.vb or str(rail)}
        axes = {name: parse_values(f"--{name.lower()}", text, "V") for name, text in texts.items()}
        if max(map(len, axes.values())) < 2:
            raise UsageError("nothing is swept. Give a range, such as --vg 0:1.2:10m.")
        grid = synthetic.bias_grid(axes)
        if (sign * (grid["Vd"] - grid["Vs"]) < 0).all():
            side = "below" if polarity == "p" else "above"
            warn(f"voltages are node voltages as applied: this drain belongs {side} its source.")
        return grid


@dataclass
class DriftOptions(OptionGroup):
    temperature: Annotated[str, values_option("Temperatures, with units: 233K,27C.")] = "300K"
    tempco: Annotated[str, _value("Rise of |Vt| per kelvin from 300 K, such as -0.9mV.")] = "0"
    temperature_exponent: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=POWER", help="Scale a parameter by (T/300 K)^POWER: isq=0.5."),
    ] = None
    stress_time: Annotated[str | None, values_option("Stress times: 0,10,100,1000.")] = None
    ageing: Annotated[str, _value("Rise of |Vt| at the longest stress time.")] = "0"
    ageing_exponent: Annotated[float, typer.Option(min=0, help="The power of time.")] = 0.2
    dose: Annotated[str | None, values_option("Doses, with units: 0,1Mrad,10Mrad.")] = None
    dose_shift: Annotated[str, _value("Rise of |Vt| at the highest dose; linear in dose.")] = "0"

    def build(self) -> synthetic.Drift:
        powers = assignments("--temperature-exponent", self.temperature_exponent)
        times, doses = self.stress_time, self.dose
        drift = synthetic.Drift(
            parse_values("--temperature", self.temperature, "K").tolist(),
            parse_value("--tempco", self.tempco, "V", signed=True),
            {k: parse_value("--temperature-exponent", v, signed=True) for k, v in powers.items()},
            parse_values("--stress-time", times, "s").tolist() if times else (),
            parse_value("--ageing", self.ageing, "V", signed=True),
            self.ageing_exponent,
            parse_values("--dose", doses, "Gy").tolist() if doses else (),
            parse_value("--dose-shift", self.dose_shift, "V", signed=True),
        )
        if min(drift.temperatures) <= 0 or min([0, *drift.stress_times, *drift.doses]) < 0:
            raise UsageError("give temperatures above 0 K, and no negative stress time or dose.")
        if (drift.ageing and not times) or (drift.dose_shift and not doses):
            raise UsageError("--ageing needs --stress-time, and --dose-shift needs --dose.")
        return drift


@dataclass
class MeterOptions(OptionGroup):
    noise: Annotated[float, typer.Option(min=0, max=1, help="Relative noise: 0.001 is 0.1 %.")] = 0
    noise_floor: Annotated[str, _value("Noise that does not depend on Id, such as 1pA.")] = "0"
    bits: Annotated[
        int | None, typer.Option(min=1, max=32, help="Round Id as an ADC of this many bits does.")
    ] = None
    full_scale: Annotated[str, _value("The range of that ADC.")] = "1mA"

    def build(self) -> synthetic.Meter:
        full_scale = parse_value("--full-scale", self.full_scale, "A")
        if not full_scale:
            raise UsageError("--full-scale must be above zero, such as 1mA.")
        floor = parse_value("--noise-floor", self.noise_floor, "A")
        return synthetic.Meter(self.noise, floor, self.bits, full_scale)


def simulate_model(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .nc, .csv or .mdm file.")
    ],
    device: DeviceOptions,
    bias: BiasOptions,
    drift: DriftOptions,
    meter: MeterOptions,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same file.")] = 0,
) -> None:
    """Write sweeps computed from a compact model, marked as simulated.

    VALUES is a list, a range START:STOP:STEP, or both: --vg 0:1.2:10m --vd 50m,1.2. Voltages are
    node voltages as applied, and the terminal with the most values is the swept one.
    """
    from vtkit_core import assemble_records, write

    grid = bias.build(device.polarity)
    records = list(synthetic.simulate(device.build(), grid, drift.build(), meter.build(), seed))
    if any(column.status is not None for r in records for column in r.columns):  # type: ignore[union-attr]
        warn("Id exceeds --full-scale; those points are clipped and marked as overflow.")
    write(assemble_records(records, source=f"simulated:{device.model}"), output)
