// A memory with one write port and one registered read port, in the form that maps to block RAM.
//
// What a read gives while the same word is being written is not defined, and no caller uses it.
// An iCE40's block RAM reads as zero for about 3 us after configuration, so hold its readers in reset for 15 us.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_memory #(
    parameter integer W     = 8,   // width of a word
    parameter integer DEPTH = 16,  // words
    parameter integer A     = 4,   // width of an address: the least that holds DEPTH - 1, and 1 or more
    parameter         FILE  = ""   // $readmemh contents; none if empty
) (
    input wire clk,

    input wire         write,
    input wire [A-1:0] write_address,
    input wire [W-1:0] write_data,

    input  wire [A-1:0] read_address,
    output reg  [W-1:0] read_data
);

  (* no_rw_check *) reg [W-1:0] words[0:DEPTH-1];

  generate
    if (FILE != "") begin : g_contents
      initial $readmemh(FILE, words);
    end
  endgenerate

  always @(posedge clk) begin
    if (write) words[write_address] <= write_data;
    read_data <= words[read_address];
  end

endmodule

`default_nettype wire
