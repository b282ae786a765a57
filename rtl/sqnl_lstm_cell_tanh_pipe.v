// sqnl_lstm_cell at TANH=1, at one update a clock: three sigmoids, two tanh and three QSUs.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_lstm_cell_tanh_pipe #(
    parameter integer R      = 8,   // word width
    parameter integer CW     = 10,  // width of the state
    parameter integer STAGES = 0    // the latency, or 0 for the usual one
) (
    input wire clk,
    input wire rst,

    input  wire          in_valid,
    output wire          in_ready,
    input  wire [   R:0] in_i,
    input  wire [   R:0] in_f,
    input  wire [   R:0] in_g,
    input  wire [   R:0] in_o,
    input  wire [CW-1:0] in_state,

    output wire          out_valid,
    input  wire          out_ready,
    output wire [ R-1:0] out_h,
    output wire [CW-1:0] out_state
);

  localparam integer CURVE = R / 3 + 2;  // the usual stages of S or T
  localparam integer SCALE = R / 2;  // and of a QSU
  localparam integer USUAL = 2 * CURVE + 2 * SCALE + 2;
  localparam integer LATENCY = STAGES == 0 ? USUAL : STAGES;

  // The cycle on which each value is ready: its usual share of the latency, rounded down. So a part may have no
  // register at all.
  localparam integer AT_GATES = CURVE * LATENCY / USUAL;
  localparam integer AT_PRODUCTS = (CURVE + SCALE) * LATENCY / USUAL;
  localparam integer AT_TOTAL = AT_PRODUCTS + ((CURVE + SCALE + 1) * LATENCY / USUAL > AT_PRODUCTS ? 1 : 0);
  localparam integer AT_NETSUM = AT_TOTAL + (LATENCY >= USUAL ? 1 : 0);
  localparam integer AT_SQUASHED = (CURVE + SCALE + 2 + CURVE) * LATENCY / USUAL;

  localparam integer NW = CW > R ? R + 1 : R;  // bits of the state that reach T

  wire advance = in_ready;

  sqnl_pipe_control #(.STAGES(LATENCY)) control (
      .clk(clk), .rst(rst),
      .in_valid(in_valid), .in_ready(in_ready), .out_valid(out_valid), .out_ready(out_ready)
  );

  // ---- The four netsums ----

  wire [R-2:0] gate_i, gate_f, gate_o;
  wire [R-1:0] candidate;
  wire [CW-1:0] old_state;

  sqnl_cell_curve #(.R(R), .TANH(1), .GATE(1), .STAGES(AT_GATES)) input_gate (
      .clk(clk), .advance(advance), .n(in_i), .y(gate_i)
  );
  sqnl_cell_curve #(.R(R), .TANH(1), .GATE(1), .STAGES(AT_GATES)) forget_gate (
      .clk(clk), .advance(advance), .n(in_f), .y(gate_f)
  );
  sqnl_cell_curve #(.R(R), .TANH(1), .GATE(1), .STAGES(AT_GATES)) output_gate (
      .clk(clk), .advance(advance), .n(in_o), .y(gate_o)
  );
  sqnl_cell_curve #(.R(R), .TANH(1), .STAGES(AT_GATES)) squash_g (
      .clk(clk), .advance(advance), .n(in_g), .y(candidate)
  );
  sqnl_delay #(.W(CW), .STAGES(AT_GATES)) wait_for_gates (.clk(clk), .advance(advance), .x(in_state), .y(old_state));

  // ---- The state ----

  wire [CW-1:0] kept, clipped;
  wire [R-1:0] fresh;
  wire [NW-1:0] narrow;
  reg [CW:0] total;
  reg [R:0] netsum;

  sqnl_qsu_pipe #(.R(R), .CW(CW), .STAGES(AT_PRODUCTS - AT_GATES)) forget (
      .clk(clk), .advance(advance), .x(old_state), .gate(gate_f), .y(kept)
  );
  sqnl_qsu_pipe #(.R(R), .CW(R), .STAGES(AT_PRODUCTS - AT_GATES)) admit (
      .clk(clk), .advance(advance), .x(candidate), .gate(gate_i), .y(fresh)
  );

  sqnl_clip #(.IN(CW + 1), .OUT(CW)) to_state (.x(total), .y(clipped));
  sqnl_clip #(.IN(CW + 1), .OUT(NW)) to_netsum (.x(total), .y(narrow));

  wire [CW:0] next_total = {kept[CW-1], kept} + {{(CW - R + 1) {fresh[R-1]}}, fresh};
  wire [R:0] next_netsum = {narrow[NW-1], narrow[R-1:0]};

  generate
    if (AT_NETSUM > AT_TOTAL) begin : g_two_registers
      always @(posedge clk)
        if (advance) begin
          total  <= next_total;
          netsum <= next_netsum;
        end
    end else if (AT_TOTAL > AT_PRODUCTS) begin : g_one_register
      always @(posedge clk) if (advance) total <= next_total;
      always @* netsum = next_netsum;
    end else begin : g_no_register
      always @* total = next_total;
      always @* netsum = next_netsum;
    end
  endgenerate

  sqnl_delay #(.W(CW), .STAGES(LATENCY - AT_TOTAL)) wait_for_h (
      .clk(clk), .advance(advance), .x(clipped), .y(out_state)
  );

  // ---- h ----

  wire [R-1:0] squashed;
  wire [R-2:0] late_gate_o;

  sqnl_cell_curve #(.R(R), .TANH(1), .STAGES(AT_SQUASHED - AT_NETSUM)) squash_state (
      .clk(clk), .advance(advance), .n(netsum), .y(squashed)
  );
  sqnl_delay #(.W(R - 1), .STAGES(AT_SQUASHED - AT_GATES)) wait_for_state (
      .clk(clk), .advance(advance), .x(gate_o), .y(late_gate_o)
  );
  sqnl_qsu_pipe #(.R(R), .CW(R), .STAGES(LATENCY - AT_SQUASHED)) reveal (
      .clk(clk), .advance(advance), .x(squashed), .gate(late_gate_o), .y(out_h)
  );

endmodule

`default_nettype wire
