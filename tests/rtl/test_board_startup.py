"""The board keeps its block RAM unused until that has started."""

from sqnl.cycle.icebreaker import STARTUP
from sqnl_tb import tools
from sqnl_tb.cores.icebreaker import HERTZ
from sqnl_tb.description import sources
from sqnl_tb.simulators import icarus

RULE_SECONDS = 15e-6

# The queue and the engine, which hold all the block RAM, are in reset while `restart` is high.
BENCH = """module bench;
  reg clk = 0;
  integer cycles = 0;
  always #5 clk = ~clk;
  sqnl_icebreaker #(.LSTM(0)) board (.clk(clk), .button_n(1'b1), .rx(1'b1));
  always @(negedge clk)
    if (board.g_board.restart === 1'b1) cycles = cycles + 1;
    else if (cycles > 0) begin
      $display("%0d", cycles);
      $finish(0);
    end
  initial #100000 $finish(0);
endmodule
"""


def test_with_no_press_of_the_button_the_board_holds_its_reset_for_as_long_as_the_rule_says(tmp_path):
    (tmp_path / "bench.v").write_text(BENCH)
    icarus.compile_to(tmp_path, [*sources("sqnl_icebreaker"), tmp_path / "bench.v"], ["bench"])
    cycles = int(tools.run([*icarus.find().vvp, "-n", "sim.vvp"], tmp_path))
    assert cycles == STARTUP
    assert cycles / HERTZ >= RULE_SECONDS
