// The rules of sqnl_engine's streams and memories. A rule's output is high on a clock that breaks it.
//
// Only one thing is assumed: that the first clock is a reset. The engine here may accept any bytes at all
// as an image, and its results are any values, so the rules hold for every model and every input.
// eda/engine_netlist.py makes that netlist. It gives it a port for each escaped name below: the wire
// whose path ends so, widened with zeros, or zero if the engine is built without that part.

`default_nettype none

module sqnl_engine_proof #(
    parameter integer R = 8, PARALLEL = 4, LSTM = 1, GRU = 0, CURVES = 0,
    parameter integer VERDICT = 5,  // clocks from an image's last beat to `loaded` or `error`
    parameter integer STAGES  = 8,  // of the longest pipeline
    parameter integer ROW_W       = 7   // width of the walker's signed count of rows
) (
    input wire clk,
    input wire any_reset,
    input wire watch,  // follow this result through the queue

    input wire x_valid, x_last, y_ready, load_valid, load_last,
    input wire [(R+7)/8*8-1:0] x,
    input wire [7:0] load_byte,

    output wire address_stays_in_its_memory,

    output wire rule_gives_nothing_in_reset,
    output wire rule_takes_nothing_in_reset, rule_takes_inputs_only_with_a_model, rule_reads_only_a_whole_step,
    output wire rule_loads_only_between_sequences, rule_takes_a_whole_image, rule_judges_each_image,
    output wire rule_computes_only_with_a_model, rule_has_a_place_for_each_output,
    output wire rule_holds_an_output_until_it_is_taken, rule_gives_only_what_was_computed,
    output wire rule_keeps_order_and_value, rule_shows_an_output_in_two_clocks,

    // What makes the rules inductive. These are proved with them, never assumed.
    output wire helper_loader, helper_walker, helper_idle, helper_rows, helper_sums, helper_queue,

    output wire cover_all  // must be broken: it shows that the rules have something to judge
);

  localparam integer QUEUE_W = 5, TDATA_W = (R + 7) / 8 * 8;  // widths of the queue's address, and of tdata
  localparam integer COUNT_W = ROW_W + 3;  // of a count that cannot wrap

  reg started = 1'b0;
  wire rst = any_reset | ~started;

  wire x_ready, y_valid, y_last, load_ready, loaded, error, in_range;
  wire [TDATA_W-1:0] y;
  wire load_active, byte_valid, rewind, model_ready, last_beat, in_sequence, no_input, step_present;
  wire waiting, running, pass_done, group_ended, first_layer, first_group;
  wire segment_end, on_x, needs_chain, needs_result, lstm, gru;
  wire busy, draining, pop, to_output, recurrent, is_gru, last_result, computed, linear_valid, start_lstm, start_gru;
  wire write;
  wire [VERDICT-2:0] after_last;
  wire [1:0] fetching, sum_index, gathered, was_idle;
  wire [3:0] kind;
  wire [7:0] popped, strobes;
  wire [STAGES-1:0] in_lstm, in_gru, in_curve;
  wire signed [ROW_W-1:0] later_rows;
  wire [COUNT_W-1:0] last_unit, later_lanes, later_results;
  wire [R:0] result, word;
  wire [QUEUE_W:0] reserved, tail, head, next_head;
  wire [QUEUE_W-1:0] slot;

  sqnl_engine engine (
      .aclk(clk), .aresetn(~rst),
      .s_axis_tvalid(x_valid), .s_axis_tready(x_ready), .s_axis_tdata(x), .s_axis_tlast(x_last),
      .m_axis_tvalid(y_valid), .m_axis_tready(y_ready), .m_axis_tdata(y), .m_axis_tlast(y_last),
      .s_load_tvalid(load_valid), .s_load_tready(load_ready), .s_load_tdata(load_byte), .s_load_tlast(load_last),
      .loaded(loaded), .error(error), .in_range(in_range), .slot(slot), .word(word),

      .\loader.loading (load_active), .\loader.byte_valid (byte_valid), .\loader.rewind (rewind),
      .\loader.after_last (after_last), .\layer_store.strobes (strobes),

      .\core.model_ready (model_ready), .\core.popped (popped), .\core.was_idle (was_idle),

      .\inputs.last_beat (last_beat), .\inputs.in_sequence (in_sequence), .\inputs.empty (no_input),
      .\inputs.step_present (step_present),

      .\walker.fetching (fetching), .\walker.waiting (waiting), .\walker.running (running),
      .\walker.pass_done (pass_done), .\walker.group_ended (group_ended), .\walker.later_rows (later_rows),
      .\walker.first_layer (first_layer), .\walker.first_group (first_group), .\walker.segment_end (segment_end),
      .\walker.on_x (on_x), .\walker.needs_chain (needs_chain), .\walker.needs_result (needs_result),
      .\walker.last_unit (last_unit), .\walker.lstm (lstm), .\walker.gru (gru),

      .\drain.busy (busy), .\drain.draining (draining), .\drain.pop (pop), .\drain.later_lanes (later_lanes),
      .\drain.sum_index (sum_index), .\drain.to_output (to_output), .\drain.recurrent (recurrent),
      .\drain.is_gru (is_gru), .\drain.later_results (later_results), .\drain.last_result (last_result),

      .\units.kind (kind), .\units.linear_valid (linear_valid), .\units.out_valid (computed),
      .\cells.gathered (gathered), .\cells.start_lstm (start_lstm), .\cells.start_gru (start_gru),
      .\g_lstm.*.control.full (in_lstm), .\g_gru.*.control.full (in_gru), .\curves.control.full (in_curve),

      .\outputs.write (write), .\outputs.write_data (result),
      .\outputs.reserved (reserved), .\outputs.tail (tail), .\outputs.head (head), .\outputs.next_head (next_head)
  );

  wire taken = x_valid & x_ready, given = y_valid & y_ready, image_end = load_valid & load_ready & load_last;

  assign address_stays_in_its_memory = started & ~in_range;

  // ---- The two inputs ----

  reg [VERDICT-1:0] judging;
  reg sequence_open, loading;

  always @(posedge clk) begin
    started <= 1'b1;
    judging <= {judging, image_end};
    loading <= load_ready & ~image_end;
    if (taken) sequence_open <= ~(last_beat & x_last);
    if (rst) {judging, sequence_open, loading} <= 0;
  end

  assign rule_takes_nothing_in_reset         = rst & (x_ready | load_ready);
  assign rule_takes_inputs_only_with_a_model = x_ready & (~loaded | error | load_ready);
  assign rule_reads_only_a_whole_step        = started & (running | pass_done) & first_layer & ~step_present;
  assign rule_loads_only_between_sequences   = load_ready & (sequence_open | ~no_input | busy);
  assign rule_takes_a_whole_image            = ~rst & loading & ~load_ready;
  assign rule_judges_each_image              = started & judging[VERDICT-1] & loaded == error;
  assign rule_computes_only_with_a_model     = started & computed & ~loaded;

  function [5:0] ones(input [STAGES-1:0] bits);
    integer k;
    begin
      ones = 0;
      for (k = 0; k < STAGES; k = k + 1) ones = ones + bits[k];
    end
  endfunction

  assign helper_loader = started & ~(
      after_last == judging[VERDICT-2:0] && (rst || ones({load_ready, after_last}) == load_active)
      && (load_active || !byte_valid && !rewind && strobes == 0) && !(loaded && (load_active || error)));

  assign helper_walker = started & ~(
      ones({pass_done, fetching, waiting, running}) == 1 && sequence_open == in_sequence
      && (model_ready && loaded || !running && !pass_done && !busy && no_input && first_layer)
      && (!running || !needs_result || first_group) && (!running || !on_x || needs_chain == segment_end));

  // ---- A pass: each row is closed, leaves the lanes and becomes its part of a result, once ----

  reg [COUNT_W-1:0] in_flight;  // units whose last sum has left, and whose result is not written

  always @(posedge clk) in_flight <= rst ? 0 : in_flight + (pop && (!recurrent || sum_index == 3)) - computed;

  function [COUNT_W-1:0] rows(input [COUNT_W-1:0] units, input four, input three);
    rows = three ? units + (units << 1) : four ? units << 2 : units;
  endfunction

  wire an_lstm = LSTM && kind == 2, a_gru = GRU && kind == 3, a_curve = CURVES != 0 && kind[3], a_line = kind < 2;
  wire [COUNT_W-1:0] in_walker = $signed(later_rows) + 1 + (group_ended ? 0 : PARALLEL);
  wire [COUNT_W-1:0] unclosed = running && !first_group ? in_walker : 0;
  wire [COUNT_W-1:0] units_left = later_results + 1 - in_flight;
  wire [1:0] sums_begun = recurrent ? sum_index : 0, rows_begun = is_gru && sum_index == 3 ? 2 : sums_begun;
  wire [1:0] in_hand = recurrent && was_idle == 0 ? gathered : 0;
  wire entering = LSTM && start_lstm || GRU && start_gru;
  wire [5:0] in_units = ones(in_lstm | in_gru | in_curve) + entering + linear_valid + computed;  // only one is in use

  assign helper_idle = started & ~(
      busy || !draining && in_flight == 0 && popped == 0 && in_units == 0 && unclosed == 0);

  assign helper_rows = started & ~(
      (!running || $signed(in_walker) > 0
          && (!first_group || !group_ended && in_walker == rows(last_unit + 1, lstm, gru)))
      && (!group_ended || draining || !running)
      && (!busy || in_flight <= later_results + 1 && last_result == (later_results == 0)
          && rows(units_left, recurrent, is_gru) == rows_begun + (draining ? later_lanes + 1 : 0) + unclosed));

  // A layer of a kind that the engine lacks gives no result. The loader refuses such an image, but this one may not.
  assign helper_sums = started & busy & ~(
      recurrent == (an_lstm || a_gru) && is_gru == a_gru
      && (an_lstm || in_lstm == 0 && !(LSTM && start_lstm)) && (a_gru || in_gru == 0 && !(GRU && start_gru))
      && (a_curve || in_curve == 0) && (a_line || !linear_valid)
      && (recurrent ? {in_flight, sums_begun} == {{COUNT_W{1'b0}}, in_units, in_hand} + ones(popped)
          : a_curve || a_line ? in_flight == in_units + ones(popped) : !computed));

  // ---- The output ----

  reg [QUEUE_W+1:0] queued, ahead;  // written and not taken; of those, before the watched one
  reg [R:0] watched;
  reg [TDATA_W:0] shown;
  reg watching, stalled, due;

  always @(posedge clk) begin
    queued  <= queued + write - given;
    due     <= queued != given;
    stalled <= y_valid & ~y_ready;
    shown   <= {y_last, y};
    if (watching) {watching, ahead} <= {~(given & ahead == 0), ahead - given};
    else {watching, ahead, watched} <= {watch & write, queued - given, result};
    if (rst) {queued, due, stalled, watching} <= 0;
  end

  wire [TDATA_W-1:0] padded = $signed(watched[R-1:0]);
  wire [QUEUE_W:0] filled = tail - head, next = head + 1'b1;

  assign slot = head + ahead;

  assign rule_gives_nothing_in_reset            = rst & y_valid;
  assign rule_has_a_place_for_each_output       = started & write & queued >= 1 << QUEUE_W;
  assign rule_holds_an_output_until_it_is_taken = ~rst & stalled & (~y_valid | {y_last, y} != shown);
  assign rule_gives_only_what_was_computed      = started & y_valid & queued == 0;
  assign rule_keeps_order_and_value = started & watching & ahead == 0 & y_valid & {y_last, y} != {watched[R], padded};
  assign rule_shows_an_output_in_two_clocks     = ~rst & due & ~y_valid;

  assign helper_queue = started & ~(
      reserved <= 1 << QUEUE_W && queued == filled && reserved == queued + (to_output ? in_flight : 0)
      && next_head == next && (!watching || ahead < queued && word == watched));

  // ---- An error, then a model, a sequence's last output, and a load while that output waits ----

  reg refused, reloading;

  always @(posedge clk) begin
    refused   <= started & (refused | error);
    reloading <= started & (reloading | refused & load_ready & stalled);
  end

  assign cover_all = started & reloading & given & y_last;

endmodule

`default_nettype wire
