"""The `vtkit` command. Modules here import xarray, pandas and scipy only inside functions."""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from vtkit_core.cli.console import say, showing_warnings
from vtkit_core.cli.groups import expand_option_groups
from vtkit_core.cli.streams import guarded_streams
from vtkit_core.cli.tables import COMMAND_LINE
from vtkit_core.errors import UsageError, VtkitError, warn
from vtkit_core.plugins import registry
from vtkit_core.progress import MAY_SHOW
from vtkit_core.stopping import unwinding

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


def build_app(wanted: str = "") -> typer.Typer:
    """The core's commands and those of the plugins; or only a core command that is `wanted`.

    Setting up every command takes longer than reading a thousand files.
    """
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    is_alone = wanted in CORE_COMMANDS and wanted != "plugins"
    for name in [wanted] if is_alone else CORE_COMMANDS:
        app.command(name)(expand_option_groups(import_module(f"vtkit_core.cli.{name}").command))
    groups: dict[str, typer.Typer] = {"": app}
    for command in () if is_alone else registry().commands.values():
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


def _start_quickly() -> None:
    """Spare a process that runs one command the work that only a long-lived one needs."""
    # Otherwise the collector walks all of xarray's objects again and again, and once more at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command.

    Exit status: 0 all files read, 1 some file was not, 2 wrong usage, 3 a device fails a limit.
    """
    if arguments is None:
        _start_quickly()
        # Left to find them itself, typer would on Windows expand every argument as a pattern.
        arguments = sys.argv[1:]
    COMMAND_LINE.set(arguments)
    shown = MAY_SHOW.set(True)
    with unwinding(), guarded_streams(), showing_warnings():
        try:
            try:
                build_app("".join(arguments[:1]))(args=arguments, prog_name="vtkit")
            finally:
                sys.stdout.flush()
        except VtkitError as error:
            say("error", str(error))
            sys.exit(2 if isinstance(error, UsageError) else 1)
        except MemoryError:
            say("error", "the memory ran out. Give fewer or smaller files at a time.")
            sys.exit(1)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            say("error", f"{place}{error.strerror or error}. Check the path and the free space.")
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)
        finally:
            MAY_SHOW.reset(shown)
