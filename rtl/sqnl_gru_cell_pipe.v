// sqnl_gru_cell at one update a clock: two S, one T and two QSUs.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_gru_cell_pipe #(
    parameter integer R      = 8,   // word width
    parameter integer N      = 8,   // terms in the square law's mean
    parameter integer CW     = 10,  // width of xn and hn
    parameter integer TANH   = 0,   // 0: the square law; 1: tanh and the sigmoid
    parameter integer STAGES = 0    // the latency, or 0 for the usual one
) (
    input wire clk,
    input wire rst,

    input  wire              in_valid,
    output wire              in_ready,
    input  wire [R+TANH-1:0] in_r,
    input  wire [R+TANH-1:0] in_z,
    input  wire [    CW-1:0] in_xn,
    input  wire [    CW-1:0] in_hn,
    input  wire [     R-1:0] in_h,

    output wire         out_valid,
    input  wire         out_ready,
    output wire [R-1:0] out_h
);

  localparam integer RAMP = N < 4 ? 1 : $clog2(N) / 2;
  localparam integer CURVE = TANH == 0 ? RAMP + 1 : R / 3 + 2;  // the usual stages of S or T
  localparam integer SCALE = R / 2;  // and of a QSU
  localparam integer USUAL = 2 * CURVE + 2 * SCALE + 4;
  localparam integer LATENCY = STAGES == 0 ? USUAL : STAGES;

  // The cycle on which each value is ready: its usual share of the latency, rounded down. So a part may have no
  // register at all.
  localparam integer AT_GATES = CURVE * LATENCY / USUAL;
  localparam integer AT_RECALLED = (CURVE + SCALE) * LATENCY / USUAL;
  localparam integer AT_TOTAL = (CURVE + SCALE + 1) * LATENCY / USUAL;
  localparam integer AT_NETSUM = (CURVE + SCALE + 2) * LATENCY / USUAL;
  localparam integer AT_FRESH = (CURVE + SCALE + 2 + CURVE) * LATENCY / USUAL;
  localparam integer AT_GAP = (CURVE + SCALE + 2 + CURVE + 1) * LATENCY / USUAL;
  localparam integer AT_KEPT = (USUAL - 1) * LATENCY / USUAL;

  wire advance = in_ready;

  sqnl_pipe_control #(.STAGES(LATENCY)) control (
      .clk(clk), .rst(rst),
      .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid), .out_ready(out_ready)
  );

  // ---- n ----

  wire [R-2:0] gate_r;
  wire [CW-1:0] hn, xn, recalled;
  wire [R+TANH-1:0] clipped;
  wire [R-1:0] fresh;
  wire [CW:0] total;
  wire [R+TANH-1:0] netsum;

  sqnl_cell_curve #(.R(R), .N(N), .TANH(TANH), .GATE(1), .STAGES(AT_GATES)) reset_gate (
      .clk(clk), .advance(advance), .n(in_r), .y(gate_r)
  );
  sqnl_delay #(.W(CW), .STAGES(AT_GATES)) wait_for_gate (.clk(clk), .advance(advance), .x(in_hn), .y(hn));
  sqnl_qsu_pipe #(.R(R), .CW(CW), .STAGES(AT_RECALLED - AT_GATES)) recall (
      .clk(clk), .advance(advance), .x(hn), .gate(gate_r), .y(recalled)
  );
  sqnl_delay #(.W(CW), .STAGES(AT_RECALLED)) wait_for_recall (.clk(clk), .advance(advance), .x(in_xn), .y(xn));
  sqnl_clip #(.IN(CW + 1), .OUT(R + TANH)) to_netsum (.x(total), .y(clipped));

  sqnl_delay #(.W(CW + 1), .STAGES(AT_TOTAL - AT_RECALLED)) add (
      .clk(clk), .advance(advance), .x({xn[CW-1], xn} + {recalled[CW-1], recalled}), .y(total)
  );
  sqnl_delay #(.W(R + TANH), .STAGES(AT_NETSUM - AT_TOTAL)) saturate (
      .clk(clk), .advance(advance), .x(clipped), .y(netsum)
  );

  sqnl_cell_curve #(.R(R), .N(N), .TANH(TANH), .STAGES(AT_FRESH - AT_NETSUM)) squash (
      .clk(clk), .advance(advance), .n(netsum), .y(fresh)
  );

  // ---- h' ----

  wire [R-2:0] gate_z, late_gate_z;
  wire [R-1:0] h, late_fresh;
  wire [R:0] kept;
  wire [R:0] gap;

  sqnl_cell_curve #(.R(R), .N(N), .TANH(TANH), .GATE(1), .STAGES(AT_GATES)) update_gate (
      .clk(clk), .advance(advance), .n(in_z), .y(gate_z)
  );
  sqnl_delay #(.W(R - 1), .STAGES(AT_GAP - AT_GATES)) wait_for_gap (
      .clk(clk), .advance(advance), .x(gate_z), .y(late_gate_z)
  );
  sqnl_delay #(.W(R), .STAGES(AT_FRESH)) wait_for_fresh (.clk(clk), .advance(advance), .x(in_h), .y(h));
  sqnl_qsu_pipe #(.R(R), .CW(R + 1), .STAGES(AT_KEPT - AT_GAP)) keep (
      .clk(clk), .advance(advance), .x(gap), .gate(late_gate_z), .y(kept)
  );
  sqnl_delay #(.W(R), .STAGES(AT_KEPT - AT_FRESH)) wait_for_kept (
      .clk(clk), .advance(advance), .x(fresh), .y(late_fresh)
  );

  wire unused_sign = kept[R];  // h' lies between n and h, so R bits of the sum are enough

  sqnl_delay #(.W(R + 1), .STAGES(AT_GAP - AT_FRESH)) subtract (
      .clk(clk), .advance(advance), .x({h[R-1], h} - {fresh[R-1], fresh}), .y(gap)
  );
  sqnl_delay #(.W(R), .STAGES(LATENCY - AT_KEPT)) result (
      .clk(clk), .advance(advance), .x(late_fresh + kept[R-1:0]), .y(out_h)
  );

endmodule

`default_nettype wire
