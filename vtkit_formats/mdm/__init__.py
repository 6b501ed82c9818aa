"""IC-CAP's measured data (.mdm) files."""

from vtkit_core import Reader, Writer, hookimpl
from vtkit_formats.mdm.reader import detect, read, reviser
from vtkit_formats.mdm.writer import write


@hookimpl
def vtkit_readers() -> list[Reader]:
    return [Reader("mdm", "IC-CAP measured data (.mdm)", detect, read, priority=10, revise=reviser)]


@hookimpl
def vtkit_writers() -> list[Writer]:
    return [
        Writer("mdm", "IC-CAP measured data, one grid to a file", (".mdm",), write, one_grid=True)
    ]
