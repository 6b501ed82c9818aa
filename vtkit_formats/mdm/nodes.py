"""Which terminal each source of an MDM file drives, and against which other."""

import numpy as np

from vtkit_core import Column
from vtkit_core.vocabulary import recognise, terminal_of
from vtkit_formats.mdm.header import Header


def name_by_nodes(columns: dict[str, Column], header: Header) -> None:
    """Make each voltage that of its terminal against ground, as the header's nodes declare it.

    The first node is the positive one. Where a name and a node's letter disagree on the terminal,
    the name wins: SkyWater's files have the letters of another set-up.
    """
    numeric = {
        key: column
        for key, column in columns.items()
        if key in header.channels and np.asarray(column.values).dtype.kind == "f"
    }
    for key in header.reversed & numeric.keys():
        numeric[key].values = -np.asarray(numeric[key].values)
    voltages = {key: column for key, column in numeric.items() if column.unit == "V"}
    grounded = {c.channel: c for key, c in voltages.items() if key not in header.returns}
    named = {node: _terminal_in(column.name) for node, column in grounded.items()}

    def terminal(node: str) -> str:
        by_letter = node.lower() if node in tuple("GDSB") else terminal_of(node)
        return named.get(node) or by_letter * (by_letter not in named.values())

    has_source = any(terminal(node) == "s" for node in grounded)
    for key, column in numeric.items():
        own, known = terminal(column.channel), recognise(column.name)
        if column.unit == "A":
            column.quantity = f"I{own}" if own and not known else column.quantity
        elif key in header.returns:
            _between(column, own, terminal(header.returns[key]), grounded.get(header.returns[key]))
        elif own and (has_source or not known) and not (known and known.suffix):
            column.quantity = f"V{own}"


def _terminal_in(name: str) -> str:
    """The terminal that a voltage is named after: "g" for vg, vgs and vsg."""
    known = recognise(name)
    is_voltage = known and known.quantity[0] == "V"
    return (known.quantity[1:].strip("s") or "s")[0] if known and is_voltage else ""


def _between(column: Column, high: str, low: str, base: Column | None) -> None:
    """Name a source that lies between two terminals. `base` holds the second against ground."""
    high = high or _terminal_in(column.name)
    for sign, pair in (("", high + low), ("-", low + high)):
        known = recognise(f"V{pair}")
        if known and len(known.quantity) == 3:
            column.quantity, column.channel = sign + known.quantity, ""
            return
    if base:
        column.values = np.add(column.values, base.values)
        column.quantity = f"V{high}" if high else column.quantity
