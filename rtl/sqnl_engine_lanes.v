// The dot product: PARALLEL rows at a time, all on the same column.
//
// A finished group's sums move to a chain of registers and leave it one a cycle, while the next group is
// summed. A GRU's n row is two sums, and the one over h, hn, is saved in a second chain. Every third row of a
// GRU is an n row, which is why `new_sum` has three bits.
//
// The controls arrive when the schedule decides them, and are delayed here to meet their data. The value
// and the weights come two cycles after `issue`, and a sum leaves five cycles after `pop`.

`default_nettype none
/* verilator lint_off TIMESCALEMOD */  // no delays here, so any timescale will do, or none

module sqnl_engine_lanes #(
    parameter integer R         = 8,   // width of a value
    parameter integer WW        = 8,   // width of a weight
    parameter integer SUM_W     = 20,  // width of a sum, more than R + WW
    parameter integer PARALLEL  = 4,   // multipliers
    parameter integer GRU       = 0,   // 1: with the second chain
    parameter integer ICE40_DSP = 0    // 1: two products to an SB_MAC16
) (
    input wire clk,

    input wire       issue,      // add a column's products
    input wire [2:0] new_sum,    // lane k starts a new sum with it, if bit k mod 3 is set
    input wire       save_hn,    // after it, the sums move to the second chain
    input wire       group_end,  // after it, the sums move to the first chain

    input wire [          R-1:0] value,
    input wire [PARALLEL*WW-1:0] weights,

    input  wire             pop,
    input  wire             pop_hn,  // from the second chain, and neither chain moves
    output wire [SUM_W-1:0] sum
);

  localparam integer PRODUCT_W = R + WW;

  // ---- The controls, as the adders see them, and then the chains one cycle later ----

  localparam integer TO_ADDERS = 4;  // two cycles to read the operands, and two to multiply

  wire add, adder_save_hn, adder_group_end, adder_pop;
  wire [2:0] adder_new_sum;
  wire unused_new_sum = |adder_new_sum;  // with fewer than three lanes
  wire from_hn_chain;

  sqnl_delay #(.W(7), .STAGES(TO_ADDERS)) to_adders (
      .clk(clk), .advance(1'b1),
      .x({issue, new_sum, save_hn, group_end, pop & ~pop_hn}),
      .y({add, adder_new_sum, adder_save_hn, adder_group_end, adder_pop})
  );
  sqnl_delay #(.W(1), .STAGES(TO_ADDERS + 1)) to_head (.clk(clk), .advance(1'b1), .x(pop_hn), .y(from_hn_chain));

  // An enable reaches every flip-flop of its chain, so it comes straight from a register.
  reg load_chain;
  reg load_hn_chain;
  reg enable_chain;
  reg enable_hn_chain;

  always @(posedge clk) begin
    load_chain      <= adder_group_end;
    load_hn_chain   <= adder_save_hn;
    enable_chain    <= adder_group_end | adder_pop;
    enable_hn_chain <= adder_save_hn | adder_pop;
  end

  // ---- The multipliers, in pairs, and the lanes ----

  wire [PRODUCT_W-1:0] products[0:PARALLEL-1];
  wire [SUM_W-1:0] chain[0:PARALLEL-1];
  wire [SUM_W-1:0] hn_chain[0:PARALLEL-1];

  genvar k, j;
  generate
    for (k = 0; k < PARALLEL; k = k + 2) begin : g_pair
      localparam integer LANES = k + 1 < PARALLEL ? 2 : 1;

      wire [LANES*PRODUCT_W-1:0] pair;

      if (ICE40_DSP == 1) begin : g_ice40
        sqnl_engine_products_ice40 #(.R(R), .WW(WW), .LANES(LANES), .ICE40_DSP(1)) multiply (
            .clk(clk), .value(value), .weights(weights[k*WW+:LANES*WW]), .products(pair)
        );
      end else begin : g_portable
        sqnl_engine_products #(.R(R), .WW(WW), .LANES(LANES)) multiply (
            .clk(clk), .value(value), .weights(weights[k*WW+:LANES*WW]), .products(pair)
        );
      end

      for (j = 0; j < LANES; j = j + 1) begin : g_product
        assign products[k+j] = pair[j*PRODUCT_W+:PRODUCT_W];
      end
    end

    for (k = 0; k < PARALLEL; k = k + 1) begin : g_lane
      wire [PRODUCT_W-1:0] product = products[k];
      wire [SUM_W-1:0] term = {{(SUM_W - PRODUCT_W) {product[PRODUCT_W-1]}}, product};
      wire [SUM_W-1:0] next_held, next_held_hn;
      reg [SUM_W-1:0] total;
      reg [SUM_W-1:0] held;     // this lane's link of the first chain
      reg [SUM_W-1:0] held_hn;  // and of the second

      if (k + 1 < PARALLEL) begin : g_link
        assign next_held    = chain[k+1];
        assign next_held_hn = hn_chain[k+1];
      end else begin : g_end
        // Nothing reads what is shifted into the last link, and this choice needs no multiplexer.
        assign next_held    = total;
        assign next_held_hn = total;
      end

      // Three bits of new_sum serve all the lanes. A GRU's rows come in the order r, z, n, so every third lane
      // holds an n row, and only those lanes start a second sum, xn, within a group. Otherwise the bits are equal.
      always @(posedge clk) begin
        if (add) total <= adder_new_sum[k%3] ? term : total + term;  // a mux after the adder fits in its LUTs
        if (enable_chain) held <= load_chain ? total : next_held;
        if (enable_hn_chain) held_hn <= load_hn_chain ? total : next_held_hn;
      end

      assign chain[k]    = held;
      assign hn_chain[k] = held_hn;
    end
  endgenerate

  assign sum = GRU == 1 && from_hn_chain ? hn_chain[0] : chain[0];

endmodule

`default_nettype wire
