"""Which results make a series, and what the user is told about the rest."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.methods.trends.tables import fitted, names, results
from vtkit_core import Law, UsageError, VtkitError, VtkitWarning, hookimpl, track
from vtkit_core.plugins import using

KELVIN = np.array([250.0, 300, 350, 400])
LINE = 0.7 - 1e-3 * KELVIN
SECONDS = np.array([0.0, 10, 100, 1e3, 1e4])
AGED = 4e-3 * SECONDS**0.2


@pytest.mark.parametrize(
    ("label", "values"),
    [
        ("device", ["a", "b"]),
        ("method", ["max_gm", "sqrt_id"]),
        ("polarity", ["n", "p"]),
        ("direction", ["forward", "reverse"]),
        ("Vd", [0.05, 0.1]),
        ("Vd", [0.001, 0.002]),
        ("Vb", [0.0, -0.01]),
        ("Vb", [0.0, np.nan]),
        ("Vs", [0.0, 0.02]),
        ("dose", [0.0, 1e4]),
        ("W", [1e-6, 2e-6]),
        ("wafer", ["1", "2"]),
        ("x", [1.0, 2.0]),
        ("light", ["on", "off"]),
        ("stress_voltage", [2.0, 2.2]),
    ],
)
def test_nothing_that_differs_is_pooled(label, values):
    table = results([LINE, 2 * LINE], T=KELVIN, **{label: np.array(values)[:, None]})
    slopes = fitted(table, "T").loc["slope"]
    assert slopes["value"].tolist() == approx([-1e-3, -2e-3])
    assert slopes[label].tolist() == approx(values, nan_ok=True)


def test_a_label_may_be_spelled_as_in_the_pattern():
    assert fitted(results(LINE, T=KELVIN), "temp").loc["slope", "unit"] == "V/K"


def test_pooling_on_request():
    table = results([LINE, LINE + 1e-3], T=KELVIN, device=[["a"], ["b"]])
    slope = fitted(table, "T", pool="device").loc["slope"]
    assert (slope["value"], slope["points"]) == (approx(-1e-3), 8)
    assert (slope["device"], slope["flags"]) == ("", "devices_pooled")


def test_read_back_values_are_one_setting():
    table = results(LINE, T=KELVIN, Vd=[0.04998, 0.05003, 0.05, 0.05001], Vb=[1e-5, 0, -2e-5, 0])
    assert fitted(table, "T").loc["slope", "points"] == 4


def test_a_drain_bias_of_half_the_thermal_voltage_is_one_setting():
    assert fitted(results(LINE, T=KELVIN, Vd=KELVIN * 43.09e-6), "T").loc["slope", "points"] == 4


def test_a_label_that_follows_the_steps_does_not_split_them_but_is_mentioned():
    with pytest.warns(VtkitWarning, match="differ in date are fitted together"):
        found = track(results(LINE, T=KELVIN, date=["mon", "tue", "wed", "thu"]), "T")
    assert found.parameters["points"].tolist() == [4, 4]


def test_invalid_results_are_left_out_and_counted():
    table = results(
        LINE + np.array([0.2, 0, 0, 0]), T=KELVIN, flags=["wrong_region", "", "", "compliance"]
    )
    with pytest.warns(VtkitWarning, match=r"1 of 4 results are invalid .*\(wrong_region 1\)"):
        found = track(table, "T")
    assert found.parameters["value"][0] == approx(-1e-3)
    assert found.parameters["flags"][0] == "compliance;points_left_out"
    assert found.points["delta_vt"].tolist() == approx([np.nan, 0, -0.05, -0.1], nan_ok=True)
    with pytest.raises(VtkitError, match="no result is valid"):
        track(table.assign(flags="wrong_region"), "T")


def test_the_shift_is_from_the_least_x_in_any_order_and_the_input_is_untouched():
    table = results(LINE[::-1], T=KELVIN[::-1])
    before = table.copy()
    assert track(table, "T").points["delta_vt"].tolist() == approx([-0.15, -0.1, -0.05, 0])
    pd.testing.assert_frame_equal(table, before)


def test_repeats_make_one_point_and_are_flagged_if_they_disagree():
    close = results([LINE - 1e-4, LINE + 1e-4], T=KELVIN, repeat=[[0], [1]])
    assert fitted(close, "T").loc["slope", ["points", "flags"]].tolist() == [4, ""]
    apart = results([LINE, LINE + 0.03], T=KELVIN, repeat=[[0], [1]])
    assert "repeats_disagree" in fitted(apart, "T").loc["slope", "flags"]


@pytest.mark.parametrize(
    ("labels", "over", "remedy"),
    [
        ({"T": np.nan}, "T", "no result has a value of T.*pattern=.*manifest="),
        ({}, "dose", "no result has a value of dose.*pattern=.*manifest="),
        ({}, "T", "another T.*pattern=.*manifest="),
        ({"T": KELVIN, "device": list("abcd")}, "T", "same transistor.*pattern=.*manifest="),
        ({"T": KELVIN, "Vd": [0.05, 0.1, 0.15, 0.2]}, "T", "differs in Vd.*pool=.Vd"),
        ({}, "Vds", "Did you mean V[ds]"),
    ],
)
def test_with_nothing_to_track_the_message_shows_the_way(labels, over, remedy):
    with pytest.raises(UsageError, match=remedy):
        track(results(LINE, **labels), over)


def test_a_device_with_one_point_is_mentioned():
    table = pd.concat([results(LINE, T=KELVIN), results([0.4], device="lonely")])
    with pytest.warns(VtkitWarning, match="1 of 2 series have only one T.*lonely"):
        track(table, "T")


def test_where_takes_units_and_globs():
    table = results(LINE, T=KELVIN, device=[["a1"], ["a2"], ["b"]])
    found = fitted(table, "T", where={"device": "a*", "T": "250K,76.85C"}).loc["slope"]
    assert (found["device"].tolist(), found["points"].tolist()) == (["a1", "a2"], [2, 2])
    with pytest.raises(UsageError, match=r"no result has Vd=1\. Choose from: 0\.05"):
        track(table, "T", where={"Vd": "1"})


def test_a_reference_device_takes_out_the_common_drift():
    drift = np.array([0, 3, -2, 4, 1]) * 1e-3
    table = results(
        [0.4 + AGED + drift, 0.41 + drift], device=[["dut"], ["ref"]], stress_time=SECONDS
    )
    found = track(table, "stress_time", reference="ref")
    assert set(found.parameters["device"]) == {"dut"}
    assert found.parameters["value"][0] == approx(0.2, rel=1e-4)
    assert found.points["delta_vt"][:5].tolist() == approx(AGED)
    gap = fitted(table.drop(index=7), "stress_time", reference="ref").loc["exponent"]
    assert (gap["value"], gap["flags"]) == (approx(0.2, rel=1e-4), "points_left_out")


def test_a_reference_that_lacks_the_first_step_gives_no_false_shift():
    drift = np.array([0, 3, -2, 4, 1]) * 1e-3
    table = results([0.4 + AGED + drift, drift], device=[["dut"], ["ref"]], stress_time=SECONDS)
    assert (
        "no_fresh_state"
        in fitted(table.drop(index=5), "stress_time", reference="ref")["flags"].iloc[0]
    )


def test_a_device_that_moves_the_other_way_is_fitted_and_flagged():
    table = results(
        -0.4 - np.outer([1, 1.1, -0.5, 0.9], AGED),
        device=names(4),
        stress_time=SECONDS,
        polarity="p",
    )
    found = fitted(table, "stress_time").loc["amplitude"]
    assert found["value"].tolist() == approx([-4e-3, -4.4e-3, 2e-3, -3.6e-3], rel=1e-4)
    assert found["flags"].tolist() == ["", "", "opposite_shift", ""]


def test_the_fresh_state_is_assumed_or_missed_aloud():
    table = results(0.4 + AGED, stress_time=np.where(SECONDS, SECONDS, np.nan))
    found = fitted(table, "stress_time").loc["exponent"]
    assert (found["value"], found["flags"]) == (approx(0.2, rel=1e-4), "assumed_fresh")
    assert "no_fresh_state" in fitted(table[1:], "stress_time").loc["exponent", "flags"]


def test_a_drifting_room_is_one_series_with_a_flag():
    table = results(0.4 + AGED, stress_time=SECONDS, T=[295.0, 296, 299, 297, 294])
    found = fitted(table, "stress_time").loc["exponent"]
    assert (found["points"], found["flags"]) == (5, "temperature_varies")


@pytest.mark.parametrize(
    ("over", "labels"),
    [
        ("dose", {"dose": [0, 1e4, 2e4, 4e4, 4e4], "anneal": ["", "", "", "", "24h"]}),
        ("dose", {"dose": [0, 1e4, 2e4, 4e4, 4e4], "anneal_time": [0.0, 0, 0, 0, 86400]}),
        ("dose", {"dose": [0, 1e4, 2e4, 4e4, 4e4], "step": [*["beam"] * 4, "annealed"]}),
        ("dose", {"dose": [np.nan, 1e4, 2e4, 4e4, np.nan], "source": [*"abcd", "anneal/e"]}),
        ("step", {"step": ["0rad", "1Mrad", "2Mrad", "4Mrad", "annealing"]}),
        ("step", {"step": ["c1", "c1_1Mrad", "c1_20kGy", "c1_4Mrad", "c1_4Mrad_annealed"]}),
    ],
)
def test_annealing_is_kept_apart_from_the_doses(over, labels):
    with pytest.warns(VtkitWarning, match="after annealing"):
        found = track(results([0.5, 0.49, 0.48, 0.46, 0.47], **labels), over)
    values = found.parameters.set_index("parameter")["value"]
    assert values[["exponent", "amplitude", "recovered_fraction"]].tolist() == approx(
        [1, -1e-6, 0.25], rel=1e-4
    )
    assert found.points["delta_vt"].tolist() == approx([0, -0.01, -0.02, -0.04, -0.03])


def test_a_plugin_law_runs_and_a_broken_one_is_named():
    laws = [
        Law("root", "", lambda s: s.fit(lambda x: [1, x**0.5]).trend(vt0="V", gain="V")),
        Law("broken", "", lambda series: 1 / 0),
    ]
    plugin = SimpleNamespace(vtkit_laws=hookimpl(lambda: laws))
    with using(plugin, "lab"), pytest.warns(VtkitWarning, match="broken of lab.*ZeroDivision"):
        found = track(results(0.01 * KELVIN**0.5, T=KELVIN), "T", ["root", "broken"])
    assert found.parameters["value"][1] == approx(0.01)
    assert found.parameters["flags"].tolist() == ["", "", "law_failed"]
