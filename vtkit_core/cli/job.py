"""The arguments of every command that reads files and extracts thresholds."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vtkit_core.cli.console import say
from vtkit_core.cli.groups import OptionGroup
from vtkit_core.cli.inputs import Inputs, assignments
from vtkit_core.errors import UsageError, unknown_name
from vtkit_core.output import refuse_overwriting
from vtkit_core.progress import progress_bar
from vtkit_core.reading.options import ReadOptions

if TYPE_CHECKING:
    import xarray as xr

    from vtkit_core.extraction.plan import Plan
    from vtkit_core.recipe import Recipe

GateRange = Annotated[
    str | None,
    typer.Option(
        metavar="LO:HI", help="Use only the points with these gate voltages: 0.2:1, :0.9."
    ),
]


@dataclass
class Selection(OptionGroup):
    """--where and --repeat."""

    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Use only these results: Vbs=0, 'abs(Vds)=50m', 'device=M1*', T=250K:300K, "
            "'dose<=1Mrad'.",
        ),
    ] = None
    repeat: Annotated[
        str | None,
        typer.Option(metavar="first|last", help="Use only this one of repeated sweeps."),
    ] = None

    def __post_init__(self) -> None:
        if self.repeat not in (None, "first", "last"):
            raise UsageError(
                f"--repeat {self.repeat}: write first or last, or use --where repeat=N."
            )
        ranges: dict[str, dict[str, str]] = {}
        given = []
        for item in self.where or ():
            if bound := re.fullmatch(r"([^=<>]+?)\s*([<>])=(.+)", item):
                ranges.setdefault(bound[1], {})[bound[2]] = bound[3]
            else:
                given.append(item)
        given += [f"{name}={e.get('>', '')}:{e.get('<', '')}" for name, e in ranges.items()]
        given += [f"repeat={self.repeat}"] if self.repeat else []
        self.conditions = assignments("--where", given)
        if len(self.conditions) < len(given):
            raise UsageError("--where names a label twice. List its values: --where Vbs=0,-0.6.")

    def of(self, results: "xr.Dataset") -> "xr.Dataset":
        """The results, with those that do not match marked as not run."""
        return next(self.of_parts([results]))

    def of_parts(self, parts: Iterable["xr.Dataset"]) -> Iterator["xr.Dataset"]:
        """The same for results in parts. A part with no match is left out."""
        if not self.conditions:
            return iter(parts)
        from vtkit_core.tracking.where import chosen_parts

        return chosen_parts(parts, self.conditions)


@dataclass
class Job(Inputs):
    """Call `run`, write the results, then `finish`."""

    methods: Annotated[
        list[str] | None,
        typer.Option(
            "-m",
            "--method",
            metavar="NAME",
            help="A method, or all; vtkit plugins lists them. Default: those that suit each curve.",
        ),
    ] = None
    options: Annotated[
        list[str] | None,
        typer.Option(
            "--option",
            metavar="METHOD.NAME=VALUE",
            help="An option of a method: max_gm.smoothing=none, constant_current.i0=300n.",
        ),
    ] = None
    recipe: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE|NAME",
            help="Take methods and options from this recipe: a file, or a built-in one.",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Extract on this dask.distributed cluster."),
    ] = None
    vg_range: GateRange = None

    def run(self, *outputs: Path | None) -> tuple["xr.DataTree", "xr.Dataset"]:
        """The sweeps and their results. No input may be among `outputs`.

        If the one input holds stored results, those are returned, with an empty tree.
        """
        stored = self.stored_results(*outputs)
        if stored is not None:
            import xarray as xr

            return xr.DataTree(), stored
        tree, plan = self._read_and_plan(*outputs)
        from vtkit_core.extraction import run_plan

        with self.placed(tree) as sweeps, progress_bar("Extracting") as progress:
            return tree, run_plan(sweeps, plan, progress).compute()

    def run_in_parts(self, *outputs: Path | None) -> Iterator["xr.Dataset"]:
        """The results, for some devices at a time."""
        if (stored := self.stored_results(*outputs)) is not None:
            yield stored
            return
        tree, plan = self._read_and_plan(*outputs)
        from vtkit_core.extraction import run_in_parts

        with self.placed(tree) as sweeps, ExitStack() as bar:
            for part in run_in_parts(sweeps, plan, bar.enter_context(progress_bar("Extracting"))):
                if sys.stdout.isatty() and not any(outputs):
                    bar.close()  # It would be drawn among the rows.
                yield part

    def _read_and_plan(self, *outputs: Path | None) -> tuple["xr.DataTree", "Plan"]:
        """The plan is made early, so that a typing error costs no reading.

        It imports xarray, which takes as long as thousands of files, so workers start before it.
        """
        plan = cache(self.plan)
        return self.read(*outputs, meanwhile=plan), plan()

    @cached_property
    def base(self) -> "Recipe":
        """The recipe that the command line adds to; an empty one without --recipe."""
        from vtkit_core.recipe import Recipe, load_recipe

        return load_recipe(self.recipe) if self.recipe else Recipe()

    def method_names(self) -> list[str]:
        """What -m names, also as a list with commas."""
        return [name.strip() for item in self.methods or () for name in item.split(",")]

    def plan(self) -> "Plan":
        """The methods and their options."""
        from vtkit_core.extraction.plan import make_plan

        return make_plan(self.method_names(), assignments("--option", self.options), self.base)

    def read_options(self) -> ReadOptions:
        """The recipe's reading options, overridden by those of the command line."""
        from vtkit_core.recipe import overridden

        stored = replace(self.base.reading, manifest=None) if self.paths else self.base.reading
        options = overridden(stored, super().read_options())
        return replace(options, pattern="") if self.pattern == "" else options

    def read(
        self, *outputs: Path | None, meanwhile: Callable[[], object] = lambda: None
    ) -> "xr.DataTree":
        """`load`, with what the recipe says, and within --vg-range."""
        if self.vg_range is None:
            return self._read(outputs, meanwhile)
        from vtkit_core.extraction.gate_range import parse_range, within

        ends = parse_range(self.vg_range)
        return within(self._read(outputs, meanwhile), *ends)

    def _read(
        self, outputs: Sequence[Path | None], meanwhile: Callable[[], object]
    ) -> "xr.DataTree":
        from tempfile import TemporaryDirectory

        options = self.read_options()
        for output in filter(None, outputs):
            refuse_overwriting(output, filter(None, (self.recipe, options.layout)))
        if imposed := options.set.keys() - assignments("--set", self.values).keys():
            values = ", ".join(f"{name}={options.set[name]}" for name in sorted(imposed))
            say("note", f"{self.recipe} sets {values}, whatever the files say.")
        if options.pattern and not self.pattern:
            say("note", f"{self.recipe} reads paths as {options.pattern}; --pattern '' cancels it.")
        if options.layout or self.base.layout_text is None:
            return self.load(*outputs, options=options, meanwhile=meanwhile)
        with TemporaryDirectory() as folder:
            layout = Path(folder, "layout_text.toml")
            layout.write_text(self.base.layout_text, encoding="utf-8")
            return self.load(*outputs, options=replace(options, layout=layout), meanwhile=meanwhile)

    @contextmanager
    def placed(self, tree: "xr.DataTree") -> Iterator["xr.DataTree"]:
        """The tree in the form that has it worked on here, or on the cluster."""
        if not self.scheduler:
            yield tree
            return
        from vtkit_core.extraction import cluster

        with cluster.connected(self.scheduler):
            yield cluster.chunked(tree)

    def refuse_options(self, stored: Path) -> None:
        """Stop if an option was given that would have no effect on these stored results."""
        # Limits judge results, so a recipe that holds nothing else does apply to them.
        only_limits = self.base.limits and replace(self.base, limits={}) == type(self.base)()
        changes = self.options or self.vg_range or (self.recipe and not only_limits)
        if changes or self.read_options() != ReadOptions():
            raise UsageError(
                f"{stored} holds results, which options cannot change. Start from the measurements."
            )

    def stored_results(self, *outputs: Path | None) -> "xr.Dataset | None":
        """The results in the one input file, of the named methods; None for any other input."""
        if len(self.paths or ()) != 1 or os.path.isdir(path := Path((self.paths or [])[0])):  # noqa: PTH112
            return None
        from vtkit_core.results.storage import holds_results, open_results

        if not holds_results(path):
            return None
        for output in filter(None, outputs):
            refuse_overwriting(output, [path])
        self.refuse_options(path)
        results = open_results(path)
        stored = results["method"].values.tolist()
        names = self.method_names()
        if not names or "all" in names:
            return results
        if missing := [name for name in names if name not in stored]:
            raise unknown_name("stored method", missing[0], stored)
        return results.sel({"method": list(dict.fromkeys(names))})
