// The datapath of sqnl_rectifier at PIPELINED=1: y follows n by STAGES advancing clocks.
//
// With z = n + Q + alpha, the N terms sum to P(z) - N*alpha for 0 <= z < M. Above that the result is
// n, and below it zero. sqnl_ramp adds all of P's rows but the top one. The register of that row
// has LUTs to spare, so it also takes n in the row's place, and there is no bypass.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_rectifier_pipe #(
    parameter integer R        = 8,  // word width
    parameter integer N        = 8,  // terms in the mean
    parameter integer SOFTPLUS = 0,  // 0: alpha = Q; 1: alpha = 0
    parameter integer STAGES   = 2   // 1 or more
) (
    input wire clk,
    input wire advance,

    input  wire [R-1:0] n,
    output reg  [R-1:0] y
);

  localparam integer L = $clog2(N);
  localparam integer F = L == R - 1 ? 1 : 0;  // at N = M the sum needs a fraction bit
  localparam integer S = R + F + L;  // width of the sum
  localparam integer TOP = STAGES > 1 ? 1 : 0;  // the top row's register

  wire [S-1:0] rows;

  sqnl_ramp #(.W(R + F), .L(L), .STAGES(STAGES - 1)) ramp (
      .clk(clk), .advance(advance),
      .x({1'b0, n[R-3:0], {F{1'b0}}}), .mirror(1'b0), .bias({S{1'b0}}), .nudge(1'b0), .sum(rows)
  );

  wire [R-1:0] late;  // synthesis shares these registers with the ramp's

  sqnl_delay #(.W(R), .STAGES(STAGES - 1 - TOP)) align (.clk(clk), .advance(advance), .x(n), .y(late));

  wire straight = ~late[R-1] & (SOFTPLUS == 0 || late[R-2]);  // z >= M
  wire upper = late[R-1-:2] == {2{SOFTPLUS == 0}};  // Q <= z < M

  // In halves of an LSB, the top row is z - Q + Q/2, and -alpha is the two bits above it.
  wire [R-2:0] row = {(R - 1) {upper}} & {late[R-3], ~late[R-3], late[R-4:0]};
  reg  [  R:0] top;
  reg          curved;

  // Rounding is half an LSB more. Only its carry counts, so the two halves need no adder.
  wire [  R:0] sum = {top[R:1], 1'b1} + {rows[S-1-:R], top[0] | rows[S-R-1]};
  wire         unused = |{sum[0], rows};

  wire [  R:0] next_top = straight ? {1'b0, late[R-2:0], 1'b0} : {{2{SOFTPLUS == 0}}, row};
  wire         next_curved = late[R-1] == (SOFTPLUS == 0 || late[R-2]);
  wire [R-1:0] next_y = curved ? sum[R:1] : top[R:1];  // a mux after the adder fits in the adder's own LUTs

  generate
    if (TOP == 1) begin : g_top_register
      always @(posedge clk)
        if (advance) begin
          top    <= next_top;
          curved <= next_curved;
          y      <= next_y;
        end
    end else begin : g_top_wire
      always @* begin
        top    = next_top;
        curved = next_curved;
      end
      always @(posedge clk) if (advance) y <= next_y;
    end
  endgenerate

endmodule

`default_nettype wire
