"""The fits on BSIM4 curves and on measured ones."""

import numpy as np
import pytest

import vtkit_core
from tests.methods.models import studies
from tests.methods.simulation.spice import needs_ngspice


@needs_ngspice
@pytest.mark.parametrize("length", studies.SIZES)
def test_wan_kerkhoff_on_bsim4(length):
    """The paper's 1 mV, for the shift and for 10 bits."""
    grids = studies.bsim4_grids(studies.SIZES[length])
    assert np.abs(studies.shift_errors(grids)).max() < 1e-3
    assert np.abs(studies.adc_errors(grids, 10)).max() < 1e-3
    results = vtkit_core.extract(studies.as_states([grids]), "wan_kerkhoff")
    vt = results.vt.sel(Vd=1.2).values.ravel()
    assert vt - vt[2] == pytest.approx(studies.SHIFTS, abs=1e-3)


@needs_ngspice
def test_three_ways_give_one_shift_within_the_papers_3_millivolts():
    found = {name: np.diff(vt) for name, vt in studies.three_thresholds(4).items()}
    for name in ("subthreshold", "grid", "load line"):
        assert found[name] == pytest.approx(found["true"], abs=3e-3)


@pytest.mark.parametrize("model", ["acm", "wan_kerkhoff"])
def test_every_ihp_fit_at_300_k_converges_unaided(samples, model):
    table = vtkit_core.fit(vtkit_core.read(samples / "ihp_temperature" / "*300K.mdm"), model)
    table = table.parameters.query("parameter == 'vt'")
    assert len(table) == 52
    assert not table["flags"].str.contains("fit|identifiable").any()
    assert table.rms_linear.max() < 0.05


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_weak_inversion_follows_a_long_ihp_channel_within_5_percent(samples, kind):
    (path,) = (samples / "ihp_temperature").glob(f"*{kind}~W10u0_L10u0*idvg~300K.mdm")
    levels, errors = studies.weak_inversion_errors(path)
    deep = levels < 0.2
    assert levels[deep].max() / levels[deep].min() > 100
    assert np.abs(errors[deep]).max() < 0.05
