// The datapath of sqnl_qsu at PIPELINED=1: y follows x by STAGES advancing clocks.
//
// One row for each fraction bit of the gate, the lowest first: halve the product, and add x if the
// bit is set. A gate of Q needs no row of its own: the top row adds 2x instead.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none
/* verilator lint_off SPLITVAR */ /* verilator lint_off UNOPTFLAT */  // if made public, a chain only looks like a loop
module sqnl_qsu_pipe #(
    parameter integer R      = 8,   // word width
    parameter integer CW     = 10,  // width of x
    parameter integer STAGES = 3    // 0 or more; the rows are spread evenly over them
) (
    input wire clk,
    input wire advance,

    input  wire [CW-1:0] x,
    input  wire [ R-2:0] gate,  // at most Q
    output reg  [CW-1:0] y
);

  localparam integer ROWS = R - 3;  // all but the top one
  localparam integer LAST = STAGES > 0 ? 1 : 0;  // the result's register
  localparam integer INNER = STAGES - LAST;  // the rows' registers
  localparam integer TOP = INNER > 0 ? 1 : 0;  // the top row's register

  wire [CW-1:0] halves[0:ROWS-1]  /* verilator split_var */;  // the total after each row, halved

  genvar r;
  generate
    for (r = 0; r < ROWS; r = r + 1) begin : g_row
      localparam integer BEFORE = r * INNER / ROWS;
      localparam integer AFTER = (r + 1) * INNER / ROWS;

      wire [CW-1:0] xr, earlier;
      wire on;

      sqnl_delay #(.W(CW + 1), .STAGES(BEFORE)) align (
          .clk(clk), .advance(advance), .x({gate[r], x}), .y({on, xr})
      );

      if (r == 0) begin : g_start
        // Starting from Q/2, less one if x < 0, rounds ties away from zero.
        assign earlier = {{(CW - R + 2) {1'b0}}, ~x[CW-1], {(R - 3) {x[CW-1]}}};
      end else begin : g_next
        assign earlier = halves[r-1];
      end

      // A mux after the adder fits in the adder's own LUTs. A mask before it would not.
      wire [CW:0] kept = {earlier[CW-1], earlier};
      wire [CW:0] product = on ? kept + {xr[CW-1], xr} : kept;
      wire unused_fraction = product[0];

      sqnl_delay #(.W(CW), .STAGES(AFTER - BEFORE)) stage (
          .clk(clk), .advance(advance), .x(product[CW:1]), .y(halves[r])
      );
    end
  endgenerate

  // The top row is chosen a stage early, in the LUTs of the registers that carry x.
  wire [CW-1:0] xt;
  wire top_whole, top_on;
  reg [CW:0] top;

  sqnl_delay #(.W(CW + 2), .STAGES(INNER - TOP)) align (
      .clk(clk), .advance(advance), .x({gate[R-2:R-3], x}), .y({top_whole, top_on, xt})
  );

  wire [CW-1:0] rest = halves[ROWS-1];
  wire [CW:0] doubled = top + {rest[CW-1], rest};
  wire unused_fraction = doubled[0];

  wire [CW:0] next_top = top_whole ? {xt, 1'b0} : {(CW + 1) {top_on}} & {xt[CW-1], xt};

  generate
    if (TOP == 1) begin : g_top_register
      always @(posedge clk) if (advance) top <= next_top;
    end else begin : g_top_wire
      always @* top = next_top;
    end

    if (LAST == 1) begin : g_result_register
      always @(posedge clk) if (advance) y <= doubled[CW:1];
    end else begin : g_result_wire
      always @* y = doubled[CW:1];
    end
  endgenerate

endmodule

`default_nettype wire
