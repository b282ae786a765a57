"""PART= and PROVE=1. A handoff that meets its clock is in test_handoff.py, and the other families in tests/parts."""

import re
from dataclasses import replace

import pytest
from support import script

from sqnl_flow import cli
from sqnl_flow.checks import lint, proofs, simulation
from sqnl_flow.commands import handoff
from sqnl_flow.eda import net_names, parts, placement
from sqnl_flow.handoff import timed
from sqnl_tb.outcome import Outcome


def refused(words, tmp_path, capsys):
    status = cli.main(["handoff", *words.split(), f"OUT={tmp_path / 'bundle'}"])
    assert not list(tmp_path.iterdir())
    return status, "".join(capsys.readouterr())


def test_a_missed_clock_names_the_critical_path(tmp_path, capsys):
    status, output = refused("DUT=symmetric R=6 N=4 PART=lp384 MHZ=900", tmp_path, capsys)
    assert status == 1
    assert "it misses MHZ=900: Fmax is" in output
    assert "the critical path takes" in output
    assert re.search(r"from \S+ to core\.g_counter\.core\.", output)
    assert re.search(r"\| icarus +\| - +\| - +\| not run", output)
    assert "as it was" not in output


def test_a_path_ends_at_its_flip_flop_whatever_synthesis_called_its_cells():
    cells = {"in_valid_SB_LUT4_I3": {"connections": {"O": [5]}}, "ff": {"connections": {"D": [5], "Q": [7]}}}
    nets = {"sum": {"bits": [6, 7]}, "clip.negative": {"bits": [7]}, "a$1": {"bits": [7]}}
    netlist = {"modules": {"m": {"attributes": {"top": "1"}, "cells": cells, "netnames": nets}}}
    ends = [net_names.register(netlist, cell) for cell in ("in_valid_SB_LUT4_I3_LC", "ff_DFFLC", "ff", "weights_RAM")]
    assert ends == ["sum[1]", "sum[1]", "sum[1]", "weights_RAM"]
    assert net_names.along(["", "a", "a", "in_valid_SB_LUT4_I3_O", "b", "", "a"]) == ("a", "b", "a")


def test_a_design_that_does_not_fit_names_the_resource(tmp_path, capsys):
    status, output = refused("DUT=qsu R=16 CW=20 PIPELINED=1 PART=lp384", tmp_path, capsys)
    assert status == 1
    assert "does not fit the iCE40LP384" in output
    assert "logic cells, where there are 384" in output


def test_the_inside_of_a_dsp_is_timed():
    text = """module product (input clk, input [7:0] a, b, output reg [7:0] y);
      (* keep *) reg [7:0] p, q;
      wire [15:0] whole = (p ^ y) * (q ^ y);
      always @(posedge clk) {p, q, y} <= {a, b, whole[15:8] ^ p};
    endmodule"""
    placed = placement.place(placement.Top("product", [], files={"p.v": text}, infer_dsp=True), parts.find("up5k"))
    by_tool = {timing.tool: timing.mhz for timing in placed.timings}
    assert placed.resources["DSPs"] == (1, 8)
    assert placed.mhz == by_tool["icetime"] < 0.8 * by_tool["nextpnr"]


@pytest.mark.parametrize(
    ("speeds", "seed", "tried"),
    [((50, 60, 70), 1, 1), ((48, 51, 70), 2, 2), ((48, 49, 47), 2, 3), ((40, 60, 70), 1, 1), ((0, 0, 0, 51), 4, 4)],
)
def test_only_a_near_miss_or_a_failed_route_gets_more_seeds(speeds, seed, tried, monkeypatch):
    seeds = []

    def place(top, part, seed, mhz, pins):
        seeds.append(seed)
        if not speeds[seed - 1]:
            raise placement.UnroutedError
        return placement.Placement(part, seed, None, {}, (placement.Timing("nextpnr", speeds[seed - 1], ()),))

    monkeypatch.setattr(placement, "place", place)
    assert (timed.best(None, None, 50).seed, len(seeds)) == (seed, tried)


@pytest.mark.parametrize("name", ["up5k", "UP5K", "iCE40UP5K", "ice40-up5k", "iCE40UP5K-SG48"])
def test_a_part_is_known_by_its_makers_name(name):
    assert parts.find(name) is parts.PARTS["up5k"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("DUT=gated PART=xc7a35t", "PART=xc7a35t is not a part: use up5k"),
        ("DUT=lstm_layer PROVE=1", "lstm_layer has none"),
        ("DUT=gated NAME=1st", "NAME=1st is not legal"),
        ("DUT=gated NAME=../a", "NAME=../a is not legal"),
        ("DUT=gated NAME=sqnl_vector", "the name of the bundle's testbench"),
        ("DUT=icebreaker", "`sqnl board` builds it"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_work(words, message, tmp_path, capsys):
    status, output = refused(words, tmp_path, capsys)
    assert (status, message in output, "==" in output) == (2, True, False)


def test_a_missing_tool_names_its_extra(tmp_path, capsys, monkeypatch):
    part = parts.find("ecp5-25k")
    monkeypatch.setattr(parts, "find", lambda name: replace(part, family=replace(part.family, nextpnr="absent")))
    status, output = refused("DUT=gated PART=ecp5-25k", tmp_path, capsys)
    assert (status, 'pip install -e ".[ecp5]"' in output) == (1, True)


def test_under_make_a_missing_tool_is_installed_once(tmp_path, monkeypatch):
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts/bootstrap.py").write_text("import os, sys\nos.link(sys.argv[1], 'nextpnr-later')\n")
    script(tmp_path / "ecp5", "")
    monkeypatch.setattr(placement, "ROOT", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("SQNL_FROM_MAKE", "1")
    part = parts.find("ecp5-25k")
    for _ in range(2):  # a second link would fail
        placement.require(replace(part, family=replace(part.family, nextpnr="nextpnr-later")))
    assert (tmp_path / "nextpnr-later").exists()


@pytest.mark.parametrize("result", [proofs.BOUNDED, proofs.TIMED_OUT])
def test_only_prove_stops_at_a_proof_that_did_not_close(result, tmp_path, capsys, monkeypatch):
    for module, name in ((lint, "check"), (simulation, "run_jobs"), (handoff.bulk, "check")):
        monkeypatch.setattr(module, name, lambda *_: [Outcome("gated", True)])
    monkeypatch.setattr(proofs, "check", lambda *_: [Outcome("gated: value", False, result, {"result": result})])
    monkeypatch.setattr(handoff, "_area", lambda config: [Outcome("gated", False, "the check after the proofs")])
    assert "the check after the proofs" in refused("DUT=gated", tmp_path, capsys)[1]
    status, output = refused("DUT=gated PROVE=1", tmp_path, capsys)
    assert (status, "PROVE=1 needs this proof" in output, "after the proofs" in output) == (1, True, False)


@pytest.fixture
def passing_checks(monkeypatch):
    """Every slow check of a handoff passes at once."""
    checks = [(lint, "check"), (simulation, "run_jobs"), (handoff.bulk, "check"), (handoff.netlist, "check")]
    for module, name in (*checks, (proofs, "check"), (handoff, "_area")):
        monkeypatch.setattr(module, name, lambda *_: [Outcome("qsu", True)])


@pytest.mark.parametrize("name", ['a "b', "-it's $HOME; `x` \\ *\n#é%s"])
def test_the_output_folder_may_have_any_name(name, passing_checks, tmp_path):
    assert cli.main(["handoff", "DUT=qsu", "R=4", f"OUT={tmp_path / name / name}"]) == 0
    assert (tmp_path / name / name / "rtl/sqnl_qsu_top.v").exists()


def test_no_bundle_is_written_if_the_rtl_was_edited_after_a_check_had_run(checkout):
    edit = "[config.sources[-1].write_text(config.sources[-1].read_text() + '// new') and Outcome('area', True)]"
    checkout.edit("flow/sqnl_flow/commands/handoff.py", "partial(_area, config)", f"lambda: {edit}")
    only_area = "{'area': _core_checks(config, seed, timeout, args.prove)['area']}"
    checkout.edit("flow/sqnl_flow/commands/handoff.py", "_core_checks(config, seed, timeout, args.prove)", only_area)
    status, output = checkout.sqnl("handoff DUT=resize W=5 SHIFT=1 R=4 OUT=bundle")
    assert (status, (checkout.root / "bundle").exists()) == (1, False)
    assert "rtl/sqnl_resize.v was changed during the run" in output


def test_a_proof_that_did_not_close_is_counted_as_a_pass_nowhere_in_the_bundle(
    passing_checks, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(proofs, "check", lambda *_: [Outcome("qsu: value", False, "", {"result": proofs.TIMED_OUT})])
    assert cli.main(["handoff", "DUT=qsu", "R=4", f"OUT={tmp_path}"]) == 0
    output = capsys.readouterr().out
    assert output.endswith("7 passed, 0 failed, 1 not proved\n")
    assert re.search(r"\| proofs +\| 0 +\| 0 ", output)
    assert "7 passed, 0 failed, 1 not proved." in (tmp_path / "report.html").read_text()
    assert '<skipped message="not proved: timed out"' in (tmp_path / "junit.xml").read_text()
    for text in (output, (tmp_path / "README.md").read_text()):
        assert "Not proved (timed out), so resting on simulation: qsu: value" in text
        assert "Not timed" in text
