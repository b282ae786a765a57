// The input buffer. It has two banks of one step each, so the next step arrives while this one is computed.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_input #(
    parameter integer R       = 8,  // width of a value
    parameter integer INPUT_W = 3   // width of an input's index
) (
    input wire clk,
    input wire rst,

    input wire               model_ready,  // there is a model, and `last_input` is its own
    input wire [INPUT_W-1:0] last_input,   // the index of a step's last beat
    input wire               hold,         // begin no new sequence

    input  wire         in_valid,
    output wire         in_ready,
    input  wire [R-1:0] in_x,
    input  wire         in_last,

    output wire empty,  // between sequences, with no step held

    // The step that is being read.
    input  wire               read_bank,
    output wire               step_present,  // all of it is here
    output wire               step_is_last,  // it ends its sequence
    input  wire               step_done,     // it may be overwritten
    input  wire [INPUT_W-1:0] column,
    output wire [      R-1:0] x              // its input number `column`, one cycle later
);

  reg [INPUT_W-1:0] write_column;
  reg write_bank;
  reg in_sequence;     // a sequence has begun and not ended
  reg [1:0] full;      // for each bank: it holds a whole step
  reg [1:0] has_last;  // and that step ends its sequence

  wire taking = in_valid & in_ready;
  wire last_beat = write_column == last_input;

  // One bit for each bank.
  wire [1:0] filled = {2{taking & last_beat}} & {write_bank, ~write_bank};
  wire [1:0] freed = {2{step_done}} & {read_bank, ~read_bank};

  assign in_ready     = model_ready & ~full[write_bank] & (in_sequence | ~hold);
  assign empty        = ~in_sequence & ~|full;
  assign step_present = full[read_bank];
  assign step_is_last = has_last[read_bank];

  always @(posedge clk) begin
    if (taking) begin
      write_column <= last_beat ? {INPUT_W{1'b0}} : write_column + 1'b1;
      write_bank   <= write_bank ^ last_beat;
      in_sequence  <= ~(last_beat & in_last);
    end
    full <= filled | (full & ~freed);

    // A bank copies tlast on every cycle until it is full, so it keeps that of the beat that filled it.
    if (!full[0]) has_last[0] <= in_last;
    if (!full[1]) has_last[1] <= in_last;

    if (rst) begin
      write_column <= {INPUT_W{1'b0}};
      write_bank   <= 1'b0;
      in_sequence  <= 1'b0;
      full         <= 2'b00;
    end
  end

  sqnl_memory #(.W(R), .DEPTH(2 << INPUT_W), .A(INPUT_W + 1)) memory (
      .clk(clk),
      .write(taking), .write_address({write_column, write_bank}), .write_data(in_x),
      .read_address({column, read_bank}), .read_data(x)
  );

endmodule

`default_nettype wire
