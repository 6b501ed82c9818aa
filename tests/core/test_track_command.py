"""`vtkit track`, on simulated and on measured files."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "4156c"
NAMED = (EXAMPLES, "--pattern", "{device}_{T}.csv")
LABELS = ["device", "polarity", "W", "L", "Vd", "Vs", "Vb"]
FIT = ["method", "law", "parameter", "value", "sigma", "unit", "flags"]


def frame(run):
    assert run.status == 0, run.err
    return pd.read_csv(io.StringIO(run.out), converters={"flags": str})


def test_the_columns_of_both_tables(vtkit, tmp_path):
    points = tmp_path / "points.csv"
    found = frame(vtkit("track", *NAMED, "--over", "T", "--format", "csv", "--points", points))
    assert list(found) == [*LABELS, *FIT]
    assert set(found["parameter"]) == {"slope", "intercept"}
    extracted = vtkit("extract", *NAMED, "--format", "csv").rows
    rows = list(csv.DictReader(points.read_text().splitlines()))
    assert list(rows[0]) == [*extracted[0], "delta_vt"]
    first = {(r["device"], r["method"]): float(r["vt"]) for r in rows if float(r["T"]) == 250}
    for row, plain in zip(rows, extracted, strict=True):
        assert float(row.pop("delta_vt")) == approx(
            float(row["vt"]) - first[row["device"], row["method"]]
        )
        assert row == plain
    more = frame(vtkit("track", *NAMED, "--over", "T", "--format", "csv", "--intervals"))
    assert list(more) == [*LABELS, *FIT, "low", "high", "points"]


def test_the_examples_give_back_their_temperature_coefficient(vtkit):
    found = frame(vtkit("track", *NAMED, "--over", "T", "-m", "gm_id", "--format", "csv"))
    assert found.query("parameter == 'slope'")["value"].tolist() == approx([-0.9e-3] * 2, abs=5e-5)


def test_stored_results_give_the_same_table(vtkit, tmp_path):
    assert vtkit("extract", *NAMED, "-o", tmp_path / "vt.nc").status == 0
    direct, stored = (
        vtkit("track", *given, "--over", "T") for given in (NAMED, [tmp_path / "vt.nc"])
    )
    assert "mV/K" in direct.out
    assert stored.out == direct.out


@pytest.mark.parametrize(
    "given", [("--pattern", ""), ("--pattern", "*_{T}.csv"), ("--set", "T=300K")]
)
def test_a_new_user_is_shown_the_way(vtkit, given):
    run = vtkit("track", EXAMPLES, *given, "--over", "T")
    assert (run.status, run.out) == (2, "")
    assert "--pattern '{device}_{T}.csv'" in run.err
    assert "--manifest" in run.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--law", "lineer"), "Did you mean linear?"),
        (("--law", "dibl"), "runs over Vd"),
        (("--shift", "much"), "--shift"),
        (("--option", "traps.phi=1"), "Did you mean phi_f?"),
        (("--plot", "a.jpg"), ".png"),
        (("--points", "a.xls"), ".csv"),
        (("--points", "a.csv", "-o", "a.csv"), "same file"),
    ],
)
def test_wrong_usage_is_refused_before_any_reading(vtkit, options, message):
    run = vtkit("track", "no such folder", "--over", "T", *options)
    assert run.status == 2
    assert message in run.err


def test_a_device_is_tracked_across_different_grids(vtkit, tmp_path):
    for kelvin, gate in ((250, "0:1.2:10m"), (300, "-0.2:1:25m"), (350, "0.1:1.5:7m")):
        options = ("--vg", gate, "--temperature", f"{kelvin}K", "--tempco", "-1mV")
        vtkit("simulate", "model", "-o", tmp_path / f"{kelvin}.mdm", *options)
    (tmp_path / "damaged.mdm").write_bytes(b"\0\1\2")
    run = vtkit(
        "track",
        tmp_path / "*.mdm",
        "--set",
        "device=M1",
        "--over",
        "T",
        "-m",
        "gm_id",
        "--format",
        "csv",
    )
    assert run.status == 1
    assert [row["parameter"] for row in run.rows] == ["slope", "intercept"]
    assert float(run.rows[0]["value"]) == approx(-1e-3, abs=5e-5)


def test_simulated_ageing_from_curves_to_lifetime(vtkit, tmp_path):
    data, times = tmp_path / "nbti.nc", "0,1,10,100,1000,10000"
    options = ("--polarity", "p", "--devices", 60, "--mismatch", "5mV", "--noise", 0.002)
    vtkit("simulate", "model", "-o", data, *options, "--stress-time", times, "--ageing", "25mV")
    options = ("--over", "stress_time", "--shift", "50mV", "--intervals", "--format", "csv")
    found = frame(vtkit("track", data, *options))
    for name, truth in {"exponent": 0.2, "stress_time_at_shift": 32e4}.items():
        for _, rows in found[found["parameter"] == name].groupby("method"):
            assert len(rows) == 60
            assert ((rows["low"] < truth) & (truth < rows["high"])).mean() >= 0.9
            pulls = np.log(rows["value"] / truth) * rows["value"] / rows["sigma"]
            assert 0.5 < pulls.std() < 1.5
            assert abs(pulls.mean()) < 3 / len(rows) ** 0.5
    precise = found.query("method == 'constant_current'").groupby("parameter")["value"].median()
    assert precise[["exponent", "stress_time_at_shift"]].tolist() == approx([0.2, 32e4], rel=0.02)


def test_simulated_mismatch_from_curves_to_pelgrom(vtkit, tmp_path):
    options = ("--size", "1u/1u", "--size", "4u/2u", "--devices", 150, "--mismatch", "3mV")
    vtkit("simulate", "model", "-o", tmp_path / "lot.nc", *options)
    options = ("--over", "device", "-m", "max_gm", "--intervals", "--format", "csv")
    found = frame(vtkit("track", tmp_path / "lot.nc", *options)).set_index("parameter")
    assert found.loc["a_vt", "low"] < 3e-9 * 2**0.5 < found.loc["a_vt", "high"]
    assert found.loc["deviation", "value"].tolist() == approx([3e-3, 3e-3 / 8**0.5], rel=0.15)


def test_ihp_temperature_coefficients(vtkit, samples):
    folder = samples / "ihp_temperature"
    options = ("--pattern", "{device}~dc_idvg~*.mdm", "--over", "T", "--format", "csv")
    unsmoothed = ("--option", "max_gm.smoothing=none")
    found = frame(vtkit("track", folder / "*dc_idvg*", *options, *unsmoothed))
    found = found.query(
        "method == 'max_gm' and parameter == 'slope' and Vb == 0 and abs(Vd) == 0.05"
    )
    expected = pd.read_csv(folder / "expected.csv")
    expected[["device", "T"]] = expected["path"].str.extract(r"(.*)~dc_idvg~(\d+)K")
    lines = {
        device: np.polyfit(rows["T"].astype(float), rows["vt_max_gm"], 1)[0]
        for device, rows in expected.groupby("device")
    }
    assert len(found) == len(lines) == 8
    assert dict(zip(found["device"], found["value"], strict=True)) == approx(lines, abs=5e-5)


def test_tid_shift_follows_the_published_one_and_the_nmos_is_no_power_law(vtkit, samples, tmp_path):
    published, points = samples / "tid_28nm" / "published.csv", tmp_path / "points.csv"
    options = ("--over", "step", "-m", "max_gm", "--where", "Vd=0.15,0.75", "--format", "csv")
    found = frame(vtkit("track", "--manifest", published, *options, "--points", points))
    rows = pd.read_csv(points).query("device == 'P1-100-30' and Vd == 0.75").set_index("step")
    assert len(rows) == 9
    shift = rows.loc["0rad", "abs_vt_line_fit"] - rows["abs_vt_line_fit"]
    assert rows["delta_vt"].tolist() == approx(shift.tolist(), abs=3e-3)
    assert rows.loc["3Grad", "dose"] == 3e7
    flags = found.query("parameter == 'exponent'").set_index("device")["flags"]
    assert flags.str.contains("poor_fit").to_dict() == {
        "N4-100-30": True,
        "N4-600-60": True,
        "P1-100-30": False,
    }
    assert (found["parameter"] == "annealing_shift").sum() == 3


def test_the_skywater_pairs_are_too_few_for_pelgrom(vtkit, samples):
    files = samples / "sky130_pairs" / "*nfet_01v8_lvt*"
    options = ("--pattern", "*_w{W}_l{L}_m*.mdm", "--over", "device", "--format", "csv")
    found = frame(vtkit("track", files, *options)).query("parameter == 'a_vt'")
    assert found["value"].isna().all()
    assert set(found["flags"].str.contains("too_few_pairs")) == {True}
