// A true curve with no multiplier, within 1 LSB for every operand: a sum of terms +-2^-s min(n, b).
//
// CURVE  0 tanh   1 sigmoid, of 2n   2 gelu   3 silu   4 elu   5 softplus   6 sq_sqish   7 sq_reu
//        8 your own: the CONSTANTS that `sqnl fit` wrote
//
// Q = 2^(R-2) stands for 1.0, so n and y run from -4 to just under 4. y saturates.
// One term a clock, or with PIPELINED one result a clock, after STAGES or R/3 + 2. Both give the same bits.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_shaped #(
    parameter integer  R         = 8,  // word width, 6 to 16; the ports have one bit more
    parameter integer  CURVE     = 0,  // from the list above
    parameter integer  PIPELINED = 0,  // 0: smallest; 1: one result a clock
    parameter [8191:0] CONSTANTS = 0,  // only for CURVE = 8
    parameter integer  STAGES    = 0   // with PIPELINED, the latency: 1 to 64, or 0 for the usual one
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire              in_valid,
    output wire              in_ready,
    input  wire signed [R:0] in_n,

    output wire              out_valid,
    input  wire              out_ready,
    output wire signed [R:0] out_y
);

  localparam integer LATENCY = STAGES == 0 ? R / 3 + 2 : STAGES;

  wire advance, last;

  generate
    if (STAGES < 0 || STAGES > 64) begin : g_bad_stages
      sqnl_error_STAGES_must_be_0_to_64 stop ();
    end

    if (PIPELINED == 0) begin : g_counter
      // The source holds n until the last step. The sum is the result, so no step is taken while that waits.
      reg  full;
      wire waiting = full & ~out_ready;

      assign advance   = in_valid & ~waiting;
      assign in_ready  = last;
      assign out_valid = full;

      always @(posedge clk) full <= ~rst & (waiting | in_valid & last);
    end else begin : g_pipe
      wire unused_last = last;

      sqnl_pipe_control #(.STAGES(LATENCY)) control (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid), .out_ready(out_ready)
      );
      assign advance = in_ready;
    end
  endgenerate

  sqnl_shaped_datapath #(
      .R(R), .CURVE(CURVE), .PIPELINED(PIPELINED), .STAGES(LATENCY), .SWITCHED(0), .CONSTANTS(CONSTANTS)
  ) datapath (
      .clk(clk), .rst(rst), .advance(advance), .n(in_n), .halve(1'b0), .last(last), .y(out_y)
  );

endmodule

`default_nettype wire
