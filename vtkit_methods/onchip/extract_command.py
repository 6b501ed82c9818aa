"""`vtkit onchip extract`."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vtkit_core import UsageError, warn
from vtkit_core.commands import Format, Inputs, OptionGroup, TableOutput, progress_bar
from vtkit_methods.models.ranges import parse_value

if TYPE_CHECKING:
    import pandas as pd

    from vtkit_methods.onchip.pairs import Sweep

_LEADING = ("source", "device", "role", "polarity", "T")
_VOLTS = ("vt", "vt_sigma", "delta_vt", "delta_vt_sigma", "adc_offset", "rms")


def _volts(text: str, *names: str) -> object:
    return typer.Option(*names, metavar="VOLTS", help=text)


def _bits(text: str) -> object:
    return typer.Option(min=1, max=32, metavar="N", help=text)


@dataclass
class Settings(OptionGroup):
    """Each may also stand in the log: as a column, or above the table as in `# supply = 1.2`."""

    supply: Annotated[str | None, _volts("The supply voltage.", "--supply", "--vdd")] = None
    dac_bits: Annotated[int | None, _bits("Bits of the DAC; needed for codes.")] = None
    adc_bits: Annotated[int | None, _bits("Bits of the ADC; needed for codes.")] = None
    bits: Annotated[int | None, _bits("Bits of both.")] = None
    dac_range: Annotated[str | None, _volts("What code 2^bits means.  [default: supply]")] = None
    adc_range: Annotated[str | None, _volts("The same for the ADC.  [default: supply]")] = None
    top_code: Annotated[
        bool | None,
        typer.Option("--top-code", help="A range is that of code 2^bits - 1, not of 2^bits."),
    ] = None
    adc_offset: Annotated[
        str | None,
        typer.Option(
            metavar="VALUE",
            help="What the ADC adds to a reading: 3LSB, -2mV, or a number in the unit of its "
            "column.  [default: from rows with the role short or open, or else fitted]",
        ),
    ] = None

    def given(self) -> dict[str, str]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        for name in ("dac_bits", "adc_bits"):
            values[name] = values[name] or self.bits
        return {name: str(value) for name, value in values.items() if value}


def extract(
    inputs: Inputs,
    settings: Settings,
    output: TableOutput,
    polarity: Annotated[
        Literal["n", "p"] | None, typer.Option(help="The channel type.  [default: from the curve]")
    ] = None,
    reference: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The unstressed transistor: its file, device or role."),
    ] = None,
    load: Annotated[
        str | None,
        typer.Option(metavar="OHMS", help="Cut this load line out of measured Id(Vg, Vd) grids."),
    ] = None,
) -> None:
    """Vth0 and its shift, from a log of a DAC on the gate and an ADC on a load resistor.

    A log is a table with the columns dac and adc, in codes or in volts, and optionally device, role
    (stressed or reference), stress_time and T. Name other columns with --map dac=COLUMN --map
    adc=COLUMN. The load resistance need not be known.
    """
    from vtkit_methods.onchip import files, log, pairs, roles, threshold

    chosen, references = output.chosen_format, reference or []
    inputs.values = [*(inputs.values or []), *([f"polarity={polarity}"] if polarity else [])]
    references = [str(Path(name)) if Path(name).is_file() else name for name in references]
    paths = [*(inputs.paths or []), *(name for name in references if Path(name).is_file())]
    found = files.read_logs(paths, inputs.read_options(), settings.given(), output.path)
    inputs.report(*found.failures)
    sweeps = found.sweeps
    if found.grids:
        inputs.paths = found.grids
        sweeps += _cut_grids(inputs, load, settings, output.path)
    elif load and sweeps:
        warn("--load is not used: in a log, the load resistance is part of β.")
    if not sweeps:
        raise typer.Exit(1)
    labels = [dict(sweep.labels) for sweep in sweeps]
    roles.assign_roles(labels, references)
    sweeps = log.numbered([replace(s, labels=own) for s, own in zip(sweeps, labels, strict=True)])
    thresholds = []
    with progress_bar("Fitting") as progress:
        for sweep in sweeps:
            thresholds.append(threshold.threshold(sweep.line))
            progress(len(thresholds), len(sweeps))
    _emit(_ordered(pairs.rows(sweeps, thresholds), chosen == Format.TABLE), output)
    inputs.finish()


def _cut_grids(
    inputs: Inputs, load: str | None, settings: Settings, output: Path | None
) -> list["Sweep"]:
    from vtkit_methods.onchip.grids import cut_lines

    if not (ohms := parse_value("--load", load or "0", "ohm")):
        raise UsageError(
            f"{(inputs.paths or [''])[0]} holds drain currents, not a log. To cut a load line out "
            "of it, give the resistance, as in --load 4.7k; vtkit onchip plan suggests one."
        )
    supply = parse_value("--supply", settings.supply, "V") if settings.supply else None
    return list(cut_lines(inputs.load(output), ohms, supply, settings.adc_bits or settings.bits))


def _ordered(rows: list[dict[str, object]], for_people: bool) -> "pd.DataFrame":
    """The labels, which not all rows need have, and then the results."""
    import pandas as pd

    table, first = pd.DataFrame(rows), list(rows[0])
    results = first[first.index("vt") :]
    labels = [name for name in table if name not in (*_LEADING, *results)]
    table = table.reindex(columns=[*_LEADING, *labels, *results])
    if for_people:
        table = table.drop(columns="pair", errors="ignore").round({"swing": 3})
        table.attrs["optional"] = ["swing", "adc_offset", "rms"]
    return table


def _emit(table: "pd.DataFrame", output: TableOutput) -> None:
    from vtkit_core.vocabulary import GLOSSARY

    units = {name: unit for name, (unit, _) in GLOSSARY.items()}
    output.emit(table, units | dict.fromkeys(_VOLTS, "V"))
