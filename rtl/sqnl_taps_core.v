// The core of sqnl_engine for images of version 2, in which each layer reads a list of taps.
//
//   table ─► sequencer ─► reader ─► walker                 which layer, which tap, which column
//                                     │
//   input ─────────────────────────► values ─► lanes ─► scale ─► units ─┬─► output
//                                     ▲          ▲        ▲             │
//                                     │       weights    rows           │
//                                     └─────────────────────────────────┘
//
// Every layer, and the input, keeps its latest results in a ring in `values`. From the lanes on, the
// datapath and its drain are those of version 1. docs/taps.md is the specification.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_taps_core #(
    // All as in sqnl_engine.
    parameter integer R         = 8,
    parameter integer WW        = 8,
    parameter integer CW        = 10,
    parameter integer TANH      = 0,
    parameter integer N         = 8,
    parameter integer PARALLEL  = 4,
    parameter integer LSTM      = 1,
    parameter integer GRU       = 0,
    parameter integer CURVES    = 0,
    parameter integer MAXIMUM   = 0,
    parameter integer PRODUCT   = 0,
    parameter integer INPUTS    = 8,
    parameter integer UNITS     = 16,
    parameter integer VALUES    = 64,
    parameter integer LAYERS    = 32,
    parameter integer ROWS      = 64,
    parameter integer WORDS     = 256,
    parameter integer SPRAM     = 0,
    parameter integer ICE40_DSP = 0,
    parameter LAYERS_FILE  = "",
    parameter ROWS_FILE    = "",
    parameter WEIGHTS_FILE = ""
) (
    input wire clk,
    input wire rst,

    // The loader's side.
    input  wire       loaded,
    input  wire       load_request,  // an image is waiting, so no new sequence may start
    output wire       idle,          // a load may begin
    input  wire       load_rewind,
    input  wire       write_layers,
    input  wire       write_rows,
    input  wire       write_weights,
    input  wire [7:0] write_data,

    input  wire         in_valid,
    output wire         in_ready,
    input  wire [R-1:0] in_x,
    input  wire         in_last,

    output wire         out_valid,
    input  wire         out_ready,
    output wire [R-1:0] out_y,
    output wire         out_last
);

  // Widths of addresses.
  localparam integer RECORD_W = $clog2(LAYERS);
  localparam integer VALUE_W = $clog2(VALUES);
  localparam integer STATE_W = UNITS > 1 ? $clog2(UNITS) : 1;
  localparam integer LANE_W = PARALLEL > 1 ? $clog2(PARALLEL) : 1;

  // Widths of numbers. A product is at most 2^(R+WW-2) in size, and no row has more than INPUTS of them.
  // The lanes need a sum to be wider than a product, so they are told of at least two.
  localparam integer BIAS_W = R + WW + 4;
  localparam integer SHIFT_W = $clog2(WW + 8);
  localparam integer SUM_W = R + WW - 1 + $clog2(INPUTS > 1 ? INPUTS + 1 : 3);

  localparam [3:0] KIND_LINEAR = 4'd0;
  localparam [3:0] KIND_LSTM = 4'd2;
  localparam [3:0] KIND_GRU = 4'd3;
  localparam [3:0] KIND_STATE = 4'd4;

  wire stop = rst | ~loaded;
  wire rewind = rst | load_rewind;

  // ---- The schedule. The ports of each module describe these wires ----

  wire [47:0] record;
  wire entry_next, entry_jump, tap_next, tap_jump;
  wire [RECORD_W-1:0] entry, entry_jump_address, tap_jump_address, source;
  wire [3:0] kind, product_shift;
  wire [4:0] result_shift;
  wire elementwise, multiplies;
  wire [VALUE_W-1:0] last_unit, slot, source_head;
  wire [23:0] rows_base, weights_base;
  wire [STATE_W-1:0] states_base;
  wire start_pass, fills, gives_outputs, last_step, pass_begins, pass_done;
  wire receiving, input_taken, step_taken, in_sequence;

  sqnl_taps_sequencer #(.LAYERS(LAYERS), .RECORD_W(RECORD_W), .VALUE_W(VALUE_W), .STATE_W(STATE_W)) sequencer (
      .clk(clk), .stop(stop),
      .record(record), .next_record(entry_next), .jump(entry_jump), .jump_address(entry_jump_address),
      .entry(entry), .kind(kind), .elementwise(elementwise), .multiplies(multiplies),
      .product_shift(product_shift), .result_shift(result_shift), .last_unit(last_unit), .slot(slot),
      .rows_base(rows_base), .weights_base(weights_base), .states_base(states_base),
      .start_pass(start_pass), .fills(fills), .to_output(gives_outputs), .last_step(last_step),
      .pass_done(pass_done),
      .receiving(receiving), .input_taken(input_taken), .step_taken(step_taken), .input_last(in_last),
      .in_sequence(in_sequence),
      .source(source), .source_head(source_head)
  );

  // A fill is a linear layer whose sums are zero, so that its results are its biases.
  wire [3:0] pass_kind = fills && kind != KIND_STATE ? KIND_LINEAR : kind;
  wire four_rows = (LSTM == 1 && pass_kind == KIND_LSTM) || (GRU == 1 && pass_kind == KIND_GRU);

  wire tap_valid, tap_taken, tap_rectified, tap_starts_term, tap_ends_term, tap_is_last, tap_last_group;
  wire [VALUE_W-1:0] tap_address, tap_last_column;
  wire [LANE_W-1:0] tap_last_lane;

  sqnl_taps_reader #(.PARALLEL(PARALLEL), .LANE_W(LANE_W), .RECORD_W(RECORD_W), .VALUE_W(VALUE_W)) reader (
      .clk(clk), .stop(stop),
      .start_pass(start_pass), .entry(entry), .last_unit(last_unit),
      .four_rows(four_rows), .elementwise(elementwise), .fills(fills),
      .record(record), .next_record(tap_next), .jump(tap_jump), .jump_address(tap_jump_address),
      .source(source), .source_head(source_head),
      .tap_valid(tap_valid), .tap_taken(tap_taken), .first_address(tap_address), .last_column(tap_last_column),
      .rectified(tap_rectified), .starts_term(tap_starts_term), .ends_term(tap_ends_term),
      .last_tap(tap_is_last), .last_group(tap_last_group), .last_lane(tap_last_lane)
  );

  wire issue, rectified, starts_term, add, new_sum, word_done, group_end;
  wire [VALUE_W-1:0] read_address;
  wire [LANE_W-1:0] lane, last_lane;
  wire busy, draining, pop, reserve, to_output, last_result;
  wire queue_has_room, result_written;

  sqnl_taps_walker #(.LANE_W(LANE_W), .VALUE_W(VALUE_W)) walker (
      .clk(clk), .stop(stop),
      .start_pass(start_pass), .elementwise(elementwise), .busy(busy), .draining(draining),
      .tap_valid(tap_valid), .tap_taken(tap_taken), .tap_address(tap_address), .tap_last_column(tap_last_column),
      .tap_rectified(tap_rectified), .tap_starts_term(tap_starts_term), .tap_ends_term(tap_ends_term),
      .tap_is_last(tap_is_last), .tap_last_group(tap_last_group), .tap_last_lane(tap_last_lane),
      .pass_begins(pass_begins), .pass_done(pass_done),
      .issue(issue), .address(read_address), .lane(lane), .rectified(rectified), .starts_term(starts_term),
      .add(add), .new_sum(new_sum), .word_done(word_done), .group_end(group_end), .last_lane(last_lane)
  );

  // What the datapath needs to know of the drain's pass.
  localparam integer SETTINGS_W = 4 + 5 + 2;

  wire [3:0] drain_kind;
  wire [4:0] drain_result_shift;
  wire drain_fills, drain_last_step, unused_pop_hn;

  // A GRU has a lane for each of its four sums here, so to the drain it is an LSTM.
  sqnl_engine_drain #(.COLUMN_W(VALUE_W), .LANE_W(LANE_W), .SETTINGS_W(SETTINGS_W)) drain (
      .clk(clk), .rst(stop),
      .last_unit(last_unit), .lstm(four_rows), .gru(1'b0), .in_to_output(gives_outputs),
      .in_settings({pass_kind, result_shift, fills, last_step}),
      .group_end(group_end), .last_lane(last_lane),
      .queue_has_room(queue_has_room), .result_written(result_written),
      .busy(busy), .draining(draining), .pop(pop), .pop_hn(unused_pop_hn), .reserve(reserve), .to_output(to_output),
      .settings({drain_kind, drain_result_shift, drain_fills, drain_last_step}), .last_result(last_result)
  );

  // A load may cut short the fills that are written before a sequence.
  assign idle = ~in_sequence & ~(busy & to_output);

  // Cycles from a column's `issue`, and from a sum's `pop`. A memory moves on one cycle before its word is used.
  localparam integer ISSUE_TO_NEXT_WORD = 4;
  localparam integer POP_TO_NEXT_ROW = 6;
  localparam integer POP_TO_NETSUM = 11;

  reg [ISSUE_TO_NEXT_WORD:1] words_done;  // bit k: `word_done` was high k cycles ago
  reg [POP_TO_NETSUM:1] popped;           // likewise
  reg began;                              // the pass began on the previous cycle
  reg [2:1] was_idle;                     // bit k: the drain was idle k cycles ago

  always @(posedge clk) begin
    words_done <= stop ? {ISSUE_TO_NEXT_WORD{1'b0}} : {words_done[ISSUE_TO_NEXT_WORD-1:1], word_done};
    popped     <= stop ? {POP_TO_NETSUM{1'b0}} : {popped[POP_TO_NETSUM-1:1], pop};
    began      <= ~stop & pass_begins;
    was_idle   <= {was_idle[1], ~busy};
  end

  // ---- The model ----

  wire [PARALLEL*WW-1:0] weights;
  wire [SHIFT_W+BIAS_W-1:0] row;
  reg [BIAS_W-1:0] bias;
  reg [SHIFT_W-1:0] shift;

  // With no model the sequencer rests at the start of a fetch, and must leave the table's address to the loader.
  wire next_record = loaded & (entry_next | tap_next);
  wire [RECORD_W-1:0] record_target = entry_jump ? entry_jump_address : tap_jump_address;

  localparam integer STAMP_W = LAYERS_FILE != "" ? 96 : 0;  // sqnl_engine_file_check reads the stamp

  sqnl_engine_store #(.W(48), .DEPTH(LAYERS), .FILE(LAYERS_FILE), .STAMP_W(STAMP_W)) layer_store (
      .clk(clk), .rewind(rewind), .write(write_layers), .write_data(write_data), .next(next_record),
      .jump(entry_jump | tap_jump), .target({{(24 - RECORD_W) {1'b0}}, record_target}), .word(record)
  );
  sqnl_engine_store #(.W(SHIFT_W + BIAS_W), .DEPTH(ROWS), .FILE(ROWS_FILE)) row_store (
      .clk(clk), .rewind(rewind), .write(write_rows), .write_data(write_data), .next(popped[POP_TO_NEXT_ROW]),
      .jump(began), .target(rows_base), .word(row)
  );
  sqnl_engine_store #(.W(PARALLEL * WW), .DEPTH(WORDS), .SPRAM(SPRAM), .FILE(WEIGHTS_FILE)) weight_store (
      .clk(clk), .rewind(rewind), .write(write_weights), .write_data(write_data),
      .next(words_done[ISSUE_TO_NEXT_WORD]), .jump(began), .target(weights_base), .word(weights)
  );

  // A block RAM is too far from the adder to feed it in the same cycle.
  always @(posedge clk) begin
    bias  <= row[0+:BIAS_W];
    shift <= row[BIAS_W+:SHIFT_W];
  end

  // ---- The values. Inputs are taken only while the drain is idle, so they share its write port ----

  wire [R-1:0] result, value;
  reg [VALUE_W-1:0] input_count;  // taken so far in this step
  reg step_begun;                 // that count is not zero
  reg input_arrived;
  reg [R-1:0] input_value;
  reg [VALUE_W-1:0] write_address;
  reg [STATE_W-1:0] state_address;

  wire awaits_step = receiving & ~busy & ~step_begun;
  wire write = input_arrived | (result_written & (drain_kind != KIND_STATE));

  assign in_ready    = receiving & ~busy & (in_sequence | ~load_request);
  assign input_taken = in_valid & in_ready;
  assign step_taken  = input_taken & (input_count == last_unit);

  always @(posedge clk) begin
    if (!receiving) input_count <= {VALUE_W{1'b0}};
    else if (input_taken) input_count <= input_count + 1'b1;
    step_begun    <= receiving & (step_begun | input_taken);
    input_arrived <= ~stop & input_taken;
    input_value   <= in_x;

    if (began || awaits_step) write_address <= slot;
    else if (write) write_address <= write_address + 1'b1;

    if (began) state_address <= states_base;
    else if (result_written) state_address <= state_address + 1'b1;
  end

  sqnl_memory #(.W(R), .DEPTH(VALUES), .A(VALUE_W)) values (
      .clk(clk),
      .write(write), .write_address(write_address), .write_data(input_arrived ? input_value : result),
      .read_address(read_address), .read_data(value)
  );

  // ---- The datapath ----

  wire [SUM_W-1:0] sum;
  wire [CW:0] netsum;  // the pre-activation

  sqnl_taps_lanes #(
      .R(R), .WW(WW), .SUM_W(SUM_W), .PARALLEL(PARALLEL), .LANE_W(LANE_W),
      .MAXIMUM(MAXIMUM), .PRODUCT(PRODUCT), .ICE40_DSP(ICE40_DSP)
  ) lanes (
      .clk(clk),
      .pass_begins(began), .elementwise(elementwise), .multiplies(multiplies), .product_shift(product_shift),
      .issue(issue), .lane(lane), .rectified(rectified), .starts_term(starts_term),
      .add(add), .new_sum(new_sum), .group_end(group_end),
      .value(value), .weights(weights), .pop(pop), .sum(sum)
  );
  sqnl_engine_scale #(.SUM_W(SUM_W), .BIAS_W(BIAS_W), .SHIFT_W(SHIFT_W), .CW(CW)) scale (
      .clk(clk), .sum(drain_fills ? {SUM_W{1'b0}} : sum), .bias(bias), .shift(shift), .netsum(netsum)
  );
  sqnl_engine_units #(
      .R(R), .N(N), .CW(CW), .TANH(TANH), .LSTM(LSTM), .GRU(GRU), .CURVES(CURVES), .UNIT_W(STATE_W), .PRESET(1)
  ) units (
      .clk(clk), .rst(stop),
      .kind(drain_kind), .result_shift(drain_result_shift), .first_step(1'b0),
      .new_pass(was_idle[2]),  // by then `state_address` is that of the new pass's first unit
      .result_address(state_address),
      .in_valid(popped[POP_TO_NETSUM]), .in_netsum(netsum),
      .out_valid(result_written), .out_y(result)
  );
  sqnl_engine_output #(.W(R + 1)) outputs (
      .clk(clk), .rst(rst),
      .has_room(queue_has_room), .reserve(reserve),
      .write(result_written & to_output), .write_data({drain_last_step & last_result, result}),
      .out_valid(out_valid), .out_ready(out_ready), .out_data({out_last, out_y})
  );

endmodule

`default_nettype wire
