// A dense layer's result is its activation of the netsum, as `Dense` in models/sqnl/networks/compiled.py states it.
//
// A shaped curve's own datapath is left out: it may give any value. The claims are that it gets the right
// operand, and that the result is the right function of the netsum and of what it gave.

`default_nettype none

module sqnl_dense_claims #(
    parameter integer R      = 8,
    parameter integer CW     = 10,
    parameter integer CURVES = 255
) (
    input wire clk,
    input wire rst,

    input wire [3:0] kind,
    input wire [4:0] result_shift,
    input wire       cell_valid,    // a cell gives a result

    input wire               in_valid,
    input wire signed [CW:0] netsum,

    input wire [8*(R+1)-1:0] shaped_n,  // of each curve's datapath. The sigmoid uses tanh's
    input wire [8*(R+1)-1:0] shaped_y,
    input wire               halve,     // tanh's datapath gives the sigmoid

    input wire                out_valid,
    input wire signed [R-1:0] out_y
);

  localparam integer WIDE = CW + 4;

`include "sqnl_equations.vh"

  localparam [3:0] LINEAR = 0, RELU = 1, TANH = 8, SIGMOID = 9, SILU = 11, ELU = 12, SQISH = 14;
  localparam signed [WIDE-1:0] Q = 1 << (R - 2);  // 1.0

  // Cycles from a netsum to its result, and from a datapath's result to the layer's.
  localparam integer TO_LINEAR = 2;
  localparam integer TO_CURVE = R / 3 + 7;
  localparam integer FROM_SHAPED = 4;

  // ---- One pass has had the units to itself for long enough ----

  reg [TO_CURVE:0] was_calm;
  wire [8:0] old_settings;

  sqnl_past #(.W(9)) settings (.clk(clk), .now({kind, result_shift}), .was(old_settings));

  wire calm = !rst && !cell_valid && {kind, result_shift} == old_settings;
  wire in_one_pass = calm && &was_calm;

  always @(posedge clk) was_calm <= {was_calm, calm};

  // ---- Linear and ReLU layers ----

  wire linear_valid;
  wire signed [CW:0] linear_netsum;

  sqnl_past #(.W(CW + 2), .CYCLES(TO_LINEAR)) linear (
      .clk(clk), .now({in_valid, netsum}), .was({linear_valid, linear_netsum})
  );

  wire is_linear = in_one_pass && linear_valid && (kind == LINEAR || kind == RELU);
  wire signed [WIDE-1:0] rectified = kind == RELU && linear_netsum < 0 ? 0 : linear_netsum;

  // ---- Curves ----

  wire [2:0] datapath = kind == SIGMOID ? 0 : kind[2:0];
  wire curve_valid, halved;
  wire signed [CW:0] curve_netsum;
  wire signed [R:0] its_n, its_y;

  sqnl_past #(.W(CW + 2), .CYCLES(TO_CURVE)) curve (
      .clk(clk), .now({in_valid, netsum}), .was({curve_valid, curve_netsum})
  );
  sqnl_past #(.W(R + 2), .CYCLES(TO_CURVE - 1)) operand (
      .clk(clk), .now({halve, shaped_n[datapath*(R+1)+:R+1]}), .was({halved, its_n})
  );
  sqnl_past #(.W(R + 1), .CYCLES(FROM_SHAPED)) result (.clk(clk), .now(shaped_y[datapath*(R+1)+:R+1]), .was(its_y));

  wire rising = kind > SIGMOID;
  wire legal_shift = result_shift <= (rising ? CW - R : 0);
  wire is_curve = in_one_pass && curve_valid && kind >= TANH && CURVES[kind[2:0]] && legal_shift;

  wire signed [WIDE-1:0] n = clip(curve_netsum, CW);
  wire signed [WIDE-1:0] near = clip(n, R + 1);
  wire beyond = rising && (kind == ELU ? n > near : n != near) || kind == SQISH && 2 * n >= 7 * Q;

  wire signed [WIDE-1:0] magnitude = n < 0 ? -n - 1 : n;
  wire signed [WIDE-1:0] short_of_six = magnitude < 6 * Q ? 6 * Q - 1 - magnitude : 0;
  wire signed [WIDE-1:0] silu_tail = -(short_of_six >>> 5);
  wire signed [WIDE-1:0] sqish_tail = n > 0 ? (n >>> 2) - Q / 2 : 0;
  wire signed [WIDE-1:0] tail = kind == SILU ? silu_tail : kind == SQISH ? sqish_tail : 0;
  wire signed [WIDE-1:0] f = beyond ? (n > 0 ? n : 0) + tail : its_y;

  always @* begin
    if (is_linear) linear_result_equals_the_equation : assert (out_valid && out_y == clip(rectified, R));
    if (is_curve) curve_gets_its_operand : assert (its_n == near && (datapath != 0 || halved == (kind == SIGMOID)));
    if (is_curve) curve_result_equals_the_equation : assert (out_valid && out_y == clip(up(f, result_shift), R));

    cover_a_linear_result : cover (is_linear && out_y != 0);
    cover_a_curves_result : cover (is_curve && out_y != 0 || CURVES == 0);
  end

endmodule

`default_nettype wire
