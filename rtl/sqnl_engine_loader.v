// Takes an image, one byte a cycle, writes its three sections to the stores, and accepts or refuses it.
//
// An image has thirteen parts, which are named below. All but the three sections are 32-bit fields with
// the low byte first, and every count is stored less one. docs/engine_format.md has the format.
//
// `loaded` or `fault` shows the verdict five cycles after the beat with tlast.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_loader #(
    parameter         [95:0] SIGNATURE    = 96'd0,  // the format, its version and the engine's widths
    parameter         [15:0] FEATURES     = 16'd0,  // a bit for each curve and cell that the engine has
    parameter         [15:0] KINDS        = 16'h7,  // bit k: it has layers of kind k
    parameter integer        RESULT_SHIFT = 2,      // the largest that a layer may have
    parameter integer        INPUTS       = 8,      // the most that an image may ask for
    parameter integer        UNITS        = 16,     // likewise
    parameter integer        VALUES       = 0,      // likewise; above 0, the image is of version 2
    parameter integer        LAYER_BYTES  = 24,     // likewise
    parameter integer        ROW_BYTES    = 192,    // likewise
    parameter integer        WEIGHT_BYTES = 1024,   // likewise
    parameter integer        BUILT_IN     = 0       // 1: the stores hold a model from the start
) (
    input wire clk,
    input wire rst,

    input  wire       in_valid,
    output reg        in_ready,
    input  wire [7:0] in_byte,
    input  wire       in_last,

    output reg  request,    // an image is waiting
    input  wire core_idle,  // no sequence is under way

    // To the stores.
    output reg        rewind,
    output wire       write_layers,
    output wire       write_rows,
    output wire       write_weights,
    output reg  [7:0] write_data,     // one cycle after its write

    output reg       loaded,
    output reg [2:0] fault
);

  // The values of `fault`.
  localparam [2:0] NO_FAULT = 3'd0;
  localparam [2:0] FOREIGN = 3'd1;
  localparam [2:0] TOO_LARGE = 3'd2;
  localparam [2:0] WRONG_LENGTH = 3'd3;
  localparam [2:0] WRONG_CHECKSUM = 3'd4;
  localparam [2:0] BAD_TABLE = 3'd5;

  // The parts of an image, in order.
  localparam integer MAGIC = 0;        // these three must equal SIGNATURE
  localparam integer WIDTHS = 1;
  localparam integer OPTIONS = 2;
  localparam integer NEEDED = 3;       // the curves and cells that the model needs, and above them its VALUES
  localparam integer INPUT_TOTAL = 4;
  localparam integer UNIT_TOTAL = 5;
  localparam integer LAYER_LENGTH = 6;
  localparam integer LAYER_SECTION = 7;
  localparam integer ROW_LENGTH = 8;
  localparam integer ROW_SECTION = 9;
  localparam integer WEIGHT_LENGTH = 10;
  localparam integer WEIGHT_SECTION = 11;
  localparam integer CHECKSUM = 12;
  localparam integer COMPLETE = CHECKSUM + 1;  // no part: the image should end here

  localparam integer TABLE_BYTES = LAYER_BYTES > ROW_BYTES ? LAYER_BYTES : ROW_BYTES;
  localparam integer LENGTH_W = $clog2(WEIGHT_BYTES > TABLE_BYTES ? WEIGHT_BYTES : TABLE_BYTES);
  localparam [LENGTH_W-1:0] ONE = 1;

  // ---- The stream ----

  reg [31:0] field;      // the last four bytes, with the newest at the top
  reg byte_valid;        // the newest arrived on the previous cycle
  reg [3:0] after_last;  // bit k: the beat with tlast was taken k + 1 cycles ago
  reg loading;           // from the start of a load to its verdict

  wire [7:0] newest_byte = field[31:24];
  wire taking = in_valid & in_ready;
  wire taking_last = taking & in_last;
  wire start = request & core_idle & ~loading;
  wire verdict_due = after_last[3];

  always @(posedge clk) if (taking) field <= {in_byte, field[31:8]};

  always @(posedge clk)
    if (rst) begin
      request    <= 1'b0;
      byte_valid <= 1'b0;
      after_last <= 4'd0;
      in_ready   <= 1'b0;
      loading    <= 1'b0;
      rewind     <= 1'b0;
    end else begin
      request    <= in_valid | start;  // `start` keeps inputs out even if the source drops tvalid
      byte_valid <= taking;
      after_last <= {after_last[2:0], taking_last};
      in_ready   <= start | (in_ready & ~taking_last);
      loading    <= start | (loading & ~verdict_due);
      rewind     <= start | after_last[2];  // before the first write, and again before the first read
    end

  // ---- Which part the newest byte belongs to ----

  localparam [COMPLETE:0] FIRST_PART = 1 << MAGIC;
  localparam [1:0] LAST_FIELD_BYTE = 2'd3;

  reg [COMPLETE:0] part;          // one-hot. A byte too many shifts the bit out
  reg in_section;                 // the part is a section, not a field
  reg [1:0] field_byte;           // the byte's index in its field
  reg [LENGTH_W-1:0] bytes_left;  // in the section, after this one
  reg last_section_byte;          // bytes_left is zero

  wire [LENGTH_W-1:0] length = field[LENGTH_W-1:0];
  wire in_length = part[LAYER_LENGTH] | part[ROW_LENGTH] | part[WEIGHT_LENGTH];
  wire field_end = byte_valid & (field_byte == LAST_FIELD_BYTE);
  wire section_end = byte_valid & in_section & last_section_byte;
  wire byte_too_many = byte_valid & part[COMPLETE];

  assign write_layers  = byte_valid & part[LAYER_SECTION];
  assign write_rows    = byte_valid & part[ROW_SECTION];
  assign write_weights = byte_valid & part[WEIGHT_SECTION];

  always @(posedge clk) begin
    write_data <= newest_byte;

    // Every field is loaded as a length. The last one before a section really is.
    if (byte_valid) begin
      bytes_left        <= in_section ? bytes_left - 1'b1 : length;
      last_section_byte <= in_section ? bytes_left == ONE : ~|length;
    end
    if (byte_valid && !in_section) field_byte <= field_byte + 1'b1;

    if (field_end || section_end || byte_too_many) begin
      part       <= part << 1;
      in_section <= in_length;
    end

    if (rewind) begin
      part       <= FIRST_PART;
      in_section <= 1'b0;
      field_byte <= 2'd0;
    end
  end

  // ---- The checks of the fields ----

  // value >= limit, with a carry chain no longer than the limit.
  function at_least(input [31:0] value, input [31:0] limit);
    reg [31:0] low_bits;
    begin
      low_bits = ~({32{1'b1}} << $clog2(limit));
      at_least = |(value & ~low_bits) || (value & low_bits) >= limit;
    end
  endfunction

  // Each field goes through every check at once, so no multiplexer has to choose a limit. One cycle later,
  // only the check of its own part counts. Both vectors have one bit for each part.
  reg [WEIGHT_LENGTH:0] fails_check;
  reg [WEIGHT_LENGTH:0] field_ended;

  always @(posedge clk) begin
    fails_check[MAGIC]         <= field != SIGNATURE[31:0];
    fails_check[WIDTHS]        <= field != SIGNATURE[63:32];
    fails_check[OPTIONS]       <= field != SIGNATURE[95:64];
    fails_check[NEEDED]        <= |(field[15:0] & ~FEATURES) || at_least(field >> 16, VALUES + 1);
    fails_check[INPUT_TOTAL]   <= at_least(field, INPUTS);
    fails_check[UNIT_TOTAL]    <= at_least(field, UNITS);
    fails_check[LAYER_LENGTH]  <= at_least(field, LAYER_BYTES);
    fails_check[LAYER_SECTION] <= 1'b0;
    fails_check[ROW_LENGTH]    <= at_least(field, ROW_BYTES);
    fails_check[ROW_SECTION]   <= 1'b0;
    fails_check[WEIGHT_LENGTH] <= at_least(field, WEIGHT_BYTES);

    field_ended <= {(WEIGHT_LENGTH + 1) {field_end}} & part[WEIGHT_LENGTH:0];
  end

  wire [WEIGHT_LENGTH:0] bad_field = fails_check & field_ended;

  // ---- The check of the layer table ----

  wire table_valid;

  generate
    if (VALUES == 0) begin : g_chain
      localparam [1:0] SECOND_FIELD_BYTE = 2'd1;

      wire low_half_end = byte_valid & (field_byte == SECOND_FIELD_BYTE);  // no legal count needs the high half

      sqnl_engine_table_check #(
          .INPUTS(INPUTS), .UNITS(UNITS), .MAX_RESULT_SHIFT(RESULT_SHIFT), .KINDS(KINDS)
      ) table_check (
          .clk(clk), .clear(rewind), .halfword(field[31:16]),
          .header_inputs(low_half_end & part[INPUT_TOTAL]), .header_units(low_half_end & part[UNIT_TOTAL]),
          .table_byte(write_layers), .valid(table_valid)
      );
    end else begin : g_taps
      sqnl_taps_table_check #(.KINDS(KINDS)) table_check (
          .clk(clk), .clear(rewind), .halfword(field[31:16]), .table_byte(write_layers), .valid(table_valid)
      );
    end
  endgenerate

  // ---- The verdict ----

  reg foreign;
  reg too_large;
  reg [2:0] verdict;
  wire checksum_matches;

  sqnl_crc32 checksum (
      .clk(clk), .clear(rewind), .in_valid(byte_valid), .in_byte(newest_byte), .matched(checksum_matches)
  );

  always @(posedge clk) begin
    foreign   <= ~rewind & (foreign | (|bad_field[OPTIONS:MAGIC]));
    too_large <= ~rewind & (too_large | (|bad_field[WEIGHT_LENGTH:NEEDED]));

    if (foreign) verdict <= FOREIGN;
    else if (too_large) verdict <= TOO_LARGE;
    else if (!part[COMPLETE]) verdict <= WRONG_LENGTH;
    else if (!checksum_matches) verdict <= WRONG_CHECKSUM;
    else if (!table_valid) verdict <= BAD_TABLE;
    else verdict <= NO_FAULT;
  end

  // A fault stays until the next load starts, or a reset.
  wire [2:0] kept_fault = fault & {3{~start}};

  always @(posedge clk) fault <= {3{~rst}} & (verdict_due ? verdict : kept_fault);

  // A reset cannot bring a built-in model back, so there `loaded` follows the stores and not the reset.
  generate
    if (BUILT_IN == 1) begin : g_kept
      initial loaded = 1'b1;
    end
  endgenerate

  wire accepted = verdict_due && verdict == NO_FAULT;

  always @(posedge clk)
    if (!rst) loaded <= accepted || (loaded && !start);
    else if (BUILT_IN == 0) loaded <= 1'b0;

endmodule

`default_nettype wire
