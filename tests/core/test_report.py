"""The HTML report, read as a browser would."""

import hashlib
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from vtkit_core import Estimate, Method, hookimpl, track
from vtkit_core.plots.trends import trend_panels
from vtkit_core.plugins import using
from vtkit_core.report import markup, tables

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples" / "4156c"
NAMED = (EXAMPLES, "--pattern", "{device}_{T}.csv")
ODD_NAMES = ["</script><u>x</u>", '"><img src=x>', "<!--<script>", "$\\frac{$ & µ"]


class Page(HTMLParser):
    """The tags, and for each section its text, pictures and tables."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.sections = [], {}
        self.section = SimpleNamespace(text="", pictures=0, tables=[])
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self.section = SimpleNamespace(text="", pictures=0, tables=[])
            self.sections[dict(attributes)["id"]] = self.section
        self.section.pictures += tag == "img"

    def handle_data(self, data):
        if self.cdata_elem and self.tags[-1][1].get("type") == "application/json":
            columns = [[c["texts"][row] for row in c["rows"]] for c in json.loads(data)]
            self.section.tables.append(list(zip(*columns, strict=True)))
        elif not self.cdata_elem:
            self.section.text += f" {data}"


@pytest.fixture
def report(vtkit, tmp_path, monkeypatch):
    """Runs the command. Panels are drawn but not rendered, which takes most of the time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)

    def run(*arguments, status=0):
        done = vtkit("report", *arguments, "-o", tmp_path / "report.html")
        assert done.status == status, done.err
        return Page(tmp_path / "report.html"), done.err

    return run


def test_the_report_has_the_numbers_of_extract_and_all_that_repeats_it(report, vtkit):
    page, _ = report(*NAMED, "--option", "max_gm.smoothing=none")
    assert list(page.sections) == ["summary", "flagged", "results", "trends", "provenance"]
    assert "8 curves of 2 devices, from 8 files" in page.sections["summary"].text
    rows = vtkit("extract", *NAMED, "--option", "max_gm.smoothing=none", "--format", "csv").rows
    for row, shown in zip(rows, page.sections["results"].tables[0], strict=True):
        assert {row["device"], row["method"], f"{1e3 * float(row['vt']):.1f}"} <= set(shown)
    assert "mV/K" in page.sections["trends"].text
    assert page.sections["trends"].pictures == 2  # the sweeps, and the trend
    text = page.sections["provenance"].text
    assert "--pattern '{device}_{T}.csv'" in text
    assert "smoothing=none" in text
    assert f"numpy {np.__version__}" in text
    for path in EXAMPLES.iterdir():
        assert hashlib.sha256(path.read_bytes()).hexdigest() in text


@pytest.mark.parametrize("given", [("--pattern", ""), ("--pattern", "*_{T}.csv")])
def test_without_a_trend_the_page_and_the_terminal_show_the_way(report, given):
    page, messages = report(EXAMPLES, "-m", "max_gm", *given)
    for text in (messages, page.sections["summary"].text, page.sections["trends"].text):
        assert "--pattern '{device}_{T}.csv'" in text
        assert "--manifest" in text


def test_names_stay_text_and_nothing_is_loaded(report, tmp_path):
    files = sorted(shutil.copytree(EXAMPLES, tmp_path / "data").iterdir())
    table = {"path": files, "device": np.repeat(ODD_NAMES, 2), "T": ["250K", "300K"] * 4}
    pd.DataFrame(table | {"note": ODD_NAMES[0]}).to_csv(tmp_path / "list.csv", index=False)
    page, _ = report("--manifest", tmp_path / "list.csv", "-m", "max_gm", "--title", ODD_NAMES[0])
    for name in ODD_NAMES:
        assert name in page.sections["results"].text
        assert any(name in row for row in page.sections["results"].tables[0])
    assert "u" not in {tag for tag, _ in page.tags}
    links = [
        value for _, given in page.tags for key, value in given.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("data:image/png", "#")) for link in links)


def test_bad_files_and_bad_curves_are_shown(report, tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    noise = np.random.default_rng(0).normal(0, 1e-12, (20, 61))
    for number, current in enumerate(noise):
        table = pd.DataFrame({"Vg": np.linspace(0, 1.2, 61), "Vd": 0.05, "Id": current})
        table.to_csv(folder / f"open{number}.csv", index=False)
    (folder / "empty.csv").write_text("")
    page, _ = report(folder / "*.csv", status=1)
    assert "empty.csv" in page.sections["summary"].text
    assert "20 of the curves call for a look" in page.sections["flagged"].text
    assert 3 <= page.sections["flagged"].pictures <= 12
    assert {row[0] for row in page.sections["results"].tables[0]} == {"invalid"}


def test_stored_results_keep_their_provenance(report, vtkit, tmp_path):
    vtkit("extract", *NAMED, "--option", "max_gm.smoothing=none", "-o", tmp_path / "vt.nc")
    page, _ = report(tmp_path / "vt.nc")
    assert "smoothing=none" in page.sections["provenance"].text
    assert len(page.sections["provenance"].tables[-1]) == 8 + 1


def test_a_plugins_method_is_tracked_and_reported(report, vtkit):
    method = Method("kelvin", "1 mV per kelvin", lambda curves: Estimate(curves.temperature / 1e3))
    with using(SimpleNamespace(vtkit_methods=hookimpl(lambda: [method])), "lab"):
        rows = vtkit("track", *NAMED, "-m", "kelvin", "--over", "T", "--format", "csv").rows
        page, _ = report(*NAMED, "-m", "kelvin")
    assert (rows[0]["method"], float(rows[0]["value"])) == ("kelvin", pytest.approx(1e-3))
    assert all("kelvin" in page.sections[name].text for name in ("summary", "results", "trends"))
    assert re.search(r"kelvin\s+lab", page.sections["provenance"].text)


@pytest.mark.parametrize("options", [("-o", "a.pdf"), ("--law", "linear"), ("--over", "dose")])
def test_wrong_usage_leaves_no_file(vtkit, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    assert vtkit("report", EXAMPLES, *options).status == 2
    assert not list(tmp_path.iterdir())


def test_a_browser_sorts_and_filters_a_long_table(tmp_path, monkeypatch):
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("chromium is not installed")
    values = pd.Series(np.random.default_rng(0).permutation(20_000) - 500.0)
    texts = pd.DataFrame(
        {"name": np.where(values % 2, "<u>odd", "even"), "value": values.astype(str)}
    )
    for name in ("page.css", "page.js"):
        shutil.copy(Path(markup.__file__).with_name(name), tmp_path)
    with (tmp_path / "page.js").open("a") as script:
        script.write("""
            document.querySelectorAll("th button")[1].click();
            const field = document.querySelector("input");
            field.value = "ODD";
            field.dispatchEvent(new Event("input"));
            document.querySelectorAll(".controls button")[1].click();""")
    monkeypatch.setattr(markup, "files", lambda _: tmp_path)
    path = tmp_path / "page.html"
    path.write_text(markup.page("Test", {"Rows": markup.table(texts, {"value": values})}), "utf-8")
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = [browser, *options, f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "31 to 60 of 10000 rows" in shown
    cells = re.findall(r"&lt;u&gt;odd</td><td[^>]*>([^<]*)", shown)
    assert list(map(float, cells)) == list(range(-439, -379, 2))


def test_the_report_opens_with_the_summary_of_what_was_chosen(report):
    limit = ("--limit", "vt_lin=:1m")
    page, _ = report(*NAMED, "--where", "device=nmos1", "--where", "T=250K,400K", *limit, status=3)
    assert [row[0] for row in page.sections["summary"].tables[0]] == ["FAIL vt_lin"] * 2
    assert "0 of 1 devices pass" in page.sections["summary"].text
    methods, files = page.sections["provenance"].tables
    assert {row[0] for row in methods} == {"max_gm", "constant_current"}
    assert len(files) == 2


def test_medians_leave_out_or_mark_warned_values():
    rows = pd.DataFrame(
        {
            "device": list("abcab"),
            "Vd": [0.0, 0.05, 0.05, 0.05, 1.0],
            "method": "mine",
            "vt": [np.nan, 0.9, 0.8, 0.4, 0.3],
            "flags": ["no_drain_bias", "glitch", "glitch", "", "glitch"],
            "severity": ["invalid", "warning", "warning", "ok", "warning"],
        }
    )
    cells = re.findall(r"<td[^>]*>(?!mine)([^<]*)", tables.overview_table(rows))
    assert cells == [*("", "50 mV", "3", "2", "400.0"), *("warning", "1 V", "1", "1", "300.0")]


def test_a_law_through_two_points_is_marked_on_the_picture():
    for count in (2, 3):
        kelvin = 300.0 + 50 * np.arange(count)
        table = pd.DataFrame({"device": "a", "T": kelvin, "vt": 0.7 - kelvin / 1e3})
        axes = Figure().subplots()
        trend_panels(track(table, "T", "linear").fits, 1)[0][0](axes)
        legend = axes.get_legend().get_texts()[0].get_text()
        assert ("untested: 2 points" in legend) == (count == 2)
