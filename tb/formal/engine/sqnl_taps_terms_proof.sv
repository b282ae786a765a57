// sqnl_taps_terms gives the model's term four cycles after each value. The claims are about a value and the one
// before it in its lane, GAP cycles earlier, and are proved from any state:
//
//   - a value that starts a term is that term, rectified if its tap is;
//   - any other gives the larger of itself and the lane's term so far, so by induction the largest of them all;
//   - with `multiplies`, the second of a pair gives the rounded and saturated product.

`default_nettype none

module sqnl_taps_terms_proof #(
    parameter integer R       = 6,
    parameter integer MAXIMUM = 1,
    parameter integer PRODUCT = 1,
    parameter integer GAP     = 3   // the least that is allowed
) (
    input wire clk,

    input wire                in_valid,
    input wire signed [R-1:0] in_value,
    input wire [         1:0] in_lane,
    input wire                in_rectified,
    input wire                in_starts_term
);

  localparam integer LATENCY = 4;
  localparam integer WIDE = 2 * R + 2;

  `include "sqnl_equations.vh"

  (* anyconst *) reg multiplies;
  (* anyconst *) reg [3:0] shift;
  (* anyconst *) reg [1:0] lane;

  wire signed [R-1:0] term;

  sqnl_taps_terms #(.R(R), .LANE_W(2), .MAXIMUM(MAXIMUM), .PRODUCT(PRODUCT)) terms (
      .clk(clk), .multiplies(multiplies), .product_shift(shift),
      .in_valid(in_valid), .in_value(in_value), .in_lane(in_lane),
      .in_rectified(in_rectified), .in_starts_term(in_starts_term), .term(term)
  );

  wire signed [R-1:0] rectified = in_rectified && in_value < 0 ? 0 : in_value;
  wire signed [R-1:0] value, earlier_value, earlier_term;
  wire starts, earlier_started;
  reg [LATENCY+GAP:1] arrived;  // bit k: the lane had a value k cycles ago

  always @(posedge clk) arrived <= {arrived, in_valid && in_lane == lane};

  sqnl_past #(.W(R + 1), .CYCLES(LATENCY)) latest (.clk(clk), .now({rectified, in_starts_term}), .was({value, starts}));
  sqnl_past #(.W(2 * R + 1), .CYCLES(GAP)) earlier (
      .clk(clk), .now({value, starts, term}), .was({earlier_value, earlier_started, earlier_term})
  );

  wire follows = arrived[LATENCY+GAP:LATENCY] == (1 << GAP | 1) && !starts;
  wire is_maximum = MAXIMUM && follows && !multiplies;
  wire is_product = PRODUCT && follows && multiplies && earlier_started && shift < R;
  wire signed [2*R-1:0] product = earlier_value * value;

  always @* begin
    if (arrived[LATENCY] && starts && !multiplies) a_first_value_is_the_term : assert (term == value);
    if (is_maximum) a_maximum_is_the_larger : assert (term == (value > earlier_term ? value : earlier_term));
    if (is_product) a_product_is_rounded_and_saturated : assert (term == clip(up(product, shift), R));

    cover_a_maximum_that_stays : cover (MAXIMUM ? is_maximum && term != value : follows);
    cover_a_product_that_saturates : cover (PRODUCT ? is_product && term != up(product, shift) : follows);
  end

endmodule

`default_nettype wire
