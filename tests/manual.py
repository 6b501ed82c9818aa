"""Running the commands and the Python that a page of a manual shows."""

import doctest
import glob
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(sh|console|python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_LIKE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def arguments_of(line):
    """Those of a vtkit command, with unquoted globs expanded as a shell would."""
    return [
        match
        for word in shlex.split(line, comments=True)[1:]
        for match in (f" {word}" in line and sorted(glob.glob(word))) or [word]  # noqa: PTH207
    ]


def commands(language, block):
    """Each vtkit command, with what the page shows it to print, or None if it shows nothing."""
    block = block.replace("\\\n", " ")
    if language == "sh":
        return [(line, None) for line in block.splitlines() if line.startswith("vtkit ")]
    return re.findall(r"^\$ (vtkit .*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE)


def run_page(page, folder, monkeypatch, vtkit):
    """`console` and `pycon` blocks show what is printed; ... stands for anything."""
    text = page.read_text(encoding="utf-8")
    needs_ngspice = re.search(r"vtkit simulate (?!model)|simulate_ivth\(", text)
    if needs_ngspice and not shutil.which("ngspice") and not os.environ.get("CI"):
        pytest.skip("ngspice is not installed")
    shutil.copytree(ROOT / "docs/examples", folder / "docs/examples")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {}
    for language, block in BLOCK.findall(text):
        if language == "python":
            exec(compile(block, page.name, "exec"), names)
        elif language == "pycon":
            test, report = doctest.DocTestParser().get_doctest(block, names, page.name, "", 0), []
            doctest.DocTestRunner(optionflags=_LIKE).run(test, out=report.append, clear_globs=False)
            assert not report, "".join(report)
            names = test.globs
        else:
            for line, shown in commands(language, block):
                run = vtkit(*arguments_of(line))
                assert run.status == 0, f"{line}\n{run.err}"
                printed = run.out.replace(os.sep, "/") if os.sep != "/" else run.out
                is_shown = not shown or doctest.OutputChecker().check_output(shown, printed, _LIKE)
                assert is_shown, f"{line}\nprints\n{printed}"
