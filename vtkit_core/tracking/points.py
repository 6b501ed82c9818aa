"""The results as points along x: which are usable, and what their shift is."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.errors import UsageError, VtkitError, warn
from vtkit_core.flags import Flag
from vtkit_core.laws import EXPOSURES
from vtkit_core.results.meanings import Meanings, meanings_of, severities, worst
from vtkit_core.tracking import exposure
from vtkit_core.tracking.columns import as_axis, as_text, find_label, how_to_give
from vtkit_core.tracking.conditions import Keys, combine, series_keys, settings, transistors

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
NO_REFERENCE = Flag(
    "no_reference",
    "No reference device has a valid result at this step and bias, so the result is left out.",
    "Measure the reference at every step, and give it the same labels.",
)


@dataclass(frozen=True, eq=False)
class Points:
    """The results table with `delta_vt`, and arrays with a value for each of its rows.

    named      Whether x holds the ranks of names.
    vt, sigma  Less the drift of the reference device, if there is one.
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


def prepare(
    table: pd.DataFrame,
    over: str,
    references: Sequence[str],
    pool: Collection[str],
    stored: Meanings,
) -> Points:
    """Sort out the rows of a results table, which is changed, and say what is left out."""
    over, *pool = (find_label(table, name) for name in (over, *pool))
    if exposure.add_doses(table, over):
        pool, over = [*pool, over], "dose"
    x, unit, named = as_axis(table[over])
    transistor = transistors(table)
    if over == "device":
        x = transistor.astype(float)
    if np.isnan(x).all():
        raise UsageError(f"no result has a value of {over}. {how_to_give(over)}")
    table["flags"] = as_text(table["flags"])
    table["severity"] = severities(table, stored)
    valid, annealed = _valid(table), np.zeros(len(table), bool)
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

    vt, sigma = table["vt"].to_numpy(float), table["vt_sigma"].to_numpy(float)
    is_reference = exposure.reference_rows(table, references)
    if references:
        drift, error = exposure.reference_drift(table, keys, x, usable, is_reference)
        missing = usable & ~is_reference & np.isnan(drift)
        _add_flag(table, missing, NO_REFERENCE)
        if missing.any():
            warn(
                f"{missing.sum()} results have no reference at their {over} and are left out. "
                f"Label each reading of the reference with the {over} of the step it goes with."
            )
        vt, sigma = vt - np.nan_to_num(drift), np.hypot(sigma, np.nan_to_num(error))
        usable &= ~missing
    _add_shifts(table, over, keys, np.where(usable, x, np.nan), vt, annealed)
    if references:
        table["reference_shift"] = drift
    usable &= ~is_reference
    return Points(
        table,
        over,
        unit,
        named,
        x,
        vt,
        sigma,
        usable,
        annealed,
        is_reference,
        transistor,
        keys,
        every_key,
    )


def flag_names(texts: Collection[str]) -> list[str]:
    """The distinct names in some cells of a `flags` column."""
    return list(dict.fromkeys(name for text in texts for name in text.split(";") if name))


def _valid(table: pd.DataFrame) -> Bools:
    valid = np.isfinite(table["vt"].to_numpy(float)) & (table["severity"] != "invalid")
    # A user may have ruled out more rows by hand.
    return np.asarray(valid & table["valid"].astype(bool) if "valid" in table else valid)


def _tell_left_out(
    table: pd.DataFrame, over: str, valid: Bools, unknown: Bools, meanings: Meanings
) -> None:
    raised = (name for text in table["flags"][~valid] for name in flag_names([text]))
    causes = Counter(name for name in raised if meanings[name].severity == "invalid")
    why = ", ".join(f"{name} {count}" for name, count in causes.most_common()) or "no Vt"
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


def _add_shifts(
    table: pd.DataFrame, over: str, keys: Keys, x: Floats, vt: Floats, annealed: Bools
) -> None:
    series = combine(keys.values(), len(table))
    steps = pd.Series(np.where(annealed, np.nan, x))
    start = steps.groupby(series).transform("min")
    first = pd.Series(vt).where(steps == start).groupby(series).transform("mean")
    table["delta_vt"] = np.where(np.isfinite(x), vt - first, np.nan)
    if over in EXPOSURES:
        _add_flag(table, np.isfinite(x) & (start > 0).to_numpy(), NO_FRESH_STATE)


def _add_flag(table: pd.DataFrame, rows: Bools, flag: Flag) -> None:
    table.loc[rows, "flags"] = (table["flags"][rows] + f";{flag.name}").str.lstrip(";")
    table.loc[rows, "severity"] = [worst((was, flag.severity)) for was in table["severity"][rows]]
