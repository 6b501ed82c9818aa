"""The checks name the right fault, and stay quiet without one. All curves are simulated."""

import numpy as np
import pytest

from tests.methods.devices import (
    GRID,
    MODELS,
    PHI_T,
    definitions,
    ekv,
    ldmos,
    noisy,
    results,
    sweeps,
)
from vtkit_core import extract

GOOD = ekv(GRID)


@pytest.mark.parametrize(
    ("flag", "current"),
    [
        ("open_circuit", 0 * GOOD),
        ("short_circuit", 1e-3 + GOOD),
        ("no_turn_on", 2e-10 + 0 * GOOD),
        ("always_on", ekv(GRID, vt=-0.5)),
        ("high_off_current", GOOD + 0.01 * GOOD[-1]),
        ("ends_below_threshold", ekv(GRID, vt=1.4)),
        ("noise_floor", GOOD / GOOD[-1] * 4e-11),
        ("compliance", np.minimum(GOOD, 5e-6)),
        ("erratic_contact", GOOD * np.where(GRID > 0.8, 0.5, 1)),
        ("glitch", GOOD * np.where(GRID > 0.8, 1.06, 1)),
    ],
)
def test_each_fault_has_its_name(flag, current):
    found = results(sweeps(GRID, noisy(current, 1e-3, 10)), "constant_current")
    assert all(flag in flags.split(";") for flags in found["flags"])


@pytest.mark.parametrize("points", [30, 200, 2000])
@pytest.mark.parametrize("relative", [0, 1e-3, 1e-2])
def test_good_curves_are_left_alone(points, relative):
    vg = np.linspace(0, 1.2, points)
    current = np.concatenate([noisy(model(vg), relative, 25) for model in MODELS.values()])
    assert (results(sweeps(vg, current), "constant_current")["flags"] != "").mean() <= 0.01


@pytest.mark.parametrize(
    ("flag", "current"),
    [("compliance", np.minimum(GOOD, 6e-6)), ("bad_reading", GOOD * np.where(GRID < 1.2, 1, 1.07))],
)
def test_a_spoilt_end_is_left_out(flag, current):
    whole, cut = results(sweeps(GRID, [GOOD, current]), "max_gm").itertuples()
    assert cut.vt == pytest.approx(whole.vt, abs=1e-4)
    assert cut.flags == flag


@pytest.mark.parametrize("relative", [0, 1e-3, 1e-2])
def test_gradual_saturation_is_not_compliance(relative):
    vg = np.linspace(0, 45, 451)
    found = results(sweeps(vg, noisy(ldmos(vg), relative, 30), 0.1), "max_gm")
    assert list(found["flags"]) == [""] * 30


def test_gate_leakage_is_told_from_a_noisy_gate_range():
    gate = [1e-6 * GRID**3, 1e-9 * GRID**3, noisy(0 * GRID, 0, floor=2e-6)[0]]
    found = results(sweeps(GRID, [GOOD] * 3, Ig=gate), "max_gm")
    assert list(found["flags"]) == ["gate_leakage", "", ""]


def test_swing_and_the_on_and_off_currents():
    vg = np.linspace(-0.3, 1.2, 151)
    found = results(sweeps(vg, noisy(ekv(vg), 1e-3, floor=1e-15)), "max_gm").iloc[0]
    assert found.swing == pytest.approx(1.3 * PHI_T * np.log(10), rel=0.01)
    assert (found.i_on, found.i_off) == pytest.approx((ekv(1.2), ekv(0.0)), rel=0.01, abs=0)


def test_the_swing_is_not_steepened_by_an_offset_or_a_tied_drain():
    vg, true = GRID[1:], 1.3 * PHI_T * np.log(10)
    offset = results(sweeps(vg, ekv(vg) - 2e-11), "constant_current")
    diode = sweeps(vg, ekv(vg, vg), np.nan).assign_coords(Vd_actual=("Vg", vg))
    assert true < offset.swing[0] < 1.05 * true
    assert results(diode, "constant_current").swing[0] == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize(("vd", "method"), [(0.05, "max_gm"), (0.1, "max_gm"), (1.2, "sqrt_id")])
def test_the_default_method_suits_the_region(vd, method):
    vt = extract(sweeps(GRID, ekv(GRID, vd), vd)).vt.squeeze().dropna("method")
    assert set(vt.method.values) == {method, "constant_current"}


@pytest.mark.parametrize("points", [5, 6, 8, 13, 40])
@pytest.mark.parametrize("own_grids", [False, True])
def test_nonsense_gives_no_error_and_no_plain_number(points, own_grids):
    random, shape = np.random.default_rng(points), (30, points)
    vg = np.linspace(0, 1.2, points)
    overflow = np.where(np.arange(points) == random.integers(1, points, (30, 1)), 9.9e99, ekv(vg))
    nonsense = [1e-12 * random.standard_normal(shape), np.ones(shape), overflow, 1e-200 * overflow]
    data = sweeps(vg, np.concatenate(nonsense))
    if own_grids:
        data.coords["Vg_actual"] = ("device", "Vg"), vg + random.uniform(0, 1e-3, (120, points))
    found = extract(data, [*definitions(ekv), "y_function"])
    assert not any("failed" in flags or not flags for flags in found.flags.values.ravel())


@pytest.mark.parametrize("part", [1e-8, 1e-5, 1e-4, 1e-3, 4e-3])
def test_a_negative_offset_does_not_move_sqrt_id_unseen(part):
    vg = np.linspace(0, 3.3, 200)
    current = ekv(vg, 3.3)
    found = results(sweeps(vg, noisy(current - part * current[-1], 1e-4, 10), 3.3), "sqrt_id")
    right = np.abs(found["vt"] - definitions(ekv, 0, 3.3, 3.3)["sqrt_id"]) < 3e-3
    flagged = found["flags"].str.contains("high_off_current")
    assert (right | flagged).all()
    assert part > 1e-5 or not flagged.any()
