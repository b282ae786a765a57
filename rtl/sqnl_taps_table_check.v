// Checks the table of an image of version 2 as it goes by, so that the engine never starts a model that
// would hang it. The table is valid if:
//
//   - the first entry is the input's, which is due on every step, and no other is;
//   - the engine has each entry's kind;
//   - each entry names the record after its last tap as the next entry. The input and a state have no taps;
//   - the table ends with the last record of the one entry that is marked as the last, which has taps.
//
// Addresses of values, rows, weights and states are not checked: a wrong one gives wrong outputs, but no hang.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_taps_table_check #(
    parameter [15:0] KINDS = 16'h0007  // bit k: the engine has layers of kind k
) (
    input wire clk,
    input wire clear,  // before each image

    input wire [15:0] halfword,    // the image's last two bytes, with the newer at the top
    input wire        table_byte,  // the newer is a byte of the table

    output wire valid  // from the cycle after the table's last byte
);

  localparam [3:0] KIND_STATE = 4'd4;
  localparam [3:0] KIND_INPUT = 4'd5;

  // The records of an entry, and then those of each of its taps. Role 3 is the record that the sequencer calls
  // WEIGHTS. It holds only the addresses of rows and weights, so here it is counted and never read.
  localparam [2:0] TIMING = 3'd0;
  localparam [2:0] SHAPE = 3'd1;
  localparam [2:0] RING = 3'd2;
  localparam [2:0] EXTRAS = 3'd4;
  localparam [2:0] TAP_SOURCE = 3'd5;
  localparam [2:0] TAP_PLACE = 3'd6;

  // ---- Where the byte is. A record is three halfwords ----

  localparam [2:0] LAST_BYTE = 3'd5;

  reg [2:0] record_byte;
  reg [2:0] role;       // of the record
  reg [15:0] records;   // so far, with this one
  reg first_entry;
  reg last_entry;
  reg more_taps;        // follow the entry's own records, or this tap
  reg [15:0] following;  // the record that the entry names as the next

  wire halfword_end = table_byte & record_byte[0];
  wire record_end = table_byte & (record_byte == LAST_BYTE);
  wire before_tap = role == EXTRAS || role == TAP_PLACE;
  wire entry_end = record_end & before_tap & ~more_taps;

  // The last halfword of a SHAPE record, and of a TAP_SOURCE record.
  wire [3:0] kind = halfword[3:0];
  wire marked_once = halfword[4];
  wire marked_last = halfword[5];
  wire last_tap = halfword[0];

  wire is_layer = kind != KIND_INPUT && kind != KIND_STATE;

  always @(posedge clk)
    if (clear) begin
      record_byte <= 3'd0;
      role        <= TIMING;
      records     <= 16'd1;
      first_entry <= 1'b1;
    end else begin
      if (table_byte) record_byte <= record_end ? 3'd0 : record_byte + 1'b1;
      // The roles follow in order. After an entry's own records, or after a tap, comes a tap or the next entry.
      if (record_end) begin
        records <= records + 1'b1;
        role    <= !before_tap ? role + 1'b1 : more_taps ? TAP_SOURCE : TIMING;
      end
      if (entry_end) first_entry <= 1'b0;
    end

  always @(posedge clk)
    if (record_end) begin
      if (role == SHAPE) last_entry <= marked_last;
      if (role == SHAPE) more_taps <= is_layer;
      if (role == RING) following <= halfword;
      if (role == TAP_SOURCE) more_taps <= ~last_tap;
    end

  // ---- The verdict ----

  reg ended;  // the last entry has gone by
  reg broken;

  wire good_input = kind == KIND_INPUT && !marked_once && !marked_last;
  wire good_later = KINDS[kind] || (kind == KIND_STATE && !marked_last);

  // The input "rests" if it is not due on every step: its start, period less one, or delay is not zero.
  wire input_rests = halfword_end && first_entry && role == TIMING && |halfword;
  wire wrong_kind = record_end && role == SHAPE && !(first_entry ? good_input : good_later);
  wire wrong_link = entry_end && following != records;
  wire past_the_end = table_byte & ended;

  always @(posedge clk) begin
    ended  <= ~clear & (ended | (entry_end & last_entry));
    broken <= ~clear & (broken | input_rests | wrong_kind | wrong_link | past_the_end);
  end

  assign valid = ended & ~broken;

endmodule

`default_nettype wire
