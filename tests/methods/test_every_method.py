"""What every registered gate-sweep method must do, on simulated curves and one real bad contact."""

import numpy as np
import pytest

from tests.methods.devices import GRID, MODELS, definitions, ekv, noisy, results, sweeps
from vtkit_core import extract, read
from vtkit_core.flags import KNOWN_FLAGS
from vtkit_core.plugins import registry

GATE = {name: method for name, method in registry().methods.items() if method.sweep == "gate"}
# A fit to a whole family of curves is judged on its own model, as `power_law` is on its own law.
FITS = ("acm", "wan_kerkhoff")
every_method = pytest.mark.parametrize("method", GATE)
assert "max_gm" in GATE, "the built-in methods did not load"


def drain_bias(method):
    return 1.2 if GATE[method].region == "saturation" else 0.05


def doubts(flags):
    return {name for name in flags.split(";") if name and KNOWN_FLAGS[name].severity != "note"}


@every_method
def test_symmetries(method):
    vd = drain_bias(method)
    current = noisy(ekv(GRID, vd), 1e-3, 2)
    plain = results(sweeps(GRID, current, vd), method)
    assert plain.vt.between(0.25, 0.6).all()
    changes = {
        "mirrored": (sweeps(-GRID, -current, -vd, polarity="p"), -1),
        "reversed": (sweeps(GRID[::-1], current[:, ::-1], vd), 1),
        "shifted": (sweeps(GRID + 2.5, current, vd + 2.5, 2.5), 1),
        "mirrored to the supply": (sweeps(1.2 - GRID, -current, 1.2 - vd, 1.2, polarity="p"), -1),
        "wider": (sweeps(GRID, 37 * current, vd, width=37e-6), 1),
    }
    for change, (data, sign) in changes.items():
        changed = results(data, method)
        assert changed.vt.values == pytest.approx(sign * plain.vt.values, abs=2e-6), change
        assert changed.vt_sigma.values == pytest.approx(plain.vt_sigma.values, rel=0.01), change
        assert list(map(doubts, changed["flags"])) == list(map(doubts, plain["flags"])), change


@every_method
def test_a_depletion_device_differs_only_by_its_shift(method):
    vd = drain_bias(method)
    current = noisy(ekv(GRID, vd), 1e-3, 2)
    plain, moved = (results(sweeps(GRID - by, current, vd), method) for by in (0, 1.5))
    assert moved.vt.values == pytest.approx(plain.vt.values - 1.5, abs=2e-5)


@pytest.mark.parametrize("relative", [1e-3, 1e-2])
@pytest.mark.parametrize("model", ["ekv", "acm"])
@pytest.mark.parametrize("method", [name for name in GATE if name not in (*FITS, "power_law")])
def test_two_sigma_cover_the_truth(method, model, relative):
    vd = drain_bias(method)
    clean = MODELS[model](GRID, vd)
    truth = definitions(MODELS[model], vds=vd).get(method)
    if truth is None:
        truth = results(sweeps(GRID, clean, vd), method).vt[0]
    found = results(sweeps(GRID, noisy(clean, relative, 600), vd), method)
    assert 0.90 <= np.mean(np.abs(found.vt - truth) <= 2 * found.vt_sigma) <= 0.99


def bad_curves(vg, vd, count):
    def read_out(current):
        return noisy(current + 0 * vg, 1e-3, count)

    good, random = read_out(ekv(vg, vd)), np.random.default_rng(1)
    return {
        "open": read_out(0),
        "open with an offset": read_out(4e-12),
        "no reading at all": 0 * good,
        "shorted": read_out(vd / 50),
        "gate shorted to drain": read_out(1e-5 * vg),
        "never on": read_out(ekv(vg, vd, vt=2)),
        "on only beyond the sweep": read_out(ekv(vg, vd, vt=1.35)),
        "always on": read_out(ekv(vg, vd, vt=-1)),
        "just on from the start": read_out(ekv(vg, vd, vt=-0.25)),
        "clamped": np.minimum(good, 0.6 * good.max()),
        "clamped before the noise": read_out(np.minimum(ekv(vg, vd), 0.3 * good.max())),
        "dropouts": good * np.where(np.arange(len(vg)) % 7 == 3, 0.02, 1),
        "wandering contact": good * np.exp(0.4 * random.standard_normal(good.shape)),
        "contact improves": good * np.where(vg < 0.8, 0.6, 1),
        "contact lost at the end": good * (vg < vg[-1]),
    }


@pytest.mark.parametrize("points", [37, 200])
@every_method
def test_bad_curves_are_flagged(method, points):
    vg, vd = np.linspace(0, 1.2, points), drain_bias(method)
    curves = bad_curves(vg, vd, count := 1 if method in FITS else 3)
    found = results(sweeps(vg, np.concatenate(list(curves.values())), vd), method)
    raised = [doubts(flags) for flags in found["flags"]]
    assert [
        kind for kind, own in zip(np.repeat(list(curves), count), raised, strict=True) if not own
    ] == []
    assert not set.union(*raised) & {"method_failed", "check_failed"}


def test_the_erratic_sky130_file_is_flagged(samples):
    (path,) = (samples / "sky130").glob("*8407_7_6_IDVG*")
    table = extract(read(path), list(GATE)).to_dataframe().reset_index()
    assert set(table.method) == set(GATE)
    assert all("erratic_contact" in flags for flags in table["flags"] if flags != "not_run")
    assert not table.valid.any()
