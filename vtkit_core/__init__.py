"""Threshold voltage of MOSFETs: read files, extract Vt, track it, and write plugins."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.curves import Curves
from vtkit_core.errors import (
    NotData,
    ReadError,
    UsageError,
    VtkitError,
    VtkitWarning,
    in_python,
    unknown_name,
    warn,
)
from vtkit_core.flags import Flag
from vtkit_core.hooks import API_VERSION, Command, hookimpl
from vtkit_core.limits import check_expansion, check_limit
from vtkit_core.methods import Check, Construction, Estimate, Findings, Method, Option, Output
from vtkit_core.records import Changes, Column, Reader, Record, Reviser, Status, Writer
from vtkit_core.source import HEAD_BYTES, Source

if TYPE_CHECKING:
    from vtkit_core.extraction import extract
    from vtkit_core.fitting import fit
    from vtkit_core.laws import Law, Quantity, Series, Trend
    from vtkit_core.models import ModelFamily, Parameter
    from vtkit_core.notebook import Threshold, threshold
    from vtkit_core.reading.batch import read
    from vtkit_core.reading.frames import assemble_records
    from vtkit_core.reading.meaning.arrays import array_records
    from vtkit_core.results import to_table
    from vtkit_core.summary import summarize
    from vtkit_core.trends import track
    from vtkit_core.writers import write

__all__ = [
    "API_VERSION",
    "HEAD_BYTES",
    "Bools",
    "Changes",
    "Check",
    "Column",
    "Command",
    "Construction",
    "Curves",
    "Estimate",
    "Findings",
    "Flag",
    "Floats",
    "Ints",
    "Law",
    "Method",
    "ModelFamily",
    "NotData",
    "Option",
    "Output",
    "Parameter",
    "Quantity",
    "ReadError",
    "Reader",
    "Record",
    "Reviser",
    "Series",
    "Source",
    "Status",
    "Threshold",
    "Trend",
    "UsageError",
    "VtkitError",
    "VtkitWarning",
    "Writer",
    "array_records",
    "assemble_records",
    "check_expansion",
    "check_limit",
    "extract",
    "fit",
    "hookimpl",
    "read",
    "summarize",
    "threshold",
    "to_table",
    "track",
    "unknown_name",
    "warn",
    "write",
]

# Imported on first use: xarray takes most of a second, and `vtkit --help` must not wait for it.
_LATE = {
    "Law": "laws",
    "ModelFamily": "models",
    "Parameter": "models",
    "Quantity": "laws",
    "Series": "laws",
    "Trend": "laws",
    "array_records": "reading.meaning.arrays",
    "assemble_records": "reading.frames",
    "extract": "extraction",
    "fit": "fitting",
    "read": "reading.batch",
    "summarize": "summary",
    "threshold": "notebook",
    "Threshold": "notebook",
    "to_table": "results",
    "track": "trends",
    "write": "writers",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("vtkit")
    if name in _LATE:
        found = getattr(import_module(f"vtkit_core.{_LATE[name]}"), name)
        globals()[name] = found if isinstance(found, type) else in_python()(found)
        return globals()[name]
    raise AttributeError(f"module 'vtkit_core' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
