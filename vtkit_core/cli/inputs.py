"""The arguments of every command that reads files."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.groups import OptionGroup
from vtkit_core.errors import ReadError, UsageError
from vtkit_core.progress import progress_bar
from vtkit_core.reading.options import AUTO, ReadOptions

if TYPE_CHECKING:
    import xarray as xr


def assignments(option: str, given: list[str] | None) -> dict[str, str]:
    """The NAME=VALUE pairs of a repeatable option."""
    pairs = {}
    for item in given or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise UsageError(f"{option} {item}: write it as NAME=VALUE.")
        pairs[name] = value
    return pairs


@dataclass
class Inputs(OptionGroup):
    """Call `load`, write the results, then `finish`."""

    paths: Annotated[
        list[str] | None, typer.Argument(metavar="PATH...", help="Files, folders or globs.")
    ] = None
    reader: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this reader instead of detecting one.")
    ] = None
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="QUANTITY=COLUMN",
            help="Which column or signal is which quantity: Vg=V2; Id=-i(vds) flips the sign.",
        ),
    ] = None
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Supply or override a value: Vd=50m, W=10u, T=27C, dose=50Mrad, polarity=p.",
        ),
    ] = None
    pattern: Annotated[
        str | None,
        typer.Option(
            help="Take values from the end of each path: '{T}/{device}.csv'. * matches anything "
            "within a name; {W:um} gives a unit that the name leaves out; [_{dose=0}] may be "
            "absent. By default, conditions that names plainly state are taken; '' takes none."
        ),
    ] = None
    manifest: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A CSV with a path column and a column per value, for PATH."
        ),
    ] = None
    layout: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML description of a tester's log.")
    ] = None
    failures: list[ReadError] = field(default_factory=list, init=False)

    def read_options(self) -> ReadOptions:
        """The options as given on the command line."""
        return ReadOptions(
            self.reader,
            assignments("--map", self.mapping),
            assignments("--set", self.values),
            self.pattern,
            self.manifest,
            self.layout,
        )

    @staticmethod
    def with_names(options: ReadOptions) -> ReadOptions:
        """The options, taking conditions from names unless a pattern or a manifest gives them."""
        is_open = options.pattern is None and not options.manifest
        return replace(options, pattern=AUTO) if is_open else options

    def load(
        self,
        *outputs: Path | None,
        options: ReadOptions | None = None,
        meanwhile: Callable[[], object] = lambda: None,
    ) -> "xr.DataTree":
        """Read all that can be read and report the rest. No input may be among `outputs`.

        `meanwhile` is called before this process reads anything, but after workers have begun.
        """
        from vtkit_core.reading.files.starting import start_batch

        written = [output for output in outputs if output]
        options = self.with_names(options or self.read_options())
        reading, failures = start_batch(self.paths or [], options, written)
        with reading:
            meanwhile()
            from vtkit_core.reading.batch import finish_batch

            with progress_bar("Reading") as progress:
                note = partial(say, "note")
                tree, failures = finish_batch(reading, failures, written, progress, note)
        self.report(*failures)
        if tree is None:
            raise typer.Exit(1)
        return tree

    def report(self, *failures: ReadError) -> None:
        """Tell the user of files that could not be read, and remember them."""
        for failure in failures:
            say("error", str(failure))
        self.failures += failures

    def finish(self) -> None:
        """Exit with 1 if some file could not be read."""
        if self.failures:
            raise typer.Exit(1)
