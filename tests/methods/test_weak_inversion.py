"""The gate-sweep methods of weak and moderate inversion, on simulated curves."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.methods import devices, siebel
from tests.methods.devices import GRID, PHI_T, noisy
from vtkit_core.curves import Curves
from vtkit_core.errors import UsageError
from vtkit_methods.threshold.classical import to_classical, to_current_based
from vtkit_methods.threshold.log_second_derivative import steepest_ratio
from vtkit_methods.threshold.weak_inversion import METHODS

BY_NAME = {method.name: method for method in METHODS}
GATE = [method.name for method in METHODS if method.sweep == "gate"]
VT, N, BETA = 0.42, 1.25, 3e-4
I_SPEC = N * BETA * PHI_T**2 / 2
WIDTH = N * PHI_T


def run(name, curves, **options):
    method = BY_NAME[name]
    with np.errstate(all="ignore"):
        return method.run([curves], **options)[0] if method.pools else method.run(curves, **options)


def raised(estimate, row=0):
    return {flag.name for flag, where in estimate.flags.items() if where[row]}


def ideal_current(vgs, vds=0.05, **parameters):
    return devices.acm(vgs, vds, **{"vt": VT, "n": N, "beta": BETA, "theta": 0} | parameters)


def ideal(vds=0.05, vgs=GRID, **labels):
    """The ACM transistor with constant n and mobility, for which every method has a closed form."""
    return Curves.from_arrays(vgs, ideal_current(vgs, vds), vds, **labels)


def gate_voltage(q):
    return VT + WIDTH * (q - 1 + np.log(q))


@pytest.mark.parametrize("vds", [0.002, PHI_T / 2, 0.05, 0.1, 1.2, GRID + 1e-9])
def test_gm_id_recovers_the_acm_parameters_at_any_drain_bias(vds):
    found = run("gm_id", ideal(vds))
    assert found.vt[0] == pytest.approx(VT, abs=0.4e-3)
    assert found.outputs["i_spec"][0] == pytest.approx(I_SPEC, rel=0.01)
    assert found.outputs["slope_factor"][0] == pytest.approx(N, rel=0.002)
    assert not raised(found)


def test_the_plain_half_is_where_the_two_charges_sum_to_two():
    def excess(q):
        return q + devices.charge(q - 1 + np.log(q) - 0.05 / PHI_T) - 2

    found = run("gm_id", ideal(0.05), ratio=0.5)
    assert found.vt[0] == pytest.approx(gate_voltage(brentq(excess, 1, 2)), abs=0.2e-3)
    assert found.outputs["i_spec"][0] == pytest.approx(I_SPEC, rel=0.01)


def test_subthreshold_follows_the_weak_inversion_law_beyond_the_sweep():
    at_vt = 2 * I_SPEC * np.e * (1 - np.exp(-0.05 / PHI_T))  # Siebel's (13)
    curves = ideal(vgs=GRID / 2.5, aspect=50)
    assert curves.id.max() < 50 * 100e-9
    expected = VT + WIDTH * np.log(50 * 100e-9 / at_vt)
    assert run("subthreshold", curves).vt[0] == pytest.approx(expected, abs=0.4e-3)
    assert run("subthreshold", curves, current=at_vt).vt[0] == pytest.approx(VT, abs=0.4e-3)


@pytest.mark.parametrize("deviation", [0.05, 0.3])
def test_match_point_is_where_the_charge_bends_the_current(deviation):
    # In saturation Id = Is·q·(q + 2); the tangent lies three decades below the knee at 3·Is.
    foot = np.sqrt(1.003) - 1

    def excess(q):
        line = 0.003 * np.exp((gate_voltage(q) - gate_voltage(foot)) / WIDTH / (1 + foot / 2))
        return q * (q + 2) / line - 1 + deviation

    found = run("match_point", ideal(1.2), deviation=deviation)
    assert found.vt[0] == pytest.approx(gate_voltage(brentq(excess, foot, 2)), abs=0.2e-3)


def test_the_steepest_fall_lies_at_the_ratios_that_cheng_gives():
    assert steepest_ratio(np.array([1e-3, 40])) == pytest.approx([2 / 3, 0.72], abs=0.003)


@pytest.mark.parametrize("form", ["derivative", "ratio"])
@pytest.mark.parametrize("vds", [0.001, 0.05, 1.2])
def test_log_second_derivative_matches_brute_force(form, vds):
    fine = np.arange(0.3, 0.5, 1e-4)
    expected = fine[1 + np.diff(np.log(ideal_current(fine, vds)), 2).argmin()]
    found = run("log_second_derivative", ideal(vds), form=form)
    assert found.vt[0] == pytest.approx(expected, abs=0.4e-3)


def test_adjusted_current_gives_the_ekv_threshold_at_every_drain_bias():
    curves = ideal(np.array([[0.01], [0.05], [0.1], [1.2]]), family=0)
    expected = VT - WIDTH * (1 - np.log(2))
    assert run("adjusted_current", curves).vt == pytest.approx(expected, abs=0.15e-3)
    found = run("adjusted_current", curves, i_spec=I_SPEC)
    assert found.outputs["id_at_vt"][-1] == pytest.approx(0.608 * 4 * I_SPEC, rel=1e-3)


PROCESS = {"mu0": siebel.MOBILITY, "tox": 4.5e-9, "na": siebel.DOPING}
TEXTBOOK = siebel.FLAT_BAND + 2 * siebel.PHI_F + siebel.GAMMA * np.sqrt(2 * siebel.PHI_F)


@pytest.mark.parametrize("vds", [0.013, 1.0])
@pytest.mark.parametrize(("options", "tolerance"), [(PROCESS, 0.5e-3), ({}, 8e-3)])
def test_quasi_constant_current_finds_the_textbook_threshold(vds, options, tolerance):
    curves = Curves.from_arrays(GRID, siebel.acm(GRID, vds), vds, temperature=siebel.TEMPERATURE)
    found = run("quasi_constant_current", curves, **options)
    assert found.vt[0] == pytest.approx(TEXTBOOK, abs=tolerance)


def test_conversion_to_and_from_the_classical_threshold():
    n = siebel.slope_factor(0.3865)
    assert to_classical(0.3865, n, siebel.TEMPERATURE) == pytest.approx(TEXTBOOK, abs=0.5e-3)
    both = to_current_based([TEXTBOOK, -TEXTBOOK], n, siebel.TEMPERATURE, ["n", "p"])
    assert both == pytest.approx([0.3865, -0.3865], abs=0.5e-3)
    assert np.isnan(to_classical(0.4, 1.0))
    for vt, polarity in ((0.4, "pmos"), (-0.4, None)):
        with pytest.raises(UsageError, match="polarity"):
            to_classical(vt, n, polarity=polarity)


def test_conversion_from_the_command_line(vtkit):
    common = ("--slope-factor", siebel.slope_factor(0.3865), "--temperature", "27C")
    there = vtkit("classical", "--vt", "386.5m", "--vt", "1.3865", *common).out.split()
    assert [float(vt) for vt in there] == pytest.approx([TEXTBOOK, TEXTBOOK + 1], abs=0.5e-3)
    back = vtkit("classical", "--vt", -TEXTBOOK, "--polarity", "p", "--reverse", *common)
    assert float(back.out) == pytest.approx(-0.3865, abs=0.5e-3)
    for wrong, remedy in ((("0.4", "1"), "gm_id"), (("-0.4", "1.2"), "polarity")):
        refused = vtkit("classical", "--vt", wrong[0], "--slope-factor", wrong[1])
        assert (refused.status, refused.out) == (2, "")
        assert remedy in refused.err


def test_specific_current_takes_is_from_the_lowest_drain_bias_of_its_own_family():
    # Velocity saturation, say, has taken a fifth of the saturated current.
    saturated = Curves.from_arrays(GRID, [0.8 * ideal_current(GRID, 1.2)] * 2, 1.2, family=[4, 9])
    linear = ideal(0.02, GRID[::2], family=4)
    with np.errstate(all="ignore"):
        found, _ = BY_NAME["specific_current"].run([saturated, linear])
    assert found.outputs["i_spec"] == pytest.approx([I_SPEC, 0.8 * I_SPEC], rel=0.01)
    assert found.vt == pytest.approx([gate_voltage(np.sqrt(1 + 3 / 0.8) - 1), VT], abs=0.4e-3)


def test_a_curve_with_a_bad_contact_does_not_lend_its_specific_current():
    currents = ideal_current(GRID, np.array([[0.05], [1.2]]))
    currents[0, 70:] *= 0.5
    curves = Curves.from_arrays(GRID, currents, [[0.05], [1.2]], family=0)
    found = run("specific_current", curves)
    assert found.vt[1] == pytest.approx(VT, abs=0.4e-3)
    assert not raised(found, 1)


@pytest.mark.parametrize("temperature", [233.0, 398.0])
def test_specific_current_follows_temperature(temperature):
    warmer = temperature / 300
    current = ideal_current(GRID, 1.2, beta=4 * BETA * warmer**-1.5, phi_t=PHI_T * warmer)
    curves = Curves.from_arrays(GRID, current, 1.2, temperature=temperature, aspect=4)
    for options in ({}, {"isq": I_SPEC, "t_ref": 300.0}, {"i_spec": 4 * I_SPEC, "t_ref": 300.0}):
        found = run("specific_current", curves, **options)
        assert found.vt[0] == pytest.approx(VT, abs=0.5e-3)
        assert not raised(found)
    assert raised(run("specific_current", curves, isq=I_SPEC)) == {"fixed_i_spec"}


def test_a_specific_current_that_cannot_be_right_is_flagged():
    assert raised(run("specific_current", ideal(1.2), i_spec=I_SPEC / 10)) == {"i_spec_mismatch"}
    assert "level_not_reached" in raised(run("specific_current", ideal(1.2), i_spec=1.0))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("specific_current", {"mu0": 0.03}, "all three"),
        ("specific_current", PROCESS | {"mu0": 264.0}, "m²/Vs"),
        ("specific_current", PROCESS | {"na": 2.3e17}, "1/m³"),
        ("specific_current", PROCESS | {"tox": 4.5}, "4.5nm"),
        ("specific_current", {"isq": 1e-7, "i_spec": 1e-7}, "one way"),
        ("specific_current", {"t_ref": 300.0}, "one of those"),
        ("gch_id", {"slope_factor": 0.8}, "at least 1"),
        ("gm_id", {"ratio": 50.0}, "0.5"),
        ("match_point", {"deviation": 5.0}, "0.05"),
    ],
)
def test_bad_options_are_explained(name, options, words):
    with pytest.raises(UsageError, match=words):
        run(name, ideal(), **options)


@pytest.mark.parametrize("relative", [1e-3, 3e-3, 1e-2])
@pytest.mark.parametrize(
    ("model", "vds"), [(devices.ekv, 0.05), (devices.acm, 1.0), (devices.bsim, 0.05)]
)
def test_the_error_bars_cover_the_noise_free_value(model, vds, relative):
    cases = [(name, {}) for name in GATE] + [("log_second_derivative", {"form": "ratio"})]
    clean = Curves.from_arrays(GRID, model(GRID, vds), vds)
    curves = Curves.from_arrays(GRID, noisy(model(GRID, vds), relative, 1000), vds)
    for name, options in cases:
        found = run(name, curves, **options)
        error = found.vt - run(name, clean, **options).vt
        covered = np.abs(error) < 2 * found.sigma
        assert covered.mean() >= 0.9, (name, covered.mean())
        assert np.nanmedian(found.sigma) < 1.7 * np.sqrt(np.nanmean(error**2)), name
        flagged = np.any(list(found.flags.values()), axis=0)
        assert flagged.mean() < 0.01, name


@pytest.mark.parametrize("name", GATE)
def test_nothing_is_a_fixed_number_of_volts(name):
    """The same curve stretched to 72 V and moved into depletion; n takes up the stretch."""
    vgs = 60 * GRID - 40
    found = run(name, Curves.from_arrays(vgs, ideal().id))
    if name == "quasi_constant_current":  # Its definition depends on n.
        expected = 60 * gate_voltage(1 - 1 / (60 * N)) - 40
        assert found.vt[0] == pytest.approx(expected, abs=0.02)
    else:
        assert found.vt[0] == pytest.approx(60 * run(name, ideal()).vt[0] - 40, abs=1e-3)
    assert not raised(found)


@pytest.mark.parametrize("points", [30, 61, 10_000])
def test_any_number_of_uneven_steps(points):
    steps = np.random.default_rng(1).uniform(0.6, 1.4, points)
    vgs = 1.2 * (np.cumsum(steps) - steps[0]) / steps[1:].sum()
    curves = Curves.from_arrays(vgs, noisy(ideal_current(vgs), 1e-3, 3))
    for name in GATE:
        found, expected = run(name, curves), run(name, ideal()).vt[0]
        assert (np.abs(found.vt - expected) < 3.5 * found.sigma + 1e-4).all(), name
    assert run("gm_id", curves).vt == pytest.approx(VT, abs=2e-3)


@pytest.mark.parametrize("name", GATE)
def test_a_result_does_not_depend_on_the_other_curves(name):
    good = noisy(devices.bsim(GRID), 3e-3)
    others = [np.zeros(200), np.ones(200), -good[0], good[0, ::-1], devices.ekv(GRID, n=3)]
    alone = run(name, Curves.from_arrays(GRID, good))
    among = run(name, Curves.from_arrays(GRID, [*others, good[0]]))
    assert (among.vt[-1], among.sigma[-1]) == pytest.approx((alone.vt[0], alone.sigma[0]), rel=1e-6)
    assert np.isnan(among.vt[:4]).all()


@pytest.mark.parametrize("name", GATE)
def test_the_construction_lies_on_the_curve_that_is_drawn(name):
    curves, trace = ideal(1.2), BY_NAME[name].trace
    with np.errstate(all="ignore"):
        drawn = trace(curves) if trace else curves.id
    found = run(name, curves)
    made = found.construction
    assert np.interp(made.x, GRID, drawn[0]) == pytest.approx(made.y, rel=0.005)
    if name == "subthreshold":
        assert made.y + made.slope * (found.vt - made.x) == pytest.approx(-7)
    elif name != "match_point":
        assert made.x == found.vt


WITHOUT_WEAK_INVERSION = {
    "starts near threshold": (GRID + 0.36, ideal_current(GRID + 0.36)),
    "high noise floor": (GRID, noisy(ideal_current(GRID), 1e-3, floor=1e-8)),
    "leakage plateau": (GRID, ideal_current(GRID) + 5e-8),
    "square law": (GRID, noisy(1e-4 * np.maximum(GRID - 0.4, 0) ** 2, 1e-3)),
    "level 1": (GRID, 1e-5 * np.maximum(GRID - 0.4, 0) + 1e-14),
}


@pytest.mark.parametrize("case", WITHOUT_WEAK_INVERSION)
@pytest.mark.parametrize("name", GATE)
def test_no_value_without_weak_inversion(name, case):
    found = run(name, Curves.from_arrays(*WITHOUT_WEAK_INVERSION[case]))
    assert "no_weak_inversion" in raised(found)
    assert np.isnan(found.vt[0])


@pytest.mark.parametrize("spoil", ["start", "leakage", "floor", "offset"])
def test_a_spoiled_peak_is_either_harmless_or_flagged(spoil):
    flagged = []
    for size in np.geomspace(1e-12, 3e-8, 16):
        vgs = GRID + (WIDTH * np.log(size / 5.7e-7) + VT) * (spoil == "start")
        shift = {"leakage": size, "offset": -size}.get(spoil, 0)
        current = noisy(ideal_current(vgs) + shift, 1e-3, floor=size if spoil == "floor" else 1e-13)
        found = run("gm_id", Curves.from_arrays(vgs, current))
        flagged.append(bool(raised(found)))
        assert flagged[-1] or abs(found.vt[0] - VT) < 4e-3 + 2 * found.sigma[0], size
    assert not any(flagged[:4])
    assert flagged[-1]


@pytest.mark.parametrize("factor", [0.0, 0.5, 1.1, 3.0])
def test_a_lone_wild_reading_is_passed_over(factor):
    currents = noisy(ideal_current(GRID), 1e-3, 50)
    currents[np.arange(50), 30 + np.arange(50)] *= factor
    found = run("gm_id", Curves.from_arrays(GRID, currents))
    assert found.vt == pytest.approx(VT, abs=1.5e-3)


def test_an_unsettled_first_reading_is_passed_over():
    current = ideal_current(GRID + 0.2)
    current[0] /= 5
    found = devices.results(devices.sweeps(GRID + 0.2, current), "gm_id").iloc[0]
    assert (found.vt, found["flags"]) == (pytest.approx(VT, abs=1e-3), "bad_reading")


def test_a_step_in_weak_inversion_is_flagged():
    current = ideal_current(GRID) * np.where(GRID > 0.26, 1.08, 1)
    assert "glitch" in raised(run("gm_id", Curves.from_arrays(GRID, noisy(current, 1e-3))))


@pytest.mark.parametrize(("lead", "share"), [(0.2, 0.01), (0.3, 0.01), (0.25, 0.3)])
@pytest.mark.parametrize("name", GATE)
def test_a_hump_or_a_shoulder_is_flagged(name, lead, share):
    edge_channel = ideal_current(GRID, vt=VT - lead, beta=BETA * share)
    curves = Curves.from_arrays(GRID, noisy(ideal_current(GRID) + edge_channel, 1e-3))
    assert "subthreshold_hump" in raised(run(name, curves))


@pytest.mark.parametrize("name", sorted(set(GATE) - {"subthreshold", "match_point"}))
def test_a_sweep_that_ends_in_weak_inversion_gives_no_clean_value(name):
    found = run(name, ideal(vgs=GRID / 4))
    assert raised(found) & {"level_not_reached", "peak_at_edge"}


@pytest.mark.parametrize("name", [name for name in GATE if name.endswith(("_id", "_current"))])
def test_methods_that_rest_on_phi_t_doubt_the_temperature(name):
    assert "cryogenic" in raised(run(name, ideal(temperature=77)))
    assert "not_thermal" in raised(run(name, ideal(temperature=400)))
