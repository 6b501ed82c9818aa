"""Some devices with all their curves, in whichever nodes: the unit of work."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtkit_core import flags
from vtkit_core.arrays import Bools, Ints
from vtkit_core.declarations import needed
from vtkit_core.errors import UsageError, located
from vtkit_core.extraction import comparisons, repeats, resistance
from vtkit_core.extraction.blocks import (
    FEWEST_POINTS,
    Block,
    make_blocks,
    plan_blocks,
    without_points,
)
from vtkit_core.extraction.collector import Collector
from vtkit_core.extraction.conditions import Conditions, matches
from vtkit_core.extraction.grid import Grid
from vtkit_core.extraction.guard import checked_estimate, checked_findings, isolating
from vtkit_core.extraction.measured import Measured, load, settle_polarity
from vtkit_core.extraction.plan import Plan, Step
from vtkit_core.methods import Check, Estimate, Findings
from vtkit_core.plugins import registry

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True)
class Outcome:
    """Variables of shape (methods, curves), the curves of one piece after those of the last."""

    variables: dict[str, NDArray[Any]]
    polarity: NDArray[np.str_]
    problems: dict[str, str]


class Batch:
    """`pieces` are grids cut down to these devices; `devices` numbers each piece's from 0."""

    def __init__(self, pieces: list[Grid], devices: list[Ints], plan: Plan) -> None:
        registry()  # On a worker, this is what makes the plugins' flags known.
        self.plan, self.pieces = plan, pieces
        self.parts = [load(piece) for piece in pieces]
        each = [np.repeat(d, p.curves_per_device) for p, d in zip(pieces, devices, strict=True)]
        # An NMOS and a PMOS are two transistors, even if they were given the same name.
        each = [2 * d + (part.polarity < 0) for d, part in zip(each, self.parts, strict=True)]
        settle_polarity(self.parts, each)
        self.device = np.concatenate(each)
        self.firsts = np.cumsum([0, *(len(part) for part in self.parts)]).tolist()
        self.collector = Collector(plan, self.joined(lambda part: part.polarity))
        self.linear, self.saturated = np.zeros((2, len(self.device)), dtype=bool)
        self.resistance = self.joined(lambda part: part.resistance)
        self.unknown_vd = self.joined(lambda part: np.isnan(part.vds))
        self.rows = np.arange(len(self.device))
        self.source_sweep = self.joined(lambda part: np.full(len(part), part.kind == "source"))
        empty = self.joined(lambda part: part.empty)
        # A device without any point must not vanish from the results.
        name = self.device // 2
        self.measured = ~empty | (np.bincount(name, ~empty) == 0)[name]
        self.collector.mark(flags.TOO_FEW_POINTS, self.rows[empty])
        for part, first in zip(self.parts, self.firsts, strict=False):
            self.collector.mark(flags.NO_DRAIN_BIAS, first + np.flatnonzero(part.unbiased))
            for flag, where in part.flags.items():
                self.collector.mark(flag, first + np.flatnonzero(where))

    def joined(self, get: Callable[[Measured], NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate([get(part) for part in self.parts])

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.pieces, self.device, self.measured)

    def tasks(self) -> list[tuple[int, Ints]]:
        """The part and the rows of each block."""
        return [(i, rows) for i, part in enumerate(self.parts) for rows in plan_blocks(part)]

    def prepare(self, task: tuple[int, Ints], fewest: int = FEWEST_POINTS) -> list[Block]:
        """The task's curves as methods see them, after the checks."""
        index, rows = task
        part = self.parts[index]
        made = make_blocks(part, rows, self.firsts[index], self.rows, self.collector.mark)
        ready = [checked for block in made for checked in self._checked(block, part.kind)]
        if (self.resistance[self.firsts[index] + rows] > 0).any():
            ready = [done for block in ready for done in self._without_resistance(block, part.kind)]
        for block in ready:
            if block.curves.id.shape[1] < fewest:
                self.collector.mark(flags.TOO_FEW_POINTS, block.rows)
        return [block for block in ready if block.curves.id.shape[1] >= fewest]

    def run(self, mapper: Mapper = map) -> Outcome:
        """Run the plan; `mapper` may spread the blocks over threads."""
        self._levels = [self._category_options(step) for step in self.plan.steps]
        pooled = [block for kept in mapper(self._run_task, self.tasks()) for block in kept]
        for index, step in enumerate(self.plan.steps):
            if step.method.pools:
                family = self.conditions.groups(ignoring=step.method.pools)
                states = self.conditions.states()
                self._run_step(index, [block.in_families(family, states) for block in pooled])
        self._account_for_the_rest()
        with np.errstate(all="ignore"):
            if repeats.SCATTER in self.plan.comparisons:
                repeats.compare(self.collector, self.conditions)
            variables = self.collector.finish()
            if self.plan.comparisons:
                vds = self.joined(lambda part: np.where(part.unbiased, 0.0, part.vds))
                temperature = self.joined(lambda part: part.temperature)
                comparisons.fill(variables, self.collector, self.conditions, vds, temperature)
        letters = np.where(self.collector.polarity > 0, "n", "p")
        return Outcome(variables, letters, self.collector.problems)

    def _run_task(self, task: tuple[int, Ints]) -> list[Block]:
        """Run the methods that take curves singly; return the blocks if others still need them."""
        blocks = self.prepare(task)
        for block in blocks:
            for index, step in enumerate(self.plan.steps):
                if not step.method.pools:
                    self._run_step(index, [block])
        return blocks if self.plan.pools else []

    def _checked(self, block: Block, kind: str) -> list[Block]:
        """The block as the checks leave it: mended, and without the points that they reject."""
        mended, unusable = self._check(block, kind)
        if not unusable.any():
            return [mended]
        touched = np.asarray(unusable.any(axis=1))
        shortened = without_points(block.take(touched), ~unusable[touched])
        rest = [self._check(part, kind)[0] for part in shortened]
        return rest if touched.all() else [mended.take(~touched), *rest]

    def _without_resistance(self, block: Block, kind: str) -> list[Block]:
        """The block as it would be without the series resistance that was given, checked anew."""
        rows = block.rows
        known = self.resistance[rows] > 0
        if kind != "gate" or not known.any():
            return [block]
        rows = rows[known]
        parts = resistance.removed(
            block.take(known), self.resistance[rows], self.saturated[rows], self.collector.mark
        )
        done = [checked for part in parts for checked in self._checked(part, kind)]
        return done if known.all() else [block.take(~known), *done]

    def _check(self, block: Block, kind: str) -> tuple[Block, Bools]:
        """Enter what the checks find. Returns the mended block, and the points to leave out."""
        curves, collector = block.curves, self.collector
        current, unusable = curves.id, np.zeros((), dtype=bool)
        if current.shape[1] < FEWEST_POINTS:
            return block, unusable
        self.linear[block.rows] = self.saturated[block.rows] = False
        collector.shared_variance[block.rows] = 0
        for check, origin in self.plan.checks:
            if check.sweep != kind:
                continue
            for done, found in isolating(partial(_call_check, check), [block]):
                if isinstance(found, BaseException):
                    self._report(f"the check {check.name} of {origin}", found)
                    collector.mark(flags.CHECK_FAILED, done.rows)
                    continue
                self._enter(check, found, done.rows)
                if found.unusable is not None:
                    unusable = unusable | np.zeros(current.shape, dtype=bool)
                    unusable[np.isin(block.rows, done.rows)] |= found.unusable
                if found.mended is not None and done is block:
                    current = np.ascontiguousarray(found.mended)
                elif found.mended is not None:
                    current = current.copy()
                    current[np.isin(block.rows, done.rows)] = found.mended
        if current is not curves.id:
            block = Block(block.rows, curves.mended(current))
        return block, unusable

    def _enter(self, check: Check, found: Findings, rows: Ints) -> None:
        self.collector.put(check, found.outputs, rows)
        for flag, where in found.flags.items():
            self.collector.mark(flag, rows[where])
        for region, inside in ((self.linear, found.linear), (self.saturated, found.saturated)):
            if inside is not None:
                region[rows[inside]] = True
        if found.sigma is not None:
            self.collector.shared_variance[rows] += np.nan_to_num(found.sigma) ** 2

    def _suits(self, step: Step, rows: Ints) -> Bools:
        """Whether the method is to be run on each of these curves."""
        method = step.method
        suits: Bools = self.source_sweep[rows] == (method.sweep == "source")
        if self.plan.choice != "default" or method.region == "any" or method.pools:
            return suits
        either = self.linear[rows] & self.saturated[rows] & self.unknown_vd[rows]
        suits &= either | (self.saturated[rows] == (method.region == "saturation"))
        return suits

    def _run_step(self, index: int, blocks: list[Block]) -> None:
        step = self.plan.steps[index]
        for options, category in self._levels[index]:
            wanted = [(b, self._suits(step, b.rows) & category[b.rows]) for b in blocks]
            chosen = [block.take(which) for block, which in wanted if which.any()]
            if not chosen:
                continue
            for done, estimate in isolating(partial(_call_method, step, options), chosen):
                if isinstance(estimate, UsageError) and self.plan.choice == "named":
                    raise estimate
                if isinstance(estimate, BaseException):
                    self._method_failed(index, done.rows, estimate)
                    estimate = Estimate(np.full(len(done.rows), np.nan))
                self.collector.enter(index, done.rows, estimate)

    def _category_options(self, step: Step) -> list[tuple[dict[str, Any], Bools]]:
        """Options, and the curves to which they apply: each category has its own level."""
        levels, rest = [], np.ones(len(self.rows), dtype=bool)
        for category in step.categories:
            inside = rest & (self.collector.polarity == (1 if category.polarity == "n" else -1))
            for name, value in category.labels.items():
                inside &= matches(self.pieces, name, value)
            level = dict.fromkeys(("i0", "i0_n", "i0_p"), category.i0) | {"current": None}
            levels.append(({**step.options, **level}, inside))
            rest = rest & ~inside
        if step.categories:
            self.collector.mark(flags.NOT_CALIBRATED, self.rows[rest], self.plan.steps.index(step))
        return [*levels, (dict(step.options), rest)]

    def _account_for_the_rest(self) -> None:
        """Rows for the curves that no method could be given, and the flags that need no method."""
        collector = self.collector
        unfit = (collector.marked(flags.NO_DRAIN_BIAS) | collector.marked(flags.TOO_FEW_POINTS))[0]
        unknown = {
            "Vd": (flags.UNKNOWN_VD, self.unknown_vd),
            "T": (flags.ASSUMED_TEMPERATURE, self.joined(lambda part: np.isnan(part.temperature))),
            "geometry": (flags.ASSUMED_GEOMETRY, self.joined(lambda part: np.isnan(part.aspect))),
        }
        for index, step in enumerate(self.plan.steps):
            method = step.method
            other_sweep = self.source_sweep != (method.sweep == "source")
            collector.ran[index] |= unfit & self.measured & self._suits(step, self.rows)
            if self.plan.choice == "named":
                collector.ran[index] |= other_sweep & self.measured
                collector.mark(flags.WRONG_SWEEP, self.rows[other_sweep], index)
            usable = ~unfit & ~other_sweep
            if method.region != "any":
                outside = self.saturated if method.region == "linear" else self.linear
                outside = outside & ~(self.linear & self.saturated)
                collector.mark(flags.WRONG_REGION, self.rows[outside & usable], index)
            for flag, where in (unknown[name] for name in self._needs(index)):
                collector.mark(flag, self.rows[where & usable], index)
        gate_steps = [i for i, step in enumerate(self.plan.steps) if step.method.sweep == "gate"]
        if self.plan.choice == "default" and gate_steps:
            collector.ran[gate_steps[0]] |= (
                self.measured & ~self.source_sweep & ~collector.ran.any(axis=0)
            )

    def _needs(self, index: int) -> tuple[str, ...]:
        step = self.plan.steps[index]
        needs = step.method.needs
        try:
            return needed(needs(step.options) if callable(needs) else needs)
        except Exception as error:
            self._method_failed(index, self.rows, error)
            return ()

    def _method_failed(self, index: int, rows: Ints, error: BaseException) -> None:
        step = self.plan.steps[index]
        self._report(f"the method {step.method.name} of {step.origin}", error)
        self.collector.mark(flags.METHOD_FAILED, rows, index)

    def _report(self, culprit: str, error: BaseException) -> None:
        self.collector.problems.setdefault(culprit, located(error))


def _call_check(check: Check, blocks: list[Block]) -> list[Findings]:
    return [checked_findings(check.run(b.curves), *b.curves.id.shape) for b in blocks]


def _call_method(step: Step, options: dict[str, Any], blocks: list[Block]) -> list[Estimate]:
    curves = [block.curves for block in blocks]
    run = partial(step.method.run, **options)
    answers = run(curves) if step.method.pools else [run(one) for one in curves]
    if not isinstance(answers, list | tuple) or len(answers) != len(curves):
        raise TypeError("it must return a list with one Estimate for each Curves")
    return [checked_estimate(a, len(c)) for a, c in zip(answers, curves, strict=True)]
