"""The --format and -o options of every command that gives a table."""

import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from vtkit_core.cli.groups import OptionGroup
from vtkit_core.errors import UsageError
from vtkit_core.output import replacing

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from vtkit_core.results.workbook import Section

# The arguments of the running command, for the files that record how they were made.
COMMAND_LINE: ContextVar[Sequence[str]] = ContextVar("COMMAND_LINE", default=())
# A shell may have expanded a glob into thousands of paths.
_MOST_IN_A_ROW = 20


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    XLSX = "xlsx"


_SUFFIXES = {".csv": Format.CSV, ".json": Format.JSON, ".xlsx": Format.XLSX, ".txt": Format.TABLE}


@dataclass
class TableOutput(OptionGroup):
    """Pass `path` to whatever reads the inputs, so that none is overwritten; then `emit`."""

    format: Annotated[
        Format | None,
        typer.Option(help="Default: by the suffix of -o, and otherwise a table for people."),
    ] = None
    path: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write to .csv, .json, .xlsx or .txt."),
    ] = None
    made_with: dict[str, str] = field(default_factory=dict, init=False)

    @property
    def chosen_format(self) -> Format:
        if self.format == Format.XLSX and not self.path:
            raise UsageError("a workbook cannot be printed. Name a file: -o FILE.xlsx.")
        if self.format or not self.path:
            return Format(self.format or Format.TABLE)
        if self.path.suffix.lower() not in _SUFFIXES:
            raise UsageError(
                f"{self.path}: the suffix does not tell the format. "
                f"Use {', '.join(_SUFFIXES)}, or give --format."
            )
        return _SUFFIXES[self.path.suffix.lower()]

    def emit(
        self, frame: "pd.DataFrame", units: Mapping[str, str] | None = None, title: str = ""
    ) -> None:
        """Print or write the rows. `units` are SI; the table for people picks the prefixes."""
        self.emit_parts([frame], units, title)

    def emit_parts(
        self,
        frames: Iterable["pd.DataFrame"],
        units: Mapping[str, str] | None = None,
        title: str = "",
    ) -> None:
        """`emit` for rows that come in parts with the same columns."""
        chosen = self.chosen_format
        if chosen == Format.XLSX:
            self.made_with |= {"table": title} if title else {}
            self.emit_workbook({"Results": frames}, units)
            return
        with self._target() as path:
            frames = _started(frames)
            from vtkit_core.results import export, text

            with _opened(path) as stream:
                if chosen == Format.CSV:
                    export.write_csv(frames, stream)
                elif chosen == Format.JSON:
                    export.write_json(frames, stream)
                else:
                    text.write_table(frames, stream, units, title)

    @contextmanager
    def stream(self) -> Iterator[TextIO]:
        """The file or standard output, for a command that lays out its own text."""
        with self._target() as path, _opened(path) as stream:
            yield stream

    def emit_workbook(
        self,
        sheets: Mapping[str, Iterable["pd.DataFrame"]],
        units: Mapping[str, str] | None = None,
        notes: Sequence["Section"] = (),
    ) -> None:
        """Write several tables, each in parts, to one workbook."""
        from vtkit_core import __version__
        from vtkit_core.results.workbook import write_workbook

        self.made_with = {
            "command": command_line(),
            "written by": f"vtkit {__version__}",
        } | self.made_with
        with self._target() as path:
            assert path
            write_workbook(path, sheets, units or {}, self.made_with, notes)

    def record(self, results: "xr.Dataset") -> None:
        """Have a workbook state the versions, methods and options of these results."""
        from vtkit_core.results.provenance import extracted_with, methods_that_ran

        if self.chosen_format == Format.XLSX:
            self.made_with["extracted with"] = extracted_with(results)
            for name, (package, options) in methods_that_ran(results).items():
                self.made_with[f"method {name}"] = f"{package}: {options or 'no options'}"

    @contextmanager
    def _target(self) -> Iterator[Path | None]:
        if self.path is None:
            yield None
            return
        with replacing(self.path) as path:
            yield path


def command_line() -> str:
    """The running command as it was given, but for the end of a very long list of paths."""
    words, in_a_row = ["vtkit"], 0
    for word in COMMAND_LINE.get():
        in_a_row = 0 if word.startswith("-") else in_a_row + 1
        if in_a_row <= _MOST_IN_A_ROW + 1:
            words.append(word if in_a_row <= _MOST_IN_A_ROW else "...")
    return shlex.join(words)


def _started(frames: Iterable["pd.DataFrame"]) -> Iterator["pd.DataFrame"]:
    """The inputs are read before the file is begun: it may lie in one of their folders."""
    remaining = iter(frames)
    return chain(list(islice(remaining, 1)), remaining)


@contextmanager
def _opened(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        return
    with path.open("w", encoding="utf-8") as stream:
        yield stream
