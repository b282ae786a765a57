// Gathers a unit's four pre-activations (netsums) for the LSTM cell or the GRU cell, and keeps every
// unit's state.
//
// An LSTM's arrive as i, f, g, o, and a GRU's as r, z, hn, xn. A GRU's state is its h. The result follows
// the fourth by one cycle more than the cell's latency.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_cells #(
    parameter integer R      = 8,   // width of h
    parameter integer N      = 8,   // terms in the square law's mean
    parameter integer CW     = 10,  // width of the state
    parameter integer TANH   = 0,   // 1: the true curves
    parameter integer LSTM   = 1,   // 1: with this cell
    parameter integer GRU    = 0,   // likewise
    parameter integer UNIT_W = 4,   // width of a unit's index
    parameter integer PRESET = 0    // 1: a pass may set the states
) (
    input wire clk,
    input wire rst,

    // These hold for a whole pass.
    input wire lstm,
    input wire gru,
    input wire presets,     // each netsum is the state of one unit, and gives no result here
    input wire first_step,  // the old states are zero

    input wire              new_pass,        // high between passes
    input wire [UNIT_W-1:0] result_address,  // the unit whose result is next

    input wire        in_valid,
    input wire [CW:0] in_netsum,

    output wire         out_valid,
    output wire [R-1:0] out_h       // zero unless valid
);

  localparam integer GATE_W = R + TANH;  // a true curve reads twice the square law's range

  // ---- A unit's operands ----

  wire [GATE_W-1:0] gate_netsum;
  wire [CW-1:0] wide_netsum;
  wire [CW-1:0] stored_state;

  sqnl_clip #(.IN(CW + 1), .OUT(GATE_W)) to_gate (.x(in_netsum), .y(gate_netsum));
  sqnl_clip #(.IN(CW + 1), .OUT(CW)) to_state (.x(in_netsum), .y(wide_netsum));

  reg [4*GATE_W-1:0] gates;  // the last four netsums, with the oldest in the low bits
  reg [CW-1:0] hn;           // the last two again, at the width at which a GRU reads them
  reg [CW-1:0] xn;
  reg [CW-1:0] state;
  reg [UNIT_W-1:0] unit;     // whose netsums are being gathered
  reg [1:0] gathered;        // how many of them have arrived
  reg start_lstm;
  reg start_gru;

  wire fourth = in_valid & (gathered == 2'd3);
  wire preset = PRESET == 1 && presets && in_valid;

  always @(posedge clk) begin
    if (in_valid) begin
      gathered <= gathered + 1'b1;
      gates    <= {gate_netsum, gates[4*GATE_W-1:GATE_W]};
      xn       <= wide_netsum;
      hn       <= xn;
    end
    if (fourth || preset) unit <= unit + 1'b1;
    if (new_pass) begin
      gathered <= 2'd0;
      unit     <= result_address;
    end
    state      <= first_step ? {CW{1'b0}} : stored_state;
    start_lstm <= ~rst & fourth & lstm;
    start_gru  <= ~rst & fourth & gru;
  end

  // ---- The cells ----

  wire lstm_valid, gru_valid;
  wire [R-1:0] lstm_h, gru_h;
  wire [CW-1:0] lstm_state;

  generate
    if (LSTM == 1) begin : g_lstm
      wire unused_ready;

      sqnl_lstm_cell #(.R(R), .N(N), .CW(CW), .TANH(TANH), .PIPELINED(1), .DEEP(1)) update (
          .clk(clk), .rst(rst), .in_valid(start_lstm), .in_ready(unused_ready),
          .in_i(gates[0*GATE_W+:GATE_W]), .in_f(gates[1*GATE_W+:GATE_W]),
          .in_g(gates[2*GATE_W+:GATE_W]), .in_o(gates[3*GATE_W+:GATE_W]),
          .in_state(state),
          .out_valid(lstm_valid), .out_ready(1'b1), .out_h(lstm_h), .out_state(lstm_state)
      );
    end else begin : g_no_lstm
      wire unused = |{start_lstm, state};
      assign lstm_valid = 1'b0;
      assign lstm_h     = {R{1'b0}};
      assign lstm_state = {CW{1'b0}};
    end

    if (GRU == 1) begin : g_gru
      wire unused_ready;

      sqnl_gru_cell #(.R(R), .N(N), .CW(CW), .TANH(TANH), .PIPELINED(1)) update (
          .clk(clk), .rst(rst), .in_valid(start_gru), .in_ready(unused_ready),
          .in_r(gates[0*GATE_W+:GATE_W]), .in_z(gates[1*GATE_W+:GATE_W]), .in_xn(xn), .in_hn(hn),
          .in_h(state[R-1:0]),
          .out_valid(gru_valid), .out_ready(1'b1), .out_h(gru_h)
      );
    end else begin : g_no_gru
      wire unused = |{start_gru, hn};
      assign gru_valid = 1'b0;
      assign gru_h     = {R{1'b0}};
    end
  endgenerate

  assign out_valid = lstm_valid | gru_valid;
  assign out_h     = ({R{lstm_valid}} & lstm_h) | ({R{gru_valid}} & gru_h);

  // ---- The states. A GRU reads back only the low R bits, so the others need no multiplexer ----

  wire [CW-1:0] new_state = {lstm_state[CW-1:R], gru_valid ? gru_h : lstm_state[R-1:0]};

  sqnl_memory #(.W(CW), .DEPTH(1 << UNIT_W), .A(UNIT_W)) states (
      .clk(clk),
      .write(out_valid | preset),
      .write_address(preset ? unit : result_address), .write_data(preset ? wide_netsum : new_state),
      .read_address(unit), .read_data(stored_state)
  );

endmodule

`default_nettype wire
