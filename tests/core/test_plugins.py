"""Plugins as separate packages: the example, and ones that are broken."""

import ast
import runpy
from pathlib import Path

import pytest

import vtkit_core
from tests.core.reading.tables import stacked
from vtkit_core.plugins import registry

EXAMPLE = Path(__file__).parents[2] / "docs/examples/plugin"
LOG = EXAMPLE / "tests/simulated.log"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Make a module an installed plugin, as pip would."""

    def add(module, code=None):
        metadata = tmp_path / "site" / f"{module}-2.5.dist-info"
        metadata.mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Name: {module}\nVersion: 2.5\n")
        (metadata / "entry_points.txt").write_text(f"[vtkit]\n{module} = {module}\n")
        if code:
            (metadata.parent / f"{module}.py").write_text(f"from vtkit_core import *\n{code}\n")
        monkeypatch.syspath_prepend(metadata.parent)
        registry.cache_clear()

    monkeypatch.syspath_prepend(EXAMPLE)
    yield add
    registry.cache_clear()


def test_the_example_passes_its_own_tests(install):
    tests = runpy.run_path(str(EXAMPLE / "tests/test_example.py"))
    for name in ("test_reader", "test_method", "test_model"):
        tests[name]()


def test_the_example_uses_only_the_public_api():
    trees = [ast.parse(path.read_text()) for path in (EXAMPLE / "vtkit_example").glob("*.py")]
    imports = [n for tree in trees for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)]
    own = [node for node in imports if node.module.startswith("vtkit_core")]
    assert {node.module for node in own} == {"vtkit_core"}
    assert {alias.name for node in own for alias in node.names} <= set(vtkit_core.__all__)


def test_the_example_appears_in_every_command(install, vtkit, tmp_path):
    install("vtkit_example")
    assert "half_gm  [vtkit_example 2.5]" in vtkit("plugins").out
    # In the simulated log, vt0 falls by 1 mV/K and nothing else changes.
    rows = vtkit("track", LOG, "--over", "T", "-m", "half_gm", "--format", "csv").rows
    (slope,) = (float(row["value"]) for row in rows if row["parameter"] == "slope")
    assert slope == pytest.approx(-1e-3, rel=0.01)
    assert vtkit("report", LOG, "-m", "half_gm", "-o", tmp_path / "a.html").status == 0
    assert "vtkit_example 2.5" in (tmp_path / "a.html").read_text(encoding="utf-8")
    fitted = vtkit_core.fit(vtkit_core.read(LOG), "soft_square").parameters
    assert fitted.value[fitted.parameter == "vt0"].tolist() == pytest.approx(
        [0.5, 0.45, 0.4], abs=1e-4
    )


def hook(kind, item):
    return f"@hookimpl\ndef vtkit_{kind}():\n    return [{item}]"


BROKEN = {
    "no_import": ("import no_such_module", "failed to import"),
    "exits": ("raise SystemExit(3)", "failed to import"),
    "too_new": ("VTKIT_API_VERSION = 99", "needs hook API 99"),
    "misspelt": (hook("reader", ""), "does not know"),
    "hook_raises": (hook("methods", "1 / 0"), "ZeroDivisionError"),
    "wrong_type": (hook("readers", "'text'"), "where a Reader belongs"),
    "name_taken": (hook("methods", "Method('max_gm', '', print)"), "reuses the method name"),
    "detect_raises": (hook("readers", "Reader('r', '', lambda s: 1 / 0, print)"), "passed over"),
}


@pytest.mark.parametrize("module", BROKEN)
def test_a_broken_plugin_is_named_and_harms_no_other(module, install, vtkit, tmp_path):
    code, problem = BROKEN[module]
    stacked(Vd=[0.05]).to_csv(path := tmp_path / "a.csv", index=False)
    before = vtkit("extract", path, "-m", "max_gm", "--format", "csv")
    install(module, code)
    run = vtkit("extract", path, "-m", "max_gm", "--format", "csv")
    assert (run.status, run.out) == (0, before.out)
    (line,) = (line for line in run.err.splitlines() if problem in line)
    assert f"{module} 2.5" in line


@pytest.mark.parametrize(
    "answer",
    [
        "1 / 0",
        "[1]",
        "None",
        "[Record({'Vg': [0, 1, 2], 'Id': [0, 1]})]",
        "[Record({'Vg': [[0, 1]], 'Id': [[0, 1]]})]",
    ],
)
def test_a_reader_with_a_wrong_answer_costs_only_its_file(answer, install, vtkit, tmp_path):
    module = f"wrong_{abs(hash(answer))}"
    install(
        module, hook("readers", f"Reader('r', '', lambda s: s.data == b'r', lambda s: {answer})")
    )
    stacked(Vd=[0.05]).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "b").write_text("r")
    run = vtkit("extract", tmp_path / "a.csv", tmp_path / "b", "-m", "max_gm", "--format", "csv")
    assert (run.status, len(run.rows)) == (1, 1)
    assert f"the reader 'r' ({module} 2.5) failed" in run.err


def test_plugins_shows_needs_and_options(vtkit):
    assert registry().problems == []
    out = vtkit("plugins", "max_gm").out
    assert "needs: gate sweep, linear region, Vd" in out
    assert "option max_gm.smoothing=auto (or none" in out
    assert "constant_current" not in out
    assert vtkit("plugins", "max_gn").status == 2


def test_the_public_names_exist():
    assert [name for name in vtkit_core.__all__ if not hasattr(vtkit_core, name)] == []
