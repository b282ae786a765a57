// A host that reads sqnl_link_writer's bytes as docs/board.md says gets the greeting, and then each output once,
// with its value and its mark, and one whole report for each request.

`default_nettype none

module sqnl_link_writer_proof #(
    parameter integer BYTES = 1
) (
    input wire clk,
    input wire any_reset,

    input wire               offer,  // the engine's next output
    input wire [8*BYTES-1:0] any_y,
    input wire               any_last,

    input wire        ask,  // the reader's next request
    input wire [ 7:0] any_status,
    input wire [15:0] any_heard,

    input wire out_ready
);

  localparam [7:0] RESET = 8'hA0, LAST = 8'hA1, REPORT = 8'hA2, ESCAPE = 8'hA3, FLIP = 8'h04;
  localparam integer GREETING_BYTES = 32;  // these two include the mark
  localparam integer REPORT_BYTES = 6;
  localparam [247:0] GREETING = "thirty-one bytes to say 'hello'";
  localparam [255:0] WHOLE_GREETING = {GREETING, RESET};

  reg started = 1'b0;
  wire rst = any_reset | ~started;

  // ---- The engine and the reader. Each holds what it offers until that is served ----

  reg y_valid, y_last, asking;
  reg [8*BYTES-1:0] y;
  reg [7:0] status;
  reg [15:0] heard;
  wire y_ready, answered, out_valid;
  wire [7:0] out_byte;

  always @(posedge clk) begin
    started <= 1'b1;
    if (!y_valid || y_ready) {y_valid, y, y_last} <= {offer, any_y, any_last};
    if (!asking) {asking, status, heard} <= {ask, any_status, any_heard};
    if (answered || rst) asking <= 1'b0;
    if (rst) y_valid <= 1'b0;
  end

  sqnl_link_writer #(.BYTES(BYTES), .GREETING(GREETING)) writer (
      .clk(clk), .rst(rst), .y_valid(y_valid), .y_ready(y_ready), .y(y), .y_last(y_last),
      .asking(asking), .answered(answered), .status(status), .heard(heard),
      .out_valid(out_valid), .out_ready(out_ready), .out_byte(out_byte)
  );

  // ---- The host ----

  reg [5:0] greeted;   // bytes of the greeting that have come
  reg [2:0] reported;  // and of a report, or zero
  reg got_last, got_escape, got_low;
  reg output_came, report_came;  // on the previous cycle
  reg [2:0] silence;             // cycles for which something has waited, with no byte on offer

  wire taken = out_valid && out_ready;
  wire in_greeting = greeted < GREETING_BYTES;
  wire in_report = reported != 0;
  wire in_stream = taken && !in_greeting && !in_report;
  wire is_data = in_stream && (out_byte < RESET || out_byte > ESCAPE);
  wire ends_output = is_data && (BYTES == 1 || got_low);
  wire ends_report = taken && reported == REPORT_BYTES - 1;
  wire [7:0] data = got_escape ? out_byte ^ FLIP : out_byte;

  always @(posedge clk) begin
    if (taken && in_greeting) greeted <= greeted + 1'b1;
    if (taken && in_report || in_stream && out_byte == REPORT) reported <= ends_report ? 0 : reported + 1'b1;
    if (in_stream) got_escape <= out_byte == ESCAPE;
    if (in_stream && out_byte == LAST) got_last <= 1'b1;
    if (is_data) got_low <= 1'b1;
    if (ends_output) {got_last, got_low} <= 0;
    output_came <= ends_output;
    report_came <= ends_report;
    silence     <= (in_greeting || y_valid || asking) && !out_valid ? silence + 1'b1 : 0;
    if (rst) {greeted, reported, got_last, got_escape, got_low, output_came, report_came, silence} <= 0;
  end

  wire [31:0] report = {heard, status, REPORT};  // its last two bytes are a checksum
  wire between_messages = !got_last && !got_escape && !got_low;

  always @*
    if (started) begin
      if (taken && in_greeting) greets_first : assert (out_byte == WHOLE_GREETING[8*greeted+:8]);
      if (in_stream) sends_no_reset : assert (out_byte != RESET);
      if (in_stream && got_escape) escapes_only_data : assert (is_data);
      if (in_stream && out_byte == REPORT) reports_only_when_asked : assert (asking && between_messages);
      if (taken && in_report && reported < 4) reports_the_status : assert (out_byte == report[8*reported+:8]);
      if (is_data) sends_the_outputs_bytes : assert (y_valid && data == (got_low ? y[8*BYTES-1-:8] : y[7:0]));
      if (is_data) marks_the_last_output : assert (got_last == y_last);
      takes_each_output_once : assert (y_ready == output_came);
      answers_each_request_once : assert (answered == report_came);
      never_waits_long : assert (silence <= 3);

      cover_an_escaped_output : cover (ends_output && got_escape && got_last);
      cover_a_report : cover (answered);
    end

endmodule

`default_nettype wire
