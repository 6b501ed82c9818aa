"""The shared numerics against numpy, and against noise of known size."""

import numpy as np
import pytest

from tests.methods.devices import GRID, ekv, noisy
from vtkit_core import Curves
from vtkit_methods.numerics import axis, current_at, fit_window, locate, noise, peak, smoothed


@pytest.mark.parametrize("uneven", [0, 0.002])
@pytest.mark.parametrize(("relative", "floor"), [(1e-4, 1e-11), (1e-3, 1e-9), (2e-2, 1e-10)])
def test_noise_is_recovered(relative, floor, uneven):
    vg = GRID + uneven * np.sin(np.arange(len(GRID)))
    found = noise(Curves.from_arrays(vg, noisy(ekv(vg), relative, 100, floor)))
    assert np.median(found.floor * found.top) == pytest.approx(floor, rel=0.2, abs=0)
    assert np.median(found.relative) == pytest.approx(relative, rel=0.15)


@pytest.mark.parametrize("grid", [GRID, GRID**3])
def test_locate_is_a_sorted_search(grid):
    at = np.r_[grid, np.linspace(-1, 2, 500), -np.inf, np.inf]
    expected = np.searchsorted(grid, at)
    assert (locate(grid[None], at) == expected).all()
    assert (locate(np.tile(grid, (len(at), 1)), at) == expected).all()


def test_each_curve_is_fitted_in_its_own_window():
    y, sigma = noisy(np.sin(3 * GRID), 0, 2, floor=0.01), np.tile(0.01 + 0.01 * GRID, (2, 1))
    low, high, at = np.array([[0.1, 0.5], [0.6, 1.2], [0.3, 1.0]])
    fit = fit_window(GRID[None], y, sigma, low, high, 3)
    for row in range(2):
        used = (low[row] <= GRID) & (high[row] >= GRID)
        terms, covariance = np.polyfit(
            GRID[used] - at[row], y[row, used], 3, w=1 / sigma[row, used], cov="unscaled"
        )
        assert fit.at(at, 1)[row] == pytest.approx(terms[2])
        assert fit.sigma(at, 1)[row] == pytest.approx(covariance[2, 2] ** 0.5)


def test_values_between_the_points():
    at, height, at_edge = peak(GRID[None], np.stack([2 - (GRID - 0.3333) ** 2, GRID]))
    assert (at[0], height[0], list(at_edge)) == (pytest.approx(0.3333), pytest.approx(2), [0, 1])
    voltages = np.array([0.2031, 0.4567, 1.3])
    found = current_at(Curves.from_arrays(GRID, [ekv(GRID)] * 3), voltages)
    assert found[:2] == pytest.approx(ekv(voltages[:2]), rel=1e-5, abs=0)
    assert np.isnan(found[2])


def test_the_smoothed_slope_has_an_honest_error():
    curves = Curves.from_arrays(GRID, noisy(ekv(GRID), 1e-3, 20))
    fine, x = smoothed(curves), axis(curves)
    gm = (ekv(x + 1e-6) - ekv(x - 1e-6)) / 2e-6
    assert 0.85 < np.mean(np.abs(fine.slope - gm) < 2 * fine.slope_sigma) < 0.99
