// Checks an image's layer table as it goes by, so that the engine never starts a model that would hang it.
//
// The table is valid if:
//   - the engine has each layer's kind, and no result shift is over MAX_RESULT_SHIFT;
//   - the first layer has the header's inputs, and each later one has the units of the layer before;
//   - the layers' units add up to the header's;
//   - the final record is whole, and it alone is marked as the last;
//   - no recurrent layer is among those that run only on a sequence's last step.
//
// The loader has checked the header's counts against the engine's sizes. Every count is stored less one.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_table_check #(
    parameter integer INPUTS           = 8,         // as in sqnl_engine
    parameter integer UNITS            = 16,        // likewise
    parameter integer MAX_RESULT_SHIFT = 2,
    parameter [15:0]  KINDS            = 16'h0007   // bit k: the engine has layers of kind k
) (
    input wire clk,
    input wire clear,  // before each image

    input wire [15:0] halfword,       // the image's last two bytes, with the newer at the top
    input wire        header_inputs,  // they are the header's count of inputs
    input wire        header_units,   // or its count of units
    input wire        table_byte,     // the newer is a byte of the table

    output wire valid  // from two cycles after the table's last byte
);

  localparam integer INPUT_W = INPUTS > 1 ? $clog2(INPUTS) : 1;
  localparam integer UNIT_W = UNITS > 1 ? $clog2(UNITS) : 1;
  localparam integer COLUMN_W = INPUT_W > UNIT_W ? INPUT_W : UNIT_W;
  localparam [15:0] COLUMN_BITS = ~(16'hFFFF << COLUMN_W);
  localparam [15:0] UNIT_BITS = ~(16'hFFFF << UNIT_W);

  localparam [3:0] KIND_LSTM = 4'd2;
  localparam [3:0] KIND_GRU = 4'd3;

  // ---- A record is three halfwords: the inputs, the units, and the kind with the result shift ----

  reg high_byte;         // the next byte completes a halfword
  reg [2:0] half_place;  // one-hot: which of the three that is

  wire halfword_end = table_byte & high_byte;
  wire on_inputs = halfword_end & half_place[0];
  wire on_units = halfword_end & half_place[1];
  wire on_kind = halfword_end & half_place[2];

  always @(posedge clk)
    if (clear) begin
      high_byte  <= 1'b0;
      half_place <= 3'b001;
    end else if (table_byte) begin
      high_byte <= ~high_byte;
      if (high_byte) half_place <= {half_place[1:0], half_place[2]};
    end

  // ---- The sizes ----

  reg [COLUMN_W-1:0] due_inputs;  // what the next layer must have
  reg [UNIT_W:0] spare_units;     // the header's units that no layer has taken, less one; signed

  // Adding the complement of a count that is stored less one subtracts the count itself.
  wire [UNIT_W:0] units_field = {1'b0, halfword[UNIT_W-1:0]};

  always @(posedge clk) begin
    if (header_inputs || on_units) due_inputs <= halfword[COLUMN_W-1:0];
    if (header_units) spare_units <= units_field;
    else if (on_units) spare_units <= spare_units + ~units_field;
  end

  wire wrong_inputs = halfword[COLUMN_W-1:0] != due_inputs || |(halfword & ~COLUMN_BITS);
  wire too_many_units = |(halfword & ~UNIT_BITS);
  wire no_units_remain = spare_units[UNIT_W];
  wire units_add_up = &spare_units;

  // ---- The kind, its flags and the result shift ----

  reg ended;            // the record that is marked as the last has gone by
  reg last_step_only;   // the layers from here on run only on a sequence's last step

  wire [3:0] kind = halfword[3:0];
  wire last_per_step = halfword[4];
  wire last_layer = halfword[5];
  wire [7:0] result_shift = halfword[15:8];

  wire shift_too_large;

  sqnl_less #(.W(8)) shift_limit (.a(MAX_RESULT_SHIFT[7:0]), .b(result_shift), .less(shift_too_large));

  wire late_cell = last_step_only && (kind == KIND_LSTM || kind == KIND_GRU);
  wire wrong_total = last_layer ? !units_add_up : no_units_remain;
  wire wrong_kind = !KINDS[kind] || shift_too_large || late_cell || wrong_total;

  // ---- The verdict ----

  reg broken;

  // One register for each halfword's rules keeps their comparisons off the path to `broken`.
  reg [2:0] bad_halfword;

  always @(posedge clk) bad_halfword <= {on_inputs && wrong_inputs, on_units && too_many_units, on_kind && wrong_kind};

  wire breaks_rule = |bad_halfword;
  wire past_the_end = table_byte & ended;

  always @(posedge clk) begin
    ended          <= ~clear & (ended | (on_kind & last_layer));
    last_step_only <= ~clear & (last_step_only | (on_kind & last_per_step));
    broken         <= ~clear & (broken | breaks_rule | past_the_end);
  end

  assign valid = ended & ~broken;

endmodule

`default_nettype wire
