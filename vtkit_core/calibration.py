"""The technology-specific scaled current: I0 = Id(at the max_gm threshold) / (m·W/L).

After Cheng's comparison of threshold voltage extraction techniques.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core import schema
from vtkit_core.errors import UsageError, VtkitError, unknown_name, warn
from vtkit_core.flags import Flag
from vtkit_core.recipe import Category
from vtkit_core.results import LEADING_COLUMNS, RESULT_COLUMNS
from vtkit_core.units import ROOM_TEMPERATURE

ONE_GEOMETRY = Flag(
    "one_geometry",
    "The scaled current rests on a single W and L, so nothing shows that it holds for others.",
    "Calibrate on devices of several sizes.",
)
WIDE_SPREAD = Flag(
    "wide_spread",
    "The devices' scaled currents differ by more than a factor of two (one standard deviation).",
    "Split the category with --by, or leave out the narrowest and shortest devices.",
)

UNITS = {"T": "K", "Vds": "V", "Vbs": "V", "i0": "A", "i0_min": "A", "i0_max": "A"}

# I0 depends on the conditions, so a category is calibrated under one: for each quantity in turn,
# the measured value nearest to the usual one, give or take a tolerance.
_USUAL = {
    "dose": (0.0, 0.0),
    "stress_time": (0.0, 0.0),
    "Vbs": (0.0, 0.005),
    "T": (ROOM_TEMPERATURE, 3.0),
    "Vds": (0.05, 0.002),
}


def calibrate(table: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """A row per category, from the `to_table(internal=True)` rows of max_gm."""
    hidden = {*RESULT_COLUMNS, *table.attrs["outputs"], "valid", "node", "position", "source"}
    labels = [n for n in table if n not in hidden and not n.startswith("construction_")]
    for name in set(by) - set(labels):
        raise unknown_name("label", name, [n for n in labels if not n.endswith("_nominal")])
    by = ["polarity", *(name for name in dict.fromkeys(by) if name != "polarity")]
    nominal = {name: table[f"{name}_nominal"] for name in LEADING_COLUMNS[5:] if name in by}
    rows = _usable(table).assign(**nominal)
    rows = rows[rows["i0"].notna()]
    summaries = [
        dict(zip(by, values, strict=True)) | _summary(_under_one_condition(group))
        for values, group in rows.groupby(by, sort=True)
    ]
    if not summaries:
        raise UsageError(f"no usable curve has a value of {', '.join(by[1:])}. Supply it.")
    found = pd.DataFrame(summaries)
    found.attrs["units"] = {name: schema.attributes(name)["units"] for name in by} | UNITS
    found.attrs["by"] = by
    return found


def categories(found: pd.DataFrame) -> tuple[Category, ...]:
    """The rows of `calibrate`, as a recipe holds them."""
    basis = ("spread", "devices", "geometries", "T", "Vds", "Vbs")
    return tuple(
        Category(
            row["polarity"],
            row["i0"],
            {name: row[name] for name in found.attrs["by"][1:]},
            {name: _rounded(row[name]) for name in basis if not np.isnan(row[name])},
        )
        for row in found.to_dict("records")
    )


def _rounded(value: float) -> float:
    return value if isinstance(value, int) else float(f"{value:.4g}")


def _usable(table: pd.DataFrame) -> pd.DataFrame:
    """The table with `i0`, which is NaN for curves that do not count."""
    fingers = table["m"].fillna(1.0) if "m" in table else 1.0
    aspect = fingers * table["W"] / table["L"]
    if not (aspect > 0).any():
        raise VtkitError(
            "no device has a known W and L, which a scaled current needs. Give them with "
            "--pattern '{device}_W{W}_L{L}.csv' or --manifest."
        )
    i0 = (table["id_at_vt"] / aspect).where(table["valid"] & (aspect > 0) & (table["id_at_vt"] > 0))
    if i0.isna().all():
        raise VtkitError(
            "no curve with a known W and L has a valid max_gm threshold. Calibration needs sweeps "
            "in the linear region; vtkit extract -m max_gm shows the flags."
        )
    if lost := sorted(set(table["device"]) - set(table["device"][i0.notna()]), key=str):
        warn(
            f"{len(lost)} of {table['device'].nunique()} devices, such as {lost[0]}, are left out: "
            "they have no W and L, or no valid max_gm threshold."
        )
    return table.assign(
        i0=i0,
        Vds=(table["Vd"] - table["Vs"].fillna(0.0)).abs(),
        Vbs=(table["Vb"] - table["Vs"]).fillna(0.0),
    )


def _under_one_condition(rows: pd.DataFrame) -> pd.DataFrame:
    for name, (usual, tolerance) in _USUAL.items():
        if name in rows and rows[name].notna().any():
            nearest = rows[name].loc[(rows[name] - usual).abs().idxmin()]
            rows = rows[~((rows[name] - nearest).abs() > tolerance)]
    return rows


def _summary(rows: pd.DataFrame) -> dict[str, Any]:
    """Each device counts once. The median keeps an odd one from moving the result."""
    logs = np.log(rows["i0"]).groupby(rows["device"]).median()
    geometries = len(rows[["W", "L"]].drop_duplicates())
    spread = logs.std()
    names = [name for text in rows["flags"].unique() for name in text.split(";") if name]
    names += [ONE_GEOMETRY.name] * (geometries == 1) + [WIDE_SPREAD.name] * bool(spread > np.log(2))
    return {
        **{
            name: round(rows[name].median(), 6) if rows[name].notna().any() else np.nan
            for name in ("T", "Vds", "Vbs")
        },
        "devices": len(logs),
        "geometries": geometries,
        "i0": float(np.exp(logs.median())),
        "spread": spread,
        "i0_min": np.exp(logs.min()),
        "i0_max": np.exp(logs.max()),
        "flags": ";".join(dict.fromkeys(names)),
    }
