// The output queue. A place is reserved before its result is computed, so a sink that stalls stops the
// schedule and never the datapath. A word shows two cycles after it is written.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_output #(
    parameter integer W         = 9,  // width of a word
    parameter integer ADDRESS_W = 5   // the queue holds 2^ADDRESS_W words
) (
    input wire clk,
    input wire rst,

    output wire has_room,
    input  wire reserve,   // only while there is room

    input wire         write,  // only to a place that was reserved
    input wire [W-1:0] write_data,

    output reg          out_valid,
    input  wire         out_ready,
    output wire [W-1:0] out_data
);

  localparam [ADDRESS_W:0] ZERO = 0;
  localparam [ADDRESS_W:0] ONE = 1;

  // Each has one bit more than an address, which tells a full queue from an empty one.
  reg [ADDRESS_W:0] reserved;   // places, written or not, whose words have not left
  reg [ADDRESS_W:0] tail;       // the next place to be written
  reg [ADDRESS_W:0] head;       // the place of the word that is shown
  reg [ADDRESS_W:0] next_head;  // head + 1, in a register to keep `out_ready` off the adder

  wire leaving = out_valid & out_ready;
  wire [ADDRESS_W:0] up_or_down = {{ADDRESS_W{leaving}}, 1'b1};  // -1 or +1, so that one adder counts both ways

  assign has_room = ~reserved[ADDRESS_W];

  always @(posedge clk) begin
    if (reserve != leaving) reserved <= reserved + up_or_down;
    if (write) tail <= tail + 1'b1;
    if (leaving) begin
      head      <= next_head;
      next_head <= next_head + 1'b1;
    end
    out_valid <= leaving ? tail != next_head : tail != head;

    if (rst) begin
      reserved  <= ZERO;
      tail      <= ZERO;
      head      <= ZERO;
      next_head <= ONE;
      out_valid <= 1'b0;
    end
  end

  sqnl_memory #(.W(W), .DEPTH(1 << ADDRESS_W), .A(ADDRESS_W)) memory (
      .clk(clk),
      .write(write), .write_address(tail[ADDRESS_W-1:0]), .write_data(write_data),
      .read_address(leaving ? next_head[ADDRESS_W-1:0] : head[ADDRESS_W-1:0]), .read_data(out_data)
  );

endmodule

`default_nettype wire
