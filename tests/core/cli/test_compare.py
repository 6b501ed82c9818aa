"""`vtkit compare`."""

import pytest

from tests.core.lots import CC, lot, mirrored, sized, write_table


@pytest.fixture
def compare(vtkit, tmp_path):
    """Compare two sweep datasets."""

    def run(a, b, *arguments):
        for name, sweeps in (("a.nc", a), ("b.nc", b)):
            sweeps.to_netcdf(tmp_path / name)
        paths = tmp_path / "a.nc", tmp_path / "b.nc"
        return vtkit("compare", *paths, "-m", CC, "--format", "csv", *arguments)

    return run


def differences(run):
    return pytest.approx([float(row["difference"]) for row in run.rows], abs=3e-4)


@pytest.mark.parametrize("suffix", ["csv", "json", "nc"])
def test_stored_results_against_files(vtkit, tmp_path, suffix):
    for folder, shift in (("before", 0), ("after", 0.02)):
        write_table(tmp_path / folder / "007.csv", 0.4 + shift)
        write_table(tmp_path / folder / "-x.csv", -0.5 - 2 * shift)
    stored = tmp_path / f"before.{suffix}"
    vtkit("extract", tmp_path / "before", "-m", CC, "-o", stored)
    run = vtkit("compare", stored, tmp_path / "after", "--format", "csv")
    assert (run.status, run.err) == (0, "")
    assert sorted(float(row["difference"]) for row in run.rows) == pytest.approx(
        [-0.04, 0.02], abs=3e-4
    )


def test_devices_are_matched_by_name_whatever_their_order(compare):
    run = compare(lot([0.4, 0.5, 0.3]), lot([0.52, 0.41], names=["d1", "d0"]))
    assert differences(run) == [0.01, 0.02]
    assert "1 of the 3 results of A have no counterpart with the same device" in run.err


def test_a_simulation_is_matched_by_size(compare):
    measured = sized(lot([0.4, 0.5, 0.41]), [1e-6, 1e-5, 1e-6])
    simulated = sized(lot([0.53, 0.42], names=["wide", "narrow"]), [1e-5, 1e-6])
    assert differences(compare(measured, simulated)) == [0.02, 0.03, 0.01]


def test_devices_of_unknown_size_are_not_paired_with_every_size(vtkit, tmp_path):
    measured, simulated = write_table(tmp_path / "m_W10u.csv", aspect=10), tmp_path / "sim.nc"
    sized(lot([0.5, 0.43]), [1e-6, 1e-5]).to_netcdf(simulated)
    command = ["compare", measured, simulated, "-m", CC, "--format", "csv"]
    assert "A has no W and L" in vtkit(*command, "--pattern", "").err
    assert differences(vtkit(*command, "--pattern", "m_W{W}.csv", "--set", "L=1u")) == [0.03]


def test_an_ambiguous_pairing_is_pointed_out(compare):
    assert "each is paired with each" in compare(lot(), lot(names=["x", "y"])).err


def test_biases_are_matched_relative_to_the_source(compare):
    sweeps = lot([0.4], vd=(0.05, 1.05), dibl=0.1)
    run = compare(mirrored(sweeps, 1.2), mirrored(sweeps.isel(Vd=[1, 0])))
    assert differences(run) == [0, 0]


def test_a_condition_that_differs_is_shown_and_flagged(compare):
    (row,) = compare(lot([0.4]), lot([0.35]).assign_coords(T=[350.0])).rows
    assert (row["T_a"], row["T_b"]) == ("300.0", "350.0")
    assert "conditions_differ" in row["flags"]


def test_sets_with_nothing_in_common_say_what_keeps_them_apart(compare):
    a, b = lot(vd=(0.05, 0.1)), lot(vd=[0.2])
    run = compare(a, b)
    assert run.status == 1
    assert "agree in Vds" in run.err
    assert len(compare(a, b, "--ignore", "Vd").rows) == 4


def test_different_options_are_pointed_out(vtkit, tmp_path):
    path, stored = write_table(tmp_path / "n.csv"), tmp_path / "a.nc"
    vtkit("extract", path, "-m", CC, "--option", f"{CC}.i0=300n", "-o", stored)
    assert f"different {CC}.i0" in vtkit("compare", stored, path).err


def test_options_cannot_change_stored_results(vtkit, tmp_path):
    stored = tmp_path / "a.csv"
    vtkit("extract", write_table(tmp_path / "n.csv"), "-o", stored)
    assert vtkit("compare", stored, stored, "--option", f"{CC}.i0=1u").status == 2
    assert vtkit("compare", stored).status == 2
    assert vtkit("compare", stored, stored, "-o", stored).status == 2
