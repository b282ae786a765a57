// Takes each tap from the reader and issues its columns, one a cycle. A column waits only here, so nothing
// behind it ever stalls.
//
// A pass's first tap waits until the previous pass has written all its results. A group's last column waits
// until the previous group's sums have left the lanes.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_taps_walker #(
    parameter integer LANE_W  = 2,  // width of a lane's index
    parameter integer VALUE_W = 4   // width of a value's address, and of any count of values
) (
    input wire clk,
    input wire stop,

    input wire start_pass,
    input wire elementwise,
    input wire busy,      // the drain's pass has results to write
    input wire draining,  // a group's sums have not all left the lanes

    // The reader's ports describe the tap.
    input  wire               tap_valid,
    output wire               tap_taken,
    input  wire [VALUE_W-1:0] tap_address,
    input  wire [VALUE_W-1:0] tap_last_column,
    input  wire               tap_rectified,
    input  wire               tap_starts_term,
    input  wire               tap_ends_term,
    input  wire               tap_is_last,
    input  wire               tap_last_group,
    input  wire [ LANE_W-1:0] tap_last_lane,

    output wire pass_begins,  // its first tap is taken
    output wire pass_done,    // its last column is issued

    // The column.
    output wire               issue,
    output reg  [VALUE_W-1:0] address,
    output reg  [ LANE_W-1:0] lane,         // in an element-wise pass, the only one that uses it
    output reg                rectified,
    output reg                starts_term,
    output wire               add,          // it ends a term, which the lanes add
    output reg                new_sum,      // no term of this group has been added yet
    output wire               word_done,    // it is the last to use its word of weights
    output wire               group_end,
    output reg  [ LANE_W-1:0] last_lane
);

  localparam [VALUE_W-1:0] ONE = 1;

  reg first_tap;  // the pass has yet to take one
  reg has_tap;
  reg [VALUE_W-1:0] later_columns;
  reg at_tap_end;  // later_columns is zero
  reg ends_term;
  reg last_tap;
  reg last_group;

  wire at_group_end = at_tap_end & last_tap;
  wire tap_done = issue & at_tap_end;
  wire has_room = first_tap ? ~busy : ~has_tap | tap_done;

  assign tap_taken   = tap_valid & has_room;
  assign pass_begins = tap_taken & first_tap;
  assign issue       = has_tap & ~(at_group_end & draining);
  assign add         = issue & ends_term;
  assign word_done   = add & (at_tap_end | ~elementwise);
  assign group_end   = issue & at_group_end;
  assign pass_done   = group_end & last_group;

  always @(posedge clk) begin
    has_tap   <= ~stop & (tap_taken | (has_tap & ~tap_done));
    first_tap <= start_pass | (first_tap & ~tap_taken);
    new_sum   <= first_tap | group_end | (new_sum & ~add);
  end

  always @(posedge clk)
    if (tap_taken) begin
      address       <= tap_address;
      lane          <= {LANE_W{1'b0}};
      later_columns <= tap_last_column;
      at_tap_end    <= ~|tap_last_column;
      rectified     <= tap_rectified;
      starts_term   <= tap_starts_term;
      ends_term     <= tap_ends_term;
      last_tap      <= tap_is_last;
      last_group    <= tap_last_group;
      last_lane     <= tap_last_lane;
    end else if (issue && !at_tap_end) begin
      address       <= address + 1'b1;
      lane          <= lane + 1'b1;
      later_columns <= later_columns - 1'b1;
      at_tap_end    <= later_columns == ONE;
    end

endmodule

`default_nettype wire
