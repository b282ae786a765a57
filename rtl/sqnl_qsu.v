// Scales x by a gate in [0, 1]: y = x * gate / Q, rounded with ties away from zero.
//
// Q = 2^(R-2) stands for 1.0. Shifts and adds over the gate's few bits replace a multiplier.
// One result every R - 1 clocks, or one a clock with PIPELINED.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_qsu #(
    parameter integer R         = 8,      // word width, 4 to 24
    parameter integer CW        = R + 2,  // width of x and y, R to 32
    parameter integer PIPELINED = 0,      // 0: smallest; 1: one result a clock
    parameter integer STAGES    = 0       // with PIPELINED, the latency: 1 to 64, or 0 for the usual one
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire                 in_valid,
    output wire                 in_ready,
    input  wire signed [CW-1:0] in_x,
    input  wire        [ R-2:0] in_gate,  // above Q acts as Q

    output wire                 out_valid,
    input  wire                 out_ready,
    output wire signed [CW-1:0] out_y
);

  // With an illegal parameter, sqnl_check takes the body's place and names the fault.
  localparam LEGAL = R >= 4 && R <= 24 && CW >= R && CW <= 32 && (PIPELINED == 0 || PIPELINED == 1)
                  && STAGES >= 0 && STAGES <= 64;

  generate
    if (!LEGAL) begin : g_illegal
      sqnl_check #(.R(R), .CW(CW), .PIPELINED(PIPELINED), .STAGES(STAGES)) check ();
    end
    if (LEGAL && PIPELINED == 0) begin : g_counter
      sqnl_qsu_counter #(.R(R), .CW(CW)) core (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready), .in_x(in_x), .in_gate(in_gate),
          .out_valid(out_valid), .out_ready(out_ready), .out_y(out_y)
      );
    end
    if (LEGAL && PIPELINED != 0) begin : g_pipe
      localparam integer USUAL = R / 2;
      localparam integer LATENCY = STAGES == 0 ? USUAL : STAGES;

      (* keep *) wire [R-2:0] gate;  // one signal a bit, so that each row's mux fits in its adder's LUTs
      assign gate = {in_gate[R-2], in_gate[R-3:0] & {(R - 2) {~in_gate[R-2]}}};

      sqnl_pipe_control #(.STAGES(LATENCY)) control (
          .clk(clk), .rst(rst),
          .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid), .out_ready(out_ready)
      );
      sqnl_qsu_pipe #(.R(R), .CW(CW), .STAGES(LATENCY)) core (
          .clk(clk), .advance(in_ready), .x(in_x), .gate(gate), .y(out_y)
      );
    end
  endgenerate

endmodule

`default_nettype wire
