"""Labels and parameters as people like to read them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core.laws import UNDETERMINED
from vtkit_core.tracking.columns import label_names, tolerance, unit_of
from vtkit_core.units import PREFIXES, format_quantity

# For an SI unit, the customary one and how many of those it holds.
_CUSTOMARY = {
    "V": ("mV", 1e3),
    "V/K": ("mV/K", 1e3),
    "V/K^2": ("µV/K²", 1e6),
    "V/V": ("mV/V", 1e3),
    "V*m": ("mV·µm", 1e9),
    "V^0.5": ("√V", 1.0),
    "V/Gy": ("mV/kGy", 1e6),
    "V/s": ("mV/h", 3.6e6),
    "V/dec": ("mV/dec", 1e3),
    "V/dec/K": ("mV/dec/K", 1e3),
    **{f"m²/Vs{per}": (f"cm²/Vs{per}", 1e4) for per in ("", "/K", "/Gy", "/s")},
}
_LEAST_PREFIXED = 1e-18
_YEAR = 31557600.0


def describe(labels: Mapping[str, Any]) -> str:
    """The known labels, with breaks only between them: "max_gm, Vd = 50 mV, T = 300 K"."""
    parts = []
    for name, value in labels.items():
        text = label_text(name, value)
        if not text or (name, value) in (("m", 1), ("Vs", 0)):
            continue
        if name == "polarity":
            parts.append(f"{text}-type")
        elif name in ("device", "method"):
            parts.append(text)
        else:
            parts.append(f"{name} = {text}".replace(" ", "\xa0"))
    return ", ".join(parts)


def with_prefix(value: float, unit: str) -> str:
    """As `format_quantity`, for where a µ can be shown."""
    return format_quantity(value, unit).replace(" u", " µ")


def label_text(name: str, value: Any) -> str:
    """The value of one label, with its unit; empty if it is unknown."""
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    unit = unit_of(name)
    if unit in ("", "K"):
        return f"{value:.5g} {unit}".strip()
    return with_prefix(round(value, 5) if unit == "V" else value, unit)


def with_error(value: float, sigma: float, unit: str) -> str:
    """ "412.3 ± 0.5 mV": in the customary unit, and to the digits that sigma warrants."""
    if not math.isfinite(value):
        return ""
    name, (number, error) = _rounded(unit, value, sigma, (value, sigma))
    return f"{number}{f' ± {error}' if error else ''} {name}".strip()


def interval(value: float, sigma: float, low: float, high: float, unit: str) -> str:
    """ "411.2 to 413.4", in the unit and to the digits of `with_error`."""
    if not math.isfinite(value) or math.isnan(low) or math.isnan(high):
        return ""
    return " to ".join(_rounded(unit, value, sigma, (low, high))[1])


def customary(unit: str, value: float) -> tuple[str, float]:
    """The unit in which people give this value, and how many of it the SI unit holds."""
    if (
        unit in _CUSTOMARY
        or unit.partition("/")[0] not in ("A", "S")
        or not _LEAST_PREFIXED < abs(value) < math.inf
    ):
        return _CUSTOMARY.get(unit, (unit, 1.0))
    prefix = with_prefix(value, "").partition(" ")[2]
    return prefix + unit, 1 / PREFIXES.get(prefix, 1.0)


def _rounded(
    unit: str, value: float, sigma: float, numbers: tuple[float, ...]
) -> tuple[str, list[str]]:
    name, scale = customary(unit, value)
    if unit == "s" and value > 7200:
        name, scale = ("years", 1 / _YEAR) if value > _YEAR else ("h", 1 / 3600)
    elif unit == "Gy" and value >= 1e3:
        name, scale = ("MGy", 1e-6) if value >= 1e6 else ("kGy", 1e-3)
    size = abs(value) * scale
    plain = math.isfinite(sigma) and sigma > 0 and 1e-4 < size < 1e6
    # Two digits of sigma, but no more than five of the value.
    places = max(1 - math.floor(math.log10(max(sigma * scale, size * 1e-4))), 0) if plain else 0
    return name, [
        ""
        if math.isnan(number)
        else f"{number * scale:.{places}f}"
        if plain and abs(number * scale) < 1e7
        else f"{number * scale:.4g}"
        for number in numbers
    ]


def readable(parameters: pd.DataFrame) -> pd.DataFrame:
    """The table of parameters as text, with each value in its customary unit."""
    found = parameters[["value", "sigma", "low", "high", "unit"]].itertuples(index=False)
    texts = [(with_error(v, s, unit), interval(v, s, a, b, unit)) for v, s, a, b, unit in found]
    table = parameters[[*label_names(parameters), "method", "law", "parameter"]].copy()
    table[["value", "95 % interval"]] = texts
    table.loc[parameters["flags"].str.contains(UNDETERMINED.name), "95 % interval"] = ""
    return table.assign(points=parameters["points"], flags=parameters["flags"])


def common_labels(rows: pd.DataFrame) -> dict[str, Any]:
    """The labels that have one value in all these rows, read-back differences apart."""
    found = {}
    for name in [*label_names(rows), "method"] if "method" in rows else rows.columns:
        values = rows[name]
        if values.nunique(dropna=False) == 1:
            found[name] = values.iloc[0]
        elif unit_of(name) in ("V", "K"):
            numbers = values.to_numpy(float)
            if np.ptp(numbers) <= 3 * tolerance(name, numbers).max():
                found[name] = float(np.median(numbers))
    return found


def plainest_first(table: pd.DataFrame) -> pd.DataFrame:
    """The rows with the least body bias first, and among those the least drain bias."""
    source = table["Vs"].fillna(0) if "Vs" in table else 0.0
    biases = [
        (table[name] - source).abs().fillna(0).round(2) for name in ("Vd", "Vb") if name in table
    ]
    return table.iloc[np.lexsort(biases)] if biases else table
