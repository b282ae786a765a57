// sqnl_link_reader decodes what a host encodes, as docs/board.md says: an image's bytes, and then input words.
//
// The host here sends any beats, with any gaps, and asks for a report between any two bytes.

`default_nettype none

module sqnl_link_reader_proof #(
    parameter integer BYTES = 1
) (
    input wire clk,
    input wire any_reset,

    input wire [8*BYTES-1:0] any_word,  // the host's next beat
    input wire               any_last,
    input wire               sending,
    input wire               ask,

    input wire load_ready,
    input wire x_ready,
    input wire answer
);

  localparam [7:0] RESET = 8'hA0, LAST = 8'hA1, REPORT = 8'hA2, ESCAPE = 8'hA3, FLIP = 8'h04;

  reg started = 1'b0;
  wire rst = any_reset | ~started;

  // ---- The host ----

  reg [8*BYTES-1:0] beat;
  reg beat_is_last;
  reg in_image;      // the beat is one byte of the image, in the top byte of `beat`
  reg last_sent;     // its mark LAST has gone
  reg escape_sent;   // and the ESCAPE of its next byte
  reg low_sent;      // and the low byte of two
  reg beat_sent;     // and all of it
  reg asked;

  wire on_top_byte = in_image || BYTES == 1 || low_sent;
  wire [7:0] plain = on_top_byte ? beat[8*BYTES-1-:8] : beat[7:0];
  wire is_mark = plain >= RESET && plain <= ESCAPE;
  wire sends_last = beat_is_last && !last_sent;
  wire sends_escape = is_mark && !escape_sent;
  wire [7:0] in_byte = ask ? REPORT : sends_last ? LAST : sends_escape ? ESCAPE : is_mark ? plain ^ FLIP : plain;

  // ---- The reader ----

  wire in_ready, load_valid, x_valid, last, asking;
  wire [8*BYTES-1:0] word;
  wire answered = answer && asking;

  sqnl_link_reader #(.BYTES(BYTES)) reader (
      .clk(clk), .rst(rst), .in_valid(sending), .in_ready(in_ready), .in_byte(in_byte),
      .load_valid(load_valid), .load_ready(load_ready), .x_valid(x_valid), .x_ready(x_ready),
      .word(word), .last(last), .asking(asking), .answered(answered), .heard()
  );

  wire taken = sending && in_ready;
  wire given = load_valid && load_ready || x_valid && x_ready;

  always @(posedge clk) begin
    started <= 1'b1;
    if (taken) begin
      if (ask) asked <= 1'b1;
      else if (sends_last) last_sent <= 1'b1;
      else if (sends_escape) escape_sent <= 1'b1;
      else begin
        escape_sent <= 1'b0;
        low_sent    <= 1'b1;
        beat_sent   <= on_top_byte;
      end
    end
    if (answered || rst) asked <= 1'b0;
    if (given || rst) begin
      beat         <= any_word;
      beat_is_last <= any_last;
      in_image     <= rst || in_image && !beat_is_last;
      {last_sent, escape_sent, low_sent, beat_sent} <= 0;
    end
  end

  always @*
    if (started) begin
      offers_each_beat_once : assert (load_valid == (beat_sent && in_image) && x_valid == (beat_sent && !in_image));
      if (load_valid) gives_the_images_byte : assert (word[8*BYTES-1-:8] == beat[8*BYTES-1-:8]);
      if (x_valid) gives_the_input : assert (word == beat);
      if (beat_sent) marks_the_last_beat : assert (last == beat_is_last);
      asks_until_it_is_answered : assert (asking == asked);
      takes_a_byte_whenever_it_is_free : assert (in_ready == (!beat_sent && !asked));

      cover_an_escaped_last_input : cover (x_valid && x_ready && last && word[8*BYTES-1-:8] == RESET);
    end

endmodule

`default_nettype wire
