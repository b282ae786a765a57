// An LSTM layer: netsums = resize(weights * [x, h] + biases), then sqnl_lstm_cell, unit by unit.
//
// A time step takes INPUTS beats of x and gives UNITS beats of h, so layers chain port to port.
// tlast on a step's last beat ends the sequence: it comes out on that step's last beat, and h and
// the state go back to their initial values. On any other beat tlast is ignored.
//
// `sqnl export` writes the three files. tdata is padded to whole bytes: the padding is ignored on
// the way in and holds the sign on the way out.
//
// On an iCE40, hold aresetn low for 15 us after configuration. Its block RAM reads as zero for about the
// first 3 us, and a layer that starts sooner gives wrong outputs.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_lstm_layer #(
    parameter integer R            = 8,              // width of x and h, 4 to 24
    parameter integer N            = 8,              // terms in the mean: a power of two, 2 to M
    parameter integer CW           = R + 2,          // width of the state, R to 32
    parameter integer WW           = 8,              // width of a weight, 2 to 16
    parameter integer SHIFT        = 6,              // fraction bits of a weight, 0 to R + WW
    parameter integer INPUTS       = 3,              // 1 to 1024
    parameter integer UNITS        = 4,              // 1 to 1024
    parameter integer PARALLEL     = 4,              // multipliers, 1 to 64; the weights file depends on it
    parameter integer PIPELINED    = 0,              // of the cell
    parameter         WEIGHTS_FILE = "weights.hex",  // a word for each column of each group of rows
    parameter         BIASES_FILE  = "biases.hex",   // a word for each row
    parameter         INITIAL_FILE = "initial.hex"   // {state, h} for each unit
) (
    input wire aclk,
    input wire aresetn,  // synchronous, active low

    input  wire                 s_axis_tvalid,
    output wire                 s_axis_tready,
    input  wire [(R+7)/8*8-1:0] s_axis_tdata,
    input  wire                 s_axis_tlast,

    output wire                 m_axis_tvalid,
    input  wire                 m_axis_tready,
    output wire [(R+7)/8*8-1:0] m_axis_tdata,
    output wire                 m_axis_tlast
);

  generate
    if (R < 4 || R > 24 || CW < R || CW > 32) begin : g_illegal  // the cell checks N and PIPELINED
      sqnl_check #(.R(R), .CW(CW)) check ();
    end else if (WW < 2 || WW > 16) begin : g_bad_ww
      sqnl_error_WW_must_be_2_to_16 stop ();
    end else if (SHIFT < 0 || SHIFT > R + WW) begin : g_bad_shift
      sqnl_error_SHIFT_must_be_0_to_R_plus_WW stop ();
    end else if (INPUTS < 1 || INPUTS > 1024) begin : g_bad_inputs
      sqnl_error_INPUTS_must_be_1_to_1024 stop ();
    end else if (UNITS < 1 || UNITS > 1024) begin : g_bad_units
      sqnl_error_UNITS_must_be_1_to_1024 stop ();
    end else if (PARALLEL < 1 || PARALLEL > 64) begin : g_bad_parallel
      sqnl_error_PARALLEL_must_be_1_to_64 stop ();
    end else begin : g_layer
      localparam integer COLUMNS = INPUTS + UNITS;
      localparam integer C = $clog2(COLUMNS);
      localparam integer U = UNITS > 1 ? $clog2(UNITS) : 1;
      localparam integer ROW = $clog2(4 * UNITS);
      localparam integer BW = R + WW + 4;  // width of a bias
      // A product is at most 2^(R+WW-2) in size, so these widths cannot overflow.
      localparam integer AW = R + WW + C;
      localparam integer TW = (AW > BW ? AW : BW) + 1;
      localparam integer LAST_INPUT = INPUTS - 1;
      localparam integer LAST_UNIT = UNITS - 1;
      localparam [1:0] WAKE = 2'd0, CLEAR = 2'd1, LOAD = 2'd2, RUN = 2'd3;

      // Yosys also elaborates this module with its defaults, and must not open their files then.
      localparam integer DEFER = INPUTS == 3 && UNITS == 4 ? 32 : 0;

      wire rst = ~aresetn;

      // ---- Control: one write pointer walks h (CLEAR), x (LOAD), and the next h (RUN) ----

      reg [1:0] mode;
      reg [C-1:0] place;  // the column being written
      reg [U-1:0] unit;  // the unit being written
      reg bank;  // which half of the value memory holds this step's x and h
      reg ending;

      wire loading = s_axis_tvalid & (mode == LOAD);
      wire loaded = loading & (place == LAST_INPUT[C-1:0]);
      wire h_valid;
      wire storing = mode == CLEAR || h_valid && m_axis_tready;
      wire last_unit = unit == LAST_UNIT[U-1:0];
      wire [U-1:0] next_unit = !storing ? unit : last_unit ? {U{1'b0}} : unit + 1'b1;

      assign s_axis_tready = mode == LOAD && aresetn;  // a source on another reset must lose no beat
      assign m_axis_tvalid = h_valid && aresetn;       // and a sink must gain none
      assign m_axis_tlast  = ending & last_unit;

      always @(posedge aclk) begin
        unit <= next_unit;
        if (loading || storing) place <= place + 1'b1;
        if (mode == WAKE) {mode, place, ending} <= {CLEAR, INPUTS[C-1:0], 1'b0};
        if (loaded) {mode, ending} <= {RUN, s_axis_tlast};
        if (storing && last_unit) {mode, place, bank} <= {ending ? WAKE : LOAD, {C{1'b0}}, ~bank};
        if (rst) {mode, unit, bank} <= {WAKE, {U{1'b0}}, 1'b0};
      end

      // ---- Memories ----

      wire [R-1:0] h, initial_h, value;
      wire [CW-1:0] new_state, initial_state, old_state;
      wire [BW-1:0] bias;
      wire [C-1:0] column;
      wire [ROW-1:0] next_row;
      reg [U-1:0] cell_unit;  // the unit whose netsums are being gathered

      sqnl_rom #(.W(CW + R), .DEPTH(UNITS), .A(U), .FILE(INITIAL_FILE), .DEFER(DEFER)) initial_memory (
          .clk(aclk), .address(next_unit), .data({initial_state, initial_h})
      );
      sqnl_rom #(.W(BW), .DEPTH(4 * UNITS), .A(ROW), .FILE(BIASES_FILE), .DEFER(DEFER)) bias_memory (
          .clk(aclk), .address(next_row), .data(bias)
      );
      sqnl_memory #(.W(R), .DEPTH(2 * COLUMNS), .A(C + 1)) value_memory (
          .clk(aclk), .write(loading | storing), .write_address({place, bank ^ (mode != LOAD)}),
          .write_data(mode == LOAD ? s_axis_tdata[R-1:0] : mode == RUN ? h : initial_h),
          .read_address({column, bank}), .read_data(value)
      );
      sqnl_memory #(.W(CW), .DEPTH(UNITS), .A(U)) state_memory (
          .clk(aclk), .write(storing), .write_address(unit), .write_data(mode == RUN ? new_state : initial_state),
          .read_address(cell_unit), .read_data(old_state)
      );

      // ---- Sums, then the bias, then four netsums for the cell ----

      wire [AW-1:0] sum;
      wire [R-1:0] netsum;
      wire sum_valid, cell_ready;
      reg [ROW-1:0] row;
      reg [TW-1:0] total;
      reg [4*R-1:0] netsums;
      reg [2:0] gathered;
      reg total_valid;

      wire cell_valid = gathered[2];
      wire sum_ready = ~total_valid | ~cell_valid;

      assign next_row = mode != RUN ? {ROW{1'b0}} : row + {{(ROW - 1) {1'b0}}, sum_valid & sum_ready};

      sqnl_dot_product #(
          .R(R), .WW(WW), .AW(AW), .ROWS(4 * UNITS), .COLUMNS(COLUMNS), .PARALLEL(PARALLEL),
          .WEIGHTS_FILE(WEIGHTS_FILE), .DEFER(DEFER)
      ) dot (
          .clk(aclk), .rst(rst), .start(loaded), .column(column), .value(value),
          .out_valid(sum_valid), .out_ready(sum_ready), .out_sum(sum)
      );

      sqnl_resize #(.W(TW), .SHIFT(SHIFT), .R(R)) resize (.in_x(total), .out_y(netsum));

      always @(posedge aclk) begin
        row <= next_row;
        if (sum_ready) begin
          total_valid <= sum_valid;
          total <= {{(TW - AW) {sum[AW-1]}}, sum} + {{(TW - BW) {bias[BW-1]}}, bias};
        end
        if (total_valid && !cell_valid) {gathered, netsums} <= {gathered + 1'b1, netsum, netsums[4*R-1:R]};
        if (cell_valid && cell_ready) {gathered, cell_unit} <= {3'd0, cell_unit + 1'b1};
        if (mode != RUN) cell_unit <= {U{1'b0}};
        if (rst) {total_valid, gathered} <= 4'd0;
      end

      sqnl_lstm_cell #(.R(R), .N(N), .CW(CW), .PIPELINED(PIPELINED)) lstm_cell (
          .clk(aclk), .rst(rst),
          .in_valid(cell_valid), .in_ready(cell_ready),
          .in_i(netsums[0+:R]), .in_f(netsums[R+:R]), .in_g(netsums[2*R+:R]), .in_o(netsums[3*R+:R]),
          .in_state(old_state),
          .out_valid(h_valid), .out_ready(m_axis_tready), .out_h(h), .out_state(new_state)
      );

      wire unused_padding = |s_axis_tdata;

      assign m_axis_tdata = {{((R + 7) / 8 * 8 - R) {h[R-1]}}, h};
    end
  endgenerate

endmodule

`default_nettype wire
