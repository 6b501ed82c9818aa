"""A table's voltages as signed node voltages, and its current as that into the drain."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from vtkit_core.flags import ASSUMED_POLARITY, ASSUMED_VS, UNKNOWN_VS
from vtkit_core.reading.assumptions import ID_FROM_SOURCE, REFERRED
from vtkit_core.reading.meaning.fields import Field, NoSweep
from vtkit_core.reading.meaning.tables import Table, free_name
from vtkit_core.schema import CURRENTS
from vtkit_core.vocabulary.terms import DIFFERENCES
from vtkit_core.vocabulary.values import Value

_NEGATIVE_IF_P = ("Vg", "Vgs", "Vd", "Vds", "Id")


def settle_terminals(table: Table, known: Mapping[str, Field], given: Mapping[str, Value]) -> None:
    """Leave the table with Vg, Vs and a column of Id, or raise `NoSweep`."""
    _scale_by_width(table, known)
    _drain_current(table)
    _restore_signs(table, known, given)
    _node_voltages(table, given)


def _scale_by_width(table: Table, known: Mapping[str, Field]) -> None:
    """Currents per width become currents; without a width, those of a device 1 µm wide."""
    for name in (n for n in CURRENTS if n in known and re.search(r"/\D*m$", known[n].unit)):
        if table.get("W") is None:
            table.put("W", 1e-6)
            table.warnings.append(f"{known[name].name} is per width, so W is taken as 1 um")
        table.put(name, table.get(name) * table.get("W"))
        table.fixed.add("W")
        table.sources.pop(name, None)


def _drain_current(table: Table) -> None:
    if "Id" not in table.columns:
        if "Is" not in table.columns:
            raise NoSweep("its drain current is a single value", "Id")
        table.put("Id", -table.columns["Is"])
        table.pass_source("Is", "Id")
        table.assumed.append(ID_FROM_SOURCE)
        table.notes.append("Id is not recorded and is taken as -Is")


def _restore_signs(table: Table, known: Mapping[str, Field], given: Mapping[str, Value]) -> None:
    """Where voltages are named as magnitudes (|Vds|), those of a p-type device are negative."""
    bare = [
        name
        for name, one in known.items()
        if name in _NEGATIVE_IF_P and one.is_magnitude and table.get(name) is not None
        if name not in given
    ]
    gate = next((name for name in ("Vgs", "Vg") if table.get(name) is not None), "")
    if not gate or set(bare) <= {"Id"}:
        return
    if table.get("polarity") is not None:
        is_p = table.get("polarity") == "p"
    elif gate in bare:
        table.assumed.append(ASSUMED_POLARITY.name)
        return
    else:
        voltage, table.sources = table.get(gate), {}
        is_p = np.nansum((voltage - np.nanmean(voltage)) * np.abs(table.get("Id"))) < 0
    for name in bare if np.any(is_p) else ():
        table.put(name, np.where(is_p, -table.get(name), table.get(name)))
        table.notes.append(f"{name} is a magnitude, and is made negative for a p-type device")


def _node_voltages(table: Table, given: Mapping[str, Value]) -> None:
    """Voltages between terminals become node voltages; the source is at 0 V if nothing says."""
    between = {n: table.remove(n) for n in DIFFERENCES if table.get(n) is not None}
    if {"Vgb", "Vdb"} & set(between) and table.get("Vb") is None:
        table.put("Vb", 0.0)
    if "Vg" in _resolve(table, between) and given.get("Vs") and "Vgs" not in given:
        table.warnings.append(
            f"its gate voltage is taken as counted from Vs = {given['Vs']} V. If that column "
            "holds the gate's own voltage, say so with --map Vg=COLUMN"
        )
    if table.get("Vs") is None:
        if table.get("Vg") is not None and UNKNOWN_VS.name not in table.assumed:
            table.assumed.append(ASSUMED_VS.name)
        table.put("Vs", 0.0)
        table.assumed += [REFERRED[name] for name in _resolve(table, between)]
    for name, values in between.items():
        table.put(free_name(name, table.columns), values)
    if table.get("Vg") is None:
        raise NoSweep("it has a drain current but no gate voltage", "Vg")


def _resolve(table: Table, between: dict[str, Any]) -> list[str]:
    """Use up each difference of which one terminal is known. Gives the terminals found."""
    found = []
    for name in [*between, *between]:  # twice, since one may supply what another needs
        high, low = DIFFERENCES[name]
        if name not in between or (table.get(high) is None) == (table.get(low) is None):
            continue
        new, old, sign = (high, low, 1) if table.get(high) is None else (low, high, -1)
        table.put(new, table.get(old) + sign * between.pop(name))
        table.pass_source(name, new)
        found.append(new)
    return found
