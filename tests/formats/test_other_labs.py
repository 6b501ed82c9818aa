"""Simulated tables of the kinds that labs' own scripts write, several of each kind."""

import re
from datetime import timedelta

import numpy as np
import pytest

from tests.formats.specimens_binary import workspace
from tests.formats.specimens_text import ID, VG, workbook
from tests.formats.test_table import HIGH, LOW, MICRO, rows
from tests.formats.text_checks import assert_simulated, by_curve, read_grid, read_tree
from vtkit_core import ReadError, Status, schema

OUTPUT = "".join(f"{v},{1e-5 * np.tanh(4 * v)}\n" for v in VG)


def beside(left, right):
    return "".join(f"{a}{b}\n" for a, b in zip(left.split("\n"), right.split("\n"), strict=True))


def gate_sweep(tree):
    (node,) = [n for _, n in schema.nodes(tree) if n.attrs.get("swept") == "Vg"]
    return node


NAMED = {
    "a column to a comment": "% column 1: gate voltage (V)\n% column 2: drain current (uA)\n"
    + MICRO,
    "numbered from 0": "# 0 = Vg\n# 1 = Id (uA)\n# steady by now\n" + MICRO,
    "after 'Columns:'": "# Columns: Vg, Id\n" + LOW,
    "in one quoted cell": '" VGS IDS  IGS "\n' + rows("{v}\t{i}\t1e-13"),
    "in words between spaces": "gate voltage drain current\n" + rows("{v} {i}"),
    "on several lines": '"Vg\nType : Real","Id\n(uA)\nType : Real"\n' + MICRO,
    "above units and meters": "Vg,Id\nV,uA\nK2400,K6487\n" + MICRO,
    "below a line of settings": "#run,n=3,t=0.2,pin=1\n#Vg,t,Id,t\n" + rows("{v},{n},{i},{n}"),
    "with its size": "VG [V], ID 10/0.5 [A]\n" + LOW,
    "with channels": "CH1__DRAIN Current,CH2__GATE Voltage\n" + rows("{i},{v}"),
    "on each line": rows("t={n}, Vg={v}, Id={i}"),
    "German": ("U_GS [V];I_D [µA]\n" + MICRO.replace(",", ";").replace(".", ",")).encode("cp1252"),
    "Chinese": ("栅极电压(V),漏极电流(微安)\n" + MICRO).encode("gbk"),
    "Big5": ("閘極電壓(V),汲極電流(μA)\n" + MICRO).encode("big5"),
    "Big5 with only a µ": ("Vg (V),Id (μA)\n" + MICRO).encode("big5"),
    "Shift-JIS": ("ゲート電圧[V],ドレイン電流[μA]\n" + MICRO).encode("shift_jis"),
    "Korean": ("게이트 전압,드레인 전류 (㎂)\n" + MICRO).encode("cp949"),
    "Russian": ("Uзи (В),Ток стока (мкА)\n" + MICRO).encode("cp1251"),
    "MATLAB": workspace(GateVoltage1=VG, ChannelCurrent1=ID[0], note="text"),
    "a MATLAB structure": workspace(data={"Vg": VG[:, None], "Id": ID[0][:, None]}),
}
GUESSED = {
    "two bare columns": LOW,
    "the current first": rows("{i} {v}"),
    "after a counter": rows("{n},{v},{i}"),
    "after a clock": "".join(f"{n + n % 3 / 9},{line}\n" for n, line in enumerate(LOW.split())),
    "beside the leakage": rows("{v},1.{n}e-13,{i}"),
    "beside its root": "".join(f"{v},{i**0.5},{i}\n" for v, i in zip(VG, ID[0], strict=True)),
    "beside the source's": rows("{v},{i},-{i}"),
    "voltage and current": "Voltage (V),Current (uA)\n" + MICRO,
    "two meters": "t[s],voltage[V],i_smu[A],i_smu2[A]\n" + rows("{n},{v},5e-11,{i}"),
    "an unnamed axis": ",Id\n" + LOW,
    "a MATLAB matrix": workspace(sweep=np.c_[VG, ID[0]]),
}
TWO_BIASES = {
    "numbers as headings": "vg,0.05,1.05\n" + rows("{v},{i},{j}"),
    "volts as headings": "Vgs (V),50mV,1.05V\n" + rows("{v},{i},{j}"),
    "an unnamed step": rows("{v},0.05,{i}") + rows("{v},1.05,{j}"),
    "a bias column": "Vg,Vbias,Id\n" + rows("{v},0.05,{i}") + rows("{v},1.05,{j}"),
    "status letters before": "VG,VD=0.05,VD=1.05\n" + rows("{v},N,{i},N,{j}"),
    "status letters after": "VG,VD=0.05,VD=1.05\n" + rows("{v},{i},N,{j},N"),
    "a MATLAB matrix": workspace(Vg=VG, Vd=[0.05, 1.05], Id=ID),
    "the same, upright": workspace(Vg=VG, Vd=[0.05, 1.05], Id=ID.T),
}


def assert_one_curve(sweeps):
    np.testing.assert_allclose(sweeps.Vg, VG)
    np.testing.assert_allclose(by_curve(sweeps.Id), ID[:1], rtol=1e-12)


@pytest.mark.parametrize("kind", NAMED)
def test_headings(kind):
    sweeps = read_grid(NAMED[kind])
    assert_one_curve(sweeps)
    assert "assumed_terminals" not in sweeps.assumed.item()


@pytest.mark.parametrize("kind", GUESSED)
def test_the_data_decide_and_the_result_says_so(kind):
    sweeps = read_tree(GUESSED[kind])[0].to_dataset()
    assert_one_curve(sweeps)
    assert "assumed_terminals" in sweeps.assumed.item()


@pytest.mark.parametrize("kind", TWO_BIASES)
def test_two_drain_biases(kind):
    assert_simulated(read_tree(TWO_BIASES[kind])[0].to_dataset())


@pytest.mark.parametrize("headings", ["1,2", "77,300", "2019,2020"])
def test_numbers_that_are_no_biases_name_devices(headings):
    sweeps = read_grid(f"vg,{headings}\n" + rows("{v},{i},{j}"))
    assert (sweeps.sizes["device"], np.isnan(sweeps.Vd.item())) == (2, True)


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{n / 2},{line}\n" for n, line in enumerate(LOW.split())),
        "V1,I1\n" + LOW,
        "SMU1 V,SMU1 I\n" + LOW,
    ],
    ids=["two even columns", "one source unit", "names with spaces"],
)
def test_the_option_that_a_refusal_gives_can_be_pasted(content):
    with pytest.raises(ReadError) as refusal:
        read_tree(content)
    # Of several choices, the last is the gate here.
    options = dict(re.findall(r'map=\{"(\w+)": "(.*?)"\}', refusal.value.remedy))
    assert_one_curve(read_tree(content, map=options)[0].to_dataset())


def test_map_takes_the_number_of_a_column():
    content = "a,,b,c\n" + rows("{j},,{v},{i}")
    assert_one_curve(read_grid(content, map={"Vg": "3", "Id": "4"}))


@pytest.mark.parametrize("content", [OUTPUT, "Volts,Amps\n" + OUTPUT])
def test_an_output_curve_is_not_taken_for_a_gate_sweep(content):
    with pytest.raises(ReadError, match="map="):
        read_tree(content)


def test_a_dead_device_is_read():
    noise = np.random.default_rng(0).normal(0, 1e-12, (25, 2))
    content = "V1,V2,I1,I2\n" + "".join(
        f"{v},0.25,{9 * a},{b}\n" for v, (a, b) in zip(VG, noise, strict=True)
    )
    sweeps = read_grid(content)
    assert sweeps.Vd.item() == 0.25
    np.testing.assert_allclose(by_curve(sweeps.Id)[0], noise[:, 1])


@pytest.mark.parametrize(
    "content",
    [
        "Vds=50mV,,,Vgs=1V,\nVgs,Ids,,Vds,Ids\n" + beside(rows("{v},{i},,"), OUTPUT),
        "Vgs=1V,,,Vds=50mV,\nVds,Ids,,Vgs,Ids\n" + beside(OUTPUT.replace("\n", ",,\n"), LOW),
        "Vd=0.05\n\nVg,Id,Vd,Id\n" + beside(rows("{v},{i},"), OUTPUT),
    ],
    ids=["transfer first", "output first", "with no gap"],
)
def test_tables_side_by_side(content):
    sweeps = gate_sweep(read_tree(content)[0])
    assert_one_curve(sweeps)
    assert sweeps.Vd.item() == 0.05


@pytest.mark.parametrize("labels", [("1", "2", "ref"), ("ref", "#2", "#3"), ("#1", "#2", "A")])
def test_no_device_is_lost_for_its_name(labels):
    content = "device,Vg,Vd,Id\n" + "".join(rows(label + ",{v},0.05,{i}") for label in labels)
    assert sorted(read_grid(content).device.values) == sorted(labels)


@pytest.mark.parametrize("repeats_turns", [False, True])
@pytest.mark.parametrize("cycles", [1, 2])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_loop_from_zero_has_whole_branches(repeats_turns, cycles, sign):
    up, skip = np.arange(-12, 13), slice(not repeats_turns, None)
    path = [up[12:], *[up[::-1][skip], up[skip]] * cycles]
    gate = sign * np.concatenate([*path[:-1], path[-1][:-12]]) / 10
    tree, _ = read_tree("Vg,Id\n" + "".join(f"{v},{1e-6 * (2 + v)}\n" for v in gate))
    nodes = [node for _, node in schema.nodes(tree)]
    measured = np.concatenate([np.isfinite(by_curve(node.Id)).sum(axis=1) for node in nodes])
    assert len(measured[measured > 0]) == 2 * cycles and measured[measured > 0].min() >= 24
    for node in nodes:
        assert np.nanmax(np.abs(node.Id - 1e-6 * (2 + node.Vg))) < 1e-18


def test_a_bad_block_costs_only_itself():
    content = f"Vd=0.05\nVg,Id\n{LOW}\nVd=1.05\nVg,Id\n{HIGH.replace('0.5,', 'O.5,')}"
    tree, warned = read_tree(content)
    assert_one_curve(tree.to_dataset())
    assert re.search(r"left out: line 41 has 'O\.5'", warned)


@pytest.mark.parametrize("name", ["Ig", "Time", "gm"])
def test_a_garbled_side_column_costs_only_itself(name):
    content = f"Vg,Id,{name}\n" + rows("{v},{i},1.{n}e-13").replace("1.7e-13", "1.7e-1?3")
    tree, warned = read_tree(content)
    assert_one_curve(tree.to_dataset())
    assert "line 9" in warned


@pytest.mark.parametrize(
    ("codes", "marks"),
    [
        ({3: 2, 24: 128}, {3: Status.OSCILLATION}),
        ({23: 8, 24: 136}, {23: Status.COMPLIANCE, 24: Status.COMPLIANCE}),
        ({3: 32, 24: 128}, {3: Status.OSCILLATION, 24: Status.COMPLIANCE}),
        ({23: 128, 24: 128}, {23: Status.COMPLIANCE, 24: Status.COMPLIANCE}),
        ({24: 128}, {}),
    ],
)
def test_the_status_codes_of_a_4156(codes, marks):
    lines = (f"{line},{codes.get(n, 0)}\n" for n, line in enumerate(LOW.split()))
    status = by_curve(read_grid("Vg,Id,Status\n" + "".join(lines)).status)[0]
    assert {n: status[n] for n in np.flatnonzero(status)} == marks


@pytest.mark.parametrize("cell", [timedelta(hours=30), "30:00:00"])
def test_a_duration(cell):
    table = [["Vg", "Id", "stress_time"], *([v, i, cell] for v, i in zip(VG, ID[0], strict=True))]
    assert read_grid(workbook(Sheet1=table)).stress_time.item() == 108000


def test_a_row_cut_within_its_label_is_reported():
    content = "device,Vg,Id\n" + rows("left,{v},{i}") + "le"
    assert "cut short in line 27" in read_tree(content)[1]


def test_a_header_that_disagrees_with_a_column_is_reported():
    tree, warned = read_tree("Vd = 1 V\nVg,Vd,Id\n" + rows("{v},0.05,{i}"))
    assert tree["Vd"].item() == 0.05
    assert "the header gives Vd as 1 V, but the file has 50 mV" in warned


def test_a_table_with_wafers_is_not_taken_for_a_testers_log():
    head = "Wafer {}\nPad width = 80um\nAnneal temp = 400C\nVg,Id\n"
    sweeps = read_grid(head.format(1) + LOW + head.format(2) + HIGH)
    assert (sweeps.reader.item(), sweeps.wafer.values.tolist()) == ("table", ["1", "2"])
    assert np.isnan([*sweeps.W.values, sweeps["T"].item()]).all()


def test_under_a_name_that_the_user_gives_a_remark_is_a_label():
    content = f"in the dark\nVg,Id\n{LOW}\nwith light\nVg,Id\n{HIGH}"
    sweeps = read_grid(content, set={"device": "n1"})
    assert (sweeps.device.item(), sweeps.remark.values.tolist()) == (
        "n1",
        ["in the dark", "with light"],
    )


def mdm(sources, gate, sign=1, levels="", user="", other=""):
    """`sources` are "name node node level", with semicolons between; the first is swept."""
    sources = [source.split() for source in sources.split(";")]
    sweep = f"LIN 1 {gate[0]} {gate[-1]} 25 0.05"
    inputs = "".join(
        f"{name} V {high} {low} SMU 0 {f'CON {level[0]}' if level else sweep}\n"
        for name, high, low, *level in sources
    )
    body = "".join(f" {v} {sign * i}\n" for v, i in zip(gate, ID[0], strict=True))
    return (
        f"BEGIN_HEADER\n{user}ICCAP_INPUTS\n{inputs}{other}ICCAP_OUTPUTS\ni2 I D GROUND SMU2 B\n"
        'ICCAP_VALUES\nMAIN.L "1u"\nTEMP "27"\nEND_HEADER\n'
        f"BEGIN_DB\n{levels}#{sources[0][0]} i2\n{body}END_DB\n"
    )


WIRINGS = {
    "only nodes": ("v1 G GROUND;v2 D GROUND .05;v3 B GROUND -1", 0, (1.2, 0.05, -1)),
    "source first": ("vg S G;vd S D .05;vb S B -1", 0, (-1.2, -0.05, 1)),
    "against the source": ("vg G S;vd D S .05;vs S GROUND 1;vb S B 1", 0, (2.2, 1.05, 0)),
    "named against its nodes": (
        "vgs G GROUND;vds D GROUND 1.05;vs S GROUND 1;vb B GROUND 0",
        1,
        (2.2, 1.05, 0),
    ),
}


@pytest.mark.parametrize(("inputs", "shift", "expected"), WIRINGS.values(), ids=WIRINGS)
def test_the_nodes_of_an_mdm_file_are_believed(inputs, shift, expected):
    sweeps = read_grid(mdm(inputs, VG + shift, np.sign(expected[0])))
    on = np.abs(sweeps.Id).squeeze().idxmax("Vg").item()
    assert (on, sweeps.Vd.item(), sweeps.Vb.item()) == pytest.approx(expected)


def test_a_size_and_a_temperature_as_inputs_of_an_mdm_file():
    inputs, oven = "vg G GROUND;vd D GROUND .05", "oven P TEMP DEFAULT CON 125\n"
    user = "USER_INPUTS\nMAIN.L LIST 1 1 1E-05\n"
    sweeps = read_grid(mdm(inputs, VG, levels="USER_VAR MAIN.L 1e-05\n", user=user, other=oven))
    assert (sweeps.L.item(), sweeps["T"].item()) == (1e-5, 398.15)


def test_a_polarity_left_at_its_default_yields_to_signed_biases():
    outer = "SetupTitle, Ours\nTestParameter, Name, VdStart, VdStop\nTestParameter, Value, -5, -5\n"
    outer += "DutParameter, Name, Polarity\nDutParameter, Value, 1\n"
    inner = "SetupTitle, Sweep\nMetaData, TestRecord.EntryPoint, false\nDataName, Vg, Vd, Id\n"
    tree, _ = read_tree(outer + inner + rows("DataValue, -{v}, -5, -{i}"))
    assert tree["polarity"].item() == "p"
