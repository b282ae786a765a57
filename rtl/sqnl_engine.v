// Runs any network that `sqnl compile` makes, one layer after another on the same multipliers.
//
// A step is one beat for each input. tlast on a step's last beat ends the sequence; on any other
// beat it is ignored. The outputs of a sequence end with tlast. tdata is padded to whole bytes: the
// padding is ignored on the way in, and holds the sign on the way out.
//
// The model is data: three files build one in, and an image on s_load replaces it between
// sequences. docs/engine.md is the manual. docs/engine_format.md and docs/taps.md specify the image
// and the schedule, cycle by cycle, of version 1 and version 2.
//
// On an iCE40, hold aresetn low for 15 us after configuration. Its block RAM reads as zero for about the
// first 3 us, and a built-in model that starts sooner gives wrong outputs.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine #(
    // An image must have been made for these, and for PARALLEL.
    parameter integer R         = 8,      // width of a value, 6 to 16
    parameter integer WW        = 8,      // width of a weight, 2 to 16
    parameter integer CW        = R + 2,  // width of a state, R + 1 to 32
    parameter integer TANH      = 0,      // the cells' curves: 0 the square law, 1 tanh and the sigmoid
    parameter integer N         = 8,      // terms in the square law's mean: a power of two, 2 to M
    parameter integer PARALLEL  = 4,      // multipliers, 1 to 64
    // An image may need any of these units, and up to these sizes.
    parameter integer LSTM      = 1,      // 1: with the LSTM cell
    parameter integer GRU       = 0,      // 1: with the GRU cell
    parameter integer CURVES    = 0,      // for dense layers: bit k builds in CURVE = k of sqnl_shaped
    parameter integer INPUTS    = 8,      // of a step, 1 to 65,536
    parameter integer UNITS     = 16,     // of all layers together, 1 to 65,536
    parameter integer LAYERS    = 4,      // 1 to 256
    parameter integer ROWS      = 64,     // four for a cell's unit and one for a dense one, 1 to 2^18
    parameter integer WORDS     = 256,    // of PARALLEL weights each, 1 to 2^23
    // How it is built.
    parameter integer LOADER    = 1,      // 0: no s_load; the files give the only model
    parameter integer SPRAM     = 0,      // 1: weights in the iCE40 UltraPlus's SPRAM, which no file can fill
    parameter integer ICE40_DSP = 0,      // 1: two products to an SB_MAC16; R and WW at most 8
    // The built-in model, for $readmemh: all three, or none.
    parameter LAYERS_FILE  = "",
    parameter ROWS_FILE    = "",
    parameter WEIGHTS_FILE = "",
    // For images of version 2, whose layers read taps. docs/taps.md says what the sizes above count there.
    parameter integer VALUES    = 0,      // 0: version 1. Or the values that all layers remember, 2 to 65,535
    parameter integer MAXIMUM   = 0,      // 1: with the element-wise maximum
    parameter integer PRODUCT   = 0       // 1: with the element-wise product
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
    output wire                 m_axis_tlast,

    input  wire       s_load_tvalid,
    output wire       s_load_tready,
    input  wire [7:0] s_load_tdata,
    input  wire       s_load_tlast,   // on the image's last byte

    output wire       loaded,  // there is a model to run
    output wire       error,   // the last image was refused, or the built-in files do not match the parameters
    output wire [2:0] fault    // why: 1 foreign, 2 too large, 3 wrong length, 4 wrong checksum, 5 bad layer table
);

  localparam BUILT_IN = WEIGHTS_FILE != "";

  generate
    if (R < 6 || R > 16) begin : g_bad_r
      sqnl_error_R_must_be_6_to_16 stop ();
    end else if (WW < 2 || WW > 16) begin : g_bad_ww
      sqnl_error_WW_must_be_2_to_16 stop ();
    end else if (CW <= R || CW > 32) begin : g_bad_cw
      sqnl_error_CW_must_be_R_plus_1_to_32 stop ();
    end else if (N < 2 || N > (1 << (R - 1)) || (N & (N - 1)) != 0) begin : g_bad_n
      sqnl_check #(.R(R), .N(N)) check ();
    end else if (PARALLEL < 1 || PARALLEL > 64) begin : g_bad_parallel
      sqnl_error_PARALLEL_must_be_1_to_64 stop ();
    end else if (((TANH | LSTM | GRU | LOADER | SPRAM | ICE40_DSP | MAXIMUM | PRODUCT) & ~1) != 0) begin : g_bad_switch
      sqnl_error_a_switch_must_be_0_or_1 stop ();
    end else if (CURVES < 0 || CURVES > 255) begin : g_bad_curves
      sqnl_error_CURVES_must_be_0_to_255 stop ();
    end else if (INPUTS < 1 || INPUTS > 65536) begin : g_bad_inputs
      sqnl_error_INPUTS_must_be_1_to_65536 stop ();
    end else if (UNITS < 1 || UNITS > 65536) begin : g_bad_units
      sqnl_error_UNITS_must_be_1_to_65536 stop ();
    end else if (VALUES < 0 || VALUES == 1 || VALUES > 65535) begin : g_bad_values
      sqnl_error_VALUES_must_be_0_or_2_to_65535 stop ();
    end else if (VALUES == 0 && (MAXIMUM | PRODUCT) != 0) begin : g_bad_combine
      sqnl_error_MAXIMUM_and_PRODUCT_must_be_0_without_VALUES stop ();
    end else if (VALUES == 0 && (LAYERS < 1 || LAYERS > 256)) begin : g_bad_layers
      sqnl_error_LAYERS_must_be_1_to_256 stop ();
    end else if (VALUES != 0 && (LAYERS < 12 || LAYERS > 65535)) begin : g_bad_records
      sqnl_error_LAYERS_must_be_12_to_65535_with_VALUES stop ();
    end else if (ROWS < 1 || ROWS > 262144) begin : g_bad_rows
      sqnl_error_ROWS_must_be_1_to_262144 stop ();
    end else if (WORDS < 1 || WORDS > 8388608) begin : g_bad_words
      sqnl_error_WORDS_must_be_1_to_8388608 stop ();
    end else if (ICE40_DSP == 1 && (R > 8 || WW > 8)) begin : g_bad_dsp
      sqnl_error_ICE40_DSP_must_be_0_above_8_bits stop ();
    end else if ((LAYERS_FILE != "") != BUILT_IN || (ROWS_FILE != "") != BUILT_IN) begin : g_bad_files
      sqnl_error_files_must_be_all_three_or_none stop ();
    end else if (SPRAM == 1 && BUILT_IN) begin : g_bad_spram
      sqnl_error_SPRAM_must_be_0_with_a_built_in_model stop ();
    end else if (LOADER == 0 && !BUILT_IN) begin : g_bad_loader
      sqnl_error_LOADER_must_be_1_with_no_built_in_model stop ();
    end else begin : g_engine
      // An image's first twelve bytes are MAGIC and SIGNATURE, with the first in the low bits.
      localparam [31:0] MAGIC = {"L", "N", "Q", "S"};
      localparam [7:0] VERSION = VALUES == 0 ? 8'd1 : 8'd2;
      localparam integer LOG_N = $clog2(N);
      localparam [63:0] SIGNATURE = {8'd0, PARALLEL[7:0], LOG_N[7:0], TANH[7:0], CW[7:0], WW[7:0], R[7:0], VERSION};

      // What the engine has, as an image's header lists it, and as a bit for each kind of layer.
      localparam [15:0] FEATURES = {4'd0, PRODUCT[0], MAXIMUM[0], GRU[0], LSTM[0], CURVES[7:0]};
      localparam [15:0] KINDS = {CURVES[7:0], 4'b0000, GRU[0], LSTM[0], 2'b11};

      // An image pads each word of each store to whole bytes.
      localparam integer BIAS_W = R + WW + 4;
      localparam integer SHIFT_W = $clog2(WW + 8);
      localparam integer BYTES_PER_LAYER = 6;
      localparam integer BYTES_PER_ROW = (BIAS_W + SHIFT_W + 7) / 8;
      localparam integer BYTES_PER_WORD = (PARALLEL * WW + 7) / 8;

      wire rst = ~aresetn;
      wire load_request, load_ready, core_idle, rewind;
      wire write_layers, write_rows, write_weights;
      wire [7:0] write_data;
      wire has_model;
      wire [2:0] load_fault, file_fault;
      wire in_ready, out_valid;
      wire [R-1:0] y;

      if (LOADER == 1) begin : g_loader
        sqnl_engine_loader #(
            .SIGNATURE({SIGNATURE, MAGIC}), .FEATURES(FEATURES), .KINDS(KINDS), .RESULT_SHIFT(CW - R),
            .INPUTS(INPUTS), .UNITS(UNITS), .VALUES(VALUES),
            .LAYER_BYTES(BYTES_PER_LAYER * LAYERS),
            .ROW_BYTES(BYTES_PER_ROW * ROWS),
            .WEIGHT_BYTES(BYTES_PER_WORD * WORDS),
            .BUILT_IN(BUILT_IN ? 1 : 0)
        ) loader (
            .clk(aclk), .rst(rst),
            .in_valid(s_load_tvalid), .in_ready(load_ready), .in_byte(s_load_tdata), .in_last(s_load_tlast),
            .request(load_request), .core_idle(core_idle), .rewind(rewind),
            .write_layers(write_layers), .write_rows(write_rows), .write_weights(write_weights),
            .write_data(write_data),
            .loaded(has_model), .fault(load_fault)
        );
      end else begin : g_fixed
        wire unused = |{s_load_tvalid, s_load_tdata, s_load_tlast, core_idle};

        assign has_model     = 1'b1;
        assign load_fault    = 3'd0;
        assign load_ready    = 1'b0;
        assign load_request  = 1'b0;
        assign rewind        = 1'b0;
        assign write_layers  = 1'b0;
        assign write_rows    = 1'b0;
        assign write_weights = 1'b0;
        assign write_data    = 8'd0;
      end

      if (BUILT_IN) begin : g_files
        sqnl_engine_file_check #(
            .SIGNATURE(SIGNATURE), .FEATURES(FEATURES), .KINDS(KINDS),
            .INPUTS(INPUTS), .UNITS(UNITS), .VALUES(VALUES), .LAYERS(LAYERS), .ROWS(ROWS), .WORDS(WORDS),
            .BYTES_PER_ROW(BYTES_PER_ROW), .BYTES_PER_WORD(BYTES_PER_WORD),
            .LAYERS_FILE(LAYERS_FILE), .ROWS_FILE(ROWS_FILE), .WEIGHTS_FILE(WEIGHTS_FILE)
        ) files (
            .clk(aclk), .has_model(has_model), .fault(file_fault)
        );
      end else begin : g_no_files
        assign file_fault = 3'd0;
      end

      assign loaded = has_model & ~|file_fault;
      assign fault  = load_fault | file_fault;
      assign error  = |fault;

      if (VALUES == 0) begin : g_chain
        sqnl_engine_core #(
            .R(R), .WW(WW), .CW(CW), .TANH(TANH), .N(N), .PARALLEL(PARALLEL),
            .LSTM(LSTM), .GRU(GRU), .CURVES(CURVES),
            .INPUTS(INPUTS), .UNITS(UNITS), .LAYERS(LAYERS), .ROWS(ROWS), .WORDS(WORDS),
            .SPRAM(SPRAM), .ICE40_DSP(ICE40_DSP),
            .LAYERS_FILE(LAYERS_FILE), .ROWS_FILE(ROWS_FILE), .WEIGHTS_FILE(WEIGHTS_FILE)
        ) core (
            .clk(aclk), .rst(rst),
            .loaded(loaded), .load_request(load_request), .idle(core_idle), .load_rewind(rewind),
            .write_layers(write_layers), .write_rows(write_rows), .write_weights(write_weights),
            .write_data(write_data),
            .in_valid(s_axis_tvalid), .in_ready(in_ready), .in_x(s_axis_tdata[R-1:0]), .in_last(s_axis_tlast),
            .out_valid(out_valid), .out_ready(m_axis_tready), .out_y(y), .out_last(m_axis_tlast)
        );
      end else begin : g_taps
        sqnl_taps_core #(
            .R(R), .WW(WW), .CW(CW), .TANH(TANH), .N(N), .PARALLEL(PARALLEL),
            .LSTM(LSTM), .GRU(GRU), .CURVES(CURVES), .MAXIMUM(MAXIMUM), .PRODUCT(PRODUCT),
            .INPUTS(INPUTS), .UNITS(UNITS), .VALUES(VALUES), .LAYERS(LAYERS), .ROWS(ROWS), .WORDS(WORDS),
            .SPRAM(SPRAM), .ICE40_DSP(ICE40_DSP),
            .LAYERS_FILE(LAYERS_FILE), .ROWS_FILE(ROWS_FILE), .WEIGHTS_FILE(WEIGHTS_FILE)
        ) core (
            .clk(aclk), .rst(rst),
            .loaded(loaded), .load_request(load_request), .idle(core_idle), .load_rewind(rewind),
            .write_layers(write_layers), .write_rows(write_rows), .write_weights(write_weights),
            .write_data(write_data),
            .in_valid(s_axis_tvalid), .in_ready(in_ready), .in_x(s_axis_tdata[R-1:0]), .in_last(s_axis_tlast),
            .out_valid(out_valid), .out_ready(m_axis_tready), .out_y(y), .out_last(m_axis_tlast)
        );
      end

      localparam integer PADDING_W = (R + 7) / 8 * 8 - R;

      wire unused_padding = |s_axis_tdata;

      // No beat crosses a port during reset, so a neighbour on another reset loses none and gains none.
      assign s_axis_tready = in_ready & aresetn;
      assign s_load_tready = load_ready & aresetn;
      assign m_axis_tvalid = out_valid & aresetn;
      assign m_axis_tdata  = {{PADDING_W{y[R-1]}}, y};
    end
  endgenerate

endmodule

`default_nettype wire
