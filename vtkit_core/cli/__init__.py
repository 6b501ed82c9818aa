"""The `vtkit` command. Modules here import xarray, pandas and scipy only inside functions."""

import atexit
import gc
import os
import re
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from vtkit_core.cli.console import say, showing_warnings
from vtkit_core.cli.groups import expand_option_groups
from vtkit_core.cli.tables import COMMAND_LINE
from vtkit_core.errors import UsageError, VtkitError, warn
from vtkit_core.plugins import registry

# Each is a module here with a function `command`.
CORE_COMMANDS = (
    "summary",
    "convert",
    "extract",
    "inspect",
    "track",
    "report",
    "fit",
    "compare",
    "calibrate",
    "plugins",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"vtkit {import_module('vtkit_core').__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Threshold voltage of MOSFETs, from instrument and simulator files.

    Start with: vtkit summary FOLDER. If a file is not read as you expect: vtkit inspect FILE.
    """


def build_app() -> typer.Typer:
    """The core's commands and those of the plugins."""
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in CORE_COMMANDS:
        app.command(name)(expand_option_groups(import_module(f"vtkit_core.cli.{name}").command))
    groups: dict[str, typer.Typer] = {"": app}
    for command in registry().commands.values():
        group, _, name = command.name.rpartition(" ")
        try:
            if command.name.split()[0] in CORE_COMMANDS:
                raise ValueError("the name is taken")
            run = expand_option_groups(command.run)
        except Exception as error:
            origin = registry().origins["commands", command.name]
            warn(f"the command {command.name!r} of {origin} is skipped: {error}")
            continue
        if group not in groups:
            groups[group] = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
            app.add_typer(groups[group], name=group, help=command.group_help)
        groups[group].command(name)(run)
    return app


def _start_quickly(arguments: list[str]) -> None:
    """Spare a process that runs one command the work that only a long-lived one needs."""
    # Otherwise the collector walks all of xarray's objects again and again, and once more at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # If Dask is installed, older xarray imports it, and scipy, merely to ask whether an array is
    # lazy. Newer xarray does not, and would take the entry that hides Dask for Dask itself.
    if tuple(map(int, re.findall(r"\d+", metadata.version("xarray"))[:2])) > (2026, 9):
        return
    is_builtin = {origin.package for origin in registry().origins.values()} == {"vtkit"}
    wants_cluster = any(argument.startswith("--scheduler") for argument in arguments)
    if is_builtin and not wants_cluster and "xarray" not in sys.modules:
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]


def main(arguments: list[str] | None = None) -> None:
    """Run a command.

    Exit status: 0 all files read, 1 some file was not, 2 wrong usage, 3 a device fails a limit.
    """
    COMMAND_LINE.set(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has a legacy code page, which must not turn a µ into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with showing_warnings():
            if arguments is None:
                _start_quickly(sys.argv[1:])
            build_app()(args=arguments, prog_name="vtkit")
    except VtkitError as error:
        say("error", str(error))
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
