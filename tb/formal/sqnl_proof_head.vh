// The ports of every proof module, its handshake checker, and what all pipelines have in common.
//
// `probes` are registers of the core. Assertions named helper_* say what they hold, so that the
// induction need look back only one clock. Each is itself proved, never assumed.
`include "sqnl_proof_parameters.vh"
(
    input wire clk,
    input wire rst,

    input wire          source_valid,
    input wire          source_ready,
    input wire [IN-1:0] source_data,

    input wire           sink_valid,
    input wire           sink_ready,
    input wire [OUT-1:0] sink_data,

    input wire [  REGS-1:0] registers,
    input wire [PROBES-1:0] probes
);

  localparam integer DEPTH = PIPELINED ? LATENCY : 1;

  (* anyconst *) reg [IN-1:0] watched;
  wire [OUT-1:0] expected;
  wire [$clog2(LATENCY-DEPTH+2)-1:0] waited;
  wire [DEPTH-1:0] flight, marks;
  wire live, working;

  sqnl_handshake_check #(
      .IN(IN), .OUT(OUT), .WAIT(LATENCY - DEPTH), .DEPTH(DEPTH), .OVERLAP(OVERLAP), .AXI(AXI), .VALUE(VALUE)
  ) handshake (
      .clk(clk), .rst(rst),
      .in_valid(source_valid), .in_ready(source_ready), .in_data(source_data),
      .out_valid(sink_valid), .out_ready(sink_ready), .out_data(sink_data),
      .watched(watched), .expected(expected),
      .live(live), .waited(waited), .working(working), .flight(flight), .marks(marks)
  );

  // sqnl_settled is the core's datapath with a wire for each flip-flop. Under any stalls, the stage
  // that `watched` has reached holds what those wires carry. It remains to show, with no clock, that
  // sqnl_settled meets the specification: each proof or its lemma does that.
  wire [TAPS-1:0] taps;

  generate
    if (PIPELINED) begin : g_pipeline
      always @* if (live) helper_valid_bits : assert (probes == {(PROBES / DEPTH) {flight}});
    end
    if (PIPELINED && VALUE) begin : g_settled
      wire [REGS-1:0] settled, due;
      wire [CUTS-1:0] cuts;

      sqnl_settled datapath (
          .operands(watched), .results(expected), .taps(taps), .cuts_in(cuts), .cuts_out(cuts),
          .registers(settled), .marks(marks), .due(due)
      );
      always @* if (live) helper_stages : assert (((registers ^ settled) & due) == 0);
    end
  endgenerate
