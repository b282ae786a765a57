// sqnl_link_queue gives each byte once and in order, and drops one only when it holds 2^A.

`default_nettype none

module sqnl_link_queue_proof #(
    parameter integer A = 3
) (
    input wire clk,
    input wire any_reset,

    input wire       in_valid,
    input wire [7:0] in_byte,
    input wire       out_ready,
    input wire       watch       // follow this byte through the queue
);

  reg started = 1'b0;
  wire rst = any_reset | ~started;

  wire out_valid;
  wire [7:0] out_byte;

  sqnl_link_queue #(.A(A)) queue (
      .clk(clk), .rst(rst), .in_valid(in_valid), .in_byte(in_byte),
      .out_valid(out_valid), .out_ready(out_ready), .out_byte(out_byte)
  );

  reg [A:0] queued;
  reg [A:0] ahead;  // of the watched byte
  reg [7:0] watched;
  reg watching;
  reg due;  // a byte was waiting on the previous cycle, and did not leave

  wire accepted = in_valid && queued < 1 << A;
  wire leaving = out_valid && out_ready;
  wire watched_is_next = watching && ahead == 0;

  always @(posedge clk) begin
    started <= 1'b1;
    queued  <= queued + accepted - leaving;
    due     <= queued != 0 && !leaving;
    if (!watching) begin
      watching <= watch && accepted;
      watched  <= in_byte;
      ahead    <= queued - leaving;
    end else if (leaving) begin
      watching <= ahead != 0;
      ahead    <= ahead - 1'b1;
    end
    if (rst) {queued, due, watching} <= 0;
  end

  always @*
    if (started) begin
      shows_a_byte_just_when_one_is_due : assert (out_valid == due);
      if (watched_is_next && out_valid) keeps_order_and_value : assert (out_byte == watched);

      cover_a_byte_from_a_full_queue : cover (watched_is_next && leaving && in_valid && !accepted);
    end

endmodule

`default_nettype wire
