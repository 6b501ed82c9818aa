"""Progress bars."""

import io
import re
import sys
import time

import pytest

from vtkit_core import progress
from vtkit_core.progress import MAY_SHOW, counted, progress_bar


@pytest.fixture
def in_command(monkeypatch):
    """Calls a function as a command on a terminal would, and gives what that was shown."""

    def run(function):
        screen = io.StringIO()
        screen.isatty = lambda: True
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", screen)
            patch.setenv("TERM", "xterm")
            token = MAY_SHOW.set(True)
            function()
            MAY_SHOW.reset(token)
        return screen.getvalue()

    return run


def slow_loop(description="Fitting"):
    assert [time.sleep(0.01) or n for n in counted("abcde", 5, description)] == list("abcde")


def test_only_a_long_loop_gets_a_bar_with_a_time_estimate(in_command, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", 1000.0)
    assert in_command(slow_loop) == ""
    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    assert re.search(r"Fitting.*80%.*\d:\d\d:\d\d", in_command(slow_loop))


def test_there_is_one_bar_at_a_time_and_none_in_python(in_command, monkeypatch):
    def nested():
        with progress_bar("Extracting"):
            slow_loop("Writing")
        slow_loop("Fitting")

    monkeypatch.setattr(progress, "_PATIENCE", 0.0)
    assert set(re.findall("Extracting|Writing|Fitting", in_command(nested))) == {
        "Extracting",
        "Fitting",
    }
    assert in_command(lambda: (MAY_SHOW.set(False), slow_loop())) == ""
