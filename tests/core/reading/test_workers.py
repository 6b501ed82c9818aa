"""Files that workers read give what they give in one process. The files are simulated."""

import subprocess
import sys
import time

import numpy as np
import pytest

from tests.core.reading.test_reuse import Sheet, outcome, write_all
from vtkit_core.reading.files import workers
from vtkit_core.reading.files.loading import read_file
from vtkit_core.reading.files.starting import start_batch
from vtkit_core.reading.options import ReadOptions


@pytest.fixture
def reading(tmp_path, monkeypatch):
    """24 files, one of them empty, for two workers; and the names of those that are read here."""
    write_all(tmp_path, [Sheet(drains=(0.05, 1.2))] * 24)
    (tmp_path / "dev019.csv").write_text("")
    own = []
    monkeypatch.setattr(workers, "usable_cores", lambda: 3)
    monkeypatch.setattr(workers, "_CHUNK_FILES", 5)
    monkeypatch.setattr(workers, "read_file", lambda e, *a: own.append(e.stem) or read_file(e, *a))
    return start_batch([tmp_path], ReadOptions())[0], own


def assert_as_alone(found, reading):
    alone = [read_file(entry, reading.options) for entry in reading.entries]
    np.testing.assert_equal(list(map(outcome, found)), list(map(outcome, alone)))
    assert "the file is empty" in str(found[19].failure)


def let_finish(reading):
    deadline = time.monotonic() + 60
    while any(p.is_alive() for p in reading._workers.values()) and time.monotonic() < deadline:
        reading._receive()
        time.sleep(0.01)


def test_workers_read_many_files_while_the_process_is_busy(reading, monkeypatch):
    monkeypatch.setattr(workers, "MANY_FILES", 10)
    (reading, own), seen = reading, []
    with reading:
        let_finish(reading)
        assert_as_alone(reading.contents(lambda *done: seen.append(done)), reading)
    assert own == []
    assert seen[-1] == (24, 24)


def test_workers_join_in_once_the_files_prove_slow(reading, monkeypatch):
    monkeypatch.setattr(workers, "WORTH_SHARING", 1e-9)
    reading, own = reading
    with reading:
        assert_as_alone(reading.contents(lambda *_: let_finish(reading)), reading)
    assert len(own) == 16


def test_the_files_of_a_killed_worker_are_read_all_the_same(reading, monkeypatch):
    monkeypatch.setattr(workers, "MANY_FILES", 10)
    reading, own = reading
    with reading:
        for process in reading._workers.values():
            process.terminate()
        assert_as_alone(reading.contents(), reading)
    assert len(own) == 24


@pytest.mark.skipif(sys.platform != "linux", reason="only there is a worker a copy")
def test_the_command_starts_its_workers_before_it_imports_pandas(tmp_path):
    (lot := tmp_path / "lot").mkdir()
    write_all(lot, [Sheet()] * 12)
    code = (
        "import sys, vtkit_core.reading.files.workers as w; from vtkit_core.cli import main; "
        "w._CHUNK_FILES, w.usable_cores, w.MANY_FILES = 2, lambda: 2, int(sys.argv.pop()); "
        "find = w._context; "
        "w._context = lambda: print(find().get_start_method(), file=sys.stderr) or find(); main()"
    )
    command = [sys.executable, "-c", code, "extract", lot, "-m", "max_gm", "--format", "csv"]
    shared, alone = (
        subprocess.run([*command, many], capture_output=True, text=True, check=True)
        for many in ("5", "99")
    )
    assert (shared.stderr, alone.stderr) == ("fork\n", "")
    assert shared.stdout == alone.stdout
    assert len(shared.stdout.splitlines()) == 13
