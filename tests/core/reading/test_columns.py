"""Names, units and side-by-side steps."""

import numpy as np
import pytest

from tests.core.reading.tables import GATE, current, sizes
from vtkit_core import ReadError, UsageError, VtkitWarning, read

LINEAR, SATURATED = current(GATE), current(GATE, 1.2)


@pytest.fixture
def load(tmp_path):
    """Read a CSV file made of (name, values) pairs."""

    def run(*columns, **options):
        values = np.broadcast_arrays(*(np.asarray(v, dtype=object) for _, v in columns))
        lines = [",".join(f'"{name}"' for name, _ in columns)]
        lines += [",".join(map(str, row)) for row in zip(*values, strict=True)]
        path = tmp_path / "made.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read(path, **options).to_dataset()

    return run


def assert_linear(grid):
    np.testing.assert_allclose(grid.Vg, GATE, atol=1e-12)
    np.testing.assert_allclose(grid.Id.squeeze(), LINEAR, rtol=1e-12)


@pytest.mark.parametrize(
    ("gate", "drain"),
    [
        ("VG", "ID"),
        ("vgs", "ids"),
        ("V_GS", "I_DS"),
        ("GateV", "DrainI"),
        ("Vgate", "Idrain"),
        ("Gate Voltage (V)", "Drain Current (A)"),
        ("gate_voltage", "drain_current"),
        ("v(g)", "i(d)"),
        ("Vg/V", "Id/A"),
        ("Vg_V", "Id_A"),
        ("$V_{GS}$ [V]", "$I_D$ [A]"),
        ("Vbg", "Id1"),
        ("# Vg", "|Id|"),
        ("U_GS", "I_D"),
    ],
)
def test_names_that_labs_use(load, gate, drain):
    assert_linear(load((gate, GATE), (drain, LINEAR)))


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("Id (mA)", 1e3),
        ("Id[µA]", 1e6),
        ("ID_nA", 1e9),
        ("Id / uA", 1e6),
        ("ID (UA)", 1e6),
        ("-Id", -1),
    ],
)
def test_units_in_names(load, name, factor):
    assert_linear(load(("Vg (mV)", (GATE * 1e3).round()), (name, LINEAR * factor)))


@pytest.mark.parametrize(
    "name", ["Id (1e-6 A)", "Id (x10^-6 A)", "Id [10⁻⁶ A]", "Id / 1E-06 A", "Id (microamps)"]
)
def test_a_power_of_ten_in_the_unit(load, name):
    assert_linear(load(("Vg", GATE), (name, LINEAR * 1e6)))


@pytest.mark.parametrize(
    "name", ["Id (a.u.)", "Id x 1e6", "Id*1e6", "Idx1000", "Id (A x 10^6)", "Id_1e-6", "Id (x1000)"]
)
def test_an_unclear_unit_is_refused_until_it_is_given(load, name):
    with pytest.raises(ReadError, match="map="):
        load(("Vg", GATE), (name, LINEAR * 1e6))
    assert_linear(load(("Vg", GATE), (name, LINEAR * 1e6), map={"Id": f"{name}[uA]"}))


def test_a_current_per_width(load):
    grid = load(("Vg", GATE), ("Id (uA/um)", LINEAR * 1e6 / 4), set={"W": "4u"})
    assert_linear(grid)
    with pytest.warns(VtkitWarning, match="W is taken as 1 um"):
        assert load(("Vg", GATE), ("Id (A/um)", LINEAR)).W.item() == 1e-6


@pytest.mark.parametrize(
    "other",
    ["sqrt(Id)", "log Id", "Id_norm", "Id_err", "Id_corrected", "abs(Id)", "ID", "Id (A/um)"],
)
def test_a_column_computed_from_the_current_is_not_the_current(load, other):
    grid = load((other, np.arange(1, 26)), ("Vg", GATE), ("Id", LINEAR))
    assert_linear(grid)
    assert len(grid.data_vars) == 3


@pytest.mark.parametrize(
    "names",
    [
        ("Id (Vd=0.05)", "Id (Vd=1.2)"),
        ("id_vd = 0.05V", "id_vd = 1.2V"),
        ("Id@Vds=50mV (A)", "Id@Vds=1.2V (A)"),
        ("Id (A) at Vd=50 mV", "Id (A) at Vd=1.2 V"),
        ("Vd=0.05", "Vd=1.2"),
        ("Id_Vd0.05", "Id_Vd1.2"),
        ("Id_Vd0p05", "Id_Vd1p2"),
    ],
)
def test_the_bias_in_the_name_of_each_step(load, names):
    grid = load(("Vg", GATE), (names[0], LINEAR), (names[1], SATURATED))
    assert grid.Vd.values.tolist() == [0.05, 1.2]
    assert_linear(grid.sel(Vd=0.05))


@pytest.mark.parametrize("second", ["2", "(2)", "_sat", ""])
def test_numbered_and_repeated_columns(load, second):
    first = {"(2)": "(1)", "_sat": "_lin"}.get(second, "")
    grid = load(
        *((name + first, values) for name, values in [("Vg", GATE), ("Vd", 0.05), ("Id", LINEAR)]),
        *((name + second, v) for name, v in [("Vg", GATE), ("Vd", 1.2), ("Id", SATURATED)]),
    )
    assert sizes(grid) == {"Vg": 25, "Vd": 2}
    assert_linear(grid.sel(Vd=0.05))


@pytest.mark.parametrize("names", [("Id_A1", "Id_B7"), ("A1", "B7")])
def test_a_column_for_each_device(load, names):
    grid = load(("Vg", GATE), (names[0], LINEAR), (names[1], SATURATED))
    assert grid.device.values.tolist() == ["made:A1", "made:B7"]
    assert_linear(grid.isel(device=0))


def test_directions_and_temperatures_side_by_side(load):
    grid = load(("Vg", GATE), ("Id_rev", SATURATED), ("Id_fwd", LINEAR))
    assert_linear(grid.sel(direction="forward"))
    grid = load(("Vg", GATE), ("Id_77K", SATURATED), ("Id_27C", LINEAR))
    assert_linear(grid.sel(T=300.15))


@pytest.mark.parametrize(
    "columns",
    [
        [("Vg", GATE), ("Cgg", 1e-12 * (0.001 + SATURATED / SATURATED.max()))],
        [("Volts", GATE), ("Amps", GATE / 1e3)],
        [("V1", GATE), ("I1", LINEAR)],
        [("V1", GATE), ("I2", current(1.0, GATE))],
        [("V1", GATE), ("I2", LINEAR), ("Vout", 1.2 - GATE)],
    ],
    ids=["C-V", "a resistor", "one source unit", "an output curve", "a circuit"],
)
def test_what_may_be_no_transfer_curve_is_not_guessed_at(load, columns):
    with pytest.raises(ReadError, match=r"map=\{.Id."):
        load(*columns)


def test_source_units_are_guessed_flagged_and_confirmed_by_map(load):
    columns = [
        ("V1", 0.05),
        ("I1", LINEAR),
        ("V2", GATE),
        ("I2", 1e-13),
        ("V3", 0),
        ("I3", -LINEAR),
    ]
    guessed, mapped = load(*columns), load(*columns, map={"Vg": "v2", "Id": "I1", "Vs": "V3"})
    for grid in (guessed, mapped):
        assert_linear(grid)
        assert (grid.Vd.item(), grid.Ig.max()) == (0.05, 1e-13)
    assert "assumed_terminals" in guessed.assumed.item()
    assert "assumed_terminals" not in mapped.assumed.item()


def test_map_flips_signs_gives_units_and_wins_over_names(load):
    columns = [("Vd", GATE), ("Vg", 0.05), ("i(vds", -1e3 * LINEAR), ("Id", 0.5)]
    grid = load(*columns, map={"Vg": "Vd", "Vd": "Vg", "Id": "-I(vds)[mA]"})
    assert_linear(grid)
    assert grid.Vd.item() == 0.05


def test_map_errors(load):
    with pytest.raises(ReadError, match=r"no column 'V9'.*Vg, Id"):
        load(("Vg", GATE), ("Id", LINEAR), map={"Vg": "V9"})
    with pytest.raises(UsageError, match="QUANTITY=COLUMN"):
        load(("Vg", GATE), ("Id", LINEAR), map={"V2": "Vg"})


def test_voltages_between_terminals(load):
    grid = load(("Vgs", GATE), ("Vds", 0.05), ("Vs", 0.3), ("Vsb", 0.3), ("Id", LINEAR))
    assert (grid.Vg[0], grid.Vd.item(), grid.Vs.item(), grid.Vb.item()) == (0.3, 0.35, 0.3, 0)
    grid = load(("Vsg", GATE), ("Vsd", 0.05), ("Isd", LINEAR))
    assert (grid.Vg[0], grid.Vd.item(), grid.polarity.item()) == (-1.2, -0.05, "p")
    assert grid.Id.min() == -LINEAR[-1]
    assert "assumed_vs" not in grid.assumed.item()


def test_the_source_current_stands_in_for_the_drain_current(load):
    assert_linear(load(("Vg", GATE), ("Is", -LINEAR)))


@pytest.mark.parametrize(
    ("name", "value", "kelvin"),
    [
        ("T", 300, 300),
        ("T (C)", 27, 300.15),
        ("Temp [°C]", -40, 233.15),
        ("T_K", 85, 85),
        ("T", "27C", 300.15),
    ],
)
def test_temperature(load, name, value, kelvin):
    assert load(("Vg", GATE), ("Id", LINEAR), (name, value))["T"].item() == pytest.approx(kelvin)


@pytest.mark.parametrize(
    ("name", "value", "known", "expected"),
    [("Temp", 25, "T", 298.15), ("T", 77, "T", 77), ("W", 10, "W", 1e-5)],
)
def test_a_missing_unit_is_never_guessed_silently(load, name, value, known, expected):
    with pytest.warns(VtkitWarning, match="has no unit"):
        grid = load(("Vg", GATE), ("Id", LINEAR), (name, value))
    assert grid[known].item() == pytest.approx(expected)
    assert "assumed_units" in grid.assumed.item()


def test_of_two_gates_the_swept_one_is_the_gate(load):
    columns = [
        ("Vbg", np.repeat([0, 5], 25)),
        ("Vtg", np.tile(GATE, 2)),
        ("Id", np.tile(LINEAR, 2)),
    ]
    assert_linear(load(*columns).sel(Vbg=5))


def test_a_running_clock_does_not_split_the_sweep(load):
    grid = load(
        ("stress_time", 100 + GATE), ("T", 300 + (GATE > 0.5)), ("Vg", GATE), ("Id", LINEAR)
    )
    assert_linear(grid)
    assert grid.stress_time.item() == 100


def test_a_foreign_status_word_marks_nothing(load):
    assert not load(("Vg", GATE), ("Id", LINEAR), ("Status", 21509)).status.any()


def test_a_column_of_time_is_no_temperature(load):
    grid = load(("t", 0.1 * np.arange(25)), ("Vg", GATE), ("Id", LINEAR))
    assert np.isnan(grid["T"].item())
    assert grid["t"].size == 25
