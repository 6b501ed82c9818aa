"""Paths, --set, --pattern, --manifest, and files that cannot be read."""

import hashlib

import pytest

from tests.core.reading.tables import sizes, stacked
from vtkit_core import ReadError, UsageError, VtkitWarning, read


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(*names, **steps):
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            stacked(**steps).to_csv(tmp_path / name, index=False)

    return write


def grid(*paths, **options):
    return read(paths, **options).to_dataset()


def test_files_folders_and_globs_give_each_file_once(make):
    make("lot/a.csv", "lot/deep/b.txt", "lot/.hidden.csv", "c[1].csv")
    assert grid("lot", "lot/*.csv", "c[1].csv").device.values.tolist() == ["a", "b", "c[1]"]


def test_files_of_one_name_are_different_devices(make):
    make("w1/a.csv", "w2/a.csv", "w2/b.csv", "w2/b.txt")
    assert grid("w1", "w2").device.values.tolist() == ["w1/a", "w2/a", "b.csv", "b.txt"]


def test_provenance(make, tmp_path):
    make("a.csv")
    found = grid("a.csv")
    assert (found.source.item(), found.reader.item()) == ("a.csv", "table")
    assert found.sha256.item() == hashlib.sha256((tmp_path / "a.csv").read_bytes()).hexdigest()


def test_set(make):
    make("a.csv", Vd=[0.1], T=[300.0])
    given = {"Vd": "50m", "W": "10u", "T": "27C", "dose": "50Mrad", "stress_time": "167h"}
    found = grid("a.csv", set=given | {"polarity": "Pmos", "vs": 0.2, "light": "on", "L": 1e-6})
    expected = {"Vd": 0.05, "W": 1e-5, "T": 300.15, "dose": 5e5, "stress_time": 601200.0}
    expected |= {"polarity": "p", "Vs": 0.2, "light": "on", "L": 1e-6}
    assert {name: found[name].item() for name in expected} == expected
    assert found.assumed.item() == ""


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("T", "27", "needs its unit"),
        ("dose", "5", "needs its unit"),
        ("W", "10", "needs its unit"),
        ("T", "-300C", "absolute zero"),
        ("Vd", "5mA", "does not fit"),
        ("polarity", "x", "n or p"),
        ("Id", "1", "fills in itself"),
    ],
)
def test_a_wrong_value_is_wrong_usage(make, name, value, message):
    make("a.csv")
    with pytest.raises(UsageError, match=message):
        read("a.csv", set={name: value})


def test_set_does_not_flatten_steps(make):
    make("a.csv", Vd=[0.05, 1.2])
    with pytest.raises(ReadError, match="several values of Vd"):
        read("a.csv", set={"Vd": "50m"})


@pytest.mark.parametrize(
    ("name", "pattern", "expected"),
    [
        (
            "85K/Nmos/1.txt",
            "{T}/{polarity}/{device}.txt",
            {"T": 85, "polarity": "n", "device": "1"},
        ),
        ("fet_w0p42u_l0p15u_m2(x).csv", "*_w{W}_l{L}_m{m}(*", {"W": 4.2e-7, "L": 1.5e-7, "m": 2}),
        ("a_Vd-0V05Vb0V0_T300K.csv", "*_Vd{Vd}Vb{Vb}_T{T}.csv", {"Vd": -0.05, "Vb": 0, "T": 300}),
        ("N4-100-30/x.csv", "N4-{W:um}-{L:nm}/*", {"W": 1e-4, "L": 3e-8}),
        ("big_n_2_-40C.csv", "{device}_{T}", {"device": "big_n_2", "T": 233.15}),
        ("d_W10u0_L0u13_25C.csv", "*W{W}_L{L}_{T}C.csv", {"W": 1e-5, "L": 1.3e-7, "T": 298.15}),
        ("d_5Mrad_run3.csv", "{device}_{dose}_run{run}.csv", {"dose": 5e4, "run": 3}),
        ("d_1000s.csv", "{device}_{stress_time}s.csv", {"stress_time": 1000}),
    ],
)
def test_pattern(make, name, pattern, expected):
    make(f"data/{name}")
    found = grid("data", pattern=pattern)
    assert {key: found[key].item() for key in expected} == expected


def test_many_files_of_one_device(make):
    make(
        *(f"{device}_{t}K_{vd}.csv" for device in "ab" for t in (250, 300) for vd in ("50m", "1V2"))
    )
    found = grid(".", pattern="{device}_{T}_{Vd}.csv")
    assert sizes(found) == {"device": 2, "Vg": 25, "Vd": 2, "T": 2}
    assert found.source.sel(device="b", T=250, Vd=1.2).item() == "b_250K_1V2.csv"


def test_a_path_that_does_not_fit_the_pattern_is_named(make):
    make("a_300K.csv", "a_300.csv", "other.csv")
    with pytest.warns(VtkitWarning) as caught:
        assert grid(".", pattern="{device}_{T}.csv")["T"].item() == 300
    assert "{T:K}" in str(caught[0].message)
    assert "other.csv: its path does not end like" in str(caught[1].message)


def test_manifest(make, tmp_path):
    make("run/a.csv", "run/deep/b.csv")
    rows = "Path;Device;T (C);Vd;dose;vt\ndeep\\b.csv;d;27;0,05;;1\n\na.csv;d;125;0,05;;1\n"
    (tmp_path / "run/list.csv").write_text(rows, encoding="utf-16")
    for paths in ((), ("run",)):
        found = grid(*paths, manifest="run/list.csv", set={"W": "1u"})
        assert (found.device.item(), found.Vd.item(), found.W.item()) == ("d", 0.05, 1e-6)
        assert found["T"].values.tolist() == [300.15, 398.15]


@pytest.mark.parametrize(
    ("text", "message"),
    [("file,T\na.csv,300K\n", "no column named path"), ("path,T\na.csv,300\n", "line 2, T")],
)
def test_a_wrong_manifest(make, tmp_path, text, message):
    make("a.csv")
    (tmp_path / "list.csv").write_text(text)
    with pytest.raises(UsageError, match=message):
        read(manifest="list.csv")


def test_bad_files_get_a_line_each_and_the_others_their_results(make, tmp_path, vtkit):
    make("lot/good.csv")
    bad = {"empty.csv": b"", "photo.csv": bytes(range(256)) * 9, "notes.dat": b"\1\2" * 99}
    bad |= {"diode.csv": b"V,I\n0,0\n0.5,1e-6\n0.7,1e-3\n", "cut.nc": b"\x89HDF\r\n\x1a\n\0\0"}
    for name, data in bad.items():
        (tmp_path / "lot" / name).write_bytes(data)
    run = vtkit("extract", "lot", "absent.csv", "-m", "max_gm", "--format", "csv")
    assert (run.status, [row["device"] for row in run.rows]) == (1, ["good"])
    errors = [line for line in run.err.splitlines() if line.startswith("error: ")]
    assert len(errors) == len(bad) + 1
    assert all(sum(name in line for line in errors) == 1 for name in [*bad, "absent.csv"])
    assert "easyexpert, " in next(line for line in errors if "photo" in line)


def test_earlier_output_in_a_folder_is_not_read_as_input(make, vtkit):
    make("lot/a.csv")
    assert vtkit("convert", "lot", "-o", "lot/all.nc").status == 0
    for _ in range(2):
        assert vtkit("extract", "lot", "-m", "max_gm", "-o", "lot/vt.csv").status == 0
    run = vtkit("extract", "lot", "-m", "max_gm", "--format", "csv")
    assert (run.status, len(run.rows), run.err.count("skipped")) == (0, 1, 2)


def test_a_file_past_the_limit_is_refused(make, monkeypatch):
    make("a.csv")
    monkeypatch.setenv("VTKIT_MAX_FILE_BYTES", "100")
    with pytest.raises(ReadError, match=r"a\.csv: its size in bytes"):
        read("a.csv")
