"""The tables of the report, with each number in the unit that people use."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from vtkit_core.flags import GRADES, NO_DRAIN_BIAS
from vtkit_core.report.markup import Html, bullets, element, joined, table
from vtkit_core.results.export import cells
from vtkit_core.results.meanings import flag_counts, meanings_of, severities
from vtkit_core.results.text import columns_of
from vtkit_core.summary import display
from vtkit_core.summary.sources import has_flag
from vtkit_core.tracking.columns import label_names
from vtkit_core.tracking.conditions import kinds
from vtkit_core.tracking.display import label_text, readable, with_prefix

_MILLIVOLTS = {"vt": 1, "vt_sigma": 2, "median": 1, "least": 1, "greatest": 1}  # and decimals
_TAKES_PREFIX = re.compile(r"(V|A|S|F|ohm|m|s)($|[/*])")


def summary_tables(sheet: pd.DataFrame) -> Html:
    """The tables of `vtkit summary`, with its verdict above them and its gaps below."""
    parts = [bullets(display.verdicts(sheet))] if sheet.attrs["limits"] else []
    for title, frame in display.tables(sheet).items():
        constant, columns = columns_of(frame, frame.attrs["units"])
        columns.sort(key=lambda column: (column.name != "severity", column.name != "limits"))
        names = [f"{c.name} ({_typeset(c.unit)})" if c.unit else c.name for c in columns]
        texts = {n: c.cells for n, c in zip(names, columns, strict=True)}
        texts |= (
            {"flags": [t.replace(";", ", ") for t in texts["flags"]]} if "flags" in texts else {}
        )
        numbers = {
            n: frame[c.name]
            for n, c in zip(names, columns, strict=True)
            if c.numeric and c.name in frame
        }
        common = ", ".join(replace(c, unit=_typeset(c.unit)).phrase(0) for c in constant)
        parts += [element("h3", title)] * bool(title)
        parts += [element("p", f"In all rows: {common}.")] * bool(common)
        parts.append(table(pd.DataFrame(texts), numbers))
    return joined([*parts, bullets(display.remarks(sheet))])


def _typeset(unit: str) -> str:
    return {"um": "µm", "cm2/Vs": "cm²/Vs", "ohm": "Ω"}.get(unit, unit)


def results_table(results: pd.DataFrame) -> Html:
    """Every row of `to_table`, with the long paths last, and the curves with no drain bias too."""
    names = [name for name in results if name not in ("source", "valid")]
    outputs = {name: results.attrs["units"][name] for name in results.attrs["outputs"]}
    order = has_flag(results["flags"], NO_DRAIN_BIAS).argsort(kind="stable")
    return _table(results[[*names, "source"]].iloc[order].reset_index(drop=True), outputs)


def overview_table(rows: pd.DataFrame) -> Html:
    """The thresholds by method, size and conditions, over the devices.

    Warned values are left out. Where there are no others they are used, and the row is marked.
    """
    rows = rows[~has_flag(rows["flags"], NO_DRAIN_BIAS)]
    if rows.empty:
        return Html("")
    kind, labels = kinds(rows, ("device",))
    warned, invalid = (rows["severity"] == grade for grade in ("warning", "invalid"))
    has_clean = (~warned & ~invalid).groupby(kind).transform("any")
    used = rows["vt"].mask(invalid | (warned & has_clean))
    groups = rows.assign(vt=used, n_warned=warned, n_invalid=invalid).groupby(kind)
    found = groups.agg(
        **{name: (name, "median" if rows[name].dtype.kind == "f" else "first") for name in labels},
        devices=("device", "nunique"),
        warned=("n_warned", "sum"),
        invalid=("n_invalid", "sum"),
        median=("vt", "median"),
        least=("vt", "min"),
        greatest=("vt", "max"),
    )
    found.loc[groups["vt"].count() < 2, ["least", "greatest"]] = float("nan")
    found[["warned", "invalid"]] = found[["warned", "invalid"]].where(lambda counts: counts > 0)
    found["severity"] = groups["severity"].agg(lambda grades: min(grades, key=GRADES.index))
    return _table(found.sort_values("median", key=pd.isna, kind="stable").reset_index(drop=True))


def parameter_table(parameters: pd.DataFrame) -> Html:
    """The fitted parameters with their intervals."""
    labels = _texts(parameters[label_names(parameters)], {})
    texts = readable(parameters).assign(**labels)
    texts = texts.assign(points=texts["points"].astype(str), severity=severities(parameters))
    return _compact(texts, _numbers(parameters) | {"95 % interval": parameters["low"]})


def flag_table(rows: pd.DataFrame) -> Html:
    """What each flag of these rows means, the gravest first."""
    counts = flag_counts(rows)
    known = sorted(
        meanings_of(rows).values(), key=lambda f: (-GRADES.index(f.severity), -counts[f.name])
    )
    lines = [(f.name, f.severity, counts[f.name], f.explanation, f.remedy) for f in known]
    columns = ["flag", "severity", "rows", "meaning", "remedy"]
    return _table(pd.DataFrame(lines, columns=columns)) if lines else Html("")


def _table(frame: pd.DataFrame, units: Mapping[str, str] | None = None) -> Html:
    headings = {name: f"{name} (mV)" for name in _MILLIVOLTS}
    texts = pd.DataFrame(_texts(frame, units or {}))
    return _compact(texts.rename(columns=headings), _numbers(frame.rename(columns=headings)))


def _compact(texts: pd.DataFrame, numbers: Mapping[str, pd.Series]) -> Html:
    """So that a warning is in view: its severity leads the row, and constant labels stand above."""
    labels = label_names(texts) if "method" in texts else []
    same = [name for name in labels if texts[name].nunique() == 1]
    common = ", ".join(f"{name} {texts[name].iloc[0]}" for name in same if texts[name].iloc[0])
    texts = texts.drop(columns=same)
    if "severity" in texts and "flag" not in texts:
        texts.insert(0, "severity", texts.pop("severity").replace(["ok", "note"], ""))
    if "flags" in texts:
        texts["flags"] = texts["flags"].str.replace(";", ", ")
    return joined(
        [*[element("p", f"In all rows: {common}.")] * bool(common), table(texts, numbers)]
    )


def _texts(frame: pd.DataFrame, units: Mapping[str, str]) -> dict[str, list[str]]:
    return {
        name: cells(column, partial(_cell, name, units.get(name))) for name, column in frame.items()
    }


def _numbers(frame: pd.DataFrame) -> dict[str, pd.Series]:
    return {name: column for name, column in frame.items() if column.dtype.kind in "fiu"}


def _cell(name: str, unit: str | None, value: Any) -> str:
    if name in _MILLIVOLTS and isinstance(value, float):
        return f"{1e3 * value:.{_MILLIVOLTS[name]}f}"
    if unit is None:
        return label_text(name, value)
    return with_prefix(value, unit) if _TAKES_PREFIX.match(unit) else f"{value:.4g} {unit}"
