// A design of your own around two sqnl cores: y = SQNL((3a + b) / 2).

`default_nettype none

module neuron #(
    parameter integer PIPELINED = 0
) (
    input wire clk,
    input wire rst,

    input  wire              x_valid,
    output wire              x_ready,
    input  wire signed [7:0] x_a,
    input  wire signed [7:0] x_b,

    output wire              y_valid,
    input  wire              y_ready,
    output wire signed [7:0] y_value
);

  reg  signed [9:0] sum;
  reg               sum_valid;
  wire              sum_ready;
  wire signed [7:0] n;

  // The activation has no input register, so the sum must stay until it has been taken.
  assign x_ready = ~sum_valid | sum_ready;

  always @(posedge clk) begin
    if (rst) sum_valid <= 1'b0;
    else if (x_ready) sum_valid <= x_valid;
    if (x_ready) sum <= 10'sd3 * x_a + x_b;
  end

  sqnl_resize #(.W(10), .SHIFT(1), .R(8)) resize (.in_x(sum), .out_y(n));

  sqnl_symmetric #(.R(8), .N(8), .PIPELINED(PIPELINED)) activation (
      .clk(clk), .rst(rst),
      .in_valid(sum_valid), .in_ready(sum_ready), .in_n(n),
      .out_valid(y_valid), .out_ready(y_ready), .out_y(y_value)
  );

endmodule

`default_nettype wire
