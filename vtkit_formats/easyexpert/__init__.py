"""Keysight EasyEXPERT exports (B1500, 4155, 4156), with or without a tag on each row."""

from vtkit_core import Reader, hookimpl
from vtkit_formats.easyexpert.reader import detect, read, reviser


@hookimpl
def vtkit_readers() -> list[Reader]:
    description = "Keysight EasyEXPERT exports (B1500, 4155, 4156), tagged or untagged"
    return [Reader("easyexpert", description, detect, read, priority=20, revise=reviser)]
