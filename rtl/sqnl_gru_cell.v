// One GRU update from four netsums and the old h, with no multiplier:
//
//   n  = T(clip(xn + qsu(hn, S(r)), R + TANH bits))
//   h' = n + qsu(h - n, S(z))
//
// T and S are the symmetric function and the logistic; with TANH, the tanh and sigmoid of sqnl_shaped.
// xn and hn are the candidate's sums over the inputs and over h, each with its own bias.
//
// The cell keeps nothing between operands, so one cell serves any number of hidden units.
// One result in the clocks of three curves and two QSUs, or one a clock with PIPELINED.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_gru_cell #(
    parameter integer R         = 8,      // word width, 4 to 24; with TANH, 6 to 16
    parameter integer N         = 8,      // terms in the square law's mean: a power of two, 2 to M
    parameter integer CW        = R + 2,  // width of xn and hn, R to 32
    parameter integer TANH      = 0,      // 0: the square law; 1: tanh and the sigmoid
    parameter integer PIPELINED = 0,      // 0: smallest; 1: one result a clock
    parameter integer STAGES    = 0       // with PIPELINED, the latency: 1 to 64, or 0 for the usual one
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire                     in_valid,
    output wire                     in_ready,
    input  wire signed [R+TANH-1:0] in_r,
    input  wire signed [R+TANH-1:0] in_z,
    input  wire signed [    CW-1:0] in_xn,
    input  wire signed [    CW-1:0] in_hn,
    input  wire signed [     R-1:0] in_h,

    output wire                out_valid,
    input  wire                out_ready,
    output wire signed [R-1:0] out_h
);

  // With an illegal parameter, sqnl_cell_check takes the body's place and names the fault.
  localparam LEGAL = R >= 4 && R <= 24 && N >= 2 && N <= (1 << (R - 1)) && (N & (N - 1)) == 0
                  && CW >= R && CW <= 32 && (TANH == 0 || TANH == 1 && R >= 6 && R <= 16)
                  && (PIPELINED == 0 || PIPELINED == 1) && STAGES >= 0 && STAGES <= 64;

  generate
    if (!LEGAL) begin : g_illegal
      sqnl_cell_check #(.R(R), .N(N), .CW(CW), .PIPELINED(PIPELINED), .TANH(TANH), .STAGES(STAGES)) check ();
    end
    if (LEGAL && PIPELINED == 0) begin : g_counter
      sqnl_gru_cell_counter #(.R(R), .N(N), .CW(CW), .TANH(TANH)) core (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready),
          .in_r(in_r), .in_z(in_z), .in_xn(in_xn), .in_hn(in_hn), .in_h(in_h),
          .out_valid(out_valid), .out_ready(out_ready), .out_h(out_h)
      );
    end
    if (LEGAL && PIPELINED != 0) begin : g_pipe
      sqnl_gru_cell_pipe #(.R(R), .N(N), .CW(CW), .TANH(TANH), .STAGES(STAGES)) core (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready),
          .in_r(in_r), .in_z(in_z), .in_xn(in_xn), .in_hn(in_hn), .in_h(in_h),
          .out_valid(out_valid), .out_ready(out_ready), .out_h(out_h)
      );
    end
  endgenerate

endmodule

`default_nettype wire
