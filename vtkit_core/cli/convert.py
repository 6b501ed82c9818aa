"""`vtkit convert`."""

from pathlib import Path
from typing import Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.inputs import Inputs
from vtkit_core.output import refuse_overwriting


def command(
    inputs: Inputs,
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The file to write: .nc, .csv or .mdm."
        ),
    ],
) -> None:
    """Convert instrument and simulator files to netCDF, tidy CSV or IC-CAP MDM."""
    from vtkit_core.reading.description import assumptions, extent, sources
    from vtkit_core.writers import targets, write, writer_for

    writer_for(output)
    with inputs.load(output) as tree:
        for target in targets(tree, output).keys() - {output}:
            refuse_overwriting(target, [*map(Path, inputs.paths or ()), *sources(tree)])
        written = write(tree, output)
        for flag in assumptions(tree):
            say(
                "note" if flag.severity == "note" else "warning",
                f"{flag.explanation} {flag.remedy}",
            )
        say("wrote", f"{', '.join(map(str, written))}: {extent(tree)}")
    inputs.finish()
