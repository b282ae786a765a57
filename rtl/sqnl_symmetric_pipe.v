// The datapath of sqnl_symmetric at PIPELINED=1: y follows n by STAGES advancing clocks.
//
// With x = n mod M, the N terms sum to P(x) - N*Q for n < 0 and to N*Q - P(M - x) for n >= 0.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_symmetric_pipe #(
    parameter integer R        = 8,  // word width
    parameter integer N        = 8,  // terms in the mean
    parameter integer LOGISTIC = 0,  // 1: halve, and add Q/2
    parameter integer STAGES   = 2   // 0 or more
) (
    input wire clk,
    input wire advance,

    input  wire [R-1:0] n,
    output reg  [R-1:0] y
);

  localparam integer L = $clog2(N);
  localparam integer F = L == R - 1 ? 1 : 0;  // at N = M the sum needs a fraction bit
  localparam integer S = R + F + L;  // width of the sum
  localparam integer LAST = STAGES > 0 ? 1 : 0;  // the result's register

  wire negative = n[R-1];
  wire [S-1:0] start, sum;

  // Ties round down, and for n >= 0 a nudge lifts them. That keeps the sign out of the bias's low bits.
  localparam integer STICKY = L > 1 ? 1 : 0;

  sqnl_rounding #(.R(R), .S(S)) rounding (.ties_down(negative || STICKY == 1), .halve(LOGISTIC == 1), .start(start));

  // The top two bits count in N*Q.
  wire [1:0] offset = start[S-1:S-2] == 2'b01 ? {~negative, 1'b0} : {negative, 1'b1};

  sqnl_ramp #(.W(R + F), .L(L), .STICKY(STICKY), .STAGES(STAGES - LAST)) ramp (
      .clk(clk), .advance(advance),
      .x({n[R-2:0], {F{1'b0}}}), .mirror(~negative), .bias({offset, start[S-3:0]}),
      .nudge(~negative), .sum(sum)
  );

  wire unused_fraction = |sum[S-R-1:0];

  wire [R-1:0] next_y = sum[S-1-:R] >> LOGISTIC;

  generate
    if (LAST == 1) begin : g_result_register
      always @(posedge clk) if (advance) y <= next_y;
    end else begin : g_result_wire
      always @* y = next_y;
    end
  endgenerate

endmodule

`default_nettype wire
