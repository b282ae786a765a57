// What a signal was CYCLES cycles ago.

`default_nettype none

module sqnl_past #(
    parameter integer W      = 1,  // width
    parameter integer CYCLES = 1   // 1 or more
) (
    input  wire         clk,
    input  wire [W-1:0] now,
    output wire [W-1:0] was
);

  reg [W*CYCLES-1:0] history;

  always @(posedge clk) history <= {history, now};

  assign was = history[W*CYCLES-1-:W];

endmodule

`default_nettype wire
