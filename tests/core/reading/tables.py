"""Small simulated tables, and an independent way to list the points of a tree."""

import numpy as np
import pandas as pd

from vtkit_core import Record, schema
from vtkit_core.reading.frames import assemble_records

GATE = np.linspace(0, 1.2, 25).round(3)


def current(vgs, vds=0.05, vt=0.45):
    """A smooth n-type transfer curve that is 0 at Vds = 0."""
    charge = lambda v: np.logaddexp(0, (vgs - vt - v) / 0.07) ** 2  # noqa: E731
    return 1e-6 * (charge(0) - charge(vds))


def stacked(gate=GATE, **steps):
    """A gate sweep for each combination of the steps, the first changing most slowly."""
    index = pd.MultiIndex.from_product([*steps.values(), gate], names=[*steps, "Vg"])
    frame = index.to_frame(index=False)
    vs = frame.get("Vs", 0.0)
    # Every row has a current of its own, so that a misplaced point shows.
    marks = 1 + 1e-7 * np.arange(len(frame))
    return frame.assign(Id=current(frame.Vg - vs, frame.get("Vd", 0.05) - vs) * marks)


def tree_of(*frames, **values):
    records = [Record({n: f[n].to_numpy() for n in f.columns}, values) for f in frames]
    return assemble_records(records, "made")


def grid_of(*frames, **values):
    tree = tree_of(*frames, **values)
    assert not tree.children
    return tree.to_dataset()


def points(tree, names):
    """The sorted rows of these true values and Id, by plain broadcasting."""
    rows = []
    for _, node in schema.nodes(tree):
        sizes = node.Id.sizes
        columns = {n: schema.actual(node, n).to_base_variable().set_dims(sizes) for n in names}
        frame = pd.DataFrame({name: column.values.ravel() for name, column in columns.items()})
        rows.append(frame.assign(Id=node.Id.values.ravel()).dropna(subset="Id"))
    return pd.concat(rows).sort_values(["Id", *names]).reset_index(drop=True)


def assert_holds(tree, *frames):
    """The tree has every row of the frames, and no other."""
    expected = pd.concat(frames)
    names = [name for name in expected.columns if name != "Id"]
    expected = expected.sort_values(["Id", *names]).reset_index(drop=True)
    pd.testing.assert_frame_equal(
        points(tree, names), expected[[*names, "Id"]], check_dtype=False, rtol=1e-11, atol=1e-30
    )


def sizes(node):
    return {name: size for name, size in node.Id.sizes.items() if size > 1}
