"""A proof must fail when the core, the specification or the proof itself is wrong."""

import re
from pathlib import Path

import pytest
from support import REPO

from sqnl_flow.checks import proofs


def results(output):
    """The table's last row: the handshake, the value and the covers."""
    row = [line for line in output.splitlines() if line.startswith("|")][-1]
    return [cell.strip() for cell in row.split("|")[2:-1]]


def test_the_default_plan_has_every_core_at_three_widths_in_both_architectures():
    planned = {(t.config.core.name, t.config["R"], t.config["PIPELINED"], t.claim) for t in proofs.default_plan()}
    for R in (8, 12, 16):
        for pipelined in (0, 1):
            for name in ("symmetric", "asymmetric", "gated", "activation", "qsu"):
                assert {(name, R, pipelined, "value"), (name, R, pipelined, "covers")} <= planned
            assert ("lstm_cell", R, pipelined, "covers") in planned
            assert {("lstm_cell", R, pipelined, claim) for claim in ("value", "handshake")} & planned


def test_the_full_plan_adds_wide_cells_wide_activations_and_other_n():
    values = [task.config for task in proofs.default_plan(full=True) if task.claim == "value"]
    for pipelined in (0, 1):
        sizes = {(c.core.name, c["R"], c.params.get("N")) for c in values if c["PIPELINED"] == pipelined}
        assert {("lstm_cell", 12, 8), ("lstm_cell", 16, 8), ("axis_activation", 8, 8), ("activation", 8, 32)} <= sizes
        assert {(name, 24, 8) for name in ("symmetric", "asymmetric", "gated", "activation")} <= sizes


def test_the_docs_list_the_sizes_that_are_proved():
    assert proofs.summary() in (REPO / "docs/proofs.md").read_text()


def test_the_default_plan_proves_the_values_of_the_gru_and_of_true_curves_in_a_cell():
    values = [task.config for task in proofs.default_plan() if task.claim == "value"]
    assert {c["PIPELINED"] for c in values if c.core.name == "gru_cell"} == {0, 1}
    assert {c["PIPELINED"] for c in values if c.params.get("TANH")} == {0, 1}


@pytest.mark.parametrize(
    ("options", "fault", "broken"),
    [
        (
            "DUT=symmetric LOGISTIC=0 R=5 N=4 PIPELINED=0",
            ("rtl/sqnl_symmetric_counter.v", "negative ? HALF - 1'b1 : HALF", "HALF"),
            "right_value",
        ),
        (
            "DUT=symmetric LOGISTIC=0 R=5 N=4 PIPELINED=1",
            ("rtl/sqnl_symmetric_pipe.v", ".nudge(~negative)", ".nudge(1'b1)"),
            "meets_the_specification",
        ),
        (
            "DUT=gated R=5 N=4 PIPELINED=0",
            ("tb/formal/sqnl_activation_spec.sv", "x < 0 ? -up(-x, shift) : up(x, shift)", "up(x, shift)"),
            "meets_the_specification",
        ),
        (
            "DUT=qsu R=12 PIPELINED=1",  # wrong for one x in 16,384
            ("rtl/sqnl_qsu_pipe.v", "y <= doubled[CW:1];", "y <= doubled[CW:1] ^ (rest == 1234);"),
            "meets_the_specification",
        ),
        (
            "DUT=qsu R=5 PIPELINED=1",  # right until the first stall
            ("rtl/sqnl_qsu_pipe.v", "if (advance) y <=", "y <="),
            "results_hold|right_value",
        ),
        (
            "DUT=lstm_cell R=4 N=2 PIPELINED=1",
            ("rtl/sqnl_lstm_cell_pipe.v", ".n(in_f), .y(gate_f)", ".n(in_o), .y(gate_f)"),
            "meets_the_specification|right_value",
        ),
        (
            "DUT=gru_cell R=4 N=2 PIPELINED=0",
            ("rtl/sqnl_gru_cell_counter.v", "round ? in_z : in_r", "round ? in_r : in_z"),
            "right_value",
        ),
        (
            "DUT=qsu R=5 PIPELINED=1",
            ("rtl/sqnl_pipe_control.v", "~out_valid | out_ready", "1'b1"),
            "takes_nothing_while_stalled|one_result_an_operand|results_hold",
        ),
        (
            "DUT=lstm_cell R=4 N=2 PIPELINED=1",  # every part is right, but not what lies between them
            ("rtl/sqnl_lstm_cell_pipe.v", "{kept[CW-1], kept} +", "{1'b0, kept} +"),
            "parts_add_up",
        ),
        (
            "DUT=axis_activation R=4 N=2 W=6 SHIFT=1 LANES=2 PIPELINED=1",
            ("rtl/sqnl_axis_activation.v", "s_axis_tdata[k*IN+:W]", "s_axis_tdata[0+:W]"),
            "meets_the_specification",
        ),
    ],
    ids=[
        "counter ties",
        "pipeline ties",
        "specification",
        "rare value",
        "stall",
        "cell wiring",
        "gru",
        "lost result",
        "join",
        "lane",
    ],
)
def test_a_planted_fault_gives_a_counterexample(checkout, options, fault, broken):
    checkout.edit(*fault)
    status, output = checkout.sqnl(f"formal {options}")
    assert (status, results(output)[1]) == (1, proofs.FAILED), output
    assert Path(re.search("waves: (.*)", output)[1]).stat().st_size
    assert re.search(f"a counterexample breaks: .*({broken})", output), output


def test_assumptions_that_allow_no_operand_are_caught_by_the_covers(checkout):
    checkout.edit("tb/formal/sqnl_handshake_check.sv", "if (!live) assume (rst);", "assume (rst);")
    status, output = checkout.sqnl("formal DUT=qsu R=4 PIPELINED=0")
    assert (status, results(output)) == (1, [proofs.PROVED, proofs.PROVED, proofs.FAILED]), output
    assert "not reached: result_after_a_reset, result_after_a_stall, result_with_no_stall" in output


def test_an_induction_that_does_not_close_is_called_bounded_and_does_not_pass(checkout):
    checkout.edit("tb/formal/sqnl_qsu_proof.sv", "assert (on_track)", "assert (1)")
    status, output = checkout.sqnl("formal DUT=qsu R=5 PIPELINED=0")
    assert (status, results(output)[1]) == (1, proofs.BOUNDED), output


def test_a_proof_out_of_time_says_so_and_does_not_pass(checkout):
    status, output = checkout.sqnl("formal DUT=activation R=24 N=64 PIPELINED=1 TIMEOUT=1")
    assert (status, results(output)[1]) == (1, proofs.TIMED_OUT), output


def test_a_core_with_no_proof_is_refused(checkout):
    status, output = checkout.sqnl("formal DUT=resize")
    assert (status, "symmetric" in output) == (2, True)
