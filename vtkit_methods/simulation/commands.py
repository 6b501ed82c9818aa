"""The `vtkit simulate` commands. The simulation code is imported only when one of them runs."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from vtkit_core import UsageError
from vtkit_core.commands import Format, OptionGroup, TableOutput, refuse_overwriting, replacing, say
from vtkit_core.vocabulary import parse_quantity

SIZE_HELP = "Drawn width and length, such as 10u/0.5u."
TEMPERATURE_HELP = "Such as 27C or 300K."


@dataclass
class Simulator(OptionGroup):
    """How ngspice is run."""

    compat: Annotated[
        str | None,
        typer.Option(metavar="MODE", help="ngspice's ngbehavior; most PDKs want hsa."),
    ] = None
    osdi: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A compiled model to load, such as PSP."),
    ] = None
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Set a .param, such as a PDK's mismatch switch."),
    ] = None
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Time limit for all runs of ngspice together.")
    ] = 600.0

    def keywords(self) -> dict[str, Any]:
        parameters = dict(text.partition("=")[::2] for text in self.param or ())
        how = {"compat": self.compat, "osdi": self.osdi or (), "timeout": self.timeout}
        return how | {"parameters": parameters}


@dataclass
class ModelCard(OptionGroup):
    """Which transistor is simulated."""

    card: Annotated[Path, typer.Argument(metavar="CARD", help="A file of .model cards or a PDK.")]
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The model or wrapper subcircuit, if there are several."),
    ] = None
    lib: Annotated[
        str | None, typer.Option(metavar="SECTION", help="The corner of a .lib file, such as tt.")
    ] = None
    vdd: Annotated[
        str, typer.Option(metavar="VOLTS", help="The supply; positive also for PMOS.")
    ] = "1.2"

    def keywords(self) -> dict[str, Any]:
        vdd = parse_quantity(self.vdd, "V")
        return {"card": self.card, "model": self.model, "lib": self.lib, "vdd": vdd}

    def protect(self, *outputs: Path | None) -> None:
        """Stop if an output is the card or a file that it includes."""
        from vtkit_methods.simulation.deck import read_library

        for output in outputs:
            if output and output.exists():
                refuse_overwriting(output, read_library(self.card, self.lib).files)


def listed(given: list[str] | None, *default: str) -> list[str]:
    """The values of an option that may be repeated or hold a list with commas."""
    return [part.strip() for item in given or default for part in item.split(",")]


def ivth(
    deck: Annotated[Path, typer.Argument(metavar="DECK", help="A SPICE netlist.")],
    table: TableOutput,
    simulator: Simulator,
    ivth: Annotated[
        str | None,
        typer.Option(metavar="AMPS", help="Current per square, such as 100n; overrides the deck."),
    ] = None,
    ivthn: Annotated[str | None, typer.Option(metavar="AMPS", help="The same, for NMOS.")] = None,
    ivthp: Annotated[str | None, typer.Option(metavar="AMPS", help="The same, for PMOS.")] = None,
    analysis: Annotated[
        list[str] | None,
        typer.Option(metavar="CARD", help="Run this instead of the deck's: 'tran 1n 10n'."),
    ] = None,
    device: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Only these MOSFETs: m1, 'x1.*'.")
    ] = None,
) -> None:
    """The constant-current Vt of every MOSFET in a circuit, at each point of its analyses.

    Vt is the Vgs at which Id = IVTH*m*W/L, at that instant's Vds and Vbs. A .control block is
    never run; its analyses are used if the deck has no others.
    """
    from vtkit_methods.simulation.columns import as_frame
    from vtkit_methods.simulation.deck import read_deck
    from vtkit_methods.simulation.ivth import ivth_tables
    from vtkit_methods.simulation.long_csv import write_long_csv
    from vtkit_methods.simulation.rows import UNITS, column_order

    chosen = table.chosen_format
    if table.path and table.path.exists():
        refuse_overwriting(table.path, read_deck(deck, simulator.compat).files)
    currents = ivth, ivthn, ivthp
    tables = ivth_tables(deck, currents, analysis or (), device or (), **simulator.keywords())
    order = column_order(tables)
    if chosen != Format.CSV:
        rows = as_frame(tables, order)
        rows.attrs["labels"] = ["analysis", "swept"]
        table.emit(rows, UNITS)
    elif table.path is None:
        write_long_csv(tables, order, sys.stdout)
    else:
        with replacing(table.path) as path, path.open("w", encoding="utf-8") as stream:
            write_long_csv(tables, order, stream)


def sweep(
    card: ModelCard,
    simulator: Simulator,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="OUT.nc, .csv or .mdm.")
    ],
    size: Annotated[
        list[str] | None, typer.Option(metavar="W/L", help=f"{SIZE_HELP} [default: 10u/1u]")
    ] = None,
    temperature: Annotated[
        list[str] | None, typer.Option(metavar="T", help=f"{TEMPERATURE_HELP} [default: 27C]")
    ] = None,
    circuit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="linear, saturated, low_drain, diode or source. [default: all]"
        ),
    ] = None,
    vd: Annotated[str, typer.Option(metavar="VOLTS", help="Vds of the linear circuit.")] = "50m",
    step: Annotated[str, typer.Option(metavar="VOLTS", help="The step of each sweep.")] = "5m",
) -> None:
    """Simulate each method's measurement circuit from a model card, into a sweep dataset.

    --size, --temperature and --circuit may be repeated.
    """
    from vtkit_core import write
    from vtkit_methods.simulation.sweep import CIRCUITS, simulate_sweep

    card.protect(output)
    sweeps = simulate_sweep(
        sizes=listed(size, "10u/1u"),
        temperatures=listed(temperature, "27C"),
        circuits=listed(circuit, *CIRCUITS),
        vd=parse_quantity(vd, "V"),
        step=parse_quantity(step, "V"),
        **card.keywords(),
        **simulator.keywords(),
    )
    write(sweeps, output)
    say("wrote", str(output))


def effects(
    card: ModelCard,
    table: TableOutput,
    simulator: Simulator,
    size: Annotated[str, typer.Option(metavar="W/L", help=SIZE_HELP)] = "10u/1u",
    temperature: Annotated[str, typer.Option(metavar="T", help=TEMPERATURE_HELP)] = "27C",
    method: Annotated[
        list[str] | None,
        typer.Option("-m", "--method", metavar="NAME", help="Instead of the usual six."),
    ] = None,
) -> None:
    """How far each method's Vt moves when a second-order effect is switched off.

    In turn: series resistance, velocity saturation, channel-length modulation, DIBL, and the
    second and third together.
    """
    from vtkit_methods.simulation.effects import METHODS, UNITS, simulate_effects

    card.protect(table.path)
    rows = simulate_effects(
        size=size,
        temperature=temperature,
        methods=listed(method, *METHODS),
        **card.keywords(),
        **simulator.keywords(),
    )
    table.emit(rows, UNITS, "Vt of the complete model, and its shift without each effect")


def extractor(
    card: ModelCard,
    table: TableOutput,
    simulator: Simulator,
    size: Annotated[str, typer.Option(metavar="W/L", help=SIZE_HELP)] = "16u/2u",
    temperature: Annotated[
        list[str] | None,
        typer.Option(metavar="T", help=f"{TEMPERATURE_HELP} [default: 0C,27C,50C,85C]"),
    ] = None,
    sized_at: Annotated[
        str, typer.Option(metavar="T", help="The temperature that the bias is sized for.")
    ] = "27C",
    netlist: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the sized circuit to this file.")
    ] = None,
) -> None:
    """Size Siebel's automatic Vt extractor circuit, and run it over temperature.

    per_offset is the change of vt per volt of amplifier offset, and per_percent that for 1 % more
    bias current.
    """
    from vtkit_methods.simulation.extractor import TEMPERATURES, UNITS, simulate_extractor

    if netlist and table.path and netlist.resolve() == table.path.resolve():
        raise UsageError("--netlist and -o name the same file. Give each its own.")
    card.protect(table.path, netlist)
    rows = simulate_extractor(
        size=size,
        temperatures=listed(temperature, *TEMPERATURES),
        sized_at=sized_at,
        **card.keywords(),
        **simulator.keywords(),
    )
    table.emit(rows, UNITS, rows.attrs["sizing"])
    if netlist:
        with replacing(netlist) as path:
            path.write_text(rows.attrs["netlist"], encoding="utf-8")
        say("wrote", str(netlist))
