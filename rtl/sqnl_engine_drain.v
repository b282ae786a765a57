// The second half of the schedule: pops a finished group's sums from the lanes, one a cycle, and counts
// the pass's results as they are written.
//
// It serves one pass at a time. So what the datapath must know of that pass is one set of registers
// here, and nothing travels down the pipeline with each sum.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_drain #(
    parameter integer COLUMN_W   = 4,  // width of a unit's index
    parameter integer LANE_W     = 2,  // width of a lane's index
    parameter integer SETTINGS_W = 1   // width of the settings that are held for the datapath
) (
    input wire clk,
    input wire rst,

    // The walker's pass. It becomes the drain's when its first group ends.
    input wire [  COLUMN_W-1:0] last_unit,
    input wire                  lstm,
    input wire                  gru,
    input wire                  in_to_output,  // its results go to the output queue
    input wire [SETTINGS_W-1:0] in_settings,
    input wire                  group_end,
    input wire [    LANE_W-1:0] last_lane,

    input wire queue_has_room,
    input wire result_written,

    output reg  busy,      // the pass's results are not all written
    output reg  draining,  // a group's sums have not all left the lanes
    output wire pop,       // a sum leaves the lanes
    output wire pop_hn,    // the next sum is a GRU's hn, which its lane saved earlier
    output wire reserve,   // the sum completes an output, which needs a place in the queue

    // The drain's pass.
    output reg                  to_output,
    output reg [SETTINGS_W-1:0] settings,
    output reg                  last_result  // the next result to be written is the pass's last
);

  localparam [COLUMN_W-1:0] ONE = 1;

  // A recurrent unit has four sums: i, f, g, o, or r, z, hn, xn.
  localparam [1:0] FIRST_SUM = 2'd0;
  localparam [1:0] HN_SUM = 2'd2;
  localparam [1:0] LAST_SUM = 2'd3;

  reg [LANE_W-1:0] later_lanes;      // of the group, after the one that is popped next
  reg [COLUMN_W-1:0] later_results;  // of the pass, after the one that is written next
  reg [1:0] sum_index;               // which of its unit's sums is popped next
  reg recurrent;
  reg is_gru;

  wire completes_unit = ~recurrent | (sum_index == LAST_SUM);
  wire lane_done = pop & ~pop_hn;  // a lane gives its hn first, and then its xn
  wire group_done = lane_done & ~|later_lanes;
  wire pass_done = result_written & last_result;

  assign pop     = draining & (queue_has_room | ~to_output);
  assign pop_hn  = is_gru & (sum_index == HN_SUM);
  assign reserve = pop & to_output & completes_unit;

  // While idle, these registers copy the walker's values on every cycle. That keeps `group_end`, which
  // settles late, off their enables.
  always @(posedge clk)
    if (!draining) later_lanes <= last_lane;
    else if (lane_done) later_lanes <= later_lanes - 1'b1;

  always @(posedge clk)
    if (!busy) begin
      recurrent     <= lstm | gru;
      is_gru        <= gru;
      to_output     <= in_to_output;
      settings      <= in_settings;
      later_results <= last_unit;
      last_result   <= ~|last_unit;
      sum_index     <= FIRST_SUM;
    end else begin
      if (pop) sum_index <= sum_index + 1'b1;
      if (result_written) begin
        later_results <= later_results - 1'b1;
        last_result   <= later_results == ONE;
      end
    end

  always @(posedge clk)
    if (rst) begin
      draining <= 1'b0;
      busy     <= 1'b0;
    end else begin
      draining <= group_end | (draining & ~group_done);
      busy     <= group_end | (busy & ~pass_done);
    end

endmodule

`default_nettype wire
