"""The docs' examples run, their links lead somewhere, and their figures are today's."""

import re
import runpy
import shlex
import sys

import pytest
from pages import PAGES, blocks, commands
from support import REPO, run

import sqnl_tb
from sqnl_flow import cli
from sqnl_flow.checks import budgets
from sqnl_tb import registry
from sqnl_tb.files import RTL
from sqnl_tb.simulators import verilator


def rows(page):
    lines = (REPO / page).read_text().splitlines()
    return [[cell.strip().replace(",", "") for cell in line.split("|")[1:-1]] for line in lines if line.startswith("|")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_no_table_is_empty(page):
    text = page.read_text()
    links = [link for link in re.findall(r"\]\(([^)#]+)", text) if "://" not in link]
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert not re.search(r"<!-- \w+ -->\n<!-- /", text)


def anchors(page):
    """What GitHub calls the headings of a page."""
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_to_a_heading_find_it():
    links = [(page, *link) for page in PAGES for link in re.findall(r"\]\(([^):#]*)#([^)]+)\)", page.read_text())]
    assert links
    for page, target, anchor in links:
        assert anchor in anchors(page.parent / target if target else page), f"in {page.name}"


def test_the_index_lists_every_page():
    listed = set(re.findall(r"(?m)^\| \[.*?\]\((\w+\.md)\)", (REPO / "docs/README.md").read_text()))
    assert listed == {page.name for page in PAGES} - {"README.md"}


def test_the_generated_pages_are_fresh():
    for name, make_page in runpy.run_path(str(REPO / "scripts/reference.py"))["PAGES"].items():
        assert (REPO / "docs" / name).read_text() == make_page(), "run: python scripts/reference.py"


def test_the_readmes_engine_figures_are_those_of_its_page():
    readme = " ".join(PAGES[0].read_text().split())
    cells = re.search(r"([\d,]+) logic cells and (\d+) DSP", readme)
    time = re.search(r"at (\d+) MHz, .*? in ([\d.]+) µs", readme)
    engine, model, *_ = [row for row in rows("docs/engine.md") if row[0] == "square"]
    assert [engine[4], engine[6]] == [cells[1].replace(",", ""), cells[2]]
    assert model[1] == "8 in LSTM 32 linear 10; 8 steps"
    assert model[4:6] == [time[1], time[2]]


def test_the_readmes_worst_error_is_that_of_the_accuracy_page():
    [error] = re.findall(r"at most ([\d.]+%)", PAGES[0].read_text())
    assert error in (REPO / "docs/accuracy.md").read_text()


def test_the_core_tutorials_bug_is_caught(tmp_path):
    page = "docs/tutorial_core.md"
    exec(*blocks(page, "python"), {})
    excerpt, bug = blocks(page, "verilog")
    design = (REPO / "examples/own_top/neuron.v").read_text()
    assert excerpt in design  # `pytest examples` runs it as it stands
    (tmp_path / "neuron.v").write_text(re.sub(r"  assign x_ready = .*\n", bug, design))
    with pytest.raises(AssertionError) as failure:
        sqnl_tb.simulate("neuron", [tmp_path / "neuron.v"], REPO / "examples/own_top/test_with_watch.py")
    [shown] = blocks(page, "text")
    number = re.compile(r"-?\d+")
    assert number.sub("N", shown.strip()) in number.sub("N", str(failure.value))


def test_the_area_figures_are_the_budgets():
    limits = {design.label: (design, budget) for design, budget in budgets.budgets()}
    table = budgets.summary({label: budget for label, (_, budget) in limits.items()})
    assert table in (REPO / "docs/area.md").read_text()
    headlines = [row for row in rows("README.md") if re.fullmatch(r"\w+ R=\d+( PIPELINED=1)?", row[0])]
    assert headlines
    for name, *figures in headlines:
        design, budget = limits[budgets.parse_design(name).label]
        assert figures[:5] == [*(str(budget[f]) for f in ("gates", "FF", "ALUT", "cells")), str(design.config.period)]


def test_the_readmes_ratios_are_those_of_the_race():
    ratios = re.findall(r"(\d+\.\d+)\stimes", PAGES[0].read_text())
    assert ratios
    assert set(ratios) <= {row[2] for row in rows("docs/choosing.md") if "times the" in row[0]}


def test_the_timing_diagrams_are_those_of_the_clock_models():
    diagrams = blocks("docs/cores.md", "text")
    assert diagrams
    for block in diagrams:
        command, _, drawn = block.partition("\n")
        assert run([sys.executable, *command.split()[2:]], REPO) == (0, drawn)


def test_every_core_has_an_instantiation_that_fits_its_ports(tmp_path):
    shown = "".join(block for page in ("cores", "layer", "engine") for block in blocks(f"docs/{page}.md", "verilog"))
    examples = re.findall(r"(?ms)^sqnl_.*?\);\n", shown)
    examples += [f"sqnl_{name} core{examples[0].partition(' core')[2]}" for name in ("sqlu", "softplus")]
    fitted = blocks("docs/curves.md", "verilog")  # the tests of `sqnl fit` build these
    assert set(re.findall(r"(?m)^sqnl_\w+", "".join(examples + fitted))) == {core.module for core in registry.PRODUCT}
    wires = """wire clk, rst, in_valid, in_ready, out_valid, out_ready, in_last, out_last;
        wire [7:0] r, z, h, image_byte; wire [9:0] xn, hn; wire [2:0] fault;
        wire loaded, error, load_valid, load_ready, load_last;
        wire [7:0] n, i, f, g, o, y; wire [6:0] level; wire [1:0] mode; wire [9:0] state, new_state; wire [15:0] sum;"""
    for example in examples:
        (tmp_path / "user.v").write_text(f"module user;\n{wires}\n{example}endmodule\n")
        assert "%" not in verilator.run(["--lint-only", "-y", RTL, "user.v"], tmp_path)


def test_the_python_example_holds():
    [example] = blocks("docs/arithmetic.md", "python")
    assert "assert" in example
    exec(example, {})


def test_the_float_familys_example_gives_what_its_comments_say():
    [example], names = blocks("docs/family.md", "python"), {}
    exec(example, names)
    shown = re.findall(r"(?m)^(family\..*)  # (.*)", example)
    assert shown
    assert [eval(call, names).tolist() for call, _ in shown] == [eval(value) for _, value in shown]


def test_every_command_that_is_shown_parses():  # `make test-manual` runs them
    shown = [shlex.split(line) for page in PAGES for line in commands(page) if line.startswith(("make ", "sqnl "))]
    assert len(shown) > 20
    for _, *words in shown:
        if words != ["test"]:
            cli.parse(["sim", *words] if "=" in words[0] else words)


def test_a_core_added_as_the_docs_say_is_checked(checkout):
    [verilog], [entry] = blocks("docs/extending.md", "verilog"), blocks("docs/extending.md", "python")
    (checkout.root / "rtl/sqnl_relu.v").write_text(verilog)
    with (checkout.root / "tb/sqnl_tb/cores/__init__.py").open("a") as cores:
        cores.write(entry)
    for command in ("sim", "lint", "sweep", "bulk R=8"):
        status, output = checkout.sqnl(f"{command} DUT=relu")
        assert status == 0, output
