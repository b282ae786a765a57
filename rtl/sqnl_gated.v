// SQNL scaled by C/Q with no multiplier: y = the mean of sat(n + U(k), C), from -C to +C.
//
// U(k) are the midpoints of N equal steps from -Q to +Q, and Q = 2^(R-2) stands for 1.0.
// Ties round away from zero.
// One result every N clocks, or one a clock with PIPELINED.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_gated #(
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
    input  wire        [R-2:0] in_c,  // above Q acts as Q

    output wire                out_valid,
    input  wire                out_ready,
    output wire signed [R-1:0] out_y
);

  // Synthesis removes what the other modes need.
  sqnl_activation #(.R(R), .N(N), .PIPELINED(PIPELINED), .STAGES(STAGES)) core (
      .clk(clk), .rst(rst),
      .in_valid(in_valid), .in_ready(in_ready), .in_mode(2'd3), .in_n(in_n), .in_level(in_c),
      .out_valid(out_valid), .out_ready(out_ready), .out_y(out_y)
  );

endmodule

`default_nettype wire
