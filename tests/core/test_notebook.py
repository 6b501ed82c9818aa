"""Arrays and DataFrames in Python. The curves are simulated."""

import pickle
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import vtkit_core
from vtkit_core import (
    Estimate,
    Method,
    Option,
    ReadError,
    UsageError,
    VtkitWarning,
    extract,
    hookimpl,
    threshold,
)
from vtkit_core.plugins import using
from vtkit_core.testing import check_method

pytestmark = pytest.mark.filterwarnings("error::vtkit_core.VtkitWarning")
VG = np.linspace(0, 1.2, 121)


def current(vt=0.45):
    overdrive = 0.04 * np.logaddexp(0, (VG - vt) / 0.04)
    return 1e-5 * overdrive / (1 + 0.2 * overdrive)


def tangent(vt=0.45):
    gm = np.gradient(current(vt), VG)
    return VG[gm.argmax()] - current(vt)[gm.argmax()] / gm.max() - 0.025


@pytest.mark.parametrize(
    ("vg", "id", "vd", "sign"),
    [
        (VG, current(), 0.05, 1),
        (list(VG), list(current()), "50 mV", 1),
        (VG[::-1], current()[::-1], 0.05, 1),
        (-VG, -current(), -0.05, -1),
        (-VG, current(), -0.05, -1),
        (pd.Series(1e3 * VG, name="Vg (mV)"), pd.Series(1e6 * current(), name="Id (uA)"), 0.05, 1),
        (VG, current(), np.full(len(VG), 0.05), 1),
    ],
)
def test_one_curve_gives_the_plain_tangent(vg, id, vd, sign):
    found = threshold(vg, id, vd=vd)
    assert found.vt == float(found) == pytest.approx(sign * tangent(), abs=1e-3)
    assert (found.flags, found.method, found.severity) == ((), "max_gm", "ok")
    assert 0 <= found.sigma < 1e-3
    gm = np.gradient(current(), VG).max()
    assert found.gm_max == found.outputs["gm_max"] == pytest.approx(gm, rel=0.01)
    assert repr(found).startswith(f"Vt = {1e3 * found.vt:.1f} ± ")


@pytest.mark.parametrize("shaped", [np.array, np.transpose, lambda rows: pd.DataFrame(rows).T])
def test_a_stack_keeps_its_order(shaped):
    shifts = np.random.default_rng(0).uniform(0.3, 0.6, 12)
    found = threshold(VG, shaped(list(map(current, shifts))), vd=0.05)
    np.testing.assert_allclose(found.vt, list(map(tangent, shifts)), atol=1e-3)


def test_each_curve_has_its_own_bias_size_and_method():
    square = 1e-4 * np.maximum(VG - 0.5, 0) ** 2 + 1e-14
    found = threshold(VG, [square, current()], vd=[1.2, 0.05])
    assert list(found.method) == ["sqrt_id", "max_gm"]
    np.testing.assert_allclose(found.vt, [0.5, tangent()], atol=1e-3)
    sizes = {"W": [1e-6, "4um"], "L": "1u", "options": {"i0": "200n"}}
    found = threshold(VG, [current(), current()], 0.05, "constant_current", **sizes)
    np.testing.assert_allclose(found.vt, np.interp([2e-7, 8e-7], current(), VG), atol=1e-3)


def test_a_loop_gives_two_curves():
    found = threshold(np.r_[VG, VG[::-1]], np.r_[current(0.4), current(0.43)[::-1]], 0.05)
    assert list(found.direction) == ["forward", "reverse"]
    np.testing.assert_allclose(found.vt, [tangent(0.4), tangent(0.43)], atol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((VG, current()), {}, r"unknown_vd .* vd='50m'\.$"),
        ((1e3 * VG, current(), 0.05), {}, "If it is in mV"),
        ((VG, current(), 0.05), {"T": 27}, "If it is in C"),
        ((VG, current(), 0.05), {"polarity": "p"}, "polarity_conflict"),
    ],
)
def test_a_doubtful_result_warns_at_the_callers_line(arguments, keywords, message):
    with pytest.warns(VtkitWarning, match=message) as caught:
        threshold(*arguments, **keywords)
    assert all("--" not in str(one.message) and one.filename == __file__ for one in caught)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((VG, current()[1:]), {}, r"vg has the shape \(121,\) and id \(120,\)"),
        ((VG, ["a"] * 121), {}, "id must hold numbers"),
        ((0 * VG, current()), {}, "none of its voltages is swept"),
        ((VG, current()), {"W": 10}, "W: 10.0 needs its unit"),
        ((VG, current()), {"vdd": 1}, "no argument 'vdd'"),
        ((VG, current(), [1, 2]), {}, "vd takes one value, or one for each curve"),
    ],
)
def test_bad_arguments_are_named(arguments, keywords, message):
    with pytest.raises(UsageError, match=message):
        threshold(*arguments, **keywords)


def test_the_plot_has_the_curve_and_a_tangent_through_the_intercept():
    axes = Figure().add_subplot()
    assert threshold(VG, current(), 0.05).plot(axes) is axes
    curve, line = axes.lines[:2]
    np.testing.assert_allclose(curve.get_xydata().T, [VG, current()])
    assert np.interp(0, line.get_ydata(), line.get_xdata()) == pytest.approx(
        tangent() + 0.025, abs=1e-3
    )


def frame(**more):
    return pd.DataFrame({"V_GS": VG, "Id (uA)": 1e6 * current(), "Vd": 0.05, **more})


@pytest.mark.parametrize(
    "table",
    [frame(), frame().set_index("V_GS"), frame().astype(str), frame().convert_dtypes()],
)
def test_a_dataframe_is_read_as_a_file_is(table):
    assert extract(table, "max_gm").vt.item() == pytest.approx(tangent(), abs=1e-3)


def test_a_dataframe_names_its_devices():
    both = pd.concat([frame(device="007"), frame(device="7").assign(V_GS=VG + 0.1)])
    table = vtkit_core.to_table(extract(both, "max_gm")).set_index("device")
    assert table.vt.to_dict() == pytest.approx({"007": tangent(), "7": tangent() + 0.1}, abs=1e-3)


def test_messages_name_arguments_in_python_and_options_in_a_command(tmp_path, vtkit):
    table = pd.DataFrame({"a": [1.5, 0.2, 7, 3], "b": list("wxyz")})
    with pytest.raises(ReadError, match=r'\.rename\(columns=\{"COLUMN": "Id"\}\)'):
        extract(table)
    table.assign(b=VG[:4]).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(ReadError, match=r'map=\{"Id": "COLUMN"\}'):
        vtkit_core.read(tmp_path / "a.csv")
    assert "--map Id=COLUMN" in vtkit("extract", tmp_path / "a.csv").err


def test_a_method_is_still_selected_after_xarrays_own_operations():
    results = extract(frame(W="1um", L="1um"), ["constant_current", "max_gm"])
    for vt in (
        results.vt,
        results.vt.where(results.valid),
        results.where(results.valid).vt,
        1e-3 * abs(1e3 * results["vt"]),
        np.exp(np.log(results.vt)).mean("device"),
        pickle.loads(pickle.dumps(results.vt)),
    ):
        assert vt.sel(method="max_gm").item() == pytest.approx(tangent(), abs=1e-3)
    results["vt"].attrs["note"] = "mine"
    assert results.variables["vt"].attrs["note"] == "mine"


def at_level(curves, level=1e-7):
    rows = zip(curves.id / curves.aspect[:, None], curves.vgs, strict=True)
    return Estimate(np.array([np.interp(level, current, vgs) for current, vgs in rows]))


def plugin(method):
    return using(SimpleNamespace(vtkit_methods=hookimpl(lambda: [method])))


def test_a_method_object_needs_no_installing():
    method = Method("mine", "", at_level, options=(Option("level", 1e-7, "", "A"),))
    expected = pytest.approx(np.interp(1e-6, current(), VG))
    assert extract(frame(), method, {"mine.level": "1u"}).vt.item() == expected
    assert threshold(VG, current(), 0.05, method, options={"level": 1e-6}).vt == expected


def test_a_clear_slip_in_a_declaration_is_told_and_mended():
    method = Method("mine", "", at_level, needs=("W", "L"), region="lin")
    told = "region 'lin' .* 'linear'; needs 'W' .* 'geometry'"
    with pytest.warns(VtkitWarning, match=told), plugin(method):
        assert extract(frame(), "mine")["flags"].item() == "assumed_geometry"
    with pytest.raises(AssertionError, match="declaration"):
        check_method(method)


@pytest.mark.parametrize("fault", [{"region": "weak"}, {"sweep": "drain"}, {"options": ("a",)}])
def test_an_unclear_declaration_is_refused(fault):
    method = Method("mine", "", at_level, **fault)
    with pytest.warns(VtkitWarning, match="the method 'mine' wrongly"), plugin(method) as installed:
        assert "mine" not in installed.methods
    with pytest.raises(UsageError, match="declared wrongly"):
        extract(frame(), method)


def test_a_failure_shows_the_plugins_file_and_line():
    def broken(curves):
        return np.linalg.inv(np.zeros((2, 2)))

    with warnings.catch_warnings(record=True, action="always") as caught:
        extract(frame(), Method("broken", "", broken))
    assert f"{__file__}, line {broken.__code__.co_firstlineno + 1}" in str(caught[0].message)
