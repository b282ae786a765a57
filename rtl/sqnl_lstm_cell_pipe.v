// sqnl_lstm_cell at one update a clock: three logistics, two gated activations and a QSU.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_lstm_cell_pipe #(
    parameter integer R      = 8,   // word width
    parameter integer N      = 8,   // terms in the mean
    parameter integer CW     = 10,  // width of the state
    parameter integer DEEP   = 0,   // 1: more stages, for a slow fabric; STAGES must then be 0
    parameter integer STAGES = 0    // the latency, or 0 for the usual one
) (
    input wire clk,
    input wire rst,

    input  wire          in_valid,
    output wire          in_ready,
    input  wire [ R-1:0] in_i,
    input  wire [ R-1:0] in_f,
    input  wire [ R-1:0] in_g,
    input  wire [ R-1:0] in_o,
    input  wire [CW-1:0] in_state,

    output wire          out_valid,
    input  wire          out_ready,
    output wire [ R-1:0] out_h,
    output wire [CW-1:0] out_state
);

  localparam integer RAMP = N < 4 ? 1 : $clog2(N) / 2;
  localparam integer SHORT = R <= 8 && N <= 8 && DEEP == 0 ? 0 : RAMP;  // a small ramp is fast enough with no register
  localparam integer SCALE = DEEP == 1 ? R / 2 : R / 3;  // the stages that the QSU needs

  // The usual stages of each part: the logistics, the QSU with the activation beside it, and the last activation.
  localparam integer USUAL_GATE = SHORT + 1;
  localparam integer USUAL_UPDATE = RAMP + 2 + DEEP > SCALE ? RAMP + 2 + DEEP : SCALE;
  localparam integer USUAL_GATED = SHORT + 2 + DEEP;
  localparam integer USUAL = USUAL_GATE + USUAL_UPDATE + 1 + DEEP + USUAL_GATED;
  localparam integer LATENCY = STAGES == 0 ? USUAL : STAGES;

  // Each part ends at its usual share of the latency, rounded down, so a part may have no register at all.
  localparam integer GATE = USUAL_GATE * LATENCY / USUAL;
  localparam integer UPDATE = (USUAL_GATE + USUAL_UPDATE) * LATENCY / USUAL - GATE;
  localparam integer ADD = (USUAL_GATE + USUAL_UPDATE + 1) * LATENCY / USUAL > GATE + UPDATE ? 1 : 0;
  localparam integer GATED = LATENCY - GATE - UPDATE - ADD - DEEP;

  wire advance = in_ready;

  sqnl_pipe_control #(.STAGES(LATENCY)) control (
      .clk(clk), .rst(rst),
      .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid), .out_ready(out_ready)
  );

  wire [R-1:0] gate_i, gate_f, gate_o, g, fresh, netsum;
  wire [R-2:0] late_gate_o;
  wire [CW-1:0] old_state, kept, new_state;
  wire unused_signs = gate_i[R-1] | gate_f[R-1] | gate_o[R-1];

  sqnl_symmetric_pipe #(.R(R), .N(N), .LOGISTIC(1), .STAGES(GATE)) input_gate (
      .clk(clk), .advance(advance), .n(in_i), .y(gate_i)
  );
  sqnl_symmetric_pipe #(.R(R), .N(N), .LOGISTIC(1), .STAGES(GATE)) forget_gate (
      .clk(clk), .advance(advance), .n(in_f), .y(gate_f)
  );
  sqnl_symmetric_pipe #(.R(R), .N(N), .LOGISTIC(1), .STAGES(GATE)) output_gate (
      .clk(clk), .advance(advance), .n(in_o), .y(gate_o)
  );
  sqnl_delay #(.W(R), .STAGES(GATE - DEEP)) wait_for_i (.clk(clk), .advance(advance), .x(in_g), .y(g));
  sqnl_delay #(.W(CW), .STAGES(GATE)) wait_for_f (.clk(clk), .advance(advance), .x(in_state), .y(old_state));

  sqnl_qsu_pipe #(.R(R), .CW(CW), .STAGES(UPDATE)) forget (
      .clk(clk), .advance(advance), .x(old_state), .gate(gate_f[R-2:0]), .y(kept)
  );

  wire [CW:0] next_state = {kept[CW-1], kept} + {{(CW - R + 1) {fresh[R-1]}}, fresh};
  reg [CW:0] state;  // not yet clipped

  generate
    if (ADD == 1) begin : g_state_register
      always @(posedge clk) if (advance) state <= next_state;
    end else begin : g_state_wire
      always @* state = next_state;
    end
  endgenerate

  sqnl_delay #(.W(R - 1), .STAGES(UPDATE + ADD + DEEP)) wait_for_state (
      .clk(clk), .advance(advance), .x(gate_o[R-2:0]), .y(late_gate_o)
  );

  sqnl_clip #(.IN(CW + 1), .OUT(CW)) to_state (.x(state), .y(new_state));
  sqnl_clip #(.IN(CW + 1), .OUT(R)) to_netsum (.x(state), .y(netsum));

  generate
    if (DEEP == 0) begin : g_shallow
      sqnl_activation_pipe #(.R(R), .N(N), .STAGES(UPDATE)) candidate (
          .clk(clk), .advance(advance),
          .n(g), .level(gate_i[R-2:0]), .open_top(1'b0), .halve(1'b0), .y(fresh)
      );
      sqnl_activation_pipe #(.R(R), .N(N), .STAGES(GATED)) hidden (
          .clk(clk), .advance(advance),
          .n(netsum), .level(late_gate_o), .open_top(1'b0), .halve(1'b0), .y(out_h)
      );
    end else begin : g_deep  // these take n a clock before its level
      sqnl_gated_deep #(.R(R), .N(N), .STAGES(UPDATE)) candidate (
          .clk(clk), .advance(advance), .n(g), .level(gate_i[R-2:0]), .y(fresh)
      );
      sqnl_gated_deep #(.R(R), .N(N), .STAGES(GATED)) hidden (
          .clk(clk), .advance(advance), .n(netsum), .level(late_gate_o), .y(out_h)
      );
    end
  endgenerate

  sqnl_delay #(.W(CW), .STAGES(DEEP + GATED)) wait_for_h (
      .clk(clk), .advance(advance), .x(new_state), .y(out_state)
  );

endmodule

`default_nettype wire
