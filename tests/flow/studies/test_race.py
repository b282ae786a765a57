"""`sqnl bench`: its errors, ratios and limits, and one narrow run through the real tools."""

import json
import re
import shutil

import pytest

from sqnl.errors import ToolError
from sqnl_flow import cli
from sqnl_flow.eda import synthesis
from sqnl_flow.reports import docs
from sqnl_flow.studies.race import measure, page, plot, roster, tables, targets
from sqnl_flow.studies.race.measure import Result
from sqnl_flow.studies.race.ratios import RATIOS
from sqnl_tb.tools import Timeout


def result(method, R=12, function="SQNL", **figures):
    return Result(roster.find(function, R, method), {name.replace("_", " "): x for name, x in figures.items()})


def ratio(results, what, figure="per cell"):
    (found,) = [ratio for ratio in RATIOS if what in ratio.what and ratio.figure == figure]
    return found.value(results)


def multipliers(**changed):
    field = {f"{style}, {kind}": (1.0, 0.5) for style in ("Booth", "`*`", "array") for kind in ("narrow", "whole")}
    field |= {f"{style}, narrow": figures for style, figures in changed.items()}
    return [result(method, per_cell=speed, worst=worst) for method, (speed, worst) in field.items()]


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SQNL_BUILD", str(tmp_path))
    return tmp_path


def test_every_entry_has_a_name_of_its_own():
    labels = [entry.label for R in roster.WIDTHS for entry in roster.entries(R)]
    assert len(set(labels)) == len(labels) > 100


@pytest.mark.parametrize("R", roster.WIDTHS)
def test_every_activation_but_plan_and_a_coarse_n_is_within_one_lsb(R):
    for entry in roster.entries(R):
        if entry.function != roster.CELL:
            coarse = entry.method == "PLAN" or (R > 8 and "N=8" in entry.method)
            assert (measure.errors(entry)["worst"] > 1) == coarse, entry.label


def test_eight_terms_at_sixteen_bits_are_64_lsb_off():
    errors = measure.errors(roster.find("SQNL", 16, "counter, N=8"))
    assert errors["worst"] == pytest.approx(64, abs=0.5)
    assert errors["RMS"] == pytest.approx(64 / 5**0.5, rel=0.01)  # the RMS of e^2 for uniform e


def test_gating_without_a_multiplier_counts_as_error_of_the_cell():
    ours, theirs = (measure.errors(roster.find(roster.CELL, 12, m))["worst"] for m in ("pipelined, N=8", "table cell"))
    assert theirs < 5
    assert ours > 64  # the gated function alone is Q/16 from a true product


def test_the_table_that_is_called_as_accurate_is_so():
    ours, theirs = (measure.errors(roster.find("tanh", 12, m))["worst"] for m in ("counter", "table, as accurate"))
    assert theirs == pytest.approx(ours, abs=0.01)


def test_plan_has_its_published_error():
    assert measure.errors(roster.find("sigmoid", 12, "PLAN"))["worst"] == pytest.approx(0.0189 * 1024, abs=1)


def test_the_multiplier_to_beat_is_the_best_that_is_within_one_lsb():
    ours, what = result("pipelined, N=32", per_cell=3.0, worst=0.75), "R=12, pipelined, N=32: times the best general"
    assert ratio([ours, *multipliers()], what) == 3
    assert ratio([ours, *multipliers(array=(2.0, 1.0))], what) == 1.5
    assert ratio([ours, *multipliers(array=(2.0, 1.01))], what) == 3


def test_a_ratio_is_not_given_when_a_rival_is_missing():
    ours = result("pipelined, N=32", per_cell=3.0, worst=0.75)
    assert ratio([ours, *multipliers()[1:]], "R=12, pipelined, N=32: times the best general") is None


def test_a_ratio_of_gates_is_ours_over_theirs():
    sizes = {"counter": 500, "table, as accurate, one stage": 2000}
    results = [result(method, function="tanh", gates=gates, worst=0.8) for method, gates in sizes.items()]
    assert ratio(results, "as accurate", "gates") == 0.25


def test_running_out_of_time_is_listed_and_remembered_for_that_limit(own_cache, monkeypatch):
    limits = []

    def slow(design, flow, timeout):
        limits.append(timeout)
        if flow == "gates":
            raise Timeout("stopped")
        return {"LUT4": 7}

    monkeypatch.setattr(synthesis, "count", slow)
    outcomes = [measure.measure(roster.find("SQNL", 8, "table"), limit) for limit in (5, 5, 6)]
    assert [outcome.detail for outcome in outcomes] == ["not done in 5 s", "not done in 5 s", "not done in 6 s"]
    assert limits == [5, 5, 5, 6, 6]  # the second run did not try the slow step again
    assert outcomes[0].passed and outcomes[0].data["LUT4"] == 7 and "gates" not in outcomes[0].data


@pytest.mark.parametrize(
    ("figures", "lack"),
    [({}, ""), ({"RAM": 33}, "RAM blocks"), ({"DSP": 1}, "DSPs"), ({"cells": 7680}, "logic cells")],
)
def test_a_design_that_does_not_fit_names_what_is_short(figures, lack):
    design = roster.find("SQNL", 8, "table").design
    found = measure.shortage(design, {"RAM": 32, "DSP": 0, "cells": 100} | figures, roster.HX8K)
    assert found == (lack and f"too few {lack} on the HX8K")


def test_a_missing_figure_is_a_dash_with_its_reason():
    late = Result(roster.find("SQNL", 16, "table"), {"worst": 1.0}, "not done in 9 s")
    cells = [cell.strip() for cell in tables.tables([late])["SQNL"].splitlines()[-1].split("|")[1:-1]]
    assert [cell for cell in cells if cell != "-"] == ["16", "table", "1.00", "not done in 9 s"]


def test_a_failing_tool_fails_the_run_and_leaves_the_docs_alone(own_cache, monkeypatch, capsys):
    def broken(*args, **kwargs):
        raise ToolError("yosys failed")

    monkeypatch.setattr(synthesis, "count", broken)
    monkeypatch.setattr(docs, "DOCS", own_cache / "no docs")  # refreshing them would be bad input: status 2
    assert cli.main(["bench", "DOCS=1"]) == 1
    assert "yosys failed" in capsys.readouterr().out


def test_a_quick_run_fills_every_table_and_picture_of_the_page(own_cache, monkeypatch):
    shutil.copy(docs.DOCS / "choosing.md", own_cache)
    monkeypatch.setattr(docs, "DOCS", own_cache)
    monkeypatch.setattr(plot, "plot", lambda *args: True)
    monkeypatch.setattr(synthesis, "count", lambda design, flow, timeout: {"gates": 4242, "RAM": 0, "DSP": 0})
    monkeypatch.setattr(synthesis, "logic_cells", lambda *args: 50)
    monkeypatch.setattr(synthesis, "fmax", lambda *args: 100.0)
    text = (own_cache / "choosing.md").read_text()
    assert cli.main(["race", "QUICK=1", "DOCS=1"]) == 0
    blocks = re.findall(r"(?s)<!-- ([\w ]+) -->(.*?)<!-- /", (own_cache / "choosing.md").read_text())
    assert [name for name, table in blocks if "4,242" not in table] == ["ratios"]
    assert " - " not in dict(blocks)["ratios"] + dict(blocks)["other curves"]
    assert all(f"img/{name}" in text for name in page.PICTURES.values())


def test_every_design_in_logic_can_be_drawn(tmp_path):
    results = [Result(entry, {"cells": 50, "per cell": 2.0, "worst": 1.0}) for entry in roster.entries(8)]
    assert plot.plot(results, roster.CELL, tmp_path / "cell.png") and plot.plot(results, "SQNL", tmp_path / "a.png")
    assert (tmp_path / "cell.png").read_bytes().startswith(b"\x89PNG")
    assert plot.plot(results, "tanh", tmp_path / "tanh.png")
    assert not plot.plot([], "SQNL", tmp_path / "none.png")


def test_the_real_tools_put_the_table_in_block_ram_and_time_it():
    outcome = measure.measure(roster.find("SQNL", 8, "table in block RAM"), 900)
    figures = outcome.data
    assert outcome.detail == ""
    assert (figures["RAM"], figures["DSP"], figures["clocks"], figures["latency"]) == (1, 0, 1, 1)
    assert figures["per cell"] == figures["MHz"] / figures["cells"] > 0


def test_a_narrowed_run_writes_just_those_designs(own_cache, monkeypatch, capsys):
    monkeypatch.setattr(synthesis, "count", lambda design, flow, timeout: {"RAM": 0, "DSP": 0})
    monkeypatch.setattr(synthesis, "logic_cells", lambda *args: 50)
    monkeypatch.setattr(synthesis, "fmax", lambda *args: 100.0)
    assert cli.main(["bench", "R=12", "DUT=booth"]) == 0
    written = json.loads((own_cache / "bench" / "bench.json").read_text())
    assert {(d["module"], d["parameters"]["R"]) for d in written["designs"]} == {("sqnl_booth", 12)}
    assert written["designs"][0]["figures"]["per cell"] == 100 / 3 / 50  # three Booth digits
    assert {ratio["ratio"] for ratio in written["ratios"]} == {None}
    first = {"what": "R=8 N=8: logic cells", "goal": "at most 80", "measured": "-", "verdict": "not measured"}
    assert written["targets"][0] == first and len(written["targets"]) == 15
    assert "Booth, whole" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["R=10"], "use 8, 12 or 16"),
        (["R=wide"], "R=wide"),
        (["DUT=qsu"], "DUT=qsu is not in the race"),
        (["R=16", "QUICK=1"], "show none"),
        (["LIMIT=0"], "LIMIT=0"),
        (["R=8", "DOCS=1"], "whole race"),
    ],
)
def test_bad_options_are_refused(words, message, capsys):
    assert cli.main(["bench", *words]) == 2
    assert message in capsys.readouterr().err


def judged(results, what):
    (found,) = [target for target in targets.evaluate(results) if what in target.what]
    return found.measured, found.verdict


@pytest.mark.parametrize(("cells", "verdict"), [(120, "met"), (121, "missed")])
def test_a_target_is_met_up_to_its_bound(cells, verdict):
    assert judged([result("pipelined, N=8", cells=cells)], "R=12 N=8: logic cells") == (str(cells), verdict)


def test_the_multiplier_of_the_target_is_the_best_that_is_within_one_lsb():
    ours, what = result("pipelined, N=32", per_cell=3.0, worst=0.75), "R=12 N=32: times the best general"
    assert judged([ours, *multipliers(array=(2.0, 1.0))], what) == ("1.50", "missed")
    assert judged([ours, *multipliers(array=(2.0, 1.01))], what) == ("3.00", "met")
    assert judged([ours, *multipliers()[1:]], what) == ("-", "not measured")


@pytest.mark.parametrize(("cells", "verdict"), [(499, "met"), (500, "missed")])
def test_the_cell_must_be_smaller_than_the_smaller_baseline(cells, verdict):
    sizes = {"pipelined, N=8": cells, "table cell": 600, "table cell, shallow": 500}
    results = [result(method, 8, roster.CELL, cells=size) for method, size in sizes.items()]
    assert judged(results, "either table cell")[1] == verdict
