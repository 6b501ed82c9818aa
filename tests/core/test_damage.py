"""Damage to a stored file is noticed, and an edit is not taken for damage."""

import struct
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.core.lots import CC, lot, sized
from vtkit_core import ReadError, extract, read, write
from vtkit_core.output import WRITING_PROGRESS
from vtkit_core.results.storage import open_results, save_results

WIDTH = 1.25e-6


@pytest.fixture
def stored(tmp_path):
    write(sized(lot(), WIDTH), tmp_path / "lot.nc")
    return tmp_path / "lot.nc"


def flipped(data, place, bit=0):
    return data[:place] + bytes([data[place] ^ (1 << bit)]) + data[place + 1 :]


def test_a_flipped_bit_in_the_width(stored, vtkit):
    data = stored.read_bytes()
    stored.write_bytes(flipped(data, data.index(struct.pack("<d", WIDTH)) + 6, 4))
    for command in ("extract", "summary", "inspect"):
        run = vtkit(command, stored)
        assert run.status == 1
        assert "lot.nc: it is damaged" in run.err


@pytest.mark.parametrize("is_results", [False, True])
def test_damage_anywhere(stored, vtkit, is_results):
    if is_results:
        save_results(extract(sized(lot()), CC), stored)
    data, random = stored.read_bytes(), np.random.default_rng(0)
    places = random.integers(8, len(data), 200)
    wiped = data[:-500] + bytes(500)
    for damaged in [data[:-500], wiped, *(flipped(data, p, p % 8) for p in places)]:
        stored.write_bytes(damaged)
        with pytest.raises(ReadError, match=r"lot\.nc"):
            (open_results if is_results else read)(stored)
    assert "lot.nc: it is damaged" in vtkit("summary", stored.parent).err


def save_again(path):
    sweeps = xr.load_dataset(path)
    sweeps.assign_coords(W=sweeps.W * 2).to_netcdf(path)


def append(path):
    sweeps = xr.load_dataset(path)
    sweeps.assign_coords(W=sweeps.W * 2)[["W"]].to_netcdf(path, mode="a")


def change_in_place(path):
    with netCDF4.Dataset(path, "r+") as file:
        file["W"][:] = 2 * WIDTH


@pytest.mark.parametrize("edit", [save_again, append, change_in_place])
def test_an_edited_file_opens(stored, vtkit, edit):
    edit(stored)
    run = vtkit("extract", stored, "-m", CC, "--format", "csv")
    assert (run.err, [float(row["W"]) for row in run.rows]) == ("", [2 * WIDTH] * 2)


def test_a_large_array_is_read_late_and_damage_to_it_names_the_file(tmp_path, vtkit):
    write(sized(lot(np.linspace(0.3, 0.5, 300))), path := tmp_path / "lot.nc")
    change_in_place(path)  # which leaves only the checksums of the arrays, as in older files
    data = path.read_bytes()
    path.write_bytes(flipped(data, len(data) // 2))
    with read(path) as tree, pytest.raises(ReadError, match=r"lot\.nc: its data are damaged"):
        tree["Id"].load()
    assert "lot.nc: its data are damaged" in vtkit("extract", path, "-m", CC).err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("name", ["M\udcfcller", "a\\b"])
def test_a_folder_that_the_netcdf_library_cannot_name(tmp_path, name):
    (tmp_path / name).mkdir()
    write(lot(), tmp_path / name / "lot.nc")
    with read(tmp_path / name / "lot.nc") as tree:
        np.testing.assert_array_equal(tree["Id"], lot().Id)


def test_units_are_stored_as_udunits_spells_them(tmp_path):
    # UDUNITS 2.2 accepts each spelling on the right.
    spellings = {"V/dec": "V", "decade": "1", "µA/V²": "uA/V2", "kΩ": "kiloohm", "a.u.": "1"}
    labels = {f"n{n}": ((), 1.0, {"units": unit}) for n, unit in enumerate(spellings)}
    write(lot().assign_coords(labels), tmp_path / "lot.nc")
    save_results(extract(lot(), CC), tmp_path / "results.nc")
    plain = xr.load_dataset(tmp_path / "lot.nc")
    assert [plain[name].units for name in labels] == [*spellings.values()]
    with read(tmp_path / "lot.nc") as tree:
        assert [tree[name].units for name in labels] == [*spellings]
    assert xr.load_dataset(tmp_path / "results.nc").swing.units == "V"
    assert open_results(tmp_path / "results.nc").swing.units == "V/dec"


@pytest.mark.parametrize("opener", [xr.open_dataset, xr.open_datatree])
@pytest.mark.parametrize(
    "keywords",
    [
        {"decode_times": False},
        {"decode_cf": False},
        {"mask_and_scale": False, "decode_coords": "all", "decode_timedelta": False},
        {"group": "/", "cache": False},
    ],
)
def test_the_backend_takes_xarrays_keywords(stored, opener, keywords):
    with opener(stored, engine="vtkit", **keywords) as sweeps:
        np.testing.assert_array_equal(sweeps["Id"], sized(lot(), WIDTH).Id)


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".mdm"])
def test_writers_report_their_progress(tmp_path, suffix):
    calls = []
    token = WRITING_PROGRESS.set(lambda done, total: calls.append(done / total))
    write(lot(), tmp_path / f"lot{suffix}")
    WRITING_PROGRESS.reset(token)
    assert (calls, calls[-1]) == (sorted(calls), 1)
