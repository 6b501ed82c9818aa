"""The results as points along x: which are usable, and what their shift is."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.errors import UsageError, VtkitError, warn
from vtkit_core.flags import NOT_REPEATABLE, Flag
from vtkit_core.laws import EXPOSURES, FROM_ZERO
from vtkit_core.results.meanings import Meanings, meanings_of, severities, worst
from vtkit_core.tracking import clock, exposure
from vtkit_core.tracking.columns import as_axis, as_text, find_label, how_to_give
from vtkit_core.tracking.conditions import (
    Keys,
    combine,
    series_keys,
    settings,
    transistors,
    without,
)
from vtkit_core.tracking.table import VT_FRESH

ANNEALED = Flag(
    "annealed",
    "This is an annealing step, and is kept out of the fit against dose.",
    "See what it changed with --law annealing.",
    "note",
)
ASSUMED_FRESH = Flag(
    "assumed_fresh",
    "A measurement with no dose or stress time was taken as the fresh state.",
    "Confirm it with a 0 in the manifest or the path.",
    "note",
)
NO_FRESH_STATE = Flag(
    "no_fresh_state",
    "There is no valid result at 0, so delta_vt is measured from an already exposed state.",
    "Add the measurement from before the stress, with a dose or stress time of 0.",
)
CLOCK_RESTARTED = Flag(
    "clock_restarted",
    "The times of the recovery follow those of the stress, so its law counts from that end.",
    "If they already counted from there, choose them alone with --where phase=recovery.",
    "note",
)
NO_REFERENCE = Flag(
    "no_reference",
    "No reference device has a valid result at this step and bias, so the result is left out.",
    "Measure the reference at every step, and give it the same labels.",
)


@dataclass(frozen=True, eq=False)
class Points:
    """The results table with `delta_vt`, and arrays with a value for each of its rows.

    named      Whether x holds the ranks of names.
    vt, sigma  Of the `quantity`, less the drift of the reference device if there is one.
    start      The value from which each result's shift counts.
    added      Rows that stand for a reference curve, and are no results.
    usable     Valid, with an x, and not of a reference device.
    transistor A number for each.
    keys       What splits the rows into series; `settings` also has what does not.
    """

    table: pd.DataFrame
    over: str
    unit: str
    named: bool
    x: Floats
    vt: Floats
    sigma: Floats
    usable: Bools
    annealed: Bools
    is_reference: Bools
    transistor: Ints
    keys: Keys
    settings: Keys
    quantity: str
    quantity_unit: str
    start: Floats
    added: Bools


def prepare(
    table: pd.DataFrame,
    over: str,
    tracked: tuple[str, str],
    references: Sequence[str],
    pool: Collection[str],
    stored: Meanings,
) -> Points:
    """Sort out the rows of a results table, which is changed, and say what is left out.

    `tracked` is the name and the unit of the quantity.
    """
    quantity, count = tracked[0], len(table)
    over, *pool = (find_label(table, name) for name in (over, *pool))
    if exposure.add_doses(table, over):
        pool, over = [*pool, over], "dose"
    if over in FROM_ZERO:
        recovers = clock.recovery_rows(table)
        if VT_FRESH in table and quantity == "vt" and over in EXPOSURES:
            table = _with_fresh_rows(table, over, recovers)
    x, unit, named = as_axis(table[over])
    vt, sigma = (
        pd.to_numeric(table.get(name, pd.Series(np.nan, table.index)), errors="coerce").to_numpy(
            float
        )
        for name in (quantity, f"{quantity}_sigma")
    )
    transistor = transistors(table)
    if over == "device":
        x = transistor.astype(float)
    if np.isnan(x).all():
        raise UsageError(f"no result has a value of {over}. {how_to_give(over)}")
    table["flags"] = as_text(table["flags"])
    if over == "time":
        _drop_flag(table, NOT_REPEATABLE)  # the change between repeats is what is tracked
    table["severity"] = severities(table, stored)
    valid, annealed = _valid(table, vt), np.zeros(len(table), bool)
    if over == "dose":
        annealed = exposure.annealing_rows(table)
        pool = [*pool, *exposure.annealing_labels(table)]
        _add_flag(table, annealed, ANNEALED)
        if annealed.any():
            warn(
                f"{annealed.sum()} results are after annealing, and are kept apart from the doses."
            )
    if over in EXPOSURES:
        fresh = exposure.fresh_rows(table, x, annealed)
        x[fresh] = 0.0
        table[over] = x.copy()
        _add_flag(table, fresh, ASSUMED_FRESH)
    every_key = settings(table, over, x)
    exposure.join_annealing(table, every_key, x, annealed)
    _tell_left_out(table, over, valid, np.isnan(x), meanings_of(table, stored))
    usable = valid & np.isfinite(x)
    keys = series_keys(table, every_key, over, x, usable & ~annealed, pool)

    is_reference = exposure.reference_rows(table, references)
    if references:
        drift, error = exposure.reference_drift(table, keys, x, (vt, sigma), usable, is_reference)
        missing = usable & ~is_reference & np.isnan(drift)
        _add_flag(table, missing, NO_REFERENCE)
        if missing.any():
            warn(
                f"{missing.sum()} results have no reference at their {over} and are left out. "
                f"Label each reading of the reference with the {over} of the step it goes with."
            )
        vt, sigma = vt - np.nan_to_num(drift), np.hypot(sigma, np.nan_to_num(error))
        usable &= ~missing
    recovers = clock.recovery_rows(table) if over in FROM_ZERO else np.zeros(len(table), bool)
    run = combine(without(keys, ["phase"] * bool(recovers.any())).values(), len(table))
    start = _start(table, over, run, np.where(usable & ~annealed, x, np.nan), vt, recovers)
    if VT_FRESH in table and quantity == "vt":
        start = table[VT_FRESH].fillna(pd.Series(start)).to_numpy(float)
    table[f"delta_{quantity}"] = np.where(usable, vt - start, np.nan)
    ended = clock.end_of_stress(np.where(usable, x, np.nan), recovers, run)
    _add_flag(table, ended > 0, CLOCK_RESTARTED)
    if references:
        table["reference_shift"] = drift
    usable &= ~is_reference
    return Points(
        table,
        over,
        unit,
        named,
        x - ended,
        vt,
        sigma,
        usable,
        annealed,
        is_reference,
        transistor,
        keys,
        every_key,
        *tracked,
        start,
        np.arange(len(table)) >= count,
    )


def flag_names(texts: Collection[str]) -> list[str]:
    """The distinct names in some cells of a `flags` column."""
    return list(dict.fromkeys(name for text in texts for name in text.split(";") if name))


def _valid(table: pd.DataFrame, values: Floats) -> Bools:
    valid = np.isfinite(values) & (table["severity"] != "invalid")
    # A user may have ruled out more rows by hand.
    return np.asarray(valid & table["valid"].astype(bool) if "valid" in table else valid)


def _tell_left_out(
    table: pd.DataFrame, over: str, valid: Bools, unknown: Bools, meanings: Meanings
) -> None:
    raised = (name for text in table["flags"][~valid] for name in flag_names([text]))
    causes = Counter(name for name in raised if meanings[name].severity == "invalid")
    why = ", ".join(f"{name} {count}" for name, count in causes.most_common()) or "no value"
    if not valid.any():
        raise VtkitError(f"no result is valid ({why}). See what vtkit extract says about them.")
    if not valid.all():
        warn(f"{np.sum(~valid)} of {len(table)} results are invalid and are left out ({why}).")
    if (lost := valid & unknown).any():
        example = table["source" if "source" in table else "device"][lost].iloc[0]
        warn(f"{lost.sum()} results have no {over} and are left out, such as those of {example}.")
    gone = set(table["device"]) - set(table["device"][valid])
    if gone:
        names = ", ".join(sorted(map(str, gone))[:10]) + (", ..." if len(gone) > 10 else "")
        warn(f"no valid result is left of: {names}.")


def _with_fresh_rows(table: pd.DataFrame, over: str, recovers: Bools) -> pd.DataFrame:
    """The table with a point at 0 for each series of shifts that has none."""
    x = as_axis(table[over])[0]
    steps = table.assign(**{over: x})[~recovers & (x >= 0) & table["vt"].notna()].sort_values(over)
    if steps.empty:
        return table
    keys = without(settings(steps, over, steps[over].to_numpy(float)), [over, "repeat"])
    firsts = steps[~pd.Series(combine(keys.values(), len(steps)), steps.index).duplicated()]
    # A label that changes with every step would make each a series of its own.
    firsts = (
        firsts if len(firsts) <= len(steps) / 2 else steps.drop_duplicates(["device", "method"])
    )
    firsts = firsts[firsts[over] > 0].assign(**{over: 0.0}, vt=lambda rows: rows[VT_FRESH])
    return pd.concat([table.assign(**{over: x}), firsts], ignore_index=True)


def _start(
    table: pd.DataFrame, over: str, run: Ints, x: Floats, vt: Floats, recovers: Bools
) -> Floats:
    """For each result, the value at the first step of its run, stress before recovery."""
    has_stress = pd.Series(np.isfinite(x) & ~recovers).groupby(run).transform("any")
    steps = pd.Series(x).mask(recovers & has_stress)
    first = steps.groupby(run).transform("min")
    if over in EXPOSURES and VT_FRESH not in table:
        _add_flag(table, np.isfinite(x) & (first > 0).to_numpy(), NO_FRESH_STATE)
    return np.asarray(pd.Series(vt).where(steps == first).groupby(run).transform("mean"), float)


def _drop_flag(table: pd.DataFrame, flag: Flag) -> None:
    names = table["flags"].str.split(";")
    if names.map(lambda own: flag.name in own).any():
        table["flags"] = names.map(lambda own: ";".join(n for n in own if n != flag.name))
        table["severity"] = ""  # so that it is worked out anew


def _add_flag(table: pd.DataFrame, rows: Bools, flag: Flag) -> None:
    table.loc[rows, "flags"] = (table["flags"][rows] + f";{flag.name}").str.lstrip(";")
    table.loc[rows, "severity"] = [worst((was, flag.severity)) for was in table["severity"][rows]]
