// The datapath of sqnl_activation at PIPELINED=1: y follows n by STAGES advancing clocks.
//
// The N terms sum to ramp(n + Q + level) - ramp(n + Q - level) - N*level, and without the second
// ramp to the asymmetric function. ramp(z) is 0 below 0, P(z) up to M and N*(z - Q) from there on.
// The straight parts and -N*level come to N times one of: level, n, -level.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_activation_pipe #(
    parameter integer R      = 8,  // word width
    parameter integer N      = 8,  // terms in the mean
    parameter integer STAGES = 3   // 0 or more
) (
    input wire clk,
    input wire advance,

    input wire [R-1:0] n,
    input wire [R-2:0] level,     // at most Q
    input wire         open_top,  // asymmetric: no upper bound, ties round up
    input wire         halve,     // logistic: halve, and add Q/2

    output reg [R-1:0] y
);

  localparam integer L = $clog2(N);
  localparam integer F = L == R - 1 ? 1 : 0;  // at N = M the sums need a fraction bit
  localparam integer S = R + F + L;  // width of a sum

  // The first stage goes to the result, the second before the ramps, and the rest inside them.
  localparam integer LAST = STAGES > 0 ? 1 : 0;
  localparam integer FIRST = STAGES > 1 ? 1 : 0;
  localparam integer RAMP = STAGES - FIRST - LAST;

  // Modulo 2M, the top bit says that z is outside [0, M): below it if n < 0, and above it if not.
  wire         negative = n[R-1];
  wire [R-1:0] centre = {n[R-1] ^ n[R-2], ~n[R-2], n[R-3:0]};  // n + Q
  wire [R-1:0] high = centre + {1'b0, level};
  wire [R-1:0] low = centre - {1'b0, level};

  (* keep *) wire high_past, low_past;  // two selects, so that a bit of `straight` is one LUT
  assign high_past = ~negative & high[R-1];
  assign low_past  = ~negative & low[R-1] & ~open_top;

  // P(x) is zero when the bits of x from s/2 up are, and clearing those costs only a reset input.
  localparam integer FINE = (1 << (R - 1 - L) >> 1) - 1 + F;

  wire [R-2:0] next_high_x = high[R-1] ? high[R-2:0] & FINE[R-2:0] : high[R-2:0];
  wire [R-2:0] next_low_x = low[R-1] | open_top ? low[R-2:0] & FINE[R-2:0] : low[R-2:0];
  wire [R-1:0] next_straight = low_past ? {1'b0, level} : high_past ? n : ~{1'b0, level};
  wire         next_inverted = ~high_past;
  wire         next_ties_down = negative & ~open_top;

  reg [R-2:0] high_x, low_x;
  reg [R-1:0] straight;
  reg inverted, ties_down, halving;

  generate
    if (FIRST == 1) begin : g_operand_register
      always @(posedge clk)
        if (advance) begin
          high_x    <= next_high_x;
          low_x     <= next_low_x;
          straight  <= next_straight;
          inverted  <= next_inverted;
          ties_down <= next_ties_down;
          halving   <= halve;
        end
    end else begin : g_operand_wire
      always @* begin
        high_x    = next_high_x;
        low_x     = next_low_x;
        straight  = next_straight;
        inverted  = next_inverted;
        ties_down = next_ties_down;
        halving   = halve;
      end
    end
  endgenerate

  wire [S-1:0] start, high_sum, low_sum;
  wire halved;

  sqnl_rounding #(.R(R), .S(S)) rounding (.ties_down(ties_down), .halve(halving), .start(start));

  // Two constants reach into the bits of `straight`: the one that makes ~level into -level, and the
  // logistic's share of `start`. They go on the side that is subtracted, so no bias needs an adder.
  wire         plus_one = inverted | start[S-R];
  wire [S-1:0] high_bias = {straight, start[S-R-1:0]};
  wire [R-1:0] low_bias = {plus_one, plus_one & ~halving, {(R - 2) {plus_one}}};  // -(plus_one + Q if halving)

  sqnl_ramp #(.W(R + F), .L(L), .STAGES(RAMP)) high_ramp (
      .clk(clk), .advance(advance),
      .x({high_x, {F{1'b0}}}), .mirror(1'b0), .bias(high_bias), .nudge(1'b0), .sum(high_sum)
  );
  sqnl_ramp #(.W(R + F), .L(L), .STAGES(RAMP)) low_ramp (
      .clk(clk), .advance(advance),
      .x({low_x, {F{1'b0}}}), .mirror(1'b0), .bias({low_bias, {(S - R) {1'b0}}}), .nudge(1'b0), .sum(low_sum)
  );
  sqnl_delay #(.W(1), .STAGES(RAMP)) align (.clk(clk), .advance(advance), .x(halving), .y(halved));

  // high_sum - low_sum. The extra low bit is the carry; it also stops synthesis from merging three
  // adders into one tree, which would take twice the LUTs.
  wire [S:0] sum = {high_sum, 1'b1} + {~low_sum, 1'b1};
  wire unused = |{sum[S-R:0], start[S-1:S-R+1]};

  wire [R-1:0] next_y = sum[S-:R] >> halved;

  generate
    if (LAST == 1) begin : g_result_register
      always @(posedge clk) if (advance) y <= next_y;
    end else begin : g_result_wire
      always @* y = next_y;
    end
  endgenerate

endmodule

`default_nettype wire
