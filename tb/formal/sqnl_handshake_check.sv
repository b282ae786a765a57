// The stream rules, for any core: assumed of the source, asserted of the core.
//
// A stalled clock is one on which a result waits to be taken. Counting only the other clocks,
// an operand is taken after at most WAIT, and its result shows exactly DEPTH later and stays until
// taken. So there is one result an operand, in order, and out_valid never waits for out_ready.
//
// Values are checked for the operands that equal `watched`. That is any constant, so the check
// covers every operand, and the solver needs just one copy of the reference.

`default_nettype none

module sqnl_handshake_check #(
    parameter integer IN      = 8,  // width of the operands
    parameter integer OUT     = 8,  // width of the results
    parameter integer WAIT    = 0,  // unstalled clocks that an operand may wait
    parameter integer DEPTH   = 1,  // unstalled clocks from taking it to its result
    parameter integer OVERLAP = 1,  // 0: the clock that takes a result does not count toward WAIT
    parameter integer AXI     = 0,  // 1: out_valid is low during reset
    parameter integer VALUE   = 1   // 1: the results must equal `expected`
) (
    input wire clk,
    input wire rst,

    input wire          in_valid,
    input wire          in_ready,
    input wire [IN-1:0] in_data,

    input wire           out_valid,
    input wire           out_ready,
    input wire [OUT-1:0] out_data,

    input wire [ IN-1:0] watched,
    input wire [OUT-1:0] expected, // the right results for `watched`

    output reg                      live,     // the first reset is over
    output reg [$clog2(WAIT+2)-1:0] waited,   // unstalled clocks for which this operand has been offered
    output wire                     working,  // `watched` was offered on the last clock, and not taken
    output reg  [        DEPTH-1:0] flight,   // bit d: an operand was taken d + 1 unstalled clocks ago
    output reg  [        DEPTH-1:0] marks     // and it was `watched`
);

  initial live = 1'b0;

  wire taken = in_valid & in_ready;
  wire advance = ~out_valid | out_ready;
  reg held, was_stalled, ever_stalled, dropped_work;
  reg [IN-1:0] held_data;
  reg [OUT-1:0] past_results;

  assign working = held && held_data == watched;

  always @(posedge clk) begin
    live         <= 1'b1;
    held         <= ~rst & in_valid & ~in_ready;
    held_data    <= in_data;
    was_stalled  <= ~rst & ~advance;
    past_results <= out_data;
    ever_stalled <= live & (ever_stalled | ~advance);
    dropped_work <= live & (dropped_work | rst & (held | (|flight)));
    if (advance) begin
      flight <= {flight, taken};
      marks  <= {marks, taken && in_data == watched};
      waited <= in_valid && !in_ready && (OVERLAP || !out_valid) ? waited + 1'b1 : 0;
    end
    if (rst) {flight, marks, waited} <= 0;
  end

  always @* begin
    if (!live) assume (rst);
    if (live && held) assume (in_valid && in_data == held_data);

    if (live) begin
      one_result_an_operand : assert (out_valid == (flight[DEPTH-1] && !(AXI && rst)));
      answers_in_time : assert (waited <= WAIT);
      takes_nothing_while_stalled : assert (advance || !taken);
      results_hold : assert (!was_stalled || out_data == past_results);
      if (VALUE && marks[DEPTH-1]) right_value : assert (out_data == expected);

      helper_waits_while_offered : assert (waited == 0 || held);
      helper_marks_are_in_flight : assert ((marks & ~flight) == 0);

      result_with_no_stall : cover (!ever_stalled && marks[DEPTH-1] && out_ready && out_data != 0);
      result_after_a_stall : cover (was_stalled && marks[DEPTH-1] && out_ready && in_valid);
      result_after_a_reset : cover (dropped_work && marks[DEPTH-1]);
    end
  end

endmodule

`default_nettype wire
