"""`vtkit convert`."""

from pathlib import Path
from typing import Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.inputs import Inputs
from vtkit_core.output import WRITING_PROGRESS
from vtkit_core.progress import progress_bar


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
    from vtkit_core.reading.files.copies import some
    from vtkit_core.writers import write, writer_for

    writer_for(output)
    with inputs.load(output) as tree:
        with progress_bar("Writing") as progress:
            WRITING_PROGRESS.set(progress)
            written = write(tree, output, inputs=[*map(Path, inputs.paths or ()), *sources(tree)])
        for flag in assumptions(tree):
            say(
                "note" if flag.severity == "note" else "warning",
                f"{flag.explanation} {flag.remedy}",
            )
        say("wrote", f"{some(written)}: {extent(tree)}")
    inputs.finish()
