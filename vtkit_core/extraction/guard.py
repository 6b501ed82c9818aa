"""Calling plugins, so that one that fails harms neither the others nor the other curves."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from vtkit_core.extraction.blocks import Block
from vtkit_core.flags import Flag
from vtkit_core.methods import Construction, Estimate, Findings

Answer = TypeVar("Answer")

# Failures on one block after which the fault is taken to lie with the plugin and not with a curve.
_PATIENCE = 64


def isolating(
    call: Callable[[list[Block]], list[Answer]], blocks: list[Block]
) -> Iterator[tuple[Block, Answer | BaseException]]:
    """Each block with its answer. After an error, halve the families to find those at fault."""
    pending, failures = [blocks], 0
    while pending:
        blocks = pending.pop()
        try:
            with np.errstate(all="ignore"):
                answers = call(blocks)
        except (Exception, SystemExit) as error:
            failures += 1
            families = np.unique(np.concatenate([block.curves.family for block in blocks]))
            if len(families) == 1 or failures > _PATIENCE:
                yield from ((block, error) for block in blocks)
                continue
            for half in np.array_split(families, 2):
                halves = [block.take(np.isin(block.curves.family, half)) for block in blocks]
                pending.append([block for block in halves if len(block.rows)])
        else:
            yield from zip(blocks, answers, strict=True)


def checked_estimate(estimate: Any, count: int) -> Estimate:
    """The estimate with arrays of one value per curve; an error if it has anything else."""
    if not isinstance(estimate, Estimate):
        raise TypeError(f"it returned a {type(estimate).__name__} instead of an Estimate")
    drawn = {
        name: _optional(v, name, float, count) for name, v in vars(estimate.construction).items()
    }
    if np.shape(estimate.vt) != (count,):
        raise ValueError(f"vt has the shape {np.shape(estimate.vt)} instead of {(count,)}")
    return Estimate(
        vt=_shaped(estimate.vt, "vt", float, count),
        sigma=_optional(estimate.sigma, "sigma", float, count),
        flags=_checked_flags(estimate.flags, count),
        outputs={name: _shaped(v, name, float, count) for name, v in estimate.outputs.items()},
        construction=Construction(**drawn),
        reported=_optional(estimate.reported, "reported", bool, count),
    )


def checked_findings(findings: Any, count: int, points: int) -> Findings:
    """The same for a check."""
    if not isinstance(findings, Findings):
        raise TypeError(f"it returned a {type(findings).__name__} instead of Findings")
    return replace(
        findings,
        flags=_checked_flags(findings.flags, count),
        outputs={name: _shaped(v, name, float, count) for name, v in findings.outputs.items()},
        linear=_optional(findings.linear, "linear", bool, count),
        saturated=_optional(findings.saturated, "saturated", bool, count),
        unusable=_optional(findings.unusable, "unusable", bool, count, points),
        mended=_optional(findings.mended, "mended", float, count, points),
        sigma=_optional(findings.sigma, "sigma", float, count),
    )


def _checked_flags(given: Mapping[Any, Any], count: int) -> dict[Flag, NDArray[Any]]:
    if not all(isinstance(flag, Flag) for flag in given):
        raise TypeError("the keys of flags must be Flag objects")
    return {flag: _shaped(where, flag.name, bool, count) for flag, where in given.items()}


def _optional(values: Any, name: str, kind: type, *shape: int) -> NDArray[Any] | None:
    return None if values is None else _shaped(values, name, kind, *shape)


def _shaped(values: Any, name: str, kind: type, *shape: int) -> NDArray[Any]:
    array: NDArray[Any] = np.asarray(values, dtype=kind)
    if array.ndim == 0:
        return np.broadcast_to(array, shape)
    if array.shape != shape:
        raise ValueError(f"{name} has the shape {array.shape} instead of {shape}")
    return array
