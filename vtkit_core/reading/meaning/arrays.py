"""Named arrays, as a MATLAB workspace holds them, into records."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from vtkit_core.arrays import Floats
from vtkit_core.records import Column, Record
from vtkit_core.vocabulary import kind_of, recognise


def array_records(arrays: Mapping[str, Floats]) -> Iterator[Record]:
    """A record for each current, with the arrays that fit it in name and shape.

    A matrix of currents has a curve for each level of a voltage. Arrays of which none is known as
    a current make a table for each length.
    """
    arrays = {name: np.squeeze(values) for name, values in arrays.items() if np.size(values) > 0}
    arrays = {name: values for name, values in arrays.items() if values.ndim < 3}
    known = {name: recognise(name) for name in arrays}
    currents = [n for n, found in known.items() if found and found.quantity == "Id"]
    currents = currents or [n for n, found in known.items() if found and found.quantity == "Is"]
    currents = [name for name in currents if arrays[name].ndim]
    for name in currents:
        tag = _tag(name)
        own = [other for other in arrays if _tag(other) == tag and known[other]]
        given = {found.quantity for other in own if (found := known[other])}
        shared = [o for o in arrays if o not in own and o not in currents and not _tag(o)]
        shared = [o for o in shared if not ((found := known[o]) and found.quantity in given)]
        spread = {other: _spread(arrays[other], arrays[name], arrays) for other in own + shared}
        columns = [Column(other, values) for other, values in spread.items() if values is not None]
        yield Record(columns, name=name, part=tag * (len(currents) > 1))
    if not currents:
        yield from _by_length(arrays)


def _tag(name: str) -> str:
    """What a name says beyond its quantity: "nMOS" of "Vg_nMOS"."""
    found = recognise(name)
    return found.suffix if found else ""


def _spread(values: Floats, current: Floats, arrays: Mapping[str, Floats]) -> Floats | None:
    """An array with a value for each point of `current`, curve after curve; None if it is not."""
    if not values.ndim or (current.ndim == 1 and values.shape == current.shape):
        return values
    if current.ndim == 1:
        return None
    # Curves run along the longer side; of a square, along the columns, as MATLAB plots them.
    is_upright = current.shape[0] >= current.shape[1]
    points, curves = max(current.shape), min(current.shape)
    if values.shape == current.shape:
        return (values.T if is_upright else values).ravel()
    if values.shape == (points,) and (points != curves or _is_first_voltage(values, arrays)):
        return np.tile(values, curves)
    return np.repeat(values, points) if values.shape == (curves,) else None


def _is_first_voltage(values: Floats, arrays: Mapping[str, Floats]) -> bool:
    alike = (v for name, v in arrays.items() if kind_of(name) == "V" and v.shape == values.shape)
    return next(alike, None) is values


def _by_length(arrays: Mapping[str, Floats]) -> Iterator[Record]:
    tables: dict[int, list[Column]] = defaultdict(list)
    for name, values in arrays.items():
        if values.ndim == 2:  # a table without headings
            rows = values if values.shape[0] >= values.shape[1] else values.T
            columns = [Column(str(number), column) for number, column in enumerate(rows.T, 1)]
            yield Record(columns, name=name, part=name * (len(arrays) > 1))
        elif values.ndim:
            tables[len(values)].append(Column(name, values))
    levels = [Column(name, values) for name, values in arrays.items() if not values.ndim]
    for columns in tables.values():
        yield Record([*columns, *levels], part=columns[0].name * (len(tables) > 1))
