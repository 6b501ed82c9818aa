"""Two sets of results side by side."""

import json
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from vtkit_core import schema
from vtkit_core.arrays import Bools, Ints
from vtkit_core.errors import ReadError, VtkitError, unknown_name, warn
from vtkit_core.flags import GRADES, Flag
from vtkit_core.results import LEADING_COLUMNS, RESULT_COLUMNS
from vtkit_core.results.meanings import meanings_of, severities

CONDITIONS_DIFFER = Flag(
    "conditions_differ",
    "The two sets differ in a size or condition, which is shown for each; that also moves Vt.",
    "If this is not what you meant to compare, supply matching conditions.",
    "note",
)

_GEOMETRY = ("polarity", "W", "L")
# Values this close count as equal; any other number must agree to a part in a thousand.
_TOLERANCES = {"T": 1.0, "Vds": 5e-4, "Vbs": 5e-4}
_MOST_PAIRS_PER_ROW = 20


def read_table(path: Path) -> pd.DataFrame | None:
    """The rows that `extract` wrote as CSV or JSON, or None for any other file."""
    try:
        with path.open(encoding="utf-8-sig") as stream:
            start = stream.read(4096)
    except (OSError, ValueError):
        return None
    is_csv = start.startswith(",".join(LEADING_COLUMNS)) and ",".join(RESULT_COLUMNS) in start
    if not is_csv and not (start.startswith('[\n{"source": ') and '"vt_sigma"' in start):
        return None
    numbers = dict.fromkeys((*LEADING_COLUMNS[3:], "vt", "vt_sigma"), float)
    try:
        if is_csv:
            texts = dict.fromkeys(("device", "flags"), str)
            table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values="")
            # The apostrophe that kept a spreadsheet from running the name as a formula.
            table["device"] = table["device"].str.replace(r"^'(?=\s*[-=+@])", "", regex=True)
        else:
            table = pd.DataFrame(json.loads(path.read_text(encoding="utf-8-sig")))
        table = table.astype(numbers).fillna({"flags": "", "device": ""})
    except (ValueError, KeyError) as error:
        cause = f"these results are damaged ({' '.join(str(error).split())})"
        raise ReadError(cause, "Run vtkit extract again", str(path)) from None
    names = list(table)
    table.attrs["conditions"] = names[len(LEADING_COLUMNS) : names.index("method")]
    return table


def compare(a: pd.DataFrame, b: pd.DataFrame, ignore: Collection[str] = ()) -> pd.DataFrame:
    """A row for each pair of results of the same method, device and conditions.

    Devices are matched by name, or by polarity and size if the sets share no name. A condition that
    is constant in each set, or unknown in one, does not keep rows apart.
    """
    further = [name for name in a.attrs["conditions"] if name in b and name != "Vg"]
    labels = ["device", *_GEOMETRY, "T", "Vds", "Vbs", *further]
    ignore = [{"Vd": "Vds", "Vb": "Vbs"}.get(name, name) for name in ignore]
    for name in set(ignore) - set(labels):
        raise unknown_name("column to ignore", name, labels)
    unshared = [n for t in (a, b) for n in t.attrs["conditions"] if n not in (*further, "Vg")]
    stored = meanings_of(a) | meanings_of(b)
    a, b = (_source_referred(table) for table in (a, b))
    by_name = "device" not in ignore and a["device"].isin(b["device"]).any()
    classes = {name: _classes(name, a[name], b[name]) for name in ("method", *labels)}
    keys = [
        name
        for name in labels
        if name not in (*ignore, *(_GEOMETRY if by_name else ["device"]))
        and a[name].notna().any()
        and b[name].notna().any()
        and max(len(np.unique(side)) for side in classes[name]) > 1
    ]
    if not by_name:
        _need_sizes(a, b, [name for name in ("W", "L") if name not in ignore])
    rows_a, rows_b = _pairs({name: classes[name] for name in ("method", *keys)})
    _warn_of_gaps({name: classes[name] for name in ("method", *keys)}, rows_a, rows_b)
    a, b = a.iloc[rows_a].reset_index(drop=True), b.iloc[rows_b].reset_index(drop=True)
    columns: dict[str, pd.Series] = {}
    differs = np.zeros(len(a), dtype=bool)
    for name in labels:
        unequal = classes[name][0][rows_a] != classes[name][1][rows_b]
        if unequal.any():
            columns |= {f"{name}_a": a[name], f"{name}_b": b[name]}
            # Unknown on one side, it differs from at least one of several values on the other.
            is_varied = max(a[name].nunique(), b[name].nunique()) > 1
            known = (a[name].notna() & b[name].notna()).to_numpy()
            differs |= unequal & (known | is_varied) & (name != "device")
        else:
            columns[name] = a[name]
    columns |= {name: (a if name in a else b)[name] for name in unshared}
    table = _differences(columns, a, b, differs)
    table.attrs["flags"] = meanings_of(table, stored)
    return table


def stem(column: str) -> str:
    """The name of a column of `compare` without its side: T for T_a."""
    return column[:-2] if column.endswith(("_a", "_b")) else column


def _source_referred(table: pd.DataFrame) -> pd.DataFrame:
    """A PMOS with its source at the supply is under the same conditions as one with it at 0 V."""
    source = table["Vs"].fillna(0.0)
    return table.assign(
        severity=severities(table),
        device=table["device"].astype(str),
        Vds=(table["Vd"] - source).round(9),
        Vbs=(table["Vb"] - table["Vs"]).fillna(0.0).round(9),
    )


def _classes(name: str, a: pd.Series, b: pd.Series) -> tuple[Ints, Ints]:
    """A number for each value, equal for values that count as the same."""
    codes, values = pd.factorize(pd.concat([a, b]), sort=a.dtype.kind == b.dtype.kind == "f")
    if a.dtype.kind == b.dtype.kind == "f" and len(values):
        ordered = values.to_numpy()
        apart = np.diff(ordered) > _TOLERANCES.get(name, 1e-3 * np.abs(ordered[1:]))
        codes = np.append(np.cumsum([0, *apart]), -1)[codes]
    return codes[: len(a)], codes[len(a) :]


def _need_sizes(a: pd.DataFrame, b: pd.DataFrame, names: list[str]) -> None:
    for side, one, other in (("A", a, b), ("B", b, a)):
        if any(one[name].isna().all() and other[name].nunique() > 1 for name in names):
            raise VtkitError(
                f"the sets share no device name, and {side} has no W and L by which to pair its "
                "devices. Give names or sizes with --pattern or --set."
            )


def _warn_of_gaps(keys: dict[str, tuple[Ints, Ints]], *rows: Ints) -> None:
    """Say which results are in no pair and why, and whether the pairs are ambiguous."""
    counts = [np.bincount(rows[i], minlength=len(keys["method"][i])) for i in (0, 1)]
    for i, side in enumerate("AB"):
        if alone := np.count_nonzero(counts[i] == 0):
            apart = [n for n, both in keys.items() if not np.isin(both[i], both[1 - i]).all()]
            warn(
                f"{alone} of the {len(counts[i])} results of {side} have no counterpart with the "
                f"same {' and '.join(apart or keys)}, and are left out."
            )
    if ((counts[0][rows[0]] > 1) & (counts[1][rows[1]] > 1)).any():
        warn(
            "several results are alike in both sets, and each is paired with each. Give the "
            "devices the same names in both, with --pattern, to pair them one to one."
        )


def _pairs(keys: dict[str, tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    a, b = (pd.DataFrame({name: sides[i] for name, sides in keys.items()}) for i in (0, 1))
    count = a.value_counts().mul(b.value_counts()).sum()
    if count == 0:
        apart = [name for name in keys if not a[name].isin(b[name]).any()] or list(keys)
        remedy = "Name one with -m" if "method" in apart else "--ignore NAME matches without one"
        raise VtkitError(f"no two results agree in {' and '.join(apart)}. {remedy}.")
    if count > _MOST_PAIRS_PER_ROW * (len(a) + len(b)):
        raise VtkitError(
            f"the results would make {count:,.0f} pairs, since many are alike in "
            f"{', '.join(keys)}. Give the devices the same names in both sets, with --pattern."
        )
    a["row a"], b["row b"] = np.arange(len(a)), np.arange(len(b))
    pairs = a.merge(b, on=list(keys)).sort_values(["row a", "row b"])
    return pairs["row a"].to_numpy(), pairs["row b"].to_numpy()


def _differences(
    labels: dict[str, pd.Series], a: pd.DataFrame, b: pd.DataFrame, differs: Bools
) -> pd.DataFrame:
    joined = a["flags"] + ";" + b["flags"] + np.where(differs, f";{CONDITIONS_DIFFER.name}", "")
    tidy = {
        text: ";".join(dict.fromkeys(filter(None, text.split(";")))) for text in joined.unique()
    }
    values = {
        "vt_a": a["vt"],
        "vt_b": b["vt"],
        "difference": b["vt"] - a["vt"],
        "difference_sigma": np.hypot(a["vt_sigma"], b["vt_sigma"]),
    }
    table = pd.DataFrame({**labels, "method": a["method"], **values, "flags": joined.map(tidy)})
    ranks = [side["severity"].map(GRADES.index) for side in (a, b)]
    ranks.append(differs * GRADES.index(CONDITIONS_DIFFER.severity))
    table["severity"] = np.array(GRADES, dtype=object)[np.max(ranks, axis=0).astype(int)]
    stems = {name: stem(name) for name in labels}
    units = {
        n: "V" if s in ("Vds", "Vbs") else schema.attributes(s)["units"] for n, s in stems.items()
    }
    table.attrs = {"units": units | dict.fromkeys(values, "V"), "labels": list(labels)}
    table.attrs["hidden"] = ["severity"]
    return table
