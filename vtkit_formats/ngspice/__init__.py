"""Raw files of ngspice, Xyce and LTspice, binary and ASCII."""

from collections.abc import Iterator

from vtkit_core import Reader, Record, Source, hookimpl
from vtkit_formats.circuit import records
from vtkit_formats.ngspice.raw import is_ltspice, is_raw, plots


def read(source: Source) -> Iterator[Record]:
    """A record per plot, or per transistor where a plot sweeps several."""
    for run in plots(source):
        yield from records(run, source.mapping)


@hookimpl
def vtkit_readers() -> list[Reader]:
    return [
        Reader("ltspice", "LTspice raw file, binary or ASCII", is_ltspice, read, priority=21),
        Reader("ngspice", "ngspice or Xyce raw file, binary or ASCII", is_raw, read, priority=20),
    ]
