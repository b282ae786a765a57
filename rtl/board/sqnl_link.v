// Joins the three streams of sqnl_engine to a serial line. docs/board.md has the protocol.
//
//   rx ─► uart_rx ─► queue ─► reader ─► image, inputs
//            └─ RESET ─► restart  └─► writer ◄─ outputs
//   tx ◄─ uart_tx ◄─────────────────────┘
//
// The mark RESET does not wait in the queue, so it is obeyed in any state.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_link #(
    parameter integer DIVIDER = 12,     // clocks a bit, 3 or more
    parameter integer QUEUE   = 512,    // bytes that the host may send ahead: a power of two, 8 or more
    parameter integer BYTES   = 1,      // of an input or output, 1 or 2
    parameter [199:0] ENGINE  = 200'd0,  // its parameters, as the greeting gives them
    parameter [  7:0] VERSION = 8'd1     // of that greeting
) (
    input wire clk,
    input wire rst,

    input  wire rx,
    output wire tx,

    output reg       restart,  // resets the engine
    input wire       loaded,
    input wire [2:0] fault,

    output wire               load_valid,
    input  wire               load_ready,
    output wire               x_valid,
    input  wire               x_ready,
    output wire [8*BYTES-1:0] word,  // an input, or in its top byte, an image's byte
    output wire               last,

    input  wire               y_valid,
    output wire               y_ready,
    input  wire [8*BYTES-1:0] y,
    input  wire               y_last
);

  localparam integer A = $clog2(QUEUE);
  localparam [7:0] RESET = 8'hA0;

  wire arrived, queued, wanted, asking, answered, offered, free;
  wire [7:0] arrived_byte, queued_byte, offered_byte;
  wire [15:0] heard;

  always @(posedge clk) restart <= rst || arrived && arrived_byte == RESET;

  sqnl_uart_rx #(.DIVIDER(DIVIDER)) receiver (
      .clk(clk), .rst(rst), .rx(rx), .out_valid(arrived), .out_byte(arrived_byte)
  );

  sqnl_link_queue #(.A(A)) queue (
      .clk(clk), .rst(restart), .in_valid(arrived), .in_byte(arrived_byte),
      .out_valid(queued), .out_ready(wanted), .out_byte(queued_byte)
  );

  sqnl_link_reader #(.BYTES(BYTES), .MARKS(RESET)) reader (
      .clk(clk), .rst(restart), .in_valid(queued), .in_ready(wanted), .in_byte(queued_byte),
      .load_valid(load_valid), .load_ready(load_ready), .x_valid(x_valid), .x_ready(x_ready),
      .word(word), .last(last), .asking(asking), .answered(answered), .heard(heard)
  );

  sqnl_link_writer #(.BYTES(BYTES), .MARKS(RESET), .GREETING({ENGINE, A[7:0], VERSION, "LNQS"})) writer (
      .clk(clk), .rst(restart), .y_valid(y_valid), .y_ready(y_ready), .y(y), .y_last(y_last),
      .asking(asking), .answered(answered), .status({4'd0, loaded, fault}), .heard(heard),
      .out_valid(offered), .out_ready(free), .out_byte(offered_byte)
  );

  // A restart lets the byte on the line finish, so that the host's receiver stays in step.
  sqnl_uart_tx #(.DIVIDER(DIVIDER)) transmitter (
      .clk(clk), .rst(rst), .in_valid(offered), .in_ready(free), .in_byte(offered_byte), .tx(tx)
  );

endmodule

`default_nettype wire
