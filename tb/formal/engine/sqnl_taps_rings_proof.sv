// The addresses of an engine of version 2 stay inside their rings, if the table's fields describe those rings.
// Each claim is about the last few cycles alone, and is proved from any state and any words in the memories.
//
// eda/engine_netlist.py makes the netlist from the whole engine. It has a port for each escaped name below: the
// wire whose path ends so. With `:free` the wire is cut, and its readers get any value.

`default_nettype none

module sqnl_taps_rings_proof #(
    parameter integer VALUES = 2
) (
    input wire clk
);

  localparam integer W = $clog2(VALUES);

  wire [W-1:0] head, last_unit, ring_base, ring_size, slot, next_head, source_head, tap_address;
  wire [47:0] record;
  wire wrote, at_place, wrapping;

  sqnl_engine engine (
      .aclk(clk),

      .\sequencer.head:free (head), .\sequencer.last_unit:free (last_unit),
      .\sequencer.ring_base:free (ring_base), .\sequencer.ring_size:free (ring_size),
      .\sequencer.wrote (wrote), .\sequencer.slot (slot), .\sequencer.next_head (next_head),

      .\reader.record (record), .\reader.source_head (source_head),
      .\reader.at_place (at_place), .\reader.wrapping (wrapping), .\reader.tap_address (tap_address)
  );

  // ---- Writing: a result goes at the head, which then moves to the next slot, or back to the first ----

  wire [4*W-1:0] ring = {head, last_unit, ring_base, ring_size};
  wire [4*W-1:0] ring_before, ring_earlier;

  sqnl_past #(.W(8 * W)) rings (.clk(clk), .now({ring, ring_before}), .was({ring_before, ring_earlier}));

  wire [31:0] past_slot = head + last_unit + 1;
  wire settled = ring == ring_before && ring == ring_earlier;
  wire slot_fits = past_slot <= ring_size && ring_base + ring_size <= VALUES && ring_size < VALUES;

  always @*
    if (settled && slot_fits) begin
      a_result_goes_at_the_head : assert (slot == ring_base + head);
      if (wrote) the_head_moves_one_slot : assert (next_head == (past_slot == ring_size ? 0 : past_slot));
      if (!wrote) the_head_stays_without_a_result : assert (next_head == head);

      cover_a_head_that_wraps : cover (wrote && past_slot == ring_size);
    end

  // ---- Reading: a tap starts `distance` values behind its source's head, around the ring ----

  wire placed, wrapped;
  wire [47:0] fields, later_fields;
  wire [W-1:0] its_head;

  sqnl_past #(.W(W + 49), .CYCLES(2)) place (
      .clk(clk), .now({at_place, record, source_head}), .was({placed, fields, its_head})
  );
  sqnl_past #(.W(49)) wrap (.clk(clk), .now({wrapping, record}), .was({wrapped, later_fields}));

  wire [31:0] distance = fields[15:0];
  wire [31:0] first = fields[31:16];
  wire [31:0] past_last = fields[47:32];
  wire [31:0] size = past_last - first;
  wire is_a_ring = first < past_last && past_last <= VALUES && size < VALUES;
  wire tap_fits = its_head < size && distance >= 1 && distance <= size;
  wire wraps = its_head < distance;

  always @*
    if (placed && wrapped && fields == later_fields && is_a_ring && tap_fits) begin
      a_tap_is_behind_the_head : assert (tap_address == first + its_head + (wraps ? size : 0) - distance);
      a_tap_is_inside_its_ring : assert (tap_address >= first && tap_address < past_last);

      cover_a_tap_that_wraps : cover (wraps);
    end

endmodule

`default_nettype wire
