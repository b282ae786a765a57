// The first half of the schedule: steps through the layers, their groups of rows, and each group's columns.
//
// A pass is one layer on one step. Its rows are taken PARALLEL at a time, and each such group issues one
// column a cycle: the columns of h first, if the layer is recurrent, and then those of x. A column can
// stall only here, so nothing downstream ever does. docs/engine_format.md gives the rules.
//
//   fetching (2 cycles) ─► waiting ─► running ─► pass_done ─► fetching ...

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_walker #(
    parameter integer PARALLEL = 4,  // rows in a group
    parameter integer COLUMN_W = 4,  // width of a column's index
    parameter integer LANE_W   = 2   // width of a lane's index
) (
    input wire clk,
    input wire stop,  // reset, or no model

    // The layer. These hold for the whole pass.
    input wire [COLUMN_W-1:0] last_input,     // its inputs, less one
    input wire [COLUMN_W-1:0] last_unit,      // its units, less one
    input wire                lstm,
    input wire                gru,
    input wire                last_per_step,  // the later layers run only on a sequence's last step
    input wire                last_layer,

    // From the input buffer.
    input wire step_present,  // all of the step's inputs have arrived
    input wire step_is_last,  // the step ends its sequence

    // From the drain and the units.
    input wire busy,            // the results of a pass are not all written
    input wire draining,        // the sums of a group have not all left the lanes
    input wire result_written,

    // The pass.
    output reg waiting,      // its layer is fetched, and it has not begun
    output reg pass_done,    // it issued its last column on the previous cycle
    output reg ends_step,    // the next pass is the first layer's
    output reg first_layer,
    output reg first_step,   // of the sequence
    output reg last_step,    // likewise
    output reg bank,         // toggles with each step

    // The column.
    output wire                issue,      // it goes to the lanes on this cycle
    output reg                 on_x,       // it is a column of x, not of h
    output reg  [COLUMN_W-1:0] address,    // of its value
    output reg  [         2:0] new_sum,    // lane k starts a new sum with it, if bit k mod 3 is set
    output wire                save_hn,    // it is issued, and is a GRU's last column of h
    output wire                group_end,  // it is issued, and is the group's last
    output wire [  LANE_W-1:0] last_lane   // the last lane that holds one of the group's rows
);

  // A unit has at most four rows, and a count of rows has a sign.
  localparam integer ROW_W = (COLUMN_W + 2 > LANE_W ? COLUMN_W + 2 : LANE_W) + 1;
  localparam integer LAST_LANE = PARALLEL - 1;
  localparam [COLUMN_W-1:0] ONE = 1;

  reg [1:0] fetching;  // one-hot: the two cycles in which the layer's record is read and decoded
  reg running;         // the pass has columns to issue
  reg repeats_layer;   // the previous pass was of this same layer, so it is still writing this pass's h

  // ---- The layer's record, decoded into registers to keep it off the critical path ----

  reg recurrent;
  reg is_gru;
  reg one_input;
  reg one_unit;
  reg [COLUMN_W+1:0] last_row;  // the layer's rows, less one

  wire [COLUMN_W+1:0] last_dense_row = {2'b00, last_unit};
  wire [COLUMN_W+1:0] last_lstm_row = {last_unit, 2'b11};                               // 4 * last_unit + 3
  wire [COLUMN_W+1:0] last_gru_row = {1'b0, last_unit, 1'b1} + last_dense_row + 1'b1;  // 3 * last_unit + 2

  always @(posedge clk) begin
    recurrent <= lstm | gru;
    is_gru    <= gru;
    one_input <= ~|last_input;
    one_unit  <= ~|last_unit;
    last_row  <= lstm ? last_lstm_row : gru ? last_gru_row : last_dense_row;
  end

  // ---- Whether the column may be issued ----

  reg first_group;
  reg needs_result;  // the column reads a result of the previous pass, which may not be written yet
  reg needs_chain;   // it moves sums into one of the lanes' chains, which must be empty
  reg result_ready;  // the next result of the previous pass is in the memory

  // The drain serves one pass at a time, so a first group also waits for the whole of the previous pass.
  wire chain_in_use = draining | (first_group & busy);
  wire waits_for_result = needs_result & busy & ~result_ready;
  wire waits_for_chain = needs_chain & chain_in_use;
  wire stalled = waits_for_result | waits_for_chain;

  // Only a first group needs results, and its chain is free only once they are all written. So a column
  // that finds its chain free cannot be waiting for a result, and that test is left out.
  wire fills_chain = running & needs_chain & ~chain_in_use;

  assign issue     = running & ~stalled;
  assign save_hn   = fills_chain & ~on_x;
  assign group_end = fills_chain & on_x;

  // ---- The previous pass's results that are written and not yet read ----

  localparam [COLUMN_W:0] LOW_TWO_BITS = 3;

  // A read is counted one cycle late, which keeps `issue` off the adder.
  reg [COLUMN_W:0] unread;
  reg just_read;

  wire wants_result = running & needs_result & ~needs_chain;  // no other column reads one while the drain is busy

  // unread - just_read >= 2, with no carry chain: a result remains even if this cycle reads one.
  wire four_unread = |(unread & ~LOW_TWO_BITS);
  wire spare_result = four_unread | (unread[1] & (unread[0] | ~just_read));

  // +1, 0 or -1, so that one adder counts both ways.
  wire [COLUMN_W:0] unread_change = {{COLUMN_W{just_read & ~result_written}}, just_read ^ result_written};

  always @(posedge clk) begin
    just_read    <= busy & wants_result & result_ready;
    unread       <= busy ? unread + unread_change : {(COLUMN_W + 1) {1'b0}};
    result_ready <= busy & (result_written | spare_result | (result_ready & ~wants_result));
  end

  // ---- Columns. A segment is a group's columns of h, or its columns of x ----

  reg [COLUMN_W-1:0] x_base;        // the address of the layer's first input
  reg [COLUMN_W-1:0] h_base;        // and of its first result
  reg [COLUMN_W-1:0] columns_left;  // in the segment, after this one
  reg segment_end;                  // this is the segment's last column
  reg [2:0] n_lanes;                // lane k holds a GRU's n row, if bit k mod 3 is set

  // Before a pass runs, these registers load its first column on every cycle.
  wire new_segment = ~running | segment_end;
  wire new_group = ~running | (segment_end & on_x);

  // The segment that comes next.
  wire x_is_next = ~recurrent | (running & ~on_x);
  wire [COLUMN_W-1:0] segment_base = x_is_next ? x_base : h_base;
  wire [COLUMN_W-1:0] segment_last = x_is_next ? last_input : last_unit;
  wire segment_of_one = x_is_next ? one_input : one_unit;

  // The column that comes next. `next_on_x` is written as gates so that it claims no clock enable of its own.
  wire next_on_x = (new_segment & x_is_next) | (~new_segment & on_x);
  wire next_segment_end = new_segment ? segment_of_one : columns_left == ONE;
  wire next_first_group = ~running | (first_group & ~(segment_end & on_x));
  wire next_from_previous_pass = next_on_x ? ~first_layer : repeats_layer;

  // A GRU's rows are r, z, n in turn. Where x begins, r and z go on summing, and n starts a new sum.
  wire [2:0] new_xn_sum = {3{segment_end & is_gru}} & n_lanes;

  always @(posedge clk)
    if (!stalled || !running) begin
      on_x         <= next_on_x;
      segment_end  <= next_segment_end;
      first_group  <= next_first_group;
      needs_result <= next_first_group & next_from_previous_pass;
      needs_chain  <= next_segment_end & (next_on_x | is_gru);
      address      <= new_segment ? segment_base : address + 1'b1;
      columns_left <= new_segment ? segment_last : columns_left - 1'b1;
      new_sum      <= {3{new_group}} | new_xn_sum;
    end

  // ---- Groups. Two groups end at least two cycles apart, so these registers may follow one cycle late ----

  localparam [2:0] FIRST_N_LANES = 3'b100;  // rows 2, 5, 8 and so on

  reg group_ended;
  reg [ROW_W-1:0] later_rows;  // the rows after this group, less one: negative in the last group

  wire last_group = later_rows[ROW_W-1];
  wire [ROW_W-1:0] rows_from_next_group = running ? later_rows : {{(ROW_W - COLUMN_W - 2) {1'b0}}, last_row};

  // The next group starts PARALLEL rows on, which rotates the pattern of n rows.
  wire [2:0] rotated_n_lanes = {n_lanes[(PARALLEL+2)%3], n_lanes[(PARALLEL+1)%3], n_lanes[PARALLEL%3]};

  assign last_lane = last_group ? later_rows[LANE_W-1:0] + PARALLEL[LANE_W-1:0] : LAST_LANE[LANE_W-1:0];

  always @(posedge clk) begin
    group_ended <= group_end;
    if (group_ended || !running) begin
      later_rows <= rows_from_next_group - PARALLEL[ROW_W-1:0];
      n_lanes    <= running ? rotated_n_lanes : FIRST_N_LANES;
    end
  end

  // ---- Passes ----

  wire pass_start = waiting & (step_present | ~first_layer);
  wire pass_end = group_end & last_group;

  // h_base + last_unit + 1. Subtracting the complement takes one adder and not two.
  wire [COLUMN_W-1:0] next_h_base = h_base - ~last_unit;

  always @(posedge clk) begin
    pass_done <= pass_end;
    fetching  <= {fetching[0], pass_done};
    waiting   <= fetching[1] | (waiting & ~pass_start);
    running   <= pass_start | (running & ~pass_end);

    ends_step <= last_layer | (last_per_step & ~last_step);
    bank      <= ~stop & (bank ^ (pass_done & ends_step));
    if (waiting && first_layer) last_step <= step_is_last;

    if (pass_done) begin
      first_layer   <= ends_step;
      repeats_layer <= ends_step & first_layer;
      x_base        <= ends_step ? {COLUMN_W{1'b0}} : h_base;
      h_base        <= ends_step ? {COLUMN_W{1'b0}} : next_h_base;
      if (ends_step) first_step <= last_step;
    end

    if (stop) begin
      pass_done     <= 1'b0;
      fetching      <= 2'b01;
      waiting       <= 1'b0;
      running       <= 1'b0;
      first_layer   <= 1'b1;
      first_step    <= 1'b1;
      repeats_layer <= 1'b0;
      x_base        <= {COLUMN_W{1'b0}};
      h_base        <= {COLUMN_W{1'b0}};
    end
  end

endmodule

`default_nettype wire
