"""Whatever vtkit writes, it reads again, with every point and label in its place."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from tests.core.lots import CC
from tests.core.reading.tables import GATE, assert_holds, stacked, tree_of
from vtkit_core import extract, read, to_table, write
from vtkit_core.plugins import registry
from vtkit_core.results.storage import open_results, save_results

pytestmark = pytest.mark.filterwarnings("ignore::vtkit_core.VtkitWarning")
SUFFIXES = [writer.suffixes[0] for writer in registry().writers.values()]
# Each means something to one of the formats.
LABELS = ["light", "Light", "device_characters", "source_characters", "coordinates", "vg_"]
LABELS += ["größe", "grüße"]
TEXTS = ["a", "b 2", "µ/1", "実験", 'x,"y";z', "#3", "! c", "BEGIN_HEADER", "n" * 300, "=1+1", "-a"]
TEXTS += ["it's", "SetupTitle, x"]
# CSV has no types, so only the name of a device stays text if it looks like a number.
NUMERALS = ["007", "1e3", "NA", "nan"]


@st.composite
def lots(draw):
    """Tables of simulated sweeps."""
    texts = st.lists(st.sampled_from(TEXTS), min_size=1, max_size=3, unique=True)
    steps = {
        "Vd": draw(st.sampled_from([[0.05], [0.05, 1.2]])),
        "T": draw(st.sampled_from([[300.0], [77.0, 300.15]])),
    }
    for label in draw(st.lists(st.sampled_from(LABELS), max_size=2, unique=True)):
        steps[label] = draw(st.one_of(st.just([1.5, 2.5]), st.just(["on", "off"]), texts))[:2]
    gates = st.sampled_from([GATE, GATE[::-1], GATE[::2], GATE + 0.013])
    names = st.lists(st.sampled_from(TEXTS + NUMERALS), min_size=1, max_size=3, unique=True)
    return [stacked(draw(gates), device=[name], **steps) for name in draw(names)]


def ragged(count=70):
    """More different sweeps than get a node each."""
    gates = (np.arange(20 + n) / 50 - n / 100 for n in range(count))
    return [
        stacked(g.round(3), device=[f"d{n}"], Vd=[0.05], T=[300.0]) for n, g in enumerate(gates)
    ]


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=25, phases=[Phase.explicit, Phase.generate])
@given(frames=lots())
@example(frames=ragged())
@example(frames=[stacked(GATE[::3], device=[f"d{n}" for n in range(900)], Vd=[0.05], T=[300.0])])
@example(frames=[stacked(device=["a", "b"], Vd=[0.05], device_characters=["x", "y"])])
@example(frames=[stacked(device=["a", "b"], Vd=[0.05], device_number=["x", "y"])])
@example(frames=[stacked(device=["a"], Vd=[0.05], größe=[1.5, 2.5], grüße=[1.5, 2.5])])
def test_sweeps(tmp_path_factory, suffix, frames):
    frames = [f.assign(Id=f.Id * (1 + n / 1000)) for n, f in enumerate(frames)]
    folder = tmp_path_factory.mktemp("trip")
    written = write(tree_of(*frames), folder / f"out{suffix}")
    with read(written) as tree:
        assert_holds(tree, *frames)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_through_the_commands(tmp_path, vtkit, suffix):
    devices = [f"a_long_name_for_a_device_{n}" for n in range(800)]
    table = stacked(GATE[::2], device=devices, Vd=[0.05]).assign(device_characters="x")
    table.to_csv(tmp_path / "in.csv", index=False)
    assert vtkit("convert", tmp_path / "in.csv", "-o", tmp_path / f"out{suffix}").status == 0
    before, after = (
        vtkit("extract", tmp_path / name, "-m", CC, "--format", "csv").rows
        for name in ("in.csv", f"out{suffix}")
    )
    assert len(after) == len(devices)
    columns = ("device", "device_characters", "vt")
    assert [[r[c] for c in columns] for r in after] == [[r[c] for c in columns] for r in before]


@settings(max_examples=8)
@given(frames=lots())
@example(frames=ragged())
@example(frames=[stacked(device=["a", "b"], Vd=[0.05], flags_characters=["x", "y"])])
def test_results(tmp_path_factory, frames):
    results, path = extract(tree_of(*frames), CC), tmp_path_factory.mktemp("trip") / "results.nc"
    save_results(results, path)
    pd.testing.assert_frame_equal(to_table(open_results(path)), to_table(results))
