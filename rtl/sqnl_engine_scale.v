// A row's pre-activation, or netsum: (sum + bias) >> shift, three cycles later. The bias includes the half
// that rounds the result.
//
// The result has CW + 1 bits. Where the exact value does not fit CW bits, this one does not either, and
// has the same sign. So a clip to CW bits or fewer gives what a clip of the exact value would.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_scale #(
    parameter integer SUM_W   = 20,  // width of the sum
    parameter integer BIAS_W  = 20,  // width of the bias
    parameter integer SHIFT_W = 4,   // width of the shift, 3 or more
    parameter integer CW      = 10   // the most bits that any unit reads
) (
    input wire clk,

    input  wire [  SUM_W-1:0] sum,
    input  wire [ BIAS_W-1:0] bias,
    input  wire [SHIFT_W-1:0] shift,
    output reg  [       CW:0] netsum
);

  localparam integer EXACT_W = (SUM_W > BIAS_W ? SUM_W : BIAS_W) + 1;
  localparam integer W = EXACT_W > CW + 2 ? EXACT_W : CW + 2;
  localparam integer HIGH_W = W - CW + 1;  // the bits from CW - 1 up

  // ---- Cycle 1: add the bias ----

  reg signed [W-1:0] total;
  reg [SHIFT_W-1:0] total_shift;

  wire [W-1:0] wide_sum = {{(W - SUM_W) {sum[SUM_W-1]}}, sum};
  wire [W-1:0] wide_bias = {{(W - BIAS_W) {bias[BIAS_W-1]}}, bias};

  always @(posedge clk) begin
    total       <= wide_sum + wide_bias;
    total_shift <= shift;
  end

  // ---- Cycle 2: shift by a multiple of four ----

  reg signed [W-1:0] coarse;
  reg [1:0] fine_shift;

  always @(posedge clk) begin
    coarse     <= total >>> {total_shift[SHIFT_W-1:2], 2'b00};
    fine_shift <= total_shift[1:0];
  end

  // ---- Cycle 3: shift by the rest, and fold the high bits into one ----

  wire negative = coarse[W-1];
  wire [W-1:0] fine = coarse >>> fine_shift;
  wire unused_high_bits = |fine[W-1:CW-1];

  // The overflow is found beside the shift, not after it: a mask picks the bits that must equal the sign.
  wire [HIGH_W-1:0] must_be_sign = {HIGH_W{1'b1}} << fine_shift;
  wire [HIGH_W-1:0] is_not_sign = coarse[W-1:CW-1] ^ {HIGH_W{negative}};
  wire overflows = |(is_not_sign & must_be_sign);

  always @(posedge clk) netsum <= {negative, negative ^ overflows, fine[CW-2:0]};

endmodule

`default_nettype wire
