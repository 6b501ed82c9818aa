"""The manual's commands and Python print what it shows, and its links lead somewhere."""

import json
import re
import subprocess
import sys

import pytest

import vtkit_core
from tests.manual import BLOCK, ROOT, run_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path, monkeypatch, vtkit):
    run_page(page, tmp_path, monkeypatch, vtkit)


@pytest.mark.parametrize(
    "block", ["console\n$ vtkit classical --vt 0.4 --slope-factor 1.2\n0.4", "pycon\n>>> 1 + 1\n3"]
)
def test_a_page_that_shows_something_else_is_caught(block, tmp_path, monkeypatch, vtkit):
    (tmp_path / "page.md").write_text(f"```{block}\n```\n")
    with pytest.raises(AssertionError, match=r"prints|Got:"):
        run_page(tmp_path / "page.md", tmp_path, monkeypatch, vtkit)


def test_the_notebook_finds_the_coefficient_that_it_simulates(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    notebook = json.loads(
        (ROOT / "docs/examples/arrays_to_trend.ipynb").read_text(encoding="utf-8")
    )
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    slope = names["trend"].parameters.set_index("parameter").value["slope"]
    assert slope == pytest.approx(-0.9e-3, rel=0.01)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@every_page
def test_links(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_reference_is_that_of_the_code(tmp_path):
    # In a process of its own, since other tests make flags and plugins known.
    subprocess.run([sys.executable, ROOT / "docs/make_reference.py", tmp_path / "now"], check=True)
    stored, now = (p.read_text("utf-8") for p in (ROOT / "docs/reference.md", tmp_path / "now"))
    assert stored == now, "run: python docs/make_reference.py docs/reference.md"


def test_the_citation_has_this_version():
    assert f"\nversion: {vtkit_core.__version__}\n" in (ROOT / "CITATION.cff").read_text()
