"""MDM: reading by the format's rules, and writing files that read back without loss."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import vtkit_core
from tests.formats.specimens_text import ID, POINTS, VG, list_text, mdm, text, workbook
from tests.formats.text_checks import assert_simulated, by_curve, read_grid, read_tree
from vtkit_core.errors import ReadError, VtkitWarning
from vtkit_core.reading.frames import assemble_records
from vtkit_core.records import Column, Record, Status
from vtkit_core.schema import actual
from vtkit_core.writers import tidy

MDM = mdm()


def written(data, suffix=".mdm"):
    with TemporaryDirectory() as folder:
        path = Path(folder, f"out{suffix}")
        vtkit_core.write(data, path)
        return path.read_text(encoding="utf-8")


def words(content):
    return [line.split() for line in content.splitlines() if line.strip()]


def test_values_give_size_polarity_and_temperature():
    sweeps = read_grid(MDM)
    found = [sweeps[name].item() for name in ("W", "L", "polarity", "T")]
    assert found == [10e-6, 1e-6, "n", 298.15]


def test_user_input_of_temperature_is_in_celsius():
    head, _, blocks = MDM.partition("END_HEADER")
    head = head.replace(" ICCAP_INPUTS", " USER_INPUTS\n  TEMP LIST 1 2 -40 125\n ICCAP_INPUTS")
    body = "".join(blocks.replace("BEGIN_DB", f"BEGIN_DB\n USER_VAR TEMP {t}") for t in (-40, 125))
    sweeps = read_grid(f"{head}END_HEADER{body}")
    assert sweeps["T"].values.tolist() == [233.15, 398.15]
    assert_simulated(sweeps.isel(T=1))


def test_a_synchronised_source_follows_its_master():
    content = MDM.replace("CON 0", "SYNC 0.5 -1 vg").replace(" ICCAP_VAR vs 0\n", "")
    np.testing.assert_allclose(actual(read_grid(content), "Vs").squeeze(), 0.5 * VG - 1)


def test_sources_that_are_not_referred_to_ground():
    content = MDM.replace("vg V G GROUND", "vg V G S").replace("id I D GROUND", "id I GROUND D")
    sweeps = read_grid(content.replace("vs 0", "vs -0.25"))
    np.testing.assert_allclose(sweeps.Vg, VG - 0.25, atol=1e-12)
    np.testing.assert_array_equal(by_curve(sweeps.Id), -ID)


@pytest.mark.parametrize(
    "save", [text, lambda rows: text(rows, ";"), lambda rows: workbook(S=rows)]
)
def test_saved_again_by_a_spreadsheet(save):
    assert_simulated(read_grid(save(words(MDM))), "mdm")


def test_readings_at_the_compliance_are_marked():
    sweeps = read_grid(MDM.replace("SMU1 0.1", f"SMU1 {ID[1, -1]}"))
    assert by_curve(sweeps.status).tolist() == [[0] * 25, [0] * 24 + [Status.COMPLIANCE]]


def test_a_cut_file_keeps_its_whole_curves():
    tree, warned = read_tree(MDM[:-12])
    np.testing.assert_array_equal(by_curve(tree["Id"]), ID[:1])
    assert "25 points of the 50 declared" in warned


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MDM[:120], "cut short within its header"),
        (MDM[: MDM.index("END_DB")], "no complete curve"),
        (MDM.replace("1.2 25", "1.2 9000000000000"), "past the limit"),
        (MDM.replace(str(ID[0, 3]), ""), "line 25 has 1 values under 2"),
        ('! vtkit {"status": 7}\n' + MDM, "comment that vtkit wrote"),
    ],
    ids=["header", "curve", "count", "cell", "remark"],
)
def test_refusal_names_the_cause(content, message):
    with pytest.raises(ReadError, match=message):
        read_tree(content)


def test_the_written_file_is_laid_out_as_ic_cap_does():
    lines = words(written(read_tree(MDM)[0]))
    start = lines.index(["BEGIN_HEADER"])
    assert all(line[0] == "!" for line in lines[:start])
    assert [" ".join(line) for line in lines[start : start + 18]] == [
        "BEGIN_HEADER",
        "ICCAP_INPUTS",
        "vg V G GROUND DEFAULT 0 LIN 1 0.0 1.2 25 0.05",
        "vd V D GROUND DEFAULT 0 LIST 2 2 0.05 1.05",
        "vs V S GROUND DEFAULT 0 CON 0.0",
        "ICCAP_OUTPUTS",
        "id I D GROUND DEFAULT M",
        "ICCAP_VALUES",
        'MAIN.W "1e-05"',
        'MAIN.L "1e-06"',
        'TEMP "25.0"',
        'TYPE "1"',
        "END_HEADER",
        "BEGIN_DB",
        "ICCAP_VAR vs 0.0",
        "ICCAP_VAR vd 0.05",
        "#vg id",
        f"0.0 {ID[0, 0]}",
    ]


def test_each_grid_goes_to_a_file_of_its_own(tmp_path, vtkit):
    (tmp_path / "a.mdm").write_text(MDM)
    (tmp_path / "b.csv").write_text(text([["Vg", "Vd", "Id"], *POINTS[:25:2]]))
    assert vtkit("convert", *sorted(tmp_path.iterdir()), "-o", tmp_path / "out.mdm").status == 0
    assert_simulated(vtkit_core.read(tmp_path / "out_1.mdm").to_dataset())
    np.testing.assert_array_equal(
        by_curve(vtkit_core.read(tmp_path / "out_2.mdm")["Id"]), ID[:1, ::2]
    )


def test_status_letters_survive():
    tree, _ = read_tree(list_text({1: "X", 30: "C"}))
    with pytest.warns(VtkitWarning, match="Index is left out"):
        content = written(tree)
    np.testing.assert_array_equal(read_grid(content).status, tree["status"])


def test_a_diode_connection_is_written_as_a_synchronised_source():
    tree, _ = read_tree(text([["Vg", "Vd", "Id"], *((vg, vg, i) for vg, _, i in POINTS[25:])]))
    content = written(tree)
    assert "SYNC 1.0 0.0 vg" in content
    np.testing.assert_array_equal(actual(read_grid(content), "Vd").squeeze(), VG)


def test_an_unknown_bias_is_not_invented():
    tree, _ = read_tree(text([["Vg", "Id"], *zip(VG, ID[0], strict=True)]))
    with pytest.warns(VtkitWarning, match="Vd is unknown"):
        content = written(tree)
    assert np.isnan(read_grid(content).Vd.item())


@st.composite
def measurements(draw):
    """Sweeps of some devices, temperatures, biases and directions on one grid."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))

    def some(*choices):
        return draw(st.lists(st.sampled_from(choices), min_size=1, max_size=2, unique=True))

    swept, stepped = draw(st.permutations(["Vg", "Vd"]))
    sign = draw(st.sampled_from([1, -1]))
    ramp = sign * np.cumsum(random.choice(some(0.1, 0.125), 6)).round(3)
    ramp = np.concatenate([ramp, ramp[::-1]]) if draw(st.booleans()) else ramp
    devices = some("N1", "007", 'a "b", ü', "=1+1")
    temperatures, levels, bodies = some(4.2, 233.15, 300.0), some(0.05, 0.6, 1.2), some(0.0, -0.5)
    conditions = {"dose": some(0.0, 5e5), "corner": some("tt", "slow n")}
    label = draw(st.sampled_from(sorted(conditions)))
    return assemble_records(
        [
            Record(
                [
                    Column(swept, ramp),
                    Column(
                        "Id",
                        sign * 10 ** random.uniform(-13, -2, ramp.size),
                        status=random.choice([0, 0, 0, 1, 8], ramp.size),
                    ),
                    Column("Ig", random.normal(0, 1e-12, ramp.size)),
                ],
                {"device": device, "W": (1 + position) * 1e-6, "L": 1.3e-7, "T": temperature}
                | {stepped: sign * level, "Vs": 0.0, "Vb": sign * body, label: condition}
                | {"polarity": "n" if sign > 0 else "p"},
            )
            for position, device in enumerate(devices)
            for temperature in temperatures
            for level in levels
            for body in bodies
            for condition in conditions[label]
        ],
        source="simulated",
    )


@pytest.mark.parametrize("suffix", [".mdm", ".csv"])
@settings(max_examples=12)
@given(tree=measurements())
def test_round_trip(suffix, tree):
    origin = ["source", "sha256", "reader", "header", "original_source"]
    again = read_grid(written(tree, suffix)).drop_vars(origin, errors="ignore")
    xr.testing.assert_equal(again, tree.to_dataset().drop_vars(origin, errors="ignore"))


def test_real_files_survive_both_writers(samples):
    for name in (
        "ihp_temperature/*pmos~W10u0_L10u0*idvg*300K*",
        "keithley4200/*dual*",
        "keysight*/*",
    ):
        tree = vtkit_core.read(next(samples.glob(name)))
        for suffix in (".mdm", ".csv"):
            with warnings.catch_warnings(action="ignore", category=VtkitWarning):
                again, _ = read_tree(written(tree, suffix))
            for column in ("Vg", "Vd", "Id", "status"):
                np.testing.assert_array_equal(tidy(again)[column], tidy(tree)[column])
