"""Large files take shortcuts that must change nothing. The files are simulated."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from tests.core.reading.test_reuse import Sheet, text
from tests.formats.simulator_writers import NAMES, binary, transfer
from vtkit_core import read
from vtkit_core.reading.curves import bundles
from vtkit_core.reading.files import sources
from vtkit_core.reading.meaning import records
from vtkit_core.reading.options import ReadOptions


def as_if_large(path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sources, "LARGE_BYTES", 0)
        patch.setattr(bundles, "LONG_ROWS", 20)
        patch.setattr(records, "LONG_ROWS", 20)
        return read(path)


@pytest.mark.parametrize("shape", ["up", "down", "loop"])
@pytest.mark.parametrize("drains", [(0.05,), (0.05, 1.2)])
@pytest.mark.parametrize("last", [{}, {"top": 1.4}, {"points": 30}, {"drains": (0.1,)}])
def test_a_lot_in_one_table(tmp_path, monkeypatch, shape, drains, last):
    usual, lines = Sheet(shape=shape, drains=drains), ["device,Vg,Vd,Id"]
    for number, sheet in enumerate([usual] * 11 + [replace(usual, **last)]):
        rows = text(sheet, np.random.default_rng(number)).splitlines()[1:]
        lines += [f"{number},{row}" for row in rows]
    (path := tmp_path / "lot.csv").write_text("\n".join(lines) + "\n")
    xr.testing.assert_identical(as_if_large(path, monkeypatch), small := read(path))
    assert [*small.leaves[0]["device"].values[:3]] == ["0", "1", "2"]


def test_a_binary_file_and_its_hash(tmp_path, monkeypatch):
    gate = np.linspace(0, 1.5, 31)
    tables = [([run + 1], transfer(0.05, 0.4 + run / 50, gate)) for run in range(6)]
    (path := tmp_path / "runs.sw0").write_bytes(binary(NAMES, tables, ["MONTE_CARLO"], "9601"))
    large = as_if_large(path, monkeypatch)
    xr.testing.assert_identical(large, read(path))
    assert large["sha256"].item() == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("order", [("data", "array"), ("array", "data"), ()])
def test_the_hash_is_of_the_bytes_that_were_read(tmp_path, order):
    (path := tmp_path / "a.bin").write_bytes(b"first")
    source = sources.open_source(path, sources.LARGE_BYTES, ReadOptions())
    for name in order:
        assert bytes(getattr(source, name)) == b"first"
        path.write_bytes(b"changed meanwhile")
    assert sources.sha256_of(source) == hashlib.sha256(b"first").hexdigest()
    assert bytes(replace(source, data=b"unpacked").array) == b"unpacked"
