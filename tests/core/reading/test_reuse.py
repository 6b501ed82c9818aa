"""A file in a folder of like files gives what it gives alone. The files are simulated."""

import random
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest

import vtkit_core
from vtkit_core.reading.files import loading
from vtkit_core.reading.files.starting import checked, list_entries
from vtkit_core.reading.options import ReadOptions
from vtkit_core.reading.reuse.memory import Memory


@dataclass
class Sheet:
    """A measurement, and how it is written."""

    names: tuple = ("Vg", "Vd", "Id")
    top: float = 1.5
    points: int = 31
    drains: tuple = (0.05,)
    shape: str = "up"
    sign: float = 1.0
    scale: float = 1.0
    gate_scale: float = 1.0
    title: str = ""
    separator: str = ","
    end: str = "\n"
    stem: str = "dev"
    cells: dict = field(default_factory=dict)
    is_flat: bool = False
    cut: int = 0


def text(sheet, rng):
    gate = np.linspace(0, sheet.top, sheet.points)
    gate = {"up": gate, "down": gate[::-1], "loop": np.r_[gate, gate[-2::-1]]}[sheet.shape]
    vg, vd = np.tile(gate, len(sheet.drains)), np.repeat(sheet.drains, len(gate))
    current = 4e-4 * vd * np.logaddexp(0, (vg - rng.uniform(0.3, 0.6)) / 0.05) * 0.05
    current = (current * (not sheet.is_flat) + rng.uniform(1, 9) * 1e-12) * sheet.scale
    side = np.array([rng.random() for _ in vg]) * (not sheet.is_flat) + 0.5
    columns = {"Vg": vg * sheet.gate_scale, "Vd": vd, "Id": current, "Is": -current}
    columns = {name: sheet.sign * values + 0.0 for name, values in columns.items()}
    columns |= {"Ig": 1e-12 * side, "ab": np.abs(current), "gm": side, "Ti": np.cumsum(side)}
    columns |= {"Te": np.full(len(vg), 25.0), "V1": columns["Vg"], "I2": columns["Id"]}
    rows = [[f"{columns[name[:2]][i]:.6e}" for name in sheet.names] for i in range(len(vg))]
    for (row, column), cell in sheet.cells.items():
        rows[row][column] = cell
    body = "".join(sheet.separator.join(row) + sheet.end for row in rows)
    body = body.replace(".", ",") if sheet.separator == ";" else body
    whole = sheet.title + sheet.separator.join(sheet.names) + sheet.end + body
    return whole[: len(whole) - sheet.cut]


LAYOUTS = [
    Sheet(),
    Sheet(names=("Vg", "Id"), title="# Vd = 50 mV, W = 10 um\n", stem="nmos_"),
    Sheet(names=("Vgs (V)", "Vds (V)", "Id (mA)", "Ig", "gm"), scale=1e3, separator=";"),
    Sheet(names=("Time", "Vg", "Vd", "Is", "Temp"), shape="down", separator="\t", end="\r\n"),
    Sheet(names=("Vg", "Vd", "Id", "abs(Id)"), shape="loop", drains=(0.05, 1.2), separator=" "),
    Sheet(names=("Vg", "Id"), sign=-1.0, stem="Vd=0.1V_77K_"),
    Sheet(names=("Vg", "Id(1)", "Id(2)", "gm")),
    Sheet(names=("Vg", "Vd", "Id (uA/um)"), title="# W = 2 um\n"),
    Sheet(names=("V1", "I2")),
]
CHANGES = [
    lambda s: replace(s, names=(s.names[1], s.names[0], *s.names[2:])),
    lambda s: replace(s, names=tuple(n + " (uA)" * (n == "Id") for n in s.names)),
    lambda s: replace(s, title=s.title.replace(" um", "3 um") or "# T = 85 K\n"),
    lambda s: replace(s, title="# device = n7\n"),
    lambda s: replace(s, top=1.1),
    lambda s: replace(s, top=1.3, points=44),
    lambda s: replace(s, points=5),
    lambda s: replace(s, top=0.002),
    lambda s: replace(s, shape="down" if s.shape == "up" else "up"),
    lambda s: replace(s, shape="loop"),
    lambda s: replace(s, drains=(0.1,)),
    lambda s: replace(s, drains=(0.05, 0.8)),
    lambda s: replace(s, sign=-s.sign),
    lambda s: replace(s, scale=1e7),
    lambda s: replace(s, scale=0.0),
    lambda s: replace(s, gate_scale=1e3),
    lambda s: replace(s, is_flat=True),
    lambda s: replace(s, cut=1),
    lambda s: replace(s, cut=3),
    lambda s: replace(s, cut=6),
    lambda s: replace(s, stem="pmos_300K_"),
    lambda s: replace(s, stem=s.stem.replace("77", "150")),
    *(
        lambda s, cell=cell, at=at: replace(s, cells={(3, at): cell})
        for cell in ("", "9.91e37", "NaN", "1e", "7", "1 2")
        for at in (0, -1)
    ),
]


def outcome(content):
    bundles = [(b.swept, b.points, b.labels, b.units) for b in content.bundles]
    rest = (content.provenance, content.parts, content.warnings, content.from_path, content.skipped)
    return bundles, rest, str(content.failure), len(content.plain)


def read_both_ways(folder, monkeypatch, **options):
    """Checks each file, and gives how many were worked out anew in the batch."""
    options = checked(ReadOptions(**{"pattern": "auto", **options}))
    entries, _ = list_entries(sorted(folder.iterdir(), key=lambda p: p.stem[-3:]), options)
    alone = [loading.read_file(entry, options) for entry in entries]
    calls, record_tables = [], loading.record_tables
    monkeypatch.setattr(loading, "record_tables", lambda *a: calls.append(1) or record_tables(*a))
    memory = Memory()
    for entry, expected in zip(entries, alone, strict=True):
        found = loading.read_file(entry, options, memory)
        np.testing.assert_equal(outcome(found), outcome(expected), err_msg=entry.path.name)
    return len(calls)


def write_all(folder, sheets, seed=0):
    rng = random.Random(seed)
    for number, sheet in enumerate(sheets):
        Path(folder, f"{sheet.stem}{number:03}.csv").write_bytes(text(sheet, rng).encode())


@pytest.mark.parametrize("seed", range(len(LAYOUTS)))
def test_a_file_that_differs_reads_as_it_does_alone(tmp_path, monkeypatch, seed):
    usual, rng = LAYOUTS[seed], random.Random(seed)
    monkeypatch.setattr("vtkit_core.reading.reuse.memory._MOST_STENCILS", 99)
    once = [change(usual) for change in CHANGES]
    twice = [rng.choice(CHANGES)(sheet) for sheet in once]
    # The odd files come again, so that they also serve as models for one another.
    write_all(tmp_path, [usual, usual, *once, *twice, *once[::-1], usual], seed)
    read_both_ways(tmp_path, monkeypatch)


@pytest.mark.parametrize("layout", [*LAYOUTS[:7], LAYOUTS[8]])
def test_like_files_are_worked_out_only_twice(tmp_path, monkeypatch, layout):
    write_all(tmp_path, [layout] * 8)
    assert read_both_ways(tmp_path, monkeypatch) == 2


def test_files_may_differ_in_their_sweeps_and_labels(tmp_path, monkeypatch):
    titles = [f"# device = n{n}\n# W = {n + 1} um\n" for n in range(8)]
    write_all(
        tmp_path, [Sheet(top=1 + n / 9, points=20 + n, title=t) for n, t in enumerate(titles)]
    )
    assert read_both_ways(tmp_path, monkeypatch, set={"L": "1u"}) == 2


def test_a_ragged_lot_shares_a_node_and_keeps_its_voltages(tmp_path, monkeypatch):
    (lot := tmp_path / "lot").mkdir()
    sheets = [Sheet(top=1 + n / 50, points=21 + n % 40) for n in range(70)]
    write_all(lot, sheets)
    tree = vtkit_core.read(lot)
    assert tree.is_leaf
    for sheet, true in zip(sheets, tree["Vg_actual"].values, strict=True):
        np.testing.assert_allclose(
            true[: sheet.points], np.linspace(0, sheet.top, sheet.points), 1e-6
        )
        assert np.isnan(true[sheet.points :]).all()
    results = vtkit_core.extract(tree, "max_gm")
    for path in sorted(lot.iterdir())[::23]:
        alone = vtkit_core.extract(vtkit_core.read(path), "max_gm")
        assert results.vt.sel(device=path.stem).item() == pytest.approx(alone.vt.item(), abs=1e-6)
        assert results["flags"].sel(device=path.stem).item() == alone["flags"].item()
    for suffix, files in ((".nc", 1), (".csv", 1), (".mdm", 70)):
        written = vtkit_core.write(tree, tmp_path / f"copy{suffix}")
        again = vtkit_core.extract(vtkit_core.read(written, set={"L": "1u"}), "max_gm")
        assert len(written) == files
        np.testing.assert_allclose(again.vt.sel(device=results.device), results.vt, atol=1e-6)
