"""The engine's benchmark: its budgets, and that docs/engine.md shows today's clocks."""

import re

import pytest
from support import REPO

from sqnl_flow import cli
from sqnl_flow.studies.speed import measure, tables
from sqnl_flow.studies.speed.roster import BUILDS
from sqnl_tb.files import RTL
from sqnl_tb.outcome import Outcome
from sqnl_tb.simulators import verilator

PAGE = REPO / "docs/engine.md"
CASES = {measure.label(build, case): (build, case) for build in BUILDS.values() for case in build.cases}


@pytest.mark.parametrize("label", CASES)
def test_the_schedule_keeps_its_budgets_and_the_docs_show_its_clocks(label):
    build, case = CASES[label]
    data = measure.scheduled(build, case)
    assert tables.judged(Outcome(label, True, data=data)).detail == ""
    step = [f"{data['step']:,}"] if build.engine.VALUES else []
    cells = [build.name, case.name, f"{data['clocks']:,}", *step, f"{data['busy']:.1f}%"]
    assert re.search(r" +\| ".join(cells), PAGE.read_text())


def test_every_budget_applies_to_something():
    names = [name for lines in tables.budgets().values() for name in lines]
    assert [name for name in names if not any(tables.applies(name, label) for label in [*BUILDS, *CASES])] == []


def test_a_slow_or_large_engine_fails():
    outcome = tables.judged(Outcome("square", True, data={"MHz": 47.9, "logic cells": 2801}))
    assert not outcome.passed
    assert outcome.detail == "MHz is 47.9, under its budget of 48; logic cells is 2,801.0, over its budget of 2,800"


@pytest.mark.parametrize(("words", "said"), [("ENGINE=fast", "use square, "), ("SEEDS=1 DOCS=1", "whole benchmark")])
def test_bad_options_are_refused(words, said, capsys):
    assert cli.main(["speed", *words.split()]) == 2
    assert said in capsys.readouterr().err


def test_the_pages_instantiation_fits_the_ports(tmp_path):
    [example] = re.findall(r"```verilog\n(.*?)```", PAGE.read_text(), re.DOTALL)
    wires = "wire clk, rst, in_valid, in_ready, in_last, out_valid, out_ready, out_last; wire [7:0] n, y, image_byte;"
    wires += "wire load_valid, load_ready, load_last, loaded, error; wire [2:0] fault;"
    (tmp_path / "user.v").write_text(f"module user;\n{wires}\n{example}endmodule\n")
    assert "%" not in verilator.run(["--lint-only", "-y", RTL, "user.v"], tmp_path)
