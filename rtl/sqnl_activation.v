// Any of the four activations, chosen with each operand:
//
//   in_mode 0  symmetric(n)     2  asymmetric(n, alpha = level)
//           1  logistic(n)      3  gated(n, C = level)
//
// One result every N clocks, or one a clock with PIPELINED.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_activation #(
    parameter integer R         = 8,  // word width, 4 to 24
    parameter integer N         = 8,  // terms in the mean: a power of two, 2 to M
    parameter integer PIPELINED = 0,  // 0: smallest; 1: one result a clock
    parameter integer STAGES    = 0   // with PIPELINED, the latency: 1 to 64, or 0 for the usual one
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire                in_valid,
    output wire                in_ready,
    input  wire        [  1:0] in_mode,
    input  wire signed [R-1:0] in_n,
    input  wire        [R-2:0] in_level,  // above Q = 2^(R-2) acts as Q

    output wire                out_valid,
    input  wire                out_ready,
    output wire signed [R-1:0] out_y
);

  // With an illegal parameter, sqnl_check takes the body's place and names the fault.
  localparam LEGAL = R >= 4 && R <= 24 && N >= 2 && N <= (1 << (R - 1)) && (N & (N - 1)) == 0
                  && (PIPELINED == 0 || PIPELINED == 1) && STAGES >= 0 && STAGES <= 64;

  wire         whole = ~in_mode[1] | in_level[R-2];
  wire [R-2:0] level = {whole, in_level[R-3:0] & {(R - 2) {~whole}}};
  wire         halve = in_mode == 2'd1;
  wire         open_top = in_mode == 2'd2;

  generate
    if (!LEGAL) begin : g_illegal
      sqnl_check #(.R(R), .N(N), .PIPELINED(PIPELINED), .STAGES(STAGES)) check ();
    end
    if (LEGAL && PIPELINED == 0) begin : g_counter
      sqnl_activation_counter #(.R(R), .N(N)) core (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready), .in_n(in_n),
          .in_level(level), .in_open_top(open_top), .in_halve(halve),
          .out_valid(out_valid), .out_ready(out_ready), .out_y(out_y)
      );
    end
    if (LEGAL && PIPELINED != 0) begin : g_pipe
      localparam integer USUAL = N < 4 ? 3 : $clog2(N) / 2 + 2;
      localparam integer LATENCY = STAGES == 0 ? USUAL : STAGES;

      sqnl_pipe_control #(.STAGES(LATENCY)) control (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid), .out_ready(out_ready)
      );
      sqnl_activation_pipe #(.R(R), .N(N), .STAGES(LATENCY)) core (
          .clk(clk), .advance(in_ready),
          .n(in_n), .level(level), .open_top(open_top), .halve(halve), .y(out_y)
      );
    end
  endgenerate

endmodule

`default_nettype wire
