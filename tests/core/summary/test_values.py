"""The numbers of the summary, against closed forms and published values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.core import lots
from tests.core.summary.transistors import COX, MOBILITY, TOX, VG, drain_current, lot, wafer
from vtkit_core import Estimate, Flag, Method, extract, flags, summarize
from vtkit_core.results.storage import open_results, save_results
from vtkit_core.summary import groups, lengths, statistics, yields
from vtkit_core.summary.columns import PARAMETERS


def missing(row):
    return dict(entry.split("=") for entry in row["missing"].split(";"))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("stack", [{"tox": TOX}, {"Cox": COX}, {"tox": 2 * TOX, "eps_r": 7.8}])
def test_a_square_law_transistor_comes_back(sign, stack):
    (row,) = summarize(extract(lot([{"dibl": 0.02}], sign=sign, **stack))).to_dict("records")
    assert row["vt_lin"] == pytest.approx(sign * 0.45, abs=1e-3)
    assert row["vt_sat"] == pytest.approx(sign * (0.45 - 0.02 * 1.75), abs=2e-3)
    # At 50 mV the drain end still holds some charge, which adds a millivolt or so.
    assert row["dibl_per_volt"] == pytest.approx(0.02, abs=2e-3)
    assert row["i_on"] == pytest.approx(drain_current(1.8, 1.8, dibl=0.02))
    assert row["on_off_ratio"] <= 1.001 * row["i_on"] / 1e-12
    for name in ("mobility", "mobility_lin", "mobility_sat"):
        assert row[name] == pytest.approx(MOBILITY, rel=0.02)
    assert (row["vds_lin"], row["vds_sat"]) == (sign * 0.05, sign * 1.8)
    assert ("assumed_permittivity" in row["flags"]) == (list(stack) == ["tox"])


def with_outputs(results, **values):
    """The results, with these figures on every curve."""
    return results.assign({name: xr.full_like(results["i_on"], v) for name, v in values.items()})


@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_lowers_the_reliability_factor(sign):
    results = extract(lot([{}], sign=sign, tox=TOX))
    row = summarize(with_outputs(results, i_zero=1e-12, vgs_on=sign * 1.8)).iloc[0]
    assert row["reliability_lin"] == pytest.approx((1.8 - 0.45 - 0.025) / 1.8, rel=0.02)
    assert row["reliability_sat"] == pytest.approx(((1.8 - 0.45) / 1.8) ** 2, rel=0.02)


def test_an_off_current_in_the_noise_bounds_the_ratio():
    results = with_outputs(extract(lot([{}])), i_on=1e-3, i_off=1e-15, i_noise=5e-13, i_gate=2e-9)
    row = summarize(results).iloc[0]
    assert (row["on_off_ratio"], row["i_gate"]) == pytest.approx((1e9, 2e-9))
    assert "off_in_noise" in row["flags"]


def test_devices_in_parallel_do_not_raise_the_mobility():
    sweeps = lot([{}], tox=TOX, m=4.0)
    sheet = summarize(extract(sweeps.assign(Id=4 * sweeps.Id)))
    assert sheet.loc[0, ["mobility_lin", "mobility_sat"]].tolist() == pytest.approx(
        [MOBILITY] * 2, rel=0.02
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_length_series_gives_resistance_and_offset(sign, noise):
    common = {"theta": 0.15, "rsd": 60.0, "offset": 40e-9}
    devices = [common | {"L": length * 1e-6} for length in (0.25, 0.35, 0.5, 1, 2, 5)]
    devices.append(common | {"W": 2e-6})
    sheet = summarize(extract(lot(devices, [0.05], noise, sign)))
    assert sheet["series_resistance"][:6].tolist() == pytest.approx([60] * 6, rel=0.02)
    assert sheet["length_offset"][:6].tolist() == pytest.approx([40e-9] * 6, rel=0.02)
    assert 0 < sheet["series_resistance_sigma"][0] < 2
    assert missing(sheet.iloc[6])["series_resistance"] == "no_length_series"


@pytest.mark.parametrize("ohms", [20.0, 200.0])
def test_a_soft_turn_on_does_not_bias_a_length_series(ohms):
    """The EKV interpolation with n = 1.3, whose gm overshoots just above threshold."""
    length, twice = np.array([[0.25], [0.35], [0.5], [1], [2], [5]]) * 1e-6, 2 * 1.3 * 0.0259
    source, drain = (twice * np.logaddexp(0, (VG - v) / twice) for v in (0.45, 0.5))
    channel = 2.6e-9 / (length - 40e-9) * (source**2 - drain**2) / (2 + 0.15 * (source + drain))
    sweeps = lot([{"L": value} for value in length.flat], [0.05])
    sweeps["Id"][:, 0, :, 0, 0] = channel / (1 + ohms * channel / 0.05)
    row = summarize(extract(sweeps)).iloc[0]
    assert (row["series_resistance"], 1e9 * row["length_offset"]) == pytest.approx(
        (ohms, 40), rel=0.02
    )


@pytest.mark.parametrize("count", [3, 8])
def test_the_error_bars_of_a_length_series_cover(count):
    random, length = np.random.default_rng(1), np.geomspace(0.25e-6, 4e-6, count)
    found = []
    for _ in range(400):
        gain = 2e-9 / (length - 40e-9) * random.normal(1, 0.01, count)
        found.append(lengths._fit(length, gain, 60 + random.normal(0.1, 0.005, count) / gain))
    ohms, ohms_sigma, offset, offset_sigma = np.transpose(found)
    assert 0.91 < np.mean(np.abs(ohms - 60) < 2 * ohms_sigma) < 0.99
    assert 0.91 < np.mean(np.abs(offset - 40e-9) < 2 * offset_sigma) < 0.99


@pytest.mark.parametrize("seed", range(3))
def test_the_moved_device_is_the_only_outlier(seed):
    sheet = summarize(extract(wafer(seed)))
    assert sheet["device"][sheet["flags"].str.contains("outlier")].tolist() == ["d17"]
    assert sheet["severity"][17] == "warning"
    found = statistics(sheet).set_index("parameter").loc["vt_lin"]
    assert (found["count"], found["warned"]) == (60, 1)
    assert found["median"] == pytest.approx(0.45, abs=0.012)
    assert found["spread"] == pytest.approx(0.004, rel=0.4)


@pytest.mark.parametrize("size", [5, 8, 20, 60])
def test_normal_groups_rarely_have_an_outlier(size):
    group = np.repeat(np.arange(2000), size)
    values = dict.fromkeys(PARAMETERS, np.full(len(group), np.nan))
    values["vt_lin"] = np.random.default_rng(0).normal(0.45, 0.02, len(group))
    assert len(set(group[groups.outliers(values, group, 0 * group)["vt_lin"]])) < 0.01 * 2000


def test_kinds_are_kept_apart_and_serial_numbers_are_not():
    vt = np.repeat([0.3, 0.5], [6, 14]) + np.tile([-0.002, 0.002], 10)
    vt[10] += 0.1
    labels = {"flavour": np.repeat(["lvt", "hvt"], [6, 14]), "site": np.arange(20.0)}
    sheet = summarize(extract(lot([{"vt": value} for value in vt], **labels)))
    assert sheet["like_group"].nunique() == 2
    assert sheet["device"][sheet["outlier_in"] != ""].tolist() == ["d10"]


def test_a_missing_curve_does_not_make_an_outlier():
    sweeps = lot([{}] * 8)
    sweeps["Id"][3, 1] = np.nan
    sheet = summarize(extract(sweeps))
    assert (sheet["like_group"].nunique(), set(sheet["outlier_in"])) == (1, {""})
    assert "no_saturation_curve" in sheet["flags"][3]


def test_a_dead_device_has_reasons_and_fails():
    sweeps = lot([{}, {}, {}], tox=TOX)
    sweeps["Id"][1] = np.random.default_rng(0).normal(0, 1e-12, sweeps["Id"][1].shape)
    sheet = summarize(extract(sweeps), {"abs(vt_lin)": ":1"})
    assert sheet["pass"].tolist() == [True, False, True]
    assert (sheet["severity"][1], np.isnan(sheet["i_off"][1])) == ("invalid", True)
    assert missing(sheet.iloc[1])["vt_lin"] == missing(sheet.iloc[1])["vt_sat"] == "open_circuit"
    for _, row in sheet.iterrows():
        empty = {name for name in PARAMETERS if np.isnan(row[name]) and "sigma" not in name}
        assert set(missing(row)) == empty


def test_yield_counts_devices_and_cpk_follows_its_definition():
    results = extract(lot([{"vt": vt} for vt in (0.44, 0.45, 0.46)]))
    table = yields(summarize(results, {"vt_lin": (0.39, 0.48), "vt_sat": "445m:"}))
    assert table["cpk"][0] == pytest.approx((0.48 - 0.45) / (3 * 0.01), rel=0.02)
    assert table["yield"].tolist() == pytest.approx([1, 2 / 3, 2 / 3])


def test_the_named_method_serves_both_regions():
    sheet = summarize(extract(lots.sized(lots.lot([0.4], (0.05, 1.0), dibl=0.1)), lots.CC))
    assert sheet.loc[0, ["vt_lin", "vt_sat", "dibl"]].tolist() == pytest.approx(
        [0.4, 0.305, 0.095], abs=1e-4
    )
    assert sheet["swing"][0] == pytest.approx(0.035 * np.log(10), rel=0.01)
    assert missing(sheet.iloc[0])["gm_max"] == "no_method"


def test_without_a_size_there_is_no_dibl_and_the_thresholds_stand():
    row = summarize(extract(lot([{}]).drop_vars(["W", "L"]))).iloc[0]
    assert missing(row)["dibl"] == "no_size"
    assert "assumed_geometry" not in row["flags"]


def test_a_saturation_curve_alone_is_not_called_linear():
    row = summarize(extract(lot([{}], [1.8], Cox=COX))).iloc[0]
    assert missing(row)["vt_lin"] == "no_linear_curve"
    assert (row["vt_sat"], row["mobility"]) == pytest.approx((0.45, MOBILITY), rel=0.01)


def test_body_bias_direction_and_repeats_give_one_row():
    def sweep(vb, shift):
        return lot([{"vt": 0.45 - 0.1 * vb + shift}], [0.0001, 0.05, 1.8])

    by_direction = [
        xr.concat([sweep(vb, shift) for vb in (-1, 0, 0.3)], pd.Index([-1, 0, 0.3], name="Vb"))
        for shift in (0, 0.02)
    ]
    sweeps = xr.concat(
        by_direction, pd.Index(["forward", "reverse"], name="direction", dtype=object)
    )
    results = extract(sweeps.expand_dims(repeat=[0, 1]))
    (row,) = summarize(results).to_dict("records")
    assert (row["vt_lin"], row["hysteresis"], row["vbs"]) == pytest.approx(
        (0.45, 0.02, 0), abs=1e-3
    )
    assert "repeated" in row["flags"]
    assert summarize(results, where={"Vbs": -1})["vt_lin"].item() == pytest.approx(0.55, abs=1e-3)


def test_a_stored_warning_outlives_its_plugin(tmp_path, monkeypatch, vtkit):
    doubt = Flag("lab_doubt", "The lab doubts it.", "Ask the lab.")

    def run(curves):
        return Estimate(np.full(len(curves), 0.4), flags={doubt: np.ones(len(curves), bool)})

    with lots.plugin(Method("mine", "Always 0.4 V", run, region="saturation")):
        save_results([extract(lot([{}]), "mine")], tmp_path / "vt.nc")
    monkeypatch.delitem(flags.KNOWN_FLAGS, "lab_doubt")
    row = summarize(open_results(tmp_path / "vt.nc")).iloc[0]
    assert (row["vt_sat"], row["severity"], np.isnan(row["vt_lin"])) == (0.4, "warning", True)
    for command in ("summary", "extract"):
        assert "The lab doubts it." in vtkit(command, tmp_path / "vt.nc").out


def test_ihp_matches_the_published_thresholds(samples, vtkit):
    folder = samples / "ihp_temperature"
    published = pd.read_csv(folder / "expected.csv").set_index("path")["vt_max_gm"]
    rows = vtkit("summary", folder, "--format", "csv").rows
    assert len(rows) == 32
    for row in rows:
        expected = published[row["source"].replace("\\", "/").rpartition("/")[2]]
        assert float(row["vt_lin"]) == pytest.approx(expected, abs=3e-3)
    assert len(vtkit("summary", folder).out.splitlines()) <= 80
