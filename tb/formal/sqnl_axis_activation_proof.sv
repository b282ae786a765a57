// The AXI wrapper against the reference of sqnl_axis_activation_lemma. CW is the wrapper's W.
// For each lane, the probes are {out_valid, sum, phase}, or the valid bits.

`default_nettype none

module sqnl_axis_activation_proof
`include "sqnl_proof_head.vh"

  localparam integer L = $clog2(N);
  localparam integer S = R + L + (N == 1 << (R - 1));
  localparam integer WIDE = (CW + 7) / 8 * 8, NARROW = (R + 7) / 8 * 8;  // of a lane, in and out
  localparam integer LANES = OUT / NARROW;

  always @* takes_nothing_in_reset : assert (!(rst && source_ready));
  always @* gives_nothing_in_reset : assert (!(rst && sink_valid));

  genvar lane;
  generate
    if (!PIPELINED) begin : g_counter
      wire [LANES-1:0] in_step, on_track;

      for (lane = 0; lane < LANES; lane = lane + 1) begin : g_lane
        wire valid;
        wire [S-1:0] sum;
        wire [L-1:0] phase;
        wire [(N+1)*S-1:0] sums;
        wire signed [R-1:0] n, y;

        sqnl_resize_spec #(.W(CW), .SHIFT(SHIFT), .R(R)) resize (.x(watched[lane*WIDE+:CW]), .y(n));
        sqnl_running_sum #(.R(R), .N(N), .S(S)) running (
            .mode(watched[IN-R-2+:2]), .n(n), .level(watched[IN-2-:R-1]), .sums(sums), .y(y)
        );

        assign {valid, sum, phase} = probes[lane*(1+S+L)+:1+S+L];
        assign expected[lane*NARROW+:NARROW] = y;
        assign in_step[lane] = phase == waited && valid == flight[0];
        assign on_track[lane] = waited == 0 || sum == sums[waited[L-1:0]*S+:S];
      end

      assign expected[OUT-1] = watched[IN-1];

      always @*
        if (live) begin
          helper_phase : assert (&in_step && (waited == 0 || !flight[0]));
          if (VALUE && working) helper_sum : assert (&on_track);
        end
    end
  endgenerate

endmodule

`default_nettype wire
