// A lane's total is the exact sum of its products, for a row of up to COLUMNS columns.
//
// This is one step of an induction over the row. If the total of `count` products is within `count` times the
// largest product, then the next total is exact, and within count + 1 times it. A new sum starts at count = 0.

`default_nettype none

module sqnl_lane_claims #(
    parameter integer R       = 8,
    parameter integer WW      = 8,
    parameter integer SUM_W   = 20,  // the width that the RTL gives a total
    parameter integer COLUMNS = 24
) (
    input wire clk,

    input wire                    issue,
    input wire                    new_sum,
    input wire signed [    R-1:0] value,   // two cycles after `issue`
    input wire signed [   WW-1:0] weight,  // likewise
    input wire signed [SUM_W-1:0] total    // holds that product five cycles after `issue`
);

  localparam integer COUNT_W = $clog2(COLUMNS + 1);
  localparam integer WIDE = R + WW + COUNT_W + 1;  // so many bits that nothing here wraps

  wire issued, started;
  wire signed [R-1:0] its_value;
  wire signed [WW-1:0] its_weight;
  wire signed [SUM_W-1:0] old_total;

  sqnl_past #(.W(2), .CYCLES(5)) control (.clk(clk), .now({issue, new_sum}), .was({issued, started}));
  sqnl_past #(.W(R + WW), .CYCLES(3)) operands (.clk(clk), .now({value, weight}), .was({its_value, its_weight}));
  sqnl_past #(.W(SUM_W)) totals (.clk(clk), .now(total), .was(old_total));

  // No product is larger than that of the two most negative words, so R + WW bits hold it exactly. That is
  // plain arithmetic, and is given to the solver, which would be slow to find it in a multiplier's gates.
  localparam integer LARGEST_LOG = R + WW - 2;
  localparam signed [WIDE-1:0] LARGEST = 1 <<< LARGEST_LOG;

  wire signed [R+WW-1:0] product = its_value * its_weight;
  wire is_a_product = product >= -LARGEST && product <= LARGEST;

  (* anyconst *) reg [COUNT_W-1:0] count;

  wire signed [WIDE-1:0] bound = count << LARGEST_LOG;
  wire signed [WIDE-1:0] earlier = started ? 0 : old_total;
  wire signed [WIDE-1:0] exact = earlier + product;
  wire adds = issued && is_a_product && count < COLUMNS && earlier >= -bound && earlier <= bound;

  always @* begin
    if (adds) sum_is_exact : assert (total == exact);
    if (adds) sum_stays_in_its_bound : assert (exact >= -bound - LARGEST && exact <= bound + LARGEST);
    if (!issued) sum_holds_between_columns : assert (total == old_total);

    cover_a_full_row : cover (adds && count == COLUMNS - 1 && earlier == bound && its_value == 0);
  end

endmodule

`default_nettype wire
