"""A parasitic channel is flagged where it moves Vt, and only there. All curves are simulated."""

import numpy as np
import pytest

from tests.methods.devices import GRID, MODELS, definitions, ekv, noisy, results, sweeps
from vtkit_methods.models import brews

METHODS = ["max_gm", "y_function", "transition", "gm_extrapolation", "gm_id", "constant_current"]


def with_edge(vg, vd=0.05, share=0.01, vt=0.45):
    return noisy(ekv(vg, vd, vt) + share * ekv(vg, vd, vt - 0.3), 5e-4, 10)


def flagged(vg, readings, method="max_gm", vd=0.05, **options):
    found = results(sweeps(vg, readings, vd), method, **options)
    return found["flags"].str.contains("subthreshold_hump")


@pytest.mark.parametrize("points", [40, 200])
@pytest.mark.parametrize("vt", [0.36, 0.5])  # At 0.36 V the sweep starts on the shoulder.
@pytest.mark.parametrize("method", METHODS)
def test_an_early_channel_is_flagged(method, vt, points):
    vg = np.linspace(0, 1.2, points)
    options = {"current": 3e-7} if method == "constant_current" else {}
    assert flagged(vg, with_edge(vg, vt=vt), method, **options).all()


def test_so_it_is_in_saturation():
    assert flagged(GRID, with_edge(GRID, 1.2), "sqrt_id", 1.2).all()


def test_the_second_derivative_is_not_moved():
    found = results(sweeps(GRID, with_edge(GRID)), "second_derivative")
    assert set(found.severity) == {"ok"}
    assert found.vt.mean() == pytest.approx(definitions(ekv)["second_derivative"], abs=1.5e-3)


def test_a_channel_too_weak_to_move_the_tangent_is_not_flagged():
    found = results(sweeps(GRID, with_edge(GRID, share=1e-4)), "max_gm")
    assert set(found.severity) == {"ok"}
    assert found.vt.mean() == pytest.approx(definitions(ekv)["max_gm"], abs=3e-4)


@pytest.mark.parametrize("points", [25, 200])
@pytest.mark.parametrize(("vd", "method"), [(0.05, "max_gm"), (1.2, "sqrt_id")])
def test_one_channel_is_not_flagged(points, vd, method):
    vg = np.linspace(0, 1.2, points)
    clean = [model(vg, vd, phi_t=phi_t) for model in MODELS.values() for phi_t in (0.007, 0.035)]
    clean += [ekv(vg, vd) + leak for leak in (1e-8, 1e-8 * np.exp(-vg / 0.1), 1e-10 * vg)]
    # A charge sheet's slope factor falls along the sweep; the last one never turns on.
    bias = vg, np.full(points, vd), np.zeros(points), np.full(points, 300.0)
    clean += [brews.current(*bias, vfb=v, na=5e23, tox=5e-9, mu0=0.04) for v in (-1, -0.7, 0)]
    current = np.concatenate([noisy(c, noise, 5) for c in clean for noise in (1e-5, 1e-2)])
    assert not flagged(vg, current, method, vd).any()


@pytest.mark.parametrize("vd", [0.02, 0.05, 0.1])
@pytest.mark.parametrize("knee", [0.015, 0.03])
def test_the_joint_of_a_piecewise_model_is_no_second_channel(vd, knee):
    source, drain = (np.maximum(GRID - 0.45 - v, 0) for v in (0, vd))
    tail = 0.1 * knee**2 / (1 + np.exp((0.45 - GRID) / knee))
    current = 1e-3 * ((source**2 - drain**2) / 2 + tail) / (1 + 0.2 * source)
    assert not flagged(GRID, noisy(current, 1e-3, 5), vd=vd).any()
