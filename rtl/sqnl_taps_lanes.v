// The lanes of sqnl_engine_lanes, with the terms in front of them. In an element-wise pass a column is for one
// lane, so the other lanes' weights are zeroed: one word of weights then serves PARALLEL columns.
//
// The controls arrive when the schedule decides them. The value comes one cycle after `issue`, and the
// weights five. A sum leaves eight cycles after `pop`.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_taps_lanes #(
    parameter integer R         = 8,   // width of a value
    parameter integer WW        = 8,   // width of a weight
    parameter integer SUM_W     = 20,  // width of a sum, more than R + WW
    parameter integer PARALLEL  = 4,   // multipliers
    parameter integer LANE_W    = 2,   // width of a lane's index
    parameter integer MAXIMUM   = 1,   // as in sqnl_engine
    parameter integer PRODUCT   = 1,
    parameter integer ICE40_DSP = 0
) (
    input wire clk,

    // The pass. These are sampled while `pass_begins` is high, no later than its first column.
    input wire       pass_begins,
    input wire       elementwise,
    input wire       multiplies,
    input wire [3:0] product_shift,

    // The walker's ports describe the column.
    input wire              issue,
    input wire [LANE_W-1:0] lane,
    input wire              rectified,
    input wire              starts_term,
    input wire              add,
    input wire              new_sum,
    input wire              group_end,

    input wire [          R-1:0] value,
    input wire [PARALLEL*WW-1:0] weights,

    input  wire             pop,
    output wire [SUM_W-1:0] sum
);

  // A term is ready five cycles after `issue`, and the lanes expect it two cycles after their controls.
  localparam integer TO_TERM = 5;
  localparam integer TO_LANES = TO_TERM - 2;

  reg pass_elementwise;
  reg pass_multiplies;
  reg [3:0] pass_product_shift;

  always @(posedge clk)
    if (pass_begins) begin
      pass_elementwise   <= elementwise;
      pass_multiplies    <= multiplies;
      pass_product_shift <= product_shift;
    end

  // ---- The term ----

  wire value_valid, value_rectified, value_starts_term;
  wire [LANE_W-1:0] value_lane;
  wire [R-1:0] term;

  sqnl_delay #(.W(3 + LANE_W), .STAGES(1)) to_value (
      .clk(clk), .advance(1'b1),
      .x({issue, rectified, starts_term, lane}), .y({value_valid, value_rectified, value_starts_term, value_lane})
  );
  sqnl_taps_terms #(.R(R), .LANE_W(LANE_W), .MAXIMUM(MAXIMUM), .PRODUCT(PRODUCT)) terms (
      .clk(clk), .multiplies(pass_multiplies), .product_shift(pass_product_shift),
      .in_valid(value_valid), .in_value(value), .in_lane(value_lane),
      .in_rectified(value_rectified), .in_starts_term(value_starts_term),
      .term(term)
  );

  // ---- Its weights. `in_use` is the last of the registers between the value and the term ----

  wire [LANE_W-1:0] late_lane;
  wire [PARALLEL*WW-1:0] used_weights;

  sqnl_delay #(.W(LANE_W), .STAGES(TO_TERM - 2)) to_weights (.clk(clk), .advance(1'b1), .x(value_lane), .y(late_lane));

  genvar k;
  generate
    for (k = 0; k < PARALLEL; k = k + 1) begin : g_lane
      localparam [LANE_W-1:0] LANE = k;

      reg in_use;

      always @(posedge clk) in_use <= !pass_elementwise || late_lane == LANE;

      assign used_weights[k*WW+:WW] = weights[k*WW+:WW] & {WW{in_use}};
    end
  endgenerate

  // ---- The sums ----

  wire late_add, late_new_sum, late_group_end, late_pop;

  sqnl_delay #(.W(4), .STAGES(TO_LANES)) to_lanes (
      .clk(clk), .advance(1'b1),
      .x({add, new_sum, group_end, pop}), .y({late_add, late_new_sum, late_group_end, late_pop})
  );
  sqnl_engine_lanes #(.R(R), .WW(WW), .SUM_W(SUM_W), .PARALLEL(PARALLEL), .GRU(0), .ICE40_DSP(ICE40_DSP)) lanes (
      .clk(clk),
      .issue(late_add), .new_sum({3{late_new_sum}}), .save_hn(1'b0), .group_end(late_group_end),
      .value(term), .weights(used_weights),
      .pop(late_pop), .pop_hn(1'b0), .sum(sum)
  );

endmodule

`default_nettype wire
