"""`vtkit track` on what is not one sweep per step, and along clocks. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from pytest import approx

import vtkit_core
from tests.methods.trends.tables import results
from vtkit_core import hookimpl, track
from vtkit_core.plugins import using
from vtkit_core.vocabulary.times import calendars, stamp_in

GATE = np.linspace(0, 1.2, 61)
SECONDS = np.geomspace(0.01, 1e4, 31)
HOURS = np.arange(4)
MODEL_SWING = 1.3 * np.log(10) * 8.617333e-5  # V/dec per K


def current(vg, vt=0.45, kelvin=300.0):
    slope = 1.3 * 8.617333e-5 * kelvin
    return 2e-5 * slope * np.logaddexp(0, (vg - vt) / slope)


def sweep(vt=0.45, sign=1, kelvin=300.0, **labels):
    columns = {"Vg": sign * GATE, "Vd": sign * 0.05, "Id": sign * current(GATE, vt, kelvin)}
    return pd.DataFrame(labels | columns)


def save(name, table, header=""):
    with open(name, "w", encoding="utf-8") as stream:  # noqa: PTH123
        stream.write(header + pd.DataFrame(table).to_csv(index=False, lineterminator="\n"))


@pytest.fixture
def run(vtkit, tmp_path, monkeypatch):
    """The parameters that a command gives, by name."""
    monkeypatch.chdir(tmp_path)

    def parameters(command):
        done = vtkit("track", *command.split(), "--format", "csv")
        assert done.status == 0, done.err
        table = pd.DataFrame(done.rows).set_index("parameter")
        return table.assign(value=pd.to_numeric(table["value"]))

    return parameters


@pytest.mark.parametrize(("sign", "logged"), [(1, 1), (-1, -1), (-1, 1)])
@pytest.mark.parametrize("gate", [0.3, 0.5, 0.9])
def test_spot_currents_give_the_shift(run, sign, logged, gate):
    shift = 0.012 * SECONDS**0.18
    save("fresh.csv", sweep(sign=sign))
    save("n1.csv", {"t (ms)": 1e3 * SECONDS, "Id (uA)": 1e6 * logged * current(gate, 0.45 + shift)})
    found = run(
        f"n1.csv --reference-curve fresh.csv --set Vg={sign * gate} --over stress_time "
        "--points p.csv"
    )
    assert found.value[["exponent", "amplitude"]].tolist() == approx([0.18, sign * 0.012], rel=0.01)
    assert pd.read_csv("p.csv").delta_vt.tolist() == approx(sign * shift, abs=1e-4)


def test_the_error_bars_of_spot_readings_cover_the_noise():
    random, pulls = np.random.default_rng(0), []
    for _ in range(12):
        fresh = sweep().assign(Id=lambda t: t.Id * random.normal(1, 0.003, len(t)))
        shift = 0.012 * SECONDS**0.18
        noisy = current(0.6, 0.45 + shift) * random.normal(1, 0.003, len(shift))
        table = pd.DataFrame({"device": "a", "stress_time": SECONDS, "Vg": 0.6, "Id": noisy})
        curve = fresh.set_index(["Vg", "Vd"]).to_xarray().expand_dims(device=["a"], Vs=[0.0])
        points = track(table, "stress_time", reference_curve=curve).points
        pulls += list((points.delta_vt - shift) / points.delta_vt_sigma)
    assert 0.5 < np.sqrt(np.mean(np.square(pulls))) < 1.2


def test_what_the_reference_does_not_cover_is_flagged_or_refused(run, vtkit):
    save("fresh.csv", sweep())
    currents = np.r_[current(0.5, 0.45 + 0.01 * SECONDS[:-2] ** 0.2), 1e-3, -1e-12]
    save("n1.csv", {"stress_time": SECONDS, "Id": currents})
    command = "n1.csv --reference-curve fresh.csv --over stress_time"
    run(f"{command} --set Vg=0.5 --points p.csv")
    points = pd.read_csv("p.csv")
    assert points.severity.eq("invalid").tolist() == [False] * 29 + [True] * 2
    assert points.delta_vt[29:].isna().all()
    for more, message in [
        ("", "--set Vg="),
        ("--set Vg=-0.5", "outside_reference"),
        ("--set Vg=0.5 --set Vd=1", "must agree"),
    ]:
        assert message in vtkit("track", *f"{command} {more}".split()).err
    assert "--reference-curve" in vtkit("track", "n1.csv", "--over", "stress_time").err
    assert run("n1.csv --over stress_time --quantity Id --law linear").unit["slope"] == "A/s"


def test_stress_and_recovery_files_are_phases_of_one_device(run):
    save("fresh.csv", sweep())
    for phase, shift in [
        ("stress", 0.01 * SECONDS**0.2),
        ("relax", 0.04 - 5e-3 * np.log10(SECONDS)),
    ]:
        save(f"n1_{phase}.csv", {"t": SECONDS, "i_d": current(0.6, 0.45 + shift)})
    found = run(". --reference-curve fresh.csv --set Vg=0.6 --over stress_time")
    assert set(found.device) == {"n1"}
    assert found.phase[["exponent", "per_decade"]].tolist() == ["stress", "recovery"]
    assert found.value[["exponent", "per_decade"]].tolist() == approx([0.2, -5e-3], rel=0.01)


def test_a_recovery_on_a_running_clock_counts_from_the_end_of_the_stress(run):
    stress, rest = np.array([0, 1, 10, 100, 1000.0]), np.array([1, 10, 100, 1000.0])
    vt = 0.45 + np.r_[0.01 * stress**0.2, 0.035 - 4e-3 * np.log10(rest)]
    phases = ["Stress"] * 5 + ["Relax"] * 4
    save("a.csv", {"Time (s)": np.r_[stress, 1000 + rest], "Phase": phases, "Vth": vt})
    found = run("a.csv --over stress_time --points p.csv")
    assert found.value[["exponent", "per_decade"]].tolist() == approx([0.2, -4e-3], rel=1e-3)
    assert pd.read_csv("p.csv").delta_vt.tolist() == approx(vt - 0.45)


def test_sweeps_named_for_their_phase(run):
    for seconds in (1, 10, 100, 1000):
        save(f"n1_stress_{seconds}s.csv", sweep(0.45 + 0.01 * seconds**0.2))
        save(f"n1_recovery_{seconds}s.csv", sweep(0.48 - 4e-3 * np.log10(seconds)))
    save("n1_fresh.csv", sweep())
    found = run(". --over stress_time -m max_gm")
    assert set(found.device) == {"n1"}
    assert found.value[["exponent", "per_decade"]].tolist() == approx([0.2, -4e-3], rel=0.03)


CELSIUS = np.array([-40, 0, 25, 85, 125.0])
VT = 0.45 - 9e-4 * (CELSIUS - 25)


@pytest.mark.parametrize(
    "table",
    [
        {"Temp (C)": CELSIUS, "Vth (mV)": 1e3 * VT},
        {"Temp (C)": CELSIUS, "Threshold voltage [V]": VT, "Vt err (V)": 1e-4, "gm": VT**2},
        {"T (C)": CELSIUS, "ΔVth (mV)": 1e3 * (VT - 0.45)},
        {"T (C)": CELSIUS, "Vt_M1": VT, "Vt_M2": VT + 0.1},
        {"T (C)": CELSIUS, "Id (uA)": [3, 3.001, 2.999, 3, 3], "Vgs": VT, "Vds": VT},
        {"T (C)": CELSIUS, "Vgs (V)": VT},
        {"T (C)": CELSIUS, "I (A)": 1e-5, "V (V)": VT},
        {"T (C)": CELSIUS, "Id": 1e-5, "Vg": 1.0, "Vs": 1 - VT},
        {"T (C)": np.tile(CELSIUS, 2), "Id": np.repeat([1e-6, 1e-5], 5), "Vg": np.r_[VT, VT + 0.1]},
    ],
    ids=lambda table: ",".join(table),
)
def test_thresholds_and_gate_voltages_are_tracked_as_they_are(run, table):
    save("a.csv", table)
    slopes = run("a.csv --over T").value[["slope"]]
    assert slopes.tolist() == approx([-9e-4] * len(slopes))


def test_vtkits_own_tables_give_what_the_sweeps_give(run, vtkit):
    save("a.csv", pd.concat(sweep(0.7 - 8e-4 * k, kelvin=k, T=k) for k in (200, 250, 300, 350)))
    vtkit("extract", "a.csv", "-o", "own.csv")
    for more in ("", "-m max_gm", "--quantity swing"):
        direct = run(f"a.csv --over T {more} --points p.csv")
        for name in ("own.csv", "p.csv"):
            pd.testing.assert_frame_equal(run(f"{name} --over T {more}"), direct)
    assert direct.value["slope"] == approx(MODEL_SWING, rel=0.02)
    assert direct.unit.tolist() == ["V/dec/K", "V/dec"]


def test_a_tiny_current_and_a_value_of_the_summary(run, vtkit):
    steps = [
        sweep(dose=dose).assign(Id=lambda t: t.Id * (1 - 1e-4 * t.dose))
        for dose in range(0, 500, 100)
    ]
    save("a.csv", pd.concat(steps).rename(columns={"dose": "dose (Gy)"}))
    off = run("a.csv --over dose --quantity Ioff --law linear --shift 2%")
    assert off.value[["slope", "dose_at_shift"]].tolist() == approx([-1e-4 * current(0.0), 200])
    assert "poor_fit" not in off["flags"]["slope"]
    for name, remedy in (("mobility", "Cox"), ("hysteresis", "no device"), ("swng", "swing?")):
        assert remedy in vtkit("track", "a.csv", "--over", "dose", "--quantity", name).err
    save("b.csv", {"T (K)": [100, 200, 300], "SS (mV/dec)": [30, 50, 70], "Ioff (nA)": [1, 2, 9]})
    assert run("b.csv --over T --quantity swing --law linear").value["slope"] == approx(2e-4)
    sizes = "--set W=1u --set L=1u --set Cox=1uF/cm2"
    mobility = run(f"a.csv --over dose --quantity mobility --law linear {sizes}")
    assert mobility.value["intercept"] == approx(2e-5 / 0.05 / 1e-2, rel=0.01)


@pytest.mark.parametrize(
    "place", ["column", "columns", "per point", "unix", "elapsed", "header", "name", "easyexpert"]
)
def test_time_is_found_wherever_it_is_written(run, vtkit, place):
    curves = [sweep(0.45 + 3.6e-3 * hour) for hour in HOURS]
    moments = pd.Timestamp("2025-03-13 22:00") + pd.to_timedelta(HOURS, "h")
    text = ""
    for hour, curve, at in zip(HOURS, curves, moments, strict=True):
        running = at + pd.to_timedelta(np.arange(len(GATE)), "s")
        if place == "column":
            curve["Timestamp"] = f"{at:%d.%m.%Y %H:%M}"
        elif place == "columns":
            curve["Date"], curve["Time"] = f"{at:%m/%d/%Y}", f"{at:%I:%M:%S %p}"
        elif place == "per point":
            curve["timestamp"] = running.strftime("%Y-%m-%dT%H:%M:%S")
        elif place in ("unix", "elapsed"):
            curve["Time (s)"] = 1.7e9 * (place == "unix") + 3600 * hour + np.arange(len(GATE))
        elif place == "header":
            save(f"{hour}.csv", curve, f"# Date: {at:%d %b %Y}\n# Time: {at:%H:%M:%S}\n")
        elif place == "name":
            save(f"n1_{at:%Y%m%d_%H%M%S}.csv", curve)
        else:
            rows = "".join(f"DataValue, {g}, {d}, {i}\n" for g, d, i in curve.to_numpy())
            head = f"SetupTitle, IdVg\nMetaData, TestRecord.RecordTime, {at:%m/%d/%Y %H:%M:%S}\n"
            text = f"{head}DataName, Vg, Vd, Id\n{rows}{text}"
    if text:
        save("a.csv", {}, text)
    elif place not in ("header", "name"):
        save("a.csv", pd.concat(curves))
    found = run(". --over time -m max_gm" + " --set device=n1" * (place == "header"))
    assert found.value["slope"] == approx(1e-6, rel=0.02)
    assert "not_repeatable" not in found["flags"]["slope"]
    assert "recorded_at" not in vtkit("extract", ".", "--format", "csv").out


def test_dates():
    first, second = "03/04/2025 11:59 PM", "04/04/2025 12:01 AM"
    assert np.ptp(list(calendars([first, second])[0].values())) == 120
    assert calendars(["1970-01-02T01:00:00+01:00"])[0] == {"1970-01-02T01:00:00+01:00": 86400}
    assert calendars(["soon"]) == []
    assert stamp_in("Calibrated 2020-01-01\nVg 1.2.3") == {}


@pytest.mark.parametrize(("tau", "exponent", "size"), [(3e3, 0.45, 0.3), (5.0, 0.25, -0.02)])
def test_stretched_exponential(tau, exponent, size):
    seconds = np.r_[0, np.geomspace(0.1, 1e5, 25)]
    vt = 0.45 + size * -np.expm1(-((seconds / tau) ** exponent))
    half = track(results(vt, stress_time=seconds), "stress_time", "stretched", shift=abs(size) / 2)
    found = half.parameters.set_index("parameter").value
    assert found[["exponent", "tau"]].tolist() == approx([exponent, tau], rel=1e-3)
    assert found["stress_time_at_shift"] == approx(tau * np.log(2) ** (1 / exponent), rel=1e-3)


def test_log_time_finds_its_knee():
    seconds = np.r_[0, SECONDS]
    table = results(0.45 + 8e-3 * np.log10(1 + seconds / 3), stress_time=seconds)
    found = track(table, "stress_time", "log_time").parameters.set_index("parameter").value
    assert found[["per_decade", "tau"]].tolist() == approx([8e-3, 3], rel=1e-3)


def test_an_inverse_is_checked_against_the_points():
    dose = np.linspace(0, 200, 81)
    bending = results(0.45 + 1.2 * -np.expm1(-dose / 83), dose=dose)
    found = track(bending, "dose", "linear", shift=0.5).parameters.set_index("parameter")
    assert "points_disagree" in found["flags"]["dose_at_shift"]
    assert found.value["dose_at_shift_by_points"] == approx(-83 * np.log(1 - 0.5 / 1.2), rel=1e-3)
    noise = np.random.default_rng(0).normal(0, 0.01, (100, 9))
    straight = results(
        0.45 + 5e-3 * dose[::10] + noise,
        dose=dose[::10],
        device=np.arange(100)[:, None].astype(str),
    )
    flags = track(straight, "dose", "linear", shift=0.5).parameters["flags"]
    assert flags.str.contains("points_disagree").sum() <= 2


def test_choosing_repeats_ranges_and_gate_voltages(run, vtkit):
    shifts = [(250, 0), (250, 0.01), (250, 0.02), (300, 0), (300, 0.01), (350, 0)]
    save("a.csv", pd.concat(sweep(0.45 + shift, T=kelvin) for kelvin, shift in shifts))

    def column(name, *options):
        rows = vtkit("extract", "a.csv", "-m", "max_gm", "--format", "csv", *options).rows
        return [float(row[name]) for row in rows]

    assert column("vt", "--repeat", "first") == approx([0.425] * 3, abs=1e-3)
    assert column("vt", "--repeat", "last") == approx([0.445, 0.435, 0.425], abs=1e-3)
    assert set(column("T", "--where", "T>=260K", "--where", "T<=27C")) == {300}
    assert set(column("T", "--where", "T=400K:300K")) == {300, 350}
    assert set(column("vgs_on", "--vg-range", ":0.9")) == {0.9}
    assert "Check the signs" in vtkit("extract", "a.csv", "--vg-range=-2:-1").err


def test_the_runs_of_a_clarius_workbook_as_repeats(vtkit, samples):
    given = "extract", samples / "keithley4200/clarius_nmos_idvg_9runs.xls", "-m", "max_gm"
    rows = vtkit(*given, "--set", "device=M1", "--format", "csv").rows
    assert sorted(int(row["repeat"]) for row in rows) == [0, 0, 1, 1, 2, 3, 4, 5, 6]
    rows = vtkit(*given, "--repeat", "last", "--format", "csv").rows
    assert [row["device"][-5:] for row in rows] == ["Run17", "Run19"]


def test_a_figure_for_print_has_its_size_units_and_a_whole_legend(run, tmp_path):
    devices = np.array([f"M{n}" for n in range(10)])[:, None]
    shifts = 0.01 * np.arange(1, 11)[:, None] * SECONDS**0.2
    table = results(np.c_[[0.4] * 10, 0.4 + shifts], stress_time=np.r_[0, SECONDS], device=devices)
    tracking, axes = track(table, "stress_time"), Figure().add_subplot()
    assert tracking.plot(axes, x_unit="h") is axes
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert (axes.get_xlabel(), axes.lines[0].get_xdata()[-1]) == ("Stress time (h)", 1e4 / 3600)
    assert [text.get_text() for text in axes.get_legend().texts] == devices.ravel().tolist()
    assert len({line.get_color() for line in axes.lines}) == 10
    (axes,) = tracking.plot("a.png", size="column", points_only=True).axes
    assert {line.get_linestyle() for line in axes.lines} == {"None"}
    with Image.open("a.png") as image:
        assert image.width == approx(85 / 25.4 * 300, abs=1)
    (axes,) = track(results(VT, T=CELSIUS + 273.15), "T").plot("a.pdf").axes
    assert axes.get_xlabel() == "Temperature (°C)"


def test_a_report_has_a_trend_over_a_label_of_the_users(run, vtkit, tmp_path):
    for step, vt in (
        ("chip", 0.45),
        ("chip_1Mrad", 0.44),
        ("chip_5Mrad", 0.43),
        ("chip_9Mrad", 0.42),
    ):
        (tmp_path / step).mkdir()
        save(f"{step}/n1.csv", sweep(vt))
    assert vtkit("report", ".", "--pattern", "{step}/{device}.csv").status == 0
    assert "Vt over total ionising dose" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_plugins_model_is_a_method(run, vtkit, tmp_path):
    def soft(vg, vd, vs, t, vt, k):
        return k / 2e-5 * current(vg - vs, vt, t)

    class Plugin:
        @hookimpl
        def vtkit_models(self):
            vt, k = (
                vtkit_core.Parameter("vt", 0.5, "V", signed=True),
                vtkit_core.Parameter("k", 1e-5, low=1e-9),
            )
            return [vtkit_core.ModelFamily("soft", "A soft knee", soft, (vt, k))]

    save("a.csv", pd.concat(sweep(0.7 - 8e-4 * k, -1, k, T=k) for k in (250, 300, 350)))
    with using(Plugin()):
        assert run("a.csv --over T -m soft").value.tolist() == approx([8e-4, -0.7], rel=1e-3)
        assert vtkit("report", "a.csv", "-m", "soft").status == 0
    assert "0.800" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_table_may_have_only_one_column_of_numbers(run):
    save("a.csv", {"device": list("abcd"), "Vth (mV)": [440, 450, 460, None]})
    assert run("a.csv --over device").value[["mean", "deviation"]].tolist() == approx([0.45, 0.01])
    stamps = [f"2025-03-04 1{hour}:00:00" for hour in HOURS]
    save("fresh.csv", sweep())
    save("b.csv", {"timestamp": stamps, "Id": current(0.6, 0.45 + 3.6e-3 * HOURS)})
    found = run("b.csv --over time --reference-curve fresh.csv --set Vg=0.6")
    assert found.value["slope"] == approx(1e-6, rel=0.01)
    save("c.csv", {"device": "a", "T (C)": CELSIUS, "Vt": [None, *VT[1:]]})
    assert run("c.csv --over T").value["slope"] == approx(-9e-4)


def test_sweeps_stay_sweeps_with_a_stored_vt_or_with_t_as_the_inner_loop(run):
    curves = pd.concat(sweep(0.7 - 8e-4 * k, T=k, Vth=0.1) for k in (250, 300, 350))
    save("a.csv", curves)
    save("b.csv", curves.sort_values("Vg", kind="stable").drop(columns="Vth"))
    for name in ("a.csv", "b.csv"):
        assert run(f"{name} --over T -m max_gm").value["slope"] == approx(-8e-4, rel=0.01)


def test_numbered_devices_of_spot_readings_are_names(vtkit, tmp_path):
    rows = [f"{n},{t},{0.4 + 0.002 * t**0.2}" for n in (1, 2) for t in (0, 10, 100, 1000, 10000)]
    (tmp_path / "spots.csv").write_text("\n".join(["device,stress_time (s),Vth (V)", *rows, ""]))
    command = ("track", tmp_path / "spots.csv", "--over", "stress_time", "--format", "csv")
    assert {row["device"] for row in vtkit(*command).rows} == {"1", "2"}
    assert {row["device"] for row in vtkit(*command, "--where", "device=1").rows} == {"1"}
