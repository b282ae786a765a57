// less = a < b, unsigned.
//
// Written as gates because `<` claims a carry chain: gates merge with the logic around them, and
// vanish where an operand is tied.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_less #(
    parameter integer W = 8  // width
) (
    input  wire [W-1:0] a,
    input  wire [W-1:0] b,
    output wire         less
);

  wire [W:0] less_below  /* verilator split_var */;  // bit i: a < b in the bits below i

  assign less_below[0] = 1'b0;

  genvar i;
  generate
    for (i = 0; i < W; i = i + 1) begin : g_bit
      assign less_below[i+1] = ~a[i] & b[i] | (~a[i] | b[i]) & less_below[i];
    end
  endgenerate

  assign less = less_below[W];

endmodule

`default_nettype wire
