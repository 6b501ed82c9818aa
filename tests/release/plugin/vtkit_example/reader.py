"""A made-up prober log: "@run" and some values, then "mV -> nA" for each point, then "@end"."""

import re
from collections.abc import Iterator

from vtkit_core import Column, Reader, ReadError, Record, Source


def detect(source: Source) -> bool:
    return source.head.startswith("%PROBELOG")


def read(source: Source) -> Iterator[Record]:
    for run in source.text.split("@run")[1:]:
        header, _, body = run.partition("\n")
        lines, end, _ = body.partition("@end")
        if not end:
            raise ReadError(f"the run{header} has no @end", "Copy the whole log again")
        try:
            pairs = [line.split("->") for line in lines.splitlines()]
            gate, drain = zip(*((float(mv), float(na)) for mv, na in pairs), strict=True)
        except ValueError:
            raise ReadError(f"the run{header} has a damaged line", "Correct it") from None
        columns = [Column("Vg", gate, "mV"), Column("Id", drain, "nA")]
        yield Record(columns, values=dict(re.findall(r"(\w+)=(\S+)", header)), header=header)


READER = Reader("probelog", "The example lab's prober logs", detect, read)
