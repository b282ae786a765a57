// SQLU, shaped like ELU: y = n from zero up, and n + n^2 / 2M below it, in straight segments, down
// to -Q. These are the bits of sqnl_asymmetric at alpha = Q, from less logic.
//
// M = 2^(R-1), and Q = 2^(R-2) stands for 1.0. Ties round up.
// One result every N clocks, or one a clock with PIPELINED.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_sqlu #(
    parameter integer R         = 8,  // word width, 4 to 24
    parameter integer N         = 8,  // terms in the mean: a power of two, 2 to M
    parameter integer PIPELINED = 0,  // 0: smallest; 1: one result a clock
    parameter integer STAGES    = 0   // with PIPELINED, the latency: 1 to 64, or 0 for the usual one
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire                in_valid,
    output wire                in_ready,
    input  wire signed [R-1:0] in_n,

    output wire                out_valid,
    input  wire                out_ready,
    output wire signed [R-1:0] out_y
);

  sqnl_rectifier #(.R(R), .N(N), .SOFTPLUS(0), .PIPELINED(PIPELINED), .STAGES(STAGES)) core (
      .clk(clk), .rst(rst),
      .in_valid(in_valid), .in_ready(in_ready), .in_n(in_n),
      .out_valid(out_valid), .out_ready(out_ready), .out_y(out_y)
  );

endmodule

`default_nettype wire
