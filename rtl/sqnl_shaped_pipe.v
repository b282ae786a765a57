// A shaped curve, one result a clock: y follows n by STAGES advancing clocks.
//
// Over a span of 2^GRID operands the terms add up to one line: y = start + slope * along. `along` has GRID bits,
// so that is GRID conditional additions. An odd curve inverts n and y below zero. Inverting is one short of
// negating, and the first row makes up for both.
//
//   span ─► slope ─► rows, two a clock ─► + ─► y
//     └────────────────────► start ───────┘

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none
/* verilator lint_off SPLITVAR */ /* verilator lint_off UNOPTFLAT */  // if made public, a chain only looks like a loop
module sqnl_shaped_pipe #(
    parameter integer        R        = 8,  // word width
    parameter integer        ODD      = 1,  // 1: the terms are of |n|, and take its sign
    parameter integer        GRID     = 3,  // log2 of a span's length
    parameter integer        FRACTION = 4,  // the largest s, more than GRID
    parameter integer        OFFSET   = 0,  // c, in units of 2^(GRID - FRACTION)
    parameter integer        TERMS    = 2,  // 2 or more
    parameter [20*TERMS-1:0] LIST     = 0,  // as in sqnl_shaped_counter, by rising bound
    parameter integer        Y        = 8,  // width of the result before it saturates
    parameter integer        A        = 6,  // width of a slope, signed, in units of 2^-FRACTION
    parameter integer        HALVES   = 1,  // 0: `halve` is never high, which saves a bit in each row
    parameter integer        STAGES   = 4   // 0 or more
) (
    input wire clk,
    input wire advance,

    input  wire [R:0] n,
    input  wire       halve,
    output reg  [R:0] y
);

  localparam integer B = R + 1 - ODD - GRID;  // bits of a span's number
  localparam integer F = FRACTION - GRID;  // fraction bits of a start
  localparam integer M = Y + F;  // width of a start

  // Rounding adds half of the last place kept, and below zero takes it away. A start holds the least of those
  // amounts, and the first row adds the rest. In halves of an LSB:
  localparam integer LEAST = ODD == 0 ? 1 : -1 - HALVES;

  // ---- The lines, made at elaboration ----

  /* verilator coverage_off */  // runs at elaboration, never in simulation
  // From the top span down, the slope gains each term whose bound is passed. Sums wrap, as only low bits are kept.
  function [(32<<B)-1:0] lines(input starts);
    integer span, k, slope, value;
    begin
      lines = 0;
      slope = 0;
      value = OFFSET + LEAST * (1 << (F - 1));
      for (k = 0; k < TERMS; k = k + 1)
        value = value + weight(LIST[20*k+:5]) * ({20'd0, LIST[20*k+8+:12]} + 1 - (ODD == 1 ? 0 : 1 << (B - 1)));
      k = TERMS;
      for (span = (1 << B) - 1; span >= 0; span = span - 1) begin
        while (k > 0 && LIST[20*(k>0?k-1 : 0)+8+:12] == span[11:0]) begin
          k = k - 1;
          slope = slope + weight(LIST[20*k+:5]);
        end
        value = value - slope;
        lines[32*span+:32] = starts ? value : slope;
      end
    end
  endfunction

  function integer weight(input [4:0] term);
    weight = (term[4] ? -1 : 1) * ((1 << FRACTION) >> term[3:0]);
  endfunction
  /* verilator coverage_on */

  localparam [(32<<B)-1:0] SLOPES = lines(1'b0);
  localparam FALLS = |(SLOPES & {(1 << B) {32'h80000000}});  // if not, the rows need no sign

  // ---- Look-ups ----

  localparam integer ROWS = GRID > 0 ? GRID : 1;
  localparam integer LAST = STAGES > 0 ? 1 : 0;  // the result's register
  localparam integer LOOKUP = STAGES > 1 ? 1 : 0;  // the register after each look-up
  localparam integer FOLD = STAGES - 2 > (ROWS + 1) / 2 ? 1 : 0;  // a spare stage registers the span
  localparam integer DEPTH = STAGES - LAST - LOOKUP - FOLD;  // stages of the rows

  wire mirror = ODD == 1 && n[R];
  wire [R:0] x = ODD == 1 ? n ^ {(R + 1) {mirror}} : {~n[R], n[R-1:0]};
  wire unused_x = |x;
  wire [ROWS-1:0] low = x[ROWS-1:0] & {ROWS{GRID > 0}};

  wire [B-1:0] span, late_span;
  wire [ROWS-1:0] along;
  wire [A-1:0] its_slope, slope;
  wire [M-1:0] its_start, start;
  wire early_mirror, early_halve, mirrored, halved;

  sqnl_constants #(.B(B), .W(A), .WORDS(SLOPES)) slopes (.x(span), .y(its_slope));
  sqnl_constants #(.B(B), .W(M), .WORDS(lines(1'b1))) starts (.x(late_span), .y(its_start));

  sqnl_delay #(.W(B), .STAGES(FOLD)) fold (.clk(clk), .advance(advance), .x(x[GRID+:B]), .y(span));
  sqnl_delay #(.W(A), .STAGES(LOOKUP)) find_slope (.clk(clk), .advance(advance), .x(its_slope), .y(slope));
  sqnl_delay #(.W(ROWS + 2), .STAGES(FOLD + LOOKUP)) beside (
      .clk(clk), .advance(advance), .x({mirror, halve, low}), .y({early_mirror, early_halve, along})
  );

  // The start is looked up late: a span's number is cheaper to delay.
  sqnl_delay #(.W(B), .STAGES(DEPTH)) wait_span (.clk(clk), .advance(advance), .x(span), .y(late_span));
  sqnl_delay #(.W(M), .STAGES(LOOKUP)) find_start (.clk(clk), .advance(advance), .x(its_start), .y(start));
  sqnl_delay #(.W(2), .STAGES(DEPTH)) wait_signs (
      .clk(clk), .advance(advance), .x({early_mirror, early_halve}), .y({mirrored, halved})
  );

  // ---- The rows ----

  // The running total holds two slopes, or one and the rest of the rounding.
  localparam integer W = (A > FRACTION ? A : FRACTION + 1) + HALVES + (FALLS ? 1 : 0);

  localparam [W-1:0] HALF = 1 << (FRACTION - 1);
  wire [W-1:0] above = early_halve ? HALF << 2 : HALVES == 1 ? HALF << 1 | HALF : HALF << 1;
  wire [W-1:0] below = early_halve || HALVES == 0 ? {W{1'b0}} : HALF;
  wire [W-1:0] rounding = ODD == 0 ? {W{1'b0}} : early_mirror ? below : above;

  wire [ROWS*W-1:0] totals  /* verilator split_var */;  // after each row, with the first in the low bits

  genvar r;
  generate
    for (r = 0; r < ROWS; r = r + 1) begin : g_row
      localparam integer BEFORE = r * DEPTH / ROWS;
      localparam integer AFTER = (r + 1) * DEPTH / ROWS;

      wire [A-1:0] addend;
      wire [W-1:0] next, total;
      wire on;

      sqnl_delay #(.W(A + 1), .STAGES(BEFORE)) align (
          .clk(clk), .advance(advance), .x({along[r], slope}), .y({on, addend})
      );

      wire [W-1:0] wide = {{(W - A + 1) {addend[A-1]}}, addend[A-2:0]};

      if (r == 0) begin : g_first
        // None, one or two slopes: a choice, with no adder.
        assign next = (on & early_mirror ? wide << 1 : {W{on | early_mirror}} & wide) + rounding;
      end else begin : g_next
        // Each row drops the bit that the next one cannot reach.
        wire [W-1:0] earlier = {FALLS & totals[r*W-1], totals[(r-1)*W+1+:W-1]};
        wire unused_bit = totals[(r-1)*W];

        // A mux after the adder fits in the adder's own LUTs. A mask before it would not.
        // It is written as gates, or its top bit would become a flip-flop's reset, which is slower.
        assign next = {W{on}} & (earlier + wide) | {W{~on}} & earlier;
      end

      sqnl_delay #(.W(W), .STAGES(AFTER - BEFORE)) stage (.clk(clk), .advance(advance), .x(next), .y(total));

      assign totals[r*W+:W] = total;
    end
  endgenerate

  // ---- The sum ----

  wire [M+W-1:0] rise = {{M{FALLS & totals[ROWS*W-1]}}, totals[(ROWS-1)*W+:W]} >> (GRID > 0 ? 1 : 0);
  wire [M-1:0] sum = start + rise[M-1:0];
  wire unused_bits = |{rise[M+W-1:M], sum[F-1:0]};
  wire [R:0] rounded;

  sqnl_shaped_result #(.R(R), .Y(Y)) result (.sum(sum[F+:Y] ^ {Y{mirrored}}), .halve(halved), .y(rounded));

  generate
    if (LAST == 1) begin : g_result_register
      always @(posedge clk) if (advance) y <= rounded;
    end else begin : g_result_wire
      always @* y = rounded;
    end
  endgenerate

endmodule

`default_nettype wire
