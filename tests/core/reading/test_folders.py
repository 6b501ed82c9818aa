"""Folders as they are, and conditions from names."""

import shutil

import numpy as np
import pytest

from tests.core.reading.tables import GATE, current
from vtkit_core import VtkitWarning, read


@pytest.fixture
def make(tmp_path, monkeypatch):
    """Write a simulated curve to each path, each with a threshold of its own."""
    monkeypatch.chdir(tmp_path)
    thresholds = iter(np.arange(0.4, 0.7, 0.002))

    def write(*names, head="", sign=1):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            points = sign * np.c_[GATE, current(GATE, vt=next(thresholds))]
            np.savetxt(name, points, delimiter=",", header=f"{head}Vg,Id", comments="")

    return write


def extract(vtkit, *arguments):
    return vtkit("extract", *arguments, "-m", "constant_current", "--format", "csv")


def found(run, *names):
    numbers = lambda text: float(text) if text[-1:].isdigit() and "." in text else text  # noqa: E731
    return {(row["device"], *(numbers(row.get(name, "")) for name in names)) for row in run.rows}


SERIES = {
    "in file names": ("T", {"n1_77K.csv": ("n1", 77), "n1_27C.csv": ("n1", 300.15)}),
    "in folder names": (
        "T",
        {f"{t}K/{kind}/1.txt": (f"{kind}/1", t) for t in (85, 220) for kind in ("left", "right")},
    ),
    "as the whole name": ("T", {"d7/4K.csv": ("d7", 4), "d7/10K.csv": ("d7", 10)}),
    "with time stamps": (
        "T",
        {
            "IdVg [(3) a T=20C; 12_18_2022 3_46_38 PM].csv": ("[ a]", 293.15),
            "IdVg [(9) a T=50C; 12_18_2022 4_12_41 PM].csv": ("[ a]", 323.15),
        },
    ),
    "resistors": ("T", {"a_10K.csv": ("a_10K", ""), "a_100K.csv": ("a_100K", "")}),
    "anneals": ("T", {f"a_{t}C_bake.csv": (f"a_{t}C_bake", "") for t in (100, 150)}),
    "a dose": (
        "dose",
        {
            "chip/n1/idvg.csv": ("n1", 0),
            "chip/n1/idvg_2.csv": ("n1", 0),
            "chip_5Mrad/n1/id-vgs.csv": ("n1", 5e4),
            "chip_annealed/n1/idvg.csv": ("n1", ""),
        },
    ),
    "a stress": (
        "stress_time",
        {"p_fresh.csv": ("p", 0), "p_stress_10s.csv": ("p", 10), "p_stress_1h.csv": ("p", 3600)},
    ),
    "a bias": ("Vd", {"a_lin_Vd50mV.csv": ("a", 0.05), "a_sat_Vd-1.2.csv": ("a", 1.2)}),
    "regions of unknown bias": ("Vd", {"a_lin.csv": ("a_lin", ""), "a_sat.csv": ("a_sat", "")}),
    "counted files": ("Vd", {"IdVg.csv": ("IdVg", ""), "IdVg_2.csv": ("IdVg_2", "")}),
    "sizes": ("L", {"W1u_L1u.csv": ("W1u_L1u", 1e-6), "W1u_L90nm.csv": ("W1u_L90nm", 9e-8)}),
}


@pytest.mark.parametrize(("name", "files"), SERIES.values(), ids=SERIES)
def test_conditions_and_devices_from_names(make, vtkit, name, files):
    make(*(f"lot/{path}" for path in files))
    rows = extract(vtkit, "lot").rows
    got = {r["source"][4:].replace("\\", "/"): (r["device"], r.get(name, "")) for r in rows}
    assert {path: (d, float(v) if v else "") for path, (d, v) in got.items()} == files
    assert all(
        ("from_name" in row["flags"]) == bool(row.get(name) or row.get("treatment")) for row in rows
    )


def test_it_is_shown_and_can_be_switched_off(make, vtkit):
    make("n1_77K.csv", "n1_300K.csv")
    assert "T taken from names" in extract(vtkit, ".").err
    assert "T is 77.0 K, from the path" in vtkit("inspect", ".").out
    assert found(extract(vtkit, ".", "--pattern", ""), "T") == {("n1_77K", ""), ("n1_300K", "")}
    assert read(".")["device"].values.tolist() == ["n1_300K", "n1_77K"]
    assert read(".", pattern="auto")["T"].values.tolist() == [77, 300]


def test_the_file_and_the_user_win_and_the_files_then_stay_apart(make, vtkit):
    make("n1_77K.csv", "n1_300K.csv", head="T = 200 K\n")
    run = extract(vtkit, ".")
    assert found(run, "T") == {("n1_77K", 200), ("n1_300K", 200)}
    assert "the path gives T as 77.0 K, but the file has 200.0 K" in run.err
    assert found(extract(vtkit, ".", "--set", "T=5K"), "T") == {("n1_77K", 5), ("n1_300K", 5)}


def test_a_device_can_still_be_chosen_by_the_name_of_its_file(make, vtkit):
    make("n1_77K.csv", "n1_300K.csv")
    assert found(extract(vtkit, ".", "--where", "device=n1_77K"), "T") == {("n1", 77)}


def test_a_bias_in_a_name_gets_the_sign_of_the_device(make, vtkit):
    make("p1_Vd_50mV.csv", sign=-1)
    assert found(extract(vtkit, "."), "Vd", "polarity") == {("p1_Vd_50mV", -0.05, "p")}


def test_the_curves_win_over_a_polarity_in_a_name(make, vtkit):
    make("pmos/a.csv")
    run = extract(vtkit, "pmos")
    assert found(run, "polarity") == {("a", "n")}
    assert "its path says p-type" in run.err


def test_what_is_no_data_is_skipped_in_one_line(make, vtkit, tmp_path):
    make("lot/a.csv")
    clutter = {
        "notes.txt": b"probe 3 was bad at 2 pm\n",
        "plot.py": b"x = [1, 2]\ny = [3, 4]\nz = [5, 6]\n",
        "photo.png": bytes(range(256)),
        "parts.csv": b"part,price\nprobe,12\ncable,3\n",
        "empty.txt": b"",
    }
    for name, data in clutter.items():
        (tmp_path / "lot" / name).write_bytes(data)
    run = extract(vtkit, "lot")
    (line,) = run.err.splitlines()
    assert (run.status, len(run.rows)) == (0, 1) and all(name in line for name in clutter)
    assert extract(vtkit, "lot/notes.txt").status == 1


@pytest.mark.parametrize(
    "command",
    [
        "convert all.csv",
        "convert all.mdm",
        "convert all.nc",
        "report a.html",
        "summary a.xlsx",
        "summary b.csv",
    ],
)
def test_its_own_output_is_not_read_again_and_can_be_replaced(make, vtkit, command):
    make("lot/n1.csv", "lot/#2.csv", head="Vd = 0.05\n")
    verb, name = command.split()
    for _ in range(2):
        assert vtkit(verb, "lot", "-o", f"lot/{name}").status == 0
    run = extract(vtkit, "lot")
    assert (run.status, sorted(row["device"] for row in run.rows)) == (0, ["#2", "n1"])


def test_a_converted_file_whose_originals_are_gone_is_read_and_kept(make, vtkit, tmp_path):
    make("lot/a.csv", "old/b.csv")
    vtkit("convert", "old", "-o", "lot/old.csv")
    assert found(extract(vtkit, "lot")) == {("a",), ("b",)}
    assert vtkit("convert", "lot", "-o", "lot/old.csv").status == 2


def test_identical_files_are_named(make):
    make("a.csv", "b.csv")
    shutil.copy("a.csv", "a - Copy.csv")
    with pytest.warns(VtkitWarning, match=r"identical.*\(a - Copy\.csv, a\.csv\)\.$"):
        assert read(".").sizes["device"] == 3


@pytest.mark.parametrize("suffix", ["nc", "csv"])
def test_devices_that_share_only_a_file_name_are_not_joined_in_silence(make, vtkit, suffix):
    make("w1/n1.csv", "w2/n1.csv")
    for wafer in ("w1", "w2"):
        vtkit("convert", wafer, "-o", f"{wafer}.{suffix}")
    run = extract(vtkit, f"w1.{suffix}", f"w2.{suffix}")
    assert f"n1 in w1.{suffix}, w2.{suffix} are joined" in run.err
    run = extract(vtkit, f"w1.{suffix}", f"w2.{suffix}", "--pattern", f"{{wafer}}.{suffix}")
    assert (len(found(run)), "are joined" in run.err) == (2, False)


@pytest.mark.parametrize(
    ("gate", "drain", "between"),
    [("n1_Vg.txt", "n1_Id.txt", "\t"), ("VGS_n1.dat", "IDS_n1.dat", "\n"), ("n1/Vg", "n1/Id", ",")],
)
def test_a_curve_in_two_files(make, tmp_path, gate, drain, between):
    (tmp_path / gate).parent.mkdir(exist_ok=True)
    (tmp_path / gate).write_text(between.join(map(str, GATE)))
    (tmp_path / drain).write_text(between.join(map(str, current(GATE))))
    sweeps = read(".").to_dataset()
    assert sweeps.device.item() == "n1"
    np.testing.assert_allclose(sweeps.Id.squeeze(), current(GATE))


@pytest.mark.parametrize(
    ("folder", "devices", "name", "levels"),
    [("ihp_temperature", 8, "T", 4), ("cryo_85K_295K", 8, "T", 6), ("tid_28nm", 3, "dose", 8)],
)
def test_real_series_need_no_option(samples, vtkit, folder, devices, name, levels):
    run = extract(vtkit, samples / folder)
    assert run.status == 0
    assert len(found(run)) == devices
    assert len({row[name] for row in run.rows} - {""}) == levels
