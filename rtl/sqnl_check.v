// Stops elaboration on an illegal parameter. No logic.
//
// Verilog-2005 has no elaboration-time $error, so each fault names a module that does not exist,
// and the tool prints that name. The cores hold this module only when a parameter is illegal.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_check #(
    parameter integer R         = 8,   // word width
    parameter integer N         = 2,   // terms in the mean
    parameter integer CW        = 32,  // width of the LSTM state
    parameter integer LOGISTIC  = 0,   // a switch
    parameter integer PIPELINED = 0,   // a switch
    parameter integer STAGES    = 0    // a pipeline's latency, or 0
) ();

  // Vivado and Yosys take a module with nothing in it for a black box.
  (* keep *) wire unused_filler;
  assign unused_filler = 1'b0;

  generate
    if (R < 4 || R > 24) begin : g_bad_r
      sqnl_error_R_must_be_4_to_24 stop ();
    end else if (N < 2 || N > (1 << (R - 1)) || (N & (N - 1)) != 0) begin : g_bad_n
      sqnl_error_N_must_be_a_power_of_two_from_2_to_M stop ();
    end else if (CW < R || CW > 32) begin : g_bad_cw
      sqnl_error_CW_must_be_R_to_32 stop ();
    end else if (LOGISTIC != 0 && LOGISTIC != 1) begin : g_bad_logistic
      sqnl_error_LOGISTIC_must_be_0_or_1 stop ();
    end else if (PIPELINED != 0 && PIPELINED != 1) begin : g_bad_pipelined
      sqnl_error_PIPELINED_must_be_0_or_1 stop ();
    end else if (STAGES < 0 || STAGES > 64) begin : g_bad_stages
      sqnl_error_STAGES_must_be_0_to_64 stop ();
    end
  endgenerate

endmodule

`default_nettype wire
