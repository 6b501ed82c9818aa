"""What can be learnt from ngspice commands without running them.

Commands stand in `.control` blocks and start-up files. They can start programs, so none is run.
But designers keep there the dialect, the folders of their PDK, and their analyses.
"""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

_START_UP_NAMES = (".spiceinit", "spice.rc")
_SETTING = r"(?i)^\s*(?:pre_)?set(?:cs)?\s+{}\s*=\s*(.*)"
_ANALYSIS = re.compile(r"(op|dc|ac|tran)(\s[\w\s.,+-]*)?", re.IGNORECASE)
# After one of these, an analysis is no longer that of the circuit as the netlist has it.
_CHANGES = re.compile(
    r"(alter\w*|options?|source|if|foreach|while|dowhile|repeat|goto)\b|set\s+(temp|tnom|scale)\b",
    re.IGNORECASE,
)


def start_up_files(folder: Path) -> list[Path]:
    """The start-up files that ngspice would look at for a deck in this folder, in its order."""
    places = [folder, os.environ.get("SPICE_USERINIT_DIR"), Path()]
    places += [os.environ.get(home) for home in ("HOME", "USERPROFILE")]
    files = [Path(place, name) for place in filter(None, places) for name in _START_UP_NAMES]
    if scripts := os.environ.get("SPICE_SCRIPTS"):
        files.append(Path(scripts, "spinit"))
    return list(dict.fromkeys(f.resolve() for f in files if os.path.isfile(f)))  # noqa: PTH113


def dialect(commands: Iterable[str]) -> str:
    """The last `set ngbehavior`, or nothing."""
    words = [re.findall(r"[a-z0-9]+", value.lower()) for value in _values("ngbehavior", commands)]
    return words[-1][0] if words and words[-1] else ""


def source_path(commands: Iterable[str]) -> list[str]:
    """The folders that `set sourcepath` names."""
    return [
        os.path.expanduser(os.path.expandvars(quoted or bare))  # noqa: PTH111 - never raises
        for value in _values("sourcepath", commands)
        for quoted, bare in re.findall(r'"([^"]*)"|([^\s()]+)', value)
        if bare != "$sourcepath"
    ]


def plain_analyses(commands: Iterable[str]) -> list[str]:
    """The analysis commands that come before anything that changes or repeats the circuit."""
    found = []
    for command in commands:
        if _CHANGES.match(command):
            break
        if _ANALYSIS.fullmatch(command):
            found.append(" ".join(command.lower().split()))
    return list(dict.fromkeys(found))


def _values(name: str, commands: Iterable[str]) -> Iterator[str]:
    for command in commands:
        if match := re.match(_SETTING.format(name), command):
            yield match[1]
