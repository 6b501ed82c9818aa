"""The rules of the 4155/4156, EasyEXPERT, Metrics and Keithley formats, on simulated files."""

import numpy as np
import pytest

from tests.formats.specimens_text import (
    ID,
    POINTS,
    VG,
    easyexpert_tagged,
    easyexpert_untagged,
    hp4155,
    keithley_data,
    keithley_settings,
    metrics,
    text,
    workbook,
)
from tests.formats.text_checks import assert_simulated, by_curve, read_grid, read_tree
from vtkit_core.errors import ReadError
from vtkit_core.records import Status

TAGGED = text(easyexpert_tagged(), ", ")
ONE_CURVE = [["GateV", "DrainI"], *zip(VG, ID[0], strict=True)]


def curves_of(tree):
    """(drain voltage, measured currents) of every curve."""
    return sorted(
        (vd, current[np.isfinite(current)].tolist())
        for node in tree.leaves
        for vd, current in zip(node["Vd"].values, by_curve(node["Id"]), strict=True)
    )


def parts(sweeps):
    return [name.rpartition(":")[2] for name in sweeps.device.values]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("quote", ["", '"', "'"])
@pytest.mark.parametrize("units", [False, True])
def test_4155_save_options(delimiter, quote, units):
    assert_simulated(read_grid(hp4155(delimiter, quote, units)), "hp4155")


def test_4155_without_var2_or_comment():
    lines = hp4155().splitlines()
    sweeps = read_grid("\n".join([lines[1], *lines[3:30], ""]))
    assert np.isnan(sweeps.Vd.item())
    np.testing.assert_array_equal(by_curve(sweeps.Id), ID[:1])


def test_4155_comment_that_looks_like_a_range():
    lines = hp4155().splitlines()
    sweeps = read_grid("\n".join(["Vg= 0 to 5", lines[1], *lines[3:30], ""]))
    np.testing.assert_array_equal(by_curve(sweeps.Id), ID[:1])


def test_4155_with_the_default_names_of_its_source_units():
    content = hp4155().replace("VDS=", "V2=").replace("VG", "V3").replace(" ID", " I2")
    assert_simulated(read_grid(content, map={"Vg": "V3", "Id": "I2"}))


def test_4155_rebuilds_a_swept_voltage_that_is_no_column():
    head = hp4155().splitlines()[:3]
    rows = [f"{n} {current}" for n, (_, _, current) in enumerate(POINTS, 1)]
    assert_simulated(read_grid("\n".join([*head, "NO. ID", " A", *rows, ""])))


def test_4155_double_sweep_is_one_step():
    head = hp4155().splitlines()[:5]
    both_ways = POINTS[:25] + POINTS[24::-1] + POINTS[25:] + POINTS[:24:-1]
    rows = [f"{n} {vg} {current}" for n, (vg, _, current) in enumerate(both_ways, 1)]
    sweeps = read_grid("\n".join([*head, *rows, ""]))
    for direction in ("forward", "reverse"):
        assert_simulated(sweeps.sel(direction=direction))


def test_4155_save_of_part_of_the_list_is_refused():
    lines = hp4155().splitlines()
    with pytest.raises(ReadError, match="begin at number 26, so VDS is not known"):
        read_tree("\n".join([*lines[:5], *lines[30:], ""]))


@pytest.mark.parametrize("content", [hp4155(), TAGGED], ids=["hp4155", "easyexpert"])
def test_a_cut_file_keeps_its_whole_rows_and_warns(content):
    tree, warned = read_tree(content.rstrip()[:-3])
    assert curves_of(tree) == [(0.05, ID[0].tolist()), (1.05, ID[1, :-1].tolist())]
    assert "cut short" in warned


@pytest.mark.parametrize("row", [0, 10])
def test_easyexpert_deleted_row_does_not_shift_the_steps(row):
    tree, warned = read_tree(TAGGED.replace(f"DataValue, {VG[row]}, {ID[0, row]}\n", ""))
    assert curves_of(tree) == [(0.05, np.delete(ID[0], row).tolist()), (1.05, ID[1].tolist())]
    assert "49" in warned


def test_easyexpert_records_come_in_measured_order():
    newer = easyexpert_tagged(time="03/14/2024 13:00:00", scale=2)
    for rows in (newer + easyexpert_tagged(), easyexpert_tagged() + newer):
        sweeps = read_grid(text(rows, ", "))
        assert_simulated(sweeps.sel(repeat=0))
        np.testing.assert_allclose(by_curve(sweeps.Id.sel(repeat=1)), 2 * ID)


def test_easyexpert_targets_are_devices():
    sweeps = read_grid(text(easyexpert_tagged("B", scale=2) + easyexpert_tagged("A"), ", "))
    assert parts(sweeps) == ["A", "B"]
    assert_simulated(sweeps.isel(device=0))


def test_easyexpert_application_test_and_its_inner_test_are_one_measurement():
    outer = [
        ["SetupTitle", "Id-Vg"],
        ["ApplicationTest", "Id-Vg", "Public"],
        ["DutParameter", "Name", "Lg", "Wg"],
        ["DutParameter", "Value", 1e-6, 1e-5],
        ["MetaData", "TestRecord.EntryPoint", "true"],
        *(row for row in easyexpert_tagged() if row and row[0][0] == "D"),
    ]
    inner = easyexpert_tagged()
    inner.insert(3, ["MetaData", "TestRecord.EntryPoint", "false"])
    sweeps = read_grid(text(outer + inner, ", "))
    assert_simulated(sweeps)
    assert sweeps.W.item() == 1e-5


def test_easyexpert_p_channel_test_forces_the_negative_of_its_parameters():
    sweeps = read_grid(text(easyexpert_untagged(sign=-1)))
    assert sorted(sweeps.Vd.values) == [-1.05, -0.05]
    assert sweeps.Id.sel(Vd=-1.05, Vg=-1.2).item() == -ID[1, -1]
    found = [sweeps[name].item() for name in ("polarity", "W", "L", "T")]
    assert found == ["p", 1e-5, 1e-6, 298.15]


def test_easyexpert_unit_row():
    head = TAGGED[: TAGGED.index("DataValue")]
    rows = [["DataValue", vg, current * 1e3] for vg, _, current in POINTS]
    assert_simulated(read_grid(head + text([["DataUnit", "V", "mA"], *rows], ", ")))


def test_easyexpert_variables_as_rows():
    head = [row for row in easyexpert_tagged() if row and not row[0].startswith("Data")]
    vg, _, current = zip(*POINTS, strict=True)
    assert_simulated(read_grid(text([*head, ["Vg", *vg], ["Id", *current]])))


def test_easyexpert_compliance_comes_from_the_header():
    sweeps = read_grid(text(easyexpert_tagged(limit=3e-5), ", "))
    np.testing.assert_array_equal(by_curve(sweeps.status), (ID > 3e-5) * Status.COMPLIANCE)


def test_easyexpert_does_not_give_one_swept_channel_the_range_of_another():
    content = TAGGED.replace("VAR1, VAR2", "VAR1, VAR1")
    assert np.isnan(read_grid(content).Vd).all()


@pytest.mark.parametrize(
    "content",
    [
        hp4155().replace("in 1 step", "in 1E-12 step"),
        TAGGED.replace("Dimension1, 25", "Dimension1, 9000000000000"),
        TAGGED.replace("Count, 2", "Count, 9000000000000"),
        text(metrics(), "\t").replace("PNTS:\t25\nSTEP:\t0.05", "PNTS:\t9000000000000"),
        text(keithley_data() + keithley_settings(drain=("Voltage Step", 0, 1, 1e-13, 2))),
    ],
    ids=["hp4155", "easyexpert points", "easyexpert steps", "metrics", "keithley"],
)
def test_a_huge_declared_count_is_refused(content):
    with pytest.raises(ReadError, match="past the limit"):
        read_tree(content)


def test_metrics_setups_follow_one_device_through_stress():
    sweeps = read_grid(text(metrics(0.0) + metrics(100.0), "\t"))
    assert sweeps.stress_time.values.tolist() == [0, 100]
    assert_simulated(sweeps.sel(stress_time=100))


def test_metrics_attributes_tell_devices_apart():
    sweeps = read_grid(workbook(First=metrics(device="A"), Second=metrics(device="B")))
    assert parts(sweeps) == ["A", "B"]


def test_metrics_table_without_its_header_keeps_the_stress_time():
    rows = [row for row in metrics(100.0) if len(row) == 4]
    assert set(np.ravel(read_grid(workbook(Sheet1=rows)).stress_time)) == {100}


def test_metrics_steps_under_renamed_currents_and_no_setup_line():
    content = text(metrics(), "\t").replace("ID\tID2", "IDS\tIDS2")
    assert_simulated(read_grid(content[content.index("CONDITIONS") :]), "metrics")


def test_metrics_cut_file_warns():
    content = text(metrics(), "\t")
    tree, warned = read_tree(content[: content.index(str(ID[0, 20]))])
    np.testing.assert_array_equal(by_curve(tree["Id"]), ID[:, :20])
    assert "20 of its 25 points" in warned


def bias(banner, level):
    return keithley_settings(banner, ("Voltage Bias", level, "N/A", "N/A", 0))


def test_clarius_runs_each_take_their_own_settings():
    book = workbook(Run2=ONE_CURVE, Settings=bias("Run1", 0.05) + bias("Run2", 1.5), Run1=ONE_CURVE)
    tree, _ = read_tree(book)
    found = {
        name: vd
        for node in tree.leaves
        for position, name in enumerate(parts(node))
        for vd in node["Id"].isel(device=position).dropna("Vd", how="all").Vd.values
    }
    assert found == {"Run1": 0.05, "Run2": 1.5}


def test_kite_appended_runs_are_one_device():
    second = [["GateV", "DrainI"], *zip(VG, ID[1], strict=True)]
    settings = bias("Append 1", 1.05) + bias("Initial Run", 0.05)
    assert_simulated(read_grid(workbook(Data=ONE_CURVE, Settings=settings, Append1=second)))


def test_kite_warns_of_a_bias_taken_from_another_run():
    _, warned = read_tree(workbook(Data=ONE_CURVE, Settings=bias("", 0.05), Append1=ONE_CURVE))
    assert "Append1 has no settings of its own" in warned


def test_keithley_terminals_under_names_of_the_user():
    settings = [
        ["Name", "N/A", "Force", "Ramp"] if row[:1] == ["Name"] else row for row in bias("", 0.05)
    ]
    sweeps = read_grid(workbook(Data=[["Ramp", "DrainI"], *ONE_CURVE[1:]], Settings=settings))
    assert sweeps.Vd.item() == 0.05
    np.testing.assert_array_equal(by_curve(sweeps.Id), ID[:1])


@pytest.mark.parametrize("name", ["Drain I", "Ids"])
def test_keithley_steps_under_renamed_currents(name):
    data = keithley_data()
    data[0] = [heading.replace("DrainI", name) for heading in data[0]]
    assert_simulated(read_grid(workbook(Data=data, Settings=keithley_settings())))


def test_keithley_workbook_with_a_sheet_of_the_user():
    notes = [[1, 2], [3, 4], [5, 6]]
    tree, warned = read_tree(
        workbook(Data=keithley_data(), Settings=keithley_settings(), Notes=notes)
    )
    assert_simulated(tree.to_dataset())
    assert "sheet 'Notes' is left out" in warned


def test_keithley_marks_and_stored_results():
    data = keithley_data()
    data[3][0] = 7e22
    sweeps = read_grid(workbook(Data=data, Settings=keithley_settings(limit=ID[1, -1])))
    marks = by_curve(sweeps.status)
    assert (marks[0, 2], marks[1, -1], np.count_nonzero(marks)) == (
        Status.COMPLIANCE,
        Status.COMPLIANCE,
        2,
    )
    assert "VT = 0.47" in sweeps.header.item()
