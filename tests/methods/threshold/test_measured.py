"""The methods on real silicon, against values that others computed."""

import numpy as np
import pandas as pd
import pytest

from tests.methods.devices import results
from vtkit_core import extract, read


def linear_curve(table, vd):
    (row,) = table[np.isclose(table.Vd, vd) & (table.get("Vb", 0 * table.Vd) == 0)].itertuples()
    return row


def test_ihp(samples):
    folder = samples / "ihp_temperature"
    expected = pd.read_csv(folder / "expected.csv")
    assert len(expected) == 32
    for known in expected.itertuples():
        data = read(folder / known.path)
        plain, fitted = (results(data, "max_gm", smoothing=way) for way in ("none", "auto"))
        assert linear_curve(plain, known.Vd).vt == pytest.approx(known.vt_max_gm, abs=1e-3)
        # Central differences over 50 mV steps blunt the peak, which a fit does not.
        assert linear_curve(fitted, known.Vd).vt == pytest.approx(known.vt_max_gm, abs=5e-3)
        assert set(fitted[np.isclose(fitted.Vd, known.Vd)]["flags"]) == {""}


def test_cryogenic(samples):
    folder = samples / "cryo_85K_295K"
    published = pd.read_csv(folder / "published.csv")
    assert len(published) == 48
    for known in published.itertuples():
        found = results(read(folder / known.path), "max_gm", smoothing="none", vd_correction=False)
        assert linear_curve(found, known.Vd).vt == pytest.approx(known.vt_intercept, abs=5e-4)


def test_unmarked_compliance(samples):
    found = results(
        read(samples / "tid_28nm/N4/Chip4NMOS/N4-600-60/id-vgs.csv"), "constant_current"
    )
    limited = found[found["flags"].str.contains("compliance")]
    assert limited.Vd.max() == pytest.approx(0.9)
    assert limited.Vd.min() > 0.5


@pytest.mark.parametrize(
    ("name", "vt"),
    [("kite91_tft_idvg_linear", 2.020356997), ("kite72_mos2_idvg_295K", 7.856307166)],
)
def test_the_keithley_recipe_gives_what_the_instrument_wrote(samples, name, vt):
    found = extract(read(samples / f"keithley4200/{name}.xls"), recipe="keithley")
    assert found.vt.item() == pytest.approx(vt, abs=1e-5)


def test_the_probes_of_a_wide_array_are_seen(samples):
    (path,) = (samples / "sky130").glob("*nfet*m1680*")
    assert linear_curve(results(read(path), "max_gm"), 0.1).flags.startswith("series_resistance")
