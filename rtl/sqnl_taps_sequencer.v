// Visits the table's entries in order, once for each step, and decides what each one does on that step: take
// the inputs, compute a result, write its fill, or nothing. Before a sequence, one more round of visits
// writes the fills that the first steps will read.
//
// A visit takes six cycles to fetch the entry, then its pass if it has one, and one cycle to finish.
// docs/taps.md has the records' fields and the rules.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_taps_sequencer #(
    parameter integer LAYERS   = 16,  // records in the table
    parameter integer RECORD_W = 4,   // width of a record's address
    parameter integer VALUE_W  = 4,   // width of a value's address, and of any count of values
    parameter integer STATE_W  = 4    // width of a cell state's address
) (
    input wire clk,
    input wire stop,  // reset, or no model

    // The table.
    input  wire [        47:0] record,
    output wire                next_record,
    output wire                jump,
    output reg  [RECORD_W-1:0] jump_address,  // the next entry's

    // The entry. These hold until its visit ends.
    output reg [RECORD_W-1:0] entry,
    output reg [         3:0] kind,
    output reg                elementwise,
    output reg                multiplies,     // its terms are products
    output reg [         3:0] product_shift,
    output reg [         4:0] result_shift,
    output reg [ VALUE_W-1:0] last_unit,
    output reg [ VALUE_W-1:0] slot,           // where its result goes
    output reg [        23:0] rows_base,      // where its rows, its weights and its states start
    output reg [        23:0] weights_base,
    output reg [ STATE_W-1:0] states_base,

    // Its pass.
    output wire start_pass,
    output reg  fills,       // the pass writes the fill
    output wire to_output,
    output reg  last_step,   // this is the entry's last step of the sequence
    input  wire pass_done,

    // The inputs.
    output reg  receiving,
    input  wire input_taken,
    input  wire step_taken,   // the beat is the step's last
    input  wire input_last,
    output reg  in_sequence,  // from a sequence's first beat to its last column

    // During a pass: where in its ring the next result of entry `source` will go, one cycle later.
    input  wire [RECORD_W-1:0] source,
    output wire [ VALUE_W-1:0] source_head
);

  localparam integer STEP_W = 16;  // width of a count of steps
  localparam [3:0] KIND_STATE = 4'd4;
  localparam [3:0] KIND_INPUT = 4'd5;

  // The cycles of a fetch. Each but the first is named for the record that the table gives on it.
  localparam integer ADDRESSING = 0;
  localparam integer TIMING = 1;
  localparam integer SHAPE = 2;
  localparam integer RING = 3;
  localparam integer WEIGHTS = 4;
  localparam integer EXTRAS = 5;
  localparam [EXTRAS:0] FETCH_START = 1 << ADDRESSING;
  localparam [VALUE_W-1:0] ONE = 1;

  reg [EXTRAS:0] fetch;  // one-hot, or zero after the fetch
  reg in_pass;
  reg finishing;
  reg priming;                   // this is the round before a sequence
  reg ended;                     // the sequence's last input has arrived
  reg [STEP_W-1:0] extra_steps;  // since the step of that input

  // ---- What each entry remembers from step to step ----

  // Entries are at least five records apart, so their addresses differ above the low two bits.
  localparam integer SLOTS = (LAYERS + 3) / 4;
  localparam integer INDEX_W = RECORD_W - 2;

  reg [VALUE_W-1:0] head;      // where in its ring the next result goes
  reg [STEP_W-1:0] countdown;  // steps until it is due
  wire [VALUE_W-1:0] next_head;
  wire [STEP_W-1:0] next_countdown, stored_countdown;
  wire [RECORD_W-1:0] asked = in_pass ? source : entry;
  wire unused_low_bits = |asked[1:0];

  sqnl_memory #(.W(STEP_W + VALUE_W), .DEPTH(SLOTS), .A(INDEX_W)) progress (
      .clk(clk),
      .write(finishing), .write_address(entry[RECORD_W-1:2]), .write_data({next_countdown, next_head}),
      .read_address(asked[RECORD_W-1:2]), .read_data({stored_countdown, source_head})
  );

  // ---- The fetch ----

  reg [STEP_W-1:0] gap;       // steps on which it rests, after each on which it is due
  reg [STEP_W-1:0] delay;
  reg [VALUE_W-1:0] leading;  // fills that it has yet to write before the sequence
  reg once;                   // it is due only on its last step
  reg last_entry;
  reg [VALUE_W-1:0] ring_base;
  reg [VALUE_W-1:0] ring_size;
  wire repeats;               // another fill follows this one

  always @(posedge clk) begin
    if (fetch[TIMING]) begin
      head      <= priming ? {VALUE_W{1'b0}} : source_head;
      countdown <= priming ? record[0+:STEP_W] : stored_countdown;
      gap       <= record[16+:STEP_W];
      delay     <= record[32+:STEP_W];
    end
    if (fetch[SHAPE]) begin
      leading      <= record[0+:VALUE_W];
      last_unit    <= record[16+:VALUE_W];
      kind         <= record[35:32];
      once         <= record[36];
      last_entry   <= record[37];
      elementwise  <= record[38];
      multiplies   <= record[39];
      result_shift <= record[44:40];
    end
    if (fetch[RING]) begin
      ring_base    <= record[0+:VALUE_W];
      ring_size    <= record[16+:VALUE_W];
      jump_address <= last_entry ? {RECORD_W{1'b0}} : record[32+:RECORD_W];
    end
    if (fetch[WEIGHTS]) begin
      rows_base    <= record[23:0];
      weights_base <= record[47:24];
    end
    if (fetch[EXTRAS]) begin
      // A fill has rows of its own, which this record points to.
      if (fills) rows_base <= record[23:0];
      product_shift <= record[27:24];
      states_base   <= record[32+:STATE_W];
    end
    if (repeats) begin
      head    <= next_head;
      leading <= leading - 1'b1;
    end
  end

  // ---- What the entry does on this step. Each register settles during the fetch ----

  reg past_end;
  reg due;
  reg computes;
  reg receives;

  wire is_input = kind == KIND_INPUT;
  wire counted_down = ~|countdown;
  wire live = ~priming & due & ~past_end;
  // Due after its last step, the entry writes its fill in place of a result.
  wire pads = due & past_end;
  wire carries_tlast = last_entry & last_step & ~due;  // a sequence's outputs must end somehow

  always @(posedge clk) begin
    if (fetch[SHAPE]) begin
      last_step <= ended && extra_steps == delay;
      past_end  <= ended && extra_steps > delay;
    end
    if (fetch[RING]) due <= counted_down && (last_step || !once) && kind != KIND_STATE;
    if (fetch[WEIGHTS]) begin
      computes <= live & ~is_input;
      receives <= live & is_input;
      fills    <= priming ? |leading : pads | carries_tlast;
    end
  end

  assign to_output = last_entry & ~priming;

  // ---- The ring ----

  reg [VALUE_W-1:0] slot_end;  // from the ring's base
  reg ring_full;               // the slot is the ring's last

  always @(posedge clk) begin
    slot      <= ring_base + head;
    slot_end  <= head + last_unit + 1'b1;
    ring_full <= slot_end == ring_size;
  end

  wire has_pass = computes | fills;
  wire wrote = has_pass | receives;
  wire [VALUE_W-1:0] next_slot = ring_full ? {VALUE_W{1'b0}} : slot_end;
  wire [STEP_W-1:0] one_step_on = counted_down ? gap : countdown - 1'b1;

  assign next_head      = wrote ? next_slot : head;
  assign next_countdown = priming ? countdown : one_step_on;

  // ---- The visit, the step and the sequence ----

  reg more_fills;  // a register, as `finishing` steers the table's address

  always @(posedge clk) more_fills <= priming && |(leading & ~ONE);  // more than one

  wire visit_done = finishing & ~more_fills;
  wire round_done = visit_done & last_entry;

  assign repeats     = finishing & more_fills;
  assign start_pass  = (fetch[EXTRAS] & has_pass) | repeats;
  assign next_record = |fetch[WEIGHTS:ADDRESSING];
  assign jump        = visit_done;

  always @(posedge clk)
    if (stop) begin
      entry     <= {RECORD_W{1'b0}};
      fetch     <= FETCH_START;
      in_pass   <= 1'b0;
      receiving <= 1'b0;
      finishing <= 1'b0;
    end else begin
      if (visit_done) entry <= jump_address;
      // The one bit moves up each cycle and drops out after EXTRAS. The end of a visit puts in a new one.
      fetch     <= {fetch[WEIGHTS:ADDRESSING], visit_done};
      in_pass   <= start_pass | (in_pass & ~pass_done);
      receiving <= (fetch[EXTRAS] & receives) | (receiving & ~step_taken);
      finishing <= (fetch[EXTRAS] & ~wrote) | pass_done | step_taken;
    end

  always @(posedge clk)
    if (stop || (round_done && last_step)) begin
      priming     <= 1'b1;
      in_sequence <= 1'b0;
      ended       <= 1'b0;
      extra_steps <= {STEP_W{1'b0}};
    end else begin
      if (round_done) priming <= 1'b0;
      if (input_taken) in_sequence <= 1'b1;
      if (step_taken) ended <= input_last;
      if (round_done && ended) extra_steps <= extra_steps + 1'b1;
    end

endmodule

`default_nettype wire
