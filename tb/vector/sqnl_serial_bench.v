// The far end of a serial line, in step with another program on standard input and output.
//
// Time passes in slots of one byte. For each, it reads two bytes: flags and a value. Flag 1 sends the
// value, and otherwise the line is idle. It then prints three hexadecimal digits: 1 and the byte that
// came in the slot, or 000. Flag 2 flushes what was printed. The end of the input ends the simulation.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_serial_bench #(
    parameter integer DIVIDER = 12,  // clocks a bit
    parameter integer STARTUP = 0    // clocks before the first slot, while the board resets itself
) (
    input  wire clk,
    output reg  to_board,
    input  wire from_board
);

  localparam [31:0] STDIN = 32'h8000_0000, STDOUT = 32'h8000_0001;

  integer flags, value, sending, hearing;  // the last two are clocks into a byte
  reg [9:0] frame;
  reg [7:0] bits;
  reg [8:0] came;

  initial begin
    {to_board, frame, came} = {11'h7FF, 9'd0};
    {flags, hearing} = 64'd0;
    sending = -STARTUP;
  end

  always @(posedge clk) begin
    if (hearing != 0 || from_board === 1'b0) begin
      if (hearing % DIVIDER == DIVIDER / 2 && hearing / DIVIDER == 9) begin
        came = {from_board, bits};
        hearing = -1;
      end else if (hearing % DIVIDER == DIVIDER / 2) bits = {from_board, bits[7:1]};
      hearing = hearing + 1;
    end

    to_board <= sending < 0 || frame[sending/DIVIDER];
    sending = sending + 1;
    if (sending == 10 * DIVIDER) begin
      sending = 0;
      $display("%h", came);
      if (flags[1]) $fflush(STDOUT);
      flags = $fgetc(STDIN);
      value = $fgetc(STDIN);
      if (value < 0) $finish(0);
      frame = flags[0] ? {1'b1, value[7:0], 1'b0} : 10'h3FF;
      came  = 9'd0;
    end
  end

endmodule

`default_nettype wire
