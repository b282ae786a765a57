// From pre-activations (netsums) to results, through whichever of the engine's units the pass asks for.
//
// A linear or ReLU result follows its netsum by two cycles. A curve or a cell adds its own latency.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_units #(
    parameter integer R      = 8,   // width of a result
    parameter integer N      = 8,   // terms in the square law's mean
    parameter integer CW     = 10,  // width of a state
    parameter integer TANH   = 0,   // 1: the cells use the true curves
    parameter integer LSTM   = 1,   // 1: with this cell
    parameter integer GRU    = 0,   // likewise
    parameter integer CURVES = 0,   // a bit for each shaped curve
    parameter integer UNIT_W = 4,   // width of a unit's index
    parameter integer PRESET = 0    // 1: with the kind of pass that sets the cells' states
) (
    input wire clk,
    input wire rst,

    // These hold for a whole pass.
    input wire [3:0] kind,
    input wire [4:0] result_shift,
    input wire       first_step,

    input wire              new_pass,        // high between passes
    input wire [UNIT_W-1:0] result_address,  // the unit whose result is next

    input wire        in_valid,
    input wire [CW:0] in_netsum,

    output reg         out_valid,
    output reg [R-1:0] out_y
);

  // The kinds of layer. Kind 8 + k is curve k.
  localparam [3:0] KIND_LINEAR = 4'd0;
  localparam [3:0] KIND_RELU = 4'd1;
  localparam [3:0] KIND_LSTM = 4'd2;
  localparam [3:0] KIND_GRU = 4'd3;
  localparam [3:0] KIND_STATE = 4'd4;  // timed as a linear layer, with results that mean nothing

  // ---- Linear and ReLU layers ----

  wire [R-1:0] clipped;
  reg [R-1:0] linear_y;
  reg linear_valid;

  sqnl_clip #(.IN(CW + 1), .OUT(R)) to_value (.x(in_netsum), .y(clipped));

  wire presets = PRESET == 1 && kind == KIND_STATE;
  wire negative = in_netsum[CW];
  wire passes_through = kind == KIND_LINEAR || (kind == KIND_RELU && !negative);

  always @(posedge clk) begin
    linear_y     <= passes_through ? clipped : {R{1'b0}};
    linear_valid <= ~rst & in_valid & (kind == KIND_LINEAR || kind == KIND_RELU || presets);
  end

  // ---- Cells and curves ----

  wire [R-1:0] cell_h, curve_y;
  wire cell_valid, curve_valid;

  generate
    if (LSTM == 1 || GRU == 1) begin : g_cells
      sqnl_engine_cells #(
          .R(R), .N(N), .CW(CW), .TANH(TANH), .LSTM(LSTM), .GRU(GRU), .UNIT_W(UNIT_W), .PRESET(PRESET)
      ) cells (
          .clk(clk), .rst(rst),
          .lstm(kind == KIND_LSTM), .gru(kind == KIND_GRU), .presets(presets), .first_step(first_step),
          .new_pass(new_pass), .result_address(result_address),
          .in_valid(in_valid), .in_netsum(in_netsum),
          .out_valid(cell_valid), .out_h(cell_h)
      );
    end else begin : g_no_cells
      wire unused = |{first_step, new_pass, result_address};
      assign cell_valid = 1'b0;
      assign cell_h     = {R{1'b0}};
    end

    if (CURVES != 0) begin : g_curves
      wire is_curve = kind[3];

      sqnl_engine_curves #(.R(R), .CW(CW), .CURVES(CURVES)) curves (
          .clk(clk), .rst(rst),
          .curve(kind[2:0]), .result_shift(result_shift),
          .in_valid(in_valid & is_curve), .in_netsum(in_netsum),
          .out_valid(curve_valid), .out_y(curve_y)
      );
    end else begin : g_no_curves
      wire unused = |result_shift;
      assign curve_valid = 1'b0;
      assign curve_y     = {R{1'b0}};
    end
  endgenerate

  // A unit that is not in use gives zero, so an OR selects the result.
  always @(posedge clk) begin
    out_y     <= linear_y | cell_h | curve_y;
    out_valid <= ~rst & (linear_valid | cell_valid | curve_valid);
  end

endmodule

`default_nettype wire
