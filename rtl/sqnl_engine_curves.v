// A dense layer's shaped curve, chosen at run time among those that CURVES builds in.
//
// tanh and the sigmoid saturate. The others rise with n, so beyond the shaped range of +-4 they are
// max(n, 0) plus a straight tail, and their result is shifted down, with ties rounded up, to fit R bits.
// SiLU's tail is (|n| - 6) / 32 as far as +-6. sq_sqish's is n/4 - 1/2 from 3.5, near where its shaped
// result saturates. ELU has no tail below zero, where it saturates.
//
// 1.0 is 2^(R-2). The latency is R/3 + 6 cycles.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none
/* verilator lint_off SPLITVAR */ /* verilator lint_off UNOPTFLAT */  // if made public, a chain only looks like a loop
module sqnl_engine_curves #(
    parameter integer R      = 8,   // width of the result
    parameter integer CW     = 10,  // width of a pre-activation, more than R
    parameter integer CURVES = 1    // bit k builds in CURVE = k of sqnl_shaped
) (
    input wire clk,
    input wire rst,

    // These hold for a whole pass.
    input wire [2:0] curve,
    input wire [4:0] result_shift,  // 0 to CW - R

    input wire        in_valid,
    input wire [CW:0] in_netsum,

    output wire         out_valid,
    output wire [R-1:0] out_y       // zero unless valid
);

  // Values of `curve`, and bits of CURVES.
  localparam [2:0] TANH = 3'd0;
  localparam [2:0] SIGMOID = 3'd1;
  localparam [2:0] SILU = 3'd3;
  localparam [2:0] ELU = 3'd4;
  localparam [2:0] SQISH = 3'd6;
  localparam integer CURVE_KINDS = 8;

  // The sigmoid is tanh, halved, so tanh's datapath serves both and the sigmoid has none.
  localparam [CURVE_KINDS-1:0] HAS = CURVES[CURVE_KINDS-1:0];
  localparam [CURVE_KINDS-1:0] HAS_DATAPATH = {HAS[CURVE_KINDS-1:2], 1'b0, HAS[SIGMOID] | HAS[TANH]};
  localparam ANY_RISING = |HAS[CURVE_KINDS-1:2];

  localparam integer SHAPED_STAGES = R / 3 + 2;
  localparam integer LATENCY = SHAPED_STAGES + 4;  // one stage before the datapaths, and three after

  wire unused_ready;

  sqnl_pipe_control #(.STAGES(LATENCY)) control (
      .clk(clk), .rst(rst), .in_valid(in_valid), .in_ready(unused_ready), .out_valid(out_valid), .out_ready(1'b1)
  );

  reg [CURVE_KINDS-1:0] selected;  // one-hot: the datapath in use
  reg halve;

  always @(posedge clk) begin
    selected <= curve == SIGMOID ? 8'd1 << TANH : 8'd1 << curve;
    halve    <= curve == SIGMOID;
  end

  // ---- Within +-4: the shaped datapaths ----

  wire [R:0] clipped;
  reg [R:0] shaped_n;

  sqnl_clip #(.IN(CW + 1), .OUT(R + 1)) to_shaped (.x(in_netsum), .y(clipped));

  always @(posedge clk) shaped_n <= clipped;

  // Entry k is the selected datapath's result if that is one of the first k, and otherwise zero.
  wire [R:0] selected_y[0:CURVE_KINDS]  /* verilator split_var */;

  assign selected_y[0] = {(R + 1) {1'b0}};

  genvar k;
  generate
    for (k = 0; k < CURVE_KINDS; k = k + 1) begin : g_curve
      wire [R:0] y;

      if (HAS_DATAPATH[k]) begin : g_built
        wire unused_last;

        sqnl_shaped_datapath #(.R(R), .CURVE(k), .PIPELINED(1), .STAGES(SHAPED_STAGES)) shaped (
            .clk(clk), .rst(rst), .advance(1'b1), .n(shaped_n), .halve(k == TANH && halve), .last(unused_last), .y(y)
        );
      end else begin : g_absent
        assign y = {(R + 1) {1'b0}};
      end

      assign selected_y[k+1] = selected_y[k] | (y & {(R + 1) {selected[k]}});
    end
  endgenerate

  wire [R:0] shaped_y = selected_y[CURVE_KINDS];

  // ---- Beyond that: the straight tails ----

  localparam [CW-1:0] HALF = 1 << (R - 3);
  localparam [CW-1:0] BELOW_TWO = (1 << (R - 1)) - 1;  // a mask for what is left of a value modulo 2.0
  localparam integer SILU_SLOPE_SHIFT = 5;             // 1/32
  localparam integer SQISH_SLOPE_SHIFT = 2;            // 1/4

  wire [CW-1:0] n;

  sqnl_clip #(.IN(CW + 1), .OUT(CW)) to_tail (.x(in_netsum), .y(n));

  wire negative = in_netsum[CW];
  wire [CW-1:0] magnitude = n ^ {CW{negative}};  // the ones' complement needs no adder
  wire from_four = |magnitude[CW-1:R];
  wire from_four_to_six = magnitude >> (R - 1) == 2;
  wire from_three_and_a_half = &magnitude[R-1:R-3];  // if it is below four
  wire [CW-1:0] short_of_six = ~magnitude & BELOW_TWO;

  wire saturates = selected[TANH] || (selected[ELU] && negative);
  wire on_silu_tail = HAS[SILU] && selected[SILU] && from_four_to_six;
  wire on_sqish_rise = HAS[SQISH] && selected[SQISH] && !negative;
  wire outside_shaped = from_four || (on_sqish_rise && from_three_and_a_half);

  reg on_tail;
  reg [CW-1:0] relu;
  reg [CW-1:0] silu_dip;
  reg [CW-1:0] sqish_rise;

  always @(posedge clk) begin
    on_tail    <= ANY_RISING && outside_shaped && !saturates;
    relu       <= n & {CW{~negative}};
    silu_dip   <= on_silu_tail ? short_of_six >> SILU_SLOPE_SHIFT : {CW{1'b0}};
    sqish_rise <= on_sqish_rise ? (n >> SQISH_SLOPE_SHIFT) - HALF : {CW{1'b0}};
  end

  wire [CW:0] tail = {1'b0, relu} + {1'b0, sqish_rise} - {1'b0, silu_dip};
  wire [CW:0] late_tail;
  wire late_on_tail;
  wire [CW-1:0] tail_y;

  sqnl_delay #(.W(CW + 2), .STAGES(SHAPED_STAGES)) beside_shaped (
      .clk(clk), .advance(1'b1), .x({on_tail, tail}), .y({late_on_tail, late_tail})
  );
  sqnl_clip #(.IN(CW + 1), .OUT(CW)) from_tail (.x(late_tail), .y(tail_y));

  // ---- The result: choose, shift, round and saturate ----

  localparam integer SHIFT_W = $clog2(CW - R + 1);

  wire [CW-1:0] wide_shaped_y = {{(CW - R - 1) {shaped_y[R]}}, shaped_y};
  wire [SHIFT_W-1:0] shift = ANY_RISING ? result_shift[SHIFT_W-1:0] : {SHIFT_W{1'b0}};
  wire unused_shift_bits = |result_shift;

  // These two have one fraction bit, which decides the rounding.
  reg signed [CW:0] unshifted;
  reg signed [CW:0] shifted;
  reg [CW:0] rounded;
  wire [R-1:0] saturated;

  always @(posedge clk) begin
    unshifted <= {late_on_tail ? tail_y : wide_shaped_y, 1'b0};
    shifted   <= unshifted >>> shift;
    rounded   <= {shifted[CW], shifted[CW:1]} + {{CW{1'b0}}, shifted[0]};
  end

  sqnl_clip #(.IN(CW + 1), .OUT(R)) to_result (.x(rounded), .y(saturated));

  assign out_y = saturated & {R{out_valid}};

endmodule

`default_nettype wire
