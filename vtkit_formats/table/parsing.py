"""Regular rows through the C parser of pandas: on several threads, and with all their digits."""

import io
import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

PIECE_BYTES = 8_000_000
_MOST_THREADS = 4


def parse_rows(data: bytes, start: int, types: list[str], **options: Any) -> list[NDArray[Any]]:
    """The columns of the rows from byte `start` on. `options` are those of `pandas.read_csv`."""
    import pandas as pd

    if _drops_digits() and options["decimal"].encode() + b"0" * 8 in data:
        options["float_precision"] = "round_trip"
    layout = {"header": None, "names": range(len(types)), "dtype": dict(enumerate(types))}

    def parse(span: tuple[int, int]) -> list[NDArray[Any]]:
        stream = io.BytesIO(data[span[0] : span[1]])
        frame = pd.read_csv(stream, index_col=False, **layout, **options)
        return [np.asarray(frame[index], dtype=kind) for index, kind in enumerate(types)]

    with (
        warnings.catch_warnings(action="error", category=pd.errors.ParserWarning),
        ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool,
    ):
        pieces = list(pool.map(parse, _spans(data, start)))
    return [np.concatenate(column) for column in zip(*pieces, strict=True)]


def _spans(data: bytes, start: int) -> list[tuple[int, int]]:
    """Pieces of whole lines. A cut inside a quoted cell makes the parser fail, not misread."""
    cuts = (data.find(b"\n", at) + 1 for at in range(start + PIECE_BYTES, len(data), PIECE_BYTES))
    return list(pairwise(sorted({start, *filter(None, cuts), len(data)})))


@cache
def _drops_digits() -> bool:
    """Older pandas reads 17 digits, leading zeros included: too few for 0.000000000000001234."""
    import pandas as pd

    return not pd.read_csv(io.StringIO("0." + "0" * 20 + "1"), header=None).iat[0, 0]
