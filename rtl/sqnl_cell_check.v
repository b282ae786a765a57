// sqnl_check for the two cells, which have two more switches. No logic.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_cell_check #(
    parameter integer R         = 8,   // word width
    parameter integer N         = 8,   // terms in the mean
    parameter integer CW        = 10,  // width of the state
    parameter integer PIPELINED = 0,   // a switch
    parameter integer TANH      = 0,   // a switch
    parameter integer DEEP      = 0,   // a switch
    parameter integer STAGES    = 0    // a pipeline's latency, or 0
) ();

  sqnl_check #(.R(R), .N(N), .CW(CW), .PIPELINED(PIPELINED), .STAGES(STAGES)) check ();

  generate
    if (TANH != 0 && TANH != 1) begin : g_bad_tanh
      sqnl_error_TANH_must_be_0_or_1 stop ();
    end else if (TANH == 1 && (R < 6 || R > 16)) begin : g_bad_r
      sqnl_error_R_must_be_6_to_16_with_TANH stop ();
    end else if (DEEP != 0 && DEEP != 1) begin : g_bad_deep
      sqnl_error_DEEP_must_be_0_or_1 stop ();
    end
  endgenerate

endmodule

`default_nettype wire
