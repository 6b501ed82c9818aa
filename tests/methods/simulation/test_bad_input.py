"""Commands in a deck never run, and a failure is one line that names the cause."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tests.methods.simulation.spice import CARDS, needs_ngspice
from vtkit_methods.simulation.ngspice import find_ngspice

MODEL = ".model nch nmos vto=0.5\n"
CIRCUIT = f"title\n{MODEL}vd d 0 1\nm1 d d 0 0 nch w=1u l=1u\n.option ivth=100n\n.op\n"
BLOCK = ".control\nMARK\n.endc\n"
# All that these commands do is leave a file, which shows that they ran.
COMMANDS = {
    "in the deck": {"a.cir": CIRCUIT + BLOCK},
    "capitals, indented": {"a.cir": CIRCUIT + " \t.CONTROL\nMARK\n  .ENDC\n"},
    "after .end": {"a.cir": f"{CIRCUIT}.end\n{BLOCK}"},
    "as a comment": {"a.cir": CIRCUIT + "*# MARK\n"},
    "two includes deep": {
        "a.cir": CIRCUIT + ".inc b.sp\n",
        "b.sp": "*\n.include c.sp\n",
        "c.sp": "*\n" + BLOCK,
    },
    "in a corner": {"a.cir": CIRCUIT + ".lib b tt\n", "b": f".lib tt\n{BLOCK}.endl\n"},
    "beside the deck": {"a.cir": CIRCUIT, ".spiceinit": "MARK\n"},
    "under the old name": {"a.cir": CIRCUIT, "spice.rc": "MARK\n"},
    "at home": {"a.cir": CIRCUIT, "home/.spiceinit": "MARK\n"},
    "in SPICE_USERINIT_DIR": {"a.cir": CIRCUIT, "init/.spiceinit": "MARK\n"},
    "in SPICE_SCRIPTS": {"a.cir": CIRCUIT, "scripts/spinit": "MARK\n"},
}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@needs_ngspice
@pytest.mark.parametrize("where", COMMANDS)
def test_commands_are_not_run_and_the_user_is_told(vtkit, tmp_path, monkeypatch, where):
    monkeypatch.chdir(tmp_path)
    folders = {"HOME": "home", "SPICE_USERINIT_DIR": "init", "SPICE_SCRIPTS": "scripts"}
    for variable, name in (folders | {"TMPDIR": "scratch"}).items():
        (tmp_path / name).mkdir()
        monkeypatch.setenv(variable, str(tmp_path / name))
    monkeypatch.setattr(tempfile, "tempdir", None)
    # ngspice puts a deck's commands in lower case, so the path comes from the environment.
    mark = tmp_path / "mark"
    monkeypatch.setenv("vtkit_mark", str(mark))
    for name, text in COMMANDS[where].items():
        (tmp_path / name).write_text(text.replace("MARK", "echo ran > $vtkit_mark"))
    before = contents(tmp_path)
    run = vtkit("simulate", "ivth", "a.cir", "--format", "csv")
    assert contents(tmp_path) == before
    assert "is not run" in run.err
    assert float(run.rows[0]["vt"]) == pytest.approx(0.6, abs=1e-4)
    if "USERINIT" not in where:  # ngspice reads that variable from version 40 on
        subprocess.run([find_ngspice(), "-b", "a.cir"], capture_output=True, timeout=60)
        assert mark.exists(), "plain ngspice does run it"


@needs_ngspice
def test_commands_in_a_model_card_are_not_run_either(vtkit, tmp_path, monkeypatch):
    monkeypatch.setenv("vtkit_mark", str(tmp_path / "mark"))
    card = tmp_path / "cards.lib"
    card.write_text(MODEL + BLOCK.replace("MARK", "echo ran > $vtkit_mark"))
    run = vtkit("simulate", "sweep", card, "--circuit", "linear", "-o", tmp_path / "a.csv")
    assert (run.status, (tmp_path / "mark").exists()) == (0, False)
    assert "the .control block at line 2 is not run" in run.err


@needs_ngspice
@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ("m2 d d 0 0 absent", "a.cir line 7: | m2 d d 0 0 absent | could not find a valid model"),
        ("x1 d absent", "unknown subckt"),
        ("r1 d 0 {absent}", "Undefined parameter [absent]"),
        ("v2 d 0 2", "singular matrix"),
        (".dc vd 0 1 0", "would never end"),
        (".dc vd 0 1 -0.1", "sign of its step"),
        ("r1 d 0 {absent}", "--param NAME=VALUE"),
        (".include absent.lib", "line 7 includes 'absent.lib', which is not there"),
        (".include a.cir", "includes itself"),
        (f'.lib "{CARDS / "bsim4.lib"}" tt', "no section 'tt'"),
        (".option a=`echo`", "could start a program"),
        (".model p psp103va\nn1 d d 0 0 p", "need an ngspice with OSDI"),
    ],
)
def test_a_failure_is_one_line_with_the_cause(vtkit, tmp_path, cards, words):
    (tmp_path / "a.cir").write_text(CIRCUIT + cards)
    run = vtkit("simulate", "ivth", tmp_path / "a.cir", "-o", tmp_path / "out.csv")
    (line,) = [line for line in run.err.splitlines() if not line.startswith("warning")]
    assert run.status == 1
    assert "a.cir" in line
    assert words in line
    assert len(line) < 700
    assert os.listdir(tmp_path) == ["a.cir"]  # noqa: PTH208


@needs_ngspice
def test_a_run_stops_at_the_time_limit(vtkit, tmp_path):
    (tmp_path / "a.cir").write_text(CIRCUIT + ".tran 1n 100 99")
    run = vtkit("simulate", "ivth", tmp_path / "a.cir", "--timeout", "0.3")
    assert run.status == 1
    assert "time limit of 0.3 s" in run.err


@needs_ngspice
@pytest.mark.skipif(sys.platform != "linux", reason="looks for the process in /proc")
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_neither_ngspice_nor_its_folder(tmp_path, number):
    (tmp_path / "a.cir").write_text(CIRCUIT.replace(".op\n", ".tran 1n 100 99"))
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen(
        [
            sys.executable,
            "-m",
            "vtkit_core",
            "simulate",
            "ivth",
            tmp_path / "a.cir",
            "--timeout=30",
        ],
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        while not list(scratch.glob("*/out.raw")):
            assert command.poll() is None
            time.sleep(0.02)
        (child,) = Path(f"/proc/{command.pid}/task/{command.pid}/children").read_text().split()
        command.send_signal(number)
    assert command.returncode != 0
    assert not Path(f"/proc/{child}").exists()
    assert not list(scratch.iterdir())


@needs_ngspice
def test_an_ngspice_without_osdi_says_so(vtkit, tmp_path):
    if b"ngspice-39" not in subprocess.run([find_ngspice(), "-v"], capture_output=True).stdout:
        pytest.skip("this ngspice has OSDI")
    (tmp_path / "a.cir").write_text(CIRCUIT)
    (tmp_path / "a.osdi").touch()
    run = vtkit("simulate", "ivth", tmp_path / "a.cir", "--osdi", tmp_path / "a.osdi")
    assert (run.status, "built without OSDI" in run.err) == (1, True)


@pytest.mark.parametrize(
    "command", ["ivth a.cir -o", "sweep a.cir -o", "effects a.cir -o", "extractor a.cir --netlist"]
)
def test_an_included_file_is_never_overwritten(vtkit, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.cir").write_text("* title\n.include models.txt\n")
    (tmp_path / "models.txt").write_text(MODEL)
    run = vtkit("simulate", *command.split(), "models.txt")
    assert (run.status, (tmp_path / "models.txt").read_text()) == (2, MODEL)
    assert "is an input" in run.err


@pytest.mark.parametrize("command", ["ivth", "sweep", "effects", "extractor"])
def test_without_ngspice_the_commands_say_how_to_install_it(vtkit, tmp_path, monkeypatch, command):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("VTKIT_NGSPICE", raising=False)
    run = vtkit("simulate", command, CARDS / "inverter.cir", "-o", tmp_path / "out.csv")
    assert run.status == 1
    assert "apt install ngspice" in run.err


@needs_ngspice
def test_a_setting_finds_ngspice_off_the_path(vtkit, tmp_path, monkeypatch):
    monkeypatch.setenv("VTKIT_NGSPICE", find_ngspice())
    monkeypatch.setenv("PATH", str(tmp_path))
    deck = tmp_path / "a; $(b) & c.cir"  # a name that no shell would leave alone
    deck.write_text(CIRCUIT)
    assert vtkit("simulate", "ivth", deck).status == 0
