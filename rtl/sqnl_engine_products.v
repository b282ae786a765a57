// One value times one or two weights, two cycles later: the engine's only multipliers.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_products #(
    parameter integer R     = 8,  // width of the value
    parameter integer WW    = 8,  // width of a weight
    parameter integer LANES = 2   // multipliers, 1 or 2
) (
    input wire clk,

    input  wire [             R-1:0] value,
    input  wire [      LANES*WW-1:0] weights,
    output wire [LANES*(R + WW)-1:0] products
);

  reg [R-1:0] held_value;

  always @(posedge clk) held_value <= value;

  // Each lane has its own registers. Given one wide register of products, `synth_ice40 -dsp` moves it
  // into one DSP and silently drops the other lanes.
  genvar k;
  generate
    for (k = 0; k < LANES; k = k + 1) begin : g_lane
      reg [WW-1:0] weight;
      reg [R+WW-1:0] product;

      always @(posedge clk) begin
        weight  <= weights[k*WW+:WW];
        product <= $signed(held_value) * $signed(weight);
      end

      assign products[k*(R+WW)+:R+WW] = product;
    end
  endgenerate

endmodule

`default_nettype wire
