"""HSPICE output: waveforms (.sw#, .tr#), listings (.lis) and measures (.ms#, .mt#)."""

import re
from collections.abc import Iterator

import numpy as np

from vtkit_core import Reader, ReadError, Record, Source, hookimpl
from vtkit_formats.circuit import Run, Signal, plain_record, records
from vtkit_formats.hspice import listing, measures, post, psf

# Threshold probes, and the labels and measures that people give them.
_THRESHOLD = re.compile(r"lx142|lv9\b|vt", re.IGNORECASE)
_THRESHOLD_PROBE = re.compile(r"(lx142|lv9|i?vth)\(", re.IGNORECASE)


def detect(source: Source) -> bool:
    """Whether HSPICE wrote the file. Its suffix says nothing reliable."""
    if post.is_binary(source.start) or psf.is_psf(source.start) or _unread_format(source):
        return True
    tests = (post.is_ascii, measures.is_measures, listing.is_listing)
    return any(test(source.head) for test in tests)


def read(source: Source) -> Iterator[Record]:
    """A record per transistor, or one of plain signals."""
    for run in runs(source):
        if run.name == "measures":
            yield plain_record(run)
        else:
            yield from records(run, source.mapping)


def runs(source: Source) -> list[Run]:
    """The signals of each analysis in the file, with nothing read into them."""
    if post.is_binary(source.start):
        found = [post.read_binary(source)]
    elif psf.is_psf(source.start):
        found = [psf.read_psf(source)]
    elif name := _unread_format(source):
        raise ReadError(
            f"this is a {name} waveform file, which is not read",
            f"Simulate again with .option post=1 in place of the {name} option",
        )
    elif post.is_ascii(source.head):
        found = [post.read_ascii(source)]
    elif measures.is_measures(source.head):
        found = [measures.read_measures(source)]
    elif listing.is_listing(source.head) or re.search(r"^ ?x *$", source.head, re.MULTILINE):
        found = listing.read_listing(source)
    else:
        raise ReadError("this is not a file that HSPICE writes", "Leave out --reader")
    for run in found:
        for signal in run.signals[1:]:
            _mend_threshold(signal)
    return found


def _unread_format(source: Source) -> str:
    if re.match(rb"WDF [0-9]", source.start[:8]):
        return "WDF"
    return "CSDF" if re.match(rb"#H\s+[A-Z]+ ?= ?'", source.start[:64]) else ""


def _mend_threshold(signal: Signal) -> None:
    """HSPICE writes about 1e-29 for a threshold that it could not find."""
    if _THRESHOLD_PROBE.match(signal.name):
        signal.unit = "V"
    elif signal.unit or not _THRESHOLD.search(signal.name):
        return
    size = np.abs(signal.values)
    missing = (size > 1e-31) & (size < 1e-27)
    if missing.any():
        signal.values = np.where(missing, np.nan, signal.values)


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "HSPICE waveforms (binary, ASCII, PSF), listings and measures"
    return [Reader("hspice", description, detect, read, priority=20)]
