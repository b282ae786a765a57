// Checks a built-in model's files against the engine's parameters. While a model that does not match is
// in place, `fault` is not zero, and a simulator prints why.
//
// Each line of LAYERS_FILE is a layer's record with a stamp above it, which says what the files were made
// for. The checks read only constants, so synthesis leaves no logic for them. Older files have no stamp.
// Their layers are checked as usual, but their widths only by a simulator, which counts their digits.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_file_check #(
    parameter         [63:0] SIGNATURE      = 64'd0,     // the image's version and the engine's widths
    parameter         [15:0] FEATURES       = 16'h0100,  // what the engine has, as an image's header lists it
    parameter         [15:0] KINDS          = 16'h0007,  // bit k: the engine has layers of kind k
    parameter integer        INPUTS         = 8,         // as in sqnl_engine
    parameter integer        UNITS          = 16,        // likewise
    parameter integer        VALUES         = 0,         // likewise
    parameter integer        LAYERS         = 4,         // likewise
    parameter integer        ROWS           = 64,        // likewise
    parameter integer        WORDS          = 256,       // likewise
    parameter integer        BYTES_PER_ROW  = 3,
    parameter integer        BYTES_PER_WORD = 4,
    parameter LAYERS_FILE  = "",
    parameter ROWS_FILE    = "",
    parameter WEIGHTS_FILE = ""
) (
    input wire clk,
    input wire has_model,  // high from the start, and low when a load first replaces the built-in model

    output wire [2:0] fault
);

  // Constants cannot be covered. tests/rtl/test_engine_files.py tries each way in which files can differ.
  /* verilator coverage_off */

  localparam [2:0] NO_FAULT = 3'd0;
  localparam [2:0] FOREIGN = 3'd1;
  localparam [2:0] TOO_LARGE = 3'd2;

  localparam integer RECORD_W = 48;
  localparam integer STAMP_W = 96;
  localparam [3:0] KIND_LSTM = 4'd2;
  localparam [3:0] KIND_GRU = 4'd3;

  reg [STAMP_W+RECORD_W-1:0] lines[0:LAYERS-1];

  generate
    if (LAYERS_FILE != "") begin : g_contents
      initial $readmemh(LAYERS_FILE, lines);
    end
  endgenerate

  // ---- The stamp ----

  wire [63:0] made_for = lines[0][RECORD_W+:64];
  wire [31:0] words_needed = lines[0][RECORD_W+64+:32];

  wire stamped = made_for != 64'd0;
  wire wrong_stamp = (stamped || VALUES != 0) && made_for != SIGNATURE;

  // ---- The layers ----

  // Whether the table ends, and the engine has the kinds, inputs, units and rows that it needs. An `if`
  // takes an unknown bit as false, so a file that is missing does not fit.
  function table_fits(input [LAYERS*RECORD_W-1:0] all);
    integer layer;
    reg [3:0] kind;
    reg [31:0] inputs, units, all_units, all_rows;
    reg has_kinds, last_layer;
    begin
      table_fits = 1'b0;
      has_kinds  = 1'b1;
      inputs     = {16'd0, all[15:0]} + 1;
      all_units  = 0;
      all_rows   = 0;
      for (layer = 0; layer < LAYERS; layer = layer + 1) begin
        units      = {16'd0, all[layer*RECORD_W+16+:16]} + 1;
        kind       = all[layer*RECORD_W+32+:4];
        last_layer = all[layer*RECORD_W+37];
        has_kinds  = has_kinds && KINDS[kind];
        all_units  = all_units + units;
        all_rows   = all_rows + (kind == KIND_LSTM || kind == KIND_GRU ? units << 2 : units);
        if (last_layer && has_kinds && inputs <= INPUTS && all_units <= UNITS && all_rows <= ROWS) table_fits = 1'b1;
      end
    end
  endfunction

  wire layers_fit;

  genvar k;
  generate
    if (VALUES == 0) begin : g_chain
      wire [LAYERS*RECORD_W-1:0] records;

      for (k = 0; k < LAYERS; k = k + 1) begin : g_record
        assign records[k*RECORD_W+:RECORD_W] = lines[k][RECORD_W-1:0];
      end

      assign layers_fit = table_fits(records);
    end else begin : g_taps
      // In version 2 the stamps of the next two lines say what the model needs.
      wire [15:0] features = lines[1][RECORD_W+:16];
      wire [31:0] values = {16'd0, lines[1][RECORD_W+16+:16]};
      wire [31:0] last_input = lines[1][RECORD_W+32+:32];
      wire [31:0] last_unit = lines[1][RECORD_W+64+:32];
      wire [31:0] records = lines[2][RECORD_W+:32];
      wire [31:0] rows = lines[2][RECORD_W+32+:32];

      assign layers_fit = ~|(features & ~FEATURES) && values <= VALUES && last_input < INPUTS && last_unit < UNITS
          && records <= LAYERS && rows <= ROWS;
    end
  endgenerate

  wire fits = layers_fit && words_needed <= WORDS;

  // ---- The widths of the other two files, and the messages ----

`ifdef SYNTHESIS
  wire wrong_digits = 1'b0;
`else
  // Whether the first word of the open file has another length than `bytes`. It closes the file.
  function other_width(input integer file, input integer bytes);
    reg [1023:0] unused_word;
    begin
      other_width = 1'b1;
      if (file != 0) begin
        if ($fscanf(file, "%h", unused_word) == 1) other_width = $ftell(file) != 2 * bytes;
        else other_width = 1'b0;  // it starts with a comment or an address, so someone else wrote it
        $fclose(file);
      end
    end
  endfunction

  reg wrong_digits;
  reg reported;

  initial begin
    reported     = 1'b0;
    wrong_digits = other_width($fopen(ROWS_FILE, "r"), BYTES_PER_ROW);
    wrong_digits = wrong_digits | other_width($fopen(WEIGHTS_FILE, "r"), BYTES_PER_WORD);
  end

  always @(posedge clk) begin
    reported <= 1'b1;
    if (!reported && fault == FOREIGN)
      $display("ERROR: %m: the memory files are missing, or are for another version, R, WW, CW, TANH, N or PARALLEL");
    if (!reported && fault == TOO_LARGE && VALUES != 0)
      $display("ERROR: %m: the memory files need more VALUES, MAXIMUM or PRODUCT, or more of another size or unit");
    if (!reported && fault == TOO_LARGE && VALUES == 0)
      $display("ERROR: %m: the memory files need more LSTM, GRU, CURVES, INPUTS, UNITS, LAYERS, ROWS or WORDS");
  end
`endif

  // ---- The fault, which lasts as long as the built-in model ----

  reg replaced;

  initial replaced = 1'b0;

  always @(posedge clk) if (!has_model) replaced <= 1'b1;

  function [2:0] fault_of(input right_widths, input large_enough);
    if (right_widths && large_enough) fault_of = NO_FAULT;
    else if (right_widths) fault_of = TOO_LARGE;
    else fault_of = FOREIGN;
  endfunction

  assign fault = has_model && !replaced ? fault_of(!wrong_stamp && !wrong_digits, fits) : NO_FAULT;

endmodule

`default_nettype wire
