"""Keithley 4200 KITE and Clarius workbooks, and their sheets saved as text."""

from vtkit_core import Reader, hookimpl
from vtkit_formats.keithley.reader import detect, read


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "Keithley 4200 KITE and Clarius workbooks (.xls, .xlsx), or the same as CSV"
    return [Reader("keithley", description, detect, read, priority=5)]
