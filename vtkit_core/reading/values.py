"""Moved to the vocabulary."""

from vtkit_core.vocabulary.values import value_name

__all__ = ["value_name"]
