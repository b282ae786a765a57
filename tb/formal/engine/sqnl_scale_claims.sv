// The units get (sum + bias) >> shift, as far as a clip to CW bits can tell, for every sum, bias and legal shift.

`default_nettype none

module sqnl_scale_claims #(
    parameter integer CW        = 10,
    parameter integer SUM_W     = 20,  // the width that the RTL gives a total
    parameter integer BIAS_W    = 20,  // these three are the model's
    parameter integer SHIFT_W   = 4,
    parameter integer MAX_SHIFT = 15
) (
    input wire clk,

    input wire        [SHIFT_W+BIAS_W-1:0] row,    // from the memory, one cycle before its sum
    input wire signed [         SUM_W-1:0] sum,
    input wire signed [              CW:0] netsum  // three cycles after the sum
);

  localparam integer OPERAND_W = SUM_W > BIAS_W ? SUM_W : BIAS_W;
  localparam integer WIDE = (OPERAND_W > CW ? OPERAND_W : CW) + 2;

`include "sqnl_equations.vh"

  wire signed [SUM_W-1:0] its_sum;
  wire signed [BIAS_W-1:0] bias;
  wire [SHIFT_W-1:0] shift;

  sqnl_past #(.W(SUM_W), .CYCLES(3)) sums (.clk(clk), .now(sum), .was(its_sum));
  sqnl_past #(.W(SHIFT_W + BIAS_W), .CYCLES(4)) rows (.clk(clk), .now(row), .was({shift, bias}));

  wire signed [WIDE-1:0] total = its_sum + bias;
  wire signed [WIDE-1:0] exact = total >>> shift;

  always @* begin
    if (shift <= MAX_SHIFT) netsum_equals_the_equation : assert (clip(netsum, CW) == clip(exact, CW));

    cover_the_largest_shift : cover (shift == MAX_SHIFT && netsum < 0);
  end

endmodule

`default_nettype wire
