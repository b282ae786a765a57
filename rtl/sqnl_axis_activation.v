// LANES activations behind AXI4-Stream ports: each lane is sqnl_resize, then sqnl_activation.
//
// Lane k of tdata starts at k times the lane's width rounded up to whole bytes. The padding is
// ignored on the way in and holds the sign on the way out. tuser is {level, mode}, for all lanes
// of a beat; tied to zero it gives SQNL. tlast passes through with its beat.
// One beat every N clocks, or one a clock with PIPELINED.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_axis_activation #(
    parameter integer R         = 8,   // width of a result, 4 to 24
    parameter integer N         = 8,   // terms in the mean: a power of two, 2 to M
    parameter integer W         = 16,  // width of an input sum, 2 to 64
    parameter integer SHIFT     = 4,   // fraction bits to drop from it, 0 to W - 1
    parameter integer LANES     = 1,   // values a beat, 1 to 64
    parameter integer PIPELINED = 0,   // 0: smallest; 1: one beat a clock
    parameter integer STAGES    = 0    // with PIPELINED, the latency: 1 to 64, or 0 for the usual one
) (
    input wire aclk,
    input wire aresetn,  // synchronous, active low

    input  wire                         s_axis_tvalid,
    output wire                         s_axis_tready,
    input  wire [LANES*((W+7)/8)*8-1:0] s_axis_tdata,
    input  wire [                  R:0] s_axis_tuser,
    input  wire                         s_axis_tlast,

    output wire                         m_axis_tvalid,
    input  wire                         m_axis_tready,
    output wire [LANES*((R+7)/8)*8-1:0] m_axis_tdata,
    output wire                         m_axis_tlast
);

  localparam integer IN = (W + 7) / 8 * 8;
  localparam integer OUT = (R + 7) / 8 * 8;

  // A pipeline of two stages or more has one between the resizer and the activation.
  localparam integer USUAL = N < 4 ? 4 : $clog2(N) / 2 + 3;
  localparam integer LATENCY = STAGES == 0 ? USUAL : STAGES;
  localparam integer RESIZE = PIPELINED == 1 && LATENCY > 1 ? 1 : 0;

  // The lanes run in step, so lane 0 speaks for all, and synthesis merges their control.
  wire [LANES-1:0] ready, valid;
  wire [R:0] user;
  wire offered;
  wire unused = |{s_axis_tdata, ready, valid};

  assign s_axis_tready = ready[0] & aresetn;  // a source on another reset must lose no beat
  assign m_axis_tvalid = valid[0] & aresetn;  // and a sink must gain none

  sqnl_delay #(.W(R + 1), .STAGES(RESIZE)) user_stage (.clk(aclk), .advance(ready[0]), .x(s_axis_tuser), .y(user));

  genvar k;
  generate
    // The lanes check the rest.
    if (R < 4 || PIPELINED < 0 || STAGES < 0 || STAGES > 64) begin : g_illegal
      sqnl_check #(.R(R), .PIPELINED(PIPELINED), .STAGES(STAGES)) check ();
    end else if (LANES < 1 || LANES > 64) begin : g_bad_lanes
      sqnl_error_LANES_must_be_1_to_64 stop ();
    end

    if (PIPELINED == 0) begin : g_counter
      reg last;
      always @(posedge aclk) if (s_axis_tvalid && ready[0]) last <= s_axis_tlast;
      assign m_axis_tlast = last;
    end else begin : g_pipe
      sqnl_delay #(.W(1), .STAGES(LATENCY)) last (.clk(aclk), .advance(ready[0]), .x(s_axis_tlast), .y(m_axis_tlast));
    end

    if (RESIZE == 1) begin : g_resize
      reg full;
      always @(posedge aclk) full <= aresetn & (ready[0] ? s_axis_tvalid : full);
      assign offered = full;
    end else begin : g_direct
      assign offered = s_axis_tvalid;
    end

    for (k = 0; k < LANES; k = k + 1) begin : g_lane
      wire [R-1:0] resized, n, y;

      sqnl_resize #(.W(W), .SHIFT(SHIFT), .R(R)) resize (.in_x(s_axis_tdata[k*IN+:W]), .out_y(resized));
      sqnl_delay #(.W(R), .STAGES(RESIZE)) stage (.clk(aclk), .advance(ready[0]), .x(resized), .y(n));
      sqnl_activation #(.R(R), .N(N), .PIPELINED(PIPELINED), .STAGES(LATENCY - RESIZE)) activation (
          .clk(aclk), .rst(~aresetn),
          .in_valid(offered), .in_ready(ready[k]), .in_mode(user[1:0]), .in_n(n), .in_level(user[R:2]),
          .out_valid(valid[k]), .out_ready(m_axis_tready), .out_y(y)
      );

      assign m_axis_tdata[k*OUT+:OUT] = {{(OUT - R) {y[R-1]}}, y};
    end
  endgenerate

endmodule

`default_nettype wire
