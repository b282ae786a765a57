// sum = bias + P(x), where P(x) = sum over k of max(0, x - (k + 1/2) s) and s = M/N.
//
// P is a square with its low partial products left out, so it needs log2(N) + 1 rows, not N terms.
// Each set bit 2^i >= s of x adds the row (x mod 2^i + 2^(i-1)) * 2^i / s, and bit s/2 adds
// x mod s/2. Adding 2^(i-1) takes no adder: it turns the top bit b of x mod 2^i into {b, ~b}.
//
// With `mirror` the sum is bias - P(M - x): the clear bits of x add the same rows with a sign bit
// on top, so nothing is negated.
//
// With STICKY the sum is one more if `nudge` is set, and is right only from bit L - 1 up. The bits of
// the bias below that must all be ones. Then it matters only whether any of P's is set, and one
// flip-flop a stage stands for them all.
//
// The rows take STAGES clocks. The last addition is not registered: the caller does that.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none
/* verilator lint_off SPLITVAR */ /* verilator lint_off UNOPTFLAT */  // if made public, a chain only looks like a loop
module sqnl_ramp #(
    parameter integer W      = 8,  // word width, with any fraction bit
    parameter integer L      = 3,  // log2(N), at most W - 2
    parameter integer STICKY = 0,  // 1 needs L of 2 or more
    parameter integer STAGES = 1   // registers, 0 or more; the rows are spread evenly over them
) (
    input wire clk,
    input wire advance,

    input wire [  W-2:0] x,
    input wire           mirror,
    input wire [W+L-1:0] bias,
    input wire           nudge,

    output wire [W+L-1:0] sum
);

  localparam integer H = W - 2 - L;  // s/2 = 2^H
  localparam integer CHAIN = L > 1 ? L - 1 : 1;  // links: the two lowest rows, then all but the top

  wire [L:0] gates = x[W-2:H] ^ {(L + 1) {mirror}};

  localparam integer T = H + 2 * CHAIN + 1;  // width of the last link's total

  // The total after each link. Only the low P bits of one count, and the rest are zero.
  wire [T-1:0] totals[0:CHAIN-1]  /* verilator split_var */;

  genvar r;
  generate
    for (r = 0; r < CHAIN; r = r + 1) begin : g_link
      localparam integer BEFORE = r * STAGES / CHAIN;
      localparam integer AFTER = (r + 1) * STAGES / CHAIN;
      localparam integer P = H + 2 * r + 3;  // width of the signed total so far

      wire [P-1:0] partial;
      wire [P-1:0] total;

      if (r == 0) begin : g_lowest
        // The two lowest rows have one weight, and both are x mod s/2 under a few top bits. So their
        // sum is a choice of none, one, or a shift.
        wire [H+1:0] low = {1'b0, x[H:0]};
        wire [  1:0] on = {gates[1] & (L > 1), gates[0]};
        wire [H+2:0] rest = {1'b0, low} & ~({(H + 3) {1'b1}} << H);
        assign partial = on == 2'b11 ? {mirror, x[H:0], 1'b0}
                       : on == 2'b10 ? {mirror, mirror, ~mirror, {H{1'b0}}} | rest
                       : on == 2'b01 ? {{3{mirror}}, {H{1'b0}}} | rest : {P{1'b0}};
        (* keep *) wire [P-1:0] unused_whole;  // or synthesis builds it again inside the next row's mux
        assign unused_whole = total;
      end else begin : g_row
        wire [H+r:0] xr;
        (* keep *) wire on;  // one signal, or the mux it drives no longer fits in the adder's LUTs
        wire minus;
        sqnl_delay #(.W(H + r + 3), .STAGES(BEFORE)) align (
            .clk(clk), .advance(advance), .x({gates[r+1], mirror, x[H+r:0]}), .y({on, minus, xr})
        );
        // A mux after the adder fits in the adder's own LUTs. A mask before it would not.
        wire [  P-3:0] earlier = totals[r-1][P-3:0];
        wire [P-r-2:0] upper = {earlier[P-3], earlier[P-3:r]};
        wire [P-r-2:0] added = upper + {xr[H+r], ~xr[H+r], xr[H+r-1:0]};
        assign partial = {earlier[P-3] | on & minus, on ? added : upper, earlier[r-1:0]};
      end

      // No later row reaches bits r to 0.
      wire any = |partial[r:0] | nudge & (r == 0);
      wire [P-1:0] folded = {partial[P-1:r+1], {(r + 1) {1'b0}}} | {{(P - 1) {1'b0}}, any} << r;

      sqnl_delay #(.W(P), .STAGES(AFTER - BEFORE)) stage (
          .clk(clk), .advance(advance), .x(STICKY == 1 ? folded : partial), .y(total)
      );

      assign totals[r] = {{(T - P) {1'b0}}, total};
    end
  endgenerate

  // The top row joins the bias, beside the chain's last stage.
  localparam integer LAST = STAGES > 0 ? 1 : 0;

  wire [W-3:0] xt;
  wire [W+L-1:0] base, top;
  wire top_on, top_minus;

  sqnl_delay #(.W(2 * W + L), .STAGES(STAGES - LAST)) align (
      .clk(clk), .advance(advance), .x({gates[L], mirror, x[W-3:0], bias}), .y({top_on, top_minus, xt, base})
  );

  wire [W+L-1:0] top_row = {top_minus, top_minus, xt[W-3], ~xt[W-3], xt[W-4:0], {(L - 1) {1'b0}}};

  sqnl_delay #(.W(W + L), .STAGES(LAST)) stage (
      .clk(clk), .advance(advance), .x(top_on ? base + top_row : base), .y(top)
  );

  wire [T-1:0] chain = totals[CHAIN-1];

  assign sum = top + {{(W + L - T) {chain[T-1]}}, chain};

endmodule

`default_nettype wire
