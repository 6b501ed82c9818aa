from pathlib import Path

import pytest
from vtkit_example import METHOD, MODEL, READER

from vtkit_core.testing import check_method, check_model, check_reader


def test_reader():
    sweeps = check_reader(READER, Path(__file__).with_name("simulated.log"))
    assert sweeps["T"].values.tolist() == [250, 300, 350]
    # kp·W/L·(Vg - Vt - Vd/2)·Vd
    assert sweeps["Id"].sel(Vg=1.2, T=300).item() == pytest.approx(2e-3 * 0.725 * 0.05, rel=1e-4)


def test_method():
    check_method(METHOD)


def test_model():
    check_model(MODEL)
