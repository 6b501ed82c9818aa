"""Files with one reading per step in place of a sweep, as one table.

A row holds a threshold or its shift, the gate voltage at a forced current, or the drain current at
a fixed gate voltage. The readers and the vocabulary are those of sweeps.
"""

import io
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vtkit_core import flags
from vtkit_core.errors import NotData, ReadError, VtkitError, warn
from vtkit_core.limits import check_limit
from vtkit_core.plugins import registry
from vtkit_core.reading.files.copies import some
from vtkit_core.reading.files.finding import Entry, find_entries
from vtkit_core.reading.files.loading import NEVER_DATA, detect, is_result_table
from vtkit_core.reading.files.naming import take_conditions
from vtkit_core.reading.files.pattern import values_in_path
from vtkit_core.reading.files.starting import checked
from vtkit_core.reading.meaning.fields import Field, fields_of, listing
from vtkit_core.reading.meaning.mapping import apply_mapping
from vtkit_core.reading.meaning.records import header_values
from vtkit_core.reading.meaning.scaling import in_si_units
from vtkit_core.reading.options import AUTO, ReadOptions
from vtkit_core.records import Record
from vtkit_core.schema import CURRENTS
from vtkit_core.source import HEAD_BYTES, NETCDF_SIGNATURE, Source
from vtkit_core.tracking.conditions import clusters
from vtkit_core.tracking.table import VT_FRESH, as_table, labels_first, result_units
from vtkit_core.units import conversion
from vtkit_core.vocabulary import bare_unit, behaviour, meaning
from vtkit_core.vocabulary.headings import Name, is_derived, label_name
from vtkit_core.vocabulary.terms import DIFFERENCES
from vtkit_core.vocabulary.times import RECORDED_AT, names_time, phase_in
from vtkit_core.vocabulary.tokens import known_at
from vtkit_core.vocabulary.words import meanings

SPOT, FORCED, TABLE = "spot_current", "forced_current", "table"  # in place of a method's name

# Larger files are taken to hold sweeps, which saves reading them twice.
_LARGEST_BYTES = 20_000_000
_FORCED_SPREAD = 0.02  # of a forced current: how far its readings may lie apart
_MOST_LEVELS = 4  # of a forced current or a fixed voltage; more make a sweep
_LARGEST_SHIFT = 20.0  # V; a larger number with no unit is in mV


class _NoReadings(Exception):
    """The record is something else."""


class _Sweep(_NoReadings):
    """The record is a sweep, or may be one."""


@dataclass
class Wanted:
    """What the command asks for, which tells the readings from the rest of a file.

    `labels` are named in its options. With `currents`, Id is read and sweeps are left out.
    """

    over: str
    quantity: str = "vt"
    labels: Collection[str] = ()
    currents: bool = False
    units: dict[str, str] = field(default_factory=dict)


def read_spots(
    paths: Iterable[str], options: ReadOptions, wanted: Wanted
) -> tuple[pd.DataFrame | None, list[ReadError], list[Path]]:
    """The readings, the files that failed, and those that were used.

    There is no table if the files are to be read as sweeps: if one is, or none has readings.
    """
    options = checked(options)
    entries, failures = find_entries(paths, options)
    tables: list[pd.DataFrame] = []
    used: list[Path] = []
    others: list[ReadError] = []
    for entry in entries:
        try:
            tables += _file_tables(entry, options, wanted)
            used.append(entry.path)
        except _Sweep:
            if not wanted.currents:
                return None, [], []
        except (_NoReadings, ReadError, OSError) as error:
            cause = getattr(error, "cause", None) or str(error)
            problem = ReadError(cause, getattr(error, "remedy", ""), str(entry.path))
            (others if entry.scanned else failures).append(problem)
    if not tables:
        return None, [*failures, *others], []
    if others:
        warn(f"skipped, for holding no readings: {some([Path(one.path) for one in others])}.")
    for message in dict.fromkeys(text for table in tables for text in table.attrs["warnings"]):
        warn(f"{message.rstrip('.')}.")
    outputs = dict.fromkeys(name for table in tables for name in table.attrs["outputs"])
    table = pd.concat(tables, ignore_index=True)
    _join_phases(table)
    table.attrs = {"outputs": list(outputs), "units": result_units() | wanted.units}
    ordered = labels_first(as_table(table))
    ordered.attrs = table.attrs
    return ordered, failures, used


def _file_tables(entry: Entry, options: ReadOptions, wanted: Wanted) -> list[pd.DataFrame]:
    if not entry.path.is_file() or (entry.scanned and entry.path.suffix.lower() in NEVER_DATA):
        raise _NoReadings("it is no measurement")
    with entry.path.open("rb") as stream:
        start = Source(entry.path, stream.read(HEAD_BYTES))
    size, is_own = entry.path.stat().st_size, is_result_table(start)
    is_large = size > _LARGEST_BYTES and not (is_own or wanted.currents)
    if is_large or start.data.startswith(NETCDF_SIGNATURE):
        raise _Sweep
    check_limit("file_bytes", size, "its size in bytes")
    source = Source(entry.path, entry.path.read_bytes(), options.layout, options.map)
    if is_own:
        tables = [_own_table(source, wanted)]
    else:
        tables = _record_tables(_records(source, options), options, wanted)
    given = {**values_in_path(options.pattern, entry.path), **entry.values, **options.set}
    if options.pattern == AUTO and not is_own:
        take_conditions([entry])
    return [_labelled(table, entry, given, wanted) for table in tables]


def _records(source: Source, options: ReadOptions) -> list[Record]:
    """The file's records. Readers look for two columns of numbers, and these may have only one."""
    try:
        reader = registry().readers[options.reader] if options.reader else detect(source)
        records = list(reader.read(source))
    except NotData:
        if record := _narrow_record(source):
            return [record]
        raise
    except VtkitError:
        raise
    except Exception:  # reading it as a sweep will name the reader that is at fault
        raise _Sweep from None
    fields = [one for record in records[:1] for one in fields_of(record)]
    is_headless = not any(one.kind or one.meaning or _result_name(one) for one in fields)
    narrow = _narrow_record(source) if is_headless else None
    return [narrow] if narrow else records


def _narrow_record(source: Source) -> Record | None:
    """A plain delimited table whose first row names a result or a current."""
    rows = [line for line in source.head.splitlines() if line.strip() and line[0] != "#"]
    delimiter = max(",;\t", key=rows[0].count) if rows else ""
    if not delimiter or delimiter not in rows[0]:
        return None
    try:
        table = pd.read_csv(io.StringIO(source.text), sep=delimiter, comment="#", index_col=False)
    except ValueError:
        return None
    columns = {
        str(name).strip(): values
        if values.dtype.kind in "fi"
        else values.fillna("").to_numpy(object)
        for name, values in table.items()
    }
    record = Record(columns)
    fields = fields_of(record) if len(table) else []
    is_read = any(one.is_numeric and (one.kind or _result_name(one)) for one in fields)
    return record if is_read else None


def _own_table(source: Source, wanted: Wanted) -> pd.DataFrame:
    """A CSV file that `extract`, `summary` or `track --points` wrote."""
    names = dict.fromkeys(("source", "device", "lot", "wafer", "polarity", "flags", "method"), str)
    # From 3.1 on, pandas keeps every digit unasked, and warns if it is asked.
    is_old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    digits = {"float_precision": "round_trip"} if is_old else {}
    try:
        table = pd.read_csv(io.BytesIO(source.data), dtype=names, **digits)
    except ValueError as error:
        raise ReadError(f"it is damaged ({error})", "Write it again") from None
    if "law" in table or wanted.currents or ("vt" not in table and wanted.quantity not in table):
        raise _NoReadings(f"it has no column {wanted.quantity}; choose one with --quantity")
    table = table.drop(columns=[name for name in table if name.startswith("delta_")])
    last = "method" if "method" in table else next(n for n in table if n.startswith("vt_"))
    results = table.columns[table.columns.get_loc(last) :]
    outputs = [name for name in results if name in result_units() or table[name].dtype == float]
    outputs = [
        name for name in outputs if name not in ("m", "x", "y", "Rsd", "tox", "Cox", "eps_r")
    ]
    table.attrs = {"outputs": outputs, "warnings": []}
    return table


def _record_tables(
    records: list[Record], options: ReadOptions, wanted: Wanted
) -> list[pd.DataFrame]:
    tables, reason = [], _NoReadings("it holds no table")
    for record in records:
        try:
            tables += _readings(record, options, wanted)
        except _NoReadings as error:
            if isinstance(error, _Sweep) and not wanted.currents:
                raise
            reason = error
    if not tables:
        raise reason
    return tables


def _readings(record: Record, options: ReadOptions, wanted: Wanted) -> list[pd.DataFrame]:
    """A table for each column of readings, with the record's other columns as its labels."""
    fields = fields_of(record)
    try:
        apply_mapping(fields, options.map)
    except ReadError:
        raise _Sweep from None
    method, found = _find_readings(fields, wanted, is_circuit=record.plain)
    errors = [one for one in fields if _result_name(one) and is_derived(one.stem)]
    said = list(record.warnings)
    stated = header_values(record)
    rest = [one for one in fields if one not in (*found, *errors)]
    columns, outputs = _conditions(rest, wanted, said)
    if method == FORCED:
        # With the gate tied to it, the drain's voltage is a reading too, and no setting.
        columns = {k: v for k, v in columns.items() if k[:2] != "Vd" or behaviour(v) == "constant"}
        if "Id" in columns:
            columns["Id"] = (
                pd.Series(columns["Id"]).groupby(_levels(columns["Id"])).transform("median")
            )
            outputs.remove("Id")
    tables = []
    for number, one in enumerate(found):
        table = pd.DataFrame(stated | columns, range(one.values.size))
        table["method"] = one.stem if method == TABLE and len(found) > 1 else method
        table["flags"] = flags.ASSUMED_TERMINALS.name * one.guessed
        table["part"] = ":".join(filter(None, (record.part, one.suffix * (len(found) > 1))))
        name = _enter(table, one, method, wanted, said)
        if len(errors) == len(found):
            table["vt_sigma"] = _volts(
                replace(errors[number], unit=errors[number].unit or one.unit), said
            )
        if one.status is not None:
            table.loc[np.asarray(one.status) > 0, name] = np.nan
        table.attrs = {"outputs": [name, *outputs], "warnings": said}
        tables.append(table)
    return tables


def _find_readings(
    fields: list[Field], wanted: Wanted, *, is_circuit: bool
) -> tuple[str, list[Field]]:
    """What kind of readings the columns hold, and which of them do."""
    numeric = [one for one in fields if one.is_numeric and one.values.ndim]
    currents = [one for one in numeric if one.quantity == "Id"]
    unnamed = [one for one in numeric if not (one.meaning or meaning("output", one.stem))]
    currents = currents or [one for one in unnamed if one.kind == "A"]
    gates = [one for one in numeric if one.quantity in ("Vg", "Vgs", "Vsg")]
    voltages = [one for one in numeric if "V" in (one.kind, one.quantity[:1])]
    voltages = [one for one in voltages if not _result_name(one)]
    moving = [one for one in voltages if _is_moving(one.values)]
    over = [one for one in fields if _label_of(one, wanted) == wanted.over]
    is_forced = bool(over) and all(_is_forced(one.values, over[0].values) for one in currents)
    if wanted.currents:
        if moving:
            raise _Sweep("it is a sweep")
        if not currents or (len(currents) > 1 and not currents[0].meaning):
            raise _NoReadings(f"no drain current is among {listing(fields)}; use --map Id=COLUMN")
        return SPOT, [_as(one, "Id") for one in currents if not is_derived(one.suffix)]
    if moving and not is_forced and not any(_result_name(one) for one in numeric):
        raise _Sweep
    # A sweep may have a column of Vt too, which the instrument or the simulator worked out.
    others = [one for one in moving if one not in over or one in gates]
    if (others and not (currents and is_forced) and (currents or is_circuit)) or (
        is_circuit and currents
    ):
        raise _Sweep
    results = [one for one in numeric if _result_name(one) and not is_derived(one.stem)]
    if wanted.quantity != "vt":
        results = [one for one in numeric if _holds(one, wanted.quantity)]
    elif any(_result_name(one) == "vt" for one in results):
        results = [one for one in results if _result_name(one) == "vt"]
    if results:
        return TABLE, results
    if wanted.quantity != "vt" and over and not voltages:
        raise _NoReadings(
            f"none of its columns ({listing(fields)}) is --quantity {wanted.quantity}"
        )
    unknown = [one for one in numeric if one.is_free and not one.kind and one not in over]
    if is_forced and (currents or not unknown) and wanted.quantity == "vt":
        read = [one for one in gates if np.ptp(one.values) != 0]
        read = read or [one for one in voltages if np.ptp(one.values) != 0]
        if read and (len(read) == 1 or read[0] in gates):
            return FORCED, [o if o in gates or o.quantity == "Vs" else _as(o, "Vgs") for o in read]
    if currents and over and not (moving or is_circuit):
        raise _NoReadings(
            "it has one current per step and no sweep. Give the fresh curve with "
            "--reference-curve FILE, or follow the current itself with --quantity Id"
        )
    raise _Sweep if voltages or currents or unknown else _NoReadings("it holds no readings")


def _as(one: Field, quantity: str) -> Field:
    """The column, taken for this quantity."""
    if one.quantity != quantity:
        one.meaning, one.guessed = Name(quantity), True
    return one


def _is_moving(volts: Any) -> bool:
    """Whether a voltage has more than the few levels of a stress and its readings."""
    return behaviour(volts) != "constant" and len(pd.unique(volts.round(2))) > _MOST_LEVELS


def _levels(currents: Any) -> Any:
    return clusters(np.asarray(currents), _FORCED_SPREAD * np.abs(np.asarray(currents)))


def _is_forced(currents: Any, steps: Any) -> bool:
    """Whether a few set currents were each read at several steps."""
    known = np.isfinite(currents)
    if not (known.any() and currents[known].all() and np.ndim(steps)):
        return False
    level = _levels(currents[known])
    each = pd.Series(steps[known]).groupby(level).nunique()
    return bool(len(each) <= _MOST_LEVELS and (each > 1).all())


def _result_name(one: Field) -> str:
    """ "vt" or "delta_vt" for a heading that begins with a name of either, such as "Vth_lin"."""
    stem = one.stem.replace("∆", "Δ").strip("|$ ")
    for word, end in sorted(known_at(stem, 0, meanings("result")), key=lambda found: -found[1]):
        if not (one.certain or stem[end : end + 1].islower()):
            return meanings("result")[word]
    return ""


def _holds(one: Field, quantity: str) -> bool:
    """Whether a column is this result, in any of its spellings."""
    names = (meaning("output", name) or name for name in (one.stem, quantity))
    return _same(*names)


def _same(heading: str, name: str) -> bool:
    return re.sub(r"[\W_]", "", heading).lower() == re.sub(r"[\W_]", "", name).lower()


def _label_of(one: Field, wanted: Wanted) -> str:
    """The name that a column of conditions gets. A plain time serves as the time of a stress."""
    if one.quantity == "T" and one.stem == "t" and not one.unit and wanted.over != "T":
        one.meaning = None
    if not one.meaning and names_time(one.name) and one.is_numeric:
        return wanted.over if wanted.over in ("stress_time", "recovery_time") else "time"
    if not one.meaning and names_time(one.name) and wanted.over == "time":
        return "time" if "date" not in one.stem.lower() else label_name(one.stem)
    named = next((name for name in (wanted.over, "phase") if _same(one.stem, name)), "")
    return one.quantity or named or label_name(one.stem)


def _conditions(
    fields: list[Field], wanted: Wanted, said: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The columns beside the readings, and the names of those that are no labels."""
    columns: dict[str, Any] = {}
    outputs = []
    for one in sorted(fields, key=lambda one: not one.meaning):
        name = _label_of(one, wanted)
        if name in (*columns, "status", "method", "flags") or _result_name(one):
            continue
        if not one.meaning and name in ("time", "stress_time", "recovery_time") and one.is_numeric:
            one.meaning = Name("stress_time")  # so that it is converted to seconds
        columns[name] = _converted(one, said) if one.meaning else one.values
        is_stepped = len(pd.unique(np.ravel(one.values))) <= one.values.size / 2
        is_label = one.meaning or is_stepped or not one.is_numeric
        is_label = is_label and name not in (*CURRENTS, "time")
        if name == "Id" or not (is_label or name in (wanted.over, *wanted.labels)):
            outputs.append(name)
    return {name: v if v.ndim else v.item() for name, v in columns.items()}, outputs


def _converted(one: Field, said: list[str]) -> Any:
    values, doubt = in_si_units(one.quantity, one, False)
    said += [doubt.message] if doubt else []
    return values


def _volts(one: Field, said: list[str]) -> Any:
    unit = one.unit or bare_unit("Vg", one.values)
    if not unit and _result_name(one) == "delta_vt" and np.nanmax(abs(one.values)) > _LARGEST_SHIFT:
        unit = "mV"
    if unit != one.unit:
        said.append(f"column {one.name!r} has no unit and is taken to be in {unit}")
    return _converted(replace(one, meaning=Name("Vg"), unit=unit or "V"), said)


def _enter(table: pd.DataFrame, one: Field, method: str, wanted: Wanted, said: list[str]) -> str:
    """Put the readings into the table, and give the name of their column."""
    if method == SPOT:
        table["Id"] = _converted(one, said)
        return "Id"
    if method == FORCED:
        volts = _converted(one, said)
        table["vt"] = {
            "Vg": volts - table.get("Vs", 0.0),
            "Vs": table.get("Vg", 0.0) - volts,  # a source follower
            "Vsg": -volts,
        }.get(one.quantity, volts)
    elif wanted.quantity == "vt":
        table["vt"] = _volts(one, said)
        if _result_name(one) == "delta_vt":
            table[VT_FRESH] = 0.0
    else:
        bracketed = re.search(r"[(\[](.+)[)\]]$", one.name)
        top, slash, bottom = (one.unit or (bracketed[1] if bracketed else "")).partition("/")
        base = next((unit for unit in ("V", "A", "S") if conversion(top, unit)), top)
        table[wanted.quantity] = one.values * (conversion(top, base) or (1.0,))[0]
        wanted.units |= {wanted.quantity: base + slash + bottom} if top else {}
    return wanted.quantity


def _labelled(
    table: pd.DataFrame, entry: Entry, given: dict[str, Any], wanted: Wanted
) -> pd.DataFrame:
    """The table with what the path and the user say, and with node voltages."""
    said = [f"{entry.path}: {message}" for message in table.attrs["warnings"]]
    is_named = False
    for name, value in entry.named.items():
        # The voltages in the name of a stress run are those of the stress, not of its readings.
        if name not in (*table, *given) and name[0] != "V":
            table[name] = value
            is_named = True
    if is_named:
        table["flags"] = (table["flags"] + f";{flags.FROM_NAME.name}").str.lstrip(";")
    part = table.pop("part").iloc[0] if "part" in table else ""
    table = table.assign(**given)
    if "device" not in table:
        table["device"] = entry.device
    if part:
        table["device"] = table["device"] + f":{part}"
    if "source" not in table:
        table["source"] = str(entry.path)
    if "phase" not in table and (phase := phase_in(re.split(r"[-_ ]", entry.path.stem)[-1])):
        table["named_phase"] = phase
    for name, (high, low) in DIFFERENCES.items():
        if name in table and "Vs" in (high, low):
            terminal, sign = (low, -1) if high == "Vs" else (high, 1)
            table[terminal] = table.get("Vs", 0.0) + sign * table.pop(name)
    if wanted.over != "time":
        table = table.drop(columns=RECORDED_AT, errors="ignore")
    table.attrs["warnings"] = said
    return table


def _join_phases(table: pd.DataFrame) -> None:
    """Files such as n1_stress.csv and n1_relax.csv are two phases of the device n1."""
    if "named_phase" not in table:
        return
    phases = table.pop("named_phase")
    if (phases == "recovery").any():
        table["phase"] = phases.fillna(table.get("phase", "stress"))

        words = "|".join(meanings("phase"))
        ending = re.compile(rf"(?<![^\W_])(?:{words})(?:\.\w+)?$", re.IGNORECASE)
        table["device"] = table["device"].map(
            lambda n: ending.sub("", n).rstrip("_-/ ") or "device"
        )
