// sqnl_uart_tx sends each byte as 8N1, with DIVIDER cycles a bit, and sqnl_uart_rx reads that line as the same byte.

`default_nettype none

module sqnl_uart_proof #(
    parameter integer DIVIDER = 3
) (
    input wire clk,
    input wire any_reset,

    input wire       in_valid,
    input wire [7:0] in_byte
);

  localparam integer STOP_BIT = 9;

  // Cycles from the stop bit's start to `out_valid`: two to synchronise, half a bit, and one for the register.
  localparam integer TO_ARRIVAL = 2 + (DIVIDER - 1) / 2 + 1;

  reg started = 1'b0;
  wire rst = any_reset | ~started;

  wire in_ready, line, out_valid;
  wire [7:0] out_byte;

  sqnl_uart_tx #(.DIVIDER(DIVIDER)) transmitter (
      .clk(clk), .rst(rst), .in_valid(in_valid), .in_ready(in_ready), .in_byte(in_byte), .tx(line)
  );
  sqnl_uart_rx #(.DIVIDER(DIVIDER)) receiver (
      .clk(clk), .rst(rst), .rx(line), .out_valid(out_valid), .out_byte(out_byte)
  );

  reg sending;
  reg [9:0] frame;
  reg [3:0] bit_index;
  reg [$clog2(DIVIDER)-1:0] cycle;  // of the bit
  reg [TO_ARRIVAL:1] after_stop;    // bit k: a stop bit started k cycles ago
  reg [7:0] sent;                   // the byte before that stop bit

  wire bit_end = cycle == DIVIDER - 1;
  wire stop_starts = sending && bit_index == STOP_BIT && cycle == 0;

  always @(posedge clk) begin
    started <= 1'b1;
    if (!sending) begin
      sending   <= in_valid;
      frame     <= {1'b1, in_byte, 1'b0};
      bit_index <= 0;
      cycle     <= 0;
    end else begin
      sending   <= !(bit_end && bit_index == STOP_BIT);
      bit_index <= bit_index + bit_end;
      cycle     <= bit_end ? 0 : cycle + 1'b1;
    end
    after_stop <= {after_stop, stop_starts};
    if (stop_starts) sent <= frame[8:1];
    if (rst) {sending, after_stop} <= 0;
  end

  always @*
    if (started) begin
      takes_a_byte_whenever_the_line_is_free : assert (in_ready == !sending);
      line_is_8n1 : assert (line == (!sending || frame[bit_index]));
      each_byte_arrives_once : assert (out_valid == after_stop[TO_ARRIVAL]);
      if (out_valid) each_byte_arrives_whole : assert (out_byte == sent);

      cover_a_byte : cover (out_valid && out_byte == 8'hA5);
    end

endmodule

`default_nettype wire
