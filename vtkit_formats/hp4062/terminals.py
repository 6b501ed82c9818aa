"""Which terminal each channel drives, where the log or the layout says so."""

from collections.abc import Mapping

import numpy as np

from vtkit_core import Column
from vtkit_formats.hp4062 import names
from vtkit_formats.hp4062.context import Facts


def name_terminals(columns: list[Column], facts: Facts, wired: Mapping[str, str]) -> None:
    """Name the columns of the channels whose terminal is stated. The core finds the rest."""
    stated = {key[-1]: str(value) for key, value in facts.items() if key.startswith("channel.")}
    currents = [column for column in columns if kind_of(column) == "I"]
    # A tester numbers its SMUs by port and the 4142B by slot, so the log's numbers may not apply.
    if currents and stated.get(max(currents, key=_peak).channel) not in ("d", "s"):
        stated = {}
    for column in columns:
        terminal = wired.get(column.channel) or stated.get(column.channel)
        if column.name.endswith("_measured"):
            column.quantity = ""
        elif terminal and not names.quantity(column.name):
            column.quantity = kind_of(column) + terminal


def kind_of(column: Column) -> str:
    """ "V", "I" or "". A list without a name holds currents."""
    return names.kind(column.name.removesuffix("_measured")) if column.name else "I"


def _peak(column: Column) -> float:
    return float(np.abs(np.nan_to_num(np.asarray(column.values, dtype=float))).max())
