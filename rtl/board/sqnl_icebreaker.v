// sqnl_engine behind the serial port of an iCEBreaker board. icebreaker.pcf gives the pins.
//
// Nothing here is the board's own but the sense of the button and the LEDs, and DIVIDER's default:
// 1,000,000 baud from its 12 MHz oscillator. No real board has run this.
//
// An iCE40's block RAM reads as zero for about 3 us after configuration, and the rule is to hold reset for
// 15 us. So the board resets itself for its first 256 cycles, which is 21 us. A faster clock needs more.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_icebreaker #(
    // Those of sqnl_engine.
    parameter integer R         = 8,
    parameter integer WW        = 8,
    parameter integer CW        = R + 2,
    parameter integer TANH      = 0,
    parameter integer N         = 8,
    parameter integer PARALLEL  = 4,
    parameter integer LSTM      = 1,
    parameter integer GRU       = 0,
    parameter integer CURVES    = 0,
    parameter integer INPUTS    = 8,
    parameter integer UNITS     = 16,
    parameter integer LAYERS    = 4,
    parameter integer ROWS      = 64,
    parameter integer WORDS     = 256,
    parameter integer SPRAM     = 0,
    parameter integer ICE40_DSP = 0,
    // The link's.
    parameter integer DIVIDER   = 12,  // clocks a bit, 3 to 65,536
    parameter integer QUEUE     = 512,  // bytes that the host may send ahead: a power of two, 8 to 4,096
    // Those of sqnl_engine for images of version 2.
    parameter integer VALUES    = 0,
    parameter integer MAXIMUM   = 0,
    parameter integer PRODUCT   = 0
) (
    input wire clk,
    input wire button_n,  // resets everything, and so forgets the model

    input  wire rx,
    output wire tx,

    output wire green_n,  // lit: a model is loaded
    output wire red_n     // lit: the last image was refused
);

  generate
    if (DIVIDER < 3 || DIVIDER > 65536) begin : g_bad_divider
      sqnl_error_DIVIDER_must_be_3_to_65536 stop ();
    end else if (QUEUE < 8 || QUEUE > 4096 || (QUEUE & (QUEUE - 1)) != 0) begin : g_bad_queue
      sqnl_error_QUEUE_must_be_a_power_of_two_from_8_to_4096 stop ();
    end else begin : g_board
      localparam integer BYTES = (R + 7) / 8;
      localparam [199:0] CHAIN_ENGINE = {
        WORDS[23:0], ROWS[23:0], LAYERS[23:0], UNITS[23:0], INPUTS[23:0], CURVES[7:0], GRU[7:0], LSTM[7:0],
        PARALLEL[7:0], N[15:0], TANH[7:0], CW[7:0], WW[7:0], R[7:0]
      };
      localparam [199:0] TAPS_ENGINE = {
        VALUES[15:0], WORDS[23:0], ROWS[23:0], LAYERS[15:0], UNITS[23:0], INPUTS[23:0], CURVES[7:0],
        4'd0, PRODUCT[0], MAXIMUM[0], GRU[0], LSTM[0], CHAIN_ENGINE[55:0]
      };
      localparam [199:0] ENGINE = VALUES == 0 ? CHAIN_ENGINE : TAPS_ENGINE;
      localparam [7:0] VERSION = VALUES == 0 ? 8'd1 : 8'd2;

      localparam integer STARTUP_W = 8;

      reg [STARTUP_W:0] startup;  // counts the cycles since configuration, and stops when its top bit is set
      initial startup = {(STARTUP_W + 1) {1'b0}};

      wire started = startup[STARTUP_W];

      always @(posedge clk) if (!started) startup <= startup + 1'b1;

      reg [1:0] released;  // synchronises the button, and starts as if it were pressed
      initial released = 2'b00;

      wire restart, loaded, error, load_valid, load_ready, x_valid, x_ready, last, y_valid, y_ready, y_last;
      wire [2:0] fault;
      wire [8*BYTES-1:0] word, y;

      always @(posedge clk) released <= {released[0], button_n};

      assign {green_n, red_n} = ~{loaded, error};

      sqnl_link #(.DIVIDER(DIVIDER), .QUEUE(QUEUE), .BYTES(BYTES), .ENGINE(ENGINE), .VERSION(VERSION)) link (
          .clk(clk), .rst(~released[1] | ~started), .rx(rx), .tx(tx), .restart(restart),
          .loaded(loaded), .fault(fault),
          .load_valid(load_valid), .load_ready(load_ready), .x_valid(x_valid), .x_ready(x_ready),
          .word(word), .last(last), .y_valid(y_valid), .y_ready(y_ready), .y(y), .y_last(y_last)
      );

      sqnl_engine #(
          .R(R), .WW(WW), .CW(CW), .TANH(TANH), .N(N), .PARALLEL(PARALLEL), .LSTM(LSTM), .GRU(GRU), .CURVES(CURVES),
          .INPUTS(INPUTS), .UNITS(UNITS), .LAYERS(LAYERS), .ROWS(ROWS), .WORDS(WORDS),
          .SPRAM(SPRAM), .ICE40_DSP(ICE40_DSP), .VALUES(VALUES), .MAXIMUM(MAXIMUM), .PRODUCT(PRODUCT)
      ) engine (
          .aclk(clk), .aresetn(~restart),
          .s_axis_tvalid(x_valid), .s_axis_tready(x_ready), .s_axis_tdata(word), .s_axis_tlast(last),
          .m_axis_tvalid(y_valid), .m_axis_tready(y_ready), .m_axis_tdata(y), .m_axis_tlast(y_last),
          .s_load_tvalid(load_valid), .s_load_tready(load_ready), .s_load_tdata(word[8*BYTES-1-:8]),
          .s_load_tlast(last), .loaded(loaded), .error(error), .fault(fault)
      );
    end
  endgenerate

endmodule

`default_nettype wire
