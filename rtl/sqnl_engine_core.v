// sqnl_engine without its loader and its parameter checks: the memories, the schedule and the datapath.
//
//   input ─► values ─► lanes ─► scale ─► units ─┬─► output
//              ▲         ▲        ▲             │
//              │      weights    rows           │
//              └────────────────────────────────┘
//
// A pass is one layer on one step. The walker decides which column enters the lanes and when, and the drain
// which sum leaves them. The walker may be one pass ahead of the drain.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_core #(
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
    parameter integer INPUTS    = 8,
    parameter integer UNITS     = 16,
    parameter integer LAYERS    = 4,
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

  // Widths of indices.
  localparam integer INPUT_W = INPUTS > 1 ? $clog2(INPUTS) : 1;
  localparam integer UNIT_W = UNITS > 1 ? $clog2(UNITS) : 1;
  localparam integer COLUMN_W = INPUT_W > UNIT_W ? INPUT_W : UNIT_W;
  localparam integer LANE_W = PARALLEL > 1 ? $clog2(PARALLEL) : 1;

  // Widths of numbers. A product is at most 2^(R+WW-2) in size, and no row has more than INPUTS + UNITS of them.
  localparam integer BIAS_W = R + WW + 4;
  localparam integer SHIFT_W = $clog2(WW + 8);
  localparam integer SUM_W = R + WW - 1 + $clog2(INPUTS + UNITS + 1);

  wire stop = rst | ~loaded;
  wire rewind = rst | load_rewind;

  // ---- The record of the walker's layer ----

  localparam integer RECORD_W = 48;
  localparam [3:0] KIND_LSTM = 4'd2;
  localparam [3:0] KIND_GRU = 4'd3;

  wire [RECORD_W-1:0] layer;
  wire [COLUMN_W-1:0] last_input = layer[0+:COLUMN_W];
  wire [COLUMN_W-1:0] last_unit = layer[16+:COLUMN_W];
  wire [3:0] kind = layer[35:32];
  wire last_per_step = layer[36];      // the later layers run only on a sequence's last step
  wire last_layer = layer[37];
  wire output_every_step = layer[38];  // and not only on a sequence's last
  wire [4:0] result_shift = layer[44:40];
  wire unused_fields = |layer;

  wire lstm = LSTM == 1 && kind == KIND_LSTM;
  wire gru = GRU == 1 && kind == KIND_GRU;

  // ---- The schedule. The ports of the walker and the drain describe these wires ----

  wire step_present, step_is_last;
  wire waiting, pass_done, ends_step, first_layer, first_step, last_step, bank;
  wire issue, on_x, save_hn, group_end;
  wire [COLUMN_W-1:0] address;
  wire [2:0] new_sum;
  wire [LANE_W-1:0] last_lane;
  wire busy, draining, pop, pop_hn, reserve, to_output, last_result;
  wire queue_has_room, result_written;

  sqnl_engine_walker #(.PARALLEL(PARALLEL), .COLUMN_W(COLUMN_W), .LANE_W(LANE_W)) walker (
      .clk(clk), .stop(stop),
      .last_input(last_input), .last_unit(last_unit), .lstm(lstm), .gru(gru),
      .last_per_step(last_per_step), .last_layer(last_layer),
      .step_present(step_present), .step_is_last(step_is_last),
      .busy(busy), .draining(draining), .result_written(result_written),
      .waiting(waiting), .pass_done(pass_done), .ends_step(ends_step),
      .first_layer(first_layer), .first_step(first_step), .last_step(last_step), .bank(bank),
      .issue(issue), .on_x(on_x), .address(address), .new_sum(new_sum),
      .save_hn(save_hn), .group_end(group_end), .last_lane(last_lane)
  );

  // What the datapath needs to know of the drain's pass.
  localparam integer SETTINGS_W = 4 + 5 + 3;

  wire [3:0] drain_kind;
  wire [4:0] drain_result_shift;
  wire drain_first_step, drain_last_step, drain_bank;

  wire gives_outputs = last_layer & (output_every_step | last_step);

  sqnl_engine_drain #(.COLUMN_W(COLUMN_W), .LANE_W(LANE_W), .SETTINGS_W(SETTINGS_W)) drain (
      .clk(clk), .rst(rst),
      .last_unit(last_unit), .lstm(lstm), .gru(gru), .in_to_output(gives_outputs),
      .in_settings({kind, result_shift, first_step, last_step, bank}),
      .group_end(group_end), .last_lane(last_lane),
      .queue_has_room(queue_has_room), .result_written(result_written),
      .busy(busy), .draining(draining), .pop(pop), .pop_hn(pop_hn), .reserve(reserve), .to_output(to_output),
      .settings({drain_kind, drain_result_shift, drain_first_step, drain_last_step, drain_bank}),
      .last_result(last_result)
  );

  // Cycles from a sum's `pop`. It leaves the lanes after five and meets its bias, which takes two to arrive.
  localparam integer POP_TO_NEXT_ROW = 3;
  localparam integer POP_TO_NETSUM = 8;

  reg model_ready;                     // the first layer's record has been fetched
  reg [INPUT_W-1:0] last_model_input;  // the first layer's `last_input`
  reg issued;                          // a column was issued on the previous cycle
  reg [POP_TO_NETSUM:1] popped;        // bit k: a sum was popped k cycles ago
  reg [2:1] was_idle;                  // bit k: the drain was idle k cycles ago
  reg new_step;                        // the drain is idle, and its next pass is the first layer's
  reg [UNIT_W-1:0] result_address;     // where the next result goes: the layers' units follow each other

  always @(posedge clk) begin
    model_ready <= ~stop & (model_ready | waiting);
    if (waiting && first_layer) last_model_input <= last_input[INPUT_W-1:0];

    issued   <= ~rst & issue;
    popped   <= rst ? {POP_TO_NETSUM{1'b0}} : {popped[POP_TO_NETSUM-1:1], pop};
    was_idle <= {was_idle[1], ~busy};

    new_step <= ~stop & ~busy & first_layer;
    if (result_written) result_address <= result_address + 1'b1;
    if (new_step) result_address <= {UNIT_W{1'b0}};
  end

  // ---- The model ----

  wire [PARALLEL*WW-1:0] weights;
  wire [SHIFT_W+BIAS_W-1:0] row;
  reg [BIAS_W-1:0] bias;
  reg [SHIFT_W-1:0] shift;

  localparam integer STAMP_W = LAYERS_FILE != "" ? 96 : 0;  // sqnl_engine_file_check reads the stamp

  wire step_issued = pass_done & ends_step;

  sqnl_engine_store #(.W(RECORD_W), .DEPTH(LAYERS), .FILE(LAYERS_FILE), .STAMP_W(STAMP_W)) layer_store (
      .clk(clk), .rewind(rewind | step_issued), .write(write_layers), .write_data(write_data),
      .next(pass_done), .jump(1'b0), .target(24'd0), .word(layer)
  );
  sqnl_engine_store #(.W(SHIFT_W + BIAS_W), .DEPTH(ROWS), .FILE(ROWS_FILE)) row_store (
      .clk(clk), .rewind(rewind | new_step), .write(write_rows), .write_data(write_data),
      .next(popped[POP_TO_NEXT_ROW]), .jump(1'b0), .target(24'd0), .word(row)
  );
  sqnl_engine_store #(.W(PARALLEL * WW), .DEPTH(WORDS), .SPRAM(SPRAM), .FILE(WEIGHTS_FILE)) weight_store (
      .clk(clk), .rewind(rewind | step_issued), .write(write_weights), .write_data(write_data),
      .next(issued), .jump(1'b0), .target(24'd0), .word(weights)
  );

  // A block RAM is too far from the adder to feed it in the same cycle.
  always @(posedge clk) begin
    bias  <= row[0+:BIAS_W];
    shift <= row[BIAS_W+:SHIFT_W];
  end

  // ---- The values: the inputs, and every layer's results of this step and of the previous one ----

  wire [R-1:0] input_value, layer_value, result;
  wire no_input;
  reg from_input;
  reg from_layer;
  reg [R-1:0] value;  // the column's, two cycles after `issue`

  wire read_bank = bank ^ ~on_x;  // x is of this step, and h of the previous one
  wire awaits_step = waiting & first_layer & ~busy;

  assign idle = ~model_ready | (no_input & awaits_step);

  sqnl_engine_input #(.R(R), .INPUT_W(INPUT_W)) inputs (
      .clk(clk), .rst(stop),
      .model_ready(model_ready), .last_input(last_model_input), .hold(load_request),
      .in_valid(in_valid), .in_ready(in_ready), .in_x(in_x), .in_last(in_last), .empty(no_input),
      .read_bank(bank), .step_present(step_present), .step_is_last(step_is_last),
      .step_done(pass_done & first_layer), .column(address[INPUT_W-1:0]), .x(input_value)
  );
  sqnl_memory #(.W(R), .DEPTH(2 << UNIT_W), .A(UNIT_W + 1)) values (
      .clk(clk),
      .write(result_written), .write_address({result_address, drain_bank}), .write_data(result),
      .read_address({address[UNIT_W-1:0], read_bank}), .read_data(layer_value)
  );

  // With neither source chosen the value is zero, which is the h of a sequence's first step.
  always @(posedge clk) begin
    from_input <= on_x & first_layer;
    from_layer <= on_x ? ~first_layer : ~first_step;
    value      <= ({R{from_input}} & input_value) | ({R{from_layer}} & layer_value);
  end

  // ---- The datapath ----

  wire [SUM_W-1:0] sum;
  wire [CW:0] netsum;  // the pre-activation

  sqnl_engine_lanes #(
      .R(R), .WW(WW), .SUM_W(SUM_W), .PARALLEL(PARALLEL), .GRU(GRU), .ICE40_DSP(ICE40_DSP)
  ) lanes (
      .clk(clk),
      .issue(issue), .new_sum(new_sum), .save_hn(save_hn), .group_end(group_end),
      .value(value), .weights(weights),
      .pop(pop), .pop_hn(pop_hn), .sum(sum)
  );
  sqnl_engine_scale #(.SUM_W(SUM_W), .BIAS_W(BIAS_W), .SHIFT_W(SHIFT_W), .CW(CW)) scale (
      .clk(clk), .sum(sum), .bias(bias), .shift(shift), .netsum(netsum)
  );
  sqnl_engine_units #(
      .R(R), .N(N), .CW(CW), .TANH(TANH), .LSTM(LSTM), .GRU(GRU), .CURVES(CURVES), .UNIT_W(UNIT_W)
  ) units (
      .clk(clk), .rst(rst),
      .kind(drain_kind), .result_shift(drain_result_shift), .first_step(drain_first_step),
      .new_pass(was_idle[2]),  // by then `result_address` is that of the new pass's first unit
      .result_address(result_address),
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
