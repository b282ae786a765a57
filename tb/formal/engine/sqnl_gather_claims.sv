// A cell's four operands are its unit's four netsums, in order, each saturated to the width of its port.

`default_nettype none

module sqnl_gather_claims #(
    parameter integer CW      = 10,
    parameter integer EARLY_W = 8,  // width of the first two operands
    parameter integer LATE_W  = 8   // and of the last two
) (
    input wire clk,

    input wire               in_valid,
    input wire signed [CW:0] netsum,

    input wire                      start,  // the cell takes its operands
    input wire signed [EARLY_W-1:0] first,
    input wire signed [EARLY_W-1:0] second,
    input wire signed [ LATE_W-1:0] third,
    input wire signed [ LATE_W-1:0] fourth
);

  localparam integer WIDE = CW + 2;

`include "sqnl_equations.vh"

  // The last four netsums that were valid, with the newest in `sum4`.
  reg signed [CW:0] sum1, sum2, sum3, sum4;

  // Which of the last eight cycles had one. With four of them, those registers hold nothing older.
  reg [7:0] was_valid;

  always @(posedge clk) begin
    was_valid <= {was_valid, in_valid};
    if (in_valid) {sum1, sum2, sum3, sum4} <= {sum2, sum3, sum4, netsum};
  end

  wire gathered = start && $countones(was_valid) >= 4;
  wire early_right = first == clip(sum1, EARLY_W) && second == clip(sum2, EARLY_W);
  wire late_right = third == clip(sum3, LATE_W) && fourth == clip(sum4, LATE_W);

  always @* begin
    if (gathered) cell_gets_its_netsums : assert (early_right && late_right);

    cover_a_cells_start : cover (gathered);
  end

endmodule

`default_nettype wire
