"""Tables for programs: CSV and JSON, at full precision."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TextIO

import numpy as np
import pandas as pd

from vtkit_core.output import inert

_ROWS_AT_A_TIME = 20_000


def cells(column: pd.Series, render: Callable[[Any], str], missing: str = "") -> list[str]:
    """The column as text. Each distinct value is rendered once."""
    codes, values = pd.factorize(column)
    if values.dtype == np.float32:
        values = values.to_numpy().astype(str).astype(float)  # 0.05, not 0.05000000074505806
    texts = np.array([*map(render, values.tolist()), missing], dtype=object)
    rendered: list[str] = texts[codes].tolist()
    return rendered


def write_csv(frames: Iterable[pd.DataFrame], stream: TextIO) -> None:
    """A header and the rows. A missing value is an empty cell; no text can act as a formula."""
    for index, frame in enumerate(_slices(frames)):
        if index == 0:
            stream.write(",".join(map(_csv_cell, frame.columns)) + "\n")
        columns = [cells(c, repr if c.dtype.kind == "f" else _csv_cell) for _, c in frame.items()]
        stream.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))


def write_json(frames: Iterable[pd.DataFrame], stream: TextIO) -> None:
    """A list with an object per row. What is missing or not finite is null."""
    separator = "[\n"
    for frame in _slices(frames):
        columns = []
        for name, column in frame.items():
            key = json.dumps(str(name)) + ": "
            columns.append([key + cell for cell in cells(column, _json_value, "null")])
        for row in zip(*columns, strict=True):
            stream.write(f"{separator}{{{', '.join(row)}}}")
            separator = ",\n"
    stream.write("[]\n" if separator == "[\n" else "\n]\n")


def _slices(frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    for frame in frames:
        for start in range(0, max(len(frame), 1), _ROWS_AT_A_TIME):
            yield frame.iloc[start : start + _ROWS_AT_A_TIME]


def _csv_cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    text = inert(str(value))
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def _json_value(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return repr(value) if value - value == 0 else "null"
    return json.dumps(value, default=str)
