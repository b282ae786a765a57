// The body of sqnl_sqlu and sqnl_softplus.
//
// With alpha fixed, the top two bits of n say where it lies, and n + Q + alpha needs no adder.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_rectifier #(
    parameter integer R         = 8,  // word width, 4 to 24
    parameter integer N         = 8,  // terms in the mean: a power of two, 2 to M
    parameter integer SOFTPLUS  = 0,  // 0: alpha = Q; 1: alpha = 0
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

  // With an illegal parameter, sqnl_check takes the body's place and names the fault.
  localparam LEGAL = R >= 4 && R <= 24 && N >= 2 && N <= (1 << (R - 1)) && (N & (N - 1)) == 0
                  && (PIPELINED == 0 || PIPELINED == 1) && STAGES >= 0 && STAGES <= 64;

  generate
    if (!LEGAL) begin : g_illegal
      sqnl_check #(.R(R), .N(N), .PIPELINED(PIPELINED), .STAGES(STAGES)) check ();
    end
    if (LEGAL && PIPELINED == 0) begin : g_counter
      sqnl_rectifier_counter #(.R(R), .N(N), .SOFTPLUS(SOFTPLUS)) core (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready), .in_n(in_n),
          .out_valid(out_valid), .out_ready(out_ready), .out_y(out_y)
      );
    end
    if (LEGAL && PIPELINED != 0) begin : g_pipe
      localparam integer USUAL = N < 4 ? 2 : $clog2(N) / 2 + 1;
      localparam integer LATENCY = STAGES == 0 ? USUAL : STAGES;

      sqnl_pipe_control #(.STAGES(LATENCY)) control (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid), .out_ready(out_ready)
      );
      sqnl_rectifier_pipe #(.R(R), .N(N), .SOFTPLUS(SOFTPLUS), .STAGES(LATENCY)) core (
          .clk(clk), .advance(in_ready), .n(in_n), .y(out_y)
      );
    end
  endgenerate

endmodule

`default_nettype wire
