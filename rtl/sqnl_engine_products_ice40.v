// sqnl_engine_products on the iCE40 UltraPlus, two 8 x 8 products to a DSP. Yosys does not infer that.
//
// Synthesise it without `-dsp`, which would rewrite each instance as one 16 x 16 with no registers.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_products_ice40 #(
    parameter integer R         = 8,  // width of the value, 8 at most
    parameter integer WW        = 8,  // width of a weight, 8 at most
    parameter integer LANES     = 2,  // multipliers, 1 or 2
    parameter integer ICE40_DSP = 0   // give 1. A tool that opens every module with its defaults must meet no SB_MAC16
) (
    input wire clk,

    input  wire [             R-1:0] value,
    input  wire [      LANES*WW-1:0] weights,
    output wire [LANES*(R + WW)-1:0] products
);

  // Each half of the DSP multiplies 8 bits by 8. With one lane, both halves get the same weight.
  wire [WW-1:0] low_weight = weights[WW-1:0];
  wire [WW-1:0] high_weight = weights[LANES*WW-1-:WW];
  wire [7:0] value_byte = {{(8 - R) {value[R-1]}}, value};
  wire [7:0] low_byte = {{(8 - WW) {low_weight[WW-1]}}, low_weight};
  wire [7:0] high_byte = {{(8 - WW) {high_weight[WW-1]}}, high_weight};
  wire [15:0] low_product, high_product;
  wire [2:0] carries;

  generate
    if (ICE40_DSP == 1) begin : g_dsp
      SB_MAC16 #(
          .MODE_8x8(1'b1), .A_SIGNED(1'b1), .B_SIGNED(1'b1), .A_REG(1'b1), .B_REG(1'b1),
          .TOP_8x8_MULT_REG(1'b1), .BOT_8x8_MULT_REG(1'b1), .TOPOUTPUT_SELECT(2'b10), .BOTOUTPUT_SELECT(2'b10)
      ) dsp (
          .CLK(clk), .CE(1'b1), .A({value_byte, value_byte}), .B({high_byte, low_byte}), .C(16'd0), .D(16'd0),
          .O({high_product, low_product}),
          .AHOLD(1'b0), .BHOLD(1'b0), .CHOLD(1'b0), .DHOLD(1'b0), .OHOLDTOP(1'b0), .OHOLDBOT(1'b0),
          .IRSTTOP(1'b0), .IRSTBOT(1'b0), .ORSTTOP(1'b0), .ORSTBOT(1'b0), .OLOADTOP(1'b0), .OLOADBOT(1'b0),
          .ADDSUBTOP(1'b0), .ADDSUBBOT(1'b0), .CI(1'b0), .ACCUMCI(1'b0), .SIGNEXTIN(1'b0),
          .CO(carries[0]), .ACCUMCO(carries[1]), .SIGNEXTOUT(carries[2])
      );
    end
  endgenerate

  wire [2*(R + WW)-1:0] both = {high_product[R+WW-1:0], low_product[R+WW-1:0]};
  wire unused = |{high_product, low_product, carries, both};

  assign products = both[LANES*(R+WW)-1:0];

endmodule

`default_nettype wire
