// One of the three memories that hold the model. It is written a byte at a time and read a word at a
// time, never both at once, so one address and one port serve both.
//
// The address wraps at DEPTH: whatever an image says, only a jump can take it outside the memory.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_store #(
    parameter integer W       = 24,  // width of a word; the image pads it to whole bytes
    parameter integer DEPTH   = 16,  // words
    parameter integer SPRAM   = 0,   // 1: ask Yosys for the iCE40 UltraPlus's single-port RAM
    parameter         FILE    = "",  // $readmemh contents; none if empty
    parameter integer STAMP_W = 0    // bits that FILE may have above each word. Nothing reads them here
) (
    input wire clk,
    input wire rewind,  // go to the first byte of the first word

    input wire       write,
    input wire [7:0] write_data,  // one cycle after `write`

    input  wire         next,    // go to the next word
    input  wire         jump,    // go to `target` instead
    input  wire [ 23:0] target,
    output wire [W-1:0] word     // the word at the previous cycle's address
);

  localparam integer BYTES = (W + 7) / 8;
  localparam integer ADDRESS_W = DEPTH > 1 ? $clog2(DEPTH) : 1;
  localparam integer LAST_WORD = DEPTH - 1;
  localparam [ADDRESS_W-1:0] LAST_ADDRESS = LAST_WORD[ADDRESS_W-1:0];
  localparam [BYTES-1:0] FIRST_BYTE = 1;

  reg [ADDRESS_W-1:0] address;
  reg [BYTES-1:0] byte_place;  // one-hot: the byte of the word that is written next
  reg [BYTES-1:0] strobes;     // the bytes' write enables: registers, as a large memory's pins are far apart
  reg [8*BYTES-1:0] padded_word;

  wire word_written = strobes[BYTES-1];
  wire [BYTES:0] rotated = {byte_place, byte_place[BYTES-1]};
  wire unused_top_bits = |{rotated[BYTES], target[23:ADDRESS_W]};

  // No smaller address has all the ones of LAST_ADDRESS, so its zeros need not be compared.
  wire at_end = (address & LAST_ADDRESS) == LAST_ADDRESS;

  always @(posedge clk) begin
    if (next || word_written) address <= at_end ? {ADDRESS_W{1'b0}} : address + 1'b1;
    if (jump) address <= target[ADDRESS_W-1:0];
    if (write) byte_place <= rotated[BYTES-1:0];
    strobes <= {BYTES{write}} & byte_place;

    if (rewind) begin
      address    <= {ADDRESS_W{1'b0}};
      byte_place <= FIRST_BYTE;
      strobes    <= {BYTES{1'b0}};
    end
  end

  integer k;
  generate
    if (SPRAM == 1) begin : g_spram
      (* ram_style = "huge" *) reg [8*BYTES-1:0] words[0:DEPTH-1];

      // Every cycle reads or writes, so the chip select is a constant.
      always @(posedge clk)
        if (|strobes) begin
          for (k = 0; k < BYTES; k = k + 1) if (strobes[k]) words[address][8*k+:8] <= write_data;
        end else padded_word <= words[address];
    end else begin : g_block
      // Nothing uses a word that is read during a load, so synthesis need add no bypass.
      (* no_rw_check *) reg [STAMP_W+8*BYTES-1:0] words[0:DEPTH-1];

      if (FILE != "") begin : g_contents
        initial $readmemh(FILE, words);
      end

      always @(posedge clk) begin
        for (k = 0; k < BYTES; k = k + 1) if (strobes[k]) words[address][8*k+:8] <= write_data;
        padded_word <= words[address][8*BYTES-1:0];
      end
    end
  endgenerate

  wire unused_padding = |padded_word;

  assign word = padded_word[W-1:0];

endmodule

`default_nettype wire
