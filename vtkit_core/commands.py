"""For a plugin's own commands: the options, files and tables that the built-in commands share."""

from typing import TYPE_CHECKING

from vtkit_core.exports import on_first_use

if TYPE_CHECKING:
    from vtkit_core.cli.console import say
    from vtkit_core.cli.groups import OptionGroup
    from vtkit_core.cli.inputs import Inputs, assignments
    from vtkit_core.cli.tables import Format, TableOutput
    from vtkit_core.output import WRITING_PROGRESS, inert, refuse_overwriting, replacing
    from vtkit_core.plugins import registry
    from vtkit_core.progress import counted, progress_bar
    from vtkit_core.reading.files.finding import Entry, find_entries
    from vtkit_core.reading.files.loading import detect
    from vtkit_core.reading.files.manifest import is_manifest
    from vtkit_core.reading.files.pattern import values_in_path
    from vtkit_core.reading.files.starting import checked
    from vtkit_core.reading.options import ReadOptions
    from vtkit_core.source import NETCDF_SIGNATURE
    from vtkit_core.stopping import unwinding

__all__ = [
    "NETCDF_SIGNATURE",
    "WRITING_PROGRESS",
    "Entry",
    "Format",
    "Inputs",
    "OptionGroup",
    "ReadOptions",
    "TableOutput",
    "assignments",
    "checked",
    "counted",
    "detect",
    "find_entries",
    "inert",
    "is_manifest",
    "progress_bar",
    "refuse_overwriting",
    "registry",
    "replacing",
    "say",
    "unwinding",
    "values_in_path",
]

__getattr__ = on_first_use(
    __name__,
    __all__,
    (
        "cli.console",
        "cli.groups",
        "cli.inputs",
        "cli.tables",
        "output",
        "plugins",
        "progress",
        "source",
        "stopping",
        "reading.files.finding",
        "reading.files.loading",
        "reading.files.manifest",
        "reading.files.pattern",
        "reading.options",
        "reading.files.starting",
    ),
)
