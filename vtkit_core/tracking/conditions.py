"""Which results were measured under the same conditions, and so belong to one series."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from vtkit_core.arrays import Bools, Floats, Ints
from vtkit_core.errors import warn
from vtkit_core.laws import EXPOSURES, FROM_ZERO
from vtkit_core.schema import DEVICE_COORDINATES, GLOSSARY, VOLTAGES
from vtkit_core.tracking.columns import as_axis, as_text, label_names, tolerance

# Per column, a number for each row: equal where the rows agree in it.
Keys = dict[str, Ints]

# These name a single device, so they cannot split a series that runs across devices.
IDENTITY = ("device", "x", "y", "pair")
_ROOM_DRIFT = 10.0  # K


def combine(keys: Iterable[Ints], size: int) -> Ints:
    """One number for each combination of the keys, counted in order of first appearance."""
    combined = np.zeros(size, np.intp)
    for key in keys:
        combined = pd.factorize(combined * (key.max(initial=0) + 2) + key + 1)[0]
    return combined


def codes(values: pd.Series | Floats) -> Ints:
    """A number for each distinct value; −1 where it is unknown."""
    if isinstance(values, pd.Series) and not pd.api.types.is_numeric_dtype(values):
        values = as_text(values).replace("", None)
    return np.asarray(pd.factorize(values)[0], np.intp)


def transistors(table: pd.DataFrame) -> Ints:
    """A number for each transistor, in order of name. One name may serve on many dies or pairs."""
    names = [name for name in ("pair", "x", "y", "wafer", "lot") if name in table]
    place = combine((codes(table[name]) for name in names), len(table))
    rank = np.nan_to_num(as_axis(table["device"])[0], nan=-1).astype(np.intp)
    return np.asarray(np.unique(rank * len(table) + place, return_inverse=True)[1], np.intp)


def without(keys: Keys, names: Collection[str]) -> Keys:
    """The keys that are left when these columns are pooled."""
    dropped = {*names, *(IDENTITY if "device" in names else ())}
    return {name: key for name, key in keys.items() if name not in dropped}


def settings(table: pd.DataFrame, over: str, x: Floats) -> Keys:
    """The keys of the method and of every label, blind to read-back differences."""
    names = [*label_names(table), "method"]
    keys = {name: codes(table[name]) for name in names}
    analog = {n: table[n].to_numpy(float) for n in (*VOLTAGES, "T") if n in keys and n != over}
    if "Vd" in analog and "Vs" in table:
        analog["Vd"] = analog["Vd"] - np.nan_to_num(table["Vs"].to_numpy(float))
    origin = [codes(table[name]) for name in ("source", "node") if name in table]
    for name, values in analog.items():
        others = [key for other, key in keys.items() if other != name]
        keys[name] = _nominal(name, values, combine([*others, *origin], len(table)))
    if "T" in analog:
        keys["T"] = _without_drift(analog["T"], keys, x, over)
    return keys


def series_keys(
    table: pd.DataFrame, keys: Keys, over: str, x: Floats, rows: Bools, pool: Collection[str]
) -> Keys:
    """Those of `keys` that split the `rows` into series."""
    pooled = {over, "repeat", *pool, *(["wafer"] if over == "lot" else [])}
    of_a_device = over not in (*GLOSSARY, *FROM_ZERO) and not _varies(x, [keys["device"]], rows)
    if over in DEVICE_COORDINATES or of_a_device:
        pooled.add("device")
    keys = without(keys, pooled)
    optional = [name for name in keys if _may_follow(name, over)]
    fixed = {name: key for name, key in keys.items() if name not in optional}
    if "Vd" in fixed and over in ("T", "Vs") and not _varies(x, fixed.values(), rows):
        keys["Vd"] = fixed["Vd"] = _tied_drain(table, over, keys["Vd"])
    if over == "device" and "pair" in table:
        # The two devices of a pair may well differ in a label, such as side.
        fixed |= {
            name: codes(table[name]) for name in ("lot", "wafer", *IDENTITY[1:]) if name in table
        }
    series = combine(fixed.values(), len(x))[rows]
    following = [name for name in optional if _follows(keys[name], series, x, rows)]
    if following:
        warn(
            f"results that differ in {', '.join(following)} are fitted together, since that "
            f"changes with nearly every {over}."
        )
    return without(keys, following)


def _follows(key: Ints, series: Ints, x: Floats, rows: Bools) -> bool:
    """Whether splitting by `key` would leave most steps alone in their series."""
    steps = pd.DataFrame({"series": series, "key": key[rows], "x": x[rows]}).drop_duplicates()
    steps = steps[steps.duplicated("series", keep=False)]
    alone = ~steps.duplicated(["series", "key"], keep=False)
    if alone.all():
        return len(alone) > 0
    return bool(alone.mean() > 0.6 and not steps.duplicated(["series", "x"]).any())


def _may_follow(name: str, over: str) -> bool:
    """Whether a label may be just another name for x, as the date is for a dose step."""
    if name in EXPOSURES:
        return over in (*EXPOSURES, "time")
    if name == "phase":
        return False
    return name in ("lot", "wafer", "m") or name not in (*GLOSSARY, "method")


def _varies(x: Floats, keys: Iterable[Ints], rows: Bools) -> bool:
    """Whether some series has more than one x."""
    series = combine(keys, len(x))
    return len(np.unique(combine([series, codes(x)], len(x))[rows])) > len(np.unique(series[rows]))


def _tied_drain(table: pd.DataFrame, over: str, usual: Ints) -> Ints:
    """The key of a drain whose Vds is not constant: held while the source moves, or at φt/2."""
    drain, source, kelvin = (table[name].to_numpy(float) for name in ("Vd", "Vs", "T"))
    if over == "Vs":
        return clusters(drain, tolerance("Vd", drain))
    per_kelvin = (drain - np.nan_to_num(source)) / kelvin
    at_half_phi_t = np.abs(np.abs(per_kelvin) / 43.09e-6 - 1) < 0.1
    return np.where(at_half_phi_t, usual.max() + 1, usual)


def _nominal(name: str, values: Floats, rest: Ints) -> Ints:
    """Clusters of values, but never so wide that they merge two steps of one measurement."""
    steps = combine([rest, codes(values)], len(rest)).max()
    for scale in (1.0, 0.1, 0.01):
        key = clusters(values, scale * tolerance(name, values))
        if combine([rest, key], len(rest)).max() == steps:
            break
    return key


def clusters(values: Floats, gaps: Floats) -> Ints:
    """Neighbours within `gaps` go together, up to a width of three gaps."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    found = np.empty(len(distinct), np.intp)
    number, start, previous = -1, -np.inf, -np.inf
    for index, (value, gap) in enumerate(zip(distinct.tolist(), gaps[first].tolist(), strict=True)):
        if not (value - previous <= gap and value - start <= 3 * gap):
            number, start = number + 1, value
        found[index], previous = number, value
    return found[inverse]


def _without_drift(kelvin: Floats, keys: Keys, x: Floats, over: str) -> Ints:
    """One temperature for a device that was measured once per step, in a room that drifts."""
    if over not in FROM_ZERO:
        return keys["T"]
    rest = combine(without(keys, ("T", over)).values(), len(x))
    series = pd.Series(kelvin).groupby(rest)
    per_step = pd.Series(keys["T"]).groupby(combine([rest, codes(x)], len(x))).transform("nunique")
    drifts = (series.transform("max") - series.transform("min") < _ROOM_DRIFT) & (
        per_step.groupby(rest).transform("max") == 1
    )
    if not (drifts & (pd.Series(keys["T"]).groupby(rest).transform("nunique") > 1)).any():
        return keys["T"]
    typical = np.where(drifts & np.isfinite(kelvin), series.transform("median"), kelvin)
    return clusters(typical, tolerance("T", typical))


def kinds(table: pd.DataFrame, pools: Collection[str]) -> tuple[Ints, list[str]]:
    """A number per row, equal where the method and all labels but `pools` are; and those names."""
    keys = without(settings(table, "", np.zeros(len(table))), (*pools, "repeat"))
    return combine(keys.values(), len(table)), list(keys)


def alike(
    table: pd.DataFrame, pools: Collection[str], also: Collection[str] = ()
) -> list[pd.DataFrame]:
    """The rows split by their kind, and by the columns `also`."""
    number = combine([kinds(table, pools)[0], *(codes(table[name]) for name in also)], len(table))
    return [rows for _, rows in table.groupby(number)]
