import re

import numpy as np

from sqnl_flow import cli
from sqnl_flow.checks import coverage
from sqnl_tb import registry, stimulus
from sqnl_tb.cores import bins
from sqnl_tb.files import build_dir

WAIVER = {"name": "b.*", "reason": "unreachable"}


def test_a_hole_fails_and_is_listed():
    outcome = coverage.judge("line", {"a": 1, "b": 0}, [])
    assert (outcome.passed, outcome.detail, outcome.data["holes"]) == (False, "hole: b", ["b"])


def test_a_waiver_excuses_only_what_it_names_and_only_while_that_is_unreached():
    assert coverage.judge("line", {"a": 1, "b": 0}, [WAIVER]).data["waived"] == {"b": "unreachable"}
    assert coverage.judge("line", {"a": 1, "b": 0}, [WAIVER]).passed
    assert coverage.judge("line", {"a": 0, "b": 0}, [WAIVER]).detail == "hole: a"
    assert coverage.judge("line", {"a": 1, "b": 2}, [WAIVER]).detail == "waived, but hit: b"
    assert coverage.judge("line", {"a": 1}, [WAIVER]).detail == "a waiver names nothing: b.*"


def test_no_measurement_is_no_pass():
    assert not any(outcome.passed for outcome in coverage.check([]))


def test_bins_name_what_an_operand_is():
    hit = bins.gated(registry.find("gated").config(), np.array([41]), np.array([40]))
    assert {name for name, rows in hit.items() if rows.any()} == {"region upper parabola", "tie above zero"}


def test_the_long_sequence_feeds_back_and_reaches_both_rails():
    config = registry.find("lstm_cell").config()
    rows = stimulus.recurrent(config, np.random.default_rng(1), 1000)
    assert np.array_equal(rows[1:, 4], config.expect(rows)[:-1, 1])
    assert (rows[:, 4].min(), rows[:, 4].max()) == (-512, 511)


def test_what_the_users_options_leave_out_is_listed_and_fails_nothing(capsys):
    grid = ["DUT=gated", "R=6", "N=4", "C=10", "PIPELINED=0"]
    assert cli.main(["coverage", *grid, "SHARD=1/1"]) == 0
    assert cli.main(["coverage", f"MERGE={build_dir('coverage')}"]) == 0
    assert re.search(r"\| line +\| [1-9]", capsys.readouterr().out)
    listed = (build_dir() / "holes.txt").read_text().splitlines()
    assert "functional, excluded: gated R=6 N=4 PIPELINED=0: C = Q" in listed
    assert "generate, excluded: sqnl_activation.v g_pipe" in listed
    assert all(", excluded: " in line for line in listed)
    assert not any("region linear" in line or "reset at" in line for line in listed)


def test_a_line_that_never_runs_is_a_hole(checkout):
    dead = "reg [1:0] dead_count = 0;\n  always @(posedge clk)\n    if (first && phase == 3) dead_count <= 2'd3;"
    checkout.edit("rtl/sqnl_symmetric_counter.v", "assign out_y", f"{dead}\n  assign out_y")
    checkout.edit("flow/sqnl_flow/checks/grid_run.py", "in grid.points]", "in grid.points[:1]]")
    status, output = checkout.sqnl("coverage")
    assert status == 1
    assert "hole: sqnl_symmetric_counter.v:" in output
    assert "hole: sqnl_symmetric_counter.v dead_count[1]" in output
    assert "hole: sqnl_symmetric.v g_pipe" in output
