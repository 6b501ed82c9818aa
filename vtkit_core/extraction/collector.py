"""The results of a batch while they are gathered, and the rules that finish them."""

import threading
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vtkit_core import flags
from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.extraction.plan import Plan
from vtkit_core.flags import Flag
from vtkit_core.methods import Check, Construction, Estimate, Method

CONSTRUCTION = tuple(f"construction_{field.name}" for field in fields(Construction))
_EVERY_METHOD = slice(None)
_OF_THE_SET_UP = (flags.ASSUMED_GEOMETRY, flags.UNKNOWN_VD, flags.SWAPPED_DRAIN_SOURCE)


def variable_types(plan: Plan) -> dict[str, type]:
    """The variables of the results, in order. The construction is only drawn, so float32 does."""
    return {
        "vt": np.float64,
        "vt_sigma": np.float64,
        "flags": object,
        "valid": np.bool_,
        "severity": object,
        **dict.fromkeys(plan.outputs(), np.float64),
        **dict.fromkeys(CONSTRUCTION, np.float32),
    }


class Collector:
    """Arrays of shape (methods, curves). Threads may write to different curves at once."""

    def __init__(self, plan: Plan, polarity: Floats) -> None:
        self.plan, self.polarity = plan, polarity
        # Without methods there is still a row, for the findings of the checks.
        self.shape = (max(len(plan.steps), 1), len(polarity))
        self.values: dict[str, NDArray[Any]] = {
            name: np.full(self.shape, np.nan, dtype=kind)
            for name, kind in variable_types(plan).items()
            if issubclass(kind, np.floating)
        }
        self.ran = np.zeros(self.shape, dtype=bool)
        # What the checks add to the variance of every method, for each curve.
        self.shared_variance = np.zeros(len(polarity))
        self.problems: dict[str, str] = {}
        self._marks: dict[Flag, Bools] = {}
        self._lock = threading.Lock()

    def mark(self, flag: Flag, rows: Ints, step: int | slice = _EVERY_METHOD) -> None:
        """Raise a flag on these curves."""
        if len(rows):
            with self._lock:
                if flag not in self._marks:
                    self._marks[flag] = np.zeros(self.shape, dtype=bool)
            self._marks[flag][step, rows] = True

    def marked(self, flag: Flag) -> Bools:
        return self._marks.get(flag, np.zeros(self.shape, dtype=bool))

    def flags_of_family(self, rows: Ints) -> str:
        """The notes on any of these curves, and the other flags that all of them have."""
        return ";".join(
            flag.name
            for flag, where in self._gravest_first()
            if (where[0, rows].any() if flag.severity == "note" else where[0, rows].all())
        )

    def _gravest_first(self) -> list[tuple[Flag, Bools]]:
        order = sorted(self._marks, key=lambda f: (flags.SEVERITIES.index(f.severity), f.name))
        return [(flag, self._marks[flag]) for flag in order]

    def put(
        self,
        owner: Method | Check,
        values: Mapping[str, Floats],
        rows: Ints,
        step: int | slice = _EVERY_METHOD,
    ) -> None:
        """Enter the declared outputs of a method or check."""
        for output in owner.outputs:
            if output.name in values:
                sign = self.polarity[rows] if output.signed else 1.0
                self.values[self.plan.column(owner, output)][step, rows] = (
                    sign * values[output.name]
                )

    def enter(self, step: int, rows: Ints, estimate: Estimate) -> None:
        """Enter a method's answer for these curves."""
        self.ran[step, rows] = True if estimate.reported is None else estimate.reported
        self.values["vt"][step, rows] = self.polarity[rows] * estimate.vt
        if estimate.sigma is not None:
            self.values["vt_sigma"][step, rows] = np.sqrt(
                estimate.sigma**2 + self.shared_variance[rows]
            )
        self.put(self.plan.steps[step].method, estimate.outputs, rows, step)
        for name, values in vars(estimate.construction).items():
            if values is not None:
                with np.errstate(over="ignore"):  # an absurd reading may be beyond a float32
                    self.values[f"construction_{name}"][step, rows] = values
        for flag, where in estimate.flags.items():
            self.mark(flag, rows[where], step)

    def usable(self) -> Bools:
        """The results that have a value which no flag rules out."""
        found: Bools = self.ran & np.isfinite(self.values["vt"])
        for flag, where in self._marks.items():
            if flag.severity == "invalid":
                found &= ~where
        return found

    def doubtful(self) -> Bools:
        """The results with a warning, or worse, about the curve itself."""
        found = np.zeros(self.shape, dtype=bool)
        for flag, where in self._marks.items():
            if flag.severity != "note" and flag not in _OF_THE_SET_UP:
                found |= where
        return found

    def finish(self) -> dict[str, NDArray[Any]]:
        """Blank what must not be used, and see that every missing value has its reason."""
        for values in self.values.values():
            values[~self.ran | np.isinf(values)] = np.nan
        blank = np.zeros(self.shape, dtype=bool)
        for flag, where in self._marks.items():
            if flag.severity == "invalid" and not flag.keeps_value:
                blank |= where
        vt, explained = self.values["vt"], self.doubtful()
        blank &= ~np.isnan(vt)
        for index, step in enumerate(self.plan.steps):
            for name in ("vt", *(self.plan.column(step.method, o) for o in step.method.outputs)):
                self.values[name][index, blank[index]] = np.nan
            self.mark(
                flags.NO_THRESHOLD, np.flatnonzero(np.isnan(vt[index]) & ~explained[index]), index
            )
        self.values["vt_sigma"][np.isnan(vt)] = np.nan
        valid = self.usable()
        return self.values | {
            "flags": self._flag_texts(),
            "valid": valid,
            "severity": self._severity(valid),
        }

    def _severity(self, valid: Bools) -> NDArray[np.object_]:
        """The grade of each result's gravest flag. One without a value is invalid."""
        rank = np.zeros(self.shape, dtype=np.int8)
        for flag, where in reversed(self._gravest_first()):
            rank[where] = flags.GRADES.index(flag.severity)
        rank[~valid] = flags.GRADES.index("invalid")
        return np.array(flags.GRADES, dtype=object)[rank]

    def _flag_texts(self) -> NDArray[np.object_]:
        """The names joined once for each combination that occurs, the gravest first."""
        marks = self._gravest_first()
        codes = np.zeros(self.ran.size, dtype=np.int64)
        texts = [""]
        for start in range(0, len(marks), 32):
            some = marks[start : start + 32]
            codes = codes << 32
            for bit, (_, where) in enumerate(some):
                codes |= where.ravel().astype(np.int64) << bit
            codes, combinations = pd.factorize(codes)
            texts = [
                texts[code >> 32]
                + "".join(f";{flag.name}" for bit, (flag, _) in enumerate(some) if code >> bit & 1)
                for code in combinations.tolist()
            ]
        texts = [";".join(dict.fromkeys(text.split(";")[1:])) for text in texts]
        lookup = np.array([*texts, flags.NOT_RUN.name], dtype=object)
        return lookup[np.where(self.ran, codes.reshape(self.shape), -1)]
