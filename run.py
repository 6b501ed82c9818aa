"""Run vtkit or its tests from a clone, on any system that has Python.

    python run.py summary docs/examples/nmos.csv    any vtkit command
    python run.py test                              the tests; further words go to pytest

The first run makes a virtual environment in .venv and installs what is needed there.
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def install(*, for_development: bool) -> None:
    """Bring .venv up to date. A stamp records for which dependencies and folder it was made."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamps = [ENVIRONMENT / "installed", ENVIRONMENT / "installed-dev"][: 1 + for_development]
    if PYTHON.exists() and stamps[-1].exists() and stamps[-1].read_text() == state:
        return
    print(f"Installing vtkit in {ENVIRONMENT} ...", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check", "-q"]
    is_usable = PYTHON.exists() and not subprocess.run([*pip, "-V"], capture_output=True).returncode
    if not is_usable and subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
        sys.exit("error: .venv could not be made. On Debian or Ubuntu, install python3-venv.")
    wanted = ".[dev]" if for_development else "."
    if subprocess.call([*pip, "install", "-e", wanted], cwd=ROOT, stdout=sys.stderr):
        sys.exit("error: pip failed, as it says above. Check the network, and run this again.")
    for stamp in stamps:
        stamp.write_text(state)


def hand_over(*arguments: str) -> None:
    """End with the status of the environment's Python, which gets the signals to stop."""
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *arguments])
    # Windows cannot replace a process, but it sends Ctrl-C to the child as well.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call([str(PYTHON), *arguments]))


def main(arguments: list) -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"error: vtkit needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    first = arguments[0] if arguments else "--help"
    install(for_development=first in ("test", "install-dev"))
    if first == "test":
        os.chdir(ROOT)
        hand_over("-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", *arguments[1:])
    elif first != "install-dev":
        # -P keeps a user's own files, such as numpy.py, from being imported.
        hand_over("-P", "-m", "vtkit_core", first, *arguments[1:])


if __name__ == "__main__":
    main(sys.argv[1:])
