"""What a meter does to a curve is mended, or shows in the error bar. All curves are simulated."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.methods.devices import GRID, MODELS, definitions, ekv, noisy, results, sweeps
from vtkit_core import Check, Curves, Estimate, Findings, Method, extract
from vtkit_core.testing import _added
from vtkit_methods.numerics import diagnose, noise
from vtkit_methods.numerics.diagnosis import defects

TRUE = definitions(ekv)


def meter(current, count=20, relative=5e-4):
    return noisy(current, relative, count)


@pytest.mark.parametrize("points", [50, 200])
@pytest.mark.parametrize("factor", [0, 0.5, 1.1, 3])
def test_a_bad_reading_is_replaced(points, factor):
    vg = np.linspace(0, 1.2, points)
    current = meter(ekv(vg))
    current[np.arange(20), np.linspace(0.4 * points, 0.9 * points, 20).astype(int)] *= factor
    found = results(sweeps(vg, current), "max_gm")
    assert set(found["flags"]) == {"bad_reading"}
    assert set(found.severity) == {"note"}
    assert found.vt.values == pytest.approx(TRUE["max_gm"], abs=1e-3)


@pytest.mark.parametrize(
    ("gain", "flag"), [(1.02, "range_step"), (0.97, "range_step"), (0.7, "glitch")]
)
@pytest.mark.parametrize("method", ["max_gm", "second_derivative"])
def test_a_step_is_taken_out(method, gain, flag):
    clean = ekv(GRID)
    found = results(sweeps(GRID, meter(clean * np.where(clean > 1e-6, gain, 1))), method)
    assert set(found["flags"]) == {flag}
    assert found.vt.median() == pytest.approx(TRUE[method], abs=1.5e-3)


def test_nothing_tells_which_side_of_a_step_is_right():
    clean = ekv(GRID)
    found = results(
        sweeps(GRID, meter(clean * np.where(clean > 1e-6, 1.03, 1))), "constant_current"
    )
    assert (abs(found.vt - TRUE["constant_current"]) < 2.2 * found.vt_sigma).all()


@pytest.mark.parametrize("points", [80, 200])
def test_the_quick_look_passes_over_no_defect(points, monkeypatch):
    vg, random = np.linspace(0, 1.2, points), np.random.default_rng(0)
    current = meter(ekv(vg), 300, 3e-3)
    # From well within the noise to well beyond it: steps at a change of range, and bad readings.
    size = np.linspace(0, 0.15, 150)[:, None]
    current[:150] *= 1 + size * (current[:150] > 1e-6)
    current[150:] *= 1 + size * (np.arange(points) == random.integers(points, size=(150, 1)))
    quick = diagnose(Curves.from_arrays(vg, current))
    monkeypatch.setattr(defects, "_may_be_defect", lambda x, seen, curve, centre: curve >= 0)
    thorough = diagnose(Curves.from_arrays(vg, current))
    assert thorough.step.any()
    assert thorough.bad.any()
    np.testing.assert_allclose(quick.current, thorough.current, rtol=1e-9)


def test_noisy_curves_take_little_memory():
    curves = Curves.from_arrays(GRID, meter(ekv(GRID), 2000, 0.01))
    tracemalloc.start()
    diagnose(curves)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * curves.id.nbytes


@pytest.mark.parametrize("points", [25, 40, 200])
@pytest.mark.parametrize("vd", [0.05, 1.2])
@pytest.mark.parametrize("phi_t", [0.002, 0.007, 0.026])
def test_a_sharp_knee_is_not_mended(points, vd, phi_t):
    vg = np.linspace(0, 1.2, points)
    vt = np.linspace(0.3, 0.6, 30)[:, None]
    clean = np.concatenate([MODELS[m](vg, vd, vt, phi_t=phi_t) for m in ("ekv", "acm", "bsim")])
    found = diagnose(Curves.from_arrays(vg, noisy(clean, 1e-4, len(clean)), vd))
    assert (found.bad.any(axis=1) | found.step.any(axis=1)).sum() < 0.03 * len(clean)


@pytest.mark.parametrize("end", [0, -1])
def test_an_unsettled_end_is_left_out(end):
    current = meter(ekv(GRID))
    current[:, end] += 0.5 * current.max()
    found = results(sweeps(GRID, current), "max_gm")
    assert set(found["flags"]) == {"bad_reading"}
    assert found.vt.values == pytest.approx(TRUE["max_gm"], abs=1e-3)


@pytest.mark.parametrize("method", ["max_gm", "constant_current"])
def test_an_offset_below_zero_is_removed_and_one_above_is_in_the_error_bar(method):
    clean = ekv(GRID)
    below, above = (
        results(sweeps(GRID, meter(clean + k * clean[-1])), method) for k in (-5e-4, 5e-4)
    )
    assert set(below["flags"]) == {"offset_removed"}
    assert below.vt.mean() == pytest.approx(TRUE[method], abs=1e-4)
    assert np.mean(abs(above.vt - TRUE[method]) < 2 * above.vt_sigma) > 0.9


@pytest.mark.parametrize("method", sorted(TRUE.keys() - {"sqrt_id"}))
def test_correlated_noise_widens_the_error_bar(method):
    white = np.random.default_rng(0).standard_normal((300, len(GRID)))
    current = ekv(GRID) * (1 + 3e-3 * lfilter([0.6], [1, -0.8], white))
    found = results(sweeps(GRID, meter(current, 300)), method)
    error = found.vt - TRUE[method]
    assert np.mean(abs(error) < 2 * found.vt_sigma) > 0.8
    assert found.vt_sigma.median() < 2.5 * np.sqrt(np.mean(error**2))


def test_gate_noise_is_recovered():
    jitter = 1e-4 * np.random.default_rng(0).standard_normal((50, len(GRID)))
    found = noise(Curves.from_arrays(GRID, ekv(GRID + jitter)))
    assert np.median(found.gate) == pytest.approx(1e-4, rel=0.25)


def test_zeros_from_rounding_give_no_swing():
    vg = np.linspace(0, 5, 26)
    found = results(sweeps(vg, np.round(ekv(vg, 5, 1.2, theta=0), 5), 5), "sqrt_id").iloc[0]
    assert np.isnan(found.swing)
    assert found.i_noise == pytest.approx(1e-5 / np.sqrt(12), rel=0.05)


def test_a_method_of_a_plugin_gets_the_mended_curve_and_the_doubt_of_a_check():
    def spike(curves):
        outputs = np.stack([curves.id[:, 150], curves.readings[:, 150]])
        return Estimate(outputs[0] / outputs[1], np.full(len(curves), 0.3))

    current = ekv(GRID) * np.where(np.arange(len(GRID)) == 150, 2, 1)
    doubt = Check("doubt", "", lambda curves: Findings(sigma=np.full(len(curves), 0.4)))
    with _added("methods", Method("spike", "", spike)), _added("checks", doubt):
        found = extract(sweeps(GRID, current), "spike")
    assert (found.vt.item(), found.vt_sigma.item()) == pytest.approx((0.5, 0.5), rel=1e-3)
