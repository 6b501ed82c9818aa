"""The module that the entry point names: a hook for each kind of thing that it adds."""

from vtkit_core import Method, ModelFamily, Reader, hookimpl
from vtkit_example.method import METHOD
from vtkit_example.model import MODEL
from vtkit_example.reader import READER

VTKIT_API_VERSION = 1


@hookimpl
def vtkit_readers() -> list[Reader]:
    return [READER]


@hookimpl
def vtkit_methods() -> list[Method]:
    return [METHOD]


@hookimpl
def vtkit_models() -> list[ModelFamily]:
    return [MODEL]
