// A general multiplier: p = floor((a * (b + carry) + bias) / 2^B), STAGES advancing clocks later.
//
// With ARRAY it is one conditional addition for each bit of b, the lowest first, spread evenly over
// the stages. Without, it is a `*` between two registers, which a synthesiser can put on a DSP.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none
/* verilator lint_off SPLITVAR */ /* verilator lint_off UNOPTFLAT */  // if made public, a chain only looks like a loop
module sqnl_multiplier #(
    parameter integer A      = 8,  // width of a and p, both signed
    parameter integer B      = 6,  // width of b and the bias, both unsigned
    parameter integer CARRY  = 0,  // 0: the carry is ignored, and costs no row
    parameter integer ARRAY  = 1,  // 0: `*`; 1: rows of adders
    parameter integer STAGES = 2   // 1 or more
) (
    input wire clk,
    input wire advance,

    input wire [A-1:0] a,
    input wire [B-1:0] b,
    input wire         carry,
    input wire [B-1:0] bias,

    output wire [A-1:0] p
);

  localparam integer ROWS = B + CARRY;
  localparam integer W = (A > B ? A : B + 1) + CARRY;  // width of the running total

  genvar r;
  generate
    if (ARRAY == 0) begin : g_operator
      wire [B:0] whole = {1'b0, b} + {{B{1'b0}}, carry && CARRY == 1};
      wire signed [A-1:0] left;
      wire [B:0] right;
      wire [B-1:0] addend;

      sqnl_delay #(.W(A + 2 * B + 1), .STAGES(STAGES - 1)) operands (
          .clk(clk), .advance(advance), .x({a, whole, bias}), .y({left, right, addend})
      );

      wire signed [A+B-1:0] total = left * $signed({1'b0, right}) + $signed({{A{1'b0}}, addend});
      wire unused_fraction = |total[B-1:0];

      sqnl_delay #(.W(A), .STAGES(1)) result (.clk(clk), .advance(advance), .x(total[A+B-1:B]), .y(p));
    end else begin : g_array
      wire [B:0] gates = {b, carry};
      wire unused_carry = gates[0];

      wire [W-1:0] totals[0:ROWS-1]  /* verilator split_var */;  // after each row

      for (r = 0; r < ROWS; r = r + 1) begin : g_row
        localparam integer BEFORE = r * STAGES / ROWS;
        localparam integer AFTER = (r + 1) * STAGES / ROWS;

        wire [A-1:0] ar;
        wire [W-1:0] earlier;
        wire on;

        sqnl_delay #(.W(A + 1), .STAGES(BEFORE)) align (
            .clk(clk), .advance(advance), .x({gates[r+1-CARRY], a}), .y({on, ar})
        );

        if (r == 0) begin : g_start
          assign earlier = {{(W - B) {1'b0}}, bias};
        end else begin : g_next
          assign earlier = totals[r-1];
        end

        // A mux after the adder fits in the adder's own LUTs. A mask before it would not.
        wire [W:0] kept = {earlier[W-1], earlier};
        wire [W:0] sum = on ? kept + {{(W + 1 - A) {ar[A-1]}}, ar} : kept;

        // The carry's row has the weight of the next, so it alone is not halved.
        sqnl_delay #(.W(W), .STAGES(AFTER - BEFORE)) stage (
            .clk(clk), .advance(advance), .x(r < CARRY ? sum[W-1:0] : sum[W:1]), .y(totals[r])
        );
      end

      wire [W-1:0] last = totals[ROWS-1];
      wire unused_sign = |last[W-1:A-1];
      assign p = last[A-1:0];
    end
  endgenerate

endmodule

`default_nettype wire
