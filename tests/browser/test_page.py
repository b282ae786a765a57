"""The report page, as Chromium lays it out."""

import html
import json
import os
import re
import shutil

import pytest

from sqnl_flow.checks import coverage, functional, transfer
from sqnl_flow.reports import grid_page
from sqnl_flow.reports.page import Dossier
from sqnl_tb import cores, tools
from sqnl_tb.outcome import Outcome

HOSTILE = "<img src=x onerror=\"document.title='ran'\"> & " + "long" * 80

PROBE = """<script>addEventListener("load", () => {
  const texts = query => [...document.querySelectorAll(query)].map(node => node.innerText);
  document.body.dataset.seen = JSON.stringify({
    title: document.title,
    first: document.body.firstElementChild.innerText,
    colour: getComputedStyle(document.body.firstElementChild).backgroundColor,
    pictures: [...document.images].map(image => image.naturalWidth),
    outside: [...document.querySelectorAll("[src], [href]")].filter(n => !/^data:/.test(n.src || n.href)).length,
    spills: document.documentElement.scrollWidth > innerWidth,
    failures: texts(".failure"), good: texts("#grid td.pass"), bad: texts("#grid td.fail"),
    cells: texts(".bins td.pass, .bins td.open, .bins td.fail"), levels: texts(".levels small"),
    marks: [...document.querySelectorAll(".levels path")].map(path => path.getBBox().width),
    all: document.body.innerText,
  });
})</script>"""


def look(dossier, folder, width):
    dossier.write(folder)
    return look_at(folder / "report.html", width)


def look_at(page, width):
    folder = page.parent
    browser = next(filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser"))), None)
    assert browser, "this test needs Chromium or Chrome on PATH"
    page.write_text(page.read_text() + PROBE)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder / 'profile'}"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    dom = tools.run([browser, *flags, f"--window-size={width},900", "--dump-dom", page.as_uri()], folder, timeout=120)
    return json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', dom)[1]))


@pytest.fixture
def dossier():
    made = Dossier.start("sqnl gate", 7, ["sweep", "coverage", "curves"])
    made.run("sweep", lambda: [Outcome("gated R=8 N=8", True), Outcome("gated R=12 N=4", True)])
    made.run("coverage", lambda: [coverage.judge("line", {"a": 1}, [])])
    made.run("curves", lambda: transfer.draw(cores.ACTIVATION.config(), made.pictures))
    return made


def test_a_pass_comes_first_and_the_page_needs_nothing_else(dossier, tmp_path):
    seen = look(dossier, tmp_path, 1200)
    assert (seen["first"], seen["colour"]) == ("PASS: sqnl gate", "rgb(23, 112, 58)")
    assert (seen["pictures"], seen["outside"], seen["spills"]) == ([1100], 0, False)
    assert seen["good"] == ["1/1", "1/1"]
    assert re.search(r"seed\s+7\b.*Icarus Verilog runtime version", seen["all"], re.DOTALL)


def test_a_failure_shows_its_place_its_holes_and_its_words_as_text_on_a_narrow_screen(dossier, tmp_path):
    dossier.parts["sweep"].append(Outcome("qsu R=12 N=4", False, HOSTILE))
    dossier.parts["coverage"] = [coverage.judge("line", {"sqnl_term.v:9": 0}, [])]
    seen = look(dossier, tmp_path, 500)
    assert (seen["title"], seen["colour"]) == ("FAIL: sqnl gate", "rgb(179, 38, 30)")
    assert HOSTILE in seen["failures"][0]
    assert (seen["bad"], seen["spills"]) == (["1/2"], False)
    assert "line holes\nsqnl_term.v:9" in seen["all"]


def test_a_sweeps_page_draws_its_grid_over_r_n_and_c(tmp_path):
    outcomes = [
        Outcome("gated R=4 N=2 C=0..4", True, data={"bins": {"C = 0": 1, "C = Q": 1, "C above Q": 0}}),
        Outcome("gated R=6 N=2 C=0,1", True, data={"bins": {"C = 0": 1, "C = 1": 0, "C = Q": 0}}),
        Outcome("gated R=6 N=4 C=0,1", False, HOSTILE),
    ]
    grid_page.write(tmp_path / "report.html", HOSTILE, outcomes, functional.measure(outcomes, quick=True))
    seen = look_at(tmp_path / "report.html", 500)
    assert (seen["first"], seen["outside"], seen["spills"]) == (f"FAIL: {HOSTILE}", 0, False)
    assert seen["cells"] == ["100%\n2 of 2", "50%\n1 of 2", "failed\n0 of 0"]
    assert (seen["levels"], seen["marks"]) == (["5 of 5", "2 of 17"], [5, 2])
    assert "gated R=6 N=2 PIPELINED=0: C = 1" in seen["all"]
