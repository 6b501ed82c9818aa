"""The right method for the curve, series resistance, repeats and recipes, on simulated curves."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

from tests.methods.devices import GRID, definitions, ekv, noisy, results, softplus, sweeps
from vtkit_core import UsageError, extract, to_table


def tangent(data, **options):
    """The one row of max_gm or sqrt_id that the defaults give."""
    (row,) = to_table(extract(data, **options)).query("method != 'constant_current'").itertuples()
    return row


@pytest.mark.parametrize(("vd", "method"), [(0.05, "max_gm"), (5.0, "sqrt_id")])
def test_the_shape_tells_the_region_where_vd_is_unknown(vd, method):
    vg = np.linspace(0, 3, 61)
    row = tangent(sweeps(vg, noisy(ekv(vg, vd, theta=0.1), 1e-3), np.nan))
    assert (row.method, row.flags, row.saturated) == (method, "unknown_vd", vd > 1)


def test_both_tangents_are_drawn_where_the_shape_allows_either():
    vg = np.linspace(0, 1.5, 61)
    table = to_table(extract(sweeps(vg, ekv(vg, 0.6, vt=0.6, theta=0.3), np.nan)))
    assert set(table.method[table.valid]) == {"max_gm", "sqrt_id", "constant_current"}


@pytest.mark.parametrize("end", [7, 15])
def test_between_the_regions_the_square_law_is_used(end):
    vg = np.linspace(0, end, 20 * end + 1)
    data = sweeps(vg, noisy(ekv(vg, 2.0, vt=1.4, theta=0.1), 1e-4), 2.0)
    row = tangent(data)
    assert (row.method, row.flags, row.vt) == ("sqrt_id", "", pytest.approx(1.4, abs=0.02))
    assert "large_drain_bias" in results(data, "max_gm")["flags"][0]


@pytest.mark.parametrize(("exponent", "vd"), [(1.4, 1.0), (2.5, 60.0), (3.5, 60.0)])
def test_a_film_gets_its_exponent_and_threshold(exponent, vd):
    vg = np.linspace(-20, 60, 81)
    data = sweeps(vg, noisy(1e-9 * softplus(vg - 8) ** exponent, 2e-3, 200), vd)
    found = results(data, "power_law")
    assert set(found["flags"]) == {""}
    assert found.exponent.mean() == pytest.approx(exponent, abs=0.02)
    assert np.mean(abs(found.vt - 8) < 2 * found.vt_sigma) > 0.9
    assert found.vt_sigma.median() < 3 * found.vt.std()
    assert tangent(data.isel(device=[0])).vt_power_law == pytest.approx(found.vt[0])


def test_an_exponential_follows_no_power_law():
    assert "no_power_law" in results(sweeps(GRID, 1e-9 * np.exp(8 * GRID)), "power_law")["flags"][0]


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize("at", [0.45, 0.613])
def test_graphene_has_a_minimum_and_no_threshold(polarity, at):
    current = noisy(1e-5 * np.hypot(GRID - at, 0.15), 1e-3)
    letter = "n" if polarity > 0 else "p"
    row = tangent(sweeps(polarity * GRID, polarity * current, polarity * 0.01, polarity=letter))
    assert "ambipolar" in row.flags
    assert np.isnan(row.vt)
    assert row.v_min_current == pytest.approx(polarity * at, abs=0.004)


def test_a_branch_with_an_off_state_keeps_its_threshold():
    row = tangent(sweeps(GRID, ekv(GRID, vt=0.6) + ekv(0.65 - GRID, vt=0.45)))
    assert (row.flags, row.vt) == ("ambipolar", pytest.approx(0.611, abs=0.003))


def test_a_second_rise_is_not_taken_for_the_turn_on():
    current = ekv(GRID, vt=0.2, theta=4) + ekv(GRID, vt=0.9, beta=4e-4)
    assert "second_rise" in tangent(sweeps(GRID, noisy(current, 1e-3))).flags


def behind(ohms, vd):
    """A wide device with half the resistance on each side, solved point by point."""

    def excess(current, vg):
        return ekv(vg - current * ohms / 2, vd - current * ohms, beta=0.03) - current

    current = [brentq(excess, 0, vd / ohms, (vg,), xtol=1e-20) for vg in GRID]
    return sweeps(GRID, noisy(np.array(current), 1e-4), vd)


@pytest.mark.parametrize(("vd", "method"), [(0.05, "max_gm"), (1.5, "sqrt_id")])
def test_a_series_resistance_is_seen_and_corrected(vd, method):
    data, true = behind(120, vd), definitions(ekv, vds=vd)[method]
    plain, fixed = tangent(data), tangent(data.assign_coords(Rsd=("device", [120.0])))
    assert plain.flags == ("series_resistance" if method == "max_gm" else "")
    assert (fixed.flags, fixed.severity) == ("resistance_removed", "note")
    assert abs(fixed.vt - true) < abs(plain.vt - true) / 10


def test_an_impossible_resistance_is_refused():
    row = tangent(behind(120, 0.05).assign_coords(Rsd=("device", [500.0])))
    assert row.flags == "series_resistance;wrong_resistance"


def test_the_y_function_owns_up_to_its_window():
    overdrive = 0.03 * softplus((GRID - 0.3) / 0.03)
    first, second = (
        results(
            sweeps(GRID[:end], (1e-5 * overdrive / (1 + 0.9 * overdrive**2))[:end]), "y_function"
        )
        for end in (120, 200)
    )
    assert abs(first.vt[0] - second.vt[0]) > 0.005
    assert abs(first.vt[0] - second.vt[0]) < 2 * np.hypot(first.vt_sigma[0], second.vt_sigma[0])


@pytest.mark.parametrize(("drift", "flags"), [(0, ""), (0.002, "not_repeatable")])
def test_repeats_are_compared(drift, flags):
    runs = [sweeps(GRID, noisy(ekv(GRID - k * drift), 1e-3, seed=k)) for k in range(5)]
    data = xr.concat(runs, "repeat").assign_coords(repeat=range(5))
    table = to_table(extract(data, "max_gm"))
    assert set(table["flags"]) == {flags}
    assert table.repeat_scatter.values == pytest.approx(table.vt.std())


def test_built_in_recipes_follow_their_definitions():
    vg = GRID[::3] + 0.003 * np.sin(np.arange(len(GRID[::3])))
    (current,) = noisy(ekv(vg), 3e-3)
    fitted = np.array(
        [0, *(np.polyfit(vg[k : k + 3], current[k : k + 3], 1)[0] for k in range(65))]
    )
    central = np.r_[0, (current[2:] - current[:-2]) / (vg[2:] - vg[:-2])]
    expected = {
        "jedec": (fitted.argmax(), fitted, 0),
        "easyexpert": (central.argmax(), central, 0.025),
        "keithley": ((np.diff(current) / np.diff(vg)).argmax() + 1, np.gradient(current, vg), 0),
    }
    for name, (k, gm, half) in expected.items():
        found = tangent(sweeps(vg, current), recipe=name)
        assert found.vt == pytest.approx(vg[k] - current[k] / gm[k] - half, abs=1e-9), name
    with pytest.raises(UsageError, match="jedec, easyexpert, keithley"):
        extract(sweeps(vg, current), recipe="jedek")
