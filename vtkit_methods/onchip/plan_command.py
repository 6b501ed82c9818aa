"""`vtkit onchip plan`."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from vtkit_core import UsageError, VtkitError, warn
from vtkit_core.commands import Format, Inputs, TableOutput, assignments
from vtkit_core.vocabulary import ROOM_TEMPERATURE, format_quantity
from vtkit_methods.models.ranges import parse_size, parse_value, parse_values, values_option
from vtkit_methods.models.wan_kerkhoff import WAN_KERKHOFF

if TYPE_CHECKING:
    import xarray as xr

# A device: its labels, its parameters as a whole n-type device, its temperature and largest Vds.
Device = tuple[dict[str, Any], dict[str, float], float, float]
_UNITS = {"load": "ohm", "vt_error": "V", "delta_vt_error": "V", "T": "K"}


def plan(
    inputs: Inputs,
    output: TableOutput,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Without PATH: a wan_kerkhoff parameter."),
    ] = None,
    size: Annotated[
        str, typer.Option(metavar="W/L", help="Without PATH: the geometry that scales beta.")
    ] = "1u/1u",
    polarity: Annotated[Literal["n", "p"], typer.Option(help="Without PATH: the type.")] = "n",
    temperature: Annotated[str, typer.Option(help="Without PATH: the temperature.")] = "300K",
    supply: Annotated[
        str | None,
        typer.Option("--supply", "--vdd", metavar="VOLTS", help="[default: largest Vds, or 1.2]"),
    ] = None,
    adc_bits: Annotated[str, values_option("Bits of the ADC.", "--adc-bits", "--bits")] = "10,12",
    inl: Annotated[str, values_option("The ADC's largest smooth error, in LSB.")] = "0",
    dnl: Annotated[str, values_option("The rms error of a code's width, in LSB.")] = "0",
    load: Annotated[
        str | None, values_option("Load resistances.  [default: standard values]")
    ] = None,
    steps: Annotated[int, typer.Option(min=16, max=2**16, help="Gate voltages per sweep.")] = 128,
) -> None:
    """The Vt error to expect from an ADC and a load, and the load to choose.

    The device comes from measured sweeps at several drain biases (PATH), or from --param. VALUES is
    a list, a range START:STOP:STEP, or both: --adc-bits 8:14:2 --load 2.2k,4.7k.
    """
    import pandas as pd

    from vtkit_methods.onchip import planning

    chosen, bits = output.chosen_format, parse_values("--adc-bits", adc_bits)
    lapses = [parse_values(name, text) for name, text in (("--inl", inl), ("--dnl", dnl))]
    loads = parse_values("--load", load, "ohm").tolist() if load else []
    if (bits % 1).any() or not 1 <= bits.min() <= bits.max() <= 32:
        raise UsageError(f"--adc-bits {adc_bits}: give whole numbers from 1 to 32.")
    if min(lapses[0].min(), lapses[1].min()) < 0 or min(loads, default=1) <= 0:
        raise UsageError("give no negative --inl or --dnl, and a --load above zero.")
    if not (inputs.paths or inputs.manifest):
        devices = [_described(assignments("--param", param), size, polarity, temperature)]
    elif param:
        raise UsageError("PATH and --param both describe the device. Give one of them.")
    else:
        devices = list(_fitted(inputs.load(output.path)))
    rows, advice = [], []
    for labels, values, kelvin, largest in devices:
        volts = parse_value("--supply", supply, "V") if supply else largest
        bench = planning.Bench(values, volts, kelvin, steps)
        adcs = [int(count) for count in bits], *(each.tolist() for each in lapses)
        own = [labels | row for row in planning.plan(bench, loads or bench.usual_loads(), *adcs)]
        rows += own
        advice += [format_quantity(row["load"], "ohm") for row in own if row["chosen"]][:1]
        if not any(row["chosen"] for row in own):
            warn("no load gives a swing of 80 to 93 % of the supply. Try others with --load.")
    table = pd.DataFrame(rows)
    table = table.round({"swing": 3}) if chosen == Format.TABLE else table
    title = f"Choose a load of {advice[0]}." if len(devices) == len(advice) == 1 else ""
    output.emit(table, _UNITS, title)
    inputs.finish()


def _described(given: Mapping[str, str], size: str, polarity: str, temperature: str) -> Device:
    values = WAN_KERKHOFF.defaults | WAN_KERKHOFF.parse(given, -1.0 if polarity == "p" else 1.0)
    width, length = parse_size(size)
    kelvin = parse_value("--temperature", temperature, "K")
    if values["vt0"] <= 0 or not kelvin:
        raise UsageError(
            "the test needs a device that is off at Vgs = 0, above 0 K. Give a positive vt0, or a "
            "negative one with --polarity p."
        )
    return {}, values | {"beta": values["beta"] * width / length}, kelvin, 1.2


def _fitted(sweeps: "xr.DataTree") -> Iterator[Device]:
    """The devices whose sweeps the model can describe, at zero body bias."""
    import numpy as np

    from vtkit_core.analysis import SAME_BIAS, Points, families, fit_points

    usable = 0
    for labels, curves in families(sweeps):
        points = Points.from_curves(curves)
        if np.abs(points.vs).max() > SAME_BIAS:
            continue
        (fit,) = fit_points(WAN_KERKHOFF, [points])
        if fit.flags or "vt" in fit.remarks or not points.several_drain_biases:
            warn(f"{labels['device']} is left out: it has one drain bias, or the model misfits it.")
            continue
        usable += 1
        values = {name: fit.values[name] for name in WAN_KERKHOFF.defaults}
        values["beta"] *= points.aspect
        kelvin = float(np.nan_to_num(labels["T"], nan=ROOM_TEMPERATURE))
        shown: dict[str, Any] = {
            name: labels[name] for name in ("device", "T", "stress_time") if name in labels
        }
        yield shown, values, kelvin, float(points.vd.max())
    if not usable:
        raise VtkitError(
            "no device has gate sweeps that the model fits at a low and a high drain bias, with no "
            "body bias. Look at vtkit fit --model wan_kerkhoff, or give --param instead."
        )
