// T or S of a pipelined cell, by either law: y follows n by STAGES advancing clocks.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_cell_curve #(
    parameter integer R      = 8,  // word width
    parameter integer N      = 8,  // terms in the square law's mean
    parameter integer TANH   = 0,  // 0: the square law; 1: tanh and the sigmoid
    parameter integer GATE   = 0,  // 0: T, from -Q to Q; 1: S, from 0 to Q, which needs no sign
    parameter integer STAGES = 2   // 0 or more
) (
    input wire clk,
    input wire advance,

    input  wire [R+TANH-1:0] n,
    output wire [R-GATE-1:0] y
);

  wire [R+TANH-1:0] wide;

  generate
    if (TANH == 0) begin : g_square
      sqnl_symmetric_pipe #(.R(R), .N(N), .LOGISTIC(GATE), .STAGES(STAGES)) curve (
          .clk(clk), .advance(advance), .n(n), .y(wide)
      );
    end else begin : g_tanh
      wire unused_last;
      sqnl_shaped_datapath #(.R(R), .CURVE(GATE), .PIPELINED(1), .STAGES(STAGES), .SWITCHED(0)) curve (
          .clk(clk), .rst(1'b0), .advance(advance), .n(n), .halve(1'b0), .last(unused_last), .y(wide)
      );
    end
  endgenerate

  wire unused_signs = |wide[R+TANH-1:R-1];

  assign y = wide[R-GATE-1:0];

endmodule

`default_nettype wire
