"""The installed model families."""

from vtkit_core.errors import unknown_name
from vtkit_core.model_family import ModelFamily, Parameter
from vtkit_core.plugins import registry

__all__ = ["ModelFamily", "Parameter", "find_model"]


def find_model(name: str) -> ModelFamily:
    """The installed family of that name."""
    models = registry().models
    if name not in models:
        raise unknown_name("model", name, models)
    return models[name]
