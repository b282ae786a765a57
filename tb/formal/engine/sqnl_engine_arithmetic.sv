// The arithmetic of sqnl_engine, from a column's operands to a layer's result, against the model's equations.
//
// Each claim is about the last few cycles alone, and is proved from any state, with any inputs and any words in
// the memories. eda/engine_netlist.py makes the netlist from the whole engine, so every width and every
// connection is the real one. It has a port for each escaped name below: the wire whose path ends so. With
// `:free` the wire is cut, and its readers get any value, so that each claim sees only its own stage.

`default_nettype none

module sqnl_engine_arithmetic #(
    parameter integer R = 8, WW = 8, CW = 10, TANH = 0, PARALLEL = 4, LSTM = 1, GRU = 0, CURVES = 0,
    parameter integer COLUMNS   = 24,  // the most that a row can have
    parameter integer SUM_W     = 20,  // the width that the RTL gives a total
    parameter integer BIAS_W    = 20,  // these three are the model's
    parameter integer SHIFT_W   = 4,
    parameter integer MAX_SHIFT = 15
) (
    input wire clk
);

  localparam integer LANES = PARALLEL < 3 ? PARALLEL : 3;  // the lanes repeat in threes
  localparam integer GATE_W = R + TANH;

  wire issue, save_hn, group_end, pop_hn;
  wire [2:0] new_sum;
  wire [R-1:0] value;
  wire [PARALLEL*WW-1:0] weights;
  wire [SUM_W-1:0] totals[0:2];
  wire [SUM_W-1:0] lanes_sum, sum;
  wire [SHIFT_W+BIAS_W-1:0] row;

  wire rst, in_valid, out_valid, halve, start_lstm, start_gru, lstm_valid, gru_valid;
  wire [3:0] kind;
  wire [4:0] result_shift;
  wire [CW:0] scaled, netsum;
  wire [R-1:0] out_y;
  wire [R:0] n0, n2, n3, n4, n5, n6, n7, y0, y2, y3, y4, y5, y6, y7;
  wire [GATE_W-1:0] in_i, in_f, in_g, in_o, in_r, in_z;
  wire [CW-1:0] in_hn, in_xn;

  sqnl_engine engine (
      .aclk(clk),

      .\lanes.issue:free (issue), .\lanes.new_sum:free (new_sum), .\lanes.pop:free (), .\lanes.pop_hn:free (pop_hn),
      .\lanes.save_hn:free (save_hn), .\lanes.group_end:free (group_end),
      .\lanes.value:free (value), .\lanes.weights (weights),
      .\g_lane[0].total (totals[0]), .\g_lane[1].total (totals[1]), .\g_lane[2].total (totals[2]),

      .\scale.sum (lanes_sum), .\scale.sum:free (sum), .\row_store.word (row), .\units.in_netsum (scaled),

      .\units.rst (rst), .\units.kind:free (kind), .\units.result_shift:free (result_shift),
      .\units.in_valid:free (in_valid), .\units.in_netsum:free (netsum), .\units.new_pass:free (),
      .\units.out_valid (out_valid), .\units.out_y (out_y),

      .\g_curve[0].*.shaped.n (n0), .\g_curve[0].*.shaped.y (y0), .\g_curve[0].*.shaped.halve (halve),
      .\g_curve[2].*.shaped.n (n2), .\g_curve[2].*.shaped.y (y2),
      .\g_curve[3].*.shaped.n (n3), .\g_curve[3].*.shaped.y (y3),
      .\g_curve[4].*.shaped.n (n4), .\g_curve[4].*.shaped.y (y4),
      .\g_curve[5].*.shaped.n (n5), .\g_curve[5].*.shaped.y (y5),
      .\g_curve[6].*.shaped.n (n6), .\g_curve[6].*.shaped.y (y6),
      .\g_curve[7].*.shaped.n (n7), .\g_curve[7].*.shaped.y (y7),

      .\g_lstm.update.in_valid (start_lstm), .\g_lstm.update.out_valid (lstm_valid),
      .\g_lstm.update.in_i (in_i), .\g_lstm.update.in_f (in_f),
      .\g_lstm.update.in_g (in_g), .\g_lstm.update.in_o (in_o),
      .\g_gru.update.in_valid (start_gru), .\g_gru.update.out_valid (gru_valid),
      .\g_gru.update.in_r (in_r), .\g_gru.update.in_z (in_z),
      .\g_gru.update.in_hn (in_hn), .\g_gru.update.in_xn (in_xn)
  );

  // ---- The sums ----

  genvar k;
  generate
    for (k = 0; k < LANES; k = k + 1) begin : g_lane
      sqnl_lane_claims #(.R(R), .WW(WW), .SUM_W(SUM_W), .COLUMNS(COLUMNS)) claims (
          .clk(clk), .issue(issue), .new_sum(new_sum[k]), .value(value), .weight(weights[k*WW+:WW]), .total(totals[k])
      );
    end
  endgenerate

  // A group's first sum leaves the lanes whole, by either chain.
  wire group_ended, hn_saved, hn_popped;
  wire [SUM_W-1:0] first_total;

  sqnl_past #(.W(2), .CYCLES(6)) ends (.clk(clk), .now({group_end, save_hn}), .was({group_ended, hn_saved}));
  sqnl_past #(.CYCLES(5)) pops (.clk(clk), .now(pop_hn), .was(hn_popped));
  sqnl_past #(.W(SUM_W)) total (.clk(clk), .now(totals[0]), .was(first_total));

  wire leaves = GRU && hn_popped ? hn_saved : group_ended;

  always @* begin
    if (leaves) sum_leaves_whole : assert (lanes_sum == first_total);

    cover_a_sum_leaving : cover (leaves);
  end

  // ---- From a sum to a result ----

  sqnl_scale_claims #(.CW(CW), .SUM_W(SUM_W), .BIAS_W(BIAS_W), .SHIFT_W(SHIFT_W), .MAX_SHIFT(MAX_SHIFT)) scale (
      .clk(clk), .row(row), .sum(sum), .netsum(scaled)
  );

  sqnl_dense_claims #(.R(R), .CW(CW), .CURVES(CURVES)) dense (
      .clk(clk), .rst(rst), .kind(kind), .result_shift(result_shift), .cell_valid(lstm_valid | gru_valid),
      .in_valid(in_valid), .netsum(netsum), .halve(halve),
      .shaped_n({n7, n6, n5, n4, n3, n2, n0, n0}), .shaped_y({y7, y6, y5, y4, y3, y2, y0, y0}),
      .out_valid(out_valid), .out_y(out_y)
  );

  generate
    if (LSTM) begin : g_lstm
      sqnl_gather_claims #(.CW(CW), .EARLY_W(GATE_W), .LATE_W(GATE_W)) claims (
          .clk(clk), .in_valid(in_valid), .netsum(netsum),
          .start(start_lstm), .first(in_i), .second(in_f), .third(in_g), .fourth(in_o)
      );
    end
    if (GRU) begin : g_gru
      sqnl_gather_claims #(.CW(CW), .EARLY_W(GATE_W), .LATE_W(CW)) claims (
          .clk(clk), .in_valid(in_valid), .netsum(netsum),
          .start(start_gru), .first(in_r), .second(in_z), .third(in_hn), .fourth(in_xn)
      );
    end
  endgenerate

endmodule

`default_nettype wire
