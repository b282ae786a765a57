"""The provers step every flip-flop together, so they must refuse any design that is clocked in another way."""

import pytest

from sqnl_flow.eda import prover
from sqnl_flow.eda.clocking import ClockingError
from sqnl_flow.eda.proof_design import Design
from sqnl_tb import registry

# `same` holds if `second` loads when `first` does. In each refused design below, it does not.
TOP = """module top (input wire clk, other, enable, d);
  reg first = 0, second = 0, half = 0;
  reg words[0:1];
  always @(posedge clk) first <= d;
  {second}
  always @* same : assert (first == second);
endmodule
"""


def prove(second):
    design = Design({"top.sv": TOP.format(second=second)}, ["read_verilog -formal -sv top.sv", "proc"])
    return prover.run(registry.find("qsu").config(), design, 60)


def test_one_clock_is_proved():
    assert prove("always @(posedge clk) second <= d;").status == "PASS"


@pytest.mark.parametrize(
    ("second", "fault"),
    [
        ("always @(posedge other) second <= d;", "a second clock"),
        ("wire gated = clk & enable; always @(posedge gated) second <= d;", "a gated, inverted or divided clock"),
        ("always @(posedge clk) half <= ~half; always @(posedge half) second <= d;", "divided clock"),
        ("always @(negedge clk) second <= d;", "the falling edge"),
        ("always @* if (enable) second = d;", "a latch"),
        ("always @(posedge clk, posedge enable) if (enable) second <= 0; else second <= d;", "an asynchronous reset"),
        ("always @(posedge clk) second <= d & ~clk;", "reads the clock as data"),
        ("always @(negedge clk) words[enable] <= d; always @* second = words[other];", "the falling edge"),
    ],
    ids=["second", "gated", "divided", "falling", "latch", "asynchronous", "as data", "memory"],
)
def test_any_other_clocking_is_refused_with_its_line(second, fault):
    with pytest.raises(ClockingError, match=rf"{fault}.* \(top\.sv:[45]\."):
        prove(second)


@pytest.mark.parametrize(
    ("file", "words"),
    [("sqnl_pipe_control", "DUT=qsu R=4 PIPELINED=1"), ("sqnl_engine_walker", "DUT=engine LSTM=0 SPRAM=1")],
)
def test_the_command_proves_nothing_of_a_core_with_a_register_on_the_falling_edge(checkout, file, words):
    checkout.edit(f"rtl/{file}.v", "posedge clk", "negedge clk")
    status, output = checkout.sqnl(f"formal {words}")
    assert (status, "0 passed" in output) == (1, True), output
    assert f"a register on the falling edge ({file}.v:" in output
