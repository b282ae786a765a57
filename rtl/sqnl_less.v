// less = a < b, unsigned.
//
// Written as gates because `<` claims a carry chain: gates merge with the logic around them, and
// vanish where an operand is tied.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none
/* verilator lint_off SPLITVAR */ /* verilator lint_off UNOPTFLAT */  // if made public, a chain only looks like a loop
module sqnl_less #(
    parameter integer W = 8  // width
) (
    input  wire [W-1:0] a,
    input  wire [W-1:0] b,
    output wire         less
);

  wire [W-1:0] so_far  /* verilator split_var */;  // bit i: a[i:0] < b[i:0]

  genvar i;
  generate
    for (i = 0; i < W; i = i + 1) begin : g_bit
      if (i == 0) begin : g_first
        assign so_far[i] = ~a[i] & b[i];
      end else begin : g_next
        assign so_far[i] = ~a[i] & b[i] | (~a[i] | b[i]) & so_far[i-1];
      end
    end
  endgenerate

  assign less = so_far[W-1];

endmodule

`default_nettype wire
