"""Links, lost output, signals and files that declare more than they hold, in real processes."""

import os
import signal
import struct
import subprocess
import sys
import time
from contextlib import suppress

import netCDF4
import openpyxl
import pytest
import xlwt

from tests.core.lots import CC, VG, current, write_table

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc, /dev/full or ulimit")
needs_links = pytest.mark.skipif(os.name == "nt", reason="making links needs special rights")
VTKIT = [sys.executable, "-m", "vtkit_core"]


def sources(run, root):
    return sorted(os.path.relpath(row["source"], root) for row in run.rows)


@needs_links
@pytest.mark.parametrize("ending", ["", "/**/*.csv", "/**"])
def test_linked_folders_are_read_once_and_loops_get_a_line(tmp_path, vtkit, ending):
    write_table(tmp_path / "lot/run/a.csv", 0.4)
    write_table(tmp_path / "elsewhere/b.csv", 0.5)
    write_table(tmp_path / "unrelated.csv", 0.6)
    links = {"latest": "run", "far": "../elsewhere", "far_again": "../elsewhere"}
    loops = {"run/back": "..", "up": "..", "itself": "itself"}
    for name, target in (links | loops).items():
        (tmp_path / "lot" / name).symlink_to(target)
    run = vtkit("extract", f"{tmp_path / 'lot'}{ending}", "-m", CC, "--format", "csv")
    assert (run.status, sources(run, tmp_path)) == (0, ["lot/far/b.csv", "lot/run/a.csv"])
    assert all(f"{name} is skipped" in run.err for name in loops)
    assert "far" not in run.err


@needs_links
def test_a_pattern_does_not_lead_out_through_a_loop(tmp_path, vtkit):
    write_table(tmp_path / "lot/a.csv")
    write_table(tmp_path / "unrelated.csv", 0.6)
    (tmp_path / "lot/up").symlink_to("..")
    run = vtkit("extract", tmp_path / "lot/*", "-m", CC, "--format", "csv")
    assert (sources(run, tmp_path), "up is skipped" in run.err) == (["lot/a.csv"], True)


@needs_links
def test_two_folders_that_link_to_each_other(tmp_path, vtkit):
    for name, other, vt in (("a", "b", 0.4), ("b", "a", 0.5)):
        write_table(tmp_path / name / f"{name}.csv", vt)
        (tmp_path / name / "other").symlink_to(tmp_path / other)
    for given in (tmp_path, tmp_path / "a"):
        run = vtkit("extract", given, "-m", CC, "--format", "csv")
        assert len(run.rows) == 2
        assert "loop" in run.err


@linux_only
@pytest.mark.parametrize(
    ("arguments", "target", "said"),
    [
        (["summary", "a.csv"], "full", "No space left"),
        (["--help"], "full", "No space left"),
        (["extract", "a.csv", "--format", "json"], "pipe", "was closed"),
        (["--version"], "none", "was closed"),
    ],
)
def test_lost_output_gives_one_line(tmp_path, arguments, target, said):
    write_table(tmp_path / "a.csv")
    reading, writing = os.pipe()
    os.close(reading)
    redirection = {"full": ">/dev/full", "pipe": "", "none": ">&-"}[target]
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *VTKIT, *arguments]
    done = subprocess.run(command, cwd=tmp_path, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert said in done.stderr


@linux_only
@pytest.mark.parametrize("command", [("convert", "out.nc"), ("extract", "out.xlsx")])
def test_a_full_disk_keeps_the_older_output(tmp_path, command):
    write_table(tmp_path / "a.csv")
    (tmp_path / command[1]).write_text("older")
    limited = ["sh", "-c", 'ulimit -f 4; exec "$@"', "sh", *VTKIT]
    arguments = [command[0], "a.csv", "-o", command[1]]
    done = subprocess.run([*limited, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", command[1]}
    assert (tmp_path / command[1]).read_text() == "older"


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start(folder, setup, *arguments):
    """The command in a process group of its own, after some code that makes it last."""
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler); {setup}"
    return subprocess.Popen(
        [sys.executable, "-c", f"{code}; from vtkit_core.cli import main; main()", *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def members(group):
    """The living processes of a group."""
    found = []
    for name in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208
        with suppress(OSError), open(f"/proc/{name}/stat") as stream:  # noqa: PTH123
            state, _, own = stream.read().rpartition(")")[2].split()[:3]
            found += [name] * (int(own) == group and state != "Z")
    return found


@linux_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGHUP"])
def test_a_signal_while_writing_leaves_only_the_older_output(tmp_path, name):
    write_table(tmp_path / "a.csv")
    (tmp_path / "out.xlsx").write_text("older")
    stall = (
        "import time, pathlib, vtkit_core.results.workbook as w;"
        "w._about = lambda *_: (pathlib.Path('begun').touch(), time.sleep(60))"
    )
    with start(tmp_path, stall, "extract", "a.csv", "-o", "out.xlsx") as child:
        wait_for((tmp_path / "begun").exists)
        child.send_signal(number := getattr(signal, name))
        assert (child.communicate()[1], child.returncode) == ("", 128 + number)
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "out.xlsx", "begun"}
    assert (tmp_path / "out.xlsx").read_text() == "older"


@linux_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGKILL"])
@pytest.mark.parametrize("loaded", ["sys", "pandas"])  # with pandas, a worker is no copy
def test_no_worker_outlives_the_command(tmp_path, name, loaded):
    for number in range(4):
        write_table(tmp_path / f"d{number}.csv", 0.4 + number / 1000)
    setup = (
        f"import {loaded}, pathlib, time, vtkit_core.reading.files.workers as w; "
        "w.MANY_FILES, w._CHUNK_FILES, w.usable_cores = 1, 1, lambda: 3; "
        "w.read_file = w._send = lambda *_: time.sleep(60); "
        "w.Reading._receive = lambda _: pathlib.Path('begun').touch()"
    )
    with start(tmp_path, setup, "extract", ".") as child:
        wait_for(lambda: (tmp_path / "begun").exists() and len(members(child.pid)) > 2)
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if name == "SIGINT" else os.kill)(child.pid, getattr(signal, name))
        wait_for(lambda: not members(child.pid))
        assert name == "SIGKILL" or child.communicate()[1] == ""


def hollow_netcdf(path, sizes):
    with netCDF4.Dataset(path, "w") as file:
        for name in ("device", "Vg", "Vd", "Vs", "T"):
            file.createDimension(name, sizes.get(name, 1))
            file.createVariable(name, "f8", name, compression="zlib")
        file.createVariable("Id", "f8", tuple(file.dimensions), compression="zlib")
        if "results" in path.name:
            file.vtkit_results_version = 1


def easyexpert(path, step):
    header = {
        "Channel.VName": "Vg, Vd",
        "Channel.IName": "Ig, Id",
        "Channel.Mode": "V, V",
        "Channel.Func": "VAR1, CONST",
        "Measurement.Primary.Locus": "Double",
        "Measurement.Primary.Start": "0",
        "Measurement.Primary.Stop": "1.2",
        "Measurement.Primary.Step": step,
        "Measurement.Bias.Source": "0, 0.05",
    }
    lines = ["SetupTitle, simulated", *(f"TestParameter, {k}, {v}" for k, v in header.items())]
    lines += ["DataName, Vg, Id", *(f"DataValue, {v}, {current(v, 0.4)}" for v in VG)]
    path.write_text("\n".join(lines) + "\n")


def old_workbook(path, sheets=1, stray=False):
    book = xlwt.Workbook()
    for number in range(sheets):
        sheet = book.add_sheet(f"d{number}")
        for row, cells in enumerate([("Vg", "Id"), *((v, current(v, 0.4)) for v in VG)]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        if stray:
            sheet.write(65535, 255, 1.0)
    book.save(path)


@linux_only
def test_memory_follows_what_files_hold(tmp_path):
    hollow_netcdf(tmp_path / "long.nc", {"Vg": 250_000_000})
    hollow_netcdf(tmp_path / "many.nc", {"device": 90_000_000})
    hollow_netcdf(tmp_path / "square.nc", {"Vg": 20_000, "Vd": 20_000})
    hollow_netcdf(tmp_path / "results.nc", {"device": 90_000_000})
    old_workbook(tmp_path / "stray.xls", stray=True)
    old_workbook(tmp_path / "strays.xls", sheets=8, stray=True)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["IV65536"] = 1, 2
    book.save(tmp_path / "stray.xlsx")
    refused = sorted(path.name for path in tmp_path.iterdir())
    easyexpert(tmp_path / "step.csv", "1.4E-08")
    old_workbook(boastful := tmp_path / "boastful.xls")
    declared = struct.pack("<HHII", 0x200, 14, 0, len(VG) + 1)
    assert declared in boastful.read_bytes()
    boastful.write_bytes(boastful.read_bytes().replace(declared, declared[:-4] + b"\0\0\0\x40"))

    report = "print(next(s for s in open('/proc/self/status') if 'VmHWM' in s), file=sys.stderr)"
    code = (
        "import atexit, resource, sys; resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30));"
        f"atexit.register(lambda: {report}); from vtkit_core.cli import main; main()"
    )
    arguments = ["extract", *refused, "step.csv", boastful.name, "-m", CC, "--format", "csv"]
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
    assert sorted(line.split(": ")[1] for line in errors) == refused, done.stderr
    assert all("past the limit" in line for line in errors)
    assert [line.split(",")[0] for line in done.stdout.splitlines()[1:]] == [
        "step.csv",
        "boastful.xls",
    ]
    assert int(done.stderr.split()[-2]) < 400_000  # kB
