// One LSTM update from four netsums and the old state, with no multiplier. By the square law:
//
//   state' = clip(qsu(state, logistic(f)) + gated(g, logistic(i)), CW bits)
//   h      = gated(clip(state', R bits), logistic(o))
//
// With TANH, T and S are the tanh and sigmoid of sqnl_shaped, and the netsums have one more bit:
//
//   state' = clip(qsu(state, S(f)) + qsu(T(g), S(i)), CW bits)
//   h      = qsu(T(clip(state', R + 1 bits)), S(o))
//
// The cell keeps nothing between operands, so one cell serves any number of hidden units.
// One result every 5N + R + 3 clocks (with TANH, five curves and three QSUs), or one a clock with PIPELINED.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_lstm_cell #(
    parameter integer R         = 8,      // word width, 4 to 24; with TANH, 6 to 16
    parameter integer N         = 8,      // terms in the square law's mean: a power of two, 2 to M
    parameter integer CW        = R + 2,  // width of the state, R to 32
    parameter integer PIPELINED = 0,      // 0: smallest; 1: one result a clock
    parameter integer TANH      = 0,      // 0: the square law; 1: tanh and the sigmoid
    parameter integer DEEP      = 0,      // 1: more stages in the square law's pipeline, for a slow fabric
    parameter integer STAGES    = 0       // with PIPELINED, the latency: 1 to 64, or 0 for the one that DEEP chooses
) (
    input wire clk,
    input wire rst,  // synchronous, active high

    input  wire                     in_valid,
    output wire                     in_ready,
    input  wire signed [R+TANH-1:0] in_i,
    input  wire signed [R+TANH-1:0] in_f,
    input  wire signed [R+TANH-1:0] in_g,
    input  wire signed [R+TANH-1:0] in_o,
    input  wire signed [    CW-1:0] in_state,

    output wire                 out_valid,
    input  wire                 out_ready,
    output wire signed [ R-1:0] out_h,
    output wire signed [CW-1:0] out_state
);

  // With an illegal parameter, sqnl_cell_check takes the body's place and names the fault.
  localparam LEGAL = R >= 4 && R <= 24 && N >= 2 && N <= (1 << (R - 1)) && (N & (N - 1)) == 0
                  && CW >= R && CW <= 32 && (TANH == 0 || TANH == 1 && R >= 6 && R <= 16)
                  && (PIPELINED == 0 || PIPELINED == 1) && (DEEP == 0 || DEEP == 1) && STAGES >= 0 && STAGES <= 64;

  generate
    case (LEGAL ? 2 * PIPELINED + TANH : 4)
      0: begin : g_counter
        sqnl_lstm_cell_counter #(.R(R), .N(N), .CW(CW)) core (
            .clk(clk), .rst(rst),
            .in_valid(in_valid), .in_ready(in_ready),
            .in_i(in_i), .in_f(in_f), .in_g(in_g), .in_o(in_o), .in_state(in_state),
            .out_valid(out_valid), .out_ready(out_ready), .out_h(out_h), .out_state(out_state)
        );
      end
      1: begin : g_counter
        sqnl_lstm_cell_tanh_counter #(.R(R), .CW(CW)) core (
            .clk(clk), .rst(rst),
            .in_valid(in_valid), .in_ready(in_ready),
            .in_i(in_i), .in_f(in_f), .in_g(in_g), .in_o(in_o), .in_state(in_state),
            .out_valid(out_valid), .out_ready(out_ready), .out_h(out_h), .out_state(out_state)
        );
      end
      2: begin : g_pipe
        sqnl_lstm_cell_pipe #(.R(R), .N(N), .CW(CW), .DEEP(STAGES == 0 ? DEEP : 0), .STAGES(STAGES)) core (
            .clk(clk), .rst(rst),
            .in_valid(in_valid), .in_ready(in_ready),
            .in_i(in_i), .in_f(in_f), .in_g(in_g), .in_o(in_o), .in_state(in_state),
            .out_valid(out_valid), .out_ready(out_ready), .out_h(out_h), .out_state(out_state)
        );
      end
      3: begin : g_pipe
        sqnl_lstm_cell_tanh_pipe #(.R(R), .CW(CW), .STAGES(STAGES)) core (
            .clk(clk), .rst(rst),
            .in_valid(in_valid), .in_ready(in_ready),
            .in_i(in_i), .in_f(in_f), .in_g(in_g), .in_o(in_o), .in_state(in_state),
            .out_valid(out_valid), .out_ready(out_ready), .out_h(out_h), .out_state(out_state)
        );
      end
      default: begin : g_illegal
        sqnl_cell_check #(
            .R(R), .N(N), .CW(CW), .PIPELINED(PIPELINED), .TANH(TANH), .DEEP(DEEP), .STAGES(STAGES)
        ) check ();
      end
    endcase
  endgenerate

endmodule

`default_nettype wire
