"""Tables that are in memory already, by the same path as files."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from vtkit_core.reading.batch import join
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.loading import Content, add_records
from vtkit_core.reading.meaning.records import Told
from vtkit_core.records import Column, Record
from vtkit_core.vocabulary.values import Value
from vtkit_core.wording import IN_PYTHON


def assemble_records(
    records: Iterable[Record], source: str = "simulated", given: Mapping[str, Value] | None = None
) -> xr.DataTree:
    """The sweep dataset of records that were made in memory. `given` values are in SI units."""
    content = Content({"source": source}, dict(given or {}))
    add_records(content, records, Told(given=content.given))
    tree = join([(Entry(Path(source), device=source), content)])
    assert tree is not None
    return tree


def read_frame(frame: pd.DataFrame) -> xr.DataTree:
    """The sweeps in a table. Its columns, and a named index, are read as those of a file."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    columns = [Column(_heading(name), _values(column)) for name, column in frame.items()]
    return assemble_records([Record(columns)], "DataFrame")


def _as_renaming(value: str) -> str:
    quantity, _, column = value.partition("=")
    return f'.rename(columns={{"{column}": "{quantity}"}})' if column else "the columns' names"


def _as_assignment(value: str) -> str:
    name, _, given = value.partition("=")
    return f".assign({name}={given or '...'})" if name else "a further column"


FOR_FRAMES = {**IN_PYTHON, "--map": _as_renaming, "--set": _as_assignment}


def _heading(name: object) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name).strip()


def _values(column: pd.Series) -> NDArray[Any]:
    """Floats, also of numbers that pandas holds as text; otherwise text."""
    if not pd.api.types.is_numeric_dtype(column):
        texts = column.astype(object).where(column.notna(), "").astype(str).str.strip()
        numbers = pd.to_numeric(texts, errors="coerce")
        # 007 is a name, and 7 another.
        if (numbers.isna() & (texts != "")).any() or texts.str.match(r"0\d").any():
            return np.asarray(texts.to_numpy(dtype=object))
        column = numbers
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
