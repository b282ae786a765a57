// Reads a pass's taps from the table, once for each group of PARALLEL rows, and works out where each tap's
// values now lie in their ring. It runs one tap ahead of the walker, and offers a tap four cycles after the
// pass starts or the last tap is taken.
//
// A pass that writes the fill reads no values. It gets one tap of one column for each group.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_taps_reader #(
    parameter integer PARALLEL = 4,  // rows in a group
    parameter integer LANE_W   = 2,  // width of a lane's index
    parameter integer RECORD_W = 4,  // width of a record's address
    parameter integer VALUE_W  = 4   // width of a value's address, and of any count of values
) (
    input wire clk,
    input wire stop,

    // The pass.
    input wire                start_pass,
    input wire [RECORD_W-1:0] entry,
    input wire [ VALUE_W-1:0] last_unit,
    input wire                four_rows,    // for each unit: it computes a cell
    input wire                elementwise,
    input wire                fills,

    // The table, which is at the first tap when the pass starts.
    input  wire [        47:0] record,
    output wire                next_record,
    output wire                jump,
    output reg  [RECORD_W-1:0] jump_address,  // the first tap's

    output wire [RECORD_W-1:0] source,
    input  wire [ VALUE_W-1:0] source_head,  // one cycle later

    // The tap.
    output reg                tap_valid,
    input  wire               tap_taken,
    output wire [VALUE_W-1:0] first_address,
    output reg  [VALUE_W-1:0] last_column,
    output reg                rectified,
    output reg                starts_term,
    output reg                ends_term,
    output reg                last_tap,     // of its group
    output reg                last_group,
    output reg  [ LANE_W-1:0] last_lane     // of its group
);

  localparam integer ENTRY_RECORDS = 5;  // before its taps
  localparam integer LAST_LANE = PARALLEL - 1;

  // Wide enough for four rows a unit, for PARALLEL, and for a lane's index to be cut from it.
  localparam integer COUNT_W = (VALUE_W > LANE_W ? VALUE_W : LANE_W) + 3;
  localparam [COUNT_W-1:0] GROUP = PARALLEL[COUNT_W-1:0];

  // ---- The three cycles before a tap is valid ----

  reg at_source;  // the table gives the tap's first record
  reg at_place;   // it gives the second, and the source's head is known
  reg wrapping;   // it still gives the second

  wire another_tap = tap_taken & ~(last_tap & last_group);
  wire begin_tap = start_pass | another_tap;

  always @(posedge clk)
    if (stop) begin
      at_source <= 1'b0;
      at_place  <= 1'b0;
      wrapping  <= 1'b0;
      tap_valid <= 1'b0;
    end else begin
      at_source <= begin_tap;
      at_place  <= at_source;
      wrapping  <= at_place;
      tap_valid <= wrapping | (tap_valid & ~tap_taken);
    end

  always @(posedge clk) jump_address <= entry + ENTRY_RECORDS[RECORD_W-1:0];

  // After a pass's last tap the table's address no longer matters, so any tap that is taken may move it on.
  assign next_record = start_pass | tap_taken | at_place;
  assign jump        = at_place & last_tap;
  assign source      = record[0+:RECORD_W];

  // ---- The group ----

  reg [COUNT_W-1:0] later_rows;  // of the pass, after the group's first
  reg [VALUE_W-1:0] group_row;   // the group's first. Only an element-wise pass reads it, so it may wrap

  wire [COUNT_W-1:0] last_unit_wide = {{(COUNT_W - VALUE_W) {1'b0}}, last_unit};
  wire [COUNT_W-1:0] group_last_lane = last_group ? later_rows : LAST_LANE[COUNT_W-1:0];

  always @(posedge clk) begin
    if (start_pass) begin
      later_rows <= four_rows ? {last_unit_wide[COUNT_W-3:0], 2'b11} : last_unit_wide;
      group_row  <= {VALUE_W{1'b0}};
    end else if (tap_taken && last_tap) begin
      later_rows <= later_rows - GROUP;
      group_row  <= group_row + GROUP[VALUE_W-1:0];
    end
    last_group <= later_rows < GROUP;
    last_lane  <= group_last_lane[LANE_W-1:0];
  end

  // ---- The tap ----

  wire [VALUE_W-1:0] distance = record[0+:VALUE_W];  // from its first value to the source's head
  wire [VALUE_W-1:0] ring_base = record[16+:VALUE_W];
  wire [VALUE_W-1:0] ring_end = record[32+:VALUE_W];
  wire unused_bits = |{record, group_last_lane};

  reg [VALUE_W:0] offset;  // from the ring's base, or if negative from its end
  reg [VALUE_W-1:0] tap_address;

  always @(posedge clk) begin
    if (at_source) begin
      last_column <= fills ? {VALUE_W{1'b0}} : record[16+:VALUE_W];
      last_tap    <= fills | record[32];
      rectified   <= record[33];
      starts_term <= record[34];
      ends_term   <= record[35];
    end
    if (at_place) begin
      offset <= {1'b0, source_head} - {1'b0, distance};
      if (elementwise && !fills) last_column <= group_last_lane[VALUE_W-1:0];
    end
    if (wrapping) tap_address <= offset[VALUE_W-1:0] + (offset[VALUE_W] ? ring_end : ring_base);
  end

  // An element-wise group reads only its own units' values.
  assign first_address = tap_address + (elementwise ? group_row : {VALUE_W{1'b0}});

endmodule

`default_nettype wire
