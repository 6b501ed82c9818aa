"""What a fit costs, and the figures of docs/models.md and docs/onchip.md."""

import contextlib
import io
import os
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import vtkit_core
from tests.benchmarks.common import best_of, lot
from tests.methods import devices
from tests.methods.models import studies
from tests.methods.models.wan import AXIS, NOMINAL, digitised, wan_current
from tests.methods.onchip import ageing
from tests.methods.simulation.spice import include, plain
from vtkit_core.cli import main as command_line
from vtkit_core.fitting.outcome import fit_points
from vtkit_methods.models.wan_kerkhoff import WAN_KERKHOFF

SAMPLES = Path(os.environ.get("VTKIT_SAMPLES", Path(__file__).parents[3] / "shared" / "samples"))


def millivolts(values):
    return " ".join(f"{value * 1e3:6.2f}" for value in np.atleast_1d(values))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def table_from(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        command_line([*map(str, arguments), "--format", "csv"])
    return pd.read_csv(io.StringIO(out.getvalue()))


def own_grid():
    true = NOMINAL["vt0"] + np.linspace(-0.05, 0.05, 41)
    grids = [digitised(wan_current(AXIS, AXIS[:, None], vt0=vt0), 10) for vt0 in true]

    def fit_all():
        return [fit_points(WAN_KERKHOFF, [studies.grid_points(grid)])[0] for grid in grids]

    fits, bias = fit_all(), studies.grid_points(grids[0]).bias
    errors = [fit.values["vt"] for fit in fits] - true
    once = best_of(lambda: [WAN_KERKHOFF.current(*bias, **NOMINAL) for _ in range(1000)])[1] / 1000
    each = best_of(fit_all)[1] / len(grids)
    print("Wan-Kerkhoff on its own 10-bit grid, 41 shifts")
    print(f"  error: {rms(errors) * 1e3:.2f} mV rms, {np.abs(errors).max() * 1e3:.2f} mV at most")
    print(f"  calls of the model and its Jacobian: {max(f.evaluations for f in fits)} at most")
    print(
        f"  a fit takes {each * 1e3:.1f} ms, as long as {each / once:.0f} evaluations (limit 200)"
    )


def coverage(count=300):
    print("Methods on 200-point curves: model, noise, rms in mV, share within 2 sigma, ms a curve")
    for method in ("acm", "wan_kerkhoff"):
        for name in ("acm", "ekv", "bsim"):
            clean = devices.MODELS[name](devices.GRID)
            truth = vtkit_core.extract(lot(clean[None]), method).vt.item()
            for noise in (1e-3, 1e-2):
                sweeps, found = lot(devices.noisy(clean, noise, count)), []

                def run(sweeps=sweeps, method=method, found=found):
                    found.append(vtkit_core.extract(sweeps, method))

                seconds = best_of(run, 1)[1] / count
                errors = found[0].vt.values - truth
                inside = np.mean(np.abs(errors) < 2 * found[0].vt_sigma.values)
                figures = f"{millivolts(rms(errors))} {inside:6.1%} {seconds * 1e3:5.1f}"
                print(f"  {method:13}{name:5}{noise:5.1%} {figures}")


def bsim4():
    for length, size in studies.SIZES.items():
        grids = studies.bsim4_grids(size)
        print(f"BSIM4, L = {length}, {np.max(grids) * 1e3:.2f} mA at most, in mV")
        print(f"  true shift          {millivolts(studies.SHIFTS)}")
        print(f"  its error           {millivolts(studies.shift_errors(grids))}")
        print(f"  each state alone    {millivolts(studies.shift_errors(grids, False))}")
        weakened = studies.shift_errors(studies.bsim4_grids(size, 0.05))
        print(f"  5 % less mobility   {millivolts(weakened)}")
        worst = [np.abs(studies.adc_errors(grids, bits)).max() for bits in range(7, 15)]
        print(f"  worst, 7 to 14 bits {millivolts(worst)}")


def three_thresholds():
    found = studies.three_thresholds()
    print("32 PMOS devices against subthreshold, in mV: fresh mean, deviation; shift rms, largest")
    for name in ("grid", "load line"):
        fresh, aged = (found[name] - found["subthreshold"]).T
        figures = [fresh.mean(), fresh.std(ddof=1), rms(aged - fresh), np.abs(aged - fresh).max()]
        print(f"  {name:10}{millivolts(figures)}")


def ageing_runs():
    with TemporaryDirectory() as name:
        grid, log = Path(name, "grid.csv"), Path(name, "log.csv")
        netlist = f"{include('bsim4.lib')}\nvg g 0 0\nvd d 0 0\nm1 d g 0 0 pch {ageing.BSIM4_SIZE}"
        sweep = "dc vg 0 -1.2 -0.05 vd 0 -1.2 -0.05"
        vg, vd, current = plain(netlist, sweep, "v(d)", "i(vd)")
        pd.DataFrame({"Vg": vg, "Vd": vd, "Id": -current}).round(14).to_csv(grid, index=False)
        given = [f"--param={name}={value}" for name, value in NOMINAL.items()]
        for kind, device, outputs in (
            ("the paper's model", given, ageing.own_outputs),
            ("BSIM4", [grid], ageing.bsim4_outputs),
        ):
            load = table_from("onchip", "plan", *device).dropna(subset="chosen").load.iloc[0]
            for bits in (10, 12):
                ageing.write_log(log, outputs, load, bits)
                options = "--supply=1.2", "--dac-bits=10", f"--adc-bits={bits}"
                table = table_from("onchip", "extract", log, *options)
                errors, _ = ageing.shift_errors(table)
                lost = table[table["flags"] != "assumed_temperature"].device.nunique()
                print(
                    f"32 pairs, {kind}, {load:g} ohm, {bits} bits: {rms(errors) * 1e3:.2f} mV rms, "
                    f"{np.abs(errors).max() * 1e3:.2f} mV at most, {lost} flagged or lost"
                )


def measured():
    folder = SAMPLES / "ihp_temperature"
    if not folder.is_dir():
        print("The IHP files are absent; set VTKIT_SAMPLES.")
        return
    print("IHP at 300 K, no body bias: Vt and sigma in mV, rms in % and in decades")
    for model in ("acm", "wan_kerkhoff"):
        table = vtkit_core.fit(vtkit_core.read(folder / "*300K.mdm"), model).parameters
        table = table[table.parameter == "vt"]
        unsettled = table["flags"].str.contains("converged").sum()
        print(f"  {model}: {len(table)} fits, {unsettled} unsettled")
        for row in table[table.Vb == 0].itertuples():
            figures = (
                f"{millivolts([row.value, row.sigma])} {row.rms_linear:5.1%} {row.rms_log:.3f}"
            )
            print(f"    {row.device[5:-5]:36}{figures} {row.flags}")
    for path in sorted(folder.glob("*W10u0_L10u0*idvg~300K.mdm")):
        print(f"  weak inversion, {path.name[5:9]}: Id/Is and error")
        for level, error in sorted(zip(*studies.weak_inversion_errors(path), strict=True)):
            print(f"    {level:9.2g} {error:7.1%}")


def measured_load_lines():
    folder = SAMPLES / "cryo_85K_295K" / "chip4" / "295K"
    print("Measured grids at 295 K, in mV: Vth0 of the grid, of its load line less that, and sigma")
    for path in sorted(folder.glob("*/*.txt")):
        given = path, "--set=T=295K"
        load = table_from("onchip", "plan", *given).dropna(subset="chosen").load.iloc[0]
        (line,) = table_from(
            "onchip", "extract", *given, f"--load={load}", "--bits=12"
        ).itertuples()
        whole = table_from("fit", *given, "--model=wan_kerkhoff").value[0]
        figures = millivolts([whole, line.vt - whole, line.vt_sigma])
        print(f"  {path.parent.name} {path.stem} {load:6g} ohm {figures} {line.flags}")


def main():
    warnings.simplefilter("ignore", vtkit_core.VtkitWarning)
    own_grid()
    coverage()
    measured()
    measured_load_lines()
    bsim4()
    three_thresholds()
    ageing_runs()
