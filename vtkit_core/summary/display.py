"""The summary for people: its tables, and the words that go with them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TextIO

import pandas as pd

from vtkit_core.results import text
from vtkit_core.results.meanings import flag_counts, meanings_of
from vtkit_core.summary.columns import BIASES, OF_A_SERIES, PARAMETERS, REASONS, SETTINGS
from vtkit_core.summary.groups import shared_labels, statistics
from vtkit_core.summary.limits import yields
from vtkit_core.tracking.conditions import codes, combine

# Two values have no spread worth the name.
_FEWEST_FOR_STATISTICS = 3
# In the order in which they give way on a narrow terminal, the last first.
_OPTIONAL = (
    *("mobility_lin", "mobility_sat", "hysteresis", "swing", "dibl_per_volt", "i_on", "i_off"),
    *("reliability_lin", "reliability_sat", "vt_lin_sigma", "vt_sat_sigma", "gm_max"),
    *("on_off_ratio", "i_gate"),
)
_WANTED = 4  # the first of those, which a row is of little use without
_WIDE = 400  # characters; room for every column
# Each repeats another column in another form.
_REDUNDANT = ("dibl", "mobility")
_HEADINGS = {
    "vt_lin_sigma": "sigma",
    "vt_sat_sigma": "sigma",
    "series_resistance_sigma": "sigma",
    "length_offset_sigma": "sigma",
    "dibl_per_volt": "DIBL",
    "on_off_ratio": "on/off",
}


def tables(sheet: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The devices, and those of the further tables that have rows, by title."""
    found = {"": _devices(sheet), "Like devices": _groups(sheet), "Length series": _series(sheet)}
    return {title: table for title, table in found.items() if len(table)}


def write(sheet: pd.DataFrame, stream: TextIO) -> None:
    """The whole summary as text. Only a terminal's edge, or COLUMNS, keeps columns out."""
    lines = _lines(sheet, text.width_of(stream), text.has_edge(stream))
    stream.writelines(f"{line}\n" for line in lines)


def _lines(sheet: pd.DataFrame, width: int, has_edge: bool) -> Iterator[str]:
    hidden: list[str] = []
    for title, table in tables(sheet).items():
        page, left_out = text.page(table, table.attrs["units"], width, title)
        if not has_edge and (left_out or not _has_long_series(sheet)):
            page, left_out = text.page(table, table.attrs["units"], _WIDE, title)
        yield from ["", *page] if title else page
        hidden += [] if title else left_out
    yield from text.explanations(flag_counts(sheet), meanings_of(sheet), width) or [""]
    closing = remarks(sheet)
    if hidden:
        closing.append(f"No room for {', '.join(hidden)}; -o FILE.xlsx or FILE.csv has all.")
    yield from (line for remark in closing for line in text.paragraph(remark, width))
    if sheet.attrs["limits"]:
        yield ""
        yield from (line for remark in verdicts(sheet) for line in text.paragraph(remark, width))


def gaps(sheet: pd.DataFrame) -> list[tuple[str, str]]:
    """Which values are empty, and why, for each reason that is not among the rows' flags."""
    emptied: defaultdict[str, dict[str, None]] = defaultdict(dict)
    rows: Counter[str] = Counter()
    for cell, count in sheet["missing"].value_counts(sort=False).items():
        entries = [entry.split("=") for entry in cell.split(";") if entry]
        rows.update({reason: count for _, reason in entries})
        for name, reason in entries:
            emptied[reason][name] = None
    flagged = flag_counts(sheet)
    found = []
    for reason, names in emptied.items():
        some_are_filled = any(sheet[name].notna().any() for name in names)
        which = ", ".join(dict.fromkeys(map(_family, names)))
        which += f" ({rows[reason]} of {len(sheet)} rows)" * some_are_filled
        if reason not in flagged:
            found.append((which, REASONS.get(reason) or _explanation(sheet, reason)))
    return found


def remarks(sheet: pd.DataFrame) -> list[str]:
    """The sentences that go below the tables."""
    sentences = [f"Empty {names}: {why}" for names, why in gaps(sheet)]
    no_size = sheet["like_group"][sheet["W"].isna() | sheet["L"].isna()]
    if (no_size.value_counts() >= _FEWEST_FOR_STATISTICS).any():
        sentences.append("Devices of unknown size are taken to be alike.")
    return sentences


def _family(name: str) -> str:
    stem = name.partition("_")[0]
    return stem if stem in ("mobility", "reliability", "dibl") else name


def _explanation(sheet: pd.DataFrame, reason: str) -> str:
    flag = sheet.attrs["flags"].get(reason)
    return f"{flag.explanation} {flag.remedy}" if flag else reason


def verdicts(sheet: pd.DataFrame) -> list[str]:
    """A sentence for each limit, in the units of the table, and one for the yield."""
    *limits, total = yields(sheet).to_dict("records")
    sentences = []
    for limit in limits:
        passed = f"{limit['passed']} of {limit['devices']} pass"
        empty = f", {limit['no_value']:.0f} rows have no value" * bool(limit["no_value"])
        cpk = f", Cpk {limit['cpk']:.2f}" * math.isfinite(limit["cpk"])
        sentences.append(f"Limit {limit['limit']}{_range(limit)}: {passed}{empty}{cpk}.")
    warned = f" Of those, {total['warned']} with a warning." * bool(total["warned"])
    passed = f"{total['passed']} of {total['devices']} devices pass"
    # Rounded down, so that a lot with one failure never shows 100 %.
    percent = 1000 * total["passed"] // total["devices"] / 10
    return [*sentences, f"Yield {percent:.1f} %: {passed}.{warned}"]


def _range(limit: dict[str, object]) -> str:
    if limit["limit"] == "severity":
        return ""
    ends = pd.Series([limit["low"], limit["high"]], dtype=float)
    column = text.format_column("limit", ends, str(limit["unit"]))
    low, high = column.cells
    words = f"{low} to {high}" if low and high else f"from {low}" if low else f"up to {high}"
    return f" {words} {column.unit}".rstrip()


def _devices(sheet: pd.DataFrame) -> pd.DataFrame:
    limited = [limit.column for limit in sheet.attrs["limits"]]
    values = [n for n in PARAMETERS if n in limited or n not in (*_REDUNDANT, *OF_A_SERIES)]
    labels = [*sheet.attrs["labels"], *BIASES, "method_lin", "method_sat"]
    table = sheet[[*labels, *values]].copy()
    # What is the same wherever it applies is stated once, above the table.
    for name in (*BIASES, "method_lin", "method_sat"):
        known = table[name][table[name].notna() & (table[name] != "")]
        if name in BIASES and known.nunique() > 1 and known.abs().round(3).nunique() == 1:
            table = table.rename(columns={name: f"|{name}|"})
            labels[labels.index(name)] = name = f"|{name}|"
            known = known.abs()
        if (known.round(3) if known.dtype.kind == "f" else known).nunique() == 1:
            table[name] = known.iloc[0]
    if limited:
        table["limits"] = ("FAIL " + sheet["failed"]).where(~sheet["pass"], "pass")
    table["severity"] = sheet["severity"].where(sheet["severity"].isin(("warning", "invalid")), "")
    table["flags"] = _own_flags(sheet)
    units = sheet.attrs["units"] | {f"|{name}|": "V" for name in BIASES}
    optional = [name for name in (*_OPTIONAL, "vgs_on") if name not in limited]
    table.attrs = {"units": units}
    table = _described(table, table, labels, optional)
    if _has_long_series(sheet):
        table.attrs["wanted"] = len(optional)
    return table


def _has_long_series(sheet: pd.DataFrame) -> bool:
    """Whether a heading for each device would serve several rows, and so cost few lines."""
    return bool(2 * sheet["device"].nunique() <= len(sheet))


def _own_flags(sheet: pd.DataFrame) -> list[str]:
    """The flags without the notes that every row has, which the explanations below state once."""
    meanings = sheet.attrs["flags"]
    common = {
        name
        for name, count in flag_counts(sheet).items()
        if count == len(sheet) > 1 and meanings[name].severity == "note"
    }
    return [
        ";".join(
            f"{name}({odd.replace(';', ',')})" if name == "outlier" and odd else name
            for name in flags.split(";")
            if name not in common
        )
        for flags, odd in zip(sheet["flags"], sheet["outlier_in"], strict=True)
    ]


def _groups(sheet: pd.DataFrame) -> pd.DataFrame:
    """For each group of some size a row of medians and a row of spreads."""
    group = sheet["like_group"]
    has_value = sheet["vt_lin"].notna() | sheet["vt_sat"].notna()
    large = sheet[has_value.groupby(group).transform("sum") >= _FEWEST_FOR_STATISTICS]
    if large.empty:
        return pd.DataFrame()
    group, found = large["like_group"].to_numpy(), statistics(large)
    labels = _without_settings(shared_labels(large, group))
    counts = large["severity"].isin(("warning", "invalid")).groupby(group).agg(["size", "sum"])
    heads = labels.assign(devices=counts["size"], warned=counts["sum"].where(counts["sum"] > 0))
    names = [name for name in PARAMETERS if name not in _REDUNDANT]
    parts = [
        heads.assign(statistic=statistic).join(
            found.pivot(index="like_group", columns="parameter", values=statistic).filter(names)
        )
        for statistic in ("median", "spread")
    ]
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    return _described(table, sheet, labels, _OPTIONAL)


def _series(sheet: pd.DataFrame) -> pd.DataFrame:
    fitted = sheet[sheet["series_resistance"].notna()]
    if fitted.empty:
        return pd.DataFrame()
    # The rows of one series are those that carry the same fit.
    series = combine((codes(fitted[name]) for name in OF_A_SERIES), len(fitted))
    labels = _without_settings(shared_labels(fitted, series)).drop(
        columns="vds_sat", errors="ignore"
    )
    groups = fitted.groupby(series)
    table = labels.assign(lengths=groups["L"].nunique()).join(groups[list(OF_A_SERIES)].first())
    return _described(table, sheet, labels, ())


def _without_settings(labels: pd.DataFrame) -> pd.DataFrame:
    return labels.drop(columns=[n for n in SETTINGS if n in labels and labels[n].nunique() == 1])


def _described(
    table: pd.DataFrame, sheet: pd.DataFrame, labels: Iterable[str], optional: Iterable[str]
) -> pd.DataFrame:
    table.attrs = {
        "units": sheet.attrs["units"],
        "labels": list(labels),
        "optional": list(optional),
        "wanted": _WANTED,
        "headings": _HEADINGS,
    }
    return table
