// The iCE40 UltraPlus's DSP, for simulation, in the one mode that sqnl uses: two signed 8 x 8 products, with
// registered operands and results. With any other setting, or a control that would disturb it, the output is X.
//
// It lets the regression run without Yosys. The gate runs the same tests on Yosys's model of the whole cell.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none
/* verilator coverage_off */

module SB_MAC16 #(
    parameter [0:0] MODE_8x8 = 1'b0, A_SIGNED = 1'b0, B_SIGNED = 1'b0,
    parameter [0:0] A_REG = 1'b0, B_REG = 1'b0, TOP_8x8_MULT_REG = 1'b0, BOT_8x8_MULT_REG = 1'b0,
    parameter [1:0] TOPOUTPUT_SELECT = 2'b00, BOTOUTPUT_SELECT = 2'b00
) (
    input wire        CLK, CE,
    input wire [15:0] A, B,
    input wire        AHOLD, BHOLD, IRSTTOP, IRSTBOT,

    output wire [31:0] O,

    // These belong to the adders, which this mode bypasses.
    input  wire [15:0] C, D,
    input  wire        CHOLD, DHOLD, OHOLDTOP, OHOLDBOT, ORSTTOP, ORSTBOT, OLOADTOP, OLOADBOT,
    input  wire        ADDSUBTOP, ADDSUBBOT, CI, ACCUMCI, SIGNEXTIN,
    output wire        CO, ACCUMCO, SIGNEXTOUT
);

  localparam [1:0] PRODUCT_8X8 = 2'b10;
  localparam MODELLED = MODE_8x8 && A_SIGNED && B_SIGNED && A_REG && B_REG && TOP_8x8_MULT_REG && BOT_8x8_MULT_REG
                     && TOPOUTPUT_SELECT == PRODUCT_8X8 && BOTOUTPUT_SELECT == PRODUCT_8X8;

  reg [15:0] a, b, top, bottom;

  always @(posedge CLK) begin
    a      <= A;
    b      <= B;
    top    <= $signed(a[15:8]) * $signed(b[15:8]);
    bottom <= $signed(a[7:0]) * $signed(b[7:0]);
  end

  wire running = CE && !AHOLD && !BHOLD && !IRSTTOP && !IRSTBOT;
  wire unused = |{C, D, CHOLD, DHOLD, OHOLDTOP, OHOLDBOT, ORSTTOP, ORSTBOT, OLOADTOP, OLOADBOT,
                  ADDSUBTOP, ADDSUBBOT, CI, ACCUMCI, SIGNEXTIN};

  assign O = MODELLED && running ? {top, bottom} : 32'bx;
  assign {CO, ACCUMCO, SIGNEXTOUT} = 3'bx;

endmodule

/* verilator coverage_on */
`default_nettype wire
