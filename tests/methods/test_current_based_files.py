"""The current-based methods from files: Siebel's Table 4, simulated, and measured devices."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.methods import devices, siebel
from vtkit_core import extract, read, to_table

HALF = siebel.PHI_T / 2
GATE = np.linspace(0, 1.2, 121)
SOURCE = np.linspace(-0.2, 0.3, 101)
# Vg, Vd and Vs of each method's circuit, against the body.
CIRCUITS = {
    "gm_id": (GATE, HALF, 0.0),
    "gch_id": (np.array([[0.35], [0.4], [0.45], [0.5]]), SOURCE + HALF, SOURCE),
    "specific_current": (GATE, GATE, 0.0),
}
# In mV, from an independent calculation with the paper's parameters.
TABLE_4 = {
    siebel.acm: {"gch_id": 386.5, "gm_id": 389.2, "specific_current": 386.5},
    siebel.brews: {"gch_id": 384.8, "gm_id": 387.6, "specific_current": 387.4},
}


def write(path, name, model=siebel.acm, sign=1, body=0.0, scale=1.0, order=1, limit=np.inf):
    """A plain table of Vg, Vd, Vs, Vb and Id."""
    voltages = np.broadcast_arrays(*CIRCUITS[name])
    current = sign * np.minimum(scale * model(*voltages), limit)
    columns = [*(body + sign * v for v in voltages), np.full(current.shape, body), current]
    rows = np.column_stack([column[..., ::order].ravel() for column in columns])
    np.savetxt(path, rows, "%.9g", ",", header="Vg,Vd,Vs,Vb,Id", comments="")
    return path


def only_row(vtkit, path, name, *more):
    done = vtkit("extract", path, "-m", name, "--format", "csv", *more)
    assert done.status == 0, done.err
    (row,) = done.rows
    return row


@pytest.mark.parametrize(("sign", "body"), [(1, 0.0), (-1, 0.0), (-1, 1.8)])
@pytest.mark.parametrize("model", TABLE_4)
@pytest.mark.parametrize("name", CIRCUITS)
def test_table_4_from_a_plain_table(vtkit, tmp_path, name, model, sign, body):
    path = write(tmp_path / "table.csv", name, model, sign, body)
    given = ("--option", "specific_current.i_spec=80.5n") * (name == "specific_current")
    row = only_row(vtkit, path, name, "--set", "T=27C", *given)
    assert 1e3 * float(row["vt"]) == pytest.approx(sign * TABLE_4[model][name], abs=0.15)
    assert row["flags"] == ""
    assert sign * (float(row["vt"]) - float(row["vt_classical"])) == pytest.approx(0.082, abs=4e-3)


def test_the_specific_current_from_process_values_needs_the_geometry(vtkit, tmp_path):
    path = write(tmp_path / "diode.csv", "specific_current", scale=5)
    process = [f"--option=specific_current.{o}" for o in ("mu0=0.0264", "tox=4.5nm", "na=2.3e23")]
    row = only_row(
        vtkit, path, "specific_current", *process, "--set=T=27C", "--set=W=10u", "--set=L=2u"
    )
    assert float(row["i_spec"]) == pytest.approx(5 * 80.5e-9, rel=2e-3)
    assert float(row["vt"]) == pytest.approx(0.3865, abs=0.15e-3)
    assert "assumed_geometry" in only_row(vtkit, path, "specific_current", *process)["flags"]


@pytest.mark.parametrize("name", CIRCUITS)
def test_a_missing_temperature_is_flagged(vtkit, tmp_path, name):
    row = only_row(vtkit, write(tmp_path / "table.csv", name), name)
    assert row["flags"] == "assumed_temperature"


@pytest.mark.parametrize(
    ("name", "column", "flag"),
    [("gm_id", "Vd", "unknown_vd"), ("gch_id", "Vd", "unknown_vd"), ("gch_id", "Vb", "assumed_vb")],
)
def test_a_missing_bias_is_flagged(vtkit, tmp_path, name, column, flag):
    path = write(tmp_path / "table.csv", name)
    pd.read_csv(path).drop(columns=column).to_csv(path, index=False)
    assert only_row(vtkit, path, name, "--set", "T=27C")["flags"] == flag


@pytest.mark.parametrize("change", [{"order": -1}, {"body": -7.0}, {"scale": 300.0}])
def test_gch_id_ignores_direction_reference_and_size(vtkit, tmp_path, change):
    plain, changed = (
        only_row(vtkit, write(tmp_path / "table.csv", "gch_id", **how), "gch_id")
        for how in ({}, change)
    )
    assert float(changed["vt"]) == pytest.approx(float(plain["vt"]), abs=1e-5)
    assert changed["flags"] == plain["flags"]


def test_gch_id_leaves_out_the_points_at_an_unmarked_current_limit(vtkit, tmp_path):
    path = write(tmp_path / "table.csv", "gch_id", limit=1.5e-7)
    row = only_row(vtkit, path, "gch_id", "--set", "T=27C")
    assert row["flags"] == "compliance"
    assert float(row["vt"]) == pytest.approx(0.3865, abs=0.2e-3)


def test_the_scaled_current_is_what_the_specific_current_implies(vtkit, tmp_path):
    def square(vg):
        return devices.acm(vg, 0.05, vt=0.42, n=1.25, beta=3e-4, theta=0.3)

    for width in (1, 4, 20):
        rows = np.column_stack([GATE, width / 2 * square(GATE)])
        np.savetxt(tmp_path / f"{width}u.csv", rows, "%.9g", ",", header="Vg,Id", comments="")
    reading = (tmp_path, "--pattern={W}.csv", "--set=L=2u", "--set=Vd=50m", "--format=csv")
    (category,) = vtkit("calibrate", *reading).rows
    rows = vtkit("extract", *reading, "-m", "gm_id").rows
    per_square = [float(row["i_spec"]) * float(row["L"]) / float(row["W"]) for row in rows]
    i_spec = 1.25 * 3e-4 * devices.PHI_T**2 / 2
    assert per_square == pytest.approx([i_spec] * 3, rel=0.04)
    at_vt = devices.definitions(lambda vg, vds: square(vg), vds=0.05)["max_gm"]
    assert float(category["i0"]) == pytest.approx(square(at_vt), rel=2e-3)


def measured(paths, method, **reading):
    table = to_table(extract(read(list(paths), **reading), method))
    return table.assign(vds=(table.Vd - table.Vs).abs().round(2)).query("vds > 0")


def test_gm_id_on_the_ihp_devices(samples):
    table = measured((samples / "ihp_temperature").glob("*idvg*"), "gm_id")
    assert table.vt.notna().all()
    assert (table["flags"] == "").mean() > 0.93
    assert table.slope_factor.between(1.05, 1.4).all()
    # The methods differ by definition, and more so on a short channel.
    tangent = pd.read_csv(samples / "ihp_temperature" / "expected.csv").query("Vb == 0")
    plain = table.query("Vb == 0 and vds == 0.05")
    plain = plain.assign(path=[Path(source).name for source in plain.source]).merge(
        tangent, on="path"
    )
    assert len(plain) == 32
    assert (plain.vt - plain.vt_max_gm).abs().max() < 0.09
    for _, device in plain.groupby(["polarity", "W", "L"]):
        assert -1e-3 < np.polyfit(device["T"], device.vt.abs(), 1)[0] < 0


def test_log_second_derivative_agrees_with_the_published_values_under_radiation(samples):
    folder = samples / "tid_28nm"
    published = pd.read_csv(folder / "published.csv").query("device != 'N4-600-60'")
    for path, expected in zip(published.path, published.abs_vt_log_second_derivative, strict=True):
        (row,) = measured([folder / path], "log_second_derivative").query("vds == 0.9").itertuples()
        assert abs(row.vt) == pytest.approx(expected, abs=6e-3 + 2 * row.vt_sigma), path


def test_gm_id_doubts_measured_curves_with_a_high_noise_floor(samples):
    narrow = measured((samples / "sky130").glob("*w0p42u_l[28]*IDVG*"), "gm_id")
    assert narrow["flags"].str.contains("weak_inversion").all()
    cold = (samples / "cryo_85K_295K" / "chip4" / "85K").glob("*/1.txt")
    flags = measured(cold, "gm_id", set={"T": "85K"})["flags"]
    assert (flags.str.contains("cryogenic") & flags.str.contains("weak_inversion")).all()
