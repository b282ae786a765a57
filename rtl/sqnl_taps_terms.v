// From a tap's value to the term that the lanes multiply by a weight, four cycles later.
//
//   term = value, or max(value, 0) if the tap is rectified
//   term = the largest such value of several taps, for the same lane            (MAXIMUM)
//   term = clip(a * b / 2^product_shift) of two taps, rounded with ties up      (PRODUCT)
//
// Each lane's unfinished term waits in a small memory. A lane's values must be at least three cycles apart.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_taps_terms #(
    parameter integer R        = 8,  // width of a value and of a term
    parameter integer LANE_W   = 2,  // width of a lane's index
    parameter integer MAXIMUM  = 1,  // 1: with the comparator
    parameter integer PRODUCT  = 1   // 1: with the multiplier
) (
    input wire clk,

    // These hold for a whole pass.
    input wire       multiplies,
    input wire [3:0] product_shift,  // 0 to R - 1

    input wire              in_valid,
    input wire [     R-1:0] in_value,
    input wire [LANE_W-1:0] in_lane,
    input wire              in_rectified,
    input wire              in_starts_term,

    output reg [R-1:0] term
);

  // ---- After one cycle: the value, and what its lane held. After two: the larger of them ----

  reg [R-1:0] raw_value;  // a large memory leaves no time for logic before this register
  reg rectified;
  reg [R-1:0] kept;
  wire signed [R-1:0] value = rectified && raw_value[R-1] ? {R{1'b0}} : raw_value;
  wire signed [R-1:0] held;
  wire keeps_held;

  always @(posedge clk) begin
    raw_value <= in_value;
    rectified <= in_rectified;
    kept      <= keeps_held ? held : value;
  end

  generate
    if (MAXIMUM == 1 || PRODUCT == 1) begin : g_unfinished
      wire write;
      wire [LANE_W-1:0] kept_lane;

      sqnl_delay #(.W(1 + LANE_W), .STAGES(2)) to_kept (
          .clk(clk), .advance(1'b1), .x({in_valid, in_lane}), .y({write, kept_lane})
      );
      sqnl_memory #(.W(R), .DEPTH(1 << LANE_W), .A(LANE_W)) unfinished (
          .clk(clk), .write(write), .write_address(kept_lane), .write_data(kept),
          .read_address(in_lane), .read_data(held)
      );
    end else begin : g_single_taps
      wire unused = |{in_valid, in_lane};
      assign held = {R{1'b0}};
    end

    if (MAXIMUM == 1) begin : g_maximum
      reg starts_term;

      always @(posedge clk) starts_term <= in_starts_term;

      assign keeps_held = !starts_term && held > value;
    end else begin : g_no_maximum
      wire unused = in_starts_term;
      assign keeps_held = 1'b0;
    end
  endgenerate

  // ---- After two cycles: the product. After three: shifted. After four: the term ----

  reg [R-1:0] late_kept;
  wire [R-1:0] product_term;

  generate
    if (PRODUCT == 1) begin : g_product
      reg signed [2*R-1:0] product;
      reg signed [2*R:0] shifted;  // with one fraction bit

      always @(posedge clk) begin
        product <= held * value;
        shifted <= $signed({product, 1'b0}) >>> product_shift;
      end

      // The largest product is 2^(2R-2), so adding the half cannot overflow.
      wire [2*R-1:0] rounded = shifted[2*R:1] + {{(2 * R - 1) {1'b0}}, shifted[0]};

      sqnl_clip #(.IN(2 * R), .OUT(R)) to_term (.x(rounded), .y(product_term));
    end else begin : g_no_product
      wire unused = |product_shift;
      assign product_term = {R{1'b0}};
    end
  endgenerate

  always @(posedge clk) begin
    late_kept <= kept;
    term      <= PRODUCT == 1 && multiplies ? product_term : late_kept;
  end

endmodule

`default_nettype wire
