"""Terminals of a file that names only its source units (V2, I3), from what was swept."""

import re

import numpy as np

from vtkit_core.reading.curves.splitting import persistence
from vtkit_core.reading.meaning.fields import Field, pair_channels
from vtkit_core.units import conversion
from vtkit_core.vocabulary.headings import Name

# Columns beside a gate voltage that are some other quantity than the current of a device.
_OTHER_QUANTITY = re.compile(
    r"[cgrqyzvi]([gdsbmp]{1,3}|ox|on|th?)?([\W_].*)?|(cap|cond|res|freq|time|index|no\b|gm|sqrt|log"
    r"|mob|mu\b|charge|phase|leak).*|.*(capac|conduct|resist).*",
    re.IGNORECASE,
)
_CIRCUIT_NODE = re.compile(r"(v_?v?(dd|ss|cc|ee|in|out|o)|i_?v?(dd|cc|out))\d*", re.IGNORECASE)


def guess_terminals(fields: list[Field]) -> None:
    """Give meaning to unnamed columns where the data leave little doubt, and mark it as a guess."""
    if any(_CIRCUIT_NODE.fullmatch(one.stem) for one in fields):
        return
    free = [one for one in fields if not one.meaning and one.is_numeric]
    gate = next((one for one in fields if one.quantity in ("Vg", "Vgs", "Vsg")), None)
    drain = next((one for one in fields if one.quantity == "Id"), None)
    currents = [one for one in free if one.kind == "I" and one.values.ndim]
    voltages = [one for one in free if one.kind == "V"]
    if gate and not drain and not any(one.channel for one in currents):
        _devices_side_by_side([one for one in free if one.values.ndim and one.kind != "V"])
        return
    currents = [one for one in currents if not (gate and one.channel == gate.channel)]
    biased = {one.channel for one in fields if one.kind == "V" and one.values.any()}
    largest = max(map(_peak, currents), default=0.0)
    # Source and drain carry the same current; the drain is the one that has a bias.
    strong = [one for one in currents if _peak(one) > 0.5 * largest]
    drain = drain or next(
        (one for one in strong if one.channel in biased), next(iter(strong), None)
    )
    if not drain:
        return
    if not gate:
        gate = _gate(drain, [one for one in voltages if one.values.ndim])
        if not gate:
            return
        _guess(gate, "Vg")
    if not drain.meaning:
        own = [one for one in voltages if one.channel == drain.channel]
        others = [one for one in voltages if not one.meaning and one.values.any()]
        is_source = own and not own[0].values.any() and len(others) == 1
        _guess(drain, "Is" if is_source else "Id")
        if is_source:
            _guess(others[0], "Vd")
    pair_channels(fields)
    grounded = [one for one in voltages if not one.meaning and not one.values.any()]
    if grounded and not any(one.quantity == "Vs" for one in fields):
        _guess(grounded[0], "Vs")


def _guess(one: Field, quantity: str, suffix: str = "") -> None:
    one.meaning, one.guessed = Name(quantity, suffix=suffix), True


def _peak(one: Field) -> float:
    factor = (conversion(one.unit, "A") or (1.0, 0.0))[0]
    return factor * float(np.abs(np.nan_to_num(one.values)).max())


def _gate(drain: Field, voltages: list[Field]) -> Field | None:
    swept = max(voltages, key=lambda one: persistence(one.values), default=None)
    if not swept or persistence(swept.values) < 0.5:
        return None
    stepped = [one for one in voltages if one is not swept and np.ptp(one.values) > 0]
    if swept.channel == drain.channel or _is_output_curve(swept, drain):
        return stepped[0] if len(stepped) == 1 and swept.channel == drain.channel else None
    return swept


def _is_output_curve(swept: Field, current: Field) -> bool:
    """Against its drain voltage, a channel's current starts from zero and rises at once."""
    reach = np.abs(np.nan_to_num(swept.values))
    share = np.abs(np.nan_to_num(current.values))
    at_zero, near = reach <= 0.002 * reach.max(), reach <= 0.15 * reach.max()
    if not at_zero.any():
        return False
    return bool(share[at_zero].max() < 0.01 * share.max() < 0.1 * share[near].max())


def _devices_side_by_side(columns: list[Field]) -> None:
    """A gate voltage, then a column of currents for each device."""

    def is_current(one: Field) -> bool:
        if one.unit:
            return bool(conversion(one.unit, "A"))
        size = np.abs(one.values[np.isfinite(one.values)])
        return not _OTHER_QUANTITY.fullmatch(one.stem) and size.size > 0 and 1e-13 < size.max() < 1

    def turns_on(one: Field) -> bool:
        size = np.abs(np.nan_to_num(one.values))
        return bool(np.quantile(size, 0.1) < 0.01 * size.max())

    currents = [one for one in columns if is_current(one)]
    if any(map(turns_on, currents)) and (len(currents) > 1 or currents[0].kind == "I"):
        for one in currents:
            _guess(one, "Id", one.stem if len(currents) > 1 else "")
