"""The bytes of HSPICE's files: real ones against published decodings, and written ones."""

import json
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import vtkit_core
from tests.formats import simulator_writers as write
from tests.formats.simulator_writers import NAMES, transfer
from vtkit_core.errors import ReadError, VtkitWarning
from vtkit_core.schema import nodes
from vtkit_core.source import Source
from vtkit_formats import hspice

OUTER = [[], ["0:vgs"], ["wn"], ["TEMPERATURE"], ["MONTE_CARLO"], ["table", "w1", "cload"]]
SIGNALS = ["0", "1", "gate", "v(d)", "v(a,b)", "I(vds)", "gds", "gds", "par(-i(vds))"]
SIGNALS += ["v(exactly16_chars)", f"v({'x1.' * 25}n)"]
STEPS = [([vd], transfer(vd)) for vd in (0.05, 0.5, 1.0)]


def runs(data):
    source = Source(Path("a"), data)
    assert hspice.detect(source)
    return hspice.runs(source)


def table_of(run):
    return np.column_stack([signal.values for signal in run.signals])


@pytest.fixture
def expected(samples):
    files = json.loads((samples / "hspice" / "expected.json").read_text())
    del files["_about"]
    assert {*files, "expected.json"} == {path.name for path in (samples / "hspice").iterdir()}
    return files


def test_real_files_agree_with_their_published_decoding(samples, expected):
    for name, file in expected.items():
        (run,) = runs((samples / "hspice" / name).read_bytes())
        signals = [signal for signal in run.signals if signal.name != "row"]
        names = [signal.name.replace("(", " ").replace(")", "") for signal in signals]
        assert names == [n.replace("(", " ").replace(")", "") for n in file["signal_names"]], name
        assert (run.counts or [len(signals[0].values)]) == file["points_per_sweep"], name
        assert [signal.name for signal in run.outer] == file.get("outer_names", []), name
        starts = np.cumsum([0, *file["points_per_sweep"][:-1]])
        steps = np.transpose([signal.values[starts] for signal in run.outer])
        np.testing.assert_array_equal(steps, file.get("outer_values", []), name)
        for known in file["signals"]:
            values = signals[known["index"]].values.astype(float)
            wanted = np.array([known["first"], known["last"], known["sum"]], float)
            np.testing.assert_allclose(
                [values[0], values[-1], values.sum()], wanted, 1e-12, 0, True, name
            )


def test_real_files_keep_every_published_signal_through_convert(vtkit, samples, expected, tmp_path):
    for name, file in expected.items():
        run = vtkit("convert", samples / "hspice" / name, "-o", tmp_path / f"{name}.nc")
        assert run.status == 0, run.err
        sums = []
        with xr.open_datatree(tmp_path / f"{name}.nc") as tree:
            for _, node in nodes(tree):
                sums += _sums(node.load())
        for known in file["signals"]:
            wanted = abs(known["sum"] or 0)
            assert np.isclose(sums, wanted, 1e-6, 1e-30).any(), (name, known["name"])


def _sums(node):
    """Each variable summed over the points that the file had: in all, and for each device."""
    variables = [values for values in node.variables.values() if values.dtype.kind == "f"]
    variables += [node.variables["T"] - 273.15] if "T" in node else []
    present = node.variables["Id"].notnull().values if "Id" in node else True
    sizes = node["Id"].sizes if "Id" in node else node.sizes
    for variable in variables:
        values = np.where(present, np.nan_to_num(variable.set_dims(sizes).values.astype(float)), 0)
        yield abs(values.sum())
        yield from np.abs(values.reshape(len(values), -1).sum(axis=1)) if "Id" in node else ()


@st.composite
def contents(draw):
    names = [draw(st.sampled_from(["VOLTS", "TIME", "vgs"]))]
    names += draw(st.lists(st.sampled_from(SIGNALS), min_size=1, max_size=12))
    outer = draw(st.sampled_from(OUTER))
    counts = draw(st.lists(st.integers(1, 30), min_size=1, max_size=5 if outer else 1))
    counts = counts[:1] * 70 if outer and draw(st.booleans()) else counts
    random = np.random.default_rng(draw(st.integers(0, 999)))

    def values(*shape):
        return random.normal(size=shape) * 10.0 ** random.integers(-18, 4, shape)

    stepped = len(outer) - (len(outer) > 1)
    return names, [(values(stepped), values(count, len(names))) for count in counts], outer


def check(data, content, tolerance):
    (run,), (names, tables, outer) = runs(data), content
    assert [signal.name for signal in run.signals] == names and not run.warnings
    assert [signal.name for signal in run.outer] == outer[len(outer) > 1 :]
    assert run.counts == [len(rows) for _, rows in tables]
    np.testing.assert_allclose(table_of(run), np.vstack([rows for _, rows in tables]), tolerance)
    for index, signal in enumerate(run.outer):
        wanted = np.repeat([values[index] for values, _ in tables], run.counts)
        np.testing.assert_allclose(signal.values, wanted, tolerance)


@pytest.mark.parametrize("version", write.SIZES)
@given(contents(), st.sampled_from("<>"), st.sampled_from([8192, 512, 100]))
def test_binary_round_trip(version, content, order, block):
    check(write.binary(*content, version, order, block), content, 0 if version == "2001" else 1e-7)


@given(
    contents(), st.sampled_from(list(write.STYLES)), st.sampled_from(["\n", "\r\n"]), st.booleans()
)
def test_ascii_round_trip(content, style, newline, trimmed):
    data = write.ascii_post(*content, style, newline)
    if trimmed:
        data = b"\n".join(line.rstrip() for line in data.splitlines())
    check(data, content, 10.0 ** (1 - write.STYLES[style][2]))


@given(st.integers(1, 40), st.sampled_from([0, 64, 4096]))
def test_psf_round_trip(count, window):
    rows = np.random.default_rng(count).normal(size=(count, len(NAMES)))
    (run,) = runs(write.psf(NAMES, rows, window))
    assert [signal.name for signal in run.signals] == NAMES
    np.testing.assert_array_equal(table_of(run), rows)


@pytest.mark.parametrize("number", [write.engineering, "{:.5e}".format])
@pytest.mark.parametrize("step", ["source 0:vd", "parameter w1", "monte carlo  index"])
@pytest.mark.parametrize("per_block", [2, 9])
def test_listing_round_trip(number, step, per_block):
    tables = [(values, rows * [1, 1, 1e7, 1e4, 1, 1]) for values, rows in STEPS]
    (run,) = runs(write.listing(NAMES, tables, [step], 85, per_block, number))
    assert [signal.name for signal in run.signals] == ["volt", *NAMES[1:]]
    np.testing.assert_allclose(table_of(run), np.vstack([rows for _, rows in tables]), 1e-5)
    np.testing.assert_allclose(run.outer[0].values, np.repeat([0.05, 0.5, 1.0], 31))
    assert run.values == {"T": "85.0C"}


def test_a_listing_repeats_its_analysis_for_each_temperature_and_alter():
    hot, cold = (write.listing(NAMES, [([], transfer())], (), t) for t in (85, -40))
    (run,) = runs(hot + cold)
    assert (run.outer[0].unit, run.outer[0].values[[0, -1]].tolist()) == ("degC", [85, -40])
    assert [run.values["alter"] for run in runs(hot + hot)] == [1, 2]


@pytest.mark.parametrize("form", range(4))
def test_measures_round_trip_and_failed_is_missing(form):
    rows = [[1, 0.41, -3e-9], [2, np.nan, 4e-9], [3, 0.43, np.nan]]
    (run,) = runs(write.measures(["index", "vth", "1:a@b"], rows, form))
    assert [signal.name for signal in run.signals] == ["index", "vth", "1:a@b", "temper", "alter#"]
    np.testing.assert_array_equal(table_of(run)[:, :3], rows)


@pytest.mark.parametrize("writer", [write.binary, write.ascii_post, write.listing])
@pytest.mark.parametrize("probe", ["lx142(m1)", "lv9(m1)"])
def test_a_threshold_that_hspice_could_not_find_is_missing(tmp_path, writer, probe):
    found = np.where(write.GATE < 1, 0.47, 1e-29)
    rows = np.column_stack([transfer(), found])
    extra = {"number": "{:.5e}".format} if writer is write.listing else {}
    (tmp_path / "a").write_bytes(writer([*NAMES, probe], [([], rows)], **extra))
    sweeps = vtkit_core.read(tmp_path / "a").to_dataset()
    (kept,) = [sweeps[name] for name in sweeps.variables if name.startswith(probe[:3])]
    np.testing.assert_allclose(kept.squeeze(), np.where(write.GATE < 1, 0.47, np.nan), 1e-6)
    assert kept.units == "V"


FILES = {
    "binary": write.binary(NAMES, STEPS, ["0:vd"], block=256),
    "2013": write.binary(NAMES, STEPS, ["0:vd"], "2013"),
    "ascii": write.ascii_post(NAMES, STEPS, ["0:vd"]),
    "listing": write.listing(NAMES, STEPS, ["source 0:vd"]),
}


@pytest.mark.parametrize("data", FILES.values(), ids=FILES)
def test_an_interrupted_run_gives_its_complete_sweeps_and_a_warning(tmp_path, data):
    (tmp_path / "a").write_bytes(data[:-300])
    with pytest.warns(VtkitWarning, match="interrupted"):
        sweeps = vtkit_core.read(tmp_path / "a").to_dataset()
    np.testing.assert_allclose(sweeps.Vd, [0.05, 0.5])
    assert sweeps.Id.count() == 62


@pytest.mark.parametrize("data", FILES.values(), ids=FILES)
def test_a_file_cut_anywhere_gives_whole_sweeps_or_an_error(data):
    whole, counts = table_of(runs(data)[0]), set()
    for cut in range(0, len(data), len(data) // 100):
        try:
            (run,) = hspice.runs(Source(Path("a"), data[:cut]))
        except ReadError:
            continue
        table = table_of(run)
        counts.add(len(table))
        np.testing.assert_array_equal(table, whole[: len(table), : table.shape[1]])
    assert {31, 62} <= counts <= {31, 62, 93}


@pytest.mark.parametrize(
    "data", [*FILES.values(), write.psf(NAMES, transfer(), 64)], ids=[*FILES, "psf"]
)
@given(st.integers(0, 10**6), st.binary(min_size=1, max_size=4))
def test_damage_gives_only_vtkits_own_error(data, place, junk):
    place %= len(data) if place % 2 else 600
    try:
        found = list(
            hspice.read(Source(Path("a"), data[:place] + junk + data[place + len(junk) :]))
        )
    except ReadError as error:
        assert error.remedy
    else:
        assert found


def test_a_damaged_block_is_found_among_many_sound_ones():
    data = write.binary(NAMES, STEPS * 100, ["MONTE_CARLO"])
    with pytest.raises(ReadError, match=r"block at byte \d+ is damaged"):
        runs(data[:150_000] + data[150_004:])


def _with_psf_points(count):
    data = write.psf(NAMES, transfer())
    return data.replace(b"points" + struct.pack(">i", 31), b"points" + struct.pack(">i", count))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FILES["ascii"].replace(b"00030003", b"99999999"), "declares 19998 signals"),
        (FILES["2013"][:12] + b"\xff\xff\xff\x7f" + FILES["2013"][16:], "ends before"),
        (FILES["2013"].replace(b"   3" + b" " * 9, b"999999999999 ", 1), "past the limit"),
        (_with_psf_points(2**31 - 1), "past the limit"),
        (_with_psf_points(10**7), "ends before its last point"),
        (write.binary(["HERTZ", "v(a)"], [([], np.ones((3, 2)))]), "AC analysis"),
        (b"WDF 3.01" + bytes(99), "WDF waveform file"),
        (
            b" ****** HSPICE -- simulated ******\n **error** no such model\n",
            "aborted this run: no such model",
        ),
    ],
    ids=range(8),
)
def test_refusals_name_the_cause_and_allocate_nothing(data, message):
    tracemalloc.start()
    with pytest.raises(ReadError, match=message):
        runs(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
